"""The first half of `assess`: from a source and options to a plan, loaded data and the options of the fit."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from estimate.common.caution import Caution
from estimate.common.errors import InputError, NoEstimate
from estimate.common.files import plain
from estimate.common.mentions import option
from estimate.common.words import listed
from estimate.data.experiment import Experiment
from estimate.data.identity import Data, fingerprint
from estimate.data.stock import Stock
from estimate.diagnostics.trials import PEELS
from estimate.inference import ENSEMBLE
from estimate.inference.ensemble.combined import catch_ratio, is_combined
from estimate.inference.method import can_be_calibrated
from estimate.inference.run import prepare
from estimate.inference.stress_modes import choose_mode
from estimate.management.outlook import Outlook, advice_year_of
from estimate.models.changes import overlay
from estimate.models.priors import parse_prior
from estimate.options.tables import TermOptions
from estimate.papers.life_table import LifeTable, life_table
from estimate.results.fit import Fit
from estimate.results.saved import is_from_before_calibration, is_saved_fit, load_fit
from estimate.workflows.plan import UNCALIBRATED_NOTE, Plan, is_plan, read_plan
from estimate.workflows.update.earlier import EarlierAssessment, read_earlier
from estimate.workflows.update.repeating import (
    repeated_settings,
    require_same_stock,
    stale_calendar,
    with_earlier_calendar,
    with_what_the_file_held,
)

if TYPE_CHECKING:
    from estimate.standardisation.result import Standardisation

SAME_CATCHES = 0.01
CHANGED_DATA_NOTE = (
    "The data have changed since these settings were saved, so the numbers differ from that run's."
)


class Inputs(NamedTuple):
    """All that an assessment starts from."""

    plan: Plan
    data: Data
    combined_fit: Fit | None  # pooled runs, which no options repeat, and which are assessed as they stand
    settings: dict[str, Any]  # the options of the management procedure, which include those of the fit
    named: set[str]  # the names of those that count as the user's
    outlook: Outlook
    life_table: LifeTable | None
    notes: list[str]
    cautions: list[Caution]  # about the settings
    earlier: EarlierAssessment | None  # the assessment that this one updates
    repeated: list[str]  # the names of the options that were taken from it
    mode_weights: dict[str, float]  # of the modes of stress in the answer, if none was named
    standardisation: "Standardisation | None"  # of the trips among the data
    with_index: Plan  # the plan with the standardised index in place of those trips
    standardised_as_earlier: Stock | None  # the data by the earlier standardisation, if this one differs

    def plan_for(self, scenario: str) -> Plan:
        """Return the plan that a scenario starts from. One with terms of its own standardises afresh."""
        changes = self.plan.scenarios[scenario]
        terms = {name: value for name, value in changes.items() if name in TermOptions.__annotations__}
        if not terms:
            return self.with_index
        if not self.plan.standardise:
            raise InputError(
                f"The scenario '{scenario}' sets {option(next(iter(terms)))}, which needs a file of trips "
                "that the headline standardises."
            )
        return _with_index_from_trips(self.plan.changed(terms))[0]


def _has_own_settings(source: Any) -> bool:
    """Say whether a source is a settings file or a fit, and not data alone."""
    return is_plan(source) or isinstance(source, Fit) or is_saved_fit(source)


def _plan_of_source(source: Any) -> Plan:
    """Return the plan in a settings file, the plan that repeats a fit, or an empty plan for data."""
    if not _has_own_settings(source):
        return Plan(source)
    if is_plan(source):
        return read_plan(source)
    fit = source if isinstance(source, Fit) else load_fit(source)
    if is_combined(fit):
        return Plan(fit)
    return Plan(
        fit.data, fit=fit.given, notes=(UNCALIBRATED_NOTE,) if is_from_before_calibration(fit) else ()
    )


def _with_options(plan: Plan, options: Mapping[str, Any]) -> Plan:
    """Lay the user's options over a plan."""
    plan = plan.changed(options)
    if not can_be_calibrated(plan.fit.get("method", ENSEMBLE)) and "calibration" not in options:
        # The source's choice was for another method.
        plan = replace(plan, fit={name: value for name, value in plan.fit.items() if name != "calibration"})
    if "runs" in options:
        plan = replace(plan, scenarios=options["runs"])
    return plan


