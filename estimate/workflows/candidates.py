"""The fits that a comparison tries: each method, under each curve and each mode of stress that it can fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

from estimate.common.errors import InputError
from estimate.common.mentions import option
from estimate.common.words import listed
from estimate.data.identity import Data
from estimate.data.stock import Stock
from estimate.inference import EXPERIMENT_METHODS, STOCK_METHODS
from estimate.inference.method import Method, method_for, methods_for
from estimate.inference.refitting import failed
from estimate.inference.run import run
from estimate.models import CURVES
from estimate.models.changes import overlay
from estimate.models.curves import dynamics_of, family
from estimate.models.settings import DEFAULTS, STRESS_MODES, STRESS_SETTINGS
from estimate.results.fit import Fit

COMPARED_OPTIONS = ("method", "model", "stress_mode")  # in a comparison, each of these takes several values
STRESS_PARAMETERS = ("g", "threshold")


@dataclass(frozen=True)
class Candidate:
    """One fit to try, on the real data or on each simulated data set."""

    options: dict[str, Any]
    note: str = ""  # on the user's options that it goes without

    @property
    def label(self) -> str:
        """The name of the fit in tables and figures."""
        return label_of(self.options)

    def fit(self, data: Data) -> Fit:
        """Fit the data. If the method refuses them or the options, return a failed fit that says why."""
        try:
            return run(data, self.options)
        except InputError as error:
            return failed(data, self.options, str(error))


class Variant(NamedTuple):
    """One of the ways in which a method is run."""

    changes: dict[str, Any]  # to the options; None takes an option away
    ignores_stress: bool = False


def label_of(options: Mapping[str, Any]) -> str:
    """Name a fit by its method, its curve and its stress, as in "nls, fox, growth".

    What the method implies is left out: the curve of one that pools several, and the mode of one that knows
    only one.
    """
    name = options["method"]
    coverage = (STOCK_METHODS[name] if name in STOCK_METHODS else EXPERIMENT_METHODS[name]).coverage
    parts = [name]
    if "model" in options:
        parts.append(options["model"])
    elif not coverage.spans_curves:
        parts.append(DEFAULTS.model)
    if options.get("condition") == "effort":
        parts.append("on effort")
    if options.get("stress") == "catch":
        parts.append("herring")
    elif options.get("stress_mode") != coverage.stress_mode:
        parts.append(options.get("stress_mode"))
    return ", ".join(part for part in parts if part)


def usual_methods(data: Data) -> tuple[str, ...]:
    """Name the methods that fit this kind of data, less those that take more than a moment."""
    return tuple(name for name, method in methods_for(data).items() if method.standing.is_compared_by_default)


def honoured_options(method_name: str, method: Method, options: Mapping[str, Any]) -> set[str]:
    """Name the options that a method can honour. Dynamics that need another method are not among them."""
    honoured = {*method.honours, "seed"}
    if dynamics_of(options).method not in (None, method_name):
        honoured.discard("dynamics")
    return honoured


def _has_measured_stress(data: Data, options: Mapping[str, Any]) -> bool:
    """Say whether there is a stress other than the catch, whose modes can be compared."""
    if isinstance(data, Stock):
        return options.get("stress") not in (None, "catch")
    return len(set(data.stress)) > 1


def _modes_and_curves(
    data: Data, method: Method, named: Mapping[str, Sequence[str]], options: Mapping[str, Any]
) -> tuple[Sequence[str | None], Sequence[str | None]]:
    """Return the modes of stress and the curves to try: those that the user named, or else the usual ones.

    To keep the fits few, several modes of stress, and any stressed experiment, get only the simplest curve.
    """
    has_stress = _has_measured_stress(data, options)
    usual_modes: Sequence[str | None] = STRESS_MODES if has_stress else [None]
    modes = named.get("stress_mode") or usual_modes
    if named.get("model"):
        return modes, named["model"]
    if method.coverage.spans_curves:
        return modes, [None]
    if len(modes) > 1 or (has_stress and not isinstance(data, Stock)):
        return modes, family()[:1]
    return modes, family()


def _variants_of_limited_method(
    method: Method, modes: Sequence[str | None], curves: Sequence[str | None]
) -> list[Variant]:
    """List the variants of a method that fits only some curves.

    If it can fit none of those asked for, it still gets one variant, whose row in the table says so.
    """
    changes: dict[str, Any] = {}
    if own_mode := method.coverage.stress_mode:
        changes["stress_mode"] = own_mode if own_mode in modes else modes[0]
    possible_curves = [curve for curve in curves if curve in method.coverage.curves] or curves[:1]
    return [Variant({"model": curve, **changes}) for curve in possible_curves]


def _variants(
    data: Data, method: Method, named: Mapping[str, Sequence[str]], options: Mapping[str, Any]
) -> list[Variant]:
    """List the ways to run a method: under each curve and mode, without the stress, and on effort."""
    modes, curves = _modes_and_curves(data, method, named, options)
    if method.coverage.curves:
        return _variants_of_limited_method(method, modes, curves)
    variants = [Variant({"model": curve, "stress_mode": mode}) for curve, mode in product(curves, modes)]
    if not isinstance(data, Stock):
        return variants
    if options.get("stress"):
        variants.append(Variant({"model": curves[0]}, ignores_stress=True))
    if "condition" in method.honours and data.given_effort is not None and "condition" not in options:
        variants.append(Variant({"model": curves[0], "stress_mode": modes[0], "condition": "effort"}))
    return variants


def _without_stress(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options without those of the stress, and without anything said of its parameters."""
    kept = {name: value for name, value in options.items() if name not in STRESS_SETTINGS}
    for key in ("fix", "bounds", "priors"):
        entries = kept.get(key, {})
        kept[key] = {name: value for name, value in entries.items() if name not in STRESS_PARAMETERS}
    kept["free"] = [name for name in kept.get("free", ()) if name != "g"]
    return overlay(kept, {})  # which drops the options that are left empty


