"""An experiment's equilibrium model by NUTS, with normal error in abundance."""

from typing import Any

import numpy as np

from estimate.common.arrays import FloatArray
from estimate.common.extras import bayes_library
from estimate.data.experiment import Experiment
from estimate.inference import LEAST_SQUARES
from estimate.inference import experiment as experiment_model
from estimate.inference.experiment import record_of
from estimate.inference.least_squares import experiment as nls_experiment
from estimate.inference.nuts import sampling
from estimate.inference.nuts.checks import add_convergence, add_predictive_checks
from estimate.inference.nuts.experiment_groups import derived_groups, mean_abundance, with_reference_points
from estimate.models import CURVES
from estimate.models.changes import overlay
from estimate.models.experiment import require_fishing, stress_of, threshold_range
from estimate.models.given import given_priors
from estimate.models.priors import Prior
from estimate.models.production import MODES, under_stress
from estimate.models.settings import Settings
from estimate.models.stress import Stress
from estimate.numerics.spread import Sample
from estimate.results.arviz_groups import Dataset, Groups, quantities_as_group
from estimate.results.cautions import prior_driven
from estimate.results.fit import Fit

HONOURS = ("model", *experiment_model.HONOURS, "fix", "free", "priors", *sampling.HONOURS)
SCALE = 0.05  # the change in a coordinate for a unit of the vector that is sampled


def _priors(experiment: Experiment, settings: Settings, stress: Stress) -> dict[str, Prior]:
    """The user's priors over wide defaults, which follow the largest fishing rate, abundance and dose."""
    rate = 2 * float(experiment.fishing.max()) or settings.fix["r"]
    size = float(experiment.abundance.max())
    priors = {"r": Prior("lognormal", rate, 1.5), "K": Prior("lognormal", size, 1.0)}
    if CURVES[settings.model].n is None:
        priors["n"] = Prior("lognormal", 1.5, 0.5)
    if stress.mode:
        dose = float(np.abs(stress.dose(experiment.stress)).max())
        priors["g"] = Prior("normal", 0.0, 2 * (1.0 if stress.mode == "capacity" else rate) / dose)
    priors["observation_variance"] = Prior("lognormal", (0.1 * size) ** 2, 3.0)
    settings.check_parameters([*priors, "threshold"] if stress.mode else priors)
    if "threshold" in settings.free:
        priors["threshold"] = Prior("uniform", *threshold_range(experiment))
    return priors | given_priors(settings)


def abundance_expression(experiment: Experiment, stress: Stress, parameters: dict[str, Any]) -> Any:
    """`models.experiment.equation` in PyMC's terms. tests/inference/test_bayes.py holds the two equal."""
    pt = bayes_library("pytensor.tensor")
    r, K, n = (parameters[name] for name in ("r", "K", "n"))
    dose = experiment.stress
    if "threshold" in parameters:
        dose = pt.maximum(dose - parameters["threshold"], 0.0)
    if stress.logarithmic:
        dose = pt.log(pt.maximum(dose, 1.0))
    rate, capacity, deaths = under_stress(MODES[stress.mode], r, parameters.get("g", 0.0) * dose)
    relative_loss = (experiment.fishing + deaths) / pt.maximum(rate, 1e-9 * r)
    if isinstance(n, float) and n in (1.0, 2.0):
        share = pt.exp(-relative_loss) if n == 1 else 1 - relative_loss
    else:
        base = 1 - (n - 1) * relative_loss
        share = pt.sign(base) * pt.abs(base) ** (1 / (n - 1))
    both_negative = pt.and_(pt.lt(capacity, 0), pt.lt(share, 0))
    abundance = K * pt.switch(both_negative, -capacity * share, capacity * share)
    return pt.switch(experiment.abundance == 0, pt.maximum(abundance, 0.0), abundance)


