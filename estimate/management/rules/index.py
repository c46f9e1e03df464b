"""The rb rule of ICES, which follows the trend of the index and needs no model.

    advice = last advice × r × b × m

    r   the trend: the mean index of its last two calendar years, over that of the three years before
    b   the biomass safeguard: min(1, last index / trigger)
    m   the precautionary multiplier, 0.5

The trigger is 1.4 times the lowest index when the rule is first used. Where b is 1, the change of the advice
is held between −30% and +20%. tests/management/test_anchors.py checks the rule against Fischer's cat3advice.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from estimate.common.arrays import TINY, FloatArray, Numeric
from estimate.common.errors import InputError, NoEstimate, positive
from estimate.common.mentions import option
from estimate.common.words import amount, listed, percent, rounded
from estimate.data.stock import Stock
from estimate.management.knowledge import Knowledge
from estimate.management.rule import HarvestControlRule, YearlyTargets
from estimate.models.population import HarvestTarget

FEWEST_VALUES = 5  # that an index needs in all, to serve the rule
OLDEST_END = 3  # an index that ended more than this many years ago cannot serve
TREND_YEARS = 5  # the calendar years that r is taken from
RECENT_YEARS = 2  # the last of those years, which are r's numerator
MULTIPLIER = 0.5  # m
TRIGGER_OVER_LOWEST = 1.4
STABILITY_CLAUSE = (0.7, 1.2)  # the least and the most that the advice may be, over the last advice
CATCH_YEARS = 3  # a first advice starts from the mean catch of this many years


class _Indices(NamedTuple):
    """The indices that can serve the rule."""

    names: list[str]
    # The axes are the index, the year and the draw. The years end with each index's last, and NaN is a gap.
    values: FloatArray
    triggers: FloatArray  # the axes are the index and the draw


def _usable_indices(stock: Stock, fixed_triggers: Mapping[str, float] | None) -> _Indices:
    """Select the indices that are long and recent enough to give a trend.

    Once the triggers are fixed, only an index that has one can serve.
    """
    names = []
    windows = []
    triggers = []
    earliest_end = min(stock.last_index_year, stock.last_catch_year) - OLDEST_END
    for index in stock.indices:
        if fixed_triggers and index.name not in fixed_triggers:
            continue
        rows = np.flatnonzero(index.values > 0)
        if len(rows) < FEWEST_VALUES or stock.years[rows[-1]] < earliest_end:
            continue
        window = index.values[rows[-1] + 1 - TREND_YEARS : rows[-1] + 1]
        if not (window[:-RECENT_YEARS] > 0).any():  # r would have no denominator
            continue
        names.append(index.name)
        windows.append(np.where(window > 0, window, np.nan))
        if fixed_triggers:
            triggers.append(fixed_triggers[index.name])
        else:
            triggers.append(TRIGGER_OVER_LOWEST * index.values[rows].min())
    if fixed_triggers and not names:
        raise NoEstimate(
            "not-applicable",
            f"The rule 'rb' was first used with {listed(map(repr, fixed_triggers))}, for which these data "
            "give no recent trend.",
        )
    if not names:
        raise InputError(
            f"The rule 'rb' needs a current index with {FEWEST_VALUES} values, one of them two to four years "
            f"before its last. Choose another {option('scenarios')}."
        )
    return _Indices(names, np.array(windows)[..., None], np.array(triggers)[:, None])


def _trend_and_safeguard(values: FloatArray, triggers: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return r and b for each draw. Several indices count by their geometric mean."""
    recent = np.nanmean(values[:, -RECENT_YEARS:], axis=1)
    earlier = np.nanmean(values[:, -TREND_YEARS:-RECENT_YEARS], axis=1)
    trend = np.exp(np.log(recent / earlier).mean(axis=0))
    last_over_trigger = np.exp(np.log(values[:, -1] / triggers).mean(axis=0))
    return trend, np.minimum(last_over_trigger, 1.0)


def _next_advice(last_advice: Numeric, values: FloatArray, triggers: FloatArray) -> FloatArray:
    """Return last advice × r × b × m for each draw, within the stability clause where b is 1."""
    trend, safeguard = _trend_and_safeguard(values, triggers)
    change = trend * safeguard * MULTIPLIER
    return last_advice * np.where(safeguard < 1, change, np.clip(change, *STABILITY_CLAUSE))


