"""Fit surplus-production models to exploited populations, compare estimators and write the assessment."""

import importlib
from typing import TYPE_CHECKING, Any

from estimate.api import (
    advise,
    assess,
    batch,
    combine,
    compare,
    diagnose,
    evaluate,
    extinction,
    fit,
    hatchery,
    herring,
    life_table,
    load,
    project,
    simulate,
    standardise,
    stress_response,
)
from estimate.common.display import Displayed as _Displayed
from estimate.common.errors import InputError, NoEstimate
from estimate.results.sampled import Sampled as _Sampled
from estimate.version import __version__

if TYPE_CHECKING:
    from estimate.data.experiment import Experiment
    from estimate.data.stock import Stock
    from estimate.papers.reproduction import reproduce
    from estimate.results.fit import Fit
    from estimate.results.saved import load_fit

standardize = standardise
_Displayed._views = lambda: importlib.import_module("estimate.report.views")
_Sampled._posteriors = lambda: importlib.import_module("estimate.inference.posterior")
# Each is imported when first used, so that `estimate --help` loads no numerical library.
_HOMES = {
    "Experiment": "data.experiment",
    "Fit": "results.fit",
    "Stock": "data.stock",
    "load_fit": "results.saved",
    "reproduce": "papers.reproduction",
}
__all__ = [
    "Experiment",
    "Fit",
    "InputError",
    "NoEstimate",
    "Stock",
    "__version__",
    "advise",
    "assess",
    "batch",
    "combine",
    "compare",
    "diagnose",
    "evaluate",
    "extinction",
    "fit",
    "hatchery",
    "herring",
    "life_table",
    "load",
    "load_fit",
    "project",
    "reproduce",
    "simulate",
    "standardise",
    "standardize",
    "stress_response",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'estimate' has no attribute '{name}'")
    globals()[name] = getattr(importlib.import_module(f"estimate.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
