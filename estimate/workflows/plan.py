"""The plan of an assessment, which is its data and all its options, and the file assessment.toml."""

import json
import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from estimate.common.errors import InputError, choice, names, whole
from estimate.common.files import plain
from estimate.data.identity import from_dict
from estimate.diagnostics.trials import PEELS
from estimate.management.outlook import OUTLOOK_OPTIONS
from estimate.models.changes import overlay
from estimate.models.settings import SETTINGS
from estimate.options.tables import SETTING_NAMES, TermOptions, parsed_runs, parsed_table
from estimate.readers.bundled import catalogue
from estimate.readers.reading import READING_OPTIONS
from estimate.readers.sources import is_bundled, read_bytes
from estimate.results.migration import predates_calibration
from estimate.results.saved import fit_from_dict

FORMAT = 1  # of assessment.toml and results.json
SNAPSHOT = "data.json"  # holds data that came from no file, or combined fits
EARLIER_SNAPSHOT = "previous.json"  # holds what an update needs of the assessment before it
# The tables of the file, and the options that each may hold.
_TABLES = {
    "reading": READING_OPTIONS,
    "standardise": tuple(TermOptions.__annotations__),
    "applied": (*READING_OPTIONS, *TermOptions.__annotations__),
    "fit": SETTING_NAMES,
    "defaults": SETTINGS,
    "projection": OUTLOOK_OPTIONS,
    "report": ("formats", "sections", "peels", "life_table", "baseline"),
}
UNCALIBRATED_NOTE = (
    "This repeats an earlier release's uncalibrated fit, which flattered most stocks and has since been "
    "corrected. For today's numbers, assess the data themselves."
)
_HEADER = """\
# `estimate assess assessment.toml` repeats this assessment. Paths are relative to this file.
# [fit] holds what was chosen, and overrides [defaults], which holds what all else came to.
# To report another run beside it, add a table such as [scenarios.fox] with model = "fox".

"""


@dataclass(frozen=True)
class Plan:
    """All that is needed to carry out an assessment, or to repeat it. Its mappings are the file's tables."""

    data: Any  # a bundled name, one or more paths, loaded data, or combined fits
    reading: Mapping[str, Any] = field(default_factory=dict)
    standardise: Mapping[str, Any] = field(default_factory=dict)  # empty unless the data hold trips
    # How data that came from no file were read, before they were saved. Only an update uses these again.
    applied: Mapping[str, Any] = field(default_factory=dict)
    fit: Mapping[str, Any] = field(default_factory=dict)  # the options of the fit that were chosen
    defaults: Mapping[str, Any] = field(default_factory=dict)  # what the others came to in the last run
    projection: Mapping[str, Any] = field(default_factory=dict)
    report: Mapping[str, Any] = field(default_factory=dict)
    scenarios: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # each further run's changes
    data_sha256: str = ""  # the fingerprint of the data in the last run
    path: Path | None = None  # of the file that the plan was read from
    notes: tuple[str, ...] = ()  # on how that file was understood

    @property
    def formats(self) -> tuple[str, ...]:
        """The formats of the report."""
        return tuple(self.report.get("formats") or ["html"])

    @property
    def sections(self) -> tuple[str, ...]:
        """The further sections that the user asked for."""
        return tuple(self.report.get("sections", ()))

    @property
    def peels(self) -> int:
        """The number of years that the retrospective analysis and the hindcast take off."""
        return int(self.report.get("peels", PEELS))

    @property
    def in_files(self) -> bool:
        """Whether all the data are in files or bundled, so that a saved plan need only name them."""
        sources = self.data if isinstance(self.data, list | tuple) else [self.data]
        return all(
            isinstance(source, str | os.PathLike) and (is_bundled(source) or os.path.isfile(source))
            for source in sources
        )

    def changed(self, options: Mapping[str, Any]) -> "Plan":
        """Return the plan with these options laid over it, each in its own table."""

        def options_for(table: str) -> dict[str, Any]:
            return {name: value for name, value in options.items() if name in _TABLES[table]}

        fit_changes = options_for("fit")
        fit_changes.pop("interim_catch", None)  # the projection hands it to a fit that has a use for it
        projection = {**self.projection, **options_for("projection")}
        # The last advice can be given in two ways, and a new one in either way replaces the plan's.
        if "previous" in options and "previous_advice" not in options:
            projection.pop("previous_advice", None)
        if "previous_advice" in options and "previous" not in options:
            projection.pop("previous", None)
        return replace(
            self,
            reading=overlay(self.reading, options_for("reading")),
            standardise={**self.standardise, **options_for("standardise")},
            fit=overlay(self.fit, fit_changes),
            projection=projection,
            report={**self.report, **options_for("report")},
        )

    def tables(self) -> dict[str, Any]:
        """Return the options that were chosen, as JSON data, under the names of the file's tables."""
        # A snapshot holds the data as they were read, so it needs only to be told which column is the stress.
        reading = self.reading if self.in_files else {"stress": self.reading.get("stress")}
        tables = {
            "reading": dict(sorted(with_years_as_text(reading).items())),
            "fit": self.fit,
            "defaults": self.defaults,
            "projection": self.projection,
            "report": {
                "sections": self.sections,
                "peels": self.peels,
                "baseline": self.report.get("baseline"),
            },
        }
        document: dict[str, Any] = {
            name: {key: value for key, value in table.items() if value is not None}
            for name, table in tables.items()
        }
        if self.standardise:
            document["standardise"] = self.standardise
        if self.applied:
            document["applied"] = with_years_as_text(self.applied)
        if self.scenarios:
            document["scenarios"] = {name: with_years_as_text(run) for name, run in self.scenarios.items()}
        return dict(plain(document))

    def to_toml(self, folder: Path) -> str:
        """Return the text of the plan's assessment.toml, for a file in this folder."""
        import tomli_w

        document = {
            "format": FORMAT,
            "data": _path_from(folder, self.data) if self.in_files else SNAPSHOT,
            "data_sha256": self.data_sha256,
            **self.tables(),
        }
        document["report"] = {"formats": list(self.formats), **document["report"]}
        if "life_table" in self.report:
            document["report"]["life_table"] = _path_from(folder, self.report["life_table"])
        return _HEADER + tomli_w.dumps(document)


