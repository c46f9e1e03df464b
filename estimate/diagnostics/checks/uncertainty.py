"""Whether every estimate is inside its bounds and has an interval."""

import math
from collections.abc import Iterator

from estimate.common.words import listed
from estimate.diagnostics.trials import Trials
from estimate.diagnostics.verdict import Check, Thin, outcome, warned
from estimate.results.cautions import WIDEST


def check(trials: Trials) -> Iterator[Check]:
    fit = trials.fit
    endless = [
        name
        for name in fit.estimated_names
        if fit.value(name) != 0
        and not all(math.isfinite(fit.value(name, part)) for part in ("se", "lower", "upper"))
    ]
    bound = [
        warning.message
        for warning in fit.warnings
        if warning.code == "on-bound" and warning.fields["parameter"] in ("r", "K", "MSY")
    ]
    grave = " ".join(bound) or warned(fit, "collapse", "implausible")
    if not grave and endless:
        grave = f"The uncertainty of {listed(endless)} is not finite."
    if not grave and fit.value("MSY", "upper") > WIDEST * fit.value("MSY", "lower") > 0:
        grave = f"The interval of MSY spans more than a factor of {WIDEST:.0f}."
    if not grave and fit.value("MSY") == 0:
        grave = "At the stress that is assumed, the fitted population is lost and has no MSY."
    mild = warned(fit, "on-bound", "unidentified", "not-significant", "predicted-extinction")
    yield outcome(
        "Finite uncertainty",
        grave,
        mild,
        "Every estimate is inside its bounds and has a finite interval.",
        Thin,
    )
