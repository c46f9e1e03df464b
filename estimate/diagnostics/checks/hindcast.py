"""Whether the fit forecasts the index better than its last value does."""

import math
from collections.abc import Iterator

from estimate.common.words import counted
from estimate.diagnostics.retrospective import mase
from estimate.diagnostics.trials import Trials
from estimate.diagnostics.verdict import UNTESTED, Check, outcome


def check(trials: Trials) -> Iterator[Check]:
    if not trials.peeled:
        return
    skill = mase(trials.hindcast)
    if math.isnan(skill):
        yield Check("Hindcast skill", UNTESTED, "No recent index value could be forecast.")
        return
    detail = f"(MASE {skill:.2f} on {counted(len(trials.hindcast), 'point')})."
    poor = f"The fit forecasts the index no better than last year's value does {detail}" if skill >= 1 else ""
    good = f"The fit forecasts the index better than last year's value does {detail}"
    yield outcome("Hindcast skill", "", "", good, note=poor)
