"""Repeating the settings of an earlier assessment on new data, less those that belonged to its year."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from estimate.common.caution import Caution
from estimate.common.errors import InputError
from estimate.common.mentions import option
from estimate.common.words import listed
from estimate.data.identity import Data, fingerprint
from estimate.data.stock import Stock
from estimate.inference import STOCK_METHODS
from estimate.inference.ensemble.combined import catch_mismatch, is_combined
from estimate.inference.method import method_of
from estimate.inference.refitting import headline_method
from estimate.inference.resolving import resolve, without_absent
from estimate.inference.run import prepare
from estimate.management.outlook import DEFAULT_RULE, usual_scenarios
from estimate.models.changes import overlay
from estimate.models.curves import dynamics_of
from estimate.readers.reading import FILE_OPTIONS, LENIENT, NARROWING
from estimate.workflows.plan import Plan
from estimate.workflows.update.earlier import EarlierAssessment
from estimate.workflows.update.pairing import paired_indices

CALENDAR_OPTIONS = ("interim_catch", "advice_year")  # these belong to one year's assessment
_LAST_ADVICE_OPTIONS = ("previous", "previous_advice")


def has_moved_on(earlier: Stock, stock: Stock) -> bool:
    """Say whether the catches or the indices now reach a later year."""
    return stock.last_catch_year > earlier.last_catch_year or stock.last_index_year > earlier.last_index_year


def require_same_stock(earlier: Stock, stock: Data) -> None:
    """Refuse data that cannot follow the earlier ones: those of another stock or unit, or older ones."""
    if not isinstance(stock, Stock):
        raise InputError(f"An experiment has no years, so {option('previous')} does not apply. Leave it out.")
    if how := catch_mismatch(earlier, stock):
        raise InputError(
            f"These catches {how} of the assessment given to {option('previous')}, so they are in another "
            "unit or of another stock. Give the last advice, in their unit, with "
            f"{option('previous_advice')}."
        )
    if stock.last_catch_year < earlier.last_catch_year:
        raise InputError(
            f"These catches end in {stock.last_catch_year}, and those of the assessment given to "
            f"{option('previous')} in {earlier.last_catch_year}. Give an earlier assessment, or newer data."
        )


def _without(options: Mapping[str, Any], *names: str) -> dict[str, Any]:
    """Return the options less these."""
    return {name: value for name, value in options.items() if name not in names}


def _shown(value: Any) -> str:
    """Show a year, an amount or several amounts."""
    return listed(f"{number:.10g}" for number in np.atleast_1d(value))


def _fit_options(earlier: EarlierAssessment, options: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Return the earlier options of the fit that can hold beside the user's, and notes on the others."""
    if is_combined(earlier.fit):
        return {}, ["The earlier assessment pooled several fits, whose settings cannot be repeated."]
    repeated = _without(earlier.plan.fit, "interim_catch")
    if repeated.get("method") == headline_method(earlier.stock, _without(repeated, "method")):
        del repeated["method"]  # it followed from the other options, and so follows any new ones
    notes = []
    if earlier.predates_calibration and "calibration" not in options:
        notes.append(
            "An earlier release made the last fit, with no calibration. This one is calibrated, because "
            f"that default flattered most assessed stocks. To keep it, use {option('calibration', False)}."
        )
    if any("final_depletion" in repeated.get(key, ()) for key in ("priors", "fix")):
        notes.append("The earlier prior on final_depletion now applies to the last year of these data.")
    method = options.get("method") or dynamics_of(options).method
    if method and method in STOCK_METHODS:
        honoured = (*STOCK_METHODS[method].honours, "seed", "past_fishing")
        if lost := [name for name in repeated if name not in (*honoured, "method", "calibration")]:
            notes.append(
                f"{option('method', method)} cannot honour the earlier {listed(map(option, lost))}, so this "
                "assessment goes without."
            )
        repeated = {name: value for name, value in repeated.items() if name in honoured}
    return repeated, notes


