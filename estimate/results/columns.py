"""A fit's yearly numbers as plain arrays, for code that reads those of many refits."""

import numpy as np

from estimate.common.arrays import FloatArray
from estimate.results.fit import Fit


def trajectory_columns(fit: Fit, *names: str) -> dict[str, FloatArray]:
    """Copies of some columns of `fit.trajectory`. To build that table takes as long as some refits."""
    return {name: np.array(fit._record.trajectory[name], dtype=float) for name in names}
