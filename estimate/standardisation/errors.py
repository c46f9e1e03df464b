"""The error of an index, allowing for the trips of one vessel being alike.

The regression's own variance takes every trip as independent. The clustered variance is the sum, over the
vessels, of the square of each one's contribution to the index:

    contribution[v] = G·(X′WX)⁻¹·X[v]′·s[v]

G is the gradient of the log index and s the scores. A fit leans towards each vessel and so hides part of its
error. Where vessels are few, that is undone by the CR2 adjustment of Bell & McCaffrey (2002).

With few vessels the clustered variance of one year is itself noisy, and a fit would trust a year whose
vessels agreed by chance. So each year's ratio to the regression's own variance is drawn towards the mean
ratio, and is never below 1.
"""

import numpy as np

from estimate.common.arrays import FloatArray, IntArray
from estimate.data.logbook import MISSING, Factor, Logbook
from estimate.standardisation.families import Model
from estimate.standardisation.glm import Regression
from estimate.standardisation.index import YearlyIndex

FEWEST_VESSELS = 3
MANY_VESSELS = 200  # with more, no one vessel hides enough of its error to matter
PRIOR_VESSELS = 20  # in a year with this many, its own ratio and the mean ratio count equally
FITTED_EXACTLY = 1 - 1e-6  # the leverage of a direction that a vessel alone determines, as its own level


def _leverage_adjusted(part: Regression, rows: IntArray, score: FloatArray) -> FloatArray:
    """Enlarge one vessel's score X′s by 1/√(1 − leverage), in each direction that its records touch."""
    own_information = part.design.rows(rows).gram(part.weights[rows])
    touched = np.intersect1d(np.flatnonzero(own_information.diagonal()), part.free)
    block = np.ix_(touched, touched)
    # With R·R′ = X[v]′W·X[v], the leverages are the eigenvalues of R′·(X′WX)⁻¹·R.
    sizes, axes = np.linalg.eigh(own_information[block])
    spanned = sizes > 1e-10 * sizes.max(initial=0.0)
    root = axes[:, spanned] * np.sqrt(sizes[spanned])
    leverages, directions = np.linalg.eigh(root.T @ part.inverse_information[block] @ root)
    factors = np.where(
        leverages < FITTED_EXACTLY, 1 / np.sqrt(1 - np.minimum(leverages, FITTED_EXACTLY)), 0.0
    )
    residuals = (root / sizes[spanned]).T @ score[touched]
    enlarged = np.zeros(len(score))
    enlarged[touched] = root @ directions @ (factors * (directions.T @ residuals))
    return enlarged


def _contributions(part: Regression, vessels: Factor, gradient: FloatArray) -> FloatArray:
    """Return each vessel's contribution to the log index through one part, with a row for each."""
    scores = part.design.sums_by(vessels, part.scores)
    if len(vessels.levels) <= MANY_VESSELS:
        order = np.argsort(vessels.codes, kind="stable")
        ends = np.cumsum(np.bincount(vessels.codes, minlength=len(vessels.levels)))
        for vessel, rows in enumerate(np.split(order, ends[:-1])):
            scores[vessel] = _leverage_adjusted(part, rows, scores[vessel])
    return scores @ (part.inverse_information @ gradient.T)


def clusters_of(logbook: Logbook) -> Factor | None:
    """Return the vessels, if there are enough to tell how alike their trips are. The unnamed count as one."""
    vessels = logbook.vessels
    if vessels is None or len(vessels.levels) < FEWEST_VESSELS:
        return None
    if (vessels.codes == MISSING).any():
        return Factor(vessels.codes + 1, ("", *vessels.levels))
    return vessels


def vessels_by_year(logbook: Logbook, vessels: Factor) -> FloatArray:
    """Count the vessels of each year."""
    years = logbook.years
    pairs = np.bincount(
        years.codes * len(vessels.levels) + vessels.codes, minlength=len(years.levels) * len(vessels.levels)
    )
    return (pairs.reshape(len(years.levels), -1) > 0).sum(axis=1)


def log_variances(model: Model, index: YearlyIndex, logbook: Logbook) -> FloatArray:
    """Return the variance of the log index in each year."""
    independent = np.zeros(len(index.values))
    for name, part in model.parts.items():
        gradient = index.gradients[name]
        independent += part.dispersion * np.sum(gradient @ part.inverse_information * gradient, axis=1)
    vessels = clusters_of(logbook)
    if vessels is None or not independent.all():
        return independent

    contributions = np.zeros((len(vessels.levels), len(index.values)))
    for name, part in model.parts.items():
        rows = model.rows_of(part)
        contributions += _contributions(
            part, Factor(vessels.codes[rows], vessels.levels), index.gradients[name]
        )
    ratios = np.sum(contributions**2, axis=0) / independent
    evidence = vessels_by_year(logbook, vessels) - 1.0
    mean_ratio = np.average(ratios, weights=evidence) if evidence.any() else 1.0
    own_share = evidence / (evidence + PRIOR_VESSELS - 1)
    return independent * np.maximum(own_share * ratios + (1 - own_share) * mean_ratio, 1.0)
