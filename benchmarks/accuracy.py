"""Measure the figures of docs/validation.md that need many stocks.

    python benchmarks/accuracy.py [coverage] [verdicts] [optimum] [official] [warming]

The last three read third-party stocks from ../shared/data/corpus, and are skipped without them.
"""

import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import estimate
from estimate.simulation.design import Design

CORPUS = Path(__file__).resolve().parents[2] / "shared" / "data" / "corpus"


def varied(
    number: int, pattern: str | None = None, indices: int = 1, hard: bool = False
) -> tuple[estimate.Stock, dict[str, float]]:
    """A simulated stock and its truth. No value is drawn from the default priors.

    A `hard` one may have started depleted, and its process error may persist.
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
    stock, truth, _ = design.draw(rng)
    return stock, truth


def coverage(count: int = 600) -> pd.DataFrame:
    """The share of 95% intervals that hold the truth."""
    rows = []
    for number in range(count):
        stock, truth = varied(number)
        for method in ("state-space", "nls"):
            fit = estimate.fit(stock, method=method)
            held = {
                name: not (value < fit.value(name, "lower") or value > fit.value(name, "upper"))
                for name, value in truth.items()
            }
            rows.append({"method": method, "converged": fit.converged} | (held if fit.converged else {}))
    return pd.DataFrame(rows).groupby("method").mean().astype(float).round(3)


def _drifting(stock: estimate.Stock, place: int, yearly: float, share: float = 1.0) -> estimate.Stock:
    """Catchability of one index grows by `yearly` over the last `share` of the years."""
    years = np.maximum(stock.years - stock.years[-1] + share * len(stock.years), 0)
    indices = list(stock.indices)
    indices[place] = replace(indices[place], values=indices[place].values * np.exp(yearly * years))
    return stock.with_indices(indices)


def verdicts(count: int = 100) -> pd.DataFrame:
    """The verdicts on sound stocks and on stocks with a known defect, and how often a fitting check fails."""
    residual = ("Residual bias", "Residual independence", "Retrospective pattern")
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
    rows = {}
    for name, (make, relevant) in cases.items():
        found = Counter[str]()
        for number in range(count):
            verdict = estimate.diagnose(make(number)).verdict
            found[verdict.level] += 1
            found["by those checks"] += any(
                c.check in relevant and c.outcome in ("caution", "reject") for c in verdict.checks
            )
        rows[name] = {key: found[key] / count for key in ("accept", "caution", "reject", "by those checks")}
    return pd.DataFrame(rows).T


def optimum() -> pd.Series:
    best = pd.read_csv(CORPUS / "stocks200_best.csv", index_col="stock")
    ours = estimate.batch(CORPUS / "stocks200.csv", free="initial_depletion").table.set_index("stock")
    ratio, warned = ours["sse"] / best["sse"], ours["warnings"].str.contains("on-bound")
    latent = estimate.batch(CORPUS / "stocks200.csv", method="state-space").table
    stocks = pd.read_csv(CORPUS / "stocks200.csv").groupby("stock")
    found = {
        "nls within 1% of the best known SSE, or below it": ratio < 1.01,
        "more than 1% below it": ratio < 0.99,
        "on a bound in the reference": best["on_bound"],
        "of those, warned": best["on_bound"] & warned,
        "not warned, at a lower SSE": best["on_bound"] & ~warned & (ratio < 0.999),
        "state-space converges": latent["converged"],
        "its verdict is reject": pd.Series(
            [estimate.diagnose(table).verdict.level == "reject" for _, table in stocks]
        ),
    }
    return pd.Series({name: int(case.sum()) for name, case in found.items()})


def official() -> pd.DataFrame:
    known, rows = pd.read_csv(CORPUS / "ram100_official.csv", index_col="stock"), []
    for name, table in pd.read_csv(CORPUS / "ram100.csv").groupby("stock"):
        truth = known.loc[name]
        for model in ("schaefer", "fox", "pella-tomlinson"):
            fit = estimate.fit(table, method="state-space", model=model)
            row = {"model": model, "converged": fit.converged}
            if fit.converged:
                status = fit.trajectory.set_index("year")["B_Bmsy"][truth["last_year"]]
                row["MSY within a factor 1.5"] = abs(np.log(fit.value("MSY") / truth["MSY"])) <= np.log(1.5)
                row["right side of Bmsy"] = (status < 1) == (truth["B_Bmsy"] < 1)
                row["official MSY in the interval"] = (
                    fit.value("MSY", "lower") <= truth["MSY"] <= fit.value("MSY", "upper")
                )
            rows.append(row)
    return pd.DataFrame(rows).groupby("model", sort=False).sum()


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
    measures = {measure.__name__: measure for measure in (coverage, verdicts, optimum, official, warming)}
    for chosen in sys.argv[1:] or measures:
        if chosen in ("coverage", "verdicts") or CORPUS.is_dir():
            print(f"{chosen}\n{measures[chosen]().to_string()}\n", flush=True)
        else:
            print(f"{chosen}: skipped, as {CORPUS} is absent\n")
