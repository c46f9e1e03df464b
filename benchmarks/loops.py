"""Put our own advice through the closed loop on real stocks, and write reports/estimators/rules.md.

    python benchmarks/loops.py

It reads every sixth stock of ../shared/data/corpus/stocks200.csv, and takes about 25 minutes of one core.
"""

from pathlib import Path

import corpus
import pandas as pd

import estimate
from estimate.workflows.parallel import each_result

REPLICATES, YEARS = 12, 15
TRUTHS = ["fitted", "stressed", "creep", "hyperstable", "underreported", "age-structured"]
PROCEDURES = {
    "Default: `ensemble`": {"scenarios": "ices", "method": "ensemble"},
    "First release: `state-space`": {"scenarios": f"hockey(0.5,{1 / 3},0.35)", "method": "state-space"},
    "`nls`": {"scenarios": "ices", "method": "nls"},
    "`wang`": {"scenarios": "ices", "method": "wang"},
    "`rb`": {"scenarios": "rb"},
    "No fishing": {"scenarios": "none"},
}
PAGE = """\
# What does each estimator's advice do to the stock?

{stocks} real stocks, every sixth of the 200 that CMSY++ publishes, are each fitted by the ensemble. \
From each fit {replicates} true stocks are drawn, and managed for {years} simulated years at the defaults \
of `estimate evaluate`. All but the last two rules are the ICES hockey stick. \
`python benchmarks/loops.py` rebuilds this page.

{tables}
"""
MEASURES = {
    "risk": "Risk: the highest yearly chance of a biomass below 0.3 Bmsy, as a mean over the stocks",
    "safe risk": "The same, for the {safe} stocks of which no replicate passes the limit without fishing",
    "yield": "Yield, as a share of the true MSY: the median over the stocks",
    "failed": "Refits that failed",
}


def evaluated(seed: int, stock: estimate.Stock) -> pd.DataFrame:
    fit = estimate.fit(stock, method="ensemble", seed=seed)
    parts = [
        estimate.evaluate(
            fit, truths=TRUTHS, replicates=REPLICATES, horizon=YEARS, jobs=1, **options
        ).results.assign(rule=name)
        for name, options in PROCEDURES.items()
    ]
    table = pd.concat(parts).assign(stock=seed)
    return table.assign(safe=not parts[-1]["risk"].any(), failed=table["failed_fits"] / table["fits"])


def as_markdown(rows: pd.DataFrame, name: str) -> str:
    """± is the standard error among the stocks."""
    groups = rows.groupby(["rule", "truth"], sort=False)[name]
    cells = groups.mean().dropna().map("{:.0%}".format) + groups.sem().dropna().map(
        lambda se: f" ± {100 * se:.0f}"
    )
    if name == "yield":  # one stock that chance has carried far above K would decide a mean
        cells = groups.median().map("{:.0%}".format)
    lines = [["Rule", *TRUTHS], ["---"] * (len(TRUTHS) + 1)]
    lines += [[rule, *cells[rule][TRUTHS]] for rule in PROCEDURES if rule in cells]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


if __name__ == "__main__":
    stocks = list(corpus.stocks("stocks200").values())[::6]
    parts = each_result(lambda case: evaluated(*case), list(enumerate(stocks)))
    rows = pd.concat(sorted(parts, key=lambda part: part["stock"].iloc[0]), ignore_index=True)
    rows["safe risk"] = rows["risk"].where(rows["safe"])
    safe = rows["stock"][rows["safe"]].nunique()
    tables = [
        f"## {title.format(safe=safe)}\n\n{as_markdown(rows, name)}" for name, title in MEASURES.items()
    ]
    own = (
        rows[rows["safe"] & (rows["rule"] == next(iter(PROCEDURES)))]
        .groupby("truth", sort=False)["risk"]
        .mean()
    )
    verdict = (
        f"± is the standard error among the stocks. A highest chance from {REPLICATES} replicates leans "
        "high. Even on the stocks that are safe without fishing, the default fails the 5% standard where "
        f"the truth is: {', '.join(own.index[own > 0.05]) or 'none of these'}."
    )
    page = PAGE.format(
        stocks=len(stocks), replicates=REPLICATES, years=YEARS, tables="\n\n".join([verdict, *tables])
    )
    (Path(__file__).resolve().parents[1] / "reports" / "estimators" / "rules.md").write_text(
        page, encoding="utf-8"
    )
