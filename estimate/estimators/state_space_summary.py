"""What both engines of the state-space model report: residuals, goodness, and how far the priors decide."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from estimate.arrays import FloatArray
from estimate.dynamics.latent import DEPLETION, FIRST_Q, PROCESS, K, transitions
from estimate.estimators import cautions
from estimate.estimators.priors import Prior, parse
from estimate.estimators.result import Caution
from estimate.estimators.settings import Settings
from estimate.estimators.state_space_model import StateSpace
from estimate.estimators.summary import Solution, goodness, summarise, used
from estimate.estimators.uncertainty import Spread

CURE = "Give a prior from outside knowledge (--resilience or --prior), or add an index with more contrast."
_LEANS = (
    "MSY leans on its prior, which by default follows the size of the catches: the index shows too little "
    "response to fishing. If the stock is lightly fished, MSY may be far above its interval. Give K or MSY "
    "a prior from outside knowledge."
)


def solution_of(
    space: StateSpace, values: FloatArray, x: FloatArray, spread: Spread, **latent: Any
) -> Solution:
    history = space.history
    every = dict(zip(space.priors, values.T, strict=True))
    order = ["r", "K", *history.names("q"), *every]
    parameters = {name: every[name] for name in order if name not in space.hidden}
    biomass, fishing = np.exp(x) * values[:, K, None], transitions(x, values, space.model)[2]
    return Solution(
        spread,
        parameters,
        history.first_year,
        history.fished,
        biomass,
        fishing,
        history.stress,
        history.levels,
        **latent,
    )


def predicted(space: StateSpace, values: FloatArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The mean and variance of each log observation.

    The last axis of the arguments is parameters, or years.
    """
    series, count = space.model.series, len(space.history.indices)
    after = np.minimum(series.year + 1, x.shape[-1] - 1)
    seen = (1 - series.timing) * x[..., series.year] + series.timing * x[..., after]
    mean = seen + np.log(values[..., FIRST_Q + series.index] * values[..., K, None])
    return mean, (series.variance + values[..., FIRST_Q + count + series.index]) / series.weight


def one_step_residuals(space: StateSpace, values: FloatArray, x: FloatArray) -> FloatArray:
    """Each observation against its prediction from earlier ones, in standard deviations.

    A Kalman filter runs on the departures from x, about which the model is linearised. Its state is this
    year's departure and the next, because an index taken during the year sees both.
    """
    series, df = space.model.series, space.model.df
    mean, noise = predicted(space, values, x)
    means, variances, _ = transitions(np.array([x, x + 1e-6]), np.array([values, values]), space.model)
    slopes, drifts = [*((means[1] - means[0]) / 1e-6).tolist(), 0.0], [*(means[0] - x[1:]).tolist(), 0.0]
    spreads, errors, noises = [*variances[0].tolist(), 0.0], (series.value - mean).tolist(), noise.tolist()
    order = np.lexsort((series.timing, series.year)).tolist()[::-1]
    years, timings = series.year.tolist(), series.timing.tolist()
    found = np.zeros(len(order))
    now, var_now = math.log(values[DEPLETION]) - float(x[0]), float(values[PROCESS])
    for t in range(len(x)):
        then, shared = drifts[t] + slopes[t] * now, slopes[t] * var_now
        var_then = slopes[t] * shared + spreads[t]
        while order and years[order[-1]] == t:
            i = order.pop()
            late, early = timings[i], 1 - timings[i]
            with_now, with_then = early * var_now + late * shared, early * shared + late * var_then
            total = early * with_now + late * with_then + noises[i]
            error = errors[i] - early * now - late * then
            found[i] = error / math.sqrt(total)
            if df:  # an outlier moves the filter as little as it moves the fit
                total += noises[i] * ((df + found[i] ** 2) / (df + 1) - 1)
            now, then = now + with_now * error / total, then + with_then * error / total
            var_now, var_then = var_now - with_now**2 / total, var_then - with_then**2 / total
            shared -= with_now * with_then / total
        now, var_now = then, var_then
    if df:
        from scipy.special import ndtri, stdtr

        found = -np.sign(found) * ndtri(stdtr(df, -np.abs(found)))
    return found


