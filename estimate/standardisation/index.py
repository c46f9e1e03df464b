"""The index of a fitted standardisation: the catch rate of one fixed fleet, in each year.

    index[y] ∝ exp(α[y]) × Σᵢ wᵢ · p(i, y)

α is the year's effect on the amount caught. In a delta model, p(i, y) is the probability that record i would
have caught anything in year y, and wᵢ is its expected amount without the year's effect. So every year is
fished by the same vessels, in the same places and seasons. Without a part for presence, p is 1.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from estimate.common.arrays import FloatArray
from estimate.standardisation.families import Model
from estimate.standardisation.glm import Regression
from estimate.standardisation.identification import YEAR

FLEET_RECORDS = 20_000  # a longer logbook is represented by this many records, evenly spread


class YearlyIndex(NamedTuple):
    """An index with a mean of 1, and how its logarithm depends on the coefficients."""

    values: FloatArray
    gradients: dict[str, FloatArray]  # by the part of the model, with a row for each year


def year_effects(part: Regression) -> tuple[FloatArray, FloatArray]:
    """Return the effect of each year, which is 0 for the first, and its gradient in the coefficients."""
    columns = part.design.columns[YEAR]
    effects = np.append(0.0, part.coefficients[columns])
    gradient = np.zeros((len(effects), part.design.width))
    gradient[1:, columns] = np.eye(len(effects) - 1)
    return effects, gradient


def _without_year(part: Regression) -> FloatArray:
    """Return the coefficients, with those of the years set to zero."""
    coefficients = part.coefficients.copy()
    coefficients[part.design.columns[YEAR]] = 0.0
    return coefficients


def _log_presence(presence: Regression, amount: Regression) -> tuple[FloatArray, FloatArray]:
    """Return ln Σ w·p for each year, and its gradient in the coefficients of presence."""
    other_effects = presence.design.times(_without_year(presence))
    places = np.linspace(0, len(other_effects) - 1, min(len(other_effects), FLEET_RECORDS)).astype(int)
    rows = np.argsort(other_effects)[places]
    fleet = presence.design.rows(rows)
    # The amount has the first of the same columns: presence adds only a slope on effort.
    of_amount = np.append(_without_year(amount), np.zeros(fleet.width - amount.design.width))
    weights = np.exp(fleet.times(of_amount))

    effects, gradient = year_effects(presence)
    logs = np.zeros(len(effects))
    for year, effect in enumerate(effects):
        probability = expit(other_effects[rows] + effect)
        total = weights @ probability
        slopes = weights * probability * (1 - probability) / total
        through_other_terms = fleet.sums(slopes)
        through_other_terms[fleet.columns[YEAR]] = 0.0
        gradient[year] = gradient[year] * slopes.sum() + through_other_terms
        logs[year] = np.log(total)
    return logs, gradient


def yearly_index(model: Model) -> YearlyIndex:
    """Work out the index. Each year is taken against the mean of all, so the first has an error too."""
    logs, of_amount = year_effects(model.amount)
    gradients = [of_amount]
    if model.presence:
        log_presence, of_presence = _log_presence(model.presence, model.amount)
        logs = logs + log_presence
        gradients.insert(0, of_presence)
    values = np.exp(logs - logs.max())
    shares = values / values.sum()
    relative = [gradient - shares @ gradient for gradient in gradients]
    return YearlyIndex(values / values.mean(), dict(zip(model.parts, relative, strict=True)))
