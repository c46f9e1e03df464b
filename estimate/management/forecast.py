"""Stepping a fit's draws through the interim years, and on under a harvest control rule.

In each year t, for each draw,

    B[t+1] = step(B[t] + releases[t], harvest target[t]) × shock[t]

where `step` is one year of the fitted population dynamics, and the shock is the exponential of the process
error. Year 0 is the year after the last catch. The *interim* is the years before the advice year.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from estimate.common.arrays import TINY, FloatArray
from estimate.common.errors import InputError
from estimate.common.mentions import option
from estimate.common.streams import FISHING_AND_PRODUCTIVITY_STREAM, PROCESS_ERROR_STREAM
from estimate.data.stock import Stock
from estimate.management.knowledge import Knowledge, last_catch_of
from estimate.management.outlook import Outlook, advice_year_of
from estimate.management.point_forecast import PointForecast
from estimate.management.random_future import process_errors, process_sd_of, random_fishing
from estimate.management.rule import HarvestControlRule, YearlyTargets
from estimate.models.interim import InterimCatch, yearly_catches
from estimate.models.population import HarvestTarget, Paths
from estimate.models.stress_history import levels_of
from estimate.results.final_draws import FinalDraws
from estimate.results.fit import Fit

# The range of a shock that is worked back from a fitted biomass. A draw whose stock could barely supply the
# catch would otherwise get a shock without bound.
SHOCK_RANGE = (0.05, 20)


class FutureStress(NamedTuple):
    """The levels of a measured stress in a projection. They are None if the fit has no such stress."""

    level: float | None  # once the data on the stress have ended; the reference points assume it
    yearly: list[Any]


def _future_stress(fit: Fit, stock: Stock, outlook: Outlook, years: int) -> FutureStress:
    """Set each year's stress: as measured where the data reach, and at the future level after that."""
    if not fit.stress.measured:
        if outlook.future_stress is not None:
            raise InputError(
                f"{option('future_stress')} needs a fit with a measured stress. Fit with "
                f"{option('stress')}, or leave it out."
            )
        return FutureStress(None, [None] * years)
    level = fit.stress.level if outlook.future_stress is None else outlook.future_stress
    first_year = stock.last_catch_year + 1
    measured = levels_of(stock, fit.settings["stress"], fit.settings["stress_lag"], first_year, years)
    return FutureStress(level, np.where(np.isnan(measured), level, measured).tolist())


def _yearly_releases(outlook: Outlook, interim_years: int) -> FloatArray:
    """Return the hatchery biomass that is released in each year. Releases begin in the advice year."""
    from_advice_year = np.resize(outlook.releases or [0.0], outlook.horizon)
    return np.append(np.zeros(interim_years), from_advice_year)


