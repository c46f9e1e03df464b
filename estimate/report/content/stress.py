"""What a stress costs."""

import math
from dataclasses import replace

import pandas as pd

from estimate.common.words import interval, percent
from estimate.data.experiment import Experiment
from estimate.inference.stress_modes import WeightedFit
from estimate.models.production import GROWTH, MODES
from estimate.papers.stress_response import StressResponse
from estimate.report.chart import INK, Mark, Panel, column
from estimate.report.content import goodness, impact, model
from estimate.report.content.fit import warnings
from estimate.report.content.status import stated
from estimate.report.document import Block, Bullets, Document, Figure, Section, Table
from estimate.report.tables import Column, Row, cell, exact, ranged, table, with_unit


def _effect(response: StressResponse) -> str:
    """Say whether more of the stress helps or harms, if all the modes together show it."""
    fit = response.fit
    name = impact.stress_name(response)
    effect = f"More {name} {'lowers' if fit.value('g') > 0 else 'raises'} production"
    is_loss_in_doubt = response.present["share_lost_lower"] < 0 < response.present["share_lost_upper"]
    if is_loss_in_doubt or not fit.value("g", "lower") * fit.value("g", "upper") > 0:
        effect = f"The data do not show whether {name} helps or harms"
    return f"{effect}: in the {fit.stress.mode} mode, g is {stated(fit, 'g')}."


def _observed(response: StressResponse) -> str:
    return impact.level_range(response, *response.observed)


def _extinction(response: StressResponse) -> str:
    """State the level at which the unfished population is lost."""
    lethal = response.lethal
    low, high = response.observed
    span = impact.level_range(response, lethal["lower"], lethal["upper"])
    if math.isinf(lethal["lower"]) and math.isinf(lethal["upper"]) and math.isinf(lethal["estimate"]):
        return "In this model no level of the stress wipes out the unfished population."
    if not math.isfinite(lethal["estimate"]):
        return f"By the best estimate the unfished population is never lost, but it may be at {span}."
    text = (
        f"Even unfished, the population is lost at a stress of "
        f"{impact.level_in_words(response, lethal['estimate'])} (95% interval {span})."
    )
    if low <= lethal["estimate"] <= high:
        return text
    return (
        f"{text} That is outside the levels observed, {_observed(response)}, so it rests on the model alone."
    )


def _at_highest_level(response: StressResponse) -> str:
    """State the loss at the highest of the levels that the user chose."""
    last = response.table.iloc[-1]
    if response.levels is None or last["stress"] in (response.baseline, response.present_level):
        return ""
    return (
        f"At {last['stress']:.4g}, the share of MSY that is lost is {percent(last['share_lost'])} (95% "
        f"interval {percent(last['share_lost_lower'])} to {percent(last['share_lost_upper'])})."
    )


def _effect_levels(response: StressResponse) -> Table:
    """Tabulate EC10, EC20 and EC50."""

    def level(row: Row) -> str:
        if not math.isfinite(row["estimate"]):
            return "not reached"
        return impact.level_in_words(response, row["estimate"]) + (" †" if row["outside"] else "")

    columns: dict[str, Column] = {
        "Loss": lambda row: f"EC{100 * row['loss']:.0f} of {row['quantity']}",
        "Stress": level,
        "95% interval": lambda row: impact.level_range(response, row["lower"], row["upper"]),
    }
    caption = (
        f"The levels of {impact.stress_name(response)} at which 10, 20 and 50% of MSY and of the unfished "
        f"abundance are lost, against {impact.baseline_in_words(response)}."
    )
    if any(row.outside and math.isfinite(row.estimate) for row in response.effect_levels.itertuples()):
        caption += f" † Outside the levels observed, {_observed(response)}: it rests on the model alone."
    if any(MODES[mode] == GROWTH for mode in response.modes):
        caption += " In the growth mode an unfished population keeps its size until it is lost."
    return table(f"effect-levels-{response.fit.stress.mode}", caption, response.effect_levels, columns)


def _by_mode(response: StressResponse) -> Table:
    """Tabulate what each of the pooled modes would give alone. The table is empty if there is only one."""
    rows = []
    for fit, weight in response.fits if len(response.fits) > 1 else ():
        alone = replace(response, fits=[WeightedFit(fit, 1.0)])
        halved = alone.effect_levels.query("loss == 0.5").set_index("quantity")["estimate"]
        rows.append(
            {"mode": fit.stress.mode, "weight": weight, "share_lost": alone.present["share_lost"], **halved}
        )
    columns: dict[str, Column] = {
        "Mode": "mode",
        "Weight": cell("weight", percent),
        f"MSY lost at {impact.level_in_words(response, response.present_level)}": cell("share_lost", percent),
        "EC50 of MSY": "MSY",
        "EC50 of abundance": "abundance",
    }
    caption = "Each mode alone, with its Akaike weight. The estimates elsewhere are those of the first."
    return table("stress-modes", caption, pd.DataFrame(rows), columns)


