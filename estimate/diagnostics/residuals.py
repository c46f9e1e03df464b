"""Tests of each series' residuals."""

import math

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtr, stdtr

from estimate.common.arrays import FloatArray, IntArray
from estimate.results.fit import Fit

LAGS = 4  # as in SPiCT's test of autocorrelation
LEAST_POINTS = 6


def bias_p(errors: FloatArray) -> float:
    """Student's test that the mean is zero, two-sided."""
    standard_error = errors.std(ddof=1) / math.sqrt(len(errors))
    return float(2 * stdtr(len(errors) - 1, -abs(errors.mean()) / standard_error))


def runs_p(errors: FloatArray) -> float:
    """The Wald–Wolfowitz test of the signs, two-sided, by the normal approximation."""
    above = errors >= 0
    count = len(errors)
    pairs = 2 * int(above.sum()) * int((~above).sum())
    variance = pairs * (pairs - count) / (count**2 * (count - 1))
    runs = 1 + np.count_nonzero(np.diff(above))
    return float(2 * ndtr(-abs(runs - pairs / count - 1) / math.sqrt(variance))) if variance > 0 else math.nan


def autocorrelations(years: IntArray, errors: FloatArray, lags: int = LAGS) -> tuple[FloatArray, IntArray]:
    """At each lag in years, the correlation and the number of pairs behind it. A gap joins no years."""
    spaced, seen = np.zeros((2, np.ptp(years) + 1 + lags))
    spaced[years - years.min()] = errors - errors.mean()
    seen[years - years.min()] = 1
    products = np.array([(spaced[k:] @ spaced[:-k], seen[k:] @ seen[:-k]) for k in range(1, lags + 1)])
    return products[:, 0] / (spaced @ spaced), products[:, 1].astype(int)


def in_order(part: pd.DataFrame) -> IntArray:
    """The year of each residual; or its number, in a series with several a year."""
    return part["year"].to_numpy() if part["year"].is_unique else np.arange(len(part))


def box_pierce_p(years: IntArray, errors: FloatArray) -> float:
    """The p-value of the Box–Pierce test of autocorrelation.

    One degree of freedom is taken off, as in SPiCT. Unlike there, a lag is counted in years across a gap.
    """
    correlations, pairs = autocorrelations(years, errors)
    lags = int((pairs > 0).sum())
    return float(chdtrc(max(lags - 1, 1), len(errors) * np.sum(correlations**2))) if lags else math.nan


def correlation_p(first: FloatArray, second: FloatArray) -> tuple[float, float]:
    """Pearson's correlation and its two-sided p-value."""
    from scipy.stats import pearsonr

    r, p = pearsonr(first, second) if np.ptp(first) > 0 < np.ptp(second) else (math.nan, math.nan)
    return float(r), float(p)


def tested(fit: Fit) -> pd.DataFrame:
    """The residuals, with those that the tests use in `tested`.

    The ordinary residuals of a state-space fit are not independent even when the model is right. Its
    one-step-ahead residuals are.
    """
    table = fit.residuals
    return table.assign(tested=table["one_step" if "one_step" in table else "residual"])


def _tests_of_series(rows: pd.DataFrame, errors: FloatArray) -> dict[str, float]:
    """The p-value of each test of one series.

    Those that need an order in time are left out for an experiment.
    """
    from scipy.stats import shapiro

    tests = {
        "bias_p": bias_p(errors),
        "normality_p": float(shapiro(errors[:5000] / errors.std()).pvalue),
    }
    if "year" in rows:
        years = in_order(rows)
        tests["trend_p"] = correlation_p(years.astype(float), errors)[1]
        tests["runs_p"] = runs_p(errors)
        tests["lag_1"] = autocorrelations(years, errors)[0][0]
        tests["autocorrelation_p"] = box_pierce_p(years, errors)
    return tests


def residual_tests(fit: Fit) -> pd.DataFrame:
    """A row of tests for each series. They are NaN where it has too few points, or is fitted exactly."""
    untested = dict.fromkeys(
        ("bias_p", "trend_p", "runs_p", "lag_1", "autocorrelation_p", "normality_p"), math.nan
    )
    table = []
    for name, rows in tested(fit).groupby("series", sort=False):
        errors = rows["tested"].to_numpy()
        residuals = rows["residual"].to_numpy()
        summary = {
            "series": name,
            "points": len(rows),
            "rmse": math.sqrt(np.mean(residuals**2)),
            "mean": errors.mean(),
        }
        scale = 1 if "log" in fit.goodness["scale"] else rows["observed"].abs().max()
        can_be_tested = len(errors) >= LEAST_POINTS and residuals.std(ddof=1) > 1e-7 * scale  # not exact
        table.append(summary | untested | (_tests_of_series(rows, errors) if can_be_tested else {}))
    return pd.DataFrame(table)
