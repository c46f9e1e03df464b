"""Choosing an estimator, checking that it can honour the options, and running it."""

import importlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from estimate.data.experiment import Experiment
from estimate.data.loader import Data, read
from estimate.data.reading import READING_OPTIONS, Reading
from estimate.data.stock import Stock
from estimate.errors import InputError, NoEstimate, choice
from estimate.estimators.result import Caution, Fit
from estimate.estimators.settings import SETTINGS, Settings, checked, overlay
from estimate.estimators.summary import used
from estimate.options import EXPERIMENT_METHODS, STOCK_METHODS


def fit(data: Any, **options: Any) -> Fit:
    """Fit one model by one method.

    `data` is anything that `load` takes or returns. The options are those of `estimate fit`, with
    underscores: `method="state-space"`, `model="fox"`, `free=["initial_depletion"]`, `fix={"r": 0.3}`,
    `bounds={"K": (100, 900)}`, `priors={"r": "lognormal(0.3,0.5)"}`, and those of `load`.

    Bad input raises `InputError`. Data that admit no estimate give a fit whose `converged` is false, and
    whose first warning says why.
    """
    loaded, settings = prepare(data, options)
    return run(loaded, settings)


def prepare(source: Any, options: Mapping[str, Any]) -> tuple[Data, dict[str, Any]]:
    """Load the data, and check the options that are left for the estimator."""
    for name in options:
        choice("option", name, dict.fromkeys((*SETTINGS, *READING_OPTIONS)))
    reading = Reading.parse({name: value for name, value in options.items() if name in READING_OPTIONS})
    settings = checked({name: value for name, value in options.items() if name in SETTINGS})
    if reading.timing and (
        settings.get("method") in STOCK_METHODS[:3] or settings.get("condition") == "effort"
    ):
        raise InputError("A regression or a fit conditioned on effort cannot honour --timing. Leave it out.")
    data = read(source, reading)
    if isinstance(data, Experiment):
        settings.pop("stress", None)  # it named a column, and the experiment now holds that
    return data, settings


def default_method(data: Data, options: Mapping[str, Any]) -> str:
    if isinstance(data, Stock):
        return "nls"
    needs_more = set(options) - {"seed", "stress_dose", "stress_level", "stress_mode", "model"}
    linear = (
        options.get("stress_mode", "mass-balance") == "mass-balance"
        and options.get("model", "schaefer") == "schaefer"
    )
    return "ols" if linear and not needs_more else "nls"


def estimator(data: Data, method: str) -> Any:
    """The module of a method. It is imported here because some take seconds."""
    stock = isinstance(data, Stock)
    methods = STOCK_METHODS if stock else EXPERIMENT_METHODS
    if method not in methods:
        raise InputError(
            f"--method {method} does not fit {'a stock' if stock else 'an experiment'}. Use "
            f"{', '.join(methods)}."
        )
    module = method.replace("-", "_") + ("" if stock or method == "ols" else "_experiment")
    return importlib.import_module(f"estimate.estimators.{module}")


def without_absent(options: Mapping[str, Any], stock: Stock) -> dict[str, Any]:
    """The options, less what they say of indices and years that the stock does not have."""
    present = {index.name for index in stock.indices} | set(
        map(str, range(stock.years[0], stock.last_catch_year + 2))
    )
    found = dict(options)
    for key in ("fix", "bounds", "priors"):
        if key in found:
            found[key] = {
                k: v for k, v in found[key].items() if "[" not in k or k[k.index("[") + 1 : -1] in present
            }
    return found


def settings_for(data: Data, options: Mapping[str, Any]) -> tuple[Settings, list[Caution]]:
    """The options laid over those that the data's file sets."""
    options = checked({"method": default_method(data, options)}) | checked(options)
    if not isinstance(data, Stock) or not data.suggested:
        return Settings(**options), []
    suggested = checked(without_absent(data.suggested, data))
    if options["method"] == "nls":
        if options.get("condition") == "catch":
            suggested.pop("yield_scale", None)
        if options.get("stress"):
            suggested["bounds"].pop("MSY", None)
        return Settings(**overlay(suggested, options)), []
    message = (
        "The file's own settings (shape, dynamics, objective, fixed values and bounds) are not used. Use "
        "--method nls to follow them."
    )
    return Settings(**options), [Caution("file-settings-unused", message)]


def run(data: Data, options: Mapping[str, Any], start: Fit | None = None) -> Fit:
    """Fit loaded data. `start` is a fit to much the same data, from which the search may begin."""
    settings, cautions = settings_for(data, options)
    module = estimator(data, settings.method)
    settings.only(module.HONOURS, f"--method {settings.method}")
    try:
        with np.errstate(all="ignore"):
            result: Fit = module.estimate(
                data, settings, start if start is not None and start.converged else None
            )
    except NoEstimate as reason:
        record = {"settings": used(settings, module.HONOURS), "warnings": [Caution(reason.code, str(reason))]}
        result = Fit(data, False, reason.details | record)
    return result.amended({**options, "method": settings.method}, *cautions)


def refit(earlier: Fit, data: Data | None = None, warm: bool = True, **changes: Any) -> Fit:
    """The same fit with other data or options, and with the quickest intervals."""
    options = {k: v for k, v in checked(earlier.options).items() if k not in ("intervals", "replicates")}
    if changes.get("method") == "state-space":
        options = {k: v for k, v in options.items() if k not in ("draws", "tune", "chains")}
    if isinstance(data, Stock):
        options = without_absent(options, data)
    return run(data or earlier.data, overlay(options, changes), earlier if warm else None)
