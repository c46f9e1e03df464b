"""The reasons to distrust a standardised index."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from estimate.common.caution import Caution
from estimate.common.mentions import option
from estimate.common.words import counted, listed, percent, rounded, spans
from estimate.data.logbook import Factor, Logbook
from estimate.standardisation.errors import FEWEST_VESSELS, clusters_of
from estimate.standardisation.families import Model
from estimate.standardisation.index import year_effects
from estimate.standardisation.screening import (
    ABSURD_CATCH,
    ABSURD_VALUE,
    MISSING_VALUE,
    MOST_NAMED,
    UNINFORMATIVE,
    ZERO_CATCH,
    Screened,
    has_no_catch,
)

FEWEST_RECORDS = 10  # positive catches in a year
LARGE_SHIFT = 0.25  # of the trend, by the family alone
MANY_EXCLUDED = 0.05  # as a share of the records
DOMINANT = 0.3  # the share of a year's index that one record may make
# Two periods are weakly linked if the log of their ratio has a larger SE than this, and the factors have
# multiplied its variance by more than that.
WEAK_LINK_SE = 0.25
WEAK_LINK_INFLATION = 25


def _years_of(logbook: Logbook) -> list[int]:
    return list(map(int, logbook.years.levels))


def on_exclusions(screened: Screened) -> Iterator[Caution]:
    """Warn of the years that have no index, and of many records that are left out."""
    valid = screened.valid
    empty = np.array(_years_of(valid))[has_no_catch(valid.years, valid)].tolist()
    if empty:
        yield Caution(
            "empty-year",
            f"Nothing was caught in {spans(empty)}, so the index has a gap there. A fit reads a gap as no "
            "news: if the stock had collapsed, its advice is too high.",
        )
    if lost := sorted(set(screened.years) - {*empty, *_years_of(screened.logbook)}):
        yield Caution(
            "lost-year",
            f"No record of {spans(lost)} could be used, so the index has no value there. See the table of "
            "records left out.",
        )
    unused = screened.left_out(MISSING_VALUE, ABSURD_VALUE, ABSURD_CATCH, ZERO_CATCH, UNINFORMATIVE)
    share = unused / (unused + len(screened.logbook))
    if share > MANY_EXCLUDED:
        cure = "Check that they do not differ from the rest."
        if screened.left_out(ZERO_CATCH) > unused / 2:
            cure = f"To count the zeros, use {option('family', 'delta-lognormal')}."
        yield Caution(
            "many-excluded", f"{counted(unused, 'record')} ({percent(share)}) could not be used. {cure}"
        )


def _is_factor(labels: Factor, logbook: Logbook) -> bool:
    return any(np.array_equal(factor.codes, labels.codes) for factor in logbook.factors.values())


def on_terms(logbook: Logbook) -> Iterator[Caution]:
    """Warn of a model that does not allow for the fleet."""
    vessels = logbook.vessels
    if not (logbook.factors or logbook.covariates):
        yield Caution(
            "no-factors",
            f"No {option('factors')} is given, so the index allows for no change in the fleet. Name the "
            "vessel and the area.",
        )
    elif vessels and len(vessels.levels) > 1 and not _is_factor(vessels, logbook):
        yield Caution(
            "vessel-unused",
            "The vessel is not a factor, so better vessels look like more fish. Name it with "
            f"{option('factors')}, beside the others.",
        )
    if clusters_of(logbook) is None:
        yield Caution(
            "no-vessels",
            f"The CVs take every trip as independent, for want of {FEWEST_VESSELS} known vessels, and may be "
            f"far too small. Name their column with {option('vessel')}.",
        )


def on_family(year_alone: pd.Series, index: pd.DataFrame) -> Iterator[Caution]:
    """Warn if the index of a model with the year alone has another trend than the nominal one."""
    slope = np.polyfit(index["year"], np.log(year_alone / index["nominal"]), 1)[0]
    shift = float(np.expm1(abs(slope) * np.ptp(index["year"])))
    if shift > LARGE_SHIFT:
        yield Caution(
            "family-matters",
            f"The family alone moves the trend by {percent(shift)} from the nominal one, before any factor "
            f"is added. Try another {option('family')}, and see whether a few large catches or efforts "
            "decide it.",
        )


def on_records(model: Model, logbook: Logbook) -> Iterator[Caution]:
    """Warn of the years that rest on few records, or largely on one."""
    years = np.array(_years_of(logbook))
    of_record = logbook.years.codes
    is_thin = np.bincount(of_record, logbook.catch > 0) < FEWEST_RECORDS
    if is_thin.any():
        yield Caution(
            "few-records",
            f"Fewer than {FEWEST_RECORDS} records have a catch in {spans(years[is_thin].tolist())}. Do not "
            "lean on the index there.",
        )
    of_record = of_record[model.amount_rows]
    shares = model.amount.scores / np.bincount(of_record, model.amount.weights)[of_record]
    dominant = np.flatnonzero((shares > DOMINANT) & ~is_thin[of_record])
    if len(dominant):
        rows = logbook.lines[model.amount_rows][dominant[:MOST_NAMED]]
        yield Caution(
            "dominant-record",
            f"One record makes over {percent(DOMINANT)} of the index in "
            f"{spans(np.unique(years[of_record[dominant]]).tolist())}. Check row {listed(map(str, rows))}, "
            f"and compare {option('family', 'delta-lognormal')}.",
        )


def on_overlap(model: Model, logbook: Logbook) -> Iterator[Caution]:
    """Warn if the later years can hardly be compared with the earlier ones, as when few trips link them."""
    part = model.amount
    years = _years_of(logbook)
    count = len(years)
    earlier = np.arange(1, count)[:, None]  # the number of years before each break
    contrasts = np.where(np.arange(count) < earlier, -1 / earlier, 1 / (count - earlier))
    gradients = contrasts @ year_effects(part)[1]
    variances = np.sum(gradients @ part.inverse_information * gradients, axis=1)
    with_year_alone = contrasts**2 @ (1 / np.bincount(logbook.years.codes[model.amount_rows], part.weights))
    weakest = int(np.argmax(variances / with_year_alone))
    se = np.sqrt(part.dispersion * variances[weakest])
    if se > WEAK_LINK_SE and variances[weakest] > WEAK_LINK_INFLATION * with_year_alone[weakest]:
        yield Caution(
            "weak-link",
            f"Few records link the years from {years[weakest + 1]} to those before, so the step between them "
            f"may be wrong by a factor of {rounded(np.exp(2 * se), 2)}. Standardise each period as an index "
            f"of its own, with {option('years')}.",
        )
