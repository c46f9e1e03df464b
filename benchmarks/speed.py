"""Measure the ratios of docs/speed.md, side by side in one run.

    python benchmarks/speed.py [start] [assessment] [nls] [many] [bootstrap] [state_space] [pooled] [app]
        [bayes] [scaling] [first_run]

A peer is timed if R has it, and a job that needs ../shared/data falls back on simulated stocks without it.
`assessment` needs both SPiCT and those data.
"""

import itertools
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from baselines import plain_bootstrap, plain_fit
from threadpoolctl import threadpool_limits

import estimate
from estimate.app import page
from estimate.app.tab import Tab
from estimate.models.settings import RESILIENCE

HERE = Path(__file__).resolve().parent
SHARED = HERE.parents[1] / "shared" / "data"
PROGRAM = [sys.executable, "-m", "estimate"]
SCRATCH = tempfile.TemporaryDirectory()
# The work, our figure, what it is set against, that figure, their ratio and its target.
Row = tuple[str, float, str, float, float, str]


def seconds(work: Callable[[], object], times: int = 1, warm: bool = True) -> float:
    taken = []
    for _ in range(times + warm):
        start = time.perf_counter()
        work()
        taken.append(time.perf_counter() - start)
    return statistics.median(taken[warm:])


def output(*command: str | Path, **environment: str) -> str:
    done = subprocess.run(
        command, capture_output=True, text=True, check=True, cwd=SCRATCH.name, env=os.environ | environment
    )
    return done.stdout


def has_peer(package: str) -> bool:
    question = f"nzchar(system.file(package='{package}'))"
    if shutil.which("Rscript") and "TRUE" in output("Rscript", "-e", question):
        return True
    print(f"R lacks {package}, so it is not timed.", file=sys.stderr)
    return False


def peer(package: str, job: str, table: pd.DataFrame) -> list[float] | None:
    if not has_peer(package):
        return None
    table.to_csv(Path(SCRATCH.name) / "peer.csv", index=False)
    return [
        float(word)
        for word in output("Rscript", HERE / "peers.R", job, "peer.csv").split("RESULT")[-1].split()
    ]


def as_table(stock: estimate.Stock) -> pd.DataFrame:
    return pd.DataFrame({"year": stock.years, "catch": stock.catch, "index": stock.indices[0].values})


def faster(work: str, ours: float, other: str, theirs: float, target: float | None = None) -> Row:
    return work, ours, other, theirs, theirs / ours, f"at least {target}" if target else ""


def simulated(count: int) -> pd.DataFrame:
    stocks = [as_table(estimate.simulate(seed=seed, process_sd=0.05)) for seed in range(min(count, 100))]
    return pd.concat(stocks[number % 100].assign(stock=f"stock {number}") for number in range(count))


def start() -> Iterator[Row]:
    commands = {
        "import": [sys.executable, "-c", "import lmfit, numba, pandas"],
        "fit": [*PROGRAM, "fit", "albacore"],
        "assess": [*PROGRAM, "assess", "albacore", "--out", "out"],
    }
    rounds = [
        {name: seconds(lambda c=command: output(*c), warm=False) for name, command in commands.items()}
        for _ in range(8)
    ]
    taken = pd.DataFrame(rounds[1:]).median()
    yield (
        "estimate fit albacore",
        taken["fit"],
        "importing lmfit, numba and pandas",
        taken["import"],
        taken["fit"] / taken["import"],
        "at most 1.5",
    )
    yield (
        "estimate assess albacore",
        taken["assess"],
        "estimate fit albacore",
        taken["fit"],
        taken["assess"] / taken["fit"],
        "at most 2",
    )


