"""Whether the status holds as years are added."""

import math
from collections.abc import Iterator

from estimate.diagnostics.trials import Trials
from estimate.diagnostics.verdict import CAUTION, Check, outcome
from estimate.words import listed, rounded

LARGEST_RHO = 0.2


def check(trials: Trials) -> Iterator[Check]:
    if not trials.peeled:
        return
    peels, rho = trials.retrospective, trials.rho
    name, used = "Retrospective pattern", peels[peels["used"]]
    known = {ratio: value for ratio, value in rho.items() if math.isfinite(value)}
    stated = (
        f"Mohn's rho is {listed(f'{rounded(v, 2)} for ' + k.replace('_', '/') for k, v in known.items())}, "
        f"from {len(used)} of {len(peels)} peels."
    )
    if not known:
        yield Check(name, CAUTION, "No peel could be fitted, so the stability of the estimates is unknown.")
        return
    large = [ratio for ratio, value in known.items() if abs(value) > LARGEST_RHO]
    message = f"The status changes one way as years are added. {stated}" if large else ""
    grave = any(used[f"{ratio}_outside"].mean() > 0.5 for ratio in large)
    unstable = f"Some peels could not be fitted. {stated}" * (len(used) < len(peels))
    yield outcome(
        name,
        (f"{message} Most peels lie outside the fit's own interval." if grave else ""),
        message or unstable,
        stated,
    )
