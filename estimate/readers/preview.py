"""What some sources hold, and what the loader takes each column for, even where they cannot be loaded."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from estimate.common.errors import InputError
from estimate.data.stock import Stock
from estimate.readers.cells.values import text_of
from estimate.readers.headers import role
from estimate.readers.loader import open_source, rows_of_stock, split_stocks
from estimate.readers.logbook import Terms, roles_in_trips
from estimate.readers.logbook_rows import stock_columns
from estimate.readers.logbook_sources import split_sources
from estimate.readers.peers.spict import is_spict, stock_from_spict
from estimate.readers.reading import Reading
from estimate.readers.roles.experiment_table import as_experiment, columns_of, is_experiment
from estimate.readers.roles.seasons import names_seasons
from estimate.readers.roles.stated import locate
from estimate.readers.roles.stock_table import columns_of_part, stated_parts
from estimate.readers.roles.times import year_columns
from estimate.readers.sources import File, grids_of, read_bytes, tables_of
from estimate.readers.statements import DESCRIPTIONS, SERIES, UNUSED, Role
from estimate.readers.tables.table import Table

FIRST_VALUES = 4
STRESS = "stress"
MONTHS = 12  # a table with more rows to a year holds records, and no seasons
FEWEST_RECORDS = 50  # a shorter table whose years repeat more likely has several stocks
Roles = dict[int, Role]


@dataclass(frozen=True)
class ColumnPreview:
    """One column, and its role."""

    header: str
    name: str  # its header; or its number, if that is empty or not its own
    address: str  # the name, with its table's title where that is needed to tell it from others
    values: tuple[str, ...]  # the first few
    role: str  # one of `statements.ROLES`; or stress, factor, covariate or vessel
    of: str = ""  # the name of the series that it describes

    @property
    def label(self) -> str:
        """What a reader would call it."""
        return self.name if self.name == self.header else f"{self.header} (column {self.name})".strip()


@dataclass(frozen=True)
class TablePreview:
    """One file or sheet."""

    source: str
    title: str
    rows: int
    columns: list[ColumnPreview]
    has_records: bool = False  # many rows to a year, as a logbook has
    is_trips: bool = False  # and these are being standardised

    def is_in(self, file_name: str) -> bool:
        return self.source == file_name or self.source.startswith(f"{file_name}, ")

    def with_role(self, *roles: str) -> list[ColumnPreview]:
        return [column for column in self.columns if column.role in roles]


@dataclass
class Preview:
    """The choices that some sources offer, and the tables that a reading takes from them."""

    sheets: list[str] = field(default_factory=list)
    stocks: list[str] = field(default_factory=list)
    tables: list[TablePreview] = field(default_factory=list)
    indices: list[str] = field(default_factory=list)  # those that have no column of their own
    is_whole_stock: bool = False  # in a peer's format, which leaves no role open
    is_experiment: bool = False

    @property
    def columns(self) -> list[ColumnPreview]:
        return [column for table in self.tables for column in table.columns]


def _stated_or_headed(table: Table, reading: Reading, is_first: bool) -> Roles:
    """Return the roles that the user or a header states beyond doubt, for a table that is refused."""
    kinds = list(map(role, table.headers))
    roles = {
        column: Role(kind)
        for column, kind in enumerate(kinds)
        if kind == "index" or (kind in ("year", "stock", *SERIES) and kinds.count(kind) == 1)
    }
    roles = {column: own for column, own in roles.items() if own.kind not in reading.listed_in_full}
    for statement in reading.statements:
        with suppress(InputError):
            if (column := locate(table, statement.column, is_first)) is not None:
                owner = locate(table, statement.of, is_first) if statement.of else None
                roles[column] = Role(statement.kind, owner, statement.stress)
    return roles


def _roles_in_experiment(table: Table, reading: Reading) -> Roles:
    """Return the roles of an experiment's columns."""
    kinds = {"yields": "yield"}
    columns = columns_of(as_experiment(table, reading))
    return {column: Role(kinds.get(part, part)) for part, column in columns.items()}


