"""What a stress costs: abundance, reference points and yield at each level of it, and in a fishery's past."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from estimate.common.arrays import FloatArray
from estimate.common.caution import Caution
from estimate.common.display import Displayed
from estimate.common.errors import InputError
from estimate.common.files import plain
from estimate.common.mentions import option
from estimate.data.experiment import Experiment
from estimate.inference.refitting import fit_of, require_estimate
from estimate.inference.run import prepare
from estimate.inference.stress_modes import WeightedFit, choose_mode, fits_of_modes
from estimate.models.production import MODES, equilibrium
from estimate.models.stress_history import recent_level
from estimate.papers.impact import cautions
from estimate.papers.impact.effect_levels import effect_levels, lethal_level
from estimate.papers.impact.history import LostHistory, lost_history
from estimate.papers.impact.modes import PooledModes, drawn_stress
from estimate.results.drawn import Parameters
from estimate.results.fit import Fit
from estimate.results.saved import is_saved_fit

MOST_LEVELS = 6  # an experiment with more is tabulated at four, evenly spaced
MOST_YIELD_CURVES = 8
POINTS = 60  # along a curve
LETHAL_REACH = 3  # an experiment's curves run on to a lethal level within this multiple of its highest


def has_response(fit: Fit) -> bool:
    """Say whether a fit has estimated the effect of a measured stress."""
    return fit.converged and fit.stress.measured


def _at_levels(levels: FloatArray, baseline: float, fit: Fit, p: Parameters) -> dict[str, Any]:
    """Work out the equilibria at each level of stress, and the MSY that is lost against the baseline."""
    stress = drawn_stress(fit, p)
    curve = (p["r"], p["K"], p["n"], p["g"])
    points = stress.reference_points(*curve, levels)
    msy_at_baseline = stress.reference_points(*curve, baseline)["MSY"]
    return {
        "abundance": equilibrium(0.0, *curve[:3], MODES[stress.mode], p["g"] * stress.dose(levels)),
        **points,
        "yield_lost": msy_at_baseline - points["MSY"],
        "share_lost": 1 - points["MSY"] / msy_at_baseline,
    }


def _at_rates(fishing: FloatArray, level: float, fit: Fit, p: Parameters) -> dict[str, Any]:
    """Work out the equilibrium abundance and yield at each fishing rate, under one level of stress."""
    effect = p["g"] * drawn_stress(fit, p).dose(level)
    abundance = equilibrium(fishing, p["r"], p["K"], p["n"], MODES[fit.stress.mode], effect)
    return {"abundance": abundance, "yield": abundance * fishing}


@dataclass(frozen=True, eq=False, repr=False)
class StressResponse(Displayed):
    """The result of `stress_response`. Losses are measured from the `baseline` level of stress.

    Every estimate is that of the best mode, and every interval carries all the `modes`.
    """

    view = "stress"
    fits: Sequence[WeightedFit]  # of each mode that the data cannot tell from the best, which comes first
    levels: Sequence[float] | None = None  # to tabulate, if the user chose them
    given_baseline: float | None = None
    failed_modes: Sequence[str] = ()  # those that belong among the `fits`, but gave no estimate

    @property
    def fit(self) -> Fit:
        """The fit of the best mode."""
        return self.fits[0].fit

    @property
    def modes(self) -> dict[str, float]:
        """The weight of each mode in the intervals."""
        return {str(fit.stress.mode): weight for fit, weight in self.fits}

    @cached_property
    def _pooled(self) -> PooledModes:
        return PooledModes(self.fits)

    @cached_property
    def _seen(self) -> FloatArray:
        """The stress of each population, or of each year of catch."""
        data = self.fit.data
        if isinstance(data, Experiment):
            return data.stress
        return np.array(self.fit.trajectory.set_index("year")["stress"].loc[: data.last_catch_year].dropna())

    @property
    def observed(self) -> tuple[float, float]:
        """The range of the stress in the data."""
        return float(self._seen.min()), float(self._seen.max())

    @property
    def baseline(self) -> float:
        """The user's baseline. Without one it is zero, or the mean of a driver that was centred."""
        if self.given_baseline is not None:
            return self.given_baseline
        return float(self._seen.mean()) if self.fit.settings.get("stress_center") else 0.0

    @property
    def is_from_no_stress(self) -> bool:
        """Whether the baseline is a zero that means no stress. That of an anomaly does not."""
        return self.baseline == 0 <= self.observed[0] and not cautions.is_far_from(0.0, self._seen)

    @property
    def present_level(self) -> float:
        """The level whose cost is stated first: a fishery's recent one, or an experiment's harshest."""
        if not isinstance(self.fit.data, Experiment):
            return recent_level(self._seen)
        ends = self.observed[::-1] if self.direction > 0 else self.observed
        return next((end for end in ends if end != self.baseline), ends[0])

    @property
    def direction(self) -> float:
        """1 where it is a rise of the stress that harms, and −1 where it is a fall."""
        cannot_fall = self.baseline == 0 <= self.observed[0]
        return -1.0 if self.fit.value("g") < 0 and not cannot_fall else 1.0

    @cached_property
    def warnings(self) -> list[Caution]:
        """What can mislead in these figures. The fit has warnings of its own."""
        return [
            *cautions.on_reference_points(self.fit, self.baseline),
            *cautions.on_baseline(self.fit, self.baseline, self._seen),
            *cautions.on_dose(self.fit, self._seen),
            *cautions.on_modes(self.failed_modes),
        ]

    def _table_at(self, levels: Any) -> pd.DataFrame:
        """Tabulate the equilibria and the losses at these levels."""
        levels = np.asarray(levels, dtype=float)
        table = self._pooled.table(partial(_at_levels, levels, self.baseline))
        return pd.concat([pd.Series(levels, name="stress"), table], axis=1)

    @cached_property
    def present(self) -> pd.Series:
        """A row like those of `table`, at the `present_level`."""
        return self._table_at([self.present_level]).iloc[0]

    @cached_property
    def _shown_levels(self) -> FloatArray:
        """The user's levels, or else a few within the data."""
        if self.levels is not None:
            return np.unique(self.levels)
        distinct = np.unique(self._seen)
        if len(distinct) <= MOST_LEVELS:
            return distinct
        return np.array([float(f"{level:.4g}") for level in np.linspace(*self.observed, 4)])

    @cached_property
    def table(self) -> pd.DataFrame:
        """The equilibria and the losses at a few levels."""
        baseline = [self.baseline] if self.levels is None else []
        return self._table_at(np.unique([*baseline, *self._shown_levels]))

    @cached_property
    def curve(self) -> pd.DataFrame:
        """The same at many levels."""
        ends = [*self.observed, *self.table["stress"]]
        lethal = self.lethal["estimate"]
        if isinstance(self.fit.data, Experiment) and max(ends) < lethal < LETHAL_REACH * max(ends):
            ends.append(1.05 * lethal)
        return self._table_at(np.linspace(min(ends), max(ends), POINTS))

    @cached_property
    def yield_curves(self) -> pd.DataFrame:
        """The equilibrium abundance and yield against fishing, at a few levels."""
        data = self.fit.data
        highest_tried = data.fishing.max() if isinstance(data, Experiment) else 0.0
        fishing = np.linspace(0, max(2.05 * self.table["Fmsy"].max(), highest_tried), 50)
        curves = [
            self._pooled.table(partial(_at_rates, fishing, level)).assign(stress=level, fishing=fishing)
            for level in self._shown_levels[:MOST_YIELD_CURVES]
        ]
        return pd.concat(curves, ignore_index=True)

    @cached_property
    def lethal(self) -> dict[str, float]:
        """The stress at which the unfished population is lost. It is infinite if there is none."""
        return lethal_level(self._pooled, self.direction)

    @cached_property
    def effect_levels(self) -> pd.DataFrame:
        """The stress at which MSY and the unfished abundance have lost 10, 20 and 50%."""
        return effect_levels(self._pooled, self.baseline, self.direction, self.observed)

    @cached_property
    def _lost(self) -> LostHistory:
        if isinstance(self.fit.data, Experiment):
            return LostHistory(pd.DataFrame(), pd.DataFrame())
        return lost_history(self._pooled, self.baseline)

    @property
    def history(self) -> pd.DataFrame:
        """The biomass and the yield that a fishery lost in each year. It is empty for an experiment."""
        return self._lost.yearly

    @property
    def total_lost(self) -> pd.DataFrame:
        """What a fishery lost in all. It is empty for an experiment."""
        return self._lost.totals

    def to_dict(self) -> dict[str, Any]:
        """Return the response as a JSON document."""
        parts = (
            *("modes", "baseline", "observed", "lethal", "effect_levels", "history", "total_lost"),
            *("table", "curve", "yield_curves"),
        )
        document = {"format": 1, "mode": self.fit.stress.mode, "present": self.present.to_dict()}
        document["warnings"] = [caution._asdict() for caution in self.warnings]
        return dict(plain(document | {name: getattr(self, name) for name in parts}))


