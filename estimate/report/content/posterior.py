"""Priors against posteriors, what each predicts, and the health of the sampler."""

from typing import Any

import numpy as np

from estimate.common.arrays import FloatArray
from estimate.common.errors import InputError
from estimate.common.words import rounded
from estimate.models.priors import Prior
from estimate.report.chart import GREY, Mark, Panel
from estimate.report.content import predictive
from estimate.report.document import Block, Figure, Paragraph, Section
from estimate.results.fit import Fit

MOST_PANELS = 10


def _arviz_object(fit: Fit) -> Any:
    """The ArviZ object of a sampled fit; None for any other, or if ArviZ or the draws are missing."""
    if "sampler" not in fit.details:
        return None
    try:
        return fit.posterior
    except InputError:
        return None


def _samples(fit: Fit, arviz_object: Any) -> dict[str, FloatArray]:
    draws = fit.draws(4000)
    found = {name: draws[name].to_numpy() for name in draws}
    found |= {"process_variance": found["process_sd"] ** 2} if "process_sd" in found else {}
    if arviz_object is not None:  # which has draws of every parameter
        posterior = arviz_object["posterior"]
        found |= {name: np.ravel(posterior[name]) for name in fit.parameters.index if name in posterior}
    return found


def _density(name: str, prior: Prior, sample: FloatArray) -> Panel:
    log, law = name not in ("g", "threshold"), prior.distribution()
    scale = np.log if log else np.asarray
    values = scale(np.maximum(sample, 1e-300) if log else sample)
    ends = np.concatenate([np.quantile(values, [0.002, 0.998]), scale(prior.drawn_range(0.02, 0.98))])
    grid = np.union1d(np.linspace(ends.min(), ends.max(), 50), np.linspace(ends[0], ends[1], 50))
    width = (
        1.1 * min(values.std(), np.subtract(*np.quantile(values, [0.75, 0.25])) / 1.34) * len(values) ** -0.2
    )
    smooth = np.exp(-0.5 * ((grid[:, None] - values) / width) ** 2).mean(axis=1) / (
        width * np.sqrt(2 * np.pi)
    )
    x = np.exp(grid) if log else grid
    marks = [
        Mark("dashed", "Prior", x, law.pdf(x) * (x if log else 1), colour=GREY),
        Mark("line", "Posterior", x, smooth),
    ]
    return Panel(name, name, "Density of the logarithm" if log else "Density", marks, log_x=log)


def section(fit: Fit) -> Section:
    priors, sampler = fit.priors, fit.details.get("sampler")
    arviz_object = _arviz_object(fit) if fit.converged else None
    blocks: list[Block] = []
    if priors and fit.converged:
        samples, laws = _samples(fit, arviz_object), priors
        names = [
            name
            for name, law in laws.items()
            if name in samples and law.kind != "flat" and np.ptp(samples[name]) > 0
            if name != "past_fishing"  # which has a section of its own
        ]
        caption = (
            "Priors and posteriors. Where the two curves agree, the prior and not the data sets the value."
        )
        blocks.append(
            Figure(
                "priors", caption, [_density(name, laws[name], samples[name]) for name in names[:MOST_PANELS]]
            )
        )
    if arviz_object is not None:
        blocks += predictive.figures(fit, arviz_object)
    if sampler:
        text = (
            f"Of {sampler['draws']:,} draws, {sampler['divergences']} diverged. The largest R-hat is "
            f"{rounded(sampler['r_hat'], 4)}, and the least effective sample size is "
            f"{rounded(sampler['ess'])}. The predictive p-value is "
            f"{rounded(fit.goodness.get('predictive_p'), 2)}; near 0 or 1, the data scatter unlike the "
            "model's."
        )
        panels = [
            Panel(
                name,
                "Draw",
                name,
                [
                    Mark("trace", f"Chain {j + 1}", sampler["trace_draw"], chain, colour=j)
                    for j, chain in enumerate(chains[:6])
                ],
                from_zero=False,
            )
            for name, chains in sampler["traces"].items()
        ]
        blocks += [
            Paragraph(text),
            Figure("traces", "The chains, thinned. Chains that have mixed cover the same range.", panels),
        ]
    return Section("The posterior", *blocks, level=2)