class Forecast:
    """The draws of a fit, with their random future, ready to be fished under any rule.

    Every rule meets the same draws and the same shocks, so the differences between rules are not noise.
    """

    def __init__(
        self, fit: Fit, stock: Stock, outlook: Outlook, seed: int, draws: pd.DataFrame | None = None
    ) -> None:
        """Lay out the years and draw their future. `draws` take the place of fresh draws from the fit."""
        if draws is None:
            draws = fit.draws(0 if outlook.deterministic else outlook.samples, seed)
        self.fit = fit
        self.stock = stock
        self.outlook = outlook
        self.seed = seed
        self.draws = FinalDraws.of(draws)

        first_year = stock.last_catch_year + 1
        self.advice_year = advice_year_of(stock, outlook)
        self.interim_years = self.advice_year - first_year
        fished_years = self.interim_years + outlook.horizon
        self.years = first_year + np.arange(fished_years + 1)  # the last has a biomass and no catch
        self.stress = _future_stress(fit, stock, outlook, fished_years)
        self.releases = _yearly_releases(outlook, self.interim_years)

        population = fit.population(draws)
        # What is known at the end of the last year of catch.
        self.known = Knowledge(
            stock=stock,
            population=population,
            points=population.reference_points(self.stress.level),
            biomass=self.draws.biomass,
            last_fishing=self.draws.fishing,
            observed_biomass=self.draws.biomass,
        )

        rng = None
        if not outlook.deterministic:
            rng = np.random.default_rng([seed, FISHING_AND_PRODUCTIVITY_STREAM])
        self.population = population.onwards(fished_years, rng)
        # The mean F of the interim years and the advice year; None unless F is a random walk.
        self.random_fishing = random_fishing(self.draws, self.years[: self.interim_years + 1], rng)
        self.process_sd = process_sd_of(self.draws, outlook)
        self.shocks = self._draw_shocks(fished_years)

    @cached_property
    def _catch_assumed_by_fit(self) -> InterimCatch:
        """The catch that the fit assumed for the years in which surveys outlast the catches."""
        return self.fit.settings.get("interim_catch", last_catch_of(self.stock))

    @property
    def interim_catch(self) -> InterimCatch:
        """The catch of the interim: the user's, or else the one that the fit assumed."""
        if self.outlook.interim_catch is None:
            return self._catch_assumed_by_fit
        return self.outlook.interim_catch

    @property
    def carries_fishing(self) -> bool:
        """Whether F, and not the catch, is carried through the interim."""
        return self.random_fishing is not None and self.outlook.interim_catch is None

    @cached_property
    def point_forecast(self) -> PointForecast | None:
        """The forecast from the point estimate, on which rules act where F is a random walk."""
        if self.random_fishing is None or self.fit.members:  # pooled fits have no one estimate
            return None
        return PointForecast(
            self.fit,
            self.stress.yearly[: self.interim_years + 1],
            self.outlook.interim_catch,
            self.releases[self.interim_years],
            self.outlook.process_sd,
            self.outlook.deterministic,
        )

    def _draw_shocks(self, years: int) -> FloatArray:
        """Draw the factor on each draw's biomass at the end of each year.

        A survey after the last catch has already told the fit how its year went. The shock of such a year is
        not random: it is the fitted biomass over the one that the dynamics alone would give.
        """
        rng = np.random.default_rng([self.seed, PROCESS_ERROR_STREAM])
        shocks = np.exp(process_errors(self.draws, self.process_sd, years, rng))
        biomass = self.draws.biomass
        for t, year in enumerate(self.years[:-1]):
            if year + 1 not in self.draws.later_biomass:
                break
            if self.random_fishing is None:
                fitted = HarvestTarget(yearly_catches(self._catch_assumed_by_fit, t + 1)[t])
            else:
                fitted = HarvestTarget(self.draws.later_fishing[year], is_catch=False)
            population = self.population.at(t)
            expected, _, _ = population.step(biomass, fitted.amount, fitted.is_catch, self.stress.yearly[t])
            biomass = self.draws.later_biomass[year + 1]
            shocks[t] = np.clip(biomass / np.maximum(expected, TINY), *SHOCK_RANGE)
        return shocks

    def _with_shock(self, t: int, biomass: FloatArray) -> FloatArray:
        """Apply the process error of year t to the biomass that the year leaves."""
        return biomass * self.shocks[t]

    def _interim_target(self, t: int, *_: FloatArray) -> HarvestTarget:
        """Return the catch or the F of interim year t. Neither depends on the state of the stock."""
        if self.random_fishing is not None and self.carries_fishing:
            return HarvestTarget(self.random_fishing[t], is_catch=False)
        return HarvestTarget(yearly_catches(self.interim_catch, t + 1)[t])

    @cached_property
    def known_in_advice_year(self) -> Knowledge:
        """What is known at the start of the advice year, once the interim has been fished."""
        t = self.interim_years
        interim = self.population.run(
            self.known.biomass, self.stress.yearly[:t], self._interim_target, self._with_shock
        )
        known = replace(
            self.known,
            population=self.population.at(t),
            biomass=interim.biomass[-1] + self.releases[t],
            level=self.stress.yearly[t],
        )
        if self.random_fishing is None:
            return known
        fishing = self.random_fishing[t]
        return replace(known, estimate=self.point_forecast, implementation_error=fishing / np.median(fishing))

    def through_advice_year(self, catch: float) -> Paths:
        """Fish every draw through the interim, and take this catch from it in the advice year."""

        def harvest_target(t: int, *_: FloatArray) -> HarvestTarget:
            return self._interim_target(t) if t < self.interim_years else HarvestTarget(catch)

        levels = self.stress.yearly[: self.interim_years + 1]
        return self.population.run(
            self.known.biomass, levels, harvest_target, self._with_shock, self.releases
        )

    def run(self, rule: HarvestControlRule, first: Knowledge | None = None) -> Paths:
        """Fish every draw through the interim, and then under the rule until the horizon.

        `first` is what the rule knows in the advice year, where that is more than the fit says: a management
        procedure adds the last advice, for example.
        """
        known_first = first or self.known_in_advice_year
        first_target = rule.harvest_target(known_first)
        later_targets: YearlyTargets = rule.later_targets(known_first)

        def harvest_target(t: int, biomass: FloatArray, _last_catch: FloatArray) -> HarvestTarget:
            if t < self.interim_years:
                return self._interim_target(t)
            if t == self.interim_years:
                return first_target
            return later_targets(replace(self.known, biomass=biomass, level=self.stress.yearly[t]))

        return self.population.run(
            self.known.biomass, self.stress.yearly, harvest_target, self._with_shock, self.releases
        )
