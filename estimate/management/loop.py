"""The closed-loop simulation at the heart of a management strategy evaluation (MSE).

Each year an operating model is fished, an observation model takes data from it, and a management procedure
turns those data into the next catch limit. The procedure never sees the operating model itself.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from estimate.common.arrays import FloatArray
from estimate.data.stock import Stock
from estimate.models.interim import InterimCatch, yearly_catches
from estimate.simulation.operating_models import FishedYear

# A management procedure, as the loop calls it. It is given the data so far, the catch limits of the years
# between those data and the advice, and the catch limit that stands. It returns the next catch limit.
Advise = Callable[[Stock, Sequence[float], float], float]


class OperatingModel(Protocol):
    """A simulated stock. Year 0 is the loop's `start_year`, and the years are fished in order."""

    def status(self, t: int) -> float:
        """Return the biomass over its reference point, as year t begins."""

    def fish(self, t: int, catch: float) -> FishedYear:
        """Take as much of this catch as the stock can supply, and move on to the next year."""


class ObservationModel(Protocol):
    """All that a management procedure may learn of the operating model."""

    def observe(self, t: int, fished: FishedYear) -> None:
        """Record the catch and the indices of year t."""

    def data_up_to(self, last_catch_year: int, last_survey_year: int) -> Stock:
        """Return the real data and the simulated ones, up to these calendar years."""


class Outcome(NamedTuple):
    """What happened to the operating model in one replicate."""

    status: list[float]  # as each year of advice begins, and after the last
    catch: list[float]  # taken in each year of advice, whether reported or not


@dataclass(frozen=True)
class ClosedLoop:
    """The calendar of a closed-loop simulation, which all its replicates share."""

    stock: Stock = field(repr=False)  # the real data
    start_year: int  # the first year of the operating model
    first_year: int  # the first year of advice, which must follow every real observation
    years: int  # of advice
    lag: int  # years between the last known catch and each advice after the first
    interim_catch: InterimCatch  # of the years between the last real catch and the first advice

    @property
    def interim_years(self) -> int:
        """The number of years for which the operating model is fished before the first advice."""
        return self.first_year - self.start_year

    @property
    def simulated_years(self) -> int:
        """The number of years for which the operating model is fished in all."""
        return self.interim_years + self.years

    def advice_years(self, interval: int) -> range:
        """Return the calendar years that get a new advice, if each advice stands for `interval` years."""
        return range(self.first_year, self.first_year + self.years, interval)

    def run(
        self,
        model: OperatingModel,
        observations: ObservationModel,
        advise: Advise,
        interval: int,
        implementation_error: FloatArray,
    ) -> Outcome:
        """Simulate one replicate, in which each advice stands for `interval` years.

        In year t the fishery sets out to take its catch limit × implementation_error[t].
        """
        interim_years = range(self.stock.last_catch_year + 1, self.first_year)
        interim_catches = yearly_catches(self.interim_catch, max(len(interim_years), 1)).tolist()
        catch_limits = dict(zip(interim_years, interim_catches, strict=False))
        catch_limit = interim_catches[-1]
        status = []
        catches = []
        for t in range(self.simulated_years):
            year = self.start_year + t
            if year in self.advice_years(interval):
                data, interim = self._known_for_advice(year, observations, catch_limits)
                catch_limit = advise(data, interim, catch_limit)
            catch_limits.setdefault(year, catch_limit)
            status.append(model.status(t))
            fished = model.fish(t, catch_limits[year] * implementation_error[t])
            observations.observe(t, fished)
            catches.append(fished.catch)
        status.append(model.status(self.simulated_years))
        return Outcome(status[self.interim_years :], catches[self.interim_years :])

    def _known_for_advice(
        self, year: int, observations: ObservationModel, catch_limits: Mapping[int, float]
    ) -> tuple[Stock, list[float]]:
        """Return the data behind a year's advice, and the catch limits of the years since their last catch.

        The first advice rests on the real data alone, as it does in a projection.
        """
        if year == self.first_year:
            last_catch_year = self.stock.last_catch_year
            data = self.stock
        else:
            last_catch_year = year - 1 - self.lag
            # Surveys that are newer than the catches stay newer, but none is known before its year has ended.
            real_lead = max(self.stock.last_index_year - self.stock.last_catch_year, 0)
            data = observations.data_up_to(last_catch_year, last_catch_year + min(real_lead, self.lag))
        return data, [catch_limits[between] for between in range(last_catch_year + 1, year)]
