"""The report of a comparison: the estimators side by side."""

import math

import pandas as pd

from estimate.common.words import NOTHING, counted, percent
from estimate.data.stock import Stock
from estimate.report.chart import GREY, Mark, Panel
from estimate.report.content import study
from estimate.report.content.data import about
from estimate.report.content.diagnostics import RATIO_LABELS, history_panels
from estimate.report.document import Block, Document, Figure, Paragraph, Section, Table
from estimate.report.tables import Column, Row, cell, fixed, ranged, table, with_unit
from estimate.workflows.comparison import Comparison
from estimate.workflows.finished_fits import description_of

WIDE_RANGE = 8  # estimates that differ by a larger factor are drawn on a log scale


def _shown_rows(comparison: Comparison) -> pd.DataFrame:
    """Return the comparison's table with no number in the rows whose estimates are not admissible."""
    rows = comparison.table.copy()
    rows.loc[~rows["admissible"], rows.select_dtypes("number").columns] = math.nan
    return rows


def _yield_units(comparison: Comparison) -> set[str]:
    return {fit.data.yield_unit for fit in comparison.fits.values()}


def _interval_mark(row: Row, quantity: str) -> Mark:
    """Draw one fit's estimate of a quantity with its interval, in grey if the fit is rejected."""
    return Mark(
        "rows",
        f"{row['fit']} ({row['verdict']})",
        [row["fit"]],
        [row[quantity]],
        [row[f"{quantity}_lower"]],
        [row[f"{quantity}_upper"]],
        colour=GREY if row["verdict"] == "reject" else 0,
    )


def _intervals(comparison: Comparison) -> Figure:
    """Draw every fit's MSY and status, with a panel for each quantity."""
    rows = comparison.table.query("admissible")
    panels = []
    for quantity, label in RATIO_LABELS.items():
        estimates = rows[quantity]
        if estimates.isna().all():
            continue
        marks = [_interval_mark(row, quantity) for row in rows.to_dict("records")]
        is_wide = estimates.min() > 0 and estimates.max() > WIDE_RANGE * estimates.min()
        if quantity == "MSY":
            has_one_unit = len(_yield_units(comparison)) == 1
            axis_label = with_unit(label, comparison.data.yield_unit if has_one_unit else "each in its unit")
            panels.append(Panel(label, "fit", axis_label, marks, levels=[], log_y=is_wide))
        else:
            panels.append(Panel(label, "fit", label, marks, levels=[1], log_y=is_wide))
    caption = (
        "Each fit's estimate and 95% interval. Rejected fits are grey; a very wide interval runs off the "
        "panel."
    )
    return Figure("comparison", caption, panels)


def _trajectories(comparison: Comparison) -> Figure:
    """Draw the history of B/Bmsy and of F/Fmsy in each admissible fit that has one."""
    fits = comparison.fits
    admissible = comparison.table.query("admissible")["fit"]
    labels = [label for label in admissible if fits[label].has_dynamics]
    panels = history_panels([(label, fits[label], colour) for colour, label in enumerate(labels)])
    caption = "The stock's history according to each fit with admissible estimates, even if it is rejected."
    return Figure("comparison-trajectories", caption, panels)


def _delta_aicc(row: Row) -> str:
    """Show a fit's ΔAICc with the letter of the fits that it can be compared with."""
    return f"{row['delta_aicc']:.1f} ({row['aicc_group']})" if row["aicc_group"] else NOTHING


def _verdict(row: Row) -> str:
    """Show a fit's verdict, or say that the estimates which it reached are left out."""
    return "not admissible" if row["converged"] and not row["admissible"] else str(row["verdict"])


def _caption_of_estimates(comparison: Comparison) -> str:
    """Say how to read those columns of the table of estimates that it has."""
    rows = comparison.table
    sentences = [
        "Every fit, with the 95% interval of MSY. R² is on each method's own scale and ranks nothing."
    ]
    if (rows["aicc_group"] != "").any():
        sentences.append("ΔAICc compares only fits with the same letter.")
    if len(comparison.errors):
        is_stock = isinstance(comparison.data, Stock)
        naive = "last year's index" if is_stock else "the mean of the other populations"
        sentences.append(
            f"MASE is the error on the same {counted(len(comparison.errors), 'withheld point')}, over that "
            f"of {naive}: lower is better."
        )
    if not comparison.same_data:
        sentences.append("Each status is that at the end of the fit's own data.")
    if not rows["admissible"].all():
        sentences.append("A fit with no admissible estimate shows no numbers, and the next table says why.")
    return " ".join(sentences)


