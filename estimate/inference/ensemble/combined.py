"""A user's own runs, pooled into one fit."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any, cast

import numpy as np
import pandas as pd
from scipy.special import ndtri

from estimate.common.arrays import FloatArray
from estimate.common.errors import InputError, number_list
from estimate.common.words import rounded
from estimate.data.identity import fingerprint
from estimate.data.stock import Stock
from estimate.inference import ENSEMBLE
from estimate.inference.laplace.draws import shared_out
from estimate.inference.refitting import held_options
from estimate.inference.run import refit
from estimate.models import CURVES
from estimate.models.curves import population_of
from estimate.models.results import Tabular
from estimate.numerics.spread import Sample
from estimate.results.fit import Fit
from estimate.results.record import NO_LIKELIHOOD, Estimates, Goodness, Member, Record
from estimate.results.saved import load_fit
from estimate.results.summary import centre_on_medians
from estimate.results.uncertainty import estimates, own_ranges

DRAWS = 2000
MOST_CATCH_RATIO = 2.2  # a catch history may be doubled for what went unreported; pounds to kilograms is more
_REFERENCE_POINTS = ("MSY", "Bmsy", "Fmsy")
_RATIOS = ("B_Bmsy", "F_Fmsy")
_PATHS = ("biomass", "B_Bmsy", "F", "F_Fmsy")


def catch_ratio(first: Stock, other: Stock) -> float:
    """The median ratio of the other's catches to the first's. It is 0 if they share no year."""
    _, ours, theirs = np.intersect1d(first.years, other.years, return_indices=True)
    both = (first.catch[ours] > 0) & (other.catch[theirs] > 0)
    return float(np.median(other.catch[theirs][both] / first.catch[ours][both])) if both.any() else 0.0


def catch_mismatch(first: Stock, other: Stock) -> str:
    """Say how the other's catches differ, if they must have another unit or stock. It is empty otherwise."""
    ratio = catch_ratio(first, other)
    if 1 / MOST_CATCH_RATIO < ratio < MOST_CATCH_RATIO:
        return ""
    return f"are about {rounded(ratio)} times those" if ratio else "share no year with those"


def _require_like_catches(first: Stock, other: Stock, number: int) -> None:
    """Refuse a run whose catches differ so far from the first run's that they have another unit or stock."""
    if how := catch_mismatch(first, other):
        raise InputError(
            f"The catches of run {number} {how} of run 1, so the runs are in different units or of different "
            "stocks. Pool runs on one stock, in one unit."
        )


def _require_poolable(fits: Sequence[Fit]) -> None:
    """Refuse runs that have no common projection."""
    for number, fit in enumerate(fits, 1):
        if not (isinstance(fit.data, Stock) and fit.converged and fit.has_dynamics):
            raise InputError(
                f"Run {number} has no estimate of a stock's dynamics, so it cannot be pooled. Leave it out."
            )
    aspects: dict[str, Callable[[Any], Any]] = {
        "last year of catch": lambda fit: fit.data.last_catch_year,
        "unit": lambda fit: fit.data.unit or fits[0].data.unit,
        "kind of population": lambda fit: (type(fit.population()), fit.population().continuous),
        "stress": lambda fit: (fit.stress, fit.settings.get("stress"), fit.settings.get("stress_lag") or 0),
    }
    for aspect, value in aspects.items():
        if odd := [number for number, fit in enumerate(fits, 1) if value(fit) != value(fits[0])]:
            raise InputError(
                f"Runs 1 and {odd[0]} differ in their {aspect}, so they have no common projection. "
                "Report them side by side as the scenarios of an assessment."
            )
    stocks = [cast(Stock, fit.data) for fit in fits]
    for number, stock in enumerate(stocks[1:], 2):
        _require_like_catches(stocks[0], stock, number)


