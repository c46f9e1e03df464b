"""Harvest control rules that hold the catch, or the fishing mortality F, constant."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from estimate.common.arrays import Numeric
from estimate.common.errors import number
from estimate.common.words import amount, rounded
from estimate.data.limits import LARGEST_CATCH
from estimate.data.stock import Stock
from estimate.management.knowledge import Knowledge
from estimate.management.rule import HarvestControlRule, YearlyTargets
from estimate.models.population import HarvestTarget

LARGEST_F = 10  # that a scenario may give


@dataclass(frozen=True)
class Constant(HarvestControlRule):
    """The same catch, or the same F, in every year: either a given value or that of the last data year."""

    is_catch: bool  # or else F is held
    value: float | None  # None holds the value of the last year of the data
    first_value: float | None = None  # the anchor: that last year's value, once the rule has been used
    share: float = 1.0  # of the last catch

    def _held(self, known: Knowledge) -> Numeric:
        """Return the catch or the F that is held. The last year's F may differ from draw to draw."""
        if self.value is not None:
            return self.value
        if self.first_value is not None:
            return self.first_value
        if self.is_catch:
            return self.share * known.last_catch
        if known.estimate:
            return known.estimate.fishing
        return known.last_fishing

    def harvest_target(self, known: Knowledge) -> HarvestTarget:
        """Return the held value. Where a rule acts on the point estimate, an F becomes its catch."""
        if known.estimate and not self.is_catch:
            return HarvestTarget(known.estimate.catch(self._held(known)))
        return HarvestTarget(self._held(known), self.is_catch)

    def later_targets(self, first: Knowledge) -> YearlyTargets:
        """Hold the advice year's value in every later year."""
        held = self._held(first)
        if first.estimate and not self.is_catch and self.value is None:
            held = held * first.last_fishing / np.median(first.last_fishing)  # each draw has its own F
        return lambda _: HarvestTarget(held, self.is_catch)

    def needs_fit(self, stock: Stock) -> bool:
        """Only a constant F needs a fit, to turn it into a catch."""
        return not self.is_catch

    @property
    def is_no_fishing(self) -> bool:
        return self.value == 0

    def anchored(self, first: Knowledge) -> HarvestControlRule:
        """Fix the last year's value, so that later advice does not follow the rule's own results."""
        if self.value is not None:
            return self
        return replace(self, first_value=float(np.median(self._held(first))))

    @property
    def anchors(self) -> dict[str, Any]:
        return {} if self.first_value is None else {self._quantity: self.first_value}

    @property
    def _quantity(self) -> str:
        return "catch" if self.is_catch else "F"

    def with_anchors(self, anchors: Mapping[str, Any]) -> HarvestControlRule:
        """Take back the catch or the F that an earlier advice fixed."""
        if self.value is not None or set(anchors) != {self._quantity}:
            return super().with_anchors(anchors)
        what = f"The {self._quantity} that the previous advice fixed"
        return replace(self, first_value=number(what, anchors[self._quantity], 0))

    @property
    def title(self) -> str:
        if self.value == 0:
            return "No fishing"
        if self.value is not None:
            return f"Catch of {self.value:,.12g}" if self.is_catch else f"F = {self.value:g}"
        if self.first_value is not None:
            return "Catch as first advised" if self.is_catch else "F as first advised"
        if self.share != 1:
            return f"{100 * self.share:g}% of the last catch"
        return "Unchanged catch" if self.is_catch else "Unchanged F"

    def definition(self, known: Knowledge) -> str:
        if self.is_catch:
            return self._definition_of_catch(known)
        return self._definition_of_fishing(known)

    def _definition_of_catch(self, known: Knowledge) -> str:
        """State in words which catch is held."""
        stock = known.stock
        if self.first_value is not None:
            first_catch = amount(self.first_value, stock.unit)
            return f"The catch stays at {first_catch}, as when the rule was first used."
        if self.value == 0:
            return "There is no fishing."
        if self.value is not None:
            unit = f" ({stock.unit})" if stock.unit else ""
            return f"The catch is {self.value:,g}{unit} every year."
        last_catch = amount(known.last_catch, stock.unit)
        if self.share != 1:
            raised = " raised to a whole year" if stock.last_catch_is_raised else ""
            return (
                f"The catch stays at {100 * self.share:g}% of that of {stock.last_catch_year}{raised}, which "
                f"was {last_catch}."
            )
        if stock.last_catch_is_raised:
            return f"The catch stays at that of {stock.last_catch_year} raised to a whole year, {last_catch}."
        return f"The catch stays at the one reported for {stock.last_catch_year}, {last_catch}."

    def _definition_of_fishing(self, known: Knowledge) -> str:
        """State in words which F is held."""
        if self.first_value is not None:
            return f"The F stays at {rounded(self.first_value)}, as when the rule was first used."
        if self.value is not None:
            return f"F is {self.value:g} every year."
        if known.estimate:
            reached = rounded(known.estimate.fishing)
            return f"F stays at the level that it has reached, estimated at {reached}."
        median = rounded(float(np.median(known.last_fishing)))
        return f"F stays at its level of {known.stock.last_catch_year}, whose median is {median}."


def parse(name: str) -> HarvestControlRule | None:
    """Return the rule for "none", "catch=AMOUNT", "catch=last", "catch=SHARE%", "f=RATE" or "f=last"."""
    if name == "none":
        return Constant(name, is_catch=True, value=0.0)
    quantity, _, text = name.partition("=")
    if quantity not in ("catch", "f") or not text:
        return None
    is_catch = quantity == "catch"
    if text == "last":
        return Constant(name, is_catch, value=None)
    what = f"The number in the scenario '{name}'"
    if is_catch and text.endswith("%"):
        share = number(what, text[:-1], 0, LARGEST_CATCH) / 100
        return Constant(name, is_catch, value=None if share else 0.0, share=share)
    largest = LARGEST_CATCH if is_catch else LARGEST_F
    return Constant(name, is_catch, number(what, text, 0, largest))
