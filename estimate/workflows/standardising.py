"""Standardising a logbook, alone for `estimate standardise`, or as the first step of an assessment."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from estimate.common.errors import InputError
from estimate.common.mentions import option
from estimate.data.logbook import Logbook
from estimate.readers.headers import role
from estimate.readers.logbook import Terms, logbook_from, table_of_trips
from estimate.readers.reading import Reading
from estimate.readers.sources import File, opened, tables_of
from estimate.readers.tables.table import Table
from estimate.standardisation.result import Standardisation, standardised
from estimate.workflows.plan import Plan


def _logbook(table: Table, reading: Reading, options: Mapping[str, Any]) -> Logbook:
    """Read the columns that the options name."""
    factors, covariates = (tuple(dict.fromkeys(options.get(name, ()))) for name in ("factors", "covariates"))
    return logbook_from(table, reading, Terms(factors, covariates, options.get("vessel")))


def standardise(data: Any, options: Mapping[str, Any]) -> Standardisation:
    """Carry out `estimate.standardise`."""
    reading = Reading.of(options)
    logbook = _logbook(table_of_trips(data, reading), reading, options)
    return standardised(logbook, options.get("family"), reading.years)


def _shared_out(
    reading: Mapping[str, Any], trips: Table, others: list[Table]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Split the options for reading between the trips and the stock. A column goes wherever it stands."""

    def in_others(name: str) -> bool:
        return any(table.has(name) for table in others)

    of_trips = {}
    of_stock = dict(reading)
    for key in ("year", "effort", "stock_column"):
        if key in reading and trips.has(reading[key]):
            of_trips[key] = reading[key] if in_others(reading[key]) else of_stock.pop(key)
    if own_catch := tuple(filter(trips.has, reading.get("catch", ()))):
        of_trips["catch"] = own_catch
        of_stock["catch"] = tuple(
            name for name in reading["catch"] if in_others(name) or name not in own_catch
        )
    if "stock" in reading and _names_stocks(trips, reading):
        of_trips["stock"] = reading["stock"]
        if not any(_names_stocks(table, reading) for table in others):
            del of_stock["stock"]
    return of_trips, {name: value for name, value in of_stock.items() if value != ()}


def _names_stocks(table: Table, reading: Mapping[str, Any]) -> bool:
    """Say whether a table has a column of stock names."""
    if "stock_column" in reading:
        return table.has(reading["stock_column"])
    return any(role(header) == "stock" for header in table.headers)


def _with_summed_catch(index: pd.DataFrame, logbook: Logbook) -> pd.DataFrame:
    """Add each year's total catch, from all its records, whether or not the index could use them."""
    if len(rows := logbook.lines[~(logbook.catch >= 0) | np.isnan(logbook.year)]):
        raise InputError(
            f"{logbook.name}, row {rows[0]} has no year or no catch, so the catches cannot be summed. "
            "Correct it."
        )
    header = f"catch ({logbook.unit})" if logbook.unit else "catch"
    totals = pd.Series(logbook.catch, name=header).groupby(logbook.year.astype(int)).sum()
    return totals.rename_axis("year").reset_index().merge(index, how="left", on="year")


def with_index_from_trips(plan: Plan) -> tuple[Plan, Standardisation]:
    """Standardise the longest of the plan's tables, and put the index in its place."""
    sources = list(plan.data) if isinstance(plan.data, list | tuple) else [plan.data]
    if not all(isinstance(source, str | os.PathLike | pd.DataFrame) for source in sources):
        raise InputError(
            f"{option(next(iter(plan.standardise)))} needs a table of trips, and not data that are already "
            "loaded."
        )
    sources = list(map(opened, sources))
    how = Reading.of({name: plan.reading[name] for name in ("encoding", "decimal") if name in plan.reading})
    if "sheet" in plan.reading:
        raise InputError(
            f"With trips to standardise, give each table in a file of its own, and no {option('sheet')}."
        )
    tables = [max(tables_of([source], how), key=lambda table: len(table.lines)) for source in sources]
    trips = max(tables, key=lambda table: len(table.lines))
    others = [table for table in tables if table is not trips]
    if not others and not plan.reading.get("sum_records"):
        raise InputError(
            f"Give the yearly landings beside {trips.source}. If its trips are the whole fishery, sum their "
            f"catches with {option('sum_records', True)}."
        )
    of_trips, of_stock = _shared_out(plan.reading, trips, others)
    logbook = _logbook(trips, Reading.of(of_trips), plan.standardise)
    result = standardised(logbook, plan.standardise.get("family"), plan.reading.get("years"))
    index = result.to_frame()
    if not others:
        index = _with_summed_catch(index, logbook)
        del of_stock["sum_records"]
    text = (
        index.to_csv(index=False, sep=";", decimal=",") if how.decimal == "," else index.to_csv(index=False)
    )
    name = "the standardised index" if others else trips.source
    rest = [source for source, table in zip(sources, tables, strict=True) if table is not trips]
    return replace(
        plan, data=[*rest, File(text.encode(how.encoding or "utf-8"), name)], reading=of_stock
    ), result
