"""An update: how an assessment differs from the one before it, and why."""

import math
from dataclasses import dataclass
from typing import Any, TypedDict, cast

import pandas as pd

from estimate.common.caution import Caution
from estimate.common.errors import InputError
from estimate.common.files import plain
from estimate.common.words import listed
from estimate.data.stock import Stock
from estimate.inference.run import prepare
from estimate.management.outlook import Outlook
from estimate.workflows.plan import Plan
from estimate.workflows.runs import Run
from estimate.workflows.update.bridge import BridgeStep, bridge
from estimate.workflows.update.data_changes import data_changes
from estimate.workflows.update.earlier import EarlierAssessment
from estimate.workflows.update.forecast_check import forecast_check

MOST_NAMED = 3  # surprising values, in a warning


class CatchRow(TypedDict):
    """A new year's catch, beside what the earlier assessment expected of that year."""

    year: int
    reported: float
    expected: float  # NaN if it expected nothing
    basis: str  # "advised", "assumed for the interim", or empty


@dataclass(frozen=True, eq=False)
class Update:
    """What an assessment adds when it follows an earlier one."""

    earlier: EarlierAssessment
    changes: pd.DataFrame  # a `DataChange` for each value that differs
    catches: pd.DataFrame  # a `CatchRow` for each new year
    forecasts: pd.DataFrame  # a `ForecastRow` for each new index value
    bridge: list[BridgeStep]

    @property
    def cautions(self) -> list[Caution]:
        """A warning, if any new index value lies outside its prediction interval."""
        outside = self.forecasts[self.forecasts["outside"].astype(bool)]
        if not len(outside):
            return []
        names = [
            f"'{row['series']}' in {row['year']} ({'above' if row['observed'] > row['upper'] else 'below'})"
            for row in outside.to_dict("records")
        ]
        if len(names) > MOST_NAMED:
            names = [*names[: MOST_NAMED - 1], f"{len(names) - MOST_NAMED + 1} more"]
        message = (
            f"New index values fall outside last time's 95% prediction interval: {listed(names)}. The rule "
            "was not tested for that, so check them and review the advice."
        )
        return [Caution("outside-forecast", message)]

    def to_dict(self) -> dict[str, Any]:
        """Return the update, less its bridge, as it stands in results.json."""
        document = {"data_changes": self.changes, "catches": self.catches, "forecasts": self.forecasts}
        return dict(plain(document))


def _new_catches(earlier: EarlierAssessment, stock: Stock) -> pd.DataFrame:
    """Set each new catch beside the advice for its year, or the catch that was assumed for the interim."""
    expected = {year: (catch, "assumed for the interim") for year, catch in earlier.interim_catches.items()}
    if earlier.advice and earlier.advice.year:
        expected[earlier.advice.year] = (earlier.advice.catch, "advised")
    catches = stock.by_year(stock.catch).loc[earlier.stock.last_catch_year + 1 :]
    rows = []
    for year, reported in zip(catches.index.tolist(), catches, strict=True):
        catch, basis = expected.get(year, (math.nan, ""))
        rows.append(CatchRow(year=year, reported=reported, expected=catch, basis=basis))
    return pd.DataFrame(rows, columns=list(CatchRow.__annotations__))


def as_earlier_settings_read(plan: Plan, earlier: EarlierAssessment, stock: Stock) -> Stock:
    """Return the new data as the earlier options read them, so that a change of those counts as a setting.

    Where they cannot, as when a column has been renamed, the data are returned as they were fitted.
    """
    if not (plan.in_files and earlier.is_complete):
        return stock
    try:
        data, _ = prepare(plan.data, {**earlier.open_ended_reading, **earlier.plan.fit})
        data = cast(Stock, data).between(None, int(stock.years[-1]))
    except InputError:
        return stock
    return data if data.last_catch_year == stock.last_catch_year else stock


def update_of(
    earlier: EarlierAssessment,
    new_data: Stock,
    headline: Run,
    outlook: Outlook,
    catch: float,
) -> Update:
    """Compare the headline run, which advises this catch, with the earlier one.

    `new_data` are the new data as the earlier options read them.
    """
    stock = cast(Stock, headline.diagnostics.fit.data)
    return Update(
        earlier=earlier,
        changes=data_changes(earlier.stock, stock),
        catches=_new_catches(earlier, stock),
        forecasts=forecast_check(earlier.fit, stock),
        bridge=bridge(earlier, new_data, outlook, headline, catch),
    )
