"""The one result that every estimator returns, and its saved form."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from estimate.common.arrays import FloatArray
from estimate.common.caution import Caution
from estimate.common.display import Displayed
from estimate.common.errors import InputError, NoEstimate, whole
from estimate.common.files import PathLike, plain, staging, to_json
from estimate.data.identity import Data, fingerprint
from estimate.models.curves import population_of
from estimate.models.population import Population
from estimate.models.priors import Prior
from estimate.models.settings import OTHER_PARAMETER_NAMES
from estimate.models.stress import Stress
from estimate.numerics.spread import draw
from estimate.results.arviz_groups import Groups
from estimate.results.migration import predates_calibration
from estimate.results.record import Estimates, Member, Record
from estimate.results.sampled import Sampled
from estimate.results.uncertainty import COLUMNS
from estimate.version import __version__

FORMAT = 1
GOODNESS = ("observations", "sse", "r_squared", "rmse", "log_likelihood", "aicc")
TABLES = ("trajectory", "residuals", "predicted")
OPTIONAL = ("predicted", "calibrated")
PARTS = tuple(part.name for part in fields(Record))


def _float(value: Any) -> float:
    return math.nan if value is None else float(value)


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Displayed, Sampled):
    """An estimate from one method. Every table is a fresh copy, so a fit never changes."""

    view = "fit"
    data: Data
    converged: bool
    _record: Record
    _options: Mapping[str, Any] = field(default_factory=dict)
    _provenance: Mapping[str, Any] | None = None
    _posterior: Groups | Path | None = None  # a sampler's draws and statistics, or the file that has them

    @property
    def method(self) -> str:
        """The name of the estimator."""
        return str(self._record.settings["method"])

    @property
    def model(self) -> str:
        """The name of the production curve."""
        return str(self._record.settings["model"])

    @property
    def settings(self) -> dict[str, Any]:
        """Every setting that was used, defaults and priors included."""
        return dict(plain(self._record.settings))

    @property
    def options(self) -> dict[str, Any]:
        """The options as given: `estimate.fit(fit.data, **fit.options)` repeats the fit."""
        return dict(plain(self.given))

    @property
    def given(self) -> dict[str, Any]:
        """The options as given, in their parsed form: a prior is a `Prior` here, and text in `options`."""
        if predates_calibration(self._options, self._record.settings):
            return {**self._options, "calibration": False}
        return dict(self._options)

    @property
    def priors(self) -> dict[str, Prior]:
        """The priors that were used, defaults included."""
        return dict(self._record.settings.get("priors") or {})

    @staticmethod
    def _estimates(rows: Estimates) -> pd.DataFrame:
        if not rows:
            return pd.DataFrame(columns=list(COLUMNS), dtype=float)
        return pd.DataFrame.from_dict(rows, orient="index", dtype=float)

    @property
    def parameters(self) -> pd.DataFrame:
        """Estimate, standard error and 95% interval. A fixed parameter has a standard error of 0."""
        return self._estimates(self._record.parameters)

    @property
    def reference_points(self) -> pd.DataFrame:
        """MSY, Bmsy and Fmsy, each with its standard error and 95% interval."""
        return self._estimates(self._record.reference_points)

    @property
    def estimated_names(self) -> list[str]:
        """The names of the parameters and of the reference points, as `value` takes them."""
        return [*self._record.parameters, *self._record.reference_points]

    @property
    def status(self) -> pd.DataFrame:
        """B/Bmsy and F/Fmsy, with the year of each."""
        return self._estimates(self._record.status)

    @property
    def trajectory(self) -> pd.DataFrame:
        """Biomass, F and the status in each year, with 95% intervals."""
        return pd.DataFrame(self._record.trajectory, copy=True)

    def trajectory_columns(self, *names: str) -> dict[str, FloatArray]:
        """Copies of some columns of `trajectory`. To build that table takes as long as some refits."""
        return {name: np.array(self._record.trajectory[name], dtype=float) for name in names}

    @property
    def residuals(self) -> pd.DataFrame:
        """Each observation, with its fitted value and its residual."""
        return pd.DataFrame(self._record.residuals, copy=True)

    @property
    def predicted(self) -> pd.DataFrame:
        """The 95% prediction interval of each index in every year, for a model with process error."""
        return pd.DataFrame(self._record.predicted, copy=True)

    @property
    def calibrated(self) -> dict[str, Any] | None:
        """For `ensemble` and `catch-only`: the draws' medians, 80% ranges and status probabilities."""
        return plain(self._record.calibrated) or None

    @property
    def members(self) -> list[Member]:
        """The fits that an ensemble draws from."""
        return list(self._record.details.get("members", ()))

    @property
    def goodness(self) -> dict[str, Any]:
        """R², the sum of squares, the log likelihood and AICc, where the method has them."""
        return dict.fromkeys(GOODNESS) | dict(plain(self._record.goodness))

    @property
    def warnings(self) -> tuple[Caution, ...]:
        """The reasons to distrust the fit, each with a code and a message."""
        return tuple(self._record.warnings)

    @property
    def details(self) -> dict[str, Any]:
        """What only this method has: a regression's table, the search's outcome, the sampler's health."""
        return dict(plain(self._record.details))

    @property
    def stress(self) -> Stress:
        """How a stress enters the model, if one does."""
        return Stress(**self._record.details.get("stress", {}))

    @property
    def has_dynamics(self) -> bool:
        """Whether the fit can be stepped forward in time."""
        return "biomass" in self._record.uncertainty.get("names", ())

    @property
    def kept_draws(self) -> int:
        """The number of draws that the fit keeps; 0 if its uncertainty is not a sample."""
        values = self._record.uncertainty.get("values")
        return 0 if values is None else len(values[0])

    @cached_property
    def posterior(self) -> Any:
        """The draws of a `bayes` or an `ensemble` fit, as an ArviZ object.

        It is made when first asked for.
        """
        return Sampled._posteriors().posterior_of(self, self._posterior)

    def value(self, name: str, column: str = "estimate") -> float:
        """One number for a parameter, a reference point or a status; NaN if the fit lacks it."""
        return _float(self._record.estimates.get(OTHER_PARAMETER_NAMES.get(name, name), {}).get(column))

    def population(self, draws: Any = None) -> Population:
        """The population of each of these draws; by default, that of the estimate."""
        draws = draw(self._record.joint, 0, 0) if draws is None else draws
        values = {name: np.asarray(draws[name]) for name in self._record.uncertainty["names"]}
        stress = replace(self.stress, threshold=values["threshold"]) if "threshold" in values else self.stress
        return population_of(values, self.model, self._record.settings.get("dynamics"), stress)

    def draws(self, count: int = 1000, seed: int | None = None) -> pd.DataFrame:
        """Joint draws of the parameters, the final biomass and the reference points. 0 gives the estimate."""
        if not self._record.uncertainty:
            reason = (
                self.warnings[0].message
                if not self.converged
                else f"{self.method} does not estimate r and K."
            )
            raise NoEstimate("no-dynamics", f"This fit has no parameters to draw from. {reason}")
        seed = self._record.settings["seed"] if seed is None else whole("seed", seed)
        draws = draw(self._record.joint, whole("The number of draws", count, 0, 1_000_000), seed)
        with np.errstate(all="ignore"):
            population = self.population(draws)
            draws |= population.reference_points()
            if self.has_dynamics:
                draws["B_Bmsy"] = draws["biomass"] / draws["Bmsy"]
                draws["F_Fmsy"] = draws["F"] / draws["Fmsy"] / population.productivity
        return pd.DataFrame(draws)

    def amended(self, options: Mapping[str, Any] | None = None, *cautions: Caution) -> Fit:
        """A copy that records the options it was made with, and further warnings."""
        record = replace(self._record, warnings=[*self.warnings, *cautions])
        return replace(self, _record=record, _options=self._options if options is None else options)

    def to_dict(self) -> dict[str, Any]:
        """The fit as a JSON document, from which `load_fit` gets it back."""
        record = self._record
        provenance = self._provenance or {
            "version": __version__,
            "seed": record.settings["seed"],
            "data_sha256": fingerprint(self.data),
        }
        document = {"format": FORMAT, "method": self.method, "model": self.model, "converged": self.converged}
        document |= {"provenance": provenance} | {part: getattr(record, part) for part in PARTS}
        for name in TABLES:
            columns = plain(document[name])
            document[name] = [
                dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
            ]
        document |= {"goodness": self.goodness, "warnings": [caution._asdict() for caution in self.warnings]}
        document = {key: part for key, part in document.items() if key not in OPTIONAL or part}
        if "calibration" in record.details:
            document["calibrated"] = self.calibrated
        if any(caution.fields for caution in self.warnings):
            document["warning_fields"] = [caution.fields for caution in self.warnings]
        return dict(plain(document | {"options": self._options, "data": self.data.to_dict()}))

    def write_posterior(self, path: Path) -> None:
        """Write the ArviZ object of a `bayes` fit as NetCDF. Any other fit writes nothing."""
        if self._posterior is not None:
            self.posterior.to_netcdf(str(path), engine="h5netcdf")

    def save(self, path: PathLike) -> None:
        """Write the fit as JSON. A posterior goes beside it, as NAME.posterior.nc."""
        target = Path(path)
        if target.is_dir():
            raise InputError(f"Cannot write {target}: it is a folder. Give a file name, such as fit.json.")
        with staging(target.parent) as scratch:
            (scratch / target.name).write_text(to_json(self.to_dict()), encoding="utf-8")
            self.write_posterior(scratch / target.with_suffix(".posterior.nc").name)
