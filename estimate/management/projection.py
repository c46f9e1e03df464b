"""Projecting a stock under several harvest control rules, and advising the catch of the first."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypedDict, cast

import numpy as np
import pandas as pd

from estimate.common.display import Displayed
from estimate.common.errors import InputError, NoEstimate
from estimate.common.files import plain
from estimate.common.mentions import option
from estimate.common.words import amount, probability, rounded
from estimate.data.stock import Stock
from estimate.diagnostics.checklist import Diagnostics
from estimate.diagnostics.verdict import REJECT, Verdict
from estimate.inference.refitting import with_interim
from estimate.management.advice import Advice, BriefAdvice
from estimate.management.assumptions import assumptions_table
from estimate.management.basis import basis_of
from estimate.management.catch_options import catch_options_table, overfishing_probability, pstar_table
from estimate.management.fallback import fallback
from estimate.management.forecast import Forecast
from estimate.management.kobe_matrix import kobe_catches, kobe_table
from estimate.management.outcomes import scenario_outcome, yearly_table
from estimate.management.outlook import Outlook
from estimate.management.procedure import ManagementProcedure
from estimate.management.remarks import remarks_on
from estimate.management.rule import parse_rule
from estimate.management.standards import ACCEPTABLE_RISK
from estimate.management.support import support_for
from estimate.models.interim import InterimCatch
from estimate.results.fit import Fit

FORMAT = 1  # of a projection's JSON


class Timeline(TypedDict):
    """The calendar of a projection."""

    last_catch_year: int
    last_index_year: int
    interim_years: list[int]  # between the last catch and the advice
    interim_catch: InterimCatch | None  # None if there is no interim, or if F is carried through it
    advice_year: int
    final_year: int  # at whose start the projection ends


@dataclass(frozen=True, eq=False, repr=False)
class Projection(Displayed):
    """The result of `project`: the advice, and the future of the stock under each scenario."""

    view = "projection"
    fit: Fit
    verdict: Verdict
    settings: dict[str, Any]  # every option of the outlook, with its default filled in, and the seed
    timeline: Timeline
    scenarios: pd.DataFrame  # a `ScenarioOutcome` for each scenario
    yearly: pd.DataFrame  # a row for each scenario and year
    kobe: pd.DataFrame  # the Kobe II matrices, with a row for each catch and year
    notes: tuple[str, ...]
    advice_basis: Advice  # the first scenario's advice, whatever the verdict
    assumptions: pd.DataFrame = field(default_factory=pd.DataFrame)  # an ensemble's `AssumptionRow`s
    catch_options: pd.DataFrame = field(default_factory=pd.DataFrame)  # a `CatchOption` for each scenario
    pstar: pd.DataFrame = field(default_factory=pd.DataFrame)  # the catch at each probability of overfishing
    overfishing_risk: float = math.nan  # under the first scenario's catch

    @property
    def is_rejected(self) -> bool:
        """Whether the verdict rejects the fit."""
        return self.verdict.level == REJECT

    @property
    def advice(self) -> BriefAdvice | None:
        """The first scenario's catch in the advice year. It is None if the rule needs a rejected fit."""
        if self.is_rejected and not self.advice_basis.rule.survives_rejection:
            return None
        return self.advice_basis.brief

    @property
    def fallback_advice(self) -> BriefAdvice | None:
        """Where the fit is rejected, the catch by the ICES rb rule, which needs no model."""
        if not self.is_rejected:
            return None
        return fallback(cast(Stock, self.fit.data), self.timeline["advice_year"], self.advice_basis.previous)

    @property
    def advice_above_Fmsy(self) -> float | None:
        """The probability that the advised catch takes F above Fmsy. It is None if the fit is rejected."""
        return None if self.is_rejected else self.overfishing_risk

    def to_dict(self) -> dict[str, Any]:
        """Return the projection as a JSON document."""
        document = {
            "format": FORMAT,
            "verdict": self.verdict.to_dict(),
            "advice_basis": self.advice_basis.to_dict(),
            "advice": self.advice,
            "fallback_advice": self.fallback_advice,
            "advice_above_Fmsy": self.advice_above_Fmsy,
            "assumptions": self.assumptions,
            "timeline": self.timeline,
            "settings": self.settings,
            "catch_options": self.catch_options,
            "pstar": self.pstar,
            "scenarios": self.scenarios,
            "yearly": self.yearly,
            "kobe": self.kobe,
            "notes": self.notes,
        }
        return dict(plain(document))


def _note_on_uncertainty(forecast: Forecast) -> str:
    """Say which kinds of uncertainty the projection carries."""
    if forecast.outlook.deterministic:
        return "This is the estimate alone, with no error of any kind, so every probability is 0 or 1."
    if not forecast.process_sd.any():
        return (
            "The projection has no process error, so it understates the risks. Add some with "
            f"{option('process_sd')}, or use {option('method', 'state-space')}."
        )
    return (
        f"{forecast.outlook.samples:,} draws carry the uncertainty of the parameters, and a process error of "
        f"SD {rounded(float(np.median(forecast.process_sd)), 2)} a year."
    )


