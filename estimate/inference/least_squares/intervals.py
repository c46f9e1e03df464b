"""The uncertainty of `nls`: asymptotic, by residual bootstrap, and by profile likelihood."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import brentq, minimize
from scipy.special import stdtrit

from estimate.arrays import FloatArray
from estimate.inference.least_squares.problem import COORDINATES, Setup, search, set_up
from estimate.inference.least_squares.search import refit_all, trajectories
from estimate.models.population import PellaTomlinson
from estimate.models.settings import Settings
from estimate.models.yearly import trajectory as kernels
from estimate.models.yearly.trajectory import SIZE
from estimate.numerics.polish import axes_of
from estimate.results.fit import Fit
from estimate.results.record import Record
from estimate.results.summary import Solution, headline
from estimate.results.uncertainty import Sample, Spread, around


def theta_of(setup: Setup, value: Callable[[str], float]) -> FloatArray:
    """The coordinates of named values, within the bounds. What has no value takes 0."""
    theta = np.zeros(SIZE)
    for name in setup.names:
        if math.isfinite(value(name)):
            theta[COORDINATES[name]] = setup.coordinate(name, value(name))
    return np.clip(theta, setup.problem.low, setup.problem.high)


def _solution(
    setup: Setup, thetas: FloatArray, spread: Spread, log_q: Callable[[FloatArray], FloatArray]
) -> Solution:
    history = setup.history
    x, fishing, _, best_q = trajectories(thetas, setup.problem)
    every = setup.parameters(thetas)
    parameters = {"r": every["r"], "K": every["K"]}
    if setup.problem.series.on_effort:
        parameters["q"] = every["q"]
    else:
        parameters |= dict(zip(history.names("q"), setup.units["q"] * np.exp(log_q(best_q).T), strict=True))
    parameters |= {name: every[name] for name in ("initial_depletion", "n", "g") if name in setup.names}
    biomass = x * every["K"][:, None]
    return Solution(
        spread,
        parameters,
        history.first_year,
        history.fished,
        biomass,
        fishing,
        PellaTomlinson(
            {name: every[name] for name in ("r", "K", "n", "g")}, history.stress, history.series.continuous
        ),
        history.levels,
    )


def _quantities(setup: Setup, thetas: FloatArray, settings: Settings) -> dict[str, FloatArray]:
    solution = _solution(setup, thetas, Sample(), np.asarray)
    return dict(solution.parameters) | headline(solution, setup.history.stock)


def disagree(setup: Setup, others: FloatArray, best: FloatArray, settings: Settings) -> bool:
    """Whether any other optimum moves MSY or B/Bmsy by more than a quarter."""
    found = _quantities(setup, np.vstack([best, others]), settings)
    return any(
        np.abs(np.log(found[name] / found[name][0])).max() > math.log(1.25) for name in ("MSY", "B_Bmsy")
    )


def _axes(setup: Setup, theta: FloatArray, dof: int) -> tuple[FloatArray, float]:
    """Independent axes of theta's covariance, and the SD behind them."""
    problem = setup.problem._replace(absolute=False)
    work = kernels.workspace(problem)
    kernels.evaluate(theta, problem, work)
    kernels.differentiate(theta, problem, work, kernels.workspace(problem))
    # Under normal errors, least absolute values have π/2 times the variance of least squares.
    sd = math.sqrt(np.sum(work.residual[:-1] ** 2) / dof * (math.pi / 2 if setup.problem.absolute else 1))
    axes = np.zeros((len(setup.free), SIZE))
    axes[:, setup.free] = axes_of(work.jacobian[setup.free, :-1], sd)
    return axes, sd


def asymptotic(setup: Setup, theta: FloatArray, dof: int, settings: Settings) -> Solution:
    problem = setup.problem
    axes, sd = _axes(setup, theta, dof)
    # Given theta, each q is a weighted mean, whose error is independent of all else: one more axis each.
    count = 0 if problem.series.on_effort else len(problem.q_limits)
    thetas, spread = around(theta, np.vstack([axes, np.zeros((count, SIZE))]), dof, 1e-7)

    def with_own_error(log_q: FloatArray) -> FloatArray:
        error = sd / np.sqrt(np.bincount(problem.series.index, problem.series.weight))
        log_q[-count:] += np.diag(
            spread.steps[-count:] * error * (problem.q_limits[:, 0] < problem.q_limits[:, 1])
        )
        return log_q

    return _solution(setup, thetas, spread, with_own_error)


def bootstrap(setup: Setup, theta: FloatArray, dof: int, settings: Settings) -> Solution:
    """Residuals are drawn within each index, and inflated for the parameters that were fitted."""
    problem, series = setup.problem, setup.problem.series
    _, _, (errors,), log_q = trajectories(theta[None, :], problem)
    scale = np.sqrt(series.weight)
    standard = errors * scale
    counts = np.bincount(series.index)
    standard = (standard - (np.bincount(series.index, standard) / counts)[series.index]) * math.sqrt(
        len(errors) / dof
    )
    shares = np.random.default_rng(settings.seed).random((settings.replicates, len(errors)))
    picks = (np.cumsum(counts) - counts)[series.index] + (shares * counts[series.index]).astype(int)
    replicates = series.value - errors + standard[picks] / scale
    thetas, drawn_q = refit_all(
        theta, replicates, problem._replace(series=series._replace(value=series.value.copy()))
    )
    return _solution(
        setup, np.vstack([theta, thetas]), Sample(has_centre=True), lambda _: np.vstack([log_q, drawn_q])
    )


