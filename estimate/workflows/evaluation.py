"""Management strategy evaluation (MSE), for `estimate evaluate`.

The operating models are conditioned on a fit to the real data. Each management procedure is then tested on
each of them, in replicates of a closed-loop simulation.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any, NamedTuple, TypedDict

import numpy as np
import pandas as pd

from estimate.common.arrays import FloatArray
from estimate.common.display import Displayed
from estimate.common.errors import InputError
from estimate.common.files import plain
from estimate.common.mentions import option
from estimate.common.progress import LOG
from estimate.data.identity import Data
from estimate.data.stock import Stock
from estimate.inference import STATE_SPACE, STOCK_METHODS
from estimate.inference.refitting import headline_method, require_estimate, with_interim
from estimate.inference.run import prepare, run
from estimate.management.forecast import Forecast
from estimate.management.knowledge import last_catch_of
from estimate.management.loop import ClosedLoop
from estimate.management.outlook import Outlook, usual_advice_year
from estimate.management.performance import judged_risk, performance
from estimate.management.previous import with_previous_past_fishing
from estimate.management.procedure import ManagementProcedure, check_previous, estimator_options
from estimate.management.replicate import Replicate, Simulation
from estimate.management.standards import LIMIT_BIOMASS
from estimate.models.interim import InterimCatch, yearly_catches, years_covered
from estimate.results.fit import Fit
from estimate.results.saved import is_saved_fit, load_fit
from estimate.simulation.ages import LIMIT_DEPLETION, LifeHistory, life_history
from estimate.simulation.departures import Departure
from estimate.simulation.surveys import surveys_of
from estimate.workflows.evaluation_design import EvaluationDesign, ProcedureLabel, procedures_to_test
from estimate.workflows.evaluation_runs import Case, ReplicateRunner
from estimate.workflows.tuning import TradeOff, tuned

FORMAT = 1  # of an evaluation's JSON
SHOWN_REPLICATES = 5  # whose paths are kept
# Draws with no MSY or no biomass are passed over, so more are drawn than there are replicates.
DRAWS_PER_REPLICATE = 4
FEWEST_DRAWS = 2000


class EvaluationSettings(TypedDict):
    """The settings of an evaluation, with what their defaults came to."""

    replicates: int
    horizon: int
    lag: int
    interval: int | None
    max_change: float | None
    multiplier: float | None
    previous_advice: float | None
    implementation_sd: float
    limit: float
    limit_sources: dict[str, str]  # where each operating model's limit comes from
    target_risk: float | None
    seed: int
    first_year: int
    interim_catch: InterimCatch
    fishery_indices: list[str]  # the indices that a closed fishery cannot give
    truths: dict[str, str]  # the meaning of each operating model, under its released name
    life_history: dict[str, float] | None


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Displayed):
    """The result of `evaluate`. In its tables, the column `truth` names the operating model."""

    view = "evaluation"
    fit: Fit  # on which the operating models are conditioned
    settings: EvaluationSettings
    results: pd.DataFrame  # the `Performance` of each rule and estimator on each operating model
    paths: pd.DataFrame  # for each of those, the years of the median and of a few replicates
    tuned: pd.DataFrame  # the `Tuning` of each rule and estimator, if a target risk was given

    def to_dict(self) -> dict[str, Any]:
        """Return the evaluation as a JSON document."""
        document = {
            "format": FORMAT,
            "results": self.results,
            "tuned": self.tuned,
            "settings": self.settings,
            "paths": self.paths,
        }
        return dict(plain(document))


class Limit(NamedTuple):
    """The limit biomass of an operating model."""

    over_bmsy: float
    source: str  # where it comes from, as the end of a sentence


def _limit(departure: Departure, design: EvaluationDesign, simulation: Simulation) -> Limit:
    """Return the user's limit, or else the usual one for this kind of operating model."""
    if design.limit is not None:
        return Limit(design.limit, "as given")
    if simulation.life and departure.is_age_structured:
        return Limit(
            simulation.life.limit, f"which is {LIMIT_DEPLETION:.0%} of the unfished spawning biomass"
        )
    return Limit(LIMIT_BIOMASS, "the usual one for a production model")


