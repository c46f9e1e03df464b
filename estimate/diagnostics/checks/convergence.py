"""Whether there is an estimate."""

from collections.abc import Iterator

from estimate.diagnostics.trials import Trials
from estimate.diagnostics.verdict import Check, outcome, warned


def check(trials: Trials) -> Iterator[Check]:
    fit = trials.fit
    failure = "" if fit.converged else fit.warnings[0].message
    yield outcome(
        "Convergence", failure, warned(fit, "high-rhat", "low-ess", "divergences"), "The fit converged."
    )
