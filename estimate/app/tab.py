"""One tab of the browser: its present run, its pinned ones, and the actions that change them."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import replace

from estimate.app import opening
from estimate.app.answering import answered
from estimate.app.answers import Answer
from estimate.app.change import UNDO, Change
from estimate.app.fields import BOXES, FIELDS, ROLE, SELECT, TIMING, field_named
from estimate.app.job import error_of
from estimate.app.roles import with_role, without_roles
from estimate.app.run import Run
from estimate.app.state import LoadedFile, State
from estimate.app.workspace import Workspace
from estimate.common.errors import InputError, choice
from estimate.readers.bundled import catalogue

Upload = tuple[str, bytes]  # a file's name and its content


class Tab:
    """Each action makes a new state, and a new run from that alone."""

    def __init__(self, notice: str = "") -> None:
        self.workspace = Workspace()
        self.change = Change(State(), notice)  # the last one
        self.run = Run(State(), self.workspace)
        self.pins: dict[int, Run] = {}
        self.refusal = ""  # why the last action could not be taken
        self.suspect = ""  # the answer after which the runs began to fail
        self._pins_so_far = 0
        self._acting = threading.Lock()

    @property
    def state(self) -> State:
        return self.run.state

    def close(self) -> None:
        self._cancel()
        self.workspace.close()

    def _start(self, change: Change, answer: str = "") -> None:
        """Run a new state. The last run stops unless it is pinned, and its wish for reports passes on."""
        last = self.run
        if answer and change.state.is_partly_repeated:  # that answer may have let the data load
            update = opening.updated(change.state)
            change = replace(change, state=update.state, refusal=update.refusal)
        change.state.take_preview_from(last.state)
        change.state.preview  # noqa: B018  # so that no request for the page has to wait for it
        wants_reports = last.is_writing and not change.is_new_data
        last.stop_writing()
        if last not in self.pins.values():
            last.cancel()
        if not (last.fitting.error and self.suspect in change.state.answers):
            self.suspect = answer
        self.change = change
        self.run = Run(change.state, self.workspace, None if change.is_new_data else last)
        for number, pinned in self.pins.items():
            if pinned.state is change.state and pinned.fitting.was_cancelled:
                self.pins = {**self.pins, number: self.run}
        if wants_reports:
            self.run.make_reports()

    def _answer(self, name: str, values: Sequence[str]) -> None:
        if name not in FIELDS and not name.startswith(TIMING):
            raise InputError(f"The page has no question '{name}'. Reload it.")
        control = field_named(name).control
        text = "".join(values) if control == SELECT else "".join(values).strip()
        answer: Answer = tuple(values) if control == BOXES else text
        if (answer or "") != self.state.answers.get(name, ""):
            self._start(answered(self.state, name, answer), name)

    def _set_role(self, address: str, values: Sequence[str]) -> None:
        state = with_role(self.state, address, ":".join(values))
        stock = state.answers.get("stock")
        if stock and state.preview.tables and stock not in state.preview.stocks:
            change = answered(state, "stock", "")
            self._start(replace(change, offers={UNDO: self.state} if change.offers else {}))
        else:
            self._start(Change(state), ROLE + address)

    def _open_bundled(self, name: str) -> None:
        title = catalogue()[choice("bundled dataset", name, catalogue())]["title"]
        self._start(opening.opened(self.state, [LoadedFile(name, title)]))

    def _take_offer(self, words: str) -> None:
        if state := self.change.offers.get(words):
            notice = "That is undone." if words == UNDO else "That is done."
            self._start(
                Change(state, notice, {"Redo" if words == UNDO else UNDO: self.state}, is_new_data=True)
            )

    def _resume(self) -> None:
        """Start the present state again, if its run was cancelled."""
        if self.run.fitting.was_cancelled and not self.run.result:
            self._start(Change(self.state))

    def _pin(self) -> None:
        self._resume()
        if self.state.files and self.run not in self.pins.values():
            self._pins_so_far += 1
            self.pins = {**self.pins, self._pins_so_far: self.run}

    def _unpin(self, number: str) -> None:
        for key, run in self.pins.items():
            if str(key) == number and run is not self.run:
                run.cancel()
        self.pins = {key: run for key, run in self.pins.items() if str(key) != number}

    def _restore(self, number: str) -> None:
        for key, run in self.pins.items():
            if str(key) == number:
                notice = f"The data and the answers are those of pin {key} again."
                self._start(Change(run.state, notice, {UNDO: self.state}, is_new_data=True))

    def _make_reports(self) -> None:
        self._resume()
        self.run.make_reports()

    def _cancel(self) -> None:
        for run in (self.run, *self.pins.values()):
            run.cancel()

    def act(
        self, action: str, name: str = "", values: Sequence[str] = (), uploads: Sequence[Upload] = ()
    ) -> None:
        """Take an action of the user's. If that cannot be done, the state stays and `refusal` says why."""

        def files() -> list[LoadedFile]:
            return [self.workspace.keep(*upload) for upload in uploads]

        value = "".join(values)
        actions: dict[str, Callable[[], None]] = {
            "answer": lambda: self._answer(name, values),
            "role": lambda: self._set_role(name, values),
            "forget-roles": lambda: self._start(Change(without_roles(self.state))),
            "open": lambda: self._start(opening.uploaded(self.state, files(), self.workspace)),
            "add": lambda: self._start(opening.uploaded(self.state, files(), self.workspace, adds=True)),
            "waiting": lambda: self._start(opening.with_waiting(self.state, value == "add")),
            "previous": lambda: self._start(opening.with_previous(self.state, files()[0])),
            "life-table": lambda: self._start(Change(replace(self.state, life_table=files()[0]))),
            "bundled": lambda: self._open_bundled(value),
            "remove": lambda: self._start(opening.removed(self.state, value)),
            "offer": lambda: self._take_offer(value),
            "pin": self._pin,
            "unpin": lambda: self._unpin(value),
            "restore": lambda: self._restore(value),
            "reports": self._make_reports,
            "cancel": self._cancel,
            "resume": self._resume,
        }
        with self._acting:
            last = self.change
            error = error_of(lambda: actions[choice("action", action, actions)]())
            self.refusal = error or ("" if self.change is last else self.change.refusal)
