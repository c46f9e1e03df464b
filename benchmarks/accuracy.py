"""Measure the figures of docs/validation.md that need many stocks.

    python benchmarks/accuracy.py [coverage] [verdicts] [rejections] [official] [forecasts] [foretelling]
    [updates] [optimum] [warming]

All but the first two read third-party stocks from ../shared/data/corpus, and are skipped without them.
"""

import sys
from dataclasses import replace
from functools import partial
from typing import Any

import calibrate
import corpus
import numpy as np
import pandas as pd
from corpus import CORPUS, table_of
from scipy.stats import mannwhitneyu

import estimate
from estimate.diagnostics.retrospective import peel
from estimate.simulation.design import Design
from estimate.workflows.update.forecast_check import forecast_check


def varied(
    number: int, pattern: str | None = None, indices: int = 1, hard: bool = False
) -> tuple[estimate.Stock, dict[str, float]]:
    """A simulated stock and its true values. No value is drawn from the default priors.

    A `hard` one may have started depleted, and its process error may be autocorrelated.
    """
    rng = np.random.default_rng([1989, number])
    design = Design(
        fix={
            "r": float(np.exp(rng.uniform(np.log(0.1), np.log(0.9)))),
            "initial_depletion": rng.uniform(0.7, 1.0),
        },
        years=int(rng.integers(20, 61)),
        pattern=pattern or ("contrast", "one-way", "constant")[number % 3],
        intensity=rng.uniform(1.0, 2.2),
        process_sd=rng.uniform(0.03, 0.12),
        observation_sd=rng.uniform(0.08, 0.25),
        indices=indices,
    )
    if hard:
        start, rho = rng.uniform(0.2, 1.0), rng.uniform(0.0, 0.8)
        design = replace(design, fix={**design.fix, "initial_depletion": start, "persistence": rho})
    simulated = design.draw(rng)
    return simulated.data, simulated.true_values


def _covered(number: int, method: str, hard: bool) -> dict[str, bool]:
    stock, true_values = varied(number, hard=hard)
    fit = estimate.fit(stock, method=method)
    held = {
        name: not (value < fit.value(name, "lower") or value > fit.value(name, "upper"))
        for name, value in true_values.items()
    }
    return {"converged": fit.converged} | (held if fit.converged else {})


def coverage(count: int = 300) -> pd.DataFrame:
    """The share of 95% intervals that hold the true value."""
    rows = {
        (method, "hard" if hard else "easy"): table_of(
            partial(_covered, method=method, hard=hard), range(count)
        ).mean()
        for method in ("ensemble", "state-space", "nls")
        for hard in (False, True)
    }
    return pd.DataFrame(rows).T.astype(float).round(3)


def _drifting(stock: estimate.Stock, place: int, yearly: float, share: float = 1.0) -> estimate.Stock:
    """Catchability of one index grows by `yearly` over the last `share` of the years."""
    years = np.maximum(stock.years - stock.years[-1] + share * len(stock.years), 0)
    indices = list(stock.indices)
    indices[place] = replace(indices[place], values=indices[place].values * np.exp(yearly * years))
    return stock.with_indices(indices)


def verdicts(count: int = 100) -> pd.DataFrame:
    """The verdicts on sound stocks and on stocks with a known defect, and how often a fitting check fails."""
    residual = ("Residual bias", "Residual independence", "Steady conditions", "Retrospective pattern")
    cases = {
        "sound": (lambda n: varied(n, "contrast")[0], residual),
        "sound, two indices": (lambda n: varied(n, "contrast", 2)[0], (*residual, "Indices agree")),
        "one-way trip": (lambda n: varied(n, "one-way")[0], ("Information in the data",)),
        "q rises 8% a year in the last quarter": (
            lambda n: _drifting(varied(n, "contrast")[0], 0, 0.08, 0.25),
            residual,
        ),
        "q of one of two indices rises 3% a year": (
            lambda n: _drifting(varied(n, "contrast", 2)[0], 1, 0.03),
            (*residual, "Indices agree"),
        ),
    }

    def judged(number: int, name: str) -> dict[str, bool]:
        make, relevant = cases[name]
        verdict = estimate.diagnose(make(number), method="ensemble").verdict
        aimed = any(c.check in relevant and c.outcome in ("caution", "reject") for c in verdict.checks)
        return {level: verdict.level == level for level in ("accept", "caution", "reject")} | {
            "by those checks": aimed
        }

    return pd.DataFrame({name: table_of(partial(judged, name=name), range(count)).mean() for name in cases}).T


