"""Reading a table of trips or hauls as a logbook."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from estimate.common.arrays import FloatArray
from estimate.common.errors import InputError, unknown
from estimate.common.mentions import option
from estimate.common.words import listed
from estimate.data.logbook import MISSING, Factor, Logbook
from estimate.readers.cells.values import is_date, is_missing, text_of, to_number
from estimate.readers.headers import EFFORT, VESSEL, WEIGHTS, is_amount, role, split_unit, tokens
from estimate.readers.loader import open_source
from estimate.readers.reading import Reading
from estimate.readers.roles.stated import as_stated
from estimate.readers.roles.times import year_columns
from estimate.readers.tables.table import Table

_LABEL_WORDS = frozenset({"id", "no", "nr", "code", "name", "trip"})  # "trip id" is no effort
_MONTHS_IN = {"month": 1, "quarter": 3}  # the factors that a date gives, where no column has their name
_LEAST_ROWS_PER_YEAR = 2


class Terms(NamedTuple):
    """The columns that the user has named, beside those of the year, the catch and the effort."""

    factors: Sequence[str] = ()
    covariates: Sequence[str] = ()
    vessel: str | None = None


def table_of_trips(source: Any, reading: Reading) -> Table:
    """Open a source that holds one table of records."""
    if isinstance(source, list | tuple) and len(source) != 1:
        raise InputError("Give the trips in one table. To fit their index beside the landings, use assess.")
    content = open_source(source, reading)
    if not isinstance(content, list):
        raise InputError(
            f"{content.name} holds a stock's yearly series. Give a table with a row for each trip."
        )
    if len(reading.sheet) > 1:
        raise InputError(f"The trips must be on one sheet. Name only that with {option('sheet')}.")
    return max(content, key=lambda table: len(table.lines))


def _labels(table: Table, column: int) -> Factor:
    """Read a column as labels, whatever their case. Numbers are labels too, and sort as numbers."""
    cells = table.columns[column]
    spellings: dict[str, str] = {}
    for cell in cells.distinct:
        if not is_missing(cell):
            spellings.setdefault(text_of(cell).casefold(), text_of(cell))

    def order(key: str) -> tuple[bool, float, str]:
        number = to_number(key)
        return number is None, number or 0.0, key

    places = {key: place for place, key in enumerate(sorted(spellings, key=order))}
    codes = cells.each(lambda cell: places.get(text_of(cell).casefold(), MISSING), int)
    return Factor(codes, tuple(spellings[key] for key in places))


def _months(table: Table, name: str) -> FloatArray:
    """Work out each record's month, from 1 to 12, from the first column of dates."""
    dated = [
        place
        for place, cells in enumerate(table.columns)
        if role(table.headers[place]) in ("year", None) and any(map(is_date, cells.sample))
    ]
    if not dated:
        raise InputError(
            f"{table.source} has no column '{name}', and no dates to take it from. The columns are "
            f"{table.listing}."
        )
    codes, moments = pd.factorize(table.moments(dated[0]))
    if not len(moments):
        raise InputError(
            f"{table.source}: the day cannot be told from the month in {table.quoted(dated[:1])}. Write the "
            f"dates as 2020-03-31, or add a column '{name}'."
        )
    first_days = (np.floor(moments).astype(int) - 1970).astype("datetime64[Y]")
    lengths = ((first_days + 1).astype("datetime64[D]") - first_days.astype("datetime64[D]")).astype(int)
    days = first_days.astype("datetime64[D]") + np.round(moments % 1 * lengths).astype(int)
    return np.append(days.astype("datetime64[M]").astype(int) % 12 + 1.0, np.nan)[codes]


def _is_from_date(table: Table, name: str) -> bool:
    """Say whether a term is the month or the quarter, and no column has that name."""
    return name.casefold() in _MONTHS_IN and not table.has(name)


