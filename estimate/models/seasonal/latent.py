"""The joint density of the states and the data, the states' mode, and the exact gradient of Laplace's method.

A node holds x = ln(B/K), ln G and, with drift, the deviation of ln m. Every term of the density is a loss ℓ
of an error e. Parameters come as one vector of coefficients, in which a term names the places that it uses.

A catch couples all the steps of its interval, by a matrix of rank one. That gets one more unknown after the
interval's last node, so the Hessian keeps a skyline of a few entries a column.
"""

import math
from typing import NamedTuple

import numpy as np

from estimate.arrays import FloatArray, IntArray
from estimate.models.production import CAPACITY, GROWTH, MASS_BALANCE, under_stress
from estimate.numerics.jit import inner, lean
from estimate.numerics.skyline import Skyline, factor, invert, solve

# The first coefficients. The outliers' are the log odds of the narrow normal, and the log ratio of the SDs.
ZERO, MINUS_ONE, RATE, POWER, EFFECT, LOG_SD, ODDS, WIDENING, SEASONS = range(9)
# A term's whole numbers. A linear error is state[A] + c[SLOPE]·state[B] + c[OFFSET] + known. That of an
# interval has the log of its sum over the nodes from A to B in place of the states, and its unknown at SLOPE.
A, B, SLOPE, OFFSET, SD, ROBUST, WITH_BIOMASS = range(7)
KNOWN, WEIGHT = range(2)
GROWTH_PART, BEND_PART, DEPLETION, FISHING, ERROR, SHARE = range(
    6
)  # SHARE is the catch's, and the next effort's


class Grid(NamedTuple):
    at: IntArray  # the place of each node's x
    dt: float
    drift: bool
    mode: int
    dose: FloatArray  # in each step
    phase: IntArray  # each step's row of `basis`
    basis: FloatArray
    links: IntArray  # a row per term: the linear ones, and then the intervals
    numbers: FloatArray
    linear: int
    shape: Skyline


class Work(NamedTuple):
    matrix: FloatArray
    inverse: FloatArray
    gradient: FloatArray
    move: FloatArray
    trial: FloatArray
    steps: FloatArray  # a row per step
    errors: FloatArray  # of each term
    season: FloatArray
    precision: FloatArray  # of each coefficient, were it a log SD


def work_for(grid: Grid, coefficients: int) -> Work:
    matrices, vectors = np.zeros((2, grid.shape.size)), np.zeros((3, len(grid.shape.row)))
    rest = (
        np.zeros((len(grid.dose), 7)),
        np.zeros(len(grid.links)),
        np.zeros(len(grid.basis)),
        np.zeros(coefficients),
    )
    return Work._make([*matrices, *vectors, *rest])


@inner
def loss(e: float, narrow: float, robust: int, c: FloatArray) -> tuple[float, float, float, float, float]:
    """ℓ less the log SD; ℓ′/e, ℓ″ and ℓ‴; and the chance that the error is of the narrow normal."""
    if not robust:
        return 0.5 * narrow * e * e, narrow, narrow, 0.0, 1.0
    wide = narrow * math.exp(-2 * c[WIDENING])
    gap = narrow - wide
    odds = c[ODDS] + c[WIDENING] - 0.5 * e * e * gap
    share = 1 / (1 + math.exp(-odds))
    spread, mean = share * (1 - share) * e * gap * gap, wide + share * gap
    value = 0.5 * wide * e * e + c[WIDENING] + math.log1p(math.exp(c[ODDS])) - math.log1p(math.exp(odds))
    return value, mean, mean - spread * e, spread * ((1 - 2 * share) * e * e * gap - 3), share


