"""Whether the status holds as years are added."""

import math
from collections.abc import Iterator

from estimate.common.words import listed, percent, rounded
from estimate.diagnostics.trials import Trials
from estimate.diagnostics.verdict import CAUTION, Check, outcome

LARGEST_RHO = 0.2


def check(trials: Trials) -> Iterator[Check]:
    if not trials.peeled:
        return
    name = "Retrospective pattern"
    peels = trials.retrospective
    used = peels[peels["used"]]
    rhos = {ratio: value for ratio, value in trials.rho.items() if math.isfinite(value)}
    if not rhos:
        yield Check(name, CAUTION, "No peel could be fitted, so the stability of the estimates is unknown.")
        return
    values = listed(f"{rounded(value, 2)} for {ratio.replace('_', '/')}" for ratio, value in rhos.items())
    stated = f"Mohn's rho is {values}, from {len(used)} of {len(peels)} peels."
    large = [ratio for ratio, value in rhos.items() if abs(value) > LARGEST_RHO]
    grave = mild = ""
    if large:
        worst = max(large, key=lambda ratio: abs(rhos[ratio]))
        revision = (
            f"{worst.replace('_', '/')} was put {percent(abs(rhos[worst]))} "
            f"{'higher' if rhos[worst] > 0 else 'lower'} before"
        )
        mild = f"The status changes one way as years are added: {revision}. {stated}"
    elif len(used) < len(peels):
        mild = f"Some peels could not be fitted. {stated}"
    if any(used[f"{ratio}_outside"].mean() > 0.5 for ratio in large):
        grave = f"{mild} Most peels lie outside the fit's own interval."
    yield outcome(name, grave, mild, stated)
