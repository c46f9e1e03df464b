"""A model's forecast of the advice year from its estimate, with the error of that by the delta method."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from estimate.common.arrays import FloatArray
from estimate.common.caution import Caution
from estimate.models.interim import InterimCatch


class Assumptions(NamedTuple):
    """What is assumed between the last catch and the end of the advice year."""

    levels: Sequence[float | None]  # of the stress, in each interim year and in the advice year
    interim_catch: InterimCatch | None  # None carries F on
    release: float  # hatchery biomass that joins the stock at the start of the advice year
    process_sd: float | None  # of the future's process error, in place of the fit's
    deterministic: bool

    @property
    def interim_years(self) -> int:
        return len(self.levels) - 1


class ModelForecast(ABC):
    """The stock at the start of the advice year, and the catch that a fishing mortality would take in it."""

    @property
    @abstractmethod
    def biomass(self) -> float:
        """The estimate of the biomass at the start of the advice year."""

    @property
    @abstractmethod
    def fishing(self) -> float:
        """The fishing mortality that has been reached at the start of the advice year."""

    @abstractmethod
    def reference_point(self, name: str) -> float:
        """The estimate of MSY, Bmsy or Fmsy in the advice year."""

    @abstractmethod
    def fractiles(self, fishing: float, shares: Sequence[float]) -> FloatArray:
        """The fractiles of the catch in the advice year, given the estimate of F in that year."""

    @property
    @abstractmethod
    def cautions(self) -> list[Caution]:
        """Warnings about the forecast."""

    @property
    @abstractmethod
    def notes(self) -> list[str]:
        """What a reader should know of how the forecast was made."""
