"""The families of a standardisation: how each fits the catch, and which one suits a logbook."""

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from statsmodels.genmod import families

from estimate.common.arrays import FloatArray, IntArray, Numeric
from estimate.common.errors import InputError, NoEstimate
from estimate.common.mentions import option
from estimate.common.words import percent
from estimate.data.logbook import Factor, Logbook
from estimate.standardisation.design import Design, Smooth, Term
from estimate.standardisation.glm import Regression, fit_regression, with_design, with_family

LOG_EFFORT = "log effort"  # the name of that term, in the model of presence
TWEEDIE_POWERS = (1.1, 1.9)  # a power between 1 and 2 allows zeros
LOG_ALPHAS = (-9.0, 5.0)  # the range of ln α, where a negative binomial's variance is μ + α·μ²
CERTAIN = 1e-7  # a fitted probability this near 0 or 1 shows that the zeros are separated
ROUNDS = 3  # of estimating a family's own parameter, and then the coefficients again


class Model(NamedTuple):
    """The fitted parts of a standardisation. The year's effect in `amount` is on the log scale."""

    amount: Regression  # of the catch; in a delta model, of the positive catches
    amount_rows: IntArray  # the records that it is fitted to
    presence: Regression | None = None  # of whether anything was caught
    shape: Mapping[str, float] = {}  # the family's own parameter, if it has one

    @property
    def parts(self) -> dict[str, Regression]:
        """Each part under the name that results give it."""
        if self.presence is None:
            return {"catch": self.amount}
        return {"presence": self.presence, "positive catch": self.amount}

    def rows_of(self, part: Regression) -> IntArray | slice:
        """Return the records that one of the parts is fitted to."""
        return self.amount_rows if part is self.amount else slice(None)

    def with_terms(self, names: Collection[str]) -> "Model":
        """Fit the model again with only these of its terms. The family's own parameter stays as it is."""

        def refitted(part: Regression) -> Regression:
            kept = {name: term for name, term in part.design.terms.items() if name in (*names, LOG_EFFORT)}
            return with_design(part, Design(kept, part.design.records))

        return self._replace(amount=refitted(self.amount), presence=self.presence and refitted(self.presence))


def _log_effort(logbook: Logbook) -> FloatArray:
    """Return the offset of each record."""
    return np.zeros(len(logbook)) if logbook.effort is None else np.log(logbook.effort)


def _of_logarithm(design: Design, catch: FloatArray, offset: Numeric) -> Regression:
    return fit_regression(design, families.Gaussian(), np.log(catch) - offset)


def _of_gamma(design: Design, catch: FloatArray, offset: Numeric) -> Regression:
    return fit_regression(design, families.Gamma(families.links.Log()), catch, offset)


def _of_presence(design: Design, catch: FloatArray) -> Regression:
    """Fit whether anything was caught, by maximum likelihood if that has a finite solution.

    It has none where some terms separate the zeros, as a vessel that never had an empty trip does.
    """
    fit = partial(
        fit_regression, design, families.Binomial(), (catch > 0).astype(float), has_dispersion=False
    )
    factors = [term for term in design.terms.values() if isinstance(term, Factor)]
    if all(np.bincount(factor.codes, catch == 0).all() for factor in factors):
        with suppress(NoEstimate):
            model = fit()
            if model.weights.min() > CERTAIN:
                return model
    return fit(has_prior=True)


def _delta(of_positives: Callable[[Design, FloatArray, Numeric], Regression]) -> "Fitter":
    """Make the fitter of a model with one part for presence, and this one for the positive catches.

    A longer trip is likelier to catch something, but not in proportion, so presence has a slope on ln effort.
    With no zeros there is no part for presence, and the model is the plain one.
    """

    def fit(terms: Mapping[str, Term], logbook: Logbook) -> Model:
        log_effort = _log_effort(logbook)
        rows = np.flatnonzero(logbook.catch > 0)
        amount = of_positives(Design(terms, len(logbook)).rows(rows), logbook.catch[rows], log_effort[rows])
        if len(rows) == len(logbook):
            return Model(amount, rows)
        if np.ptp(log_effort) > 0:
            terms = {**terms, LOG_EFFORT: Smooth(log_effort[None])}
        return Model(amount, rows, _of_presence(Design(terms, len(logbook)), logbook.catch))

    return fit


