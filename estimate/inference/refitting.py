"""The fit that an analysis starts from, and the same fit made again with a change."""

from collections.abc import Mapping
from typing import Any

from estimate.common.caution import Caution
from estimate.common.errors import InputError, NoEstimate
from estimate.common.files import plain
from estimate.common.mentions import option
from estimate.data.identity import Data
from estimate.data.stock import Stock
from estimate.inference import ENSEMBLE, LEAST_SQUARES, STATE_SPACE
from estimate.inference.calibration.scope import STATE_QUANTITIES
from estimate.inference.method import can_be_calibrated, method_of
from estimate.inference.run import prepare, refit, run
from estimate.models.changes import overlay
from estimate.models.curves import dynamics_of
from estimate.models.interim import InterimCatch
from estimate.models.priors import Prior
from estimate.models.seasonal.names import our_name
from estimate.models.settings import DEFAULTS
from estimate.results.fit import Fit
from estimate.results.record import Record
from estimate.results.saved import is_saved_fit, load_fit

_LEAST_SQUARES_ONLY = ("condition", "objective", "yield_scale", "bounds", "intervals", "replicates")


def headline_method(stock: Stock, options: Mapping[str, Any], pooled: bool = True) -> str:
    """The method of an assessment's main fit, unless the options name one.

    It is least squares if an option belongs to that alone, and a single state-space fit if a model is named
    or `pooled` is false. Otherwise it is the ensemble.
    """
    if any(options.get(name) not in (None, getattr(DEFAULTS, name)) for name in _LEAST_SQUARES_ONLY):
        return str(options.get("method", LEAST_SQUARES))
    named = {"model", "dynamics"} & {*options, *stock.suggested}
    return str(options.get("method", ENSEMBLE if pooled and not named else STATE_SPACE))


def fit_of(source: Any, options: Mapping[str, Any], method: str | None = None) -> Fit:
    """The source itself, if it is a fit or a saved fit; or else a fit of its data.

    That fit is by `method` only if no option is set.
    """
    if isinstance(source, Fit) or is_saved_fit(source):
        if given := [name for name, value in options.items() if value is not None]:
            raise InputError(
                f"{option(given[0])} does not apply to a finished fit. Leave it out, or give the data "
                "instead."
            )
        return source if isinstance(source, Fit) else load_fit(source)
    data, settings = prepare(source, options)
    if isinstance(data, Stock):
        has_options = bool(set(settings) - {"seed", "years"})
        if has_options or not method:
            method = headline_method(data, settings, pooled=False)
        settings = {"method": method} | settings
    return run(data, settings)


def require_estimate(fit: Fit) -> None:
    """Raise the reason for which a fit has no estimate, if it has none."""
    if not fit.converged:
        raise NoEstimate(*fit.warnings[0])


def failed(data: Data, options: Mapping[str, Any], reason: str) -> Fit:
    """The fit of a method that could not be tried."""
    settings = {name: options.get(name, getattr(DEFAULTS, name)) for name in ("method", "model", "seed")}
    if can_be_calibrated(settings["method"]):
        settings["calibration"] = options.get("calibration", True)
    return Fit(data, False, Record(settings, warnings=[Caution("not-applicable", reason)]), options)


def repeatable_priors(fit: Fit) -> dict[str, Prior]:
    """The priors of a fit that can be given back to it as they are.

    A calibrated fit would take a default on MSY, depletion or past fishing for the user's knowledge.
    """
    if not fit.settings.get("calibration"):
        return fit.priors
    given = fit.given.get("priors", {})
    return {
        name: prior
        for name, prior in fit.priors.items()
        if name in given
        or prior.kind == "flat"
        or name.partition("[")[0] not in (*STATE_QUANTITIES, "initial_depletion")
    }


def held_options(fit: Fit) -> dict[str, Any]:
    """The fit's options, with the priors and the stress level that its data gave by default."""
    held = {"priors": repeatable_priors(fit), "stress_level": fit.settings.get("stress_level")}
    given = fit.given
    if "priors" in given:  # one that was given under another name is held under its usual one
        renamed = {name for name in given["priors"] if our_name(name) != name}
        if not fit.settings.get("calibration"):
            renamed.add("final_depletion")
        given["priors"] = {
            name: prior
            for name, prior in given["priors"].items()
            if name not in renamed or prior.kind == "flat"
        }
    return overlay(given, {name: value for name, value in held.items() if value})


def _own_refit(fit: Fit, data: Data, changes: Mapping[str, Any]) -> Fit | None:
    """The refit that the fit's method makes in a way of its own; None if it has no such way."""
    repeat = method_of(fit).refits.repeat
    return repeat(fit, data, changes) if repeat else None


def again(fit: Fit, data: Data | None = None, warm: bool = True, **changes: Any) -> Fit:
    """Refit with the same priors and stress level, although their defaults would follow the data."""
    options = held_options(fit)
    try:
        return _own_refit(fit, data or fit.data, changes) or refit(
            fit.amended(options), data, warm, **changes
        )
    except InputError as error:
        return failed(fit.data, options | changes, str(error))


def with_interim(fit: Fit, catch: InterimCatch | None) -> Fit:
    """The fit made again with this catch in the interim, if a survey of those years is among its data."""
    stock = fit.data
    has_late_survey = (
        fit.converged
        and fit.has_dynamics
        and isinstance(stock, Stock)
        and not dynamics_of(fit.settings).conventions.random_fishing
        and fit.trajectory["year"].iloc[-1] > stock.last_catch_year + 1
    )
    if not has_late_survey or plain(catch) in (None, fit.options.get("interim_catch")):
        return fit
    change = {"interim_catch": catch}
    return _own_refit(fit, fit.data, change) or run(fit.data, fit.given | change)


def surrogate_of(fit: Fit) -> Fit:
    """For a slow fit, much the same model by an engine that takes milliseconds. Any other fit is its own."""
    surrogate = method_of(fit).refits.surrogate
    return surrogate(fit) if surrogate else fit
