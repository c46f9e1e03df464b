"""The global search and the bootstrap for `nls`.

A heavily fished stock survives its catches only for a sliver of parameter values, and the optimum often lies
on that curved ridge. In terms of the final biomass the ridge is wide and nearly straight. So both the starts
and the descent choose a final biomass, and solve for the parameter that gives it.
"""

import math

import numpy as np

from estimate.arrays import FloatArray, IntArray
from estimate.models.yearly.step import FLOOR
from estimate.models.yearly.trajectory import (
    DEPLETION,
    RATE,
    SIZE,
    K,
    Problem,
    Work,
    differentiate,
    evaluate,
    run,
    workspace,
)
from estimate.numerics.jit import kernel, part
from estimate.numerics.linear import copy, dot, solve_symmetric

RIDGE = 8.0  # the final biomass is on a ridge where its elasticity to a parameter exceeds this


@part
def aim(theta: FloatArray, j: int, target: float, tolerance: float, problem: Problem, work: Work) -> None:
    """Move coordinate j within its bounds until the final B/K is `target`, which rises with it."""
    low, high = problem.low[j], problem.high[j]
    gap_low = gap_high = np.nan
    stride = 0.5 if tolerance > 0.01 else 0.002
    side = 0
    for _ in range(70):
        shortfall = run(theta, problem, work)
        gap = work.x[-1] - target - shortfall * FLOOR
        if shortfall == 0.0 and abs(gap) <= tolerance * target:
            return
        if gap < 0.0:  # false position, with the Illinois halving
            low, gap_low, gap_high = theta[j], gap, gap_high / 2 if side < 0 else gap_high
            side = -1
        else:
            high, gap_high, gap_low = theta[j], gap, gap_low / 2 if side > 0 else gap_low
            side = 1
        if high - low < 1e-15:
            break
        if math.isnan(gap_low):
            theta[j] = max(high - stride, low)
        elif math.isnan(gap_high):
            theta[j] = min(low + stride, high)
        else:
            share = gap_low / (gap_low - gap_high)
            theta[j] = low + (high - low) * (
                share if gap_low > -4 * target and gap_high < 4 * target else 0.5
            )
        stride *= 4.0
    theta[j] = high


@part
def pivot_of(theta: FloatArray, problem: Problem, work: Work) -> int:
    """The coordinate to exchange for the final biomass, or -1 away from a ridge."""
    if not problem.series.on_effort and work.residual[-1] == 0.0:
        for j in (K, RATE, DEPLETION):
            if problem.low[j] < theta[j] < problem.high[j] and work.slope[j, -1] > RIDGE:
                return j
    return -1


@part
def descend(
    theta: FloatArray, problem: Problem, work: Work, spare: Work, tolerance: float, steps: int
) -> float:
    """Levenberg–Marquardt within the bounds. Moves theta to a local optimum and returns its objective."""
    normal, system = np.zeros((SIZE, SIZE)), np.zeros((SIZE, SIZE))
    downhill, move, trial = np.zeros(SIZE), np.zeros(SIZE), np.zeros(SIZE)
    here, low, high, ends = np.zeros(SIZE), np.zeros(SIZE), np.zeros(SIZE), np.zeros(SIZE)
    best = evaluate(theta, problem, work)
    damping = 1e-2 * best + 1e-12
    for _ in range(steps):
        differentiate(theta, problem, work, spare)
        jacobian, pivot = work.jacobian, pivot_of(theta, problem, work)
        for j in range(SIZE):
            here[j], low[j], high[j], ends[j] = theta[j], problem.low[j], problem.high[j], work.slope[j, -1]
        if pivot >= 0:
            here[pivot], low[pivot], high[pivot] = math.log(work.x[-1]), math.log(FLOOR * 1.0001), 1.0
            for i in range(jacobian.shape[1]):
                jacobian[pivot, i] /= ends[pivot]
            for j in range(SIZE):
                if j != pivot and low[j] < high[j]:
                    for i in range(jacobian.shape[1]):
                        jacobian[j, i] -= ends[j] * jacobian[pivot, i]
        for j in range(SIZE):
            downhill[j] = -dot(jacobian[j], work.residual) if low[j] < high[j] else 0.0
            if (here[j] <= low[j] + 1e-5 * (j == pivot) and downhill[j] < 0.0) or (
                here[j] >= high[j] and downhill[j] > 0.0
            ):
                downhill[j] = 0.0
            for k in range(j + 1):
                moving = downhill[j] != 0.0 and downhill[k] != 0.0
                normal[j, k] = dot(jacobian[j], jacobian[k]) if moving else 0.0
        found = np.inf
        for _ in range(12):
            for j in range(SIZE):
                move[j] = downhill[j]
                for k in range(j + 1):
                    system[j, k] = normal[j, k] + damping * (j == k)
            if solve_symmetric(system, move):
                if dot(move, downhill) <= 1e-3 * tolerance * best:
                    return best
                for j in range(SIZE):
                    trial[j] = min(max(here[j] + move[j], low[j]), high[j])
                if pivot >= 0:
                    target, guess = math.exp(trial[pivot]), theta[pivot]
                    for j in range(SIZE):
                        guess += (trial[j] - here[j]) * (1.0 if j == pivot else -ends[j]) / ends[pivot]
                    trial[pivot] = min(max(guess, problem.low[pivot]), problem.high[pivot])
                    aim(trial, pivot, target, min(1e-3, 10 * tolerance), problem, spare)
                found = evaluate(trial, problem, spare)
                if found < best:
                    break
            damping *= 6.0
        if not found < best:
            return best
        gain, best = best - found, found
        copy(trial, theta)
        work, spare = spare, work
        damping /= 5.0
        if gain <= tolerance * best:
            break
    return best