def _path_from(folder: Path, path: Any) -> Any:
    """Write a path, or each of a list of paths, relative to a folder. A bundled name stays as it is."""
    if isinstance(path, list | tuple):
        return [_path_from(folder, part) for part in path]
    if is_bundled(path):
        return path
    absolute = Path(path).resolve()
    try:
        relative = Path(os.path.relpath(absolute, folder.resolve())).as_posix()
    except ValueError:  # it is on another drive
        return absolute.as_posix()
    return relative if relative.startswith("..") else f"./{relative}"


def with_years_as_text(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options with any range of years as FIRST:LAST, since TOML cannot write an open end."""
    if not options.get("years"):
        return dict(options)
    return {**options, "years": ":".join(str(end or "") for end in options["years"])}


def is_plan(source: Any) -> bool:
    """Say whether a source is the path of a settings file, and not of data."""
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".toml"


def plan_tables(document: Mapping[str, Any], name: str) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """Check a settings file of this name. Return the options of each table, and of each further run."""
    if whole(f"The format of {name}", document.get("format", FORMAT), 1) > FORMAT:
        raise InputError(f"{name} has format {document['format']}, from a later release. Upgrade estimate.")
    for key in document:
        choice(f"key in {name}:", key, ("format", "data", "data_sha256", *_TABLES, "scenarios"))
    tables = {
        table: parsed_table(f"{name}, [{table}]", document.get(table, {}), keys)
        for table, keys in _TABLES.items()
    }
    return tables, parsed_runs(f"{name}, scenarios", document.get("scenarios", {}))


def migrated(plan: Plan) -> Plan:
    """Keep the fits of a file that an earlier release saved uncalibrated, so that it repeats its numbers."""
    if not plan.defaults:  # a file that a user wrote, and no release
        return plan
    recorded = {**plan.defaults, **plan.fit}

    def as_released(options: Mapping[str, Any]) -> Mapping[str, Any]:
        return {**options, "calibration": False} if predates_calibration(options, recorded) else options

    fit = as_released(plan.fit)
    scenarios = {name: as_released(run) if "method" in run else run for name, run in plan.scenarios.items()}
    if fit == plan.fit and scenarios == plan.scenarios:
        return plan
    return replace(plan, fit=fit, scenarios=scenarios, notes=(*plan.notes, UNCALIBRATED_NOTE))


def _read_snapshot(path: Path) -> Any:
    """Read the data, or the combined fits, that an assessment saved beside its plan."""
    content = read_bytes(path).raw
    try:
        document = json.loads(content)
        return fit_from_dict(document) if "format" in document else from_dict(document)
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} is not the {SNAPSHOT} of an assessment ({type(error).__name__}: {error}). Set `data` "
            "to the table instead."
        ) from None


def _source_in(folder: Path, name: str) -> Path | str:
    """Return the path of a file in the folder; or the name itself, if it is bundled and is no such file."""
    if name in catalogue() and not (folder / name).is_file():
        return name
    return folder / name


def _data_of(document: Mapping[str, Any], folder: Path, file_name: str) -> Any:
    """Return the data that a settings file names: a list of tables to join, a snapshot, or one source."""
    source_names = names(document.get("data", ()))
    if not source_names:
        raise InputError(
            f'{file_name} does not name its data. Add a line such as data = "stock.csv" at the top.'
        )
    if len(source_names) > 1:
        return [_source_in(folder, name) for name in source_names]
    if source_names[0].endswith(".json"):
        return _read_snapshot(folder / source_names[0])
    return _source_in(folder, source_names[0])


def read_toml(source: Any) -> dict[str, Any]:
    """Read a settings file, with no check of what it holds."""
    file = read_bytes(source)
    try:
        return tomllib.loads(file.raw.decode("utf-8-sig"))
    except (tomllib.TOMLDecodeError, UnicodeError) as error:
        raise InputError(f"{file.name} is not valid TOML in UTF-8: {error}.") from None


def read_plan(source: Any) -> Plan:
    """Read a plan from its settings file. The paths in that are relative to the file's own folder."""
    path = Path(source)
    document = read_toml(source)
    tables, scenarios = plan_tables(document, path.name)
    data = _data_of(document, path.parent, path.name)
    if "life_table" in tables["report"]:
        tables["report"]["life_table"] = path.parent / str(tables["report"]["life_table"])
    if isinstance(tables["projection"].get("previous"), str):  # or else the advice itself is in the file
        tables["projection"]["previous"] = path.parent / tables["projection"]["previous"]
    fingerprint = str(document.get("data_sha256", ""))
    return migrated(Plan(data, scenarios=scenarios, data_sha256=fingerprint, path=path, **tables))
