"""All that the rest of the program may know of a method."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from estimate.common.arrays import FloatArray
from estimate.common.errors import InputError
from estimate.common.mentions import option
from estimate.data.identity import Data
from estimate.data.stock import Stock
from estimate.inference import EXPERIMENT_METHODS, STOCK_METHODS
from estimate.models.settings import Settings
from estimate.results.arviz_groups import Groups
from estimate.results.fit import Fit
from estimate.results.record import Search

# For each parameter, the values that it was held at and the deviance at each.
Profiles = dict[str, tuple[FloatArray, FloatArray]]


@dataclass(frozen=True)
class Coverage:
    """Which production models a method can fit."""

    curves: tuple[str, ...] = ()  # empty if it fits every curve of the Pella–Tomlinson family
    stress_mode: str | None = None  # where it knows only one mode of stress
    more_general: str | None = None  # the method that fits the curves and modes which it cannot
    spans_curves: bool = False  # it pools several curves itself, unless one is named
    any_model: bool = False  # it fits any `Model`, such as one with a curve of a user's own
    follows_aspic: bool = False  # it takes the settings of an ASPIC file


@dataclass(frozen=True)
class Structure:
    """Which parts of a stock assessment model a method has."""

    needs_index: bool = True
    has_observation_model: bool = True  # it models the index, with its timing and its error
    has_dynamics: bool = True
    has_process_error: bool = False


@dataclass(frozen=True)
class Standing:
    """How a method is treated in a comparison and in a verdict."""

    # Of fits that predict equally well, that of the highest rank is preferred. The more kinds of error a
    # method allows for, the more often its intervals hold the true value.
    rank: int = 0
    is_compared_by_default: bool = True
    reservation: tuple[str, str] | None = None  # the best verdict that it can earn, and why


@dataclass(frozen=True)
class Description:
    """What a report says of a method."""

    equations: Callable[[str], tuple[list[str], str]] | None = None  # for a curve, with a key to the symbols
    estimates: str = ""  # what its estimates and its intervals are
    libraries: tuple[str, ...] = ()


@dataclass(frozen=True)
class Refits:
    """A method's own ways to make the further fits that the diagnostics need."""

    profile: Callable[[Fit, Settings, dict[str, FloatArray]], Profiles] | None = None
    starts: Callable[[Fit, Settings], Search] | None = None  # repeats the search from other starting values
    surrogate: Callable[[Fit], Fit] | None = None  # a quick fit that stands in where many refits are needed
    repeat: Callable[[Fit, Any, Mapping[str, Any]], Fit | None] | None = None  # where options cannot
    in_closed_loop: str | None = None  # the method that stands in for one too slow for thousands of refits


@dataclass(frozen=True)
class Method:
    """An estimator. Code elsewhere goes by these properties, and never by the method's name."""

    title: str
    estimate: Callable[[Any, Settings, Fit | None], Fit]  # from the data, the settings and a fit to start at
    honours: tuple[str, ...] = ()  # the settings that it uses; any other is refused
    coverage: Coverage = Coverage()
    structure: Structure = Structure()
    standing: Standing = Standing()
    description: Description = Description()
    refits: Refits = Refits()
    # All the groups of a fit's ArviZ object, from the fit and those that it keeps.
    arviz_groups: Callable[[Fit, Groups], Groups] | None = None

    @property
    def can_be_calibrated(self) -> bool:
        """Whether it can add what was learnt from assessed stocks."""
        return "calibration" in self.honours


def can_be_calibrated(name: str) -> bool:
    """Whether the method of this name can add what was learnt from assessed stocks."""
    return name in STOCK_METHODS and STOCK_METHODS[name].can_be_calibrated


def methods_for(data: Data) -> Mapping[str, Method]:
    """The methods that fit this kind of data, by name."""
    return STOCK_METHODS if isinstance(data, Stock) else EXPERIMENT_METHODS


def method_for(data: Data, name: str) -> Method:
    if name not in (methods := methods_for(data)):
        kind = "a stock" if isinstance(data, Stock) else "an experiment"
        raise InputError(f"{option('method', name)} does not fit {kind}. Use {', '.join(methods)}.")
    return methods[name]


def method_of(fit: Fit) -> Method:
    """The method of a fit, even of one that was refused because that method is for the other kind of data."""
    return (
        methods_for(fit.data).get(fit.method)
        or STOCK_METHODS.get(fit.method)
        or EXPERIMENT_METHODS[fit.method]
    )
