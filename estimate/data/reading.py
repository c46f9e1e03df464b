"""The options that settle how a file is read."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from estimate.errors import InputError, choice, flag, whole


def names(value: Any) -> tuple[str, ...]:
    """One name or several."""
    return tuple(map(str, value)) if isinstance(value, list | tuple | set) else (str(value),)


def year_span(value: Any) -> tuple[int | None, int | None]:
    """FIRST:LAST, or a pair. Either end may be open."""
    ends = value.split(":") if isinstance(value, str) else value
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise InputError(f"--years takes FIRST:LAST, such as 1970:1989, not '{value}'.")
    first, last = (None if end in (None, "") else whole("Each end of --years", end) for end in ends)
    if first is not None and last is not None and first > last:
        raise InputError(f"--years {first}:{last} ends before it starts. Give FIRST:LAST.")
    return first, last


@dataclass(frozen=True)
class Reading:
    year: str | None = None
    catch: tuple[str, ...] = ()
    effort: str | None = None
    index: tuple[str, ...] = ()
    se: Mapping[str, str] = field(default_factory=dict)
    stock: str | None = None
    stock_column: str | None = None
    stress: str | None = None
    fishing: str | None = None
    removed: str | None = None
    abundance: str | None = None
    yields: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    sum_records: bool = False
    years: tuple[int | None, int | None] | None = None
    timing: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def parse(cls, options: Mapping[str, Any]) -> Reading:
        given: dict[str, Any] = {}
        for name, value in options.items():
            choice("option", name, READING_OPTIONS)
            if value is None:
                continue
            if name in ("se", "timing") and not isinstance(value, Mapping):
                raise InputError(f"{name} takes a mapping from the name of an index, not '{value}'.")
            convert: Any = {"catch": names, "index": names, "years": year_span, "sum_records": bool}
            given[name] = convert.get(name, dict if name in ("se", "timing") else str)(value)
        if "decimal" in given:
            mark = {"point": ".", "comma": ","}.get(given["decimal"], given["decimal"])
            given["decimal"] = choice("decimal mark", mark, [".", ",", "point", "comma"])
        return cls(**given)

    def allow(self, what: str, *allowed: str) -> None:
        """Refuse every option but these, since they would have no effect."""
        for name in READING_OPTIONS:
            if getattr(self, name) and name not in allowed:
                raise InputError(f"{flag(name)} does not apply to {what}. Leave it out.")


READING_OPTIONS = tuple(part.name for part in fields(Reading))
FILE_OPTIONS = ("sheet", "encoding", "decimal")
# Options that narrow a stock, whatever its format.
NARROWING = ("index", "stress", "years", "timing")
