"""Writing files so that a failed or interrupted run leaves earlier output intact."""

import csv
import io
import json
import math
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from estimate.common.errors import InputError

PathLike = str | os.PathLike[str]
NOT_CSV = (".xlsx", ".xls", ".ods", ".json")  # endings under which a CSV file would mislead


_SCALARS = {str, int, bool, type(None)}


def plain(value: Any) -> Any:
    """A copy made of JSON's own types, with null for every number that is not finite."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if type(value) in _SCALARS:
        return value
    if isinstance(value, list | tuple):
        if set(map(type, value)) == {float} and math.isfinite(sum(value)):  # a fit's draws, at a stroke
            return list(value)
        return [plain(item) for item in value]
    if isinstance(value, dict | Mapping):  # the first is the quicker test
        return {str(key): plain(item) for key, item in value.items()}
    if hasattr(value, "written"):  # a prior
        return value.written
    if hasattr(value, "columns"):
        return plain(value.to_dict("records"))  # which turns pandas' own NA into None
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    return value


def _indented(value: Any, depth: int) -> str:
    """What `json.dumps` gives with an indent of 1.

    Asked to indent, it leaves its compiled encoder for a slow one. So each innermost list or object, which
    is where the numbers are, is written with the line breaks as its separator.
    """
    if not (value and isinstance(value, list | dict)):
        return json.dumps(value, allow_nan=False)
    opening, closing = "[]" if isinstance(value, list) else "{}"
    indent = "\n" + " " * (depth + 1)
    items = value if isinstance(value, list) else value.values()
    if {list, dict}.isdisjoint(map(type, items)):
        body = json.dumps(value, allow_nan=False, separators=(f",{indent}", ": "))[1:-1]
    else:
        lines = [_indented(item, depth + 1) for item in items]
        if isinstance(value, dict):
            lines = [f"{json.dumps(key)}: {line}" for key, line in zip(value, lines, strict=True)]
        body = f",{indent}".join(lines)
    return f"{opening}{indent}{body}{indent[:-1]}{closing}"


def to_json(document: Any) -> str:
    return _indented(plain(document), 0) + "\n"


def to_csv(table: Any) -> str:
    """A DataFrame as CSV in which no text can be taken for a formula by a spreadsheet."""

    def guard(cell: Any) -> Any:
        risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if risky else cell

    cells = table.to_numpy(dtype=object, copy=True)
    cells[table.isna().to_numpy(dtype=bool)] = None
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows(map(guard, row) for row in [table.columns, *cells.tolist()])
    return text.getvalue()


def _swap(moves: Mapping[Path, Path], scratch: Path) -> None:
    """Move every file into place; or, if one cannot be replaced, put back all that were."""
    done: list[tuple[Path, Path | None]] = []
    for number, (source, target) in enumerate(moves.items()):
        try:
            kept = (
                Path(shutil.copy2(target, scratch / f".old-{number}"))
                if len(moves) > 1 and target.exists()
                else None
            )
            os.replace(source, target)
        except BaseException as error:
            for placed, old in done:
                os.replace(old, placed) if old else placed.unlink()
            if not isinstance(error, OSError):
                raise
            raise InputError(
                f"Cannot replace {target}: {error.strerror or error}. Close it if another program has it "
                "open, and run again. The earlier files are as they were."
            ) from error
        done.append((target, kept))


@contextmanager
def _scratch_in(folder: Path) -> Iterator[Path]:
    """An ordinary folder that is deleted afterwards, and whose files inherit the access rights of `folder`.

    One from `tempfile` would be its owner's alone. On Windows, files keep that access list when they are
    moved.
    """
    folder.mkdir(parents=True, exist_ok=True)
    scratch = folder / f".partial-{secrets.token_hex(4)}"
    scratch.mkdir()
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` only once all of them have been written."""
    try:
        with _scratch_in(folder) as scratch:
            yield scratch
            moves = {p: folder / p.relative_to(scratch) for p in scratch.rglob("*") if p.is_file()}
            for target in moves.values():
                target.parent.mkdir(parents=True, exist_ok=True)
                if target.is_dir():
                    raise InputError(f"Cannot write {target}: it is a folder. Choose another name.")
            _swap(moves, scratch)
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror or error}. Choose another place."
        ) from error


def is_writable(folder: Path) -> bool:
    """By trying, since permissions do not show a read-only disk. Makes the folder if it can."""
    try:
        with _scratch_in(folder):
            return True
    except OSError:
        return False


def fill(scratch: Path, files: Mapping[str, str | bytes]) -> None:
    """Write into a folder from `staging`."""
    for name, content in files.items():
        (scratch / name).parent.mkdir(parents=True, exist_ok=True)
        (scratch / name).write_bytes(content.encode() if isinstance(content, str) else content)


def write_files(folder: PathLike, files: Mapping[str, str | bytes]) -> None:
    with staging(Path(folder)) as scratch:
        fill(scratch, files)


def write_file(path: PathLike, content: str | bytes) -> None:
    target = Path(path)
    if target.is_dir():
        raise InputError(f"Cannot write {target}: it is a folder. Give a file name.")
    write_files(target.parent, {target.name: content})
