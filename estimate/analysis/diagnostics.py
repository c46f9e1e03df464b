"""All the diagnostics of one fit. Each is computed when first asked for, and once."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from estimate.analysis import retrospective, sensitivity, verdict
from estimate.analysis.refitting import fit_of, quick_twin
from estimate.analysis.residual_tests import residual_tests
from estimate.data.stock import Stock
from estimate.display import Displayed
from estimate.errors import whole
from estimate.estimators.result import Fit
from estimate.files import plain

PEELS = 5


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics(Displayed):
    """A table is empty where its diagnostic makes no sense for the method."""

    fit: Fit
    peels: int = PEELS

    def __post_init__(self) -> None:
        object.__setattr__(self, "peels", whole("--peels", self.peels, 1, 50))

    @cached_property
    def twin(self) -> Fit | None:
        """The fit on which all refits but the peels are made; None if there is no MSY to watch."""
        twin = quick_twin(self.fit) if self.fit.converged else self.fit
        return twin if twin.converged and twin.value("MSY") > 0 else None

    @cached_property
    def residuals(self) -> pd.DataFrame:
        """Tests of each series' residuals."""
        return residual_tests(self.fit) if self.fit.converged else pd.DataFrame()

    @cached_property
    def peeled(self) -> dict[int, Fit]:
        """The fit of each peel, by the number of years removed."""
        stock = self.fit.data
        if not (isinstance(stock, Stock) and self.fit.converged and self.fit.has_dynamics):
            return {}
        return retrospective.peeled_fits(self.fit, stock, self.peels)

    @cached_property
    def retrospective(self) -> pd.DataFrame:
        stock = self.fit.data
        return (
            retrospective.peel_table(self.fit, stock, self.peeled)
            if self.peeled and isinstance(stock, Stock)
            else pd.DataFrame()
        )

    @property
    def rho(self) -> dict[str, float]:
        """Mohn's rho: the mean relative bias of the peels that converged."""
        table = self.retrospective
        return {name: float(table[f"{name}_bias"].mean()) for name in retrospective.RATIOS if len(table)}

    @cached_property
    def hindcast(self) -> pd.DataFrame:
        stock = self.fit.data
        return (
            retrospective.hindcasts(stock, self.peeled)
            if self.peeled and isinstance(stock, Stock)
            else pd.DataFrame()
        )

    @property
    def skill(self) -> pd.DataFrame:
        """MASE for each index. Below 1, the fit forecasts better than the last value does."""
        groups = self.hindcast.groupby("series", sort=False) if len(self.hindcast) else ()
        rows = [(name, len(points), retrospective.mase(points)) for name, points in groups]
        return pd.DataFrame(rows, columns=["series", "points", "mase"])

    @cached_property
    def deletions(self) -> dict[int, Fit]:
        """The fit without each year, or without each population."""
        return sensitivity.deletions(self.twin) if self.twin else {}

    @cached_property
    def influence(self) -> pd.DataFrame:
        return sensitivity.influence(self.twin, self.deletions) if self.twin else pd.DataFrame()

    @cached_property
    def profiles(self) -> pd.DataFrame:
        return sensitivity.profiles(self.twin) if self.twin else pd.DataFrame()

    @cached_property
    def starts(self) -> dict[str, Any] | None:
        return sensitivity.starts(self.twin) if self.twin else None

    @cached_property
    def sensitivity(self) -> pd.DataFrame:
        return sensitivity.sensitivity(self.twin) if self.twin else pd.DataFrame()

    @cached_property
    def verdict(self) -> verdict.Verdict:
        checks = verdict.of_the_fit(self.fit)
        if len(self.residuals):
            checks += verdict.of_residuals(self.residuals)
        if self.peeled:
            checks.append(verdict.of_peels(self.retrospective, self.rho))
            checks.append(verdict.of_hindcast(retrospective.mase(self.hindcast), len(self.hindcast)))
        if self.starts:
            checks.append(verdict.of_starts(self.starts))
        if len(self.sensitivity):
            checks.append(verdict.of_sensitivity(self.fit, self.sensitivity))
        return verdict.Verdict(tuple(checks))

    def to_dict(self) -> dict[str, Any]:
        parts = (
            "residuals",
            "influence",
            "retrospective",
            "rho",
            "hindcast",
            "skill",
            "profiles",
            "starts",
            "sensitivity",
        )
        return dict(
            plain({"verdict": self.verdict.to_dict()} | {name: getattr(self, name) for name in parts})
        )


def diagnose(data: Any, *, peels: int = PEELS, **options: Any) -> Diagnostics:
    """Test a fit, and give a verdict on it.

    `data` is a fit, the path of a saved one, or data with the options of `fit`. A stock is then fitted by
    `state-space` unless `method` says otherwise.
    """
    return Diagnostics(fit_of(data, options), peels)
