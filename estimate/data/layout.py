"""Finding the table in a grid: its header, its orientation, and what around it is not data."""

import re
from dataclasses import replace
from itertools import pairwise, zip_longest

from estimate.data.cells import (
    Cell,
    decimal_evidence,
    is_calendar_year,
    is_missing,
    is_number,
    text_of,
    to_time,
)
from estimate.data.grid import Grid
from estimate.data.headers import SUMMARY, experiment_role, role, tokens
from estimate.data.table import Table
from estimate.errors import InputError

Row = tuple[int, list[Cell]]  # its number in the file, and its cells
_ERROR = re.compile(r"#[¡¿]?[A-Z/0]+[!?]|##+")


def _is_value(cell: Cell) -> bool:
    return is_number(cell) or to_time(cell) is not None or (str(cell)[-1:] == "%" and is_number(cell[:-1]))


def _is_comment(cells: list[Cell]) -> bool:
    """A spreadsheet's error, such as #DIV/0!, also starts with the mark."""
    first = cells[0]
    return (
        isinstance(first, str)
        and first.startswith("#")
        and not (is_missing(first) or _ERROR.fullmatch(first))
    )


def _known(cells: list[Cell]) -> int:
    """How many kinds of column a row names."""
    texts = [cell for cell in cells if isinstance(cell, str) and not _is_value(cell)]
    return len({role(text) or experiment_role(text) for text in texts} - {None, "other"})


def _turn_upright(rows: list[Row]) -> list[Row] | None:
    """The rows of a table that has its years, or its cases, across the top; None if it has not."""
    for position, (_, cells) in enumerate(rows[:50]):
        years = [to_time(cell) or 0.0 for cell in cells if is_calendar_year(cell)]
        steps = [abs(b - a) for a, b in pairwise(years)]
        labels = [row[0] for _, row in rows[position : position + 20]]
        by_years = len(years) >= 4 and steps.count(1) >= 0.7 * len(steps) and len(rows) - position < 300
        by_labels = _known(labels) >= 3 and all(sum(map(_is_value, r)) >= 4 for _, r in rows[position:][:3])
        if by_years or by_labels:
            body = [row for _, row in rows[position:] if any(map(_is_value, row))]
            lead = next(column for column, cell in enumerate(cells) if _is_value(cell))
            headers = [" ".join(map(text_of, row[:lead])).strip() for row in body]
            if by_years:
                headers[0] = "year"
            turned = list(zip_longest(*body, fillvalue=""))
            return [(0, headers), *((c + 1, list(turned[c])) for c in range(lead, len(turned)))]
        if sum(map(_is_value, cells)) >= 2:
            break
    return None


def _join_headers(block: list[list[Cell]], main: int, width: int) -> list[str]:
    """One name for each column, from a header of one row or several."""
    padded = [[text_of(cell) for cell in row] + [""] * (width - len(row)) for row in block]
    names, group = padded[main], ""
    for below in padded[main + 1 :]:
        for column, text in enumerate(below):
            group = names[column] or group
            if text and role(group) != "year":
                # A header that spans several columns has their names below it; any other has its unit.
                spans = any(below[column + 1 : column + 2]) and not any(names[column + 1 : column + 2])
                is_unit = names[column] and not spans
                bare = text.strip("()[]")
                names[column] = (
                    f"{group} ({bare})" if is_unit and role(text) != "error" else f"{group} {text}"
                )
            names[column] = names[column].strip() or text
    if main and any(padded[main - 1][1:]):
        group = ""
        for column, text in enumerate(padded[main - 1]):
            group = text or group
            if text and not names[column]:
                names[column] = text
            elif (
                names[column] and role(names[column]) is None and role(group) in ("catch", "effort", "index")
            ):
                names[column] = f"{group} {names[column]}"
    return [" ".join(name.split()) for name in names]


def _split_header(rows: list[Row], source: str) -> tuple[list[str], list[Row], list[Row]]:
    """The headers, the rows above them, and the rows below."""
    first = next(
        (
            position
            for position, (_, cells) in enumerate(rows[:1000])
            if (values := sum(map(_is_value, cells))) >= 2
            and not _is_comment(cells)
            and (_known(cells) < 2 or position > 0)
            and values >= sum(cell != "" for cell in cells) / 8
        ),
        None,
    )
    if first is None:
        raise InputError(
            f"{source} holds no table of numbers. It needs a row of headers, such as year,catch,cpue, "
            "and a row for each year."
        )
    above = [p for p in range(first) if sum(not is_missing(cell) for cell in rows[p][1]) >= 2]
    plain = [p for p in above if not _is_comment(rows[p][1]) and not any(map(is_number, rows[p][1]))]
    width = max(len(cells) for _, cells in rows[first:])
    if not above:
        return [str(column + 1) for column in range(width)], rows[:first], rows[first:]
    # A title split at its blanks or commas is told from the header by its length.
    fitting = [p for p in plain if len(rows[p][1]) >= len(rows[first][1]) - 1] or plain or above
    main = max(fitting[-3:], key=lambda p: (_known(rows[p][1]), p))
    end = main + 1
    while end < first and sum(map(_is_value, rows[end][1])) == 0:
        end += 1
    header = [cell for cell in rows[main][1] if cell != "#"] if rows[main][1][0] == "#" else rows[main][1]
    header = [text_of(header[0]).lstrip("# "), *header[1:]]
    start = main - 1 if main - 1 in plain and rows[main - 1][0] + 1 == rows[main][0] else main
    below = [cells for _, cells in rows[main + 1 : end] if not _is_comment(cells) and any(cells[1:])]
    block = [*(cells for _, cells in rows[start:main]), header, *below]
    return _join_headers(block, main - start, max(width, *map(len, block))), rows[:main], rows[end:]