def _profiled(setup: Setup) -> list[str]:
    """The free parameters that can be held at a value.

    Under stress, the kernel's MSY is the unstressed one.
    """
    free = [name for name in setup.names if setup.limits[name][0] < setup.limits[name][1]]
    stress = setup.history.stress
    both = (
        ["r", "MSY"]
        if {"r", "MSY"} & set(free) and not stress.own_catch and abs(stress.dose()) < 1e-12
        else []
    )
    return list(dict.fromkeys(free + both))


def _best_at(setup: Setup, name: str, value: float, theta: FloatArray, seed: int) -> tuple[float, FloatArray]:
    """The least objective with one parameter held, and its place in the original coordinates."""
    pinned, start = setup.pinned(name, value, theta)
    optima, values = search(pinned.problem, seed, [start], effort=0.3)
    found = pinned.parameters(optima[:1])
    return float(values[0]), theta_of(setup, lambda key: float(found[key][0]))


def _reach(setup: Setup, name: str, centre: float) -> tuple[float, float]:
    low, high = setup.limits.get(name, (0.01, 2.0) if name == "r" else (centre / 1e3, centre * 1e3))
    return (low, high) if name == "g" else (max(low, centre / 1e4), high)


def profile(
    fit: Fit, settings: Settings, grids: dict[str, FloatArray]
) -> dict[str, tuple[FloatArray, FloatArray]]:
    """For each parameter, the values that it was held at and the deviance there."""
    setup = set_up(fit.data, settings)  # type: ignore[arg-type]
    theta = theta_of(setup, fit.value)
    best = kernels.evaluate(theta, setup.problem, kernels.workspace(setup.problem))
    power = len(setup.problem.series.value) * (2 if setup.problem.absolute else 1)
    found = {}
    for name in (name for name in grids if name in _profiled(setup)):
        grid = np.unique(np.clip(grids[name], *_reach(setup, name, fit.value(name))))
        values = np.array([_best_at(setup, name, value, theta, settings.seed)[0] for value in grid])
        found[name] = grid, power * np.log(np.maximum(values, 1e-300) / max(best, 1e-300))
    return found


def _walk(
    setup: Setup, name: str, end: float, theta: FloatArray, ceiling: float, seed: int
) -> list[tuple[float, FloatArray]]:
    """Points of the profile from the optimum towards `end`, the last at the ceiling or the end."""
    centre = float(setup.parameters(theta[None, :])[name][0])
    points, inside = [(centre, theta)], 0.0

    def value_at(share: float) -> float:
        return centre + share * (end - centre) if name == "g" else centre * (end / centre) ** share

    def excess(share: float) -> float:
        return min(_best_at(setup, name, value_at(share), points[-1][1], seed)[0], 10 * ceiling) - ceiling

    for share in np.geomspace(1 / 256, 1, 17):
        beyond = excess(share) > 0
        if beyond:
            share = brentq(excess, inside, share, xtol=1e-7) if excess(inside) < 0 else inside
        points.append((value_at(share), _best_at(setup, name, value_at(share), points[-1][1], seed)[1]))
        inside = share
        if beyond:
            break
    return points


def by_profile(record: Record, setup: Setup, theta: FloatArray, dof: int, settings: Settings) -> None:
    """Replace the intervals with the range of each quantity over the likelihood region."""
    problem, work = setup.problem, kernels.workspace(setup.problem)
    best = kernels.evaluate(theta, problem, work)
    ceiling = best * (1 + stdtrit(dof, 0.975) ** 2 / dof) ** (0.5 if problem.absolute else 1)
    rows = record.estimates
    visited, done = [theta], _profiled(setup)
    for name in done:
        for side, end in zip(("lower", "upper"), _reach(setup, name, rows[name]["estimate"]), strict=True):
            points = _walk(setup, name, end, theta, ceiling, settings.seed)
            rows[name][side] = points[-1][0]
            visited += [place for _, place in points]
    inside = np.array([p for p in visited if kernels.evaluate(p, problem, work) <= ceiling * 1.001])
    known = _quantities(setup, inside, settings)
    axes = _axes(setup, theta, dof)[0]
    axes /= np.maximum(np.abs(axes).max(axis=1, keepdims=True, initial=0.0), 1.0)
    # A q in closed form is no coordinate, so it keeps its asymptotic interval.
    for name in (name for name in known if name not in done and name[0] != "q" and rows[name]["se"] != 0):
        for side, sign in (("lower", 1), ("upper", -1)):
            start = inside[np.argmin(sign * known[name])]

            def at(z: FloatArray, start: FloatArray = start) -> FloatArray:
                return np.clip(start + z @ axes, problem.low, problem.high)

            def quantity(z: FloatArray, name: str = name, sign: int = sign, at: Any = at) -> float:
                return sign * math.log(max(_quantities(setup, at(z)[None, :], settings)[name][0], 1e-300))

            def room(z: FloatArray, at: Any = at) -> float:
                return dof * math.log(ceiling / min(kernels.evaluate(at(z), problem, work), 1e300))

            origin = np.zeros(len(axes))
            moved = minimize(quantity, origin, method="SLSQP", constraints={"type": "ineq", "fun": room}).x
            rows[name][side] = math.exp(
                sign * min(quantity(z) for z in (origin, moved) if room(z) > -0.005 * dof)
            )