def _levels(stock: estimate.Stock) -> dict[str, bool]:
    level = estimate.project(stock).verdict.level
    return {name: level == name for name in ("accept", "caution", "reject")}


def rejections() -> pd.Series:
    """The verdicts on the stocks that have real indices."""
    return table_of(_levels, corpus.stocks("surveyed")).mean().round(3)


def _forecastable() -> dict[str, estimate.Stock]:
    cut = {name: one.between(None, one.last_index_year) for name, one in corpus.stocks("stocks200").items()}
    return {name: one for name, one in cut.items() if (one.indices[0].values[-4:] > 0).all()}


def _forecast(stock: estimate.Stock, method: str, checked: bool = False) -> dict[str, Any]:
    """Remove the last three index values, keep the catches, and predict the last."""
    index = stock.indices[0]
    hidden = replace(index, values=np.append(index.values[:-3], [np.nan] * 3))
    fit, seen = estimate.fit(stock.with_indices([hidden]), method=method), index.values[-1]
    if not fit.converged:
        return {}
    row = fit.predicted.set_index("year").loc[stock.years[-1]]
    found = {
        "error": abs(np.log(row["estimate"] / seen)),
        "no change": abs(np.log(index.values[-4] / seen)),
        "inside": row["lower"] <= seen <= row["upper"],
    }
    checks = estimate.diagnose(fit).verdict.checks if checked else ()
    found |= {"any rejection": any(one.outcome == "reject" for one in checks)} if checked else {}
    return found | {one.check: one.outcome in ("caution", "reject") for one in checks}


def forecasts() -> pd.DataFrame:
    rows = {}
    for method in ("ensemble", "state-space"):
        mean = (table := table_of(partial(_forecast, method=method), _forecastable()).dropna()).mean()
        rows[method] = {
            "stocks": len(table),
            "over no change": mean["error"] / mean["no change"],
            "inside": mean["inside"],
        }
    return pd.DataFrame(rows).T.round(3)


def _updated(stock: estimate.Stock) -> dict[str, float]:
    """Fit without the last two years, and count the later index values outside their prediction intervals.

    The baseline needs no model: each index is a random walk from its last value.
    """
    fit = estimate.fit(peel(stock, 2), method="ensemble")
    rows = forecast_check(fit, stock)
    if not len(rows):
        return {}
    outside_walk = []
    widths_of_walk = []
    for row in rows.to_dict("records"):
        logs = np.log(fit.data.by_year(fit.data.index(row["series"]).values).where(lambda v: v > 0).dropna())
        yearly_sd = np.sqrt(np.mean(np.diff(logs) ** 2 / np.diff(logs.index)))
        half_width = 1.96 * yearly_sd * np.sqrt(row["year"] - logs.index[-1])
        outside_walk.append(abs(np.log(row["observed"]) - logs.iloc[-1]) > half_width)
        widths_of_walk.append(2 * half_width)
    return {
        "values": len(rows),
        "outside": rows["outside"].sum(),
        "outside, random walk": sum(outside_walk),
        "log width": np.log(rows["upper"] / rows["lower"]).median(),
        "log width, random walk": np.median(widths_of_walk),
        "stock flagged": rows["outside"].any(),
    }


