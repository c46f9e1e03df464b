"""A published figure beside ours, and a published plot redrawn."""

from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

MATCHES, DIFFERS, UNPUBLISHED = "matches", "differs", "data not published"


class Claim(NamedTuple):
    paper: str
    item: str
    published: str
    computed: float
    verdict: str
    why: str = ""


class Plot(NamedTuple):
    name: str
    paper: str
    caption: str
    x_label: str
    y_label: str
    lines: dict[str, tuple[Any, Any]]
    points: dict[str, tuple[Any, Any]] | None = None
    log_x: bool = False


class Paper:
    """Collects what is recomputed from one paper."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.claims: list[Claim] = []
        self.cells: list[pd.DataFrame] = []
        self.plots: list[Plot] = []

    def figure(self, item: str, published: str, computed: float, why: str = "") -> None:
        """It matches if it rounds to the printed digits. `why` is shown only if not."""
        printed = Decimal(published.replace(",", ""))
        same = abs(computed - float(printed)) <= 0.5 * 10.0 ** int(printed.as_tuple().exponent) * (1 + 1e-9)
        self.claims.append(
            Claim(
                self.name,
                item,
                published,
                float(computed),
                MATCHES if same else DIFFERS,
                (why if not same else ""),
            )
        )

    def statement(self, item: str, published: str, computed: float, holds: bool, why: str = "") -> None:
        self.claims.append(
            Claim(
                self.name,
                item,
                published,
                float(computed),
                MATCHES if holds else DIFFERS,
                (why if not holds else ""),
            )
        )

    def table(
        self, item: str, labels: list[str], published: Any, computed: Any, tolerance: float, why: str = ""
    ) -> None:
        same = np.abs(np.asarray(published) - computed) <= tolerance
        columns = {
            "cell": labels,
            "published": published,
            "computed": computed,
            "verdict": np.where(same, MATCHES, DIFFERS),
        }
        self.cells.append(pd.DataFrame({"paper": self.name, "table": item} | columns))
        self.statement(
            f"{item}: cells within {tolerance:g}", str(len(same)), int(same.sum()), bool(same.all()), why
        )

    def unpublished(self, item: str, published: str, why: str) -> None:
        self.claims.append(Claim(self.name, item, published, np.nan, UNPUBLISHED, why))

    def plot(self, name: str, *parts: Any, **more: Any) -> None:
        self.plots.append(Plot(name, self.name, *parts, **more))
