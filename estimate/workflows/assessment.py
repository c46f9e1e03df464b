"""The main job, `assess`: fit, compare, diagnose and project, and keep all that is needed to do it again."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, cast

from estimate.common.caution import Caution
from estimate.common.display import Displayed
from estimate.common.errors import InputError
from estimate.common.files import PathLike, plain, to_csv, to_json
from estimate.common.mentions import option
from estimate.data.experiment import Experiment
from estimate.data.identity import Data
from estimate.data.stock import Stock
from estimate.diagnostics.checklist import Diagnostics
from estimate.diagnostics.verdict import REJECT, Verdict
from estimate.inference import LEAST_SQUARES, warming
from estimate.inference.method import method_for, method_of
from estimate.inference.refitting import headline_method
from estimate.inference.stress_modes import WeightedFit
from estimate.management.advice import Advice, BriefAdvice
from estimate.management.basis import options_for_fit, with_carried_options
from estimate.management.fallback import fallback
from estimate.management.outlook import Outlook
from estimate.management.projection import Projection
from estimate.models.settings import DEFAULTS
from estimate.papers.stress_response import StressResponse, has_response, response_of
from estimate.results.fit import Fit
from estimate.workflows.assessment_inputs import Inputs, inputs_of, naming_repeated
from estimate.workflows.candidates import Candidate, candidates, usual_methods
from estimate.workflows.comparison import Comparison, compared
from estimate.workflows.defaults import headline_fit, recorded_defaults
from estimate.workflows.plan import EARLIER_SNAPSHOT, FORMAT, SNAPSHOT, Plan
from estimate.workflows.runs import PooledKobe, Run, pooled_kobe, run_of_fit, scenario_run
from estimate.workflows.sections import further_sections
from estimate.workflows.update.result import Update, as_earlier_settings_read, update_of

# The options that belong to the headline fit, and that the fits compared with it do not inherit.
_OF_HEADLINE_ALONE = ("method", "model", "stress_mode", "intervals", "replicates", "draws", "tune", "chains")
# The options of the outlook that need no projection, and so no dynamics.
_OF_ADVICE_ALONE = ("previous", "previous_advice", "advice_year", "max_change", "multiplier")
STANDARDISATION = "standardisation"  # its name among the further sections


@dataclass(frozen=True, eq=False, repr=False)
class Assessment(Displayed):
    """The result of `assess`."""

    view = "assessment"
    plan: Plan  # which repeats the assessment
    diagnostics: Diagnostics  # of the headline fit
    projection: Projection | None
    comparison: Comparison
    scenarios: Mapping[str, Run]  # the further runs, by name
    responses: Mapping[str, StressResponse]  # by the mode of stress, the headline one first
    sections: Mapping[str, Any]  # the further analyses; text where one could not be made
    notes: tuple[str, ...]
    advice_basis: Advice | None = None  # what the first rule gives, whatever the verdict
    update: Update | None = None  # how it differs from the assessment given as `previous`
    pooled_kobe: PooledKobe | None = None  # the Kobe II matrices over the headline run and the scenarios
    cautions: tuple[Caution, ...] = ()  # about the settings, and about new data that belie the last forecast
    repeats_settings: bool = False  # whether it took the options of the assessment before it

    @property
    def headline(self) -> Run:
        """The run whose fit and advice the report gives."""
        return Run(self.diagnostics, self.projection, self.advice_basis)

    @property
    def fit(self) -> Fit:
        """The headline fit."""
        return self.diagnostics.fit

    @property
    def impact(self) -> StressResponse | None:
        """What the stress costs by the headline fit. It is None if that has no measured stress."""
        return next((response for response in self.responses.values() if response.fit is self.fit), None)

    @property
    def verdict(self) -> Verdict:
        """The verdict on the headline fit."""
        return self.headline.verdict

    @property
    def advice(self) -> BriefAdvice | None:
        """The year, the rule and the catch. It is None if the rule needs a fit that is rejected."""
        return self.headline.advice

    @property
    def fallback_advice(self) -> BriefAdvice | None:
        """Where the fit is rejected, the catch by the ICES rb rule, which needs no model."""
        if self.verdict.level != REJECT or not isinstance(self.fit.data, Stock):
            return None
        outlook = Outlook.of(self.plan.projection, self.fit.data)
        return fallback(self.fit.data, outlook.advice_year, outlook.last_advice)

    def to_dict(self) -> dict[str, Any]:
        """Return the assessment as the JSON document results.json."""
        document = {
            "format": FORMAT,
            **self.headline.to_dict(),
            "fallback_advice": self.fallback_advice,
            "diagnostics": self.diagnostics.to_dict(),
            "comparison": self.comparison.to_dict(),
            "scenarios": {name: run.to_dict() for name, run in self.scenarios.items()},
            "stress": {mode: response.to_dict() for mode, response in self.responses.items()},
            "sections": {
                name: {"error": section} if isinstance(section, str) else section.to_dict()
                for name, section in self.sections.items()
            },
            "notes": list(self.notes),
            "warnings": [caution._asdict() for caution in self.cautions],
            "settings": self.plan.tables(),
        }
        if self.pooled_kobe:
            document["pooled_kobe"] = plain(self.pooled_kobe._asdict())
        if self.update:
            document["update"] = self.update.to_dict()
            document["bridge"] = plain(self.update.bridge)
        return document

    def files(self, folder: Path, formats: Sequence[str]) -> dict[str, str]:
        """Return the text of each file that goes into the folder beside the report, by its name."""
        plan = replace(self.plan, report={**self.plan.report, "formats": formats})
        files = {"results.json": to_json(self.to_dict())}
        if STANDARDISATION in self.sections:
            files["index.csv"] = to_csv(self.sections[STANDARDISATION].to_frame())
        if self.update:
            files[EARLIER_SNAPSHOT] = to_json(self.update.earlier.snapshot)
            plan = replace(plan, projection={**plan.projection, "previous": f"./{EARLIER_SNAPSHOT}"})
        files["assessment.toml"] = plan.to_toml(folder)
        if not plan.in_files:
            snapshot = plan.data if isinstance(plan.data, Fit) else self.fit.data
            files[SNAPSHOT] = to_json(snapshot.to_dict())
        if plan.path and plan.path.resolve() == (folder / "assessment.toml").resolve():
            original = plan.path.read_text(encoding="utf-8-sig")
            if original != files["assessment.toml"]:  # it was edited, and may hold comments
                files["assessment.previous.toml"] = original
        return files

    def save(self, folder: PathLike, formats: str | Sequence[str] | None = None) -> Path:
        """Write the report, results.json, assessment.toml, and the figures and tables.

        Returns the report's path.
        """
        return self.report(folder, formats or self.plan.formats)


class Headline(NamedTuple):
    """The headline fit, with the options that belong to it."""

    fit: Fit
    settings: dict[str, Any]  # as the plan saves them: those that were chosen, and the method
    procedure_options: dict[str, Any]  # the fit's own options, and those that only the rule uses


def _fit_headline(inputs: Inputs) -> Headline:
    """Make the headline fit, keeping aside any option that only the harvest control rule can use."""
    settings = with_carried_options(inputs.settings, inputs.outlook)
    fit_settings = options_for_fit(inputs.data, settings, inputs.outlook)
    rule_settings = {name: value for name, value in settings.items() if name not in fit_settings}
    if inputs.combined_fit:
        return Headline(inputs.combined_fit, rule_settings, inputs.combined_fit.given | rule_settings)
    fit, fit_settings = headline_fit(inputs.data, fit_settings, inputs.plan.defaults)
    return Headline(fit, fit_settings | rule_settings, fit.given | rule_settings)


def _refuse_projection_without_dynamics(fit: Fit, plan: Plan) -> None:
    """Refuse the options of a projection, if the fit's method has no dynamics to project."""
    unusable = [name for name in plan.projection if name not in _OF_ADVICE_ALONE]
    if unusable and not method_of(fit).structure.has_dynamics:
        raise InputError(
            f"{option('method', fit.method)} has no dynamics, so {option(unusable[0])} does not apply."
        )


