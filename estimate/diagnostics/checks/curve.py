"""Whether the production curve peaks where those of known stocks do."""

from collections.abc import Iterator

from estimate.diagnostics.trials import Trials
from estimate.diagnostics.verdict import Check, outcome

PEAK_RANGE = 0.1, 0.9


def check(trials: Trials) -> Iterator[Check]:
    if trials.fit.value("K") > 0 and trials.fit.value("r") > 0:
        peak, (low, high) = float(trials.fit.population().peak[0]), PEAK_RANGE
        odd = f"Bmsy/K is {peak:.2f}, outside {low}–{high}: no known stock has such a curve."
        yield outcome("Production curve", "" if low <= peak <= high else odd, "", f"Bmsy/K is {peak:.2f}.")
