"""What has changed since the last assessment, and how that has moved the advice."""

import math
from itertools import pairwise
from typing import cast

import numpy as np
import pandas as pd

from estimate.common.words import NOTHING, amount, counted, listed, percent, rounded, spans, with_interval
from estimate.data.stock import Stock
from estimate.report.chart import GREY, INK, Mark, Panel
from estimate.report.content.diagnostics import history_panels
from estimate.report.document import Bullets, Figure, Paragraph, Section, Table
from estimate.report.tables import Column, Row, cell, exact, fixed, table, with_unit
from estimate.results.fit import Fit
from estimate.workflows.update.pairing import paired_indices, rescaling
from estimate.workflows.update.result import Update
from estimate.workflows.update.stages import RERUN

NOTABLE_RESCALING = 0.001  # of an index
MOST_PANELS = 6  # of indices against their forecasts
HISTORY_YEARS = 12  # that those panels show before the new values
MOST_UNFOLDED = 12  # changed values; a longer table goes to the appendix
CATCH_DIGITS = 3
VAGUE = 10  # an interval that spans a larger factor could hold a collapse


def _revision(revised: pd.DataFrame, factor: float) -> str:
    """Describe the revised values of one series, which has been rescaled as a whole by this factor."""
    text = f"{counted(len(revised), 'value')} revised"
    changes = (revised["new"] / revised["old"] / factor - 1).replace([np.inf, -np.inf], np.nan).dropna()
    if abs(factor - 1) > NOTABLE_RESCALING:
        text += f", by a common factor of {rounded(factor)}"
        if not (changes.abs() > NOTABLE_RESCALING).any():
            return text
        text += " and beyond that"
    if not len(changes):
        return text
    largest = changes.abs().idxmax()
    most = "by" if len(revised) == 1 else "by up to"
    return f"{text} {most} {rounded(100 * changes[largest], 2)}% ({revised['year'][largest]})"


def _changes_in_words(update: Update, stock: Stock) -> list[str]:
    """Say of each series which years were added or removed, and how far values were revised."""
    old = update.earlier.stock
    factors = {name: rescaling(old, stock, pair) for name, pair in paired_indices(old, stock).items()}
    lines = []
    for name, rows in update.changes.groupby("series", sort=False):
        parts = [
            f"{spans(years)} {change}"
            for change in ("added", "removed")
            if (years := rows["year"][rows["change"] == change].unique().tolist())
        ]
        if len(revised := rows[rows["change"] == "revised"]):
            parts.append(_revision(revised, factors.get(str(name), 1.0)))
        lines.append(f"'{name}': {'; '.join(parts)}.")
    return lines or ["The data are the same."]


def _changed_values(update: Update) -> Table:
    """Tabulate every value that differs."""
    columns: dict[str, Column] = {
        "Series": "series",
        "Year": "year",
        "Time": cell("time", lambda time: exact(time).replace(",", "")),
        "Change": "change",
        "Before": cell("old", exact),
        "Now": cell("new", exact),
    }
    caption = "Every value that differs from the last assessment's data."
    return table("data-changes", caption, update.changes, columns, detail=len(update.changes) > MOST_UNFOLDED)


def _rounded_catches(update: Update) -> tuple[list[float], int]:
    """Round the catches of the bridge to the same decimals, so that the changes shown add up exactly."""
    catches = [step["catch"] for step in update.bridge]
    largest = max((catch for catch in catches if catch > 0), default=1.0)
    decimals = CATCH_DIGITS - 1 - math.floor(math.log10(largest))
    return [catch if math.isnan(catch) else round(catch, decimals) for catch in catches], max(decimals, 0)


def _signed(change: float, decimals: int) -> str:
    """Show a change of the catch with its sign."""
    if math.isnan(change):
        return NOTHING
    return f"{change:+,.{decimals}f}".replace("-", "−") if change else "0"


def causes(update: Update) -> str:
    """Say in a sentence how much of the change in the advice comes from each step."""
    catches, decimals = _rounded_catches(update)
    if any(map(math.isnan, catches)):
        return "The change since last time cannot be split into its causes, as one step gave no advice."
    unit = amount(1, update.earlier.stock.unit).removeprefix(rounded(1))
    parts = [
        f"{_signed(after - before, decimals)}{unit} from {step['step']}"
        for (before, after), step in zip(pairwise(catches), update.bridge[1:], strict=True)
        if after != before
    ]
    return f"Since last time, the advice has moved by {listed(parts)}." if parts else ""


