"""The state-space model by Laplace approximation: the posterior's mode, and its curvature there."""

import math
from dataclasses import dataclass

import numpy as np

from estimate.arrays import FloatArray
from estimate.data.stock import Stock
from estimate.dynamics import laplace, latent
from estimate.dynamics.linear import invert_band
from estimate.dynamics.production import peak_depletion
from estimate.errors import NoEstimate
from estimate.estimators import cautions, state_space_model
from estimate.estimators.result import Fit
from estimate.estimators.settings import Settings
from estimate.estimators.state_space_model import StateSpace, build
from estimate.estimators.state_space_summary import CURE, record_of, solution_of
from estimate.estimators.summary import information
from estimate.estimators.uncertainty import around

HONOURS = (*state_space_model.HONOURS, "dynamics")
UNPINNED = np.zeros(3)
# Each start is a factor on the prior's r, a factor on its MSY, and a typical B/K.
STARTS = ((1.0, 1.0, 0.5), (0.4, 1.0, 0.2), (2.0, 1.5, 0.8))
MORE_STARTS = ((0.3, 2.0, 0.8), (2.5, 1.0, 0.25), (0.2, 0.4, 0.5), (1.0, 3.0, 0.1), (1.0, 4.0, 0.9))


@dataclass
class Point:
    """A place in the search, which `descend` moves."""

    u: FloatArray
    x: FloatArray
    metric: FloatArray
    value: float = math.inf

    def descend(self, space: StateSpace, tolerance: float, pin: FloatArray = UNPINNED) -> "Point":
        self.value = laplace.descend(self.u, self.x, self.metric, space.model, pin, tolerance)
        return self

    def parameters(self, space: StateSpace) -> FloatArray:
        values = np.zeros(len(self.u))
        laplace.prior(self.u, space.model, values)
        return values

    def advice(self, space: StateSpace) -> FloatArray:
        """ln MSY and ln of the final depletion."""
        return np.array([laplace.log_msy(self.parameters(space)), self.x[space.history.fished]])


def _point(space: StateSpace, values: dict[str, float], x: FloatArray) -> Point:
    u = np.array([prior.coordinate(values[name]) if prior.free else 0.0 for name, prior in space.priors.items()])
    return Point(u, x, np.zeros((len(u), len(u))))


def _cold(space: StateSpace, r_factor: float, msy_factor: float, depletion: float) -> Point:
    history, series = space.history, space.model.series
    values = {name: prior.typical() for name, prior in space.priors.items() if prior.kind != "flat"}
    if space.priors["r"].free:
        values["r"] = min(values["r"] * r_factor, 1.2)
    if space.model.msy_prior:
        values["K"] *= values["n"] / (values["r"] * peak_depletion(values["n"]))
    if space.priors["K"].free:
        values["K"] = max(values["K"] * msy_factor, 1.5 * series.catch.max() / depletion)
    levels = np.bincount(series.index, series.value) / np.bincount(series.index)
    values |= dict(zip(history.names("q"), np.exp(levels) / (values["K"] * depletion), strict=True))
    values |= dict.fromkeys(["process_variance", *history.names("observation_variance")], 0.02)
    return _point(space, values, np.full(history.years + 1, math.log(depletion)))


def _warm(space: StateSpace, start: Fit) -> Point | None:
    """The place of an earlier fit to much the same data."""
    values = {name: start.value(name) for name in space.priors}
    for parameter in ("q", "observation_variance"):
        for name, pair in zip(space.history.names(parameter), space.history.aliases(parameter), strict=True):
            values[name] = next((v for alias in pair if (v := start.value(alias)) > 0), math.nan)
    if any(prior.free and not math.isfinite(values[name]) for name, prior in space.priors.items()):
        return None
    path = start.trajectory
    years = space.history.first_year + np.arange(space.history.years + 1)
    return _point(space, values, np.interp(years, path["year"], np.log(path["biomass"] / start.value("K"))))


def _settle(space: StateSpace, point: Point) -> FloatArray | None:
    """Finish the descent. Returns independent axes of the covariance, or None if this is no true mode."""
    free = np.flatnonzero(space.model.priors[:, 0] != laplace.FIXED)
    for _ in range(4):
        gradient, hessian = laplace.curvature_at(point.u, point.x, space.model, UNPINNED)
        if not (math.isfinite(point.value) and np.isfinite(hessian).all()):
            return None
        strengths, directions = np.linalg.eigh(hessian[np.ix_(free, free)])
        axes = np.zeros((len(free), len(point.u)))
        axes[:, free] = directions.T / np.sqrt(np.maximum(np.abs(strengths), 1e-4))[:, None]
        point.metric = axes.T @ axes
        remaining = float(gradient @ point.metric @ gradient)
        point.descend(space, 1e-11)
        if strengths.min(initial=1.0) > 1e-4 and remaining < 1e-3:
            return axes
    return None


