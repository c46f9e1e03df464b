"""CPUE on effort (Wang & Wang, eq. 4), or log CPUE for Fox. A baseline that is known to overstate MSY."""

import numpy as np

from estimate.data.stock import Stock
from estimate.errors import InputError
from estimate.estimators import cautions
from estimate.estimators.regression import rates
from estimate.estimators.result import Caution, Fit
from estimate.estimators.settings import Settings
from estimate.estimators.summary import used
from estimate.estimators.uncertainty import estimates

HONOURS = ("model",)
BIASED = Caution(
    "equilibrium-assumed",
    "This method assumes that the stock was in equilibrium every year. It overstates MSY for a declining "
    "stock and cannot give r or K. Do not set catches from it; use --method state-space.",
)


def estimate(stock: Stock, settings: Settings, start: Fit | None = None) -> Fit:
    if settings.model == "pella-tomlinson":
        raise InputError(
            "--method equilibrium fits --model schaefer or fox. Use --method nls for pella-tomlinson."
        )
    data, fox = rates(stock), settings.model == "fox"
    terms = {"intercept": 1.0, "effort": data.effort}
    regression = data.regress(np.log(data.cpue) if fox else data.cpue, terms, "log CPUE" if fox else "CPUE")
    regression.require_signs({"effort": -1} if fox else {"intercept": 1, "effort": -1}, "Try --method nls.")
    intercept, slope = regression.points.values()
    effort, cpue = (-1 / slope, np.exp(intercept - 1)) if fox else (-intercept / (2 * slope), intercept / 2)
    years = regression.record["residuals"]["year"]
    last = years[-1] - data.years[0]
    status = estimates(
        {"B_Bmsy": data.cpue[last] / cpue, "F_Fmsy": data.effort[last] / effort}, regression.spread
    )
    record = {
        "settings": used(settings, ()),
        "reference_points": estimates({"MSY": effort * cpue, "Emsy": effort}, regression.spread),
        "status": {name: row | {"year": int(years[-1])} for name, row in status.items()},
        "warnings": [
            BIASED,
            *data.notes,
            *regression.weak_terms("effort"),
            *cautions.few_years(len(years), len(years), 2),
        ],
    }
    return Fit(stock, True, regression.record | record)
