"""Messages and answers in the page's own words, in which an option is the control that sets it."""

from dataclasses import replace
from functools import partial

from estimate.app.answers import Answer, answers_of
from estimate.app.fields import FIELDS, FOLDS, ROLE, field_named
from estimate.app.roles import ROLES, role_in_words
from estimate.app.state import State
from estimate.common.errors import names
from estimate.common.mentions import Mention, as_flag, worded
from estimate.report.document import Block, Bullets, worded_block

PREVIOUS = "Last year's results"
# The options that name a column, each with the role that says the same.
_ROLE_OF = {name: name for name in ("year", "catch", "effort", "index", "se", "stress")}
_ROLE_OF |= {name: name for name in ("fishing", "removed", "abundance")}
_ROLE_OF |= {"stock_column": "stock", "yields": "yield"}
_WITHOUT_FIELD = {
    "previous": f"‘{PREVIOUS}’",
    "life_table": "the life table",
    "timing": "‘Timing’",
    "roles": "‘Role’",
}
# What some messages say to a user of the command line, and what the page says in its place.
_REPHRASED = {
    ", in assess or standardise": "",
    " in assess or standardise": "",
    ", or fit them all with `estimate batch`": "",
    " The command evaluate can tune it.": "",
    "or name several there to join them": "and then tick any others to join them",
    "`roles` sets another scale": "its role sets the scale",
    "` `": "` and `",
}


def title_of(name: str) -> str:
    """Return the title of the question that has the answer of this name."""
    return f"Role of {name.removeprefix(ROLE)}" if name.startswith(ROLE) else field_named(name).title


def answer_in_words(name: str, answer: Answer) -> str:
    """Word an answer as its control does, without any explanation after a colon."""
    if name.startswith(ROLE):
        return role_in_words(str(answer))
    choices = field_named(name).choices
    return ", ".join(choices[part].partition(":")[0] if part in choices else part for part in names(answer))


def setting_in_words(name: str, answer: Answer) -> str:
    return f"{title_of(name)}: {answer_in_words(name, answer)}"


def settings_in_words(state: State) -> dict[str, str]:
    """Word all that a state holds, by the title of each part."""
    files = {PREVIOUS: state.previous, "Life table": state.life_table}
    return {
        "Data": ", ".join(file.label for file in state.files),
        **{title: file.label for title, file in files.items() if file},
        **{title_of(name): answer_in_words(name, answer) for name, answer in state.answers.items()},
    }


def as_control(mention: Mention, here: str = "") -> str:
    """Name the control of an option. One in a fold is told where to find, unless that fold is `here`."""
    name, value = mention
    if name == "roles" and value:
        column, role = next(iter(value.items()))
        return f"the role ‘{role_in_words(role.removesuffix(':SERIES'))}’ for '{column}'"
    if name in _ROLE_OF:
        return f"the role ‘{ROLES[_ROLE_OF[name]]}’" + (f" for '{value}'" if isinstance(value, str) else "")
    name = "drift" if name == "time_varying_productivity" else name
    if name not in FIELDS:
        return _WITHOUT_FIELD.get(name) or as_flag(mention)
    words = FIELDS[name].title
    if value is not None and (answers := answers_of({name: names(value) if name == "sheet" else value})):
        name, answer = next(iter(answers.items()))
        words = setting_in_words(name, answer)
    place = FIELDS[name].place
    return f"‘{words}’ (under {place})" if place in FOLDS and place != here else f"‘{words}’"


def _rephrased(message: str) -> str:
    for phrase, ours in _REPHRASED.items():
        message = message.replace(phrase, ours)
    return message


def in_page_words(message: str, here: str = "") -> str:
    """Word each option in a message as its control. `here` is the place on the page where it will stand."""
    return worded(_rephrased(message), partial(as_control, here=here))


def block_in_page_words(block: Block) -> Block:
    """Word a block of a report for the page."""
    if isinstance(block, Bullets):
        block = replace(block, items=list(map(_rephrased, block.items)))
    return worded_block(block, as_control)