def find_mode(space: StateSpace, start: Fit | None = None) -> tuple[Point, FloatArray, list[Point]]:
    """The mode, the axes of its covariance, and where every start ended."""
    if start is not None and (warm := _warm(space, start)) is not None:
        if (axes := _settle(space, warm.descend(space, 1e-6))) is not None:
            return warm, axes, [warm]
    points: list[Point] = []
    for starts in (STARTS, MORE_STARTS):
        points += [_cold(space, *one).descend(space, 1e-6) for one in starts]
        points.sort(key=lambda point: point.value)
        if starts is STARTS and points[-1].value > points[0].value + 0.05:
            continue  # the starts disagree, so there may be a better mode still
        for point in (point for point in points if point.value < points[0].value + 2):
            if (axes := _settle(space, point)) is not None:
                return point, axes, points
    if not math.isfinite(points[0].value):
        reason = "No start gave a finite likelihood, so the fixed values or priors cannot explain these catches."
    else:
        hessian = laplace.curvature_at(points[0].u, points[0].x, space.model, UNPINNED)[1]
        hessian = np.nan_to_num(hessian, posinf=0, neginf=0) + np.diag(1e9 * (space.model.priors[:, 0] == laplace.FIXED))
        loosest = list(space.priors)[int(np.abs(np.linalg.eigh(hessian)[1][:, 0]).argmax())]
        reason = f"The posterior has no clear peak: the data leave {loosest} undetermined."
    raise NoEstimate("not-converged", f"{reason} {CURE} --method bayes needs no peak.")


def _outcome(space: StateSpace, best: Point, points: list[Point]) -> dict[str, int | bool]:
    """How many starts agreed, and whether another mode fits nearly as well and gives other advice."""
    close = [point for point in points if point.value < best.value + 1.92]
    gaps = [float(np.abs(point.advice(space) - best.advice(space)).max()) for point in close]
    ended = sum(math.isfinite(point.value) for point in points)
    return {"starts": ended, "agreeing": sum(gap < 0.05 for gap in gaps), "rival": max(gaps) > math.log(1.25)}


def estimate(stock: Stock, settings: Settings, start: Fit | None = None) -> Fit:
    space = build(stock, settings)
    model = space.model
    cautions.require_points(len(model.series.value), len(space.history.indices) + 1, "index values")
    best, axes, points = find_mode(space, start)
    places, spread = around(best.u, axes, None, reach=1e-4)
    values, x = laplace.modes(places, best.x, model)
    terms = latent.scratch(model)
    likelihood = -latent.marginal(best.x, values[0], model, terms)
    variance, covariance = invert_band(terms.beside, terms.pivots)
    solution = solution_of(space, values, x, spread, variance=variance, covariance=covariance, catch_variance=model.catch_cv**2)
    record = record_of(space, settings, HONOURS, solution, values[0], x[0])
    record["goodness"] |= information(likelihood, len(axes), len(model.series.value), "marginal")
    record["details"] |= {"search": _outcome(space, best, points), "log_posterior": -best.value}
    return Fit(stock, True, record)


def profile(fit: Fit, settings: Settings, grids: dict[str, FloatArray]) -> dict[str, tuple[FloatArray, FloatArray]]:
    """For each parameter, the values that it was held at and the deviance of the posterior there."""
    space = build(fit.data, settings)  # type: ignore[arg-type]
    best, _, _ = find_mode(space, fit)
    stress, stiffness, found = space.history.stress, 2500.0, {}
    held = {name: j for name, j in (("r", latent.R), ("K", latent.K)) if space.priors[name].free}
    if held and not stress.own_catch and abs(stress.dose()) < 1e-12:
        held["MSY"] = laplace.MSY
    for name, j in held.items():
        rows = []
        logs, centre = np.log(grids[name]), math.log(fit.value(name))
        for side in (logs[logs < centre][::-1], logs[logs >= centre]):
            point = Point(best.u.copy(), best.x.copy(), best.metric.copy())
            for target in side:
                point.descend(space, 1e-3, np.array([j, target, stiffness]))
                values = point.parameters(space)
                # The spring gives a little; where it rests is exactly a point of the profile.
                reached = laplace.log_msy(values) if name == "MSY" else math.log(values[j])
                deviance = 2 * (point.value - best.value) - stiffness * (reached - target) ** 2
                if math.isfinite(deviance):
                    rows.append((math.exp(reached), deviance))
                if not deviance < 12:
                    break
        found[name] = tuple(np.array(sorted(rows)).reshape(-1, 2).T)
    return found  # type: ignore[return-value]
