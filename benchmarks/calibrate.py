"""Derive the calibration from the 194 assessed stocks, and score it with whole families left out.

    python benchmarks/calibrate.py [--write]

With --write, the coefficients replace those in the package.
"""

import json
import sys
from functools import partial
from typing import Any

import corpus
import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy.special import stdtrit

import estimate
from estimate.inference.ensemble.calibration import COEFFICIENTS, TAILS, features, guess
from estimate.models.yearly.priors import typical_catch

NAMES = ("MSY", "B_Bmsy", "F_Fmsy")
DESIGNS = {
    "ensemble": {
        "MSY": ["ln_MSY", "ln_largest_catch"],
        "B_Bmsy": ["ln_B_Bmsy", "recent_catch", "first_catch"],
        "F_Fmsy": ["ln_F_Fmsy", "ln_recent_catch", "first_catch"],
    },
    "catch-only": {
        "MSY": ["ln_largest_catch", "ln_recent_catch"],
        "B_Bmsy": ["recent_catch", "first_catch"],
        "F_Fmsy": ["ln_recent_catch", "first_catch"],
    },
}
# The same regressions with no model: the index over its peak stands in for the estimate.
NO_MODEL = {
    "MSY": ["ln_largest_catch", "ln_recent_catch"],
    "B_Bmsy": ["ln_index", "recent_catch", "first_catch"],
    "F_Fmsy": ["ln_index", "ln_recent_catch", "first_catch"],
}


def seen(stock: estimate.Stock, **options: Any) -> dict[str, float]:
    """The features, and the fit's own answer. MSY is over the catch-weighted mean catch."""
    fit, typical = estimate.fit(stock, **options), typical_catch(stock.catch[stock.fished])
    if not fit.converged:
        return {"typical": typical}
    index, draws = stock.indices[0].values, fit.draws(2000)
    index = index[index > 0]
    row = features(stock, {name: fit.value(name) for name in NAMES})
    for name in NAMES:
        row |= {
            f"{name} {end}": fit.value(name, end) / (typical if name == "MSY" else 1)
            for end in ("estimate", "lower", "upper")
        }
        row[f"{name} above"] = float((draws[name] > 1).mean())
    row["added priors"] = float(any(code == "added-priors" for code, _ in fit.warnings))
    return row | {"typical": typical, "ln_index": np.log(index[-3:].mean() / index.max())}


def learn(table: pd.DataFrame, target: pd.Series, columns: list[str]) -> dict[str, Any]:
    """Huber's regression. The scale holds 80% of the residuals, widened for the error of the coefficients."""
    found = sm.RLM(target, table[columns].assign(intercept=1.0)).fit()
    scale = np.quantile(np.abs(found.resid), 0.8) / stdtrit(TAILS, 0.9)
    scale *= np.sqrt(1 + 2 * (len(columns) + 1) / len(target))
    slopes = found.params.round(4).to_dict()
    return {
        "intercept": slopes.pop("intercept"),
        "slopes": slopes,
        "scale": round(float(scale), 4),
        "stocks": len(target),
    }


def targets(table: pd.DataFrame) -> dict[str, pd.Series]:
    known = corpus.official().loc[table.dropna().index]
    known["MSY"] /= table["typical"]
    return {name: np.log(known[name][known[name] > 0]) for name in NAMES}


def left_out(table: pd.DataFrame, target: pd.Series, columns: list[str]) -> pd.DataFrame:
    """Each stock's answer from the regression on all other families."""
    family, rows = corpus.official()["family"][target.index], {}
    for one in family.unique():
        law = learn(table.loc[family.index[family != one]], target[family != one], columns)
        for stock in family.index[family == one]:
            found = guess(law, table.loc[stock])
            rows[stock] = found.stated() | {"above": found.above(1.0)}
    return pd.DataFrame(rows).T.loc[target.index]


def score(name: str, answer: pd.DataFrame, target: pd.Series) -> dict[str, Any]:
    errors, truth = np.log(answer["estimate"]) - target, np.exp(target)
    found = {
        "stocks": len(target),
        "within 1.5": (errors.abs() <= np.log(1.5)).mean(),
        "median ratio": np.exp(errors.median()),
        "inside": truth.between(answer["lower"], answer["upper"]).mean(),
    }
    if name == "MSY":
        return found
    over, sure = truth > 1 if name == "F_Fmsy" else truth >= 1, (answer["above"] - 0.5).abs() >= 0.4
    wrong = (answer["above"] > 0.5) != over
    return found | {
        "Brier": ((answer["above"] - over) ** 2).mean(),
        "sure": sure.sum(),
        "sure, wrong": (sure & wrong).sum(),
    }


def own_scores(table: pd.DataFrame) -> dict[str, Any]:
    """Those of the fits as they are, whose intervals are of 95%."""
    return {
        name: score(
            name, table.loc[target.index].rename(columns=lambda c, n=name: c.removeprefix(f"{n} ")), target
        )
        for name, target in targets(table).items()
    }


def study(method: str = "ensemble") -> tuple[pd.DataFrame, dict[str, Any]]:
    """The scores, and the coefficients from all the stocks."""
    table = corpus.table_of(partial(seen, method=method), corpus.stocks("assessed"))
    rows = {(name, "model's own"): found for name, found in own_scores(table).items()}
    laws = {}
    for name, target in targets(table).items():
        designs = {"calibrated": DESIGNS[method][name], "features alone": NO_MODEL[name], "constant": []}
        rows |= {
            (name, label): score(name, left_out(table, target, columns), target)
            for label, columns in designs.items()
        }
        laws[name] = learn(table.loc[target.index], target, DESIGNS[method][name])
        if name == "MSY":
            rows[name, "ΣC²/ΣC"] = {"within 1.5": (target.abs() <= np.log(1.5)).mean()}
        else:
            rows[name, "base rate"] = {"Brier": (target > 0).var(ddof=0)}
    return pd.DataFrame(rows).T.sort_index().round(3), laws


if __name__ == "__main__":
    studies = {method: study(method) for method in DESIGNS}
    for method, (scores, _) in studies.items():
        print(f"{method}\n{scores.to_string()}\n")
    if "--write" in sys.argv:
        learnt = {method: laws for method, (_, laws) in studies.items()}
        COEFFICIENTS.write_text(json.dumps(learnt, indent=2) + "\n", encoding="utf-8")
