"""Drawing a scene with matplotlib, for `plot` and for Word's pictures."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any
from warnings import catch_warnings, filterwarnings

import matplotlib
import numpy as np
from matplotlib.patches import Polygon
from matplotlib.ticker import FuncFormatter, Locator, NullLocator
from matplotlib.transforms import ScaledTranslation

from estimate.report import layout
from estimate.report.chart import Panel
from estimate.report.layout import LEGEND_SIZE, POINTS, TEXT_SIZE
from estimate.report.scales import Scale
from estimate.report.scene import RULE_DASHES, RULE_WIDTH, Area, Line, Rule, Scene, Shape, scene_of

_STYLE: Any = {"font.sans-serif": list(layout.FONTS), "svg.fonttype": "none"}
_PLAIN = {"parse_math": False, "usetex": False}  # a dollar sign in a user's text is a dollar sign
_DRAWING = threading.RLock()  # matplotlib's settings are shared by all threads


@contextmanager
def styled() -> Iterator[None]:
    """Our style, whatever the user's own matplotlib settings."""
    usual: Any = {k: v for k, v in matplotlib.rcParamsDefault.items() if k not in ("backend", "interactive")}
    with _DRAWING, matplotlib.rc_context(usual | _STYLE), catch_warnings():
        filterwarnings("ignore", "Glyph .* missing")  # a user's text may be in any script
        yield


class _Ticks(Locator):
    """A scale's ticks and their labels, which follow the axis if the user changes its limits."""

    def __init__(self, scale: Scale) -> None:
        self.scale = scale

    def _in_view(self) -> Scale:
        start, end = self.axis.get_view_interval() if self.axis else (self.scale.start, self.scale.end)
        return replace(self.scale, start=start, end=end)

    def __call__(self) -> list[float]:
        return self._in_view().ticks()

    def label(self, value: float, _: int) -> str:
        return self._in_view().tick_label(value)


def _set_ticks(axis: Any, scale: Scale) -> None:
    axis.set_tick_params(
        length=layout.TICK_LENGTH, pad=layout.TICK_GAP, width=layout.AXIS_WIDTH, labelsize=TEXT_SIZE
    )
    axis.set_minor_locator(NullLocator())
    if scale.names:
        axis.set_ticks(scale.ticks(), scale.names, fontsize=LEGEND_SIZE, **_PLAIN)
    else:
        ticks = _Ticks(scale)
        axis.set_major_locator(ticks)
        axis.set_major_formatter(FuncFormatter(ticks.label))


def _set_axes(axes: Any, scene: Scene) -> None:
    axes.set(xscale="log" if scene.x.log else "linear", yscale="log" if scene.y.log else "linear")
    axes.set(xlim=(scene.x.start, scene.x.end), ylim=(scene.y.start, scene.y.end))
    for axis, scale in ((axes.xaxis, scene.x), (axes.yaxis, scene.y)):
        axis.set_label_text(scale.label, fontsize=TEXT_SIZE, **_PLAIN)
        _set_ticks(axis, scale)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_linewidth(layout.AXIS_WIDTH)


def _artist(axes: Any, shape: Shape) -> Any:
    if isinstance(shape, Area):
        corners = np.column_stack([shape.x, shape.y])
        return axes.add_patch(Polygon(corners, color=shape.colour, alpha=shape.opacity, linewidth=0))
    if isinstance(shape, Rule):
        rule = axes.axvline if shape.upright else axes.axhline
        return rule(shape.value, color=shape.colour, linewidth=RULE_WIDTH, dashes=RULE_DASHES)
    looks: dict[str, Any]
    if isinstance(shape, Line):
        looks = {"linewidth": shape.width, "linestyle": (0, shape.dashes) if shape.dashes else "solid"}
    else:
        looks = {
            "linestyle": "none",
            "marker": shape.marker,
            "markersize": shape.size,
            "alpha": shape.opacity,
        }
        looks |= {"markeredgecolor": "white", "markeredgewidth": shape.rim}
    return axes.plot(shape.x, shape.y, color=shape.colour, **looks)[0]


