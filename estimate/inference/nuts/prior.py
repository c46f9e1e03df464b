"""Draws from the prior of the yearly model: its parameters, and the biomass that they and the catches give.

Parameters are drawn from their own priors, and each stock is stepped through the real catches with process
error. The stocks are then resampled by the parts of the prior that bear on the biomass: the priors on
depletion in named years, and the penalty on a steep fall that no index sees. A stock that collapses could not
have supplied the catches, and has no weight.
"""

from typing import NamedTuple

import numpy as np

from estimate.common.arrays import FloatArray
from estimate.inference.laplace.draws import Draws
from estimate.inference.nuts.sampling import PRIOR_DRAWS, drawn_from
from estimate.models.production import peak_depletion
from estimate.models.yearly import latent
from estimate.models.yearly.compiled import CompiledModel
from estimate.models.yearly.latent import AUTOCORRELATION, DEPLETION, PROCESS, SHAPE, K, R
from estimate.models.yearly.step import FLOOR

PROPOSALS = 10 * PRIOR_DRAWS


class PriorDraws(NamedTuple):
    """Draws with equal weights, with a row for each."""

    values: FloatArray  # of the parameters
    x: FloatArray  # ln(B/K) in each year
    surviving_share: float  # of the proposed stocks, which could supply the catches


def _parameters(model: CompiledModel, rng: np.random.Generator) -> FloatArray:
    """A row of parameters for each proposal. A q whose prior is flat is 1 for now."""
    values = np.column_stack(
        [
            np.ones(PROPOSALS) if prior.kind == "flat" else drawn_from(prior, PROPOSALS, rng)
            for prior in model.priors.values()
        ]
    )
    if model.msy_prior:  # what was drawn in K's place is MSY, and K = n·MSY/(r·Bmsy/K)
        values[:, K] *= values[:, SHAPE] / (values[:, R] * peak_depletion(values[:, SHAPE]))
    return values


def _transition(model: CompiledModel, year: int, values: FloatArray, x: FloatArray) -> FloatArray:
    """The mean and the variance of each stock's x in the next year, from its x in this one."""
    only = slice(year, year + 1)
    series = model.series._replace(catch=model.series.catch[only], dose=model.series.dose[only])
    one_year = model.arrays._replace(series=series, catch_cv=model.catch_cv[only])
    return latent.transitions(x[:, None].copy(), values, one_year)[:2, :, 0]


def _histories(model: CompiledModel, values: FloatArray, rng: np.random.Generator) -> Draws:
    """Step each stock through the catches, as `density.py` has the process, and weigh it."""
    arrays = model.arrays
    scores = rng.standard_normal((len(values), model.history.years + 1))
    x = np.empty_like(scores)
    x[:, 0] = np.log(values[:, DEPLETION]) + np.sqrt(values[:, PROCESS]) * scores[:, 0]
    log_weight = np.zeros(len(values))
    error = np.zeros(len(values))
    for year in range(model.history.years):
        mean, variance = _transition(model, year, values, x[:, year])
        rho = values[:, AUTOCORRELATION] if year else 0.0  # the first year's error inherits nothing
        error = rho * error + np.sqrt(variance - rho**2 * values[:, PROCESS]) * scores[:, year + 1]
        x[:, year + 1] = mean + error
        excess_fall = np.maximum(latent.STEEPEST_FALL - mean + x[:, year], 0.0) * arrays.unobserved[year]
        log_weight -= 0.5 * (excess_fall**2 / latent.FALL_SCALE) ** 2
    log_weight -= 0.5 * np.square((x[:, arrays.known_year] - arrays.known_mean) / arrays.known_sd).sum(axis=1)
    survives = (np.isfinite(x) & (x > np.log(FLOOR))).all(axis=1)
    return Draws(values, x, np.where(survives, log_weight, -np.inf))


def flat_catchabilities(model: CompiledModel) -> list[str]:
    """Name each q whose prior is flat, and so cannot be drawn from."""
    return [name for name in model.history.names("q") if model.priors[name].kind == "flat"]


def _scaled_to_indices(model: CompiledModel, values: FloatArray, x: FloatArray) -> FloatArray:
    """The parameters with each flat q set so that the draw has its index's geometric mean."""
    scaled = values.copy()
    shortfall = model.series.value - model.predicted(values, x)[0]
    for index, name in enumerate(model.history.names("q")):
        if name in flat_catchabilities(model):
            scaled[:, model.positions[name]] = np.exp(shortfall[:, model.series.index == index].mean(axis=1))
    return scaled


def prior_draws(model: CompiledModel, rng: np.random.Generator) -> PriorDraws | None:
    """Draws from the prior; None if no proposed stock could supply the catches."""
    proposed = _histories(model, _parameters(model, rng), rng)
    survives = np.isfinite(proposed.log_weight)
    if not survives.any():
        return None
    values, x = Draws(*(part[survives] for part in proposed)).resampled(PRIOR_DRAWS, rng)
    return PriorDraws(_scaled_to_indices(model, values, x), x, float(survives.mean()))
