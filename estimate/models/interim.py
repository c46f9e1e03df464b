"""The catch that is assumed for the years between the last reported catch and the advice."""

import numpy as np

from estimate.common.arrays import FloatArray

# One amount for every interim year, or an amount for each.
InterimCatch = float | tuple[float, ...]


def yearly_catches(interim_catch: InterimCatch, years: int) -> FloatArray:
    """Return the catch in each of these years after the last reported one. The last amount goes on."""
    amounts = np.atleast_1d(np.asarray(interim_catch, dtype=float))
    return amounts[np.minimum(np.arange(years), len(amounts) - 1)]


def years_covered(interim_catch: InterimCatch | None) -> int | None:
    """Return the number of years that have an amount of their own. It is None for one amount, or for none."""
    return len(interim_catch) if isinstance(interim_catch, tuple | list) else None
