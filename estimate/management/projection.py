"""Projections and catch advice."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, cast

import numpy as np
import pandas as pd

from estimate.data.stock import Stock
from estimate.diagnostics import verdict
from estimate.diagnostics.checklist import Diagnostics
from estimate.diagnostics.checks import rise
from estimate.display import Displayed
from estimate.errors import InputError
from estimate.files import plain
from estimate.inference.ensemble.calibration import chance_too_high
from estimate.inference.refitting import fit_of, require_estimate, with_interim
from estimate.management.forecast import OUTLOOK_OPTIONS, Forecast, Outlook, usual_advice_year
from estimate.management.rule import Rule, parse_rule
from estimate.management.rules import index
from estimate.management.rules.constant import Constant
from estimate.models.population import Paths
from estimate.results.fit import Fit
from estimate.results.saved import is_saved_fit
from estimate.words import amount, chance, rounded

QUANTILES = {"_lower": 0.025, "_q25": 0.25, "": 0.5, "_q75": 0.75, "_upper": 0.975}
TOLERATED = 0.05  # a scenario misses its target above this chance of a shortfall, or of passing the limit
_EDGE = 1e-9  # so that rounding cannot put F = Fmsy on the wrong side


def fallback(stock: Stock, year: int | None = None) -> dict[str, Any] | None:
    """The last resort where a fit is rejected. None if no index can serve."""
    try:
        return {"year": year or usual_advice_year(stock), "scenario": "rb", "catch": index.advice(stock)}
    except InputError:
        return None


@dataclass(frozen=True, eq=False, repr=False)
class Projection(Displayed):
    """`yearly` has a row per scenario and year, and `kobe` one per catch and year."""

    view = "projection"
    fit: Fit
    verdict: verdict.Verdict
    settings: dict[str, Any]
    timeline: dict[str, Any]
    scenarios: pd.DataFrame
    yearly: pd.DataFrame
    kobe: pd.DataFrame
    notes: tuple[str, ...]
    assumptions: pd.DataFrame = field(default_factory=pd.DataFrame)  # of an ensemble: what each gives alone

    @property
    def advice(self) -> dict[str, Any] | None:
        """The first scenario's catch in the advice year. None if the fit is rejected."""
        first = self.scenarios.iloc[0]
        advice = {
            "year": self.timeline["advice_year"],
            "scenario": first["scenario"],
            "catch": float(first["catch"]),
        }
        return None if self.verdict.level == verdict.REJECT else advice

    @property
    def fallback_advice(self) -> dict[str, Any] | None:
        """Where the fit is rejected, the catch by the ICES rb rule, which needs no model."""
        return None if self.advice else fallback(cast(Stock, self.fit.data), self.timeline["advice_year"])

    @property
    def advice_above_Fmsy(self) -> float | None:
        """The calibrated chance that the advice is more than a full assessment's Fmsy would allow."""
        if not ((calibrated := self.fit.calibrated) and (advice := self.advice)):
            return None
        change = self.scenarios["F_Fmsy"].iloc[0] / max(self.fit.value("F_Fmsy"), 1e-300)
        return chance_too_high(calibrated, advice["catch"], change)

    def to_dict(self) -> dict[str, Any]:
        parts = (
            "advice",
            "fallback_advice",
            "advice_above_Fmsy",
            "assumptions",
            "timeline",
            "settings",
            "scenarios",
            "yearly",
            "kobe",
            "notes",
        )
        return dict(
            plain(
                {"format": 1, "verdict": self.verdict.to_dict()}
                | {name: getattr(self, name) for name in parts}
            )
        )


def _yearly(scenario: Rule, forecast: Forecast, paths: Paths) -> pd.DataFrame:
    status, pressure = forecast.known.over(paths.biomass, "Bmsy"), forecast.known.over(paths.fishing, "Fmsy")
    columns: dict[str, Any] = {}
    for name, values in {
        "biomass": paths.biomass,
        "B_Bmsy": status,
        "catch": paths.catch,
        "F": paths.fishing,
        "F_Fmsy": pressure,
    }.items():
        levels = np.quantile(values, list(QUANTILES.values()), axis=1)
        columns |= {name + suffix: pd.Series(level) for suffix, level in zip(QUANTILES, levels, strict=True)}
    cases = {
        "p_above_Bmsy": status >= 1 - _EDGE,
        "p_below_limit": status < forecast.outlook.limit,
        "p_below_Fmsy": pressure <= 1 + _EDGE,
        "p_shortfall": paths.short,
    }
    table = pd.DataFrame(columns | {name: pd.Series(case.mean(axis=1)) for name, case in cases.items()})
    missed = (table["p_shortfall"] > TOLERATED) | (table["F_Fmsy"] > 1.001 * scenario.ceiling)
    missed |= (table["p_below_limit"].shift(-1) > TOLERATED) & (forecast.years >= forecast.advice_year)
    period = np.where(forecast.years < forecast.advice_year, "interim", "advice")
    return pd.concat(
        [
            pd.DataFrame({"scenario": scenario.name, "year": forecast.years, "period": period}),
            table.assign(target_met=~missed),
        ],
        axis=1,
    )


