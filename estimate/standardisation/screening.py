"""Leaving out the records that a model cannot use. Each is counted under its first reason."""

from collections.abc import Iterator
from typing import Any, NamedTuple, TypedDict

import numpy as np

from estimate.common.arrays import FloatArray
from estimate.common.errors import InputError
from estimate.common.mentions import option
from estimate.common.words import listed, rounded
from estimate.data.logbook import MISSING, Factor, Logbook

BULK = (0.05, 0.95)  # the quantiles between which values are ordinary
ABSURD_FACTOR = 100  # a catch rate or an effort this many times beyond the ordinary ones is a slip
ABSURD_SPANS = 10  # and so is a covariate that lies this many times their range beyond them
STRAY_GAP = 15  # years; a few records that lie further from all the rest have a mistyped year
STRAY_SHARE = 0.01
MOST_NAMED = 5  # rows or levels, in a reason
LEAST_KEPT = 0.5  # of the records that were asked for


class Exclusion(TypedDict):
    """The records that were left out for one reason."""

    reason: str
    records: int
    rows: list[int]  # the first few of them, as rows of the file


class Fault(NamedTuple):
    """A reason to leave records out, and whether it holds for each record."""

    reason: str
    holds: Any


class Screened(NamedTuple):
    """The records that are used, and an account of the others."""

    logbook: Logbook
    exclusions: list[Exclusion]
    empty_years: list[int]  # that have records, and no positive catch


def _blanks(logbook: Logbook) -> Iterator[Fault]:
    """Find the records that lack a value, or whose value is impossible."""
    yield Fault("no year", np.isnan(logbook.year))
    yield Fault("no catch; enter 0 if nothing was caught", np.isnan(logbook.catch))
    yield Fault("a negative catch", logbook.catch < 0)
    if logbook.effort is not None:
        yield Fault("no effort", np.isnan(logbook.effort))
        yield Fault("an effort of zero or less", logbook.effort <= 0)
    for name, factor in logbook.factors.items():
        yield Fault(f"no '{name}'", factor.codes == MISSING)
    for name, values in logbook.covariates.items():
        yield Fault(f"no '{name}'", np.isnan(values))


def _far_out(what: str, values: FloatArray) -> Iterator[Fault]:
    """Find the positive values that lie a hundredfold beyond the ordinary ones."""
    if (values > 0).any():
        low, high = np.quantile(values[values > 0], BULK)
        yield Fault(
            f"{what} above {rounded(ABSURD_FACTOR * high)}, which is absurd", values > ABSURD_FACTOR * high
        )
        is_tiny = (values > 0) & (values < low / ABSURD_FACTOR)
        yield Fault(f"{what} below {rounded(low / ABSURD_FACTOR)}, which is absurd", is_tiny)


def _absurdities(logbook: Logbook) -> Iterator[Fault]:
    """Find the records with a value so far from the rest that it must be a slip, or a code such as 9999."""
    years, counts = np.unique(logbook.year, return_counts=True)
    periods = np.cumsum(np.diff(years, prepend=years[0]) > STRAY_GAP)
    is_stray = (np.bincount(periods, counts) < STRAY_SHARE * len(logbook))[periods]
    yield Fault("a year far from all the rest", np.isin(logbook.year, years[is_stray]))
    if logbook.effort is not None:
        yield from _far_out("an effort", logbook.effort)
    yield from _far_out("a catch rate", logbook.rate)
    for name, values in logbook.covariates.items():
        low, high = np.quantile(values, BULK)
        reach = ABSURD_SPANS * (high - low) or np.inf
        yield Fault(f"an absurd '{name}'", (values < low - reach) | (values > high + reach))


def _named(factor: Factor, is_meant: Any) -> str:
    """Name the first few of some levels."""
    levels = [factor.levels[place] for place in np.flatnonzero(is_meant)]
    more = [f"{len(levels) - MOST_NAMED:,} more"] if len(levels) > MOST_NAMED else []
    return listed([*levels[:MOST_NAMED], *more])


def _has_no_catch(factor: Factor, logbook: Logbook) -> Any:
    """Say of each level whether none of its records has a positive catch."""
    return np.bincount(factor.codes, logbook.catch > 0) == 0


def _uninformative(logbook: Logbook) -> Iterator[Fault]:
    """Find the records that their own level would fit exactly, so that they say nothing of a year."""
    for name, factor in {"year": logbook.years, **logbook.factors}.items():
        is_empty = _has_no_catch(factor, logbook)
        yield Fault(f"no positive catch for '{name}' {_named(factor, is_empty)}", is_empty[factor.codes])
    for name, factor in logbook.factors.items():
        is_single = np.bincount(factor.codes) == 1
        yield Fault(f"the only record of '{name}' {_named(factor, is_single)}", is_single[factor.codes])


def _without(logbook: Logbook, faults: Iterator[Fault], exclusions: list[Exclusion]) -> Logbook:
    """Leave out the records that have these faults, and add them to the `exclusions`."""
    is_out = np.zeros(len(logbook), dtype=bool)
    for reason, holds in faults:
        if len(rows := logbook.lines[holds & ~is_out]):
            exclusions.append(Exclusion(reason=reason, records=len(rows), rows=rows[:MOST_NAMED].tolist()))
            is_out |= holds
    if is_out.all():
        raise _too_few(logbook, exclusions)
    return logbook.take(~is_out) if is_out.any() else logbook


def _too_few(logbook: Logbook, exclusions: list[Exclusion]) -> InputError:
    """Return the error for a logbook of which too little is left."""
    main = max(exclusions, key=lambda exclusion: exclusion["records"])
    cure = (
        f" Give a measured quantity as {option('covariates')}."
        if main["reason"].startswith("the only")
        else ""
    )
    return InputError(
        f"Too few records of {logbook.name} can be used: {main['records']:,} have {main['reason']}, from row "
        f"{main['rows'][0]}.{cure}"
    )


def _within_years(
    logbook: Logbook, years: tuple[int | None, int | None] | None, exclusions: list[Exclusion]
) -> Logbook:
    """Leave out the records outside the years that the user chose."""
    first, last = years or (None, None)
    is_outside = (logbook.year < (first or -np.inf)) | (logbook.year > (last or np.inf))
    return _without(logbook, iter([Fault(f"a year outside {option('years')}", is_outside)]), exclusions)


def screened(logbook: Logbook, years: tuple[int | None, int | None] | None, takes_zeros: bool) -> Screened:
    """Leave out what cannot be used. `takes_zeros` says whether the family allows a catch of zero."""
    exclusions: list[Exclusion] = []
    logbook = _within_years(logbook, years, exclusions)
    asked_for = len(logbook)
    logbook = _without(logbook, _blanks(logbook), exclusions)
    logbook = _without(logbook, _absurdities(logbook), exclusions)
    every_year = logbook.years
    empty_years = [
        int(every_year.levels[place]) for place in np.flatnonzero(_has_no_catch(every_year, logbook))
    ]
    if not takes_zeros:
        before = len(logbook)
        logbook = _without(
            logbook,
            iter([Fault("a catch of zero, which a lognormal cannot take", logbook.catch == 0)]),
            exclusions,
        )
        asked_for -= before - len(logbook)
    # Leaving out one level's records can leave another level with a single one.
    while len(kept := _without(logbook, _uninformative(logbook), exclusions)) < len(logbook):
        logbook = kept
    if len(logbook) < LEAST_KEPT * asked_for:
        raise _too_few(logbook, exclusions[1:] if years and len(exclusions) > 1 else exclusions)
    return Screened(logbook, exclusions, empty_years)
