"""The advice year's catch in the continuous-time model, as SPiCT works it out: by the delta method.

The estimate is carried forward with no error. So is a copy of it for each independent source of error, nudged
a very short way along that source. The differences between their logarithms, over the size of the nudge, are
the derivatives of the delta method.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtri

from estimate.common.arrays import FloatArray
from estimate.common.caution import Caution
from estimate.common.mentions import option
from estimate.common.words import percent
from estimate.models.forecast import Assumptions, ModelForecast
from estimate.models.interim import yearly_catches
from estimate.models.model import Approximation, Point
from estimate.models.seasonal.population import ROUNDS, SeasonalPopulation
from estimate.models.seasonal.solution import SeasonalSolution
from estimate.numerics.spread import root

if TYPE_CHECKING:
    from estimate.models.seasonal.model import SeasonalModel

NUDGE = 1e-6  # of an SD: the step that stands in for a derivative
LARGE_REVISION = 0.1  # of the biomass, by an interim catch that is taken as an observation


@dataclass(frozen=True)
class State:
    """The stock at the start of a year. Each array has an entry for the estimate, and one for each nudge."""

    year: int  # counted from the first after the data's last catch
    population: SeasonalPopulation
    biomass: FloatArray
    fishing: FloatArray  # without the seasonal swing
    productivity: FloatArray  # over its mean

    def with_more_entries(self, count: int) -> State:
        """The state with further entries, which equal the estimate until some later error moves them."""

        def longer(values: FloatArray) -> FloatArray:
            return np.append(values, np.full(count, values[0]))

        parameters = {name: longer(values) for name, values in self.population.parameters.items()}
        return State(
            self.year,
            replace(self.population, parameters=parameters),
            longer(self.biomass),
            longer(self.fishing),
            longer(self.productivity),
        )


def _state_at(solution: SeasonalSolution, year: int, node: int) -> State:
    """The fitted state at a node, nudged along each axis of the parameters and then of that node's states."""
    varies = solution.model.settings.drift
    positions = solution.model.grid.at[node] + np.arange(3 if varies else 2)
    covariance = solution.covariance(
        np.maximum.outer(positions, positions), np.minimum.outer(positions, positions)
    )

    def nudged(values: FloatArray) -> FloatArray:
        """The values with every step made a `NUDGE` long, and with entries for the states' own axes."""
        along_parameters = values[0] + (values[1:] - values[0]) * NUDGE / solution.spread.steps
        return np.concatenate([values[:1], along_parameters, np.full(len(positions), values[0])])

    logs = np.array([nudged(solution.states[:, position]) for position in positions])
    logs[:, -len(positions) :] += NUDGE * root(covariance).T
    parameters = {**solution.population.parameters, **solution.noises}
    population = replace(
        solution.population, parameters={name: nudged(values) for name, values in parameters.items()}
    )
    return State(
        year,
        population,
        biomass=np.exp(logs[0]) * population["K"],
        fishing=np.exp(logs[1]) * nudged(solution.mean_season),
        productivity=np.exp(logs[2]) if varies else np.ones(logs.shape[1]),
    )