@inner
def expand(x: FloatArray, c: FloatArray, grid: Grid, work: Work, exact: float) -> tuple[float, int]:
    """Minus the log density, with its gradient and Hessian; Gauss and Newton's where `exact` is 0.

    Also the number of negative pivots that a positive definite Hessian will show.
    """
    at, dt, row, links, numbers = grid.at, grid.dt, grid.shape.row, grid.links, grid.numbers
    matrix, gradient, steps = work.matrix, work.gradient, work.steps
    for j in range(len(matrix)):
        matrix[j] = 0.0
    for j in range(len(x)):
        gradient[j] = 0.0
    total, negative, power, tight = 0.0, 0, c[POWER], work.precision[LOG_SD] / dt
    for i in range(len(at) - 1):
        p, q = at[i], at[i + 1]
        rate, capacity, deaths = under_stress(grid.mode, c[RATE], c[EFFECT] * grid.dose[i])
        u = x[p] - math.log(max(capacity, 1e-6)) if grid.mode == CAPACITY else x[p]
        scale, rise = math.exp(x[p + 2]) if grid.drift else 1.0, math.expm1(power * u)
        steps[i, GROWTH_PART], steps[i, BEND_PART] = -scale * rise / power, -scale * (1 + rise)
        growth, bend = dt * rate * steps[i, GROWTH_PART], dt * rate * steps[i, BEND_PART]
        fishing = dt * math.exp(x[p + 1] + work.season[grid.phase[i]])
        e = x[q] - x[p] - growth + dt * deaths + fishing + 0.5 / tight
        steps[i, DEPLETION], steps[i, FISHING], steps[i, ERROR] = u, fishing, e
        pull, own = tight * e, -1 - bend
        total += 0.5 * pull * e
        gradient[p] += pull * own
        gradient[p + 1] += pull * fishing
        gradient[q] += pull
        matrix[row[p] + p] += tight * own * own - exact * pull * power * bend
        matrix[row[p + 1] + p] += tight * own * fishing
        matrix[row[p + 1] + p + 1] += (tight * fishing + exact * pull) * fishing
        matrix[row[q] + p] += tight * own
        matrix[row[q] + p + 1] += tight * fishing
        matrix[row[q] + q] += tight
        if grid.drift:
            gradient[p + 2] -= pull * growth
            matrix[row[p + 2] + p] -= tight * own * growth + exact * pull * bend
            matrix[row[p + 2] + p + 1] -= tight * fishing * growth
            matrix[row[p + 2] + p + 2] += (tight * growth - exact * pull) * growth
            matrix[row[q] + p + 2] -= tight * growth
    for k in range(len(links)):
        a, b, both = links[k, A], links[k, B], links[k, WITH_BIOMASS]
        slope, summed, column = 0.0, 0.0, SHARE + 1 - both
        if k < grid.linear:
            slope = c[links[k, SLOPE]]
            e = x[a] + slope * x[b]
        else:
            for i in range(a, b):
                steps[i, column] = steps[i, FISHING] * (math.exp(x[at[i]]) if both else 1.0)
                summed += steps[i, column]
            e = math.log(summed)
        e = work.errors[k] = e + c[links[k, OFFSET]] + numbers[k, KNOWN]
        value, mean, second, _, _ = loss(
            e, numbers[k, WEIGHT] * work.precision[links[k, SD]], links[k, ROBUST], c
        )
        total, pull, second = total + value, mean * e, second if exact else mean
        if k < grid.linear:
            gradient[a] += pull
            gradient[b] += pull * slope
            matrix[row[a] + a] += second
            matrix[row[a] + b] += second * slope
            matrix[row[b] + b] += second * slope * slope
            continue
        extra, weight = links[k, SLOPE], second - exact * pull
        root = math.sqrt(max(abs(weight), 1e-12))
        matrix[row[extra] + extra] = -1.0 if weight > 0 else 1.0
        negative += weight > 0
        for i in range(a, b):
            p, share = at[i], steps[i, column] / summed
            steps[i, column] = share
            for j in range(p + 1 - both, p + 2):
                gradient[j] += pull * share
                matrix[row[extra] + j] = root * share
                matrix[row[j] + j] += exact * pull * share
            matrix[row[p + 1] + p] += both * exact * pull * share
    return total, negative


