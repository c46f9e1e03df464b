"""The report of a projection, and the sentences on the advice that an assessment shares."""

import math
from typing import cast

import numpy as np
import pandas as pd

from estimate.common.mentions import option
from estimate.common.words import percent, probability, rounded, spans
from estimate.data.stock import Stock
from estimate.management.projection import Projection
from estimate.management.rules.hockey import ICES_RECORD
from estimate.management.standards import ACCEPTABLE_RISK
from estimate.report.chart import INK, Mark, Panel, column
from estimate.report.content import advice as advice_content
from estimate.report.content import catch_options, model, status
from estimate.report.content.diagnostics import verdict_line
from estimate.report.document import Block, Bullets, Document, Figure, Paragraph, Section, Table
from estimate.report.tables import Column, cell, fixed, ranged, table, with_unit, year
from estimate.results.status import status_probabilities

NOTABLE_CHANGE = 0.05  # of the catch: a smaller one counts as neither a cut nor a rise
NOTABLE_AXIS = (
    0.1  # an axis of structural uncertainty is named if it moves the advice by more than this share
)
HISTORY_YEARS = 25  # that the figure shows before the projection
HIGHEST_F_SHOWN = 5.0  # F/Fmsy, unless the history itself goes higher


def _structural_uncertainty(projection: Projection) -> str:
    """Give the catch under each assumption, for every axis of the ensemble that moves the advice notably."""
    if not len(projection.assumptions):
        return ""
    advised_catch = projection.scenarios["catch"].iloc[0]
    contrasts = []
    for _, axis in projection.assumptions.groupby("doubt", sort=False):
        if np.ptp(axis["catch"]) > NOTABLE_AXIS * advised_catch:
            catches = [f"{rounded(row.catch)} ({row.assumption})" for row in axis.itertuples()]
            contrasts.append(" against ".join(catches))
    return f"One assumption alone would give {'; '.join(contrasts)}." if contrasts else ""


def assumptions(projection: Projection) -> Table:
    """Tabulate the status and the advice under each assumption of an ensemble."""
    unit = projection.fit.data.unit
    columns: dict[str, Column] = {
        "Assumption": "assumption",
        "Weight": cell("weight", percent),
        with_unit("MSY", unit): "MSY",
        "B/Bmsy": "B_Bmsy",
        "F/Fmsy": "F_Fmsy",
        with_unit(f"Catch in {projection.timeline['advice_year']}", unit): "catch",
    }
    caption = (
        "Structural uncertainty: what each assumption would give alone. These are the medians of the draws "
        "that make it, and the first scenario's catch from those."
    )
    return table("assumptions", caption, projection.assumptions, columns)


def interim_assumption(projection: Projection) -> str:
    """Say what the advice assumes of the interim. The text is empty if the rule goes by no forecast."""
    basis = projection.advice_basis
    years = projection.timeline["interim_years"]
    if not (years and basis.rule.needs_fit(basis.stock)):
        return ""
    return f"This assumes {catch_options.interim(projection)} in {spans(years)}."


def advice(projection: Projection) -> str:
    """State the advice and what it assumes of the interim, or say that the rejected fit gives none."""
    if not projection.advice:
        return advice_content.last_resort(projection.fallback_advice, projection.advice_basis.stock)
    return f"{advice_content.sentence(projection.advice_basis)} {interim_assumption(projection)}".strip()


def _against_status(projection: Projection) -> str:
    """Explain why the advice and the model's status point different ways. The text is empty if they agree."""
    basis = projection.advice_basis
    if not basis.rule.survives_rejection:
        return ""
    probabilities = status_probabilities(projection.fit)
    before = basis.baseline.catch
    has_catches_alone = basis.rule.needs_fit(basis.stock)
    if probabilities["above_Fmsy"] < 0.5 and basis.catch < (1 - NOTABLE_CHANGE) * before:
        reason = "The rule goes by the index and past catches, as the model's advice depleted many stocks."
        if has_catches_alone:
            reason = "Catches alone cannot show that the stock would bear more."
        return f"The model puts fishing below Fmsy, yet the advice is a cut. {reason}"
    if has_catches_alone:
        return ""
    if (projection.advice_above_Fmsy or 0.0) > 0.5:
        return (
            "The model is less hopeful than the rule, which goes by the index against its own past and "
            "cannot see whether that past was overfished. If you trust the model more, use "
            f"{option('scenarios', 'ices')}."
        )
    if probabilities["below_Bmsy"] > 0.5 and basis.catch > (1 + NOTABLE_CHANGE) * before:
        return "The model puts the stock below Bmsy, yet the catch rises, as it was below the rule's target."
    return ""


