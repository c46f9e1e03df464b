"""The yearly state-space model, sampled by NUTS."""

from functools import lru_cache

import numpy as np

from estimate.common.arrays import FloatArray
from estimate.common.errors import InputError
from estimate.common.extras import bayes_library
from estimate.common.mentions import option
from estimate.data.stock import Stock
from estimate.inference import STATE_SPACE
from estimate.inference.nuts import sampling
from estimate.inference.nuts.checks import add_convergence, add_predictive_checks
from estimate.inference.nuts.density import (
    Numbers,
    Structure,
    numbers_of,
    positions_of,
    pymc_model,
    structure_of,
)
from estimate.inference.nuts.stock_groups import derived_groups, solution_as_group
from estimate.inference.refitting import held_options
from estimate.models.settings import Settings
from estimate.models.yearly.compiled import CompiledModel
from estimate.models.yearly.results import results_of, solution_of
from estimate.numerics.spread import Sample
from estimate.results.cautions import require_evidence
from estimate.results.fit import Fit
from estimate.results.summary import record_of

HONOURS = (
    *(name for name in CompiledModel.honours if name not in ("dynamics", "past_fishing")),
    *sampling.HONOURS,
)
PREDICTIVE_DRAWS = 2000  # about this many draws are enough for the predictive checks


@lru_cache(maxsize=16)
def _compiled(structure: Structure) -> list[sampling.Sampler]:
    """A list that holds the compiled model of a structure, once there is one."""
    return []


def _sample(model: CompiledModel) -> tuple[sampling.Chains, FloatArray, FloatArray]:
    """The chains, with the values of the parameters and x = ln(B/K) in each of their draws."""
    structure = structure_of(model)
    numbers = numbers_of(model, structure)
    compiled = _compiled(structure)
    if not compiled:
        with sampling.quietly():
            compiled.append(
                sampling.compile_model(pymc_model(structure, numbers), len(numbers.centre), Numbers._fields)
            )
    chains = sampling.sample(compiled[0], model.settings, numbers)
    positions = positions_of(model, numbers, chains.z)
    parameters = len(model.priors)
    values = sampling.values_at(positions[:, :parameters], list(model.priors.values()))
    x = np.ascontiguousarray(positions[:, parameters : parameters + model.history.years + 1])
    return chains, values, x


def _central_values(values: FloatArray) -> FloatArray:
    """The geometric mean of each parameter that is positive in every draw, and the mean of any other."""
    return np.where(
        (values > 0).all(axis=0), np.exp(np.log(np.abs(values)).mean(axis=0)), values.mean(axis=0)
    )


def estimate(stock: Stock, settings: Settings, start: Fit | None = None) -> Fit:
    """Sample the posterior of a stock. The fit counts as converged only if the chains have mixed."""
    bayes_library("nutpie")
    model = CompiledModel(stock, settings)
    if model.past_fishing:
        raise InputError(
            f"{option('method', 'bayes')} takes no prior on past_fishing. Use "
            f"{option('method', 'state-space')}."
        )
    require_evidence(model)
    chains, values, x = _sample(model)

    solution = solution_of(model, values, x, Sample())
    rng = np.random.default_rng(settings.seed)
    solution.fishing[:] *= np.exp(model.catch_cv * rng.standard_normal(solution.fishing.shape))
    record = record_of(model, results_of(model, solution, _central_values(values), x.mean(axis=0)), HONOURS)

    thinned = slice(None, None, max(1, len(x) // PREDICTIVE_DRAWS))
    mean, variance = model.predicted(values[thinned], x[thinned])
    errors = model.observation_errors(variance, rng)
    lower, upper = add_predictive_checks(record, model.series.value, mean, errors, model.series.index)
    record.residuals |= {"lower": np.exp(lower), "upper": np.exp(upper)}

    quantities = dict(solution.parameters) | solution.headline(stock)
    has_mixed = add_convergence(record, chains, quantities)
    groups = {"posterior": solution_as_group(model, solution, chains.count), "sample_stats": chains.stats}
    return Fit(stock, has_mixed, record, _posterior=groups)


METHOD = sampling.sampled_method(
    estimate, HONOURS, lambda fit: held_options(fit) | {"method": STATE_SPACE}, derived_groups
)
