"""The state of the stock, in words and on a Kobe plot."""

import math

import numpy as np

from estimate.common.words import amount, interval, probability, rounded
from estimate.data.stock import Stock
from estimate.inference.method import can_be_calibrated
from estimate.report.chart import GREY, INK, Mark, Panel
from estimate.report.document import Figure
from estimate.results.fit import Fit
from estimate.results.status import status_probabilities

_LIKELY = 0.75


def stated(fit: Fit, name: str, unit: str = "") -> str:
    lower, upper = fit.value(name, "lower"), fit.value(name, "upper")
    return amount(fit.value(name), unit) + (
        f" (95% interval {interval(lower, upper)})" if lower != upper else ""
    )


def _side(subject: str, share: float, worse: str, better: str) -> str:
    """A clause on the probability of the worse state, which claims no more than that probability does."""
    if _is_uncertain(share):
        return f"it is uncertain whether {subject} is {worse} (probability {probability(share)})"
    likely = "very likely" if abs(share - 0.5) >= 0.45 else "likely"
    side = worse if share > 0.5 else better
    return f"{subject} is {likely} {side} (probability {probability(max(share, 1 - share))})"


def _is_uncertain(share: float) -> bool:
    return 1 - _LIKELY < round(share, 2) < _LIKELY


def headline(fit: Fit) -> str:
    """The status in a sentence, and what Bmsy and Fmsy mean; empty if the fit has no status."""
    if not (fit.converged and fit.has_dynamics and fit.value("MSY") > 0):
        return ""
    probabilities = status_probabilities(fit)
    low, over = probabilities["below_Bmsy"], probabilities["above_Fmsy"]
    if _is_uncertain(low) and _is_uncertain(over):
        state = (
            f"the status is uncertain: the probability is {probability(low)} that the stock is below Bmsy, "
            f"and {probability(over)} that fishing is above Fmsy"
        )
    else:
        biomass = _side("the stock", low, "below Bmsy", "above Bmsy")
        state = f"{biomass}, and {_side('fishing', over, 'above Fmsy', 'below Fmsy')}"
    return f"{state[0].upper()}{state[1:]}. Those levels give the maximum sustainable yield (MSY)."


def facts(fit: Fit, with_probabilities: bool = True) -> list[str]:
    """The status and MSY, each with its interval."""
    data = fit.data
    if not fit.converged or math.isnan(fit.value("MSY")):
        return []
    level = f" at '{fit.settings['stress']}' = {rounded(fit.stress.level, 4)}" if fit.stress.measured else ""
    if fit.value("MSY") == 0:
        return [f"The fitted population is lost{level}, so it has no MSY and no status."]
    if not isinstance(data, Stock):
        return [
            f"MSY{level} is {stated(fit, 'MSY', data.yield_unit)}, "
            f"at a fishing rate of {stated(fit, 'Fmsy', data.period)}."
        ]
    probabilities = status_probabilities(fit) if fit.has_dynamics and with_probabilities else {}
    catch = amount(float(data.catch[data.fished][-1]), data.unit)
    raised = ", raised to a whole year," if data.last_catch_is_raised else ""
    last = f"The catch in {data.last_catch_year}{raised} was {catch}."
    sentences = []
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
            odds = (
                f" The probability that it is {side} is {probability(probabilities[key])}."
                if probabilities
                else ""
            )
            sentences.append(f"{what} {fit.value(name, 'year'):.0f} is {stated(fit, name, unit)}.{odds}")
    return [*sentences, f"MSY{level} is {stated(fit, 'MSY', data.unit)}. {last}"]


def limits(fit: Fit) -> str:
    """What the fit owes to assessed stocks, and what of that was not applied."""
    if not (fit.converged and can_be_calibrated(fit.method)):
        return ""
    if "calibration" not in fit.settings:
        return (
            "An earlier release made this fit, with no calibration. The default has since been corrected, "
            "because it flattered most assessed stocks. For today's numbers, fit the data again."
        )
    usual = (
        "The figures include what assessed stocks teach: how hard such stocks have been fished, and how far "
        "a production model's reference points miss the official ones."
    )
    return str(fit.details.get("calibration", usual))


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
    return Figure("kobe", caption, [Panel("", "B/Bmsy", "F/Fmsy", marks, [1], [1], kobe=True)])
