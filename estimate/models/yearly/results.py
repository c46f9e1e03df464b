"""What the yearly state-space model reports, whichever engine has fitted it.

`values` has the parameters along its last axis, and `x` has ln(B/K) at the start of each year.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtri, stdtrit

from estimate.common.arrays import FloatArray
from estimate.models import cautions
from estimate.models.model import Approximation
from estimate.models.priors import Prior
from estimate.models.results import Comparison, ModelResults, Tabular
from estimate.models.yearly.filter import one_step_residuals
from estimate.models.yearly.past_fishing import catch_shares
from estimate.models.yearly.solution import YearlySolution
from estimate.numerics.spread import Mixture, Spread, around, quantiles

if TYPE_CHECKING:
    from estimate.models.yearly.model import YearlyModel


def _past_fishing(
    model: YearlyModel, parameters: Mapping[str, FloatArray], fishing: FloatArray
) -> FloatArray:
    """Each draw's geometric mean of F/Fmsy over the years, weighted by the catches."""
    shares = catch_shares(model.history)
    fmsy = np.maximum(model.population(parameters).reference_points()["Fmsy"], 1e-9)
    return np.exp(np.log(fishing[:, shares > 0]) @ shares[shares > 0]) / fmsy


def solution_of(model: YearlyModel, values: FloatArray, x: FloatArray, spread: Spread) -> YearlySolution:
    """The solution that has a row of `values` and a row of `x` for each point of the spread."""
    history = model.history
    parameters = model.by_name(values)
    expected_x, _, fishing = model.transitions(values, x)
    more = {}
    if "persistence" not in model.absent:  # a projection goes on from the last year's process error
        more["persistence"] = parameters["persistence"]
        more["shock"] = x[:, -1] - expected_x[:, -1]
    if model.past_fishing:
        more["past_fishing"] = _past_fishing(model, parameters, fishing)
    order = ["r", "K", *history.names("q"), *parameters]
    return YearlySolution(
        spread=spread,
        parameters={name: parameters[name] for name in order if name not in model.absent},
        first_year=history.first_year,
        fished=history.fished,
        biomass=np.exp(x) * parameters["K"][:, None],
        fishing=fishing,
        population=model.population(parameters),
        levels=history.levels,
        more=more,
    )


def _index_names(model: YearlyModel) -> FloatArray:
    return np.array([index.name for index in model.history.indices], dtype=object)


def predictions(model: YearlyModel, values: FloatArray, x: FloatArray, solution: YearlySolution) -> Tabular:
    """The 95% prediction interval of each index in every year, observed or not."""
    grid = model.every_year()
    mean, noise = model.predicted(values, x, grid)
    if solution.variance is None or solution.covariance is None:  # each row is a draw, of the states too
        rng = np.random.default_rng([model.settings.seed, 2])
        lower, upper = np.exp(quantiles(mean + model.observation_errors(noise, rng), [0.025, 0.975]))
        centre = np.exp(quantiles(mean, [0.5])[0])
    else:
        # An index that is taken a share s through the year sees (1 − s)·x[t] + s·x[t+1].
        share = grid.timing
        next_year = np.minimum(grid.year + 1, x.shape[1] - 1)
        of_states = (1 - share) ** 2 * solution.variance[:, grid.year] + share**2 * solution.variance[
            :, next_year
        ]
        of_states += 2 * share * (1 - share) * solution.covariance[:, grid.year]
        heavy_tails = (stdtrit(model.df, 0.975) / ndtri(0.975)) ** 2 if model.df else 1.0
        noise_of_blocks = noise[:: len(x) // len(of_states)]
        centre, _, lower, upper = solution.spread.summarise(
            np.exp(mean), True, of_states + heavy_tails * noise_of_blocks
        )
    return {
        "series": _index_names(model)[grid.index],
        "year": model.history.first_year + grid.year,
        "estimate": centre,
        "lower": lower,
        "upper": upper,
    }


def results_of(
    model: YearlyModel,
    solution: YearlySolution,
    values: FloatArray,
    x: FloatArray,
    fitted: FloatArray | None = None,
) -> ModelResults:
    """The results of a solution, with the residuals at the central estimates `values` and `x`.

    `fitted` has the logarithms of the fitted indices, where those are not the ones at the central estimates.
    """
    history = model.history
    series = model.series
    parameters = model.by_name(values)
    fitted = model.predicted(values, x)[0] if fitted is None else fitted
    errors = series.value - fitted
    log_q = np.log([parameters[name] for name in history.names("q")])
    return ModelResults(
        solution=solution,
        residuals={
            "series": _index_names(model)[series.index],
            "year": history.first_year + series.year,
            "observed": np.exp(series.value),
            "fitted": np.exp(fitted),
            "residual": errors,
            "one_step": one_step_residuals(model, values, x),
        },
        comparison=Comparison(series.value, errors, series.index, "log index"),
        priors=model.reported_priors,
        cautions=[
            *model.cautions,
            *cautions.few_years(len(np.unique(series.year)), len(series.value), 2 + len(history.indices)),
            *cautions.one_way(series.year, series.value - log_q[series.index], cautions.CHECK_R),
            *cautions.large_process_error(float(parameters["process_variance"])),
        ],
        settings={
            "dynamics": model.settings.dynamics,
            "stress_mode": history.stress.mode,
            "stress_level": history.stress.level if history.stress.measured else None,
            "df": model.df or None,
            "catch_cv": float(model.catch_cv.mean()),
            "timing": history.timings(),
        },
    )


def _bounded_interval(prior: Prior, coordinates: FloatArray, spread: Spread) -> tuple[float, float]:
    """The 95% interval of a parameter, taken on its coordinate so that it stays within its bounds."""
    lower, upper = prior.value(spread.summarise(coordinates[:, None], False)[2:, 0])
    return float(lower), float(upper)


def results_of_slices(model: YearlyModel, approximations: Sequence[Approximation]) -> ModelResults:
    """The results of a posterior that is a weighted sum of normals. The first of those is at its mode."""
    log_masses = np.array([normal.log_mass for normal in approximations])
    masses = np.exp(log_masses - log_masses.max())
    nearby = [around(normal.point.coordinates, normal.axes, None, reach=1e-5) for normal in approximations]
    spread = Mixture(np.array([linear.steps for _, linear in nearby]), masses / masses.sum())
    coordinates = np.vstack([points for points, _ in nearby])
    blocks = [
        model.modes(points, normal.point.states)
        for (points, _), normal in zip(nearby, approximations, strict=True)
    ]
    values = np.vstack([block.values for block in blocks])
    x = np.vstack([block.x for block in blocks])
    solution = replace(
        solution_of(model, values, x, spread),
        variance=np.vstack([block.variance for block in blocks]),
        covariance=np.vstack([block.covariance for block in blocks]),
        catch_variance=model.catch_cv**2,
    )
    return replace(
        results_of(model, solution, values[0], x[0]),
        predictions=predictions(model, values, x, solution),
        log_likelihood=float(blocks[0].log_likelihood),
        bounded_intervals={
            name: _bounded_interval(prior, coordinates[:, model.positions[name]], spread)
            for name, prior in model.priors.items()
            if prior.kind in ("beta", "uniform")
        },
    )