def _outcome(scenario: Rule, forecast: Forecast, yearly: pd.DataFrame) -> dict[str, Any]:
    advice = yearly[yearly["period"] == "advice"]
    first, last, missed = advice.iloc[0], advice.iloc[-1], advice[~advice["target_met"]]
    rebuilt, note = advice["year"][advice["p_above_Bmsy"] >= 0.5], ""
    if advice["p_shortfall"].max() > TOLERATED:
        year = advice["year"][advice["p_shortfall"] > TOLERATED].iloc[0]
        note = (
            f"The stock may be unable to supply this from {year}: the chance reaches "
            f"{chance(advice['p_shortfall'].max())}."
        )
    elif len(heavy := advice["year"][advice["F_Fmsy"] > 1.001 * scenario.ceiling]):
        note = f"The median F is above its target in {', '.join(map(str, heavy))}."
    risk = advice["p_below_limit"].iloc[1:].max()
    if risk > TOLERATED and not note:
        note = f"The chance of a biomass below the limit reaches {chance(risk)}."
    return {
        "scenario": scenario.name,
        "definition": scenario.definition(forecast.known),
        "catch": first["catch"],
        "F_Fmsy": first["F_Fmsy"],
        "final_B_Bmsy": last["B_Bmsy"],
        "final_p_above_Bmsy": last["p_above_Bmsy"],
        "risk": risk,
        "rebuilt_in": float(rebuilt.iloc[0]) if len(rebuilt) else math.nan,
        "p_shortfall": advice["p_shortfall"].max(),
        "target_met": not len(missed),
        "note": note,
    }


def _catch_levels(forecast: Forecast) -> tuple[float, ...]:
    """Round numbers from zero to past both the last catch and MSY."""
    top = 1.2 * max(forecast.last_catch, float(np.median(forecast.points["MSY"]))) or float(
        np.nanmax(forecast.stock.catch)
    )
    power = 10.0 ** math.floor(math.log10(top / 12))
    step = next(size * power for size in (1, 2, 2.5, 5, 10) if 12 * size * power >= top)
    return tuple(float(f"{step * count:.6g}") for count in range(math.ceil(top / step) + 1))


def _kobe(forecast: Forecast, catches: tuple[float, ...]) -> pd.DataFrame:
    """F is that of the year, and B that at its end, as in the fit's status."""
    parts, start = [], forecast.interim
    for catch in catches:
        paths = forecast.run(Constant("", True, catch))
        light = (forecast.known.over(paths.fishing, "Fmsy") <= 1 + _EDGE) & ~paths.short
        ample = forecast.known.over(paths.biomass[1:], "Bmsy") >= 1 - _EDGE
        cases = {
            "p_below_Fmsy": light,
            "p_above_Bmsy": ample,
            "p_both": light & ample,
            "p_shortfall": paths.short,
        }
        parts.append(
            pd.DataFrame(
                {"catch": catch, "year": forecast.years[start:-1]}
                | {k: v[start:].mean(axis=1) for k, v in cases.items()}
            )
        )
    return pd.concat(parts, ignore_index=True)


def _notes(fit: Fit, forecast: Forecast, yearly: pd.DataFrame) -> list[str]:
    outlook, unit, notes = forecast.outlook, forecast.stock.unit, []
    if outlook.deterministic:
        notes.append("This is the estimate alone, with no error of any kind, so every chance is 0 or 1.")
    elif not forecast.process_sd.any():
        notes.append(
            "The projection has no process error, so it understates the risks. Add some with --process-sd, "
            "or use --method state-space."
        )
    else:
        notes.append(
            f"{outlook.samples:,} draws carry the uncertainty of the parameters, and a process error of SD "
            f"{rounded(float(np.median(forecast.process_sd)), 2)} a year."
        )
    if (short := yearly["p_shortfall"][yearly["period"] == "interim"].max()) > TOLERATED:
        notes.append(
            f"There is a chance of {chance(short)} that the stock cannot supply even the interim catch. Set "
            "it with --interim-catch."
        )
    if forecast.level is not None:
        msy, bmsy = (float(np.median(forecast.points[name])) for name in ("MSY", "Bmsy"))
        notes.append(
            f"'{fit.settings['stress']}' is held at {rounded(forecast.level, 4)} once its data end. The "
            f"projected status is against the reference points at that level: MSY {amount(msy, unit)} and "
            f"Bmsy {amount(bmsy, unit)}."
        )
    if any(outlook.releases):
        released = ", ".join(map(rounded, outlook.releases)) + f" {unit}".rstrip()
        notes.append(
            f"Releases of {released} a year join the stock at the start of each year from "
            f"{forecast.advice_year}, and count as wild fish at once."
        )
    return notes