def _numbers(table: Table, name: str) -> FloatArray:
    """Read the column of a covariate, or take the month or the quarter from the dates."""
    if _is_from_date(table, name):
        return np.ceil(_months(table, name) / _MONTHS_IN[name.casefold()])
    column = table.find(name)
    if not table.is_numeric(column):
        raise InputError(f"{table.source}: '{name}' holds no numbers. Give it as {option('factors')}.")
    return table.numbers(column)


def _factor(table: Table, name: str) -> Factor:
    """Read the column of a factor, or take the month or the quarter from the dates."""
    if not _is_from_date(table, name):
        return _labels(table, table.find(name))
    codes, levels = pd.factorize(_numbers(table, name), sort=True)
    return Factor(codes, tuple(f"{level:.0f}" for level in levels))


def _one_of(table: Table, columns: Sequence[int], what: str, keyword: str) -> list[int]:
    """Return the candidates for a role, if there is one at most."""
    if len(columns) > 1:
        raise InputError(
            f"{table.source} has several {what}: {table.quoted(columns)}. Choose with {option(keyword)}."
        )
    return list(columns)


class _Amounts(NamedTuple):
    """The columns of the catch, which are summed, and of the effort."""

    catch: list[int]
    effort: list[int]  # empty if there is none
    is_rate: bool


def _amounts(table: Table, reading: Reading, free: Sequence[int]) -> _Amounts:
    """Find the catch and the effort, or else a column that is already a rate."""
    if reading.index:
        if reading.catch or reading.effort or len(reading.index) > 1:
            raise InputError(
                f"{option('index')} names one column of rates, in place of the catch and the effort."
            )
        return _Amounts([table.find(reading.index[0])], [], is_rate=True)
    catch = [table.find(name) for name in reading.catch]
    effort = [table.find(reading.effort)] if reading.effort else []
    numeric = [column for column in free if column not in (*catch, *effort) and table.is_numeric(column)]

    def with_role(kind: str) -> list[int]:
        return [column for column in numeric if role(table.headers[column]) == kind]

    if not catch:
        candidates = with_role("catch") or [column for column in numeric if is_amount(table.headers[column])]
        catch = _one_of(table, candidates, "catches", "catch")
    if not effort and not (catch and role(table.headers[catch[0]]) == "index"):
        candidates = [
            column for column in with_role("effort") if not _LABEL_WORDS & set(tokens(table.headers[column]))
        ]
        named = [column for column in candidates if EFFORT & set(tokens(table.headers[column]))]
        effort = _one_of(table, named or candidates, "efforts", "effort")
    if not (catch and effort) and not (reading.catch or reading.effort) and with_role("index"):
        return _Amounts(_one_of(table, with_role("index"), "catch rates", "index"), [], is_rate=True)
    if not catch:
        raise InputError(
            f"{table.source} has no column of catch. Name it with {option('catch')}, or a column of rates "
            f"with {option('index')}. The columns are {table.listing}."
        )
    return _Amounts(catch, effort, is_rate=role(table.headers[catch[0]]) == "index")


def _of_one_stock(table: Table, reading: Reading, terms_columns: Sequence[int]) -> Table:
    """Keep the records of the stock that is named, where a column names stocks."""
    if reading.stock_column:
        columns = [table.find(reading.stock_column)]
    else:
        every = range(len(table.headers))
        columns = [
            c
            for c in every
            if role(table.headers[c]) == "stock"
            and c not in terms_columns
            and not table.is_numeric(c)
            and tokens(table.headers[c]) != ("name",)
        ]
    if not columns:
        if reading.stock:
            raise InputError(
                f"{table.source} has no column of stocks. Name it with {option('stock_column')}."
            )
        return table
    groups = table.groups(columns[0])
    if not reading.stock:
        if len(groups) > 1:
            raise InputError(
                f"{table.source} holds {len(groups)} stocks in {table.quoted(columns[:1])}. Choose one with "
                f"{option('stock')}."
            )
        return table
    if reading.stock not in groups:
        raise unknown("stock", reading.stock, groups)
    rows = groups[reading.stock]
    return table.take(rows).noted(
        f"{len(rows):,} of {len(table.lines):,} rows are of '{reading.stock}'. A trip that caught none of it "
        "counts only if it has such a row, with a catch of 0."
    )