def _tweedie_power(model: Regression) -> float:
    """Estimate p, where the variance is φ·μ^p, by a gamma regression of the squared residuals on ln μ."""
    squares = (model.response - model.mean) ** 2
    log_mean = np.log(model.mean) - np.log(model.mean).mean()

    def profile(power: float) -> float:
        return float(np.mean(squares * np.exp(-power * log_mean)))

    return float(minimize_scalar(profile, bounds=TWEEDIE_POWERS, options={"xatol": 1e-3}).x)


def _alpha(model: Regression) -> float:
    """Estimate the negative binomial's α by maximum likelihood, with the fitted values held."""

    def objective(log_alpha: float) -> float:
        return -float(families.NegativeBinomial(alpha=np.exp(log_alpha)).loglike(model.response, model.mean))

    return float(np.exp(minimize_scalar(objective, bounds=LOG_ALPHAS, options={"xatol": 1e-3}).x))


def _with_shape(
    name: str, start: float, family: Callable[[float], Any], estimate: Callable[[Regression], float]
) -> "Fitter":
    """Make the fitter of a family with a parameter of its own, which is estimated in turn with the rest."""

    def fit(terms: Mapping[str, Term], logbook: Logbook) -> Model:
        value = start
        model = fit_regression(
            Design(terms, len(logbook)), family(value), logbook.catch, _log_effort(logbook)
        )
        for _ in range(ROUNDS):
            value = estimate(model)
            model = with_family(model, family(value))
        return Model(model, np.arange(len(logbook)), shape={name: value})

    return fit


Fitter = Callable[[Mapping[str, Term], Logbook], Model]


class Family(NamedTuple):
    """How the catch of a record varies about its expected value."""

    fit: Fitter
    takes_zeros: bool = True
    takes_logarithm: bool = False  # of each positive catch
    needs_counts: bool = False


FAMILIES = {
    "lognormal": Family(_delta(_of_logarithm), takes_zeros=False, takes_logarithm=True),
    "delta-lognormal": Family(_delta(_of_logarithm), takes_logarithm=True),
    "delta-gamma": Family(_delta(_of_gamma)),
    "tweedie": Family(
        _with_shape("power", 1.5, lambda power: families.Tweedie(var_power=power), _tweedie_power)
    ),
    "negative-binomial": Family(
        _with_shape("alpha", 1.0, lambda alpha: families.NegativeBinomial(alpha=alpha), _alpha),
        needs_counts=True,
    ),
}


def usual_family(logbook: Logbook) -> tuple[str, str]:
    """Choose the family that suits the values and their zeros. Return its name, and the reason.

    Where there are zeros the fish are patchy. A gamma then follows the mean catch, as the abundance does,
    where a lognormal would follow the median.
    """
    zeros = float(np.mean(logbook.catch == 0))
    if logbook.is_count:
        return "negative-binomial", "the catches are whole numbers, and their header names no weight"
    if zeros:
        return "delta-gamma", f"{percent(zeros) if zeros >= 0.005 else 'some'} of the catches are zero"
    return "lognormal", "no catch is zero"


def require_counts(logbook: Logbook) -> None:
    """Refuse catches that are not whole numbers."""
    if len(rows := logbook.lines[logbook.catch % 1 > 0]):
        raise InputError(
            f"{option('family', 'negative-binomial')} needs counts, and the catch in row {rows[0]} is not a "
            f"whole number. For weights, use {option('family', 'tweedie')}."
        )
