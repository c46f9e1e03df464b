"""A stock from one table, or from several that are joined on the year."""

import re
from collections import Counter
from dataclasses import replace

from estimate.common.errors import InputError
from estimate.common.mentions import option
from estimate.data.stock import Stock
from estimate.readers import headers
from estimate.readers.headers import part_of, role, tokens
from estimate.readers.reading import Reading
from estimate.readers.roles.assembly import Yearly, assemble
from estimate.readers.roles.assignment import assign
from estimate.readers.roles.columns import Columns
from estimate.readers.roles.error_table import refuse_large_errors, with_error_table
from estimate.readers.roles.records import by_year, catch_rate, same_totals, sum_records, total_catch
from estimate.readers.roles.seasons import with_seasons
from estimate.readers.roles.series import TableSeries, read_series
from estimate.readers.roles.stacked import unstacked
from estimate.readers.roles.stated import holds_errors, refuse_unplaced, with_statements
from estimate.readers.statements import ERROR_SCALES, SERIES, UNUSED, Role
from estimate.readers.tables.table import Table


def _of_chosen_catch(table: Table, first: Table) -> Table:
    """A further table, less the columns of the species or fleets whose catch the user has left out.

    This holds where both tables have a column for each under the same headers.
    """
    chosen = [first.headers[column] for column in first.stated_as("catch")]
    if not chosen or any(role(name) or set(tokens(name)) & headers.TOTAL for name in chosen):
        return table
    local = [column for column, header in enumerate(table.headers) if header and role(header) is None]
    others = [
        c for c in local if table.headers[c] not in chosen and c not in table.stated and table.is_numeric(c)
    ]
    if not (all(map(table.has, chosen)) and any(first.has(table.headers[column]) for column in others)):
        return table
    if part_of(table.title) not in ("effort", "index") and not table.stated_as(*SERIES):
        raise InputError(
            f"{table.source} has the same columns as {first.source}, and does not say what they hold. Name "
            f"'{chosen[0]}' with {option('effort')} or {option('index')} too."
        )
    note = f"Left out of {table.source}, as they are left out of the catch: {table.quoted(others)}."
    return replace(table, stated={**dict.fromkeys(others, Role(UNUSED)), **table.stated}).noted(note)


def stated_parts(tables: list[Table], reading: Reading) -> tuple[list[Table], Table | None]:
    """The tables of series, with the user's roles set on their columns; and JABBA's table of errors, if any.

    A long table becomes a table for each of its series.
    """
    tables, unplaced = with_statements(tables, reading.statements)
    errors = tables.pop() if holds_errors(tables[-1], tables[:-1]) else None
    tables = [tables[0], *(_of_chosen_catch(table, tables[0]) for table in tables[1:])]
    parts = [part for table in tables for part in unstacked(table, reading, table is tables[0])]
    parts, unplaced = with_statements(parts, unplaced)
    if unplaced:
        refuse_unplaced(unplaced[0], [*tables, *parts])
    return [with_seasons(part, reading) for part in parts], errors


def columns_of_part(part: Table, is_first: bool, joined: bool, reading: Reading) -> Columns:
    """The roles in one of the tables that make a stock. The first of them holds the catch."""
    if not is_first:
        if stray := part.stated_as("catch"):
            raise InputError(
                f"The catch must stand in one table, and {part.quoted(stray)} is in {part.source}, apart "
                "from the rest. Put the fleets side by side."
            )
        return assign(part, reading, False, "effort" if part_of(part.title) == "effort" else "index")
    return assign(part, reading, True, "catch" if joined else None)


def _require_series(part: Table, columns: Columns, reading: Reading) -> None:
    """Refuse a further file of which nothing would be used."""
    if not (columns.series or reading.index or part.stated):
        raise InputError(
            f"{part.source} has no index of abundance and no effort. {_reasons(columns)}Name one with "
            f"{option('index')} or {option('effort')}. The columns are {part.listing}."
        )


def _refuse_errors_as_indices(part: Table, columns: Columns) -> None:
    """Refuse to take JABBA's table of errors for the indices, where the table of those is missing."""
    is_titled_errors = part_of(part.title) == "error" and not re.search("cpue|ind|survey", part.title.lower())
    unstated = [column for column in columns.of_kind("index") if column not in part.stated]
    if is_titled_errors and unstated and not columns.of_kind(*ERROR_SCALES):
        raise InputError(
            f"{part.source} seems by its title to hold standard errors. Give the table of their indices too; "
            f"or, if {part.quoted(unstated[:1])} is an index itself, name it with {option('index')}."
        )


