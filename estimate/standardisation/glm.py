"""Fitting one generalised linear model, by iteratively reweighted least squares.

statsmodels supplies the families, and `Design` the sums that its own fit would need a dense matrix for.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from estimate.common.arrays import FloatArray, IntArray, Numeric
from estimate.common.errors import NoEstimate
from estimate.standardisation.design import Design
from estimate.standardisation.identification import free_columns

MOST_ITERATIONS = 100
MOST_HALVINGS = 30
SETTLED = 1e-11  # the relative fall of the deviance at which the search stops
SHORT_STEP = 0.1  # on the scale of the link; the deviance need not be checked after such a step
SAME_WEIGHTS = 1e-2  # X′WX is not made again for weights within this share of the last
PRIOR_SD = 1.5  # of an effect on the log odds, where the data leave one infinite
RIDGE = 1e-9  # on the diagonal of X′WX, which stays invertible while a coefficient runs off to infinity


@dataclass(frozen=True, eq=False)
class Regression:
    """A fitted model. A column that is not `free` has a coefficient of zero."""

    design: Design
    family: Any  # of statsmodels
    response: FloatArray
    offset: Numeric
    free: IntArray
    coefficients: FloatArray
    has_dispersion: bool  # false where the family itself fixes the variance
    precision: FloatArray | None = None  # of a normal prior on the coefficients, about zero

    @cached_property
    def mean(self) -> FloatArray:
        """The fitted value of each record."""
        return self.family.fitted(self.design.times(self.coefficients) + self.offset)

    @cached_property
    def weights(self) -> FloatArray:
        """The diagonal of W."""
        return self.family.weights(self.mean)

    @cached_property
    def scores(self) -> FloatArray:
        """Each record's term in the gradient X′s of the log likelihood, at a dispersion of 1."""
        return self.weights * self.family.link.deriv(self.mean) * (self.response - self.mean)

    @cached_property
    def deviance(self) -> float:
        return float(self.family.deviance(self.response, self.mean))

    @property
    def prior_scores(self) -> FloatArray:
        """The gradient of the log prior."""
        return np.zeros(self.design.width) if self.precision is None else -self.precision @ self.coefficients

    @property
    def objective(self) -> float:
        """The deviance, with the penalty of any prior."""
        return self.deviance - float(self.coefficients @ self.prior_scores)

    @property
    def null_deviance(self) -> float:
        """The deviance of an intercept alone, with the offset."""
        design = Design({}, self.design.records)
        null = replace(self, design=design, free=np.array([0]), coefficients=np.zeros(1), precision=None)
        return _iterated(null).deviance

    @property
    def dispersion(self) -> float:
        """Pearson's estimate, or 1 where the family fixes it."""
        if not self.has_dispersion:
            return 1.0
        return float(np.sum(self.scores**2 / self.weights)) / (len(self.response) - len(self.free))

    def factorised_information(self) -> Any:
        """Return the Cholesky factor of X′WX in the free columns, with the precision of any prior."""
        information = self.design.gram(self.weights) + (0.0 if self.precision is None else self.precision)
        information = information[np.ix_(self.free, self.free)]
        information[np.diag_indices_from(information)] *= 1 + 1e-13
        information[np.diag_indices_from(information)] += RIDGE
        return cho_factor(information, check_finite=False)

    @cached_property
    def inverse_information(self) -> FloatArray:
        """(X′WX)⁻¹, with zeros for the columns that are not free."""
        inverse = np.zeros((self.design.width, self.design.width))
        inverse[np.ix_(self.free, self.free)] = cho_solve(
            self.factorised_information(), np.eye(len(self.free))
        )
        return inverse

    def at(self, coefficients: FloatArray) -> "Regression":
        """Return the same model with other coefficients."""
        return replace(self, coefficients=coefficients)


def _started(model: Regression) -> Regression:
    """Start from the overall mean, with no effect of any term."""
    link = model.family.link
    coefficients = np.zeros(model.design.width)
    coefficients[0] = link(np.array([model.response.mean()]))[0] - np.mean(model.offset)
    return model.at(coefficients)


def _stepped(model: Regression, step: FloatArray) -> Regression | None:
    """Take a step, and halve a long one until it lowers the deviance. Return None if it never does."""
    if np.abs(step).max() < SHORT_STEP:
        return model.at(model.coefficients + step)
    for halvings in range(MOST_HALVINGS):
        trial = model.at(model.coefficients + step / 2**halvings)
        if trial.objective < model.objective:
            return trial
    return None


def _iterated(model: Regression) -> Regression:
    """Take Fisher's scoring steps until the deviance settles."""
    if not model.coefficients.any():
        model = _started(model)
    least_fall = SETTLED * (model.deviance + 0.1)
    weights = np.zeros(model.design.records)
    for _ in range(MOST_ITERATIONS):
        if (np.abs(model.weights - weights) > SAME_WEIGHTS * weights).any():  # a gamma's never change
            weights = model.weights
            information = model.factorised_information()
        gradient = (model.design.sums(model.scores) + model.prior_scores)[model.free]
        step = np.zeros(model.design.width)
        step[model.free] = cho_solve(information, gradient, check_finite=False)
        if gradient @ step[model.free] <= least_fall:  # the fall that the step promises
            return model.at(model.coefficients + step)
        better = _stepped(model, step)
        if better is None:
            return model  # no step helps, so rounding has the last word
        model = better
    raise NoEstimate("not-converged", "The regression did not converge. Try another family, or fewer terms.")


def fit_regression(
    design: Design,
    family: Any,
    response: FloatArray,
    offset: Numeric = 0.0,
    has_dispersion: bool = True,
    has_prior: bool = False,
) -> Regression:
    """Fit a model whose design has a term for the year. A prior draws each term's effects to their mean."""
    free = free_columns(design)
    if len(response) <= len(free):
        raise NoEstimate(
            "too-few-records",
            f"{len(response)} records cannot determine {len(free)} coefficients. Add records, or use fewer "
            "terms.",
        )
    precision = design.spread() / PRIOR_SD**2 if has_prior else None
    with np.errstate(all="ignore"):
        return _iterated(
            Regression(
                design, family, response, offset, free, np.zeros(design.width), has_dispersion, precision
            )
        )


def with_design(model: Regression, design: Design) -> Regression:
    """Fit the same response under the same family, with other terms."""
    has_prior = model.precision is not None
    return fit_regression(design, model.family, model.response, model.offset, model.has_dispersion, has_prior)


def with_family(model: Regression, family: Any) -> Regression:
    """Fit a model again under another family with the same link, starting from its estimates."""
    with np.errstate(all="ignore"):
        return _iterated(replace(model, family=family))
