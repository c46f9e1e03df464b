"""Array types shared by every layer."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimate.errors import number

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
# A number or an array of them; formulas broadcast over either.
Numeric = Any


def frozen(values: Any, dtype: type = float) -> Any:
    """A read-only copy, in which None becomes NaN."""
    array: Any = np.array(values, dtype=dtype)
    array.flags.writeable = False
    return array


def number_list(what: str, value: Any, low: float, high: float) -> list[float]:
    """One number or several, or text with commas. `what` names each in an error."""
    parts = value.split(",") if isinstance(value, str) else np.atleast_1d(value).tolist()
    return [number(what, part, low, high) for part in parts]
