"""Whether fits are of the same observations, as they must be for one to be ranked above another."""

from collections.abc import Mapping
from typing import Any

from estimate.common.words import listed
from estimate.data.identity import Data
from estimate.data.stock import Stock
from estimate.results.fit import Fit


def _observations(data: Data) -> dict[str, Any]:
    """Return what was observed, by its name in a sentence.

    An index's timing, its weight and its standard errors are left out, and so is a stock's stress. They say
    how the observations are modelled, which is what a comparison is about.
    """
    if not isinstance(data, Stock):
        return {"populations": [data.fishing.tolist(), data.stress.tolist(), data.abundance.tolist()]}
    return {
        "catches": list(data.by_year(data.catch).items()),
        "indices": sorted(list(data.by_year(index.values).items()) for index in data.indices),
        "effort": list(data.by_year(data.given_effort).items()),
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
