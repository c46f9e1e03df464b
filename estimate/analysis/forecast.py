"""A fit's draws carried through the interim years, and on under one scenario."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from estimate.analysis.operating import Population
from estimate.analysis.scenarios import LIMIT, USUAL, Scenario, parse
from estimate.arrays import FloatArray, Numeric, number_list
from estimate.data.reading import names
from estimate.data.stock import Stock
from estimate.errors import InputError, flag, number, whole
from estimate.estimators.history import levels_of
from estimate.estimators.result import Fit

SAMPLES = 2000


def _amounts(option: str, value: Any) -> tuple[float, ...]:
    return tuple(number_list(f"Each number in {flag(option)}", value, 0, 1e30))


@dataclass(frozen=True)
class Outlook:
    """The options of a projection. None leaves one to the fit and the data."""

    scenarios: tuple[str, ...] = USUAL
    horizon: int = 10
    advice_year: int | None = None
    interim_catch: float | None = None
    limit: float = LIMIT
    future_stress: float | None = None
    releases: tuple[float, ...] = field(default=())
    catches: tuple[float, ...] = ()
    process_sd: float | None = None
    samples: int = SAMPLES
    deterministic: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.deterministic, bool):
            raise InputError(f"deterministic is true or false, not '{self.deterministic}'.")
        if self.deterministic and (self.process_sd or self.samples != SAMPLES):
            raise InputError(
                "--deterministic has no error of any kind, so --process-sd and --samples do not apply."
            )
        checks = {
            "scenarios": lambda value: (
                tuple(dict.fromkeys(parse(text).name for text in names(value))) or USUAL
            ),
            "horizon": lambda value: whole("--horizon", value, 1, 500),
            "advice_year": lambda value: whole("--advice-year", value),
            "interim_catch": lambda value: number("--interim-catch", value, 0),
            "limit": lambda value: number("--limit", value, 0, 1),
            "future_stress": lambda value: number("--future-stress", value),
            "releases": lambda value: _amounts("releases", value),
            "catches": lambda value: tuple(sorted(set(_amounts("catches", value)))),
            "process_sd": lambda value: number("--process-sd", value, 0, 2),
            "samples": lambda value: whole("--samples", value, 100, 100_000),
        }
        for name, check in checks.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, check(getattr(self, name)))
        if len(self.releases) not in (0, 1, self.horizon):
            raise InputError(
                f"--releases takes one amount for all years, or one for each of the {self.horizon} years of "
                "--horizon."
            )
        if self.samples * self.horizon > 5e6:
            raise InputError("--samples times --horizon is limited to 5 million. Lower one of them.")


OUTLOOK_OPTIONS = tuple(part.name for part in fields(Outlook))


@dataclass(frozen=True)
class Paths:
    """A row per year and a column per draw. Biomass has a further row, for the end of the last year."""

    biomass: FloatArray
    catch: FloatArray
    fishing: FloatArray
    short: Any  # where the stock could not supply what was asked


class Forecast:
    """Every scenario meets the same draws and the same shocks, so their differences are not noise."""

    def __init__(self, fit: Fit, stock: Stock, outlook: Outlook, seed: int) -> None:
        self.stock, self.outlook = stock, outlook
        self.draws = draws = fit.draws(0 if outlook.deterministic else outlook.samples, seed)
        self.population = Population.drawn(fit, draws)
        self.first_year, self.last_catch = stock.last_catch_year + 1, float(stock.catch[stock.fished][-1])
        usual = max(self.first_year, stock.last_index_year) + 1
        self.advice_year = usual if outlook.advice_year is None else outlook.advice_year
        if not self.first_year <= self.advice_year <= usual + 20:
            raise InputError(
                f"--advice-year must be from {self.first_year}, the year after the last catch, to "
                f"{usual + 20}."
            )
        self.interim = self.advice_year - self.first_year
        if outlook.interim_catch is not None and not self.interim:
            raise InputError(
                f"With advice for {self.advice_year} there is no interim year. Leave out --interim-catch."
            )
        self.fitted_catch = fit.settings.get("interim_catch", self.last_catch)  # in the years of late surveys
        self.interim_catch = self.fitted_catch if outlook.interim_catch is None else outlook.interim_catch
        self.years = self.first_year + np.arange(self.interim + outlook.horizon + 1)
        self.level, self.levels = self._stress(fit)
        self.points = self.population.reference_points(self.level)
        self.releases = np.append(
            np.zeros(self.interim), np.resize(outlook.releases or [0.0], outlook.horizon)
        )
        self.process_sd = (
            draws["process_sd"].to_numpy() if outlook.process_sd is None else np.array(outlook.process_sd)
        )
        self.process_sd = self.process_sd * (not outlook.deterministic)
        noise = np.random.default_rng([seed, 1]).standard_normal((len(self.years) - 1, len(draws)))
        self.shocks = np.exp(self.process_sd * noise)
        self._keep_surveyed_shocks()

    def _stress(self, fit: Fit) -> tuple[float | None, list[Any]]:
        """The future level, and each year's: as measured where the data reach, and the future one after."""
        stress, count, future = fit.stress, len(self.years) - 1, self.outlook.future_stress
        if not stress.measured:
            if future is not None:
                raise InputError(
                    "--future-stress needs a fit with a measured stress. Fit with --stress COLUMN, or "
                    "leave it out."
                )
            return None, [None] * count
        future = stress.level if future is None else future
        known = levels_of(
            self.stock, fit.settings["stress"], fit.settings["stress_lag"], self.first_year, count
        )
        return future, np.where(np.isnan(known), future, known).tolist()

    def _keep_surveyed_shocks(self) -> None:
        """A survey after the last catch has already told the fit how those years went."""
        before = self.draws["biomass"].to_numpy()
        for t, year in enumerate(self.years[1:]):
            if (name := f"biomass[{year}]") not in self.draws:
                break
            expected = self.population.step(before, self.fitted_catch, True, self.levels[t])[0]
            before = self.draws[name].to_numpy()
            self.shocks[t] = np.clip(before / np.maximum(expected, 1e-300), 0.05, 20)

    def over(self, values: FloatArray, name: str) -> FloatArray:
        """B/Bmsy or F/Fmsy. Where stress leaves no MSY, no biomass is enough and any fishing is too much."""
        lost = 0.0 if name == "Bmsy" else np.where(values > 0, 1e9, 0.0)
        return np.where(self.points[name] > 0, values / np.maximum(self.points[name], 1e-300), lost)

    def _by_rule(
        self, rule: Scenario, biomass: FloatArray, t: int, buffer: float
    ) -> tuple[Numeric, bool, float]:
        """The advice year gets one catch.

        Later, each draw follows the rule with the same cut for uncertainty.
        """
        each, first = self.over(biomass, "Bmsy"), t == self.interim
        status = np.median(each) if first else each
        rate = self.points["Fmsy"] * np.where(
            status < rule.limit, 0.0, np.minimum(status / rule.trigger, 1.0)
        )
        if not first:
            return buffer * rate, False, buffer
        catches = self.population.step(biomass, rate, False, self.levels[t])[1]
        advice, middle = np.quantile(catches, [rule.fractile, 0.5])
        return advice, True, advice / middle if middle > 0 else 1.0

    def run(self, scenario: Scenario) -> Paths:
        biomass, catch, fishing, short = np.zeros((4, len(self.years), len(self.draws)))
        biomass[0], buffer = self.draws["biomass"], 1.0
        amount: Numeric
        for t, level in enumerate(self.levels):
            present = biomass[t] + self.releases[t]
            amount, is_catch = scenario.value, scenario.kind == "catch"
            if t < self.interim:
                amount, is_catch = self.interim_catch, True
            elif scenario.kind == "hockey":
                amount, is_catch, buffer = self._by_rule(scenario, present, t, buffer)
            elif scenario.kind == "fmsy":
                amount = scenario.value * self.points["Fmsy"]
            elif amount is None:
                amount = self.last_catch if is_catch else self.draws["F"].to_numpy()
            after, catch[t], fishing[t] = self.population.step(present, amount, is_catch, level)
            short[t] = (catch[t] if is_catch else fishing[t]) < amount * (1 - 1e-6)
            biomass[t + 1] = after * self.shocks[t]
        return Paths(biomass, catch[:-1], fishing[:-1], short[:-1] > 0)
