"""The shape of the production curve, given as Bmsy/K where the models take the exponent n.

Bmsy/K = n^(−1/(n − 1)), which rises with n. It is 1/e for the Fox curve and 1/2 for Schaefer's.
"""

import math
from collections.abc import Mapping
from typing import Any

from estimate.common.errors import InputError
from estimate.common.mentions import option

NAMES = ("bmsy/k", "bmsy_k", "bmsyk")  # in lower case; the last is JABBA's
LOWEST, HIGHEST = 0.1, 0.9  # no known stock has a curve that peaks outside this range
EXPONENTS = (1e-3, 1e3)  # these bracket the n of every Bmsy/K in that range


def is_shape(name: str) -> bool:
    """Say whether a parameter's name is one for Bmsy/K."""
    return name.lower() in NAMES


def exponent_for(peak: float) -> float:
    """Return the n of the curve that peaks at this Bmsy/K."""
    from scipy.optimize import brentq

    if not LOWEST <= peak <= HIGHEST:
        raise InputError(f"Bmsy/K must be from {LOWEST} to {HIGHEST}, not {peak:.3g}.")

    def excess(n: float) -> float:
        return (1 / math.e if n == 1 else float(n ** (-1 / (n - 1)))) - peak

    return round(float(brentq(excess, *EXPONENTS)), 9)


def _prior_on_exponent(prior: Any) -> Any:
    """Turn a lognormal prior on Bmsy/K into one on n, with the same median and the same width about it."""
    from estimate.models.priors import parse_prior

    if prior.kind != "lognormal":
        raise InputError("Bmsy/K takes a lognormal or range prior.")
    step = 1e-3  # of ln(Bmsy/K), towards the middle of its range
    nearby = prior.a * math.exp(step if prior.a < 0.5 else -step)
    median = exponent_for(prior.a)
    gradient = abs(math.log(exponent_for(nearby) / median)) / step
    return parse_prior("n", f"lognormal({median:.6g},{gradient * prior.b:.4g})")


def with_shape_as_exponent(options: Mapping[str, Any]) -> tuple[dict[str, Any], bool]:
    """Restate what parsed options say of Bmsy/K in terms of n. Also say whether they spoke of it."""
    conversions: dict[str, Any] = {
        "fix": exponent_for,
        "priors": _prior_on_exponent,
        "bounds": lambda ends: tuple(map(exponent_for, ends)),
    }
    restated = dict(options)
    is_given = False
    for key, convert in conversions.items():
        for name in filter(is_shape, options.get(key, ())):
            if "n" in restated[key]:
                raise InputError(f"Bmsy/K and n are one parameter. Name it once in {option(key)}.")
            entries = dict(restated[key])
            entries["n"] = convert(entries.pop(name))
            restated[key] = entries
            is_given = True
    return restated, is_given