def _start_loading_least_squares(inputs: Inputs) -> None:
    """Load least squares in the background, for the comparison, while a state-space headline is fitted."""
    data = inputs.data
    if isinstance(data, Stock) and data.indices:
        method = method_for(data, headline_method(data, inputs.settings))
        if method.structure.has_process_error:
            warming.start(LEAST_SQUARES)


def _fits_to_compare(data: Data, headline: Headline) -> list[Candidate]:
    """List the usual fits to set beside the headline one, with those of its options that they can honour."""
    if isinstance(data, Stock) and not data.indices:  # none of the usual methods fits catches alone
        return []
    honoured = {"seed"}
    for method in usual_methods(data):
        honoured.update(method_for(data, method).honours)
    inherited = {
        name: value
        for name, value in headline.settings.items()
        if name in honoured and name not in _OF_HEADLINE_ALONE
    }
    fit = headline.fit
    if not fit.stress.measured:
        return candidates(data, {}, inherited)
    # With a measured stress, its modes are compared under one curve.
    spans_curves = method_of(fit).coverage.spans_curves
    curve = headline.settings.get("model", DEFAULTS.model) if spans_curves else fit.model
    return candidates(data, {"model": (curve,)}, inherited)


def _stress_responses(fit: Fit, inputs: Inputs, comparison: Comparison) -> dict[str, StressResponse]:
    """Work out the response to stress of the headline fit, and for an experiment of each other mode alone."""
    baseline = inputs.plan.report.get("baseline")
    if fit.converged and baseline is not None and not fit.stress.measured:
        raise InputError(
            f"{option('baseline')} needs a measured stress. Name its column with {option('stress')}."
        )
    responses = {}
    if has_response(fit):
        responses[str(fit.stress.mode)] = response_of(fit, inputs.mode_weights, baseline=baseline)
    if isinstance(fit.data, Experiment):
        for other in comparison.fits.values():
            method = method_of(other)
            fits_every_mode = method.standing.is_compared_by_default and not method.coverage.stress_mode
            if fits_every_mode and has_response(other) and str(other.stress.mode) not in responses:
                responses[str(other.stress.mode)] = StressResponse(
                    [WeightedFit(other, 1.0)], given_baseline=baseline
                )
    return responses


