"""The settings of a SPiCT input list, as our options. docs/spict.md lists them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from estimate.arrays import FloatArray
from estimate.errors import InputError, number, whole
from estimate.models.seasonal.names import DEVIATIONS

_PARAMETERS = {f"log{name}": name for name in ("n", "r", "K", "q", "alpha", "beta", *DEVIATIONS)}
_PARAMETERS |= {
    "logm": "MSY",
    "logqf": "q_effort",
    "logbkfrac": "initial_depletion",
    "logpsi": "drift_reversion",
}
_AT_A_TIME = {"logB": "biomass", "logF": "F", "logBBmsy": "B_Bmsy", "logFFmsy": "F_Fmsy"}
_USUAL_PRIORS = ("logn", "logalpha", "logbeta", "logsdm", "logpsi")
_STARTS = {"logn": 2.0, "logpsi": 0.01} | {f"log{name}": 0.2 for name in DEVIATIONS}
_READ = {f"{part}{tag}" for part in ("time", "obs", "stdevfac") for tag in "CIE"} | {
    "dtc",
    "dte",
    "catchunit",
}
_READ |= {"priors", "phases", "ini", "nseasons", "seasontype", "dteuler", "msytype", "timevaryinggrowth"}
_READ |= {"robflagc", "robflagi", "robflage", "maninterval", "maneval", "splineorder", "mapsdi", "mapq"}
# These steer SPiCT's own optimiser and output, and leave the model as it is.
_IDLE = {"optimiser", "optimiser.control", "optim.method", "getReportCovariance", "getJointPrecision"}
_IDLE |= {
    "do.sd.report",
    "reportall",
    "reportmode",
    "reportRel",
    "osar.method",
    "osar.trace",
    "osar.parallel",
}
# Supported only at these values, which are SPiCT's defaults.
_ONLY: dict[str, Any] = {
    "stabilise": 1,
    "efforttype": 1,
    "effortmodel": "RW",
    "eulertype": "hard",
    "btype": "lamperti",
}
_ONLY |= dict.fromkeys(["simple", "nspinup", "bias.correct", "logmcovflag", "onesdi", "fcon"], 0)
_ONLY |= dict.fromkeys(["ffac", "MSYregime", "isdf", "iuse", "start.in.first.data.point"], 1)


def numbers(what: str, item: Any) -> FloatArray:
    try:
        values = np.ma.filled(
            np.ma.asarray(item if np.ma.isMaskedArray(item) else np.asarray(item)).astype(float), np.nan
        )
    except (TypeError, ValueError):
        raise InputError(f"{what} must hold numbers.") from None
    return np.ravel(np.where(np.isnan(values), np.nan, values))  # R's NA is a NaN that signals


class _List:
    def __init__(self, given: Mapping[str, Any], source: str, names: Sequence[str]) -> None:
        self.given, self.source, self.names = given, source, names
        self.checked = "parlist" in given  # check.inp has filled in all that follows from the rest

    def refuse(self, setting: str) -> InputError:
        return InputError(
            f"{self.source}: the setting '{setting}' is not supported. Remove it from the list; "
            "docs/spict.md says what is."
        )

    def values(self, key: str, default: float) -> FloatArray:
        return numbers(f"{self.source}: {key}", self.given.get(key, default))

    def one(self, key: str, default: float) -> float:
        if len(values := self.values(key, default)) != 1:
            raise InputError(f"{self.source}: {key} must be one number.")
        return number(f"{self.source}: {key}", values[0])

    def group(self, key: str) -> dict[str, Any]:
        if not isinstance(found := self.given.get(key) or {}, dict):
            raise InputError(f"{self.source}: {key} must be a list with names.")
        return {str(name): item for name, item in found.items() if item is not None}

    def own(self, name: str, count: int) -> list[str]:
        """Our names for the entries of a setting that may have one for each index."""
        if count > 1 and (name not in ("q", "sdi") or count != len(self.names)):
            raise InputError(
                f"{self.source}: log{name} has {count} entries. Give one, or for q and sdi one for "
                "each index."
            )
        return [f"{name}[{index}]" for index in self.names] if count > 1 else [name]

    def check(self) -> None:
        for key, item in self.given.items():
            if key in _ONLY:
                if not all(
                    str(one) == _ONLY[key] or one == _ONLY[key] or str(one) == str(_ONLY[key])
                    for one in np.ravel(np.asarray(item, dtype=object))
                ):
                    raise self.refuse(key)
            elif key not in _READ | _IDLE and not self.checked:
                raise self.refuse(key)
        for key in {"mapsdi", "mapq"} & set(self.given):
            if len(set(shared := self.values(key, 0))) < len(shared):
                raise self.refuse(key)

    def priors(self, unused: set[str], notes: list[str]) -> dict[str, str]:
        found: dict[str, str] = {}
        for key, item in self.group("priors").items():
            rows = [
                numbers(f"{self.source}: priors${key}", row)
                for row in (item if isinstance(item, list) else [item])
            ]
            if key in unused or not rows:
                continue
            name = _PARAMETERS.get(key) or _AT_A_TIME.get(key, "")
            for own, row in zip(self.own(name, len(rows)), rows, strict=True):
                if len(row) > 2 and not row[2]:
                    found |= {own: "flat"} if key in _USUAL_PRIORS else {}
                    continue
                if not name:
                    raise self.refuse(f"priors${key}")
                if len(row) < (4 if key in _AT_A_TIME else 2) or not (abs(row[0]) < 60 and 0 < row[1] < 1e6):
                    raise InputError(
                        f"{self.source}: priors${key} must be c(mean, sd, "
                        f"1{', year' * (key in _AT_A_TIME)}) on the log scale, with an sd above 0."
                    )
                if key == "logFFmsy":
                    notes.append(
                        "SPiCT 1.3.9 counts the prior on logFFmsy twice, so its SD is divided by √2 here."
                    )
                sd = row[1] / math.sqrt(2 if key == "logFFmsy" else 1)
                found[f"{own}[{row[3]:g}]" if key in _AT_A_TIME else own] = (
                    f"lognormal({math.exp(row[0]):.6g},{sd:.6g})"
                )
        return found

    def fixed(self, unused: set[str]) -> dict[str, float]:
        found, ini = dict[str, float](), self.group("ini")
        for key, item in self.group("phases").items():
            if key in unused or (numbers(f"{self.source}: phases${key}", item) > 0).all():
                continue
            if (
                key not in _PARAMETERS
                or key not in (*ini, *_STARTS)
                or key in ("logalpha", "logbeta", "logr", "logbkfrac")
            ):
                if self.checked and key not in ("logphi", "logitpp", "logp1robfac", "logF", "logB"):
                    continue
                raise self.refuse(f"phases${key}")
            logs = numbers(f"{self.source}: ini${key}", ini[key] if key in ini else math.log(_STARTS[key]))
            found |= dict(
                zip(
                    self.own(_PARAMETERS[key], len(logs)),
                    np.exp(np.clip(logs, -60, 60)).tolist(),
                    strict=True,
                )
            )
        return found

    def advice_year(self) -> dict[str, int]:
        if "maninterval" not in self.given or self.checked:
            if "maneval" in self.given and not self.checked:
                raise self.refuse("maneval")
            return {}
        ends = self.values("maninterval", 0)
        if len(ends) != 2 or ends[0] % 1 or ends[1] != ends[0] + 1:
            raise self.refuse("maninterval, other than one calendar year")
        if self.one("maneval", ends[1]) not in ends:
            raise self.refuse("maneval, outside the ends of maninterval")
        return {"advice_year": int(ends[0])}


def settings_of(
    given: Mapping[str, Any], source: str, names: Sequence[str], effort: bool, notes: list[str]
) -> dict[str, Any]:
    one = _List(given, source, names)
    one.check()
    found: dict[str, Any] = {"dynamics": "spict", "model": "pella-tomlinson", **one.advice_year()}
    if "nseasons" in given:
        found["seasons"] = whole(f"{source}: nseasons", one.one("nseasons", 1), 1, 12)
    if (kind := one.one("seasontype", 1)) == 0:
        found["seasons"] = 1
    elif kind != 1 and found.get("seasons") != 1:
        raise one.refuse(f"seasontype = {kind:g}")
    if one.one("splineorder", order := 3 if found.get("seasons", 4) >= 4 else 2) != order:
        raise one.refuse("splineorder")
    steps = 1 / number(f"{source}: dteuler", one.one("dteuler", 1 / 16), 1 / 128, 1)
    if abs(steps - round(steps)) > 0.01:
        raise one.refuse("dteuler that does not divide the year")
    found |= {"steps": round(steps)} if "dteuler" in given else {}
    flags = np.resize(one.values("robflagi", 0), len(names))
    robust = [name for name, key in (("catch", "robflagc"), ("effort", "robflage")) if one.one(key, 0)]
    if robust := robust + [name for name, used in zip(names, flags, strict=True) if used]:
        found["robust"] = robust
    if drift := one.one("timevaryinggrowth", 0):
        found["drift"] = True
    if (points := str(np.ravel(given.get("msytype", "s"))[0])) not in ("s", "d"):
        raise one.refuse(f"msytype = {points}")
    found |= {"reference_points": "deterministic"} if points == "d" else {}
    parts = {
        "logsdm logpsi": drift,
        "logsde logqf": effort,
        "logq logsdi logalpha": names,
        "logitpp logp1robfac": robust,
    }
    parts["logphi"] = found.get("seasons") != 1
    unused = {key for keys, used in parts.items() if not used for key in keys.split()}
    fixed, priors = one.fixed(unused), one.priors(unused, notes)
    priors = {name: prior for name, prior in priors.items() if name not in fixed}
    if math.isclose(fixed.get("n", 0), 2, rel_tol=1e-6):
        found["model"] = "schaefer"
        del fixed["n"]
    if one.group("ini") or _IDLE & set(given):
        notes.append(
            "The list's starting values and its options for the optimiser and output are not needed."
        )
    return found | ({"fix": fixed} if fixed else {}) | ({"priors": priors} if priors else {})
