"""How data and results show themselves.

This is the one place where a lower layer calls on `report`, and it does so only when a user asks to see
something. So fitting never imports a plotting library.
"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from estimate.files import PathLike


def _views() -> Any:
    from estimate.report import views

    return views


class Displayed:
    def summary(self, full: bool = False) -> str:
        """The text that the command line prints; with `full`, every table of the report."""
        return str(_views().text(self, full))

    def plot(self) -> Any:
        """The main figure, as a matplotlib Figure."""
        return _views().plot(self)

    def report(self, folder: PathLike, formats: str | Sequence[str] = "html") -> Path:
        """Write the report, its figures and their numbers into a folder. Returns the report's path."""
        return Path(_views().save(self, folder, formats))

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return str(_views().notebook(self))