@dataclass(frozen=True, eq=False)
class SeasonalForecast(ModelForecast):
    """Through the interim years F is carried on, unless an interim catch is given."""

    model: SeasonalModel
    mode: Approximation
    assumptions: Assumptions

    @property
    def biomass(self) -> float:
        return float(self._start.biomass[0])

    @property
    def fishing(self) -> float:
        return float(self._start.fishing[0])

    def reference_point(self, name: str) -> float:
        return float(self._start.population.reference_points(self.assumptions.levels[-1])[name][0])

    def fractiles(self, fishing: float, shares: Sequence[float]) -> FloatArray:
        """The F that has been reached is scaled to the one asked for, and the catch is then lognormal."""
        scaled = replace(self._start, fishing=self._start.fishing * fishing / self.fishing)
        _, catches = self._through_year(scaled)
        if self.assumptions.deterministic or catches[0] == 0:
            return np.full(len(shares), catches[0])
        sd = np.linalg.norm(np.log(catches[1:] / catches[0])) / NUDGE
        return catches[0] * np.exp(sd * ndtri(shares))

    @property
    def cautions(self) -> list[Caution]:
        if self.assumptions.interim_catch is None:
            return []
        revision = self._start.biomass[0] / self._after_exact_catches.biomass[0] - 1
        if abs(revision) <= LARGE_REVISION:
            return []
        size = "far" if revision > 9 else percent(abs(revision))
        message = (
            "As in SPiCT, the interim catch counts as an observation of the stock. It is far from what the "
            f"fit expects, so the advice rests on a biomass {size} {'above' if revision > 0 else 'below'} "
            "that which taking this catch would leave. If the catch changes by a decision, and not with the "
            "stock, go by the projection's risks."
        )
        return [Caution("surprising-interim-catch", message)]

    @property
    def notes(self) -> list[str]:
        """How the advice differs from what SPiCT would give."""
        stock = self.model.stock
        interim_years = self.assumptions.interim_years
        year = stock.last_catch_year + 1 + interim_years
        notes = []
        is_default = interim_years == 1 and "advice_year" not in stock.suggested
        if is_default and stock.last_index_year <= stock.last_catch_year:
            notes.append(
                f"This advice is for {year}. SPiCT's default is one year earlier: for that, use "
                f"{option('advice_year', year - 1)}."
            )
        if self.model.timeline.seasons > 1:
            notes.append(
                "F is the year's mean. SPiCT 1.3.9 sets the F of the year's first step to a rule's target "
                "instead, so with seasons its catch at Fmsy differs from this one."
            )
        return notes

    def _node(self, year: int) -> int:
        """The node at the start of a year, counted from the first after the data's last catch."""
        return self.model.timeline.last_catch_node + year * self.model.timeline.steps

    def _as_fitted(self, latest_year: int) -> State:
        """The state where the data end, or at the start of `latest_year` if they go on past that."""
        year = min(self.model.timeline.years - self.model.timeline.fished, latest_year)
        return _state_at(SeasonalSolution(self.model, self.mode), year, self._node(year))

    def _after_observed_catches(self, catches: FloatArray) -> State | None:
        """The state after the interim years, with these catches as further observations.

        The parameters stay at their estimates. The result is None if the states then have no mode.
        """
        levels = [
            catch if level is None else level
            for catch, level in zip(catches, self.assumptions.levels, strict=False)
        ]
        longer = self.model.with_later_catches(catches, np.array(levels))
        fitted = self.mode.point
        nearest = np.minimum(np.arange(longer.timeline.nodes), self.model.timeline.nodes - 1)
        states = np.zeros(len(longer.grid.shape.row))
        for state in range(3 if longer.settings.drift else 2):
            states[longer.grid.at + state] = fitted.states[self.model.grid.at[nearest] + state]
        point = Point(fitted.coordinates, states, fitted.inverse_hessian)
        if not math.isfinite(longer.objective(point.coordinates, point.states)):
            return None
        axes, log_volume = longer.covariance_axes(point)
        # Away from its own mode the density may curve the wrong way, and then gives no covariance.
        axes = axes[longer.free] if math.isfinite(log_volume) else self.mode.axes
        solution = SeasonalSolution(longer, replace(self.mode, point=point, axes=axes))
        return _state_at(solution, len(levels), self._node(len(levels)))

    @property
    def _interim_catches(self) -> FloatArray | None:
        """The catch of each interim year, or None if F is carried on."""
        catch = self.assumptions.interim_catch
        return None if catch is None else yearly_catches(catch, self.assumptions.interim_years)

    @cached_property
    def _start(self) -> State:
        """The state at the start of the advice year."""
        catches = self._interim_catches
        if catches is None:
            return self._carried_on(self._as_fitted(self.assumptions.interim_years))
        if catches.all() and (observed := self._after_observed_catches(catches)):  # a lognormal has no zero
            return self._carried_on(observed)
        return self._after_exact_catches

    @cached_property
    def _after_exact_catches(self) -> State:
        """The state at the start of the advice year, if the interim catch is taken and tells nothing."""
        return self._carried_on(self._as_fitted(0), self._interim_catches)

    def _carried_on(self, state: State, catches: FloatArray | None = None) -> State:
        """The state at the start of the advice year, after these interim catches or an unchanged F."""
        while state.year < self.assumptions.interim_years:
            state, _ = self._through_year(state, None if catches is None else catches[state.year])
        return replace(state, biomass=state.biomass + self.assumptions.release)

    def _through_year(self, state: State, catch: float | None = None) -> tuple[State, FloatArray]:
        """The state a year later, and the year's catch.

        Each step has three random errors: in ln B, in ln G and in productivity. Each is a further nudge.
        """
        steps = self.model.timeline.steps
        level = self.assumptions.levels[state.year]
        state = state.with_more_entries(3 * steps)
        population = state.population
        nudges = np.zeros((3 * steps, len(state.biomass)))
        nudges[:, -3 * steps :] = NUDGE / math.sqrt(steps) * np.eye(3 * steps)
        of_biomass, of_fishing, of_productivity = nudges.reshape(3, steps, -1)
        process_sd = (
            population["process_sd"] if self.assumptions.process_sd is None else self.assumptions.process_sd
        )
        productivity_sd = population.parameters.get("drift_sd", 0.0)
        productivity_kept = 1 - population.parameters.get("drift_reversion", 0.0) / steps
        imposed = None if catch is None else population.step(state.biomass, catch, True, level)[2]
        taken = state.fishing * state.biomass if catch is None else np.full(len(state.biomass), catch)
        # Where the catch is the stress, the year is repeated until the two agree.
        for _ in range(ROUNDS if population.stress.own_catch else 1):
            stressing_catch = taken
            taken = np.zeros_like(taken)
            biomass = state.biomass
            fishing = state.fishing
            productivity = state.productivity
            for step, season in enumerate(population.pattern(np.arange(steps) / steps)):
                removed = season * (fishing if imposed is None else imposed) / steps
                grown = population.growth(stressing_catch, level, productivity)(biomass) / steps
                taken = taken + removed * biomass
                biomass = biomass * np.exp(grown - removed + process_sd * of_biomass[step])
                fishing = fishing * np.exp(population["fishing_sd"] * of_fishing[step])
                productivity = productivity**productivity_kept * np.exp(
                    productivity_sd * of_productivity[step]
                )
        return State(state.year + 1, population, biomass, fishing, productivity), taken
