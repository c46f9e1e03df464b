"""The state of the stock, in words and on a Kobe plot."""

import math
from typing import Any

import numpy as np

from estimate.data.stock import Stock
from estimate.report.chart import GREY, INK, Mark, Panel
from estimate.report.document import Figure
from estimate.report.tables import with_unit
from estimate.results.fit import Fit
from estimate.results.status import status_chances
from estimate.words import amount, chance, interval, rounded, with_interval

_LIKELY = 0.75
_ENDS = ("estimate", "lower", "upper")


def stated(fit: Fit, name: str, unit: str = "") -> str:
    lower, upper = fit.value(name, "lower"), fit.value(name, "upper")
    return amount(fit.value(name), unit) + (
        f" (95% interval {interval(lower, upper)})" if lower != upper else ""
    )


def _side(share: float, worse: str, better: str) -> str:
    """The words follow the chance, so that they claim no more than it does."""
    if 1 - _LIKELY < round(share, 2) < _LIKELY:
        return f"may or may not be {worse}"
    return f"is {'very ' * (abs(share - 0.5) >= 0.45)}likely {worse if share > 0.5 else better}"


def headline(fit: Fit) -> str:
    """One sentence; empty if the fit has no status."""
    if not (fit.converged and fit.has_dynamics and fit.value("MSY") > 0):
        return ""
    chances = fit.calibrated or status_chances(fit)
    biomass = _side(
        chances["below_Bmsy"],
        "below the size that gives the most yield",
        "above the size that gives the most yield",
    )
    return (
        f"The stock {biomass}, and fishing "
        f"{_side(chances['above_Fmsy'], 'too heavy', 'within the sustainable rate')}."
    )


def _side_by_side(fit: Fit, calibrated: dict[str, Any], own: dict[str, float], last: str) -> list[str]:
    def pair(name: str) -> tuple[str, str]:
        return with_interval(*(calibrated[name][end] for end in _ENDS)), with_interval(
            *(fit.value(name, end) for end in _ENDS)
        )

    found = [
        f"{label} {fit.value(name, 'year'):.0f}: calibrated {pair(name)[0]}; the chance that it is "
        f"{side} 1 is {chance(calibrated[key])}. Model alone: {pair(name)[1]}, {chance(own[key])}."
        for name, label, key, side in (
            ("B_Bmsy", "B/Bmsy at the start of", "below_Bmsy", "below"),
            ("F_Fmsy", "F/Fmsy in", "above_Fmsy", "above"),
        )
    ]
    return [
        *found,
        "{}: calibrated {}. Model alone: {}. {}".format(with_unit("MSY", fit.data.unit), *pair("MSY"), last),
    ]


def facts(fit: Fit) -> list[str]:
    """The status and MSY, each with its interval."""
    data, found = fit.data, list[str]()
    if not fit.converged or math.isnan(fit.value("MSY")):
        return found
    level = f" at '{fit.settings['stress']}' = {rounded(fit.stress.level, 4)}" if fit.stress.measured else ""
    if fit.value("MSY") == 0:
        return [f"The fitted population is lost{level}, so it has no MSY and no status."]
    if not isinstance(data, Stock):
        return [
            f"MSY{level} is {stated(fit, 'MSY', data.yield_unit)}, "
            f"at a fishing rate of {stated(fit, 'Fmsy', data.period)}."
        ]
    chances = status_chances(fit) if fit.has_dynamics else {}
    last = f"The catch in {data.last_catch_year} was {amount(float(data.catch[data.fished][-1]), data.unit)}."
    if calibrated := fit.calibrated:
        return _side_by_side(fit, calibrated, chances, last)
    for name, what, unit, key, side in (
        (
            "B_Bmsy",
            "Biomass at the start of" if fit.has_dynamics else "CPUE in",
            "× Bmsy",
            "below_Bmsy",
            "below Bmsy",
        ),
        ("F_Fmsy", "Fishing pressure in", "× Fmsy", "above_Fmsy", "above Fmsy"),
    ):
        if math.isfinite(fit.value(name)):
            odds = f" The chance that it is {side} is {chance(chances[key])}." if chances else ""
            found.append(f"{what} {fit.value(name, 'year'):.0f} is {stated(fit, name, unit)}.{odds}")
    return [*found, f"MSY{level} is {stated(fit, 'MSY', data.unit)}. {last}"]


def limits(fit: Fit) -> str:
    """What the reader of calibrated figures must know, or why there are none."""
    usual = (
        "Calibrated figures (80% ranges; the model's are 95%) are what a full assessment would be likely "
        "to find. They were learnt from 194 stocks, most with a simulated index, whose official Fmsy is "
        "often a cautious proxy. "
    )
    return (usual * bool(fit.calibrated) + fit.details.get("calibration", "")).strip()


def kobe(fit: Fit, rejected: bool = False) -> Figure:
    if not (fit.converged and fit.has_dynamics and fit.value("MSY") > 0):
        return Figure("kobe", "", [])
    path, draws = fit.trajectory, fit.draws(300)
    x, y, years = path["B_Bmsy"].to_numpy()[1:], path["F_Fmsy"].to_numpy()[:-1], path["year"].to_numpy()[:-1]
    if not len(known := np.flatnonzero(np.isfinite(x + y))):
        return Figure("kobe", "", [])
    first, last = known[0], known[-1]
    marks = [
        Mark("cloud", "Uncertainty", draws["B_Bmsy"], draws["F_Fmsy"], colour=GREY),
        Mark("track", "Each year", x, y, colour=INK, legend=False),
        Mark("star", str(years[first]), [x[first]], [y[first]], colour=1),
        Mark("star", str(years[last]), [x[last]], [y[last]]),
    ]
    caption = (
        f"Kobe plot{' of the rejected fit' if rejected else ''}: each year's fishing pressure against the "
        f"biomass at its end. Grey dots are plausible states for {years[last]}."
    )
    if calibrated := fit.calibrated:
        biomass, fishing = calibrated["B_Bmsy"], calibrated["F_Fmsy"]
        across = [biomass["lower"], biomass["upper"], math.nan, *[biomass["estimate"]] * 2]
        up = [*[fishing["estimate"]] * 2, math.nan, fishing["lower"], fishing["upper"]]
        marks.append(Mark("line", "Calibrated", across, up, colour=3))
        caption += " The cross spans the calibrated 80% ranges; all else is the model alone."
    return Figure("kobe", caption, [Panel("", "B/Bmsy", "F/Fmsy", marks, [1], [1], kobe=True)])