def _require_stock(data: Data) -> Stock:
    """Return the data if they are a stock, and refuse an experiment."""
    if not isinstance(data, Stock):
        raise InputError("An experiment has no years in which to test a rule. Give a stock.")
    return data


def _closed_loop(
    fit: Fit, stock: Stock, design: EvaluationDesign, interim_catch: InterimCatch | None
) -> ClosedLoop:
    """Lay out the calendar.

    The operating model starts where the fit ends, and the advice after all real data.
    """
    year_after_catches = stock.last_catch_year + 1
    start_year = max(year_after_catches, int(fit.trajectory["year"].iloc[-1]))
    wanted_year = usual_advice_year(stock) if design.lag is None else year_after_catches + design.lag
    first_year = max(wanted_year, start_year, stock.last_index_year + 1)
    if interim_years := years_covered(interim_catch):
        first_year = max(year_after_catches + interim_years, start_year, stock.last_index_year + 1)
        if first_year != year_after_catches + interim_years:
            raise InputError(
                f"The first advice is for {first_year} at the earliest. Give {option('interim_catch')} an "
                f"amount for each year from {year_after_catches} until then, or one for all."
            )
    usual_lag = min(1, first_year - year_after_catches)
    return ClosedLoop(
        stock,
        start_year=start_year,
        first_year=first_year,
        years=design.horizon,
        lag=usual_lag if design.lag is None else design.lag,
        interim_catch=last_catch_of(stock) if interim_catch is None else interim_catch,
    )


def _simulation(
    fit: Fit, stock: Stock, design: EvaluationDesign, options: Mapping[str, Any], life: LifeHistory | None
) -> Simulation:
    """Gather what all the replicates share."""
    loop = _closed_loop(fit, stock, design, options.get("interim_catch"))
    previous = design.last_advice(stock)
    if previous:
        check_previous(previous, stock, loop.first_year)
    return Simulation(
        loop,
        surveys_of(fit, loop.start_year),
        implementation_sd=design.implementation_sd,
        catch_cv=fit.settings.get("catch_cv") or 0.0,
        perfect=design.perfect,
        life=life,
        seed=options.get("seed", fit.settings["seed"]),
        previous=previous,
    )


def _starting_draws(
    fit: Fit, simulation: Simulation, count: int, interim_catch: InterimCatch | None
) -> pd.DataFrame:
    """Take a draw from the fit for each replicate, with its `biomass` as the loop's `start_year` begins."""
    loop = simulation.loop
    draws = fit.draws(max(DRAWS_PER_REPLICATE * count, FEWEST_DRAWS), simulation.seed)
    draws = draws[(draws["MSY"] > 0) & (draws["biomass"] > 0)][:count]
    if len(draws) < count:
        raise InputError("Most draws from this fit have no MSY, so it cannot serve as an operating model.")
    if loop.start_year == loop.stock.last_catch_year + 1:
        return draws
    # Surveys outlast the catches. A projection carries each draw through those years as they were fitted.
    if interim_catch is not None and years_covered(interim_catch):
        interim_catch = tuple(yearly_catches(interim_catch, loop.start_year - loop.stock.last_catch_year - 1))
    outlook = Outlook(horizon=1, advice_year=loop.start_year, interim_catch=interim_catch)
    with np.errstate(all="ignore"):
        forecast = Forecast(fit, loop.stock, outlook, simulation.seed, draws)
        return draws.assign(biomass=forecast.known_in_advice_year.biomass)


