"""One-step-ahead residuals of the yearly model."""

import math

import numpy as np

from estimate.arrays import FloatArray
from estimate.models.yearly.model import YearlyModel
from estimate.models.yearly.series import seen_at


def one_step_residuals(model: YearlyModel, values: FloatArray, x: FloatArray) -> FloatArray:
    """Each observation against its prediction from earlier ones, in standard deviations.

    A Kalman filter runs on the departures from x, about which the model is linearised. Its state is this
    year's departure and the next, because an index taken during the year sees both.
    """
    series, df = model.series, model.df
    mean, noise = model.predicted(values, x)
    means, variances, _ = model.transitions(np.array([values, values]), np.array([x, x + 1e-6]))
    slopes, drifts = [*((means[1] - means[0]) / 1e-6).tolist(), 0.0], [*(means[0] - x[1:]).tolist(), 0.0]
    spreads, errors, noises = [*variances[0].tolist(), 0.0], (series.value - mean).tolist(), noise.tolist()
    order = np.lexsort((series.timing, series.year)).tolist()[::-1]
    years, timings = series.year.tolist(), series.timing.tolist()
    found = np.zeros(len(order))
    named = model.named(values)
    variance = float(named["process_variance"])
    now, var_now = math.log(named["initial_depletion"]) - float(x[0]), variance
    persistence, shock, var_shock, with_shock = (
        float(named["persistence"]),
        0.0,
        0.0,
        0.0,
    )  # of last year's error
    for t in range(len(x)):
        rho = persistence if t else 0.0
        then, shared = drifts[t] + slopes[t] * now + rho * shock, slopes[t] * var_now + rho * with_shock
        var_then = slopes[t] * (shared + rho * with_shock) + spreads[t] + rho**2 * (var_shock - variance)
        while order and years[order[-1]] == t:
            i = order.pop()
            late, early = timings[i], 1 - timings[i]
            with_now, with_then = early * var_now + late * shared, early * shared + late * var_then
            total = early * with_now + late * with_then + noises[i]
            error = errors[i] - seen_at(now, then, late)
            found[i] = error / math.sqrt(total)
            if df:  # an outlier moves the filter as little as it moves the fit
                total += noises[i] * ((df + found[i] ** 2) / (df + 1) - 1)
            now, then = now + with_now * error / total, then + with_then * error / total
            var_now, var_then = var_now - with_now**2 / total, var_then - with_then**2 / total
            shared -= with_now * with_then / total
        shock, with_shock = then - drifts[t] - slopes[t] * now, var_then - slopes[t] * shared
        var_shock = with_shock - slopes[t] * (shared - slopes[t] * var_now)
        now, var_now = then, var_then
    if df:
        from scipy.special import ndtri, stdtr

        found = -np.sign(found) * ndtri(stdtr(df, -np.abs(found)))
    return found
