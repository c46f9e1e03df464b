"""The search for the mode of a model's posterior, and the checks that start from there."""

import math
from typing import NamedTuple

import numpy as np

from estimate.common.arrays import FloatArray
from estimate.common.errors import NoEstimate
from estimate.inference.method import Profiles
from estimate.models.cautions import CURE
from estimate.models.model import Approximation, Constraint, Model, Point
from estimate.results.fit import Fit
from estimate.results.record import Search

# The tolerances of a search, in the objective.
COARSE = 1e-5
FINE = 1e-11
IN_A_PROFILE = 1e-3
LEAST_EIGENVALUE = 1e-4  # of the Hessian at a true mode
NEARLY_AS_GOOD = 1.92  # in the objective: half the 95% point of chi-squared with one degree of freedom
SAME_ANSWER = 0.05  # in ln MSY and in ln of the final depletion
OTHER_ANSWER = math.log(1.25)
PROFILE_PRECISION = 2500.0  # holds a parameter to within about 2% of its target
LARGEST_DEVIANCE = 12  # a profile is followed no further than this


class _Shape(NamedTuple):
    """The shape of the objective around a point."""

    axes: FloatArray  # independent axes of the covariance, the flattest first
    eigenvalues: FloatArray  # of the Hessian
    remaining: float  # twice the fall that a Newton step would bring


def _shape_at(model: Model, point: Point) -> _Shape:
    """Measure the Hessian at a point, and make its inverse that of the search."""
    gradient, hessian = model.gradient_and_hessian(point)
    hessian = np.where(np.isfinite(hessian), hessian, 0.0)[model.free][:, model.free]
    eigenvalues, eigenvectors = np.linalg.eigh(hessian)
    axes = np.zeros((len(model.free), len(point.coordinates)))
    axes[:, model.free] = eigenvectors.T / np.sqrt(np.maximum(np.abs(eigenvalues), LEAST_EIGENVALUE))[:, None]
    point.inverse_hessian = axes.T @ axes
    return _Shape(axes, eigenvalues, float(gradient @ point.inverse_hessian @ gradient))


def settle(model: Model, point: Point) -> FloatArray | None:
    """Finish a search. Return independent axes of the covariance, or None if the point is no true mode."""
    if not math.isfinite(point.objective):
        return None
    for _ in range(4):
        shape = _shape_at(model, point)
        model.descend(point, FINE)
        if not math.isfinite(point.objective):
            break
        point.inverse_hessian = shape.axes.T @ shape.axes
        if shape.eigenvalues.min(initial=1.0) > LEAST_EIGENVALUE and shape.remaining < 1e-3:
            return shape.axes
    return None


def from_every_start(model: Model) -> list[Point]:
    """The end of a search from each of the model's starting points, the best first."""
    return sorted(
        (model.descend(start, COARSE) for start in model.starts()), key=lambda point: point.objective
    )


def _point_of(model: Model, fit: Fit) -> Point | None:
    return model.point_of_fit(fit.value, fit.trajectory_columns("year", "biomass"))


def find_mode(model: Model, start: Fit | None = None) -> tuple[Point, FloatArray]:
    """The mode of the posterior, and independent axes of its covariance.

    The search begins at the fit `start`, or else at the model's likeliest starting point. Every starting
    point is tried only if that fails or ends somewhere odd. `NoEstimate` is raised if there is no clear mode.
    """
    earlier = None if start is None else _point_of(model, start)
    first = model.descend(earlier or next(model.starts()), COARSE)
    if (earlier or not model.needs_more_starts(first)) and (axes := settle(model, first)) is not None:
        return first, axes
    points = from_every_start(model)
    for point in points:
        if point.objective < points[0].objective + 2 and (axes := settle(model, point)) is not None:
            return point, axes
    if not math.isfinite(points[0].objective):
        raise NoEstimate("not-converged", model.why_no_start_ends())
    flattest_axis = _shape_at(model, points[0]).axes[0]
    loosest = list(model.priors)[int(np.abs(flattest_axis).argmax())]
    raise NoEstimate(
        "not-converged", f"The posterior has no clear peak: the data leave {loosest} undetermined. {CURE}"
    )


