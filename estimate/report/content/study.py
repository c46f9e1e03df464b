"""A simulation study of the estimators."""

from estimate.report.chart import Mark, Panel
from estimate.report.content.diagnostics import RATIO_LABELS
from estimate.report.document import Document, Figure, Paragraph, Section
from estimate.report.tables import Column, Row, table
from estimate.words import NOTHING, percent
from estimate.workflows.study import Study


def _with_error(key: str) -> Column:
    def text(row: Row) -> str:
        value = percent(row[key])
        return value if value == NOTHING else f"{value} ± {100 * row[f'{key}_se']:.1f}"

    return text


def section(study: Study, title: str = "The estimators on simulated data") -> Section:
    rows, panels = study.table, []
    for name in ("MSY", "B_Bmsy"):
        part = rows[rows["quantity"] == name]
        for key, label, ideal in (("bias", "Bias", 0), ("coverage", "Coverage", 95)) if len(part) else ():
            ends = [100 * (part[key] + sign * 1.96 * part[f"{key}_se"]) for sign in (0, -1, 1)]
            ends = [end.clip(0, 100) for end in ends] if key == "coverage" else ends
            panels.append(
                Panel(
                    f"{label}: {RATIO_LABELS[name]}",
                    "fit",
                    f"{label} (%)",
                    [Mark("rows", label, part["fit"], *ends)],
                    [ideal],
                )
            )
    columns: dict[str, Column] = {"Fit": "fit", "Quantity": lambda row: RATIO_LABELS[row["quantity"]]}
    columns |= {key.capitalize(): _with_error(key) for key in ("bias", "error", "coverage", "failure")}
    caption = (
        "Bias is the median relative error, and error its median size. Coverage is the share of 95% "
        "intervals that hold the truth, among the fits that did not fail. ± is the Monte Carlo standard "
        "error, in points."
    )
    ordered = rows.sort_values(
        "quantity", key=lambda names: names.map(list(RATIO_LABELS).index), kind="stable"
    )
    figure = Figure(
        "study",
        "Bias and coverage, each with its 95% Monte Carlo interval. The dashed line is the ideal.",
        panels,
    )
    return Section(title, Paragraph(study.description), table("study", caption, ordered, columns), figure)


def document(study: Study) -> Document:
    return Document("Simulation study", "All data are simulated.", [section(study)])
