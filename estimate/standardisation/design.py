"""The design matrix X of a linear model, which is never built.

A factor is kept as one code for each record, so X′WX is made of sums over pairs of levels. Time and memory
then grow with the records, and not with the records times the levels. The first level of each factor has no
column, as in R: the intercept stands for it.
"""

from collections.abc import Mapping
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np

from estimate.common.arrays import FloatArray, IntArray
from estimate.data.logbook import Factor

KNOT_QUANTILES = (0.05, 0.275, 0.5, 0.725, 0.95)
FEWEST_KNOTS = 3  # a covariate with fewer distinct ones enters as a straight line
INTERCEPT = "intercept"


class Smooth(NamedTuple):
    """The columns of a numerical term."""

    basis: FloatArray  # with a row for each column of X, and an entry for each record

    def take(self, rows: Any) -> "Smooth":
        return Smooth(self.basis[:, rows])


Term = Factor | Smooth


def natural_spline(values: FloatArray) -> Smooth:
    """Return a basis of cubic splines that are straight beyond their outer knots.

    With knots k₁ < … < kₙ and d(j) = ((x − kⱼ)₊³ − (x − kₙ)₊³)/(kₙ − kⱼ), the columns are x, and
    d(j) − d(n − 1) for each j below n − 1. The values are first scaled to an SD of 1.
    """
    x = (values - values.mean()) / (values.std() or 1.0)
    knots = np.unique(np.quantile(x, KNOT_QUANTILES, method="nearest"))
    if len(knots) < FEWEST_KNOTS:
        return Smooth(x[None])
    beyond_last = np.maximum(x - knots[-1], 0) ** 3
    cubics = [(np.maximum(x - knot, 0) ** 3 - beyond_last) / (knots[-1] - knot) for knot in knots[:-1]]
    return Smooth(np.array([x, *(cubic - cubics[-1] for cubic in cubics[:-1])]))


def _width(term: Term) -> int:
    """Count the columns of a term."""
    return len(term.levels) - 1 if isinstance(term, Factor) else len(term.basis)


def _sums(term: Term, values: FloatArray) -> FloatArray:
    """Return X′v for the columns of one term."""
    if isinstance(term, Factor):
        return np.bincount(term.codes, values, len(term.levels))[1:].astype(float)
    return term.basis @ values


def _cross(first: Term, second: Term, weights: FloatArray) -> FloatArray:
    """Return the block of X′WX that has the first term's rows and the second's columns."""
    if isinstance(first, Smooth):
        return np.array([_sums(second, weights * column) for column in first.basis])
    if isinstance(second, Smooth):
        return _cross(second, first, weights).T
    shape = (len(first.levels), len(second.levels))
    pairs = np.bincount(first.codes * shape[1] + second.codes, weights, shape[0] * shape[1])
    return pairs.reshape(shape)[1:, 1:].astype(float)


class Design:
    """An intercept and some terms, for a number of records."""

    def __init__(self, terms: Mapping[str, Term], records: int) -> None:
        self.records = records
        self.terms: dict[str, Term] = {INTERCEPT: Smooth(np.ones((1, records))), **terms}
        ends = np.cumsum([_width(term) for term in self.terms.values()]).tolist()
        self.columns = {
            name: slice(start, end) for name, start, end in zip(self.terms, [0, *ends], ends, strict=False)
        }
        self.width: int = ends[-1]

    @cached_property
    def labels(self) -> list[tuple[str, str]]:
        """The term of each column, with its level, or with its number in the term's basis."""
        labels = []
        for name, term in self.terms.items():
            if isinstance(term, Factor):
                labels += [(name, level) for level in term.levels[1:]]
            else:
                labels += [
                    (name, str(number + 1) if _width(term) > 1 else "") for number in range(_width(term))
                ]
        return labels

    def rows(self, rows: IntArray) -> "Design":
        """Return the design of some records, with all the same columns."""
        terms: dict[str, Term] = {
            name: Factor(term.codes[rows], term.levels) if isinstance(term, Factor) else term.take(rows)
            for name, term in self.terms.items()
        }
        return Design(terms, len(rows))

    def effect(self, name: str, coefficients: FloatArray) -> FloatArray:
        """Return one term's part of Xβ."""
        term = self.terms[name]
        own = coefficients[self.columns[name]]
        return np.append(0.0, own)[term.codes] if isinstance(term, Factor) else own @ term.basis

    def times(self, coefficients: FloatArray) -> FloatArray:
        """Return Xβ."""
        total = np.zeros(self.records)
        for name in self.terms:
            total += self.effect(name, coefficients)
        return total

    def sums(self, values: FloatArray) -> FloatArray:
        """Return X′v."""
        return np.concatenate([_sums(term, values) for term in self.terms.values()])

    def sums_by(self, groups: Factor, values: FloatArray) -> FloatArray:
        """Return X′v within each group, with a row for each."""
        with_first = Factor(groups.codes + 1, ("", *groups.levels))  # so that every group has a row
        return np.hstack([_cross(with_first, term, values) for term in self.terms.values()])

    def spread(self) -> FloatArray:
        """Return the matrix S for which β′Sβ is the sum of the squared effects, each about its term's mean.

        A factor has an effect for each level, the first too. A smooth counts with the variance of its effect.
        """
        matrix = np.zeros((self.width, self.width))
        for name, term in self.terms.items():
            own = self.columns[name]
            if isinstance(term, Factor):
                matrix[own, own] = np.eye(_width(term)) - 1 / len(term.levels)
            else:
                matrix[own, own] = np.cov(term.basis, bias=True)
        return matrix

    def gram(self, weights: FloatArray) -> FloatArray:
        """Return X′WX."""
        matrix = np.zeros((self.width, self.width))
        for first, second in combinations_with_replacement(self.terms, 2):
            if first == second and isinstance(self.terms[first], Factor):
                block = np.diag(matrix[0, self.columns[first]])  # the intercept's row has each level's sum
            else:
                block = _cross(self.terms[first], self.terms[second], weights)
            matrix[self.columns[first], self.columns[second]] = block
            matrix[self.columns[second], self.columns[first]] = block.T
        return matrix
