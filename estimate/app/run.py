"""The work on one state: reading its data, assessing them, and writing the reports."""

import secrets
from pathlib import Path
from typing import Any

import estimate
from estimate.app.downloads import write_downloads
from estimate.app.job import Job, in_turn
from estimate.app.result import DataView, Result, data_view, result_of
from estimate.app.state import State
from estimate.app.workspace import Workspace
from estimate.common.errors import InputError
from estimate.data.identity import Data
from estimate.data.stock import Stock
from estimate.inference import ENSEMBLE, LEAST_SQUARES, warming
from estimate.inference.run import reading_for
from estimate.management.outlook import usual_scenarios
from estimate.readers.reading import LENIENT
from estimate.workflows.assessment_inputs import loaded_data
from estimate.workflows.plan import read_plan


def tried_scenario(state: State) -> str | None:
    """Return the scenario of the catch that the user has typed, if there is one."""
    if "try_catch" not in state.answers:
        return None
    return f"catch={float(str(state.answers['try_catch'])):.12g}"


def _with_tried_catch(state: State, data: Data) -> dict[str, Any]:
    """Return the state's options, with any typed catch after the other scenarios."""
    options = state.options
    if tried := tried_scenario(state):
        if not isinstance(data, Stock):
            raise InputError("An experiment has no years in which to try a catch. Empty that field.")
        options["scenarios"] = [*(options.get("scenarios") or usual_scenarios(data)), tried]
    return options


def _for_loading(state: State) -> dict[str, Any]:
    """Return the options that the data depend on. One method may allow data that another refuses."""
    options = state.options
    implied = reading_for({name: options[name] for name in ("method", "dynamics") if name in options})
    return state.reading | {name: True for name in LENIENT if getattr(implied, name)}


class Run:
    """It starts at once. Each of its parts is None until it is ready."""

    def __init__(self, state: State, workspace: Workspace, earlier: "Run | None" = None) -> None:
        """`earlier` is the run before it on the same stock, whose result stays in view meanwhile."""
        self.state = state
        self.mark = secrets.token_hex(4)  # so that a link to its reports can never fetch another run's
        self.data: DataView | None = None
        self.result: Result | None = None
        self.downloads: dict[str, Path] | None = None
        self.earlier_result: Result | None = (earlier.result or earlier.earlier_result) if earlier else None
        self.writing: Job | None = None
        self.has_turn = False  # to be fitted
        self._workspace = workspace
        if earlier and (earlier.state.files, _for_loading(earlier.state)) == (
            state.files,
            _for_loading(state),
        ):
            self.data = earlier.data
        self.fitting = Job(self._assess)

    def _assess(self) -> None:
        state = self.state
        if not state.files:
            return
        # The source is a file of settings that names only the data. Given the data themselves, an update
        # would repeat the earlier options, even those that the user has since taken back.
        source = self._workspace.settings_file({"data": list(map(str, state.sources))})
        if self.data is None:
            self.data = data_view(*loaded_data(read_plan(source).changed(_for_loading(state))))
        if state.errors:
            return
        options = _with_tried_catch(state, self.data.data)
        warming.wait(ENSEMBLE if isinstance(self.data.data, Stock) else LEAST_SQUARES)
        with in_turn():
            self.has_turn = True
            self.result = result_of(estimate.assess(source, **options), tried_scenario(state))

    def make_reports(self) -> None:
        """Start to write the reports, as soon as the result is there."""
        if not (self.downloads or self.is_writing):
            self.writing = Job(self._write)

    def _write(self) -> None:
        self.fitting.wait()
        if self.result:
            with in_turn():
                self.downloads = write_downloads(self.result.assessment, self._workspace.new_folder())

    @property
    def is_writing(self) -> bool:
        return self.writing is not None and self.writing.is_running

    def stop_writing(self) -> None:
        if self.writing:
            self.writing.cancel()

    def cancel(self) -> None:
        self.stop_writing()
        self.fitting.cancel()
