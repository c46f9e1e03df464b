"""A long table: one column of values, and another that names the series of each row."""

from dataclasses import replace

from estimate.readers.headers import VALUE, role, tokens
from estimate.readers.reading import Reading
from estimate.readers.roles.times import label_columns, stock_column, year_columns
from estimate.readers.tables.table import Table

_NAMING = {"index", "survey", "series", "fleet", "name", "id", "variable", "type", "cpue", "gear", "source"}


def unstacked(table: Table, reading: Reading, has_catch: bool) -> list[Table]:
    """A table for each series; or the table itself, if it is not of this kind.

    Where it must hold the catch, one of the names has to say so.
    """
    years = year_columns(table, reading)
    if len(years) != 1 or (has_catch and any(role(header) == "catch" for header in table.headers)):
        return [table]
    words = [set(tokens(header)) for header in table.headers]
    labels = [
        column
        for column in label_columns(table, years[0], numeric=True)
        if words[column] & _NAMING or not (table.is_numeric(column) or role(table.headers[column]) == "other")
        if has_catch or column != stock_column(table, reading) or words[column] == {"name"}
    ]
    numeric = [c for c in range(len(words)) if c not in (*years, *labels[:1]) and table.is_numeric(c)]
    values = [column for column in numeric if words[column] & VALUE and not role(table.headers[column])]
    values = values or [c for c in numeric if role(table.headers[c]) in ("index", None) and table.headers[c]]
    if not labels or not values:
        return [table]
    label, parts = labels[0], []
    kept = [column for column in range(len(words)) if column != label]
    note = f"{table.source} is a long table: {table.quoted([label])} names each row's series."
    for name, rows in table.groups(label).items():
        names = list(table.headers)
        names[values[0]] = f"{names[label]} {name}" if table.is_numeric(label) else name
        part = table.take(rows).noted(note)
        parts.append(replace(part, headers=[names[c] for c in kept], columns=[part.columns[c] for c in kept]))
    catches = [part for part in parts if any(role(header) == "catch" for header in part.headers)]
    if not has_catch:
        return parts
    return [*catches, *(part for part in parts if part is not catches[0])] if len(catches) == 1 else [table]
