"""The kinds of option, each with the check that turns what a user gave into its proper type."""

import math
from collections.abc import Callable, Collection, Mapping
from functools import cache
from typing import Any, NamedTuple

from estimate.common.errors import (
    InputError,
    choice,
    names,
    number,
    number_list,
    several,
    whole,
)
from estimate.common.mentions import KEYWORDS, option
from estimate.models.settings import OTHER_PARAMETER_NAMES
from estimate.options.amounts import in_range
from estimate.options.shape import with_shape_as_exponent


class Option(NamedTuple):
    """One keyword of a public function, and the flag that is made from it."""

    help: str
    parse: Callable[[str, Any], Any]  # given the option's name, and the value
    shell: Any  # on the command line: int, float, bool, the choices, or a word that stands for some text
    repeats: bool = False
    stands_for: str | None = None  # the keyword of which this is another name


def another_name(keyword: str, meaning: Option) -> Option:
    """A further name for an option. Only the first reaches the code."""
    return meaning._replace(help=f"Another name for {option(keyword)}.", stands_for=keyword)


def text(metavar: str, help: str) -> Option:
    return Option(help, lambda _, value: str(value), metavar)


def anything(metavar: str, help: str) -> Option:
    """A path or a table, which its reader checks."""
    return Option(help, lambda _, value: value, metavar)


def texts(metavar: str, help: str) -> Option:
    return Option(help, lambda _, value: names(value), metavar, True)


def one_of(choices: Collection[str], help: str) -> Option:
    return Option(help, lambda name, value: choice(name.replace("_", " "), value, choices), choices)


def some_of(choices: Collection[str], help: str) -> Option:
    return Option(
        help,
        lambda name, value: several(name.removesuffix("s").replace("_", " "), value, choices),
        "LIST",
        True,
    )


def integer(low: float, high: float, help: str) -> Option:
    return Option(help, lambda name, value: whole(option(name), value, low, high), int)


def real(help: str, low: float = -math.inf, high: float = math.inf) -> Option:
    return Option(help, lambda name, value: number(option(name), value, low, high), float)


def reals(help: str, low: float = 0.0, high: float = 1e30) -> Option:
    return Option(
        help,
        lambda name, value: tuple(number_list(f"Each number in {option(name)}", value, low, high)),
        "LIST",
    )


def switch(help: str) -> Option:
    def parse(name: str, value: Any) -> bool:
        if isinstance(value, str) or value not in (True, False):
            raise InputError(f"{option(name)} is true or false, not '{value}'.")
        return bool(value)

    return Option(help, parse, bool)


def pairs(metavar: str, convert: Callable[[str, Any], Any], help: str) -> Option:
    def parse(keyword: str, value: Any) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            raise InputError(f"{option(keyword)} takes a mapping of the form {metavar}, not '{value}'.")
        return {str(name): convert(name, item) for name, item in value.items()}

    return Option(help, parse, metavar, True)


def by_parameter(metavar: str, convert: Callable[[str, Any], Any], help: str) -> Option:
    """Pairs whose keys are the names of parameters."""
    plain = pairs(metavar, convert, help)

    def parse(keyword: str, value: Any) -> dict[str, Any]:
        given = plain.parse(keyword, value)
        for other, usual in OTHER_PARAMETER_NAMES.items():
            if other in given and usual in given:
                raise InputError(f"{other} and {usual} are one parameter. Name it once in {option(keyword)}.")
        return {OTHER_PARAMETER_NAMES.get(name, name): item for name, item in given.items()}

    return plain._replace(parse=parse)


def parameter_names(_: str, value: Any) -> tuple[str, ...]:
    return tuple(OTHER_PARAMETER_NAMES.get(name, name) for name in names(value))


def bounds(name: str, value: Any) -> tuple[float, float]:
    ends = value.split(":") if isinstance(value, str) else value
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise InputError(f"The bounds of {name} are LOW:HIGH, such as 0.1:0.8, not '{value}'.")
    low, high = (number(f"Each bound of {name}", end, -1e30, 1e30) for end in ends)
    if low >= high:
        raise InputError(
            f"The lower bound of {name} must be below the upper. To hold one value, use {option('fix')}."
        )
    return low, high


def fixed(name: str, value: Any) -> float:
    return number(f"The fixed value of {name}", value, -1e30, 1e30)


def prior(name: str, value: Any) -> Any:
    from estimate.models.priors import parse_prior

    return parse_prior(name, str(value))


def role(column: str, value: Any) -> str:
    from estimate.readers.statements import statement_of

    statement_of(column, value)
    return str(value)


def rules(name: str, value: Any) -> tuple[str, ...]:
    """Check the names of harvest control rules. One with a range, as catch=100:300:50, stands for several."""
    from estimate.management.rule import parse_rule

    spelt_out = []
    for rule in names(value):
        word, equals, numbers = rule.partition("=")
        spelt_out += [word + equals + part for part in in_range(numbers, option(name))]
    return tuple(dict.fromkeys(parse_rule(rule).name for rule in spelt_out))


def advising_rules(name: str, value: Any) -> tuple[str, ...]:
    """Check the names of rules of which the first gives the advice."""
    if ":" in "".join(names(value)[:1]):
        raise InputError(
            f"The first {option(name)} gives the advice, so it cannot be a range. Put one rule before it, "
            f"such as {option(name, 'precautionary')}."
        )
    return rules(name, value)


def rules_or_functions(name: str, value: Any) -> tuple[Any, ...]:
    checked: list[Any] = []
    for rule in value if isinstance(value, list | tuple) else [value]:
        checked += [rule] if callable(rule) else rules(name, rule)
    return tuple(dict.fromkeys(checked))


def operating_models(_: str, value: Any) -> tuple[str, ...]:
    """Check the names of operating models, given as a list or as text with commas, and drop any repeat."""
    from estimate.simulation.departures import parse_departure

    parts = [part for item in names(value) for part in item.split(",")]
    return tuple(dict.fromkeys(parse_departure(part).name for part in parts))


def decimal_mark(_: str, value: Any) -> str:
    marks = {".": ".", ",": ",", "point": ".", "comma": ","}
    return marks[choice("decimal mark", value, marks)]


@cache
def options_of(table: type) -> dict[str, Option]:
    """The options that a table of keywords declares."""
    KEYWORDS.update(table.__annotations__)
    return {name: hint.__metadata__[0] for name, hint in table.__annotations__.items()}


def parsed(table: type, given: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were given, each in its proper type. None counts as not given."""
    known = options_of(table)
    options = {}
    for name, value in given.items():
        kind = known[choice("option", name, known)]
        if value is None:
            continue
        if kind.stands_for and given.get(kind.stands_for) is not None:
            raise InputError(
                f"{option(name)} and {option(kind.stands_for)} are one option. Give only one of them."
            )
        options[kind.stands_for or name] = kind.parse(name, value)
    options, has_shape = with_shape_as_exponent(options)
    if has_shape:
        options.setdefault("model", known["model"].parse("model", "pella-tomlinson"))
        if "pella-tomlinson" not in names(options["model"]):
            raise InputError(f"Bmsy/K sets the shape of the curve, so leave out {option('model')}.")
    return options
