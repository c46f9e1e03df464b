"""Refits of a growing series, as a closed loop needs them: each starts from the last and gives draws."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from estimate.arrays import FloatArray
from estimate.data.stock import Stock
from estimate.errors import NoEstimate
from estimate.inference.laplace.draws import shared_out
from estimate.inference.laplace.mode import find_mode
from estimate.models.model import LOOSE, Point
from estimate.models.settings import Settings
from estimate.models.yearly.compiled import CompiledModel

DRAWS, REACH = 200, 1e-3
Draws = dict[str, FloatArray]
Members = Callable[[Stock, Settings], list[tuple[float, Settings]]]


@cache
def _scores(columns: int) -> FloatArray:
    """The same normal scores for every fit, in opposite pairs, so that advice has no noise of its own."""
    half = np.random.default_rng(0).standard_normal((DRAWS // 2, columns))
    half /= np.sqrt((half**2).mean(axis=0))
    return np.stack([half, -half], axis=1).reshape(DRAWS, columns)


def _draws(model: CompiledModel, point: Point, axes: FloatArray, count: int) -> Draws:
    """From the normal approximation at the mode."""
    values, x, variance, _, _ = model.modes(np.vstack([point.u, point.u + REACH * axes]), point.x)
    named, last = model.named(values), model.history.fished
    logs = np.log(
        [
            named["r"],
            named["K"],
            named["n"],
            named["K"] * np.exp(x[:, last]),
            named["K"] * np.exp(x[:, last - 1]),
        ]
    )
    rows, scores = np.vstack([logs, named["g"]]).T, _scores(len(values))[:count]
    drawn = (rows[0] + scores[:, 1:] @ (rows[1:] - rows[0]) / REACH).T
    drawn[3:5] += math.sqrt(variance[last]) * scores[:, 0]
    r, K, n, biomass, before = np.exp(drawn[:5])
    return {
        "r": r,
        "K": K,
        "n": n,
        "g": drawn[5],
        "biomass": biomass,
        "F": model.series.catch[last - 1] / before,
    }


class Tracker:
    def __init__(self, members: Members, weigh: Callable[[FloatArray, FloatArray], FloatArray]) -> None:
        """`weigh` makes the members' weights of their prior chances and log evidence."""
        self.members, self.weigh, self.points = members, weigh, dict[int, Point]()

    def _mode(self, place: int, model: CompiledModel) -> tuple[Point, FloatArray, float]:
        if (last := self.points.pop(place, None)) and len(last.u) == len(model.priors):
            point = Point(
                last.u,
                np.append(last.x, np.full(model.history.years + 1 - len(last.x), last.x[-1])),
                last.metric,
            )
            if math.isfinite(model.descend(point, 1e-3).value):
                axes, volume = model.normal(point, LOOSE)
                if math.isfinite(volume):
                    point.metric = axes.T @ axes
                    return point, axes[model.free], volume
        point, axes = find_mode(model)
        return point, axes, np.linalg.slogdet(axes[:, model.free])[1]

    def __call__(self, stock: Stock, settings: Settings) -> tuple[Draws, CompiledModel]:
        solved = []
        for place, (chance, own) in enumerate(self.members(stock, settings)):
            model = CompiledModel(stock, own)
            try:
                self.points[place], axes, volume = self._mode(place, model)
            except NoEstimate:
                continue
            solved.append((model, self.points[place], axes, chance, volume - self.points[place].value))
        if not solved:
            raise NoEstimate("not-converged", "The posterior has no clear peak.")
        weights = self.weigh(*np.array([one[3:] for one in solved]).T)
        parts = [
            _draws(*one[:3], 2 * pairs)
            for one, pairs in zip(solved, shared_out(DRAWS // 2, weights), strict=True)
        ]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}, solved[0][0]
