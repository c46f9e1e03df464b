"""Harvest scenarios, as a user writes them."""

import re
from dataclasses import dataclass

from estimate.errors import InputError, choice, number

FORMS = (
    "none, catch=AMOUNT, catch=last, f=RATE, f=last, fmsy, fmsy=MULTIPLE, ices, "
    "hockey(TRIGGER,LIMIT,FRACTILE)"
)
LIMIT = 0.3  # of Bmsy: the limit biomass of ICES and SPiCT
USUAL = ("ices", "fmsy", "fmsy=0.75", "f=last", "catch=last", "none")


@dataclass(frozen=True)
class Scenario:
    name: str
    kind: str  # catch, f, fmsy or hockey
    value: float | None = None  # None takes the last year's catch or F
    trigger: float = 0.0  # of B/Bmsy
    limit: float = 0.0
    fractile: float = 0.5


def _hockey(name: str, text: str) -> Scenario:
    values = {"trigger": 0.5, "limit": LIMIT, "fractile": 0.35}
    parts = [part for part in text.split(",") if part]
    if len(parts) > 3:
        raise InputError(f"The scenario '{name}' takes three numbers at most: trigger, limit and fractile.")
    for position, part in zip(list(values), parts, strict=False):
        key, _, value = part.rpartition("=")
        values[choice("part of a hockey-stick rule:", key or position, values)] = number(
            f"Each number in '{name}'", value, 0, 5
        )
    if not (values["limit"] <= values["trigger"] > 0 and 0 < values["fractile"] < 1):
        raise InputError(
            f"In '{name}', the trigger must be above zero and at least the limit, and the fractile between "
            "0 and 1, such as 0.35."
        )
    return Scenario(name, "hockey", None, **values)


def parse(text: str) -> Scenario:
    name = re.sub(r"\s+", "", str(text)).lower()
    if rule := re.fullmatch(r"ices|hockey(?:\((.*)\))?", name):
        return _hockey(name, rule[1] or "")
    if name in ("none", "fmsy"):
        return Scenario(name, "catch", 0.0) if name == "none" else Scenario(name, "fmsy", 1.0)
    kind, _, value = name.partition("=")
    if kind not in ("catch", "f", "fmsy") or not value:
        raise InputError(f"Unknown scenario '{text}'. The forms are: {FORMS}.")
    last = value == "last" and kind != "fmsy"
    return Scenario(
        name,
        kind,
        None
        if last
        else number(f"The number in the scenario '{text}'", value, 0, 1e30 if kind == "catch" else 10),
    )
