"""Whether the optimum depends on where the search starts."""

from collections.abc import Iterator

from estimate.diagnostics.trials import Trials
from estimate.diagnostics.verdict import Check, Thin, outcome


def check(trials: Trials) -> Iterator[Check]:
    if not (starts := trials.starts):
        return
    share = f"{starts['agreeing']} of {starts['starts']} starts reach this optimum."
    rival = f"Another optimum fits nearly as well and moves MSY or the status by more than a quarter. {share}"
    yield outcome("Starting values", "", (rival if starts["rival"] else ""), share, Thin)
