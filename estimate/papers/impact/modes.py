"""One answer from the fits of several modes of stress."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from estimate.inference.laplace.draws import shared_out
from estimate.inference.stress_modes import WeightedFit
from estimate.models.stress import Stress
from estimate.results.drawn import Parameters, parameter_rows, with_intervals
from estimate.results.fit import Fit

DRAWS = 2000

# Quantities that follow from a fit's parameters, each with a row for the estimate and one for each draw.
OfFit = Callable[[Fit, Parameters], Mapping[str, Any]]


def drawn_stress(fit: Fit, parameters: Parameters) -> Stress:
    """Return how the stress acts in each draw, since the draws may differ in their threshold."""
    return replace(fit.stress, threshold=parameters["threshold"]) if "threshold" in parameters else fit.stress


class PooledModes:
    """The draws of each mode in proportion to its weight. The first mode gives the estimate."""

    def __init__(self, fits: Sequence[WeightedFit]) -> None:
        sizes = shared_out(DRAWS, np.array([weight for _, weight in fits]))
        self.best = fits[0].fit
        self._rows = [(fit, parameter_rows(fit, size)) for (fit, _), size in zip(fits, sizes, strict=True)]

    def table(self, quantities: OfFit) -> pd.DataFrame:
        """Tabulate the quantities with 95% intervals, which reach at least to every mode's own estimate."""
        with np.errstate(all="ignore"):
            by_mode = [quantities(fit, rows) for fit, rows in self._rows]
        pooled = {
            name: np.concatenate([by_mode[0][name][:1], *(mode[name][1:] for mode in by_mode)])
            for name in by_mode[0]
        }
        table = with_intervals(lambda rows: rows, pooled)
        for mode in by_mode[1:]:
            for name, values in mode.items():
                table[f"{name}_lower"] = np.fmin(table[f"{name}_lower"], values[0])
                table[f"{name}_upper"] = np.fmax(table[f"{name}_upper"], values[0])
        return table