def prior_driven(rows: Mapping[str, Mapping[str, float]], stated: Mapping[str, str]) -> list[Caution]:
    """Warn where the data have narrowed a prior by less than 15% and have hardly moved it."""
    idle, found = [], []
    for name in ("r", "K", "MSY", "n", "initial_depletion", "g"):
        if name in stated and name in rows:
            prior: Prior = parse(name, stated[name])
            ends = np.array([rows[name][column] for column in ("lower", "estimate", "upper")])
            if name == "g" and prior.kind in ("normal", "uniform"):
                centre, sd = (
                    prior.typical(),
                    prior.b if prior.kind == "normal" else (prior.b - prior.a) / 3.92,
                )
            else:
                (centre, sd), ends = prior.log_moments(), np.log(ends)
            # A narrow prior on the starting state is an assumption, and is not expected to move.
            assumed = name == "initial_depletion" and sd < 0.3
            if ends[2] - ends[0] > 0.85 * 3.92 * sd and abs(ends[1] - centre) < sd / 2 and not assumed:
                idle.append(name)
            elif name == "MSY" and ends[2] - ends[0] > 0.45 * 3.92 * sd:  # a fifth of the answer is the prior
                found.append(Caution("prior-driven", _LEANS))
    message = (
        f"The estimate of {' and '.join(idle)} only repeats its prior: the data say little about it. Check "
        "that you can defend that prior, and try others."
    )
    return [Caution("prior-driven", message), *found] if idle else found


def record_of(
    space: StateSpace,
    settings: Settings,
    honoured: tuple[str, ...],
    solution: Solution,
    values: FloatArray,
    x: FloatArray,
) -> dict[str, Any]:
    """The Fit's record. `values` and `x` are the central estimates."""
    history, series = space.history, space.model.series
    record = summarise(solution, history.stock, settings.model)
    mean, _ = predicted(space, values, x)
    free = sum(prior.free for prior in space.priors.values())
    record["goodness"] = goodness(series.value, series.value - mean, free, "log index", groups=series.index)
    record["residuals"] = {
        "series": np.array([index.name for index in history.indices], dtype=object)[series.index],
        "year": history.first_year + series.year,
        "observed": np.exp(series.value),
        "fitted": np.exp(mean),
        "residual": series.value - mean,
        "one_step": one_step_residuals(space, values, x),
    }
    record["warnings"] = [
        *prior_driven(record["parameters"] | record["reference_points"], space.stated),
        *cautions.unidentified(record, CURE),
        *space.cautions,
        *cautions.few_years(len(np.unique(series.year)), len(series.value), 2 + len(history.indices)),
        *cautions.one_way(
            series.year,
            series.value - np.log(values[FIRST_Q + series.index]),
            "Check that the prior on r suits this species, and set it with --resilience or --prior.",
        ),
    ]
    if values[PROCESS] > 0.3**2:
        message = (
            f"Process error is {math.sqrt(values[PROCESS]):.0%} a year, so chance moves this stock more "
            "than production does and MSY is a poor guide. Look for a driver (--stress) or a change in the "
            "index."
        )
        record["warnings"].append(Caution("large-process-error", message))
    record["details"] = {"stress": asdict(history.stress)}
    record["settings"] = used(
        settings,
        honoured,
        dynamics=settings.dynamics,
        priors=space.stated,
        stress_mode=history.stress.mode,
        stress_level=history.stress.level if settings.stress not in (None, "catch") else None,
        df=space.model.df or None,
        catch_cv=float(space.model.catch_cv.mean()),
        timing=history.timings(),
    )
    return record