def _roles_in_errors(errors: Table, unused: set[str], reading: Reading) -> Roles:
    """Return the roles in JABBA's table of errors. Those of an unused index go with it."""
    roles = {
        column: errors.stated.get(column, Role(UNUSED if header in unused else "log-se"))
        for column, header in enumerate(errors.headers)
    }
    return roles | dict.fromkeys(year_columns(errors, reading), Role("year"))


def _layout_taken_out(table: Table, parts: Sequence[Table], stated: Roles) -> Roles:
    """Return the roles of the columns of seasons and of series' names, which a table's parts have lost."""

    def is_season(column: int) -> bool:
        kind = stated.get(column, Role(UNUSED)).kind
        return kind == "season" or (kind != "series" and names_seasons(table.headers[column]))

    return {
        column: Role("season" if is_season(column) else "series")
        for column, cells in enumerate(table.columns)
        if cells.sample and not any(part.columns[column].sample for part in parts)
    }


def _roles_in_parts(
    table: Table, parts: Sequence[Table], first: Table, reading: Reading, is_joined: bool
) -> Roles:
    """Return the roles in a table, which the loader has turned into these parts. `first` has the catch."""
    stated = _stated_or_headed(table, reading, is_first=first in parts)
    roles = _layout_taken_out(table, parts, stated)
    for part in parts:
        try:
            assigned = columns_of_part(part, part is first, is_joined, reading).roles
        except InputError:
            assigned = stated
        # A long table's column of values is in use if any of its series is.
        roles = {column: own for column, own in assigned.items() if own != Role(UNUSED)} | roles
    return roles


def _series_of_long_table(table: Table, parts: Sequence[Table]) -> list[str]:
    """Return the names of the series that share a long table's column of values."""
    return [
        header
        for part in parts
        for header, own in zip(part.headers, table.headers, strict=True)
        if part.implied and header not in ("", own)
    ]


def _roles_in_stock(tables: list[Table], reading: Reading, is_joined: bool, found: Preview) -> list[Roles]:
    """Return the roles in each table of a stock, and add the series of any long table to the preview."""
    try:
        parts, errors = stated_parts(tables, reading)
    except InputError:
        return [_stated_or_headed(table, reading, table is tables[0]) for table in tables]
    every = []
    for table in tables[:-1] if errors else tables:
        own_parts = [part for part in parts if part.source == table.source]
        every.append(_roles_in_parts(table, own_parts, parts[0], reading, is_joined))
        found.indices += _series_of_long_table(table, [part for part in own_parts if part is not parts[0]])
    if errors:
        unused = {header for column, header in enumerate(tables[-2].headers) if column not in every[-1]}
        every.append(_roles_in_errors(errors, unused, reading))
    return every


def _has_records(table: Table, roles: Roles) -> bool:
    """Say whether a table has more rows to a year than its seasons or its series explain."""
    years = [column for column, own in roles.items() if own.kind == "year"]
    kinds = {own.kind for own in roles.values()}
    try:
        times = table.times(next(iter(years or year_columns(table, Reading()))))
    except (InputError, StopIteration):
        return False
    rows_a_year = len(times) / max(len(np.unique(np.floor(times))), 1)
    is_long = len(times) >= FEWEST_RECORDS
    return is_long and "series" not in kinds and rows_a_year > (MONTHS if "season" in kinds else 2)


def _table_preview(table: Table, roles: Roles, others: Sequence[Table]) -> TablePreview:
    """Describe a table. `others` are the tables beside it, which may share its headers."""
    title = table.source if table.title in {other.title for other in others} else table.title
    columns = []
    for place, cells in enumerate(table.columns):
        if not cells.sample:
            continue
        name = table.name_of(place)
        needs_title = any(name != table.headers[place] or other.has(name) for other in others)
        own = roles.get(place, Role(UNUSED))
        columns.append(
            ColumnPreview(
                header=table.headers[place],
                name=name,
                address=f"{title}:{name}" if needs_title else name,
                values=tuple(map(text_of, cells.sample[:FIRST_VALUES])),
                role=STRESS if own.stress and own.kind == UNUSED else own.kind,
                of=table.name_of(own.of) if own.of is not None and own.kind in DESCRIPTIONS else "",
            )
        )
    return TablePreview(table.source, title, len(table.lines), columns, _has_records(table, roles))


