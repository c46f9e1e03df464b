"""Whether fits are of the same observations, as they must be for one to be ranked above another."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from estimate.common.arrays import FloatArray
from estimate.common.words import listed
from estimate.data.identity import Data
from estimate.data.stock import Stock
from estimate.results.fit import Fit


def _by_year(stock: Stock, values: FloatArray | None) -> list[tuple[int, float]]:
    """List the years of a series that have a value, each with that value."""
    if values is None:
        return []
    is_known = np.isfinite(values)
    return list(zip(stock.years[is_known].tolist(), values[is_known].tolist(), strict=True))


def _observations(data: Data) -> dict[str, Any]:
    """Return what was observed, by its name in a sentence.

    An index's timing, its weight and its standard errors are left out, and so is a stock's stress. They say
    how the observations are modelled, which is what a comparison is about.
    """
    if not isinstance(data, Stock):
        return {"populations": [data.fishing.tolist(), data.stress.tolist(), data.abundance.tolist()]}
    return {
        "catches": _by_year(data, data.catch),
        "indices": sorted(_by_year(data, index.values) for index in data.indices),
        "effort": _by_year(data, data.given_effort),
    }


def difference_in_data(fits: Mapping[str, Fit]) -> str:
    """Say how the first fit's data differ from those of another. The text is empty if all are the same."""
    (first_label, first), *others = fits.items()
    ours = _observations(first.data)
    for label, fit in others:
        theirs = _observations(fit.data)
        if ours.keys() != theirs.keys():
            return f"Of '{first_label}' and '{label}', one is of a stock and the other of an experiment."
        if parts := [name for name in ours if ours[name] != theirs[name]]:
            return f"'{first_label}' and '{label}' differ in their {listed(parts)}."
    return ""
