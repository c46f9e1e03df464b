"""The one result that every estimator returns, and its saved form."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from estimate.data.loader import Data, fingerprint, from_dict
from estimate.display import Displayed
from estimate.dynamics.stress import Stress
from estimate.errors import InputError, NoEstimate, whole
from estimate.estimators.uncertainty import COLUMNS, draw
from estimate.files import PathLike, plain, staging, to_json
from estimate.version import __version__

FORMAT = 1
GOODNESS = ("observations", "sse", "r_squared", "rmse", "log_likelihood", "aicc")
_TABLES = ("trajectory", "residuals")
_GROUPS = ("parameters", "reference_points", "status")
_PARTS = ("settings", *_GROUPS, "goodness", *_TABLES, "warnings", "details", "uncertainty")


class Caution(NamedTuple):
    """A warning: what happened, and what to try."""

    code: str
    message: str


def _float(value: Any) -> float:
    return math.nan if value is None else float(value)


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Displayed):
    """An estimate from one method. Every table is a fresh copy, so a fit never changes."""

    data: Data
    converged: bool
    _record: Mapping[str, Any]
    _options: Mapping[str, Any] = field(default_factory=dict)
    _provenance: Mapping[str, Any] | None = None
    _posterior: Any = None  # an ArviZ object, or the path of one

    @property
    def method(self) -> str:
        return str(self._record["settings"]["method"])

    @property
    def model(self) -> str:
        return str(self._record["settings"]["model"])

    @property
    def settings(self) -> dict[str, Any]:
        """Every setting that was used, defaults and priors included."""
        return dict(plain(self._record["settings"]))

    @property
    def options(self) -> dict[str, Any]:
        """The options as given: `estimate.fit(fit.data, **fit.options)` repeats the fit."""
        return dict(plain(self._options))

    def _estimates(self, group: str) -> pd.DataFrame:
        rows = self._record.get(group) or {}
        if not rows:
            return pd.DataFrame(columns=list(COLUMNS), dtype=float)
        return pd.DataFrame.from_dict(rows, orient="index", dtype=float)

    @property
    def parameters(self) -> pd.DataFrame:
        """Estimate, standard error and 95% interval. A fixed parameter has a standard error of 0."""
        return self._estimates("parameters")

    @property
    def reference_points(self) -> pd.DataFrame:
        return self._estimates("reference_points")

    @property
    def status(self) -> pd.DataFrame:
        """B/Bmsy and F/Fmsy, with the year of each."""
        return self._estimates("status")

    @property
    def trajectory(self) -> pd.DataFrame:
        return pd.DataFrame(self._record.get("trajectory") or {}, copy=True)

    @property
    def residuals(self) -> pd.DataFrame:
        return pd.DataFrame(self._record.get("residuals") or {}, copy=True)

    @property
    def goodness(self) -> dict[str, Any]:
        return dict.fromkeys(GOODNESS) | dict(plain(self._record.get("goodness", {})))

    @property
    def warnings(self) -> tuple[Caution, ...]:
        return tuple(self._record.get("warnings", ()))

    @property
    def details(self) -> dict[str, Any]:
        """What only this method has: a regression's table, the search's outcome, the sampler's health."""
        return dict(plain(self._record.get("details", {})))

    @property
    def stress(self) -> Stress:
        return Stress(**self._record.get("details", {}).get("stress", {}))

    @property
    def has_dynamics(self) -> bool:
        """Whether the fit can be stepped forward in time."""
        return "biomass" in (self._record.get("uncertainty") or {}).get("names", ())

    @property
    def posterior(self) -> Any:
        """The draws of a `bayes` fit, as an ArviZ object."""
        if self._posterior is None:
            raise InputError(
                "Only a fit by --method bayes has a posterior; a saved one needs its .nc file beside it."
            )
        if isinstance(self._posterior, Path):
            from estimate.estimators.extras import bayes_library

            return bayes_library("arviz").from_netcdf(str(self._posterior))
        return self._posterior

    def value(self, name: str, column: str = "estimate") -> float:
        """One number for a parameter, a reference point or a status; NaN if the fit lacks it."""
        for group in _GROUPS:
            if name in (rows := self._record.get(group) or {}):
                return _float(rows[name].get(column))
        return math.nan

    def draws(self, count: int = 1000, seed: int | None = None) -> pd.DataFrame:
        """Joint draws of the parameters, the final biomass and the reference points. 0 gives the estimate."""
        if not self._record.get("uncertainty"):
            reason = (
                self.warnings[0].message
                if not self.converged
                else f"{self.method} does not estimate r and K."
            )
            raise NoEstimate("no-dynamics", f"This fit has no parameters to draw from. {reason}")
        seed = self._record["settings"]["seed"] if seed is None else whole("seed", seed)
        found = draw(self._record["uncertainty"], whole("The number of draws", count, 0, 1_000_000), seed)
        stress = replace(self.stress, threshold=found["threshold"]) if "threshold" in found else self.stress
        with np.errstate(all="ignore"):
            found |= stress.reference_points(found["r"], found["K"], found["n"], found["g"])
            if "biomass" in found:
                found |= {"B_Bmsy": found["biomass"] / found["Bmsy"], "F_Fmsy": found["F"] / found["Fmsy"]}
        return pd.DataFrame(found)

    def amended(self, options: Mapping[str, Any] | None = None, *cautions: Caution) -> Fit:
        """A copy that records the options it was made with, and further warnings."""
        record = {**self._record, "warnings": (*self.warnings, *cautions)}
        return replace(self, _record=record, _options=self._options if options is None else options)

    def to_dict(self) -> dict[str, Any]:
        """The fit as a JSON document, from which `load_fit` gets it back."""
        record = self._record
        provenance = self._provenance or {
            "version": __version__,
            "seed": record["settings"]["seed"],
            "data_sha256": fingerprint(self.data),
        }
        document = {"format": FORMAT, "method": self.method, "model": self.model, "converged": self.converged}
        document |= {"provenance": provenance} | {part: record.get(part) or {} for part in _PARTS}
        for name in _TABLES:
            columns = plain(document[name])
            document[name] = [
                dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
            ]
        document |= {"goodness": self.goodness, "warnings": [caution._asdict() for caution in self.warnings]}
        return dict(plain(document | {"options": self._options, "data": self.data.to_dict()}))

    def write_posterior(self, path: Path) -> None:
        if self._posterior is not None:
            self.posterior.to_netcdf(str(path), engine="h5netcdf")

    def save(self, path: PathLike) -> None:
        """Write the fit as JSON. A posterior goes beside it, as NAME.posterior.nc."""
        target = Path(path)
        if target.is_dir():
            raise InputError(
                f"Cannot write {target}: it is a folder. Give --out a file name, such as fit.json."
            )
        with staging(target.parent) as scratch:
            (scratch / target.name).write_text(to_json(self.to_dict()), encoding="utf-8")
            self.write_posterior(scratch / target.with_suffix(".posterior.nc").name)


def fit_from_dict(document: Mapping[str, Any], posterior: Any = None) -> Fit:
    record = {part: document[part] for part in _PARTS}
    for name in _TABLES:
        rows = record[name]
        record[name] = {
            key: [math.nan if row[key] is None else row[key] for row in rows] for key in (rows or [{}])[0]
        }
    record["warnings"] = [Caution(**caution) for caution in record["warnings"]]
    data = from_dict(document["data"])
    return Fit(data, document["converged"], record, document["options"], document["provenance"], posterior)


def load_fit(path: PathLike) -> Fit:
    """Open what `Fit.save` or `estimate fit --out` wrote, or the headline fit of a results.json."""
    source = Path(path)
    try:
        document = json.loads(source.read_bytes())
        if document["format"] > FORMAT:
            raise InputError(
                f"{source} has format {document['format']}, from a later release. Upgrade estimate."
            )
        document = document.get("fit", document)
        posterior = source.with_suffix(".posterior.nc")
        return fit_from_dict(
            document, posterior if document["method"] == "bayes" and posterior.is_file() else None
        )
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror}. Check the path.") from None
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{source} is not a whole saved fit ({type(error).__name__}: {error}). Write one with `estimate "
            "fit DATA --out FILE`."
        ) from None
