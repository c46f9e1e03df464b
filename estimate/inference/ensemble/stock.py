"""The ensemble: the state-space model under each set of assumptions, pooled by how well each fits."""

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from estimate.common.arrays import FloatArray
from estimate.common.caution import Caution
from estimate.common.errors import InputError, NoEstimate
from estimate.common.mentions import option
from estimate.data.identity import from_dict
from estimate.data.stock import Stock
from estimate.inference import STATE_SPACE
from estimate.inference.calibration.constants import Constants, learnt_constants
from estimate.inference.calibration.indices import IndexQuality, disagreement, excess_noise
from estimate.inference.calibration.scope import scope_of
from estimate.inference.calibration.solution import (
    calibrated_solution,
    describe,
    generator_for,
    note_past_fishing,
    proposal_scores,
)
from estimate.inference.ensemble.combined import is_combined, refit_runs
from estimate.inference.ensemble.groups import Pooled, groups_of_final_draws, groups_of_pooled, has_same_draws
from estimate.inference.ensemble.members import Assumed, members
from estimate.inference.laplace.draws import importance_draws, shared_out
from estimate.inference.laplace.slices import sliced
from estimate.inference.method import Coverage, Description, Method, Refits, Standing, Structure
from estimate.inference.refitting import held_options
from estimate.inference.resolving import resolve
from estimate.inference.run import run
from estimate.models import CURVES
from estimate.models.changes import overlay
from estimate.models.model import Approximation
from estimate.models.priors import Prior
from estimate.models.settings import Settings
from estimate.models.yearly.compiled import CompiledModel
from estimate.models.yearly.filter import one_step_residuals
from estimate.models.yearly.results import predictions, results_of
from estimate.models.yearly.solution import YearlySolution
from estimate.numerics.spread import Sample, quantiles
from estimate.results import cautions
from estimate.results.arviz_groups import Groups
from estimate.results.fit import Fit
from estimate.results.record import NO_LIKELIHOOD, Member, Record
from estimate.results.summary import centre_on_medians, record_of
from estimate.results.uncertainty import estimates

DRAWS = 2000
PROPOSALS = 3000
EVEN_PROPOSALS = 1300  # evenly spread proposals go further than random ones
FEWEST_PROPOSALS = 60  # of one member
QUICK = 3  # a quick refit has this many times fewer draws
UNMOVED = 0.2  # every member is wrong, so this share of the weight stays as it was before the data


class Solved(NamedTuple):
    """A member with the normal approximations to its posterior."""

    assumed: Assumed
    model: CompiledModel
    mode: Approximation
    slices: list[Approximation]


def _solve(stock: Stock, assumptions: list[Assumed]) -> list[Solved]:
    """The members whose posterior has a mode. If none has, the reason of the last is raised."""
    solved = []
    failures = []
    for assumed in assumptions:
        model = CompiledModel(stock, assumed.settings)
        cautions.require_evidence(model)
        try:
            mode, slices = sliced(model)
        except NoEstimate as failure:
            failures.append(failure)
            continue
        if not slices:
            log_volume = np.linalg.slogdet(mode.axes[:, model.free])[1]
            slices = [replace(mode, log_mass=log_volume - mode.point.objective)]
        solved.append(Solved(assumed, model, mode, slices))
    if not solved:
        raise failures[-1]
    return solved


def _weights(solved: list[Solved]) -> FloatArray:
    """Each member's weight: its posterior probability, mixed with its prior one in the share UNMOVED."""
    prior = np.array([member.assumed.probability for member in solved])
    log_evidence = np.array(
        [np.logaddexp.reduce([part.log_mass for part in member.slices]) for member in solved]
    )
    posterior = prior * np.exp(log_evidence - log_evidence.max())
    return (1 - UNMOVED) * posterior / posterior.sum() + UNMOVED * prior / prior.sum()


