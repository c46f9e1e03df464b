"""Reading a table's series as the roles of its columns say."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from estimate.common.arrays import FloatArray
from estimate.common.errors import InputError
from estimate.common.mentions import option
from estimate.readers.cells.values import is_number
from estimate.readers.headers import split_unit
from estimate.readers.roles.assembly import Yearly
from estimate.readers.roles.columns import Columns
from estimate.readers.roles.precision import log_se, se_from_bounds
from estimate.readers.roles.times import label_columns
from estimate.readers.statements import ERROR_SCALES, SAMPLED_CATCH
from estimate.readers.tables.table import Table

SENTINELS = (-99.0, -99.9, -999.0, -999.9, -9999.0, -99999.0)


@dataclass
class TableSeries:
    """The series that one table holds."""

    table: Table
    catch: list[Yearly] = field(default_factory=list)
    efforts: list[Yearly] = field(default_factory=list)
    sampled_catch: Yearly | None = None  # what its effort caught, where that is not the stock's catch
    indices: list[Yearly] = field(default_factory=list)
    covariates: list[Yearly] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def column_series(table: Table, column: int, times: FloatArray) -> Yearly:
    """A column's values at these times, with the name and the unit that its header gives."""
    name, unit = split_unit(table.headers[column])
    if sum(split_unit(header)[0] == name for header in table.headers) > 1:
        name = table.headers[column]
    return Yearly(name, times, table.numbers(column), partial(table.where, column=column), unit)


def _cure_for_repeats(table: Table, year: int) -> str:
    """What to do about a year that comes twice in this table."""
    cure = (
        f"Correct it; or make an index of trips with {option('factors')}, in assess or standardise; or add "
        f"up monthly or trip records with {option('sum_records', True)}"
    )
    labels = label_columns(table, year) or label_columns(table, year, numeric=True)
    if not labels:
        return f"{cure}."
    name = table.headers[labels[0]] or str(labels[0] + 1)
    first = next(iter(table.groups(labels[0])))
    return (
        f"{cure}; or, if they are separate stocks, choose one: {option('stock_column', name)} "
        f"{option('stock', first)}; or, if they are separate fleets or surveys, give "
        f"{option('roles', {name: 'series'})}."
    )


def _at_own_times(table: Table, clock: int, series: Yearly, notes: list[str]) -> Yearly:
    """The series at the times in another column. A row with no time takes the usual time of its year."""
    times = table.moments(clock)
    if not np.isfinite(times).any():
        notes.append(
            f"{table.quoted([clock])} has dates that read two ways; see {option('timing')} for "
            f"'{series.name}'."
        )
        return series
    if np.nanmax(times) <= 1 < np.nanmin(series.times):
        raise InputError(
            f"{table.source}: {table.quoted([clock])} holds shares of a year, and no dates or decimal years. "
            "Give it the role timing."
        )
    notes.append(f"{table.quoted([clock])} holds the times of '{series.name}'.")
    usual = np.floor(series.times) + np.nanmean(times % 1)
    return replace(series, times=np.where(np.isnan(times), usual, times))


def _described(table: Table, columns: Columns, column: int, series: Yearly, notes: list[str]) -> Yearly:
    """The series with what other columns say of its errors, times and weights."""
    if (errors := columns.describing(column, *ERROR_SCALES)) is not None:
        series = replace(series, se=log_se(table, errors, columns.roles[errors].kind, series, notes))
    lower = columns.describing(column, "lower")
    upper = columns.describing(column, "upper")
    if lower is not None and upper is not None:
        series = replace(series, se=se_from_bounds(table, (lower, upper), series, notes))
    if (weights := columns.describing(column, "weight")) is not None:
        series = replace(series, weight=table.weights(weights))
    if (timing := columns.describing(column, "timing")) is not None and len(shares := table.shares(timing)):
        series = replace(series, timing=round(float(shares.mean()), 12))
    if (clock := columns.describing(column, "time")) is not None:
        series = _at_own_times(table, clock, series, notes)
    return series


def _covariate(table: Table, column: int, times: FloatArray) -> Yearly:
    series = column_series(table, column, times)
    missing = np.isin(series.values, SENTINELS) | np.isnan(times)
    return replace(series, values=np.where(missing, np.nan, series.values))


def _covariates(table: Table, columns: Columns, times: FloatArray, stress: str | None) -> list[Yearly]:
    """The stress, and every spare column of numbers, since any of them may later be named as a stress."""
    stresses = [column for column, role in columns.roles.items() if role.stress]
    covariates = [replace(_covariate(table, column, times), name=str(stress)) for column in stresses]
    for column in columns.spare:
        if table.is_numeric(column) and not table.is_counter(column):
            with suppress(InputError):
                covariates.append(_covariate(table, column, times))
    return covariates


def _without_bare_total(table: Table, columns: Columns) -> Table:
    """Leave out a last row that has no year and holds the sum of the catches."""
    years = columns.of_kind("year")
    catches = columns.of_kind("catch")
    if catches and len(years) == 1 and len(table.lines) > 2 and table.columns[years[0]][-1] == "":
        catch = table.numbers(catches[0])
        if np.isclose(np.nansum(catch[:-1]), catch[-1], rtol=1e-3):
            return table.take(slice(-1)).noted(f"Skipped as a total: row {table.lines[-1]}.")
    return table


def _notes_on_roles(table: Table, columns: Columns) -> list[str]:
    years = columns.of_kind("year")
    notes = []
    if catch := columns.of_kind("catch"):
        notes.append(f"The year is {table.quoted(years)} and the catch is {table.quoted(catch)}.")
    if not all(map(is_number, table.columns[years[0]].sample)):
        notes.append("A season is counted under its first year, and a date under its year.")
    is_partial = bool(columns.of_kind(SAMPLED_CATCH)) or columns.fleet_catch is not None
    if (effort := columns.of_kind("effort")) and not is_partial:
        notes.append(f"The effort is {table.quoted(effort)}.")
    if indices := columns.of_kind("index"):
        notes.append(f"Indices of abundance: {table.quoted(indices)}.")
    if columns.spare:
        notes.append(
            f"Not used unless named with {option('index')} or {option('stress')}: "
            f"{table.quoted(columns.spare)}."
        )
    return notes


def read_series(table: Table, columns: Columns, stress: str | None) -> TableSeries:
    """Every series of the table. `stress` is the name that the user gave the stress."""
    table = _without_bare_total(table, columns)
    notes = [*table.notes, *columns.notes, *columns.guesses]
    times = {column: table.times(column) for column in columns.of_kind("year")}

    def read(kind: str) -> list[Yearly]:
        every = []
        for column in columns.of_kind(kind):
            year = columns.year_of[column]
            series = replace(
                column_series(table, column, times[year]), cure=partial(_cure_for_repeats, table, year)
            )
            every.append(_described(table, columns, column, series, notes))
        return every

    catch = read("catch")
    sampled_catch = next(iter(read(SAMPLED_CATCH)), None)
    if columns.fleet_catch is not None:
        sampled_catch = catch[columns.of_kind("catch").index(columns.fleet_catch)]
    return TableSeries(
        table,
        catch=catch,
        indices=read("index"),
        efforts=read("effort"),
        sampled_catch=sampled_catch,
        covariates=_covariates(table, columns, next(iter(times.values())), stress),
        notes=[*notes, *_notes_on_roles(table, columns)],
    )
