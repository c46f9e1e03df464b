"""The levels of a stress at which a share of MSY or of the unfished abundance is lost: EC10, EC20 and EC50.

Let e = g·Q be the effect of the stress, e₀ that at the baseline, and s the share that is left. By mode,

    capacity        1 − e = s·(1 − e₀)
    growth          r − e = s·(r − e₀)       for MSY; abundance is untouched until r − e = 0, and is then lost
    mass-balance    r − (n − 1)·e = s^((n − 1)/p)·(r − (n − 1)·e₀)

The power p is n for MSY, and 1 for abundance. These invert the reference points of models/production.py.
"""

import math
from functools import partial
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from estimate.common.arrays import FloatArray, Numeric
from estimate.models.production import CAPACITY, GROWTH, MODES, box_cox, lethal_dose
from estimate.models.stress import Stress
from estimate.papers.impact.modes import PooledModes, drawn_stress
from estimate.results.drawn import Parameters
from estimate.results.fit import Fit

LOSSES = (0.1, 0.2, 0.5)
QUANTITIES = ("MSY", "abundance")


class EffectLevel(TypedDict):
    """The stress at which a quantity has lost a share of its baseline value. It is infinite if none does."""

    quantity: str
    loss: float
    estimate: float
    lower: float
    upper: float
    outside: bool  # whether the estimate lies outside the levels observed


def _effect_for(quantity: str, mode: int, r: Numeric, n: Numeric, baseline_effect: Numeric) -> FloatArray:
    """Return the effect g·Q that takes each of the losses, by the equations at the head of this file."""
    left = 1 - np.array(LOSSES)
    if mode == CAPACITY:
        return 1 - left * (1 - baseline_effect)
    if mode == GROWTH:
        return r - (left if quantity == "MSY" else 0 * left) * (r - baseline_effect)
    power = n if quantity == "MSY" else 1.0
    return baseline_effect - (r - (n - 1) * baseline_effect) * box_cox(np.log(left) / power, n - 1)


def _towards_harm(stress: Stress, dose: FloatArray, g: FloatArray, direction: float) -> FloatArray:
    """Return direction × the level that gives a dose. It is infinite in a draw that no such level harms."""
    has_floor = stress.threshold is not None or stress.logarithmic
    is_out_of_reach = (direction * g <= 0) | (has_floor & (dose + stress.centre < 0))
    return np.where(is_out_of_reach, np.inf, direction * stress.level_at(dose))


def _levels_of_loss(baseline: float, direction: float, fit: Fit, p: Parameters) -> dict[str, Any]:
    """Work out each draw's levels, times the direction in which the stress harms."""
    stress = drawn_stress(fit, p)
    baseline_effect = p["g"] * stress.dose(baseline)
    effects = {
        name: _effect_for(name, MODES[stress.mode], p["r"], p["n"], baseline_effect) for name in QUANTITIES
    }
    return {
        name: _towards_harm(stress, effect / p["g"], p["g"], direction) for name, effect in effects.items()
    }


def _level_of_extinction(direction: float, fit: Fit, p: Parameters) -> dict[str, Any]:
    """Work out the level at which each draw's unfished population is lost, times the direction of harm."""
    stress = drawn_stress(fit, p)
    dose = direction * lethal_dose(p["r"], p["n"], direction * p["g"], MODES[stress.mode])
    return {"level": _towards_harm(stress, dose, p["g"], direction)}


def _estimate(row: Any, name: str, direction: float) -> dict[str, float]:
    """Turn a level and its interval back from the direction of harm."""
    lower, upper = sorted(direction * row[name + end] for end in ("_lower", "_upper"))
    return {"estimate": float(direction * row[name]), "lower": float(lower), "upper": float(upper)}


def effect_levels(
    modes: PooledModes, baseline: float, direction: float, observed: tuple[float, float]
) -> pd.DataFrame:
    """Tabulate the levels. `direction` is 1 where a rise of the stress harms, and −1 where a fall does."""
    table = modes.table(partial(_levels_of_loss, baseline, direction))
    rows = []
    for quantity in QUANTITIES:
        for loss, row in zip(LOSSES, table.to_dict("records"), strict=True):
            level = _estimate(row, quantity, direction)
            rows.append(
                EffectLevel(
                    quantity=quantity,
                    loss=loss,
                    estimate=level["estimate"],
                    lower=level["lower"],
                    upper=level["upper"],
                    outside=not (
                        math.isfinite(level["estimate"]) and observed[0] <= level["estimate"] <= observed[1]
                    ),
                )
            )
    return pd.DataFrame(rows)


def lethal_level(modes: PooledModes, direction: float) -> dict[str, float]:
    """Return the stress at which the unfished population is lost, with its interval."""
    return _estimate(modes.table(partial(_level_of_extinction, direction)).iloc[0], "level", direction)
