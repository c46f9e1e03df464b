"""A stock's observations, placed on the time steps of the continuous-time model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from estimate.common.arrays import FloatArray, IntArray, Numeric
from estimate.common.caution import Caution
from estimate.common.errors import InputError, choice
from estimate.common.mentions import option
from estimate.common.words import listed
from estimate.data.records import Records
from estimate.data.stock import Stock
from estimate.models.settings import Settings
from estimate.models.stress import Stress
from estimate.models.stress_history import stress_of

Role = Literal["catch", "effort", "index"]
SMALL_CATCH = 0.01  # of the least yearly rate of catch: what stands in for a zero
SMALL_CATCH_SD = 5.0  # the factor on the SD of such a stand-in
MOST_STEPS = 200_000
USUAL_STEPS = 16  # in a year, as in SPiCT
MONTHLY_STEPS = 24  # where sixteenths of a year would cut the intervals of the catch
WHOLE_YEAR = 0.99  # the least length of an interval that counts as a year
QUARTER = 0.26  # the greatest that counts as a quarter


class Series(NamedTuple):
    """One series of observations, with their times."""

    name: str
    role: Role
    records: Records


class Observed(NamedTuple):
    """One series of observations, with their nodes."""

    name: str
    role: Role
    records: Records
    first: IntArray  # the node of each index value, or at which each interval starts
    last: IntArray  # the node at which each interval ends
    robust: bool  # whether its errors allow for outliers


@dataclass(frozen=True)
class Timeline:
    """The years and the steps that are modelled. A node is the start of a step, or the end of the last."""

    first_year: int
    offset: float  # the share of a calendar year at which each of the model's years starts
    years: int
    fished: int  # the years up to the end of the last catch
    steps: int  # in a year
    seasons: int  # coefficients of the seasonal pattern of F
    origin: int  # the steps of the first year that come before any observation, and are not modelled
    series: tuple[Observed, ...]  # the catch, then any effort, and then the indices
    stress: Stress
    levels: FloatArray  # of the stress in each year
    cautions: tuple[Caution, ...]

    @property
    def nodes(self) -> int:
        return self.years * self.steps + 1 - self.origin

    @property
    def last_catch_node(self) -> int:
        """The node at the end of the last year of catch."""
        return self.fished * self.steps - self.origin

    @property
    def indices(self) -> list[Observed]:
        return [series for series in self.series if series.role == "index"]

    @property
    def summed(self) -> list[Observed]:
        """The catch and any effort, whose values are sums over intervals."""
        return [series for series in self.series if series.role != "index"]

    @property
    def effort(self) -> Observed | None:
        return next((series for series in self.series if series.role == "effort"), None)

    @property
    def abundance(self) -> list[Observed]:
        """The series from which the size of the stock is judged: the indices, or with none the effort."""
        return self.indices or list(self.series[1:])

    @property
    def longest_blind_spell(self) -> tuple[int, int]:
        """The first and last of the longest run of years that have a catch and no index or effort."""
        catch, *others = self.series
        ends = [catch.records.year[0] - 1, catch.records.year[-1] + 1]
        seen = np.unique(np.concatenate([ends, *(series.records.year for series in others)]).clip(*ends))
        longest = int(np.diff(seen).argmax())
        return int(seen[longest]) + 1, int(seen[longest + 1]) - 1

    def with_later_catches(self, catches: FloatArray, levels: FloatArray) -> "Timeline":
        """The timeline with these catches observed in further years, each with its level of stress."""
        later = self.fished + np.arange(len(levels))
        start = (self.first_year + later).astype(float) + self.offset
        added = Records(start, start + 1, catches, np.ones(len(later)))
        reported, *others = self.series
        columns = zip(reported.records.to_dict().values(), added.to_dict().values(), strict=True)
        records = Records(*map(np.concatenate, columns))
        longer = reported._replace(
            records=records, first=self.node(records.start), last=self.node(records.end)
        )
        fished = self.fished + len(levels)
        return replace(
            self,
            years=max(self.years, fished),
            fished=fished,
            series=(longer, *others),
            levels=np.concatenate([self.levels[: self.fished], levels, self.levels[fished:]]),
        )

    def names(self, parameter: str) -> list[str]:
        """The name, for each index, of a parameter that each has: q for a lone index, or else q[NAME]."""
        if len(self.indices) == 1:
            return [parameter]
        return [f"{parameter}[{index.name}]" for index in self.indices]

    def node(self, time: Numeric) -> IntArray:
        """The node at the start of the step that holds a time.

        A time that was rounded down a little counts too.
        """
        return (
            np.floor((time - self.first_year - self.offset) * self.steps + 0.01).astype(np.int64)
            - self.origin
        )


def _without_zeros(role: Role, records: Records, cautions: list[Caution]) -> Series:
    """The catch or the effort, with a small and uncertain value in place of each zero.

    A lognormal has no zero, and to leave one out would let F carry on through a closure.
    """
    is_zero = records.value == 0
    if not is_zero.any():
        return Series(role, role, records)
    length = records.end - records.start
    small = SMALL_CATCH * (records.value / length)[~is_zero].min() * length
    years = listed(map(str, np.unique(records.year[is_zero])[:6]))
    message = (
        f"The {role} is 0 in {years}. That is fitted as a hundredth of the least {role}, with five times "
        "the error. Leave the cell empty if it is unknown."
    )
    cautions.append(Caution("zero-catch", message))
    value = np.where(is_zero, small, records.value)
    factor = np.where(is_zero, SMALL_CATCH_SD, 1.0) * records.factor
    return Series(role, role, replace(records, value=value, factor=factor))


def _gaps_in(catch: Records) -> list[Caution]:
    """A warning, if the intervals of the catch leave gaps."""
    gaps = catch.end[:-1][catch.start[1:] > catch.end[:-1] + 0.01]
    message = (
        f"The catch is unknown after {listed(f'{time:g}' for time in gaps[:6])}. Fishing there is "
        "estimated from the times on each side. Enter 0 if there was none."
    )
    return [Caution("missing-catch", message)] if len(gaps) else []


def _series_to_fit(stock: Stock, cautions: list[Caution]) -> list[Series]:
    """The catch, the effort and the indices.

    CPUE and the effort that it was made from are one piece of evidence, so only one of them is fitted: the
    effort if the CPUE was derived from it here, and otherwise the CPUE.
    """
    catch = stock.catches()
    effort = stock.efforts()
    indices = list(stock.indices)
    if stock.given_effort is not None and len(indices) == 1 and not indices[0].records:
        ratio = indices[0].values * stock.given_effort / stock.catch
        difference = np.abs(ratio[np.isfinite(ratio)] - 1).max(initial=0.0)
        if difference < 1e-12:
            indices = []
        elif difference < 0.02:
            effort = None
    cautions += _gaps_in(catch)
    series = [_without_zeros("catch", catch, cautions)]
    if effort and effort.value.any():
        series.append(_without_zeros("effort", effort, cautions))
    return series + [Series(index.name, "index", index.observations(stock.years)) for index in indices]


def _shortest(records: Records) -> float:
    return float((records.end - records.start).min())


def _usual_steps(series: Sequence[Series]) -> int:
    """The number of steps in a year that suits the intervals of the catch."""
    catch = series[0].records
    is_seasonal = min(_shortest(records) for _, role, records in series if role != "index") < WHOLE_YEAR
    ends_between_steps = (np.abs((catch.end * USUAL_STEPS + 0.5) % 1 - 0.5) > 0.02).any()
    return MONTHLY_STEPS if is_seasonal and ends_between_steps else USUAL_STEPS


def _seasons(catch: Records, asked: int | None) -> int:
    """The number of coefficients of the seasonal pattern, which the catches must be fine enough to show."""
    seasons = asked or (4 if _shortest(catch) < QUARTER else 1)
    if seasons > round(1 / _shortest(catch)):
        raise InputError(
            f"{option('seasons', seasons)} needs catches by {seasons} or more parts of the year. Lower it."
        )
    return seasons


def _placed(timeline: Timeline, every: Sequence[Series], robust: Sequence[str]) -> tuple[Observed, ...]:
    """Each series with its nodes. `robust` has the names or the roles of those that allow for outliers."""
    known = dict.fromkeys([*(series.role for series in every), *(series.name for series in every)])
    chosen = {choice(f"series for {option('robust')}:", name, known) for name in robust}
    placed = []
    for name, role, records in every:
        first = timeline.node(records.start)
        last = timeline.node(records.end)
        if role != "index" and (last <= first).any():
            raise InputError(
                f"Some intervals of the {role} are shorter than a step. Raise {option('steps')} above "
                f"{timeline.steps}."
            )
        placed.append(Observed(name, role, records, first, last, bool({name, role} & chosen)))
    return tuple(placed)


def lay_out(stock: Stock, settings: Settings) -> Timeline:
    """The timeline of a stock under these settings.

    It runs from the first observation to the last year's end.
    """
    cautions: list[Caution] = []
    every = _series_to_fit(stock, cautions)
    catch = every[0].records
    steps = settings.steps or _usual_steps(every)
    seasons = _seasons(catch, settings.seasons)
    # Yearly catches that all start at one time of year, such as July, make the model's years start then too.
    is_regular = _shortest(catch) > WHOLE_YEAR and np.ptp(catch.start % 1) < 1e-6
    offset = float(catch.start[0] % 1) if is_regular else 0.0
    begin = min(series.records.start[0] for series in every)
    end = max(series.records.end[-1] for series in every)
    first_year = math.floor(begin - offset + 1e-6)
    years = math.ceil(end - offset - 1e-6) - first_year
    if years * steps > MOST_STEPS:
        raise InputError(
            f"{years} years of {steps} steps pass the limit of {MOST_STEPS:,}. Lower {option('steps')}."
        )
    fished = stock.last_catch_year + 1 - first_year
    is_known = stock.catch >= 0
    yearly_catch = np.interp(first_year + np.arange(years), stock.years[is_known], stock.catch[is_known])
    stress, levels, on_stress = stress_of(stock, settings, yearly_catch, first_year, fished)
    timeline = Timeline(
        first_year=first_year,
        offset=offset,
        years=years,
        fished=fished,
        steps=steps,
        seasons=seasons,
        origin=0,
        series=(),
        stress=stress,
        levels=levels,
        cautions=(*cautions, *on_stress),
    )
    timeline = replace(timeline, origin=int(timeline.node(begin)))
    return replace(timeline, series=_placed(timeline, every, settings.robust))
