"""The checklist that turns diagnostics into accept, caution or reject.

docs/diagnostics.md gives its sources.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from estimate.analysis.residual_tests import LEAST_POINTS, correlation_p
from estimate.analysis.retrospective import RATIOS
from estimate.data.stock import Stock
from estimate.dynamics.production import SHAPES, peak_depletion
from estimate.estimators.cautions import WIDEST
from estimate.estimators.result import Fit
from estimate.words import interval, listed, p_value, rounded

ACCEPT, CAUTION, REJECT = LEVELS = ("accept", "caution", "reject")
UNTESTED = "not tested"
SIGNIFICANT, OVERWHELMING = 0.05, 0.001
LARGEST_RHO, WIDEST_STATUS, PEAK_RANGE = 0.2, 10.0, (0.1, 0.9)


class Check(NamedTuple):
    check: str
    outcome: str
    reason: str


@dataclass(frozen=True)
class Verdict:
    checks: tuple[Check, ...]

    @property
    def level(self) -> str:
        """The worst outcome of any check."""
        return max((check.outcome for check in self.checks if check.outcome in LEVELS), key=LEVELS.index)

    @property
    def reasons(self) -> list[str]:
        """What counts against the fit, the gravest first."""
        return [
            check.reason for level in (REJECT, CAUTION) for check in self.checks if check.outcome == level
        ]

    def to_dict(self) -> dict[str, Any]:
        return {
            "level": self.level,
            "reasons": self.reasons,
            "checks": [check._asdict() for check in self.checks],
        }


def _warned(fit: Fit, *codes: str) -> str:
    return " ".join(message for code, message in fit.warnings if code in codes)


def _first(name: str, reject: str, caution: str, accept: str) -> Check:
    return Check(name, REJECT if reject else CAUTION if caution else ACCEPT, reject or caution or accept)


def _uncertainty(fit: Fit) -> Check:
    rows = pd.concat([fit.parameters, fit.reference_points]).query("estimate != 0")
    endless = list(rows.index[~np.isfinite(rows[["se", "lower", "upper"]]).all(axis=1)])
    bound = [m for code, m in fit.warnings if code == "on-bound" and m.split()[0] in ("r", "K", "MSY")]
    grave = " ".join(bound) or _warned(fit, "collapse", "implausible")
    if not grave and endless:
        grave = f"The uncertainty of {listed(endless)} is not finite."
    if not grave and fit.value("MSY", "upper") > WIDEST * fit.value("MSY", "lower") > 0:
        grave = f"The interval of MSY spans more than a factor of {WIDEST:.0f}."
    if not grave and fit.value("MSY") == 0:
        grave = "At the stress that is assumed, the fitted population is lost and has no MSY."
    mild = _warned(fit, "on-bound", "unidentified", "not-significant", "predicted-extinction")
    return _first(
        "Finite uncertainty", grave, mild, "Every estimate is inside its bounds and has a finite interval."
    )


def _status_width(fit: Fit) -> Check:
    name, ratios = "Status intervals", [ratio for ratio in RATIOS if fit.value(ratio) > 0]
    ends = {
        ratio.replace("_", "/"): (fit.value(ratio, "lower"), fit.value(ratio, "upper")) for ratio in ratios
    }
    wide = {ratio: (low, high) for ratio, (low, high) in ends.items() if not high <= WIDEST_STATUS * low}
    spans = listed(f"{ratio} ({interval(*span)})" for ratio, span in wide.items())
    mild = f"The interval of {spans} spans more than an order of magnitude." if wide else ""
    # A wide interval that lies on one side of 1 still tells a manager which way to act.
    open_ended = any(not (high <= WIDEST * low and (high < 1 or low > 1)) for low, high in wide.values())
    return _first(name, mild if open_ended else "", mild, "Each spans less than an order of magnitude.")


def _conflict(stock: Stock) -> Check:
    pairs = []
    for first, second in combinations(stock.indices, 2):
        if (both := (first.values > 0) & (second.values > 0)).sum() >= LEAST_POINTS:
            pairs.append(
                (
                    *correlation_p(np.log(first.values[both]), np.log(second.values[both])),
                    first.name,
                    second.name,
                )
            )
    if not pairs:
        return Check("Indices agree", UNTESTED, f"No two indices share {LEAST_POINTS} years.")
    opposed = [
        f"'{a}' and '{b}' (correlation {rounded(r, 2)})"
        for r, p, a, b in pairs
        if r < 0 and p * len(pairs) < 2 * SIGNIFICANT
    ]
    mild = (
        "These indices move against each other, so they cannot both follow the stock: "
        f"{listed(opposed[:3])}. Fit them in separate runs."
        if opposed
        else ""
    )
    return _first("Indices agree", "", mild, "No two indices move against each other.")


def of_the_fit(fit: Fit) -> list[Check]:
    """The checks that need no refit."""
    if not fit.converged:
        return [Check("Convergence", REJECT, fit.warnings[0].message)]
    checks = [
        _first("Convergence", "", _warned(fit, "high-rhat", "low-ess", "divergences"), "The fit converged.")
    ]
    if fit.method == "equilibrium":
        checks.append(Check("Method", REJECT, _warned(fit, "equilibrium-assumed")))
    elif fit.method in ("wang", "schnute"):
        checks.append(
            Check(
                "Method",
                CAUTION,
                "This regression has the measured CPUE on both sides, so error in the index biases it.",
            )
        )
    checks.append(_uncertainty(fit))
    if "n" in fit.parameters.index or fit.value("K") > 0:
        peak = float(peak_depletion(SHAPES.get(fit.model, fit.value("n"))))
        odd = (
            f"Bmsy/K is {peak:.2f}, outside {PEAK_RANGE[0]}–{PEAK_RANGE[1]}: no known stock has such a curve."
        )
        checks.append(
            _first(
                "Production curve",
                (odd if not PEAK_RANGE[0] <= peak <= PEAK_RANGE[1] else ""),
                "",
                f"Bmsy/K is {peak:.2f}.",
            )
        )
    if isinstance(fit.data, Stock):
        checks += [_status_width(fit), *([_conflict(fit.data)] if len(fit.data.indices) > 1 else [])]
    thin = _warned(fit, "one-way-trip", "too-few-years", "prior-driven", "large-process-error", "no-fishing")
    return [*checks, _first("Information in the data", "", thin, "The data raised no warning.")]


_RESIDUAL_CHECKS = (
    ("Residual bias", ("bias_p", "trend_p"), "lie to one side or drift over the years", True),
    (
        "Residual independence",
        ("autocorrelation_p", "runs_p"),
        "come in runs, so the intervals are too narrow: the model misses a pattern, or the index was "
        "smoothed",
        True,
    ),
    ("Residual normality", ("normality_p",), "are not normal, so a few points may decide the fit", False),
)


def of_residuals(tests: pd.DataFrame) -> Iterable[Check]:
    """A failed test earns a caution. It rejects only if it would be overwhelming after all the tests made."""
    for name, columns, fault, may_reject in _RESIDUAL_CHECKS:
        values = tests[list(columns)]
        if not (made := int(values.count().sum())):
            yield Check(
                name,
                UNTESTED,
                f"It needs {LEAST_POINTS} residuals that are not "
                f"zero{', in order of time' * (columns[0] == 'autocorrelation_p')}.",
            )
            continue
        least = values.min(axis=1)
        names, p = [f"'{series}'" for series in tests["series"][least < SIGNIFICANT]], float(least.min())
        message = f"The residuals of {listed(names)} {fault} (least p: {p_value(p)})." if names else ""
        grave = may_reject and p * made < OVERWHELMING
        yield _first(name, message if grave else "", message, f"No test fails; the least p is {p_value(p)}.")


def of_peels(peels: pd.DataFrame, rho: Mapping[str, float]) -> Check:
    name, used = "Retrospective pattern", peels[peels["used"]]
    known = {ratio: value for ratio, value in rho.items() if math.isfinite(value)}
    stated = (
        f"Mohn's rho is {listed(f'{rounded(v, 2)} for ' + k.replace('_', '/') for k, v in known.items())}, "
        f"from {len(used)} of {len(peels)} peels."
    )
    if not known:
        return Check(name, CAUTION, "No peel could be fitted, so the stability of the estimates is unknown.")
    large = [ratio for ratio, value in known.items() if abs(value) > LARGEST_RHO]
    message = f"The status changes one way as years are added. {stated}" if large else ""
    grave = any(used[f"{ratio}_outside"].mean() > 0.5 for ratio in large)
    unstable = f"Some peels could not be fitted. {stated}" * (len(used) < len(peels))
    return _first(
        name,
        (f"{message} Most peels lie outside the fit's own interval." if grave else ""),
        message or unstable,
        stated,
    )


def of_hindcast(skill: float, points: int) -> Check:
    if math.isnan(skill):
        return Check("Hindcast skill", UNTESTED, "No recent index value could be forecast.")
    detail = f"(MASE {skill:.2f} on {points} points)."
    poor = f"The fit forecasts the index no better than last year's value does {detail}" if skill >= 1 else ""
    return _first(
        "Hindcast skill", "", poor, f"The fit forecasts the index better than last year's value does {detail}"
    )


def of_starts(starts: Mapping[str, Any]) -> Check:
    share = f"{starts['agreeing']} of {starts['starts']} starts reach this optimum."
    rival = f"Another optimum fits nearly as well and moves MSY or the status by more than a quarter. {share}"
    return _first("Starting values", "", (rival if starts["rival"] else ""), share)


def of_sensitivity(fit: Fit, runs: pd.DataFrame) -> Check:
    shifts = [
        (
            abs(math.log(run[name] / fit.value(name))),
            f"{name.replace('_', '/')} becomes {rounded(run[name])} in the run '{run['run']}'",
        )
        for run in runs[runs["plausible"]].to_dict("records")
        for name in ("MSY", "B_Bmsy")
        if min(run[name], fit.value(name)) > 0
        and not fit.value(name, "lower") <= run[name] <= fit.value(name, "upper")
    ]
    shifts = [shift for shift in shifts if shift[0] > 0.01]
    mild = (
        f"The result depends on an assumption: {max(shifts)[1]}, outside the fit's interval."
        if shifts
        else ""
    )
    if len(lost := runs["run"][runs["MSY"].isna()]):
        mild = f"{mild} {len(lost)} of {len(runs)} runs failed, and show nothing: {listed(lost[:3])}.".strip()
    return _first(
        "Sensitivity", "", mild, "No plausible change moves MSY or the status outside its interval."
    )
