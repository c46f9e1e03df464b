"""The advice year's catch from a fit's estimate, where its model has random fishing and so forecasts itself.

The median of a projection's draws is not that catch. Where the status is uncertain, the draws with a large
stock fall faster than those with a small one rise, and the median is several percent lower.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from estimate.common.arrays import FloatArray
from estimate.common.caution import Caution
from estimate.inference.laplace.mode import mode_of_fit
from estimate.inference.laplace.stock import model_of
from estimate.inference.refitting import held_options
from estimate.inference.resolving import resolve
from estimate.models.forecast import Assumptions, ModelForecast
from estimate.models.interim import InterimCatch
from estimate.results.fit import Fit


@dataclass(frozen=True, eq=False)
class PointForecast:
    """What a harvest control rule asks of the model's own forecast. Nothing is worked out until it asks."""

    fit: Fit
    levels: Sequence[float | None]  # of the stress, in each interim year and the advice year
    interim_catch: InterimCatch | None  # None carries F on
    release: float  # at the start of the advice year
    process_sd: float | None  # of the future's process error, in place of the fit's
    deterministic: bool

    @cached_property
    def _forecast(self) -> ModelForecast:
        """A fit keeps no model, so the model is built again and put back at its mode."""
        model = model_of(self.fit.data, resolve(self.fit.data, held_options(self.fit)))
        assumptions = Assumptions(
            self.levels, self.interim_catch, self.release, self.process_sd, self.deterministic
        )
        return model.forecast(mode_of_fit(model, self.fit), assumptions)

    @property
    def status(self) -> float:
        """B/Bmsy at the start of the advice year; zero where a stress leaves no MSY."""
        bmsy = self._forecast.reference_point("Bmsy")
        return self._forecast.biomass / bmsy if bmsy > 0 else 0.0

    @property
    def fmsy(self) -> float:
        return self._forecast.reference_point("Fmsy")

    @property
    def fishing(self) -> float:
        """The fishing mortality that has been reached at the start of the advice year."""
        return self._forecast.fishing

    def catch(self, fishing: float) -> float:
        """The catch that this fishing mortality takes in the advice year."""
        return float(self.fractiles(fishing, [0.5])[0])

    def fractiles(self, fishing: float, shares: Sequence[float]) -> FloatArray:
        """The fractiles of the catch that this fishing mortality takes in the advice year."""
        return self._forecast.fractiles(fishing, shares)

    @property
    def cautions(self) -> list[Caution]:
        return self._forecast.cautions

    @property
    def notes(self) -> list[str]:
        return self._forecast.notes