def _recent_mean_catch(stock: Stock) -> float:
    """Return the mean of the last catches, which stands for the last advice where there has been none."""
    return float(np.nanmean(stock.catch[stock.fished][-CATCH_YEARS:]))


@dataclass(frozen=True)
class IndexRule(HarvestControlRule):
    """The rb rule. Its advice stands for two years, and its anchors are the triggers."""

    interval = 2
    triggers: Mapping[str, float] | None = None  # by the name of the index; None until the first use

    @property
    def title(self) -> str:
        return "ICES rb rule"

    def rationale(self, known: Knowledge) -> str:
        indices = _usable_indices(known.stock, self.triggers)
        trend, safeguard = _trend_and_safeguard(indices.values, indices.triggers)
        low = ", and cuts further for a low index" if safeguard[0] < 1 else ""
        return (
            f"The rule follows the index, whose last two years are at {percent(float(trend[0]))} of the "
            f"three before, with a precautionary cut{low}."
        )

    def needs_fit(self, stock: Stock) -> bool:
        return False

    def anchored(self, first: Knowledge) -> HarvestControlRule:
        """Fix the triggers, so that they do not follow a falling index down."""
        if self.triggers:
            return self
        indices = _usable_indices(first.stock, None)
        return replace(self, triggers=dict(zip(indices.names, indices.triggers[:, 0].tolist(), strict=True)))

    @property
    def anchors(self) -> dict[str, Any]:
        return {"triggers": dict(self.triggers)} if self.triggers else {}

    def with_anchors(self, anchors: Mapping[str, Any]) -> HarvestControlRule:
        """Take back the triggers that an earlier advice fixed."""
        saved = anchors.get("triggers")
        if set(anchors) != {"triggers"} or not isinstance(saved, Mapping) or not saved:
            return super().with_anchors(anchors)
        triggers = {name: positive(f"The saved trigger of '{name}'", value) for name, value in saved.items()}
        return replace(self, triggers=triggers)

    def harvest_target(self, known: Knowledge) -> HarvestTarget:
        """Return the catch that follows the last advice, or the recent mean catch if there has been none."""
        indices = _usable_indices(known.stock, self.triggers)
        last_advice = _recent_mean_catch(known.stock) if known.last_advice is None else known.last_advice
        return HarvestTarget(float(_next_advice(last_advice, indices.values, indices.triggers)[0]))

    def later_targets(self, first: Knowledge) -> YearlyTargets:
        """Let each draw's index go on from its last value, in step with its biomass and with no noise.

        Each year adds the index of the year before, and every second year renews the advice.
        """
        indices = _usable_indices(first.stock, self.triggers)
        last_biomass = np.maximum(first.biomass, TINY)
        values = indices.values * np.ones(len(last_biomass))
        catchability = values[:, -1:] / last_biomass
        catch = self.harvest_target(first).amount

        def next_target(known: Knowledge) -> HarvestTarget:
            nonlocal values, catch, last_biomass
            values = np.hstack([values, np.maximum(catchability * last_biomass, TINY)])
            last_biomass = known.biomass
            years_since_first_advice = values.shape[1] - TREND_YEARS
            if years_since_first_advice % self.interval == 0:
                catch = _next_advice(catch, values, indices.triggers)
            return HarvestTarget(catch)

        return next_target

    def definition(self, known: Knowledge) -> str:
        stock = known.stock
        indices = _usable_indices(stock, self.triggers)
        trend, safeguard = _trend_and_safeguard(indices.values, indices.triggers)
        if known.last_advice is None:
            basis = f"The mean of the last three catches, {amount(_recent_mean_catch(stock), stock.unit)}"
        else:
            basis = f"The last advice, {amount(known.last_advice, stock.unit)}"
        return (
            f"{basis}, times the trend of {listed(map(repr, indices.names))} ({rounded(float(trend[0]))}), a "
            f"safeguard for a low index ({rounded(float(safeguard[0]))}) and {MULTIPLIER}. Where the "
            "safeguard is 1, the change is held between −30% and +20%. It is set every two years."
        )


def parse(name: str) -> HarvestControlRule | None:
    """Return the rule for "rb"."""
    return IndexRule(name) if name == "rb" else None
