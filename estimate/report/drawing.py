"""Drawing a panel with matplotlib."""

import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from warnings import catch_warnings, filterwarnings

import matplotlib
import numpy as np
from matplotlib.patches import Rectangle
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from estimate.report import layout
from estimate.report.chart import GREY, INK, Guide, Mark, Panel
from estimate.report.layout import POINTS, shortened

# Okabe and Ito's palette, which colour-blind readers can tell apart. Later series are dashed.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
DASHES, MARKERS = ("-", (0, (4, 1.5)), (0, (1, 1))), "os^Dv<"
_STYLE: Any = {
    "text.parse_math": False,  # a dollar sign in a user's text is a dollar sign
    "font.size": 8.5,
    "font.sans-serif": ["DejaVu Sans", "Arial"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.titlesize": 9,
    "legend.fontsize": 8,
    "svg.fonttype": "none",
    "svg.hashsalt": "estimate",  # the same figure gives the same file
}


_DRAWING = threading.RLock()  # matplotlib's settings are shared by all threads


@contextmanager
def styled() -> Iterator[None]:
    """Our style, whatever the user's own matplotlib settings."""
    usual: Any = {k: v for k, v in matplotlib.rcParamsDefault.items() if k not in ("backend", "interactive")}
    with _DRAWING, matplotlib.rc_context(usual | _STYLE), catch_warnings():
        filterwarnings("ignore", "Glyph .* missing")  # a browser has the fonts that matplotlib lacks
        yield


def _limits(panel: Panel, across: bool, log: bool) -> tuple[float, float]:
    """Room for every estimate, and for as much of the intervals as leaves the estimates readable."""
    solid = [mark for mark in panel.marks if mark.kind != "cloud"]
    guides = [guide.value for guide in panel.guides]
    centre = np.concatenate(
        [*(m.x if across else m.y for m in solid), panel.places if across else [*panel.levels, *guides]]
    )
    outer = [end for mark in solid for end in (mark.lower, mark.upper) if end is not None and not across]
    outer += [np.nanquantile(m.x if across else m.y, [0.02, 0.98]) for m in panel.marks if m.kind == "cloud"]
    centre, ends = (
        v[np.isfinite(v) & ((v > 0) | (not log))] for v in (centre, np.concatenate([centre, *outer]))
    )
    if not len(centre):
        return 0.1, 1.0
    if log:
        return max(ends.min(), centre.min() / 10) / 1.15, min(ends.max(), centre.max() * 10) * 1.15
    reach = 1.5 * np.abs(centre).max()
    low, high = max(ends.min(), centre.min() - reach), min(ends.max(), centre.max() + reach)
    high = high if panel.top is None or across else max([panel.top, *guides])
    anchored = (panel.kobe or (panel.from_zero and not across)) and centre.min() >= 0
    pad = (0.03 if across and not panel.kobe else 0.06) * (
        (high - (0 if anchored else low)) or abs(high) or 1.0
    )
    if across and any(mark.kind == "bars" for mark in panel.marks):
        pad = max(pad, 0.6)
    return 0.0 if anchored else low - pad, high + pad


def _colour(mark: Mark | Guide) -> str:
    return {INK: "#222222", GREY: "#8a8a8a"}.get(mark.colour) or PALETTE[mark.colour % len(PALETTE)]


def _whiskers(places: Any, lower: Any, upper: Any) -> tuple[Any, Any]:
    """All as one broken line, which keeps the file small."""
    gaps = np.full(len(places), np.nan)
    return np.column_stack([places, places, gaps]).ravel(), np.column_stack([lower, upper, gaps]).ravel()


def _mark(axes: Any, mark: Mark, names: Sequence[str], span: tuple[float, float]) -> Any:
    colour, series = _colour(mark), max(mark.colour, 0)
    far = (span[0] / 2 if span[0] > 0 else 2 * span[0] - span[1], 2 * span[1] - span[0])
    ends = None
    if mark.lower is not None:  # an interval with no end runs off the panel
        pairs = zip((mark.lower, mark.upper), far, strict=True)
        ends = [
            np.where(np.isnan(mark.y), np.nan, np.clip(np.nan_to_num(v, nan=edge), *far)) for v, edge in pairs
        ]
    if mark.kind == "rows":
        places = np.array([names.index(name) for name in mark.x], dtype=float)
        if ends:
            axes.plot(*_whiskers(places, *ends)[::-1], color=colour, linewidth=1.2)
        return axes.plot(mark.y, places, MARKERS[(series + series // 6) % 6], color=colour, markersize=4)[0]
    if mark.kind == "bars":
        outline = np.column_stack([mark.x - 0.4, mark.x - 0.4, mark.x + 0.4, mark.x + 0.4]).ravel()
        return axes.fill(
            outline, np.outer(np.nan_to_num(mark.y), [0, 1, 1, 0]).ravel(), color=colour, linewidth=0
        )[0]
    if mark.kind in ("points", "cloud", "star"):
        if ends:
            axes.plot(*_whiskers(mark.x, *ends), color=colour, linewidth=0.6)
        looks: dict[str, Any] = {
            "points": {
                "marker": MARKERS[(series + series // 6) % 6],
                "markersize": 3.4,
                "markeredgewidth": 0,
            },
            "cloud": {"marker": "o", "markersize": 2, "markeredgewidth": 0, "alpha": 0.5},
            "star": {
                "marker": MARKERS[(series + series // 6) % 6],
                "markersize": 7.5,
                "markeredgecolor": "white",
            },
        }
        return axes.plot(mark.x, mark.y, linestyle="none", color=colour, **looks[mark.kind])[0]
    if ends:
        axes.fill_between(mark.x, *ends, color=colour, alpha=0.18, linewidth=0)
    dashes = DASHES[(series // len(PALETTE) + (mark.kind == "dashed")) % 3]
    dots = {"marker": "o", "markersize": 2.5, "markeredgewidth": 0} if mark.kind == "track" else {}
    return axes.plot(
        mark.x,
        mark.y,
        color=colour,
        linestyle=dashes,
        linewidth={"track": 0.9, "trace": 0.5}.get(mark.kind, 1.4),
        **dots,
    )[0]


def _scale(axis: Any, span: tuple[float, float], log: bool, year: bool, ticks: int) -> None:
    largest = max(map(abs, span))
    size, suffix = next(
        (s, name) for s, name in ((1e9, "G"), (1e6, "M"), (1e3, "k"), (1, "")) if largest >= 2 * s or s == 1
    )
    if year or log or largest < 1e4 or largest > 1e13:
        size, suffix = 1, ""

    def label(value: float, _: Any) -> str:
        if log and 1e4 <= value < 1e9:
            return f"{value / 1e6:g}M" if value >= 1e6 else f"{value / 1e3:g}k"
        zero = not log and abs(value) < 1e-9 * largest
        return "0" if zero else f"{value / size:.5g}{suffix}".replace("e-0", "e-").replace("-", "−")

    decades = math.log10(span[1] / span[0]) if log else 0.0
    if decades > 0.9:
        axis.set_major_locator(
            LogLocator(
                subs=(1, 2, 5) if decades < 2 else (1, 3) if decades < 3 else (1,),
                numticks=7 if decades < 4 else 5,
            )
        )
    else:
        axis.set_major_locator(MaxNLocator(ticks, integer=year, steps=[1, 2, 5, 10]))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(label))


def _quarters(axes: Any, right: float, top: float) -> None:
    for x, y, colour, words in (
        (0, 1, "#f5cdbd", "overfished,\noverfishing"),
        (1, 1, "#fbe6c0", "overfishing"),
        (0, 0, "#fdf7cc", "overfished"),
        (1, 0, "#cfe9de", "healthy"),
    ):
        axes.add_artist(
            Rectangle((x, y), right if x else 1, top if y else 1, color=colour, linewidth=0, zorder=0)
        )
        place = {"ha": "right" if x else "left", "va": "top", "transform": axes.transAxes}
        axes.text(
            0.985 if x else 0.015, (1 if y else 1 / top) - 0.015, words, fontsize=7, color="#555555", **place
        )


def _guides(axes: Any, panel: Panel, span: tuple[float, float]) -> None:
    """Each guide's line, and its label in the right margin."""
    height = layout.frame_of(panel).plot_height
    scale = np.log if panel.log_y else np.asarray
    values = [guide.value for guide in panel.guides]
    heights = np.interp(scale(values), scale(span), (0, height))
    spread = layout.spread_out(list(heights), layout.NOTE_SIZE + 1, height)
    for guide, label, place in zip(panel.guides, layout.guide_labels(panel), spread, strict=True):
        axes.axhline(guide.value, color=_colour(guide), linewidth=0.8, linestyle=(0, (3, 2)), zorder=1)
        axes.annotate(
            label,
            (1, place / height),
            (layout.GUIDE_GAP, 0),
            xycoords="axes fraction",
            textcoords="offset points",
            va="center",
            color=_colour(guide),
            fontsize=layout.NOTE_SIZE,
        )


def draw(axes: Any, panel: Panel) -> None:
    names, size = layout.row_names(panel), layout.size_of(panel)
    span = _limits(panel, False, panel.log_y)
    axes.set_autoscale_on(False)
    if names:
        axes.set(xscale="log" if panel.log_y else "linear", xlim=span, ylim=(len(names) - 0.4, -0.6))
        axes.set_xlabel(shortened(panel.y_label, 30))
        axes.set_yticks(range(len(names)), [shortened(name, size.name) for name in names], fontsize=8)
        _scale(axes.xaxis, span, panel.log_y, False, 4)
    else:
        width = _limits(panel, True, panel.log_x)
        if panel.kobe:
            width, span = (0, max(width[1], 2)), (0, max(1.08 * span[1], 2))
            _quarters(axes, width[1], span[1])
        for name, log in (("xscale", panel.log_x), ("yscale", panel.log_y)):
            if log:
                axes.set(**{name: "log"})
        axes.set(
            xlim=width,
            ylim=span,
            xlabel=shortened(panel.x_label, size.title),
            ylabel=shortened(panel.y_label, size.y_label),
        )
        _scale(
            axes.xaxis,
            width,
            panel.log_x,
            panel.x_label in ("Year", "Lag in years", "Population"),
            size.tick_steps,
        )
        _scale(axes.yaxis, span, panel.log_y, False, size.tick_steps)
        _guides(axes, panel, span)
    guide = {"color": "#777777", "linewidth": 0.7, "linestyle": (0, (3, 2)), "zorder": 1}
    for level in panel.levels:
        (axes.axvline if names else axes.axhline)(level, **guide)
    for place in panel.places:
        axes.axvline(place, **guide)
    drawn = {mark: _mark(axes, mark, names, span) for mark in panel.marks}
    # Placed by hand: left to itself, matplotlib measures every tick label to place these.
    left = layout.frame_of(panel).left / POINTS
    title = axes.set_title(
        shortened(panel.title, 24 if names else size.title), loc="left", y=1.0, pad=5, fontweight="bold"
    )
    if panel.small:
        title.set_x((0.05 - left) * POINTS / layout.frame_of(panel).plot_width)
    inches = axes.figure.dpi_scale_trans
    offset = matplotlib.transforms.ScaledTranslation
    axes.xaxis.set_label_coords(0.5, 0, axes.transAxes + offset(0, -0.25, inches))
    axes.yaxis.set_label_coords(0, 0.5, axes.transAxes + offset(0.17 - left, 0, inches))
    if columns := layout.legend_columns(panel, size.width):
        keyed = [entry for column in columns for entry in column]
        legend = axes.legend(
            [drawn[entry.mark] for entry in keyed],
            ["x"] * len(keyed),  # matplotlib would drop a label that starts with an underscore
            ncols=len(columns),
            loc="upper left",
            bbox_to_anchor=(0, 0),
            bbox_transform=axes.transAxes + offset(0.1 - left, -0.44, inches),
            frameon=False,
            borderaxespad=0,
            borderpad=0.1,
            columnspacing=1,
            handlelength=1.6,
            handletextpad=0.4,
            labelspacing=0.4,
        )
        for text, entry in zip(legend.get_texts(), keyed, strict=True):
            text.set_text(entry.label)


def lay_out(figure: Any, panels: Sequence[Panel]) -> Any:
    """Size a matplotlib Figure and draw the panels on it, in rows."""
    page = layout.page_of(panels)
    figure.set_size_inches(page.width / POINTS, page.height / POINTS)
    for panel, (left, top) in zip(panels, page.corners, strict=True):
        frame = layout.frame_of(panel)
        bottom = page.height - top - frame.top - frame.plot_height
        box = np.array([(left + frame.left, bottom), (frame.plot_width, frame.plot_height)])
        draw(figure.add_axes((box / (page.width, page.height)).ravel()), panel)
    return figure
