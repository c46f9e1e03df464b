"""A panel as plain shapes, with every choice of colour, marker and place made.

`svg.py` and `drawing.py` only put a scene on the page, so a report and `plot` show the same thing. Shapes lie
at values of the data, and their widths and sizes are in points.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from estimate.common.arrays import FloatArray
from estimate.report import layout
from estimate.report.chart import GREY, INK, Mark, Panel
from estimate.report.layout import GUIDE_GAP, NOTE_SIZE, Frame
from estimate.report.scales import Scale, scales_of

# Okabe and Ito's palette, which colour-blind readers can tell apart. Later series are dashed.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
DASHES = ((), (4, 1.5), (1, 1))  # the lengths of a dash and a gap, in widths of the line
MARKERS = "os^Dv<"  # by matplotlib's names
RULE_WIDTH, RULE_DASHES, RULE_COLOUR = 0.7, (3, 2), "#777777"
# For each quarter of a Kobe plot: whether B is above Bmsy, whether F is above Fmsy, its colour and its name.
QUARTERS = (
    (False, True, "#f5cdbd", ("overfished,", "overfishing")),
    (True, True, "#fbe6c0", ("overfishing",)),
    (False, False, "#fdf7cc", ("overfished",)),
    (True, False, "#cfe9de", ("healthy",)),
)


class Area(NamedTuple):
    """A filled polygon."""

    x: FloatArray
    y: FloatArray
    colour: str
    opacity: float = 1.0


class Rule(NamedTuple):
    """A dashed line right across the plot, or right up it."""

    value: float
    upright: bool
    colour: str = RULE_COLOUR


class Line(NamedTuple):
    """A line that breaks at each NaN."""

    x: FloatArray
    y: FloatArray
    colour: str
    width: float
    dashes: tuple[float, ...] = ()


class Dots(NamedTuple):
    x: FloatArray
    y: FloatArray
    colour: str
    marker: str
    size: float
    opacity: float = 1.0
    rim: float = 0.0  # the width of a white edge


Series = Area | Line | Dots
Shape = Series | Rule


class Note(NamedTuple):
    """A line of small text. Its baseline begins or ends at an offset from a place on the plot."""

    text: str
    place: tuple[float, float]  # as shares of the plot's width and height, from the bottom left
    offset: tuple[float, float]  # in points, to the right and upwards
    colour: str
    align: Literal["left", "right"] = "left"


class Scene(NamedTuple):
    frame: Frame
    title: str
    x: Scale
    y: Scale
    shapes: Sequence[Shape]  # from the back to the front
    notes: Sequence[Note]
    legend: Sequence[Sequence[layout.Entry]]  # in columns
    keys: dict[Mark, list[Series]]  # the shapes that stand for each mark in the legend


def _colour(number: int) -> str:
    return {INK: "#222222", GREY: "#8a8a8a"}.get(number) or PALETTE[number % len(PALETTE)]


def _ends(mark: Mark, scale: Scale) -> list[FloatArray]:
    """The lower and the upper end of each interval. One with no end runs off the panel."""
    below = scale.start / 2 if scale.log else 2 * scale.start - scale.end
    above = 2 * scale.end - scale.start
    ends = [
        np.where(np.isnan(mark.lower), below, mark.lower),
        np.where(np.isnan(mark.upper), above, mark.upper),
    ]
    return [np.where(np.isnan(mark.y), np.nan, np.clip(end, below, above)) for end in ends]


def _whiskers(places: FloatArray, lower: FloatArray, upper: FloatArray) -> tuple[FloatArray, FloatArray]:
    """All as one broken line, which keeps the file small."""
    gaps = np.full(len(places), np.nan)
    return np.column_stack([places, places, gaps]).ravel(), np.column_stack([lower, upper, gaps]).ravel()


def unbroken_runs(x: FloatArray, y: FloatArray) -> list[slice]:
    """Each run of points with no NaN among them."""
    is_known = np.concatenate([[False], np.isfinite(x) & np.isfinite(y), [False]])
    changes = np.flatnonzero(is_known[1:] != is_known[:-1]).reshape(-1, 2)
    return [slice(start, stop) for start, stop in changes.tolist()]


def _interval_shapes(mark: Mark, scale: Scale, rows: FloatArray) -> list[Series]:
    """The whiskers of points and rows, or the band of a line. `scale` is that of the mark's values."""
    if mark.lower is None or mark.kind == "bars":
        return []
    colour = _colour(mark.colour)
    lower, upper = _ends(mark, scale)
    if mark.kind == "rows":
        places, values = _whiskers(rows, lower, upper)
        return [Line(values, places, colour, 1.2)]
    if mark.kind in ("points", "cloud", "star"):
        return [Line(*_whiskers(mark.x, lower, upper), colour, 0.6)]
    return [
        Area(np.append(mark.x[run], mark.x[run][::-1]), np.append(lower[run], upper[run][::-1]), colour, 0.18)
        for run in unbroken_runs(mark.x, lower)
    ]


