"""Populations whose parameters are known or drawn, stepped forward a year at a time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from estimate.arrays import FloatArray, Numeric
from estimate.dynamics.production import MODES
from estimate.dynamics.step import advance
from estimate.dynamics.stress import Stress


@dataclass(frozen=True)
class Population:
    """Each parameter is a number, or an array with an entry per draw."""

    r: Numeric
    K: Numeric
    n: Numeric
    g: Numeric
    stress: Stress
    continuous: bool = False

    @classmethod
    def drawn(cls, fit: Any, draws: Mapping[str, Any]) -> Population:
        r, K, n, g = (np.asarray(draws[name]) for name in ("r", "K", "n", "g"))
        return cls(r, K, n, g, fit.stress, fit.settings.get("dynamics") == "continuous")

    def reference_points(self, level: Numeric = None) -> dict[str, Numeric]:
        with np.errstate(all="ignore"):
            return self.stress.reference_points(self.r, self.K, self.n, self.g, level)

    def step(self, biomass: FloatArray, amount: Numeric, is_catch: bool, level: Numeric = None) -> FloatArray:
        """Next year's biomass, the catch that was taken, and F. `amount` is the catch asked for, or F."""
        state, stress = np.empty((6, len(biomass))), self.stress
        state[0], state[1], state[2], state[3], state[5] = biomass, self.r, self.K, self.n, amount
        state[4] = self.g * (1.0 if stress.own_catch else stress.dose(level))
        return advance(state[:5], state[5], is_catch, MODES[stress.mode], stress.own_catch, self.continuous)
