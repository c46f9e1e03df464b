"""Reading a table of trips or hauls as a logbook."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from estimate.common.arrays import FloatArray
from estimate.common.caution import Caution
from estimate.common.errors import InputError
from estimate.common.mentions import option
from estimate.common.words import listed
from estimate.data.logbook import MISSING, Factor, Logbook
from estimate.readers.cells.values import Cell, is_missing, text_of, to_number
from estimate.readers.headers import (
    CATCH,
    EFFORT,
    GEAR,
    LABEL,
    VESSEL,
    WEIGHTS,
    is_amount,
    role,
    split_unit,
    tokens,
)
from estimate.readers.logbook_dates import date_column, months, with_plain_dates
from estimate.readers.logbook_rows import of_one_stock, stock_columns
from estimate.readers.reading import Reading
from estimate.readers.roles.stated import as_stated
from estimate.readers.roles.times import year_columns
from estimate.readers.tables.table import Table

_NO_EFFORT_WORDS = frozenset({"id", "no", "nr", "code", "name", "trip"})  # "trip id" is no effort
_DURATION = frozenset({"duration", "soak", "minutes", "duracion", "duracao", "duree", "dauer", "seetage"})
_UNIT = frozenset({"unit", "units", "uom", "unidad", "unidade", "unite", "einheit", "satuan"})
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?", re.ASCII)
_MONTHS_IN = {"month": 1, "quarter": 3}  # the factors that a date gives, where no column has their name
_LEAST_ROWS_PER_YEAR = 2


class Terms(NamedTuple):
    """The columns that the user has named, beside those of the year, the catch and the effort."""

    factors: Sequence[str] = ()
    covariates: Sequence[str] = ()
    vessel: str | None = None

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Terms":
        """Pick the terms out of a command's options. A column that is named twice counts once."""
        factors, covariates = (
            tuple(dict.fromkeys(options.get(name, ()))) for name in ("factors", "covariates")
        )
        return cls(factors, covariates, options.get("vessel"))

    @classmethod
    def are_given(cls, options: Mapping[str, Any]) -> bool:
        """Say whether the options of an assessment ask for trips to be standardised."""
        return any(name in options for name in (*cls._fields, "family"))


def _label_key(cell: Cell) -> str:
    """Return a label in the form in which all its spellings agree."""
    return unicodedata.normalize("NFKC", text_of(cell)).casefold()


def _labels(table: Table, column: int) -> Factor:
    """Read a column as labels, whatever their case. Numbers are labels too, and sort as numbers."""
    cells = table.columns[column]
    spellings: dict[str, str] = {}
    for cell in cells.distinct:
        if not is_missing(cell):
            spellings.setdefault(_label_key(cell), text_of(cell))

    def order(key: str) -> tuple[bool, float, str]:
        number = to_number(key)
        return number is None, number or 0.0, key

    places = {key: place for place, key in enumerate(sorted(spellings, key=order))}
    codes = cells.each(lambda cell: places.get(_label_key(cell), MISSING), int)
    return Factor(codes, tuple(spellings[key] for key in places))


def _is_from_date(table: Table, name: str) -> bool:
    """Say whether a term is the month or the quarter, and no column has that name."""
    return name.casefold() in _MONTHS_IN and not table.has(name)


def _column_of(table: Table, name: str, year: int) -> int:
    """Find the column that a term comes from."""
    if not _is_from_date(table, name):
        return table.find(name)
    return table.find("month") if table.has("month") else date_column(table, year, name)


def _numbers(table: Table, name: str, year: int) -> FloatArray:
    """Read the column of a covariate, or take the month or the quarter from the months or the dates."""
    column = _column_of(table, name, year)
    if _is_from_date(table, name):
        month = table.numbers(column) if table.has("month") else months(table, column)
        return np.ceil(month / _MONTHS_IN[name.casefold()])
    if not table.is_numeric(column):
        raise InputError(f"{table.source}: '{name}' holds no numbers. Give it as {option('factors')}.")
    return table.numbers(column)


