"""What adding and removing files does to the state.

New data start clean, since an answer about one stock can ruin the advice on another.
"""

from collections.abc import Sequence
from dataclasses import replace

from estimate.app.change import KEEP, UNDO, Change
from estimate.app.contents import completes, has_abundance, has_catch, has_only_series
from estimate.app.filling import as_update, from_settings, is_named_as_previous, without_repeated
from estimate.app.roles import with_roles_moved
from estimate.app.state import LoadedFile, State
from estimate.app.wording import PREVIOUS, settings_in_words, title_of
from estimate.app.workspace import Workspace
from estimate.common.errors import InputError
from estimate.common.words import counted, listed
from estimate.inference.run import reading_for
from estimate.workflows.plan import SNAPSHOT, is_plan
from estimate.workflows.update.repeating import CALENDAR_OPTIONS

JOIN = "Add it to the loaded data"
ALONE = "Open it as new data"
MOST_LABELS = 4  # of files, in a notice


def _labels(files: Sequence[LoadedFile]) -> str:
    return listed(file.label for file in files) if len(files) <= MOST_LABELS else counted(len(files), "file")


def _notice_of_new_data(new: Sequence[LoadedFile], old: Sequence[LoadedFile]) -> str:
    return f"{_labels(new)} took the place of {_labels(old)}, and the answers start clean."


def updated(state: State) -> Change:
    """Fill in the answers from any earlier results. Results that cannot be used are refused, and no more."""
    try:
        return Change(as_update(state))
    except InputError as error:
        return Change(replace(without_repeated(state), previous=None), refusal=str(error))


def _dated(state: State) -> dict[str, str]:
    """Word those of the user's own settings that belong to one year's data, by their titles."""
    titles = [title_of(name) for name in (*CALENDAR_OPTIONS, "previous_advice")]
    if not str(state.answers.get("years", ":")).endswith(":"):  # an end would hide the new years
        titles.append(title_of("years"))
    if state.settings:  # which then named the results, and may name those of the year before
        titles.append(PREVIOUS)
    own = settings_in_words(without_repeated(state))
    return {title: own[title] for title in titles if title in own}


def _with_files(state: State, files: Sequence[LoadedFile]) -> Change:
    """Change the list of files, and keep the user's answers."""
    changed = replace(
        state, files=tuple(files), waiting=tuple(file for file in state.waiting if file not in files)
    )
    replaces_a_file = set(state.files) - set(files) and set(files) - set(state.files)
    if replaces_a_file:
        changed = replace(changed, dated=_dated(state), notes=())
    return updated(with_roles_moved(changed, state.preview))


def added(state: State, files: Sequence[LoadedFile]) -> Change:
    """Add files to the loaded data. Each takes the place of any that has its name."""
    by_name = {file.name: file for file in (*state.files, *files)}
    change = _with_files(state, list(by_name.values()))
    if not state.files:
        return replace(change, is_new_data=True)
    notice = f"The data now include {_labels(files)}."
    if replaced := [file for file in state.files if file not in by_name.values()]:
        notice = f"{_labels(files)} took the place of {_labels(replaced)}. The answers still stand."
    brings_index = has_abundance(change.state.preview) and not has_abundance(state.preview)
    if brings_index and reading_for({"method": state.answers.get("method")}).no_index:
        change = replace(change, state=change.state.answered({"method": ""}))
        notice += " There is now an index, so the answer ‘Catches alone’ is taken back."
    return replace(change, notice=notice, offers={ALONE: State(tuple(files)), UNDO: state})


def opened(state: State, files: Sequence[LoadedFile]) -> Change:
    """Take some files for a part of the loaded data, or for new data. If they may be either, ask."""
    alone = State(tuple(files))
    can_join = not any(file.is_bundled for file in (*state.files, *files))
    if not state.files or (can_join and completes(state.preview, alone.preview)):
        return added(state, files)
    if can_join and has_only_series(alone.preview):
        return Change(replace(state, waiting=tuple(dict.fromkeys((*state.waiting, *files)))))
    offers = {UNDO: state}
    if state.answers or state.previous or state.life_table:
        offers[KEEP] = _with_files(state, files).state
    if can_join and not has_catch(alone.preview):
        offers[JOIN] = added(state, files).state
    notice = _notice_of_new_data(files, state.files)
    return Change(replace(alone, waiting=state.waiting if can_join else ()), notice, offers, is_new_data=True)


