"""A long table: one column of values, and another that names the series of each row."""

import unicodedata
from dataclasses import replace

import numpy as np

from estimate.common.errors import InputError
from estimate.common.mentions import option
from estimate.readers.cells.column import Column
from estimate.readers.headers import VALUE, bound, role, split_unit, tokens
from estimate.readers.reading import Reading
from estimate.readers.roles.seasons import names_seasons
from estimate.readers.roles.times import label_columns, stock_column, year_columns
from estimate.readers.tables.table import Table

# The headers of a column that names surveys or fleets, then indices of any sort, then any kind of series.
_NAMING_FLEETS = {"survey", "fleet", "flt", "cpue", "gear"}
_NAMING_INDICES = _NAMING_FLEETS | {"index", "series"}
_NAMING = _NAMING_INDICES | {"name", "id", "variable", "type", "source"}


def _ask_about_label(table: Table, column: int) -> InputError:
    name = table.headers[column]
    verb = "number" if table.is_numeric(column) else "name"
    return InputError(
        f"{table.source}: '{name}' may {verb} the series that the rows belong to. If it does, give "
        f"{option('roles', {name: 'series'})}; if they are one series, give "
        f"{option('roles', {name: 'unused'})}."
    )


def _refuse_spliced(table: Table, year: int) -> None:
    """Ask about surveys that follow one another, since no repeated year shows that they are several."""
    for column, header in enumerate(table.headers):
        if column in table.stated or not set(tokens(header)) & _NAMING_INDICES or role(header) == "error":
            continue
        if table.columns[column].variety > len(table.lines) / 2:
            continue
        groups = table.groups(column)
        is_coded = not table.is_numeric(column) or all(map(str.isdecimal, groups))
        in_runs = all((np.diff(rows) == 1).all() for rows in groups.values())
        if len(groups) > 1 and is_coded and in_runs and _value_columns(table, year, column):
            raise _ask_about_label(table, column)


def _is_logbook(table: Table) -> bool:
    """Whether a table has an effort, and no column that is headed or named as the values of an index."""
    kinds = set(map(role, table.headers))
    has_values = any(tokens(header) and set(tokens(header)) <= VALUE for header in table.headers)
    return "effort" in kinds and not ("index" in kinds or has_values or table.stated_as("index"))


def _proposed_label(table: Table, reading: Reading, year: int, holds_catch: bool) -> int | None:
    """The column that names each row's series, if its header or its words show that."""
    if not holds_catch and _is_logbook(table):
        return None
    times = table.times(year)
    # Where no time comes twice, nothing later would show that several series had been run together.
    interleaved = len(np.unique(times)) == len(times)
    candidates = [
        column
        for column in label_columns(table, year, numeric=True)
        if not (interleaved and names_seasons(table.headers[column]))
        if holds_catch or column != stock_column(table, reading) or tokens(table.headers[column]) == ("name",)
    ]
    for column in candidates:
        header = table.headers[column]
        if set(tokens(header)) & _NAMING or not (table.is_numeric(column) or role(header) == "other"):
            return column
    if holds_catch:
        return None
    codes = [c for c in candidates if role(table.headers[c]) is None and not names_seasons(table.headers[c])]
    if codes and (interleaved or reading.sum_records):
        raise _ask_about_label(table, codes[0])
    if interleaved:
        _refuse_spliced(table, year)
    return None


def _value_columns(table: Table, year: int, label: int) -> list[int]:
    """The columns that are likeliest to hold a long table's values. There are several if it is not plain."""
    if stated := table.stated_as("index"):
        return stated
    taken = (year, label, *table.stated)
    words = {
        column: set(tokens(split_unit(header)[0]))
        for column, header in enumerate(table.headers)
        if header and column not in taken and table.is_numeric(column) and role(header) in ("index", None)
    }
    middles = [column for column in words if not bound(table.headers[column])] or list(words)
    plain = [column for column in middles if words[column] and words[column] <= VALUE]
    named = [column for column in middles if role(table.headers[column]) == "index"]
    valued = [column for column in middles if words[column] & VALUE]
    return plain or named or valued or middles


def _value_column(table: Table, year: int, label: int, beside_catch: bool) -> int | None:
    """The column of a long table's values. Beside a catch, a column such as 'value' may well be money."""
    columns = _value_columns(table, year, label)
    if not columns:
        return None
    is_index = columns[0] in table.stated or role(table.headers[columns[0]]) == "index"
    if len(columns) > 1 or ((beside_catch or _is_logbook(table)) and not is_index):
        raise InputError(
            f"{table.source} is a long table, in which {table.quoted([label])} names each row's series. Name "
            f"the one column that holds their index with {option('index')}; it may be "
            f"{table.quoted(columns)}."
        )
    return columns[0]


