"""What draws of an experiment's parameters say of each population, and the ArviZ groups that follow."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from estimate.common.arrays import FloatArray
from estimate.data.experiment import Experiment
from estimate.inference.nuts.sampling import PRIOR_DRAWS, drawn_from
from estimate.models.curves import with_shape
from estimate.models.experiment import equation, stress_of
from estimate.models.priors import Prior
from estimate.models.settings import Settings
from estimate.results.arviz_groups import Dataset, Groups, Observed, draws_of, quantities_as_group
from estimate.results.drawn import Parameters


def _threshold(parameters: Parameters) -> dict[str, Any]:
    """The draws of the stress's threshold under their name; nothing if it is not a parameter."""
    return {"threshold": parameters["threshold"]} if "threshold" in parameters else {}


def mean_abundance(experiment: Experiment, settings: Settings, parameters: Parameters) -> FloatArray:
    """The equilibrium abundance of each population, with a row for each draw."""
    arguments = with_shape(parameters, settings.model) | _threshold(parameters)
    columns = {name: draws[:, None] for name, draws in arguments.items()}
    return equation(experiment, stress_of(experiment, settings), **columns)


def with_reference_points(
    experiment: Experiment, settings: Settings, parameters: Parameters
) -> dict[str, FloatArray]:
    """The draws of the parameters, with those of MSY, Bmsy and Fmsy."""
    stress = replace(stress_of(experiment, settings), **_threshold(parameters))
    return {**parameters, **stress.reference_points(**with_shape(parameters, settings.model))}


def _observed_abundance(experiment: Experiment) -> Observed:
    """The abundance of each population, which is numbered from 1 in the order of the data."""
    coordinates = {
        "population": 1 + np.arange(len(experiment.abundance)),
        "fishing": experiment.fishing,
        "stress": experiment.stress,
    }
    return Observed("abundance", "population", experiment.abundance, coordinates)


def derived_groups(
    experiment: Experiment,
    settings: Settings,
    priors: Mapping[str, Prior],
    posterior: Dataset,
    rng: np.random.Generator,
) -> Groups:
    """The observed data, the pointwise log likelihood, the prior, and both kinds of predictive draws."""
    from scipy import stats

    def abundance(parameters: Parameters) -> Any:
        """The distribution of each population's abundance in each draw."""
        sd = np.sqrt(parameters["observation_variance"])[:, None]
        return stats.norm(mean_abundance(experiment, settings, parameters), sd)

    def replicates(parameters: Parameters) -> FloatArray:
        """One below zero is a population that died out."""
        return np.maximum(abundance(parameters).rvs(random_state=rng), 0.0)

    observed = _observed_abundance(experiment)
    chains = posterior.sizes["chain"]
    fitted = {name: draws_of(posterior, name) for name in priors}
    assumed = {name: drawn_from(prior, PRIOR_DRAWS, rng) for name, prior in priors.items()}
    return {
        "observed_data": observed.as_group(),
        "log_likelihood": observed.draws_as_group(abundance(fitted).logpdf(observed.values), chains),
        "posterior_predictive": observed.draws_as_group(replicates(fitted), chains),
        "prior": quantities_as_group(with_reference_points(experiment, settings, assumed), chains=1),
        "prior_predictive": observed.draws_as_group(replicates(assumed), chains=1),
    }
