"""Whether a fit that would raise the catch explains enough of the index to be believed."""

from collections.abc import Iterator

import numpy as np

from estimate.data.stock import Stock
from estimate.diagnostics.trials import Trials
from estimate.diagnostics.verdict import Check, Thin, outcome
from estimate.inference.method import method_of
from estimate.results.fit import Fit
from estimate.words import percent

NAME = "Support for a rise"
LEAST_R_SQUARED, LARGEST_RISE = 0.2, 0.2  # the second is the most that the ICES rule for no model allows


def _guessed(fit: Fit) -> bool:
    """Whether neither data nor the user say anything of the stock's size."""
    given = fit.given.get("priors", ())
    return not (
        method_of(fit).needs_index
        or any(name.startswith(("final_depletion", "depletion[")) for name in given)
    )


def judged(fit: Fit, catch: float) -> Check:
    """Of one advised catch, against the last catch."""
    assert isinstance(fit.data, Stock)
    last, explained = fit.data.catch[fit.data.fished][-1], fit.goodness["r_squared"]
    rise = catch / max(last, 1e-3 * catch, 1e-300) - 1
    grave = (
        f"The fit explains almost none of the index (R² {explained:.2f}), yet it points to a catch "
        f"{'far' if rise > 9 else percent(rise)} above the last. The priors, and not the data, would "
        "raise it."
        if explained is not None and explained < LEAST_R_SQUARED and rise > LARGEST_RISE
        else ""
    )
    if _guessed(fit) and rise > LARGEST_RISE:
        grave = (
            "Catches alone cannot show that the stock would bear a rise, yet the default priors point to "
            "one. Do not raise the catch, or give final_depletion a prior from other evidence."
        )
    return outcome(NAME, grave, "", "No large rise in catch rests on a fit that explains little.", Thin)


def check(trials: Trials) -> Iterator[Check]:
    fit = trials.fit
    indexed = fit.goodness.get("scale") in ("log index", "log effort")
    if isinstance(fit.data, Stock) and fit.has_dynamics and (indexed or _guessed(fit)):
        draws = fit.draws(1000)
        cut = min(2 * float(draws["B_Bmsy"].median()), 1.0)  # as the usual rule makes below half of Bmsy
        yield judged(fit, cut * float(np.quantile(draws["Fmsy"] * draws["biomass"], 0.35)))
