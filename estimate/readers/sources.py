"""From what a user names (a dataset, paths, standard input or a DataFrame) to tables or text."""

import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from estimate.common.errors import InputError, choice
from estimate.common.mentions import option
from estimate.data import limits
from estimate.readers import bundled
from estimate.readers.cells.bulk import columns_of
from estimate.readers.cells.encodings import decode
from estimate.readers.cells.grid import HEAD, Grid, grids
from estimate.readers.cells.values import tidy
from estimate.readers.cells.workbook import is_workbook
from estimate.readers.headers import role
from estimate.readers.peers.foreign import refuse_foreign_format
from estimate.readers.peers.r_files import RContents, is_r_file, r_contents
from estimate.readers.reading import Reading
from estimate.readers.sheets import catch_first, proposed_sheets
from estimate.readers.tables.layout import find_table
from estimate.readers.tables.table import Table


@dataclass(frozen=True)
class File:
    """A file's content, and what messages call it."""

    raw: bytes
    name: str

    @cached_property
    def from_r(self) -> RContents | None:
        """What the file holds, if R saved it."""
        return r_contents(self.raw, self.name) if is_r_file(self.raw) else None


def is_bundled(source: Any) -> bool:
    return isinstance(source, str) and source in bundled.catalogue() and not os.path.isfile(source)


def read_bytes(source: Any) -> File:
    """The content of a path, a bundled dataset or standard input."""
    if isinstance(source, File):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Data must be a bundled name, a path or a DataFrame, not {type(source).__name__}.")
    path = bundled.FOLDER / f"{source}.csv" if is_bundled(source) else Path(source).expanduser()
    name = "standard input" if source == "-" else path.name
    try:
        if source == "-":
            raw = sys.stdin.buffer.read(limits.FILE_BYTES + 1)
        elif path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it, or fit them all with `estimate batch`.")
        else:
            with path.open("rb") as file:
                raw = file.read(limits.FILE_BYTES + 1)
    except FileNotFoundError:
        known = ", ".join(bundled.catalogue())
        raise InputError(
            f"There is no file '{source}'. Check the path, or name a bundled dataset: {known}."
        ) from None
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"Cannot read {source}: {getattr(error, 'strerror', None) or error}.") from None
    if len(raw) > limits.FILE_BYTES:
        cure = (
            "Save the input list alone, as in saveRDS(fit$inp)"
            if is_r_file(raw)
            else "Split it, or sum it to years"
        )
        raise InputError(f"{name} is over the limit of {limits.FILE_BYTES / 1e6:.0f} MB. {cure}.")
    return File(raw, name)


def _frame_grid(frame: pd.DataFrame, source: str = "DataFrame", sheet: str = "") -> Grid:
    if frame.index.names != [None] or not any(role(str(name)) == "year" for name in frame.columns):
        numbered = frame.index.names == [None] and frame.index.dtype.kind in "iu" and frame.index.min() < 1000
        if not numbered:
            frame = frame.reset_index(names=[name or "" for name in frame.index.names], allow_duplicates=True)
    headers = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in frame.columns]
    rows = [
        [tidy(cell) for cell in row] for row in [headers, *frame[:HEAD].astype(object).to_numpy().tolist()]
    ]
    body = None if len(frame) <= HEAD else lambda line, *_: columns_of(frame.iloc[max(line - 2, 0) :])
    return Grid(source, rows, sheet=sheet, body=body)


def opening_text(file: File, encoding: str | None) -> str:
    """Enough of a text file to tell its format. It is empty for a workbook or a file from R."""
    if is_workbook(file.raw) or is_r_file(file.raw):
        return ""
    if len(file.raw) < 1e6:
        return decode(file.raw, file.name, encoding)[0]
    return file.raw[:5000].decode(errors="replace").replace("\r\n", "\n")


def grids_of(source: File | pd.DataFrame, encoding: str | None = None) -> list[Grid]:
    """The one grid of a DataFrame or a text file, or one for each sheet or R data frame."""
    if isinstance(source, pd.DataFrame):
        return [_frame_grid(source)]
    if source.from_r:
        if not source.from_r.frames:
            raise InputError(f"{source.name} holds a SPiCT input list and no data frame. Give it alone.")
        return [
            _frame_grid(frame, f"{source.name}, table '{name}'" if name else source.name, name)
            for name, frame in source.from_r.frames.items()
        ]
    text = opening_text(source, encoding)
    refuse_foreign_format(text, source.name)
    if text.lstrip().startswith("{"):
        raise InputError(
            f"{source.name} is JSON, not a table. A saved fit opens with `estimate project` or load_fit()."
        )
    return grids(source.raw, source.name, encoding if text else None)


def tables_of(sources: Sequence[File | pd.DataFrame], reading: Reading) -> list[Table]:
    """The tables to join: the sheets that are named, and those that any other file suggests."""
    if reading.encoding and not any(
        isinstance(one, File) and opening_text(one, reading.encoding) for one in sources
    ):
        raise InputError(f"Only a text file has an encoding to name. Leave out {option('encoding')}.")
    every = [grids_of(source, reading.encoding) for source in sources]
    sheets = [grid.sheet for own in every for grid in own if grid.sheet]
    if reading.sheet and not sheets:
        raise InputError(
            "Only a workbook, or a file of several data frames from R, has sheets. Leave out "
            f"{option('sheet')}."
        )
    for name in reading.sheet:
        choice("sheet", name, sheets)
    tables = []
    for source, own in zip(sources, every, strict=True):
        if named := [grid for name in dict.fromkeys(reading.sheet) for grid in own if grid.sheet == name]:
            tables += [find_table(grid, reading.decimal) for grid in named]
        else:
            tables += proposed_sheets(own, source.name if isinstance(source, File) else "DataFrame", reading)
    return catch_first(tables, reading) if len(tables) > 1 else tables


def opened(source: Any) -> File | pd.DataFrame:
    """A DataFrame as it is, or the content of a file."""
    return source if isinstance(source, pd.DataFrame) else read_bytes(source)


def companions(path: Path) -> list[Path]:
    """The tables of indices and standard errors that lie beside a JABBA catch file."""
    name = path.name.lower()
    if "catch" not in name:
        return []
    beside = {other.name.lower(): other for other in sorted(path.parent.iterdir())}
    cpue, se = (beside.get(name.replace("catch", word)) for word in ("cpue", "se"))
    return [] if cpue is None else [cpue] if se is None else [cpue, se]