@kernel
def place(design: FloatArray, problem: Problem) -> tuple[FloatArray, FloatArray]:
    """Turn points of the unit cube into starts that survive the catches, and give each one's objective."""
    work = workspace(problem)
    starts, values = np.zeros((len(design), SIZE)), np.zeros(len(design))
    solved = K if problem.low[K] < problem.high[K] else RATE
    for s in range(len(design)):
        theta = starts[s]
        for j in range(SIZE):
            share = design[s, j]
            if j in (RATE, DEPLETION):  # reach the bounds, where half of real optima lie
                share = min(max(1.1 * share - 0.05, 0.0), 1.0)
            theta[j] = problem.low[j] + share * (problem.high[j] - problem.low[j])
        if not problem.series.on_effort and problem.low[solved] < problem.high[solved] and s % 6 != 5:
            theta[solved] = 0.7 * problem.low[solved] + 0.3 * problem.high[solved]
            aim(theta, solved, 0.003 + 0.95 * design[s, solved] ** 2.5, 0.1, problem, work)
        values[s] = evaluate(theta, problem, work)
    return starts, values


@kernel
def descend_all(starts: FloatArray, problem: Problem, tolerance: float, steps: int) -> FloatArray:
    """Move each row of `starts` to its local optimum, and give the objectives."""
    work, spare = workspace(problem), workspace(problem)
    values = np.zeros(len(starts))
    for s in range(len(starts)):
        values[s] = descend(starts[s], problem, work, spare, tolerance, steps)
    return values


@kernel
def spread(starts: FloatArray, order: IntArray, width: FloatArray, count: int) -> IntArray:
    """The first `count` starts in `order` that are not near an earlier one."""
    chosen = np.zeros(count, np.int64)
    found = 0
    for s in order:
        apart = True
        for c in range(found):
            distance = 0.0
            for j in range(SIZE):
                distance += ((starts[s, j] - starts[chosen[c], j]) / width[j]) ** 2
            apart = apart and distance > 0.015
        if apart:
            chosen[found] = s
            found += 1
            if found == count:
                break
    return chosen[:found]


@kernel
def trajectories(
    thetas: FloatArray, problem: Problem
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """B/K, F, the errors and ln q at each row of `thetas`."""
    work, rows = workspace(problem), len(thetas)
    x, fishing = np.zeros((rows, len(work.x))), np.zeros((rows, len(work.fishing)))
    error, log_q = np.zeros((rows, len(work.error))), np.zeros((rows, len(work.log_q)))
    for s in range(rows):
        evaluate(thetas[s], problem, work)
        copy(work.x, x[s])
        copy(work.fishing, fishing[s])
        copy(work.error, error[s])
        copy(work.log_q, log_q[s])
    return x, fishing, error, log_q


@kernel
def refit_all(theta: FloatArray, replicates: FloatArray, problem: Problem) -> tuple[FloatArray, FloatArray]:
    """The optimum and ln q for each row of observations, starting from theta. Overwrites the observations."""
    work, spare = workspace(problem), workspace(problem)
    thetas, log_q = np.zeros((len(replicates), SIZE)), np.zeros((len(replicates), len(work.log_q)))
    for s in range(len(replicates)):
        copy(replicates[s], problem.series.value)
        copy(theta, thetas[s])
        descend(thetas[s], problem, work, spare, 1e-8, 100)
        evaluate(thetas[s], problem, work)
        copy(work.log_q, log_q[s])
    return thetas, log_q
