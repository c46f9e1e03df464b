"""Panels as SVG and in matplotlib, which must agree, and `plot` on a user's own Axes."""

import itertools
import re
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure as Canvas

import estimate
from estimate.report import layout, views
from estimate.report.chart import GREY, Guide, Mark, Panel
from estimate.report.document import Figure
from estimate.report.drawing import lay_out, styled
from estimate.report.images import figure_svg, panel_svg
from estimate.report.scales import Scale

SVG = "{http://www.w3.org/2000/svg}"
YEARS = np.arange(1970, 2021)
BIOMASS = np.linspace(2, 0.4, len(YEARS))
STATUS = Panel(
    "Stock size",
    "Year",
    "B/Bmsy",
    [
        Mark("line", "Estimate", YEARS, BIOMASS, BIOMASS / 2, BIOMASS * 2),
        Mark("points", "A survey with a long name", YEARS, BIOMASS, colour=2),
        Mark("dashed", "Last year's assessment", YEARS, BIOMASS * 0.9, colour=3),
    ],
    guides=[Guide(1, "Bmsy"), Guide(0.5, "Trigger", 4), Guide(0.3, "Limit", 1)],
)
PANELS = {
    "usual": STATUS,
    "small": replace(STATUS, small=True),
    "logarithmic": Panel("", "K", "r", [Mark("line", "r", [20, 3e4], [0.02, 0.7])], log_x=True, log_y=True),
    "kobe": Panel("", "B/Bmsy", "F/Fmsy", [Mark("track", "Path", [2.4, 0.6], [0.3, 1.7])], kobe=True),
    "rows": Panel("MSY", "", "t", [Mark("rows", "MSY", ["fox", "schaefer"], [2e4, 3e4])]),
}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def fit():
    return estimate.fit("albacore")


def drawn(*panels):
    """A matplotlib Figure of the panels, in which a pixel is a tenth of a point."""
    with styled():
        figure = lay_out(Canvas(dpi=10 * layout.POINTS), panels)
        FigureCanvasAgg(figure).draw()
    return figure


def texts(svg):
    return [element.text for element in ElementTree.fromstring(svg).iter(f"{SVG}text") if element.text]


def shapes(panel):
    """The paths within the plot."""
    plot = ElementTree.fromstring(panel_svg(panel)).find(f"{SVG}g[@clip-path]")
    return list(plot.iter(f"{SVG}path"))


def moves(path):
    """Each point that a path moves to or draws a line to."""
    return np.array(re.findall(r"[ML](-?[\d.]+) (-?[\d.]+)", path.get("d")), dtype=float)


@pytest.mark.parametrize("name", PANELS)
def test_the_svg_puts_each_point_where_matplotlib_does(name):
    figure = drawn(PANELS[name])
    [axes] = figure.axes
    last = axes.lines[-1]
    across, up = last.get_transform().transform(last.get_xydata()).T
    expected = np.column_stack([across, figure.bbox.height - up]) / 10
    written = np.vstack([moves(path) for path in shapes(PANELS[name])])[-len(expected) :]
    assert written == pytest.approx(expected, abs=0.051)  # the SVG has one decimal


@pytest.mark.parametrize("name", PANELS)
def test_the_svg_has_the_words_and_the_ticks_that_matplotlib_has(name):
    [axes] = drawn(PANELS[name]).axes
    legend = axes.get_legend().get_texts() if axes.get_legend() else []
    words = [
        text.get_text() for text in (*axes.get_xticklabels(), *axes.get_yticklabels(), *axes.texts, *legend)
    ]
    words += [axes.get_xlabel(), axes.get_ylabel(), axes.get_title("left")]
    assert sorted(texts(panel_svg(PANELS[name]))) == sorted(filter(None, words))


def test_a_users_text_stays_text():
    text = '<a b="c">&$x^$'
    marks = [Mark("line", text, [1, 2], [1, 2]), Mark("line", "_other\x00", [1, 2], [2, 1])]
    panels = [
        Panel(text, text, text, marks, guides=[Guide(1, text)]),
        Panel("", "", "", [Mark("rows", "", [text], [1])]),
    ]
    svg = figure_svg(Figure("name", text, panels))
    assert texts(svg).count(text) == 6
    assert "_other " in texts(svg)
    assert ElementTree.fromstring(svg).find(f"{SVG}title").text == text
    assert [label.get_text() for label in drawn(*panels).axes[0].get_legend().get_texts()] == [
        text,
        "_other ",
    ]


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("kind", ["line", "points", "bars", "track", "star"])
@pytest.mark.parametrize(
    "values", [[], [np.nan] * 2, [0, 0], [-1, np.inf, 3], [1e-200, 1e200], [1e9, 1e9 + 1e-7]], ids=str
)
def test_awkward_values_give_finite_places(values, kind, log):
    mark = Mark(kind, "", range(len(values)), values, np.zeros(len(values)), np.full(len(values), np.inf))
    svg = panel_svg(Panel("", "Year", "", [mark], log_y=log, from_zero=False))
    assert not re.search("nan|inf", svg)
    assert len(texts(svg)) >= 4  # two ticks on each axis


def test_a_missing_year_breaks_a_line_and_its_band():
    values = np.array([1, 2, np.nan, 2, 1])
    *bands, line = shapes(Panel("", "", "", [Mark("line", "", range(5), values, values - 1, values + 1)]))
    assert len(bands) == 2
    assert line.get("d").count("M") == 2


