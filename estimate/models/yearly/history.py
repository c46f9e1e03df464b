"""A stock laid out in whole years: the years that are modelled, the observations, and the stress."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from estimate.common.arrays import FloatArray, IntArray
from estimate.common.caution import Caution
from estimate.common.errors import InputError, NoEstimate
from estimate.common.mentions import option
from estimate.data.stock import Index, Stock
from estimate.models import DYNAMICS
from estimate.models.interim import InterimCatch, yearly_catches
from estimate.models.production import MODES
from estimate.models.settings import Settings
from estimate.models.stress import Stress
from estimate.models.stress_history import stress_of
from estimate.models.yearly.series import MEAN, Series


@dataclass(frozen=True)
class History:
    """The years from the first catch to the last catch or index, whichever is later."""

    stock: Stock
    first_year: int
    fished: int  # the years with a known catch; the series runs on where a survey comes later
    series: Series
    indices: tuple[Index, ...]  # those with a value in these years
    stress: Stress
    levels: FloatArray  # the stress in each year, as measured
    cautions: tuple[Caution, ...]

    @property
    def years(self) -> int:
        return len(self.series.catch)

    def names(self, parameter: str) -> list[str]:
        """The name, for each index, of a parameter that each has: q for a lone index, or else q[NAME]."""
        if len(self.indices) == 1:
            return [parameter]
        return [f"{parameter}[{index.name}]" for index in self.indices]

    def aliases(self, parameter: str) -> list[tuple[str, str]]:
        """For each index, the names under which a user may set its parameter, the most specific first."""
        return [(f"{parameter}[{index.name}]", parameter) for index in self.indices]

    def timings(self) -> dict[str, float | str]:
        """The share of the year at which each index is taken; "mean" if it sees the year's mean biomass."""
        firsts = np.searchsorted(self.series.index, np.arange(len(self.indices)))
        shares = self.series.timing[firsts].tolist()
        return {
            index.name: "mean" if share == MEAN else share
            for index, share in zip(self.indices, shares, strict=True)
        }


class _Observations(NamedTuple):
    """Values of indices, with the meanings that `Series` gives these fields."""

    index: IntArray  # type: ignore[assignment]  # hides tuple.index, which nothing calls
    year: IntArray
    timing: FloatArray
    value: FloatArray
    weight: FloatArray
    variance: FloatArray


_NO_OBSERVATIONS = _Observations(np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64), *np.zeros((4, 0)))


def _observations(index: Index, number: int, usual_timing: float) -> _Observations:
    """The values of one index, whose first row is the year of the first catch."""
    year = np.flatnonzero(index.values > 0)
    se = np.zeros(len(year)) if index.se is None else index.se[year]
    if np.isnan(se).any():  # a gap among given errors is no sign of a perfect observation
        se = np.where(np.isnan(se), np.nanmean(se) if np.isfinite(se).any() else 0.0, se)
    return _Observations(
        index=np.full(len(year), number),
        year=year,
        timing=np.full(len(year), usual_timing if index.timing is None else index.timing, dtype=float),
        value=np.log(index.values[year]),
        weight=np.ones(len(year)) if index.weight is None else index.weight[year],
        variance=se**2,
    )


def _early_values(stock: Stock) -> list[Caution]:
    """A warning for each index that has values before the first catch, which cannot be fitted."""
    first = stock.fished.start
    counts = {index.name: int((index.values[:first] > 0).sum()) for index in stock.indices}
    return [
        Caution(
            "early-index",
            f"'{name}' has {count} values before the first catch ({stock.years[first]}), and they are not "
            "fitted. Enter catches for those years, or 0 if there was no fishing.",
        )
        for name, count in counts.items()
        if count
    ]


def _catches(
    stock: Stock, years: int, interim_catch: InterimCatch | None
) -> tuple[FloatArray, list[Caution]]:
    """The catch in each modelled year.

    After the last reported one it is the interim catch, or else the last.
    """
    reported = stock.catch[stock.fished]
    later = years - len(reported)
    if not later and interim_catch is not None:
        raise InputError(
            f"No index follows the last catch, so a fit has no use for {option('interim_catch')}. Leave it "
            "out."
        )
    assumed = reported[-1] if interim_catch is None else interim_catch
    cautions = []
    if later and interim_catch is None:
        message = (
            f"An index was taken after the last catch, so the catch from {stock.last_catch_year + 1} to "
            f"{stock.last_catch_year + later} is assumed to stay at {reported[-1]:g}. Give a better figure "
            f"with {option('interim_catch')} if you have one."
        )
        cautions.append(Caution("assumed-catch", message))
    return np.concatenate([reported, yearly_catches(assumed, later)]), cautions


def lay_out(stock: Stock, settings: Settings, mean_timing: float = MEAN) -> History:
    """The history of a stock under these settings.

    An index with no timing of its own is taken at the start of the year; or, in continuous time, at
    `mean_timing`.
    """
    rows = stock.fished
    first_year = int(stock.years[rows.start])
    fished = rows.stop - rows.start
    continuous = DYNAMICS[settings.dynamics].continuous
    indices = [index for index in stock.indices if (index.values[rows.start :] > 0).any()]
    if stock.indices and not indices:
        raise NoEstimate(
            "too-few-years",
            "No index has a value in the years of the catch. Add catches for the index's years.",
        )
    parts = [
        _observations(index.rows(slice(rows.start, None)), number, mean_timing if continuous else 0.0)
        for number, index in enumerate(indices)
    ]
    observed = _Observations(*map(np.concatenate, zip(_NO_OBSERVATIONS, *parts, strict=True)))
    # An index at the very start of a year needs no step through that year.
    years = max(fished, int((observed.year + (observed.timing != 0)).max(initial=0)))
    catch, on_catch = _catches(stock, years, settings.interim_catch)
    stress, levels, on_stress = stress_of(stock, settings, catch, first_year, fished)
    series = Series(
        catch=catch,
        effort=np.full(years, np.nan),
        dose=np.array(stress.dose(levels), dtype=float),
        **observed._asdict(),
        mode=MODES[stress.mode],
        continuous=continuous,
        own_catch=stress.own_catch,
    )
    cautions = (*_early_values(stock), *on_catch, *on_stress)
    return History(stock, first_year, fished, series, tuple(indices), stress, levels, cautions)
