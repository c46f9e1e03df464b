"""Reading amounts of catch: a list, a range, or shares of the last catch."""

import math
import re
from collections.abc import Iterable
from typing import Any

from estimate.common.errors import InputError, number, number_list
from estimate.common.mentions import option

LARGEST_AMOUNT = 1e30  # this only keeps the arithmetic finite
MOST_IN_RANGE = 100
# A list that is far more likely to be one number with its thousands set off, as 65,000 or 1,200 is.
_THOUSANDS = re.compile(r"\d{1,3}(,\d{3})*,0\d\d(,\d{3})*|[1-9](,\d{3})+")
ROUNDING = 1e-9  # so that 0.1:0.3:0.1 reaches its end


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
        number(f"Each number in the range '{text}'", part.removesuffix("%"), 0, LARGEST_AMOUNT)
        for part in parts
    )
    if step == 0 or not 0 <= (last - first) / step < MOST_IN_RANGE:
        raise InputError(
            f"The range '{text}' must rise from its first number to its second, in fewer than "
            f"{MOST_IN_RANGE} steps of its third."
        )
    count = math.floor((last - first) / step + ROUNDING) + 1
    ending = "%" if percentages else ""
    return [f"{first + step * place:.12g}{ending}" for place in range(count)]


def catches(name: str, value: Any) -> tuple[float | str, ...]:
    """Read catches, each an amount or a range. A share of the last catch stays text, such as "80%"."""
    if isinstance(value, str):
        value = value.split(",")
    what = f"Each number in {option(name)}"
    amounts: list[float | str] = []
    for item in value if isinstance(value, Iterable) else [value]:
        for part in in_range(item.strip(), option(name)) if isinstance(item, str) else [item]:
            if isinstance(part, str) and part.endswith("%"):
                amounts.append(f"{number(what, part[:-1], 0, LARGEST_AMOUNT):.12g}%")
            else:
                amounts.append(number(what, part, 0, LARGEST_AMOUNT))
    return tuple(amounts)


def interim_catch(name: str, value: Any) -> float | tuple[float, ...]:
    """Read one catch for every interim year, or a catch for each."""
    if isinstance(value, str) and _THOUSANDS.fullmatch(value.strip()):
        raise InputError(
            f"{option(name)} would read '{value}' as a catch for each year. Write one amount with no "
            "comma; or, if these are several, give one of them a decimal point."
        )
    amounts = tuple(number_list(option(name), value, 0, math.inf))
    if not amounts:
        raise InputError(f"{option(name)} needs at least one amount.")
    return amounts[0] if len(amounts) == 1 else amounts