def assessment() -> Iterator[Row]:
    """`assess` with its report, against SPiCT's fit, residuals, peels, management scenarios and plot.

    They take turns, so that a slow spell of the machine falls on both. SPiCT's time within its process
    leaves out starting R and loading the package.
    """
    source = SHARED / "spict" / "inputs" / "albacore.rds"
    if not source.is_file():
        print(f"{source} is missing, so the assessment is not timed.", file=sys.stderr)
        return
    if not has_peer("spict"):
        return

    def turn() -> list[float]:
        warm = seconds(lambda: estimate.assess(source).save(Path(SCRATCH.name) / "warm"), 5)
        whole = seconds(partial(output, *PROGRAM, "assess", source, "--out", "whole"), 5, warm=False)
        started = time.perf_counter()
        printed = output("Rscript", HERE / "spict_assessment.R", source, OPENBLAS_NUM_THREADS="1")
        return [warm, whole, float(printed.split("RESULT")[-1]), time.perf_counter() - started]

    warm, whole, their_warm, their_whole = np.median([turn() for _ in range(3)], axis=0)
    yield faster("assess albacore.rds, within a process", warm, "SPiCT", their_warm, 20)
    yield faster("assess albacore.rds, as a whole process", whole, "SPiCT", their_whole, 20)


def _beside_peer(
    ours: Callable[[], object], package: str, job: str, table: pd.DataFrame
) -> tuple[float, float | None]:
    """Nine turns each, so that a slow spell of the machine falls on both."""
    turns = [(seconds(ours, 100), peer(package, job, table)) for _ in range(9)]
    theirs = [found[0] for _, found in turns if found]
    return statistics.median(turn[0] for turn in turns), statistics.median(theirs) if theirs else None


def nls() -> Iterator[Row]:
    stock = estimate.load("albacore")
    ours, theirs = _beside_peer(lambda: estimate.fit(stock), "MQMF", "fit", as_table(stock))
    yield faster("nls, albacore", ours, "Python loop, one start", seconds(lambda: plain_fit(stock), 50))
    if theirs:
        yield faster("nls, albacore", ours, "MQMF fitSPM", theirs, 5)


def many() -> Iterator[Row]:
    path = SHARED / "corpus" / "stocks200.csv"
    table, work = (
        (pd.read_csv(path), "nls, 200 stocks")
        if path.is_file()
        else (simulated(200), "nls, 200 simulated stocks")
    )
    stocks = [estimate.load(part) for _, part in table.groupby("stock")]
    ours = seconds(lambda: [estimate.fit(stock, free=["initial_depletion"]) for stock in stocks], 3)
    yield faster(
        work,
        ours,
        "Python loop, one start each",
        seconds(lambda: [plain_fit(stock, True) for stock in stocks]),
    )
    if theirs := peer("MQMF", "many", table):
        yield faster(work, ours, "MQMF, one start each", theirs[0], 5)


def bootstrap() -> Iterator[Row]:
    path = SHARED / "stocks" / "abalone.csv"
    stock = estimate.load(path) if path.is_file() else estimate.simulate()
    work = f"1,000 bootstrap replicates, {stock.name}"
    ours = seconds(lambda: estimate.fit(stock, free=["initial_depletion"], intervals="bootstrap"), 11)
    yield faster(work, ours, "Python loop", seconds(lambda: plain_bootstrap(stock, 1000), warm=False))
    if theirs := peer("MQMF", "bootstrap", as_table(stock)):
        yield faster(work, ours, "MQMF spmboot", theirs[0], 50)


def state_space() -> Iterator[Row]:
    stock = estimate.load("albacore")
    ours, theirs = _beside_peer(
        lambda: estimate.fit(stock, method="state-space"), "spict", "spict", as_table(stock)
    )
    yield faster(
        "state-space, albacore",
        ours,
        "Python loop under lmfit, which has no process error",
        seconds(lambda: plain_fit(stock), 50),
    )
    if theirs:
        yield faster("state-space, albacore", ours, "SPiCT, dteuler = 1", theirs, 20)


def pooled() -> Iterator[Row]:
    """The median over six simulated stocks and albacore."""
    stocks = [
        estimate.load("albacore"),
        *(estimate.simulate(seed=seed, process_sd=0.05) for seed in range(6)),
    ]
    for method, target in (("ensemble", 10), ("catch-only", 20)):
        pairs = [
            [seconds(partial(estimate.fit, one, method=name), 9) for name in (method, "state-space")]
            for one in stocks
        ]
        ours, single = np.median(pairs, axis=0)
        yield (
            method,
            ours,
            "state-space",
            single,
            float(np.median([a / b for a, b in pairs])),
            f"at most {target}",
        )


