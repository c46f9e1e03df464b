"""Which coefficients a logbook can determine. The years must all be among them."""

import numpy as np
from scipy.linalg import lapack, solve_triangular

from estimate.common.arrays import FloatArray, IntArray
from estimate.common.errors import InputError
from estimate.common.mentions import option
from estimate.common.words import spans
from estimate.data.logbook import Factor
from estimate.standardisation.design import INTERCEPT, Design

YEAR = "year"  # the name of that term
NEGLIGIBLE = 1e-9  # the share of a column that must be its own, or else it only repeats others
MOST_COLUMNS = 6000  # X′WX is dense, and takes 0.3 GB at this width


def _independent(correlations: FloatArray) -> IntArray:
    """Choose columns that span all the others, by a Cholesky decomposition with pivots."""
    if not len(correlations) or correlations.diagonal().max() <= NEGLIGIBLE:
        return np.zeros(0, dtype=int)
    _, pivots, rank, _ = lapack.dpstrf(correlations, tol=NEGLIGIBLE)
    return np.sort(pivots[:rank] - 1)


def _periods(years: Factor, factor: Factor) -> list[list[int]]:
    """Split the years into groups that share no level of the factor with each other."""
    group_of_year = np.arange(len(years.levels))
    pairs = np.unique(factor.codes * len(years.levels) + years.codes)
    levels, in_year = np.divmod(pairs, len(years.levels))
    for place in np.flatnonzero(levels[1:] == levels[:-1]):
        group_of_year[group_of_year == group_of_year[in_year[place + 1]]] = group_of_year[in_year[place]]
    return [
        [int(years.levels[place]) for place in np.flatnonzero(group_of_year == group)]
        for group in dict.fromkeys(group_of_year.tolist())
    ]


def _confounding(design: Design, years: Factor) -> InputError:
    """Explain why the years cannot be told from the other terms."""
    for name, term in design.terms.items():
        if name != YEAR and isinstance(term, Factor) and len(periods := _periods(years, term)) > 1:
            return InputError(
                f"No '{name}' has catches both in {spans(periods[0])} and in {spans(periods[1])}, so a "
                f"change of the stock between them cannot be told from one of '{name}'. Standardise each "
                f"period as an index of its own, with {option('years')}."
            )
    return InputError(
        "The factors and covariates together fix the year, so their effects cannot be told from the stock's. "
        "Leave out any that has one value in each year."
    )


def free_columns(design: Design) -> IntArray:
    """Return the columns to estimate. One that repeats others is left out, as a gear is beside its vessels.

    The years come last, so that any of them which the other terms explain is found.
    """
    if design.width > MOST_COLUMNS:
        raise InputError(
            f"The factors have {design.width:,} levels in all, and the limit is {MOST_COLUMNS:,}. Keep the "
            "vessels that fished most, or use larger areas."
        )
    gram = design.gram(np.ones(design.records))
    scale = np.sqrt(np.maximum(gram.diagonal(), 1e-300))
    correlations = gram / np.outer(scale, scale)
    intercept = design.columns[INTERCEPT].start
    correlations -= np.outer(correlations[intercept], correlations[intercept])  # so that it is always kept

    every = np.arange(design.width)
    of_years = every[design.columns[YEAR]]
    others = np.setdiff1d(every, [intercept, *of_years])
    others = others[_independent(correlations[np.ix_(others, others)])]
    unexplained = correlations[np.ix_(of_years, of_years)]
    if len(others):
        root = np.linalg.cholesky(correlations[np.ix_(others, others)])
        explained = solve_triangular(root, correlations[np.ix_(others, of_years)], lower=True)
        unexplained = unexplained - explained.T @ explained
    years = design.terms[YEAR]
    if isinstance(years, Factor) and len(_independent(unexplained)) < len(of_years):
        raise _confounding(design, years)
    return np.sort([intercept, *others, *of_years])
