"""Plain text."""

import io
import shutil
import sys
import textwrap
from collections.abc import Iterator
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from estimate.common.words import printable
from estimate.report.document import Block, Bullets, Code, Document, Paragraph, Table

PROSE, PIPED = 100, 140  # characters to a line of text, and to a row of a table when there is no terminal


def _parts(table: Table, width: int) -> Iterator[list[int]]:
    """A table too wide for the screen is printed in parts, each with the first column. No number is cut."""
    needs = []
    for j, header in enumerate(table.headers):
        longest = max(len(row[j]) for row in table.rows)
        needs.append(
            2 + max(longest if table.numeric[j] else min(longest, 30), *map(len, header.split() or [""]))
        )
    part = [0]
    for j in range(1, len(needs)):
        if len(part) > 1 and sum(needs[k] for k in (*part, j)) > width:
            yield part
            part = [0]
        part.append(j)
    yield part


def _table(table: Table, width: int) -> str:
    buffer = io.StringIO()
    console = Console(file=buffer, width=width, color_system=None, force_jupyter=False, legacy_windows=False)
    for part in _parts(table, width):
        grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 1, 0, 0), pad_edge=False)
        for j in part:
            longest = max(*(len(row[j]) for row in table.rows), *map(len, table.headers[j].split() or [""]))
            tight = table.numeric[j] or longest <= 30
            grid.add_column(
                Text(printable(table.headers[j])),
                justify="right" if table.numeric[j] else "left",
                overflow="fold",
                width=longest if tight else None,
            )
        for row in table.rows:
            grid.add_row(*(Text(printable(row[j])) for j in part))
        console.print(grid)
        console.print()
    return "\n".join(line.rstrip() for line in buffer.getvalue().rstrip().splitlines())


def _block(block: Block, width: int) -> str:
    def filled(text: str, first: str = "") -> str:
        indents: Any = {"initial_indent": first, "subsequent_indent": " " * len(first)}
        return textwrap.fill(
            printable(text), min(width, PROSE), break_on_hyphens=False, break_long_words=False, **indents
        )

    if isinstance(block, Paragraph):
        return filled(block.text)
    if isinstance(block, Bullets):
        return "\n".join(filled(item, "- ") for item in block.items)
    if isinstance(block, Code):
        return "\n".join(f"    {printable(line)}" for line in block.lines)
    return f"{filled(block.caption)}\n{_table(block, width)}" if isinstance(block, Table) else ""


def render(document: Document, full: bool = False) -> str:
    on_screen = sys.stdout is not None and sys.stdout.isatty()
    width = max(shutil.get_terminal_size().columns, 40) if on_screen else PIPED
    parts = [f"{printable(document.title)}\n{printable(document.subtitle)}".strip()]
    for section in document.sections if full else document.brief:
        texts = [
            text for block in (section.blocks if full else section.brief()) if (text := _block(block, width))
        ]
        if texts and section.title and len(document.sections) > 1:
            texts[0] = f"{printable(section.title).upper()}\n{texts[0]}"
        parts += texts
    return "\n\n".join(parts)
