"""Named columns of cells that remember where in the file they stand."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from estimate.common.arrays import FloatArray, IntArray
from estimate.common.errors import InputError, unknown
from estimate.common.mentions import option
from estimate.data import limits
from estimate.readers.cells.column import Column
from estimate.readers.cells.values import (
    Cell,
    decimal_evidence,
    is_date,
    is_missing,
    is_number,
    text_of,
    to_number,
    to_time,
)
from estimate.readers.headers import split_unit
from estimate.readers.statements import Role


@dataclass(frozen=True, eq=False)
class Table:
    source: str
    headers: list[str]
    columns: list[Column]
    lines: IntArray  # each row's number in the file
    decimal: str | None  # the mark of the table as a whole, if it shows one
    forced: bool = False  # the user named that mark
    across: bool = False  # the file has the table on its side
    simulated: bool = False
    notes: tuple[str, ...] = ()
    stated: Mapping[int, Role] = field(default_factory=dict)  # the roles that the user has given its columns
    # What a column holds where that is known apart from its header, as for the series of a long table.
    implied: Mapping[int, str] = field(default_factory=dict)

    def where(self, row: int, column: int) -> str:
        down, along = ("column", "row") if self.across else ("row", "column")
        return f"{self.source}, {down} {self.lines[row]}, {along} '{self.headers[column]}'"

    def quoted(self, columns: Sequence[int]) -> str:
        return ", ".join(f"'{self.headers[column]}'" for column in columns)

    @property
    def listing(self) -> str:
        return self.quoted(range(min(len(self.headers), 40))) + (", …" if len(self.headers) > 40 else "")

    @property
    def title(self) -> str:
        """The name of the sheet, or of the file without its ending."""
        return re.sub(r"^.*, (?:sheet|table) '(.*)'$|\.\w+$", r"\1", self.source)

    def has(self, name: str) -> bool:
        return any(
            split_unit(name.strip())[0].casefold() == split_unit(h)[0].casefold() for h in self.headers
        )

    def find(self, name: str) -> int:
        """The column with this header, with or without its case and unit; or with this number."""
        for spelling in (str, str.casefold, lambda text: split_unit(text)[0].casefold()):
            found = [c for c, header in enumerate(self.headers) if spelling(header) == spelling(name.strip())]
            if len(found) == 1:
                return found[0]
            if found:
                numbers = " or ".join(str(column + 1) for column in found)
                raise InputError(f"{self.source} has several columns '{name}'. Give its number: {numbers}.")
        if name.isdecimal() and 1 <= int(name) <= len(self.headers):
            return int(name) - 1
        raise unknown(f"column of {self.source}:", name, self.headers)

    def name_of(self, column: int) -> str:
        """The name by which `find` gives a column: its header, or its number if that is empty or shared."""
        header = self.headers[column]
        namesakes = [other for other in self.headers if other.casefold() == header.casefold()]
        return header if header and len(namesakes) == 1 else str(column + 1)

    def stated_as(self, *kinds: str) -> list[int]:
        """The columns to which the user has given one of these roles."""
        return [column for column, role in self.stated.items() if role.kind in kinds]

    def take(self, rows: Any) -> Table:
        return replace(self, columns=[column.take(rows) for column in self.columns], lines=self.lines[rows])

    def noted(self, *notes: str) -> Table:
        return replace(self, notes=self.notes + notes)

    def is_numeric(self, column: int) -> bool:
        """Whether most of the column's entries are numbers. A typo does not make it a column of notes."""
        filled = self.columns[column].sample[:50]
        return sum(map(is_number, filled)) > len(filled) / 2

    def is_counter(self, column: int) -> bool:
        """Whether the column only numbers the rows."""
        values = map(to_number, self.columns[column].sample)
        counted = sorted(value for value in values if value is not None)
        return len(counted) > 2 and counted[0] < 1000 and set(np.diff(counted)) == {1.0}

    def _mark(self, column: int) -> str:
        if self.forced and self.decimal:
            return self.decimal
        votes, ambiguous = decimal_evidence(self.columns[column].texts)
        if any(votes.values()):
            return max(votes, key=votes.__getitem__)
        if ambiguous is None:
            return "."
        if self.decimal:
            return self.decimal
        row = int(self.columns[column].each(lambda cell: cell == ambiguous, bool).argmax())
        raise InputError(
            f"{self.where(row, column)}: '{ambiguous}' may be "
            f"{to_number(ambiguous):g} or {to_number(ambiguous, ','):g}. Name the decimal mark with "
            f"{option('decimal', 'point')} or {option('decimal', 'comma')}."
        )

    def numbers(self, column: int, percent: bool = False) -> FloatArray:
        """The column's values, NaN where missing. With `percent`, a cell may end in %."""
        cells = self.columns[column]
        if percent and any(cell.endswith("%") for cell in cells.texts):
            bare = Column(cells.each(lambda c: c.rstrip("% ") if isinstance(c, str) else c, object))
            return replace(self, columns=[bare if one is cells else one for one in self.columns]).numbers(
                column
            )
        mark = self._mark(column)
        values = (
            np.asarray(cells.raw, dtype=float)
            if cells.plain
            else cells.each(lambda cell: np.inf if (value := to_number(cell, mark)) is None else value)
        )
        size = np.abs(values)
        if (wrong := (size > 1e30) | ((size < 1e-30) & (size > 0))).any():
            row = int(wrong.argmax())
            why = "is not a number" if np.isinf(values[row]) else "is too far from 1 to compute with"
            if np.isinf(values[row]) and is_number(cells[row]):
                why = f"does not use the decimal mark '{mark}' of its column"
            raise InputError(
                f"{self.where(row, column)}: '{text_of(cells[row])}' {why}. "
                "Correct the cell, or empty it if the value is missing."
            )
        return values

    def samples(self, columns: Iterable[int], required: bool = False) -> dict[int, FloatArray]:
        """Those of the columns that hold numbers, in all rows, or a thousand spread over a long table."""
        found = {}
        for column in columns:
            with suppress(*([] if required else [InputError])):
                if required or self.is_numeric(column):
                    found[column] = self.numbers(column)[
                        :: 1 if len(self.lines) <= 12 * limits.YEARS else len(self.lines) // 1000
                    ].copy()
        return found

    def shares(self, column: int) -> FloatArray:
        """The column's values, each a share of the year."""
        values = self.numbers(column)
        if len(rows := np.flatnonzero((values < 0) | (values > 1))):
            raise InputError(f"{self.where(rows[0], column)}: a timing is a share of the year, from 0 to 1.")
        return values[~np.isnan(values)]

    def weights(self, column: int) -> FloatArray:
        """The column's values, each a weight above zero. An empty cell is a weight of 1."""
        values = np.nan_to_num(self.numbers(column), nan=1.0)
        if len(rows := np.flatnonzero(values <= 0)):
            raise InputError(f"{self.where(rows[0], column)}: a weight must be above zero.")
        return values

    def times(self, column: int) -> FloatArray:
        """The year of each row, NaN where the cell is empty."""
        cells = self.columns[column]

        def time(cell: Cell) -> float:
            return found if (found := to_time(cell)) is not None else np.nan if is_missing(cell) else -1

        values = np.asarray(cells.raw, dtype=float) if cells.plain else cells.each(time)
        if (wrong := (values < 0) | (values > limits.LAST_YEAR)).any():
            row = int(wrong.argmax())
            raise InputError(
                f"{self.where(row, column)}: '{text_of(cells[row])}' is not a year. Write a year up to "
                f"{limits.LAST_YEAR}, a season such as 1967/68, or a date with its full year."
            )
        return values

    def moments(self, column: int) -> FloatArray:
        """The time of each row with the share of its year; all NaN if day and month cannot be told apart."""
        cells, years = self.columns[column], self.times(column)
        dates = [cell for cell in cells.distinct if is_date(cell)]
        if not dates:
            return years
        readings = []
        for day_first in (
            (False, True) if any(re.match(r"\d\d?\D\d\d?\D", str(d)) for d in dates) else (False,)
        ):
            with warnings.catch_warnings(), suppress(ValueError):
                warnings.simplefilter("ignore")  # of the order of day and month, which is being tried
                days = pd.to_datetime(list(map(str, dates)), dayfirst=day_first)
                readings.append(((days.dayofyear - 1) / (365 + days.is_leap_year)).tolist())
        if not readings or readings[0] != readings[-1]:
            return np.full(len(years), np.nan)
        shares = dict(zip(dates, readings[0], strict=True))
        return years + cells.each(lambda cell: shares.get(cell, 0.0))

    def groups(self, column: int) -> dict[str, IntArray]:
        """The rows under each label in a column. An empty cell repeats the label above it."""
        cells, labels = self.columns[column], {"": 0}
        if cells.variety > limits.STOCKS + 1:
            raise InputError(
                f"{self.source} has {cells.variety - 1:,} names in {self.quoted([column])}; the limit is "
                f"{limits.STOCKS:,}. Split it."
            )
        codes = cells.each(lambda cell: labels.setdefault(text_of(cell), len(labels)), int)
        if not codes.all():
            codes = codes[np.maximum.accumulate(np.where(codes > 0, np.arange(len(codes)), 0))]
        parts = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        return {label: rows for label, rows in zip(labels, parts, strict=False) if len(rows)}
