"""What a manager is told of a true stock: the real record so far, and then simulated surveys and catches."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from estimate.arrays import FloatArray
from estimate.data.stock import Index, Stock
from estimate.models.yearly.series import seen_at
from estimate.results.fit import Fit
from estimate.simulation.truths import Truth

CURRENT = 3  # an index that ended more than so many years before the newest does not go on


class Survey(NamedTuple):
    level: float  # ln of what it is expected to show at the fit's last biomass
    sd: float
    timing: float
    last_year: int


def surveys_of(fit: Fit) -> dict[str, Survey]:
    stock, path, found = cast(Stock, fit.data), fit.trajectory, {}
    logs, years = np.log(path["biomass"].to_numpy()), path["year"].to_numpy()
    for index in stock.indices:
        seen = (index.values > 0) & (stock.years >= years[0]) & (stock.years <= years[-1])
        if not seen.any() or stock.years[seen][-1] < stock.last_index_year - CURRENT:
            continue
        timing = fit.settings.get("timing", {}).get(index.name, 0.0)
        timing = 0.5 if timing == "mean" else timing
        gaps = np.log(index.values[seen]) - np.interp(stock.years[seen] + timing, years, logs)
        extra = next(
            (
                v
                for name in (f"observation_variance[{index.name}]", "observation_variance")
                if (v := fit.value(name)) >= 0
            ),
            None,
        )
        own = 0.0 if index.se is None or np.isnan(index.se).all() else float(np.nanmean(index.se**2))
        level = gaps.mean() + np.interp(stock.last_catch_year + 1, years, logs)
        found[index.name] = Survey(
            level, gaps.std() if extra is None else math.sqrt(extra + own), timing, int(stock.years[seen][-1])
        )
    return found


class Logbook:
    """Year t is the t-th after the last real catch. It keeps nothing but what was observed."""

    def __init__(
        self, stock: Stock, surveys: Mapping[str, Survey], truth: Truth, noise: FloatArray, level: float
    ) -> None:
        """`noise` has a row per year, and a column per survey. Any stress stays at `level`."""
        self.surveys, self.truth, self.noise, self.now = surveys, truth, noise, stock.fished.stop
        self.stock, size = stock, self.now + len(noise)

        def longer(values: FloatArray | None, fill: float = math.nan) -> FloatArray | None:
            return None if values is None else np.append(values, np.full(size, fill))[:size]

        self.years, self.catch = stock.years[0] + np.arange(size), cast(FloatArray, longer(stock.catch))
        self.values = {one.name: cast(FloatArray, longer(one.values)) for one in stock.indices}
        self.details = {one.name: (longer(one.se), longer(one.weight, 1.0)) for one in stock.indices}
        self.effort, self.cv = longer(stock.given_effort), longer(stock.catch_cv)
        self.covariates = {
            name: cast(FloatArray, longer(values, level)) for name, values in stock.covariates.items()
        }

    def enter(self, t: int, catch: float, start: float, end: float) -> None:
        """`start` and `end` are the logs of the year's biomass, over that when the loop began."""
        row, (_, kind, size) = self.now + t, self.truth
        self.catch[row] = catch
        for (name, survey), noise in zip(self.surveys.items(), self.noise[t], strict=True):
            if self.years[row] > survey.last_year:
                seen = seen_at(start, end, survey.timing) * (size if kind == "hyperstable" else 1.0)
                seen += (t + 1) * math.log1p(size) if kind == "creep" else 0.0
                self.values[name][row] = math.exp(survey.level + seen + survey.sd * noise)
        if self.effort is not None and len(self.values) == 1:
            self.effort[row] = catch / next(iter(self.values.values()))[row]

    def known(self, caught: int, surveyed: int) -> Stock:
        """The data with so many more years of catches, and of surveys."""
        end = self.now + max(caught, surveyed)

        def cut(values: FloatArray | None) -> FloatArray | None:
            return None if values is None else values[:end]

        indices = tuple(
            Index(
                one.name,
                self.values[one.name][:end],
                cut(self.details[one.name][0]),
                one.timing,
                cut(self.details[one.name][1]),
                one.unit,
            )
            for one in self.stock.indices
        )
        return replace(
            self.stock,
            years=self.years[:end],
            catch=np.where(np.arange(end) < self.now + caught, self.catch[:end], np.nan),
            indices=indices,
            given_effort=cut(self.effort),
            catch_cv=cut(self.cv),
            covariates={name: values[:end] for name, values in self.covariates.items()},
            catch_records=None,
            effort_records=None,
            simulated=True,
        )
