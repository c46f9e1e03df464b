"""A column of cells. Each distinct cell is read once and plain numbers never, so length costs little."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from estimate.readers.cells.values import Cell, is_missing, tidy


class Column:
    def __init__(self, cells: Any) -> None:
        """`cells` is a list, pandas' strings, or an array of numbers or of objects."""
        self.raw = np.fromiter(cells, object, len(cells)) if isinstance(cells, list | tuple) else cells

    def __len__(self) -> int:
        return len(self.raw)

    def __getitem__(self, row: int) -> Cell:
        return tidy(self.raw[[row]].tolist()[0])

    def take(self, rows: Sequence[int] | Any) -> Column:
        return Column(self.raw[rows])

    @property
    def plain(self) -> bool:
        """Whether it holds numbers alone, with NaN for an empty cell."""
        return self.raw.dtype.kind in "if"

    @cached_property
    def _coded(self) -> tuple[Any, Any]:
        return pd.factorize(self.raw)

    @property
    def variety(self) -> int:
        """At least as many as there are distinct cells, and found without reading any."""
        return len(self._coded[1]) + 1

    @cached_property
    def distinct(self) -> list[Cell]:
        """An empty cell has the code -1, and so the last place."""
        codes, cells = self._coded
        return [*map(tidy, cells.tolist()), *([""] if (codes < 0).any() else [])]

    def each(self, function: Callable[[Cell], Any], dtype: type = float) -> Any:
        """The function's value in every row."""
        return np.array([function(cell) for cell in self.distinct], dtype=dtype)[self._coded[0]]

    @cached_property
    def sample(self) -> list[Cell]:
        """The first cells that are not missing: enough to show what the column holds."""
        found = [cell for cell in map(tidy, self.raw[:200].tolist()) if not is_missing(cell)]
        if found or len(self) <= 200:
            return found
        rows = np.flatnonzero(~(np.isnan(self.raw) if self.plain else self.each(is_missing, bool)))
        return [self[row] for row in rows[:200]]

    @property
    def texts(self) -> list[str]:
        """The distinct cells that are text."""
        return [] if self.plain else [cell for cell in self.distinct if isinstance(cell, str)]

    def mentions(self, mark: str) -> bool:
        """Quicker than a look at every cell."""
        return mark in str(self._coded[1].tolist())
