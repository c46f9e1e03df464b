"""Reading amounts of catch: a list, a range, or shares of the last catch."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from estimate.common.errors import InputError, number, number_list
from estimate.common.mentions import option
from estimate.data.limits import LARGEST_CATCH

MOST_IN_RANGE = 100
STEP_SLACK = 1e-9  # so that 0.1:0.3:0.1 reaches its end
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})*,0\d\d(?!\d)")  # as in 65,000, which can be no list


def in_range(text: str, what: str) -> list[str]:
    """Spell out FROM:TO:STEP, whose parts are all amounts or all percentages. Other text stays as it is."""
    if ":" not in text:
        return [text]
    parts = [part.strip() for part in text.split(":")]
    percentages = sum(part.endswith("%") for part in parts)
    if len(parts) != 3 or percentages not in (0, 3):
        raise InputError(
            f"A range in {what} is FROM:TO:STEP, such as 100:300:50 or 60%:120%:20%, not '{text}'."
        )
    first, last, step = (
        number(f"Each number in the range '{text}'", part.removesuffix("%"), 0, LARGEST_CATCH)
        for part in parts
    )
    if step == 0 or not 0 <= (last - first) / step < MOST_IN_RANGE:
        raise InputError(
            f"The range '{text}' must rise from its first number to its second, in fewer than "
            f"{MOST_IN_RANGE} steps of its third."
        )
    count = math.floor((last - first) / step + STEP_SLACK) + 1
    ending = "%" if percentages else ""
    return [f"{first + step * place:.12g}{ending}" for place in range(count)]


def _require_list(name: str, value: Any) -> None:
    """Refuse what only looks like a list of amounts: a number with a comma in it, or a mapping."""
    if isinstance(value, Mapping):
        raise InputError(
            f"{option(name)} takes amounts in order, and not a mapping. Give its values as a list."
        )
    if isinstance(value, str) and _THOUSANDS.search(value):
        raise InputError(
            f"{option(name)} would read '{value}' as a list. Write each amount with no comma in it."
        )


def catches(name: str, value: Any) -> tuple[float | str, ...]:
    """Read catches, each an amount or a range. A share of the last catch stays text, such as "80%"."""
    _require_list(name, value)
    if isinstance(value, str):
        value = value.split(",")
    what = f"Each number in {option(name)}"
    amounts: list[float | str] = []
    for item in value if isinstance(value, Iterable) else [value]:
        for part in in_range(item.strip(), option(name)) if isinstance(item, str) else [item]:
            if isinstance(part, str) and part.endswith("%"):
                amounts.append(f"{number(what, part[:-1], 0, LARGEST_CATCH):.12g}%")
            else:
                amounts.append(number(what, part, 0, LARGEST_CATCH))
    return tuple(amounts)


def interim_catch(name: str, value: Any) -> float | tuple[float, ...]:
    """Read one catch for every interim year, or a catch for each."""
    _require_list(name, value)
    amounts = tuple(number_list(option(name), value, 0, math.inf))
    if not amounts:
        raise InputError(f"{option(name)} needs at least one amount.")
    return amounts[0] if len(amounts) == 1 else amounts