def _year_column(table: Table, reading: Reading) -> int:
    """Find the column of years or dates."""
    if reading.year:
        return table.find(reading.year)
    columns = year_columns(as_stated(table, Reading()), Reading())
    if not columns:
        raise InputError(
            f"{table.source} has no column of years or dates. Name it with {option('year')}. The columns are "
            f"{table.listing}."
        )
    return columns[0]


def _vessel_column(
    table: Table, terms: Terms, factor_columns: Sequence[int], free: Sequence[int]
) -> int | None:
    """Find the column of vessels: the one that is named, or else by its header, among the factors first."""
    if terms.vessel:
        return table.find(terms.vessel)
    for column in (*factor_columns, *free):
        words = set(tokens(table.headers[column]))
        if words & VESSEL and words <= VESSEL | _LABEL_WORDS | {"number", "num", "key"}:
            return column
    return None


def _require_one_role_each(table: Table, columns: Sequence[int]) -> None:
    """Refuse a column that is named twice."""
    for column in columns:
        if columns.count(column) > 1:
            raise InputError(
                f"{table.quoted([column])} has two roles. The year is always in the model, and each other "
                "column is the catch, the effort, a factor or a covariate."
            )


def _notes(table: Table, year: int, amounts: _Amounts, used: Sequence[int | None]) -> list[str]:
    """Say what each column was taken for."""
    what = "catch rate" if amounts.is_rate else "catch"
    total = "the sum of " if len(amounts.catch) > 1 else ""
    parts = [
        f"The year is from {table.quoted([year])}",
        f"the {what} is {total}{table.quoted(amounts.catch)}",
    ]
    if amounts.effort:
        parts.append(f"the effort is {table.quoted(amounts.effort)}")
    notes = [*table.notes, f"{listed(parts)}."]
    if not (amounts.effort or amounts.is_rate):
        notes.append(
            f"There is no effort, so each record counts as one unit. Name one with {option('effort')}."
        )
    if unused := [column for column in range(len(table.headers)) if column not in used]:
        notes.append(f"Not used: {table.quoted(unused[:20])}{', …' if len(unused) > 20 else ''}.")
    return notes


def logbook_from(table: Table, reading: Reading, terms: Terms) -> Logbook:
    """Give each column its role, and read the records as they stand. None is left out here."""
    factor_columns = [table.find(name) for name in terms.factors if not _is_from_date(table, name)]
    named = [
        *factor_columns,
        *(table.find(name) for name in terms.covariates if not _is_from_date(table, name)),
    ]
    table = _of_one_stock(table, reading, named)
    year = _year_column(table, reading)
    free = [column for column in range(len(table.headers)) if column not in (year, *named)]
    vessel = _vessel_column(table, terms, factor_columns, free)
    amounts = _amounts(table, reading, [column for column in free if column != vessel])
    used = [year, *named, *amounts.catch, *amounts.effort]
    _require_one_role_each(table, used)

    years = np.floor(table.times(year))
    if len(years) < _LEAST_ROWS_PER_YEAR * len(pd.unique(years)):
        raise InputError(
            f"{table.source} has about one row a year. Give a table with a row for each trip or haul."
        )
    catch = np.sum([table.numbers(column) for column in amounts.catch], axis=0)
    header = table.headers[amounts.catch[0]]
    is_weight = bool(WEIGHTS & set(tokens(header)))
    return Logbook(
        name=table.title,
        lines=table.lines,
        year=years,
        catch=catch,
        effort=table.numbers(amounts.effort[0]) if amounts.effort else None,
        factors={name: _factor(table, name) for name in terms.factors},
        covariates={name: _numbers(table, name) for name in terms.covariates},
        vessels=None if vessel is None else _labels(table, vessel),
        is_count=not (is_weight or amounts.is_rate or (catch % 1 > 0).any()),
        notes=tuple(_notes(table, year, amounts, [*used, vessel])),
        unit=split_unit(header)[1],
    )
