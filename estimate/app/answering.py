"""What one answer does to the state. Another sheet or stock counts as new data, and starts clean."""

from collections.abc import Sequence

from estimate.app.answers import Answer
from estimate.app.change import KEEP, UNDO, Change
from estimate.app.fields import ABOUT_FILE, DATA, TRIPS, place_of
from estimate.app.roles import with_roles_moved, without_roles
from estimate.app.state import State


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
        of_file = [name for name in after.answers if place_of(name) in places and name != "years"]
        return _afresh(state, after, of_file, "stock")
    return Change(after)