def _bridge(update: Update, unit: str) -> Table:
    """Tabulate the steps from the last advice to this one."""
    catches, decimals = _rounded_catches(update)
    steps = pd.DataFrame(update.bridge)
    steps["catch_change"] = steps["catch"].diff()
    rounded_catch = dict(zip(steps["step"], catches, strict=True))
    rounded_change = dict(zip(steps["step"], np.diff(catches, prepend=math.nan), strict=True))

    def advised(row: Row) -> str:
        catch = rounded_catch[row["step"]]
        return "none" if math.isnan(catch) else f"{catch:,.{decimals}f}"

    columns: dict[str, Column] = {
        "Step": lambda row: row["step"].capitalize(),
        with_unit("MSY", unit): "MSY",
        "B/Bmsy": cell("B_Bmsy", fixed(2)),
        "F/Fmsy": cell("F_Fmsy", fixed(2)),
        with_unit("Advised catch", unit): advised,
        "Change": lambda row: _signed(rounded_change[row["step"]], decimals),
    }
    caption = (
        "From the last advice to this one. Each row is a whole fit with one more change, so the changes add "
        "up; how much falls to each depends on their order. The years of the status and the advice move on "
        "with the new catches."
    )
    if RERUN in rounded_catch:
        caption += f" '{RERUN.capitalize()}' repeats the earlier data and settings with today's defaults."
    return table("bridge", caption, steps, columns)


def _overlay(update: Update, fit: Fit) -> Figure:
    """Draw the two assessments' histories together."""
    both = [("Last assessment", update.earlier.fit, 1), ("This one", fit, 0)]
    panels = history_panels(both, with_intervals=True)
    return Figure("update", "The two assessments, with 95% intervals.", panels)


def _forecast_figure(update: Update, stock: Stock) -> Figure:
    """Draw each index's recent values, with the forecasts of the new ones."""
    panels = []
    for name, rows in update.forecasts.groupby("series", sort=False):
        values = stock.by_year(stock.index(str(name)).values).loc[rows["year"].min() - HISTORY_YEARS :]
        values = values.reindex(range(values.index[0], values.index[-1] + 1))
        marks = [
            Mark("points", "Forecast", rows["year"], rows["forecast"], rows["lower"], rows["upper"], GREY),
            Mark("track", "Observed", values.index, values, colour=INK),
        ]
        if len(outside := rows[rows["outside"]]):
            marks.append(Mark("star", "Outside", outside["year"], outside["observed"], colour=1))
        panels.append(Panel(str(name), "Year", "Index", marks))
    caption = "The new index values against the last assessment's 95% prediction intervals."
    return Figure("update-forecasts", caption, panels[:MOST_PANELS])


def _forecast_table(update: Update) -> Table:
    """Tabulate the new index values beside their forecasts."""
    columns: dict[str, Column] = {
        "Series": "series",
        "Year": "year",
        "Observed": "observed",
        "Forecast": lambda row: with_interval(row["forecast"], row["lower"], row["upper"]),
        "Outside the interval": "outside",
    }
    caption = (
        "Each new index value beside the last assessment's forecast and 95% prediction interval, given the "
        "catches that were taken. About one in twenty falls outside by chance."
    )
    return table("update-forecasts", caption, update.forecasts, columns)


def _catches_table(update: Update, unit: str) -> Table:
    """Tabulate the new catches beside those that were assumed or advised."""
    columns: dict[str, Column] = {
        "Year": "year",
        with_unit("Reported", unit): "reported",
        "Expected": lambda row: f"{rounded(row['expected'])} {row['basis']}".strip(),
        "Difference": lambda row: (
            percent(row["reported"] / row["expected"] - 1) if row["expected"] > 0 else NOTHING
        ),
    }
    caption = "The new catches, beside those that the last assessment assumed or advised."
    return table("update-catches", caption, update.catches, columns)


def _limits_of_forecasts(update: Update) -> str:
    """Say why there are no forecasts, or that some are too vague to test."""
    forecasts = update.forecasts
    if vague := int((forecasts["upper"] > VAGUE * forecasts["lower"]).sum()):
        return (
            f"{vague} of the {len(forecasts)} prediction intervals span more than a factor of {VAGUE}. A "
            "value inside such a one is no sign that the stock has done as expected."
        )
    if len(forecasts):
        return ""
    if not (update.earlier.fit.converged and update.earlier.fit.has_dynamics):
        return "The last fit has no dynamics, so it made no forecast to check."
    return "No index that the last fit could forecast has a later value, so there is no forecast to check."


def sections(update: Update, fit: Fit) -> list[Section]:
    """Return the account of an update."""
    stock = cast(Stock, fit.data)
    return [
        Section("Since the last assessment", _bridge(update, stock.unit), _overlay(update, fit)),
        Section(
            "What changed in the data",
            Bullets(_changes_in_words(update, stock)),
            _changed_values(update),
            level=2,
        ),
        Section(
            "The new data against the forecast",
            Paragraph(_limits_of_forecasts(update)),
            _forecast_table(update),
            _forecast_figure(update, stock),
            _catches_table(update, stock.unit),
            level=2,
        ),
    ]
