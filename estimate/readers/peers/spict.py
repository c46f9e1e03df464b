"""SPiCT's long layout: fleet 1 is the catch, 2–998 are indices and 999 is effort."""

from dataclasses import replace
from functools import partial

import numpy as np

from estimate.data.stock import Stock
from estimate.errors import InputError
from estimate.readers.roles.assembly import Yearly, assemble
from estimate.readers.tables.table import Table

CATCH, EFFORT = 1, 999


def is_spict(table: Table) -> bool:
    return {"time_start", "time_end", "fleet", "obs"} <= {header.lower() for header in table.headers}


def _fleet(table: Table, fleet: int, notes: list[str]) -> Yearly:
    start, end, column = (
        table.times(table.find("time_start")),
        table.times(table.find("time_end")),
        table.find("obs"),
    )
    series = Yearly(f"fleet {fleet}", start, table.numbers(column), partial(table.where, column=column))
    factors = np.ones(len(start))
    if "stdevfac" in (header.lower() for header in table.headers):
        factors = table.numbers(table.find("stdevfac"))
    uneven = len(np.unique(factors[factors > 0])) > 1
    if fleet in (CATCH, EFFORT):
        if len(odd := np.flatnonzero(~np.isclose(end - start, 1) | (start % 1 != 0))):
            raise InputError(
                f"{series.where(odd[0])}: {start[odd[0]]:g} to {end[odd[0]]:g} is not one calendar year. "
                "Only yearly catch and effort can be read: add the seasons up."
            )
        if uneven:
            notes.append(f"The stdevfac of fleet {fleet} is not used; --catch-cv gives the catch an error.")
        return series
    series = replace(series, times=(start + end) / 2)
    if not (series.times % 1).any():
        series = replace(series, timing=0.0)
    if uneven:
        notes.append(f"The stdevfac of fleet {fleet} sets the relative weight of its years.")
        weight = np.where(factors > 0, factors, np.nan) ** -2.0
        series = replace(series, weight=np.nan_to_num(weight / np.nanmean(weight), nan=1.0))
    return series


def stock_from_spict(table: Table) -> Stock:
    column = table.find("fleet")
    fleets = table.numbers(column)
    if len(odd := np.flatnonzero(~np.isin(fleets, np.arange(CATCH, EFFORT + 1)))):
        raise InputError(f"{table.where(odd[0], column)}: the fleet must be a whole number from 1 to 999.")
    if CATCH not in fleets:
        raise InputError(f"{table.source} has no rows for fleet 1, which is the catch. Add them.")
    notes = ["SPiCT's long layout: fleet 1 is the catch, 2–998 are indices and 999 is effort.", *table.notes]
    series = {
        int(fleet): _fleet(table.take(fleets == fleet), int(fleet), notes) for fleet in np.unique(fleets)
    }
    catch, effort = series.pop(CATCH), series.pop(EFFORT, None)
    return assemble(table.source, catch, list(series.values()), effort, notes=notes)
