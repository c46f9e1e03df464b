"""Ranking fits by AICc, which compares only those of the same observations under the same likelihood."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimate.common.words import listed, rounded
from estimate.inference.method import method_of
from estimate.inference.stress_modes import DISTINCT_AICC
from estimate.results.fit import Fit

GROUP_LETTERS = "ABCDEFGHIJ"


class Likelihood(NamedTuple):
    """What a fit's likelihood is of. Fits can be compared by AICc only if this is equal."""

    kind: str
    scale: str
    observations: tuple[str, ...]  # to nine digits, so that rounding cannot tell them apart


class Family(NamedTuple):
    """What the fits have in common that differ only in their mode of stress."""

    method: str
    rank: int  # of the method
    model: str
    condition: str | None
    likelihood: Likelihood


def _likelihood_of(fit: Fit) -> Likelihood:
    """Describe the likelihood of a fit that has an AICc."""
    observations = tuple(f"{value:.9g}" for value in fit.residuals["observed"])
    return Likelihood(fit.goodness["likelihood"], fit.goodness["scale"], observations)


def _has_aicc(fit: Fit) -> bool:
    return fit.converged and fit.goodness["aicc"] is not None


def with_aicc_groups(table: pd.DataFrame, fits: Mapping[str, Fit]) -> pd.DataFrame:
    """Add `aicc_group` and `delta_aicc` to a table that has the columns `fit` and `aicc`.

    Each set of two or more comparable fits gets a letter. ΔAICc is the AICc less the lowest in that set.
    """
    labels_by_likelihood: dict[Likelihood, list[str]] = {}
    for label, fit in fits.items():
        if _has_aicc(fit):
            labels_by_likelihood.setdefault(_likelihood_of(fit), []).append(label)
    groups = [labels for labels in labels_by_likelihood.values() if len(labels) > 1]

    table = table.assign(aicc_group="", delta_aicc=math.nan)
    for letter, labels in zip(GROUP_LETTERS, groups, strict=False):
        rows = table["fit"].isin(labels)
        table.loc[rows, "aicc_group"] = letter
        table.loc[rows, "delta_aicc"] = table["aicc"][rows] - table["aicc"][rows].min()
    return table


def ranked_modes(fits: Iterable[Fit]) -> pd.DataFrame:
    """Rank the modes of stress by AICc, within the one method and curve that fitted most of them.

    A mode's Akaike weight is exp(−ΔAICc / 2), over the sum of that for all the modes. The table is empty if
    fewer than two modes can be compared.
    """
    aicc_by_family: dict[Family, dict[str, float]] = {}
    for fit in filter(_has_aicc, fits):
        rank = method_of(fit).standing.rank
        family = Family(fit.method, rank, fit.model, fit.settings.get("condition"), _likelihood_of(fit))
        aicc_by_family.setdefault(family, {})[fit.stress.mode or "no stress"] = fit.goodness["aicc"]
    if max(map(len, aicc_by_family.values()), default=0) < 2:
        return pd.DataFrame()

    family = max(aicc_by_family, key=lambda family: (len(aicc_by_family[family]), family.rank))
    aicc = pd.Series(aicc_by_family[family]).sort_values(kind="stable")
    delta_aicc = aicc - aicc.min()
    relative_likelihood = np.exp(-delta_aicc / 2)
    table = pd.DataFrame(
        {
            "aicc": aicc,
            "delta_aicc": delta_aicc,
            "weight": relative_likelihood / relative_likelihood.sum(),
            "method": family.method,
            "model": family.model,
        }
    )
    return table.rename_axis("mode").reset_index()


def finding_on_modes(modes: pd.DataFrame) -> str:
    """Say whether the data can tell the ranked modes apart. The text is empty if the table is."""
    if not len(modes):
        return ""
    opening = f"Under the {modes['model'][0].title()} shape, the data"
    close_modes = modes["mode"][modes["delta_aicc"] < DISTINCT_AICC]
    if len(close_modes) > 1:
        return (
            f"{opening} cannot tell {listed(close_modes)} apart: they lie within {DISTINCT_AICC:.0f} AICc "
            "units of each other."
        )
    return (
        f"{opening} tell the modes apart: {modes['mode'][0]} is best, and {modes['mode'][1]} is "
        f"{rounded(modes['delta_aicc'][1])} AICc units behind."
    )
