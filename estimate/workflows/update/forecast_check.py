"""How the new index values compare with what the earlier fit would have forecast.

The fit is carried on under the catches that were really taken, so a value cannot miss its interval merely
because the fishery ignored the advice. For an index at time t,

    ln(index) = the fit's last prediction of it + ln(B[t] / B[then]) + sd × z

B is each draw's biomass, z is standard normal, and sd is that of the last prediction. It holds the error of
the observation and the uncertainty of the stock's last level.
"""

import math
from typing import NamedTuple, TypedDict, cast

import numpy as np
import pandas as pd
from scipy.special import ndtri

from estimate.common.arrays import TINY, FloatArray
from estimate.common.streams import OBSERVATION_ERROR_STREAM
from estimate.data.stock import Index, Stock
from estimate.management.forecast import Forecast
from estimate.management.outlook import LONGEST_DELAY, Outlook
from estimate.results.fit import Fit
from estimate.simulation.surveys import index_timing
from estimate.workflows.update.pairing import paired_indices, rescaling

INTERVAL = (0.025, 0.975)


class ForecastRow(TypedDict):
    """A new value of an index, beside its forecast and 95% prediction interval on the index's new scale."""

    series: str
    year: int
    observed: float
    forecast: float
    lower: float
    upper: float
    outside: bool


class Prediction(NamedTuple):
    """What a fit predicts of an index in one year, on the log scale."""

    year: int
    mean: float
    sd: float


def _last_prediction(fit: Fit, name: str, latest_year: int) -> Prediction | None:
    """Return the fit's prediction of an index for this year, or else for the last year that has one.

    A fit with no process error makes no such predictions, so its last fitted value and its residuals serve.
    """
    predicted = fit.predicted
    if len(predicted):
        rows = predicted[(predicted["series"] == name) & (predicted["year"] <= latest_year)].dropna()
        if len(rows):
            last = rows.iloc[-1]
            sd = math.log(last["upper"] / last["lower"]) / (2 * ndtri(INTERVAL[1]))
            return Prediction(int(last["year"]), math.log(last["estimate"]), sd)
    if fit.goodness.get("scale") != "log index":
        return None
    rows = fit.residuals[fit.residuals["series"] == name]
    if len(rows) < 2:
        return None
    sd = float(np.sqrt(np.mean(rows["residual"] ** 2)))
    return Prediction(int(rows["year"].iloc[-1]), math.log(rows["fitted"].iloc[-1]), sd)


class BiomassPaths(NamedTuple):
    """ln B at the start of each year: the fit's estimate until its data end, and then each draw's own."""

    years: FloatArray
    log_biomass: FloatArray  # with a row for each year and a column for each draw

    def at(self, time: float) -> FloatArray:
        """Return each draw's ln B at a time in decimal years."""
        row = int(np.clip(math.floor(time) - self.years[0], 0, len(self.years) - 2))
        share = time - self.years[row]
        return (1 - share) * self.log_biomass[row] + share * self.log_biomass[row + 1]


def _carried_on(fit: Fit, new: Stock) -> BiomassPaths:
    """Fish the fit's draws with the new catches. Where the indices outlast those, the last one goes on."""
    old = cast(Stock, fit.data)
    first_year = old.last_catch_year + 1
    years = np.arange(first_year, max(new.last_index_year, first_year) + 1)[:LONGEST_DELAY]
    known_catches = new.by_year(new.catch)
    catches = known_catches.reindex(years, method="ffill")
    outlook = Outlook(horizon=1, advice_year=int(years[-1]) + 1, interim_catch=tuple(catches))
    with np.errstate(all="ignore"):
        paths = Forecast(fit, old, outlook, fit.settings["seed"]).through_advice_year(0.0)
    future = np.log(np.maximum(paths.biomass[:-1], TINY))
    history = fit.trajectory.set_index("year")["biomass"].loc[:first_year]
    # Each draw has the estimate's history, moved to meet its own last biomass.
    past = np.log(history / history.iloc[-1]).to_numpy()[:-1, None] + future[0]
    return BiomassPaths(np.arange(history.index[0], years[-1] + 2), np.vstack([past, future]))


def _rows_of_index(
    fit: Fit, paths: BiomassPaths, old_index: Index, name: str, values: pd.Series, factor: float
) -> list[ForecastRow]:
    """Forecast the new `values` of one index, which has been rescaled by this factor."""
    rng = np.random.default_rng([fit.settings["seed"], OBSERVATION_ERROR_STREAM])
    timing = old_index.timing or index_timing(fit, old_index)
    rows = []
    for year, observed in zip(values.index.tolist(), values, strict=True):
        last = _last_prediction(fit, old_index.name, year)
        if last is None or year >= paths.years[-1]:
            continue
        growth = paths.at(year + timing) - paths.at(last.year + timing)
        draws = last.mean + growth + last.sd * rng.standard_normal(len(growth))
        lower, median, upper = factor * np.exp(np.quantile(draws, [INTERVAL[0], 0.5, INTERVAL[1]]))
        rows.append(
            ForecastRow(
                series=name,
                year=year,
                observed=observed,
                forecast=median,
                lower=lower,
                upper=upper,
                outside=not lower <= observed <= upper,
            )
        )
    return rows


def forecast_check(fit: Fit, new: Stock) -> pd.DataFrame:
    """Set each index value that the earlier fit had not seen beside its forecast.

    The table is empty if that fit has no dynamics to forecast with.
    """
    rows = []
    if fit.converged and fit.has_dynamics:
        old = cast(Stock, fit.data)
        paths = _carried_on(fit, new)
        for name, pair in paired_indices(old, new).items():
            if pair.old and pair.new:
                values = new.by_year(pair.new.values)
                later = values[(values.index > old.by_year(pair.old.values).index[-1]) & (values > 0)]
                rows += _rows_of_index(fit, paths, pair.old, name, later, rescaling(old, new, pair))
    return pd.DataFrame(rows, columns=list(ForecastRow.__annotations__))
