"""The report of a management strategy evaluation (MSE).

A row of the results is one management procedure on one operating model, which the column `truth` names.
"""

import math
from collections.abc import Callable

import pandas as pd

from estimate.common.words import counted, listed, percent
from estimate.management.performance import MOST_FAILURES
from estimate.management.standards import ACCEPTABLE_RISK
from estimate.report.chart import GREY, Mark, Panel, column
from estimate.report.content import model
from estimate.report.content.advice import interim_catches
from estimate.report.document import Bullets, Document, Figure, Paragraph, Section, Table
from estimate.report.tables import Column, Row, cell, fixed, table
from estimate.workflows.evaluation import SHOWN_REPLICATES, Evaluation
from estimate.workflows.evaluation_design import NO_ESTIMATOR
from estimate.workflows.tuning import FIRST_VALUES

MOST_PATHS = 6  # the cases whose trajectories are drawn
RISK_NAMES = {"risk": "risk", "long_term_risk": "long-term risk"}


def _label(row: Row) -> str:
    """Name a management procedure by its rule, and by its estimator if it has one."""
    if row["method"] == NO_ESTIMATOR:
        return str(row["scenario"])
    return f"{row['scenario']} ({row['method']})"


def _with_error(key: str, form: Callable[[float], str], missing: str = "–") -> Column:
    """Return a column that shows a measure in this form, ± its Monte Carlo standard error."""

    def text(row: Row) -> str:
        if math.isnan(row[key]):
            return missing
        return f"{form(row[key])} ± {form(row[f'{key}_se']).rstrip('%')}"

    return text


def _operating_models(names: list[str]) -> str:
    """Name one or more operating models in a sentence."""
    noun = "operating model" if len(names) == 1 else "operating models"
    return f"the {noun} {listed(names)}"


def _judged_risk(row: Row) -> float:
    """Return the risk that a row is judged by."""
    return float(row[row["judged_by"]])


def _procedures(result: Evaluation) -> list[list[Row]]:
    """Return the results of each management procedure, with a row for each operating model."""
    return [rows.to_dict("records") for _, rows in result.results.groupby(["scenario", "method"], sort=False)]


def _failed_too_often(rows: list[Row]) -> bool:
    """Say whether too many of a procedure's refits failed, on any operating model, to judge it."""
    return any(row["failed_share"] > MOST_FAILURES for row in rows)


def _failure(rows: list[Row]) -> str:
    """Say why a procedure cannot be judged."""
    worst = max(rows, key=lambda row: row["failed_share"])
    attempts = "refits" if worst["fits"] else "attempts to advise"
    return (
        f"{_label(worst)} cannot be judged: {percent(worst['failed_share'])} of its {attempts} failed under "
        f"the operating model {worst['truth']}, and each left the last advice standing. The commonest "
        f"reason: {worst['failure']}"
    )


def _judgement(rows: list[Row]) -> str:
    """State a procedure's yield, and whether it meets the risk standard on every operating model."""
    mean_yield = sum(row["yield"] for row in rows) / len(rows)
    opening = f"{_label(rows[0])} takes {percent(mean_yield)} of MSY, and"
    failing = [
        f"{row['truth']} ({RISK_NAMES[row['judged_by']]} {percent(_judged_risk(row))})"
        for row in rows
        if _judged_risk(row) > ACCEPTABLE_RISK
    ]
    if failing:
        return f"{opening} fails the 5% risk standard under {_operating_models(failing)}."
    long_term = [row["truth"] for row in rows if row["judged_by"] == "long_term_risk"]
    if len(long_term) == len(rows):
        return f"{opening} meets the 5% risk standard in the long term."
    if long_term:
        return f"{opening} meets the 5% risk standard, in the long term for {listed(long_term)}."
    return f"{opening} meets the 5% risk standard."


