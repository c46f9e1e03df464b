"""The roles that the page offers for a column, and what choosing one does to the answers."""

from collections.abc import Mapping
from dataclasses import replace

from estimate.app.answers import Answer, answers_of
from estimate.app.fields import BOXES, FIELDS, ROLE, TIMING
from estimate.app.state import State
from estimate.common.errors import names
from estimate.models.changes import overlay
from estimate.readers.headers import split_unit
from estimate.readers.logbook_sources import ROLES_IN_TRIPS
from estimate.readers.preview import STRESS, ColumnPreview, Preview, TablePreview
from estimate.readers.reading import Reading
from estimate.readers.statements import DESCRIPTIONS, ERROR, OF_EXPERIMENTS, UNUSED

ROLES = {
    UNUSED: "Not used",
    "year": "Year",
    "catch": "Catch",
    "index": "Index of abundance",
    "effort": "Effort",
    STRESS: "Stress",
    "season": "Season or month",
    "stock": "Stock names",
    "series": "Series names",
    "cv": "CV",
    "cv-percent": "CV in percent",
    "se": "Standard error",
    "log-se": "Standard error of the log",
    ERROR: "CV or standard error",
    "lower": "Lower bound",
    "upper": "Upper bound",
    "time": "Survey time",
    "timing": "Share of the year",
    "weight": "Weight in the fit",
    "sampled-catch": "Catch of the effort",
    "factor": "Factor",
    "covariate": "Covariate",
    "vessel": "Vessel",
    "fishing": "Fishing rate",
    "removed": "Share removed",
    "abundance": "Abundance",
    "yield": "Yield",
    "treatment": "Treatment",
}
_TERMS = {"factor": "factors", "covariate": "covariates", "vessel": "vessel"}
_WITH_OWN_FIELD = {STRESS: "stress", **_TERMS}  # these roles are given by the answer to another question
# A table has only one column of each of these. To name another takes the role from the first.
_SINGLE = ("effort", "season", "stock", "series", *OF_EXPERIMENTS)
_KEPT_IN_STEP = ("year", "catch", "effort", "index", "se", "timing", "roles")  # by `overlay`
_NAMING_ONE_COLUMN = ("stock_column", "fishing", "removed", "abundance", "yields")


def offered(table: TablePreview) -> dict[str, dict[str, str]]:
    """Return the roles that a table's columns can have, in groups with a heading each."""
    groups = {"": ROLES_IN_TRIPS, "Of trips": tuple(_TERMS)}
    if not table.is_trips:
        groups = {
            "": tuple(role for role in ROLES if role not in (*DESCRIPTIONS, *_TERMS, *OF_EXPERIMENTS)),
            "Of another column": DESCRIPTIONS,
            "Of trips": tuple(_TERMS),
            "Of an experiment": OF_EXPERIMENTS,
        }
    return {heading: {role: ROLES[role] for role in roles} for heading, roles in groups.items()}


def role_in_words(written: str) -> str:
    """Word a role that is written as KIND or as KIND:SERIES."""
    kind, _, series = written.partition(":")
    return ROLES.get(kind, kind) + (f" of {series}" if series else "")


def _is_named(column: ColumnPreview, name: str) -> bool:
    """Say whether a name stands for this column. Like the loader, it ignores the case and the unit."""
    spellings = (column.name, column.address, split_unit(column.name)[0])
    return name.casefold() in map(str.casefold, spellings)


def _released(state: State, column: ColumnPreview) -> State:
    """Take the column out of each answer that names it for a role."""
    changes: dict[str, Answer] = {}
    for name in (*_WITH_OWN_FIELD.values(), *_NAMING_ONE_COLUMN):
        kept = tuple(named for named in names(state.answers.get(name, ())) if not _is_named(column, named))
        changes[name] = kept if FIELDS[name].control == BOXES else "".join(kept)
    return state.answered(changes)


def _stated(state: State, roles: Mapping[ColumnPreview, str]) -> State:
    """State these roles, and drop whatever the answers say against them. An empty role states nothing."""
    options = {name: value for name, value in state.options.items() if name in _KEPT_IN_STEP}
    spellings = [statement.column for statement in Reading.of(options).statements]
    changes = {
        next((name for name in spellings if _is_named(column, name)), column.address): role
        for column, role in roles.items()
    }
    changed = overlay(options, {"roles": {name: role or UNUSED for name, role in changes.items()}})
    changed["roles"] = {name: role for name, role in changed["roles"].items() if changes.get(name) != ""}
    others = {
        name: answer
        for name, answer in state.answers.items()
        if name not in _KEPT_IN_STEP and not name.startswith((ROLE, TIMING))
    }
    return replace(state, answers=others | answers_of(changed))


def with_role(state: State, address: str, role: str) -> State:
    """Give a column a role, which is written as KIND or as KIND:SERIES."""
    table, column = _find(state.preview, address)
    if table is None or column is None:  # the page that sent this showed other data
        return state
    state = _released(state, column)
    if name := _WITH_OWN_FIELD.get(role):
        earlier = names(state.answers.get(name, ()))
        answer = (*earlier, column.name) if FIELDS[name].control == BOXES else column.name
        return _stated(state, {column: ""}).answered({name: answer})
    roles = {}
    if role == "catch":  # the catches are summed, and the loader wants all of them named
        roles = dict.fromkeys(table.with_role(role), role)
    elif role in _SINGLE or (role == "year" and table.is_trips):
        roles = dict.fromkeys(table.with_role(role), UNUSED)
    return _stated(state, roles | {column: role})


def _find(found: Preview, address: str) -> tuple[TablePreview | None, ColumnPreview | None]:
    places = ((table, column) for table in found.tables for column in table.columns)
    return next(((table, column) for table, column in places if column.address == address), (None, None))


def without_roles(state: State) -> State:
    """Take back every role that was given to a column."""
    return state.answered({name: "" for name in state.answers if name.startswith(ROLE)})


def with_roles_moved(state: State, before: Preview) -> State:
    """Keep each role on its own column after the tables have changed.

    The roles of a table that has left pass to the columns of the same name in any that has come, or lapse.
    """
    bare = without_roles(state)
    if bare.files and not bare.preview.tables:  # some file cannot be read, so no column can be found
        return state
    earlier_sources = {table.source for table in before.tables}
    moved = {}
    for name, role in state.answers.items():
        if not name.startswith(ROLE):
            continue
        table, column = _find(before, name.removeprefix(ROLE))
        if table is None or column is None:
            moved[name] = role
            continue
        tables = [now for now in bare.preview.tables if now.source == table.source]
        tables = tables or [now for now in bare.preview.tables if now.source not in earlier_sources]
        moved |= {
            ROLE + own.address: role for now in tables for own in now.columns if own.name == column.name
        }
    return bare.answered(moved) if moved else bare