def advice_risks(projection: Projection | None) -> list[str]:
    """Say what the fit makes of the advised catch. There is nothing to say without an accepted projection."""
    if projection is None or projection.is_rejected:
        return []
    sentences = [_against_status(projection)]
    if projection.advice_basis.catch and (risk := projection.advice_above_Fmsy) is not None:
        sentences.append(f"The probability that this catch takes F above Fmsy is {probability(risk)}.")
    if note := projection.scenarios["note"].iloc[0]:
        sentences.append(
            f"With the rule followed until {projection.timeline['final_year']}, {note[0].lower()}{note[1:]}"
        )
    sentences.append(_structural_uncertainty(projection))
    return list(filter(None, sentences))


def _definitions(projection: Projection) -> Bullets:
    """List each scenario in words, with what speaks against it."""
    lines = []
    for row in projection.scenarios.to_dict("records"):
        parts = [f"{row['scenario']}: {row['definition']}", row["note"]]
        if row["large_rise"]:
            parts.append(f"Its first catch is over 50% above {projection.advice_basis.baseline.name}.")
        if row["scenario"] == "ices":
            parts.append(ICES_RECORD)
        lines.append(" ".join(filter(None, parts)))
    return Bullets(lines)


def _timeline(projection: Projection) -> str:
    """State the last years of the data, the interim, the advice year and the end of the projection."""
    timeline = projection.timeline
    interim = "There is no interim year."
    if years := timeline["interim_years"]:
        interim = f"Interim: {spans(years)}, with {catch_options.interim(projection)}."
    return (
        f"Last catch: {timeline['last_catch_year']}. Last index: {timeline['last_index_year']}. {interim} "
        f"Advice year: {timeline['advice_year']}. The projection ends at the start of "
        f"{timeline['final_year']}."
    )


def _history(projection: Projection) -> pd.DataFrame:
    """Return the last years of the fit's trajectory, with their catches, up to the projection's start."""
    catches = cast(Stock, projection.fit.data).yearly_frame()[["year", "catch"]]
    history = projection.fit.trajectory.merge(catches, how="left", on="year").tail(HISTORY_YEARS)
    return history[history["year"] <= projection.yearly["year"].min()]


def _lines(history: pd.DataFrame, yearly: pd.DataFrame, quantity: str) -> list[Mark]:
    """Draw the history of a quantity and each scenario's median. The first scenario also gets its band."""
    marks = [Mark("line", "History", history["year"], history[quantity], colour=INK)]
    for number, (scenario, rows) in enumerate(yearly.groupby("scenario", sort=False)):
        if number == 0:
            marks.append(column(rows, "year", quantity, scenario))
        else:
            marks.append(Mark("line", scenario, rows["year"], rows[quantity], colour=number))
    return marks