def _which_risk(result: Evaluation) -> list[str]:
    """Say which risk the rules are judged by, under each operating model."""
    models = result.results.drop_duplicates("truth").to_dict("records")
    depleted = [row for row in models if row["judged_by"] == "long_term_risk"]
    verb = "judged and tuned" if len(result.tuned) else "judged"
    sentences = []
    if depleted:
        names = _operating_models([f"{row['truth']} ({percent(row['initial_risk'])})" for row in depleted])
        sentences.append(
            f"Under {names}, more than 5% of the replicates are below the limit before the advice can act. "
            f"There, rules are {verb} by the long-term risk, which is the highest in the second half of the "
            "years."
        )
    if len(depleted) < len(models):
        opening = "Elsewhere, rules" if depleted else "Rules"
        sentences.append(f"{opening} are {verb} by the highest risk in any year.")
    return sentences


def _limits_and_cap(result: Evaluation) -> list[str]:
    """State the limit biomass of each operating model, and any cap on the change of the catch."""
    settings = result.settings
    models_by_limit: dict[str, list[str]] = {}
    for row in result.results.drop_duplicates("truth").to_dict("records"):
        limit = f"{row['limit']:.3g} Bmsy, {settings['limit_sources'][row['truth']]}"
        models_by_limit.setdefault(limit, []).append(row["truth"])
    sentences = []
    for limit, names in models_by_limit.items():
        opening = "The limit" if len(models_by_limit) == 1 else f"For {listed(names)}, the limit"
        sentences.append(f"{opening} is {limit}.")
    if settings["max_change"] is not None:
        sentences.append(
            f"A cap holds each catch limit within {percent(settings['max_change'])} of the last, unless that "
            "was zero. A scenario of no fishing is not capped."
        )
    return sentences


def _tuning(row: Row, result: Evaluation) -> str:
    """State the setting of a procedure that gives the most yield at the target risk."""
    is_long_term = (result.results["judged_by"] == "long_term_risk").all()
    measure = "long-term risk" if is_long_term else "risk"
    target = f"a {measure} of {percent(result.settings['target_risk'] or 0.0)}"
    if pd.isna(row["value"]):
        return f"No setting of {_label(row)} reaches {target}; the least is {percent(row['risk'])}."
    highest_tried = max(FIRST_VALUES[row["setting"]])
    edge = " That is the highest value that was tried." if row["value"] == highest_tried else ""
    return (
        f"At {target}, {_label(row)} gives the most yield with a {row['setting']} of {row['value']:.3g}: "
        f"{percent(row['yield'])} of MSY, at a {measure} of {percent(row['risk'])}.{edge}"
    )


def _findings(result: Evaluation) -> list[str]:
    """List the findings. Failed refits come first, since they make a procedure's figures mean little."""
    procedures = _procedures(result)
    unjudged = [rows for rows in procedures if _failed_too_often(rows)]
    unjudged_labels = {_label(rows[0]) for rows in unjudged}
    tuned = [row for row in result.tuned.to_dict("records") if _label(row) not in unjudged_labels]
    return [
        *(_failure(rows) for rows in unjudged),
        *(_judgement(rows) for rows in procedures if not _failed_too_often(rows)),
        *(_tuning(row, result) for row in tuned),
        *_which_risk(result),
        *_limits_and_cap(result),
    ]


def _trade_off_mark(row: Row, colour: int) -> Mark:
    """Draw one procedure's yield against its risk, with two standard errors of the yield to each side."""
    return Mark(
        "points",
        _label(row),
        x=[100 * _judged_risk(row)],
        y=[100 * row["yield"]],
        lower=[100 * (row["yield"] - 2 * row["yield_se"])],
        upper=[100 * (row["yield"] + 2 * row["yield_se"])],
        colour=colour,
    )


def _trade_off(result: Evaluation) -> Figure:
    """Draw yield against risk, with a panel for each operating model."""
    panels = []
    for name, rows in result.results.groupby("truth", sort=False):
        marks = [_trade_off_mark(row, colour) for colour, row in enumerate(rows.to_dict("records"))]
        risk_label = f"{RISK_NAMES[rows['judged_by'].iloc[0]].capitalize()} (%)"
        guides = [0, 100 * ACCEPTABLE_RISK]
        panels.append(Panel(f"Operating model: {name}", risk_label, "Yield (% of MSY)", marks, places=guides))
    caption = "Yield against risk. The best rules lie high and to the left of the line at 5%."
    return Figure("trade-off", caption, panels)


