"""Compare catch-only MSY with that of CMSY++, under its priors, on the stocks of stocks200.csv.

    python benchmarks/cmsy.py FOLDER

FOLDER holds Train_ID_9e.csv and Out_Train_ID_9e.csv, which are published with CMSY++ 16.
"""

import sys
from pathlib import Path

import corpus
import pandas as pd

import estimate


def inside(folder: Path) -> pd.Series:
    settings, theirs = (
        pd.read_csv(folder / name, encoding="latin-1")
        .drop_duplicates("Stock", keep="last")
        .set_index("Stock")
        for name in ("Train_ID_9e.csv", "Out_Train_ID_9e.csv")
    )
    # Where its table has no prior on the final depletion, CMSY++ makes one, and its results say which.
    filled = settings.assign(**{"endb.low": theirs["endbio.low"], "endb.hi": theirs["endbio.hi"]})
    found = {}
    for label, table in (
        ("its table as it stands", settings),
        ("with the final depletion that it used", filled),
    ):
        ours = estimate.batch(
            corpus.CORPUS / "stocks200.csv", settings=table.reset_index(), method="catch-only"
        ).table.set_index("stock")
        known = theirs.reindex(ours.index).dropna(subset="MSY_CMSY")
        msy = ours["MSY"][known.index] / 1000  # its results are in thousands
        found[label] = (
            f"{msy.between(known['lcl.MSY_CMSY'], known['ucl.MSY_CMSY']).sum()} of {len(known)}; "
            f"{msy.isna().sum()} not fitted; median ratio {(msy / known['MSY_CMSY']).median():.2f}"
        )
    return pd.Series(found)


if __name__ == "__main__":
    print(inside(Path(sys.argv[1])).to_string())
