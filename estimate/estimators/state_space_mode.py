"""The search for the mode of the state-space model's posterior."""

import math
from dataclasses import dataclass

import numpy as np

from estimate.arrays import FloatArray
from estimate.dynamics import laplace, latent
from estimate.dynamics.production import peak_depletion
from estimate.errors import NoEstimate
from estimate.estimators.result import Fit
from estimate.estimators.state_space_model import StateSpace
from estimate.estimators.state_space_summary import CURE

UNPINNED = np.zeros(3)
# Each start is a factor on the prior's r, a factor on its MSY, and a typical B/K.
STARTS = (
    (1.0, 1.0, 0.5),
    (0.4, 1.0, 0.2),
    (2.0, 1.5, 0.8),
    (0.3, 2.0, 0.8),
    (2.5, 1.0, 0.25),
    (0.2, 0.4, 0.5),
    (1.0, 3.0, 0.1),
    (1.0, 4.0, 0.9),
)
# Second modes arise where the model has to strain: beyond this variance, the first start is not enough.
STRAINED = 0.15**2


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

    def curvature(self, space: StateSpace) -> tuple[FloatArray, FloatArray, float]:
        """Independent axes of the covariance here, the Hessian's eigenvalues, and the descent left."""
        free = np.flatnonzero(space.model.priors[:, 0] != laplace.FIXED)
        gradient, hessian = laplace.curvature_at(self.u, self.x, space.model, UNPINNED)
        strengths, directions = np.linalg.eigh(np.where(np.isfinite(hessian), hessian, 0.0)[free][:, free])
        axes = np.zeros((len(free), len(self.u)))
        axes[:, free] = directions.T / np.sqrt(np.maximum(np.abs(strengths), 1e-4))[:, None]
        self.metric = axes.T @ axes
        return axes, strengths, float(gradient @ self.metric @ gradient)

    def copy(self) -> "Point":
        return Point(self.u.copy(), self.x.copy(), self.metric.copy(), self.value)

    def parameters(self, space: StateSpace) -> FloatArray:
        values = np.zeros(len(self.u))
        laplace.prior(self.u, space.model, values)
        return values

    def advice(self, space: StateSpace) -> FloatArray:
        """ln MSY and ln of the final depletion."""
        return np.array([laplace.log_msy(self.parameters(space)), self.x[space.history.fished]])


def _point(space: StateSpace, values: dict[str, float], x: FloatArray) -> Point:
    u = np.array(
        [prior.coordinate(values[name]) if prior.free else 0.0 for name, prior in space.priors.items()]
    )
    return Point(u, x, np.zeros((len(u), len(u))))


def cold(space: StateSpace, r_factor: float, msy_factor: float, depletion: float) -> Point:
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


def settle(space: StateSpace, point: Point) -> FloatArray | None:
    """Finish the descent. Returns independent axes of the covariance, or None if this is no true mode."""
    for _ in range(4 if math.isfinite(point.value) else 0):
        axes, strengths, remaining = point.curvature(space)
        point.descend(space, 1e-11)
        point.metric = axes.T @ axes
        if strengths.min(initial=1.0) > 1e-4 and remaining < 1e-3:
            return axes
    return None


def from_every_start(space: StateSpace) -> list[Point]:
    return sorted((cold(space, *one).descend(space, 1e-5) for one in STARTS), key=lambda point: point.value)


def find_mode(space: StateSpace, start: Fit | None = None) -> tuple[Point, FloatArray]:
    """The mode, and independent axes of its covariance."""
    warm = None if start is None else _warm(space, start)
    first = (warm or cold(space, *STARTS[0])).descend(space, 1e-5)
    relaxed = first.parameters(space)[latent.PROCESS] < STRAINED and first.x.max() < math.log(1.6)
    if (warm or relaxed) and (axes := settle(space, first)) is not None:
        return first, axes
    points = from_every_start(space)
    for point in (point for point in points if point.value < points[0].value + 2):
        if (axes := settle(space, point)) is not None:
            return point, axes
    if math.isfinite(points[0].value):
        loosest = list(space.priors)[int(np.abs(points[0].curvature(space)[0][0]).argmax())]
        reason = f"The posterior has no clear peak: the data leave {loosest} undetermined. {CURE}"
    else:
        reason = (
            "No start gave a finite likelihood: the fixed values or priors cannot explain these catches. "
            "Widen them."
        )
    raise NoEstimate("not-converged", reason)


def neighbourhood(space: StateSpace) -> tuple[Point, FloatArray, FloatArray]:
    """A place for a sampler to start, with rough SDs of u and of x. There need be no clear mode."""
    try:
        point = find_mode(space)[0]
    except NoEstimate:
        point = from_every_start(space)[0]
        if not math.isfinite(point.value):
            raise
    variance = laplace.modes(point.u[None, :], point.x, space.model)[2]
    return point, np.sqrt(np.clip(np.diag(point.metric), 1e-6, 1.0)), np.sqrt(variance)
