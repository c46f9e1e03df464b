"""Columns that say how precise a series is: CVs, standard errors and the ends of an interval."""

import re
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from estimate.arrays import FloatArray
from estimate.readers import headers
from estimate.readers.headers import role, split_unit, tokens
from estimate.readers.roles.assembly import Yearly
from estimate.readers.tables.table import Table

TYPICAL_CV = 0.2
_CV = {"cv", "cvs", "variation", "variacion", "variacao", "variasi", "rse"}


def subject(header: str) -> set[str]:
    """The words of an error's header that name its series."""
    return set(tokens(header)) - headers.ERROR - {"log", "ln", "std", "dev", "standard", "of"}


def owner_of(table: Table, error: int, series: Sequence[int]) -> int | None:
    """The series that a column of errors names, or else its neighbour; None if it names another."""
    words = subject(table.headers[error])
    kind = role(" ".join(sorted(words)))

    def likeness(column: int) -> tuple[float, bool]:
        own = set(tokens(split_unit(table.headers[column])[0]))
        return len(words & own) / len(words | own | {""}), kind is not None and kind == role(" ".join(own))

    best = max(map(likeness, series), default=None)
    tied = [column for column in series if likeness(column) == best]
    owner = max((column for column in tied if column < error), default=next(iter(tied), None))
    return None if best is None or (words and not any(best) and owner != error - 1) else owner


def log_se(table: Table, column: int, series: Yearly, notes: list[str]) -> FloatArray:
    """A column of CVs or standard errors, as standard errors of the logarithm."""
    header, errors = table.headers[column], table.numbers(column, percent=True)
    errors = np.where(errors >= 0, errors, np.nan)
    both = (errors > 0) & (series.values > 0)
    if not both.any():
        return errors
    words, typical = set(tokens(header)), float(np.median(errors[both]))
    relative = errors / np.where(series.values > 0, series.values, np.nan)
    marked = "%" in header or any(cell.endswith("%") for cell in table.columns[column].texts)
    if words & _CV and not {"log", "se"} <= words:
        percent = (marked and typical > 1) or typical > 3
        cv, how = (errors / 100, "a CV in percent") if percent else (errors, "a CV")
    elif words & {"log", "ln"} or abs(np.log(typical / TYPICAL_CV)) <= abs(
        np.log(np.median(relative[both]) / TYPICAL_CV)
    ):
        notes.append(f"'{header}' is read as the standard error of ln '{series.name}'.")
        return errors
    else:
        cv, how = relative, "a standard error in the units"
    notes.append(f"'{header}' is read as {how} of '{series.name}'.")
    return np.sqrt(np.log1p(cv**2))


def _level(low: str, high: str) -> float | None:
    """The percentage that the headers state: as percentiles (5 and 95, q025 and q975), or as itself."""
    lower, upper = ({*re.findall(r"\d+(?:\.\d+)?", header)} for header in (low, high))
    shares = [float(f"{text[:2]}.{text[2:]}" if text.isdecimal() else text) for text in upper - lower]
    stated = [2 * share - 100 for share in shares] or [float(text) for text in upper]
    return next((level for level in stated if 50 <= level < 100), None)


def se_from_bounds(table: Table, ends: tuple[int, int], series: Yearly, notes: list[str]) -> FloatArray:
    low, high = (table.numbers(column) for column in ends)
    level = _level(*(table.headers[column] for column in ends))
    reach = float(ndtri(0.5 + (level or 95) / 200))
    notes.append(
        f"{table.quoted(ends)} bound '{series.name}', and give its standard error as "
        + (f"a {level:g}% interval." if level else "an interval whose level is assumed to be 95%.")
    )
    with np.errstate(all="ignore"):
        cv = (high - series.values) / reach / series.values  # where the interval reaches zero
        se = np.where(low > 0, np.log(high / low) / (2 * reach), np.sqrt(np.log1p(cv**2)))
    return np.where(high > low, se, np.nan)