def _scattered(rows: FloatArray, count: int) -> FloatArray:
    """Evenly spread draws of each quantity, whose estimate and 95% interval are the three `rows`.

    On each side of the estimate they are lognormal, with the spread that the interval has on that side.
    """
    scores = (ndtri((np.arange(count) + 0.5) / count) / ndtri(0.975))[:, None]
    centre, lower, upper = rows
    with np.errstate(all="ignore"):
        factor = np.nan_to_num(np.where(scores < 0, centre / lower, upper / centre), nan=1.0, posinf=1e6)
    return centre * np.abs(factor) ** scores


def _pooled(parts: list[pd.DataFrame], name: str, sizes: list[int]) -> FloatArray:
    """The pooled estimate and interval of a quantity in each year. The `parts` are the runs' trajectories."""
    columns = [name, f"{name}_lower", f"{name}_upper"]
    draws = [
        _scattered(part[columns].to_numpy(float).T, size) for part, size in zip(parts, sizes, strict=True)
    ]
    return Sample().summarise(np.vstack(draws))


def _trajectory(fits: Sequence[Fit], sizes: list[int], status: Estimates) -> Tabular:
    """The pooled trajectory.

    A fit keeps draws of its last year only, so the rest comes from each year's interval.
    """
    paths = [fit.trajectory.set_index("year") for fit in fits]
    years = np.arange(max(path.index[0] for path in paths), min(path.index[-1] for path in paths) + 1)
    pooled: Tabular = {"year": years}
    for name in _PATHS:
        table = _pooled([path.loc[years] for path in paths], name, sizes)
        if row := status.get(name):
            table[:, row["year"] - years[0]] = [row["estimate"], row["se"], row["lower"], row["upper"]]
        pooled |= {name: table[0], f"{name}_lower": table[2], f"{name}_upper": table[3]}
    return pooled | {
        name: paths[0].loc[years, name] for name in ("stress", "MSY", "Bmsy", "Fmsy") if name in paths[0]
    }


def _pooled_draws(fits: Sequence[Fit], sizes: list[int], seed: int) -> dict[str, FloatArray]:
    """Each run's share of the draws, end to end.

    Where only some runs have seasons, a varying productivity or autocorrelated error, the others take the
    value that has no effect. Any other quantity is kept only if every run has it.
    """
    parts = [
        fit.draws(max(size, 1), seed + j)[:size].assign(member=float(j))
        for j, (fit, size) in enumerate(zip(fits, sizes, strict=True))
    ]
    table = pd.concat(parts, ignore_index=True)
    no_effect = {name: 1.0 for name in table if name == "productivity" or name.startswith("season[")}
    no_effect |= {name: 0.0 for name in ("persistence", "shock") if name in table}
    table = table.fillna(no_effect).dropna(axis=1)
    return {name: table[name].to_numpy() for name in table}


def _member(fit: Fit, weight: float, label: str, stock: Stock) -> Member:
    """What the pooled fit keeps of a run. It has the run's data only where those are not the `stock`."""
    member = Member(assumptions={"run": label}, weight=float(weight), options=held_options(fit))
    if fingerprint(fit.data) != fingerprint(stock):
        member["data"] = fit.data.to_dict()
    return member


