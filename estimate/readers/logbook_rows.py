"""Finding the rows of a logbook: its table, from one sheet or several, and the records of one stock."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from estimate.common.errors import InputError, unknown
from estimate.common.mentions import option
from estimate.common.words import listed
from estimate.readers.cells.column import Column
from estimate.readers.headers import LABEL, STOCK, role, tokens
from estimate.readers.loader import open_source
from estimate.readers.reading import Reading
from estimate.readers.tables.table import Table

_SPECIES = STOCK | {"sp", "spp", "taxon", "art", "fao", "aphia", "aphiaid"}


def parts_of_trips(tables: Sequence[Table]) -> list[Table]:
    """Return the longest table, and any others with the same headers, such as a sheet for each period."""
    longest = max(tables, key=lambda table: len(table.lines))
    return [table for table in tables if table.headers == longest.headers]


def stacked(parts: Sequence[Table]) -> Table:
    """Make one table of several that have the same headers."""
    if len(parts) == 1:
        return parts[0]
    columns = [
        Column(np.concatenate([np.asarray(cells.raw, dtype=object) for cells in column]))
        for column in zip(*(part.columns for part in parts), strict=True)
    ]
    lines = np.concatenate([part.lines for part in parts])
    source = listed(part.title for part in parts)
    joined = replace(parts[0], source=source, columns=columns, lines=lines)
    return joined.noted(f"The trips of {source} are joined. Each row keeps the number that it has there.")


def table_of_trips(source: Any, reading: Reading) -> Table:
    """Open a source that holds nothing but records."""
    content = open_source(source, reading)
    if not isinstance(content, list):
        raise InputError(
            f"{content.name} holds a stock's yearly series. Give a table with a row for each trip."
        )
    parts = parts_of_trips(content)
    if len(parts) < len(content) and (reading.sheet or isinstance(source, list | tuple)):
        raise InputError(
            "Tables of trips are joined only if they have the same headers. To fit their index beside the "
            "landings, use assess."
        )
    return stacked(parts)


def _names_stocks(table: Table, column: int) -> bool:
    """Say whether a column holds the names or the codes of stocks."""
    words = set(tokens(table.headers[column]))
    if words & _SPECIES and words <= _SPECIES | LABEL:
        return True
    return role(table.headers[column]) == "stock" and words != {"name"} and not table.is_numeric(column)


def stock_columns(table: Table, stock_column: str | None) -> list[int]:
    """Return the column of stocks that is named, if the table has it; with no name, any that it has."""
    if stock_column:
        return [table.find(stock_column)] if table.has(stock_column) else []
    return [column for column in range(len(table.headers)) if _names_stocks(table, column)]


def of_one_stock(table: Table, reading: Reading, term_columns: Collection[int]) -> Table:
    """Keep the records of the stock that is named. Several stocks are pooled only as a term's levels."""
    columns = [table.find(reading.stock_column)] if reading.stock_column else stock_columns(table, None)
    if not reading.stock:
        for column in set(columns) - set(term_columns):
            if len(groups := table.groups(column)) > 1:
                raise InputError(
                    f"{table.source} holds {len(groups)} stocks in {table.quoted([column])}. Choose one with "
                    f"{option('stock')}, or pool them by naming that column with {option('factors')}."
                )
        return table
    if not columns:
        raise InputError(f"{table.source} has no column of stocks. Name it with {option('stock_column')}.")
    every = {name: rows for column in reversed(columns) for name, rows in table.groups(column).items()}
    if reading.stock not in every:
        raise unknown("stock", reading.stock, every)
    rows = every[reading.stock]
    return table.take(rows).noted(
        f"{len(rows):,} of {len(table.lines):,} rows are of '{reading.stock}'. A trip that caught none of it "
        "counts only if it has such a row, with a catch of 0."
    )
