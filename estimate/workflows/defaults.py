"""The defaults that an assessment records, so that its file gives the same numbers under a later release."""

from collections.abc import Mapping
from typing import Any

from estimate.common.files import plain
from estimate.data.identity import Data
from estimate.data.stock import Stock
from estimate.diagnostics.trials import PEELS
from estimate.inference.method import method_of
from estimate.inference.refitting import headline_method, repeatable_priors
from estimate.inference.resolving import default_method
from estimate.inference.run import run
from estimate.management.outlook import Outlook
from estimate.models.changes import overlay
from estimate.models.curves import dynamics_of
from estimate.models.seasonal.names import our_name
from estimate.models.settings import SETTINGS
from estimate.results.fit import Fit
from estimate.workflows.plan import Plan

_BY_PARAMETER = ("fix", "bounds", "priors")  # the settings that have an entry for each parameter


def _parameters_not_to_record(fit: Fit) -> set[str]:
    """Name the parameters that the user has set, and those whose default prior cannot be given back."""
    given = fit.given
    parameters = {our_name(name) for key in (*_BY_PARAMETER, "free") for name in given.get(key, ())}
    if "resilience" in given:
        parameters.add("r")
    if "past_fishing" in given:
        parameters.add("past_fishing")
    parameters |= fit.priors.keys() - repeatable_priors(fit).keys()
    if "final_depletion" in parameters and isinstance(fit.data, Stock):
        parameters.add(f"depletion[{fit.data.last_catch_year + 1}]")  # the same quantity
    return parameters


def _left_to_defaults(fit: Fit) -> dict[str, Any]:
    """Return the settings that the fit used and that its options do not name."""
    not_recorded = _parameters_not_to_record(fit)
    given = fit.given
    defaults = {}
    for key, value in fit.settings.items():
        if key in _BY_PARAMETER:
            value = {name: entry for name, entry in value.items() if name not in not_recorded}
        elif key in given:
            continue
        if key in SETTINGS and value not in (None, {}, []):
            defaults[key] = value
    if method_of(fit).coverage.spans_curves:  # to name the curve would narrow it to one
        defaults.pop("model", None)
    if not dynamics_of(fit.settings).conventions.records_priors:
        defaults.pop("priors", None)
    # The catch's CV, and an experiment's stress, only report what the data held.
    defaults.pop("catch_cv", None)
    if not isinstance(fit.data, Stock):
        defaults.pop("stress", None)
    return defaults


def recorded_defaults(fit: Fit) -> dict[str, Any]:
    """Return the table [defaults] of the fit's assessment.toml.

    For any stock it includes `calibration`, whose absence marks a file of an earlier release.
    """
    defaults = _left_to_defaults(fit)
    if isinstance(fit.data, Stock) and "calibration" not in fit.given:
        defaults["calibration"] = True
    return defaults


def chosen_options(plan: Plan, data: Data | None) -> dict[str, Any]:
    """Return a plan's options as JSON data, less those that it holds only because they are the defaults.

    Without the data, which the default method depends on, any method counts as chosen.
    """
    tables = plan.tables()
    defaults = plain(Outlook.of({}, data).to_dict()) | {"peels": PEELS, "sections": []}
    later_steps = {**tables["projection"], **tables["report"]}
    chosen = {name: value for name, value in later_steps.items() if value != defaults.get(name)}
    of_fit = dict(tables["fit"])
    others = {name: value for name, value in plan.fit.items() if name != "method"}
    if isinstance(data, Stock) and of_fit.get("method") == headline_method(data, others):
        del of_fit["method"]
    return {**tables["reading"], **tables.get("standardise", {}), **of_fit, **chosen}


def _outdated_defaults(fit: Fit, recorded: Mapping[str, Any]) -> dict[str, Any]:
    """Return the recorded defaults that the fit's method honours, and that differ from today's."""
    todays = _left_to_defaults(fit)
    honoured = (*method_of(fit).honours, "seed")
    outdated = {}
    for key, value in recorded.items():
        if key in _BY_PARAMETER:
            todays_entries = todays.get(key, {})
            value = {name: entry for name, entry in value.items() if plain(entry) != todays_entries.get(name)}
        if key in honoured and plain(value) not in ({}, [], todays.get(key)):
            outdated[key] = value
    return outdated


def headline_fit(
    data: Data, options: Mapping[str, Any], recorded: Mapping[str, Any]
) -> tuple[Fit, dict[str, Any]]:
    """Make the headline fit of an assessment, and return it with the options that gave it.

    Today's defaults are known only once a fit has been made. If the `recorded` ones differ from them, the
    data are fitted again with those as options.
    """
    if "method" in recorded:
        method = recorded["method"]
    elif isinstance(data, Stock):
        method = headline_method(data, options)
    else:
        method = default_method(data, options)
    options = {"method": method, **options}
    fit = run(data, options)
    as_recorded = overlay(_outdated_defaults(fit, recorded), options)
    if as_recorded == overlay({}, options):
        return fit, options
    return run(data, as_recorded), as_recorded
