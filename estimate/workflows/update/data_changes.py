"""What has changed in the data since an earlier assessment: values added, revised and removed."""

import math
from typing import TypedDict

import pandas as pd

from estimate.data.records import SLACK, Records
from estimate.data.stock import Index, Stock
from estimate.workflows.update.pairing import paired_indices

SAME_VALUE = 1e-9  # a smaller relative difference is no revision


class DataChange(TypedDict):
    """A row of the table of changes. A value that one of the assessments lacks is NaN."""

    series: str
    year: int
    time: float  # as a decimal year, where the series has several values in a year; otherwise NaN
    change: str  # added, revised or removed
    old: float
    new: float


def _values(stock: Stock, yearly: object, records: Records | None) -> pd.Series:
    """Return a series under its years, or under its times if it has several values in a year."""
    if records and records.several_a_year:
        return pd.Series(records.value, records.start.round(4))
    return stock.by_year(yearly)


def _of_stock(stock: Stock) -> dict[str, pd.Series]:
    """Return the series that are not indices. Only the weights that are not 1 are listed."""
    catches = stock.catches()
    factors = pd.Series(catches.factor, catches.start.round(4))
    return {
        "catch": _values(stock, stock.catch, catches),
        "CV of the catch": stock.by_year(stock.catch_cv),
        "SD factor of the catch": factors[(factors != 1) & (stock.catch_cv is None)],
        "effort": _values(stock, stock.given_effort, stock.efforts()),
    }


def _of_index(stock: Stock, name: str, index: Index | None) -> dict[str, pd.Series]:
    """Return the values of an index, and their errors and weights. All are empty if the stock lacks it."""
    return {
        name: _values(stock, index and index.values, index.observations(stock.years) if index else None),
        f"SE of {name}": stock.by_year(index and index.se),
        f"weight of {name}": stock.by_year(index and index.weight),
    }


def data_changes(old: Stock, new: Stock) -> pd.DataFrame:
    """Tabulate every value that differs between the two sets of data."""
    before, after = _of_stock(old), _of_stock(new)
    for name, pair in paired_indices(old, new).items():
        before |= _of_index(old, name, pair.old)
        after |= _of_index(new, name, pair.new)
    for name in new.covariates:
        if name in old.covariates and name not in before:
            before[name] = old.by_year(old.covariates[name])
            after[name] = new.by_year(new.covariates[name])

    rows = []
    for name in before:
        both = pd.DataFrame({"old": before[name], "new": after[name]}).sort_index()
        is_seasonal = any(time % 1 for time in both.index)
        for time, old_value, new_value in both.itertuples():
            if math.isnan(old_value):
                change = "added"
            elif math.isnan(new_value):
                change = "removed"
            elif math.isclose(old_value, new_value, rel_tol=SAME_VALUE):
                continue
            else:
                change = "revised"
            row = DataChange(
                series=name,
                year=math.floor(time + SLACK),
                time=time if is_seasonal else math.nan,
                change=change,
                old=old_value,
                new=new_value,
            )
            rows.append(row)
    return pd.DataFrame(rows, columns=list(DataChange.__annotations__))
