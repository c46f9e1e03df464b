"""Whether an ensemble needs process errors that carry over from year to year."""

from collections.abc import Iterator

from estimate.diagnostics.trials import Trials
from estimate.diagnostics.verdict import Check, outcome
from estimate.words import percent

LARGEST_WEIGHT = 0.7


def check(trials: Trials) -> Iterator[Check]:
    """Such members absorb a slow change, which the residuals then no longer show."""
    members = [one for one in trials.fit.members if "error" in one["assumptions"]]
    if members:
        weight = sum(one["weight"] for one in members if one["options"]["fix"]["persistence"])
        share = f"Fits with persistent process error have {percent(weight)} of the weight."
        mild = (
            "The index departs from the model for years on end, so productivity or catchability may be "
            f"changing. {share}"
        )
        yield outcome("Steady conditions", "", mild * (weight > LARGEST_WEIGHT), share)
