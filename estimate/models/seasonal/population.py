"""A year of SPiCT's continuous-time model, for projections (Pedersen & Berg 2017).

The year is taken in equal Euler steps of

    d ln B/dt = productivity·P(B)/B − F·s(t) − σ²/2,

where s(t) is the seasonal pattern of fishing, with a mean of 1, and σ is the SD of process error. The caller
adds that error. The catch is the sum of F·s(t)·B over the steps.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from estimate.common.arrays import FloatArray, IntArray, Numeric
from estimate.models.population import PellaTomlinson
from estimate.models.production import MODES, growth_rate, under_stress
from estimate.models.yearly.step import LARGEST_F

STEPS = 16  # in a year
ROUNDS = 12  # of the search for the F that takes a catch, or for a catch that is its own stress
LEAST_BIOMASS = 1e-100  # which keeps the logarithm of a lost stock finite
MOST_SEASONS = 12
POINTS = ("MSY", "Bmsy", "Fmsy")


def season_basis(seasons: int, shares: FloatArray) -> FloatArray:
    """The cyclic B-spline of each season but the first, with a row for each share of the year.

    The splines are quadratic from four seasons, and linear with fewer.
    """
    offset = seasons * shares[:, None] - np.arange(1, seasons) + (0.5 if seasons >= 4 else 0.0)
    distance = np.abs((offset + seasons / 2) % seasons - seasons / 2)  # from each peak, in seasons
    if seasons < 4:
        return np.maximum(1 - distance, 0.0)
    return np.where(distance < 0.5, 0.75 - distance**2, 0.5 * np.maximum(1.5 - distance, 0.0) ** 2)


def noise_shares(fmsy: Numeric, n: Numeric, variance: Numeric) -> dict[str, Numeric]:
    """The share of each reference point that process noise leaves (Bordet & Rivest 2014)."""
    return {
        "MSY": 1 - variance * n / 2 / (1 - (1 - fmsy) ** 2),
        "Bmsy": 1 - variance * (1 + fmsy * (n - 2) / 2) / (fmsy * (2 - fmsy) ** 2),
        "Fmsy": 1 - variance * (n - 1) * (1 - fmsy) / (fmsy * (2 - fmsy) ** 2),
    }


class SeasonalPopulation(PellaTomlinson):
    """A population in continuous time. Its F is the mean over the seasons.

    Where productivity varies in time, the parameter `productivity` is its present value over its long-run
    mean.
    """

    more = (
        *("process_sd", "productivity", "drift_sd", "drift_reversion"),
        *(f"{name}_share" for name in POINTS),
        *(f"season[{j}]" for j in range(2, MOST_SEASONS + 1)),
    )

    def reference_points(self, level: Numeric = None) -> dict[str, Numeric]:
        """MSY, Bmsy and Fmsy, less what process error takes from each where the fit allows for that."""
        points = super().reference_points(level)
        return {name: value * self.parameters.get(f"{name}_share", 1.0) for name, value in points.items()}

    @property
    def productivity(self) -> Numeric:
        return self.parameters.get("productivity", 1.0)

    def pattern(self, shares: FloatArray) -> FloatArray:
        """F at these times of the year over its mean, with a column for each draw."""
        logs = [np.log(np.ravel(self[name])) for name in self.parameters if name.startswith("season[")]
        if not logs:
            return np.ones((len(shares), 1))
        relative = np.exp(season_basis(len(logs) + 1, shares) @ np.array(logs))
        return relative / relative.mean(axis=0)

    def onwards(self, years: int, rng: np.random.Generator | None) -> Self:
        """The population with the productivity of each coming year.

        Its logarithm follows an Ornstein–Uhlenbeck process with the SD σ and the rate of reversion ψ. A year
        keeps the share exp(−ψ) of it, and adds noise with the variance σ²·(1 − exp(−2ψ))/(2ψ).
        """
        if "drift_sd" not in self.parameters:
            return self
        kept = np.exp(-self["drift_reversion"])
        path = [np.log(self["productivity"])]
        sd = self["drift_sd"] * np.sqrt((1 - kept**2) / (2 * self["drift_reversion"]))
        for _ in range(years):
            path.append(kept * path[-1] + (sd * rng.standard_normal(np.shape(kept)) if rng else 0.0))
        at_midyear = np.exp(np.add(path[1:], path[:-1]) / 2)
        return replace(self, parameters={**self.parameters, "future": at_midyear})

    def at(self, year: int) -> Self:
        if "future" not in self.parameters:
            return self
        return replace(self, parameters={**self.parameters, "productivity": self["future"][year]})

    def _conditions(self, catch: Numeric, level: Numeric, productivity: Numeric) -> tuple[Numeric, ...]:
        """The growth coefficient and the capacity under the stress, and the rate of loss M + σ²/2."""
        stress = self.stress
        effect = self["g"] * (catch if stress.own_catch else stress.dose(level))
        rate, capacity, deaths = under_stress(MODES[stress.mode], self["r"], effect)
        lost = deaths + self.parameters.get("process_sd", 0.0) ** 2 / 2
        return rate * productivity, self["K"] * np.maximum(capacity, 1e-6), lost

    def growth(
        self, catch: Numeric, level: Numeric, productivity: Numeric
    ) -> Callable[[FloatArray], FloatArray]:
        """The yearly rate at which ln B moves with no fishing and no shock, as a function of B.

        `catch` is the year's, which counts only where the catch is the stress.
        """
        rate, capacity, lost = self._conditions(catch, level, productivity)
        return lambda biomass: growth_rate(biomass / capacity, rate, self["n"]) - lost

    def step(self, biomass: FloatArray, amount: Numeric, is_catch: bool, level: Numeric = None) -> FloatArray:
        pattern = self.pattern(np.arange(STEPS) / STEPS)
        start = np.maximum(biomass, LEAST_BIOMASS)

        def year(stressing_catch: Numeric) -> _Year:
            conditions = self._conditions(stressing_catch, level, self.productivity)
            begun, rate, capacity, lost, n = np.broadcast_arrays(start, *conditions, self["n"])
            return _Year(begun, rate, capacity, lost, n, pattern)

        if is_catch:
            after, catch, fishing = year(amount).taking(amount)
        else:
            fishing = amount + np.zeros_like(start)
            after, catch = year(fishing * start).at(fishing)
        for _ in range(ROUNDS if self.stress.own_catch else 0):
            after, catch = year(np.minimum(catch, amount) if is_catch else catch).at(fishing)
        return np.array([after, catch, fishing])


class _Year(NamedTuple):
    """One year of many stocks, with an entry or a column for each."""

    biomass: FloatArray  # at its start
    rate: FloatArray
    capacity: FloatArray
    lost: FloatArray
    n: FloatArray
    pattern: FloatArray  # with a row for each step, and one column if there are no seasons

    def of(self, stocks: IntArray) -> "_Year":
        """The year of some of the stocks."""
        pattern = self.pattern if self.pattern.shape[1] == 1 else self.pattern[:, stocks]
        return _Year(
            self.biomass[stocks],
            self.rate[stocks],
            self.capacity[stocks],
            self.lost[stocks],
            self.n[stocks],
            pattern,
        )

    def at(self, fishing: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The biomass at the end of the year at this F, and the year's catch."""
        log_fullness = np.log(self.biomass / self.capacity)
        lowest = np.log(LEAST_BIOMASS / self.capacity)
        # Over one step, P(B)/B·dt = gain·((B/K)^power − 1).
        power = self.n - 1 + 1e-30  # which is then never exactly zero
        gain = -self.rate / power / STEPS
        losses = (self.lost + fishing * self.pattern) / STEPS
        visited = np.empty((STEPS, len(fishing)))
        for step, loss in enumerate(losses):
            visited[step] = log_fullness
            change = gain * np.expm1(power * log_fullness) - loss
            log_fullness = np.maximum(log_fullness + change.clip(-1.0, 1.0), lowest)
        exposed = (np.exp(visited) * self.pattern).mean(axis=0)  # the mean of s(t)·B/K
        return self.capacity * np.exp(log_fullness), fishing * self.capacity * exposed

    def taking(self, wanted: Numeric) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The last biomass, the catch and F, at the F that takes a catch; or at the largest, if none does.

        The search is by the secant method, and each round steps only the stocks that have not yet settled.
        """
        wanted = wanted + np.zeros_like(self.biomass)
        fishing = np.minimum(wanted / self.biomass, LARGEST_F)
        after, catch = self.at(fishing)
        earlier_fishing, earlier_catch = np.zeros((2, len(fishing)))
        for _ in range(ROUNDS):
            is_off = np.abs(catch - wanted) > 1e-8 * wanted
            stocks = np.flatnonzero(is_off & (fishing < LARGEST_F) & (fishing != earlier_fishing))
            if not len(stocks):
                break
            tried, taken = fishing[stocks], catch[stocks]
            slope = (taken - earlier_catch[stocks]) / (tried - earlier_fishing[stocks])
            change = (wanted[stocks] - taken) / np.maximum(slope, 1e-300)
            earlier_fishing[stocks], earlier_catch[stocks] = tried, taken
            fishing[stocks] = np.clip(tried + change, tried / 2, LARGEST_F)
            after[stocks], catch[stocks] = self.of(stocks).at(fishing[stocks])
        return after, catch, fishing
