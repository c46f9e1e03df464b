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
from estimate.readers.logbook_rows import table_of_trips
from estimate.readers.logbook_sources import split_sources
from estimate.readers.reading import Reading
from estimate.readers.sources import File, opened
from estimate.standardisation.result import INDEX_NAME, Standardisation, standardised
from estimate.standardisation.screening import ABSURD_CATCH
from estimate.workflows.plan import Plan


def standardise(data: Any, options: Mapping[str, Any]) -> Standardisation:
    """Carry out `estimate.standardise`."""
    reading = Reading.of(options)
    logbook = logbook_from(table_of_trips(data, reading), reading, Terms.of(options))
    return standardised(logbook, options.get("family"), reading.years)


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
    split = split_sources(list(map(opened, sources)), plan.reading)
    trips = split.trips
    if not split.others and not plan.reading.get("sum_records"):
        raise InputError(
            f"Give the yearly landings beside {trips.source}. If its trips are the whole fishery, sum their "
            f"catches with {option('sum_records', True)}."
        )
    logbook = logbook_from(trips, Reading.of(split.of_trips), Terms.of(plan.standardise))
    result = standardised(logbook, plan.standardise.get("family"), plan.reading.get("years"))
    reading = dict(split.of_stock)
    if "index" in split.of_trips and "index" in reading:  # the standardised index stands for the trips' own
        reading["index"] = tuple(dict.fromkeys([*reading["index"], INDEX_NAME]))
    if split.others:
        index = _as_file(result.to_frame(), "the standardised index", plan.reading)
    else:
        index = _as_file(_with_summed_catch(result, logbook), trips.source, plan.reading)
        del reading["sum_records"]
    return replace(plan, data=[*split.other_sources, index], reading=reading), result
