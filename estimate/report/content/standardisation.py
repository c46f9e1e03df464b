"""The report of a standardised index."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from estimate.common.mentions import option
from estimate.common.words import counted, listed, percent, rounded
from estimate.report.chart import GREY, INK, Mark, Panel
from estimate.report.document import Block, Bullets, Document, Figure, Paragraph, Section, Table
from estimate.report.tables import Column, cell, fixed, table
from estimate.standardisation.result import Standardisation

SHARED_GAIN = (
    "Standardising cannot remove a gain that all vessels share, such as better gear or electronics: that "
    "looks like more fish. Nor can it see a fleet that keeps up its catch rate by following a shrinking "
    "stock."
)
ENDS = 3  # the years at each end of the index whose means give its change
QUANTILES = 200  # of the residuals, that are drawn
BINS = 20  # of the fitted values
MOST_LEVELS = 6  # a factor with more gets no panel of its residuals by year


def _every_year(rows: pd.DataFrame) -> pd.DataFrame:
    """Give a yearly table a row for each year, so that a gap breaks its line."""
    return rows.set_index("year").reindex(range(rows["year"].min(), rows["year"].max() + 1))


def _change(values: pd.Series) -> str:
    """Say how an index has changed from its first years to its last."""
    ends = min(ENDS, len(values) // 2)
    change = values.iloc[-ends:].mean() / values.iloc[:ends].mean() - 1
    return f"{'rises' if change > 0 else 'falls'} by {percent(abs(change))}"


def _findings(result: Standardisation) -> list[Block]:
    """State the trend, the model and the limits."""
    index = result.index
    lead = (
        f"From its first years to its last, the standardised index {_change(index['estimate'])}, and the "
        f"nominal one {_change(index['nominal'])}."
    )
    family = f"The family is {result.family}"
    family += "".join(f" ({name} {rounded(value)})" for name, value in result.shape.items())
    family += f", because {result.reason}. {option('family')} sets another." if result.reason else "."
    left_out = sum(exclusion["records"] for exclusion in result.exclusions)
    used = f"The model has {listed(map(repr, result.terms))}, from {counted(len(result.logbook), 'record')}"
    used += (
        f"; {left_out:,} more {'is' if left_out == 1 else 'are'} left out."
        if left_out
        else ". None is left out."
    )
    warnings = [Paragraph(caution.message, "caution") for caution in result.warnings]
    return [Paragraph(lead, "lead"), Bullets([used, family, SHARED_GAIN]), *warnings]


def _index_figure(result: Standardisation) -> Figure:
    """Draw the standardised index with its interval, and the nominal one."""
    index = _every_year(result.index)
    factor = np.exp(ndtri(0.975) * np.sqrt(np.log1p(index["cv"] ** 2)))
    estimate = index["estimate"]
    marks = [
        Mark("track", "Standardised", index.index, estimate, estimate / factor, estimate * factor),
        Mark("dashed", "Nominal", index.index, index["nominal"], colour=INK),
    ]
    caption = "The standardised index with its 95% interval, and the nominal one. Each has a mean of 1."
    return Figure("index", caption, [Panel("Index", "Year", "Relative catch rate", marks)])


def _index_table(result: Standardisation) -> Table:
    columns: dict[str, Column] = {
        "Year": "year",
        "Index": "estimate",
        "CV": cell("cv", lambda cv: rounded(cv, 2)),
        "Nominal": "nominal",
        "Records": cell("records", "{:,}".format),
        "Zeros": cell("zeros", percent),
    }
    caption = (
        "The index: the catch rate of the same fleet, areas and seasons in every year. The nominal one is "
        "catch over effort."
    )
    return table("index", caption, result.index.merge(result.effort), columns)


def _exclusions(result: Standardisation) -> Table:
    columns: dict[str, Column] = {
        "Records": cell("records", "{:,}".format),
        "Reason": "reason",
        "First rows": "rows",
    }
    rows = [exclusion | {"rows": ", ".join(map(str, exclusion["rows"]))} for exclusion in result.exclusions]
    return table("exclusions", "The records that are left out.", pd.DataFrame(rows), columns)


def _term_table(result: Standardisation) -> Table:
    """Tabulate the deviance that each term explains, and its influence on the index."""
    rows = result.deviance.assign(
        added=lambda table: table.groupby("part")["explained"].diff().fillna(table["explained"])
    )
    for (part, term), yearly in result.influence.groupby(["part", "term"], sort=False):
        logs = np.log(yearly["influence"].to_numpy(float))
        is_own = (rows["part"] == part) & (rows["term"] == term)
        rows.loc[is_own, "overall"] = np.expm1(np.abs(logs).mean())
        rows.loc[is_own, "trend"] = np.expm1(np.polyfit(yearly["year"].to_numpy(float), logs, 1)[0])

    def tenths(share: float) -> str:
        return fixed(1)(100 * share) + ("%" if np.isfinite(share) else "")

    columns: dict[str, Column] = {
        "Part": "part",
        "Term": "term",
        "Deviance explained": cell("explained", tenths),
        "Added": cell("added", tenths),
        "Influence": cell("overall", tenths),
        "Influence per year": cell("trend", tenths),
    }
    caption = (
        "Each term, in the order in which it was added. Influence is the mean size of the change that the "
        "term made to a year's catch rate, and the last column is its trend. A term can explain much and "
        "have no influence, if its mix never changed."
    )
    if "presence" in set(rows["part"]) and result.logbook.effort is not None:
        caption += " In presence, the first row includes the effort."
    return table("terms", caption, rows, columns)


def _steps(result: Standardisation) -> Figure:
    """Draw the index after each term, beside the one before."""
    panels: list[Panel] = []
    before = Mark(
        "dashed",
        "Nominal",
        _every_year(result.index).index,
        _every_year(result.index)["nominal"],
        colour=GREY,
    )
    for term, rows in result.steps.groupby("term", sort=False):
        index = _every_year(rows)["estimate"]
        now = Mark("track", "With it", index.index, index)
        panels.append(Panel(f"+ {term}" if panels else str(term), "Year", "Index", [before, now]))
        before = Mark("dashed", "Before", index.index, index, colour=GREY)
    return Figure("steps", "Step plot: the index as each term is added.", panels)


def _influence(result: Standardisation) -> Figure:
    """Draw each term's influence by year."""
    panels = []
    for term, rows in result.influence.groupby("term", sort=False):
        marks = []
        for colour, (part, yearly) in enumerate(reversed(list(rows.groupby("part", sort=False)))):
            values = _every_year(yearly)["influence"]
            label = str(part).capitalize()
            marks.append(Mark("track", label, values.index, values, colour=colour))
        panels.append(Panel(str(term), "Year", "Influence", marks, [1], from_zero=False))
    caption = (
        "Each term's influence by year (Bentley and co-authors, 2012). Above 1, that year's vessels, areas "
        "or conditions were better than usual, and raised its nominal catch rate."
    )
    return Figure("influence", caption, panels)