def best_point(model: Model) -> Point:
    """A point at which a sampler can start. There need be no clear mode."""
    try:
        return find_mode(model)[0]
    except NoEstimate:
        point = from_every_start(model)[0]
        if not math.isfinite(point.objective):
            raise
        return point


def _has_biomass_of(fit: Fit, model: Model, point: Point) -> bool:
    """Whether a point has the final biomass of a fit, and so is the same mode."""
    biomass = model.values_at(point)[model.positions["K"]] * math.exp(model.log_final_depletion(point))
    return math.isclose(biomass, fit.draws(0)["biomass"][0], rel_tol=0.005)


def mode_of_fit(model: Model, fit: Fit) -> Approximation:
    """The mode that a finished fit of this model reports.

    Its yearly biomasses nearly always lead back to the mode of the states. If not, the search is made again.
    """
    point = _point_of(model, fit)
    if (
        point
        and math.isfinite(model.objective(point.coordinates, point.states))
        and _has_biomass_of(fit, model, point)
    ):
        axes, log_volume = model.covariance_axes(point)
        if math.isfinite(log_volume):
            return Approximation(point, axes[model.free], 0.0)
    point, axes = find_mode(model)
    if not _has_biomass_of(fit, model, point):
        raise NoEstimate(
            "not-converged", f"The fit has more than one peak, so it gives no one catch at a set F. {CURE}"
        )
    return Approximation(point, axes, 0.0)


def _answer(model: Model, point: Point) -> FloatArray:
    """ln MSY and ln of the final depletion, by which two optima are told apart."""
    return np.array([model.log_msy(model.values_at(point)), model.log_final_depletion(point)])


def agreement(model: Model, fit: Fit) -> Search:
    """How many starting points lead to the fit's mode, and whether one nearly as good gives other advice."""
    best, _ = find_mode(model, fit)
    points = [point for point in from_every_start(model) if math.isfinite(point.objective)]
    close = [point for point in points if point.objective < best.objective + NEARLY_AS_GOOD]
    differences = [float(np.abs(_answer(model, point) - _answer(model, best)).max()) for point in close]
    return Search(
        starts=len(points),
        agreeing=sum(difference < SAME_ANSWER for difference in differences),
        rival=max(differences, default=0) > OTHER_ANSWER,
    )


def _half_profile(model: Model, best: Point, name: str, targets: FloatArray) -> list[tuple[float, float]]:
    """The values and the deviances of a profile, going outwards from the mode through these logarithms.

    The constraint gives a little. Where the search comes to rest is exactly a point of the profile, once the
    constraint's own penalty is taken off.
    """
    rows = []
    point = best.copy()
    for target in targets:
        model.descend(point, IN_A_PROFILE, Constraint(name, target, PROFILE_PRECISION))
        reached = model.log_of(name, model.values_at(point))
        deviance = 2 * (point.objective - best.objective) - PROFILE_PRECISION * (reached - target) ** 2
        if math.isfinite(deviance):
            rows.append((math.exp(reached), deviance))
        if not deviance < LARGEST_DEVIANCE:
            break
    return rows


def profiles(model: Model, fit: Fit, grids: dict[str, FloatArray]) -> Profiles:
    """The profiles of the posterior over r, K and MSY, at about the values in `grids`.

    Under a stress the model's MSY is not the one that is reported, so it has no profile.
    """
    best, _ = find_mode(model, fit)
    names: list[str] = [name for name in ("r", "K") if name in grids]
    if names and not fit.stress.own_catch and abs(fit.stress.dose()) < 1e-12:
        names.append("MSY")
    result = {}
    for name in names:
        logs = np.log(grids[name])
        centre = math.log(fit.value(name))
        rows = _half_profile(model, best, name, logs[logs < centre][::-1])
        rows += _half_profile(model, best, name, logs[logs >= centre])
        values, deviances = np.array(sorted(rows)).reshape(-1, 2).T
        result[name] = values, deviances
    return result