def _notes(forecast: Forecast, yearly: pd.DataFrame) -> tuple[str, ...]:
    """State what the projection assumes. `yearly` is the table of any scenario, for its interim years."""
    unit = forecast.stock.unit
    notes = [_note_on_uncertainty(forecast)]
    interim_shortfall = yearly["p_shortfall"][yearly["period"] == "interim"].max()
    if interim_shortfall > ACCEPTABLE_RISK:
        notes.append(
            f"There is a probability of {probability(interim_shortfall)} that the stock cannot supply even "
            f"the interim catch. Set it with {option('interim_catch')}."
        )
    if forecast.stress.level is not None:
        msy = float(np.median(forecast.known.points["MSY"]))
        bmsy = float(np.median(forecast.known.points["Bmsy"]))
        notes.append(
            f"'{forecast.fit.settings['stress']}' is held at {rounded(forecast.stress.level, 4)} once its "
            "data end. The projected status is against the reference points at that level: MSY "
            f"{amount(msy, unit)} and Bmsy {amount(bmsy, unit)}."
        )
    if any(forecast.outlook.releases):
        amounts = ", ".join(map(rounded, forecast.outlook.releases))
        released = f"{amounts} {unit}".rstrip()
        notes.append(
            f"Releases of {released} a year join the stock at the start of each year from "
            f"{forecast.advice_year}, and count as wild fish at once."
        )
    return tuple(notes)


def _timeline(forecast: Forecast) -> Timeline:
    """Return the calendar of a forecast."""
    has_interim_catch = forecast.interim_years > 0 and not forecast.carries_fishing
    return Timeline(
        last_catch_year=forecast.stock.last_catch_year,
        last_index_year=forecast.stock.last_index_year,
        interim_years=forecast.years[: forecast.interim_years].tolist(),
        interim_catch=forecast.interim_catch if has_interim_catch else None,
        advice_year=forecast.advice_year,
        final_year=int(forecast.years[-1]),
    )


def _settings_used(forecast: Forecast, catches: tuple[float, ...]) -> dict[str, Any]:
    """Return the options of the projection, with the values that were worked out for those left open."""
    return {
        **forecast.outlook.to_dict(),
        "advice_year": forecast.advice_year,
        "interim_catch": _timeline(forecast)["interim_catch"],
        "future_stress": forecast.stress.level,
        "catches": catches,
        "seed": forecast.seed,
    }


def _projectable_stock(fit: Fit) -> Stock:
    """Return the stock of a fit that can be projected, and refuse any other fit."""
    if not isinstance(fit.data, Stock):
        raise InputError(
            "An experiment has no years to project. `estimate stress` gives its yield at each stress."
        )
    way_out = "For a catch with no projection, use advise."
    if not fit.converged:
        raise NoEstimate(fit.warnings[0].code, f"{fit.warnings[0].message} {way_out}")
    if not fit.has_dynamics:
        raise InputError(
            f"{option('method', fit.method)} has no dynamics to project. Use "
            f"{option('method', 'state-space')} or nls. {way_out}"
        )
    return fit.data


def _project_scenario(forecast: Forecast, procedure: ManagementProcedure) -> tuple[Advice, pd.DataFrame]:
    """Return the advice of one management procedure, and the yearly table of following it."""
    known = forecast.known_in_advice_year
    advice = procedure.decide(known, forecast.advice_year, forecast.outlook.last_advice)
    paths = forecast.run(procedure.projected_rule(advice), advice.known)
    return advice, yearly_table(advice, forecast, paths)


def projected(
    diagnostics: Diagnostics,
    outlook: Outlook,
    options: Mapping[str, Any],
    named: Collection[str] = (),
    seed: int | None = None,
) -> Projection:
    """Project a tested fit under each scenario of the outlook.

    `options` are those of the management procedure, and `named` has the names of those that the user gave.
    The multiplier and the cap apply only to the first scenario, which gives the advice.
    """
    fit = diagnostics.fit
    stock = _projectable_stock(fit)
    advising = ManagementProcedure.of(outlook, options)
    compared = [ManagementProcedure(parse_rule(name), options) for name in outlook.scenarios[1:]]
    for procedure in (advising, *compared):
        if outlook.deterministic and procedure.rule.needs_uncertainty:
            raise InputError(
                f"The rule '{procedure.rule.name}' sets a probability, so {option('deterministic', True)} "
                "does not apply."
            )
    with np.errstate(all="ignore"):
        forecast = Forecast(fit, stock, outlook, fit.settings["seed"] if seed is None else seed)
        scenarios = [_project_scenario(forecast, procedure) for procedure in (advising, *compared)]
        advice, advised_yearly = scenarios[0]
        catch_options = catch_options_table(forecast, [each for each, _ in scenarios])
        overfishing = overfishing_probability(forecast, advice.catch)
        pstar = pstar_table(forecast)
        catches = kobe_catches(forecast)
        kobe = kobe_table(forecast, catches)
        assumptions = assumptions_table(forecast, advising)

    if outlook.future_stress is not None:
        named = {*named, "future_stress"}
    advice = replace(advice, remarks=remarks_on(advice, advising, fit, named))
    return Projection(
        fit=fit,
        verdict=Verdict((*diagnostics.verdict.checks, support_for(advice, fit))),
        settings=_settings_used(forecast, catches),
        timeline=_timeline(forecast),
        scenarios=pd.DataFrame([scenario_outcome(*scenario) for scenario in scenarios]),
        yearly=pd.concat([yearly for _, yearly in scenarios], ignore_index=True),
        kobe=kobe,
        notes=_notes(forecast, advised_yearly),
        advice_basis=advice,
        assumptions=assumptions,
        catch_options=catch_options,
        pstar=pstar,
        overfishing_risk=overfishing,
    )


def project(data: Any, options: Mapping[str, Any]) -> Projection:
    """Carry out `estimate.project`: fit the data unless they are a fit, test the fit, and project it."""
    basis = basis_of(data, options)
    fit = with_interim(basis.fitted(), basis.outlook.interim_catch)
    return projected(Diagnostics(fit), basis.outlook, basis.options, basis.named, basis.seed)