def _data_rows(body: list[Row], headers: list[str]) -> tuple[list[Row], list[int]]:
    """The rows of data, and the numbers of the totals, footnotes and repeated headers among them."""
    key = next((column for column, name in enumerate(headers) if role(name) == "year"), None)
    keyed = [p for p, (_, c) in enumerate(body) if len(c) > (key or 0) and _is_value(c[key or 0])]
    last, sure = (keyed[-1] if keyed else len(body)), set(keyed)
    kept, skipped = [], []
    for position, (line, cells) in enumerate(body):
        aside = _is_comment(cells)
        if position not in sure and not aside:
            words = tokens(text_of(next(cell for cell in cells if cell != "")))
            wordy = any(len(word) >= 3 and word.isalpha() for word in words)
            aside = (
                not any(map(_is_value, cells))
                or bool(set(words) & SUMMARY)
                or (position > last and wordy and sum(map(_is_value, cells)) < 2)
            )
        if aside:
            skipped.append(line)
        else:
            kept.append((line, cells))
    return kept, skipped


def _check_widths(grid: Grid, headers: list[str], body: list[Row]) -> list[str]:
    """Refuse rows whose values may have slid into other columns. Returns the headers, lined up."""
    named = max((column + 1 for column, name in enumerate(headers) if name), default=0)
    counted = [to_time(cells[0]) for _, cells in body[:3]] == [1, 2, 3]
    if counted and role(headers[0]) and all(len(cells) == named + 1 for _, cells in body):
        return ["", *headers[:named]]  # R writes row names and no header for them
    for line, cells in body:
        if grid.separator and any(map(is_number, cells[named:])):
            raise InputError(
                f"{grid.source}, row {line} has more values than there are headers. Give every column a "
                "header, and put quotes around a number or a name that holds the separator."
            )
        if grid.separator == " " and len(cells) < named:
            raise InputError(
                f"{grid.source}, row {line} has {len(cells)} values for {named} headers, and blanks do not "
                "show which is missing. Write NA for a missing value, and quote a header of several words."
            )
    return headers


def _decimal_mark(grid: Grid, columns: list[list[Cell]]) -> str | None:
    votes, ambiguous = decimal_evidence(cell for column in columns for cell in column[:2000])
    if votes["."] and votes[","]:
        return None
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    return "." if grid.separator != ";" and "," not in (ambiguous or "") else None


def find_table(grid: Grid, decimal: str | None = None) -> Table:
    rows = [(line, cells) for line, cells in enumerate(grid.rows, 1) if any(cell != "" for cell in cells)]
    upright = _turn_upright(rows)
    headers, titles, body = _split_header(upright or rows, grid.source)
    body, skipped = _data_rows(body, headers)
    if not body:
        raise InputError(f"{grid.source} has headers and no rows of data. Add a row for each year.")
    headers = _check_widths(replace(grid, separator="") if upright else grid, headers, body)
    columns = [[cells[c] if c < len(cells) else "" for _, cells in body] for c in range(len(headers))]
    mark = decimal or _decimal_mark(grid, columns)
    notes = list(grid.notes)
    if upright:
        notes.append("The table lies on its side, with a series in each row.")
    if left_out := [line for line, _ in titles] + skipped:
        listed = ", ".join(map(str, left_out[:8])) + (", …" if len(left_out) > 8 else "")
        notes.append(f"Skipped as titles, totals or notes: {'column' if upright else 'row'} {listed}.")
    if mark == ",":
        notes.append("The decimal mark is a comma; --decimal sets it.")
    elif any(isinstance(c, str) and "," in c and is_number(c) for column in columns for c in column[:200]):
        notes.append("Commas in numbers are read as each column shows them to be; --decimal sets the mark.")
    labels = [text_of(cell).lower() for _, cells in [*titles, body[0]] for cell in cells]
    return Table(
        grid.source,
        headers,
        columns,
        [line for line, _ in body],
        mark,
        forced=decimal is not None,
        across=upright is not None,
        simulated=any("simulated" in label for label in labels),
        notes=tuple(notes),
    )
