"""Choosing the fit that a comparison recommends, in four steps.

1. Drop the rejected fits, and those that AICc clearly ranks below another fit of the same observations.
2. Keep those with the best verdict.
3. Keep those whose out-of-sample error is within two standard errors of the lowest.
4. Take the method that allows for the most kinds of error. For an experiment, take the lowest AICc of those.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimate.common.words import counted
from estimate.data.experiment import Experiment
from estimate.diagnostics.verdict import LEVELS, REJECT
from estimate.inference.method import method_of
from estimate.inference.stress_modes import DISTINCT_AICC
from estimate.models import CURVES
from estimate.results.fit import Fit

USABLE_VERDICTS = [level for level in LEVELS if level != REJECT]
STANDARD_ERRORS = 2  # a fit whose error is within so many of the lowest predicts about as well
NONE_ACCEPTABLE = (
    "No fit is acceptable: each one failed or was rejected. Do not set catches from any of them."
)


class Recommendation(NamedTuple):
    """The label of the fit to prefer, or None if no fit is acceptable, and the reasons."""

    label: str | None
    reasons: str


def _best_verdict(rows: pd.DataFrame) -> str:
    """Return the best verdict among these rows of a comparison's table."""
    return min(rows["verdict"], key=LEVELS.index)


def _not_outranked_by_aicc(rows: pd.DataFrame) -> pd.DataFrame:
    """Drop the fits whose AICc is clearly above that of another of these in the same group."""
    behind = rows["delta_aicc"] - rows.groupby("aicc_group")["delta_aicc"].transform("min")
    return rows[~(behind >= DISTINCT_AICC)]  # this keeps a fit that has no AICc


def _best_predictors(rows: pd.DataFrame, errors: pd.DataFrame) -> list[str]:
    """Name the fits that predict about as well as the best. If none has a MASE, all of them do.

    A fit is compared with the best point by point. It is kept if the mean of the differences between their
    errors is within two standard errors of zero.
    """
    mase = rows["mase"].dropna()
    if not len(mase):
        return list(rows.index)
    differences = errors[mase.index].sub(errors[mase.idxmin()], axis=0)
    standard_errors = differences.sem().fillna(np.inf)  # a single point tells nothing apart
    return list(mase.index[differences.mean() <= STANDARD_ERRORS * standard_errors])


def _preferred(labels: list[str], rows: pd.DataFrame, fits: Mapping[str, Fit]) -> str:
    """Choose among fits that predict about as well. Among equals, the first is taken."""

    def order_of_preference(label: str) -> tuple[int, bool, float, bool]:
        fit = fits[label]
        is_on_effort = fit.settings.get("condition") == "effort"
        delta_aicc = np.nan_to_num(rows["delta_aicc"][label]) if isinstance(fit.data, Experiment) else 0.0
        estimates_shape = CURVES[fit.model].n is None
        return -method_of(fit).standing.rank, is_on_effort, delta_aicc, estimates_shape

    return min(labels, key=order_of_preference)


def _sentence_on_error(label: str, mase: pd.Series, points: int) -> str:
    """Say how the out-of-sample error of the recommended fit stands among the others'."""
    if label == mase.idxmin():
        standing = "the lowest among those fits"
    else:
        standing = f"within two standard errors of the lowest, {mase.min():.2f}"
    return f"Its out-of-sample error (MASE {mase[label]:.2f} on {counted(points, 'point')}) is {standing}."


def recommend(table: pd.DataFrame, errors: pd.DataFrame, fits: Mapping[str, Fit]) -> Recommendation:
    """Choose a fit from a comparison's table and its scaled errors, and give the reasons."""
    usable = table[table["verdict"].isin(USABLE_VERDICTS)].set_index("fit")
    if not len(usable):
        return Recommendation(None, NONE_ACCEPTABLE)
    in_the_running = _not_outranked_by_aicc(usable)
    verdict = _best_verdict(in_the_running)
    finalists = in_the_running[in_the_running["verdict"] == verdict]
    best_predictors = _best_predictors(finalists, errors)
    label = _preferred(best_predictors, finalists, fits)

    among = "" if verdict == _best_verdict(usable) else " among the fits that AICc leaves in the running"
    reasons = [f"Prefer '{label}'. Its verdict is {verdict}, and none is better{among}."]
    mase = finalists["mase"].dropna()
    if label in mase.index and len(finalists) > 1:
        reasons.append(_sentence_on_error(label, mase, len(errors)))
    if len(best_predictors) > 1:
        if isinstance(fits[label].data, Experiment):
            merit = "has the lowest AICc"
        else:
            merit = "allows for the most kinds of error with the simplest shape"
        reasons.append(f"Of the {len(best_predictors)} fits that predict about as well, it {merit}.")
    return Recommendation(label, " ".join(reasons))
