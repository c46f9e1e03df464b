"""What is known against the method itself."""

from collections.abc import Iterator

from estimate.diagnostics.trials import Trials
from estimate.diagnostics.verdict import Check
from estimate.inference.method import method_of


def check(trials: Trials) -> Iterator[Check]:
    if reservation := method_of(trials.fit).reservation:
        yield Check("Method", *reservation)
