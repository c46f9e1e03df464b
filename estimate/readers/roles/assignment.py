"""Laying what the user states of a table's columns over what the table itself suggests.

The table is first read with no regard to those statements, so that naming one column changes no other. Only
where that leaves a question open are they used to propose the rest.
"""

import json
from contextlib import suppress

from estimate.common.errors import InputError
from estimate.common.mentions import option
from estimate.data.stock import INDEX_COLUMNS
from estimate.readers.reading import Reading
from estimate.readers.roles.columns import Columns
from estimate.readers.roles.descriptions import Describer
from estimate.readers.roles.proposal import Proposal, propose
from estimate.readers.roles.times import stock_column, tail, year_columns
from estimate.readers.statements import LAYOUT, OF_EXPERIMENTS, SERIES, Role
from estimate.readers.tables.table import Table


def _layout(table: Table, reading: Reading) -> dict[int, Role]:
    """The roles of the columns that say which time and which stock each row is for."""
    years = year_columns(table, reading)
    if not years:
        raise InputError(
            f"{table.source}: no column holds years. Name it with {option('year')}; for an experiment, name "
            f"{option('fishing')} and {option('abundance')}. The columns are {table.listing}."
        )
    roles = dict.fromkeys(years, Role("year"))
    if (stock := stock_column(table, reading)) is not None:
        roles[stock] = Role("stock")
    return roles | {column: role for column, role in table.stated.items() if role.kind in LAYOUT}


def _declared(table: Table) -> dict[int, Role]:
    """The series of a table from `Stock.to_frame` that lists its indices, which then need no guess."""
    if INDEX_COLUMNS in table.headers:
        with suppress(ValueError, TypeError):
            names = json.loads(table.columns[table.find(INDEX_COLUMNS)][0])
            indices = {table.find(str(name)): Role("index") for name in names}
            return {table.find("catch"): Role("catch"), **indices} if indices else {}
    return {}


def _proposal(
    table: Table, reading: Reading, layout: dict[int, Role], holds_catch: bool, presumed: str | None
) -> Proposal:
    declared = _declared(table)
    try:
        return propose(table, layout | declared, {"index"} if declared else (), holds_catch, presumed)
    except InputError:
        if set(table.stated) <= set(layout) and not reading.listed_in_full:
            raise
    return propose(table, layout | dict(table.stated), reading.listed_in_full, holds_catch, presumed)


def _series(proposal: Proposal, reading: Reading) -> dict[int, Role]:
    """The series in use: those stated, and those proposed of which the user has said nothing."""
    table = proposal.table
    proposed = dict(proposal.series)
    # A column with a local name is an index if the user gives it errors or times.
    described = {role.of for role in table.stated.values()}
    proposed |= {
        column: "index" for column in proposal.headed(None) if column in described and column not in proposed
    }
    kept = {
        column: Role(kind)
        for column, kind in proposed.items()
        if column not in table.stated and kind not in reading.listed_in_full
    }
    stated = {column: role for column, role in table.stated.items() if role.kind in SERIES}
    for kind in ("catch", "effort"):
        named = [column for column, role in stated.items() if role.kind == kind]
        others = [column for column, role in kept.items() if role.kind == kind]
        if named and others:
            raise InputError(
                f"{table.source}: {table.quoted(named)} is given as the {kind}, and {table.quoted(others)} "
                f"is headed as it. Name all that make up the {kind} with {option(kind)}."
            )
    series = kept | stated
    return series if reading.index or _declared(table) else dict(sorted(series.items()))


def _year_of(table: Table, column: int, years: list[int], first_series: int) -> int:
    """The year column of a series: the one named after it (obsI, timeI), or else the nearest."""
    named = [year for year in years if tail(table.headers[year]) == tail(table.headers[column])]
    if years[0] < first_series:
        return (named or [year for year in years if year < column] or years[:1])[-1]
    return (named or [year for year in years if year > column] or years[-1:])[0]


def _by_values_alone(table: Table, columns: list[int]) -> list[str]:
    if not columns:
        return []
    made = (
        "is, so the values alone made it an index"
        if len(columns) == 1
        else "are, so the values alone made them indices"
    )
    return [f"No header says what {table.quoted(columns)} {made} of abundance; see {option('index')}."]


def assign(table: Table, reading: Reading, holds_catch: bool = True, presumed: str | None = None) -> Columns:
    """The role of every column. An `InputError` asks for what neither the table nor the user has said.

    `presumed` is the role of a column whose header names none, in a file that is known to hold such columns.
    """
    if lab := table.stated_as(*OF_EXPERIMENTS):
        raise InputError(f"{table.quoted(lab)} has a role of an experiment, and {table.source} is a stock's.")
    layout = _layout(table, reading)
    proposal = _proposal(table, reading, layout, holds_catch, presumed)
    series = _series(proposal, reading)
    if holds_catch and "catch" not in {role.kind for role in series.values()}:
        raise InputError(
            f"{table.source} is left with no catch. Name it with {option('catch')}. The columns are "
            f"{table.listing}."
        )
    describer = Describer(proposal, series | layout | dict(table.stated), holds_catch)
    describer.describe()
    roles = describer.roles

    def stands(column: int) -> bool:
        """Whether the user has left this column as it was proposed."""
        return column not in table.stated and (column in series) == (column in proposal.series)

    years = sorted(column for column, role in layout.items() if role.kind == "year")
    first_series = min({*series, *proposal.series}, default=0)
    claimed = {*roles, *proposal.errors, *proposal.companions}
    return Columns(
        roles,
        {column: _year_of(table, column, years, first_series) for column in roles if column not in layout},
        [
            column
            for column, cells in enumerate(table.columns)
            if column not in claimed and cells.sample and table.headers[column] not in (INDEX_COLUMNS, "")
        ],
        [*(note for column, note in proposal.notes.items() if stands(column)), *describer.notes],
        [
            *(guess for column, guess in proposal.guesses.items() if stands(column)),
            *_by_values_alone(table, sorted(filter(stands, proposal.by_values))),
            *describer.guesses,
        ],
        describer.fleet_catch,
    )
