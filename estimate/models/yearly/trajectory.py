"""The deterministic trajectory behind `nls`, its residuals and their derivatives."""

import math
from typing import NamedTuple

import numpy as np

from estimate.arrays import FloatArray
from estimate.models.production import CAPACITY, GROWTH, MASS_BALANCE, box_cox, peak_depletion
from estimate.models.yearly.series import MEAN, Series, seen_at
from estimate.models.yearly.step import FLOOR, by_catch, by_rate, conditions, flow, mean_biomass
from estimate.numerics.jit import kernel, part

# The coordinates of theta. All but G are logarithms. RATE is r, or MSY where the problem says so, and Q is
# a coordinate only when conditioned on effort.
RATE, K, DEPLETION, SHAPE, G, Q = range(6)
SIZE = 6
COLLAPSE_PENALTY = 30.0


class Problem(NamedTuple):
    series: Series
    low: FloatArray  # a coordinate is fixed where low equals high
    high: FloatArray
    q_limits: FloatArray  # on ln q, a row per index
    by_msy: bool
    absolute: bool  # least absolute values in place of least squares


class Work(NamedTuple):
    """What one evaluation leaves behind. Kept between evaluations, so that none of them allocates."""

    x: FloatArray  # B/K at the start of each year
    fishing: FloatArray
    taken: FloatArray  # catch/K
    error: FloatArray  # observed less fitted
    residual: FloatArray  # weighted errors, then the penalty for a collapse
    log_q: FloatArray
    slope: FloatArray  # d ln x/d theta, a row per coordinate
    jacobian: FloatArray  # d residual/d theta, a row per coordinate


@kernel
def workspace(problem: Problem) -> Work:
    years, points = len(problem.series.catch), len(problem.series.value)
    return Work(
        np.zeros(years + 1),
        np.zeros(years),
        np.zeros(years),
        np.zeros(points),
        np.zeros(points + 1),
        np.zeros(len(problem.q_limits)),
        np.zeros((SIZE, years + 1)),
        np.zeros((SIZE, points + 1)),
    )


@part
def natural(theta: FloatArray, by_msy: bool) -> tuple[float, float, float]:
    """r, K and n."""
    rate, size, n = math.exp(theta[RATE]), math.exp(theta[K]), math.exp(theta[SHAPE])
    return (rate * n / (size * peak_depletion(n)) if by_msy else rate), size, n


@part
def run(theta: FloatArray, problem: Problem, work: Work) -> float:
    """Fill in the trajectory, held at the floor. Returns by how many floors it fell short in all."""
    data = problem.series
    r, size, n = natural(theta, problem.by_msy)
    q = math.exp(theta[Q]) if data.on_effort else 0.0
    x = work.x[0] = math.exp(theta[DEPLETION])
    shortfall = 0.0
    plain = conditions(0, r, n, 0.0)
    for t in range(len(data.catch)):
        year = plain if data.mode == 0 else conditions(data.mode, r, n, theta[G] * data.dose[t])
        if data.on_effort and not math.isnan(data.effort[t]):
            fishing = q * data.effort[t]
            taken = fishing * x
            for _ in range(30 if data.own_catch and data.continuous else 1):
                if data.own_catch:
                    year = conditions(data.mode, r, n, theta[G] * taken * size)
                after, taken = by_rate(x, year, fishing, data.continuous)
        else:
            taken = data.catch[t] / size
            after, fishing = by_catch(x, year, taken, data.continuous)
        if not FLOOR <= after < 1e3:
            shortfall += (FLOOR - after) / FLOOR if after < FLOOR else 1e3
            after = FLOOR
        x = work.x[t + 1] = after
        work.fishing[t], work.taken[t] = fishing, taken
    return shortfall


@part
def weighted_median(values: FloatArray, weights: FloatArray) -> float:
    best, least = 0.0, np.inf
    for candidate in values:
        total = 0.0
        for i in range(len(values)):
            total += weights[i] * abs(values[i] - candidate)
        if total < least:
            best, least = candidate, total
    return best


@part
def index_errors(theta: FloatArray, problem: Problem, work: Work) -> None:
    """Log errors of each index, about the q that fits it best within q's limits."""
    data = problem.series
    r, _, n = natural(theta, problem.by_msy)
    first, total, weight = 0, 0.0, 0.0
    for i in range(len(data.value)):
        t, timing = data.year[i], data.timing[i]
        if timing == 0.0:
            seen = math.log(work.x[t])
        elif not data.continuous:
            seen = seen_at(math.log(work.x[t]), math.log(work.x[t + 1]), timing)
        else:
            year = conditions(data.mode, r, n, theta[G] * data.dose[t])
            if timing == MEAN:
                seen = math.log(mean_biomass(work.x[t], year, work.fishing[t]))
            else:
                seen = flow(work.x[t], year, work.fishing[t], timing)
        work.error[i] = data.value[i] - seen - theta[K]
        total += data.weight[i] * work.error[i]
        weight += data.weight[i]
        j = data.index[i]
        if i + 1 == len(data.value) or data.index[i + 1] != j:
            centre = total / weight
            if problem.absolute:
                centre = weighted_median(work.error[first : i + 1], data.weight[first : i + 1])
            work.log_q[j] = min(max(centre, problem.q_limits[j, 0]), problem.q_limits[j, 1])
            for k in range(first, i + 1):
                work.error[k] -= work.log_q[j]
            first, total, weight = i + 1, 0.0, 0.0


