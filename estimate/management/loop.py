"""One replicate of a closed loop: a true stock, its surveys, and a manager who sees only those."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from estimate.data.stock import Stock
from estimate.management.manager import Manager, Procedure
from estimate.management.rule import Knowledge
from estimate.models.population import Population
from estimate.simulation.ages import LifeHistory
from estimate.simulation.sampling import Logbook, Survey
from estimate.simulation.truths import Surplus, Truth, true_stock


@dataclass(frozen=True)
class Loop:
    """What all replicates share."""

    stock: Stock
    surveys: Mapping[str, Survey]
    years: int  # of advice
    lag: int  # years between the last catch that is known and the advice
    interim_catch: float
    implementation_sd: float
    catch_cv: float
    perfect: bool
    life: LifeHistory | None
    seed: int

    def run(
        self,
        procedure: Procedure,
        truth: Truth,
        number: int,
        population: Population,
        draw: Mapping[str, float],
    ) -> dict[str, Any]:
        """The status at the start and at the end of each year of advice, and the true catch over the true
        MSY.

        The random numbers depend on the seed and the replicate's number alone.
        """
        rng, lag, count = np.random.default_rng([self.seed, number]), self.lag, self.lag + self.years
        noise = rng.standard_normal((count, 3 + len(self.surveys)))
        true = true_stock(truth, population.onwards(count, rng), draw, noise[:, 0], number, self.life)
        missed = np.exp(self.implementation_sd * noise[:, 1] - self.implementation_sd**2 / 2)
        hidden = 1 + truth.size * (truth.kind == "underreported")
        book = Logbook(self.stock, self.surveys, truth, noise[:, 3:], population.stress.level)
        manager, lead = (
            Manager(procedure, self.stock),
            min(max(self.stock.last_index_year - self.stock.last_catch_year, 0), lag),
        )
        quotas, status, catches, first = [self.interim_catch] * lag, [], [], true.biomass
        standing = self.interim_catch
        for t in range(count):
            if t >= lag:
                status.append(true.status(t))
                if (t - lag) % procedure.interval == 0:
                    known = book.known(t - lag, t - lag + lead)
                    if self.perfect and isinstance(true, Surplus):
                        points = {name: values[t : t + 1] for name, values in true.points.items()}
                        state = np.array([true.biomass]), np.array([draw["F"]]), true.levels[t]
                        standing = manager.decide(
                            Knowledge(known, true.population.at(t), points, *state), standing
                        )
                    else:
                        standing = manager.advise(known, quotas[t - lag :], standing)
                quotas.append(standing)
            start = true.biomass
            taken = true.fish(t, quotas[t] * hidden * (missed[t] if t >= lag else 1.0))
            levels = (math.log(max(biomass / first, 1e-12)) for biomass in (start, true.biomass))
            book.enter(t, taken / hidden * math.exp(self.catch_cv * noise[t, 2]), *levels)
            catches.append(taken / true.msy(t))
        return {
            "status": [*status, true.status(count)],
            "catch": catches[lag:],
            "fits": manager.fits,
            "failed": manager.failed,
        }
