"""The one loader."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from estimate.common.arrays import IntArray
from estimate.common.errors import InputError, choice, unknown
from estimate.common.mentions import option
from estimate.data.experiment import Experiment
from estimate.data.identity import Data
from estimate.data.stock import Index, Stock
from estimate.readers import bundled
from estimate.readers.cells.encodings import decode
from estimate.readers.peers.aspic import is_aspic, stock_from_aspic
from estimate.readers.peers.r_files import RContents
from estimate.readers.peers.spict import is_spict, stock_from_spict
from estimate.readers.peers.spict_list import stock_from_list
from estimate.readers.reading import FILE_OPTIONS, NARROWING, Reading
from estimate.readers.roles.assignment import assign
from estimate.readers.roles.experiment_table import experiment_from_table, is_experiment
from estimate.readers.roles.stated import as_stated, locate, with_statements
from estimate.readers.roles.stock_table import stock_from_tables
from estimate.readers.roles.times import stock_column
from estimate.readers.sources import companions, is_bundled, opened, opening_text, read_bytes, tables_of
from estimate.readers.tables.table import Table

_R_ENDINGS = (".rds", ".rdata", ".rda")
_STOCK_OPTIONS = (
    *FILE_OPTIONS,
    *NARROWING,
    "year",
    "catch",
    "effort",
    "se",
    "roles",
    "stock",
    "stock_column",
    "sum_records",
)


def read(source: Any, reading: Reading) -> Data:
    if isinstance(source, list | tuple) and len(source) == 1:
        source = source[0]
    if isinstance(source, Experiment):
        same = reading.stress in (None, source.stress_name)
        reading.allow("an experiment that is already loaded", *(["stress"] if same else []))
        return source
    if isinstance(source, Stock):
        reading.allow("a stock that is already loaded", *NARROWING)
        return narrow(source, reading)
    if isinstance(source, Table):
        return _from_tables([source], reading)
    content = open_source(source, reading)
    if isinstance(content, Stock):
        data: Data = narrow(content, reading)
    else:
        data = _from_tables(content, reading)
    if is_bundled(source):
        entry = bundled.catalogue()[source]
        return replace(data, name=entry["title"], source=entry["credit"])
    if data.name == data.source and isinstance(source, str | os.PathLike) and source != "-":
        data = replace(data, name=Path(source).stem)
    return replace(data, name=f"{data.name} (simulated)") if data.simulated else data


def open_source(source: Any, reading: Reading) -> Stock | list[Table]:
    """The stock of an ASPIC or R file; or tables, with the catch first and any standard errors last."""
    if isinstance(source, list | tuple):
        if not source:
            raise InputError("The list of tables is empty. Give the table of catches first.")
        return tables_of(list(map(opened, source)), reading)
    if isinstance(source, pd.DataFrame):
        return tables_of([source], reading)
    file = read_bytes(source)
    if file.from_r and file.from_r.lists and not reading.sheet:
        reading.allow("a SPiCT input list", "stock", *NARROWING)
        return _listed_stock(file.from_r, file.name, reading.stock)
    if is_aspic(opening_text(file, reading.encoding)):
        reading.allow("an ASPIC file", "encoding", *NARROWING)
        return stock_from_aspic(decode(file.raw, file.name, reading.encoding)[0], file.name)
    tables = tables_of([file], reading)
    beside = companions(Path(source)) if len(tables) == 1 and source not in ("-", file) else []
    if beside and _lacks_index(tables[0], reading):
        return tables_of([file, *map(read_bytes, beside)], reading)
    return tables


def _listed_stock(contents: RContents, source: str, name: str | None) -> Stock:
    lists = contents.lists
    name = contents.aliases.get(name or "", name)
    if name is None and len(lists) > 1:
        raise InputError(
            f"{source} holds {len(lists)} stocks ({', '.join(map(repr, list(lists)[:5]))}). Choose "
            f"one with {option('stock')}."
        )
    name = next(iter(lists)) if name is None else choice("stock", name, lists)
    stock = stock_from_list(lists[name], source)
    return replace(stock, name=name) if len(lists) > 1 else stock


def _lacks_index(table: Table, reading: Reading) -> bool:
    """Whether a table of catches needs the files beside it."""
    own = replace(reading, index=(), se={})
    try:
        columns = assign(with_statements([table], own.statements)[0][0], own)
    except InputError:
        return True
    return not columns.of_kind("index", "effort")


def split_stocks(table: Table, reading: Reading) -> dict[str, IntArray]:
    """The rows of each stock in a long table; nothing if no column names stocks."""
    column = stock_column(as_stated(table, reading), reading)
    return {} if column is None else table.groups(column)


def rows_of_stock(table: Table, reading: Reading, name: str) -> Table:
    """A further table's rows for this stock, if it names stocks."""
    own = reading if table.has(reading.stock_column or "") else replace(reading, stock_column=None)
    groups = split_stocks(table, own) if name else {}
    if groups and name not in groups:
        raise unknown(f"stock in {table.source}:", name, groups)
    return table.take(groups[name]) if groups else table


