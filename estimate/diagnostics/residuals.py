"""Tests of each series' residuals."""

import math

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtr

from estimate.arrays import FloatArray, IntArray
from estimate.results.fit import Fit

LAGS = 4  # as in SPiCT's test of autocorrelation
LEAST_POINTS = 6


def runs_p(errors: FloatArray) -> float:
    """The Wald–Wolfowitz test of the signs, two-sided, by the normal approximation."""
    above, count = errors >= 0, len(errors)
    pairs = 2 * int(above.sum()) * int((~above).sum())
    variance = pairs * (pairs - count) / (count**2 * (count - 1))
    runs = 1 + np.count_nonzero(np.diff(above))
    return float(2 * ndtr(-abs(runs - pairs / count - 1) / math.sqrt(variance))) if variance > 0 else math.nan


def autocorrelations(years: IntArray, errors: FloatArray, lags: int = LAGS) -> tuple[FloatArray, IntArray]:
    """At each lag in years, the correlation and the number of pairs behind it. A gap joins no years."""
    spaced, seen = np.zeros((2, np.ptp(years) + 1 + lags))
    spaced[years - years.min()], seen[years - years.min()] = errors - errors.mean(), 1
    products = np.array([(spaced[k:] @ spaced[:-k], seen[k:] @ seen[:-k]) for k in range(1, lags + 1)])
    return products[:, 0] / (spaced @ spaced), products[:, 1].astype(int)


def in_order(part: pd.DataFrame) -> IntArray:
    """The year of each residual; or its number, in a series with several a year."""
    return part["year"].to_numpy() if part["year"].is_unique else np.arange(len(part))


def box_pierce_p(years: IntArray, errors: FloatArray) -> float:
    """As in SPiCT, with one degree of freedom taken off. Unlike there, a lag is in years across a gap."""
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


def residual_tests(fit: Fit) -> pd.DataFrame:
    from scipy.stats import shapiro, ttest_1samp

    rows = []
    untested = dict.fromkeys(
        ("bias_p", "trend_p", "runs_p", "lag_1", "autocorrelation_p", "normality_p"), math.nan
    )
    for name, part in tested(fit).groupby("series", sort=False):
        errors = part["tested"].to_numpy()
        row = {"series": name, "points": len(part), "rmse": math.sqrt(np.mean(part["residual"] ** 2))}
        row |= {"mean": errors.mean()} | untested
        exact = part["residual"].std() <= 1e-7 * (
            1 if "log" in fit.goodness["scale"] else part["observed"].abs().max()
        )
        if len(errors) >= LEAST_POINTS and not exact:
            row |= {
                "bias_p": float(ttest_1samp(errors, 0.0).pvalue),
                "normality_p": float(shapiro(errors[:5000] / errors.std()).pvalue),
            }
            if "year" in part:
                years = in_order(part)
                row |= {
                    "trend_p": correlation_p(years.astype(float), errors)[1],
                    "runs_p": runs_p(errors),
                    "lag_1": autocorrelations(years, errors)[0][0],
                    "autocorrelation_p": box_pierce_p(years, errors),
                }
        rows.append(row)
    return pd.DataFrame(rows)
