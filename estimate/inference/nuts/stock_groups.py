"""The ArviZ groups of a sampled stock that follow from its model and its posterior draws."""

import numpy as np

from estimate.common.arrays import FloatArray
from estimate.data.stock import Stock
from estimate.inference.nuts.indices import log_likelihood, observed_indices, replicates
from estimate.inference.nuts.prior import flat_catchabilities, prior_draws
from estimate.models.settings import Settings
from estimate.models.yearly.compiled import CompiledModel
from estimate.models.yearly.results import solution_of
from estimate.models.yearly.solution import YearlySolution
from estimate.numerics.spread import Sample
from estimate.results.arviz_groups import Dataset, Groups, draws_of, quantities_as_group, variable_name


def solution_as_group(model: CompiledModel, solution: YearlySolution, chains: int) -> Dataset:
    """The draws of the parameters, the reference points, the final status and each year's biomass."""
    history = model.history
    quantities = {**solution.parameters, **solution.headline(history.stock), "biomass": solution.biomass}
    return quantities_as_group(quantities, chains, history.first_year + np.arange(history.years + 1))


def _values_and_states(model: CompiledModel, posterior: Dataset) -> tuple[FloatArray, FloatArray]:
    """The parameters, in the model's order, and x = ln(B/K) in each draw of a posterior."""
    K = draws_of(posterior, "K")
    columns = [
        np.full(len(K), model.absent[name]) if name in model.absent else draws_of(posterior, name)
        for name in model.priors
    ]
    return np.column_stack(columns), np.log(draws_of(posterior, "biomass") / K[:, None])


def _prior_groups(model: CompiledModel, rng: np.random.Generator) -> Groups:
    """The prior and the prior predictive draws; nothing if no stock of the prior can supply the catches."""
    drawn = prior_draws(model, rng)
    if drawn is None:
        return {}
    prior = solution_as_group(model, solution_of(model, drawn.values, drawn.x, Sample()), chains=1)
    indices = replicates(model, drawn.values, drawn.x, rng)
    if flat := flat_catchabilities(model):  # these were set from the data, and Emsy is Fmsy/q
        prior = prior.drop_vars([*map(variable_name, flat), "Emsy"], errors="ignore")
    return {
        "prior": prior.assign_attrs(surviving_share=drawn.surviving_share),
        "prior_predictive": observed_indices(model).draws_as_group(indices, chains=1),
    }


def derived_groups(stock: Stock, settings: Settings, posterior: Dataset, rng: np.random.Generator) -> Groups:
    """The observed data, the pointwise log likelihood, the prior, and both kinds of predictive draws."""
    model = CompiledModel(stock, settings)
    observed = observed_indices(model)
    values, x = _values_and_states(model, posterior)
    chains = posterior.sizes["chain"]
    return {
        "observed_data": observed.as_group(),
        "log_likelihood": observed.draws_as_group(log_likelihood(model, values, x), chains),
        "posterior_predictive": observed.draws_as_group(replicates(model, values, x, rng), chains),
        **_prior_groups(model, rng),
    }