def _pooled_draws(
    solved: list[Solved], proposals: list[int], sizes: list[int], even: bool, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """The parameters and x = ln(B/K) of all the draws. Each member gives `sizes` of its `proposals`."""
    parts = []
    if even:
        columns = 1 + max(len(member.model.free) for member in solved)
        scores = np.split(proposal_scores(sum(proposals), columns), np.cumsum(proposals))
    for j, member in enumerate(solved):
        if even:
            proposed = importance_draws(member.model, member.slices, proposals[j], rng, scores[j]).in_order()
        else:
            proposed = importance_draws(member.model, member.slices, proposals[j], rng)
        parts.append(proposed.resampled(sizes[j], rng))
    values, x = map(np.vstack, zip(*parts, strict=True))
    return values, x


def _with_members(solution: YearlySolution, sizes: list[int], curve: str) -> YearlySolution:
    """The solution with the member of each draw, and with its shape n where the draws differ in that."""
    parameters = dict(solution.parameters)
    if CURVES[curve].n is None:
        parameters["n"] = solution.population["n"]
    member = np.repeat(np.arange(len(sizes), dtype=float), sizes)
    return replace(solution, parameters=parameters, more={**solution.more, "member": member})


def _common_priors(model: CompiledModel, solved: list[Solved]) -> dict[str, Prior]:
    """The priors of this model that every member shares."""
    return {
        name: prior
        for name, prior in model.reported_priors.items()
        if all(member.model.reported_priors.get(name) == prior for member in solved)
    }


def _one_step_residuals(solved: list[Solved], weights: FloatArray) -> FloatArray:
    """The weighted mean of the members' one-step residuals, each at its own mode."""
    return weights @ [
        one_step_residuals(model, model.values_at(mode.point), mode.point.states)
        for _, model, mode, _ in solved
    ]


def _judge_priors(record: Record, model: CompiledModel, values: FloatArray, priors: dict[str, Prior]) -> None:
    """Say how far the data moved each prior, which the draws show only before their error is added."""
    draws = model.by_name(values)
    draws["MSY"] = model.population(draws).reference_points()["MSY"]
    rows = estimates({name: draws[name] for name in priors if name in draws}, Sample())
    others = [caution for caution in record.warnings if caution.code != "prior-driven"]
    record.warnings = [*cautions.prior_driven(rows, priors), *others]


def _recorded_member(member: Solved, weight: float) -> Member:
    """What a fit keeps of a member, with the options that fit it again alone."""
    settings = member.assumed.settings
    options = {
        "method": STATE_SPACE,
        "priors": member.model.reported_priors,
        "model": settings.model,
        "fix": settings.fix,
    }
    return Member(assumptions=member.assumed.assumptions, weight=float(weight), options=options)


def _lost_members(lost: int, total: int) -> list[Caution]:
    """Warn if any member was left out."""
    sentence = (
        "{lost} of the ensemble's {members} fits have no clear peak and are left out, so its "
        f"intervals may be too narrow. Give a prior from outside knowledge ({option('resilience')} or "
        f"{option('priors')})."
    )
    return [Caution.of("lost-members", sentence, lost=lost, members=total)] if lost else []


def _pool(stock: Stock, settings: Settings, start: Fit | None, constants: Constants | None) -> Pooled:
    """Fit every member, pool their draws, and add the error that was learnt from assessed stocks.

    A fit to `start` from asks for a quick refit. `constants` replace the learnt ones, to test the
    calibration.
    """
    scope = scope_of(stock, settings, constants or learnt_constants(), start)
    is_calibrated = scope.error is not None
    assumptions = members(stock, settings, scope)
    solved = _solve(stock, assumptions)
    weights = _weights(solved)

    rng = generator_for(scope, settings)
    reduction = QUICK if start else 1
    sizes = shared_out(DRAWS // reduction, weights)
    all_proposals = (EVEN_PROPOSALS if is_calibrated else PROPOSALS) / reduction
    proposals = [max(round(all_proposals * weight), FEWEST_PROPOSALS) for weight in weights]
    values, x = _pooled_draws(solved, proposals, sizes, is_calibrated, rng)

    # The members share their data and the order of their parameters, so any one's model can summarise the
    # draws.
    _, model, mode, _ = solved[int(weights.argmax())]
    thinned = slice(None, None, 2 if is_calibrated else 1)  # sorted draws stay evenly spread when thinned
    fitted = quantiles(model.predicted(values[thinned], x[thinned])[0], [0.5])[0]
    residuals = model.series.value - fitted
    indices = IndexQuality(excess_noise(residuals), disagreement(model.series, residuals))
    curve = settings.model if settings.origin("model") == "user" else "pella-tomlinson"
    solution = calibrated_solution(model, values, x, scope, Sample(kept=DRAWS), rng, indices)
    solution = _with_members(solution, sizes, curve)
    priors = _common_priors(model, solved)
    results = results_of(model, solution, np.median(values, axis=0), mode.point.states, fitted)

    record = record_of(model, replace(results, priors=priors), METHOD.honours)
    record.residuals["one_step"] = _one_step_residuals(solved, weights)
    record.predicted = predictions(model, values[thinned], x[thinned], solution)
    record.goodness |= NO_LIKELIHOOD
    record.settings |= {"model": curve, "fix": settings.fix}
    if is_calibrated:
        _judge_priors(record, model, values, priors)
        note_past_fishing(record, model, values, x)
    record.details["members"] = list(map(_recorded_member, solved, weights))
    record.warnings += _lost_members(len(assumptions) - len(solved), len(assumptions))
    centre_on_medians(record, model.population)
    describe(record, solution, stock, scope)
    if is_calibrated and indices.disagreement and "depletion" not in scope.known:
        record.details["index_disagreement"] = indices.disagreement
    return Pooled(Fit(stock, True, record), model, values, x, solution)


def estimate(
    stock: Stock, settings: Settings, start: Fit | None = None, constants: Constants | None = None
) -> Fit:
    """The ensemble's fit of a stock. `_pool` says what `start` and `constants` are for."""
    return _pool(stock, settings, start, constants).fit


def _arviz_groups(fit: Fit, kept: Groups) -> Groups:
    """The groups of an ensemble's ArviZ object.

    A fit keeps the draws of its last years only, so the ensemble is fitted again to recover the rest.
    """
    if is_combined(fit):
        return groups_of_final_draws(fit)
    try:
        pooled = _pool(cast(Stock, fit.data), resolve(fit.data, fit.given), None, None)
    except (InputError, NoEstimate):
        return groups_of_final_draws(fit)
    return groups_of_pooled(pooled) if has_same_draws(pooled.fit, fit) else groups_of_final_draws(fit)


def _surrogate(fit: Fit) -> Fit:
    """The member with the most weight, fitted alone."""
    heaviest = max(fit.members, key=lambda member: member["weight"])
    shared = {name: value for name, value in held_options(fit).items() if name != "calibration"}
    data = from_dict(heaviest["data"]) if "data" in heaviest else fit.data
    if not is_combined(fit):  # alone, a member would follow the settings of a SPiCT input list
        data = replace(cast(Stock, data), suggested={})
    return run(data, overlay(shared, heaviest["options"]))


METHOD = Method(
    "an ensemble of state-space fits",
    estimate,
    (*CompiledModel.honours, "calibration"),
    coverage=Coverage(spans_curves=True),
    structure=Structure(has_process_error=True),
    standing=Standing(rank=7, is_compared_by_default=False),
    description=Description(
        estimates="Each estimate is the median of the pooled draws, with their central 95% interval. The "
        "probabilities, the figures and the advice come from the same draws."
    ),
    refits=Refits(surrogate=_surrogate, repeat=refit_runs),
    arviz_groups=_arviz_groups,
)
