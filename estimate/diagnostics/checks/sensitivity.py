"""Whether the answer rests on one assumption."""

import math
from collections.abc import Iterator

import pandas as pd

from estimate.common.words import listed, rounded
from estimate.diagnostics.trials import Trials
from estimate.diagnostics.verdict import Check, Thin, outcome
from estimate.results.fit import Fit

WIDEST_SPAN = 2.0  # of B/Bmsy over the runs, as the highest over the lowest
DECISIVE_LEVELS = (0.5, 1.0)  # of B/Bmsy: the usual trigger of a harvest control rule, and the target


def _outside_interval(fit: Fit, runs: pd.DataFrame) -> str:
    """Name the run that takes MSY or B/Bmsy furthest outside the fit's interval, if any does."""
    shifts = [
        (
            abs(math.log(run[name] / fit.value(name))),
            f"{name.replace('_', '/')} becomes {rounded(run[name])} in the run '{run['run']}'",
        )
        for run in runs.to_dict("records")
        for name in ("MSY", "B_Bmsy")
        if min(run[name], fit.value(name)) > 0
        and not fit.value(name, "lower") <= run[name] <= fit.value(name, "upper")
    ]
    shifts = [shift for shift in shifts if shift[0] > 0.01]
    if not shifts:
        return ""
    return f"The result depends on an assumption: {max(shifts)[1]}, outside the fit's interval."


def _changes_status(fit: Fit, runs: pd.DataFrame) -> str:
    """Give the range of B/Bmsy over the runs, if it is wide and would change a decision.

    An interval can be so wide that it holds runs which contradict each other.
    """
    status = pd.concat(
        [pd.Series({"this fit": fit.value("B_Bmsy")}), runs.set_index("run")["B_Bmsy"]]
    ).dropna()
    lowest, highest = status.min(), status.max()
    if not (highest > WIDEST_SPAN * lowest and any(lowest < level < highest for level in DECISIVE_LEVELS)):
        return ""
    return (
        f"The status depends on the assumptions: B/Bmsy ranges from {rounded(lowest)} to {rounded(highest)}. "
        f"Those are the runs '{status.idxmin()}' and '{status.idxmax()}'."
    )


def check(trials: Trials) -> Iterator[Check]:
    """Only the runs that fit about as well count, but a run that failed is a finding of its own."""
    runs = trials.sensitivity
    if not len(runs):
        return
    plausible = runs[runs["plausible"]]
    findings = [_changes_status(trials.fit, plausible), _outside_interval(trials.fit, plausible)]
    if len(lost := runs["run"][runs["MSY"].isna()]):
        findings.append(
            f"{len(lost)} of {len(runs)} sensitivity runs failed, so the fit may lean on what they change: "
            f"{listed(lost[:3])}."
        )
    sound = "No plausible change moves MSY or the status outside its interval, or overturns the status."
    yield outcome("Sensitivity", "", " ".join(filter(None, findings)), sound, Thin)
