"""The options of an advice or a projection, and the defaults that follow from the data."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from estimate.common.arrays import FloatArray
from estimate.common.errors import InputError
from estimate.common.mentions import option
from estimate.data.identity import Data
from estimate.data.stock import Stock
from estimate.management.previous import Previous, read_previous
from estimate.management.standards import LIMIT_BIOMASS
from estimate.models.curves import dynamics_of
from estimate.models.interim import InterimCatch, years_covered

SAMPLES = 2000  # the draws that a projection steps forward, by default
MOST_SAMPLE_YEARS = 5e6  # draws times years; this bounds the memory that a projection takes
LONGEST_DELAY = 20  # the most years by which a user may put the advice year off
DEFAULT_RULE = "precautionary"
COMPARED_RULES = ("ices", "fmsy", "fmsy=0.75", "f=last", "catch=last", "none")  # projected beside it


@dataclass(frozen=True)
class Outlook:
    """The options of an advice or a projection. None leaves an option to the fit and the data.

    estimate/options/tables.py says what each one means.
    """

    scenarios: tuple[str, ...] = (DEFAULT_RULE, *COMPARED_RULES)
    horizon: int = 10
    advice_year: int | None = None
    interim_catch: InterimCatch | None = None
    limit: float = LIMIT_BIOMASS
    future_stress: float | None = None
    releases: tuple[float, ...] = ()
    catches: tuple[float | str, ...] = ()  # a share of the last catch is text, such as "80%"
    process_sd: float | None = None
    samples: int = SAMPLES
    deterministic: bool = False
    previous: Previous | None = None
    previous_advice: float | None = None
    max_change: float | None = None
    multiplier: float | None = None

    def __post_init__(self) -> None:
        """Refuse options that contradict each other."""
        if self.deterministic and (self.process_sd or self.samples != SAMPLES):
            raise InputError(
                f"{option('deterministic', True)} has no error of any kind, so {option('process_sd')} and "
                f"{option('samples')} do not apply."
            )
        if self.previous is not None and self.previous_advice is not None:
            raise InputError(
                f"{option('previous')} holds the last advice already. Leave out {option('previous_advice')}."
            )
        if len(self.releases) not in (0, 1, self.horizon):
            raise InputError(
                f"{option('releases')} takes one amount for all years, or one for each of the {self.horizon} "
                f"years of {option('horizon')}."
            )
        if self.samples * self.horizon > MOST_SAMPLE_YEARS:
            raise InputError(
                f"{option('samples')} times {option('horizon')} is limited to 5 million. Lower one of them."
            )

    @classmethod
    def of(cls, options: Mapping[str, Any], data: Data | None) -> "Outlook":
        """Pick the outlook's options out of a command's, and read the previous advice if one is named."""
        given = {name: value for name, value in options.items() if name in OUTLOOK_OPTIONS}
        given["scenarios"] = given.get("scenarios") or usual_scenarios(data)
        if "previous" in given:
            given["previous"] = read_previous(given["previous"])
        return cls(**given)

    @property
    def last_advice(self) -> Previous | None:
        """The last advice, whether it was given as a file or as an amount."""
        return self.previous if self.previous_advice is None else Previous(self.previous_advice)

    def to_dict(self) -> dict[str, Any]:
        """Return every option by its name, with the previous advice as JSON data."""
        settings = {name: getattr(self, name) for name in OUTLOOK_OPTIONS}
        settings["previous"] = self.previous.to_dict() if self.previous else None
        return settings


OUTLOOK_OPTIONS = tuple(part.name for part in fields(Outlook))


def usual_scenarios(data: Data | None) -> tuple[str, ...]:
    """Return the rules that are projected by default. The first of them gives the advice.

    A file that is set up for a model with its own usual rule, as a SPiCT input list is, is advised by that.
    """
    advising_rule = DEFAULT_RULE
    if isinstance(data, Stock):
        advising_rule = dynamics_of(data.suggested).conventions.usual_rule or DEFAULT_RULE
    return (advising_rule, *(rule for rule in COMPARED_RULES if rule != advising_rule))


def usual_advice_year(stock: Stock) -> int:
    """Return the default advice year, which the stock's file may set.

    Otherwise it is the second year after the last catch, or the year after the last index if that is later.
    """
    if year_of_file := stock.suggested.get("advice_year"):
        return int(year_of_file)
    return max(stock.last_catch_year + 2, stock.last_index_year + 1)


def _refuse_number_read_as_list(catches: FloatArray, stock: Stock) -> None:
    """Refuse interim catches such as 77,500, where they make sense only as one number."""
    first, *rest = catches
    if (catches % 1).any() or not (0 < first < 1000 and rest and all(100 <= catch < 1000 for catch in rest)):
        return
    whole = float("".join(f"{catch:.0f}" for catch in catches))
    if np.nanmedian(stock.catch[stock.fished][-3:]) > math.sqrt(
        whole * catches.max()
    ):  # nearer to that, on the log scale
        raise InputError(
            f"{option('interim_catch')} reads {whole:,.0f} as a catch for each year, and they are far below "
            "this stock's. Write one amount with no comma in it."
        )


def advice_year_of(stock: Stock, outlook: Outlook) -> int:
    """Return the advice year: the user's, or the one after their interim catches, or else the default."""
    usual_year = usual_advice_year(stock)
    earliest = stock.last_catch_year + 1
    latest = usual_year + LONGEST_DELAY
    year = usual_year if outlook.advice_year is None else outlook.advice_year
    if interim_years := years_covered(outlook.interim_catch):
        _refuse_number_read_as_list(np.array(outlook.interim_catch, dtype=float), stock)
        if outlook.advice_year not in (None, earliest + interim_years):
            raise InputError(
                f"{option('interim_catch')} has catches for {earliest}–{earliest + interim_years - 1}, so "
                f"the advice is for {earliest + interim_years}, not {year}. Give a catch for each year "
                f"before the {option('advice_year')}, or one for all."
            )
        year = earliest + interim_years
    if not earliest <= year <= latest:
        raise InputError(
            f"{option('advice_year')} must be from {earliest}, the year after the last catch, to {latest}."
        )
    if outlook.interim_catch is not None and year == earliest:
        raise InputError(
            f"With advice for {year} there is no interim year. Leave out {option('interim_catch')}."
        )
    return year
