"""The parts of a document. All text in them is plain text."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from estimate.common.mentions import Mention, worded, worded_cells
from estimate.report.chart import Panel

_NUMERIC = re.compile(r"$|–$|[<>±+−-]?[\d∞][\d.,e−%]*( [(±].*)?$")


@dataclass(frozen=True)
class Paragraph:
    text: str
    tone: str = ""  # accept, caution or reject sets it in a coloured box; lead sets it large, aside small
    detail: bool = False  # left out of a short view, such as the terminal's


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]
    detail: bool = False


@dataclass(frozen=True)
class Code:
    lines: Sequence[str]
    detail: bool = False


@dataclass(frozen=True)
class Table:
    """`rows` are the rounded text of `numbers`, which is what the CSV file and the workbook hold."""

    name: str
    caption: str
    numbers: pd.DataFrame
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    detail: bool = False  # a long table, which a page folds away and a short view leaves out
    heat: bool = False  # shade the cells, which are percentages
    order: Sequence[Sequence[float | str]] = ()  # what each cell sorts by, where readers may sort the table
    links: Sequence[str] = ()  # a relative address for each row's first cell
    label: str = ""

    @cached_property
    def numeric(self) -> list[bool]:
        return [all(_NUMERIC.match(row[j]) for row in self.rows) for j in range(len(self.headers))]


@dataclass(frozen=True)
class Figure:
    name: str
    caption: str
    panels: Sequence[Panel]
    detail: bool = True
    label: str = ""

    @property
    def numbers(self) -> pd.DataFrame:
        """Exactly what is drawn."""
        return pd.concat([panel.numbers() for panel in self.panels], ignore_index=True)


Block = Paragraph | Bullets | Code | Table | Figure


def _has_content(block: Block) -> bool:
    return any(getattr(block, part, None) for part in ("text", "items", "lines", "rows", "panels"))


def worded_block(block: Block, wording: Callable[[Mention], str]) -> Block:
    """The block with each option that its sentences mention worded for one front end."""
    if isinstance(block, Paragraph):
        return replace(block, text=worded(block.text, wording))
    if isinstance(block, Bullets):
        return replace(block, items=[worded(item, wording) for item in block.items])
    if isinstance(block, Code):
        return block
    if isinstance(block, Table):
        rows = [[worded(text, wording) for text in row] for row in block.rows]
        block = replace(block, rows=rows, numbers=worded_cells(block.numbers, wording))
    return replace(block, caption=worded(block.caption, wording))


class Section:
    """Blocks with nothing in them are dropped, so that content needs no test for each."""

    def __init__(self, title: str, *blocks: Block, level: int = 1) -> None:
        self.title, self.level = title, level
        self.blocks = [block for block in blocks if _has_content(block)]

    def brief(self) -> list[Block]:
        return [block for block in self.blocks if not block.detail]


class Document:
    """Numbers its tables and figures, and gives each a name of its own, which is also its file's."""

    def __init__(
        self,
        title: str,
        subtitle: str,
        sections: Sequence[Section],
        main: str = "",
        brief: Sequence[Section] | None = None,
        sheet: int = 0,
    ) -> None:
        """`brief` is a short view of its own.

        The first `sheet` sections make one page that can stand alone.
        """
        self.title, self.subtitle = title, subtitle
        self.main = main  # the name of the figure that `plot` draws; by default the first
        self.sections = [section for section in sections if section.blocks]
        self.brief = list(self.sections if brief is None else brief)  # the sections of a short view
        self.sheet = sheet
        names: dict[type, list[str]] = {Table: [], Figure: []}
        for section in self.sections:
            for place, block in enumerate(section.blocks):
                if isinstance(block, Table | Figure):
                    taken = names[type(block)]
                    name = f"{block.name}-{len(taken) + 1}" if block.name in taken else block.name
                    taken.append(name)
                    section.blocks[place] = replace(
                        block, name=name, label=f"{type(block).__name__} {len(taken)}"
                    )

    def reword(self, wording: Callable[[Mention], str]) -> None:
        """Word each option that the document mentions for one front end."""
        for section in dict.fromkeys([*self.sections, *self.brief]):
            section.blocks = [worded_block(block, wording) for block in section.blocks]

    def blocks(self) -> Iterator[Block]:
        return (block for section in self.sections for block in section.blocks)

    @property
    def tables(self) -> list[Table]:
        return [block for block in self.blocks() if isinstance(block, Table)]

    @property
    def figures(self) -> list[Figure]:
        return [block for block in self.blocks() if isinstance(block, Figure)]

    @property
    def main_figure(self) -> Figure | None:
        return next((one for one in self.figures if one.name == self.main), next(iter(self.figures), None))