def _factor(table: Table, name: str, year: int) -> Factor:
    """Read the column of a factor, or take the month or the quarter from the months or the dates."""
    if not _is_from_date(table, name):
        return _labels(table, table.find(name))
    codes, levels = pd.factorize(_numbers(table, name, year), sort=True)
    return Factor(codes, tuple(f"{level:.0f}" for level in levels))


def _is_clock(table: Table, column: int) -> bool:
    """Say whether a column holds hours and minutes, as in 3:30."""
    sample = table.columns[column].sample
    return bool(sample) and all(_CLOCK.fullmatch(text_of(cell)) for cell in sample)


def _effort(table: Table, column: int) -> FloatArray:
    """Read the effort. Hours and minutes become hours, and any other cell among them counts as empty."""

    def hours(cell: Cell) -> float:
        match = _CLOCK.fullmatch(text_of(cell))
        return (
            sum(int(part or 0) / 60**place for place, part in enumerate(match.groups())) if match else np.nan
        )

    return table.columns[column].each(hours) if _is_clock(table, column) else table.numbers(column)


def _could_be_effort(table: Table, column: int) -> bool:
    """Say whether a column's header and its cells are those of an effort."""
    header = table.headers[column]
    words = set(tokens(header))
    is_named_so = words & _DURATION or (role(header) == "effort" and not words & _NO_EFFORT_WORDS)
    return bool(is_named_so) and (table.is_numeric(column) or _is_clock(table, column))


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
        candidates = [column for column in free if column not in catch and _could_be_effort(table, column)]
        named = [column for column in candidates if EFFORT & set(tokens(table.headers[column]))]
        effort = _one_of(table, named or candidates, "efforts", "effort")
    if not (catch and effort) and not (reading.catch or reading.effort) and with_role("index"):
        return _Amounts(_one_of(table, with_role("index"), "catch rates", "index"), [], is_rate=True)
    if not catch:
        raise InputError(
            f"{table.source} has no column of catch. Name it with {option('catch')}, or a column of rates "
            f"with {option('index')}. The columns are {table.listing}."
        )
    return _Amounts(catch, effort, is_rate=not effort and role(table.headers[catch[0]]) == "index")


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
        if words & VESSEL and words <= VESSEL | LABEL:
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


def _require_one_unit(table: Table, free: Sequence[int]) -> None:
    """Refuse a table whose column of units has several."""
    for column in free:
        words = set(tokens(table.headers[column]))
        if words & _UNIT and words <= _UNIT | CATCH | EFFORT | WEIGHTS:
            units = _labels(table, column).levels
            if len(units) > 1 and any(set(tokens(unit)) & (WEIGHTS | GEAR) for unit in units):
                raise InputError(
                    f"{table.source} has several units in {table.quoted([column])}: {listed(units[:5])}. "
                    "Convert the records to one."
                )


def _notes(table: Table, year: int, amounts: _Amounts, vessel: int | None, used: Sequence[int]) -> list[str]:
    """Say what each column was taken for."""
    what = "catch rate" if amounts.is_rate else "catch"
    total = "the sum of " if len(amounts.catch) > 1 else ""
    parts = [
        f"In the trips, the year is from {table.quoted([year])}",
        f"the {what} is {total}{table.quoted(amounts.catch)}",
    ]
    if amounts.effort:
        parts.append(f"the effort is {table.quoted(amounts.effort)}")
    if vessel is not None:
        parts.append(f"the vessel is {table.quoted([vessel])}")
    notes = [*table.notes, f"{listed(parts)}."]
    if unused := [
        place for place, header in enumerate(table.headers) if header and place not in (*used, vessel)
    ]:
        notes.append(f"Not used: {table.quoted(unused[:20])}{', …' if len(unused) > 20 else ''}.")
    return notes


