"""What one answer does to the state. Another sheet or stock counts as new data, and starts clean."""

from collections.abc import Sequence

from estimate.app.answers import Answer
from estimate.app.change import KEEP, UNDO, Change
from estimate.app.fields import ABOUT_FILE, DATA, TRIPS, place_of
from estimate.app.roles import with_roles_moved, without_roles
from estimate.app.state import LoadedFile, State
from estimate.common.words import listed


def _files_of_any(state: State, what: str) -> tuple[LoadedFile, ...]:
    """Return the files that serve every sheet, or every stock. The others were added for the last one."""
    tables = state.preview.tables
    if what == "sheet":
        shared = tables[:1] if tables and tables[0].title in state.preview.sheets else []
    else:
        shared = [table for table in tables if table.with_role("stock")]
    return (
        tuple(file for file in state.files if any(table.is_in(file.name) for table in shared)) or state.files
    )


def _afresh(before: State, after: State, kept: Sequence[str], what: str) -> Change:
    """Start clean on another sheet or stock, keeping only the answers named."""
    files = _files_of_any(before, what)
    answers = {name: answer for name, answer in after.answers.items() if name in kept}
    clean = State(files, answers)
    notice = f"This is another {what}, so the answers about the last one are taken back."
    if set_aside := [file for file in after.files if file not in files]:
        if not any(
            table.is_trips and table.is_in(file.name) for table in before.preview.tables for file in files
        ):
            clean = clean.without_standardising()
        clean = with_roles_moved(clean, before.preview)
        notice += f" So is {listed(file.label for file in set_aside)}."
    elif answers == after.answers and not (after.previous or after.life_table):
        return Change(after, is_new_data=True)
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
        of_file = [name for name in after.answers if place_of(name) in places and name != "years"]
        return _afresh(state, after, of_file, "stock")
    return Change(after)