@lean
def marginal(x: FloatArray, c: FloatArray, grid: Grid, work: Work) -> float:
    """Move x to its mode. Returns minus the log of the marginal density, less its constants."""
    for j in range(len(c)):
        work.precision[j] = math.exp(-2 * max(c[j], -300.0))
    for i in range(len(grid.basis)):
        work.season[i] = 0.0
        for j in range(grid.basis.shape[1]):
            work.season[i] += grid.basis[i, j] * c[SEASONS + j]
    move, trial, before = work.move, work.trial, np.inf
    value, negative = expand(x, c, grid, work, 1.0)
    for _ in range(60 if value < np.inf else 0):
        exact = factor(grid.shape, work.matrix) == negative
        if not exact:
            value, negative = expand(x, c, grid, work, 0.0)
            if factor(grid.shape, work.matrix) != negative:
                break
        for j in range(len(x)):
            move[j] = work.gradient[j]
        solve(grid.shape, work.matrix, move)
        promised, largest = 0.0, 1.0
        for k in range(grid.linear, len(grid.links)):
            move[grid.links[k, SLOPE]] = 0.0
        for j in range(len(x)):
            promised, largest = promised + move[j] * work.gradient[j], max(largest, abs(move[j]))
        if promised < 1e-15 or before < 1e-8:
            product = 1.0
            for j in range(len(x)):  # one logarithm for several pivots
                product *= abs(work.matrix[grid.shape.row[j] + j])
                if j % 8 == 7 or j == len(x) - 1:
                    value, product = value + 0.5 * math.log(product), 1.0
            return value if exact else np.inf
        length, before = 1 / largest, promised if exact else np.inf
        while True:
            for j in range(len(x)):
                trial[j] = x[j] - length * move[j]
            found, negative = expand(trial, c, grid, work, 1.0)
            if found <= value - 1e-4 * length * promised + 1e-9:
                break
            length *= 0.4
            if length < 1e-6:
                return np.inf
        value = found
        for j in range(len(x)):
            x[j] = trial[j]
    return np.inf


@inner
def _term(
    k: int, variance: float, lean: float, c: FloatArray, grid: Grid, work: Work, dc: FloatArray
) -> tuple[float, float, float]:
    """The derivatives of ℓ + lean·ℓ′ + variance·ℓ″/2. Returns that by the error, with ℓ′ and ℓ″."""
    e, links = work.errors[k], grid.links
    narrow = grid.numbers[k, WEIGHT] * work.precision[links[k, SD]]
    _, mean, second, third, share = loss(e, narrow, links[k, ROBUST], c)
    by_wide = by_gap = 0.5 * (e * e + variance) + lean * e
    wide = narrow
    if links[k, ROBUST]:
        wide = narrow * math.exp(-2 * c[WIDENING])
        gap, spread = narrow - wide, share * (1 - share)
        by_odds = spread * gap * (lean * e + 0.5 * variance * (1 - (1 - 2 * share) * e * e * gap)) - share
        by_gap = (
            lean * e * share + 0.5 * variance * (share - 2 * spread * e * e * gap) - 0.5 * e * e * by_odds
        )
        dc[ODDS] += by_odds + 1 / (1 + math.exp(-c[ODDS]))
        dc[WIDENING] += 1 + by_odds + 2 * wide * (by_gap - by_wide)
    dc[links[k, SD]] -= 2 * (by_gap * (narrow - wide) + by_wide * wide)
    by_error = mean * e + lean * second + 0.5 * variance * third
    dc[links[k, OFFSET]] += by_error
    return by_error, mean * e, second


