"""Filling in the answers from a file of settings, or from the last assessment's results."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import estimate
from estimate.app.answers import Answer, answers_of
from estimate.app.state import LoadedFile, State
from estimate.app.workspace import Workspace, bare_name
from estimate.common.caution import Caution
from estimate.common.errors import InputError, NoEstimate, names
from estimate.common.files import to_json
from estimate.data.identity import Data
from estimate.management.outlook import usual_scenarios
from estimate.management.previous import read_previous
from estimate.options.kinds import parsed
from estimate.options.tables import AssessOptions
from estimate.readers.bundled import catalogue
from estimate.workflows.assessment_inputs import CHANGED_DATA_NOTE, inputs_of, loaded_data
from estimate.workflows.defaults import chosen_options
from estimate.workflows.plan import Plan, plan_tables, read_plan, read_toml
from estimate.workflows.update.earlier import EarlierAssessment, read_earlier
from estimate.workflows.update.repeating import repeated_settings, require_same_stock

_ON_REPEATING = ("outdated-rule", "earlier-calendar")  # the warnings that only repeating the settings gives


def _answers_in(plan: Plan, data: Data | None) -> dict[str, Answer]:
    """Return the answers that say all that a plan has chosen."""
    options = chosen_options(plan, data) | {"runs": plan.tables().get("scenarios", {})}
    answers = answers_of(
        {name: value for name, value in options.items() if name not in ("previous", "formats")}
    )
    *rules, last_rule = options.get("scenarios", [""])
    tried = re.fullmatch(r"catch=([\d.e+]+)", last_rule)
    if tried and tuple(rules) == usual_scenarios(data):  # as the page saves a catch that was tried
        del answers["scenarios"]
        answers["try_catch"] = tried[1]
    return answers


def _named_file(name: str, settings: LoadedFile, at_hand: Mapping[str, LoadedFile]) -> LoadedFile:
    """Find a file that the settings name. A path in them stands only for an upload of the same name."""
    if bare_name(name) not in at_hand:
        raise InputError(
            f"{settings.name} names the file '{bare_name(name)}'. Drop that in together with it, or before "
            "it."
        )
    return at_hand[bare_name(name)]


def _files_of_settings(
    settings: LoadedFile, at_hand: Mapping[str, LoadedFile], workspace: Workspace
) -> State:
    """Return a state with the files that the settings name, and no answers."""
    document = read_toml(settings.source)
    tables, _ = plan_tables(document, settings.name)
    if not document.get("data"):
        raise InputError(f'{settings.name} does not name its data. Add a line such as data = "stock.csv".')
    bundled = {name: LoadedFile(name, entry["title"]) for name, entry in catalogue().items()}
    files = tuple(_named_file(name, settings, bundled | dict(at_hand)) for name in names(document["data"]))
    state = State(files)
    if isinstance(previous := tables["projection"].get("previous"), str):
        state = replace(state, previous=_named_file(previous, settings, at_hand))
    elif previous is not None:  # the advice itself is in the file
        advice = to_json(read_previous(previous).to_dict())
        state = replace(state, previous=workspace.keep("last advice.json", advice.encode()))
    if "life_table" in tables["report"]:
        state = replace(state, life_table=_named_file(str(tables["report"]["life_table"]), settings, at_hand))
    return state


def is_named_as_previous(file: LoadedFile, settings: LoadedFile) -> bool:
    """Say whether a file of settings names this file as the assessment before its own."""
    previous = plan_tables(read_toml(settings.source), settings.name)[0]["projection"].get("previous")
    return isinstance(previous, str) and bare_name(previous) == file.name


def _with_paths_of(state: State, document: dict[str, Any]) -> dict[str, Any]:
    """Make a document of settings name the state's own files."""
    document["data"] = list(map(str, state.sources))
    if state.previous:
        document["projection"]["previous"] = str(state.previous.source)
    if state.life_table:
        document["report"]["life_table"] = str(state.life_table.source)
    return document


def from_settings(settings: LoadedFile, at_hand: Mapping[str, LoadedFile], workspace: Workspace) -> State:
    """Return the state that repeats an assessment.toml. `at_hand` has the files that it may name."""
    state = _files_of_settings(settings, at_hand, workspace)
    path = workspace.settings_file(_with_paths_of(state, read_toml(settings.source)))
    plan = read_plan(path)
    notes = list(plan.notes)
    data = None
    with suppress(InputError, NoEstimate):  # the run meets the same error, and shows it at its field
        data = loaded_data(plan)[0]
        if plan.defaults:  # only a fit shows which of the recorded defaults differ from today's
            repeated = estimate.assess(path, sections=(), runs={})
            plan = replace(plan, fit=repeated.plan.fit)
            notes += [note for note in repeated.notes if note == CHANGED_DATA_NOTE]
            notes += [caution.message for caution in repeated.cautions if caution.code == "stale-calendar"]
    opening = f"The answers were filled in from {settings.name}."
    return replace(state, answers=_answers_in(plan, data), settings=settings, notes=(opening, *notes))


def without_repeated(state: State) -> State:
    """Take back the answers that the last assessment filled in, unless the user has changed them."""
    own = {name: answer for name, answer in state.answers.items() if state.repeated.get(name) != answer}
    return replace(
        state, answers=own, repeated={}, is_partly_repeated=False, notes=state.notes if state.settings else ()
    )


def _require_same_stock(earlier: EarlierAssessment, plans: Sequence[Plan]) -> None:
    """Refuse data of another stock, as the first of these plans that can load them shows them."""
    for plan in plans:
        try:
            data = loaded_data(plan)[0]
        except (InputError, NoEstimate):
            continue
        require_same_stock(earlier.stock, data)
        return


def _repeated_plan(state: State, earlier: EarlierAssessment) -> tuple[Plan, Data | None, list[Caution]]:
    """Return the plan of an update, its data if they can be loaded yet, and the warnings about it."""
    source = state.sources if len(state.files) > 1 else state.sources[0]
    options = parsed(AssessOptions, state.options)
    try:
        inputs = inputs_of(source, options)
    except (InputError, NoEstimate):  # the run meets the same error, and shows it at its field
        plan, cautions = repeated_settings(earlier, source, options)
        plan = plan.changed(options)
        _require_same_stock(earlier, [plan, Plan(source).changed(options)])
        return plan, None, cautions
    return inputs.plan, inputs.data, [caution for caution in inputs.cautions if caution.code in _ON_REPEATING]


def as_update(state: State) -> State:
    """Fill in the last assessment's settings, as `assess` would repeat them on the present data.

    The user's own answers prevail, and one that the user has taken back stays so. As on the command line, the
    answers from a file of settings take nothing from the last assessment.
    """
    if state.previous is None:
        return state
    earlier = read_earlier(Path(state.previous.source))
    if earlier is None:
        read_previous(state.previous.source)  # to refuse a file that holds no advice either
    if earlier is None or state.settings or not state.files:
        return state
    own = without_repeated(state)
    plan, data, cautions = _repeated_plan(own, earlier)
    repeated = {name: answer for name, answer in _answers_in(plan, data).items() if name not in own.answers}
    taken_back = state.repeated.keys() - state.answers.keys()
    answers = {name: answer for name, answer in repeated.items() if name not in taken_back}
    notes = (
        f"The questions that had no answer were filled in from {state.previous.label}.",
        *plan.notes,
        *(caution.message for caution in cautions),
    )
    overridden = {name: answer for name, answer in state.repeated.items() if name in own.answers}
    return replace(
        state,
        answers=answers | dict(own.answers),
        repeated=repeated | overridden,
        is_partly_repeated=data is None,
        notes=notes,
    )
