"""The third-party stocks of ../shared/data/corpus, and a way to work through them on all cores."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd

import estimate
from estimate.workflows.parallel import each_result

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"
CORPUS = SHARED / "corpus"
# The table leaves these without a family. They are model-labelled, from the genus or the common name.
FAMILIES = {
    "Chrysophrys|Porgy": "Sparidae",
    "Tetrapturus": "Istiophoridae",
    "Etelis|Pristipomoides|Aprion|Aphareus|RedSnapper": "Lutjanidae",
    "Variola|Grouper|SeaBass": "Serranidae",
    "Bathyraja": "Rajidae",
    "Tilefish": "Malacanthidae",
    "SpanishMackerel": "Scombridae",
}


def stocks(name: str) -> dict[str, Any]:
    return {key: estimate.load(table) for key, table in pd.read_csv(CORPUS / f"{name}.csv").groupby("stock")}


def official() -> pd.DataFrame:
    known = pd.read_csv(CORPUS / "assessed_official.csv", index_col="stock")
    names = known.index + " " + known["species"].fillna("")
    for pattern, family in FAMILIES.items():
        known.loc[known["family"].isna() & names.str.contains(pattern), "family"] = family
    return known.fillna({"family": "other"})


def table_of(measure: Callable[[Any], dict[str, Any]], cases: dict[Any, Any] | Iterable[Any]) -> pd.DataFrame:
    """A row for each case."""
    named = cases if isinstance(cases, dict) else {case: case for case in cases}
    rows = dict(each_result(lambda pair: (pair[0], measure(pair[1])), list(named.items())))
    return pd.DataFrame([rows[name] for name in named], index=list(named))
