"""The checklist, and each diagnostic as a table with a figure."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtri

from estimate.common.words import counted, listed, p_value, percent, rounded
from estimate.diagnostics.checklist import Diagnostics
from estimate.diagnostics.residuals import LAGS, LEAST_POINTS, autocorrelations, in_order, tested
from estimate.diagnostics.verdict import Verdict
from estimate.report.chart import GREY, INK, Mark, Panel, column
from estimate.report.content import model
from estimate.report.document import Bullets, Document, Figure, Paragraph, Section
from estimate.report.tables import Column, cell, exact, fixed, table
from estimate.results.fit import Fit

RATIO_LABELS = {"MSY": "MSY", "B_Bmsy": "B/Bmsy", "F_Fmsy": "F/Fmsy"}
INSIDE = 3.84  # the deviance at the ends of a 95% interval


def history_panels(histories: Sequence[tuple[str, Fit, int]], with_intervals: bool = False) -> list[Panel]:
    """Draw B/Bmsy and F/Fmsy over time for several fits, each with its label and its colour.

    A fit that failed, or that has no dynamics, is left out.
    """
    trajectories = [
        (label, fit.trajectory, colour)
        for label, fit, colour in histories
        if fit.converged and fit.has_dynamics
    ]
    panels = []
    for ratio in ("B_Bmsy", "F_Fmsy"):
        marks = [
            column(
                trajectory if with_intervals else trajectory[["year", ratio]],
                "year",
                ratio,
                label,
                colour=colour,
            )
            for label, trajectory, colour in trajectories
        ]
        if marks:
            panels.append(Panel(RATIO_LABELS[ratio], "Year", RATIO_LABELS[ratio], marks, levels=[1]))
    return panels


_MEANING = {
    "accept": "No check found anything that would change a decision",
    "caution": "Heed the reservations",
    "reject": "Do not set catches from this fit",
}


def verdict_line(verdict: Verdict) -> Paragraph:
    misfit = {"reject": "the model does not fit", "caution": "the model fits imperfectly"}.get(
        verdict.model_fit
    )
    thin = {"reject": "the data say too little", "caution": "the data say little"}.get(verdict.information)
    why = (
        f" {listed(filter(None, (misfit, thin))).capitalize()}."
        if (misfit or thin) and len(verdict.checks) > 1
        else ""
    )
    return Paragraph(f"Verdict: {verdict.level}. {_MEANING[verdict.level]}.{why}", verdict.level)


def _residuals(one: Diagnostics) -> Section:
    tests = one.residuals
    if not len(tests):
        return Section("")
    rows = tested(one.fit)
    quantiles, lags = list[Mark](), list[Mark]()
    parts = [
        (name, part)
        for name, part in rows.groupby("series", sort=False)
        if len(part) >= LEAST_POINTS and part["tested"].std() > 0
    ]
    for j, (name, part) in enumerate(parts[:18]):
        errors = part["tested"].to_numpy()
        expected = ndtri((np.arange(len(errors)) + 0.5) / len(errors))
        quantiles.append(
            Mark("points", name, expected, np.sort(errors - errors.mean()) / errors.std(ddof=1), colour=j)
        )
        if "year" in part:
            lags.append(
                Mark(
                    "points" if len(parts) > 1 else "bars",
                    name,
                    np.arange(1, LAGS + 1),
                    autocorrelations(in_order(part), errors)[0],
                    colour=j,
                )
            )
    diagonal = Mark("dashed", "Normal", [-2.2, 2.2], [-2.2, 2.2], colour=GREY, legend=False)
    panels = (
        [Panel("Normality", "Normal quantile", "Standardised residual", [*quantiles, diagonal])]
        if quantiles
        else []
    )
    limits = [sign * 1.96 / np.sqrt(len(parts[0][1])) for sign in (-1, 1)] if len(parts) == 1 else []
    panels += [Panel("Autocorrelation", "Lag", "Correlation", lags, [0, *limits])] if lags else []
    names = {
        "Bias": "bias_p",
        "Trend": "trend_p",
        "Runs": "runs_p",
        "Autocorrelation": "autocorrelation_p",
        "Normality": "normality_p",
    }
    columns: dict[str, Column] = {
        "Series": "series",
        "Points": "points",
        "RMSE": "rmse",
        "Lag-1 correlation": cell("lag_1", fixed(2)),
    }
    columns |= {f"{header} p": cell(key, p_value) for header, key in names.items()}
    kind = "one-step-ahead residuals" if "one_step" in rows else "residuals"
    caption = f"The {kind} should lie on the diagonal" + (
        ", and their correlations near zero." if lags else "."
    )
    caption += " Dashed lines hold 95% of correlations by chance." if limits and lags else ""
    return Section(
        "Residual tests",
        table("residual-tests", f"Tests of the {kind}. A p below 0.05 fails.", tests, columns),
        Figure("residual-tests", caption, panels),
        level=2,
    )


def _influence(one: Diagnostics) -> Section:
    rows = one.influence
    if not len(rows):
        return Section("")
    key = "year" if "year" in rows else "population"
    names = {name: label for name, label in RATIO_LABELS.items() if f"{name}_change" in rows}
    marks = [
        Mark("points", label, rows[key], 100 * rows[f"{name}_change"], colour=j)
        for j, (name, label) in enumerate(names.items())
    ]
    columns: dict[str, Column] = {
        key.capitalize(): key,
        "Fishing rate": cell("fishing", exact),
        "Stress": cell("stress", exact),
    }
    columns |= {
        f"Change in {label}": cell(
            f"{name}_change", lambda v: fixed(1)(100 * v) + ("%" if np.isfinite(v) else "")
        )
        for name, label in names.items()
    }
    changes, text = rows["MSY_change"].dropna(), ""
    if len(changes):
        most = changes.abs().idxmax()
        text = (
            f"Leaving out one {key} changes MSY by at most {rounded(100 * abs(changes[most]), 2)}% ({key} "
            f"{rows[key][most]})."
        )
    if len(changes) < len(rows):
        text += f" {counted(len(rows) - len(changes), 'refit')} failed."
    caption = f"The change in each result when one {key}'s observations are left out."
    figure = Figure("influence", caption, [Panel("Influence", key.capitalize(), "Change (%)", marks, [0])])
    return Section(
        "Influence", Paragraph(text), figure, table("influence", caption, rows, columns, detail=True), level=2
    )


def _retrospective(one: Diagnostics) -> Section:
    rows = one.retrospective
    if not len(rows):
        return Section("")
    rho, path, panels = one.rho, one.fit.trajectory, []
    for name in rho:
        marks = [column(path, "year", name, "All data", colour=INK)]
        for removed, fit in one.peeled.items():
            if fit.converged:
                peel = fit.trajectory
                marks.append(
                    Mark(
                        "line",
                        f"To {rows['last_catch'][removed - 1]}",
                        peel["year"],
                        peel[name],
                        colour=removed - 1,
                        legend=removed <= 11,
                    )
                )
        panels.append(Panel(f"Mohn's rho {fixed(2)(rho[name])}", "Year", RATIO_LABELS[name], marks, [1]))
    columns: dict[str, Column] = {"Last catch": "last_catch", "Used": "used"}
    for name in rho:
        columns |= {RATIO_LABELS[name]: name, f"Bias in {RATIO_LABELS[name]}": cell(f"{name}_bias", percent)}
    caption = (
        "Each peel's final status, and its bias against the full fit. Mohn's rho, the mean bias of the "
        f"{rows['used'].sum()} of {len(rows)} peels used, is {fixed(2)(rho['B_Bmsy'])} for B/Bmsy and "
        f"{fixed(2)(rho['F_Fmsy'])} for F/Fmsy."
    )
    figure = Figure(
        "retrospective",
        "The fit with the last years removed, one by one. Peels that failed are not drawn.",
        panels,
    )
    return Section(
        "Retrospective peels",
        table("retrospective", caption, rows, columns | {"Note": "note"}),
        figure,
        level=2,
    )


def _hindcast(one: Diagnostics) -> Section:
    rows, skill = one.hindcast, one.skill
    panels = []
    for (name, part), mase in zip(
        rows.groupby("series", sort=False) if len(rows) else (), skill["mase"], strict=True
    ):
        marks = [
            Mark("track", "Observed", part["year"], part["observed"], colour=INK),
            Mark("points", "Forecast", part["year"], part["forecast"]),
            Mark("points", "Naive", part["year"], part["naive"], colour=1),
        ]
        panels.append(Panel(f"MASE {fixed(2)(mase)}: {name}", "Year", "Index", marks))
    caption = (
        "Skill of one-year forecasts. MASE below 1 beats the naive forecast, which repeats the last value."
    )
    scores = table(
        "hindcast-skill",
        caption,
        skill,
        {"Series": "series", "Points": "points", "MASE": cell("mase", fixed(2))},
    )
    return Section(
        "Hindcasts",
        scores,
        Figure(
            "hindcast", "Each index value beside its forecast from the data of a year before.", panels[:24]
        ),
        level=2,
    )


def _reference(one: Diagnostics) -> Fit:
    """The fit that the profiles and the sensitivity runs stand beside."""
    return one.fit if one.is_rescaled else one.surrogate or one.fit


def _profiles(one: Diagnostics) -> Section:
    rows, panels, ranges = one.profiles, [], []
    for name, part in rows.dropna().groupby("parameter", sort=False) if len(rows) else ():
        x, y = part["value"].to_numpy(), part["deviance"].to_numpy()
        panels.append(
            Panel(
                f"Profile of {name}",
                name,
                "Deviance",
                [Mark("track", name, x, y)],
                [INSIDE],
                log_x=True,
                top=10,
            )
        )
        inside = np.flatnonzero(y <= INSIDE)
        ends = [
            float(np.exp(np.interp(INSIDE, y[[i, out]], np.log(x[[i, out]]))))
            if 0 <= out < len(x)
            else np.nan
            for i, out in (
                ((inside[0], inside[0] - 1), (inside[-1], inside[-1] + 1))
                if len(inside)
                else ((0, -1), (0, -1))
            )
        ]
        ranges.append(
            {
                "parameter": name,
                "estimate": _reference(one).value(name),
                "lower": ends[0],
                "upper": ends[1],
            }
        )
    kind = "posterior" if one.surrogate and one.surrogate.priors else "likelihood"
    end = {
        header: cell(key, lambda v: "not reached" if np.isnan(v) else rounded(v))
        for header, key in (("From", "lower"), ("To", "upper"))
    }
    starts = one.starts
    return Section(
        "Profiles and starting values",
        Paragraph(
            f"{starts['agreeing']} of {starts['starts']} starts reach the same optimum." if starts else ""
        ),
        table(
            "profiles",
            f"The range in which each profile of the {kind} stays below {INSIDE}.",
            pd.DataFrame([] if one.is_rescaled else ranges),  # one member's would be a second interval
            {"Parameter": "parameter", "Estimate": "estimate"} | end,
        ),
        Figure(
            "profiles",
            f"Profiles of the {kind}. Values below the dashed line fit the data; a flat profile means that "
            "the data say little.",
            panels,
        ),
        level=2,
    )


def _sensitivity(one: Diagnostics) -> Section:
    rows, fit = one.sensitivity, _reference(one)
    if not len(rows):
        return Section("")
    names = {name: label for name, label in RATIO_LABELS.items() if np.isfinite(fit.value(name))}
    panels = []
    for name in list(names)[:2]:
        value, lower, upper = ([fit.value(name, end)] for end in ("estimate", "lower", "upper"))
        base = Mark("rows", "This fit", ["this fit"], value, lower, upper, INK)
        panels.append(
            Panel(
                names[name],
                "run",
                names[name],
                [base, Mark("rows", "Other runs", rows["run"], rows[name])],
                [fit.value(name)],
            )
        )
    both = pd.concat(
        [
            pd.DataFrame(
                [{"kind": "", "run": "this fit", "note": ""} | {name: fit.value(name) for name in names}]
            ),
            rows,
        ]
    )
    columns: dict[str, Column] = {
        "Run": "run",
        **{label: name for name, label in names.items()},
        "Note": "note",
    }
    figure = Figure("sensitivity", "Each changed run beside this fit's 95% interval.", panels)
    return Section(
        "Sensitivity",
        table("sensitivity", "The results with one assumption changed.", both, columns),
        figure,
        level=2,
    )


def sections(one: Diagnostics, verdict: Verdict | None = None) -> list[Section]:
    checks = table(
        "checklist",
        "The checklist. The verdict is the worst outcome; a note does not count.",
        pd.DataFrame((verdict or one.verdict).checks),
        {"Check": "check", "Outcome": "outcome", "Finding": "reason"},
    )
    surrogate = ""
    if one.is_rescaled:
        part = "the member with the most weight" if one.fit.members else "the model under its priors"
        surrogate = (
            f"Influence, profiles, starts and sensitivity refit {part}, with no error on the reference "
            "points. Each result is scaled so that the unchanged run equals this fit."
        )
    elif one.surrogate and one.surrogate is not one.fit:
        surrogate = "Influence, profiles, starts and sensitivity use the same model fitted by state-space."
    return [
        Section("Diagnostics", checks, Paragraph(surrogate)),
        *(part(one) for part in (_residuals, _influence, _retrospective, _hindcast, _profiles, _sensitivity)),
    ]


def document(one: Diagnostics) -> Document:
    opening = Section("Verdict", verdict_line(one.verdict), Bullets(one.verdict.reasons))
    return Document(one.fit.data.name, model.title(one.fit), [opening, *sections(one)], main="retrospective")