def _centre(experiment: Experiment, settings: Settings, priors: dict[str, Prior]) -> FloatArray:
    """The coordinates of the least-squares fit.

    The chains start there, as past extinction the density is flat.
    """
    shared = {name: getattr(settings, name) for name in ("model", *experiment_model.HONOURS)}
    fixed = {name: value for name, value in settings.fix.items() if name != "observation_variance"}
    guide = nls_experiment.estimate(experiment, Settings(**shared, fix=fixed))
    return np.array(
        [
            prior.coordinate(guide.value(name) if np.isfinite(guide.value(name)) else prior.typical())
            for name, prior in priors.items()
        ]
    )


def _pymc_model(
    experiment: Experiment, settings: Settings, stress: Stress, priors: dict[str, Prior], centre: FloatArray
) -> Any:
    """The PyMC model of a vector z, where the coordinates are centre + SCALE·z.

    A fixed one's z is standard normal.
    """
    pm = bayes_library("pymc")
    pt = bayes_library("pytensor.tensor")
    is_fixed = np.array([not prior.free for prior in priors.values()], dtype=float)
    a = pt.as_tensor(np.array([prior.a for prior in priors.values()], dtype=float))
    b = pt.as_tensor(np.array([prior.b for prior in priors.values()], dtype=float))
    with sampling.quietly(), pm.Model() as model:
        z = pm.Flat("z", shape=len(priors))
        values, density = sampling.transformed(
            centre + SCALE * z, [prior.kind for prior in priors.values()], a, b
        )
        parameters = {"n": CURVES[settings.model].n} | dict(zip(priors, values, strict=True))
        pm.Potential("priors", density - 0.5 * (is_fixed * z**2).sum())
        mean = abundance_expression(experiment, stress, parameters)
        pm.Normal(
            "abundance", mean, pt.sqrt(parameters["observation_variance"]), observed=experiment.abundance
        )
    return model


def estimate(experiment: Experiment, settings: Settings, start: Fit | None = None) -> Fit:
    """Sample the posterior of an experiment. The fit counts as converged only if the chains have mixed."""
    bayes_library("pymc")
    require_fishing(experiment, settings)
    stress = stress_of(experiment, settings)
    priors = _priors(experiment, settings, stress)
    centre = _centre(experiment, settings, priors)
    sampler = sampling.compile_model(_pymc_model(experiment, settings, stress, priors, centre), len(priors))
    chains = sampling.sample(sampler, settings)
    values = sampling.values_at(centre + SCALE * chains.z, list(priors.values()))
    parameters = dict(zip(priors, values.T, strict=True))

    means = mean_abundance(experiment, settings, parameters)
    free_priors = {name: prior for name, prior in priors.items() if prior.free}
    free = len(free_priors) - 1  # the variance is counted apart
    record = record_of(
        experiment, settings, HONOURS, stress, parameters, Sample(), np.median(means, axis=0), free
    )
    record.settings["priors"] = free_priors
    record.warnings += prior_driven(record.parameters, free_priors)

    sd = np.sqrt(parameters["observation_variance"])[:, None]
    noise = np.random.default_rng(settings.seed).normal(0, sd, means.shape)
    lower, upper = np.maximum(add_predictive_checks(record, experiment.abundance, means, noise), 0.0)
    record.residuals |= {"lower": lower, "upper": upper}

    quantities = with_reference_points(experiment, settings, parameters)
    has_mixed = add_convergence(record, chains, quantities)
    groups = {"posterior": quantities_as_group(quantities, chains.count), "sample_stats": chains.stats}
    return Fit(experiment, has_mixed, record, _posterior=groups)


def _derived_groups(
    experiment: Experiment, settings: Settings, posterior: Dataset, rng: np.random.Generator
) -> Groups:
    """The further ArviZ groups of a fit, under the priors that it had."""
    priors = _priors(experiment, settings, stress_of(experiment, settings))
    return derived_groups(experiment, settings, priors, posterior, rng)


def _surrogate(fit: Fit) -> dict[str, Any]:
    """The options of the same model by least squares."""
    fixed = {
        name: value for name, value in fit.given.get("fix", {}).items() if name != "observation_variance"
    }
    return overlay(fit.given | {"method": LEAST_SQUARES, "priors": {}, "fix": fixed}, {})


METHOD = sampling.sampled_method(estimate, HONOURS, _surrogate, _derived_groups)
