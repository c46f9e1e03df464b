"""The dates of trips, which give their years and their months."""

import datetime
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from estimate.common.arrays import FloatArray
from estimate.common.errors import InputError
from estimate.common.mentions import option
from estimate.readers.cells.column import Column
from estimate.readers.cells.values import is_date, is_missing, text_of
from estimate.readers.headers import role
from estimate.readers.tables.table import Table

_SERIAL = "serial"  # a spreadsheet's count of days
_SERIAL_ORIGIN = "1899-12-30"
# The forms that a logbook's dates may have beyond those of any table, with their formats for strptime.
_FORMS = {
    re.compile(r"[12]\d{3}[01]\d[0-3]\d"): "%Y%m%d",
    re.compile(r"[12]\d{3}-(0[1-9]|1[0-2])"): "%Y-%m",
    re.compile(r"\d\d?-[A-Za-z]{3}-\d\d"): "%d-%b-%y",
    re.compile(r"[2-5]\d{4}(\.\d+)?"): _SERIAL,
}


def _are_seasons(texts: list[str]) -> bool:
    """Say whether each text could be a season, as 2005-06 could."""
    return all(text[4:] == f"-{(int(text[:4]) + 1) % 100:02}" for text in texts)


def _as_dates(cells: Column) -> Column:
    """Rewrite a column that is in one of the further forms as dates. Return any other as it is."""
    sample = list(map(text_of, cells.sample))
    form = next((form for pattern, form in _FORMS.items() if all(map(pattern.fullmatch, sample))), None)
    if not (sample and form):
        return cells
    texts = [text_of(cell) for cell in cells.distinct if not is_missing(cell)]
    if form == _SERIAL:
        days = pd.to_numeric(pd.Series(texts), errors="coerce")
        dates = pd.to_datetime(days, unit="D", origin=_SERIAL_ORIGIN, errors="coerce")
    else:
        dates = pd.to_datetime(pd.Series(texts), format=form, errors="coerce")
    if dates.isna().any() or (form == "%Y-%m" and _are_seasons(texts)):
        return cells
    if "%y" in form:  # two digits stand for the latest such year that has begun
        dates = dates.mask(dates.dt.year > datetime.date.today().year, dates - pd.DateOffset(years=100))
    written = dict(zip(texts, dates.dt.strftime("%Y-%m-%d"), strict=True))
    return Column(cells.each(lambda cell: written.get(text_of(cell), ""), object))


def with_plain_dates(table: Table, year: str | None) -> Table:
    """Rewrite the dates of the column that is named for the year, and of each that is headed as a date."""
    named = table.find(year) if year else None
    columns = [
        _as_dates(cells) if place == named or role(header) == "year" else cells
        for place, (header, cells) in enumerate(zip(table.headers, table.columns, strict=True))
    ]
    return replace(table, columns=columns)


def date_column(table: Table, year: int, term: str) -> int:
    """Find the dates from which a term is taken: those of the year's column, or else the only others."""
    dated = [
        place
        for place, cells in enumerate(table.columns)
        if (place == year or role(table.headers[place]) in ("year", None)) and any(map(is_date, cells.sample))
    ]
    if year in dated:
        return year
    if len(dated) > 1:
        raise InputError(
            f"{table.source} has several columns of dates: {table.quoted(dated)}. Name the one that gives "
            f"the year and the {term} with {option('year')}."
        )
    if not dated:
        raise InputError(
            f"{table.source} has no column '{term}', and no dates to take it from. The columns are "
            f"{table.listing}."
        )
    return dated[0]


def months(table: Table, column: int) -> FloatArray:
    """Work out each record's month, from 1 to 12, from a column of dates."""
    codes, moments = pd.factorize(table.moments(column))
    if not len(moments):
        raise InputError(
            f"{table.source}: the day cannot be told from the month in {table.quoted([column])}. Write the "
            "dates as 2020-03-31, or add a column 'month'."
        )
    first_days = (np.floor(moments).astype(int) - 1970).astype("datetime64[Y]")
    lengths = ((first_days + 1).astype("datetime64[D]") - first_days.astype("datetime64[D]")).astype(int)
    days = first_days.astype("datetime64[D]") + np.round(moments % 1 * lengths).astype(int)
    return np.append(days.astype("datetime64[M]").astype(int) % 12 + 1.0, np.nan)[codes]
