"""Refits without the last years: Mohn's rho, and the skill of one-year forecasts."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from estimate.common.arrays import FloatArray
from estimate.common.errors import InputError
from estimate.data.stock import Index, Stock
from estimate.inference.refitting import again, failed
from estimate.models.population import HarvestTarget
from estimate.models.stress_history import levels_of
from estimate.models.yearly.series import seen_at
from estimate.numerics.noise import autocorrelated
from estimate.results.final_draws import FinalDraws
from estimate.results.fit import Fit

RATIOS = ("B_Bmsy", "F_Fmsy")
PEEL_DRAWS = 500  # a peel needs only its medians


def last_years(stock: Stock, removed: int) -> dict[str, int]:
    """The last year that each index had `removed` years ago.

    A series that is still running keeps its lead or lag on the catch. One that has ended loses nothing until
    the calendar reaches it.
    """
    present = min(stock.last_catch_year, stock.last_index_year)
    ends = {index.name: int(stock.years[index.values > 0][-1]) for index in stock.indices}
    return {name: max(end, present) - removed for name, end in ends.items()}


def peel(stock: Stock, removed: int) -> Stock:
    """The data as they stood `removed` years ago."""
    ends = last_years(stock, removed)
    is_later = stock.years > stock.last_catch_year - removed
    shorter = replace(
        stock,
        catch=np.where(is_later, np.nan, stock.catch),
        given_effort=None if stock.given_effort is None else np.where(is_later, np.nan, stock.given_effort),
        indices=tuple(
            replace(index, values=np.where(stock.years > ends[index.name], np.nan, index.values))
            for index in stock.indices
        ),
    )
    return shorter.between(None, max(stock.last_catch_year - removed, *ends.values()))


def peeled_fits(fit: Fit, stock: Stock, count: int) -> dict[int, Fit]:
    """The fit of each peel, under the number of years that it leaves out."""
    changes: dict[str, Any] = (
        {"draws": min(fit.settings["draws"], PEEL_DRAWS)} if "draws" in fit.settings else {}
    )
    fits = {}
    for removed in range(1, count + 1):
        try:
            fits[removed] = again(fit, peel(stock, removed), **changes)
        except InputError:
            fits[removed] = failed(stock, fit.given, "No catch or no index is left.")
    return fits


def _against_full(peeled: Fit, name: str, fit: Fit) -> dict[str, Any]:
    """A peel's last value of a ratio, its relative bias, and whether the full fit's interval misses it."""
    years, *full = fit.trajectory_columns("year", name, f"{name}_lower", f"{name}_upper").values()
    is_its_year = years == peeled.value(name, "year")
    if not (peeled.converged and is_its_year.any()):
        return {name: math.nan, f"{name}_bias": math.nan, f"{name}_outside": False}
    value = peeled.value(name)
    estimate, lower, upper = (column[is_its_year][0] for column in full)
    return {
        name: value,
        f"{name}_bias": value / estimate - 1 if estimate > 0 else math.nan,
        f"{name}_outside": bool(value < lower or value > upper),
    }


def _note_on(peeled: Fit) -> str:
    """Why a peel has no estimate, or that a parameter is on its bound."""
    if not peeled.converged:
        return peeled.warnings[0].message
    return "A parameter is on its bound." if any(code == "on-bound" for code, _ in peeled.warnings) else ""


def peel_table(fit: Fit, stock: Stock, peels: Mapping[int, Fit]) -> pd.DataFrame:
    """Each peel's final status against the full fit's for the same year."""
    rows = []
    for removed, peeled in peels.items():
        row: dict[str, Any] = {
            "peel": removed,
            "last_catch": stock.last_catch_year - removed,
            "used": peeled.converged,
        }
        for name in RATIOS:
            row |= _against_full(peeled, name, fit)
        rows.append(row | {"note": _note_on(peeled)})
    return pd.DataFrame(rows)


def _median_growth(fit: Fit, catch: FloatArray, levels: Any) -> FloatArray:
    """For each further year of catch, the median over a fit's draws of the biomass over its last fitted one.

    A pooled fit is carried on in this way, because no one population stands for members of several shapes.
    Any autocorrelated process error goes on at its expected value.
    """
    draws = FinalDraws.of(fit.draws(PEEL_DRAWS))
    start = draws.later_biomass[max(draws.later_biomass)] if draws.later_biomass else draws.biomass
    errors = np.zeros((len(catch), len(draws)))
    if draws.autocorrelation:
        errors = autocorrelated(errors, *draws.autocorrelation)
    paths = fit.population(draws.table).run(
        start, levels, lambda t, *_: HarvestTarget(catch[t]), lambda t, left: left * np.exp(errors[t])
    )
    return np.maximum(np.median(paths.biomass[1:] / start, axis=1), 1e-9)


class CarriedOn(NamedTuple):
    """A peel's biomass in its own years, and then under the catches that were really taken."""

    first_year: int
    log_biomass: FloatArray  # at the start of each year
    log_mean_biomass: FloatArray  # over each year

    def log_seen(self, timing: Any, years: Any) -> FloatArray:
        """The ln B that an index with this timing sees in these years."""
        rows = years - self.first_year
        if timing == "mean":
            return self.log_mean_biomass[rows]
        return seen_at(self.log_biomass[rows], self.log_biomass[rows + 1], timing)


