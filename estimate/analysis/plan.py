"""The settings of an assessment, and their file, assessment.toml."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from estimate.analysis.diagnostics import PEELS
from estimate.analysis.forecast import OUTLOOK_OPTIONS
from estimate.data.loader import from_dict
from estimate.data.reading import READING_OPTIONS, names
from estimate.data.sources import is_bundled, read_bytes
from estimate.errors import InputError, choice, whole
from estimate.estimators.settings import SETTINGS, checked, overlay
from estimate.files import plain
from estimate.options import FORMATS, SECTIONS, several

FORMAT = 1
SNAPSHOT = "data.json"  # holds data that came from no file
_TABLES = {
    "reading": READING_OPTIONS,
    "fit": SETTINGS,
    "defaults": SETTINGS,
    "projection": OUTLOOK_OPTIONS,
    "report": ("formats", "sections", "peels", "life_table"),
}
_HEADER = """\
# `estimate assess assessment.toml` repeats this assessment. Paths are relative to this file.
# [fit] holds what was chosen, and overrides [defaults], which holds what all else came to.
# To report another run beside it, add a table such as [scenarios.fox] with model = "fox".

"""


@dataclass(frozen=True)
class Plan:
    data: Any
    reading: Mapping[str, Any] = field(default_factory=dict)
    fit: Mapping[str, Any] = field(default_factory=dict)
    defaults: Mapping[str, Any] = field(default_factory=dict)
    projection: Mapping[str, Any] = field(default_factory=dict)
    report: Mapping[str, Any] = field(default_factory=dict)
    scenarios: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    data_sha256: str = ""
    path: Path | None = None  # of the file that it was read from

    @property
    def formats(self) -> tuple[str, ...]:
        return several("format", self.report.get("formats") or "html", FORMATS)

    @property
    def sections(self) -> tuple[str, ...]:
        return several("section", self.report.get("sections", ()), SECTIONS)

    @property
    def peels(self) -> int:
        return whole("--peels", self.report.get("peels", PEELS), 1, 50)

    def changed(self, options: Mapping[str, Any]) -> "Plan":
        """The plan with these options laid over it."""
        known = dict.fromkeys(name for table in _TABLES.values() for name in table)
        given = {choice("option", name, known): value for name, value in options.items()}
        part = {
            t: {k: v for k, v in given.items() if k in keys and v is not None} for t, keys in _TABLES.items()
        }
        part["fit"].pop("interim_catch", None)  # the projection hands it to a fit that has a use for it
        merged = {
            table: {**getattr(self, table), **part[table]} for table in ("reading", "projection", "report")
        }
        return replace(self, fit=overlay(checked(self.fit), checked(part["fit"])), **merged)  # type: ignore[arg-type]

    @property
    def in_files(self) -> bool:
        parts = self.data if isinstance(self.data, list | tuple) else [self.data]
        return all(
            isinstance(part, str | os.PathLike) and (is_bundled(part) or os.path.isfile(part))
            for part in parts
        )

    def to_toml(self, folder: Path) -> str:
        import tomli_w

        def located(path: Any) -> Any:
            if isinstance(path, list | tuple):
                return [located(part) for part in path]
            if is_bundled(path):
                return path
            try:
                return (
                    "./"
                    if not (near := os.path.relpath(Path(path).resolve(), folder.resolve())).startswith("..")
                    else ""
                ) + Path(near).as_posix()
            except ValueError:  # on another drive
                return Path(path).resolve().as_posix()

        report = {"formats": self.formats, "sections": self.sections, "peels": self.peels}
        report |= {"life_table": located(self.report["life_table"])} if "life_table" in self.report else {}
        reading = dict(self.reading) if self.in_files else {"stress": self.reading.get("stress")}
        if isinstance(years := reading.get("years"), list | tuple):
            reading["years"] = ":".join("" if end is None else str(end) for end in years)
        tables = {
            "reading": reading,
            "fit": self.fit,
            "defaults": self.defaults,
            "projection": self.projection,
            "report": report,
        }
        document = {
            "format": FORMAT,
            "data": located(self.data) if self.in_files else SNAPSHOT,
            "data_sha256": self.data_sha256,
        }
        document |= {
            name: {k: v for k, v in table.items() if v is not None} for name, table in tables.items()
        }
        return _HEADER + tomli_w.dumps(
            plain(document | ({"scenarios": self.scenarios} if self.scenarios else {}))
        )


def is_plan(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".toml"


def _table(where: str, value: Any, keys: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{where} must be a table, not '{value}'.")
    return {choice(f"key in {where}:", key, keys): item for key, item in value.items()}


def checked_scenarios(scenarios: Any, where: str = "scenarios") -> dict[str, dict[str, Any]]:
    keys = dict.fromkeys((*SETTINGS, *READING_OPTIONS))
    return {
        name: _table(f"{where}.{name}", table, keys)
        for name, table in _table(where, scenarios, scenarios).items()
    }


def _snapshot(path: Path) -> Any:
    import json

    raw = read_bytes(path)[0]
    try:
        return from_dict(json.loads(raw))
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} is not the {SNAPSHOT} of an assessment ({type(error).__name__}: {error}). Set `data` "
            "to the table instead."
        ) from None


def read_plan(source: Any) -> Plan:
    path, (raw, name) = Path(source), read_bytes(source)
    try:
        document = tomllib.loads(raw.decode("utf-8-sig"))
    except (tomllib.TOMLDecodeError, UnicodeError) as error:
        raise InputError(f"{name} is not valid TOML in UTF-8: {error}.") from None
    if whole(f"The format of {name}", document.get("format", FORMAT), 1) > FORMAT:
        raise InputError(f"{name} has format {document['format']}, from a later release. Upgrade estimate.")
    _table(name, document, ("format", "data", "data_sha256", *_TABLES, "scenarios"))
    tables: dict[str, Any] = {
        t: _table(f"{name}, [{t}]", document.get(t, {}), keys) for t, keys in _TABLES.items()
    }
    parts = names(document.get("data", ()))
    if not parts:
        raise InputError(f'{name} does not name its data. Add a line such as data = "stock.csv" at the top.')
    from estimate.data.bundled import catalogue

    data: Any = [
        part if part in catalogue() and not (path.parent / part).is_file() else path.parent / part
        for part in parts
    ]
    data = data if len(data) > 1 else _snapshot(data[0]) if parts[0].endswith(".json") else data[0]
    if "life_table" in tables["report"]:
        tables["report"]["life_table"] = path.parent / str(tables["report"]["life_table"])
    scenarios = checked_scenarios(document.get("scenarios", {}), f"{name}, scenarios")
    return Plan(
        data, scenarios=scenarios, data_sha256=str(document.get("data_sha256", "")), path=path, **tables
    )
