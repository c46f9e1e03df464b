"""Choosing the mode of a stress by AICc, where the user has named none."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from estimate.data.identity import Data
from estimate.data.stock import Stock
from estimate.inference import LEAST_SQUARES, STATE_SPACE
from estimate.inference.method import method_for
from estimate.inference.refitting import headline_method
from estimate.inference.run import run
from estimate.models.changes import overlay
from estimate.models.settings import STRESS_MODES
from estimate.results.fit import Fit

DISTINCT_AICC = 4.0  # a fit this far behind in AICc has an Akaike weight below one seventh of the best's
_NOT_FOR_RANKING = ("intervals", "replicates", "calibration")  # these do not move the likelihood


class ModeChoice(NamedTuple):
    """The options of a fit with its mode chosen, and the modes that the data cannot tell from that."""

    options: dict[str, Any]
    weights: dict[str, float]  # Akaike's, the best first; empty if there was no choice to make


def _is_open(data: Data, options: Mapping[str, Any]) -> bool:
    """Say whether there is a measured stress whose mode is neither named nor implied by the method."""
    if "stress_mode" in options:
        return False
    if isinstance(data, Stock):
        return options.get("stress") not in (None, "catch")
    method = method_for(data, options.get("method", LEAST_SQUARES))
    return not method.coverage.stress_mode and len(set(data.stress)) > 1


def _ranking_options(data: Data, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options of the quick fits that are ranked: those of the user, for a method with an AICc."""
    method = LEAST_SQUARES
    if (
        isinstance(data, Stock)
        and method_for(data, headline_method(data, options)).structure.has_process_error
    ):
        method = STATE_SPACE
    honoured = {*method_for(data, method).honours, "seed"} - set(_NOT_FOR_RANKING)
    trial = {name: value for name, value in options.items() if name in honoured}
    if not isinstance(data, Stock):  # least squares has no parameter for the variance
        trial["fix"] = {
            name: value for name, value in trial.get("fix", {}).items() if name != "observation_variance"
        }
    return {**trial, "method": method}


def choose_mode(data: Data, options: Mapping[str, Any]) -> ModeChoice:
    """Take the mode with the lowest AICc, and weigh it against those within `DISTINCT_AICC` of it."""
    if not _is_open(data, options):
        return ModeChoice(dict(options), {})
    trial = _ranking_options(data, options)
    fits = {mode: run(data, {**trial, "stress_mode": mode}) for mode in STRESS_MODES}
    aicc = {mode: fit.goodness["aicc"] for mode, fit in fits.items() if fit.goodness["aicc"] is not None}
    if not aicc:
        # The fit that follows says why there is no estimate, or else fits by a method that needs no ranking.
        unranked = {"stress_mode": STRESS_MODES[0]} if isinstance(data, Stock) else {}
        return ModeChoice({**options, **unranked}, {})
    ranked = sorted(aicc, key=lambda mode: aicc[mode])
    behind = {mode: aicc[mode] - aicc[ranked[0]] for mode in ranked}
    likelihoods = {mode: math.exp(-delta / 2) for mode, delta in behind.items() if delta < DISTINCT_AICC}
    weights = {mode: likelihood / sum(likelihoods.values()) for mode, likelihood in likelihoods.items()}
    default_method = {} if isinstance(data, Stock) else {"method": LEAST_SQUARES}
    return ModeChoice({**default_method, **options, "stress_mode": ranked[0]}, weights)


class WeightedFit(NamedTuple):
    """The fit of one mode, and its share of the answer."""

    fit: Fit
    weight: float


def fits_of_modes(best: Fit, weights: Mapping[str, float]) -> list[WeightedFit]:
    """Fit each other mode that has a weight, as the best was fitted. One that fails is left out."""
    others = [mode for mode in weights if mode != best.stress.mode]
    fits = [best, *(run(best.data, overlay(best.given, {"stress_mode": mode})) for mode in others)]
    kept = [(fit, weights.get(str(fit.stress.mode), 1.0)) for fit in fits if fit.converged]
    total = sum(weight for _, weight in kept)
    return [WeightedFit(fit, weight / total) for fit, weight in kept]
