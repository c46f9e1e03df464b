"""The data, options and calendar at each stage between an earlier assessment and a new one."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from estimate.common.arrays import FloatArray
from estimate.data.identity import fingerprint
from estimate.data.records import SLACK, Records
from estimate.data.stock import Index, Stock
from estimate.management.outlook import Outlook
from estimate.workflows.update.earlier import EarlierAssessment
from estimate.workflows.update.pairing import Pair, paired_indices
from estimate.workflows.update.repeating import has_moved_on

RERUN = "this release"


class Stage(NamedTuple):
    """All that one fit and its advice rest on."""

    stock: Stock
    options: Mapping[str, Any]  # of the management procedure
    outlook: Outlook

    def is_same_as(self, other: "Stage") -> bool:
        """Say whether two stages of one bridge, which share their options, must give the same results."""
        return self.outlook == other.outlook and fingerprint(self.stock) == fingerprint(other.stock)


def _up_to(
    new: Stock, values: FloatArray, records: Records | None, old: Records
) -> tuple[FloatArray, Records | None]:
    """Cut a new series, and any finer records behind it, where its `old` version ended."""
    if records and records.several_a_year:
        kept = records.take(records.start <= old.start[-1] + SLACK)
        if len(kept):
            return kept.by_year(new.years), kept
    return np.where(new.years > old.year[-1], np.nan, values), records


def _index_as_it_ended(old: Stock, new: Stock, pair: Pair) -> list[Index]:
    """Return an index's new values as far as it used to go. One that is gone keeps its old values."""
    if pair.old is None:
        return []
    if pair.new is None:
        series = {name: getattr(pair.old, name) for name in ("values", "se", "weight")}
        moved: dict[str, Any] = {
            name: old.by_year(values).reindex(new.years)
            for name, values in series.items()
            if values is not None
        }
        return [replace(pair.old, **moved)]
    values, records = _up_to(new, pair.new.values, pair.new.records, pair.old.observations(old.years))
    return [replace(pair.new, values=values, records=records)]


def _with_old_indices(old: Stock, new: Stock) -> Stock:
    """Return the new data, with no index and no effort going further than it did."""
    indices = [
        index for pair in paired_indices(old, new).values() for index in _index_as_it_ended(old, new, pair)
    ]
    stock = replace(new, indices=tuple(indices))
    if new.given_effort is not None:  # it tells of abundance, as an index does
        effort, records = _up_to(new, new.given_effort, new.effort_records, old.efforts() or old.catches())
        stock = replace(stock, given_effort=effort, effort_records=records)
    return stock.between(None, max(new.last_catch_year, int(old.years[-1])))


def _revised(old: Stock, with_old_indices: Stock) -> Stock:
    """Cut the catches too where they used to end, so that only the revisions are new."""
    stock = with_old_indices
    catch, records = _up_to(stock, stock.catch, stock.catch_records, old.catches())
    return replace(stock, catch=catch, catch_records=records, suggested=old.suggested).between(
        None, int(old.years[-1])
    )


def _with_file_settings_of(old: Stock, new: Stock) -> Stock:
    """Give the new data the old file's settings, so that a change of those counts as a setting."""
    suggested = {name: value for name, value in old.suggested.items() if name != "advice_year"}
    if "advice_year" in new.suggested:
        suggested["advice_year"] = new.suggested["advice_year"]
    return replace(new, suggested=suggested)


def stages(
    earlier: EarlierAssessment, new_data: Stock, outlook: Outlook, is_calibrated: bool
) -> dict[str, Stage]:
    """Lay out the changes in order. `new_data` are the new data as the earlier settings read them.

    The calendar and the last advice become those of the new `outlook` as soon as the data reach any further.
    An earlier release's fit is calibrated at the first stage, unless the new one is not.
    """
    old = earlier.stock
    options = {name: value for name, value in earlier.plan.fit.items() if name != "interim_catch"}
    if earlier.fit.stress.measured:  # its mode may have been chosen, and so be missing from the options
        options["stress_mode"] = earlier.fit.stress.mode
    if earlier.predates_calibration and not is_calibrated:
        options["calibration"] = False
    new = _with_file_settings_of(old, new_data)
    later = earlier.outlook
    if has_moved_on(old, new):
        later = replace(
            later,
            advice_year=outlook.advice_year,
            interim_catch=outlook.interim_catch,
            previous=outlook.previous,
            previous_advice=None,
        )
    with_catches = _with_old_indices(old, new)
    has_later_catches = new.last_catch_year > old.last_catch_year
    return {
        RERUN: Stage(old, options, earlier.outlook),
        "revised data": Stage(_revised(old, with_catches), options, earlier.outlook),
        "new catches": Stage(with_catches, options, later if has_later_catches else earlier.outlook),
        "new index values": Stage(new, options, later),
    }
