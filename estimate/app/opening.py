"""What new files, or another sheet or stock, do to a tab's state.

New data start clean, since an answer about one stock can ruin the advice on another. Wherever that takes
answers away, a notice says so and offers them back.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from estimate.app.answers import Answer
from estimate.app.fields import ABOUT_FILE, DATA, ROLE, TRIPS, field_named
from estimate.app.filling import as_update, from_settings
from estimate.app.roles import with_roles_moved, without_roles
from estimate.app.state import LoadedFile, State
from estimate.app.workspace import Workspace
from estimate.common.errors import InputError
from estimate.common.words import listed
from estimate.readers.headers import part_of, role
from estimate.readers.preview import Preview, TablePreview
from estimate.workflows.plan import SNAPSHOT, is_plan

KEEP = "Keep the earlier answers"
UNDO = "Undo"


@dataclass(frozen=True)
class Change:
    """A new state, with what the page is to say about it."""

    state: State
    notice: str = ""
    offers: Mapping[str, State] = field(default_factory=dict)  # other states, by the words on their buttons
    is_new_data: bool = False  # so that no earlier result is shown beside them


def _labels(files: Sequence[LoadedFile]) -> str:
    return listed(file.label for file in files)


def _has_catch(found: Preview) -> bool:
    """Say whether some data hold a stock's yearly catches, or an experiment."""
    is_whole = found.is_whole_stock or found.is_experiment or not found.tables
    return is_whole or any(table.with_role("catch") and not table.has_records for table in found.tables)


def _has_abundance(found: Preview) -> bool:
    return (
        not found.tables or found.is_experiment or any(t.with_role("index", "effort") for t in found.tables)
    )


def _has_only_series(table: TablePreview) -> bool:
    """Say whether a table's title or its headers leave no doubt that it holds no catches."""
    kinds = {role(column.name) for column in table.columns}
    is_titled_so = part_of(table.title) in ("index", "effort", "error")
    return "catch" not in kinds and (is_titled_so or kinds <= {"year", "index", "effort", "error"})


def _belong_together(loaded: State, new: State) -> bool:
    """Say whether new files complete the loaded ones. In any doubt they are taken for other data."""
    if not loaded.files or any(file.is_bundled for file in (*loaded.files, *new.files)):
        return False
    tables = new.preview.tables
    if tables and all(map(_has_only_series, tables)):
        return True
    if _has_catch(loaded.preview):
        return not (_has_abundance(loaded.preview) or _has_catch(new.preview))
    is_logbook = any(table.has_records for table in tables)
    lacks_catch = all(table.has_records or _has_only_series(table) for table in loaded.preview.tables)
    return lacks_catch and not (is_logbook or _has_abundance(new.preview))


def _with_files(state: State, files: Sequence[LoadedFile]) -> State:
    """Change the list of files, and keep the answers."""
    return with_roles_moved(replace(state, files=tuple(files)), state.preview)


def _joined(state: State, files: Sequence[LoadedFile]) -> State:
    """Add files to the list. Each takes the place of any that has its name."""
    by_name = {file.name: file for file in (*state.files, *files)}
    return _with_files(state, list(by_name.values()))


def added(state: State, files: Sequence[LoadedFile]) -> Change:
    """Add files to the loaded data."""
    return Change(as_update(_joined(state, files)), is_new_data=not state.files)


def opened(state: State, files: Sequence[LoadedFile]) -> Change:
    """Take some files for a part of the loaded data if they plainly are, and otherwise for new data."""
    if not state.files:
        return added(state, files)
    alone = State(tuple(files))
    is_correction = len(state.files) > len(files) and {f.name for f in files} < {f.name for f in state.files}
    if is_correction or _belong_together(state, alone):
        notice = f"The data now include {_labels(files)}."
        return replace(added(state, files), notice=notice, offers={"Open it as new data": alone, UNDO: state})
    offers = {UNDO: state}
    if state.answers or state.previous:
        offers[KEEP] = _with_files(state, files)
    has_other_names = {file.name for file in state.files} - {file.name for file in files}
    if has_other_names and not any(file.is_bundled for file in (*state.files, *files)):
        offers["Join it to the earlier data"] = _joined(state, files)
    notice = f"{_labels(files)} took the place of {_labels(state.files)}, and the answers start clean."
    return Change(alone, notice, offers, is_new_data=True)


