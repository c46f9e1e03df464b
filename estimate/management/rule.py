"""The base class of harvest control rules, which turn what is known of a stock into a catch or a target F."""

from __future__ import annotations

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from estimate.common.caution import Caution
from estimate.common.errors import InputError
from estimate.common.words import listed
from estimate.data.stock import Stock
from estimate.management import RULES
from estimate.management.knowledge import Knowledge
from estimate.management.standards import TRIGGER_BIOMASS
from estimate.models.population import HarvestTarget

FORMS = (
    "precautionary, none, catch=AMOUNT, catch=last, catch=SHARE%, f=RATE, f=last, fmsy, fmsy=MULTIPLE, "
    "pstar=PROBABILITY, ices, rb, hockey(TRIGGER,LIMIT,FRACTILE)"
)

# A rule as a projection follows it. It is called once for each year, in order, and may remember past years.
YearlyTargets = Callable[[Knowledge], HarvestTarget]


class Step(NamedTuple):
    """One line of a rule's arithmetic, as a report shows it."""

    label: str
    value: float


@dataclass(frozen=True)
class HarvestControlRule(ABC):
    """A harvest control rule. A new one needs only `harvest_target` and `definition`.

    Some rules fix a quantity when they are first used, such as a reference period, and keep it in all later
    advice. These quantities are the rule's *anchors*. They are saved with each advice.
    """

    interval: ClassVar[int] = 1  # the years for which its advice stands
    name: str

    @abstractmethod
    def harvest_target(self, known: Knowledge) -> HarvestTarget:
        """Return the catch limit, or the target F, for the advice year."""

    @abstractmethod
    def definition(self, known: Knowledge) -> str:
        """State the rule in words, with the numbers that it used."""

    @property
    def title(self) -> str:
        """The rule in a few words, for a table of catch options."""
        return self.name

    def rationale(self, known: Knowledge) -> str:
        """Say in one sentence why the rule gives the catch that it does."""
        return self.definition(known)

    def later_targets(self, first: Knowledge) -> YearlyTargets:
        """Return the function by which a projection follows the rule after the advice year.

        `first` is what was known in the advice year.
        """
        return self.harvest_target

    def steps(self, known: Knowledge) -> list[Step]:
        """Return the arithmetic of the advice, if a reader can repeat it by hand."""
        return []

    def notes(self, known: Knowledge) -> list[str]:
        """Return sentences on what a user of the rule should know."""
        return []

    def cautions(self, known: Knowledge) -> list[Caution]:
        """Return warnings of what speaks against using the rule on these data."""
        return []

    @property
    def objection(self) -> str:
        """What the closed loop on official assessments found against the rule, if anything."""
        return ""

    def needs_fit(self, stock: Stock) -> bool:
        """Say whether the rule needs a fitted model to advise on this stock."""
        return True

    @property
    def survives_rejection(self) -> bool:
        """Whether its advice stands even where the fit is rejected, or has failed."""
        return False

    @property
    def takes_past_fishing(self) -> bool:
        """Whether it uses the user's statement of how hard the stock was fished in the past."""
        return False

    @property
    def needs_uncertainty(self) -> bool:
        """Whether it means nothing for the estimate alone."""
        return False

    @property
    def is_no_fishing(self) -> bool:
        """Whether it never takes anything. That is a baseline, so no cap on change applies to it."""
        return False

    @property
    def trigger_biomass(self) -> float:
        """The B/Bmsy below which it reduces F. For a rule that has none, this is the one of ICES."""
        return TRIGGER_BIOMASS

    @property
    def ceiling(self) -> float:
        """The F/Fmsy that the rule is meant not to exceed."""
        return math.inf

    def anchored(self, first: Knowledge) -> HarvestControlRule:
        """Return the rule with its anchors fixed from this knowledge. An anchored rule stays as it is."""
        return self

    @property
    def anchors(self) -> dict[str, Any]:
        """The quantities that `anchored` fixed, as data that JSON can hold. It is empty until then."""
        return {}

    def with_anchors(self, anchors: Mapping[str, Any]) -> HarvestControlRule:
        """Return the rule as it was when it gave these `anchors`.

        They may come from a file, so they are checked. This base version refuses any that it is given.
        """
        if anchors:
            raise InputError(
                f"The previous advice fixed {listed(map(repr, anchors))} in a form that the rule "
                f"'{self.name}' cannot use. Give advice that this rule made."
            )
        return self


def parse_rule(text: str) -> HarvestControlRule:
    """Return the rule that a scenario names, such as "ices" or "fmsy=0.75"."""
    name = re.sub(r"\s+", "", str(text)).lower()
    first_word = re.split("[=(]", name)[0]
    rule = RULES[first_word](name) if first_word in RULES else None
    if rule is None:
        raise InputError(f"Unknown scenario '{text}'. The forms are: {FORMS}.")
    return rule