def updates() -> pd.DataFrame:
    """How often an update flags a new value of a real index, which should be about one time in twenty."""
    summaries = {}
    for name in ("surveyed", "stocks200"):
        table = table_of(_updated, corpus.stocks(name)).dropna().astype(float)
        summary = table.median()
        summary["stocks"] = len(table)
        summary["values"] = table["values"].sum()
        summary["stock flagged"] = table["stock flagged"].mean()
        for column in ("outside", "outside, random walk"):
            summary[column] = table[column].sum() / table["values"].sum()
        summaries[name] = summary
    return pd.DataFrame(summaries).round(3)


def foretelling() -> pd.DataFrame:
    """Whether the fits that fail a check go on to forecast worse. p is Mann and Whitney's, one-sided."""
    table, rows = table_of(partial(_forecast, method="ensemble", checked=True), _forecastable()), {}
    for name in table.columns[3:]:
        failed, passed = (table[table[name].eq(side)] for side in (True, False))
        if len(failed):
            rows[name] = {
                "failed": len(failed),
                "p": mannwhitneyu(failed["error"], passed["error"], alternative="greater").pvalue,
            }
            for label, part in (("failed", failed), ("passed", passed)):
                rows[name] |= {
                    f"error, {label}": part["error"].mean(),
                    f"over no change, {label}": part["error"].mean() / part["no change"].mean(),
                }
    return pd.DataFrame(rows).T.round(3)


def optimum() -> pd.Series:
    best = pd.read_csv(CORPUS / "stocks200_best.csv", index_col="stock")
    ours = estimate.batch(CORPUS / "stocks200.csv", free="initial_depletion").table.set_index("stock")
    ratio, warned = ours["sse"] / best["sse"], ours["warnings"].str.contains("on-bound")
    latent = estimate.batch(CORPUS / "stocks200.csv", method="state-space").table
    pooled = estimate.batch(CORPUS / "stocks200.csv", method="ensemble", verdicts=True).table
    found = {
        "nls within 1% of the best known SSE, or below it": ratio < 1.01,
        "more than 1% below it": ratio < 0.99,
        "on a bound in the reference": best["on_bound"],
        "of those, warned": best["on_bound"] & warned,
        "not warned, at a lower SSE": best["on_bound"] & ~warned & (ratio < 0.999),
        "state-space converges": latent["converged"],
        "the ensemble converges": pooled["converged"],
        "its verdict is reject": pooled["verdict"] == "reject",
    }
    return pd.Series({name: int(case.sum()) for name, case in found.items()})


def official() -> pd.DataFrame:
    return calibrate.study()[1].T


def warming() -> pd.DataFrame:
    """A positive published effect means that warming helps, which is a negative g."""
    known, rows = pd.read_csv(CORPUS / "warming_published.csv", index_col="stock"), []
    for name, table in pd.read_csv(CORPUS / "warming.csv").groupby("stock"):
        for method in ("state-space", "nls"):
            for mode in ("growth", "mass-balance", "capacity"):
                fit = estimate.fit(table, method=method, stress="sst", stress_mode=mode, stress_center=True)
                agrees, clear = (
                    fit.value("g") * known["effect"][name] < 0,
                    fit.value("g", "lower") * fit.value("g", "upper") > 0,
                )
                rows.append(
                    {
                        "method": method,
                        "mode": mode,
                        "stocks": 1,
                        "same sign": agrees,
                        "interval excludes 0": clear,
                        "both": agrees and clear,
                    }
                )
    return pd.DataFrame(rows).groupby(["method", "mode"], sort=False).sum()


if __name__ == "__main__":
    measures = {
        measure.__name__: measure
        for measure in (
            coverage,
            verdicts,
            rejections,
            official,
            forecasts,
            updates,
            foretelling,
            optimum,
            warming,
        )
    }
    for chosen in sys.argv[1:] or measures:
        if chosen in ("coverage", "verdicts") or CORPUS.is_dir():
            print(f"{chosen}\n{measures[chosen]().to_string()}\n", flush=True)
        else:
            print(f"{chosen}: skipped, as {CORPUS} is absent\n")
