"""Time and peak memory of reading a million trip records, beside pandas.read_csv.

python benchmarks/reading.py
"""

import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import estimate

ROWS = 1_000_000


def seconds(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, number=1, repeat=5))


def peak(statement: str) -> float:
    """The megabytes that a new process has held at most, on Linux."""
    script = f"{statement}; print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    return float(subprocess.check_output([sys.executable, "-c", script])) / 1024


def tables() -> dict[str, tuple[pd.DataFrame, dict[str, str]]]:
    rng = np.random.default_rng(0)
    small = pd.DataFrame({"year": rng.integers(1990, 2021, ROWS), "catch": rng.integers(1, 99, ROWS)})
    small["days"] = rng.integers(1, 9, ROWS)
    weighed = small.assign(catch=rng.lognormal(5, 1, ROWS).round(3))
    days = pd.Timestamp("1990-01-01") + pd.to_timedelta(rng.integers(0, 11_000, ROWS), "D")
    logbook = weighed.drop(columns="year").assign(date=days, boat=rng.choice(["Ana", "Eva", "Ida"], ROWS))
    return {
        "whole numbers": (small, {}),
        "decimal commas": (weighed, {"sep": ";", "decimal": ","}),
        "dates and names": (logbook, {}),
    }


def refusal(path: Path, text: str) -> float:
    """Seconds beyond those of reading a small file."""
    path.write_text(text)
    taken = []
    for source in (path, "albacore"):
        start = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-m", "estimate", "data", source], capture_output=True, check=False
        )
        taken.append(time.perf_counter() - start)
        if source is path and done.returncode != 2:
            raise RuntimeError("The file was not refused.")
    return taken[0] - taken[1]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trips.csv")
        for name, (table, dialect) in tables().items():
            table.to_csv(path, index=False, **dialect)
            ours = seconds(partial(estimate.load, path, sum_records=True))
            ratio = ours / seconds(partial(pd.read_csv, path, **dialect))
            print(f"{name}: {ours:.2f} s, {ratio:.1f} times the time of pandas (at most 5)")
            ours = peak(f"import estimate; estimate.load({str(path)!r}, sum_records=True)")
            ratio = ours / peak(f"import pandas; pandas.read_csv({str(path)!r}, **{dialect})")
            print(f"{name}: {ours:.0f} MB, {ratio:.1f} times its peak memory (at most 3)")
        past = {
            "bytes": "year,catch,days\n" + "2001,1000000.5,2\n" * 6 * ROWS,
            "cells": "year,catch,days\n" + "2001,1,2\n" * 7 * ROWS,
            "stocks": "stock,year,catch,days\n" + "".join(f"s{n},2001,1,2\n" for n in range(2 * ROWS)),
        }
        for name, text in past.items():
            print(f"too many {name}: refused {refusal(path, text):.1f} s after start-up (at most 2)")
