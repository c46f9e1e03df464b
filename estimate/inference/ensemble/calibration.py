"""What a full assessment would be likely to find, from a few regressions on assessed stocks.

benchmarks/calibrate.py derives coefficients.json, and docs/validation.md gives the track record.
"""

import json
import math
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from estimate.data.stock import Stock
from estimate.models.settings import Settings
from estimate.models.yearly.priors import typical_catch
from estimate.results.record import Record

COEFFICIENTS = Path(__file__).with_name("coefficients.json")
TAILS = 5  # degrees of freedom of the errors
LEAST_YEARS, LEAST_INDEX = 15, 10  # each assessed stock has 20 or more of both
LEAST = 0.01  # a ratio is raised to this before its logarithm is taken


class Guess(NamedTuple):
    """Student's t for the logarithm of an official figure."""

    centre: float
    scale: float

    def above(self, value: float) -> float:
        return float(stdtr(TAILS, (self.centre - math.log(value)) / self.scale)) if value > 0 else 1.0

    def stated(self) -> dict[str, float]:
        reach = self.scale * stdtrit(TAILS, 0.9)
        ends = {"estimate": 0.0, "lower": -reach, "upper": reach}
        return {name: math.exp(self.centre + step) for name, step in ends.items()}

    @classmethod
    def of(cls, stated: Mapping[str, float]) -> "Guess":
        return cls(
            math.log(stated["estimate"]), math.log(stated["upper"] / stated["estimate"]) / stdtrit(TAILS, 0.9)
        )


@cache
def laws() -> dict[str, Any]:
    return dict(json.loads(COEFFICIENTS.read_text(encoding="utf-8")))


def _logs(ratios: Mapping[str, float]) -> dict[str, float]:
    return {f"ln_{name}": math.log(max(value, LEAST)) for name, value in ratios.items()}


def catch_features(stock: Stock) -> dict[str, float]:
    """None depends on the units. Amounts are measured against the catch-weighted mean catch."""
    catch = stock.catch[stock.fished]
    typical = typical_catch(catch)
    recent, largest = float(catch[-3:].mean() / typical), float(catch.max())
    return _logs({"largest_catch": largest / typical, "recent_catch": recent}) | {
        "recent_catch": recent,
        "first_catch": float(catch[:3].mean() / largest),
    }


def features(stock: Stock, ours: Mapping[str, float]) -> dict[str, float]:
    return catch_features(stock) | _logs(
        {**ours, "MSY": ours["MSY"] / typical_catch(stock.catch[stock.fished])}
    )


def guess(law: Mapping[str, Any], seen: Mapping[str, float]) -> Guess:
    return Guess(
        law["intercept"] + sum(slope * seen[name] for name, slope in law["slopes"].items()), law["scale"]
    )


def _unlike(stock: Stock, settings: Settings) -> str:
    years = stock.fished.stop - stock.fished.start
    surveyed = int(np.any([index.values > 0 for index in stock.indices], axis=0).sum())
    if settings.stress:
        return "none of the assessed stocks was fitted with a stress"
    if years < LEAST_YEARS or (stock.indices and surveyed < LEAST_INDEX):
        return (
            f"it needs {LEAST_YEARS} years of catch"
            + f" and {LEAST_INDEX} of an index" * bool(stock.indices)
            + ", and the assessed stocks all had 20"
        )
    return ""


def calibrate(record: Record, stock: Stock, settings: Settings) -> None:
    """Fill in the record's `calibrated`, or the reason why it has none."""
    if reason := _unlike(stock, settings):
        record.details["calibration"] = f"No calibrated figures are given: {reason}."
        return
    names = ("MSY", "B_Bmsy", "F_Fmsy")
    seen = features(stock, {name: record.estimates[name]["estimate"] for name in names})
    msy, biomass, fishing = (guess(laws()[settings.method][name], seen) for name in names)
    msy = msy._replace(centre=msy.centre + math.log(typical_catch(stock.catch[stock.fished])))
    closed = not stock.catch[stock.fished][-1] > 0
    record.calibrated = {
        "MSY": msy.stated(),
        "B_Bmsy": biomass.stated(),
        "F_Fmsy": dict.fromkeys(fishing.stated(), 0.0) if closed else fishing.stated(),
        "below_Bmsy": 1 - biomass.above(1.0),
        "above_Fmsy": 0.0 if closed else fishing.above(1.0),
    }
    if settings.priors or settings.fix or settings.resilience or "model" in settings.named:
        record.details["calibration"] = (
            "The calibration was learnt under the default assumptions. Yours make it less apt: where "
            "they are well founded, give the model's own figures more weight."
        )


def chance_too_high(calibrated: Mapping[str, Any], catch: float, change: float) -> float:
    """That a catch is above what the official Fmsy would allow. It multiplies the last F by `change`."""
    if not catch > 0:
        return 0.0
    if calibrated["F_Fmsy"]["estimate"] > 0 and 0 < change < 1 / LEAST:
        return Guess.of(calibrated["F_Fmsy"]).above(1 / change)
    # The last F says nothing where the fishery was all but closed. Fmsy·B is also MSY·B/Bmsy.
    msy, biomass = Guess.of(calibrated["MSY"]), Guess.of(calibrated["B_Bmsy"])
    return 1 - Guess(msy.centre + biomass.centre, math.hypot(msy.scale, biomass.scale)).above(catch)
