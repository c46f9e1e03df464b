"""A fit's settings: checked once, and immutable."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from estimate.data.reading import names
from estimate.errors import InputError, choice, flag, number, unknown, whole
from estimate.options import CHOICES


@dataclass(frozen=True)
class Settings:
    method: str = "nls"
    model: str = "schaefer"
    dynamics: str = "discrete"
    condition: str = "catch"
    objective: str = "sse"
    yield_scale: str = "linear"
    stress: str | None = None
    stress_mode: str | None = None
    stress_dose: str = "linear"
    stress_center: bool = False
    stress_lag: int = 0
    stress_level: float | None = None
    fix: Mapping[str, float] = field(default_factory=dict)
    free: tuple[str, ...] = ()
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    priors: Mapping[str, str] = field(default_factory=dict)
    resilience: str | None = None
    intervals: str = "asymptotic"
    replicates: int = 1000
    errors: str = "normal"
    df: float = 4.0
    catch_cv: float | None = None
    interim_catch: float | None = None
    draws: int = 2500
    tune: int = 600
    chains: int = 4
    seed: int = 0

    def only(self, honoured: Collection[str], what: str) -> None:
        """Refuse any setting that differs from its default and that `what` cannot honour."""
        for name in SETTINGS:
            if name not in (*honoured, "method", "seed") and getattr(self, name) != getattr(DEFAULTS, name):
                value = getattr(self, name)
                shown = f"{flag(name)} {value}" if isinstance(value, str) else flag(name)
                raise InputError(f"{what} cannot honour {shown}. Leave it out, or choose another --method.")

    def check_parameters(self, known: Collection[str]) -> None:
        """Refuse a parameter that the model lacks, or one that is asked to do two things."""
        for name in (*self.fix, *self.free, *self.bounds, *self.priors):
            if name not in known:
                cure = {"n": "--model pella-tomlinson", "g": "--stress", "threshold": "--stress"}.get(name)
                error = unknown("parameter", name, known)
                raise InputError(f"{error} '{name}' needs {cure}.") if cure else error
        for name in self.fix:
            if name in (*self.free, *self.bounds, *self.priors):
                raise InputError(
                    f"{name} is fixed, so it cannot also be freed, bounded or given a prior. Choose one."
                )
        for name, low in (*self.fix.items(), *((name, ends[0]) for name, ends in self.bounds.items())):
            least = 0.0 if name in self.bounds or name.startswith("observation_variance") else 1e-30
            if name not in ("g", "threshold") and low < least:
                raise InputError(f"{name} must be above zero, not {low:g}.")


DEFAULTS = Settings()
SETTINGS = tuple(part.name for part in fields(Settings))
STRESS_SETTINGS = ("stress", "stress_mode", "stress_dose", "stress_center", "stress_lag", "stress_level")


def _interval(name: str, value: Any) -> tuple[float, float]:
    ends = value.split(":") if isinstance(value, str) else value
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise InputError(f"The bounds of {name} are LOW:HIGH, such as 0.1:0.8, not '{value}'.")
    low, high = (number(f"Each bound of {name}", end, -1e30, 1e30) for end in ends)
    if low >= high:
        raise InputError(f"The lower bound of {name} must be below the upper. To hold one value, use --fix.")
    return low, high


def _mapping(option: str, convert: Callable[[str, Any], Any]) -> Callable[[Any], dict[str, Any]]:
    def parse(value: Any) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            raise InputError(f"{option} takes a mapping from the name of a parameter, not '{value}'.")
        return {str(name): convert(name, item) for name, item in value.items()}

    return parse


def _switch(value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"stress_center is true or false, not '{value}'.")
    return value


_CONVERT: dict[str, Callable[[Any], Any]] = {
    "stress": str,
    "stress_center": _switch,
    "stress_lag": lambda value: whole("--stress-lag", value, 0, 50),
    "stress_level": lambda value: number("--stress-level", value),
    "fix": _mapping("fix", lambda name, value: number(f"The fixed value of {name}", value, -1e30, 1e30)),
    "free": names,
    "bounds": _mapping("bounds", _interval),
    "priors": _mapping("priors", lambda _, value: str(value)),
    "replicates": lambda value: whole("--replicates", value, 20, 100_000),
    "df": lambda value: number("--df", value, 1, 1000),
    "catch_cv": lambda value: number("--catch-cv", value, 0, 1),
    "interim_catch": lambda value: number("--interim-catch", value, 0),
    "draws": lambda value: whole("--draws", value, 10, 100_000),
    "tune": lambda value: whole("--tune", value, 10, 100_000),
    "chains": lambda value: whole("--chains", value, 2, 64),
    "seed": lambda value: whole("--seed", value, 0, 2**53),
}


def checked(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were given, each in its proper type."""
    found = {}
    for name, value in options.items():
        choice("option", name, SETTINGS)
        if value is not None:
            kind = name.replace("_", " ")
            found[name] = choice(kind, value, CHOICES[name]) if name in CHOICES else _CONVERT[name](value)
    return found


def overlay(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Options with changes laid over them. What the changes say of a parameter replaces all that was said."""
    by_name = ("fix", "bounds", "priors")
    touched = {name for key in (*by_name, "free") for name in changes.get(key) or ()}
    if changes.get("resilience"):
        touched.add("r")
    if "r" in touched and "MSY" not in (
        base.get("priors") or ()
    ):  # least squares limits r or MSY, never both
        touched.add("MSY")
    if touched & {"K", "MSY"} and changes.get("priors"):
        touched |= {"K", "MSY"}
    if changes.get("model", "pella-tomlinson") != "pella-tomlinson":
        touched.add("n")
    merged = {**base, **changes}
    for key in by_name:
        kept = {name: value for name, value in (base.get(key) or {}).items() if name not in touched}
        merged[key] = kept | dict(changes.get(key) or {})
    merged["free"] = (
        *(name for name in base.get("free") or () if name not in touched),
        *(changes.get("free") or ()),
    )
    if "r" in touched and not changes.get("resilience"):
        merged.pop("resilience", None)
    return {key: value for key, value in merged.items() if value not in (None, {}, ())}
