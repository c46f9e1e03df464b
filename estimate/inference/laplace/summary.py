"""What both engines of the state-space model report: residuals, goodness, and how far the priors decide."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from estimate.arrays import FloatArray
from estimate.caution import Caution
from estimate.models.yearly.filter import one_step_residuals
from estimate.models.yearly.model import YearlyModel
from estimate.results import cautions
from estimate.results.cautions import CURE, prior_driven
from estimate.results.record import Record
from estimate.results.summary import Solution, goodness, summarise, used
from estimate.results.uncertainty import Spread


def solution_of(
    model: YearlyModel, values: FloatArray, x: FloatArray, spread: Spread, **latent: Any
) -> Solution:
    history = model.history
    every = model.named(values)
    order = ["r", "K", *history.names("q"), *every]
    parameters = {name: every[name] for name in order if name not in model.hidden}
    biomass, fishing = np.exp(x) * every["K"][:, None], model.transitions(values, x)[2]
    return Solution(
        spread,
        parameters,
        history.first_year,
        history.fished,
        biomass,
        fishing,
        model.population(every),
        history.levels,
        **latent,
    )


def record_of(
    model: YearlyModel,
    honoured: tuple[str, ...],
    solution: Solution,
    values: FloatArray,
    x: FloatArray,
) -> Record:
    """The Fit's record. `values` and `x` are the central estimates."""
    history, series, settings, named = model.history, model.series, model.settings, model.named(values)
    record = summarise(solution, history.stock)
    mean, _ = model.predicted(values, x)
    free = sum(prior.free for prior in model.priors.values())
    record.goodness = goodness(series.value, series.value - mean, free, "log index", groups=series.index)
    record.residuals = {
        "series": np.array([index.name for index in history.indices], dtype=object)[series.index],
        "year": history.first_year + series.year,
        "observed": np.exp(series.value),
        "fitted": np.exp(mean),
        "residual": series.value - mean,
        "one_step": one_step_residuals(model, values, x),
    }
    record.warnings = [
        *prior_driven(record.estimates, model.stated),
        *cautions.unidentified(record, CURE),
        *model.cautions,
        *cautions.few_years(len(np.unique(series.year)), len(series.value), 2 + len(history.indices)),
        *cautions.one_way(
            series.year,
            series.value - np.log([named[name] for name in history.names("q")])[series.index],
            "Check that the prior on r suits this species, and set it with --resilience or --prior.",
        ),
    ]
    if named["process_variance"] > 0.3**2:
        message = (
            f"Process error is {math.sqrt(named['process_variance']):.0%} a year, so chance moves this "
            "stock more "
            "than production does and MSY is a poor guide. Look for a driver (--stress) or a change in the "
            "index."
        )
        record.warnings.append(Caution("large-process-error", message))
    record.details = {"stress": asdict(history.stress)}
    record.settings = used(
        settings,
        honoured,
        dynamics=settings.dynamics,
        priors=model.stated,
        stress_mode=history.stress.mode,
        stress_level=history.stress.level if settings.stress not in (None, "catch") else None,
        df=model.df or None,
        catch_cv=float(model.catch_cv.mean()),
        timing=history.timings(),
    )
    return record
