"""A stock from a table with a row per year, or from JABBA's three tables."""

import re
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from estimate.arrays import FloatArray
from estimate.data.assembly import Yearly, assemble
from estimate.data.cells import is_number
from estimate.data.columns import Columns, assign, year_columns
from estimate.data.headers import split_unit, tokens
from estimate.data.reading import Reading
from estimate.data.stock import Stock
from estimate.data.table import Table
from estimate.errors import InputError

SENTINELS = (-99.0, -99.9, -999.0, -999.9, -9999.0, -99999.0)
TYPICAL_CV = 0.2


def _series(table: Table, column: int, times: FloatArray) -> Yearly:
    name, unit = split_unit(table.headers[column])
    if sum(split_unit(header)[0] == name for header in table.headers) > 1:
        name = table.headers[column]
    return Yearly(name, times, table.numbers(column), partial(table.where, column=column), unit)


def _log_se(table: Table, column: int, series: Yearly, notes: list[str]) -> FloatArray:
    """A column of CVs or standard errors, as standard errors of the logarithm."""
    header, errors = table.headers[column], table.numbers(column, percent=True)
    errors = np.where(errors >= 0, errors, np.nan)
    both = (errors > 0) & (series.values > 0)
    if not both.any():
        return errors
    words, typical = set(tokens(header)), float(np.median(errors[both]))
    relative = errors / np.where(series.values > 0, series.values, np.nan)
    marked = "%" in header or any(str(cell).endswith("%") for cell in table.columns[column])
    if words & {"cv", "cvs", "variation", "variacion", "variacao", "variasi", "rse"}:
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


def _total_catch(fleets: list[Yearly], notes: list[str]) -> Yearly:
    if len(fleets) == 1:
        return fleets[0]
    if len({fleet.unit for fleet in fleets} - {""}) > 1:
        units = ", ".join(f"'{fleet.name}' in {fleet.unit}" for fleet in fleets)
        notes.append(
            f"The fleets' headers differ ({units}). They are added as they stand: check their units."
        )
    if any(not np.array_equal(fleet.times, fleets[0].times, equal_nan=True) for fleet in fleets):
        raise InputError(
            "The catch columns have different year columns. Put them on one, and name it with --year."
        )
    values = np.array([np.where(fleet.values >= 0, fleet.values, np.nan) for fleet in fleets])
    empty = np.isnan(values)
    notes.append("The catch is the sum of " + ", ".join(f"'{fleet.name}'" for fleet in fleets) + ".")
    if (empty.any(axis=0) & ~empty.all(axis=0)).any():
        notes.append("A fleet with no entry counts as 0 in a year for which another has one.")
    total = np.where(empty.all(axis=0), np.nan, np.nansum(values, axis=0))
    return replace(fleets[0], name="catch", values=total, se=None)


def _by_year(series: Yearly, values: FloatArray, mean: bool = False) -> Yearly:
    if np.isnan(series.times).any():
        series.check()
    years, first, group = np.unique(np.floor(series.times), return_index=True, return_inverse=True)
    counts = np.bincount(group, ~np.isnan(values))
    totals = np.where(counts > 0, np.bincount(group, np.nan_to_num(values)), np.nan)
    yearly = totals / np.maximum(counts, 1) if mean else totals
    return Yearly(series.name, years, yearly, lambda row: series.where(first[row]), series.unit)


def _sum_records(
    catch: Yearly, effort: Yearly | None, indices: list[Yearly], notes: list[str]
) -> tuple[Yearly, Yearly | None, list[Yearly]]:
    if len(blank := np.flatnonzero(~(catch.values >= 0))):
        raise InputError(f"{catch.where(blank[0])}: this record has no catch. Enter 0, or delete the record.")
    total = _by_year(catch, catch.values)
    notes.append(f"{len(catch.values)} records are summed to {len(total.values)} years.")
    if effort is not None:
        logged = effort.values > 0
        summed = _by_year(effort, np.where(logged, effort.values, np.nan))
        covered = _by_year(catch, np.where(logged, catch.values, 0.0)).values
        raised = np.divide(total.values, covered, out=np.ones(len(covered)), where=covered > 0)
        if (raised > 1).any():
            notes.append("Records with no effort are given the catch rate of the others in their year.")
        effort = replace(summed, values=summed.values * raised)
    if indices:
        notes.append(
            "An index is the mean of its records in each year, and their standard errors are dropped."
        )
    return total, effort, [_by_year(i, np.where(i.values >= 0, i.values, np.nan), mean=True) for i in indices]


def _read(table: Table, columns: Columns, notes: list[str]) -> dict[int, Yearly]:
    times = {column: table.times(column) for column in columns.times}
    wanted = [*columns.catch, *columns.indices, *([] if columns.effort is None else [columns.effort])]
    found = {column: _series(table, column, times[columns.time_of(column, table)]) for column in wanted}
    for column, error in columns.errors.items():
        found[column] = replace(found[column], se=_log_se(table, error, found[column], notes))
    notes.append(f"The year is {table.quoted(columns.times)} and the catch is {table.quoted(columns.catch)}.")
    if any(cell != "" and not is_number(cell) for cell in table.columns[columns.times[0]]):
        notes.append("A season is counted under its first year, and a date under its year.")
    if columns.effort is not None:
        notes.append(f"The effort is {table.quoted([columns.effort])}.")
    if columns.indices:
        notes.append(f"Indices of abundance: {table.quoted(columns.indices)}.")
    return found


