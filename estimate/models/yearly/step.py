"""One year of a stock's dynamics, in units of K. Fitting, simulation and projection all step through here."""

import math
from typing import NamedTuple

import numpy as np

from estimate.arrays import FloatArray
from estimate.models.production import box_cox, growth_rate, log_from_box_cox, under_stress
from estimate.numerics.jit import kernel

FLOOR = 1e-3  # the least B/K that counts as a living stock
LARGEST_F = 10.0
_points, _weights = np.polynomial.legendre.leggauss(6)
TIMES, WEIGHTS = (_points + 1) / 2, _weights / 2


class Year(NamedTuple):
    """The conditions that hold for one year."""

    r: float
    capacity: float
    deaths: float
    n: float


@kernel
def conditions(mode: int, r: float, n: float, effect: float) -> Year:
    rate, capacity, deaths = under_stress(mode, r, effect)
    return Year(rate, max(capacity, 1e-6), deaths, n)


@kernel
def net_rate(x: float, year: Year) -> float:
    """Production less extra deaths, per unit of biomass."""
    if year.n == 2.0:  # the same curve, without its logarithm
        return year.r * (1.0 - x / year.capacity) - year.deaths
    return growth_rate(x / year.capacity, year.r, year.n) - year.deaths


@kernel
def flow(x: float, year: Year, fishing: float, time: float) -> float:
    """ln of the biomass after `time` at a constant F. The equation is linear in a power of the biomass."""
    power = year.n - 1.0
    loss = fishing + year.deaths
    speed = year.r - power * loss
    start = box_cox(math.log(x / year.capacity), -power)
    end = start * math.exp(-speed * time) - loss * box_cox(time, -speed)
    return math.log(year.capacity) + log_from_box_cox(end, -power)


@kernel
def mean_biomass(x: float, year: Year, fishing: float) -> float:
    if year.n == 2.0 and year.r > 1e-4:
        gain = box_cox(1.0, year.r - fishing - year.deaths)
        return year.capacity / year.r * math.log1p(year.r * x / year.capacity * gain)
    total = 0.0
    for i in range(len(TIMES)):
        total += WEIGHTS[i] * math.exp(flow(x, year, fishing, TIMES[i]))
    return total


@kernel
def fishing_for(catch: float, x: float, year: Year) -> float:
    """The constant F that takes this catch, or LARGEST_F if none does."""
    if catch <= 0.0:
        return 0.0
    before, gap_before = 0.0, -catch
    fishing = min(catch / x, LARGEST_F)
    for _ in range(40):
        gap = fishing * mean_biomass(x, year, fishing) - catch
        if abs(gap) <= 1e-14 * catch or gap == gap_before or (fishing == LARGEST_F and gap < 0.0):
            break
        secant = fishing - gap * (fishing - before) / (gap - gap_before)
        before, gap_before = fishing, gap
        fishing = min(secant, LARGEST_F) if secant > 0.0 else fishing / 2
    return fishing


@kernel
def by_rate(x: float, year: Year, fishing: float, continuous: bool) -> tuple[float, float]:
    """Next biomass and the catch. A discrete step may end below zero."""
    if continuous:
        return math.exp(flow(x, year, fishing, 1.0)), fishing * mean_biomass(x, year, fishing)
    return x + x * (net_rate(x, year) - fishing), fishing * x


@kernel
def by_catch(x: float, year: Year, catch: float, continuous: bool) -> tuple[float, float]:
    """Next biomass and F. Catch that the stock cannot supply is owed: it takes the biomass below zero."""
    if not continuous:
        return x + x * net_rate(x, year) - catch, catch / x
    fishing = fishing_for(catch, x, year)
    after = math.exp(flow(x, year, fishing, 1.0))
    if fishing == LARGEST_F:
        after -= catch - fishing * mean_biomass(x, year, fishing)
    return after, fishing


@kernel
def advance(
    state: FloatArray, amount: FloatArray, is_catch: bool, mode: int, own_catch: bool, continuous: bool
) -> FloatArray:
    """Step many stocks by a catch or an F each, taking no more than leaves the floor.

    The rows of `state` are biomass, r, K, n and the stress effect gQ; with `own_catch` the last is g, and
    the catch is the stress. The rows of the result are next biomass, catch taken and F.
    """
    result = np.zeros((3, state.shape[1]))
    for i in range(state.shape[1]):
        K = state[2, i]
        x = state[0, i] / K
        if not x > 0.0:
            continue
        catch, fishing = (amount[i] / K, 0.0) if is_catch else (amount[i] * x, amount[i])
        for _ in range(50 if own_catch else 1):
            asked = catch
            year = conditions(mode, state[1, i], state[3, i], state[4, i] * (catch * K if own_catch else 1.0))
            if is_catch:
                after, fishing = by_catch(x, year, catch, continuous)
                if continuous:
                    after, catch = by_rate(x, year, fishing, continuous)
            else:
                after, catch = by_rate(x, year, fishing, continuous)
            if abs(catch - asked) <= 1e-12 * asked:
                break
        least = min(FLOOR, x)
        if not after >= least and not continuous:
            catch = max(catch + after - least, 0.0)
            after = least if catch > 0.0 else max(after + fishing * x, 0.0)
            fishing = catch / x
        result[0, i], result[1, i], result[2, i] = after * K, catch * K, fishing
    return result
