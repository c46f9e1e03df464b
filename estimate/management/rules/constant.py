"""A constant catch or fishing rate."""

from dataclasses import dataclass, replace

import numpy as np

from estimate.errors import number
from estimate.management.rule import Knowledge, Rule
from estimate.models.population import Order
from estimate.words import amount, rounded


@dataclass(frozen=True)
class Constant(Rule):
    is_catch: bool
    value: float | None  # None keeps that of the last year

    def order(self, known: Knowledge) -> Order:
        last = known.last_catch if self.is_catch else known.last_fishing
        return Order(last if self.value is None else self.value, self.is_catch)

    @property
    def needs_fit(self) -> bool:
        return not self.is_catch

    def anchored(self, first: Knowledge) -> Rule:
        return replace(self, value=float(np.median(self.order(first).amount)))

    def definition(self, known: Knowledge) -> str:
        unit, last = known.stock.unit, known.stock.last_catch_year
        if self.value is None and self.is_catch:
            return f"The catch stays at the one reported for {last}, {amount(known.last_catch, unit)}."
        if self.value is None:
            return (
                f"F stays at its level of {last}, whose median is "
                f"{rounded(float(np.median(known.last_fishing)))}."
            )
        if not self.is_catch:
            return f"F is {self.value:g} every year."
        return (
            f"The catch is {self.value:,g}{f' ({unit})' if unit else ''} every year."
            if self.value
            else "There is no fishing."
        )


def parse(name: str) -> Rule | None:
    kind, _, value = ("catch=0" if name == "none" else name).partition("=")
    if kind not in ("catch", "f") or not value:
        return None
    what, most = f"The number in the scenario '{name}'", 1e30 if kind == "catch" else 10
    return Constant(name, kind == "catch", None if value == "last" else number(what, value, 0, most))
