"""Which questions the page asks of the present data, with their choices, their answers and their errors."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from estimate.app.answers import Answer, answers_of
from estimate.app.fields import (
    DATA,
    FIELDS,
    RESULT,
    ROLE,
    TIMING,
    TRIPS,
    Field,
    timing_field,
)
from estimate.app.run import Run
from estimate.app.state import State
from estimate.app.wording import answer_in_words, in_page_words
from estimate.common.errors import names
from estimate.common.files import plain
from estimate.common.mentions import mentions_in, option
from estimate.data.stock import Stock
from estimate.readers.cells.values import is_date
from estimate.readers.preview import Preview, TablePreview

PREVIOUS_FILE = "previous"  # the place of an error about the last results, which have no field
AS_FILE_SAYS = "As the file says"
_PARAMETER_OF = {"resilience": "r", "initial_depletion": "initial_depletion"}  # that each question is about
_FROM_DATES = ("month", "quarter")
_OPTION_OF = {"initial_depletion": "priors", "final_depletion": "priors", "joined_sheets": "sheet"}


class Control(NamedTuple):
    """A question as it stands on the page."""

    field: Field
    answer: Answer
    error: str

    @property
    def choices(self) -> dict[str, str]:
        """The field's choices, and any other value that a settings file has given."""
        return {**self.field.choices} | {
            value: value for value in names(self.answer) if value and value not in self.field.choices
        }


def _option_of(name: str) -> str:
    """Return the option that an answer is a part of."""
    return "timing" if name.startswith(TIMING) else _OPTION_OF.get(name, name)


def _logbook_in(found: Preview) -> TablePreview | None:
    """Return the table that would be standardised: the longest, if it has many rows to a year."""
    tables = [table for table in found.tables if table.has_records or table.is_trips]
    return max(tables, key=lambda table: table.rows, default=None)


def _terms_from_dates(logbook: TablePreview) -> list[str]:
    """Return the factors that a logbook's dates or months give, and that have no column of their own."""
    headers = [column.header.casefold() for column in logbook.columns]
    has_dates = any(
        "date" in column.header.casefold() or is_date(column.values[0]) for column in logbook.columns
    )
    return [name for name in _FROM_DATES if name not in headers] if has_dates or "month" in headers else []


def errors_by_place(run: Run, suspect: str) -> dict[str, str]:
    """Return each error under the name of the answer that caused it; or else under a place on the page.

    That answer is one that the message mentions; or the suspect, after which the runs began to fail.
    """
    errors = run.state.errors
    if not (message := run.fitting.error):
        return errors
    answers = [name for name in run.state.answers if not name.startswith(ROLE) and name not in errors]
    mentioned = [mention.name for mention in mentions_in(message)]
    if "previous" in mentioned and run.state.previous:
        return errors | {PREVIOUS_FILE: message}
    logbook = _logbook_in(run.state.preview)
    if "factors" in mentioned and logbook and not logbook.is_trips and len(run.state.preview.tables) > 1:
        question = (
            f"{logbook.source} has several rows a year. If they are trips, tick what to standardise them "
            f"for. To sum them as they are, use {option('sum_records', True)}."
        )
        return errors | {"factors": question}
    culprits = [name for keyword in mentioned for name in answers if _option_of(name) == keyword]
    if suspect in culprits or (suspect in answers and not culprits and suspect not in ("sheet", "stock")):
        return errors | {suspect: message}
    return errors | {culprits[0] if culprits else RESULT if run.data else DATA: message}


def _choices_in(found: Preview, state: State) -> dict[str, list[str]]:
    """Return the choices of each question whose choices are in the data."""
    columns = [column.address for column in found.columns]
    logbook = _logbook_in(found)
    terms = []
    if logbook:
        taken = logbook.with_role("year", "catch", "effort", "index", "sampled-catch")
        terms = [column.name for column in logbook.columns if column not in taken]
    from_dates = _terms_from_dates(logbook) if logbook else []
    other_sheets = [sheet for sheet in found.sheets if sheet != state.answers.get("sheet")]
    return {
        **{name: columns for name, field in FIELDS.items() if field.is_only_shown_if_set},
        "stress": columns,
        "sheet": found.sheets if len(found.sheets) > 1 else [],
        "joined_sheets": other_sheets if "sheet" in state.answers else [],
        "stock": found.stocks if len(found.stocks) > 1 else [],
        "index": found.indices if len(found.indices) > 1 else [],
        "factors": [*terms, *from_dates],
        "covariates": terms,
        "vessel": terms,
    }


def settings_of_file(run: Run) -> dict[str, Answer]:
    """Return the settings that an ASPIC file or a SPiCT input list holds, unless the fit ignores them."""
    result = run.result or run.earlier_result
    if result is None or "file-settings-unused" in dict(result.assessment.fit.warnings):
        return {}
    suggested = plain(getattr(result.assessment.fit.data, "suggested", {}))
    return answers_of({name: value for name, value in suggested.items() if name in FIELDS})


def _from_elsewhere(run: Run) -> dict[str, str]:
    """Word what holds where a question has no answer, if the data's file or the last advice sets it."""
    settings = settings_of_file(run)
    words = {name: f"{AS_FILE_SAYS}: {answer_in_words(name, answer)}" for name, answer in settings.items()}
    parameters = re.findall(
        r"(\w+)=", " ".join(str(settings.get(name)) for name in ("fix", "priors", "bounds"))
    )
    for name, parameter in _PARAMETER_OF.items():
        if parameter in parameters:
            words[name] = AS_FILE_SAYS
    if run.result and "past_fishing" not in run.state.answers:
        carried = run.result.assessment.plan.fit.get("past_fishing")
        words |= {"past_fishing": f"As for the last advice: {carried}"} if carried else {}
    return words


def _is_asked(field: Field, found: Preview, choices: Mapping[str, list[str]]) -> bool:
    """Say whether a question applies to these data."""
    if field.is_only_shown_if_set or (field.needs_years and found.is_experiment):
        return False
    if field.place == TRIPS:
        return bool(choices["factors"])
    return field.place != DATA or bool(choices[field.name])


def _fields(run: Run) -> Iterator[Field]:
    """Yield each question that applies to the data, or that has an answer."""
    state = run.state
    choices = _choices_in(state.preview, state)
    blanks = _from_elsewhere(run)
    stock = run.data.data if run.data and isinstance(run.data.data, Stock) else None
    for name, field in FIELDS.items():
        if name in state.answers or _is_asked(field, state.preview, choices):
            own = {value: value for value in choices.get(name, ())}
            field = replace(field, choices={**own, **field.choices}, blank=blanks.get(name, field.blank))
            is_amount = name in ("try_catch", "interim_catch", "previous_advice")
            if is_amount and stock:
                field = replace(
                    field, hint=f"{field.hint} (in {stock.unit or 'the unit of the catches'})".strip()
                )
            yield field
    timed = [name.removeprefix(TIMING) for name in state.answers if name.startswith(TIMING)]
    indices = [index.name for index in stock.indices if not index.records] if stock else []
    yield from map(timing_field, dict.fromkeys([*indices, *timed]))


def controls_by_place(run: Run, errors: Mapping[str, str]) -> dict[str, list[Control]]:
    """Return the controls of each place on the page."""
    places: dict[str, list[Control]] = {field.place: [] for field in FIELDS.values()}
    for field in _fields(run):
        error = in_page_words(errors.get(field.name, ""), here=field.place)
        field = replace(field, hint=in_page_words(field.hint, here=field.place))
        places[field.place].append(Control(field, run.state.answers.get(field.name, ""), error))
    return places
