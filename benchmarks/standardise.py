"""Measure the figures of docs/standardise.md.

    python benchmarks/standardise.py [accuracy] [lingcod] [speed]

The logbooks are simulated by plain loops here, which share no code with the package.
"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from corpus import CORPUS, table_of

import estimate

FAMILIES = ("delta-gamma", "delta-lognormal", "tweedie", "negative-binomial")
# The SD of a vessel's own luck in a year, on the log scale, and its correlation with the year before.
LIKENESS = {"independent trips": (0.0, 0.0), "a vessel's good years": (0.2, 0.0), "lasting ones": (0.2, 0.7)}


def logbook(
    seed: int, vessels: int = 12, trips: int = 15, years: int = 20, likeness: tuple[float, float] = (0.2, 0.0)
) -> tuple[pd.DataFrame, np.ndarray]:
    """Simulate the trips of so many vessels a year, and return them with the true index.

    The stock falls by about half. Each year a seventh of the vessels give way to better ones, and the fleet
    moves to the richer area. About 20% of the trips catch nothing, and more of them when the stock is low.
    """
    rng = np.random.default_rng(seed)
    stock = np.exp(np.linspace(0, -0.7, years) + rng.normal(0, 0.1, years))
    names = np.arange(vessels)
    skill = rng.normal(0, 0.3, vessels)
    sd, correlation = likeness
    luck = rng.normal(0, sd, vessels)
    tables = []
    for year in range(years):
        if year:
            replaced = rng.choice(vessels, max(round(vessels / 7), 1), replace=False)
            names[replaced] = names.max() + 1 + np.arange(len(replaced))
            skill[replaced] = rng.normal(0.6 * year / years, 0.3, len(replaced))
        luck = correlation * luck + np.sqrt(1 - correlation**2) * rng.normal(0, sd, vessels)
        vessel = np.repeat(np.arange(vessels), trips)
        is_rich = rng.random(len(vessel)) < 0.2 + 0.6 * year / years
        month = rng.integers(1, 13, len(vessel))
        days = rng.integers(1, 8, len(vessel))
        rate = stock[year] * np.exp(skill[vessel] + luck[vessel] + 0.5 * is_rich + 0.3 * np.sin(month / 2))
        presence = 1 / (1 + np.exp(-1.75 - np.log(stock[year])))
        caught = rng.random(len(vessel)) < presence
        catch = caught * 30 * days * rate / presence * rng.lognormal(0, 0.6, len(vessel))
        columns = {"year": 2000 + year, "month": month, "vessel": names[vessel]}
        columns |= {"area": np.where(is_rich, "South", "North"), "days": days, "catch_kg": catch.round(1)}
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True), stock / stock.mean()


def _scores(seed: int, family: str, vessels: int, likeness: tuple[float, float]) -> dict[str, float]:
    trips, truth = logbook(seed, vessels, likeness=likeness)
    if family == "negative-binomial":
        trips["catch_kg"] = np.ceil(trips["catch_kg"] / 10)
    index = estimate.standardise(trips, factors=["vessel", "area", "month"], family=family).index

    def trend_error(values: pd.Series) -> float:
        return abs(np.polyfit(index["year"], np.log(values / truth), 1)[0])

    misses = np.abs(np.log(index["estimate"] / truth)) / np.sqrt(np.log1p(index["cv"] ** 2))
    return {
        "zeros": np.mean(trips["catch_kg"] == 0),
        "trend error": trend_error(index["estimate"]),
        "nominal": trend_error(index["nominal"]),
        "coverage": np.mean(misses < 1.96),
        "in the first year": misses[0] < 1.96,
    }


def accuracy(count: int = 150) -> pd.DataFrame:
    """The mean size of the error in the yearly trend, and how often the 95% intervals hold the truth."""
    cases = [(family, 12, "a vessel's good years") for family in FAMILIES]
    cases += [(FAMILIES[0], 12, name) for name in ("independent trips", "lasting ones")]
    cases += [(FAMILIES[0], vessels, "a vessel's good years") for vessels in (5, 40)]
    rows = {
        (family, vessels, name): table_of(
            partial(_scores, family=family, vessels=vessels, likeness=LIKENESS[name]), range(count)
        ).mean()
        for family, vessels, name in cases
    }
    table = pd.DataFrame(rows).T
    return table.assign(ratio=table["trend error"] / table["nominal"])


def lingcod() -> pd.DataFrame:
    """Each family's index from the survey's hauls, beside the published design-based one."""
    folder = CORPUS.parent / "hauls"
    published = pd.read_csv(folder / "lingcod_published.csv")
    published = published[published["year"].isin(pd.read_csv(folder / "lingcod.csv")["year"])]
    published = published[["est", "lwr", "upr"]] / published["est"].mean()
    indices = {}
    for family in FAMILIES[:3]:
        options = {"factors": ["vessel", "pass"], "covariates": ["depth", "lat"], "family": family}
        indices[family] = estimate.standardise(folder / "lingcod.csv", **options).index
    indices["nominal"] = indices[family].assign(estimate=indices[family]["nominal"], cv=np.nan)
    rows = {
        name: {
            "correlation of logs": np.corrcoef(np.log(index["estimate"]), np.log(published["est"]))[0, 1],
            "inside published": index["estimate"].between(published["lwr"], published["upr"]).sum(),
            "years": len(index),
            "median CV": index["cv"].median() if name != "nominal" else np.nan,
        }
        for name, index in indices.items()
    }
    return pd.DataFrame(rows).T


def _timed(statement: str, setup: str) -> tuple[float, float]:
    """The least seconds of three runs in a new process, and its peak gigabytes, on Linux."""
    script = (
        f"import timeit; {setup}; print(min(timeit.repeat(lambda: {statement}, number=1, repeat=3)), "
        "open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    seconds, kilobytes = map(float, subprocess.check_output([sys.executable, "-c", script]).split())
    return seconds, kilobytes * 1024 / 1e9


def speed() -> pd.DataFrame:
    """From the file to the index with its CVs, and on to the JSON with its steps: 500 vessels, 30 years."""
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        for trips in (34, 340):
            path = Path(folder, f"{trips}.csv")
            table, _ = logbook(0, vessels=98, trips=trips, years=30)
            table.to_csv(path, index=False)
            reading, _ = _timed(f"pandas.read_csv({str(path)!r})", "import pandas")
            for family in FAMILIES[:3]:
                call = (
                    f"estimate.standardise({str(path)!r}, factors=['vessel', 'area', 'month'], "
                    f"family={family!r})"
                )
                seconds, _ = _timed(f"{call}.index", "import estimate")
                with_steps, peak = _timed(f"{call}.to_dict()", "import estimate")
                rows[family, len(table)] = {
                    "vessels": table["vessel"].nunique(),
                    "seconds": seconds,
                    "over read_csv": seconds / reading,
                    "with the steps": with_steps / reading,
                    "peak GB": peak,
                }
    return pd.DataFrame(rows).T.sort_index()


if __name__ == "__main__":
    measures = {measure.__name__: measure for measure in (accuracy, lingcod, speed)}
    for chosen in sys.argv[1:] or measures:
        print(f"{chosen}\n{measures[chosen]().round(4).to_string()}\n", flush=True)
