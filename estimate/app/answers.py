"""Turning the answers on the page into the options of `assess`, and options back into answers."""

import tomllib
from collections.abc import Mapping
from typing import Any

import tomli_w

from estimate.app.fields import BOXES, FIELDS, OPTIONS, ROLE, TIMING
from estimate.common.errors import InputError, names, number
from estimate.common.mentions import option
from estimate.options.kinds import parsed
from estimate.options.tables import AssessOptions

Answer = str | tuple[str, ...]  # the text of a control, or the values of its ticked boxes
Answers = Mapping[str, Answer]
_PRIORS_IN_WORDS = ("initial_depletion", "final_depletion")
_SWITCH = {"yes": True, "no": False}
_DECIMAL_MARKS = {".": "point", ",": "comma"}


def _parts(text: str) -> list[str]:
    return [part.strip() for part in text.split(";") if part.strip()]


def _pairs(name: str, text: str) -> dict[str, str]:
    """Read text such as "r=0.3; K=100"."""
    pairs = {}
    for part in _parts(text):
        key, _, value = (side.strip() for side in part.rpartition("="))
        if not (key and value) or key in pairs:
            raise InputError(
                f"{option(name)} takes {OPTIONS[name].shell} once for each name, with semicolons between "
                f"several, and not '{part}'."
            )
        pairs[key] = value
    return pairs


def _value(name: str, answer: Answer) -> Any:
    """Return what a Python caller would give for this answer."""
    kind = OPTIONS[name]
    if not isinstance(answer, str):
        return answer
    if name == "runs":
        try:
            return tomllib.loads(answer)
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"{option(name)} is not valid TOML: {error}.") from None
    if kind.shell is bool:
        return _SWITCH.get(answer, answer)
    if kind.shell == "LIST":
        if "," in answer:
            raise InputError(
                f"{option(name)} takes amounts with a decimal point and no comma. Put semicolons between "
                "several."
            )
        return _parts(answer)
    if not kind.repeats:
        return answer
    return _pairs(name, answer) if "=" in kind.shell else _parts(answer)


def _options_of_answer(name: str, answer: Answer) -> dict[str, Any]:
    """Return the options that one answer comes to."""
    if name.startswith(TIMING):
        return {"timing": {name.removeprefix(TIMING): number("The timing", answer, 0, 1)}}
    if name.startswith(ROLE):
        return {"roles": {name.removeprefix(ROLE): answer}}
    if name in _PRIORS_IN_WORDS:
        return {"priors": {name: answer}}
    if name in ("sheet", "joined_sheets"):
        return {"sheet": names(answer)}
    if name == "try_catch":  # it joins the scenarios, once the data show which are the usual ones
        number("The catch to try", answer, 0)
        return {}
    return {name: _value(name, answer)}


def _add(options: dict[str, Any], more: Mapping[str, Any]) -> None:
    """Add one answer's options. Several answers may each give a part of one option."""
    for name, value in more.items():
        if name == "sheet":
            value = (*options.get(name, ()), *value)
        elif name in options:
            if twice := options[name].keys() & value.keys():
                raise InputError(f"The prior on {twice.pop()} is given twice. Take back one of the answers.")
            value = options[name] | value
        options[name] = value


def options_of(answers: Answers) -> tuple[dict[str, Any], dict[str, str]]:
    """Return the options that the sound answers come to, and the error of each other answer."""
    options: dict[str, Any] = {}
    errors = {}
    for name in sorted(answers, key=lambda name: (name == "joined_sheets", name)):
        try:
            own = _options_of_answer(name, answers[name])
            parsed(AssessOptions, own)
            _add(options, own)
        except InputError as error:
            errors[name] = str(error)
    return options, errors


def _text(value: Any, separator: str = "; ") -> str:
    """Write a value with all its digits."""
    if isinstance(value, list | tuple):
        return separator.join(map(_text, value))
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _answer(name: str, value: Any) -> Answer:
    """Return the answer that gives this value of an option."""
    if FIELDS[name].control == BOXES:
        return names(value)
    if name == "runs":
        return tomli_w.dumps(value).strip()
    if name == "decimal":
        return _DECIMAL_MARKS.get(value, value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Mapping):
        return "; ".join(f"{key}={_text(item, ':')}" for key, item in value.items())
    return _text(value)


def answers_of(options: Mapping[str, Any]) -> dict[str, Answer]:
    """Return the answers that come to these options, which are JSON data."""
    rest = dict(options)
    answers: dict[str, Answer] = {}
    for key, start in (("timing", TIMING), ("roles", ROLE)):
        answers |= {start + name: _text(value) for name, value in rest.pop(key, {}).items()}
    if sheets := rest.pop("sheet", ()):
        answers |= {"sheet": sheets[0], "joined_sheets": tuple(sheets[1:])}
    priors = rest["priors"] = dict(rest.get("priors", {}))
    answers |= {name: priors.pop(name) for name in _PRIORS_IN_WORDS if name in priors}
    answers |= {name: _answer(name, value) for name, value in rest.items()}
    return {name: answer for name, answer in answers.items() if answer}
