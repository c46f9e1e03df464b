"""What each catch that a manager might set would do to the stock in one year.

A catch limit is one amount, whatever the stock turns out to be. So every draw takes the same catch here, even
where the rule that gave it is stated as a fishing mortality.
"""

import math
from collections.abc import Sequence
from typing import TypedDict

import numpy as np
import pandas as pd

from estimate.management.advice import Advice
from estimate.management.forecast import Forecast
from estimate.management.outcomes import is_at_or_below_fmsy
from estimate.management.rules.pstar import EVEN_ODDS, overfishing_limits

PSTARS = (0.1, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, EVEN_ODDS)  # councils choose from about this range


class CatchOption(TypedDict):
    """A row of `Projection.catch_options`. Its ratios are medians over the draws, and its changes shares."""

    scenario: str
    catch: float  # in the advice year
    F_Fmsy: float  # in the advice year
    B_Bmsy: float  # at the start of the year after
    biomass_change: float  # of the median B/Bmsy, over the advice year
    advice_change: float  # from the last advice, or else the last catch; NaN if that was zero
    risk: float  # the probability of a biomass below the limit, at the start of the year after


def _change(new: float, old: float) -> float:
    """Return the change as a share of the old value, or NaN if that is zero."""
    return new / old - 1 if old > 0 else math.nan


def catch_option(forecast: Forecast, name: str, catch: float, catch_before: float) -> CatchOption:
    """Take one catch in the advice year. Its change is measured from `catch_before`."""
    paths = forecast.through_advice_year(catch)
    before, after = forecast.known.over(paths.biomass[-2:], "Bmsy")
    return CatchOption(
        scenario=name,
        catch=catch,
        F_Fmsy=float(np.median(forecast.known.over(paths.fishing[-1], "Fmsy"))),
        B_Bmsy=float(np.median(after)),
        biomass_change=_change(float(np.median(after)), float(np.median(before))),
        advice_change=_change(catch, catch_before),
        risk=float(np.mean(after < forecast.outlook.limit)),
    )


def catch_options_table(forecast: Forecast, advices: Sequence[Advice]) -> pd.DataFrame:
    """Tabulate the catch of each scenario."""
    catch_before = advices[0].baseline.catch
    return pd.DataFrame(
        [catch_option(forecast, advice.scenario, advice.catch, catch_before) for advice in advices]
    )


def overfishing_probability(forecast: Forecast, catch: float) -> float:
    """Return the probability that this catch takes F above Fmsy in the advice year."""
    fishing = forecast.through_advice_year(catch).fishing[-1]
    return 1 - float(np.mean(is_at_or_below_fmsy(forecast.known.over(fishing, "Fmsy"))))


def pstar_table(forecast: Forecast) -> pd.DataFrame:
    """Tabulate the catch at each probability of overfishing, and its buffer below the median OFL.

    The table is empty for a deterministic projection, which has no probabilities.
    """
    if forecast.outlook.deterministic:
        return pd.DataFrame()
    catches = np.quantile(overfishing_limits(forecast.known_in_advice_year), PSTARS)
    median_limit = catches[PSTARS.index(EVEN_ODDS)]
    buffers = [-_change(catch, median_limit) + 0.0 for catch in catches]  # adding 0 turns −0 into 0
    return pd.DataFrame({"pstar": PSTARS, "catch": catches, "buffer": buffers})