def _shifted(axes: Any, right: float, up: float) -> Any:
    """The transform from shares of the plot, moved by some points."""
    return axes.transAxes + ScaledTranslation(right / POINTS, up / POINTS, axes.figure.dpi_scale_trans)


def _legend(axes: Any, scene: Scene, artists: dict[int, Any]) -> None:
    """The legend, under the plot. `artists` has that of each shape, by the shape's identity."""
    entries = [entry for column in scene.legend for entry in column]
    legend = axes.legend(
        [tuple(artists[id(shape)] for shape in scene.keys[entry.mark]) for entry in entries],
        ["x"] * len(entries),  # matplotlib would drop a label that starts with an underscore
        ncols=len(scene.legend),
        loc="upper left",
        bbox_to_anchor=(0, 0),
        bbox_transform=_shifted(axes, layout.LEGEND_INDENT - scene.frame.left, -layout.AXIS_MARGIN),
        frameon=False,
        fontsize=LEGEND_SIZE,  # which is the unit of the lengths below
        borderaxespad=0,
        borderpad=0,
        columnspacing=layout.COLUMN_GAP / LEGEND_SIZE,
        handlelength=layout.KEY_LENGTH / LEGEND_SIZE,
        handletextpad=layout.KEY_GAP / LEGEND_SIZE,
        labelspacing=layout.LEGEND_ROW / LEGEND_SIZE - 1,
    )
    for text, entry in zip(legend.get_texts(), entries, strict=True):
        text.set(text=entry.label, **_PLAIN)


def _draw(axes: Any, scene: Scene) -> None:
    frame = scene.frame
    _set_axes(axes, scene)
    artists = {id(shape): _artist(axes, shape) for shape in scene.shapes}
    for note in scene.notes:
        looks = {"fontsize": layout.NOTE_SIZE, "color": note.colour, "ha": note.align, **_PLAIN}
        axes.text(*note.place, note.text, transform=_shifted(axes, *note.offset), **looks)
    looks = {"fontsize": layout.TITLE_SIZE, "fontweight": "bold", **_PLAIN}
    start = (frame.title_left - frame.left) / frame.plot_width
    axes.set_title(scene.title, loc="left", x=start, y=1.0, pad=layout.TITLE_GAP, **looks)
    if scene.legend:
        _legend(axes, scene, artists)


def draw_on(axes: Any, panel: Panel) -> None:
    """Draw a panel on the user's own Axes, whose size and place are left to the user's layout."""
    width, height = axes.bbox.size * POINTS / axes.figure.dpi
    margin = layout.LEGEND_INDENT  # so that the legend and the title begin at the plot's left edge
    frame = layout.frame_of(panel)._replace(
        width=margin + width, left=margin, title_left=margin, plot_width=width, plot_height=height * 0.75
    )  # a layout may yet take a quarter of the height, for the legend
    _draw(axes, scene_of(panel, frame))


def lay_out(figure: Any, panels: Sequence[Panel]) -> Any:
    """Size a matplotlib Figure and draw the panels on it, in rows."""
    page = layout.page_of(panels)
    figure.set_size_inches(page.width / POINTS, page.height / POINTS)
    for panel, (left, top) in zip(panels, page.corners, strict=True):
        frame = layout.frame_of(panel)
        corner = (left + frame.left, page.height - top - frame.bottom)
        box = np.array([corner, (frame.plot_width, frame.plot_height)]) / (page.width, page.height)
        axes = figure.add_axes(box.ravel())
        _draw(axes, scene_of(panel, frame))
        axes.xaxis.set_label_coords(0.5, 0, _shifted(axes, 0, -layout.X_LABEL_DROP))
        axes.yaxis.set_label_coords(0, 0.5, _shifted(axes, layout.Y_LABEL_INDENT - frame.left, 0))
        for axis in (axes.xaxis, axes.yaxis):
            axis.label.set_verticalalignment("baseline")
    return figure
