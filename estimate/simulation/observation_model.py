"""The observation model of a closed loop: the real data so far, and then simulated indices and catches.

    reported catch = catch taken / (caught over reported) × exp(catch error)
    ln(index)      = the survey's level + ln(expected index over its first value) + the survey's error

The operating model's departure from the fit sets the underreporting, and how the expected index follows the
biomass.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import overload

import numpy as np

from estimate.common.arrays import FloatArray
from estimate.data.records import Records
from estimate.data.stock import Stock
from estimate.models.interim import InterimCatch, yearly_catches
from estimate.models.yearly.series import seen_at
from estimate.numerics.noise import autocorrelated
from estimate.simulation.departures import Departure
from estimate.simulation.operating_models import FishedYear
from estimate.simulation.surveys import Survey, is_catch_over_effort

SCARCEST = 1e-12  # of the first biomass: what a survey sees of a dead stock, since a lognormal has no zero
WHOLE_YEAR_TOLERANCE = 0.01  # records whose lengths sum to within this of 1 cover a whole year


def _last_whole_year(records: Records) -> Records:
    """Return the records of the last year that they cover whole, with times from the start of that year.

    An index is taken at instants, so any year of it counts as whole. If no year is whole, the result is one
    record that spans the year.
    """
    lengths = records.end - records.start
    is_index = not lengths.any()
    for year in np.unique(records.year)[::-1]:
        rows = records.year == year
        is_whole = is_index or abs(lengths[rows].sum() - 1) < WHOLE_YEAR_TOLERANCE
        if is_whole and records.value[rows].sum() > 0:
            chosen = records.take(rows)
            return replace(chosen, start=chosen.start - year, end=chosen.end - year)
    return Records(start=np.zeros(1), end=np.ones(1), value=np.ones(1), factor=np.ones(1))


def _continued(records: Records | None, last_year: int) -> Records | None:
    """Return the records, followed by copies of their last whole year up to `last_year`.

    A stock scales its records to its yearly values, so these copies give a simulated year its seasons.
    """
    if not records:
        return None
    template = _last_whole_year(records)
    years = np.arange(records.year[-1] + 1, last_year + 1)
    return Records(
        start=np.append(records.start, np.add.outer(years, template.start)),
        end=np.append(records.end, np.add.outer(years, template.end)),
        value=np.append(records.value, np.tile(template.value, len(years))),
        factor=np.append(records.factor, np.tile(template.factor, len(years))),
    )


@overload
def _resized(values: FloatArray, size: int, fill: float = ...) -> FloatArray: ...
@overload
def _resized(values: FloatArray | None, size: int, fill: float = ...) -> FloatArray | None: ...
def _resized(values: FloatArray | None, size: int, fill: float = math.nan) -> FloatArray | None:
    """Return a copy of a yearly series, cut to this many years or lengthened with `fill`."""
    return None if values is None else np.append(values, np.full(size, fill))[:size]


def _up_to(records: Records | None, year: int) -> Records | None:
    """Return the records of this year and of those before it."""
    return records.take(records.year <= year) if records else None


def _index_behind_effort(stock: Stock) -> str | None:
    """Name the index by which a simulated catch gives its effort, as effort = catch / index."""
    for index in stock.indices:
        if is_catch_over_effort(index, stock):
            return index.name
    return stock.indices[0].name if len(stock.indices) == 1 else None


class SimulatedObservations:
    """Everything that has been observed in one replicate, and nothing else.

    Each series has a row for every year from the first of the real data to the last of the simulation. A
    simulated year is NaN until it has been observed. Year t is `start_year` + t.
    """

    def __init__(
        self,
        stock: Stock,
        surveys: Mapping[str, Survey],
        departure: Departure,
        noise: FloatArray,
        *,
        start_year: int,
        interim_catch: InterimCatch,
        catch_errors: FloatArray | None = None,
        stress_level: float = 0.0,
    ) -> None:
        """Lengthen the real data by the simulated years, and work out the errors of those years.

        `noise` is standard normal, with a row for each simulated year and a column for each survey.
        `interim_catch` is entered for any year between the last real catch and `start_year`.
        `catch_errors` are those of the reported catch, on the log scale.
        """
        self.stock = stock
        self.surveys = surveys
        self.departure = departure
        self.start_row = start_year - int(stock.years[0])
        size = self.start_row + len(noise)
        self.years = stock.years[0] + np.arange(size)
        last_year = int(self.years[-1])

        self.catch_errors = np.zeros(len(noise)) if catch_errors is None else catch_errors
        self.survey_errors = {
            name: autocorrelated(survey.sd * column, survey.autocorrelation, survey.last_error)
            for (name, survey), column in zip(surveys.items(), noise.T, strict=True)
        }

        self.catch = _resized(stock.catch, size)
        self.catch[stock.fished.stop : self.start_row] = yearly_catches(
            interim_catch, self.start_row - stock.fished.stop
        )
        self.catch_cv = _resized(stock.catch_cv, size)
        self.catch_records = _continued(stock.catch_records, last_year)
        self.effort = _resized(stock.given_effort, size)
        self.effort_records = _continued(stock.effort_records, last_year)
        self.index_behind_effort = _index_behind_effort(stock)
        self.index_values = {index.name: _resized(index.values, size) for index in stock.indices}
        self.indices = [
            replace(
                index,
                se=_resized(index.se, size),
                weight=_resized(index.weight, size, fill=1.0),
                records=_continued(index.records, last_year),
            )
            for index in stock.indices
        ]
        # The operating model's stress stays at one level, whatever the file says of the simulated years.
        self.covariates = {
            name: _resized(values[: self.start_row], size, fill=stress_level)
            for name, values in stock.covariates.items()
        }

    def observe(self, t: int, fished: FishedYear) -> None:
        """Record the catch, the indices and the effort of year t, by the equations at the file's head."""
        row = self.start_row + t
        is_closed = fished.catch <= 0
        self.catch[row] = fished.catch / self.departure.caught_over_reported * math.exp(self.catch_errors[t])

        log_start = math.log(max(fished.start, SCARCEST))
        log_end = math.log(max(fished.end, SCARCEST))
        for name, survey in self.surveys.items():
            is_real_year = self.years[row] <= survey.last_year
            if is_real_year or (is_closed and survey.needs_fishing):
                continue
            log_change = self.departure.log_index(seen_at(log_start, log_end, survey.timing), t)
            self.index_values[name][row] = math.exp(survey.level + log_change + self.survey_errors[name][t])

        if self.effort is None:
            return
        if is_closed:
            self.effort[row] = 0.0
        elif self.index_behind_effort:
            self.effort[row] = self.catch[row] / self.index_values[self.index_behind_effort][row]

    def data_up_to(self, last_catch_year: int, last_survey_year: int) -> Stock:
        """Return the data up to these calendar years. Effort is known as late as the catch is."""
        last_year = max(last_catch_year, last_survey_year)
        size = last_year + 1 - int(self.years[0])
        years = self.years[:size]
        is_reported = years <= last_catch_year
        indices = tuple(
            replace(
                index.rows(slice(size)),
                values=self.index_values[index.name][:size],
                records=_up_to(index.records, last_year),
            )
            for index in self.indices
        )
        return replace(
            self.stock,
            years=years,
            catch=np.where(is_reported, self.catch[:size], np.nan),
            catch_cv=_resized(self.catch_cv, size),
            catch_records=_up_to(self.catch_records, last_catch_year),
            indices=indices,
            given_effort=None if self.effort is None else np.where(is_reported, self.effort[:size], np.nan),
            effort_records=_up_to(self.effort_records, last_catch_year),
            covariates={name: values[:size] for name, values in self.covariates.items()},
            simulated=True,
        )
