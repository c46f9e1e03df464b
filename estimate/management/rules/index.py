"""The rb rule of ICES, which follows the trend of the index and needs no model."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from estimate.arrays import FloatArray, Numeric
from estimate.data.stock import Stock
from estimate.errors import InputError
from estimate.management.rule import Knowledge, Rule
from estimate.models.population import Order
from estimate.words import amount, listed, rounded

VALUES, CURRENT = 5, 3  # it needs this many values, of an index that ended at most so many years ago
MULTIPLIER, TRIGGER, CAP = 0.5, 1.4, (0.7, 1.2)


def _recent(stock: Stock, since: int | None = None) -> tuple[list[str], FloatArray, FloatArray]:
    """The indices that can serve, their last values as rows, and their triggers from the years to `since`."""
    names, values, triggers = [], [], []
    for index in stock.indices:
        years, seen = stock.years[index.values > 0], index.values[index.values > 0]
        if len(seen) >= VALUES and years[-1] >= min(stock.last_index_year, stock.last_catch_year) - CURRENT:
            names.append(index.name)
            values.append(seen[-VALUES:])
            triggers.append(TRIGGER * seen[years <= max(since or years[-1], years[0])].min())
    if not names:
        raise InputError(
            f"The rule 'rb' needs a current index with {VALUES} values. Choose another --scenario."
        )
    return names, np.array(values)[..., None], np.array(triggers)[:, None]


def _factors(values: FloatArray, triggers: FloatArray) -> tuple[FloatArray, FloatArray]:
    """r and b. Several indices count by their geometric mean."""
    ratios = values[:, -2:].mean(axis=1) / values[:, -5:-2].mean(axis=1), values[:, -1] / triggers
    trend, level = (np.exp(np.log(ratio).mean(axis=0)) for ratio in ratios)
    return trend, np.minimum(level, 1.0)


def _advice(last: Numeric, values: FloatArray, triggers: FloatArray) -> FloatArray:
    trend, safeguard = _factors(values, triggers)
    change = trend * safeguard * MULTIPLIER
    return last * np.where(safeguard < 1, change, np.clip(change, *CAP))


def _mean_catch(stock: Stock) -> float:
    return float(np.nanmean(stock.catch[stock.fished][-3:]))


def advice(stock: Stock, last: float | None = None, since: int | None = None) -> float:
    return float(_advice(_mean_catch(stock) if last is None else last, *_recent(stock, since)[1:])[0])


@dataclass(frozen=True)
class IndexRule(Rule):
    interval = 2

    @property
    def needs_fit(self) -> bool:
        return False

    def order(self, known: Knowledge) -> Order:
        return Order(advice(known.stock, known.last_advice, known.since))

    def later(self, first: Knowledge) -> Callable[[Knowledge], Order]:
        """Each draw's index goes on from its last value, in step with its biomass and with no noise."""
        _, values, triggers = _recent(first.stock)
        start = np.maximum(first.biomass, 1e-300)
        values, catch, before = values * np.ones(len(start)), self.order(first).amount, start
        scale = values[:, -1:] / start

        def follow(known: Knowledge) -> Order:
            nonlocal values, catch, before
            values, before = np.hstack([values, np.maximum(scale * before, 1e-300)]), known.biomass
            if (values.shape[1] - VALUES) % self.interval == 0:
                catch = _advice(catch, values, triggers)
            return Order(catch)

        return follow

    def definition(self, known: Knowledge) -> str:
        names, values, triggers = _recent(known.stock)
        trend, safeguard = (rounded(float(factor[0])) for factor in _factors(values, triggers))
        return (
            f"The mean of the last three catches, {amount(_mean_catch(known.stock), known.stock.unit)}, "
            f"times the trend of {listed(map(repr, names))} ({trend}), a safeguard for a low index "
            f"({safeguard}) and {MULTIPLIER}. Where the safeguard is 1, the change is held between −30% "
            "and +20%. It is set every two years."
        )


def parse(name: str) -> Rule | None:
    return IndexRule(name) if name == "rb" else None
