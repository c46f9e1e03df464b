"""Parameters, reference points, trajectories and the production curve."""

from typing import Any, cast

import numpy as np
import pandas as pd

from estimate.common.words import interval, rounded
from estimate.data.stock import Stock
from estimate.models.production import peak_depletion
from estimate.report.chart import INK, Mark, Panel, column
from estimate.report.document import Block, Figure, Paragraph, Section, Table
from estimate.report.tables import Column, Row, cell, fixed, ranged, table, with_unit, year
from estimate.results.drawn import Parameters, parameter_rows, with_intervals
from estimate.results.fit import Fit

_MEANINGS = {
    "r": "intrinsic growth rate",
    "K": "carrying capacity",
    "q": "catchability",
    "n": "shape; 2 is Schaefer, 1 is Fox",
    "g": "effect of one unit of stress",
    "threshold": "stress below which there is no effect",
    "slope": "change in abundance per unit of stress",
    "initial_depletion": "first year's biomass over K",
    "process_variance": "yearly variance of log biomass",
    "persistence": "autocorrelation of process error from year to year",
    "observation_variance": "variance of the observations",
    "fishing_variance": "yearly variance of log F",
    "catch_variance": "variance of the log catches",
    "effort_variance": "variance of the log efforts",
    "q_effort": "F per unit of effort",
    "drift_variance": "yearly variance of log productivity",
    "drift_reversion": "rate at which productivity returns to its mean",
    "outlier_odds": "odds that an error is an ordinary one",
    "outlier_excess": "an outlier's SD over an ordinary one's, less 1",
    "season": "factor of the seasonal spline",
    **{f"{name}_deterministic": f"{name} without process noise" for name in ("MSY", "Bmsy", "Fmsy")},
    "MSY": "maximum sustainable yield",
    "Bmsy": "biomass that gives MSY",
    "Fmsy": "fishing rate that gives MSY",
    "Emsy": "effort that gives MSY",
    "B_Bmsy": "biomass at the start of {year}",
    "F_Fmsy": "fishing pressure in {year}",
}


def _table(fit: Fit, name: str, caption: str, numbers: pd.DataFrame) -> Table:
    def meaning(row: Row) -> str:
        key = row["name"].split("[")[0]
        words = _MEANINGS.get(key, "").format(year=year(row.get("year")))
        words = words if fit.has_dynamics else words.replace("biomass at the start of", "CPUE in")
        if key == "n" and row["estimate"] > 0:
            words += f"; so Bmsy/K is {rounded(float(peak_depletion(row['estimate'])), 2)}"
        return with_unit(
            words, {"K": fit.data.unit, "Bmsy": fit.data.unit, "MSY": fit.data.yield_unit}.get(key, "")
        )

    columns: dict[str, Column] = {
        "Quantity": lambda row: row["name"].replace("_Bmsy", "/Bmsy").replace("_Fmsy", "/Fmsy"),
        "Estimate": "estimate",
        "95% interval": lambda row: (
            "fixed" if row["se"] == 0 and name == "parameters" else interval(row["lower"], row["upper"])
        ),
        "SE": lambda row: rounded(row["se"] or None, 2),
        "Mean": "mean",
        "ESS": cell("ess", year),
        "R-hat": cell("r_hat", fixed(3)),
        "Meaning": meaning,
    }
    return table(name, caption, numbers.rename_axis("name").reset_index(), columns)


def section(fit: Fit) -> Section:
    parts = [part for part in (fit.reference_points, fit.status) if len(part)]
    level = (
        f" They assume that '{fit.settings['stress']}' stays at {rounded(fit.stress.level, 4)}."
        if fit.stress.measured
        else ""
    )
    caption = f"Reference points{' and status' * bool(len(fit.status))}.{level}"
    blocks: list[Block] = [_table(fit, "parameters", "Parameters.", fit.parameters)]
    blocks += [_table(fit, "reference-points", caption, pd.concat(parts))] if parts else []
    if start := fit.details.get("pella_tomlinson_start"):
        values = ", ".join(f"{name} {rounded(value, 4)}" for name, value in start.items())
        blocks.append(
            Paragraph(f"Pella and Tomlinson's starting values, as in Jensen's herring paper, are {values}.")
        )
    return Section("Parameters and reference points", *blocks)


def status_panels(fit: Fit) -> list[Panel]:
    path = fit.trajectory
    if "B_Bmsy" not in path:
        return []
    return [
        Panel("Biomass against Bmsy", "Year", "B/Bmsy", [column(path, "year", "B_Bmsy", "B/Bmsy")], [1]),
        Panel(
            "Fishing against Fmsy",
            "Year",
            "F/Fmsy",
            [column(path, "year", "F_Fmsy", "F/Fmsy", colour=1)],
            [1],
        ),
    ]