@kernel
def evaluate(theta: FloatArray, problem: Problem, work: Work) -> float:
    """The objective: the sum of the squares of `work.residual`."""
    data = problem.series
    work.residual[-1] = COLLAPSE_PENALTY * run(theta, problem, work)
    if data.on_effort:
        size = math.exp(theta[K])
        for i in range(len(data.value)):
            taken = work.taken[data.year[i]] * size
            work.error[i] = data.value[i] - (math.log(taken) if data.log_yield else taken)
    else:
        index_errors(theta, problem, work)
    total = work.residual[-1] ** 2
    for i in range(len(data.value)):
        error = work.error[i]
        if problem.absolute:  # a signed square root, rounded off at zero
            error /= math.sqrt(math.sqrt(error * error + 1e-12))
        work.residual[i] = math.sqrt(data.weight[i]) * error
        total += work.residual[i] ** 2
    return total if total < np.inf else np.inf


@part
def exact_slopes(theta: FloatArray, problem: Problem, work: Work) -> None:
    """Carry derivatives through the discrete recursion. Differences fail on the ridge beside collapse."""
    data, slope = problem.series, work.slope
    r, _, n = natural(theta, problem.by_msy)
    by_rate_, by_size, by_start, by_shape, by_g = 0.0, 0.0, work.x[0], 0.0, 0.0
    shape_free = problem.low[SHAPE] < problem.high[SHAPE]
    for j in range(SIZE):
        slope[j, 0] = 1.0 if j == DEPLETION else 0.0
        work.jacobian[j, -1] = 0.0
    for t in range(len(data.catch)):
        x, year = work.x[t], conditions(data.mode, r, n, theta[G] * data.dose[t])
        log_y = math.log(x / year.capacity) if shape_free or n != 2.0 else 0.0
        curve = x / year.capacity - 1.0 if n == 2.0 else box_cox(log_y, n - 1.0)
        power = 1.0 + (n - 1.0) * curve
        carried = 1.0 - year.r * (curve + power) - year.deaths
        by_rate_ = carried * by_rate_ - r * x * curve
        by_size = carried * by_size + work.taken[t]
        by_start *= carried
        if shape_free:
            bend = log_y**2 / 2 if abs(n - 1.0) < 1e-6 else (power * log_y - curve) / (n - 1.0)
            by_shape = carried * by_shape - year.r * x * bend * n
        if data.mode == MASS_BALANCE:
            by_g = carried * by_g - x * data.dose[t]
        elif data.mode == GROWTH:
            by_g = carried * by_g + x * curve * data.dose[t]
        elif data.mode == CAPACITY:
            by_g = carried * by_g - r * x * power / year.capacity * data.dose[t]
        moves = (by_rate_, by_size, by_start, by_shape, by_g)
        held = work.x[t + 1] == FLOOR
        for j in range(Q):
            slope[j, t + 1] = 0.0 if held else moves[j] / work.x[t + 1]
            if held:
                work.jacobian[j, -1] -= COLLAPSE_PENALTY * moves[j] / FLOOR
        if held:
            by_rate_ = by_size = by_start = by_shape = by_g = 0.0


@kernel
def differentiate(theta: FloatArray, problem: Problem, work: Work, spare: Work) -> None:
    """Fill in `work.slope` and `work.jacobian`, given `work` as `evaluate` left it at theta."""
    data, jacobian = problem.series, work.jacobian
    exact = not (data.continuous or data.on_effort or problem.by_msy or problem.absolute)
    if exact:
        exact_slopes(theta, problem, work)
    for j in range(SIZE):
        if problem.low[j] == problem.high[j]:
            continue
        if not exact:
            kept = theta[j]
            theta[j] = kept + 1e-7
            evaluate(theta, problem, spare)
            theta[j] = kept
            for i in range(len(work.residual)):
                jacobian[j, i] = (spare.residual[i] - work.residual[i]) / 1e-7
            for t in range(len(work.x)):
                work.slope[j, t] = (spare.x[t] / work.x[t] - 1.0) / 1e-7
            continue
        first, total, weight = 0, 0.0, 0.0
        for i in range(len(data.value)):
            t, timing, index = data.year[i], data.timing[i], data.index[i]
            moved = (
                seen_at(work.slope[j, t], work.slope[j, t + 1], timing) if timing > 0.0 else work.slope[j, t]
            ) + (j == K)
            jacobian[j, i] = moved
            total += data.weight[i] * moved
            weight += data.weight[i]
            if i + 1 == len(data.value) or data.index[i + 1] != index:
                q_follows = problem.q_limits[index, 0] < work.log_q[index] < problem.q_limits[index, 1]
                centre = total / weight if q_follows else 0.0
                for k in range(first, i + 1):
                    jacobian[j, k] = math.sqrt(data.weight[k]) * (centre - jacobian[j, k])
                first, total, weight = i + 1, 0.0, 0.0