def _estimates(comparison: Comparison) -> Table:
    """Tabulate every fit's estimates, its goodness and its verdict."""
    columns: dict[str, Column] = {
        "Fit": "fit",
        "r": "r",
        "K": "K",
        "g": "g",
        "MSY": ranged("MSY"),
        "B/Bmsy": "B_Bmsy",
        "F/Fmsy": "F_Fmsy",
        "R²": cell("r_squared", fixed(2)),
        "R² of yield": cell("r_squared_yield", fixed(2)),
        "ΔAICc": _delta_aicc,
        "MASE": cell("mase", fixed(2)),
        "Verdict": _verdict,
    }
    return table("comparison", _caption_of_estimates(comparison), _shown_rows(comparison), columns)


def _origins(comparison: Comparison) -> Table:
    """Tabulate the method of each finished fit, and its data where those differ among the fits."""
    rows = [
        {
            "fit": label,
            "method": description_of(fit),
            "data": f"{fit.data.name}. {about(fit.data)}",
            "unit": fit.data.yield_unit,
        }
        for label, fit in comparison.fits.items()
    ]
    columns: dict[str, Column] = {"Fit": "fit", "Method and curve": "method"}
    if not comparison.same_data:
        columns |= {"Data": "data", "Unit": "unit"}
    return table("comparison-fits", "What each fit is.", pd.DataFrame(rows), columns)


def _reasons(comparison: Comparison) -> Table:
    """Tabulate what counts most against each fit. A reason that recurs is given in full only once."""
    rows = comparison.table
    first_with_reason = rows.groupby("reason")["fit"].transform("first")
    is_repeat = (first_with_reason != rows["fit"]) & (rows["reason"] != "")
    reasons = rows["reason"].mask(is_repeat, "As for '" + first_with_reason + "'.")
    columns: dict[str, Column] = {
        "Fit": "fit",
        "Scale of R²": "scale",
        "Main reservation": lambda row: row["reason"] or "None.",
    }
    numbers = rows[["fit", "scale"]].assign(reason=reasons)
    return table("comparison-reasons", "What counts most against each fit.", numbers, columns)


def _modes(comparison: Comparison) -> Table:
    """Tabulate the modes of stress by their AICc."""
    columns: dict[str, Column] = {
        "Mode": "mode",
        "AICc": cell("aicc", fixed(1)),
        "ΔAICc": cell("delta_aicc", fixed(1)),
        "Akaike weight": cell("weight", percent),
    }
    return table("modes", "The modes of stress, ranked by AICc.", comparison.modes, columns)


def _with_se(key: str) -> Column:
    """Show a number with its standard error."""
    return lambda row: f"{fixed(1)(row[key])} ± {fixed(1)(row[f'{key}_se'])}"


def _loo(comparison: Comparison) -> Table:
    """Tabulate the sampled fits by their leave-one-out cross-validation."""
    columns: dict[str, Column] = {
        "Fit": "fit",
        "elpd": _with_se("elpd"),
        "Behind the best": _with_se("elpd_difference"),
        "p_loo": cell("p_loo", fixed(1)),
        "High Pareto k": lambda row: f"{row['high_pareto_k']} of {row['observations']}",
        "Limit of k": cell("pareto_k_limit", fixed(2)),
    }
    caption = (
        "The sampled fits by leave-one-out cross-validation (LOO), with standard errors. elpd is the log "
        "density that a fit gives to the observations when each is left out: higher is better. p_loo is the "
        "effective number of parameters. An observation whose Pareto k is above the limit has an unreliable "
        "elpd."
    )
    return table("loo", caption, comparison.loo, columns)


def blocks(comparison: Comparison) -> list[Block]:
    """Return the comparison as it stands in its own report and in an assessment."""
    tone = "reject" if comparison.same_data else "caution"
    origins = [_origins(comparison)] if comparison.is_of_finished_fits else []
    return [
        Paragraph(comparison.recommendation, "" if comparison.recommended else tone),
        *origins,
        _estimates(comparison),
        _intervals(comparison),
        _trajectories(comparison),
        _reasons(comparison),
        Paragraph(comparison.loo_finding),
        _loo(comparison),
        Paragraph(comparison.mode_finding),
        _modes(comparison),
    ]


def document(comparison: Comparison) -> Document:
    """Return the report of `compare`."""
    heading = "The fits compared" if comparison.is_of_finished_fits else "The estimators compared"
    sections = [Section(heading, *blocks(comparison))]
    if comparison.study:
        sections.append(study.section(comparison.study))
    if comparison.same_data:
        return Document(comparison.data.name, about(comparison.data), sections)
    names = dict.fromkeys(fit.data.name for fit in comparison.fits.values())
    return Document("; ".join(names), f"{counted(len(comparison.fits), 'fit')} of different data.", sections)