def _production(fit: Fit, stock: Stock) -> Panel:
    path = fit.trajectory
    catch = pd.Series(stock.catch, stock.years).reindex(path["year"]).to_numpy()
    reach = max(1.3 * fit.value("Bmsy") / fit.population().peak[0], 1.05 * path["biomass"].max())
    biomass = np.linspace(1e-3, 1, 80) * reach

    def surplus(p: Parameters) -> dict[str, Any]:
        return {"yield": np.maximum(fit.population(p).surplus(biomass), 0.0)}

    curve = with_intervals(surplus, parameter_rows(fit, 1000)).assign(biomass=biomass)
    marks = [
        column(curve, "biomass", "yield", "Sustainable yield"),
        Mark("track", "Yearly catch", path["biomass"], catch, colour=INK),
    ]
    return Panel(
        "Production curve",
        with_unit("Biomass", stock.unit),
        with_unit("Yield", stock.unit),
        marks,
        places=[fit.value("Bmsy")],
    )


def _processes(fit: Fit) -> Figure:
    """The parts that only the continuous-time model has."""
    path, panels, shares = fit.trajectory, [], np.linspace(0, 1, 49)[:-1]
    if "season[2]" in fit.parameters.index:

        def pattern(p: Parameters) -> dict[str, Any]:
            return {"F": cast(Any, fit.population(p)).pattern(shares).T}

        table = with_intervals(pattern, parameter_rows(fit, 1000)).assign(month=12 * shares)
        panels.append(
            Panel(
                "Seasonal pattern",
                "Months into the year",
                "F over its mean",
                [column(table, "month", "F", "F")],
                [1],
            )
        )
    if "productivity" in path:
        productivity = column(path, "year", "productivity", "Productivity")
        panels.append(
            Panel("Time-varying productivity", "Year", "Productivity over its mean", [productivity], [1])
        )
    if "process_residual" in path:
        marks = [
            Mark("points", label, path["year"], path[f"{name}_residual"], colour=j)
            for j, (name, label) in enumerate((("process", "Biomass"), ("fishing", "Fishing")))
        ]
        panels.append(Panel("Process residuals", "Year", "Standard deviations", marks, [0]))
    caption = (
        "The random processes. A process residual is the year's estimated shock; a long run on one side "
        "shows a change that the model lacks. Elsewhere F is that of each year's last step, without the "
        "seasonal swing."
    )
    return Figure("processes", caption, panels)


def trajectories(fit: Fit) -> Section:
    path, stock = fit.trajectory, fit.data
    if not (isinstance(stock, Stock) and fit.converged and fit.has_dynamics):
        return Section("")
    label = with_unit("Biomass", stock.unit)
    panels = [
        *status_panels(fit),
        Panel("Biomass", "Year", label, [column(path, "year", "biomass", "Biomass")], [fit.value("Bmsy")]),
        _production(fit, stock),
    ]
    caption = (
        "The stock over time, with 95% bands; a very wide band runs off its panel. Dashed lines mark Bmsy "
        "and Fmsy. A catch above the production curve tends to shrink the stock."
    )
    if "stress" in path:
        panels.append(
            Panel(
                "Stress",
                "Year",
                fit.settings["stress"],
                [column(path, "year", "stress", "Stress", "track")],
                [fit.stress.level],
                from_zero=False,
            )
        )
        panels.append(
            Panel(
                "MSY by year",
                "Year",
                with_unit("MSY", stock.unit),
                [column(path, "year", "MSY", "MSY", "track")],
                [fit.value("MSY")],
            )
        )
        caption += (
            " In the last two panels they mark the stress and the MSY that the status is judged against."
        )
    columns: dict[str, Column] = {
        "Year": "year",
        label: ranged("biomass"),
        "B/Bmsy": ranged("B_Bmsy"),
        "F": ranged("F"),
        "F/Fmsy": ranged("F_Fmsy"),
    }
    columns |= {"Stress": "stress", "MSY": "MSY", "Bmsy": "Bmsy", "Fmsy": "Fmsy"}
    numbers = table(
        "trajectory",
        "Biomass at the start of each year, and fishing during it, with 95% intervals.",
        path,
        columns,
        detail=True,
    )
    return Section(
        "Trajectories and the production curve",
        Figure("trajectories", caption, panels),
        _processes(fit),
        numbers,
    )