def _implied(table: Table, label: int, values: int, name: str) -> dict[int, str]:
    """What the columns of one series of a long table hold. A survey may have any name, such as N or SE."""
    implied = {
        column: "other"
        for column, header in enumerate(table.headers)
        if column != values and role(header) in (None, "index", "effort")
    }
    # A column headed 'series' or 'index' may also name a temperature, but not by one or two letters.
    names_indices = bool(set(tokens(table.headers[label])) & _NAMING_FLEETS) or len(name) <= 2
    if role(name) == "catch":
        return implied
    if role(table.headers[values]) == "index" or (names_indices and role(name) != "effort"):
        implied[values] = "index"
    return implied


def _only(table: Table, kept: list[int]) -> Table:
    """The table with every other column emptied. Those that are kept stay in their places."""
    empty = Column([""] * len(table.lines))
    return replace(
        table,
        headers=[header if column in kept else "" for column, header in enumerate(table.headers)],
        columns=[cells if column in kept else empty for column, cells in enumerate(table.columns)],
        stated={column: stated for column, stated in table.stated.items() if column in kept},
    )


def _refuse_respelled(table: Table, label: int) -> None:
    """Refuse names that differ only in case, spacing or a full stop, since they would split one series."""
    spellings: dict[str, str] = {}
    for name, rows in table.groups(label).items():
        plain = "".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")
        if (earlier := spellings.setdefault(plain, name)) != name:
            raise InputError(
                f"{table.where(rows[0], label)}: '{name}' is nearly '{earlier}'. Spell one series in one "
                "way, or give two series names that differ more."
            )


def _series_tables(table: Table, label: int, values: int, left_out: list[int]) -> list[Table]:
    """A table for each series, in which the column of values is headed with that series' name."""
    note = f"{table.source} is a long table: {table.quoted([label])} names each row's series."
    kept = [column for column in range(len(table.headers)) if column not in (label, *left_out)]
    parts = []
    for name, rows in table.groups(label).items():
        part = _only(table.take(rows), kept).noted(note)
        part.headers[values] = f"{table.headers[label]} {name}" if table.is_numeric(label) else name
        parts.append(replace(part, implied=_implied(table, label, values, name)))
    return parts


def _catch_table(table: Table, year: int, catch: int) -> Table:
    """The catch of a long table that has a column of it: once for each time, or added up over the fleets."""
    times = table.times(year)
    amounts = table.numbers(catch)
    known = np.flatnonzero(np.isfinite(times) & (amounts >= 0))
    _, first, group = np.unique(times[known], return_index=True, return_inverse=True)
    part = _only(table.take(known[first]), [year, catch])
    if (amounts[known] == amounts[known[first]][group]).all():
        return part.noted(f"{table.quoted([catch])} is the same on all the rows of a year, and counts once.")
    part.columns[catch] = Column(np.bincount(group, amounts[known]))
    return part.noted(f"{table.quoted([catch])} is added up over the rows of each year.")


def _has_catch(table: Table, label: int, reading: Reading) -> bool:
    """Whether one of the series of a long table is the catch."""
    return any(name in reading.catch or role(name) == "catch" for name in table.groups(label))


def unstacked(table: Table, reading: Reading, holds_catch: bool) -> list[Table]:
    """A table for each series of a long table, with that of the catch first. Any other table stays whole."""
    years = year_columns(table, reading)
    catches = table.stated_as("catch") or [
        c for c, header in enumerate(table.headers) if role(header) == "catch"
    ]
    catches = [column for column in catches if holds_catch and column not in table.stated_as("unused")]
    stated = table.stated_as("series")
    if stated:
        label: int | None = stated[0]
    else:
        label = (
            _proposed_label(table, reading, years[0], holds_catch)
            if len(years) == 1 and not catches
            else None
        )
    values = None
    if (
        label is not None
        and len(years) == 1
        and (stated or not holds_catch or _has_catch(table, label, reading))
    ):
        values = _value_column(table, years[0], label, bool(catches))
    if label is None or values is None or len(stated) > 1 or len(catches) > 1:
        if stated:
            raise InputError(
                f"{table.source} can be split by {table.quoted(stated)} only if it has one column of years, "
                "one that names the series, one of their values, and at most one of catches."
            )
        return [table]
    _refuse_respelled(table, label)
    parts = _series_tables(table, label, values, catches)
    if values in table.stated_as("index"):  # every series would be fitted, though only some are named
        named = {name.casefold() for name in reading.index}
        parts = [part for part in parts if part.headers[values].casefold() in named] or parts
    if catches:
        return [_catch_table(table, years[0], catches[0]), *parts]
    if not holds_catch:
        return parts
    names = [part.headers[values] for part in parts]
    chosen = [place for place, name in enumerate(names) if name in reading.catch]
    chosen = chosen or [place for place, name in enumerate(names) if role(name) == "catch"]
    if len(chosen) == 1:
        parts = [
            replace(part, stated={c: r for c, r in part.stated.items() if c != values}) for part in parts
        ]
        return [parts.pop(chosen[0]), *parts]
    if stated:
        raise InputError(
            f"{table.source} must have one series of catches. Choose it with {option('catch')}: "
            f"{', '.join(names[:20])}."
        )
    return [table]
