"""Advising a catch with no diagnostics and no projection, for `estimate advise`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from estimate.common.caution import Caution
from estimate.common.errors import InputError
from estimate.common.mentions import option
from estimate.common.words import listed, rounded
from estimate.data.stock import Stock
from estimate.diagnostics.verdict import REJECT
from estimate.inference.refitting import with_interim
from estimate.management.advice import Advice
from estimate.management.basis import Basis, basis_of
from estimate.management.procedure import ManagementProcedure
from estimate.management.remarks import OPTIONS_OF_ANY_RULE, remarks_on
from estimate.management.support import support_for
from estimate.results.fit import Fit

UNTESTED = "The fit behind this advice has not been tested. For a verdict on it, use assess or project."


def _fit_warnings(advice: Advice, fit: Fit) -> tuple[Caution, ...]:
    """Return the warnings about the fit that a reader of the advice alone should see."""
    warnings = []
    support = support_for(advice, fit)
    if support.outcome == REJECT:
        warnings.append(Caution("unsupported-rise", support.reason))
    warnings += [caution for caution in fit.warnings if caution.code != "prior-driven"]
    return tuple(warnings)


def _fit_if_any(basis: Basis, stock: Stock, procedure: ManagementProcedure) -> Fit | None:
    """Return the user's fit, or make one if it has a use.

    It has a use if the rule needs it. It also has one if the user gave options for the estimator, since
    fitting is what checks those.
    """
    if basis.finished_fit:
        return with_interim(basis.finished_fit, basis.outlook.interim_catch)
    if procedure.needs_fit(stock) or basis.named - OPTIONS_OF_ANY_RULE:
        return procedure.fit(stock, basis.outlook.interim_catch)
    return None


def advise(data: Any, options: Mapping[str, Any]) -> Advice:
    """Carry out `estimate.advise`: apply one management procedure to the data, or to a finished fit."""
    if len(options.get("scenarios", ())) > 1:
        raise InputError(
            f"Advice follows one {option('scenarios')}. To set several side by side, use project."
        )
    basis = basis_of(data, options)
    stock = basis.data
    outlook = basis.outlook
    if not isinstance(stock, Stock):
        raise InputError("An experiment has no years to advise on. Give a stock.")
    procedure = ManagementProcedure.of(outlook, basis.options)
    if outlook.future_stress is not None and not procedure.needs_fit(stock):
        raise InputError(
            f"The rule '{procedure.rule.name}' uses no fit, so it takes no {option('future_stress')}."
        )

    fit = _fit_if_any(basis, stock, procedure)
    advice = procedure.advise(stock, outlook, fit, seed=basis.seed)
    named = basis.named if outlook.interim_catch is None else basis.named | {"interim_catch"}
    remarks = remarks_on(advice, procedure, fit, named)
    if fit and procedure.needs_fit(stock):
        if outlook.interim_catch is not None:
            catches = listed(map(rounded, np.atleast_1d(outlook.interim_catch)))
            remarks += (f"The interim catch is taken as {catches}.",)
        if fit.stress.measured:
            level = fit.stress.level if outlook.future_stress is None else outlook.future_stress
            remarks += (f"The advice assumes that '{fit.settings['stress']}' stays at {rounded(level)}.",)
        return replace(advice, remarks=(*remarks, UNTESTED), fit_warnings=_fit_warnings(advice, fit))
    return replace(advice, remarks=remarks)
