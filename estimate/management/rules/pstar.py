"""The P* rule of the United States' fishery councils: the catch with a chosen probability of overfishing.

    OFL    = the catch that F = Fmsy would take in the advice year, in each draw
    advice = the P* quantile of the OFL

OFL is the overfishing limit. A catch takes F above Fmsy in just those draws whose OFL is smaller.
"""

import math
from dataclasses import dataclass

import numpy as np

from estimate.common.arrays import FloatArray
from estimate.common.errors import InputError, number
from estimate.common.words import percent
from estimate.management.knowledge import Knowledge
from estimate.management.rule import HarvestControlRule, YearlyTargets
from estimate.models.population import HarvestTarget

EVEN_ODDS = 0.5


def overfishing_limits(known: Knowledge) -> FloatArray:
    """Return the catch that each draw's own Fmsy would take from it."""
    return known.catches(known.points["Fmsy"])


@dataclass(frozen=True)
class ProbabilityOfOverfishing(HarvestControlRule):
    """The catch is the one that takes F above Fmsy with the given probability."""

    probability: float

    @property
    def title(self) -> str:
        return f"P* = {self.probability:g}"

    def harvest_target(self, known: Knowledge) -> HarvestTarget:
        return HarvestTarget(float(np.quantile(overfishing_limits(known), self.probability)))

    def later_targets(self, first: Knowledge) -> YearlyTargets:
        """Fish each draw at its own Fmsy, times the advice year's ratio of the advice to the median OFL."""
        median_limit = float(np.median(overfishing_limits(first)))
        buffer = self.harvest_target(first).amount / median_limit if median_limit > 0 else 1.0
        return lambda known: HarvestTarget(buffer * known.points["Fmsy"], is_catch=False)

    def definition(self, known: Knowledge) -> str:
        return f"The catch has a probability of {percent(self.probability)} of taking F above Fmsy."

    @property
    def needs_uncertainty(self) -> bool:
        return True

    @property
    def ceiling(self) -> float:
        return 1.0 if self.probability <= EVEN_ODDS else math.inf


def parse(name: str) -> HarvestControlRule | None:
    """Return the rule for "pstar=PROBABILITY"."""
    word, _, text = name.partition("=")
    if word != "pstar" or not text:
        return None
    is_percentage = text.endswith("%")
    value = number(f"The number in the scenario '{name}'", text.removesuffix("%"))
    probability = value / 100 if is_percentage else value
    if not 0 < probability < 1:
        raise InputError(f"In '{name}', the probability must be between 0 and 1, such as pstar=0.4.")
    return ProbabilityOfOverfishing(name, probability)
