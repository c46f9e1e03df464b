"""What has changed in the data since an earlier assessment: values added, revised and removed."""

import math
from typing import NamedTuple, TypedDict

import numpy as np
import pandas as pd

from estimate.data.stock import Index, Stock

ROUNDING = 1e-9  # a smaller relative difference is no revision


class DataChange(TypedDict):
    """A row of the table of changes. A value that one of the assessments lacks is NaN."""

    series: str
    year: int
    change: str  # added, revised or removed
    old: float
    new: float


class Pair(NamedTuple):
    """One index in the two assessments. It is None in the one that lacks it."""

    old: Index | None
    new: Index | None


def paired_indices(old: Stock, new: Stock) -> dict[str, Pair]:
    """Match the indices by name, under their new names. Two lone indices match whatever they are called."""
    if len(old.indices) == len(new.indices) == 1:
        return {new.indices[0].name: Pair(old.indices[0], new.indices[0])}
    unmatched = {index.name.casefold(): index for index in old.indices}
    pairs = {index.name: Pair(unmatched.pop(index.name.casefold(), None), index) for index in new.indices}
    return pairs | {index.name: Pair(index, None) for index in unmatched.values()}


def by_year(stock: Stock, values: object) -> pd.Series:
    """Return the values that a series has, under their years."""
    return pd.Series(math.nan if values is None else values, stock.years, dtype=float).dropna()


def rescaling(old: Stock, new: Stock, pair: Pair) -> float:
    """Return the median factor by which an index has changed in the years that both versions have.

    A standardised index is rescaled each year, and that tells nothing about the stock.
    """
    if pair.old is None or pair.new is None:
        return 1.0
    ratios = (by_year(new, pair.new.values) / by_year(old, pair.old.values)).dropna()
    ratios = ratios[np.isfinite(ratios) & (ratios > 0)]
    return float(ratios.median()) if len(ratios) else 1.0


def _series(old: Stock, new: Stock) -> dict[str, tuple[object, object]]:
    """Pair every yearly series that a fit can depend on."""
    series: dict[str, tuple[object, object]] = {
        "catch": (old.catch, new.catch),
        "CV of the catch": (old.catch_cv, new.catch_cv),
        "effort": (old.given_effort, new.given_effort),
    }
    for name, pair in paired_indices(old, new).items():
        for part, label in (("values", name), ("se", f"SE of {name}"), ("weight", f"weight of {name}")):
            series[label] = (getattr(pair.old, part, None), getattr(pair.new, part, None))
    for name in old.covariates.keys() & new.covariates.keys():
        series[name] = (old.covariates[name], new.covariates[name])
    return series


def data_changes(old: Stock, new: Stock) -> pd.DataFrame:
    """Tabulate every yearly value that differs between the two sets of data."""
    rows = []
    for name, (old_values, new_values) in _series(old, new).items():
        both = pd.DataFrame({"old": by_year(old, old_values), "new": by_year(new, new_values)})
        for year, before, after in both.sort_index().itertuples():
            if math.isnan(before):
                change = "added"
            elif math.isnan(after):
                change = "removed"
            elif math.isclose(before, after, rel_tol=ROUNDING):
                continue
            else:
                change = "revised"
            rows.append(DataChange(series=name, year=int(year), change=change, old=before, new=after))
    return pd.DataFrame(rows, columns=list(DataChange.__annotations__))