def _carried_on(fit: Fit, stock: Stock, last_year: int) -> CarriedOn:
    """Carry a peel's biomass on to the end of `last_year`."""
    trajectory = fit.trajectory_columns("year", "biomass")
    first_year = int(trajectory["year"][0])
    known = trajectory["biomass"].tolist()
    fitted_years = len(known) - 1
    years = max(last_year + 1 - first_year, fitted_years)
    catch = stock.catch[np.minimum(first_year - stock.years[0] + np.arange(years), stock.fished.stop - 1)]
    levels: Any = [None] * years
    if fit.stress.measured:
        levels = levels_of(stock, fit.settings["stress"], fit.settings["stress_lag"], first_year, years)
        levels = np.where(np.isnan(levels), fit.stress.level, levels)
    if fit.members:
        known += list(known[-1] * _median_growth(fit, catch[fitted_years:], levels[fitted_years:]))
    population = fit.population()
    least = 1e-9 * fit.value("K")
    # Each year that starts at a known biomass needs only its F, so those years are stepped all at once.
    known_years = len(known) - 1
    known_levels = levels[:known_years] if fit.stress.measured else None
    _, _, known_fishing = population.step(np.array(known[:-1]), catch[:known_years], True, known_levels)
    later = population.run(
        known[-1],
        levels[known_years:],
        lambda t, *_: HarvestTarget(catch[known_years + t]),
        lambda _, after: np.maximum(after, least),
    )
    biomass = np.append(known[:-1], later.biomass[:, 0])
    fishing = np.append(known_fishing, later.fishing[:, 0])
    mean = np.where(catch > 0, catch / np.maximum(fishing, 1e-300), np.sqrt(biomass[:-1] * biomass[1:]))
    return CarriedOn(first_year, np.log(biomass), np.log(mean))


def _forecast(fit: Fit, path: CarriedOn, index: Index, past: Any, stock: Stock, year: int) -> float:
    """A peel's forecast of an index in one year. `past` marks the values that the peel has seen."""
    timing = fit.settings.get("timing", {}).get(index.name, 0.0)
    q = fit.value(f"q[{index.name}]") if fit.value(f"q[{index.name}]") > 0 else fit.value("q")
    if fit.members and index.name in set((predicted := fit.predicted).get("series", ())):
        # The medians of q and B do not multiply, so q comes from the last index that the fit predicts.
        last = predicted[(predicted["series"] == index.name) & (predicted["year"] <= year)].iloc[-1]
        q = last["estimate"] / math.exp(path.log_seen(timing, last["year"]))
    elif not q > 0 or fit.goodness["scale"] != "log index":  # the fit's q is that of the effort
        q = math.exp(np.mean(np.log(index.values[past]) - path.log_seen(timing, stock.years[past])))
    return q * math.exp(path.log_seen(timing, year))


def hindcasts(stock: Stock, peels: Mapping[int, Fit]) -> pd.DataFrame:
    """Each peel's forecast of the next year's index values, beside the naive one: the last value seen."""
    rows = []
    for removed, fit in peels.items():
        if not fit.converged:
            continue
        ends = last_years(stock, removed)
        path = _carried_on(fit, stock, max(ends.values()) + 1)
        for index in stock.indices:
            year = ends[index.name] + 1
            past = (index.values > 0) & (stock.years >= path.first_year) & (stock.years < year)
            target = (index.values > 0) & (stock.years == year)
            if past.any() and target.any():
                forecast = _forecast(fit, path, index, past, stock, year)
                rows.append((index.name, year, index.values[target][0], forecast, index.values[past][-1]))
    return pd.DataFrame(rows[::-1], columns=["series", "year", "observed", "forecast", "naive"])


def absolute_errors(points: pd.DataFrame, column: str = "forecast") -> FloatArray:
    """The absolute error of each forecast, on the log scale."""
    return np.abs(np.log(points[column].to_numpy(float) / points["observed"].to_numpy(float)))


def mase(points: pd.DataFrame) -> float:
    """Mean absolute error of the log forecasts, over that of the naive ones on the same points."""
    naive = absolute_errors(points, "naive").sum()
    return float(absolute_errors(points).sum() / naive) if naive > 0 else math.nan