def _unhonoured(options: Mapping[str, Any], honoured: set[str]) -> list[str]:
    """Name the options that differ from their defaults, and that are not among the honoured ones."""
    return [
        name for name, value in options.items() if name not in honoured and value != getattr(DEFAULTS, name)
    ]


def _note_on_unhonoured(data: Data, method: Method, options: Mapping[str, Any], honoured: set[str]) -> str:
    """Say what a method is fitted without. The text is empty if it honours everything."""
    left_out = [option(name) for name in sorted(_unhonoured(options, honoured))]
    has_timed_index = isinstance(data, Stock) and any(index.timing for index in data.indices)
    if has_timed_index and not method.structure.has_observation_model:
        left_out.append("the timing of the index")
    return f"Fitted without {listed(left_out)}, which it cannot honour." if left_out else ""


def _require_curve_with_shape(options: Mapping[str, Any], fits: Sequence[Candidate]) -> None:
    """Refuse options that speak of the shape n, if no curve that is tried has it as a parameter."""
    speaks_of_n = any("n" in options.get(key, ()) for key in ("fix", "free", "bounds", "priors"))
    curves = [CURVES[fit.options["model"]] for fit in fits if "model" in fit.options]
    if speaks_of_n and all(curve.n is not None for curve in curves):
        raise InputError(f"n needs {option('model', 'pella-tomlinson')}.")


def candidates(data: Data, named: Mapping[str, Sequence[str]], options: Mapping[str, Any]) -> list[Candidate]:
    """List the fits to compare.

    `named` has the methods, curves and modes of stress that the user chose, if any. Each method runs with
    those of the other `options` that it can honour, and its note names the rest.
    """
    fits = []
    honoured_by_any = {"seed"}
    for method_name in named.get("method") or usual_methods(data):
        if method_name not in methods_for(data):  # its row will say that it does not fit such data
            fits.append(Candidate({"method": method_name}))
            continue
        method = method_for(data, method_name)
        honoured = honoured_options(method_name, method, options)
        honoured_by_any |= honoured
        usable = {name: value for name, value in options.items() if name in honoured}
        note = _note_on_unhonoured(data, method, options, honoured)
        for variant in _variants(data, method, named, options):
            own = overlay(usable, {"method": method_name, **variant.changes})
            fits.append(Candidate(_without_stress(own) if variant.ignores_stress else own, note))

    if unused := _unhonoured(options, honoured_by_any):
        raise InputError(
            f"None of the methods compared can honour {option(unused[0])}. Leave it out, or add a "
            f"{option('method')} that can."
        )
    _require_curve_with_shape(options, fits)
    return fits