def _cautions(table: Table, amounts: _Amounts) -> Iterator[Caution]:
    """Warn of a catch that has no effort, and of one that may be a rate already."""
    if not (amounts.effort or amounts.is_rate):
        yield Caution(
            "no-effort",
            "The trips have no effort, so longer trips look like more fish. Name its column with "
            f"{option('effort')}, or a column of rates with {option('index')}.",
        )
    if amounts.effort and role(table.headers[amounts.catch[0]]) == "index":
        yield Caution(
            "rate-over-effort",
            f"{table.quoted(amounts.catch[:1])} looks like a rate, and is divided by the effort again. If it "
            f"is one, name it with {option('index')} alone.",
        )


def roles_in_trips(table: Table, reading: Reading, terms: Terms) -> dict[int, str]:
    """Return what `logbook_from` takes each column for; or, where it would refuse, as much as is known."""
    named = {"vessel": [terms.vessel], "covariate": terms.covariates, "factor": terms.factors}
    named |= {"effort": [reading.effort], "catch": reading.catch, "index": reading.index}
    roles = dict.fromkeys(stock_columns(table, reading.stock_column), "stock")
    with suppress(InputError):
        for kind, names in named.items():
            roles |= {table.find(name): kind for name in names if name and not _is_from_date(table, name)}
        year = _year_column(with_plain_dates(table, reading.year), reading)
        roles[year] = "year"
        taken = [column for column, kind in roles.items() if kind in ("year", "factor", "covariate")]
        free = [column for column in range(len(table.headers)) if column not in taken]
        factor_columns = [column for column in taken if roles[column] == "factor"]
        if (vessel := _vessel_column(table, terms, factor_columns, free)) is not None:
            roles.setdefault(vessel, "vessel")
        amounts = _amounts(table, reading, [column for column in free if column != vessel])
        roles |= dict.fromkeys(amounts.catch, "index" if amounts.is_rate else "catch")
        roles |= dict.fromkeys(amounts.effort, "effort")
    return roles


def logbook_from(table: Table, reading: Reading, terms: Terms) -> Logbook:
    """Give each column its role, and read the records as they stand. None is left out here."""
    names = (*terms.factors, *terms.covariates)
    factor_columns = [table.find(name) for name in terms.factors if not _is_from_date(table, name)]
    named = [table.find(name) for name in names if not _is_from_date(table, name)]
    table = with_plain_dates(of_one_stock(table, reading, named), reading.year)
    year = _year_column(table, reading)
    free = [column for column in range(len(table.headers)) if column not in (year, *named)]
    _require_one_unit(table, free)
    vessel = _vessel_column(table, terms, factor_columns, free)
    amounts = _amounts(table, reading, [column for column in free if column != vessel])
    used = [year, *named, *amounts.catch, *amounts.effort]
    _require_one_role_each(table, used)

    years = np.floor(table.times(year))
    if len(years) < _LEAST_ROWS_PER_YEAR * len(pd.unique(years)):
        raise InputError(
            f"{table.source} has about one row a year. Give a table with a row for each trip or haul."
        )
    used += [_column_of(table, name, year) for name in names]
    catch = np.sum([table.numbers(column) for column in amounts.catch], axis=0)
    header = table.headers[amounts.catch[0]]
    is_weight = bool(WEIGHTS & set(tokens(header)))
    return Logbook(
        name=table.title,
        lines=table.lines,
        year=years,
        catch=catch,
        effort=_effort(table, amounts.effort[0]) if amounts.effort else None,
        factors={name: _factor(table, name, year) for name in terms.factors},
        covariates={name: _numbers(table, name, year) for name in terms.covariates},
        vessels=None if vessel is None else _labels(table, vessel),
        is_count=not (is_weight or amounts.is_rate or (catch % 1 > 0).any()),
        notes=tuple(_notes(table, year, amounts, vessel, used)),
        unit=split_unit(header)[1],
        is_rate=amounts.is_rate,
        cautions=tuple(_cautions(table, amounts)),
    )
