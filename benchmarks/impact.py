"""Measure the figures of docs/validation.md on the impact of a stress, against simulated truth.

    python benchmarks/impact.py [experiments] [fisheries]

The data and their truth come from plain loops here, which share no code with the package. The mode is never
named: it is chosen as `estimate stress` chooses it.
"""

import sys
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from corpus import table_of
from scipy.optimize import brentq

import estimate

MODES = ("mass-balance", "growth", "capacity")
K = 1000.0


def production(biomass: float, r: float, effect: float, mode: str) -> float:
    """Schaefer's surplus production under a stress."""
    rate = r - effect if mode == "growth" else r
    capacity = K * (1 - effect) if mode == "capacity" else K
    deaths = effect if mode == "mass-balance" else 0.0
    return biomass * (rate * (1 - biomass / capacity) - deaths)


def equilibrium(fishing: float, r: float, effect: float, mode: str) -> float:
    """The abundance at which production equals the catch. Production per head is a line in the abundance."""
    at_one, at_k = (production(biomass, r, effect, mode) / biomass for biomass in (1.0, K))
    if at_one <= fishing:
        return 0.0
    return 1 + (K - 1) * (at_one - fishing) / (at_one - at_k)


def effect_for(quantity: str, loss: float, r: float, mode: str) -> float:
    """The effect at which a quantity has lost this share, by search."""

    def value(effect: float) -> float:
        unfished = equilibrium(0.0, r, effect, mode)
        return unfished if quantity == "abundance" else production(unfished / 2, r, effect, mode)

    lethal = 1.0 if mode == "capacity" else r
    if value(0.999 * lethal) > (1 - loss) * value(0.0):
        return lethal
    return float(brentq(lambda effect: value(effect) - (1 - loss) * value(0.0), 0.0, 0.999 * lethal))


def _experiment(seed: int, mode: str) -> dict[str, float]:
    """Four levels of stress by four of fishing, twice over. The highest stress takes 30–70% of MSY."""
    rng = np.random.default_rng([seed, MODES.index(mode)])
    r = rng.uniform(0.3, 1.0)
    g = effect_for("MSY", rng.uniform(0.3, 0.7), r, mode) / 100
    table = pd.DataFrame(
        2 * list(product(np.linspace(0, 0.45 * r, 4), [0, 25, 50, 100])), columns=["fishing", "stress"]
    )
    expected = np.array([equilibrium(f, r, g * level, mode) for f, level in table.to_numpy()])
    noise = rng.normal(0, rng.uniform(0.05, 0.25) * expected.mean(), len(table))
    table["abundance"] = np.where(expected > 0, np.maximum(expected + noise, 0), 0)

    response = estimate.stress_response(table)
    scores = {"right mode": response.fit.stress.mode == mode, "several modes": len(response.modes) > 1}
    for row in response.effect_levels.itertuples():
        truth = effect_for(row.quantity, row.loss, r, mode) / g
        scores[f"EC{100 * row.loss:.0f} {row.quantity}"] = row.lower <= truth <= row.upper
        if (row.quantity, row.loss) == ("MSY", 0.2):
            scores["error"] = abs(np.log(row.estimate / truth))
            # With no model: a line through each level's best mean yield.
            yields = (
                (table["fishing"] * table["abundance"]).groupby([table["stress"], table["fishing"]]).mean()
            )
            best = yields.groupby("stress").max()
            slope, intercept = np.polyfit(best.index, best, 1)
            scores["error, no model"] = abs(np.log(0.2 * intercept / -slope / truth)) if slope < 0 else np.inf
    return scores


def _fishery(seed: int, mode: str) -> dict[str, float]:
    """Forty years, in which F rises and eases. A stress that takes 15–45% of MSY starts after 15 to 25."""
    rng = np.random.default_rng([seed, MODES.index(mode), 1])
    r = rng.uniform(0.3, 0.8)
    g = effect_for("MSY", rng.uniform(0.15, 0.45), r, mode) / 40
    years = np.arange(40)
    start = rng.integers(15, 26)
    stress = np.where(years < start, 0.0, rng.uniform(30, 50, len(years)))
    fishing = r / 2 * np.interp(years, [0, 14, 24, 39], [0.2, rng.uniform(1.1, 1.6), 0.5, 0.7])
    shocks = np.exp(rng.normal(0, rng.uniform(0.02, 0.08), len(years)))

    def biomass_under(levels: np.ndarray) -> np.ndarray:
        biomass = [K]
        for f, level, shock in zip(fishing, levels, shocks, strict=True):
            biomass.append((biomass[-1] * (1 - f) + production(biomass[-1], r, g * level, mode)) * shock)
        return np.array(biomass)

    real, unstressed = biomass_under(stress), biomass_under(0 * stress)
    catch = fishing * real[:-1]
    index = real[:-1] * np.exp(rng.normal(0, rng.uniform(0.05, 0.2), len(years)))
    table = pd.DataFrame({"year": 1985 + years, "catch": catch, "index": index, "stress": stress})
    truths = {"yield": fishing @ (unstressed - real)[:-1], "last_biomass": (unstressed - real)[-1]}

    response = estimate.stress_response(table, stress="stress")
    totals = response.total_lost.set_index("quantity")
    scores = {name: totals["lower"][name] <= truth <= totals["upper"][name] for name, truth in truths.items()}
    yearly = response.history[start + 1 : -1]
    yearly_truth = (fishing * (unstressed - real)[:-1])[start + 1 :]
    scores["yearly yield"] = np.mean(
        (yearly["yield_lost_lower"] <= yearly_truth) & (yearly_truth <= yearly["yield_lost_upper"])
    )
    scores["ratio"] = totals["estimate"]["yield"] / truths["yield"]
    scores["error"] = abs(scores["ratio"] - 1)
    # With no model: the stock would have stayed at the mean index of the five years before the stress.
    before_and_after = catch[start:] @ (index[start - 5 : start].mean() / index[start:] - 1)
    scores["error, no model"] = abs(before_and_after / truths["yield"] - 1)
    return scores


def _summary(scores: pd.DataFrame) -> pd.Series:
    """Shares are means, and errors and ratios are medians."""
    scores = scores.astype(float)
    is_size = scores.columns.str.contains("error|ratio")
    return scores.mean().where(~is_size, scores.median())


def experiments(count: int = 300) -> pd.DataFrame:
    """How often the 95% intervals hold the true levels, and the median error of EC20 for MSY."""
    return pd.DataFrame(
        {mode: _summary(table_of(partial(_experiment, mode=mode), range(count))) for mode in MODES}
    )


def fisheries(count: int = 100) -> pd.DataFrame:
    """How often the 95% intervals hold the true losses, and the median error of the total yield lost."""
    return pd.DataFrame(
        {mode: _summary(table_of(partial(_fishery, mode=mode), range(count))) for mode in MODES}
    )


if __name__ == "__main__":
    measures = {"experiments": experiments, "fisheries": fisheries}
    for chosen in sys.argv[1:] or measures:
        print(f"{chosen}\n{measures[chosen]().round(3).to_string()}\n", flush=True)