def _estimate_shapes(mark: Mark, rows: FloatArray) -> list[Series]:
    """The shapes of a mark's own values, which are also its key in the legend."""
    colour = _colour(mark.colour)
    lap, number = divmod(max(mark.colour, 0), len(PALETTE))
    marker = MARKERS[(number + lap) % len(MARKERS)]
    if mark.kind == "rows":
        return [Dots(mark.y, rows, colour, marker, 5)]
    if mark.kind == "bars":
        sides = np.add.outer(mark.x, [-0.4, -0.4, 0.4, 0.4])
        return [Area(sides.ravel(), np.outer(np.nan_to_num(mark.y), [0, 1, 1, 0]).ravel(), colour)]
    if mark.kind == "points":
        return [Dots(mark.x, mark.y, colour, marker, 3.4)]
    if mark.kind == "cloud":
        return [Dots(mark.x, mark.y, colour, "o", 2, opacity=0.5)]
    if mark.kind == "star":
        return [Dots(mark.x, mark.y, colour, marker, 7.5, rim=1.0)]
    dashes = DASHES[(lap + (mark.kind == "dashed")) % len(DASHES)]
    line = Line(mark.x, mark.y, colour, {"track": 0.9, "trace": 0.5}.get(mark.kind, 1.4), dashes)
    return [line, Dots(mark.x, mark.y, colour, "o", 2.5)] if mark.kind == "track" else [line]


def _quarters(x: Scale, y: Scale) -> tuple[list[Shape], list[Note]]:
    """The four coloured quarters of a Kobe plot, and their names."""
    areas: list[Shape] = []
    notes = []
    for is_right, is_top, colour, lines in QUARTERS:
        side = x.end if is_right else 0.0
        edge = y.end if is_top else 0.0
        areas.append(Area(np.array([1, side, side, 1]), np.array([1, 1, edge, edge]), colour))
        corner = (float(is_right), 1.0 if is_top else float(y.share(1.0)))
        for number, words in enumerate(lines, 1):
            offset = (-3 if is_right else 3, -number * (NOTE_SIZE + 1))
            notes.append(Note(words, corner, offset, "#555555", "right" if is_right else "left"))
    return areas, notes


def _guide_notes(panel: Panel, frame: Frame, x: Scale, y: Scale) -> list[Note]:
    """Each guide's label: in the right margin and clear of the others, or else in a row of its own."""
    drop = layout.HALF_HEIGHT * NOTE_SIZE
    heights = [float(y.share(guide.value)) * frame.plot_height for guide in panel.guides]
    spread = layout.spread_out(heights, NOTE_SIZE + 1, frame.plot_height)
    notes = []
    for number, (guide, label) in enumerate(zip(panel.guides, layout.guide_labels(panel), strict=True)):
        colour = _colour(guide.colour)
        if not y.names:
            place = (1.0, heights[number] / frame.plot_height)
            notes.append(Note(label, place, (GUIDE_GAP, spread[number] - heights[number] - drop), colour))
            continue
        place = (float(x.share(guide.value)), float(y.share(number - len(panel.guides))))
        if place[0] < 0.6:
            notes.append(Note(label, place, (GUIDE_GAP, -drop), colour))
        else:
            notes.append(Note(label, place, (-GUIDE_GAP, -drop), colour, "right"))
    return notes


def scene_of(panel: Panel, frame: Frame) -> Scene:
    x, y = scales_of(panel, frame)
    names = layout.row_names(panel)
    has_rows = bool(names)
    shapes, notes = _quarters(x, y) if panel.kobe else ([], [])
    shapes += [Rule(level, upright=has_rows) for level in panel.levels]
    shapes += [Rule(place, upright=True) for place in panel.places]
    shapes += [Rule(guide.value, has_rows, _colour(guide.colour)) for guide in panel.guides]
    keys = {}
    for mark in panel.marks:
        rows = np.array([names.index(name) for name in mark.x] if mark.kind == "rows" else [], dtype=float)
        keys[mark] = _estimate_shapes(mark, rows)
        shapes += _interval_shapes(mark, x if has_rows else y, rows) + keys[mark]
    shapes.sort(key=lambda shape: not isinstance(shape, Area))  # so that no band or bar hides a line
    return Scene(
        frame=frame,
        title=layout.shortened(panel.title, layout.longest_title(panel)),
        x=x,
        y=y,
        shapes=shapes,
        notes=notes + _guide_notes(panel, frame, x, y),
        legend=layout.legend_columns(panel, frame.width),
        keys=keys,
    )
