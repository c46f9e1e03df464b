"""Data sets like the real one, simulated from a fit whose model takes the catches as known.

Each has the real catches, a new history of process error, and new observation errors in the years in which
each real index has a value.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from estimate.common.arrays import FloatArray
from estimate.common.errors import NoEstimate
from estimate.common.mentions import option
from estimate.data.stock import Index, Stock
from estimate.models.interim import yearly_catches
from estimate.models.population import HarvestTarget, Population
from estimate.models.yearly.series import seen_at
from estimate.results.fit import Fit
from estimate.simulation.generator import SimulatedData, true_values
from estimate.simulation.surveys import index_parameter, index_timing

TRIES = 200  # histories drawn for each data set, of which the first that supplies the catches is kept


class History(NamedTuple):
    """One simulated history of the stock, from the first year of catch."""

    biomass: FloatArray  # at the start of each year, and at the end of the last
    fishing: FloatArray
    collapsed_share: float  # of the histories that were tried


@dataclass(frozen=True)
class StockFromFit:
    """A generator of data sets on the real catches, with a fit's parameters and its levels of error."""

    fit: Fit
    stock: Stock
    population: Population
    stress_levels: FloatArray  # in each year, from the first catch to the last year of the data
    reference_stress: float | None  # the level that the true reference points assume; None is the fit's

    def draw(self, rng: np.random.Generator) -> SimulatedData:
        """Simulate a history of the stock, and then its indices."""
        stock = self.stock
        history = self._history(rng)
        indices = [self._simulated_index(index, history.biomass, rng) for index in stock.indices]
        simulated = replace(stock, simulated=True).with_indices(indices)
        if stock.given_effort is not None:  # effort that agrees with the simulated index, as CPUE does
            effort = np.where(stock.catch == 0, 0.0, stock.catch / simulated.indices[0].values)
            simulated = replace(simulated, given_effort=effort)

        points = self.population.reference_points(self.reference_stress)
        fished_years = stock.fished.stop - stock.fished.start
        values = true_values(points, history.biomass[fished_years], history.fishing[fished_years - 1])
        return SimulatedData(simulated, values, history.collapsed_share)

    def _catches(self) -> FloatArray:
        """Return the real catches, followed by the one that the fit assumed for any years of late surveys."""
        real = self.stock.catch[self.stock.fished]
        assumed = self.fit.settings.get("interim_catch", real[-1])
        return np.append(real, yearly_catches(assumed, len(self.stress_levels) - len(real)))

    def _history(self, rng: np.random.Generator) -> History:
        """Draw many histories of process error, and keep the first in which the stock supplies the catches.

        B[0] = initial depletion × K × exp(e[0]), and B[t+1] = step(B[t], catch[t]) × exp(e[t+1]), where each
        e is normal with the fit's process variance. A fit with no process error has only one history.
        """
        process_sd = math.sqrt(np.nan_to_num(self.fit.value("process_variance")))
        tries = TRIES if process_sd else 1
        shocks = np.exp(process_sd * rng.standard_normal((len(self.stress_levels) + 1, tries)))
        initial_depletion = np.nan_to_num(self.fit.value("initial_depletion"), nan=1.0)
        catches = self._catches()
        paths = self.population.run(
            initial_depletion * self.population["K"] * shocks[0],
            self.stress_levels,
            lambda t, *_: HarvestTarget(catches[t]),
            lambda t, biomass_left: biomass_left * shocks[t + 1],
        )
        survives = ~paths.short.any(axis=0) & (paths.biomass[-1] > 0)
        if not np.any(survives):
            raise NoEstimate(
                "collapse",
                f"The simulated stock cannot supply these catches. Lower {option('true_stress_loss')}, or "
                f"choose another {option('true_model')}.",
            )
        kept = int(np.argmax(survives))
        return History(paths.biomass[:, kept], paths.fishing[:, kept], 1 - float(np.mean(survives)))

    def _observation_variance(self, index: Index) -> float | FloatArray:
        """Return the fitted variance of an index's error, plus the square of each year's stated error.

        If the fit has no observation variance, it is the mean square of the index's residuals.
        """
        fitted_variance = index_parameter(self.fit, "observation_variance", index)
        if math.isnan(fitted_variance):
            residuals = self.fit.residuals
            return np.mean(residuals["residual"][residuals["series"] == index.name] ** 2)
        if index.se is None:
            return fitted_variance
        return fitted_variance + np.nan_to_num(index.se) ** 2

    def _simulated_index(self, index: Index, biomass: FloatArray, rng: np.random.Generator) -> Index:
        """Simulate index = q × B × exp(error), in the years in which the real index has a value.

        The error is normal, or Student's t if the fit's is.
        """
        years = len(self.stock.years)
        degrees_of_freedom = self.fit.settings.get("df")
        if degrees_of_freedom:
            noise = rng.standard_t(degrees_of_freedom, years)
        else:
            noise = rng.standard_normal(years)
        errors = np.sqrt(self._observation_variance(index)) * noise

        log_biomass = np.log(biomass)
        log_seen = seen_at(log_biomass[:-1], log_biomass[1:], index_timing(self.fit, index))
        before_first_catch = np.full(self.stock.fished.start, np.nan)
        log_seen = np.append(before_first_catch, log_seen)
        values = index_parameter(self.fit, "q", index) * np.exp(log_seen + errors)
        return replace(index, values=np.where(index.values > 0, values, np.nan))