def _covariates(table: Table, columns: Columns, reading: Reading, notes: list[str]) -> list[Yearly]:
    """Every other numeric column, since any of them may later be named as a stress."""
    times, found = table.times(columns.times[0]), []
    stress = table.find(reading.stress) if reading.stress not in (None, "catch") and reading.stress else None
    for column in columns.others:
        with suppress(*([] if column == stress else [InputError])):
            series = _series(table, column, times)
            values = np.where(np.isin(series.values, SENTINELS) | np.isnan(times), np.nan, series.values)
            if column == stress or not table.is_counter(column):
                name = reading.stress if column == stress and reading.stress else series.name
                found.append(replace(series, name=name, values=values))
    if unused := [column for column in columns.others if column != stress]:
        notes.append(f"Not used unless named with --index or --stress: {table.quoted(unused)}.")
    return found


def _drop_bare_total(table: Table, columns: Columns) -> Table:
    """Leave out a last row that has no year and holds the sum of the catches."""
    if len(columns.times) == 1 and len(table.lines) > 2 and table.columns[columns.times[0]][-1] == "":
        catch = table.numbers(columns.catch[0])
        if np.isclose(np.nansum(catch[:-1]), catch[-1], rtol=1e-3):
            return table.take(range(len(catch) - 1)).noted(f"Skipped as a total: row {table.lines[-1]}.")
    return table


def stock_from_table(table: Table, reading: Reading) -> Stock:
    columns = assign(table, reading)
    table = _drop_bare_total(table, columns)
    notes = [*table.notes, *columns.notes]
    series = _read(table, columns, notes)
    catch = _total_catch([series[column] for column in columns.catch], notes)
    effort = None if columns.effort is None else series[columns.effort]
    indices = [series[column] for column in columns.indices]
    covariates = _covariates(table, columns, reading, notes)
    if reading.sum_records:
        catch, effort, indices = _sum_records(catch, effort, indices, notes)
        covariates = [_by_year(other, other.values, mean=True) for other in covariates]
    return replace(
        assemble(table.source, catch, indices, effort, covariates, notes), simulated=table.simulated
    )


def _all_series(table: Table, reading: Reading) -> list[Yearly]:
    years = year_columns(table, reading)
    if not years:
        raise InputError(f"{table.source}: no column holds years. Name it with --year.")
    times = table.times(years[0])
    return [_series(table, c, times) for c, header in enumerate(table.headers) if header and c != years[0]]


def stock_from_tables(catches: Table, cpue: Table, errors: Table | None, reading: Reading) -> Stock:
    """JABBA's tables of catch, indices and log standard errors, joined on the year."""
    notes = [f"Joined on the year: catch from {catches.source}, indices from {cpue.source}."]
    notes += dict.fromkeys(catches.notes + cpue.notes + (errors.notes if errors else ()))
    if not reading.catch and len(only := _all_series(catches, reading)) == 1:
        reading = replace(reading, catch=(only[0].name,))
    columns = assign(catches, replace(reading, index=()), needs_index=False)
    columns.indices, columns.errors = [], {c: e for c, e in columns.errors.items() if c in columns.catch}
    series = _read(catches, columns, notes)
    indices = _all_series(cpue, reading)
    if errors is not None:
        given = _all_series(errors, reading)
        by_name = {error.name: error for error in given}
        if all(index.name in by_name for index in indices):
            given = [by_name[index.name] for index in indices]
        elif len(given) == len(indices) and all(
            error.name == index.name or error.name not in {i.name for i in indices}
            for error, index in zip(given, indices, strict=True)
        ):
            notes.append(
                f"The headers of {errors.source} differ from the indices', so they are matched in order."
            )
        else:
            raise InputError(
                f"{errors.source} needs a column for each index of {cpue.source}, under its name."
            )
        for position, (index, error) in enumerate(zip(indices, given, strict=True)):
            error.check()
            lookup = dict(zip(np.floor(error.times).tolist(), error.values.tolist(), strict=True))
            se = np.array([lookup.get(year, np.nan) for year in np.floor(index.times).tolist()])
            indices[position] = replace(index, se=se)
        notes.append(f"{errors.source} is read as standard errors of the log indices.")
    catch = _total_catch([series[column] for column in columns.catch], notes)
    effort = None if columns.effort is None else series[columns.effort]
    stock = assemble(
        catches.source, catch, indices, effort, _covariates(catches, columns, reading, notes), notes
    )
    name = re.sub(r"catch(es)?|\.\w+$", "", catches.source, flags=re.IGNORECASE).strip("_- .")
    return replace(stock, name=name) if name and not catches.source.endswith("'") else stock