def response_of(
    fit: Fit, weights: Mapping[str, float] | None = None, levels: Any = None, baseline: float | None = None
) -> StressResponse:
    """Return the response of a fit, pooled with the other modes that have `weights`."""
    require_estimate(fit)
    if not has_response(fit):
        raise InputError(
            f"This fit has no measured stress. Name its column with {option('stress')}, or give an "
            "experiment with fishing and several levels."
        )
    fits = fits_of_modes(fit, weights or {})
    failed = sorted(set(weights or ()) - {str(fitted.stress.mode) for fitted, _ in fits})
    response = StressResponse(fits, levels, baseline, failed)
    if not fit.population().reference_points(response.baseline)["MSY"][0] > 0:
        raise InputError(
            f"At a stress of {response.baseline:.4g} the fitted population is lost, so no loss can be "
            f"measured from there. Give another {option('baseline')}."
        )
    return response


def stress_response(
    data: Any, *, levels: Any = None, baseline: float | None = None, **options: Any
) -> StressResponse:
    """Carry out `estimate.stress_response`. Data are fitted in the mode that `assess` would choose."""
    if isinstance(data, Fit) or is_saved_fit(data):
        return response_of(fit_of(data, options), levels=levels, baseline=baseline)
    loaded, settings = prepare(data, options)
    choice = choose_mode(loaded, settings)
    return response_of(fit_of(loaded, choice.options), choice.weights, levels, baseline)