def _path_marks(rows: pd.DataFrame, quantity: str) -> list[Mark]:
    """Draw the median and the band of a quantity in one case, and the replicates that were kept."""
    marks = [column(rows, "year", quantity, "Median")]
    for number in range(1, SHOWN_REPLICATES + 1):
        if f"{quantity}_{number}" in rows:
            values = rows[f"{quantity}_{number}"]
            marks.append(Mark("trace", "Replicates", rows["year"], values, colour=GREY, legend=number == 1))
    return marks


def _trajectories(result: Evaluation) -> Figure:
    """Draw the status and the catch of the first cases, one operating model after another."""
    limits = dict(zip(result.results["truth"], result.results["limit"], strict=True))
    cases = [
        rows
        for _, paths_of_model in result.paths.groupby("truth", sort=False)
        for _, rows in paths_of_model.groupby(["scenario", "method"], sort=False)
    ]
    panels = []
    for rows in cases[:MOST_PATHS]:
        case = rows.iloc[0]
        title = f"{_label(case)}, {case['truth']}"
        limit = limits[case["truth"]]
        panels.append(Panel(title, "Year", "B/Bmsy", _path_marks(rows, "B_Bmsy"), levels=[1, limit]))
        panels.append(Panel(title, "Year", "Catch over MSY", _path_marks(rows, "yield"), levels=[1]))
    caption = (
        f"The operating model in the first {MOST_PATHS} cases at most, with 95% bands and some replicates."
    )
    return Figure("loop", caption, panels)


def _measures(result: Evaluation) -> Table:
    """Tabulate the performance measures of every procedure on every operating model."""
    columns: dict[str, Column] = {
        "Rule": _label,
        "Operating model": "truth",
        "Risk": _with_error("risk", percent),
        "Long-term risk": _with_error("long_term_risk", percent),
        "Final risk": cell("final_risk", percent),
        "Yield": _with_error("yield", percent),
        "Variability": _with_error("variability", percent),
        "Final B/Bmsy": _with_error("B_Bmsy", fixed(2)),
        "Years to Bmsy": _with_error("years_to_rebuild", fixed(0), "never"),
        "Failed fits": "failed_fits",
    }
    caption = (
        "Risk is the highest yearly probability of a biomass below the limit, and long-term risk the highest "
        "in the second half of the years. Yield is the mean catch taken over the operating model's MSY, and "
        "variability its mean yearly change. B/Bmsy and the years are medians. ± is the Monte Carlo standard "
        "error."
    )
    return table("evaluation", caption, result.results, columns)


def _method(result: Evaluation) -> Paragraph:
    """Describe the closed-loop simulation."""
    settings = result.settings
    interim_catch = interim_catches(settings["interim_catch"], result.fit.data.yield_unit)
    text = (
        f"This is a management strategy evaluation, or closed-loop simulation. {settings['replicates']:,} "
        f"replicates of each operating model are drawn from the fit, and managed for {settings['horizon']} "
        f"years from {settings['first_year']}. Any years between the last real catch and then have "
        f"{interim_catch}. The first advice rests on the real data, and each later one on catches that end "
        f"{counted(settings['lag'], 'year')} before it starts. The implementation error has an SD of "
        f"{settings['implementation_sd']:g}. Every rule meets the same random numbers."
    )
    if settings["fishery_indices"]:
        text += f" A year with no catch gives no value of {listed(map(repr, settings['fishery_indices']))}."
    return Paragraph(text)


def _definitions(result: Evaluation) -> Bullets:
    """List what each operating model assumes."""
    settings = result.settings
    lines = [f"{name}: {meaning}." for name, meaning in settings["truths"].items()]
    if settings["life_history"]:
        lines.append(
            f"The life history of the stock with ages: {model.settings_text(settings['life_history'])}."
        )
    return Bullets(lines)


def section(result: Evaluation) -> Section:
    """Return the evaluation as it stands in its own report and in an assessment."""
    return Section(
        "Management strategy evaluation",
        Bullets(_findings(result)),
        _measures(result),
        _method(result),
        _definitions(result),
        _trade_off(result),
        _trajectories(result),
    )


def document(result: Evaluation) -> Document:
    """Return the report of `evaluate`."""
    subtitle = f"Operating models conditioned on: {model.title(result.fit)}"
    return Document(result.fit.data.name, subtitle, [section(result)])
