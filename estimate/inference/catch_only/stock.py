"""The yearly state-space model with no index: the priors, given that the stock survived its catches."""

import math
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from estimate.caution import Caution
from estimate.data.stock import Stock
from estimate.errors import InputError, NoEstimate
from estimate.inference.catch_only.survey import survey_value
from estimate.inference.ensemble.calibration import calibrate, catch_features, guess, laws
from estimate.inference.laplace.draws import importance_draws
from estimate.inference.laplace.mode import best_point
from estimate.inference.laplace.slices import Slice, sliced
from estimate.inference.laplace.summary import solution_of
from estimate.inference.method import Method
from estimate.models import CURVES
from estimate.models.priors import Prior
from estimate.models.production import peak_depletion
from estimate.models.settings import Settings
from estimate.models.yearly.compiled import CompiledModel
from estimate.models.yearly.priors import typical_catch
from estimate.results import cautions
from estimate.results.fit import Fit
from estimate.results.summary import centre_on_medians, summarise, used
from estimate.results.uncertainty import Sample
from estimate.words import listed

DRAWS, PROPOSALS, LEAST_YEARS = 2000, 6000, 5
HONOURS = ("model", "dynamics", "fix", "free", "priors", "resilience", "catch_cv")


def default_priors(stock: Stock, curve: str) -> dict[str, Prior]:
    """The official MSY and status of assessed stocks whose catches have this shape.

    They go together. Every large stock ends near K, so with no bound on MSY those would outweigh the rest.
    """
    scales = {
        "MSY": typical_catch(stock.catch[stock.fished]),
        "B_Bmsy": float(peak_depletion(CURVES[curve].n or 1.5)),
    }
    found = {}
    for name, own in (("MSY", "MSY"), ("B_Bmsy", "final_depletion")):
        centre, scale = guess(laws()["catch-only"][name], catch_features(stock))
        found[own] = Prior("lognormal", scales[name] * math.exp(centre), scale)
    return found


def _slices(model: CompiledModel) -> list[Slice]:
    try:
        mode, slices = sliced(model)
        return slices or [mode]
    except NoEstimate:  # the draws are weighed, so they need only be proposed widely enough
        return [Slice(best_point(model), np.eye(len(model.priors))[model.free], 0.0)]


def estimate(stock: Stock, settings: Settings, start: Fit | None = None) -> Fit:
    cautions.require_points(stock.fished.stop - stock.fished.start, LEAST_YEARS - 1, "years of catch")
    alone, last = replace(stock, indices=()), stock.last_catch_year
    given = {*settings.priors, *settings.fix}
    if unused := sorted(name for name in given if name.split("[")[0] in ("q", "observation_variance")):
        raise InputError(f"--method catch-only fits no index, so it has no {unused[0]}. Leave it out.")
    own = given & {"final_depletion", f"depletion[{last}]", f"depletion[{last + 1}]"}
    end = {} if own else default_priors(alone, settings.model)
    end = {name: prior for name, prior in end.items() if name != "MSY" or not given & {"MSY", "K"}}
    model = CompiledModel(alone, replace(settings, priors={**settings.priors, **end}))
    rng = np.random.default_rng(settings.seed)
    values, x = importance_draws(model, _slices(model), PROPOSALS, rng).resampled(DRAWS, rng)
    solution = solution_of(model, values, x, Sample(kept=DRAWS))
    solution.fishing[:] *= np.exp(model.catch_cv * rng.standard_normal(solution.fishing.shape))
    states: dict[str, Any] = {
        f"depletion[{model.history.first_year + t}]": np.exp(x[:, t]) for t in model.known_years
    }
    solution = replace(
        solution,
        more={**solution.more, "initial_depletion": model.named(values)["initial_depletion"], **states},
    )
    record = summarise(solution, alone)
    record.warnings = [*cautions.prior_driven(record.estimates, model.stated), *model.cautions]
    strained = [
        name
        for name, draws in (states | {"process_variance": solution.parameters["process_variance"]}).items()
        if name in model.stated
        and not 0.025 < model.stated[name].distribution().cdf(np.median(draws)) < 0.975
    ]
    if strained:
        message = (
            f"The catches contradict the priors: {listed(strained)} must lie outside its 95% range to "
            "suit them. Check the priors on depletion and on r."
        )
        record.warnings.append(Caution("prior-conflict", message))
    if stock.indices:
        message = "The stock has an index, which this method leaves out. Use --method ensemble to fit it."
        record.warnings.append(Caution("index-unused", message))
    record.details = {"stress": asdict(model.history.stress), "survey": survey_value(solution, alone, rng)}
    record.settings = used(settings, HONOURS, priors=model.stated, catch_cv=float(model.catch_cv.mean()))
    if not CURVES[settings.model].n:
        centre_on_medians(record, model.population)
    calibrate(record, alone, settings)
    return Fit(stock, True, record)


METHOD = Method(
    "its priors and the catches alone",
    estimate,
    HONOURS,
    usual=False,
    observes=False,
    needs_index=False,
    latent=True,
    reservation=(
        "caution",
        "With catches alone, the status comes from the priors on depletion and not from data.",
    ),
    reading=(
        "Each estimate is the median of draws from the priors, given that the stock survived its "
        "catches, with their central 95% interval."
    ),
)