def _curves(result: Standardisation) -> Figure:
    """Draw the effect of each covariate."""
    panels = [
        Panel(
            f"{term}: {part}",
            str(term),
            "Factor on the odds" if part == "presence" else "Factor on the catch rate",
            [Mark("line", "Effect", rows["value"], rows["effect"])],
            [1],
        )
        for (term, part), rows in result.curves.groupby(["term", "part"], sort=False)
    ]
    return Figure("covariates", "The effect of each covariate, against its mean effect.", panels)


def _in_bins(rows: pd.DataFrame) -> Any:
    """Group the records by their fitted values, in bins of equal counts."""
    return rows.groupby(rows["fitted"].rank(method="first") * BINS // (len(rows) + 1))


def _presence_panels(result: Standardisation) -> list[Panel]:
    """Draw the share of records with a catch against its fitted probability, if the model has that part."""
    if not len(result.presence):
        return []
    means = _in_bins(result.presence).mean()
    marks = [
        Mark("points", "Records", means["fitted"], means["caught"], legend=False),
        Mark("dashed", "As fitted", means["fitted"], means["fitted"], colour=GREY, legend=False),
    ]
    return [Panel("Presence", "Fitted probability", "Share with a catch", marks, from_zero=False)]


def _residuals(result: Standardisation) -> Figure:
    """Draw the residuals against a normal, against the fitted values, and by year for each small factor."""
    residuals = result.residuals
    errors = residuals["residual"]
    count = min(QUANTILES, len(errors))
    shares = (np.arange(count) + 0.5) / count
    normal = ndtri(shares)
    marks = [
        Mark("points", "Residuals", normal, np.quantile(errors, shares)),
        Mark("dashed", "Normal", normal[[0, -1]], normal[[0, -1]], colour=GREY, legend=False),
    ]
    bins = _in_bins(residuals)
    spread = bins["residual"].quantile(np.array([0.5, 0.05, 0.95])).unstack()
    by_fitted = [
        Mark(
            "track" if share == 0.5 else "dashed",
            percent(share),
            bins["fitted"].mean(),
            spread[share],
            legend=False,
        )
        for share in spread
    ]
    panels = [
        Panel("Normality", "Normal quantile", "Residual", marks),
        Panel("By fitted value", "Log of the fitted catch rate", "Residual", by_fitted, [0]),
    ]
    for name, factor in result.logbook.factors.items():
        if 1 < len(factor.levels) <= MOST_LEVELS:
            means = errors.groupby([residuals["year"], factor.codes[residuals.index]]).mean().unstack()
            lines = [
                Mark("track", factor.levels[code], means.index, means[code], colour=code) for code in means
            ]
            panels.append(Panel(f"By {name}", "Year", "Mean residual", lines, [0]))
    caption = "Standardised deviance residuals, with dashed lines about 90% of them."
    if len(residuals) < len(result.logbook):
        caption += " They are those of the positive catches."
    elif (result.logbook.catch == 0).any():
        caption += " With zeros among the catches they need not be normal."
    if "lognormal" not in result.family:
        caption += " Under this family they centre a little below zero, even where the fit is sound."
    if len(panels) > 2:
        caption += " Levels that part over the years have trends of their own, which one index cannot follow."
    return Figure("standardisation-residuals", caption, [*panels, *_presence_panels(result)])


def _coefficients(result: Standardisation) -> Table:
    columns: dict[str, Column] = {
        "Part": "part",
        "Term": "term",
        "Level": "level",
        "Estimate": "estimate",
        "SE": "se",
    }
    caption = (
        "The coefficients, each against its term's first level. These SEs take the trips as independent."
    )
    return table("coefficients", caption, result.coefficients, columns, detail=True)


def _evidence(result: Standardisation) -> list[Block]:
    """Return what follows the index itself."""
    return [
        _exclusions(result),
        _term_table(result),
        _steps(result),
        _influence(result),
        _curves(result),
        _residuals(result),
        _coefficients(result),
    ]


def overview(result: Standardisation) -> list[Block]:
    """Return the findings, how the trips were read, and the figure of the index."""
    return [*_findings(result), Bullets(result.notes), _index_figure(result)]


def section(result: Standardisation) -> Section:
    """Return the standardisation as it stands in an assessment."""
    return Section("The standardised index", *overview(result), _index_table(result), *_evidence(result))


def document(result: Standardisation) -> Document:
    """Return the report of `standardise`."""
    sections = [
        Section("The index", *_findings(result), _index_figure(result)),
        Section("Year by year", _index_table(result)),
        Section("How it came about", Bullets(result.notes), *_evidence(result)),
    ]
    return Document(result.logbook.name, "Standardised catch rates", sections)
