"""The harvest control rule that fishes at a multiple of Fmsy, whatever the biomass."""

import math
import re
from dataclasses import dataclass

import numpy as np

from estimate.common.errors import number
from estimate.common.words import rounded
from estimate.management.knowledge import Knowledge
from estimate.management.rule import HarvestControlRule
from estimate.models.population import HarvestTarget

LARGEST_MULTIPLE = 10  # that a scenario may give


@dataclass(frozen=True)
class AtFmsy(HarvestControlRule):
    """The target is F = multiple × Fmsy in every year."""

    multiple: float

    def harvest_target(self, known: Knowledge) -> HarvestTarget:
        """Return each draw's own target F; or, where a rule acts on the point estimate, the catch at it."""
        if known.estimate:
            return HarvestTarget(known.estimate.catch(self.multiple * known.estimate.fmsy))
        return HarvestTarget(self.multiple * known.points["Fmsy"], is_catch=False)

    @property
    def title(self) -> str:
        return "F = Fmsy" if self.multiple == 1 else f"F = {self.multiple:g} Fmsy"

    def definition(self, known: Knowledge) -> str:
        times = f"{self.multiple:g} times " if self.multiple != 1 else ""
        if known.estimate:
            return f"F is {times}Fmsy every year; the estimate of Fmsy is {rounded(known.estimate.fmsy)}."
        fmsy = float(np.median(known.points["Fmsy"]))
        return f"F is {times}Fmsy every year; the median Fmsy is {rounded(fmsy)}."

    @property
    def is_no_fishing(self) -> bool:
        return self.multiple == 0

    @property
    def ceiling(self) -> float:
        return math.inf if self.is_no_fishing else self.multiple


def parse(name: str) -> HarvestControlRule | None:
    """Return the rule for "fmsy" or "fmsy=MULTIPLE"."""
    match = re.fullmatch("fmsy(?:=(?P<multiple>.+))?", name)
    if not match:
        return None
    multiple = number(f"The number in the scenario '{name}'", match["multiple"] or 1, 0, LARGEST_MULTIPLE)
    return AtFmsy(name, multiple)
