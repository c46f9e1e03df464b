"""Which estimator works for data like these? Simulate from a fit, refit by every method, and score each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from estimate.analysis.candidates import Candidate, label_of
from estimate.analysis.operating import Population
from estimate.analysis.parallel import check_engine, each_result
from estimate.analysis.refitting import again, require_estimate
from estimate.arrays import FloatArray
from estimate.data.experiment import Experiment
from estimate.data.loader import Data
from estimate.data.stock import Stock
from estimate.display import Displayed
from estimate.dynamics.production import MODES, equilibrium, reference_points
from estimate.dynamics.stress import Stress
from estimate.errors import InputError, NoEstimate, choice, number, whole
from estimate.estimators.history import levels_of
from estimate.estimators.result import Fit
from estimate.files import plain
from estimate.options import MODELS, STRESS_MODES
from estimate.progress import tracked
from estimate.words import percent, rounded

STUDY_OPTIONS = ("true_model", "true_stress", "true_stress_mode", "true_stress_loss", "jobs", "scheduler")
TRIES = 200  # histories drawn for each replicate, of which the first that supplies the catches is kept
Replicate = tuple[
    Data, dict[str, float], float
]  # the data, the truth, and the share of histories that failed


@dataclass(frozen=True, eq=False, repr=False)
class Study(Displayed):
    """`table` scores each fit; `replicates` has every estimate beside its truth."""

    description: str
    table: pd.DataFrame
    replicates: pd.DataFrame

    def to_dict(self) -> dict[str, Any]:
        return dict(plain({"description": self.description, "table": self.table}))


@dataclass(frozen=True)
class StockTruth:
    fit: Fit
    stock: Stock
    population: Population
    levels: FloatArray  # the stress in each year, from the first catch to a year past the data
    judged_at: float | None  # the stress that the true reference points assume

    def _history(self, rng: np.random.Generator) -> tuple[FloatArray, FloatArray, float]:
        stock, fit, rows = self.stock, self.fit, self.stock.fished
        sd = math.sqrt(np.nan_to_num(fit.value("process_variance")))
        shocks = np.exp(sd * rng.standard_normal((len(self.levels) + 1, TRIES if sd else 1)))
        biomass, fishing = np.zeros((2, *shocks.shape))
        biomass[0], alive = (
            np.nan_to_num(fit.value("initial_depletion"), nan=1.0) * self.population.K * shocks[0],
            True,
        )
        for t, level in enumerate(self.levels):
            catch = stock.catch[min(rows.start + t, rows.stop - 1)]
            catch = catch if rows.start + t < rows.stop else fit.settings.get("interim_catch", catch)
            after, taken, fishing[t] = self.population.step(biomass[t], catch, True, level)
            biomass[t + 1] = after * shocks[t + 1]
            alive = alive & ((taken >= catch * (1 - 1e-9)) & (after > 0))
        if not np.any(alive):
            raise NoEstimate(
                "collapse",
                "The simulated stock cannot supply these catches. Lower --true-stress-loss, or choose "
                "another --true-model.",
            )
        kept = int(np.argmax(alive))
        return biomass[:, kept], fishing[:, kept], 1 - float(np.mean(alive))

    def draw(self, rng: np.random.Generator) -> Replicate:
        stock, fit, start = self.stock, self.fit, self.stock.fished.start
        biomass, fishing, lost = self._history(rng)
        logs, residuals, indices = np.log(biomass), fit.residuals, []
        for index in stock.indices:
            timing = fit.settings["timing"].get(index.name, 0.0)
            timing = 0.5 if timing == "mean" else timing
            q, extra = (
                next((v for n in (f"{p}[{index.name}]", p) if (v := fit.value(n)) >= 0), math.nan)
                for p in ("q", "observation_variance")
            )
            variance = extra + (0.0 if index.se is None else np.nan_to_num(index.se) ** 2)
            if math.isnan(extra):
                variance = np.mean(residuals["residual"][residuals["series"] == index.name] ** 2)
            df = fit.settings.get("df")
            noise = rng.standard_t(df, len(stock.years)) if df else rng.standard_normal(len(stock.years))
            seen = np.append(np.full(start, np.nan), (1 - timing) * logs[:-1] + timing * logs[1:])
            indices.append(
                replace(
                    index,
                    values=np.where(index.values > 0, q * np.exp(seen + np.sqrt(variance) * noise), np.nan),
                )
            )
        points, last = self.population.reference_points(self.judged_at), stock.fished.stop - start
        truth = {
            "MSY": points["MSY"],
            "B_Bmsy": biomass[last] / points["Bmsy"],
            "F_Fmsy": fishing[last - 1] / points["Fmsy"],
        }
        simulated = replace(stock, simulated=True).with_indices(indices)
        if stock.given_effort is not None:  # effort that agrees with the simulated index, as CPUE does
            simulated = replace(
                simulated,
                given_effort=np.where(stock.catch == 0, 0.0, stock.catch / simulated.indices[0].values),
            )
        return simulated, {name: float(value) for name, value in truth.items()}, lost


@dataclass(frozen=True)
class ExperimentTruth:
    fit: Fit
    experiment: Experiment

    def draw(self, rng: np.random.Generator) -> Replicate:
        data, fit, known = self.experiment, self.fit, self.fit.draws(0).iloc[0]
        effect = known["g"] * fit.stress.dose(data.stress)
        mean = equilibrium(data.fishing, known["r"], known["K"], known["n"], MODES[fit.stress.mode], effect)
        sd = math.sqrt(fit.goodness["sse"] / (len(mean) - fit.goodness.get("parameters", 4) + 1))
        abundance = np.where(mean > 0, np.maximum(rng.normal(mean, sd), 0.0), 0.0)
        return (
            replace(data, abundance=abundance, yields=None, simulated=True),
            {"MSY": float(known["MSY"])},
            0.0,
        )


def _ramp(
    population: Population, mode: str, loss: float, years: int, fished: int
) -> tuple[Population, FloatArray]:
    """A steady rise in stress about the fitted state, over which MSY falls by the share `loss`."""
    from scipy.optimize import brentq

    def msy(effect: float) -> float:
        return float(reference_points(population.r, population.K, population.n, MODES[mode], effect)["MSY"])

    g = brentq(
        lambda g: msy(g) - (1 - loss) * msy(-g),
        0,
        1 if mode == "capacity" else 3 * population.r * max(1, 1 / max(population.n - 1, 0.2)),
    )
    return replace(population, g=g, stress=Stress(mode)), np.minimum(
        np.arange(years) * 2 / (fished - 1) - 1, 1.0
    )


def _truth(
    base: Fit, model: str | None, column: str | None, mode: str | None, loss: float | None
) -> tuple[Any, str]:
    data = base.data
    changes: dict[str, Any] = {"model": choice("true model", model, MODELS)} if model else {}
    mode = mode and choice("true stress mode", mode, STRESS_MODES)
    stressed = isinstance(data, Experiment) or bool(base.stress.mode)
    if (column or loss is not None) and (stressed or (column and loss is not None)):
        raise InputError(
            "--true-stress and --true-stress-loss each add a stress that the fits ignore. Give one of "
            "them, for a stock fitted without --stress."
        )
    if column and isinstance(data, Stock):
        changes |= {
            "stress": choice("stress column", column, [*data.covariates, "catch"]),
            "stress_mode": mode or "growth",
        }
        changes |= {"stress_center": True} if column != "catch" else {}
    elif mode and stressed:
        changes["stress_mode"] = mode
    if isinstance(data, Experiment):
        changes["method"] = "nls" if base.method == "ols" else base.method
    elif base.settings.get("condition") == "effort":
        changes["condition"] = "catch"
    fit = again(base, warm=False, **changes) if changes else base
    require_estimate(fit)
    known, words = fit.draws(0).iloc[0], f"The truth is the fit '{label_of(fit.options)}'"
    if isinstance(data, Experiment):
        return ExperimentTruth(fit, data), f"{words}, with normal error of its residual SD."
    population, first = Population.drawn(fit, known), int(data.years[data.fished.start])
    years, fished = int(data.years[-1]) + 1 - first, data.last_catch_year + 1 - first
    levels, judged_at = np.zeros(years), None
    if fit.stress.measured:
        levels = levels_of(data, fit.settings["stress"], fit.settings["stress_lag"], first, years)
        levels = np.where(np.isnan(levels), fit.stress.level, levels)
        judged_at = float(levels[fished - 1]) if column else None
    elif not stressed and not column and (mode or loss is not None):
        loss = 0.3 if loss is None else number("--true-stress-loss", loss, 0.01, 0.9)
        (population, levels), judged_at = _ramp(population, mode or "growth", loss, years, fished), 1.0
        words += f", with a {mode or 'growth'} stress that lowers MSY by {percent(loss)} over the years"
    words += ", on the real catches, gaps and levels of noise."
    if judged_at is not None:
        words += " No fit knows of the stress, and the true reference points are those of the last year."
    return StockTruth(fit, data, population, levels, judged_at), words


def _replicate(truth: Any, entries: Sequence[Candidate], seed: int, number: int) -> list[dict[str, Any]]:
    data, true, lost = truth.draw(np.random.default_rng([seed, number]))
    rows = []
    for entry in entries:
        fit = entry.fit(data)
        for name, value in true.items():
            found = {
                column: fit.value(name, column) if fit.converged else math.nan
                for column in ("estimate", "lower", "upper")
            }
            rows.append(
                {
                    "replicate": number,
                    "fit": entry.label,
                    "quantity": name,
                    "truth": value,
                    **found,
                    "lost": lost,
                }
            )
    return rows


def score(runs: pd.DataFrame) -> dict[str, float]:
    """Medians, because one wild fit would decide a mean. Their Monte Carlo errors are bootstrapped."""
    good = runs[runs["estimate"] >= 0]
    errors = (good["estimate"] / good["truth"] - 1).to_numpy()
    covered = ~((good["truth"] < good["lower"]) | (good["truth"] > good["upper"]))  # no end: unbounded
    found: dict[str, float] = {}
    for name, values in (("bias", errors), ("error", np.abs(errors))):
        found |= {name: math.nan, f"{name}_se": math.nan}
        if len(values):
            rng = np.random.default_rng(0)
            medians = [np.median(rng.choice(values, len(values))) for _ in range(200)]
            found |= {name: float(np.median(values)), f"{name}_se": float(np.std(medians, ddof=1))}
    for name, share, count in (
        ("coverage", covered.mean(), len(good)),
        ("failure", 1 - len(good) / len(runs), len(runs)),
    ):
        found |= {
            name: float(share),
            f"{name}_se": math.sqrt(share * (1 - share) / count) if count else math.nan,
        }
    return found


def run_study(
    truth: Any,
    words: str,
    entries: Sequence[Candidate],
    count: int,
    seed: int,
    jobs: int | None,
    scheduler: str | None,
) -> Study:
    """`truth` has a method `draw`, from a random generator to a `Replicate`."""
    results = each_result(partial(_replicate, truth, entries, seed), range(count), jobs, scheduler)
    blocks = sorted(tracked(results, count, "Simulating"), key=lambda rows: rows[0]["replicate"])
    runs = pd.DataFrame([row for rows in blocks for row in rows]).query("truth > 0")
    groups = runs.groupby(["fit", "quantity"], sort=False)
    table = pd.DataFrame([{"fit": label, "quantity": name} | score(part) for (label, name), part in groups])
    if (lost := runs["lost"].mean()) >= 0.005:
        words += (
            f" {percent(lost)} of the random histories could not supply the catches, and were drawn again."
        )
    true_msy = rounded(float(runs["truth"][runs["quantity"] == "MSY"].median()))
    return Study(
        f"{count} simulated data sets, seed {seed}. {words} The true MSY is {true_msy}.",
        table,
        runs.drop(columns="lost"),
    )


def study(
    fits: Sequence[Fit],
    entries: Sequence[Candidate],
    count: int,
    true_model: str | None = None,
    true_stress: str | None = None,
    true_stress_mode: str | None = None,
    true_stress_loss: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Study:
    """The truth is the first of `fits` that models the observations and their noise."""
    count = whole("--simulate", count, 2, 100_000)
    check_engine(jobs, scheduler)
    if not fits:
        raise NoEstimate("not-converged", "No method gave a fit to simulate from.")
    able = [
        fit for fit in fits if fit.method in ("nls", "state-space", "bayes", "ols") and fit.value("MSY") > 0
    ]
    base = (
        able[0]
        if able
        else again(fits[0], warm=False, method="state-space" if isinstance(fits[0].data, Stock) else "nls")
    )
    require_estimate(base)
    truth, words = _truth(base, true_model, true_stress, true_stress_mode, true_stress_loss)
    return run_study(truth, words, entries, count, base.settings["seed"], jobs, scheduler)