def _refuse_options_for_combined_fits(plan: Plan) -> None:
    """Refuse any option that would need combined fits to be made again."""
    unusable = [*plan.reading, *plan.fit, *plan.scenarios]
    if "life_table" in plan.report:
        unusable.append("life_table")
    if unusable:
        raise InputError(f"{option(unusable[0])} does not apply to combined fits. Give it to each run.")


def _refuse_options_for_years(plan: Plan) -> None:
    """Refuse the options that need years, which an experiment lacks."""
    unusable = list(plan.projection)
    if plan.peels != PEELS:
        unusable.append("peels")
    if unusable:
        raise InputError(
            f"An experiment has no years, so {option(unusable[0])} does not apply. Leave it out."
        )


def _repeatable(plan: Plan, data: Data) -> Plan:
    """Return the plan with the data's fingerprint, and with the data themselves if no file holds them."""
    plan = replace(plan, data_sha256=fingerprint(data))
    if plan.in_files or isinstance(plan.data, Fit):
        return plan
    applied = {**plan.applied, **plan.reading, **plan.standardise}
    return replace(plan, data=data, reading={}, standardise={}, applied=applied)


def _with_prior_from(table: LifeTable, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings with the life table's prior on r, unless r already has another."""
    if table.prior is None:
        raise InputError(
            f"The life table gives r = {table.r:.3g}, so it cannot be a prior. Check its survival."
        )
    prior = parse_prior("r", table.prior)
    if "resilience" in settings or settings.get("priors", {}).get("r", prior) != prior:
        raise InputError(f"{option('life_table')} sets the prior on r, and r has another. Choose one.")
    return overlay(settings, {"priors": {"r": prior}})


def _with_index_from_trips(plan: Plan) -> "tuple[Plan, Standardisation | None]":
    """Standardise any trips among the data. The regressions' libraries are loaded only then."""
    if not plan.standardise:
        return plan, None
    from estimate.workflows.standardising import with_index_from_trips

    return with_index_from_trips(plan)


def _standardised_as_earlier(plan: Plan, earlier: EarlierAssessment | None) -> Stock | None:
    """Standardise the new trips as the earlier ones were, if those options differ and still work."""
    if not (earlier and plan.standardise and earlier.plan.standardise):
        return None
    if plain(plan.standardise) == plain(earlier.plan.standardise):
        return None
    try:
        return cast(Stock, loaded_data(replace(plan, standardise=earlier.plan.standardise))[0])
    except (InputError, NoEstimate):
        return None


@contextmanager
def naming_repeated(names: Sequence[str]) -> Iterator[None]:
    """Add to any error of input that these options came from an earlier assessment, and not from the user."""
    try:
        yield
    except InputError as error:
        if not names:
            raise
        raise InputError(
            f"{error} This update repeats the earlier {listed(map(option, names))}. Give another, or assess "
            f"an edited assessment.toml with {option('previous')}."
        ) from None


def _prepared(plan: Plan) -> tuple[Data, dict[str, Any]]:
    """Load the plan's data. Return them, and the options that are for the estimator."""
    source = plan.data.data if isinstance(plan.data, Fit) else plan.data
    return prepare(source, {**plan.reading, **plan.fit})


def loaded_data(plan: Plan) -> "tuple[Data, Standardisation | None]":
    """Load the plan's data, with an index in place of any trips. Return also how that index was made."""
    with_index, standardisation = _with_index_from_trips(plan)
    return _prepared(with_index)[0], standardisation


def _outlook_of(plan: Plan, data: Data, earlier: EarlierAssessment | None, stale: list[Caution]) -> Outlook:
    """Return the options of the projection. If its calendar is impossible, say that it may be an old one."""
    options = dict(plan.projection)
    if earlier:
        del options["previous"]
    if earlier and earlier.advice:
        # Catches that agree show that this is the same stock, whatever its file is now called.
        is_same = math.isclose(catch_ratio(earlier.stock, cast(Stock, data)), 1, rel_tol=SAME_CATCHES)
        options["previous"] = replace(earlier.advice, stock=data.name) if is_same else earlier.advice
    outlook = Outlook.of(options, data)
    if stale and isinstance(data, Stock):
        try:
            advice_year_of(data, outlook)
        except InputError as error:
            raise InputError(f"{error} {stale[0].message}") from None
    return outlook


def _plan_of_update(
    source: Any, options: Mapping[str, Any], earlier: EarlierAssessment
) -> tuple[Plan, list[str], list[Caution]]:
    """Lay the user's options over the earlier assessment's.

    Returns the plan, the names of the options that it repeats, and any warning about those.
    """
    inherited, cautions = repeated_settings(earlier, source, options)
    names = {**inherited.reading, **inherited.standardise, **inherited.fit}
    return _with_options(inherited, options), [name for name in names if name not in options], cautions


def _named_by_user(settings: Mapping[str, Any], options: Mapping[str, Any], is_mode_chosen: bool) -> set[str]:
    """Name the settings that count as the user's.

    `is_mode_chosen` says that AICc chose the mode of stress.
    """
    # A saved plan has a method and a calibration even if no one chose them.
    not_chosen = {"method", "calibration"} - set(options)
    if is_mode_chosen:
        not_chosen.add("stress_mode")
    return set(settings) - not_chosen


def inputs_of(source: Any, options: Mapping[str, Any]) -> Inputs:
    """Make the plan, load the data, and work out the options of the fit and of the projection.

    Data alone take the settings of any earlier assessment. A settings file or a fit has its own.
    """
    plan = _with_options(_plan_of_source(source), options)
    earlier = read_earlier(plan.projection.get("previous"))
    cautions: list[Caution] = []
    repeated: list[str] = []
    is_update_of_data = earlier is not None and not _has_own_settings(source)
    if earlier and is_update_of_data:
        plan, repeated, cautions = _plan_of_update(source, options, earlier)
    combined_fit = plan.data if isinstance(plan.data, Fit) else None
    if combined_fit:
        _refuse_options_for_combined_fits(plan)
    with naming_repeated(repeated):
        with_index, standardisation = _with_index_from_trips(plan)
        data, settings = _prepared(with_index)
    if standardisation:
        cautions += standardisation.warnings
        # The default family follows the data, and an update must not change it unasked.
        plan = plan.changed({"family": standardisation.family})

    if earlier:
        require_same_stock(earlier.stock, data)
    if earlier and is_update_of_data:
        stock = cast(Stock, data)
        plan = with_what_the_file_held(plan, earlier, stock, options)
        with_index = with_what_the_file_held(with_index, earlier, stock, options)
        data, settings = _prepared(
            replace(with_index, data=stock, reading={"timing": with_index.reading.get("timing", {})})
        )
        plan, on_calendar = with_earlier_calendar(plan, earlier, stock)
    else:
        on_calendar = stale_calendar(plan, data, options, earlier)
    cautions += on_calendar
    outlook = _outlook_of(plan, data, earlier, on_calendar)

    notes = list(plan.notes)
    if UNCALIBRATED_NOTE in notes:
        cautions.insert(0, Caution("uncalibrated-settings", UNCALIBRATED_NOTE))
    if plan.data_sha256 and plan.data_sha256 != fingerprint(data):
        notes.append(CHANGED_DATA_NOTE)

    table = None
    if "life_table" in plan.report:
        table = life_table(plan.report["life_table"])
        settings = _with_prior_from(table, settings)
    if isinstance(data, Experiment):
        _refuse_options_for_years(plan)
    settings, mode_weights = choose_mode(data, settings)

    repeatable = _repeatable(plan, data)
    return Inputs(
        plan=repeatable,
        data=data,
        combined_fit=combined_fit,
        settings=settings,
        named=_named_by_user(settings, options, is_mode_chosen=bool(mode_weights)),
        outlook=outlook,
        life_table=table,
        notes=notes,
        cautions=cautions,
        earlier=earlier,
        repeated=repeated,
        mode_weights=mode_weights,
        standardisation=standardisation,
        with_index=with_index if standardisation else repeatable,
        standardised_as_earlier=_standardised_as_earlier(plan, earlier),
    )