def app() -> Iterator[Row]:
    """All that the app does to redraw its result."""
    tab = Tab()
    tab.act("bundled", values=["albacore"])
    answers = itertools.cycle(RESILIENCE)

    def change() -> None:
        tab.act("answer", "resilience", [next(answers)])
        tab.run.fitting.wait()
        page.content(tab)

    ours = seconds(change, 5)
    imports = seconds(partial(output, sys.executable, "-c", "import lmfit, numba, pandas"), 5)
    yield (
        "a change of assumption in the app",
        ours,
        "importing lmfit, numba and pandas",
        imports,
        ours / imports,
        "at most 1",
    )


def bayes() -> Iterator[Row]:
    """Seconds of the whole process for each 1,000 effective draws of K, all counted by ArviZ."""
    import arviz

    def cost(draws: Callable[[], float], warm: bool = True) -> float:
        sizes: list[float] = []
        taken = seconds(lambda: sizes.append(draws()), warm=warm)
        print(f"{sizes[-1]:.0f} effective draws in {taken:.1f} s", file=sys.stderr)
        return 1000 * taken / sizes[-1]

    def jabba() -> float:
        found = peer("JABBA", "jabba", as_table(estimate.load("albacore")))
        return float(arviz.ess(np.reshape(found[1:], (int(found[0]), -1)))) if found else np.nan

    work = "bayes, albacore, per 1,000 effective draws"
    ours = cost(
        lambda: json.loads(output(*PROGRAM, "fit", "albacore", "--method", "bayes", "--json"))["parameters"][
            "K"
        ]["ess"]
    )
    yield faster(
        work,
        ours,
        "PyMC's default sampler",
        cost(lambda: float(output(sys.executable, HERE / "baselines.py").split()[-1])),
    )
    if np.isfinite(theirs := cost(jabba, warm=False)):
        yield faster(work, ours, "JABBA", theirs, 30)


def _batch(count: int) -> tuple[float, float]:
    """Seconds and peak gigabytes of one process."""
    source = Path(SCRATCH.name) / f"stocks-{count}.csv"
    simulated(count).to_csv(source, index=False)
    script = (
        "import estimate, resource, sys, time; estimate.fit('albacore'); start = time.perf_counter();"
        "estimate.batch(sys.argv[1], out=sys.argv[1] + '.out', jobs=1);"
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
    )
    taken, peak = map(float, output(sys.executable, "-c", script, source).split())
    return taken, peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def scaling() -> Iterator[Row]:
    for method in ("nls", "state-space"):
        stocks = [
            [estimate.simulate(years=years, process_sd=0.05, seed=seed) for seed in range(10)]
            for years in (40, 400)
        ]
        short, long = (
            seconds(lambda s=part, m=method: [estimate.fit(one, method=m) for one in s], 5) / 10
            for part in stocks
        )
        yield f"{method}, 400 years", long, "40 years", short, long / short, "at most 12"
    (few, _), (lots, peak) = _batch(1000), _batch(10_000)
    yield (
        f"batch of 10,000 stocks (peak {peak:.2f} GB; target under 1)",
        lots,
        "1,000 stocks",
        few,
        lots / few,
        "at most 12",
    )


def first_run() -> Iterator[Row]:
    """With empty caches of compiled code."""
    for number, words in enumerate(("fit albacore", "assess albacore", "fit albacore --method bayes")):
        caches = {
            "NUMBA_CACHE_DIR": f"{SCRATCH.name}/numba{number}",
            "PYTENSOR_FLAGS": f"base_compiledir={SCRATCH.name}/pytensor",
        }
        work = partial(output, *PROGRAM, *words.split(), **caches)
        first, later = seconds(work, warm=False), seconds(work, 3, warm=False)
        yield (
            f"first run of estimate {words}",
            first,
            "a later run",
            later,
            first / later,
            "at most 4" * ("assess" in words),
        )


if __name__ == "__main__":
    jobs = {
        job.__name__: job
        for job in (
            start,
            assessment,
            nls,
            many,
            bootstrap,
            state_space,
            pooled,
            app,
            bayes,
            scaling,
            first_run,
        )
    }
    print("| Work | Seconds | Against | Seconds | Ratio | Target |\n|---|--:|---|--:|--:|---|")
    with threadpool_limits(1), SCRATCH:
        for chosen in sys.argv[1:] or jobs:
            for row in jobs[chosen]():
                print("| {} | {:.3g} | {} | {:.3g} | {:.3g} | {} |".format(*row), flush=True)
