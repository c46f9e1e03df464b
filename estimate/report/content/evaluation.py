"""Harvest rules in a closed loop."""

import math
from collections.abc import Callable

import pandas as pd

from estimate.management.projection import TOLERATED
from estimate.report.chart import GREY, Mark, Panel, column
from estimate.report.content import model
from estimate.report.document import Bullets, Document, Figure, Paragraph, Section
from estimate.report.tables import Column, Row, cell, fixed, table
from estimate.words import counted, listed, percent
from estimate.workflows.evaluation import SHOWN, Evaluation

MOST_PATHS = 6


def _label(row: Row) -> str:
    return str(row["scenario"]) + (f" ({row['method']})" if row["method"] != "none" else "")


def _with_error(key: str, form: Callable[[float], str], missing: str = "–") -> Column:
    return lambda row: (
        missing if math.isnan(row[key]) else f"{form(row[key])} ± {form(row[f'{key}_se']).rstrip('%')}"
    )


def _findings(result: Evaluation) -> list[str]:
    found = []
    for _, rows in result.results.groupby(["scenario", "method"], sort=False):
        failing = rows[rows["risk"] > TOLERATED]
        text = f"{_label(rows.iloc[0])} takes {percent(rows['yield'].mean())} of MSY, and "
        risks = listed(f"{row.truth} ({percent(row.risk)})" for row in failing.itertuples())
        found.append(
            text
            + (
                f"fails the 5% risk standard where the truth is {risks}."
                if len(failing)
                else "meets the 5% risk standard."
            )
        )
    if (least := result.results["first_risk"].min()) > TOLERATED:
        found.append(
            f"Under every rule, at least {percent(least)} of the true stocks are below the limit "
            "after one year of advice, so compare the final risks too."
        )
    for row in result.tuned.to_dict("records"):
        target = f"a risk of {percent(result.settings['target_risk'])}"
        found.append(
            f"No setting of {_label(row)} reaches {target}; the least is {percent(row['risk'])}."
            if pd.isna(row["value"])
            else (
                f"At {target}, {_label(row)} gives the most yield with a {row['setting']} of "
                f"{row['value']:.3g}: {percent(row['yield'])} of MSY, at a risk of {percent(row['risk'])}."
            )
        )
    return found


def _trade_off(result: Evaluation) -> Figure:
    panels = [
        Panel(
            f"Truth: {truth}",
            "Risk (%)",
            "Yield (% of MSY)",
            [
                Mark(
                    "points",
                    _label(row),
                    [100 * row["risk"]],
                    [100 * row["yield"]],
                    [100 * (row["yield"] - 2 * row["yield_se"])],
                    [100 * (row["yield"] + 2 * row["yield_se"])],
                    colour=j,
                )
                for j, row in enumerate(rows.to_dict("records"))
            ],
            places=[0, 100 * TOLERATED],
        )
        for truth, rows in result.results.groupby("truth", sort=False)
    ]
    return Figure(
        "trade-off", "Yield against risk. The best rules lie high and to the left of the line at 5%.", panels
    )


def _trajectories(result: Evaluation) -> Figure:
    panels, truths = [], list(result.settings["truths"])
    cases = sorted(
        result.paths.groupby(["scenario", "method", "truth"], sort=False),
        key=lambda case: truths.index(case[0][2]),
    )
    for (scenario, method, truth), rows in cases[:MOST_PATHS]:
        for name, label, levels in (
            ("B_Bmsy", "B/Bmsy", [1, result.settings["limit"]]),
            ("yield", "Catch over MSY", [1]),
        ):
            samples = [
                Mark("trace", "Replicates", rows["year"], rows[f"{name}_{j}"], colour=GREY, legend=j == 1)
                for j in range(1, SHOWN + 1)
                if f"{name}_{j}" in rows
            ]
            title = f"{_label({'scenario': scenario, 'method': method})}, {truth}"
            panels.append(
                Panel(title, "Year", label, [column(rows, "year", name, "Median"), *samples], levels)
            )
    return Figure(
        "loop",
        f"The true stock under the first {MOST_PATHS} cases at most, with 95% bands and a few replicates.",
        panels,
    )


def section(result: Evaluation) -> Section:
    settings = result.settings
    method = (
        f"{settings['replicates']:,} simulated true stocks are drawn from the fit, and managed for "
        f"{settings['horizon']} years from {settings['first_year']}. Advice rests on catches that end "
        f"{counted(settings['lag'], 'year')} before it starts, and is missed by an SD of "
        f"{settings['implementation_sd']:g}. Every rule meets the same random numbers."
    )
    truths = [f"{name}: {meaning}." for name, meaning in settings["truths"].items()]
    truths += (
        [f"Its life history: {model.settings_text(settings['life_history'])}."]
        if settings["life_history"]
        else []
    )
    columns: dict[str, Column] = {"Rule": _label, "Truth": "truth", "Risk": _with_error("risk", percent)}
    columns |= {"Final risk": cell("final_risk", percent), "Yield": _with_error("yield", percent)}
    columns |= {
        "Variability": _with_error("variability", percent),
        "Final B/Bmsy": _with_error("B_Bmsy", fixed(2)),
    }
    columns |= {
        "Years to Bmsy": _with_error("years_to_rebuild", fixed(0), "never"),
        "Failed fits": "failed_fits",
    }
    caption = (
        f"Risk is the highest yearly chance of a biomass below {settings['limit']:g} Bmsy. Yield is the "
        "mean true catch over the true MSY, and variability its mean yearly change. B/Bmsy and the years "
        "are medians. ± is the Monte Carlo standard error."
    )
    return Section(
        "Rules in a closed loop",
        Bullets(_findings(result)),
        table("evaluation", caption, result.results, columns),
        Paragraph(method),
        Bullets(truths),
        _trade_off(result),
        _trajectories(result),
    )


def document(result: Evaluation) -> Document:
    return Document(result.fit.data.name, f"The truth: {model.title(result.fit)}", [section(result)])
