"""How data and results show themselves.

The package says who draws them, so no lower layer imports `report`.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, ClassVar

from estimate.common.files import PathLike

FORMATS = ("html", "docx", "md", "xlsx")


class Displayed:
    view: ClassVar[str]  # the module of `report.content` that describes this kind of result
    _views: ClassVar[Callable[[], Any]]

    def summary(self, full: bool = False) -> str:
        """The text that the command line prints, with keywords for flags; with `full`, every table."""
        return str(Displayed._views().text(self, full))

    @property
    def figure_names(self) -> list[str]:
        """The name of each figure of the report, as `plot` takes it."""
        return list(Displayed._views().figure_names(self))

    def plot(self, name: str | None = None, ax: Any = None, *, panel: int | str | None = None) -> Any:
        """Draw a figure of the report, and return the matplotlib Figure that holds it.

        Parameters
        ----------
        name
            One of `figure_names`. By default, the main figure.
        ax
            A matplotlib Axes to draw on, or a sequence or array with one for each panel. By default, a new
            Figure is made.
        panel
            Draw only this panel of the figure: its title, or its number, counted from 0.
        """
        return Displayed._views().plot(self, name, ax, panel)

    def report(self, folder: PathLike, formats: str | Sequence[str] = "html") -> Path:
        """Write the report, its figures and their numbers into a folder. Returns the report's path."""
        return Path(Displayed._views().save(self, folder, formats))

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return str(Displayed._views().notebook(self))
