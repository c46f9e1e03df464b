"""The state-space model by Laplace approximation.

The estimate is the posterior's mode. One normal curve there would miss the long tail towards a slow, large
stock that most real data leave open. So the posterior is cut into overlapping slices along ln K, each slice
gets a normal approximation of its own, and intervals and draws come from their weighted sum.
"""

import math
from dataclasses import dataclass

import numpy as np

from estimate.arrays import FloatArray
from estimate.data.stock import Stock
from estimate.dynamics import laplace, latent
from estimate.estimators import cautions, state_space_model
from estimate.estimators.result import Fit
from estimate.estimators.settings import Settings
from estimate.estimators.state_space_mode import Point, find_mode, from_every_start, settle
from estimate.estimators.state_space_model import StateSpace, build
from estimate.estimators.state_space_summary import record_of, solution_of
from estimate.estimators.summary import information
from estimate.estimators.uncertainty import Mixture, around

HONOURS = (*state_space_model.HONOURS, "dynamics")
WIDEST_SLICE = 75.0  # total variance, beyond which a slice is too flat for a normal curve to describe


@dataclass(frozen=True)
class Slice:
    point: Point
    axes: FloatArray
    log_mass: float


def _slices(space: StateSpace, mode: Point) -> list[Slice]:
    """Normal windows two widths apart add up to a constant, so the posterior is the sum of its slices."""
    logarithmic = [
        j for j in (latent.K, latent.R) if space.model.priors[j, 0] in (laplace.LOGNORMAL, laplace.INVGAMMA)
    ]
    if not logarithmic:
        return []
    j = logarithmic[0]
    width, found = 0.75 * math.sqrt(mode.metric[j, j]), list[Slice]()
    free, heaviest = np.flatnonzero(space.model.priors[:, 0] != laplace.FIXED), -math.inf
    for direction in (-1, 1):
        point = mode.copy()
        point.metric = point.metric - np.outer(point.metric[j], point.metric[j]) / (
            width**2 + point.metric[j, j]
        )
        for step in range(25):
            pin = np.array([j, mode.u[j] + direction * (2 * step + 1) * width, width**-2])
            point = point.copy()
            # Where the move of the window would take a normal slice.
            point.u += point.metric[j] * direction * (2 if step else 1) / width
            if not math.isfinite(point.descend(space, 0.01, pin).value):
                break
            axes, volume = laplace.normal_at(point.u, point.x, space.model, pin)
            covariance = axes.T @ axes
            if sound := math.isfinite(volume) and covariance.trace() < WIDEST_SLICE:
                point.metric = covariance
                found.append(Slice(point, axes[free], volume - point.value))
                heaviest = max(heaviest, found[-1].log_mass)
            if point.value > mode.value + 12 or (sound and found[-1].log_mass < heaviest - 3.5):
                break
    return found


def estimate(stock: Stock, settings: Settings, start: Fit | None = None) -> Fit:
    """A warm `start` asks for a quick refit, whose intervals come from the mode alone."""
    space = build(stock, settings)
    model = space.model
    cautions.require_points(len(model.series.value), len(space.history.indices) + 1, "index values")
    best, axes = find_mode(space, start)
    slices = [] if start else _slices(space, best)
    lowest = min((one.point for one in slices), key=lambda point: point.value, default=best).copy()
    if (
        lowest.value < best.value - 0.01
        and (better := settle(space, lowest.descend(space, 1e-5))) is not None
    ):
        best, axes = lowest, better  # the sweep came upon a higher peak
        slices = _slices(space, best)
    slices = [Slice(best, axes, -math.inf if slices else 0.0), *slices]
    masses = np.exp(np.array([one.log_mass for one in slices]) - max(one.log_mass for one in slices))
    places, lines = zip(*(around(one.point.u, one.axes, None, reach=1e-5) for one in slices), strict=True)
    blocks = [laplace.modes(place, one.point.x, model) for place, one in zip(places, slices, strict=True)]
    values, x, variance, covariance, likelihood = (np.vstack(part) for part in zip(*blocks, strict=True))
    spread = Mixture(np.array([line.steps for line in lines]), masses / masses.sum())
    solution = solution_of(
        space, values, x, spread, variance=variance, covariance=covariance, catch_variance=model.catch_cv**2
    )
    record = record_of(space, settings, HONOURS, solution, values[0], x[0])
    record["goodness"] |= information(float(likelihood[0, 0]), len(axes), len(model.series.value), "marginal")
    for j, (name, prior) in enumerate(space.priors.items()):
        if prior.kind in ("beta", "uniform") and name in record["parameters"]:
            # On the scale of the search, so that the interval stays in the prior's range.
            ends = prior.value(spread.summarise(np.vstack(places)[:, [j]], False)[2:, 0])
            record["parameters"][name] |= {"lower": float(ends[0]), "upper": float(ends[1])}
    record["details"]["log_posterior"] = -best.value
    return Fit(stock, True, record)


def starts(fit: Fit, settings: Settings) -> dict[str, int | bool]:
    """How many starts reach the fit's mode, and whether a close rival gives other advice."""
    space = build(fit.data, settings)  # type: ignore[arg-type]
    best = find_mode(space, fit)[0]
    points = [point for point in from_every_start(space) if math.isfinite(point.value)]
    gaps = [
        float(np.abs(p.advice(space) - best.advice(space)).max())
        for p in points
        if p.value < best.value + 1.92
    ]
    return {
        "starts": len(points),
        "agreeing": sum(gap < 0.05 for gap in gaps),
        "rival": max(gaps, default=0) > math.log(1.25),
    }


def profile(
    fit: Fit, settings: Settings, grids: dict[str, FloatArray]
) -> dict[str, tuple[FloatArray, FloatArray]]:
    """For each parameter, the values that it was held at and the deviance of the posterior there."""
    space = build(fit.data, settings)  # type: ignore[arg-type]
    best, _ = find_mode(space, fit)
    stress, stiffness, found = space.history.stress, 2500.0, {}
    held = {name: j for name, j in (("r", latent.R), ("K", latent.K)) if space.priors[name].free}
    if held and not stress.own_catch and abs(stress.dose()) < 1e-12:
        held["MSY"] = laplace.MSY
    for name, j in held.items():
        rows = []
        logs, centre = np.log(grids[name]), math.log(fit.value(name))
        for side in (logs[logs < centre][::-1], logs[logs >= centre]):
            point = best.copy()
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
