"""The ensemble: the state-space model under each set of assumptions, pooled by how well each fits."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from estimate.arrays import FloatArray
from estimate.caution import Caution
from estimate.data.identity import from_dict
from estimate.data.stock import Stock
from estimate.errors import NoEstimate
from estimate.inference.ensemble.calibration import calibrate
from estimate.inference.ensemble.combined import refit_runs
from estimate.inference.ensemble.members import Assumed, members
from estimate.inference.laplace.draws import importance_draws, shared_out
from estimate.inference.laplace.slices import Slice, sliced
from estimate.inference.laplace.summary import predictions, record_of, solution_of
from estimate.inference.laplace.tracking import Tracker
from estimate.inference.method import Method
from estimate.inference.refitting import held_options
from estimate.inference.run import run
from estimate.models import CURVES
from estimate.models.settings import Settings, overlay
from estimate.models.yearly.compiled import CompiledModel
from estimate.models.yearly.filter import one_step_residuals
from estimate.results import cautions
from estimate.results.fit import Fit
from estimate.results.record import Member
from estimate.results.summary import centre_on_medians
from estimate.results.uncertainty import Sample, quantiles

DRAWS, PROPOSALS = 2000, 3000
UNMOVED = 0.2  # every member is wrong, so this share of the weight stays as it was before the data


class Solved(NamedTuple):
    assumed: Assumed
    model: CompiledModel
    mode: Slice
    slices: list[Slice]


def _solved(stock: Stock, settings: Settings) -> tuple[list[Solved], list[Assumed]]:
    """The members that have a mode, and those that have none."""
    found, lost, reason = list[Solved](), list[Assumed](), None
    for assumed in members(stock, settings):
        model = CompiledModel(stock, assumed.settings)
        cautions.require_points(len(model.series.value), len(model.history.indices) + 1, "index values")
        try:
            mode, slices = sliced(model)
        except NoEstimate as failure:
            lost, reason = [*lost, assumed], failure
            continue
        volume = np.linalg.slogdet(mode.axes[:, model.free])[1]
        found.append(
            Solved(assumed, model, mode, slices or [replace(mode, log_mass=volume - mode.point.value)])
        )
    if reason and not found:
        raise reason
    return found, lost


def _weights(chances: FloatArray, evidence: FloatArray) -> FloatArray:
    moved = chances * np.exp(evidence - evidence.max())
    return (1 - UNMOVED) * moved / moved.sum() + UNMOVED * chances / chances.sum()


def estimate(stock: Stock, settings: Settings, start: Fit | None = None) -> Fit:
    """A warm `start` asks for a quick refit, with fewer draws."""
    solved, lost = _solved(stock, settings)
    evidence = np.array([np.logaddexp.reduce([part.log_mass for part in one.slices]) for one in solved])
    weights = _weights(np.array([one.assumed.chance for one in solved]), evidence)
    rng, share = np.random.default_rng(settings.seed), 3 if start else 1
    sizes = shared_out(DRAWS // share, weights)
    parts = [
        importance_draws(one.model, one.slices, max(round(PROPOSALS / share * weight), 60), rng).resampled(
            size, rng
        )
        for one, weight, size in zip(solved, weights, sizes, strict=True)
    ]
    (values, x), main = map(np.vstack, zip(*parts, strict=True)), solved[int(weights.argmax())]
    model, shape = main.model, settings.model if "model" in settings.named else "pella-tomlinson"
    solution = solution_of(model, values, x, Sample(kept=DRAWS))
    solution.fishing[:] *= np.exp(model.catch_cv * rng.standard_normal(solution.fishing.shape))
    solution = replace(
        solution,
        parameters={**solution.parameters, **({} if CURVES[shape].n else {"n": solution.population["n"]})},
        more={**solution.more, "member": np.repeat(np.arange(len(sizes), dtype=float), sizes)},
    )
    centres = [(one.model, one.model.prior(one.mode.point.u)[0], one.mode.point.x) for one in solved]
    fitted = quantiles(model.predicted(values, x)[0], [0.5])[0]
    common = {k: p for k, p in model.stated.items() if all(one.model.stated.get(k) == p for one in solved)}
    record = record_of(
        model, METHOD.honours, solution, np.median(values, axis=0), main.mode.point.x, fitted, common
    )
    record.residuals["one_step"] = weights @ [one_step_residuals(*centre) for centre in centres]
    record.goodness |= {"log_likelihood": None, "aicc": None, "likelihood": "posterior"}
    record.settings |= {"model": shape, "fix": settings.fix}
    record.predicted = predictions(model, values, x, solution)
    record.details["members"] = [
        Member(
            assumptions=one.assumed.assumptions,
            weight=float(weight),
            options={"method": "state-space", "priors": one.model.stated}
            | {name: getattr(one.assumed.settings, name) for name in ("model", "fix")},
        )
        for one, weight in zip(solved, weights, strict=True)
    ]
    if lost:
        sentence = (
            "{lost} of the ensemble's {members} fits have no clear peak and are left out, so its "
            "intervals may be too narrow. Give a prior from outside knowledge (--resilience or --prior)."
        )
        record.warnings.append(
            Caution.of("lost-members", sentence, lost=len(lost), members=len(lost) + len(solved))
        )
    centre_on_medians(record, model.population)
    calibrate(record, stock, settings)
    return Fit(stock, True, record)


def _twin(fit: Fit) -> Fit:
    """The member with the most weight."""
    member = max(fit.members, key=lambda one: one["weight"])
    return run(
        from_dict(member["data"]) if "data" in member else fit.data,
        overlay(held_options(fit), member["options"]),
    )


METHOD = Method(
    "an ensemble of state-space fits",
    estimate,
    CompiledModel.honours,
    rank=7,
    usual=False,
    latent=True,
    pooled=True,
    reading="Each estimate is the median of the pooled draws, with their central 95% interval. Chances, "
    "figures and advice come from the same draws.",
    twin=_twin,
    tracker=lambda: Tracker(lambda *case: [(one.chance, one.settings) for one in members(*case)], _weights),
    refit=refit_runs,
)