@inner
def _backwards(
    x: FloatArray, c: FloatArray, grid: Grid, work: Work, w: FloatArray, dx: FloatArray, dc: FloatArray
) -> None:
    """The derivatives of f + tr(S·H)/2 − w·∇f by the states and the coefficients, with S = H⁻¹ and w held."""
    at, dt, row, links, steps, S = grid.at, grid.dt, grid.shape.row, grid.links, work.steps, work.inverse
    for j in range(len(dx)):
        dx[j] = 0.0
    for j in range(len(dc)):
        dc[j] = 0.0
    power, tight = c[POWER], work.precision[LOG_SD] / dt
    for i in range(len(at) - 1):
        p, q = at[i], at[i + 1]
        rate, capacity, _ = under_stress(grid.mode, c[RATE], c[EFFECT] * grid.dose[i])
        growth, bend = dt * rate * steps[i, GROWTH_PART], dt * rate * steps[i, BEND_PART]
        u, fishing, e = steps[i, DEPLETION], steps[i, FISHING], steps[i, ERROR]
        pull, own = tight * e, -1 - bend
        xx, xg, gg = S[row[p] + p], S[row[p + 1] + p], S[row[p + 1] + p + 1]
        xd = gd = dd = nd = wd = 0.0
        if grid.drift:
            xd, gd, dd = S[row[p + 2] + p], S[row[p + 2] + p + 1], S[row[p + 2] + p + 2]
            nd, wd = S[row[q] + p + 2], w[p + 2]
        nx, ng = S[row[q] + p], S[row[q] + p + 1]
        sx, sg = own * xx + fishing * xg - growth * xd + nx, own * xg + fishing * gg - growth * gd + ng
        sd, sn = (
            own * xd + fishing * gd - growth * dd + nd,
            own * nx + fishing * ng - growth * nd + S[row[q] + q],
        )
        variance = own * sx + fishing * sg - growth * sd + sn
        lean = 0.5 * (fishing * gg - power * bend * xx - 2 * bend * xd - growth * dd)
        lean -= own * w[p] + fishing * w[p + 1] - growth * wd + w[q]
        by_error = pull + lean * tight
        by_growth = -(by_error + tight * sd - pull * wd + 0.5 * pull * dd)
        by_turn = -0.5 * pull * xx
        by_bend = power * by_turn - (tight * sx - pull * w[p] + pull * xd)
        by_fishing = fishing * (by_error + tight * sg - pull * w[p + 1] + 0.5 * pull * gg)
        by_depletion = bend * (by_growth + by_bend * power)
        by_rate = dt * (by_growth * steps[i, GROWTH_PART] + by_bend * steps[i, BEND_PART])
        dx[p] += by_depletion - by_error
        dx[p + 1] += by_fishing
        dx[q] += by_error
        if grid.drift:
            dx[p + 2] += by_rate * rate
        turned = (u * bend - growth) / power if abs(power) > 1e-6 else 0.5 * u * u * bend
        dc[POWER] += by_growth * turned + bend * (by_bend * u + by_turn)
        dc[RATE] += by_rate
        dc[LOG_SD] += by_error / tight - tight * (e * e + variance + 2 * lean * e)
        if grid.mode == GROWTH:
            dc[EFFECT] -= grid.dose[i] * by_rate
        elif grid.mode == MASS_BALANCE:
            dc[EFFECT] += grid.dose[i] * dt * by_error
        elif capacity > 1e-6:
            dc[EFFECT] += grid.dose[i] * by_depletion / capacity
        for j in range(grid.basis.shape[1]):
            dc[SEASONS + j] += by_fishing * grid.basis[grid.phase[i], j]
    for k in range(grid.linear):
        a, b, slope = links[k, A], links[k, B], c[links[k, SLOPE]]
        with_b = S[row[a] + b] + slope * S[row[b] + b]
        variance = S[row[a] + a] + slope * (S[row[a] + b] + with_b)
        by_error, pull, second = _term(k, variance, -w[a] - slope * w[b], c, grid, work, dc)
        dx[a] += by_error
        dx[b] += by_error * slope
        dc[links[k, SLOPE]] += by_error * x[b] + second * with_b - pull * w[b]
    for k in range(grid.linear, len(links)):
        extra, both, e = row[links[k, SLOPE]], links[k, WITH_BIOMASS], work.errors[k]
        _, mean, second, _, _ = loss(
            e, grid.numbers[k, WEIGHT] * work.precision[links[k, SD]], links[k, ROBUST], c
        )
        column, weight = SHARE + 1 - both, second - mean * e
        scale = (1.0 if weight > 0 else -1.0) / math.sqrt(max(abs(weight), 1e-12))
        variance = lean = by_error = 0.0
        for sweep in range(2):  # the first gathers the sums that the second needs
            for i in range(links[k, A], links[k, B]):
                p, share = at[i], steps[i, column]
                with_sum = scale * (S[extra + p + 1] + (S[extra + p] if both else 0.0))
                own = (
                    0.5 * S[row[p + 1] + p + 1]
                    - w[p + 1]
                    + both * (S[row[p + 1] + p] + 0.5 * S[row[p] + p] - w[p])
                )
                if not sweep:
                    variance, lean = variance + share * with_sum, lean + share * own
                    continue
                by_node = share * (by_error + weight * (with_sum - variance) + mean * e * (own - lean))
                dx[p + 1] += by_node
                dx[p] += both * by_node
                for j in range(grid.basis.shape[1]):
                    dc[SEASONS + j] += by_node * grid.basis[grid.phase[i], j]
            if not sweep:
                by_error = _term(k, variance, lean - 0.5 * variance, c, grid, work, dc)[0]


@lean
def slope(x: FloatArray, c: FloatArray, grid: Grid, work: Work, dc: FloatArray) -> None:
    """The gradient of `marginal`, which must just have been called.

    The mode moves with the parameters, and the determinant with the mode. A first pass finds the second of
    these, and one solve carries it back to the parameters.
    """
    invert(grid.shape, work.matrix, work.inverse)
    for j in range(len(x)):
        work.trial[j] = 0.0
    _backwards(x, c, grid, work, work.trial, work.move, dc)
    solve(grid.shape, work.matrix, work.move)
    _backwards(x, c, grid, work, work.move, work.trial, dc)
