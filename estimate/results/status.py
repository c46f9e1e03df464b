"""How likely each state of the stock is."""

from estimate.results.fit import Fit


def status_chances(fit: Fit) -> dict[str, float]:
    """The chance of each quarter of the Kobe plot, and of each side."""
    draws = fit.draws(4000)
    low, over = draws["B_Bmsy"] < 1, draws["F_Fmsy"] > 1
    cases = {"below_Bmsy": low, "above_Fmsy": over, "neither": ~low & ~over, "both": low & over}
    cases |= {"only_below_Bmsy": low & ~over, "only_above_Fmsy": ~low & over}
    return {name: float(case.mean()) for name, case in cases.items()}
