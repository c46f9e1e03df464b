"""The axes of a panel: their limits, their ticks and the labels of those."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimate.common.arrays import FloatArray, Numeric
from estimate.report.chart import Panel
from estimate.report.layout import Frame, row_names, shortened, size_of

COUNTED = ("Year", "Lag in years", "Population")  # an axis with such a label has whole numbers for ticks
TICK_ROOM = 27  # points along the bottom for each tick, which keeps the labels of years apart
MOST_STEPS = 6  # between the ticks of an axis


def _round_ticks(low: float, high: float, most_steps: int, whole: bool) -> list[float]:
    """Multiples of 1, 2 or 5 times a power of ten. The step is shortened if it would give a lone tick."""
    least_step = (high - low) / most_steps
    if not 0 < least_step < math.inf:
        return []
    power = 10.0 ** math.floor(math.log10(least_step))
    steps = [power * factor for factor in (0.2, 0.5, 1, 2, 5, 10)]
    if whole and math.floor(high) > math.ceil(low):
        steps = [max(step, 1.0) for step in steps]
    usual = min(step for step in steps if step >= least_step * (1 - 1e-9))
    for step in (step for step in reversed(steps) if step <= usual):
        multiples = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
        if len(multiples) > 1:
            break
    return [multiple * step for multiple in multiples]


def _log_ticks(low: float, high: float) -> list[float]:
    """Powers of ten, with some of their multiples if there are few, and not all of them if there are many."""
    first, last = math.log10(low), math.log10(high)
    decades = last - first
    factors = (1, 2, 5) if decades < 2 else (1, 3) if decades < 3 else (1,)
    stride = math.ceil(decades / 5)
    powers = [power for power in range(math.floor(first), math.floor(last) + 1) if power % stride == 0]
    ticks = [factor * 10.0**power for power in powers for factor in factors]
    return [tick for tick in ticks if low <= tick <= high]


@dataclass(frozen=True)
class Scale:
    """One axis, which runs from `start`, at the left or the bottom, to `end`."""

    label: str
    start: float
    end: float
    log: bool = False
    most_steps: int = MOST_STEPS
    names: Sequence[str] = ()  # which label the ticks 0, 1, 2… of a panel of rows

    def share(self, values: Numeric) -> FloatArray:
        """How far along the axis each value lies: 0 at its start and 1 at its end."""
        if not self.log:
            return (np.asarray(values) - self.start) / (self.end - self.start)
        logs = np.log(np.maximum(values, 1e-300))  # zero lies far off the axis
        return (logs - math.log(self.start)) / (math.log(self.end) - math.log(self.start))

    def ticks(self) -> list[float]:
        if self.names:
            return list(range(len(self.names)))
        low, high = sorted((self.start, self.end))
        if self.log and high > 8 * low:
            return _log_ticks(low, high)
        return _round_ticks(low, high, self.most_steps, self.label in COUNTED)

    def tick_label(self, value: float) -> str:
        """A short label, with k, M or G for thousands, millions or billions."""
        if self.names:
            return self.names[round(value)]
        largest = max(abs(self.start), abs(self.end))
        unit, suffix = 1.0, ""
        if self.log:
            if 1e4 <= value < 1e9:
                unit, suffix = (1e6, "M") if value >= 1e6 else (1e3, "k")
        elif abs(value) < 1e-9 * largest:
            return "0"
        elif 1e4 <= largest <= 1e13 and self.label not in COUNTED:
            unit, suffix = (1e9, "G") if largest >= 2e9 else (1e6, "M") if largest >= 2e6 else (1e3, "k")
        return f"{value / unit:.5g}{suffix}".replace("e-0", "e-").replace("-", "−")


def _limits(panel: Panel, across: bool, log: bool) -> tuple[float, float]:
    """Room for every estimate, and for as much of the intervals as leaves the estimates readable."""
    solid = [mark for mark in panel.marks if mark.kind != "cloud"]
    guides = [guide.value for guide in panel.guides]
    centre = np.concatenate(
        [*(m.x if across else m.y for m in solid), panel.places if across else [*panel.levels, *guides]]
    )
    outer = [end for mark in solid for end in (mark.lower, mark.upper) if end is not None and not across]
    for mark in panel.marks:
        values = mark.x if across else mark.y
        if mark.kind == "cloud" and np.isfinite(values).any():
            outer.append(np.quantile(values[np.isfinite(values)], [0.02, 0.98]))
    centre, ends = (
        v[np.isfinite(v) & ((v > 0) | (not log))] for v in (centre, np.concatenate([centre, *outer]))
    )
    if not len(centre):
        return 0.1, 1.0
    if log:
        return max(ends.min(), centre.min() / 10) / 1.15, min(ends.max(), centre.max() * 10) * 1.15
    reach = 1.5 * np.abs(centre).max()
    low, high = max(ends.min(), centre.min() - reach), min(ends.max(), centre.max() + reach)
    high = high if panel.top is None or across else max([panel.top, *guides])
    anchored = (panel.kobe or (panel.from_zero and not across)) and centre.min() >= 0
    pad = (0.03 if across and not panel.kobe else 0.06) * (
        (high - (0 if anchored else low)) or abs(high) or 1.0
    )
    if across and any(mark.kind == "bars" for mark in panel.marks):
        pad = max(pad, 0.6)
    pad = max(pad, 1e-12 * abs(high))  # values that differ only by rounding still need an axis
    return 0.0 if anchored else low - pad, high + pad


def scales_of(panel: Panel, frame: Frame) -> tuple[Scale, Scale]:
    """The axis along the bottom, and the one up the side. In a panel of rows, the values run across."""
    size = size_of(panel)
    steps_across = min(max(int(frame.plot_width / TICK_ROOM), 2), MOST_STEPS)
    low, high = _limits(panel, False, panel.log_y)
    if names := [shortened(name, size.name) for name in row_names(panel)]:
        return (
            Scale(shortened(panel.y_label, size.name), low, high, panel.log_y, min(steps_across, 4)),
            Scale(
                "", len(names) - 0.4, -0.6 - len(panel.guides), names=names
            ),  # a row for each guide's label
        )
    left, right = _limits(panel, True, panel.log_x)
    if panel.kobe:
        left, right = 0, max(right, 2)
        low, high = 0, max(1.08 * high, 2)
    return (
        Scale(shortened(panel.x_label, size.x_label), left, right, panel.log_x, steps_across),
        Scale(shortened(panel.y_label, size.y_label), low, high, panel.log_y, size.steps_up),
    )
