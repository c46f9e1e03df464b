"""Deciding which column of a table is which part of a stock."""

from dataclasses import dataclass, field

import numpy as np

from estimate.data import headers
from estimate.data.cells import is_calendar_year, is_missing, to_time
from estimate.data.headers import role, split_unit, tokens
from estimate.data.reading import Reading
from estimate.data.table import Table
from estimate.errors import InputError


@dataclass
class Columns:
    times: list[int]
    catch: list[int] = field(default_factory=list)
    effort: int | None = None
    indices: list[int] = field(default_factory=list)
    errors: dict[int, int] = field(default_factory=dict)  # a series' column, and that of its CV or SE
    others: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def time_of(self, column: int, table: Table) -> int:
        """The year column of a series: the one named after it (obsI, timeI), or else the nearest."""
        if len(self.times) == 1:
            return self.times[0]

        def tail(position: int) -> str:
            return "".join(tokens(table.headers[position])).removeprefix("obs").removeprefix("time")

        named = [time for time in self.times if tail(time) == tail(column)]
        if self.times[0] < min(self.catch + self.indices):
            return (named or [time for time in self.times if time < column])[-1]
        return (named or [time for time in self.times if time > column] or self.times[-1:])[0]


def year_columns(table: Table, reading: Reading) -> list[int]:
    if reading.year:
        return [table.find(reading.year)]

    def holds(column: int, calendar: bool = True) -> bool:
        filled = [cell for cell in table.columns[column][:200] if not is_missing(cell)]
        good = sum(is_calendar_year(c) if calendar else to_time(c) is not None for c in filled)
        return good > len(filled) / 2

    named = [column for column, header in enumerate(table.headers) if role(header) == "year"]
    found = [c for c in named if holds(c)] or [c for c in named if holds(c, calendar=False)]
    if not found:
        unnamed = [c for c, h in enumerate(table.headers) if role(h) is None or tokens(h) == ("y",)]
        found = [column for column in unnamed if holds(column)][:1]
    return found or named[:1]


def stock_column(table: Table, reading: Reading) -> int | None:
    """The column that names the stock of each row, if there is one."""
    if reading.stock_column:
        return table.find(reading.stock_column)
    named = [column for column, header in enumerate(table.headers) if role(header) == "stock"]
    named = [c for c in named if not table.is_numeric(c) or len(table.groups(c)) < len(table.lines) / 2]
    return max(named, key=lambda column: len(table.groups(column)), default=None)


def _catch(table: Table, found: list[int], notes: list[str]) -> list[int]:
    if len(found) == 1:
        return found
    if not found:
        raise InputError(
            f"{table.source}: no header says which column is the catch. Name it with --catch. "
            f"The columns are {table.quoted(range(len(table.headers)))}."
        )
    for total in found:
        if set(tokens(table.headers[total])) & headers.TOTAL and _adds_up(table, total, found):
            notes.append(
                f"The catch is {table.quoted([total])}, which is the sum of the other catch columns."
            )
            return [total]
    raise InputError(
        f"{table.source} has several catch columns: {table.quoted(found)}. Choose one with --catch, "
        "or repeat --catch to add fleets together."
    )


def _adds_up(table: Table, total: int, columns: list[int]) -> bool:
    parts = [table.numbers(column) for column in columns if column != total]
    whole = np.nan_to_num(table.numbers(total))
    return bool(parts) and np.allclose(np.nansum(parts, axis=0), whole, rtol=0.01)


def _could_be_index(table: Table, column: int) -> bool:
    values = table.numbers(column)
    seen = values[values > 0]
    sentinels = np.unique(values[values < 0])
    return len(np.unique(seen)) > 1 and len(sentinels) <= 1 and not table.is_counter(column)


