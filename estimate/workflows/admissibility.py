"""Whether a fit's estimates are admissible, which is to say that they could describe a real population.

A fit that is rejected for its residuals or its forecasts may still have admissible estimates.
"""

from estimate.diagnostics import CHECKS
from estimate.diagnostics.trials import Trials
from estimate.diagnostics.verdict import REJECT

# A rejection by one of these checks is of the numbers themselves: there are none, a bound sets them, they
# have no finite interval, or no stock has them. Each check is made only if those before it are passed.
CHECKS_OF_ESTIMATES = ("convergence", "uncertainty", "curve")


def reason_not_admissible(trials: Trials) -> str:
    """Say why the fit's estimates are not admissible. The text is empty if they are."""
    for name in CHECKS_OF_ESTIMATES:
        for finding in CHECKS[name](trials):
            if finding.outcome == REJECT:
                return str(finding.reason)
    return ""
