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
from estimate.readers.logbook import Terms, logbook_from
from estimate.readers.logbook_rows import parts_of_trips, stacked, stock_columns, table_of_trips
from estimate.readers.reading import Reading
from estimate.readers.sources import File, grids_of, opened, tables_of
from estimate.readers.tables.table import Table
from estimate.standardisation.result import INDEX_NAME, Standardisation, standardised
from estimate.standardisation.screening import ABSURD_CATCH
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


def _split_reading(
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
    for key in ("catch", "index"):
        if own := tuple(filter(trips.has, reading.get(key, ()))):
            of_trips[key] = own
            of_stock[key] = tuple(name for name in reading[key] if in_others(name) or name not in own)
    if "index" in of_trips and of_stock["index"]:  # the standardised index stands for the trips' own
        of_stock["index"] = tuple(dict.fromkeys([*of_stock["index"], INDEX_NAME]))
    if "stock" in reading and stock_columns(trips, reading.get("stock_column")):
        of_trips["stock"] = reading["stock"]
        if not any(stock_columns(table, reading.get("stock_column")) for table in others):
            del of_stock["stock"]
    return of_trips, of_stock


def _tables_in(source: File | pd.DataFrame, reading: Mapping[str, Any]) -> list[Table]:
    """Open one of several sources, with those of the named sheets that it has."""
    how = {name: reading[name] for name in ("encoding", "decimal") if name in reading}
    if "sheet" in reading:
        sheets = {grid.sheet for grid in grids_of(source, reading.get("encoding"))}
        how["sheet"] = tuple(name for name in reading["sheet"] if name in sheets)
    return tables_of([source], Reading.of(how))


def _with_summed_catch(result: Standardisation, logbook: Logbook) -> pd.DataFrame:
    """Add each year's total catch, from all its records, whether or not the index could use them."""
    if logbook.is_rate:
        raise InputError(f"{logbook.name} holds catch rates, which cannot be summed. Give the landings too.")
    if len(rows := logbook.lines[~(logbook.catch >= 0) | np.isnan(logbook.year)]):
        raise InputError(
            f"{logbook.name}, row {rows[0]} has no year or no catch, so the catches cannot be summed. "
            "Correct it."
        )
    for exclusion in result.exclusions:
        if exclusion["code"] == ABSURD_CATCH:
            raise InputError(
                f"{logbook.name}, row {exclusion['rows'][0]} has {exclusion['reason']}, so the catches "
                "cannot be summed. Correct it."
            )
    header = f"catch ({logbook.unit})" if logbook.unit else "catch"
    totals = pd.Series(logbook.catch, name=header).groupby(logbook.year.astype(int)).sum()
    return totals.rename_axis("year").reset_index().merge(result.to_frame(), how="left", on="year")


def _as_file(index: pd.DataFrame, name: str, reading: Mapping[str, Any]) -> File:
    """Write the index as a table that the loader reads with the others, in their notation."""
    notation: dict[str, Any] = {"sep": ";", "decimal": ","} if Reading.of(reading).decimal == "," else {}
    return File(index.to_csv(index=False, **notation).encode(reading.get("encoding") or "utf-8"), name)


def with_index_from_trips(plan: Plan) -> tuple[Plan, Standardisation]:
    """Standardise the longest of the plan's tables, and put the index in its place."""
    sources = list(plan.data) if isinstance(plan.data, list | tuple) else [plan.data]
    if not all(isinstance(source, str | os.PathLike | pd.DataFrame) for source in sources):
        raise InputError(
            f"{option(next(iter(plan.standardise)))} needs a table of trips, and not data that are already "
            "loaded."
        )
    sources = list(map(opened, sources))
    tables = [_tables_in(source, plan.reading) for source in sources]
    every = [table for own in tables for table in own]
    parts = parts_of_trips(every)
    trips = stacked(parts)
    others = [table for table in every if table not in parts]
    if not others and not plan.reading.get("sum_records"):
        raise InputError(
            f"Give the yearly landings beside {trips.source}. If its trips are the whole fishery, sum their "
            f"catches with {option('sum_records', True)}."
        )
    of_trips, of_stock = _split_reading(plan.reading, trips, others)
    logbook = _logbook(trips, Reading.of(of_trips), plan.standardise)
    result = standardised(logbook, plan.standardise.get("family"), plan.reading.get("years"))
    index = result.to_frame() if others else _with_summed_catch(result, logbook)
    if not others:
        del of_stock["sum_records"]

    rest = []
    sheets = [name for name in plan.reading.get("sheet", ()) if name not in {part.title for part in parts}]
    for source, own in zip(sources, tables, strict=True):
        if kept := [table.title for table in own if table in others]:
            rest.append(source)
            sheets += kept if len(kept) < len(own) else []  # a workbook has the landings beside the trips
    reading = {**of_stock, "sheet": tuple(dict.fromkeys(sheets))}
    data = [*rest, _as_file(index, "the standardised index" if others else trips.source, plan.reading)]
    reading = {key: value for key, value in reading.items() if value != ()}
    return replace(plan, data=data, reading=reading), result
