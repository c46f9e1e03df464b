"""The further runs of an assessment, beside the headline one and pooled with it."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from estimate.common.files import plain
from estimate.common.words import listed, rounded
from estimate.diagnostics.verdict import REJECT
from estimate.report.chart import INK
from estimate.report.content import catch_options, diagnostics, model
from estimate.report.document import Bullets, Figure, Paragraph, Section
from estimate.report.tables import Column, Row, ranged, table
from estimate.workflows.assessment import Assessment
from estimate.workflows.plan import with_years_as_text
from estimate.workflows.runs import HEADLINE, Run


def _row_of_run(name: str, run: Run, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return one run's row of the table of scenarios.

    `changes` are its options that are not the headline's.
    """
    fitted = run.diagnostics.fit
    row: dict[str, Any] = {
        "scenario": name,
        "changes": model.settings_text(plain(with_years_as_text(changes)), every=True),
    }
    for quantity in diagnostics.RATIO_LABELS:
        for ending, part in (("", "estimate"), ("_lower", "lower"), ("_upper", "upper")):
            row[quantity + ending] = fitted.value(quantity, part) if fitted.converged else math.nan
    row["advice"] = run.advice["catch"] if run.advice else None
    row["advice_year"] = run.advice["year"] if run.advice else None
    row["verdict"] = run.verdict.level
    row["reason"] = " ".join(run.verdict.reasons[:1])
    return row


def _advised_catch(row: Row) -> str:
    """Show a run's advised catch with its year."""
    return "none" if pd.isna(row["advice"]) else f"{rounded(row['advice'])} ({row['advice_year']:.0f})"


def _histories(runs: list[tuple[str, Run]]) -> Figure:
    """Draw the history of B/Bmsy and of F/Fmsy in each run that has one. The first is in black."""
    fits = [(name, run.diagnostics.fit) for name, run in runs]
    drawn = [(name, each) for name, each in fits if each.converged and each.has_dynamics]
    colours = [INK, *range(len(drawn))]
    panels = diagnostics.history_panels([(*run, colour) for run, colour in zip(drawn, colours, strict=False)])
    return Figure("runs", "The stock's history in each scenario.", panels)


def _side_by_side(result: Assessment) -> Section:
    """Set the further runs beside the headline one. The section is empty if there are none."""
    if not result.scenarios:
        return Section("")
    runs = [(HEADLINE, result.headline), *result.scenarios.items()]
    rows = [_row_of_run(name, run, result.plan.scenarios.get(name, {})) for name, run in runs]
    columns: dict[str, Column] = {
        "Scenario": "scenario",
        **{label: ranged(quantity) for quantity, label in diagnostics.RATIO_LABELS.items()},
        "Advised catch": _advised_catch,
        "Verdict": "verdict",
    }
    caption = "Each scenario beside the headline fit, with 95% intervals."
    notes = [
        f"{row['scenario']} ({row['changes'] or 'no change'}). {row['reason']}".strip() for row in rows[1:]
    ]
    return Section(
        "Scenarios side by side",
        table("runs", caption, pd.DataFrame(rows), columns),
        Bullets(notes),
        _histories(runs),
    )


def _pooled(result: Assessment) -> Section:
    """Give the Kobe II matrices over all the runs. The section is empty if there is none to pool."""
    pooled = result.pooled_kobe
    if pooled is None or result.projection is None:
        return Section("")
    text = f"These matrices give an equal weight to {listed(map(repr, pooled.runs))}."
    if pooled.left_out:
        text += (
            f" They leave out {listed(map(repr, pooled.left_out))}: a run must project these years, and not "
            "be rejected."
        )
    runs = {**result.scenarios, HEADLINE: result.headline}
    rejected = [repr(name) for name in pooled.runs if runs[name].verdict.level == REJECT]
    warning = f"The fit of {listed(rejected)} is rejected. Take it out before you set a catch from these."
    return Section(
        "The scenarios pooled",
        Paragraph(text),
        Paragraph(warning if rejected else "", "reject"),
        *catch_options.kobe_matrices(result.projection, pooled.kobe),
        level=2,
    )


def sections(result: Assessment) -> list[Section]:
    """Return the sections on an assessment's scenarios."""
    return [_side_by_side(result), _pooled(result)]
