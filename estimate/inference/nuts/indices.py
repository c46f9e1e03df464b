"""What draws of the yearly model say of each index value: its log likelihood, and replicates of it.

`values` has a row of parameters for each draw, and `x` a row of ln(B/K). The model's errors are those of the
logarithm of an index, so that is the variable which ArviZ is given.
"""

import numpy as np

from estimate.common.arrays import FloatArray
from estimate.models.yearly.compiled import CompiledModel
from estimate.results.arviz_groups import Observed


def observed_indices(model: CompiledModel) -> Observed:
    """The logarithm of every index value that is fitted, with its series and its year."""
    series = np.array([index.name for index in model.history.indices], dtype=object)[model.series.index]
    years = model.history.first_year + model.series.year
    labels = np.array([f"{name} {year}" for name, year in zip(series, years, strict=True)], dtype=object)
    coordinates = {"observation": labels, "series": series, "year": years}
    return Observed("log_index", "observation", model.series.value, coordinates)


def log_likelihood(model: CompiledModel, values: FloatArray, x: FloatArray) -> FloatArray:
    """The log density of the logarithm of each index value, given each draw's parameters and biomass."""
    from scipy import stats

    mean, variance = model.predicted(values, x)
    error = stats.t(model.df, mean, np.sqrt(variance)) if model.df else stats.norm(mean, np.sqrt(variance))
    return error.logpdf(model.series.value)


def replicates(
    model: CompiledModel, values: FloatArray, x: FloatArray, rng: np.random.Generator
) -> FloatArray:
    """The logarithm of each index value as each draw might have given it."""
    mean, variance = model.predicted(values, x)
    return mean + model.observation_errors(variance, rng)