def _figure(projection: Projection) -> Figure:
    """Draw B/Bmsy, F/Fmsy, the catch and the risk under each scenario."""
    history = _history(projection)
    yearly = projection.yearly.copy()
    yearly.loc[yearly["p_shortfall"] > 0.5, "F_Fmsy"] = math.nan  # a collapsed stock has no meaningful F
    is_cut_off = yearly["F_Fmsy"].max() > HIGHEST_F_SHOWN > history["F_Fmsy"].max()
    top = HIGHEST_F_SHOWN if is_cut_off else None
    risks = [
        Mark("line", scenario, rows["year"], 100 * rows["p_below_limit"], colour=number)
        for number, (scenario, rows) in enumerate(yearly.groupby("scenario", sort=False))
    ]
    catch_label = with_unit("Catch", projection.fit.data.unit)
    limit = projection.settings["limit"]
    panels = [
        Panel("B/Bmsy", "Year", "B/Bmsy", _lines(history, yearly, "B_Bmsy"), levels=[1, limit]),
        Panel("F/Fmsy", "Year", "F/Fmsy", _lines(history, yearly, "F_Fmsy"), levels=[1], top=top),
        Panel("Catch", "Year", catch_label, _lines(history, yearly, "catch")),
        Panel("Risk", "Year", "Probability below the limit (%)", risks, levels=[100 * ACCEPTABLE_RISK]),
    ]
    caption = (
        f"The median of each scenario, with the 95% band of '{yearly['scenario'].iloc[0]}'. Dashed lines "
        "mark Bmsy, the limit, Fmsy and a risk of 5%."
    )
    return Figure("projection", caption, panels)


def _outcomes(projection: Projection) -> Table:
    """Tabulate the outcome of each scenario."""
    first = projection.timeline["advice_year"]
    last = projection.timeline["final_year"]
    probability = catch_options.probability_format(projection)
    columns: dict[str, Column] = {
        "Scenario": "scenario",
        with_unit(f"Catch in {first}", projection.fit.data.unit): "catch",
        f"F/Fmsy in {first}": cell("F_Fmsy", fixed(2)),
        f"B/Bmsy in {last}": cell("final_B_Bmsy", fixed(2)),
        f"P(B ≥ Bmsy) in {last}": cell("final_p_above_Bmsy", probability),
        "Risk": cell("risk", probability),
        "At Bmsy by": cell("rebuilt_in", lambda when: f"not by {last}" if math.isnan(when) else year(when)),
        "Meets its target": "target_met",
    }
    caption = (
        "The scenarios, as medians. P is a probability, and risk is the highest yearly probability of a "
        f"biomass below the limit, {projection.settings['limit']:.3g} Bmsy. The stock is at Bmsy when that "
        "is more likely than not. A scenario meets its target if the stock can supply it, F stays within the "
        "rule, and the risk is 5% or less."
    )
    return table("scenarios", caption, projection.scenarios, columns)


def _year_by_year(projection: Projection) -> Table:
    """Tabulate every scenario in every year."""
    probability = catch_options.probability_format(projection)
    columns: dict[str, Column] = {
        "Scenario": "scenario",
        "Year": "year",
        with_unit("Catch", projection.fit.data.unit): ranged("catch"),
        "B/Bmsy": ranged("B_Bmsy"),
        "F/Fmsy": ranged("F_Fmsy"),
        "Below the limit": cell("p_below_limit", probability),
        "Catch not supplied": cell("p_shortfall", probability),
    }
    caption = "Year by year: medians with 95% intervals, and probabilities."
    return table("projection", caption, projection.yearly, columns, detail=True)


def blocks(projection: Projection) -> list[Block]:
    """Return the projections as they stand in their own report and in an assessment."""
    rejected = "The fit is rejected. These projections only show what it implies, and are not advice."
    return [
        Paragraph(rejected if projection.is_rejected else "", "reject"),
        Paragraph(_timeline(projection)),
        Bullets(projection.notes),
        _outcomes(projection),
        _definitions(projection),
        assumptions(projection),
        _figure(projection),
        catch_options.pstar_table(projection),
        *catch_options.kobe_matrices(projection),
        _year_by_year(projection),
    ]


def document(projection: Projection) -> Document:
    """Return the report of `project`."""
    opening = Section(
        "Advice",
        verdict_line(projection.verdict),
        Paragraph(advice(projection), "lead"),
        Paragraph(" ".join(advice_risks(projection))),
        *advice_content.reminders(projection.advice_basis if projection.advice else None),
        Paragraph("" if projection.is_rejected else status.limits(projection.fit)),
        Bullets(projection.verdict.reasons),
    )
    return Document(
        projection.fit.data.name,
        model.title(projection.fit),
        [
            opening,
            Section("Catch options", catch_options.options_table(projection)),
            advice_content.calculation(projection.advice_basis if projection.advice else None),
            Section("Projections", *blocks(projection)),
        ],
    )
