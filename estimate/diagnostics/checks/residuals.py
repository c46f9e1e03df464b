"""Whether the residuals look like noise."""

from collections.abc import Iterator

import numpy as np

from estimate.common.words import listed, p_value
from estimate.diagnostics.residuals import LEAST_POINTS
from estimate.diagnostics.trials import Trials
from estimate.diagnostics.verdict import OVERWHELMING, SIGNIFICANT, UNTESTED, Check, outcome

# Each has its tests, its fault, and the p below which a failure is a caution and not a note.
_RESIDUAL_CHECKS = (
    ("Residual bias", ("bias_p", "trend_p"), "lie to one side or drift over the years", SIGNIFICANT),
    (
        "Residual independence",
        ("autocorrelation_p", "runs_p"),
        "come in runs, so the intervals are too narrow: the model misses a pattern, or the index was "
        "smoothed",
        OVERWHELMING,
    ),
    ("Residual normality", ("normality_p",), "are not normal, so a few points may decide the fit", 0.0),
)


def check(trials: Trials) -> Iterator[Check]:
    """A failed test never rejects: on real stocks, it does not foretell a worse forecast."""
    if not len(tests := trials.residuals):
        return
    for name, columns, fault, grave in _RESIDUAL_CHECKS:
        least = np.fmin.reduce([tests[column].to_numpy(float) for column in columns])
        if np.isnan(least).all():
            ordered = ", in order of time" if "autocorrelation_p" in columns else ""
            yield Check(name, UNTESTED, f"It needs {LEAST_POINTS} residuals that are not zero{ordered}.")
            continue
        names = [f"'{series}'" for series in tests["series"].to_numpy()[least < SIGNIFICANT]]
        p = float(np.nanmin(least))
        message = f"The residuals of {listed(names)} {fault} (least p: {p_value(p)})." if names else ""
        sound = f"No test fails; the least p is {p_value(p)}."
        yield outcome(name, "", message if p < grave else "", sound, note=message)