def _from_tables(tables: list[Table], reading: Reading) -> Data:
    table, *more = tables
    if reading.stock_column and locate(table, reading.stock_column) is None:
        raise unknown(f"column of {table.source}:", reading.stock_column, table.headers)
    groups = split_stocks(table, reading)
    if reading.stock and not groups:
        raise InputError(
            f"{table.source} has no column of stock names for {option('stock')}. Name it with "
            f"{option('stock_column')}."
        )
    if len(groups) > 1 and not reading.stock:
        listed = ", ".join(f"'{name}'" for name in list(groups)[:5]) + (", …" if len(groups) > 5 else "")
        raise InputError(
            f"{table.source} holds {len(groups)} stocks ({listed}). Choose one with {option('stock')}"
            + ("." if more else ", or fit them all with `estimate batch`.")
        )
    name = reading.stock or next(iter(groups), "")
    if reading.stock:
        if name not in groups:
            raise unknown("stock", name, groups)
        table = table.take(groups[name])
    data: Data
    if is_spict(table) and not more:
        reading.allow("SPiCT's layout", *FILE_OPTIONS, *NARROWING, "stock", "stock_column")
        data = narrow(stock_from_spict(table, reading.catch_gaps), reading)
    elif is_experiment(table, reading) and not more:
        data = experiment_from_table(table, reading)
    else:
        reading.allow("a stock", *_STOCK_OPTIONS)
        stock = stock_from_tables([table, *(rows_of_stock(one, reading, name) for one in more)], reading)
        data = narrow(stock, replace(reading, index=()))
    return replace(data, name=name) if name else data


def narrow(stock: Stock, reading: Reading) -> Stock:
    """Apply the options that make sense for any stock, whatever its format."""
    if reading.index:
        spare = {name: Index(name, np.where(v > 0, v, np.nan)) for name, v in stock.covariates.items()}
        stock = stock.with_indices(
            [spare.get(name) or stock.index(name) for name in dict.fromkeys(reading.index)]
        )
    if reading.stress and reading.stress not in ("catch", *stock.covariates):
        stock = _with_stress(stock, reading.stress)
    if reading.timing:
        stock = stock.timed(reading.timing)
    if reading.years:
        stock = stock.between(*reading.years)
        stock = replace(stock, notes=(*stock.notes, f"Only {stock.years[0]}–{stock.years[-1]} is used."))
    return stock


def _with_stress(stock: Stock, name: str) -> Stock:
    """The stock with this column among its covariates, even if it was first taken for an index."""
    columns = {**stock.covariates, **{index.name: index.values for index in stock.indices}}
    match = next((key for key in columns if key.casefold() == name.casefold()), None)
    if match is None:
        raise unknown("stress column", name, [*stock.covariates, "catch"])
    others = [index for index in stock.indices if index.name != match]
    if stock.indices and not others:
        raise InputError(f"'{name}' is the only index, so it cannot be the stress too. Name another column.")
    return replace(stock, covariates={**stock.covariates, name: columns[match]}).with_indices(others)


def each_stock(source: Any, reading: Reading) -> Iterator[tuple[str, Any]]:
    """The name of every stock in a long table or a folder, with a source that `read` accepts."""
    if isinstance(source, str | os.PathLike) and os.path.isdir(source):
        kinds = (".csv", ".tsv", ".txt", ".dat", ".inp", ".xlsx", ".xls", ".ods", *_R_ENDINGS)
        paths = [
            p for p in sorted(Path(source).iterdir()) if p.suffix.lower() in kinds and p.name[0] not in ".~"
        ]
        joined = {other for path in paths for other in companions(path)}
        stems = [path.stem for path in paths]
        yield from ((p.stem if stems.count(p.stem) == 1 else p.name, p) for p in paths if p not in joined)
        return
    is_from_r = isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in _R_ENDINGS
    if is_from_r and (contents := read_bytes(source).from_r) and len(contents.lists) > 1:
        yield from ((name, read(source, replace(reading, stock=name))) for name in contents.lists)
        return
    content = None if isinstance(source, Stock | Experiment) else open_source(source, reading)
    if isinstance(content, list) and len(content) == 1 and (groups := split_stocks(content[0], reading)):
        yield from ((name, content[0].take(rows)) for name, rows in groups.items())
    else:
        data = read(
            content[0] if isinstance(source, str) and source == "-" and isinstance(content, list) else source,
            reading,
        )
        yield data.name, data