def with_waiting(state: State, is_of_loaded_stock: bool) -> Change:
    """Use the files that waited for the user to say whose they are."""
    if not state.waiting:
        return Change(state)
    if is_of_loaded_stock:
        return added(state, state.waiting)
    notice = _notice_of_new_data(state.waiting, state.files)
    return Change(State(state.waiting), notice, {UNDO: state}, is_new_data=True)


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
    if state.files:
        notice = f"{settings.name} took the place of the earlier answers. {notice}"
    if state.previous and state.files in ((), filled.files):
        update = with_previous(filled, state.previous)
        filled = update.state
        notice = f"{notice} {update.notice}"
    return Change(filled, notice.strip(), {UNDO: state} if state.files else {}, is_new_data=True)


def with_previous(state: State, results: LoadedFile) -> Change:
    """Make the assessment an update of the one that has these results."""
    change = updated(replace(without_repeated(state).answered({"previous_advice": ""}), previous=results))
    if change.refusal:
        return Change(state, refusal=change.refusal)
    sentences = []
    if "previous_advice" in state.answers:
        sentences.append(
            f"{results.label} holds the last advice, so the amount that was typed is taken back."
        )
    if state.settings:
        sentences.append(f"The answers are still those of {state.settings.name}, with its years.")
    return replace(change, notice=" ".join(sentences))


def _with_results(change: Change, results: LoadedFile) -> Change:
    """Add the results that came with some data, to the new state and to each that is offered in its place."""
    update = with_previous(change.state, results)
    offers = {
        words: state if words == UNDO else with_previous(state, results).state
        for words, state in change.offers.items()
    }
    notice = f"{change.notice} {update.notice}".strip()
    return Change(update.state, notice, offers, update.refusal, change.is_new_data)


def uploaded(state: State, files: Sequence[LoadedFile], workspace: Workspace, adds: bool = False) -> Change:
    """Take any mix of data, settings and earlier results. With `adds`, the data join the loaded ones.

    An assessment's settings repeat it. With its results they start an update, unless all its files came.
    """
    if archives := [file for file in files if file.name.lower().endswith(".zip")]:
        raise InputError(f"{archives[0].name} is an archive. Unpack it, and drop in its files.")
    settings = [file for file in files if is_plan(file.name)]
    results = list(filter(_is_results, files))
    data = [file for file in files if file not in (*settings, *results)]
    if settings:
        results = [file for file in results if not is_named_as_previous(file, settings[0])]
    if len(settings) > 1 or len(results) > 1:
        raise InputError("Drop in one file of settings, and one of results, at a time.")
    is_whole_folder = any(file.name.startswith("report.") for file in data)
    if settings and (is_whole_folder or not results):
        return _with_settings(state, settings[0], [file for file in files if file not in settings], workspace)
    if settings:
        results = [workspace.side_by_side(results[0], settings[0])]
    change = Change(state)
    if data:
        change = added(state, data) if adds else opened(state, data)
    return _with_results(change, results[0]) if results else change


def removed(state: State, label: str) -> Change:
    """Take a file off the list. Without its catches, the rest are no longer the same stock."""
    offers = {UNDO: state}
    if state.previous and state.previous.label == label:
        offers |= {KEEP: replace(state, previous=None, repeated={}, notes=())} if state.repeated else {}
        notice = f"{label} is removed" + (", with the answers that it filled in." if state.repeated else ".")
        return Change(replace(without_repeated(state), previous=None), notice, offers)
    if state.life_table and state.life_table.label == label:
        return Change(replace(state, life_table=None), f"{label} is removed.", offers)
    if any(file.label == label for file in state.waiting):
        return Change(replace(state, waiting=tuple(file for file in state.waiting if file.label != label)))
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
        state = state.without_standardising()
    return replace(_with_files(state, files), notice=f"{label} is removed.", offers=offers)


def _holds_catch(file: LoadedFile) -> bool:
    found = State((file,)).preview
    return bool(found.tables or found.is_whole_stock) and has_catch(found)
