"""The Kobe II strategy matrices: the probabilities of F ≤ Fmsy and of B ≥ Bmsy under constant catches."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from estimate.management.forecast import Forecast
from estimate.management.outcomes import is_at_or_above_bmsy, is_at_or_below_fmsy
from estimate.management.rules.constant import Constant

REACH = 1.2  # the catches run to this multiple of the last catch or of MSY, whichever is larger
MOST_STEPS = 12  # from zero to the largest catch, so that a matrix fits on a page
ROUND_STEPS = (1, 2, 2.5, 5, 10)  # each times a power of ten


def _usual_catches(forecast: Forecast) -> tuple[float, ...]:
    """Choose evenly spaced round catches, from zero to past both the last catch and MSY."""
    median_msy = float(np.median(forecast.known.points["MSY"]))
    largest = REACH * max(forecast.known.last_catch, median_msy)
    if largest == 0:  # the fishery is closed, and stress leaves no MSY
        largest = float(np.nanmax(forecast.stock.catch))
    power_of_ten = 10.0 ** math.floor(math.log10(largest / MOST_STEPS))
    step = next(size * power_of_ten for size in ROUND_STEPS if MOST_STEPS * size * power_of_ten >= largest)
    # Rounding to six digits turns 0.30000000000000004 into 0.3.
    return tuple(float(f"{step * count:.6g}") for count in range(math.ceil(largest / step) + 1))


def kobe_catches(forecast: Forecast) -> tuple[float, ...]:
    """Return the catches to compare, in order: the user's, with shares as amounts, or else the usual."""
    amounts = {
        float(f"{float(catch[:-1]) / 100 * forecast.known.last_catch:.12g}")
        if isinstance(catch, str)
        else catch
        for catch in forecast.outlook.catches
    }
    return tuple(sorted(amounts)) or _usual_catches(forecast)


def _rows_of_catch(forecast: Forecast, catch: float) -> pd.DataFrame:
    """Project one constant catch, and return its probabilities in each year of advice."""
    paths = forecast.run(Constant("", is_catch=True, value=catch))
    # A catch that the stock cannot supply counts as overfishing, whatever F took what was left.
    is_not_overfishing = is_at_or_below_fmsy(forecast.known.over(paths.fishing, "Fmsy")) & ~paths.short
    is_not_overfished = is_at_or_above_bmsy(forecast.known.over(paths.biomass[1:], "Bmsy"))
    events = {
        "p_below_Fmsy": is_not_overfishing,
        "p_above_Bmsy": is_not_overfished,
        "p_both": is_not_overfishing & is_not_overfished,
        "p_shortfall": paths.short,
    }
    first = forecast.interim_years
    probabilities = {name: happens[first:].mean(axis=1) for name, happens in events.items()}
    return pd.DataFrame({"catch": catch, "year": forecast.years[first:-1], **probabilities})


def kobe_table(forecast: Forecast, catches: tuple[float, ...]) -> pd.DataFrame:
    """Tabulate the matrices, with a row for each catch and year.

    F is that of the year and B is that at its end, as in the fit's status.
    """
    return pd.concat([_rows_of_catch(forecast, catch) for catch in catches], ignore_index=True)


def pooled_kobe_table(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Pool the matrices of several runs, which have the same catches and years, with equal weights."""
    return pd.concat(tables).groupby(["catch", "year"], as_index=False).mean()
