"""The sentences with which the summary of any fit with a measured stress opens."""

import math

import pandas as pd

from estimate.common.words import amount, interval, listed, percent, rounded
from estimate.data.experiment import Experiment
from estimate.papers.stress_response import StressResponse

SAME_LEVEL = 1e-9  # as a share of the range observed


def stress_name(response: StressResponse) -> str:
    return f"'{response.fit.settings['stress']}'"


def level_in_words(response: StressResponse, level: float) -> str:
    """Show a level of the stress, with enough digits to place it among the levels observed."""
    low, high = response.observed
    size_over_range = max(abs(low), abs(high)) / (high - low)
    return rounded(level, 3 + max(math.floor(math.log10(size_over_range)), 0))


def baseline_in_words(response: StressResponse) -> str:
    """Name the level that losses are measured from."""
    if response.baseline == 0:
        return "no stress" if response.is_from_no_stress else "a level of zero"
    kind = "the mean level" if response.given_baseline is None else "a baseline"
    return f"{kind} of {level_in_words(response, response.baseline)}"


def level_range(response: StressResponse, lower: float, upper: float) -> str:
    """Show the interval of a level of stress, which may have no end."""
    low, high = (level_in_words(response, end) for end in (lower, upper))
    if math.isinf(lower) and math.isinf(upper):
        return "no level"
    if math.isinf(upper):
        return f"{low} or more"
    if math.isinf(lower):
        return f"{high} or less"
    return f"{low}{' to ' if lower < 0 or 'e' in low else '–'}{high}"


def cost(response: StressResponse) -> str:
    """State the share of MSY that the stress takes, or adds, at its present level."""
    row = response.present
    when = "recent"
    if isinstance(response.fit.data, Experiment):
        when = "highest" if row["stress"] == response.observed[1] else "lowest"
    if not math.isfinite(row["share_lost"]):
        return ""
    is_gain = row["share_lost"] < 0
    shares = [row["share_lost"], row["share_lost_lower"], row["share_lost_upper"]]
    if is_gain:
        shares = [-shares[0], -shares[2], -shares[1]]
    doubt = " It may have no effect." if shares[1] < 0 < shares[2] else ""
    far = ", which is far outside the data" if "far-baseline" in dict(response.warnings) else ""
    share, lower, upper = map(percent, shares)
    return (
        f"At its {when} level of {level_in_words(response, row['stress'])}, {stress_name(response)} "
        f"{'raises' if is_gain else 'lowers'} MSY by {share} (95% interval {lower} to {upper}), against "
        f"{baseline_in_words(response)}{far}.{doubt}"
    )


def halving(response: StressResponse) -> str:
    """State the EC50 of MSY."""
    level = response.effect_levels.set_index(["quantity", "loss"]).loc[("MSY", 0.5)]
    if not math.isfinite(level["estimate"]):
        return ""
    outside = ", outside the levels observed" if level["outside"] else ""
    span = level_range(response, level["lower"], level["upper"])
    return f"Half of MSY is lost at {level_in_words(response, level['estimate'])} ({span}){outside}."


def past_cost(response: StressResponse) -> str:
    """State the yield that a fishery has lost, or gained, in all.

    From a baseline among the levels observed, the gains of some years offset the losses of others, and the
    total would mislead.
    """
    low, high = response.observed
    if low < response.baseline < high or not len(response.total_lost):
        return ""
    total: pd.Series = response.total_lost.set_index("quantity").loc["yield"]
    estimate, lower, upper = total[["estimate", "lower", "upper"]]
    if estimate < 0:
        estimate, lower, upper = -estimate, -upper, -lower
    verb = "added" if total["estimate"] < 0 else "cost"
    since = response.history["year"].iloc[0]
    return (
        f"It has {verb} a catch of {amount(estimate, response.fit.data.unit)} since {since} "
        f"({interval(lower, upper)})."
    )


def on_modes(response: StressResponse) -> str:
    """Say that the intervals carry several modes, if they do."""
    if len(response.modes) < 2:
        return ""
    return f"These intervals carry the {listed(response.modes)} modes, which the data cannot tell apart."


def assumed_future(response: StressResponse, level: float | None, moves_advice: bool) -> str:
    """Say at which level the stress is taken to go on: this one, or else that of the reference points."""
    subject = "The advice assumes" if moves_advice else "The projections assume"
    level = response.fit.stress.level if level is None else level
    low, high = response.observed
    if abs(level - response.present_level) <= SAME_LEVEL * (high - low):
        return f"{subject} that the recent level goes on."
    return f"{subject} a level of {level_in_words(response, level)}, and not the recent one."


def sentences(response: StressResponse) -> list[str]:
    """Return the impact in short."""
    return list(filter(None, (cost(response), halving(response), past_cost(response), on_modes(response))))
