"""The size of a panel and of its margins, and how panels fill a page. Lengths are in points."""

import math
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from estimate.common.words import printable
from estimate.report.chart import Mark, Panel

POINTS = 72  # to the inch
PAGE_WIDTH = 7.4 * POINTS
FONTS = ("DejaVu Sans", "Arial")
HALF_HEIGHT = 0.37  # of a digit, as a share of the size of the type
TEXT_SIZE, TITLE_SIZE, LEGEND_SIZE, NOTE_SIZE = 8.5, 9.0, 8.0, 7.0
TOP_MARGIN, AXIS_MARGIN = 20.0, 32.5  # for the title; for the ticks and the label under the plot
AXIS_WIDTH, TICK_LENGTH, TICK_GAP = 0.6, 3.5, 3.5
TITLE_GAP, X_LABEL_DROP = 6.0, 25.0  # from the plot to the baseline of each
Y_LABEL_INDENT = 10.0  # from the panel's edge to its baseline
LEGEND_INDENT, LEGEND_ROW = 7.0, 12.0
KEY_LENGTH, KEY_GAP, COLUMN_GAP = 13.0, 3.0, 8.0  # in a legend
GUIDE_GAP = 3.0  # between the plot and the label of a guide
ROW_HEIGHT = 13.7  # of each name in a panel of rows


class Size(NamedTuple):
    """What differs between a usual panel and a small one. The last five are numbers of characters."""

    width: float
    plot_height: float
    kobe_height: float
    left: float
    steps_up: int  # the most steps between ticks
    title: int
    x_label: int
    y_label: int
    name: int
    guide: int


USUAL = Size(
    PAGE_WIDTH / 2, 140, 187, left=49, steps_up=6, title=40, x_label=44, y_label=34, name=30, guide=16
)
SMALL = Size(
    PAGE_WIDTH / 3, 108, 120, left=43, steps_up=5, title=28, x_label=28, y_label=28, name=14, guide=10
)

# The widths of characters in DejaVu Sans, as shares of the size of the type. The other fonts are narrower.
_NARROW_AND_WIDE = {"iIjJl.,:;'’|/ ": 0.32, "frt()[]!-": 0.4, "cszFL": 0.55, "wM+=<>−±×": 0.85, "mW%@…": 1.0}
_WIDTHS = {character: width for group, width in _NARROW_AND_WIDE.items() for character in group}


def _character_width(character: str) -> float:
    if character in _WIDTHS:
        return _WIDTHS[character]
    if unicodedata.east_asian_width(character) in "WF":
        return 1.0
    return 0.73 if character.isupper() else 0.63


def text_width(text: str, size: float) -> float:
    """About how wide a text is. It cannot be measured, since the reader's browser chooses the font."""
    return size * sum(map(_character_width, text))


def shortened(text: str, most: int) -> str:
    """The printable text, cut to a number of characters."""
    text = printable(text)
    return text if len(text) <= most else text[: most - 1] + "…"


def size_of(panel: Panel) -> Size:
    return SMALL if panel.small else USUAL


def row_names(panel: Panel) -> list[str]:
    """The names that run down the side, in a panel of rows."""
    return list(dict.fromkeys(name for mark in panel.marks if mark.kind == "rows" for name in mark.x))


def longest_title(panel: Panel) -> int:
    """The most characters of a title.

    The names of rows leave less room for one that starts above the plot.
    """
    return 24 if row_names(panel) and not panel.small else size_of(panel).title


def guide_labels(panel: Panel) -> list[str]:
    return [shortened(guide.label, size_of(panel).guide) for guide in panel.guides]


class Entry(NamedTuple):
    """One line of a legend."""

    mark: Mark
    label: str


def column_width(column: Sequence[Entry]) -> float:
    """The width of a column of a legend, with the gap after it."""
    longest = max(text_width(entry.label, LEGEND_SIZE) for entry in column)
    return KEY_LENGTH + KEY_GAP + longest + COLUMN_GAP


def _in_columns(entries: Sequence[Entry], count: int) -> list[Sequence[Entry]]:
    """Fill the columns one by one. The first ones take any entries that are left over."""
    rows, left_over = divmod(len(entries), count)
    starts = [number * rows + min(number, left_over) for number in range(count + 1)]
    return [entries[starts[number] : starts[number + 1]] for number in range(count)]


