"""A fit's settings: immutable, and made of options that were parsed at the edge."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, Literal

from estimate.common.errors import InputError, unknown
from estimate.common.mentions import option
from estimate.models.interim import InterimCatch
from estimate.models.seasonal.names import our_name

if TYPE_CHECKING:
    from estimate.models.priors import Prior

STRESS_MODES = ("mass-balance", "growth", "capacity")
# Ranges of r by resilience, as CMSY uses them (Froese and co-authors).
RESILIENCE = {"very-low": (0.015, 0.1), "low": (0.05, 0.5), "medium": (0.2, 0.8), "high": (0.6, 1.5)}
# What a user's word for past fishing means: F/Fmsy, averaged over the years of the data.
PAST_FISHING = {"light": 0.4, "moderate": 1.0, "heavy": 2.0}
PAST_FISHING_SD = 0.3  # on the log scale, so that each word reaches about halfway to the next
# The field's word for a parameter that results report under another.
OTHER_PARAMETER_NAMES = {"autocorrelation": "persistence"}


@dataclass(frozen=True)
class Settings:
    """Every option of a fit. docs/options.md describes each."""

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
    priors: Mapping[str, Prior] = field(default_factory=dict)
    resilience: str | None = None
    past_fishing: str | None = None
    calibration: bool = True
    intervals: str = "asymptotic"
    replicates: int = 1000
    errors: str = "normal"
    df: float = 4.0
    catch_cv: float | None = None
    interim_catch: InterimCatch | None = None
    seasons: int | None = None
    robust: tuple[str, ...] = ()
    drift: bool = False
    reference_points: str = "stochastic"
    steps: int | None = None
    draws: int = 2500
    tune: int = 600
    chains: int = 4
    seed: int = 0
    # The options that these settings were resolved from.
    from_user: Mapping[str, Any] = field(default_factory=dict)
    from_file: Mapping[str, Any] = field(default_factory=dict)

    def origin(self, name: str, parameter: str | None = None) -> Literal["user", "file", "default"]:
        """Where a setting came from; or, for an option such as `priors`, its entry for one parameter."""

        def sets(options: Mapping[str, Any]) -> bool:
            if parameter is None:
                return name in options
            return parameter in map(our_name, options.get(name, ()))

        return "user" if sets(self.from_user) else "file" if sets(self.from_file) else "default"

    def only(self, honoured: Collection[str], what: str) -> None:
        """Refuse any setting that differs from its default and that `what` cannot honour."""
        for name in SETTINGS:
            value = getattr(self, name)
            if name in (*honoured, "method", "seed") or value == getattr(DEFAULTS, name):
                continue
            if name in SEASONAL_SETTINGS:
                cure = f"use {option('dynamics', 'spict')}"
            elif name in ("past_fishing", "calibration"):
                cure = f"use {option('method', 'ensemble')}"
            else:
                cure = f"choose another {option('method')}"
            shown = option(name, value if isinstance(value, str | bool) else None)
            if name == "drift":
                shown = f"{option('time_varying_productivity', True)} ({shown})"
            raise InputError(f"{what} cannot honour {shown}. Leave it out, or {cure}.")

    def check_parameters(self, known: Collection[str]) -> None:
        """Refuse a parameter that the model lacks, that is asked to do two things, or that is too low."""
        for name in (*self.fix, *self.free, *self.bounds, *self.priors):
            if name not in known:
                raise _unknown_parameter(name, known)
        for name in self.fix:
            if name in (*self.free, *self.bounds, *self.priors):
                raise InputError(
                    f"{name} is fixed, so it cannot also be freed, bounded or given a prior. Choose one."
                )
        lowest_values = {**self.fix, **{name: low for name, (low, _) in self.bounds.items()}}
        for name, lowest in lowest_values.items():
            may_be_zero = name in self.bounds or name.startswith(("observation_variance", "persistence"))
            if name not in ("g", "threshold") and lowest < (0.0 if may_be_zero else 1e-30):
                raise InputError(f"{name} must be above zero, not {lowest:g}.")


def _unknown_parameter(name: str, known: Collection[str]) -> InputError:
    """The error for a parameter that the model lacks.

    It names the option that would bring that parameter in.
    """
    if name == "persistence":
        return InputError(
            "This fit has no autocorrelation (persistence) of process error. That needs "
            f"{option('method', 'state-space')} or {option('method', 'ensemble')}, with yearly dynamics."
        )
    needs = {"n": option("model", "pella-tomlinson"), "g": option("stress"), "threshold": option("stress")}
    error = unknown("parameter", name, known)
    return InputError(f"{error} '{name}' needs {needs[name]}.") if name in needs else error


DEFAULTS = Settings()
SETTINGS = tuple(part.name for part in fields(Settings) if part.name not in ("from_user", "from_file"))
SEASONAL_SETTINGS = ("seasons", "robust", "drift", "reference_points", "steps")
STRESS_SETTINGS = ("stress", "stress_mode", "stress_dose", "stress_center", "stress_lag", "stress_level")
