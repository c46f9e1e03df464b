"""Whether the production curve peaks where those of known stocks do."""

from collections.abc import Iterator

from estimate.diagnostics.trials import Trials
from estimate.diagnostics.verdict import Check, outcome

PEAK_RANGE, LARGEST_SIZE = (0.1, 0.9), 3.0


def check(trials: Trials) -> Iterator[Check]:
    if trials.fit.value("K") > 0 and trials.fit.value("r") > 0:
        peak, (low, high) = float(trials.fit.population().peak[0]), PEAK_RANGE
        odd = f"Bmsy/K is {peak:.2f}, outside {low}–{high}: no known stock has such a curve."
        odd = "" if low <= peak <= high else odd
        if (size := peak * trials.fit.value("B_Bmsy")) > LARGEST_SIZE:
            odd = (
                f"The stock is put at {size:.0f} times its unfished size, so chance and not the curve "
                "explains it. Look for a change in the index or the fishery."
            )
        yield outcome("Production curve", odd, "", f"Bmsy/K is {peak:.2f}.")
