"""The short views of the browser app, made of the report's own parts."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from estimate.common.words import NOTHING, amount, probability, with_interval
from estimate.data.stock import Stock
from estimate.diagnostics.verdict import ACCEPT, CAUTION, REJECT
from estimate.management.rule import parse_rule
from estimate.management.rules.pstar import EVEN_ODDS
from estimate.management.standards import ACCEPTABLE_RISK
from estimate.models.priors import parse_prior
from estimate.report.chart import Mark, Panel
from estimate.report.content import goodness, status
from estimate.report.content.catch_options import probability_format
from estimate.report.document import Figure, Paragraph
from estimate.report.tables import exact
from estimate.results.fit import Fit
from estimate.workflows.admissibility import reason_not_admissible
from estimate.workflows.assessment import Assessment

MOST_FITS = 2  # of the indices, beside the advice sheet; the report has them all
# The parameters whose priors are drawn, each with its title and the label of its axis.
_DRAWN = {
    "r": ("Growth rate", "r"),
    "initial_depletion": ("Initial depletion", "B/K"),
    "MSY": ("MSY", "MSY"),
    "past_fishing": ("Past fishing", "F/Fmsy"),
}


def priors(fit: Fit) -> Figure:
    """Each distinct prior on the main parameters, over all the members of an ensemble."""
    own = [
        {name: parse_prior(name, text) for name, text in one["options"].get("priors", {}).items()}
        for one in fit.details.get("members", ())
    ]
    panels = []
    for name in dict.fromkeys([*_DRAWN, *(name for name in fit.priors if name.startswith("depletion["))]):
        marks = []
        for j, prior in enumerate(dict.fromkeys(one[name] for one in (fit.priors, *own) if name in one)):
            if law := prior.distribution():
                low, high = prior.drawn_range(0.002, 0.97)
                x = np.linspace(low, high, 80)
                density = law.pdf(x)
                marks.append(Mark("line", str(prior), x, density / density.max(), colour=j))
        title, label = _DRAWN.get(name, (name.replace("depletion[", "Depletion in ").rstrip("]"), "B/K"))
        panels += [Panel(title, label, "Relative density", marks)] if marks else []
    return Figure(
        "assumed",
        "What is assumed before the data are seen. Where there are two curves, both are tried.",
        panels,
    )


def pictures(result: Assessment) -> list[Figure]:
    """Draw the Kobe plot and the fit to the indices, if a stock's estimates are admissible."""
    fit = result.fit
    if not isinstance(fit.data, Stock) or reason_not_admissible(result.diagnostics):
        return []
    fitted = Figure(
        "fitted", "The data (points) and the fit (lines).", goodness.fitted_panels(fit)[:MOST_FITS]
    )
    return [status.kobe(fit, result.verdict.level == REJECT), fitted]


def _shortfall(catch: float, yearly: pd.DataFrame, unit: str) -> str:
    """Say how far the stock may fail to supply a constant catch. `yearly` has the years of advice."""
    likely = yearly[yearly["p_shortfall"] > ACCEPTABLE_RISK]
    if likely.empty:
        return ""
    first = likely.iloc[0]
    words = (
        f"The stock may be unable to supply it: the probability is {probability(first['p_shortfall'])} in "
        f"{first['year']}"
    )
    short = yearly[yearly["p_shortfall"] > EVEN_ODDS]
    if short.empty:
        return f"{words}."
    first = short.iloc[0]
    return (
        f"{words}. In {first['year']} the median catch is {amount(first['catch'], unit)}, a shortfall of "
        f"{amount(catch - first['catch'], unit)}."
    )


def tried(result: Assessment, scenario: str) -> Paragraph:
    """Say what the constant catch of one scenario, such as "catch=150", would do to the stock."""
    projection = result.projection
    if projection is None or reason_not_admissible(result.diagnostics):
        return Paragraph(
            "This fit gives no admissible estimates, so it cannot tell what that catch would do.", REJECT
        )
    catch = float(scenario.partition("=")[2])
    unit = result.fit.data.unit
    row = projection.scenarios.set_index("scenario").loc[scenario]
    yearly = projection.yearly.query("scenario == @scenario and period == 'advice'")
    shown = probability_format(projection)
    sentences = [
        "The fit is rejected, so these risks are only for the record." if projection.is_rejected else "",
        f"At {amount(catch, unit, exact)} a year from {projection.timeline['advice_year']}, the highest "
        f"yearly probability of a biomass below the limit is {shown(row['risk'])}.",
        f"The probability of being above Bmsy in {projection.timeline['final_year']} is "
        f"{shown(row['final_p_above_Bmsy'])}.",
        _shortfall(catch, yearly, unit),
    ]
    tone = REJECT if projection.is_rejected else ACCEPT if row["target_met"] else CAUTION
    return Paragraph(" ".join(filter(None, sentences)), tone)


class RunFigures(NamedTuple):
    """The main results of one assessment, as the cells of a table."""

    advice: str
    msy: str
    biomass: str
    fishing: str
    verdict: str


def run_figures(result: Assessment) -> RunFigures:
    """Word the advice, the status and the verdict. Estimates that are not admissible are left out."""
    fit = result.fit
    advice = NOTHING
    if brief := result.advice or result.fallback_advice:
        rule = parse_rule(brief["scenario"]).title if result.advice else "last resort"
        advice = f"{amount(brief['catch'], fit.data.unit)} in {brief['year']} ({rule})"
    is_admissible = not reason_not_admissible(result.diagnostics)

    def estimate_of(name: str) -> str:
        ends = (fit.value(name, column) for column in ("estimate", "lower", "upper"))
        return with_interval(*ends) if is_admissible else NOTHING

    return RunFigures(
        advice, estimate_of("MSY"), estimate_of("B_Bmsy"), estimate_of("F_Fmsy"), result.verdict.level
    )
