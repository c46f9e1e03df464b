"""What `plot` does: choose a figure and its panels, and draw them on new Axes or on the user's."""

from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from estimate.common.errors import InputError
from estimate.report.chart import Panel
from estimate.report.document import Document, Figure
from estimate.report.drawing import draw_on, lay_out, styled


def _figure(document: Document, name: str | None) -> Figure:
    if document.main_figure is None:
        raise InputError("This result has nothing to plot. Print it to see why.")
    if name is None:
        return document.main_figure
    if isinstance(name, Axes):
        raise InputError("The first argument of plot is a figure's name. Give the Axes as ax=.")
    for figure in document.figures:
        if figure.name == name:
            return figure
    names = ", ".join(figure.name for figure in document.figures)
    raise InputError(f"This result has no figure named {name!r}. Its figures are: {names}.")


def _panel_list(figure: Figure) -> str:
    return ", ".join(
        f"{number} ({panel.title!r})" if panel.title else str(number)
        for number, panel in enumerate(figure.panels)
    )


def _panels(figure: Figure, chosen: int | str | None) -> Sequence[Panel]:
    """Every panel of the figure, or the one with this number or title."""
    if chosen is None:
        return figure.panels
    if isinstance(chosen, Integral) and -len(figure.panels) <= int(chosen) < len(figure.panels):
        return [figure.panels[int(chosen)]]
    for panel in figure.panels:
        if panel.title == chosen:
            return [panel]
    raise InputError(
        f"The figure {figure.name!r} has no panel {chosen!r}. Its panels are: {_panel_list(figure)}."
    )


def _axes(ax: Any, figure: Figure, needed: int) -> list[Axes]:
    """The user's Axes as a flat list, which must have one for each panel."""
    given = list(np.array(list(ax), dtype=object).flat) if isinstance(ax, Iterable) else [ax]
    if not all(isinstance(axes, Axes) for axes in given):
        raise InputError("ax must be a matplotlib Axes, or a sequence of them such as plt.subplots gives.")
    if len(given) == needed:
        return given
    if needed == 1:
        raise InputError(f"One panel is to be drawn, so ax needs 1 Axes, and it has {len(given)}.")
    raise InputError(
        f"The figure {figure.name!r} has {needed} panels, so ax needs {needed} Axes, and it has "
        f"{len(given)}. To draw one alone, choose it with panel=: {_panel_list(figure)}."
    )


def plot(document: Document, name: str | None, ax: Any, panel: int | str | None) -> Any:
    figure = _figure(document, name)
    panels = _panels(figure, panel)
    if ax is None:
        from matplotlib import pyplot

        with styled():
            return lay_out(pyplot.figure(), panels)
    given = _axes(ax, figure, len(panels))
    with styled():
        for axes, one in zip(given, panels, strict=True):
            draw_on(axes, one)
    return given[0].figure.figure  # the whole Figure, even if the Axes are in a SubFigure
