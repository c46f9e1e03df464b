"""Wang & Wang's eq. 7: U = A + B·ln(B[t]/B[t+1]) + C·X, where biomass is the mean CPUE of two years."""

import numpy as np

from estimate.data.stock import Stock
from estimate.inference.regression.common import dynamic_fit, dynamic_method, rates
from estimate.models.settings import Settings
from estimate.results.fit import Fit


def estimate(stock: Stock, settings: Settings, start: Fit | None = None) -> Fit:
    data = rates(stock)
    before, now, after = data.cpue[:-2], data.cpue[1:-1], data.cpue[2:]
    terms = {"A": 1.0, "B": np.log((before + now) / (now + after)), "C": data.effort[1:-1]}
    regression = data.regress(now, terms, "CPUE", slice(1, -1))
    signs = {"A": 1, "B": 1, "C": -1}
    return dynamic_fit(
        stock, settings, data, regression, signs, lambda A, B, C: {"r": A / B, "K": -A * B / C, "q": -C / B}
    )


METHOD = dynamic_method(
    "Wang & Wang's regression",
    estimate,
    1,
    "U[t] = A + B·ln((U[t−1] + U[t])/(U[t] + U[t+1])) + C·E[t]",
    "r = A/B,  q = −C/B,  K = −A·B/C",
)
