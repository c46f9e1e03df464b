"""The groups of an ensemble's ArviZ object. Its draws are no Markov chain, so they are one shuffled chain.

There is no log likelihood, since the draws are resampled from an approximation whose tails are too thin for
LOO. There is no prior, since the learnt error and the members' weights are no Bayesian update of one.
"""

from typing import NamedTuple, cast

import numpy as np

from estimate.common.arrays import FloatArray
from estimate.common.streams import OBSERVATION_ERROR_STREAM
from estimate.data.stock import Stock
from estimate.inference.nuts.indices import observed_indices, replicates
from estimate.inference.nuts.stock_groups import solution_as_group
from estimate.models.yearly.compiled import CompiledModel
from estimate.models.yearly.solution import YearlySolution
from estimate.results.arviz_groups import Groups, quantities_as_group
from estimate.results.final_draws import FinalDraws
from estimate.results.fit import Fit

# Another machine rounds differently, which moves each draw a little and may resample a few others.
SAME_WITHIN = 1e-3
LEAST_SAME_SHARE = 0.95


class Pooled(NamedTuple):
    """An ensemble's fit, with the whole of each of its draws."""

    fit: Fit
    model: CompiledModel  # of any one member
    values: FloatArray  # the parameters, before the learnt error is added
    x: FloatArray  # ln(B/K) in each year, before the learnt error is added
    solution: YearlySolution  # with the learnt error


def has_same_draws(first: Fit, second: Fit) -> bool:
    """Whether two fits keep the same draws of r, K and the final biomass."""
    if first.kept_draws != second.kept_draws:
        return False
    ours, theirs = (fit.draws(fit.kept_draws, seed=0)[["r", "K", "biomass"]] for fit in (first, second))
    return bool(np.isclose(ours, theirs, rtol=SAME_WITHIN, atol=0).all(axis=1).mean() >= LEAST_SAME_SHARE)


def groups_of_pooled(pooled: Pooled) -> Groups:
    """The draws that the fit reports, the observed data, and replicates of those.

    The learnt error is one of the reference points, so the replicates come from the draws without it.
    """
    _, model, values, x, solution = pooled
    rng = np.random.default_rng([model.settings.seed, OBSERVATION_ERROR_STREAM])
    observed = observed_indices(model)
    posterior = solution_as_group(model, solution, chains=1)
    posterior["member"] = (("chain", "draw"), solution.more["member"][None].astype(int))
    order = rng.permutation(len(x))
    shuffled = posterior.isel(draw=order).assign_coords(draw=posterior["draw"])
    return {
        "posterior": shuffled,
        "observed_data": observed.as_group(),
        "posterior_predictive": observed.draws_as_group(replicates(model, values[order], x[order], rng), 1),
    }


def groups_of_final_draws(fit: Fit) -> Groups:
    """The posterior alone, of what the fit keeps: its parameters, its status and its last years' biomass."""
    final = FinalDraws.of(fit.draws(fit.kept_draws))
    names = [*fit.parameters.index, *fit.reference_points.index, *fit.status.index]
    quantities = {name: final.table[name].to_numpy() for name in names if name in final.table}
    if final.member is not None:
        quantities["member"] = final.member.astype(int)
    biomass = {cast(Stock, fit.data).last_catch_year + 1: final.biomass, **final.later_biomass}
    quantities["biomass"] = np.column_stack(list(biomass.values()))
    return {"posterior": quantities_as_group(quantities, chains=1, years=list(biomass))}
