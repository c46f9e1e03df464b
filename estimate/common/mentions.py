"""How a message refers to an option, so that each front end can word it in its own way.

A message holds a `Mention`, written as the keyword that a Python caller would type: `method='nls'`. That
is also the form in which warnings and notes are saved. The command line, the reports and the app pass each
message through `worded`, which hands them its mentions as objects.
"""

import ast
import re
import shlex
from collections.abc import Callable
from typing import Any, NamedTuple

KEYWORDS: set[str] = set()  # every declared option; the tables of options add theirs when they are loaded
NEGATED = ("calibration",)  # true by default, so the flag is --no-NAME
_SINGULAR = {
    "covariates": "covariate",
    "factors": "factor",
    "formats": "format",
    "operating_models": "operating_model",
    "priors": "prior",
    "roles": "role",
    "scenarios": "scenario",
    "sections": "section",
    "truths": "truth",
    "yields": "yield",
}
# A user's own text stands in quotes, so it cannot open a mention.
_WRITTEN = re.compile(r"(?<![^ (])`(?P<name>\w+)(?:=(?P<value>.+?))?`(?![^ .,;:)])")


class Mention(NamedTuple):
    """An option, with the value that a message suggests or quotes, if there is one."""

    name: str
    value: Any = None

    def __str__(self) -> str:
        return f"`{self.name}`" if self.value is None else f"`{self.name}={self.value!r}`"


def option(name: str, value: Any = None) -> str:
    """The mention of an option, to set in a message."""
    return str(Mention(name, value))


def flag(name: str) -> str:
    """An option as the command line spells it."""
    prefix = "--no-" if name in NEGATED else "--"
    return prefix + _SINGULAR.get(name, name).replace("_", "-")


def as_flag(mention: Mention) -> str:
    """A mention as it would be typed in a shell."""
    name, value = mention
    if value is None or isinstance(value, bool):
        return flag(name)
    if isinstance(value, dict):
        arguments = [f"{key}={item}" for key, item in value.items()]
    else:
        arguments = list(map(str, value if isinstance(value, list) else [value]))
    return " ".join(f"{flag(name)} {shlex.quote(argument)}" for argument in arguments)


def worded(message: str, wording: Callable[[Mention], str] = as_flag) -> str:
    """The message with each mention of an option worded for one front end: by default, the command line."""

    def reword(written: re.Match[str]) -> str:
        try:
            value = written["value"] and ast.literal_eval(written["value"])
        except (ValueError, SyntaxError):
            return written[0]
        return wording(Mention(written["name"], value)) if written["name"] in KEYWORDS else written[0]

    return _WRITTEN.sub(reword, message) if "`" in message else message


def mentions_in(message: str) -> list[Mention]:
    """The options that a message mentions, in order."""
    mentions = []

    def note(mention: Mention) -> str:
        mentions.append(mention)
        return ""

    worded(message, note)
    return mentions


def worded_cells(table: Any, wording: Callable[[Mention], str] = as_flag) -> Any:
    """A copy of a DataFrame in which each cell of text is `worded`."""
    table = table.copy()
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind == "O":
            cells = table.iloc[:, position]
            table.isetitem(
                position, cells.map(lambda cell: worded(cell, wording) if isinstance(cell, str) else cell)
            )
    return table