def _plan_to_save(inputs: Inputs, headline: Headline) -> Plan:
    """Return the plan with what every default came to, so that its file repeats this assessment."""
    plan = inputs.plan
    fit = headline.fit
    projection = {
        name: value
        for name, value in inputs.outlook.to_dict().items()
        if value not in (None, ()) and (fit.has_dynamics or name in plan.projection)
    }
    chosen = dict(headline.settings)
    if inputs.mode_weights:  # to name the best mode would leave the others out of the intervals
        del chosen["stress_mode"]
    return replace(
        plan,
        fit=chosen,
        defaults={} if inputs.combined_fit else recorded_defaults(fit),
        projection=projection,
        report={**plan.report, "formats": plan.formats},
    )


def _with_catches_of(run: Run, outlook: Outlook) -> Outlook:
    """Give the outlook the catches of this run's Kobe II matrices, so that others can be pooled with it."""
    return replace(outlook, catches=run.projection.settings["catches"]) if run.projection else outlook


def _as_update(assessment: Assessment, inputs: Inputs) -> Assessment:
    """Add the comparison with the earlier assessment, if there is one."""
    if inputs.earlier is None:
        return assessment
    advice = assessment.advice or assessment.fallback_advice
    catch = advice["catch"] if advice else math.nan
    stock = cast(Stock, assessment.fit.data)
    new_data = inputs.standardised_as_earlier or as_earlier_settings_read(
        inputs.with_index, inputs.earlier, stock
    )
    update = update_of(inputs.earlier, new_data, assessment.headline, inputs.outlook, catch)
    return replace(assessment, update=update, cautions=(*update.cautions, *assessment.cautions))


def assess(data: Any, options: Mapping[str, Any]) -> Assessment:
    """Carry out `estimate.assess` on data, a fit or a settings file."""
    inputs = inputs_of(data, options)
    plan = inputs.plan
    outlook = inputs.outlook

    _start_loading_least_squares(inputs)
    with naming_repeated(inputs.repeated):
        headline = _fit_headline(inputs)
    _refuse_projection_without_dynamics(headline.fit, plan)
    run = run_of_fit(headline.fit, plan.peels, outlook, headline.procedure_options, inputs.named)

    other_fits = _fits_to_compare(inputs.data, headline)
    warming.wait(LEAST_SQUARES)
    comparison = compared(inputs.data, other_fits, plan.peels, run.diagnostics)

    scenarios = {}
    notes = list(inputs.notes)
    for name, changes in plan.scenarios.items():
        scenarios[name], scenario_notes = scenario_run(
            name, changes, inputs.plan_for(name), headline.settings, _with_catches_of(run, outlook)
        )
        notes += scenario_notes

    responses = _stress_responses(headline.fit, inputs, comparison)
    sections = further_sections(headline.fit, plan.sections, outlook, headline.procedure_options)
    if inputs.standardisation:
        sections = {STANDARDISATION: inputs.standardisation, **sections}
    if inputs.life_table:
        sections["life table"] = inputs.life_table
    assessment = Assessment(
        plan=_plan_to_save(inputs, headline),
        diagnostics=run.diagnostics,
        projection=run.projection,
        comparison=comparison,
        scenarios=scenarios,
        responses=responses,
        sections=sections,
        notes=tuple(notes),
        advice_basis=run.advice_basis,
        pooled_kobe=pooled_kobe(run, scenarios),
        cautions=tuple(inputs.cautions),
        repeats_settings=bool(inputs.repeated),
    )
    return _as_update(assessment, inputs)