def legend_columns(panel: Panel, width: float) -> list[Sequence[Entry]]:
    """The legend in as many columns as fit a panel of this width, up to four. A lone series needs none."""
    marks = [mark for mark in panel.marks if mark.legend and mark.kind != "rows"]
    if len(marks) < 2:
        return []
    room = width - 2 * LEGEND_INDENT
    most_characters = int(
        (size_of(panel).width - LEGEND_INDENT - KEY_LENGTH - KEY_GAP) / (0.56 * LEGEND_SIZE)
    )
    entries = [Entry(mark, shortened(mark.label, most_characters)) for mark in marks]
    for count in range(min(len(entries), 4), 1, -1):
        columns = _in_columns(entries, count)
        if sum(map(column_width, columns)) - COLUMN_GAP <= room:
            return columns
    return [entries]


class Frame(NamedTuple):
    """A panel's whole size, and the place of its plot, measured from the top left corner."""

    width: float
    height: float
    left: float
    top: float
    plot_width: float
    plot_height: float
    title_left: float

    @property
    def bottom(self) -> float:
        """The place of the plot's lower edge."""
        return self.top + self.plot_height


def frame_of(panel: Panel) -> Frame:
    """The margins follow from the content by rule, so that no text has to be measured."""
    size, names = size_of(panel), row_names(panel)
    left, right, top = size.left, 12.0, TOP_MARGIN
    plot_height = size.kobe_height if panel.kobe else size.plot_height
    if names:
        left = 11 + max(text_width(shortened(name, size.name), LEGEND_SIZE) for name in names)
        plot_height = ROW_HEIGHT * (len(names) + 1 + len(panel.guides))
    elif panel.guides:
        longest = max(text_width(label, NOTE_SIZE) for label in guide_labels(panel))
        right = max(right, longest + 2 * GUIDE_GAP)
    bottom = AXIS_MARGIN
    if columns := legend_columns(panel, size.width):
        bottom += LEGEND_ROW * len(columns[0]) + 4
    return Frame(
        width=size.width,
        height=top + plot_height + bottom,
        left=left,
        top=top,
        plot_width=size.width - left - right,
        plot_height=plot_height,
        title_left=4.0 if panel.small else left,
    )


def spread_out(heights: Sequence[float], gap: float, top: float) -> list[float]:
    """Move heights between 0 and `top` until they are `gap` apart, keeping their order."""
    order = sorted(range(len(heights)), key=lambda number: heights[number])
    moved = list(heights)
    # Half way between pushing them all down and pushing them all up, so that each stays near its own.
    lowered, raised = list(heights), list(heights)
    floor, ceiling = -math.inf, math.inf
    for lower, upper in zip(order, reversed(order), strict=True):
        raised[lower] = floor = max(heights[lower], floor + gap)
        lowered[upper] = ceiling = min(heights[upper], ceiling - gap)
    for rank, number in enumerate(order):
        middle = (lowered[number] + raised[number]) / 2
        moved[number] = min(max(middle, rank * gap), top - (len(order) - 1 - rank) * gap)
    return moved


def rows_of(panels: Sequence[Panel]) -> list[list[Panel]]:
    """The panels in rows as wide as a page: two usual ones to a row, or three small ones."""
    rows: list[list[Panel]] = []
    room = 0.0
    for panel in panels:
        width = size_of(panel).width
        if width > room + 1:
            rows.append([])
            room = PAGE_WIDTH
        rows[-1].append(panel)
        room -= width
    return rows


class Page(NamedTuple):
    """Panels laid out in rows: the size of the whole, and the top left corner of each."""

    width: float
    height: float
    corners: list[tuple[float, float]]


def page_of(panels: Sequence[Panel]) -> Page:
    corners = []
    width = top = 0.0
    for row in rows_of(panels):
        left = 0.0
        for panel in row:
            corners.append((left, top))
            left += size_of(panel).width
        width = max(width, left)
        top += max(frame_of(panel).height for panel in row)
    return Page(width, top, corners)
