"""Summarising the projected draws of one scenario: year by year, and in one row."""

import math
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from estimate.common.arrays import FloatArray
from estimate.common.errors import NoEstimate
from estimate.common.words import probability
from estimate.management.advice import Advice
from estimate.management.forecast import Forecast
from estimate.management.standards import ACCEPTABLE_RISK
from estimate.models.population import Paths
from estimate.numerics.spread import quantiles

# The quantiles over the draws, under the endings that they give to a column's name.
QUANTILES = {"_lower": 0.025, "_q25": 0.25, "": 0.5, "_q75": 0.75, "_upper": 0.975}
# The shares by which the median F may pass a rule's ceiling and still count as within it. A catch that meets
# a target F at the point estimate leaves the draws' median F up to 8% above that target, on SPiCT's
# reference stocks. In any other year the margin only allows for numerical error.
POINT_FORECAST_MARGIN = 0.1
NUMERICAL_MARGIN = 0.001
ROUNDING = 1e-9  # so that rounding cannot put F = Fmsy or B = Bmsy on the wrong side


class ScenarioOutcome(TypedDict):
    """A row of `Projection.scenarios`. Its ratios are medians over the draws."""

    scenario: str
    definition: str
    catch: float  # in the advice year
    F_Fmsy: float  # in the advice year
    final_B_Bmsy: float
    final_p_above_Bmsy: float
    risk: float  # the highest yearly probability of a biomass below the limit, once the advice has acted
    rebuilt_in: float  # the first year in which B ≥ Bmsy is at least as likely as not; NaN if there is none
    p_shortfall: float  # the highest yearly probability that the stock cannot supply the catch
    target_met: bool
    note: str  # why the target is not met
    large_rise: bool


def is_at_or_above_bmsy(b_over_bmsy: FloatArray) -> np.ndarray:
    """Say of each B/Bmsy whether it is at least 1, allowing for rounding."""
    return b_over_bmsy >= 1 - ROUNDING


def is_at_or_below_fmsy(f_over_fmsy: FloatArray) -> np.ndarray:
    """Say of each F/Fmsy whether it is at most 1, allowing for rounding."""
    return f_over_fmsy <= 1 + ROUNDING


def _exceeds_ceiling(yearly: pd.DataFrame, advice: Advice) -> pd.Series:
    """Say of each year whether the median F/Fmsy is above what the rule is meant not to exceed."""
    margin = np.full(len(yearly), NUMERICAL_MARGIN)
    if advice.known.estimate is not None:
        margin[yearly["year"] == advice.year] = POINT_FORECAST_MARGIN
    return yearly["F_Fmsy"] > (1 + margin) * advice.rule.ceiling


def _meets_target(yearly: pd.DataFrame, advice: Advice) -> pd.Series:
    """Say of each year whether the scenario meets its target.

    It does if the stock can supply the catch, F stays within the rule, and the year leaves the biomass above
    the limit. The last condition does not count in the interim, over which the rule has no say.
    """
    falls_short = yearly["p_shortfall"] > ACCEPTABLE_RISK
    risk_at_end_of_year = yearly["p_below_limit"].shift(-1)
    is_too_risky = (risk_at_end_of_year > ACCEPTABLE_RISK) & (yearly["year"] >= advice.year)
    return ~(falls_short | _exceeds_ceiling(yearly, advice) | is_too_risky)


def _in_every_year(values: FloatArray, years: int) -> FloatArray:
    """Add NaN for the last year, to a quantity of the fishing."""
    return np.append(values, np.full(years - len(values), np.nan))


def yearly_table(advice: Advice, forecast: Forecast, paths: Paths) -> pd.DataFrame:
    """Tabulate the quantiles and the probabilities of one scenario, with a row for each year.

    Biomass is that at the start of the year. The last row has only the biomass, and NaN for the fishing.
    """
    b_over_bmsy = forecast.known.over(paths.biomass, "Bmsy")
    f_over_fmsy = forecast.known.over(paths.fishing, "Fmsy")
    # A NaN compares false with every limit, and so would count as meeting the target.
    if any(np.isnan(values).any() for values in (b_over_bmsy, f_over_fmsy, paths.catch)):
        raise NoEstimate(
            "not-converged",
            f"Some of the fit's draws cannot be projected under '{advice.scenario}': they give no finite "
            "biomass or catch. The fit is too poorly determined. Give priors from outside knowledge, or fit "
            "a simpler model.",
        )
    quantities = {
        "biomass": paths.biomass,
        "B_Bmsy": b_over_bmsy,
        "catch": paths.catch,
        "F": paths.fishing,
        "F_Fmsy": f_over_fmsy,
    }
    events = {
        "p_above_Bmsy": is_at_or_above_bmsy(b_over_bmsy),
        "p_below_limit": b_over_bmsy < forecast.outlook.limit,
        "p_below_Fmsy": is_at_or_below_fmsy(f_over_fmsy),
        "p_shortfall": paths.short,
    }
    years = forecast.years
    columns: dict[str, Any] = {
        "scenario": advice.scenario,
        "year": years,
        "period": np.where(years < forecast.advice_year, "interim", "advice"),
    }
    for name, values in quantities.items():
        for ending, quantile in zip(QUANTILES, quantiles(values.T, list(QUANTILES.values())), strict=True):
            columns[name + ending] = _in_every_year(quantile, len(years))
    for name, happens in events.items():
        columns[name] = _in_every_year(happens.mean(axis=1), len(years))
    table = pd.DataFrame(columns)
    return table.assign(target_met=_meets_target(table, advice))


def _why_target_is_missed(advised_years: pd.DataFrame, advice: Advice, risk: float) -> str:
    """Give the gravest reason why a scenario misses its target. The text is empty if it does not."""
    shortfall = advised_years["p_shortfall"]
    if shortfall.max() > ACCEPTABLE_RISK:
        first_year = advised_years["year"][shortfall > ACCEPTABLE_RISK].iloc[0]
        return (
            f"The stock may be unable to supply this from {first_year}: the probability reaches "
            f"{probability(shortfall.max())}."
        )
    overfished_years = advised_years["year"][_exceeds_ceiling(advised_years, advice)]
    if len(overfished_years):
        return f"The median F is above its target in {', '.join(map(str, overfished_years))}."
    if risk > ACCEPTABLE_RISK:
        return f"The probability of a biomass below the limit reaches {probability(risk)}."
    return ""


def scenario_outcome(advice: Advice, yearly: pd.DataFrame) -> ScenarioOutcome:
    """Summarise a scenario's yearly table from the advice year on."""
    advised_years = yearly[yearly["period"] == "advice"]
    first_year = advised_years.iloc[0]
    final_year = advised_years.iloc[-1]
    risk = advised_years["p_below_limit"].iloc[1:].max()  # the first biomass precedes the advice
    rebuilt_years = advised_years["year"][advised_years["p_above_Bmsy"] >= 0.5]
    return ScenarioOutcome(
        scenario=advice.scenario,
        definition=advice.definition,
        catch=advice.catch,
        F_Fmsy=first_year["F_Fmsy"],
        final_B_Bmsy=final_year["B_Bmsy"],
        final_p_above_Bmsy=final_year["p_above_Bmsy"],
        risk=risk,
        rebuilt_in=float(rebuilt_years.iloc[0]) if len(rebuilt_years) else math.nan,
        p_shortfall=advised_years["p_shortfall"].max(),
        target_met=bool(advised_years["target_met"].all()),
        note=_why_target_is_missed(advised_years, advice, risk),
        large_rise=bool(advice.large_rise),
    )
