"""A posterior as a weighted sum of normal curves.

One curve at the mode would miss the long tail towards a slow, large stock that most real data leave open. So
the posterior is cut into overlapping slices along ln K, and each gets a normal approximation of its own.
"""

import math
from dataclasses import dataclass

import numpy as np

from estimate.arrays import FloatArray
from estimate.inference.laplace.mode import find_mode, settle
from estimate.models.model import Model, Pin, Point
from estimate.results.fit import Fit

WIDEST_SLICE = 75.0  # total variance, beyond which a slice is too flat for a normal curve to describe


@dataclass(frozen=True)
class Slice:
    point: Point
    axes: FloatArray
    log_mass: float


def _slices(model: Model, mode: Point) -> list[Slice]:
    """Normal windows two widths apart add up to a constant, so the posterior is the sum of its slices."""
    name = next((name for name in ("K", "r") if model.priors[name].kind in ("lognormal", "invgamma")), None)
    if name is None:
        return []
    j = model.places[name]
    width, found = 0.75 * math.sqrt(mode.metric[j, j]), list[Slice]()
    free, heaviest = model.free, -math.inf
    for direction in (-1, 1):
        point = mode.copy()
        point.metric = point.metric - np.outer(point.metric[j], point.metric[j]) / (
            width**2 + point.metric[j, j]
        )
        for step in range(25):
            pin = Pin(name, mode.u[j] + direction * (2 * step + 1) * width, width**-2)
            point = point.copy()
            # Where the move of the window would take a normal slice.
            point.u += point.metric[j] * direction * (2 if step else 1) / width
            if not math.isfinite(model.descend(point, 0.01, pin).value):
                break
            axes, volume = model.normal(point, pin)
            covariance = axes.T @ axes
            if sound := math.isfinite(volume) and covariance.trace() < WIDEST_SLICE:
                point.metric = covariance
                found.append(Slice(point, axes[free], volume - point.value))
                heaviest = max(heaviest, found[-1].log_mass)
            if point.value > mode.value + 12 or (sound and found[-1].log_mass < heaviest - 3.5):
                break
    return found


def sliced(model: Model, start: Fit | None = None) -> tuple[Slice, list[Slice]]:
    """The mode, and the slices. A warm `start` asks for a quick refit, which has none."""
    best, axes = find_mode(model, start)
    slices = [] if start else _slices(model, best)
    lowest = min((one.point for one in slices), key=lambda point: point.value, default=best).copy()
    if (
        lowest.value < best.value - 0.01
        and (better := settle(model, model.descend(lowest, 1e-5))) is not None
    ):
        best, axes = lowest, better  # the sweep came upon a higher peak
        slices = _slices(model, best)
    return Slice(best, axes, -math.inf if slices else 0.0), slices
