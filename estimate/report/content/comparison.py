"""The estimators side by side."""

from estimate.data.stock import Stock
from estimate.report.chart import GREY, Mark, Panel
from estimate.report.content import study
from estimate.report.content.data import about
from estimate.report.content.diagnostics import RATIO_LABELS
from estimate.report.document import Block, Document, Figure, Paragraph, Section
from estimate.report.tables import Column, Row, cell, fixed, ranged, table, with_unit
from estimate.words import NOTHING, percent
from estimate.workflows.comparison import Comparison


def _intervals(comparison: Comparison) -> Figure:
    rows, panels = comparison.table.query("converged"), []
    for name, label in RATIO_LABELS.items():
        if rows[name].notna().any():
            marks = [
                Mark(
                    "rows",
                    f"{one['fit']} ({one['verdict']})",
                    [one["fit"]],
                    [one[name]],
                    [one[f"{name}_lower"]],
                    [one[f"{name}_upper"]],
                    colour=GREY * (one["verdict"] == "reject"),
                )
                for one in rows.to_dict("records")
            ]
            wide = rows[name].max() > 8 * rows[name].min() > 0
            panels.append(
                Panel(
                    label,
                    "fit",
                    with_unit(label, (comparison.data.yield_unit if name == "MSY" else "")),
                    marks,
                    ([1] if name != "MSY" else []),
                    log_y=wide,
                )
            )
    return Figure(
        "comparison",
        "Each fit's estimate and 95% interval. Rejected fits are grey; a very wide interval runs off the "
        "panel.",
        panels,
    )


def _trajectories(comparison: Comparison) -> Figure:
    paths = {
        label: fit.trajectory for label, fit in comparison.fits.items() if fit.converged and fit.has_dynamics
    }
    panels = [
        Panel(
            RATIO_LABELS[name],
            "Year",
            RATIO_LABELS[name],
            [
                Mark("line", label, path["year"], path[name], colour=j)
                for j, (label, path) in enumerate(paths.items())
            ],
            [1],
        )
        for name in ("B_Bmsy", "F_Fmsy")
        if paths
    ]
    return Figure(
        "comparison-trajectories",
        "The stock's history according to each fit, rejected ones included.",
        panels,
    )


def _behind(row: Row) -> str:
    return f"{row['delta_aicc']:.1f} ({row['aicc_group']})" if row["aicc_group"] else NOTHING


def blocks(comparison: Comparison) -> list[Block]:
    rows, stock = comparison.table, isinstance(comparison.data, Stock)
    columns: dict[str, Column] = {
        "Fit": "fit",
        "r": "r",
        "K": "K",
        "g": "g",
        "MSY": ranged("MSY"),
        "B/Bmsy": "B_Bmsy",
        "F/Fmsy": "F_Fmsy",
    }
    columns |= {
        "R²": cell("r_squared", fixed(2)),
        "R² of yield": cell("r_squared_yield", fixed(2)),
        "ΔAICc": _behind,
    }
    columns |= {"MASE": cell("mase", fixed(2)), "Verdict": "verdict"}
    naive = "last year's index" if stock else "the mean of the other populations"
    caption = (
        "Every fit, with the 95% interval of MSY. R² is on each method's own scale and ranks nothing. "
        "ΔAICc compares only fits with the same letter. MASE is the error on the same "
        f"{len(comparison.errors)} withheld points, over that of {naive}: lower is better."
    )
    first = rows.groupby("reason")["fit"].transform("first")
    why = rows["reason"].where((first == rows["fit"]) | (rows["reason"] == ""), "As for '" + first + "'.")
    reasons: dict[str, Column] = {
        "Fit": "fit",
        "Scale of R²": "scale",
        "Main reservation": lambda row: row["reason"] or "None.",
    }
    modes: dict[str, Column] = {
        "Mode": "mode",
        "AICc": cell("aicc", fixed(1)),
        "ΔAICc": cell("delta_aicc", fixed(1)),
        "Akaike weight": cell("weight", percent),
    }
    return [
        Paragraph(comparison.recommendation, "" if comparison.recommended else "reject"),
        table("comparison", caption, rows, columns),
        _intervals(comparison),
        _trajectories(comparison),
        table(
            "comparison-reasons",
            "What counts most against each fit.",
            rows[["fit", "scale"]].assign(reason=why),
            reasons,
        ),
        Paragraph(comparison.mode_finding),
        table("modes", "The modes of stress, ranked by AICc.", comparison.modes, modes),
    ]


def document(comparison: Comparison) -> Document:
    sections = [
        Section("The estimators compared", *blocks(comparison)),
        *([study.section(comparison.study)] if comparison.study else []),
    ]
    return Document(comparison.data.name, about(comparison.data), sections)