def _reading_options(earlier: EarlierAssessment, source: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the earlier options for reading, with an open end to the years.

    Those that describe a file are dropped if the new data cannot be read with them, as when a CSV file
    follows a workbook.
    """
    reading = earlier.open_ended_reading
    if isinstance(source, Stock):
        return {name: value for name, value in reading.items() if name in (*NARROWING, *LENIENT)}
    if set(reading) & set(FILE_OPTIONS) and not (isinstance(source, str) and source == "-"):
        trial = Plan(source, reading=reading, fit=earlier.plan.fit).changed(options)
        try:
            prepare(source, {**trial.reading, **trial.fit})
        except InputError:
            return _without(reading, *FILE_OPTIONS)
    return reading


def _projection_options(
    earlier: EarlierAssessment, options: Mapping[str, Any]
) -> tuple[dict[str, Any], list[Caution]]:
    """Return the earlier options of the projection, and a warning if its rule is an outdated default."""
    projection = _without(earlier.plan.projection, *CALENDAR_OPTIONS, *_LAST_ADVICE_OPTIONS)
    if options.get("deterministic"):
        projection = _without(projection, "samples", "process_sd")
    elif {"samples", "process_sd"} & options.keys():
        projection = _without(projection, "deterministic")
    rules = projection.get("scenarios", ())
    is_outdated = (
        earlier.has_advice_of_first_releases
        and rules[:1] == ("ices",)
        and usual_scenarios(earlier.stock)[0] == DEFAULT_RULE
    )
    if not is_outdated or "scenarios" in options:
        return projection, []
    projection["scenarios"] = tuple(dict.fromkeys((*rules, DEFAULT_RULE)))
    message = (
        "The rule 'ices' is repeated from an earlier release, but depleted too many real stocks in tests. "
        f"For today's default, use {option('scenarios', DEFAULT_RULE)}."
    )
    return projection, [Caution("outdated-rule", message)]


def repeated_settings(
    earlier: EarlierAssessment, source: Any, options: Mapping[str, Any]
) -> tuple[Plan, list[Caution]]:
    """Make the plan that repeats the earlier assessment on a new source of data.

    Defaults that followed the data, such as the prior on MSY, are not repeated: they follow the new data.
    """
    fit, notes = _fit_options(earlier, options)
    projection, cautions = _projection_options(earlier, options)
    last_year = earlier.plan.reading.get("years", (None, None))[1]
    if last_year and "years" not in options:
        notes.append(
            f"The earlier {option('years')} ended in {last_year}. This assessment uses later years too."
        )
    if not earlier.is_complete:
        notes.append(
            "The earlier assessment.toml is not beside its results, so its options for reading the data and "
            "its scenarios are not repeated."
        )
    # One table alone is a stock's yearly series, unless its records are summed.
    may_hold_trips = isinstance(source, list | tuple) or any(
        map(earlier.plan.reading.get, ("sum_records", "sheet"))
    )
    standardise = earlier.plan.standardise if may_hold_trips else {}
    plan = Plan(
        source,
        # Trips cannot be loaded as a stock, so no trial can show that an option for the file has lapsed.
        reading=earlier.open_ended_reading if standardise else _reading_options(earlier, source, options),
        standardise=standardise,
        fit=fit,
        projection=projection,
        report=earlier.plan.report,
        scenarios={
            name: _scenario_changes(changes, earlier) for name, changes in earlier.plan.scenarios.items()
        },
        notes=(*notes, *_notes_on_scenarios(earlier)),
    )
    return plan, cautions


def _scenario_changes(changes: Mapping[str, Any], earlier: EarlierAssessment) -> dict[str, Any]:
    """Return the changes of an earlier scenario, less its interim catch.

    If it had the latest year, it still does.
    """
    repeated = _without(changes, "interim_catch")
    first_year, last_year = changes.get("years", (None, None))
    if last_year and last_year >= earlier.stock.last_catch_year:
        repeated["years"] = (first_year, None)
    return repeated


def _notes_on_scenarios(earlier: EarlierAssessment) -> list[str]:
    """Name each earlier scenario whose interim catch is not repeated."""
    return [
        f"The scenario '{name}' runs without its earlier {option('interim_catch')}."
        for name, changes in earlier.plan.scenarios.items()
        if "interim_catch" in changes
    ]


def with_what_the_file_held(
    plan: Plan, earlier: EarlierAssessment, stock: Stock, options: Mapping[str, Any]
) -> Plan:
    """Add to the plan what the earlier data said and the new ones do not: a list's settings, and timings.

    A timing follows its index under a new name too.
    """
    notes = []
    from_file = resolve(earlier.stock, earlier.fit.given).from_file
    if from_file and not stock.suggested and not {"method", "dynamics"} & options.keys():
        plan = replace(plan, fit=overlay(without_absent(from_file, stock), plan.fit))
        notes.append("The earlier file of data had settings of its own, and they are repeated.")
    timings = {
        name: pair.old.timing
        for name, pair in paired_indices(earlier.stock, stock).items()
        if pair.old and pair.new and pair.old.timing and pair.new.timing is None and not pair.new.records
    }
    if timings and "timing" not in options and method_of(earlier.fit).structure.has_observation_model:
        plan = plan.changed({"timing": timings})
        notes.append(f"The earlier timing is kept for {listed(map(repr, timings))}.")
    return replace(plan, notes=(*plan.notes, *notes)) if notes else plan


def with_earlier_calendar(plan: Plan, earlier: EarlierAssessment, stock: Stock) -> tuple[Plan, list[Caution]]:
    """Repeat the earlier interim catch and advice year only if the data end where they did.

    Say which it is.
    """
    left_over = {
        name: earlier.plan.projection[name]
        for name in CALENDAR_OPTIONS
        if name in earlier.plan.projection and name not in plan.projection
    }
    if not left_over:
        return plan, []
    settings = listed(f"{option(name)} ({_shown(value)})" for name, value in left_over.items())
    if has_moved_on(earlier.stock, stock):
        message = (
            f"The data have moved on, so this assessment drops the earlier {settings}. Give this year's."
        )
        return plan, [Caution("earlier-calendar", message)]
    message = f"The data end where they did, so this assessment keeps the earlier {settings}. Check that."
    return replace(plan, projection={**plan.projection, **left_over}), [Caution("earlier-calendar", message)]


def stale_calendar(
    plan: Plan, data: Data, options: Mapping[str, Any], earlier: EarlierAssessment | None
) -> list[Caution]:
    """Warn where a file of settings holds an interim catch, an advice year or a last advice of other data.

    A file that a release saved knows its data. One that a user wrote is stale if it says what the earlier
    assessment did, although the data have moved on.
    """
    in_file = {
        name: value
        for name, value in plan.projection.items()
        if name in (*CALENDAR_OPTIONS, *_LAST_ADVICE_OPTIONS) and name not in options
    }
    if plan.data_sha256:
        stale = list(in_file) if plan.data_sha256 != fingerprint(data) else []
    elif earlier and isinstance(data, Stock) and has_moved_on(earlier.stock, data):
        stale = [
            name for name in CALENDAR_OPTIONS if in_file.get(name, ()) == earlier.plan.projection.get(name)
        ]
    else:
        stale = []
    if not stale:
        return []
    settings = listed(
        option(name) if name == "previous" else f"{option(name)} ({_shown(in_file[name])})" for name in stale
    )
    message = f"The file of settings may hold {settings} from older data. Give this year's."
    return [Caution("stale-calendar", message)]
