"""One run of an assessment: a fit, with its diagnostics, its projection and its advice.

An assessment has a *headline* run, and may have further runs that change some of its options. A settings file
calls those *scenarios*.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from estimate.common.caution import Caution
from estimate.common.errors import InputError, NoEstimate
from estimate.common.mentions import option
from estimate.common.words import listed
from estimate.data.experiment import Experiment
from estimate.data.identity import Data
from estimate.data.stock import Stock
from estimate.diagnostics.checklist import Diagnostics
from estimate.diagnostics.verdict import Verdict
from estimate.inference.method import method_for
from estimate.inference.refitting import with_interim
from estimate.inference.resolving import in_force, resolve, without_absent
from estimate.inference.run import prepare, run
from estimate.management.advice import Advice, BriefAdvice
from estimate.management.basis import options_for_fit
from estimate.management.kobe_matrix import pooled_kobe_table
from estimate.management.outlook import Outlook, advice_year_of
from estimate.management.procedure import ManagementProcedure
from estimate.management.projection import Projection, projected
from estimate.management.remarks import remarks_on
from estimate.models.changes import lost_between, overlay
from estimate.models.curves import dynamics_of
from estimate.models.settings import SETTINGS
from estimate.results.fit import Fit
from estimate.results.status import status_probabilities
from estimate.workflows.plan import Plan

HEADLINE = "headline fit"  # the name of that run, among the scenarios


class Run(NamedTuple):
    """One fit, tested and projected."""

    diagnostics: Diagnostics
    projection: Projection | None  # None if the fit cannot be projected
    advice_basis: Advice | None = None  # what the first rule gives, whatever the verdict

    @property
    def advice(self) -> BriefAdvice | None:
        """The year, the rule and the catch. It is None if no advice stands."""
        if self.projection:
            return self.projection.advice
        return self.advice_basis.brief if self.advice_basis else None

    @property
    def verdict(self) -> Verdict:
        """The verdict on the fit. A projection adds its check of the advice to those of the diagnostics."""
        return self.projection.verdict if self.projection else self.diagnostics.verdict

    def to_dict(self) -> dict[str, Any]:
        """Return the run as it stands in an assessment's JSON."""
        fit = self.diagnostics.fit
        return {
            "fit": fit.to_dict(),
            "verdict": self.verdict.to_dict(),
            "advice": self.advice,
            "advice_basis": self.advice_basis.to_dict() if self.advice_basis else None,
            "status_chances": status_probabilities(fit) if self.projection else None,
            "projection": self.projection.to_dict() if self.projection else None,
        }


class PooledKobe(NamedTuple):
    """The Kobe II matrices of several runs, each with an equal weight."""

    runs: list[str]
    left_out: list[str]  # the runs that are rejected, have no projection, or advise for another year
    kobe: pd.DataFrame  # as `Projection.kobe`


def pooled_kobe(headline: Run, scenarios: Mapping[str, Run]) -> PooledKobe | None:
    """Pool the runs that advise for the headline's year. Return None if no scenario does.

    Rejected runs are left out, unless that would leave fewer than two.
    """
    if headline.projection is None:
        return None
    year = headline.projection.timeline["advice_year"]
    runs = {HEADLINE: headline, **scenarios}
    projections = {
        name: run.projection
        for name, run in runs.items()
        if run.projection and run.projection.timeline["advice_year"] == year
    }
    accepted = {name: projection for name, projection in projections.items() if not projection.is_rejected}
    pooled = accepted if len(accepted) > 1 else projections
    if len(pooled) < 2:
        return None
    left_out = [name for name in runs if name not in pooled]
    return PooledKobe(list(pooled), left_out, pooled_kobe_table([each.kobe for each in pooled.values()]))


def run_of_fit(
    fit: Fit, peels: int, outlook: Outlook, options: Mapping[str, Any], named: Collection[str] = ()
) -> Run:
    """Test a fit and project it. If it cannot be projected, a rule that does without it still advises.

    `options` are those of the management procedure, and `named` has the names of those that the user gave.
    """
    fit = with_interim(fit, outlook.interim_catch)
    diagnostics = Diagnostics(fit, peels)
    if fit.converged and fit.has_dynamics:
        try:
            projection = projected(diagnostics, outlook, options, named)
            return Run(diagnostics, projection, projection.advice_basis)
        except NoEstimate as reason:  # the fit and its diagnostics are still worth reporting
            diagnostics = Diagnostics(fit.amended(None, Caution("no-projection", str(reason))), peels)
    procedure = ManagementProcedure.of(outlook, options)
    if not (isinstance(fit.data, Stock) and procedure.rule.survives_rejection):
        return Run(diagnostics, projection=None)
    advice = procedure.advise(fit.data, outlook, fit)
    advice = replace(advice, remarks=remarks_on(advice, procedure, fit, named))
    return Run(diagnostics, projection=None, advice_basis=advice)


def _scenario_options(data: Data, inherited: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return a scenario's own options, with those of the headline that its data and its method can take."""
    if isinstance(data, Stock):
        inherited = without_absent(inherited, data)
    own = {name: value for name, value in changes.items() if name in SETTINGS and name != "interim_catch"}
    if needed_method := dynamics_of(own).method:
        own.setdefault("method", needed_method)
    options = overlay(inherited, own, resolve(data, inherited).dynamics)
    if "method" not in own:
        return options
    # The scenario's own options stay even if its method cannot honour them, so that they are refused.
    kept = {*method_for(data, own["method"]).honours, *own, "seed", "past_fishing"}
    return {name: value for name, value in options.items() if name in kept}


def _notes_on_lost_options(name: str, lost: list[tuple[str, str]]) -> list[str]:
    """Say which options of the headline a scenario goes without. Each is an option and any parameter."""
    if not lost:
        return []
    mentions = [f"{option(key)} for {parameter}" if parameter else option(key) for key, parameter in lost]
    return [
        f"The scenario '{name}' runs without the headline's {listed(mentions)}, which cannot hold beside its "
        "own settings."
    ]


def scenario_run(
    name: str, changes: Mapping[str, Any], plan: Plan, options: Mapping[str, Any], outlook: Outlook
) -> tuple[Run, list[str]]:
    """Repeat the headline run, whose options are given, with these changes.

    Returns the run, and notes on any other setting that had to give way to the changes.
    """
    try:
        changed_plan = replace(plan, fit=options).changed(changes)
        data, _ = prepare(changed_plan.data, {**changed_plan.reading, **changed_plan.fit})
        settings = _scenario_options(data, options, changes)
        if isinstance(data, Experiment):
            settings.pop("stress", None)  # it named a column, and the experiment now holds that
        if "interim_catch" in changes:
            outlook = replace(outlook, interim_catch=changes["interim_catch"])
        if (
            isinstance(data, Stock)
            and outlook.previous
            and (outlook.previous.year or 0) > advice_year_of(data, outlook)
        ):
            outlook = replace(outlook, previous=None)  # the scenario ends before the last advice
        fit = run(data, options_for_fit(data, settings, outlook))
        lost = lost_between(in_force(data, options), in_force(data, settings), changes)
        return run_of_fit(fit, plan.peels, outlook, settings), _notes_on_lost_options(name, lost)
    except InputError as error:
        raise InputError(f"In the scenario '{name}': {error}") from None