def _reasons(columns: Columns) -> str:
    return "".join(f"{note} " for note in columns.notes if note.endswith("no index."))


def _pair_efforts(read: list[TableSeries], catch: Yearly, reading: Reading, guesses: list[str]) -> None:
    """Turn each effort that took only a part of the catch into the catch rate of that part."""
    for own in read:
        if own.sampled_catch is None or same_totals(own.sampled_catch, catch):
            continue
        effort = own.efforts.pop()
        partial = f"'{effort.name}' took '{own.sampled_catch.name}', which is not the whole catch"
        if reading.index or (own.indices and not own.catch):
            guesses.append(f"{partial}, so it is not fitted as the stock's effort.")
            continue
        own.indices.append(catch_rate(own.sampled_catch, effort, reading.sum_records))
        guesses.append(
            f"{partial}, so the index 'cpue' is the one over the other. Such a raw catch rate rises as a "
            f"fleet improves: standardise it, with {option('factors', 'vessel')} in assess or standardise."
        )


def _distinct_indices(read: list[TableSeries]) -> list[Yearly]:
    """All the indices. Those of different tables that share a name each take their table's title too."""
    counts = Counter(index.name.casefold() for own in read for index in own.indices)
    return [
        replace(index, name=f"{own.table.title} {index.name}") if counts[index.name.casefold()] > 1 else index
        for own in read
        for index in own.indices
    ]


def _joined_name(source: str) -> str:
    """The name of a stock whose catches are in this file: hake_catch.csv gives hake."""
    if source.endswith("'"):  # a sheet
        return ""
    return re.sub(r"catch(es)?|\.\w+$", "", source, flags=re.IGNORECASE).strip("_- .")


def stock_from_tables(tables: list[Table], reading: Reading) -> Stock:
    """The first table holds the catch. Others may hold indices, effort, or JABBA's standard errors."""
    source = tables[0].source
    parts, errors = stated_parts(tables, reading)
    every = [columns_of_part(part, part is parts[0], len(tables) > 1, reading) for part in parts]
    for part, columns in zip(parts[1:], every[1:], strict=True):
        if part.source != source:
            _require_series(part, columns, reading)
            _refuse_errors_as_indices(part, columns)
    has_abundance = any(columns.of_kind("index", "effort") for columns in every)
    read = [read_series(part, columns, reading.stress) for part, columns in zip(parts, every, strict=True)]
    notes = [note for own in read for note in own.notes]
    if others := " and ".join(table.source for table in tables[1 : -1 if errors else None]):
        notes.insert(0, f"Joined on the year: the catch of {source}, and the series of {others}.")
    catch = total_catch(read[0].catch, notes)
    guesses = [guess for columns in every for guess in columns.guesses]
    _pair_efforts(read, catch, reading, guesses)
    efforts = [effort for own in read for effort in own.efforts]
    if len(efforts) > 1:
        names = ", ".join(f"'{effort.name}'" for effort in efforts)
        raise InputError(f"There are several efforts: {names}. Choose one with {option('effort')}.")
    effort = next(iter(efforts), None)
    indices = _distinct_indices(read)
    if errors:
        indices = with_error_table(indices, tables[-2], errors, reading, notes)
        if not part_of(errors.title) and errors.source != "DataFrame":
            refuse_large_errors(indices, errors)
            guesses.append(
                f"{errors.source} is taken as standard errors, as the third table of a set for JABBA. If it "
                f"holds indices, say so, as in {option('roles', {errors.title + ':2': 'index'})}."
            )
    covariates = [covariate for own in read for covariate in own.covariates]
    if reading.sum_records:
        catch, effort, indices = sum_records(catch, effort, indices, notes, guesses)
        covariates = [by_year(covariate, mean=True) for covariate in covariates]
    stock = assemble(
        source,
        catch,
        indices,
        effort,
        covariates,
        list(dict.fromkeys([*notes, *guesses])),
        gaps=reading.catch_gaps,
        no_index=reading.no_index or not has_abundance,
    )
    if not (reading.no_index or has_abundance):
        raise InputError(
            f"{source} has a catch, and no index of abundance and no effort. {_reasons(every[0])}Name one "
            f"with {option('index')} or {option('effort')}, or give the file or the sheet that holds it too. "
            f"If there is none, use {option('method', 'catch-only')}. The columns are {tables[0].listing}."
        )
    return replace(
        stock,
        name=(_joined_name(source) if len(tables) > 1 else "") or stock.name,
        simulated=tables[0].simulated,
        guesses=(*dict.fromkeys(guesses), *stock.guesses),
    )