def _of_one_stock(tables: list[Table], reading: Reading, found: Preview) -> list[Table]:
    """Keep the rows of the chosen stock, or else of the first, and add the stocks' names to the preview."""
    with suppress(InputError):
        groups = split_stocks(tables[0], reading)
        found.stocks = list(groups) or found.stocks
        if name := reading.stock if reading.stock in groups else next(iter(groups), None):
            tables = [tables[0].take(groups[name]), *tables[1:]]
            tables = [tables[0], *(rows_of_stock(table, reading, name) for table in tables[1:])]
    return tables


def _add_tables(tables: list[Table], reading: Reading, found: Preview, trips: Table | None = None) -> None:
    """Add the tables of a stock or of an experiment to the preview."""
    tables = _of_one_stock(tables, reading, found)
    first = tables[0]
    is_alone = len(tables) == 1 and trips is None
    if is_alone and is_spict(first):
        _add_stock(stock_from_spict(first, gaps=True), found)
        return
    every = [_stated_or_headed(first, reading, is_first=True)]
    with suppress(InputError):
        found.is_experiment = is_alone and is_experiment(first, reading)
        if found.is_experiment:
            every = [_roles_in_experiment(first, reading)]
    if not found.is_experiment:
        every = _roles_in_stock(tables, reading, not is_alone, found)
    beside = [*tables, trips] if trips else tables
    for table, roles in zip(tables, every, strict=True):
        found.tables.append(_table_preview(table, roles, [other for other in beside if other is not table]))


def _add_stock(stock: Stock, found: Preview) -> None:
    found.is_whole_stock = True
    found.indices = [index.name for index in stock.indices]


def _add_trips_and_tables(files: list[File], options: Mapping[str, Any], found: Preview) -> None:
    """Add the yearly tables to the preview, and then the trips that are standardised beside them."""
    split = split_sources(files, options)
    trips = split.trips
    reading = Reading.of(split.of_trips)
    terms = Terms.of(options)
    for column in stock_columns(trips, reading.stock_column)[:1]:
        if trips.headers[column] not in terms.factors:
            found.stocks = list(trips.groups(column))
    if split.others:
        of_stock = Reading.of(split.of_stock)
        _add_tables(tables_of(split.other_sources, of_stock), of_stock, found, trips)
    roles = {column: Role(kind) for column, kind in roles_in_trips(trips, reading, terms).items()}
    with_headers = replace(trips, headers=split.headers)
    found.tables.append(replace(_table_preview(with_headers, roles, split.others), is_trips=True))


def preview(sources: Sequence[Any], options: Mapping[str, Any]) -> Preview:
    """Look at some paths, or at a bundled name, with the parsed options of `assess`.

    It raises no error for bad input, and shows as much as can be told. Loading gives the reason.
    """
    found = Preview()
    reading = Reading.of(options)
    with suppress(InputError):
        files = list(map(read_bytes, sources))
        for file in files:
            with suppress(InputError):  # a file that is no table has no sheets
                found.sheets += [grid.sheet for grid in grids_of(file, reading.encoding) if grid.sheet]
        if len(files) == 1 and files[0].from_r:
            found.stocks = list(files[0].from_r.lists)
        if Terms.are_given(options):
            with suppress(InputError):
                _add_trips_and_tables(files, options, found)
                return found
        content = open_source(files if len(files) > 1 else files[0], reading)
        if isinstance(content, Stock):
            _add_stock(content, found)
        else:
            _add_tables(content, reading, found)
    return found
