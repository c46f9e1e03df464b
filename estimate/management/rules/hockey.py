"""The hockey-stick harvest control rule of ICES, as in SPiCT's guidelines.

    target F = Fmsy × min(1, status / trigger)    where status ≥ limit
    target F = 0                                  where status < limit

The status is B/Bmsy at the start of the advice year. The advice is a fractile (a quantile) of the catch that
the target F would take. A fractile below 0.5 is an uncertainty buffer: the less is known, the less is taken.
"""

import re
from dataclasses import dataclass

import numpy as np

from estimate.common.arrays import FloatArray, Numeric
from estimate.common.errors import InputError, choice, number
from estimate.common.words import percent, rounded
from estimate.management.knowledge import Knowledge
from estimate.management.rule import HarvestControlRule, YearlyTargets
from estimate.management.standards import LIMIT_BIOMASS, TRIGGER_BIOMASS
from estimate.models.population import HarvestTarget

# From benchmarks/real_stocks.py; reports/estimators/rules.md has the table.
ICES_RECORD = (
    "Applied for 20 years to 43 stocks with official assessments, the rule ices left the spawning stock "
    "below its limit 15% of the time with the calibrated ensemble, and 53–63% with uncalibrated fits. The "
    "rule precautionary did so 3% of the time, and the ICES standard is 5%."
)
PARAMETERS = ("trigger", "limit", "fractile")  # in the order in which a scenario gives them
LARGEST_PARAMETER = 5  # no stock is managed towards more than five times Bmsy


@dataclass(frozen=True)
class HockeyStick(HarvestControlRule):
    """The hockey-stick rule. Its defaults are those of the scenario "ices"."""

    trigger: float = TRIGGER_BIOMASS  # the B/Bmsy below which F is reduced
    limit: float = LIMIT_BIOMASS  # the B/Bmsy below which the fishery is closed
    fractile: float = 0.35

    def _multiple_of_fmsy(self, status: Numeric) -> Numeric:
        """Return the target F/Fmsy at this B/Bmsy."""
        return np.where(status < self.limit, 0.0, np.minimum(status / self.trigger, 1.0))

    def _advised_and_median_catch(self, known: Knowledge) -> FloatArray:
        """Return the rule's fractile of the catch at the target F, and the median of that catch."""
        return known.fractiles(self._multiple_of_fmsy(known.status), [self.fractile, 0.5])

    def harvest_target(self, known: Knowledge) -> HarvestTarget:
        """Return the rule's fractile of the catch at the target F."""
        advised_catch, _ = self._advised_and_median_catch(known)
        return HarvestTarget(advised_catch)

    def later_targets(self, first: Knowledge) -> YearlyTargets:
        """Let each draw follow the rule from its own biomass, with the advice year's uncertainty buffer.

        That buffer is the advised catch over the median catch, and it multiplies the target F.
        """
        advised_catch, median_catch = self._advised_and_median_catch(first)
        buffer = advised_catch / median_catch if median_catch > 0 else 1.0

        def next_target(known: Knowledge) -> HarvestTarget:
            status = known.over(known.biomass, "Bmsy")
            target_fishing = known.points["Fmsy"] * self._multiple_of_fmsy(status)
            return HarvestTarget(buffer * target_fishing, is_catch=False)

        return next_target

    def definition(self, known: Knowledge) -> str:
        return (
            f"F is Fmsy above {self.trigger:.3g} Bmsy, falls in line with biomass below that, and is "
            f"zero below {self.limit:.3g} Bmsy. The catch is percentile {100 * self.fractile:g} of "
            "what that F would take."
        )

    @property
    def title(self) -> str:
        return "ICES hockey-stick rule" if self.name == "ices" else self.name

    @property
    def trigger_biomass(self) -> float:
        return self.trigger

    def rationale(self, known: Knowledge) -> str:
        status = f"Biomass is forecast at {rounded(known.status, 2)} Bmsy"
        if known.status < self.limit:
            return f"{status}, below the limit of {self.limit:.3g}, so the rule closes the fishery."
        buffer = ", less a buffer for uncertainty" if self.fractile < 0.5 else ""
        if known.status < self.trigger:
            share = percent(known.status / self.trigger)
            return f"{status}, below the trigger, so the rule fishes at {share} of Fmsy{buffer}."
        return f"{status}, above the trigger, so the rule fishes at Fmsy{buffer}."

    @property
    def objection(self) -> str:
        return (
            "Tested on real stocks, this rule failed the 5% standard of risk." if self.name == "ices" else ""
        )

    def notes(self, known: Knowledge) -> list[str]:
        """Tell a user of "ices" how that rule did in the closed loop on official assessments."""
        return [ICES_RECORD] if self.name == "ices" else []

    @property
    def ceiling(self) -> float:
        return 1.0


def _parameters(name: str, text: str) -> dict[str, float]:
    """Read the numbers between a scenario's brackets. Each is given by position, or as NAME=VALUE."""
    parts = [part for part in text.split(",") if part]
    if len(parts) > len(PARAMETERS):
        raise InputError(f"The scenario '{name}' takes three numbers at most: trigger, limit and fractile.")
    parameters = {}
    for name_by_position, part in zip(PARAMETERS, parts, strict=False):
        given_name, _, value_text = part.rpartition("=")
        value = number(f"Each number in '{name}'", value_text, 0, LARGEST_PARAMETER)
        parameter = choice("part of a hockey-stick rule:", given_name or name_by_position, PARAMETERS)
        parameters[parameter] = value
    return parameters


def parse(name: str) -> HarvestControlRule | None:
    """Return the rule for "ices", "hockey" or "hockey(TRIGGER,LIMIT,FRACTILE)"."""
    match = re.fullmatch(r"ices|hockey(?:\((?P<numbers>.*)\))?", name)
    if not match:
        return None
    rule = HockeyStick(name, **_parameters(name, match["numbers"] or ""))
    if rule.trigger <= 0 or rule.trigger < rule.limit or not 0 < rule.fractile < 1:
        raise InputError(
            f"In '{name}', the trigger must be above zero and at least the limit, and the fractile between "
            "0 and 1, such as 0.35."
        )
    return rule
