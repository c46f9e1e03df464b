"""What `advise` and `project` start from: the data or a finished fit, and the options sorted by their use."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from estimate.common.errors import InputError
from estimate.common.mentions import option
from estimate.data.identity import Data
from estimate.data.stock import Stock
from estimate.inference.refitting import fit_of, headline_method
from estimate.inference.run import prepare, run
from estimate.inference.stress_modes import choose_mode
from estimate.management.outlook import OUTLOOK_OPTIONS, Outlook
from estimate.management.previous import with_previous_past_fishing
from estimate.management.procedure import estimator_options
from estimate.management.rule import parse_rule
from estimate.models.changes import overlay
from estimate.results.fit import Fit
from estimate.results.saved import is_saved_fit


class Basis(NamedTuple):
    """The data and the options of an advice or a projection."""

    data: Data
    outlook: Outlook
    options: dict[str, Any]  # of the management procedure, with the method of its estimator
    named: frozenset[str]  # the names of those options that the user gave
    finished_fit: Fit | None = None  # where the user gave a fit in place of data
    seed: int | None = None  # of the projection, where it is not the fit's

    def fitted(self) -> Fit:
        """Return the fit that the user gave, or else fit the data now."""
        return self.finished_fit or run(self.data, options_for_fit(self.data, self.options, self.outlook))


def with_carried_options(options: Mapping[str, Any], outlook: Outlook) -> dict[str, Any]:
    """Add to the options what the last advice was told of past fishing, if the advising rule uses that."""
    if not parse_rule(outlook.scenarios[0]).takes_past_fishing:
        return dict(options)
    return with_previous_past_fishing(options, outlook.previous)


def options_for_fit(data: Data, options: Mapping[str, Any], outlook: Outlook) -> dict[str, Any]:
    """Return the options without those that only a harvest control rule can use."""
    if not isinstance(data, Stock):
        return dict(options)
    rules = [parse_rule(name) for name in outlook.scenarios]
    usable = estimator_options(data, {"method": headline_method(data, options), **options}, rules)
    return {name: value for name, value in options.items() if name in usable}


def _without_outlook(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that are for reading and fitting the data."""
    return {name: value for name, value in options.items() if name not in OUTLOOK_OPTIONS}


def _basis_of_data(source: Any, options: Mapping[str, Any]) -> Basis:
    """Load the data, and choose the estimator if the user has named none."""
    data, settings = prepare(source, _without_outlook(options))
    named = frozenset(settings)
    if isinstance(data, Stock):
        settings["method"] = headline_method(data, settings)
        settings = choose_mode(data, settings).options
    outlook = Outlook.of(options, data)
    return Basis(data, outlook, with_carried_options(settings, outlook), named)


def _basis_of_fit(source: Any, options: Mapping[str, Any]) -> Basis:
    """Load a finished fit. Of the options of an estimator, only the seed and past fishing may be given."""
    other_options = _without_outlook(options)
    seed = other_options.pop("seed", None)
    past_fishing = other_options.pop("past_fishing", None)
    fit = fit_of(source, other_options)  # this refuses any option that is left
    outlook = Outlook.of(options, fit.data)
    settings = fit.given
    if past_fishing:
        if not any(parse_rule(name).takes_past_fishing for name in outlook.scenarios):
            raise InputError(
                f"{option('past_fishing')} does not apply to a finished fit. Give the data instead."
            )
        settings = overlay(settings, {"past_fishing": past_fishing})
    named = frozenset(fit.given) - {"method", "calibration"}  # a fit has these even if no one gave them
    return Basis(fit.data, outlook, settings, named, fit, seed)


def basis_of(source: Any, options: Mapping[str, Any]) -> Basis:
    """Load the source, which is data, a fit or a saved fit, and sort the options by their use."""
    if isinstance(source, Fit) or is_saved_fit(source):
        return _basis_of_fit(source, options)
    return _basis_of_data(source, options)
