"""The fit that an analysis starts from, and the same fit made again with a change."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from estimate.data.experiment import Experiment
from estimate.data.loader import Data
from estimate.data.stock import Stock
from estimate.errors import InputError, NoEstimate, flag
from estimate.estimators.result import Caution, Fit, load_fit
from estimate.estimators.run import prepare, refit, run
from estimate.estimators.settings import DEFAULTS, checked, overlay

_LEAST_SQUARES_ONLY = ("condition", "objective", "yield_scale", "bounds", "intervals", "replicates")


def is_saved_fit(source: Any) -> bool:
    if not isinstance(source, str | os.PathLike) or not os.path.isfile(source):
        return False
    try:
        with Path(source).open("rb") as file:
            return file.read(200).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")
    except OSError:
        return False  # the loader says why


def headline_method(options: Mapping[str, Any]) -> str:
    """For a stock: the state-space model, unless an option belongs to least squares."""
    special = any(options.get(name) not in (None, getattr(DEFAULTS, name)) for name in _LEAST_SQUARES_ONLY)
    return str(options.get("method") or ("nls" if special else "state-space"))


def fit_of(source: Any, options: Mapping[str, Any], method: str | None = None) -> Fit:
    """A fit, a saved fit, or data fitted now: by `method` unless the options name one."""
    if isinstance(source, Fit) or is_saved_fit(source):
        if given := [name for name, value in options.items() if value is not None]:
            raise InputError(
                f"{flag(given[0])} does not apply to a finished fit. Leave it out, or give the data instead."
            )
        return source if isinstance(source, Fit) else load_fit(source)
    data, settings = prepare(source, options)
    if isinstance(data, Stock):
        usual = headline_method(settings)
        plain = not set(settings) - {"seed", "years"}
        settings = {"method": method if method and plain else usual} | settings
    return run(data, settings)


def require_estimate(fit: Fit) -> None:
    if not fit.converged:
        raise NoEstimate(*fit.warnings[0])


def failed(data: Data, options: Mapping[str, Any], reason: str) -> Fit:
    """The fit of a method that could not be tried."""
    settings = {name: options.get(name, getattr(DEFAULTS, name)) for name in ("method", "model", "seed")}
    return Fit(data, False, {"settings": settings, "warnings": [Caution("not-applicable", reason)]}, options)


def again(fit: Fit, data: Data | None = None, warm: bool = True, **changes: Any) -> Fit:
    """Refit with the same priors and stress level, although their defaults would follow the data."""
    settings = fit.settings
    held = {name: settings[name] for name in ("priors", "stress_level") if settings.get(name)}
    options = overlay(fit.options, held)
    try:
        return refit(fit.amended(options), data, warm, **changes)
    except InputError as error:
        return failed(fit.data, options | changes, str(error))


def with_interim(fit: Fit, catch: float | None) -> Fit:
    """The fit made again with this catch in the interim, if a survey of those years is among its data."""
    stock = fit.data
    late = (
        fit.converged
        and fit.has_dynamics
        and isinstance(stock, Stock)
        and fit.trajectory["year"].iloc[-1] > stock.last_catch_year + 1
    )
    if not late or catch in (None, fit.options.get("interim_catch")):
        return fit
    return run(stock, checked(fit.options) | {"interim_catch": catch})


def quick_twin(fit: Fit) -> Fit:
    """For a sampled fit, the same model by an engine that takes milliseconds. Any other fit is its own."""
    if fit.method != "bayes":
        return fit
    if not isinstance(fit.data, Experiment):
        return again(fit, warm=False, method="state-space")
    options = {k: v for k, v in fit.options.items() if k not in ("priors", "draws", "tune", "chains")}
    options["fix"] = {k: v for k, v in options.get("fix", {}).items() if k != "observation_variance"}
    return refit(fit.amended(options), method="nls")
