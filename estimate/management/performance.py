"""How a rule did over the replicates of a closed loop, with Monte Carlo standard errors."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from estimate.arrays import FloatArray


def _mean(name: str, values: FloatArray) -> dict[str, float]:
    return {name: float(values.mean()), f"{name}_se": float(values.std(ddof=1) / math.sqrt(len(values)))}


def _median(name: str, values: FloatArray) -> dict[str, float]:
    """Its error is from the order statistics that lie one binomial SD to each side."""
    shares = np.clip(0.5 + np.array([-0.5, 0, 0.5]) / math.sqrt(len(values)), 0, 1)
    low, middle, high = (
        value if math.isfinite(value) else math.nan
        for value in np.quantile(values, shares, method="inverted_cdf")
    )
    return {name: float(middle), f"{name}_se": float(high - low) / 2}


def performance(runs: Sequence[Mapping[str, Any]], limit: float) -> dict[str, float]:
    status, catch = (np.array([run[name] for run in runs], dtype=float) for name in ("status", "catch"))
    below, rebuilt = status[:, 1:] < limit, status >= 1
    changes = (
        np.abs(np.diff(catch)).sum(axis=1)
        / np.maximum(catch[:, 1:].sum(axis=1) + catch[:, :-1].sum(axis=1), 1e-300)
        * 2
    )
    return {
        **_mean("risk", below[:, below.sum(axis=0).argmax()].astype(float)),
        **_mean("yield", catch.mean(axis=1)),
        **_mean("variability", changes),
        **_median("B_Bmsy", status[:, -1]),
        **_median("years_to_rebuild", np.where(rebuilt.any(axis=1), rebuilt.argmax(axis=1), np.inf)),
        "first_risk": float(below[:, 0].mean()),
        "final_risk": float(below[:, -1].mean()),
        "fits": sum(run["fits"] for run in runs),
        "failed_fits": sum(run["failed"] for run in runs),
    }
