"""What new files, or another sheet or stock, do to a tab's state.

New data start clean, since an answer about one stock can ruin the advice on another. Wherever that takes
answers away, a notice says so and offers them back.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from estimate.app.answers import Answer
from estimate.app.fields import ABOUT_FILE, DATA, ROLE, TRIPS, field_named
from estimate.app.filling import as_update, from_settings, without_repeated
from estimate.app.roles import with_roles_moved, without_roles
from estimate.app.state import LoadedFile, State
from estimate.app.wording import PREVIOUS, setting_in_words
from estimate.app.workspace import Workspace
from estimate.common.errors import InputError
from estimate.common.words import counted, listed
from estimate.inference.run import reading_for
from estimate.readers.headers import part_of, role
from estimate.readers.preview import Preview, TablePreview
from estimate.workflows.assessment_inputs import CHANGED_DATA_NOTE
from estimate.workflows.plan import SNAPSHOT, is_plan
from estimate.workflows.update.repeating import CALENDAR_OPTIONS

KEEP = "Keep the earlier answers"
UNDO = "Undo"
JOIN = "Add it to the loaded data"
ALONE = "Open it as new data"
MOST_LABELS = 4  # of files, in a notice


@dataclass(frozen=True)
class Change:
    """A new state, with what the page is to say about it."""

    state: State
    notice: str = ""
    offers: Mapping[str, State] = field(default_factory=dict)  # other states, by the words on their buttons
    refusal: str = ""  # why a part of the action was not taken
    is_new_data: bool = False  # so that no earlier result is shown beside them


def _labels(files: Sequence[LoadedFile]) -> str:
    return listed(file.label for file in files) if len(files) <= MOST_LABELS else counted(len(files), "file")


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


def _completes(loaded: Preview, new: Preview) -> bool:
    """Say whether new files plainly bring what the loaded ones lack."""
    is_series = bool(new.tables) and all(map(_has_only_series, new.tables))
    if not _has_catch(loaded):
        is_logbook = any(table.has_records for table in new.tables)
        lacks_catch = all(table.has_records or _has_only_series(table) for table in loaded.tables)
        return lacks_catch and (is_series or not (is_logbook or _has_abundance(new)))
    if not _has_abundance(loaded):
        return is_series or not _has_catch(new)
    has_errors = any(part_of(table.title) == "error" for table in loaded.tables)
    return is_series and not has_errors and all(part_of(table.title) == "error" for table in new.tables)


def _updated(state: State) -> Change:
    """Fill in the answers from any earlier results. Results that cannot be used are refused, and no more."""
    try:
        return Change(as_update(state))
    except InputError as error:
        return Change(replace(without_repeated(state), previous=None), refusal=str(error))


def _notes_on_older_data(state: State) -> tuple[str, ...]:
    """Name what was given for one year's data, and may be wrong for those that have taken their place."""
    own = without_repeated(state).answers
    dated = [
        f"‘{setting_in_words(name, own[name])}’"
        for name in (*CALENDAR_OPTIONS, "previous_advice")
        if name in own
    ]
    dated += [f"‘{PREVIOUS}’"] if state.settings and state.previous else []
    return (
        (f"The data have changed since {listed(dated)} came with them. Give this year's.",) if dated else ()
    )


def _with_files(state: State, files: Sequence[LoadedFile]) -> Change:
    """Change the list of files, and keep the user's answers."""
    change = _updated(with_roles_moved(replace(state, files=tuple(files)), state.preview))
    if set(state.files) <= set(files) or set(files) <= set(state.files):  # no file has replaced another
        return change
    kept_notes = change.state.notes if change.state.repeated else ()
    return replace(change, state=replace(change.state, notes=(*kept_notes, *_notes_on_older_data(state))))


def added(state: State, files: Sequence[LoadedFile]) -> Change:
    """Add files to the loaded data. Each takes the place of any that has its name."""
    by_name = {file.name: file for file in (*state.files, *files)}
    change = _with_files(state, list(by_name.values()))
    if not state.files:
        return replace(change, is_new_data=True)
    notice = f"The data now include {_labels(files)}."
    if replaced := [file for file in state.files if file not in by_name.values()]:
        notice = f"{_labels(files)} took the place of {_labels(replaced)}. The answers still stand."
    brings_index = _has_abundance(change.state.preview) and not _has_abundance(state.preview)
    if brings_index and reading_for({"method": state.answers.get("method")}).no_index:
        change = replace(change, state=change.state.answered({"method": ""}))
        notice += " There is now an index, so the answer ‘Catches alone’ is taken back."
    return replace(change, notice=notice, offers={ALONE: State(tuple(files)), UNDO: state})