def _is_results(file: LoadedFile) -> bool:
    return file.name.lower().endswith(".json") and file.name != SNAPSHOT


def _with_settings(
    state: State, settings: LoadedFile, others: Sequence[LoadedFile], workspace: Workspace
) -> Change:
    """Open a file of settings, with the files that it names."""
    loaded = filter(None, (*state.files, state.previous, state.life_table))
    filled = from_settings(settings, {file.name: file for file in (*loaded, *others)}, workspace)
    unused = [file for file in others if file not in (*filled.files, filled.previous, filled.life_table)]
    notice = f"{settings.name} does not name {_labels(unused)}, which is left out." if unused else ""
    if state.files:
        notice = f"{settings.name} took the place of the earlier data and answers. {notice}"
    return Change(filled, notice, {UNDO: state} if state.files else {}, is_new_data=True)


def with_previous(state: State, results: LoadedFile) -> Change:
    """Make the assessment an update of the one that has these results."""
    return Change(as_update(replace(state.answered({"previous_advice": ""}), previous=results)))


def uploaded(state: State, files: Sequence[LoadedFile], workspace: Workspace, adds: bool = False) -> Change:
    """Take any mix of data, settings and earlier results. With `adds`, the data join the loaded ones."""
    if archives := [file for file in files if file.name.lower().endswith(".zip")]:
        raise InputError(f"{archives[0].name} is an archive. Unpack it, and drop in its files.")
    settings = [file for file in files if is_plan(file.name)]
    results = list(filter(_is_results, files))
    if len(settings) > 1 or (len(results) > 1 and not settings):
        raise InputError("Drop in one file of settings, or of results, at a time.")
    if settings:
        return _with_settings(state, settings[0], [file for file in files if file not in settings], workspace)
    change = Change(state)
    if data := [file for file in files if file not in results]:
        change = added(state, data) if adds else opened(state, data)
    return replace(change, state=with_previous(change.state, results[0]).state) if results else change


def removed(state: State, label: str) -> Change:
    """Take a file off the list. Without its catches, the rest are no longer the same stock."""
    offers = {UNDO: state}
    if state.previous and state.previous.label == label:
        notice = f"{label} is removed. The answers that it filled in still stand."
        return Change(replace(state, previous=None, notes=()), notice, offers)
    if state.life_table and state.life_table.label == label:
        return Change(replace(state, life_table=None), f"{label} is removed.", offers)
    files = tuple(file for file in state.files if file.label != label)
    if len(files) == len(state.files):
        return Change(state)
    gone = next(file for file in state.files if file.label == label)
    if not files or any(table.source.startswith(gone.name) for table in state.preview.tables[:1]):
        offers |= {KEEP: _with_files(state, files)} if state.answers and files else {}
        return Change(State(files), f"{label} is removed, and the answers start clean.", offers, True)
    rest = _with_files(state, files)
    if any(table.is_trips and table.source.startswith(gone.name) for table in state.preview.tables):
        rest = rest.answered({name: "" for name in rest.answers if _place_of(name) == TRIPS})
    return Change(rest, f"{label} is removed.", offers)


def _place_of(name: str) -> str:
    return DATA if name.startswith(ROLE) else field_named(name).place


def _afresh(before: State, after: State, kept: Sequence[str], what: str) -> Change:
    """Start clean on another sheet or stock of the same files, keeping only the answers named."""
    clean = State(after.files, {name: answer for name, answer in after.answers.items() if name in kept})
    if clean.answers == after.answers and not after.previous:
        return Change(after, is_new_data=True)
    notice = f"This is another {what}, so the answers about the last one are taken back."
    return Change(clean, notice, {UNDO: before, KEEP: after}, is_new_data=True)


def answered(state: State, name: str, answer: Answer) -> Change:
    """Take one answer."""
    after = state.answered({name: answer})
    if name == "joined_sheets":
        return Change(with_roles_moved(after, state.preview))
    if name == "sheet":
        after = without_roles(after.answered({"joined_sheets": "", "stock": ""}))
        if state.preview.tables:
            return _afresh(state, after, ("sheet", "decimal"), "sheet")
    if name == "stock" and "stock" in state.answers:
        places = (DATA, TRIPS, ABOUT_FILE)
        of_file = [name for name in after.answers if _place_of(name) in places and name != "years"]
        return _afresh(state, after, of_file, "stock")
    return Change(after)
