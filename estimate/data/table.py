"""Named columns of cells that remember where in the file they stand."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimate.arrays import FloatArray
from estimate.data import limits
from estimate.data.cells import Cell, decimal_evidence, is_missing, is_number, text_of, to_number, to_time
from estimate.data.headers import split_unit
from estimate.errors import InputError, unknown


@dataclass(frozen=True)
class Table:
    source: str
    headers: list[str]
    columns: list[list[Cell]]
    lines: list[int]  # each row's number in the file
    decimal: str | None  # the mark of the table as a whole, if it shows one
    forced: bool = False  # the user named that mark
    across: bool = False  # the file has the table on its side
    simulated: bool = False
    notes: tuple[str, ...] = ()

    def where(self, row: int, column: int) -> str:
        down, along = ("column", "row") if self.across else ("row", "column")
        return f"{self.source}, {down} {self.lines[row]}, {along} '{self.headers[column]}'"

    def quoted(self, columns: Sequence[int]) -> str:
        return ", ".join(f"'{self.headers[column]}'" for column in columns)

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

    def take(self, rows: Sequence[int]) -> Table:
        columns = [[column[row] for row in rows] for column in self.columns]
        return replace(self, columns=columns, lines=[self.lines[row] for row in rows])

    def noted(self, *notes: str) -> Table:
        return replace(self, notes=self.notes + notes)

    def is_numeric(self, column: int) -> bool:
        """Whether most of the column's entries are numbers. A typo does not make it a column of notes."""
        filled = [cell for cell in self.columns[column] if not is_missing(cell)][:50]
        return sum(map(is_number, filled)) > len(filled) / 2

    def is_counter(self, column: int) -> bool:
        """Whether the column only numbers the rows."""
        values = [to_number(cell) for cell in self.columns[column]]
        counted = sorted(value for value in values if value is not None)
        return len(counted) > 2 and counted[0] < 1000 and set(np.diff(counted)) == {1.0}

    def _mark(self, column: int) -> str:
        if self.forced and self.decimal:
            return self.decimal
        votes, ambiguous = decimal_evidence(self.columns[column])
        if any(votes.values()):
            return max(votes, key=votes.__getitem__)
        if ambiguous is None:
            return "."
        if self.decimal:
            return self.decimal
        raise InputError(
            f"{self.where(self.columns[column].index(ambiguous), column)}: '{ambiguous}' may be "
            f"{to_number(ambiguous):g} or {to_number(ambiguous, ','):g}. Name the decimal mark with "
            "--decimal point or --decimal comma."
        )

    def numbers(self, column: int, percent: bool = False) -> FloatArray:
        """The column's values, NaN where missing. With `percent`, a cell may end in %."""
        if percent:
            bare = [cell.rstrip("% ") if isinstance(cell, str) else cell for cell in self.columns[column]]
            columns = [bare if c == column else cells for c, cells in enumerate(self.columns)]
            return replace(self, columns=columns).numbers(column)
        mark = self._mark(column)
        values = [to_number(cell, mark) for cell in self.columns[column]]
        for row, value in enumerate(values):
            if value is None or (value and (abs(value) > 1e30 or abs(value) < 1e-30)):
                cell = self.columns[column][row]
                why = "is not a number" if value is None else "is too far from 1 to compute with"
                if value is None and is_number(cell):
                    why = f"does not use the decimal mark '{mark}' of its column"
                raise InputError(
                    f"{self.where(row, column)}: '{text_of(cell)}' {why}. "
                    "Correct the cell, or empty it if the value is missing."
                )
        return np.array(values, dtype=float)

    def times(self, column: int) -> FloatArray:
        """The year of each row, NaN where the cell is empty."""
        values = [np.nan if is_missing(cell) else to_time(cell) for cell in self.columns[column]]
        for row, value in enumerate(values):
            if value is None or value < 0 or value > limits.LAST_YEAR:
                raise InputError(
                    f"{self.where(row, column)}: '{text_of(self.columns[column][row])}' is not a year. Write "
                    f"a year up to {limits.LAST_YEAR}, a season such as 1967/68, or a date with its full "
                    "year."
                )
        return np.array(values, dtype=float)

    def groups(self, column: int) -> dict[str, list[int]]:
        """The rows under each label in a column. An empty cell repeats the label above it."""
        found: dict[str, list[int]] = {}
        label = ""
        for row, cell in enumerate(self.columns[column]):
            label = text_of(cell) or label
            found.setdefault(label, []).append(row)
        return found
