"""A fishery's history as it would have been without the stress, at the same fishing mortality.

The stock without the stress, B′, starts as the real one, B, and meets the same F and the same process error:

    B′[t+1] = B[t+1] × step(B′[t], F[t], baseline) / step(B[t], F[t], stress[t])

A fit keeps draws of its last biomass only. An index fixes the course of the biomass far better than its
scale, so each draw's B is the estimated course, scaled to end at that draw's own biomass.
"""

from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from estimate.common.arrays import TINY, FloatArray
from estimate.data.stock import Stock
from estimate.papers.impact.modes import PooledModes
from estimate.results.drawn import Parameters
from estimate.results.fit import Fit


class LostHistory(NamedTuple):
    """What the stress has cost a fishery, with 95% intervals."""

    yearly: pd.DataFrame  # biomass is that at the start of the year; the last row has no yield
    totals: pd.DataFrame  # a row for the yield, the last biomass, and the biomass summed over the years


def _course(fit: Fit) -> pd.DataFrame:
    """Return the fitted biomass, the stress and the catch, to the start of the year after the last catch."""
    stock = cast(Stock, fit.data)
    course = fit.trajectory.set_index("year").loc[: stock.last_catch_year + 1]
    reported = pd.Series(stock.catch, stock.years).reindex(course.index)
    return course.assign(catch=reported.fillna(course["F"] * course["biomass"]))


def _losses(baseline: float, fit: Fit, rows: Parameters) -> dict[str, Any]:
    """Step each draw through its history, with the stress and at the baseline.

    Each result has a row for each draw, and a column per year.
    """
    draws = pd.DataFrame({name: values[:, 0] for name, values in rows.items()})
    population = fit.population(draws)
    course = _course(fit)
    biomass = np.outer(course["biomass"] / course["biomass"].iloc[-1], draws["biomass"])
    unstressed = biomass.copy()
    yield_lost = np.zeros((len(biomass) - 1, len(draws)))
    for t, (catch, level) in enumerate(zip(course["catch"][:-1], course["stress"], strict=False)):
        _, _, fishing = population.step(biomass[t], catch, is_catch=True, level=level)
        expected, taken, _ = population.step(biomass[t], fishing, is_catch=False, level=level)
        without_stress, would_take, _ = population.step(
            unstressed[t], fishing, is_catch=False, level=baseline
        )
        unstressed[t + 1] = biomass[t + 1] * without_stress / np.maximum(expected, TINY)
        yield_lost[t] = would_take - taken
    biomass_lost: FloatArray = (unstressed - biomass).T
    return {
        "unstressed_biomass": unstressed.T,
        "biomass_lost": biomass_lost,
        "yield_lost": np.column_stack([yield_lost.T, np.zeros(len(draws))]),
    }


def _yearly_and_total(baseline: float, fit: Fit, rows: Parameters) -> dict[str, Any]:
    """Add to the yearly losses their sums so far, whose last values are the totals."""
    losses = _losses(baseline, fit, rows)
    sums = {f"summed_{name}": losses[name].cumsum(axis=1) for name in ("biomass_lost", "yield_lost")}
    return losses | sums


def lost_history(modes: PooledModes, baseline: float) -> LostHistory:
    """Work out the biomass and the yield that were lost in each year, and in all."""
    table = modes.table(partial(_yearly_and_total, baseline))
    columns = {
        "yield": "summed_yield_lost",
        "last_biomass": "biomass_lost",
        "biomass_years": "summed_biomass_lost",
    }
    last = table.iloc[-1]
    totals = pd.DataFrame(
        [
            {
                "quantity": name,
                "estimate": last[key],
                "lower": last[f"{key}_lower"],
                "upper": last[f"{key}_upper"],
            }
            for name, key in columns.items()
        ]
    )
    course = _course(modes.best).reset_index()[["year", "stress", "biomass", "catch"]]
    yearly = pd.concat([course, table.loc[:, ~table.columns.str.startswith("summed_")]], axis=1)
    last_year_has_no = ["catch", "stress", *yearly.columns[yearly.columns.str.startswith("yield_lost")]]
    yearly.loc[yearly.index[-1], last_year_has_no] = np.nan
    return LostHistory(yearly, totals)
