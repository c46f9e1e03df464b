"""Leaving out the records that a model cannot use. Each is counted under its first reason."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypedDict

import numpy as np

from estimate.common.arrays import FloatArray
from estimate.common.errors import InputError
from estimate.common.mentions import option
from estimate.common.words import listed, rounded
from estimate.data.logbook import MISSING, Factor, Logbook
from estimate.standardisation.families import Family

BULK = (0.05, 0.95)  # the quantiles between which values are ordinary
ABSURD_FACTOR = 100  # a catch rate or an effort this many times beyond the ordinary ones is a slip
ABSURD_SPANS = 10  # and so is a covariate that lies this many times their range beyond them
NINES = 10.0 ** np.arange(2, 10) - 1  # 99, 999 and so on, which often stand for a missing value
STRAY_GAP = 5  # years; a few records that lie further from all the rest have a mistyped year
STRAY_SHARE = 0.01
MOST_NAMED = 5  # rows or levels, in a reason
LEAST_KEPT = 0.5  # of the records that were asked for

# The codes of the exclusions.
OUTSIDE_YEARS = "outside-years"
MISSING_VALUE = "missing"
ABSURD_VALUE = "absurd"
ABSURD_CATCH = "absurd-catch"
ZERO_CATCH = "zero-catch"
UNINFORMATIVE = "uninformative"
_CURES = {
    MISSING_VALUE: " A cell such as NA counts as empty.",
    UNINFORMATIVE: f" Give a measured quantity as {option('covariates')}.",
}


class Exclusion(TypedDict):
    """The records that were left out for one reason."""

    code: str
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
    valid: Logbook  # all those with sound values, whether or not the model can use them
    exclusions: Sequence[Exclusion]
    years: Sequence[int]  # all those that the user asked for, and that have a record

    def left_out(self, *codes: str) -> int:
        """Count the records that were left out under these codes."""
        return sum(exclusion["records"] for exclusion in self.exclusions if exclusion["code"] in codes)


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


def _codes_for_missing(what: str, values: FloatArray) -> Iterator[Fault]:
    """Find the values such as 9999 and −999 that lie beyond all others."""
    for end in (values.max(), values.min()):
        others = values[values != end] if abs(end) in NINES else ()
        if len(others) and abs(end) > np.abs(others).max():
            yield Fault(f"{what} of {end:.0f}, which looks like a code for a missing value", values == end)


def _far_above(what: str, values: FloatArray) -> Iterator[Fault]:
    """Find the values that lie a hundredfold above the ordinary positive ones."""
    if (values > 0).any():
        limit = ABSURD_FACTOR * np.quantile(values[values > 0], BULK[1])
        yield Fault(f"{what} above {rounded(limit)}, which is absurd", values > limit)


def _far_below(what: str, values: FloatArray) -> Iterator[Fault]:
    """Find the positive values that lie a hundredfold below the ordinary ones."""
    if (values > 0).any():
        limit = np.quantile(values[values > 0], BULK[0]) / ABSURD_FACTOR
        yield Fault(f"{what} below {rounded(limit)}, which is absurd", (values > 0) & (values < limit))


def _absurd_catches(logbook: Logbook) -> Iterator[Fault]:
    """Find the records whose catch or year is a slip or a code, which would spoil a yearly sum too."""
    years, counts = np.unique(logbook.year, return_counts=True)
    periods = np.cumsum(np.diff(years, prepend=years[0]) > STRAY_GAP)
    is_stray = (np.bincount(periods, counts) < STRAY_SHARE * len(logbook))[periods]
    yield Fault("a year far from all the rest", np.isin(logbook.year, years[is_stray]))
    yield from _codes_for_missing("a catch", logbook.catch)
    yield from _far_above("a catch rate", logbook.rate)


def _absurdities(logbook: Logbook) -> Iterator[Fault]:
    """Find the records whose effort or covariate is so far from the rest that it must be a slip or a code."""
    if logbook.effort is not None:
        yield from _codes_for_missing("an effort", logbook.effort)
        yield from _far_above("an effort", logbook.effort)
        yield from _far_below("an effort", logbook.effort)
    for name, values in logbook.covariates.items():
        yield from _codes_for_missing(f"a '{name}'", values)
        low, high = np.quantile(values, BULK)
        reach = ABSURD_SPANS * (high - low) or np.inf
        yield Fault(f"an absurd '{name}'", (values < low - reach) | (values > high + reach))


def _named(factor: Factor, is_meant: Any) -> str:
    """Name the first few of some levels."""
    levels = [factor.levels[place] for place in np.flatnonzero(is_meant)]
    more = [f"{len(levels) - MOST_NAMED:,} more"] if len(levels) > MOST_NAMED else []
    return listed([*levels[:MOST_NAMED], *more])


def has_no_catch(factor: Factor, logbook: Logbook) -> Any:
    """Say of each level whether none of its records has a positive catch."""
    return np.bincount(factor.codes, logbook.catch > 0) == 0


def _uninformative(logbook: Logbook) -> Iterator[Fault]:
    """Find the records that their own level would fit exactly, so that they say nothing of the others."""
    factors = {"year": logbook.years, **logbook.factors}
    for name, factor in factors.items():
        is_empty = has_no_catch(factor, logbook)
        yield Fault(f"no positive catch for '{name}' {_named(factor, is_empty)}", is_empty[factor.codes])
    for name, factor in factors.items():
        is_single = np.bincount(factor.codes) == 1
        yield Fault(f"the only record of '{name}' {_named(factor, is_single)}", is_single[factor.codes])


def _too_few(logbook: Logbook, exclusions: Sequence[Exclusion]) -> InputError:
    """Return the error for a logbook of which too little is left."""
    main = max(exclusions, key=lambda exclusion: exclusion["records"])
    return InputError(
        f"Too few records of {logbook.name} can be used: {main['records']:,} have {main['reason']}, from row "
        f"{main['rows'][0]}.{_CURES.get(main['code'], '')}"
    )


def _without(logbook: Logbook, code: str, faults: Iterable[Fault], exclusions: list[Exclusion]) -> Logbook:
    """Leave out the records that have these faults, and add them to the `exclusions` under this code."""
    is_out = np.zeros(len(logbook), dtype=bool)
    for reason, holds in faults:
        if len(rows := logbook.lines[holds & ~is_out]):
            first_rows = rows[:MOST_NAMED].tolist()
            exclusions.append(Exclusion(code=code, reason=reason, records=len(rows), rows=first_rows))
            is_out |= holds
    if is_out.all():
        raise _too_few(logbook, [exclusion for exclusion in exclusions if exclusion["code"] == code])
    return logbook.take(~is_out) if is_out.any() else logbook


def with_sound_values(logbook: Logbook, years: tuple[int | None, int | None] | None) -> Screened:
    """Keep the records of the years that the user chose, less those with a missing or an absurd value."""
    exclusions: list[Exclusion] = []
    first, last = years or (None, None)
    is_outside = (logbook.year < (first or -np.inf)) | (logbook.year > (last or np.inf))
    outside = Fault(f"a year outside {option('years')}", is_outside)
    logbook = _without(logbook, OUTSIDE_YEARS, [outside], exclusions)
    every_year = np.unique(logbook.year[np.isfinite(logbook.year)]).astype(int).tolist()
    logbook = _without(logbook, MISSING_VALUE, _blanks(logbook), exclusions)
    logbook = _without(logbook, ABSURD_VALUE, _absurdities(logbook), exclusions)
    logbook = _without(logbook, ABSURD_CATCH, _absurd_catches(logbook), exclusions)
    return Screened(logbook, logbook, exclusions, every_year)


def usable_by(family: Family, sound: Screened) -> Screened:
    """Leave out the records that a family cannot take, and those that say nothing of the index."""
    logbook = sound.logbook
    exclusions = list(sound.exclusions)
    if family.takes_logarithm:  # a tiny catch does the others no harm
        logbook = _without(logbook, ABSURD_VALUE, _far_below("a catch rate", logbook.rate), exclusions)
    if not family.takes_zeros:
        zeros = Fault("a catch of zero, which a lognormal cannot take", logbook.catch == 0)
        logbook = _without(logbook, ZERO_CATCH, [zeros], exclusions)
    # Leaving out one level's records can leave another level with a single one.
    while len(kept := _without(logbook, UNINFORMATIVE, _uninformative(logbook), exclusions)) < len(logbook):
        logbook = kept
    unasked = [exclusion for exclusion in exclusions if exclusion["code"] not in (OUTSIDE_YEARS, ZERO_CATCH)]
    if len(logbook) < LEAST_KEPT * (len(logbook) + sum(exclusion["records"] for exclusion in unasked)):
        raise _too_few(logbook, unasked)
    return sound._replace(logbook=logbook, exclusions=exclusions)