@pytest.mark.parametrize(
    ("scale", "labels"),
    [
        (Scale("Year", 1984.8, 1987.2), "1985 1986 1987"),
        (Scale("Catch", 0, 130_000), "0 50k 100k"),
        (Scale("Residual", -0.25, 0.31), "−0.2 −0.1 0 0.1 0.2 0.3"),
        (Scale("K", 4000, 60_000, log=True), "5000 10k 20k 50k"),
        (Scale("r", 5e-7, 200, log=True), "1e−6 0.0001 0.01 1 100"),
    ],
)
def test_ticks_are_round_numbers(scale, labels):
    assert [scale.tick_label(tick) for tick in scale.ticks()] == labels.split()


@pytest.mark.parametrize("small", [False, True])
@pytest.mark.parametrize("levels", [(1, 0.5, 0.3), (0, 0, 0), (9, 9, 8.9)])
def test_the_labels_of_guides_are_apart_and_on_the_panel(levels, small):
    guides = [guide._replace(value=level) for guide, level in zip(STATUS.guides, levels, strict=True)]
    figure = drawn(replace(STATUS, guides=guides, small=small, top=4))
    [axes] = figure.axes
    assert axes.get_ylim()[1] > max(levels)
    assert [text.get_text() for text in axes.texts] == ["Bmsy", "Trigger", "Limit"]
    assert [text.get_color() for text in axes.texts] == [line.get_color() for line in axes.lines[:3]]
    boxes = [artist.get_window_extent() for artist in (*axes.texts, axes.get_legend())]
    assert not any(first.overlaps(second) for first, second in itertools.combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_three_small_panels_fill_the_row_that_two_usual_ones_do():
    panels = [PANELS["small"]] * 3 + [STATUS] * 3
    assert [len(row) for row in layout.rows_of(panels)] == [3, 2, 1]
    assert drawn(*panels[:3]).get_size_inches()[0] == pytest.approx(7.4)
    groups = ElementTree.fromstring(figure_svg(Figure("name", "", panels[:3]))).findall(f"{SVG}g")
    assert [group.get("transform") for group in groups] == [
        f"translate({left} 0.0)" for left in (0.0, 177.6, 355.2)
    ]


def test_a_panel_takes_two_sets_of_bars():
    marks = [Mark("bars", "Catch", [2000, 2001], [3, 4], colour=GREY), Mark("bars", "Advice", [2002], [2])]
    past, advice = shapes(Panel("", "Year", "Catch", marks, small=True))
    assert (past.get("fill"), advice.get("fill")) == ("#8a8a8a", "#0072b2")
    assert moves(past)[:, 0].max() < moves(advice)[:, 0].min()


def test_an_html_report_needs_no_matplotlib(tmp_path):
    script = (
        "import estimate, sys; estimate.hatchery(r=0.2).report(sys.argv[1]); "
        "print('matplotlib' in sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, tmp_path], capture_output=True, text=True, check=True
    )
    assert done.stdout.strip() == "False"
    assert list(tmp_path.glob("figures/*.svg"))


def test_plot_draws_any_figure_by_its_name(fit):
    figures = views.document(fit).figures
    assert fit.figure_names == [figure.name for figure in figures]
    for figure in figures:
        titles = [axes.get_title("left") for axes in fit.plot(figure.name).axes]
        assert titles == [panel.title for panel in figure.panels]
    with pytest.raises(estimate.InputError, match=", ".join(fit.figure_names)):
        fit.plot("nothing")


@pytest.mark.parametrize("engine", ["tight", "constrained"])
def test_plot_fits_within_the_users_own_figure(fit, engine):
    figure, grid = pyplot.subplots(2, 2, figsize=(8, 6), layout=engine)
    assert fit.plot("trajectories", ax=grid) is figure
    figure.canvas.draw()
    assert tuple(figure.get_size_inches()) == (8, 6)
    assert figure.axes == list(grid.flat)
    assert pyplot.get_fignums() == [figure.number]
    boxes = [axes.get_tightbbox() for axes in grid.flat]
    assert not any(first.overlaps(second) for first, second in itertools.combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_plot_draws_one_panel_by_its_number_or_its_title(fit):
    _, (first, second) = pyplot.subplots(2)
    fit.plot("trajectories", ax=first, panel=1)
    fit.plot("trajectories", ax=second, panel=first.get_title("left"))
    assert first.get_ylabel() == second.get_ylabel() == "F/Fmsy"
    first.set_xlim(1980, 1983)
    assert [label.get_text() for label in first.get_xticklabels()] == ["1980", "1981", "1982", "1983"]


def test_plot_says_what_is_wrong_with_the_axes_or_the_panel(fit):
    _, axes = pyplot.subplots()
    with pytest.raises(estimate.InputError, match="needs 4 Axes, and it has 1"):
        fit.plot("trajectories", ax=axes)
    with pytest.raises(estimate.InputError, match=r"has no panel 4\. Its panels are: 0"):
        fit.plot("trajectories", ax=axes, panel=4)
    with pytest.raises(estimate.InputError, match="must be a matplotlib Axes"):
        fit.plot(ax=axes.figure)
    with pytest.raises(estimate.InputError, match="as ax="):
        fit.plot(axes)
    assert not axes.lines
