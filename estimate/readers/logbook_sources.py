"""Telling the trips from the yearly tables among an assessment's sources, and sharing out the options."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from estimate.common.errors import InputError
from estimate.readers.logbook_rows import parts_of_trips, stacked, stock_columns
from estimate.readers.reading import Reading
from estimate.readers.roles.stated import locate
from estimate.readers.sources import File, grids_of, tables_of
from estimate.readers.statements import UNUSED
from estimate.readers.tables.table import Table

# The roles that a column of trips can be given, each with the option that says the same.
_OPTION_OF_ROLE = {
    "year": "year",
    "catch": "catch",
    "effort": "effort",
    "index": "index",
    "stock": "stock_column",
}
ROLES_IN_TRIPS = (UNUSED, *_OPTION_OF_ROLE)


class SplitSources(NamedTuple):
    """The trips and the yearly tables, each with its own options for reading."""

    trips: Table  # a column that is not to be used has lost its header, so that nothing takes it
    headers: list[str]  # of the trips, as the file has them
    of_trips: dict[str, Any]
    others: list[Table]
    of_stock: dict[str, Any]  # its sheets are those that hold no trips
    other_sources: list[File | pd.DataFrame]  # those that hold any of the other tables


def _tables_in(source: File | pd.DataFrame, reading: Mapping[str, Any]) -> list[Table]:
    """Open one of several sources, with those of the named sheets that it has."""
    how = {name: reading[name] for name in ("encoding", "decimal") if name in reading}
    if "sheet" in reading:
        sheets = {grid.sheet for grid in grids_of(source, reading.get("encoding"))}
        how["sheet"] = tuple(name for name in reading["sheet"] if name in sheets)
    return tables_of([source], Reading.of(how))


def _split_roles(
    roles: Mapping[str, str], trips: Table, others: Sequence[Table]
) -> tuple[dict[int, str], dict[str, str]]:
    """Return the roles of the trips' columns, by their places, and the roles that the stock takes."""
    of_trips = {}
    of_stock = {}
    for name, role in roles.items():
        column = locate(trips, name, is_first=not others)
        if column is None or any(locate(table, name, table is others[0]) is not None for table in others):
            of_stock[name] = role
        if column is not None and role in ROLES_IN_TRIPS:
            of_trips[column] = role
        elif column is not None and name not in of_stock:
            raise InputError(
                f"{trips.source} holds trips, so '{name}' cannot have the role {role}. The roles of their "
                f"columns are: {', '.join(ROLES_IN_TRIPS)}."
            )
    return of_trips, of_stock


def _as_options(roles: Mapping[int, str], trips: Table, given: Mapping[str, Any]) -> dict[str, Any]:
    """Add the roles of the trips' columns to the options that name columns."""
    options = dict(given)
    for column, role in roles.items():
        if role == UNUSED:
            continue
        name = trips.name_of(column)
        key = _OPTION_OF_ROLE[role]
        if key in ("catch", "index"):
            options[key] = tuple(dict.fromkeys([*options.get(key, ()), name]))
        elif trips.find(options.setdefault(key, name)) != column:
            raise InputError(f"{trips.source}: only one column can have the role {role}.")
    return options


def _split_reading(
    reading: Mapping[str, Any], trips: Table, others: Sequence[Table]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Split the options that name columns between the trips and the stock. Each goes wherever it stands."""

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
    return of_trips, of_stock


def _names_stocks(table: Table, reading: Mapping[str, Any]) -> bool:
    """Say whether one of the yearly tables has a column of stocks."""
    stated = [name for name, role in reading.get("roles", {}).items() if role == "stock"]
    has_stated = any(locate(table, name) is not None for name in stated)
    return has_stated or bool(stock_columns(table, reading.get("stock_column")))


def split_sources(sources: Sequence[File | pd.DataFrame], reading: Mapping[str, Any]) -> SplitSources:
    """Take the longest table for the trips, with any others that have its headers."""
    tables = [_tables_in(source, reading) for source in sources]
    every = [table for own in tables for table in own]
    parts = parts_of_trips(every)
    trips = stacked(parts)
    others = [table for table in every if table not in parts]

    of_trips, of_stock = _split_reading(reading, trips, others)
    roles, of_stock["roles"] = _split_roles(reading.get("roles", {}), trips, others)
    of_trips = _as_options(roles, trips, of_trips)
    headers = trips.headers
    trips = replace(
        trips, headers=["" if roles.get(place) == UNUSED else header for place, header in enumerate(headers)]
    )
    if "stock" in reading and stock_columns(trips, of_trips.get("stock_column")):
        of_trips["stock"] = reading["stock"]
        if not any(_names_stocks(table, of_stock) for table in others):
            del of_stock["stock"]

    other_sources = []
    sheets = [name for name in reading.get("sheet", ()) if name not in {part.title for part in parts}]
    for source, own in zip(sources, tables, strict=True):
        if kept := [table.title for table in own if table in others]:
            other_sources.append(source)
            sheets += kept if len(kept) < len(own) else []  # a workbook has the landings beside the trips
    of_stock["sheet"] = tuple(dict.fromkeys(sheets))
    of_stock = {key: value for key, value in of_stock.items() if value not in ((), {})}
    return SplitSources(trips, headers, of_trips, others, of_stock, other_sources)