def _attach_errors(table: Table, columns: Columns, errors: list[int], series: list[int]) -> None:
    """Give each column of CVs or standard errors to the series that it names, or else to its neighbour."""
    for error in errors:
        words = (
            set(tokens(table.headers[error])) - headers.ERROR - {"log", "ln", "std", "dev", "standard", "of"}
        )

        def likeness(column: int, words: set[str] = words) -> tuple[float, bool]:
            own = set(tokens(split_unit(table.headers[column])[0]))
            kind = role(" ".join(sorted(words)))
            return len(words & own) / len(words | own | {""}), kind is not None and kind == role(
                " ".join(own)
            )

        best = max(series, key=likeness)
        tied = [column for column in series if likeness(column) == likeness(best)]
        owner = max((column for column in tied if column < error), default=tied[0])
        if words and not any(likeness(owner)) and owner != error - 1:
            raise InputError(
                f"{table.source}: {table.quoted([error])} looks like a CV or standard error, but of no "
                "series here. Attach it with --se INDEX=COLUMN, or name the indices with --index."
            )
        if owner in columns.errors:
            columns.notes.append(f"{table.quoted([error])} is a second measure of error, and is not used.")
        elif owner in columns.indices or [owner] == columns.catch:
            columns.errors[owner] = error


def assign(table: Table, reading: Reading, needs_index: bool = True) -> Columns:
    columns = Columns(year_columns(table, reading))
    if not columns.times:
        raise InputError(
            f"{table.source}: no column holds years. Name it with --year; for an experiment, name --fishing "
            f"and --abundance. The columns are {table.quoted(range(len(table.headers)))}."
        )
    columns.catch = [table.find(name) for name in reading.catch]
    columns.indices = [table.find(name) for name in reading.index]
    columns.effort = table.find(reading.effort) if reading.effort else None
    columns.errors = {table.find(name): table.find(error) for name, error in reading.se.items()}
    stress = [table.find(reading.stress)] if reading.stress and reading.stress != "catch" else []
    taken = [*columns.times, *columns.catch, *columns.indices, columns.effort, *columns.errors.values()]
    for column in taken:
        if column is not None and taken.count(column) > 1:
            raise InputError(f"{table.source}: {table.quoted([column])} is given two jobs. Name it once.")
    taken += [*stress, stock_column(table, reading)]
    free = [c for c, cells in enumerate(table.columns) if c not in taken and not all(map(is_missing, cells))]

    def named(kind: str | None) -> list[int]:
        found = [column for column in free if role(table.headers[column]) == kind]
        # pandas heads its row numbers "index"; and a column of words may be headed "survey".
        numbering = [
            c for c in found if table.headers[c].lower() in ("index", "idx", "i") and table.is_counter(c)
        ]
        return [c for c in found if table.is_numeric(c) and c not in numbering]

    worded = [column for column in free if role(table.headers[column]) == "catch"]
    totals = [c for c in named(None) if set(tokens(table.headers[c])) & headers.TOTAL]
    columns.catch = columns.catch or _catch(table, named("catch") or worded or totals, columns.notes)
    local = [c for c in named(None) if table.headers[c] and c not in columns.catch]
    efforts = named("effort")
    if not reading.index:
        columns.indices = named("index")
        if columns.indices or efforts or columns.effort is not None:
            local = [column for column in local if headers.is_code(table.headers[column])]
        if not _adds_up(table, columns.catch[0], local):
            guessed = [column for column in local if _could_be_index(table, column)]
            columns.indices = sorted(columns.indices + guessed)
            if guessed:
                columns.notes.append(
                    f"Taken as indices by their values: {table.quoted(guessed)}; see --index."
                )
    if columns.effort is None and len(efforts) > 1 and not columns.indices:
        raise InputError(
            f"{table.source} has several efforts: {table.quoted(efforts)}. Choose with --effort."
        )
    if columns.effort is None and len(efforts) == 1:
        columns.effort = efforts[0]
    if needs_index and not columns.indices and columns.effort is None:
        raise InputError(
            f"{table.source} has a catch, and no index of abundance and no effort. Name one with --index or "
            f"--effort, or give the file that holds it too. The columns are "
            f"{table.quoted(range(len(table.headers)))}."
        )
    if stray := [column for column in columns.errors if column not in columns.indices]:
        raise InputError(f"--se names {table.quoted(stray)}, which is not an index. Add it with --index.")
    errors = [column for column in free if role(table.headers[column]) == "error"]
    series = sorted({*columns.catch, *columns.indices, *local, *efforts, *named("index"), *named("catch")})
    _attach_errors(table, columns, errors, series)
    used = {*columns.catch, *columns.indices, columns.effort, *errors}
    columns.others = stress + [c for c in free if c not in used and table.headers[c]]
    return columns