def _history(response: StressResponse) -> list[Block]:
    """Return a fishery's history without the stress: its totals, its figure and its yearly table."""
    history = response.history
    if not len(history):
        return []
    unit = response.fit.data.unit
    first, last = history["year"].iloc[[0, -1]]
    meanings = {
        "yield": f"Catch, {first}–{last - 1}",
        "last_biomass": f"Biomass at the start of {last}",
        "biomass_years": "Biomass, summed over the years",
    }
    totals: dict[str, Column] = {
        "Quantity": lambda row: meanings[row["quantity"]],
        with_unit("Lost", unit): "estimate",
        "95% interval": lambda row: interval(row["lower"], row["upper"]),
    }
    basis = f"against {impact.baseline_in_words(response)}, at the same fishing mortality"
    courses = [
        column(history, "year", "unstressed_biomass", "At the baseline"),
        Mark("line", "As fitted", history["year"], history["biomass"], colour=INK),
    ]
    panels = [
        Panel("Biomass", "Year", with_unit("Biomass", unit), courses),
        Panel(
            "Catch lost",
            "Year",
            with_unit("Catch", unit),
            [column(history, "year", "yield_lost", "Lost", colour=1)],
            [0],
        ),
    ]
    yearly: dict[str, Column] = {
        "Year": "year",
        "Stress": "stress",
        with_unit("Biomass", unit): "biomass",
        "Biomass lost": ranged("biomass_lost"),
        "Catch": "catch",
        "Catch lost": ranged("yield_lost"),
    }
    return [
        table(
            "lost-in-all",
            f"What was lost in all, {basis}. The gains of any years are set against the losses of "
            f"others. Any loss before {first} is not counted.",
            response.total_lost,
            totals,
        ),
        Figure("lost-history", f"The history {basis}, with 95% bands.", panels),
        table("lost-history", "What was lost each year, with 95% intervals.", history, yearly, detail=True),
    ]


def _figure(response: StressResponse) -> Figure:
    curve, data = response.curve, response.fit.data
    axis, unit = str(response.fit.settings["stress"]), data.unit
    marks = []
    for j, (level, part) in enumerate(response.yield_curves.groupby("stress")):
        marks.append(column(part, "fishing", "yield", f"Stress {level:g}", colour=j))
        if isinstance(data, Experiment) and data.yields is not None and (rows := data.stress == level).any():
            marks.append(
                Mark(
                    "points",
                    f"Stress {level:g}, observed",
                    data.fishing[rows],
                    data.yields[rows],
                    colour=j,
                    legend=False,
                )
            )
    sizes = [
        column(curve, "stress", "abundance", "Unfished"),
        column(curve, "stress", "Bmsy", "Bmsy", colour=1),
    ]
    panels = [
        Panel("Equilibrium abundance", axis, with_unit("Abundance", unit), sizes, places=response.observed),
        Panel(
            "MSY",
            axis,
            with_unit("MSY", data.yield_unit),
            [column(curve, "stress", "MSY", "MSY")],
            places=response.observed,
        ),
        Panel("Fmsy", axis, "Fmsy", [column(curve, "stress", "Fmsy", "Fmsy")], places=response.observed),
        Panel("Yield curves", "Fishing rate", with_unit("Yield", data.yield_unit), marks),
    ]
    caption = (
        f"The response to a {response.fit.stress.mode} stress, with 95% bands. Dashed lines bound the "
        "levels observed."
    )
    return Figure(
        f"stress-{response.fit.stress.mode}",
        caption + (" Points are observed yields." if any(mark.kind == "points" for mark in marks) else ""),
        panels,
    )


def blocks(response: StressResponse) -> list[Block]:
    columns: dict[str, Column] = {
        "Stress": cell("stress", lambda v: exact(float(f"{v:.5g}"))),
        "Unfished abundance": ranged("abundance"),
    }
    columns |= {name: ranged(name) for name in ("Bmsy", "Fmsy")}
    columns |= {
        with_unit("MSY", response.fit.data.yield_unit): ranged("MSY"),
        "Yield lost": ranged("yield_lost"),
    }
    caption = (
        "Equilibria at each level of stress, with 95% intervals. Yield lost is the fall in MSY, against "
        f"{impact.baseline_in_words(response)}."
    )
    findings = [
        _at_highest_level(response),
        _effect(response),
        _extinction(response),
        goodness.r_squared(response.fit),
    ]
    return [
        Bullets([*impact.sentences(response), *filter(None, findings)]),
        _effect_levels(response),
        _by_mode(response),
        table(f"stress-{response.fit.stress.mode}", caption, response.table, columns),
        _figure(response),
        *_history(response),
    ]


def document(response: StressResponse) -> Document:
    """Return the report of `stress`."""
    fit = response.fit
    sections = [Section("Impact", *blocks(response)), Section("Warnings", warnings(fit, response))]
    return Document(fit.data.name, model.title(fit), sections)