def opened(state: State, files: Sequence[LoadedFile]) -> Change:
    """Take some files for a part of the loaded data, or for new data. If they may be either, ask."""
    alone = State(tuple(files))
    can_join = not any(file.is_bundled for file in (*state.files, *files))
    if not state.files or (can_join and _completes(state.preview, alone.preview)):
        return added(state, files)
    tables = alone.preview.tables
    if can_join and tables and all(map(_has_only_series, tables)):
        notice = f"{_labels(files)} has no catches, and is not used yet. Is it of the loaded stock?"
        return Change(state, notice, {JOIN: added(state, files).state, ALONE: alone})
    offers = {UNDO: state}
    if state.answers or state.previous:
        offers[KEEP] = _with_files(state, files).state
    if can_join and {file.name for file in state.files} - {file.name for file in files}:
        offers[JOIN] = added(state, files).state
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
    notice = f"{settings.name} does not name {_labels(unused)}, so that is left out." if unused else ""
    if state.previous and state.files in ((), filled.files):
        filled = with_previous(filled, state.previous).state
    if state.files:
        notice = f"{settings.name} took the place of the earlier answers. {notice}"
    return Change(filled, notice, {UNDO: state} if state.files else {}, is_new_data=True)


def with_previous(state: State, results: LoadedFile) -> Change:
    """Make the assessment an update of the one that has these results."""
    change = _updated(replace(without_repeated(state).answered({"previous_advice": ""}), previous=results))
    if change.refusal:
        return Change(state, refusal=change.refusal)
    if state.settings:
        return replace(
            change, notice=f"The answers are still those of {state.settings.name}, with its years."
        )
    return change


def uploaded(state: State, files: Sequence[LoadedFile], workspace: Workspace, adds: bool = False) -> Change:
    """Take any mix of data, settings and earlier results. With `adds`, the data join the loaded ones."""
    if archives := [file for file in files if file.name.lower().endswith(".zip")]:
        raise InputError(f"{archives[0].name} is an archive. Unpack it, and drop in its files.")
    settings = [file for file in files if is_plan(file.name)]
    results = list(filter(_is_results, files))
    data = [file for file in files if file not in (*settings, *results)]
    if len(settings) > 1 or (len(results) > 1 and not settings):
        raise InputError("Drop in one file of settings, or of results, at a time.")
    if settings:
        saved = [file for file in results if file.name == "results.json"]
        if not saved:
            return _with_settings(state, settings[0], [*data, *results], workspace)
        # Both files of one assessment repeat it if the data are its own, and otherwise they start an update.
        with suppress(InputError):
            change = _with_settings(state, settings[0], [*data, *results], workspace)
            if CHANGED_DATA_NOTE not in change.state.notes:
                return change
        results = [workspace.side_by_side(saved[0], settings[0])]
    change = Change(state)
    if data:
        change = added(state, data) if adds else opened(state, data)
    if not results:
        return change
    update = with_previous(change.state, results[0])
    return replace(change, state=update.state, notice=change.notice or update.notice, refusal=update.refusal)


def removed(state: State, label: str) -> Change:
    """Take a file off the list. Without its catches, the rest are no longer the same stock."""
    offers = {UNDO: state}
    if state.previous and state.previous.label == label:
        offers |= {KEEP: replace(state, previous=None, repeated={}, notes=())} if state.repeated else {}
        notice = f"{label} is removed" + (", with the answers that it filled in." if state.repeated else ".")
        return Change(replace(without_repeated(state), previous=None), notice, offers)
    if state.life_table and state.life_table.label == label:
        return Change(replace(state, life_table=None), f"{label} is removed.", offers)
    gone = next((file for file in state.files if file.label == label), None)
    if gone is None:  # the page that sent this showed other data
        return Change(state)
    files = tuple(file for file in state.files if file != gone)
    tables = state.preview.tables
    held_catch = tables[0].is_in(gone.name) if tables else _holds_catch(gone)
    if held_catch or not files:
        offers |= {KEEP: _with_files(state, files).state} if state.answers and files else {}
        return Change(
            State(files), f"{label} is removed, and the answers start clean.", offers, is_new_data=True
        )
    if any(table.is_trips and table.is_in(gone.name) for table in tables):
        state = replace(state, answers={n: one for n, one in state.answers.items() if _place_of(n) != TRIPS})
    return replace(_with_files(state, files), notice=f"{label} is removed.", offers=offers)


def _holds_catch(file: LoadedFile) -> bool:
    found = State((file,)).preview
    return bool(found.tables or found.is_whole_stock) and _has_catch(found)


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
        if state.preview.tables or "sheet" in state.answers:
            return _afresh(state, after, ("sheet", "decimal"), "sheet")
    if name == "stock" and "stock" in state.answers:
        places = (DATA, TRIPS, ABOUT_FILE)
        of_file = [name for name in after.answers if _place_of(name) in places and name != "years"]
        return _afresh(state, after, of_file, "stock")
    return Change(after)