def _assumptions(fit: Fit, forecast: Forecast, rule: Rule) -> pd.DataFrame:
    """The draws of the members that share an assumption, and the rule applied to those alone."""
    members, rows = fit.members, []
    for doubt, label in dict.fromkeys(pair for member in members for pair in member["assumptions"].items()):
        own = [j for j, member in enumerate(members) if member["assumptions"][doubt] == label]
        draws = forecast.draws[forecast.draws["member"].isin(own)]
        if len(draws) and not forecast.outlook.deterministic:
            alone = Forecast(
                fit,
                forecast.stock,
                replace(forecast.outlook, horizon=1, releases=forecast.outlook.releases[:1]),
                forecast.seed,
                draws,
            )
            row = {"doubt": doubt, "assumption": label, "weight": sum(members[j]["weight"] for j in own)}
            medians = {name: float(draws[name].median()) for name in ("MSY", "B_Bmsy", "F_Fmsy")}
            rows.append(row | medians | {"catch": float(np.median(alone.run(rule).catch[alone.interim]))})
    doubts = list(members[0]["assumptions"]) if members else []
    return pd.DataFrame(sorted(rows, key=lambda row: doubts.index(str(row["doubt"]))))


def _with_advice(found: verdict.Verdict, fit: Fit, catch: float) -> verdict.Verdict:
    """The checklist judges the usual rule's catch. Another rule's may rise where that does not."""
    own = rise.judged(fit, catch)
    checks = (
        own if one.check == own.check and own.outcome == verdict.REJECT else one for one in found.checks
    )
    return verdict.Verdict(tuple(checks))


def projected(diagnostics: Diagnostics, outlook: Outlook, seed: int | None = None) -> Projection:
    fit, stock = diagnostics.fit, diagnostics.fit.data
    if not isinstance(stock, Stock):
        raise InputError(
            "An experiment has no years to project. `estimate stress` gives its yield at each stress."
        )
    require_estimate(fit)
    if not fit.has_dynamics:
        raise InputError(
            f"--method {fit.method} has no dynamics to project. Use --method state-space or nls."
        )
    seed = fit.settings["seed"] if seed is None else seed
    with np.errstate(all="ignore"):
        forecast = Forecast(fit, stock, outlook, seed)
        scenarios = [parse_rule(text) for text in outlook.scenarios]
        tables = [_yearly(one, forecast, forecast.run(one)) for one in scenarios]
        catches = outlook.catches or _catch_levels(forecast)
        kobe, alone = _kobe(forecast, catches), _assumptions(fit, forecast, scenarios[0])
    interim_catch = forecast.interim_catch if forecast.interim and not forecast.carries_fishing else None
    timeline = {
        "last_catch_year": stock.last_catch_year,
        "last_index_year": stock.last_index_year,
        "interim_years": forecast.years[: forecast.interim].tolist(),
        "interim_catch": interim_catch,
        "advice_year": forecast.advice_year,
        "final_year": int(forecast.years[-1]),
    }
    resolved = {
        "advice_year": forecast.advice_year,
        "interim_catch": interim_catch,
        "future_stress": forecast.level,
    }
    outcomes = pd.DataFrame(
        [_outcome(one, forecast, table) for one, table in zip(scenarios, tables, strict=True)]
    )
    settings = asdict(outlook) | resolved | {"catches": catches, "seed": seed}
    yearly = pd.concat(tables, ignore_index=True)
    return Projection(
        fit,
        _with_advice(diagnostics.verdict, fit, outcomes["catch"].iloc[0]),
        settings,
        timeline,
        outcomes,
        yearly,
        kobe,
        tuple(_notes(fit, forecast, tables[0])),
        alone,
    )


def project(data: Any, options: Mapping[str, Any]) -> Projection:
    outlook, rest = Outlook.of(options), {k: v for k, v in options.items() if k not in OUTLOOK_OPTIONS}
    seed = rest.pop("seed", None) if isinstance(data, Fit) or is_saved_fit(data) else None
    return projected(
        Diagnostics(with_interim(fit_of(data, rest, pooled=True), outlook.interim_catch)), outlook, seed
    )
