"""Fit surplus-production models to exploited populations, compare estimators and write the assessment."""

import importlib
from typing import TYPE_CHECKING, Any

from estimate.errors import InputError, NoEstimate
from estimate.version import __version__

if TYPE_CHECKING:
    from estimate.analysis.assessment import assess
    from estimate.analysis.batch import batch
    from estimate.analysis.comparison import compare
    from estimate.analysis.diagnostics import diagnose
    from estimate.analysis.extinction import extinction
    from estimate.analysis.hatchery import hatchery
    from estimate.analysis.herring import herring
    from estimate.analysis.life_table import life_table
    from estimate.analysis.projection import project
    from estimate.analysis.reproduction import reproduce
    from estimate.analysis.simulation import simulate
    from estimate.analysis.stress_response import stress_response
    from estimate.data.experiment import Experiment
    from estimate.data.loader import load
    from estimate.data.stock import Stock
    from estimate.estimators.result import Fit, load_fit
    from estimate.estimators.run import fit

# Each is imported when first used, so that `estimate --help` loads no numerical library.
_HOMES = {
    "Experiment": "data.experiment",
    "Fit": "estimators.result",
    "Stock": "data.stock",
    "assess": "analysis.assessment",
    "batch": "analysis.batch",
    "compare": "analysis.comparison",
    "diagnose": "analysis.diagnostics",
    "extinction": "analysis.extinction",
    "fit": "estimators.run",
    "hatchery": "analysis.hatchery",
    "herring": "analysis.herring",
    "life_table": "analysis.life_table",
    "load": "data.loader",
    "load_fit": "estimators.result",
    "project": "analysis.projection",
    "reproduce": "analysis.reproduction",
    "simulate": "analysis.simulation",
    "stress_response": "analysis.stress_response",
}
__all__ = [
    "Experiment",
    "Fit",
    "InputError",
    "NoEstimate",
    "Stock",
    "__version__",
    "assess",
    "batch",
    "compare",
    "diagnose",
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
    "stress_response",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'estimate' has no attribute '{name}'")
    globals()[name] = getattr(importlib.import_module(f"estimate.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
