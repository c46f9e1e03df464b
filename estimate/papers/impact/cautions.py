"""What can mislead in the answer to an impact assessment."""

from collections.abc import Iterable

import numpy as np

from estimate.common.arrays import FloatArray
from estimate.common.caution import Caution
from estimate.common.mentions import option
from estimate.common.words import listed, percent, rounded
from estimate.data.stock import Stock
from estimate.results.fit import Fit

NOTABLE_FALL_OF_BMSY = 0.15


def is_far_from(baseline: float, seen: FloatArray) -> bool:
    """Say whether a baseline lies further from the levels observed than they do from one another."""
    return bool(max(seen.min() - baseline, baseline - seen.max()) > np.ptp(seen))


def on_baseline(fit: Fit, baseline: float, seen: FloatArray) -> list[Caution]:
    """Warn of losses that are measured from a level far outside the data."""
    if not is_far_from(baseline, seen):
        return []
    can_centre = isinstance(fit.data, Stock) and not fit.settings.get("stress_center")
    message = (
        f"The losses rest on the model alone: they are measured from {baseline:.5g}, and the data run from "
        f"{seen.min():.5g} to {seen.max():.5g}. Give a nearer {option('baseline')}"
    )
    remedy = f", or add {option('stress_center', True)}." if can_centre else "."
    return [Caution("far-baseline", message + remedy)]


def on_reference_points(fit: Fit, baseline: float) -> list[Caution]:
    """Warn where a stock looks healthier because the stress has lowered the Bmsy that it is judged by."""
    if not isinstance(fit.data, Stock):
        return []
    population = fit.population()
    left = population.reference_points()["Bmsy"][0] / population.reference_points(baseline)["Bmsy"][0]
    if not 0 < left < 1 - NOTABLE_FALL_OF_BMSY:
        return []
    message = (
        f"The stress has lowered Bmsy by {percent(1 - left)}, which flatters the status: against the "
        f"baseline's Bmsy, B/Bmsy is {rounded(left * fit.value('B_Bmsy'))}. To judge by that, give "
        f"{option('stress_level', float(f'{baseline:.5g}'))}."
    )
    return [Caution("lowered-bmsy", message)]


def on_dose(fit: Fit, seen: FloatArray) -> list[Caution]:
    """Warn of levels that a logarithmic dose counts as no stress."""
    excess = np.unique(seen) - (fit.stress.threshold or 0.0)
    if not (fit.stress.logarithmic and ((excess > 0) & (excess < 1)).any()):
        return []
    above = "" if fit.stress.threshold is None else " above the threshold"
    message = (
        f"A logarithmic dose counts every level under 1{above} as no stress, and the data have such levels. "
        "Give the stress in a smaller unit."
    )
    return [Caution("merged-levels", message)]


def on_modes(left_out: Iterable[str]) -> list[Caution]:
    """Warn of modes that the data allow, and that the chosen method could not fit."""
    if not (modes := listed(left_out)):
        return []
    message = (
        f"The intervals leave out a mode that the data allow, because its fit failed: {modes}. Try it with "
        f"{option('stress_mode')} and another method."
    )
    return [Caution("mode-left-out", message)]
