"""Warnings that more than one estimator gives."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from estimate.arrays import FloatArray, IntArray
from estimate.errors import NoEstimate
from estimate.estimators.result import Caution

TRY_PRIORS = "Try --method state-space with a prior on r, such as --resilience."
WIDEST = 100.0  # an interval that spans more than this factor says nothing of use


def require_points(points: int, parameters: int, what: str = "years of index") -> None:
    if points <= parameters:
        raise NoEstimate(
            "too-few-years",
            f"{points} usable {what} cannot determine {parameters} parameters and their error. Add data, or "
            "fix a parameter.",
        )


def few_years(years: int, points: int, parameters: int) -> list[Caution]:
    if years >= 10 and points >= 3 * parameters:
        return []
    message = (
        f"Only {years} years of index are fitted, for {parameters} parameters, so even the intervals are "
        "unreliable. Add years, or fix what is known from elsewhere."
    )
    return [Caution("too-few-years", message)]


def one_way(year: IntArray, log_biomass: FloatArray, cure: str = TRY_PRIORS) -> list[Caution]:
    """Warn if the indices, on one scale and smoothed, fall by 30% and never win a quarter of that back."""
    counts = np.bincount(year)
    yearly = np.bincount(year, log_biomass)[counts > 0] / counts[counts > 0]
    width = max(3, len(yearly) // 5)
    if len(yearly) < 2 * width:
        return []
    smooth = np.convolve(yearly, np.full(width, 1 / width), "valid")
    fall, rise = smooth[0] - smooth[-1], (smooth - np.minimum.accumulate(smooth)).max()
    if fall < 0.35 or rise > fall / 4:
        return []
    message = (
        "The index falls and never recovers. Such a one-way trip fits a large, slow stock about as well as a "
        f"small, productive one. {cure}"
    )
    return [Caution("one-way-trip", message)]


def on_bound(name: str, upper: bool, value: float, cure: str = TRY_PRIORS) -> Caution:
    meaning = {
        "K": "these data do not show how large the stock is, and MSY is unreliable",
        "r": "these data do not show how fast the stock grows, and MSY is unreliable",
    }.get(name, "the bound sets it and not the data, and the intervals are unreliable")
    side = "upper" if upper else "lower"
    return Caution("on-bound", f"{name} reached its {side} bound ({value:.4g}), so {meaning}. {cure}")


def unidentified(record: Mapping[str, Any], cure: str = TRY_PRIORS) -> list[Caution]:
    rows = {**record["parameters"], **record["reference_points"]}
    loose = [
        name
        for name in ("r", "K", "n", "initial_depletion", "MSY")
        if name in rows
        and rows[name]["estimate"] > 0
        and not rows[name]["upper"] <= WIDEST * rows[name]["lower"]
    ]
    if not loose:
        return []
    named = (
        " and ".join([", ".join(loose[:-1]), loose[-1]]) if len(loose) > 1 else f"{loose[0]} from the rest"
    )
    message = (
        f"The data cannot separate {named}: values more than {WIDEST:.0f} times apart fit about as well. "
        f"{cure}"
    )
    return [Caution("unidentified", message)]
