"""Matching the indices of two sets of data, which may have been renamed or rescaled in between."""

import math
from typing import NamedTuple

import numpy as np

from estimate.data.stock import Index, Stock

FEWEST_SHARED_YEARS = 3
SAME_SERIES = 0.05  # the median size of the log ratios about their median, below which two series are one


class Pair(NamedTuple):
    """One index in the two assessments. It is None in the one that lacks it."""

    old: Index | None
    new: Index | None


def _log_ratios(old: Stock, new: Stock, old_index: Index, new_index: Index) -> np.ndarray:
    """Return ln(new / old) in each year that both versions of an index have."""
    ratios = (new.by_year(new_index.values) / old.by_year(old_index.values)).to_numpy()
    return np.log(ratios[np.isfinite(ratios) & (ratios > 0)])


def _difference(old: Stock, new: Stock, old_index: Index, new_index: Index) -> float:
    """Measure how far two series differ, beyond a common factor."""
    ratios = _log_ratios(old, new, old_index, new_index)
    if len(ratios) < FEWEST_SHARED_YEARS:
        return math.inf
    return float(np.median(np.abs(ratios - np.median(ratios))))


def paired_indices(old: Stock, new: Stock) -> dict[str, Pair]:
    """Match the indices by name, and then by their values. Each pair goes under its latest name."""
    unmatched = {index.name.casefold(): index for index in old.indices}
    by_name = [unmatched.pop(index.name.casefold(), None) for index in new.indices]
    pairs = {}
    for index, match in zip(new.indices, by_name, strict=True):
        differences = {key: _difference(old, new, other, index) for key, other in unmatched.items()}
        if match is None and min(differences.values(), default=math.inf) < SAME_SERIES:
            match = unmatched.pop(min(differences, key=lambda key: differences[key]))
        pairs[index.name] = Pair(match, index)
    return pairs | {index.name: Pair(index, None) for index in unmatched.values()}


def rescaling(old: Stock, new: Stock, pair: Pair) -> float:
    """Return the median factor by which an index has changed in the years that both versions have.

    A standardised index is rescaled each year, and that tells nothing about the stock.
    """
    if pair.old is None or pair.new is None:
        return 1.0
    ratios = _log_ratios(old, new, pair.old, pair.new)
    return math.exp(np.median(ratios)) if len(ratios) else 1.0
