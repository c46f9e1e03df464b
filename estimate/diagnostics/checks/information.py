"""Whether the data hold enough to go by."""

from collections.abc import Iterator

from estimate.diagnostics.trials import Trials
from estimate.diagnostics.verdict import Check, Thin, outcome, warned


def check(trials: Trials) -> Iterator[Check]:
    codes = (
        "one-way-trip",
        "too-few-years",
        "prior-driven",
        "large-process-error",
        "no-fishing",
        "lost-members",
        "added-priors",
        "prior-conflict",
        "small-process-error",
    )
    yield outcome(
        "Information in the data", "", warned(trials.fit, *codes), "The data raised no warning.", Thin
    )
