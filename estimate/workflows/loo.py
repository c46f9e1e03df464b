"""Ranking sampled fits by leave-one-out cross-validation (LOO), which ArviZ estimates without refits.

A fit's elpd is the sum, over the observations, of the log density that it would give to each had it not seen
it. ArviZ finds that by Pareto-smoothed importance sampling, whose Pareto k says where that has failed.
"""

import math
import warnings
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimate.common.arrays import FloatArray
from estimate.common.errors import InputError
from estimate.common.words import listed
from estimate.data.stock import Stock
from estimate.results.arviz_groups import library
from estimate.results.fit import Fit

# Two fits are told apart only if their elpd differs by this much, and by this many standard errors.
DISTINCT_ELPD = 4.0
STANDARD_ERRORS = 2
NO_FORECAST = (
    "The years on each side still inform the biomass of a value that is left out, so LOO tests "
    "interpolation. MASE is the test of forecasting."
)


class Pointwise(NamedTuple):
    """The LOO of one fit."""

    elpd: FloatArray  # of each observation
    elpd_se: float  # of their sum
    p_loo: float  # the effective number of parameters
    pareto_k: FloatArray  # of each observation
    pareto_k_limit: float  # above this, an observation's elpd is unreliable; it is lower for few draws


class LooRanking(NamedTuple):
    """A row for each sampled fit, the best first, and what they show. Both are empty if nothing is ranked."""

    table: pd.DataFrame
    finding: str


def _pointwise(fit: Fit) -> Pointwise:
    """Ask ArviZ for the LOO of a fit, with the observations in an order that does not depend on the fit."""
    az = library("arviz")
    posterior = fit.posterior
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the finding reports a high Pareto k
        if az.__version__.startswith("0."):
            result = az.loo(posterior, pointwise=True, scale="log")
            elpd, p_loo = result.loo_i, result.p_loo
        else:
            result = az.loo(posterior, pointwise=True)
            elpd, p_loo = result.elpd_i, result.p
    (observed,) = posterior["observed_data"].data_vars.values()
    order = np.argsort(observed.values, kind="stable")  # two fits may have their indices in different orders
    return Pointwise(
        elpd=elpd.values[order],
        elpd_se=float(result.se),
        p_loo=float(p_loo),
        pareto_k=result.pareto_k.values[order],
        pareto_k_limit=float(result.good_k),
    )


def _standard_error(terms: FloatArray) -> float:
    """Return the standard error of a sum of n terms, as `arviz.compare` does: sqrt(n · variance)."""
    return math.sqrt(len(terms) * terms.var())


def ranked(results: Mapping[str, Pointwise]) -> pd.DataFrame:
    """Tabulate each fit's LOO, the best first. `elpd_difference` is how far it is behind the best."""
    labels = sorted(results, key=lambda label: -results[label].elpd.sum())
    best = results[labels[0]]
    rows = []
    for label in labels:
        result = results[label]
        behind = best.elpd - result.elpd
        rows.append(
            {
                "fit": label,
                "elpd": result.elpd.sum(),
                "elpd_se": result.elpd_se,
                "elpd_difference": behind.sum(),
                "elpd_difference_se": _standard_error(behind),
                "p_loo": result.p_loo,
                "high_pareto_k": int((~(result.pareto_k <= result.pareto_k_limit)).sum()),
                "pareto_k_limit": result.pareto_k_limit,
                "observations": len(result.elpd),
            }
        )
    return pd.DataFrame(rows)


def _quoted(labels: pd.Series) -> str:
    return listed(f"'{label}'" for label in labels)


def _sentence_on_difference(table: pd.DataFrame) -> str:
    """Say whether LOO tells the best fit from the others."""
    best = table["fit"].iloc[0]
    others = table.iloc[1:]
    needed = np.maximum(DISTINCT_ELPD, STANDARD_ERRORS * others["elpd_difference_se"])
    is_behind = others["elpd_difference"] >= needed
    rule = f"{DISTINCT_ELPD:.0f} or more in elpd and by {STANDARD_ERRORS} standard errors or more"
    if not is_behind.any():
        return f"LOO cannot tell these fits apart: none is behind '{best}' by {rule}."
    sentence = f"By LOO, '{best}' predicts better than {_quoted(others['fit'][is_behind])}, by {rule}."
    if is_behind.all():
        return sentence
    return f"{sentence} It cannot be told from {_quoted(others['fit'][~is_behind])}."


def _sentence_on_trust(table: pd.DataFrame) -> str:
    """Say whether the importance sampling has worked at every observation."""
    doubtful = table[table["high_pareto_k"] > 0]
    if doubtful.empty:
        return "No Pareto k is high, so these estimates of elpd can be trusted."
    return (
        f"Pareto k is high in {_quoted(doubtful['fit'])}, at up to {doubtful['high_pareto_k'].max()} of the "
        f"{table['observations'].iloc[0]} observations. The elpd of those is unreliable and tends to be too "
        "high, so do not choose a fit by LOO alone."
    )


def finding_on(table: pd.DataFrame) -> str:
    """Say whether the ranked fits can be told apart, and whether their LOO can be trusted."""
    return f"{_sentence_on_difference(table)} {_sentence_on_trust(table)}"


def loo_ranking(fits: Mapping[str, Fit]) -> LooRanking:
    """Rank the sampled fits among these, if there are two or more. All must be of the same data."""
    sampled = {label: fit for label, fit in fits.items() if "sampler" in fit.details}
    if len(sampled) < 2:
        return LooRanking(pd.DataFrame(), "")
    results = {}
    omissions = []
    for label, fit in sampled.items():
        try:
            results[label] = _pointwise(fit)
        except InputError as error:
            omissions.append(f"'{label}' has no LOO. {error}")
    if len(results) < 2:
        return LooRanking(pd.DataFrame(), " ".join(omissions))
    table = ranked(results)
    sentences = [finding_on(table)]
    if all(isinstance(fit.data, Stock) for fit in sampled.values()):
        sentences.append(NO_FORECAST)
    return LooRanking(table, " ".join([*sentences, *omissions]))
