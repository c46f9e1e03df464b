"""The rows that a long run has finished, kept on disk so that an interrupted run can go on."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from estimate.errors import InputError
from estimate.files import plain, write_file


class Journal:
    """A line of JSON per task, under a key made of its data and settings. With no path, nothing is kept."""

    def __init__(self, path: Path | None) -> None:
        self.path, self.rows = path, dict[str, dict[str, Any]]()
        for line in path.read_bytes().splitlines() if path and path.is_file() else ():
            try:
                entry = json.loads(line)
                self.rows[entry["key"]] = dict(entry["row"])
            except (ValueError, KeyError, TypeError):  # the line that was being written when the run died
                continue

    @staticmethod
    def _line(key: str, row: dict[str, Any]) -> str:
        return json.dumps({"key": key, "row": row}) + "\n"

    @contextmanager
    def open(self) -> Iterator[Any]:
        """Gives a function that records a row at once."""
        if self.path is None:
            yield lambda key, row: self.rows.update({key: plain(row)})
            return
        self.keep(list(self.rows))
        try:
            with self.path.open("a", encoding="utf-8", buffering=1) as file:

                def record(key: str, row: dict[str, Any]) -> None:
                    self.rows[key] = plain(row)
                    file.write(self._line(key, self.rows[key]))

                yield record
        except OSError as error:
            raise InputError(
                f"Cannot write {self.path}: {error.strerror or error}. Finished work is kept; run it again."
            ) from None

    def keep(self, keys: list[str]) -> None:
        """Rewrite the file with these rows alone."""
        if self.path:
            write_file(self.path, "".join(self._line(key, self.rows[key]) for key in keys))