def combine(fits: Sequence[Fit], weights: FloatArray, labels: Sequence[str]) -> Fit:
    """One fit whose draws come from the runs in proportion to their weights.

    Its data, residuals and goodness are those of the heaviest run that has residuals.
    """
    _require_poolable(fits)
    main = fits[max(range(len(fits)), key=lambda j: (len(fits[j].residuals) > 0, weights[j]))]
    stock = cast(Stock, main.data)
    seed = fits[0].settings["seed"]
    sizes = shared_out(DRAWS, weights)
    draws = _pooled_draws(fits, sizes, seed)
    spread = Sample(kept=DRAWS)

    curve = main.model if len({fit.model for fit in fits}) == 1 else "pella-tomlinson"
    parameters = ["r", "K"]
    if CURVES[curve].n is None:
        parameters.append("n")
    if main.stress.mode:
        parameters.append("g")
    status = estimates({name: draws[name] for name in _RATIOS}, spread)
    for name, row in status.items():
        row["year"] = int(main.value(name, "year"))
    shared = {
        name: value
        for name, value in main.settings.items()
        if name.startswith(("stress", "dynamics", "timing", "interim"))
    }
    calibrated = any(fit.settings.get("calibration") for fit in fits)
    record = Record(
        settings={"method": ENSEMBLE, "model": curve, **shared, "calibration": calibrated, "seed": seed},
        parameters=estimates({name: draws[name] for name in parameters}, spread),
        reference_points=estimates({name: draws[name] for name in _REFERENCE_POINTS}, spread),
        status=status,
        goodness=cast(Goodness, main.goodness | NO_LIKELIHOOD),
        trajectory=_trajectory(fits, sizes, status),
        residuals=main.residuals.to_dict("list"),
        warnings=list({warning.message: warning for fit in fits for warning in fit.warnings}.values()),
        details={
            "stress": asdict(main.stress),
            "members": [_member(*run, stock) for run in zip(fits, weights, labels, strict=True)],
            "calibration": "Each of these runs is pooled as it was fitted, with no further calibration.",
        },
        calibrated=own_ranges(draws),
        uncertainty=spread.joint(
            {name: values for name, values in draws.items() if name not in (*_REFERENCE_POINTS, *_RATIOS)}
        ),
    )
    centre_on_medians(
        record, lambda values: population_of(values, main.model, main.settings.get("dynamics"), main.stress)
    )
    return Fit(stock, True, record, {"method": ENSEMBLE})


def is_combined(fit: Fit) -> bool:
    """Whether the fit was pooled from a user's own runs."""
    return any("run" in member["assumptions"] for member in fit.members)


def _as_far_as(own: Stock, stock: Stock) -> Stock:
    """A run's own data, ending where those of the pooled fit now do."""
    indices = [
        replace(index, values=np.where(own.years > stock.last_index_year, np.nan, index.values))
        for index in own.indices
    ]
    catch = np.where(own.years > stock.last_catch_year, np.nan, own.catch)
    return replace(own, catch=catch, indices=tuple(indices)).between(None, int(stock.years[-1]))


def refit_runs(fit: Fit, stock: Any, changes: Mapping[str, Any]) -> Fit | None:
    """Each run fitted again, and pooled as before. None for an ensemble that was not made of runs."""
    if not is_combined(fit):
        return None
    runs = []
    for member in fit.members:
        data = _as_far_as(Stock.from_dict(member["data"]), stock) if "data" in member else stock
        runs.append(refit(fit.amended(member["options"]), data, False, **changes))
    labels = [member["assumptions"]["run"] for member in fit.members]
    lost = [run for run in runs if not run.converged]
    return lost[0] if lost else combine(runs, np.array([member["weight"] for member in fit.members]), labels)


def combine_given(runs: Any, weights: Any) -> Fit:
    """Pool a user's fits or saved fits, which come in a list or under names, with or without weights."""
    named = dict(runs) if isinstance(runs, Mapping) else None
    if named is None and not isinstance(runs, list | tuple):
        raise InputError("Give a list of fits, or a mapping from names to fits.")
    fits = [
        run if isinstance(run, Fit) else load_fit(run) for run in (runs if named is None else named.values())
    ]
    shares = np.array([1.0] * len(fits) if weights is None else number_list("Each weight", weights, 0, 1e30))
    if len(shares) != len(fits) or not shares.sum() > 0:
        raise InputError(
            f"Give at least one fit, and a weight for each of the {len(fits)}, not all of them zero."
        )
    if named:
        labels = [str(name) for name in named]
    else:
        labels = [f"run {number} ({fit.method}, {fit.model})" for number, fit in enumerate(fits, 1)]
    kept = np.flatnonzero(shares)
    return combine([fits[j] for j in kept], shares[kept] / shares.sum(), [labels[j] for j in kept])
