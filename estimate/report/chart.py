"""A chart as data. The drawing, its alt text and the table of its numbers all come from this."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from estimate.common.words import rounded

INK, GREY = -1, -2  # colours outside the palette


@dataclass(frozen=True, eq=False)
class Mark:
    """`kind` is line, dashed, trace (thin), track (with dots), points, cloud, star, bars or rows.

    `lower` and `upper` give a line its band and points their whiskers. In rows, `x` holds the names, which
    run down the side.
    """

    kind: str
    label: str
    x: Any
    y: Any
    lower: Any = None
    upper: Any = None
    colour: int = 0
    legend: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "x", list(self.x) if self.kind == "rows" else np.asarray(self.x, dtype=float)
        )
        for name in ("y", "lower", "upper"):
            if getattr(self, name) is not None:
                values = np.asarray(getattr(self, name), dtype=float)
                object.__setattr__(self, name, np.where(np.isfinite(values), values, np.nan))

    def described(self) -> str:
        known = self.y[np.isfinite(self.y)]
        if not len(known):
            return f"{self.label} has no values"
        if len(known) == 1:
            return f"{self.label} is {rounded(known[0])}"
        span = f"between {rounded(known.min())} and {rounded(known.max())}"
        if self.kind in ("line", "dashed", "track"):
            return f"{self.label} goes from {rounded(known[0])} to {rounded(known[-1])} and stays {span}"
        return f"{self.label}: {len(known)} values {span}"


def column(table: pd.DataFrame, x: str, y: str, label: str, kind: str = "line", **style: Any) -> Mark:
    """A mark from a table's column, with its interval where the table has one."""
    return Mark(kind, label, table[x], table[y], table.get(f"{y}_lower"), table.get(f"{y}_upper"), **style)


class Guide(NamedTuple):
    """A reference level that is named on the panel itself, such as Bmsy or the limit."""

    value: float
    label: str
    colour: int = GREY


@dataclass(frozen=True, eq=False)
class Panel:
    title: str
    x_label: str
    y_label: str
    marks: Sequence[Mark]
    levels: Sequence[float] = ()  # guide lines at these values
    places: Sequence[float] = ()  # guide lines at these x
    log_x: bool = False
    log_y: bool = False
    from_zero: bool = True  # if no value is negative
    top: float | None = None
    kobe: bool = False
    guides: Sequence[Guide] = ()
    small: bool = False  # three such panels fill the width of a page, where two others do

    @property
    def alt(self) -> str:
        marks = "; ".join(mark.described() for mark in self.marks[:4])
        more = f"; and {len(self.marks) - 4} more series" if len(self.marks) > 4 else ""
        title = f"{self.title}. " if self.title else ""
        guides = "".join(f" {guide.label} is at {rounded(guide.value)}." for guide in self.guides)
        return f"{title}{self.y_label} by {self.x_label}. {marks}{more}.{guides}"

    def numbers(self) -> pd.DataFrame:
        columns: dict[str, list[Any]] = {name: [] for name in ("series", "x", "y", "lower", "upper")}
        for mark in self.marks:
            columns["series"] += [mark.label] * len(mark.y)
            for name in ("x", "y", "lower", "upper"):
                values = getattr(mark, name)
                columns[name] += [np.nan] * len(mark.y) if values is None else np.asarray(values).tolist()
        return pd.DataFrame({"panel": self.title, "x_axis": self.x_label, "y_axis": self.y_label} | columns)