def _path_columns(name: str, values: FloatArray) -> dict[str, FloatArray]:
    """Return the yearly median and 95% range of a quantity, and its first few replicates."""
    median, lower, upper = np.quantile(values, [0.5, 0.025, 0.975], axis=0)
    columns = {name: median, f"{name}_lower": lower, f"{name}_upper": upper}
    for number, replicate in enumerate(values[:SHOWN_REPLICATES], 1):
        columns[f"{name}_{number}"] = replicate
    return columns


def _paths(replicates: Sequence[Replicate], first_year: int) -> pd.DataFrame:
    """Tabulate the status and the yield of one case, with a row for each year."""
    status = np.array([replicate["status"] for replicate in replicates], dtype=float)
    catch = np.array([replicate["catch"] for replicate in replicates], dtype=float)
    catch = np.column_stack([catch, np.full(len(catch), np.nan)])  # the last year has only a status
    years = first_year + np.arange(status.shape[1])
    return pd.DataFrame({"year": years, **_path_columns("B_Bmsy", status), **_path_columns("yield", catch)})


def _results_and_paths(
    runner: ReplicateRunner,
    procedures: Mapping[ProcedureLabel, ManagementProcedure],
    limits: Mapping[Departure, Limit],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Run every procedure on every operating model, and return the tables of measures and of paths."""
    cases = {
        (label, departure): Case(procedure, departure)
        for label, procedure in procedures.items()
        for departure in limits
    }
    results = []
    paths = []
    for (label, departure), replicates in zip(cases, runner.replicates_of(list(cases.values())), strict=True):
        names = {"scenario": label.scenario, "method": label.method, "truth": departure.name}
        results.append({**names, **performance(replicates, limits[departure].over_bmsy)})
        paths.append(_paths(replicates, runner.simulation.loop.first_year).assign(**names))
    return pd.DataFrame(results), pd.concat(paths, ignore_index=True)


def _tuning_table(
    runner: ReplicateRunner,
    procedures: Mapping[ProcedureLabel, ManagementProcedure],
    limits: Mapping[Departure, Limit],
) -> pd.DataFrame:
    """Tune each procedure to the target risk under the worst operating model. With no target it is empty."""
    design = runner.design
    if design.target_risk is None:
        return pd.DataFrame()

    def trade_off(procedure: ManagementProcedure) -> TradeOff:
        each_model = runner.replicates_of([Case(procedure, departure) for departure in limits])
        measures = [
            performance(replicates, limit.over_bmsy)
            for replicates, limit in zip(each_model, limits.values(), strict=True)
        ]
        mean_yield = float(np.mean([of_model["yield"] for of_model in measures]))
        return TradeOff(risk=max(map(judged_risk, measures)), mean_yield=mean_yield)

    rows = []
    for label, procedure in procedures.items():
        tuning = tuned(procedure, design.target_risk, trade_off, has_uncertainty=not design.perfect)
        rows.append({"scenario": label.scenario, "method": label.method, **tuning})
    return pd.DataFrame(rows)


def _settings_used(
    design: EvaluationDesign, simulation: Simulation, limits: Mapping[Departure, Limit]
) -> EvaluationSettings:
    """Return the settings that the result reports."""
    return EvaluationSettings(
        replicates=design.replicates,
        horizon=design.horizon,
        lag=simulation.loop.lag,
        interval=design.interval,
        max_change=design.max_change,
        multiplier=design.multiplier,
        previous_advice=simulation.previous.catch if simulation.previous else None,
        implementation_sd=design.implementation_sd,
        limit=LIMIT_BIOMASS if design.limit is None else design.limit,
        limit_sources={departure.name: limit.source for departure, limit in limits.items()},
        target_risk=design.target_risk,
        seed=simulation.seed,
        first_year=simulation.loop.first_year,
        interim_catch=simulation.loop.interim_catch,
        fishery_indices=[name for name, survey in simulation.surveys.items() if survey.needs_fishing],
        truths={departure.name: departure.meaning for departure in limits},
        life_history=asdict(simulation.life) if simulation.life else None,
    )


def _methods_to_test(fit: Fit, stock: Stock, design: EvaluationDesign) -> Sequence[str]:
    """Name the estimators: none with perfect information, the user's, or else the quick usual one."""
    if design.perfect:
        return ()
    if design.method:
        return design.method
    return (STATE_SPACE,) if stock.indices else (fit.method,)


def evaluated(fit: Fit, design: EvaluationDesign, options: Mapping[str, Any]) -> Evaluation:
    """Run an evaluation whose operating models are conditioned on this fit. `options` are the estimators'."""
    design.check()
    stock = _require_stock(fit.data)
    require_estimate(fit)
    if not fit.has_dynamics:
        raise InputError(f"A fit by {fit.method} has no dynamics, so it cannot serve as an operating model.")
    procedures = procedures_to_test(stock, design, options, _methods_to_test(fit, stock, design))

    life = None
    if design.has_ages:
        life = life_history(design.life_history, options.get("resilience"), fit.value("Fmsy"))
    interim_catch = options.get("interim_catch")
    fit = with_interim(fit, interim_catch)
    simulation = _simulation(fit, stock, design, options, life)
    draws = _starting_draws(fit, simulation, design.replicates, interim_catch)
    runner = ReplicateRunner(fit, simulation, draws, design)
    limits = {departure: _limit(departure, design, simulation) for departure in design.departures}

    results, paths = _results_and_paths(runner, procedures, limits)
    tuning = _tuning_table(runner, procedures, limits)
    return Evaluation(fit, _settings_used(design, simulation, limits), results, paths, tuning)


def _split_options(options: Mapping[str, Any]) -> tuple[EvaluationDesign, dict[str, Any]]:
    """Separate the design from the options for reading and fitting the data."""
    options = dict(options)
    of_design = {
        part.name: options.pop(part.name) for part in fields(EvaluationDesign) if part.name in options
    }
    return EvaluationDesign(**of_design), options


def _evaluate_fit(source: Any, design: EvaluationDesign, options: Mapping[str, Any]) -> Evaluation:
    """Condition the operating models on a finished fit, whose options the estimators then take."""
    fit = source if isinstance(source, Fit) else load_fit(source)
    if unusable := [name for name in options if name not in ("seed", "interim_catch")]:
        raise InputError(f"{option(unusable[0])} does not apply to a finished fit. Give the data instead.")
    return evaluated(fit, design, {**fit.given, **options})


def _evaluate_data(source: Any, design: EvaluationDesign, options: Mapping[str, Any]) -> Evaluation:
    """Condition the operating models on the fit that `assess` would make of these data."""
    methods_without_index = [name for name in design.method if not STOCK_METHODS[name].structure.needs_index]
    if methods_without_index:
        options = {**options, "no_index": True}
    data, settings = prepare(source, options)
    stock = _require_stock(data)
    rules = design.rules(stock)
    if any(rule.takes_past_fishing for rule in rules):
        settings = with_previous_past_fishing(settings, design.last_advice(stock))
    if design.method and not methods_without_index and not any(rule.needs_fit(stock) for rule in rules):
        LOG.warning("None of these rules uses a fit, so the estimator that was named plays no part.")

    conditioning = dict(settings)
    if methods_without_index and not stock.indices:
        conditioning["method"] = methods_without_index[0]
    else:
        conditioning["method"] = headline_method(stock, settings)
    has_late_surveys = stock.last_index_year > stock.last_catch_year + 1
    if not has_late_surveys:  # only such a fit has a use for the interim catch
        conditioning.pop("interim_catch", None)
    return evaluated(run(stock, estimator_options(stock, conditioning, rules)), design, settings)


def evaluate(data: Any, options: Mapping[str, Any]) -> Evaluation:
    """Carry out `estimate.evaluate` on data, a fit or a saved fit."""
    design, other_options = _split_options(options)
    if isinstance(data, Fit) or is_saved_fit(data):
        return _evaluate_fit(data, design, other_options)
    return _evaluate_data(data, design, other_options)
