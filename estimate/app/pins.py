"""The table of pinned runs, in which each row names what sets it apart."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from estimate.app.run import Run
from estimate.app.state import State
from estimate.app.wording import settings_in_words
from estimate.report.content.glance import RunFigures


class PinRow(NamedTuple):
    """A pinned run, or the present one."""

    number: int | None  # None for the present run
    differences: list[str]
    figures: RunFigures | None
    waiting: str  # why it has no figures


def _differences(states: Sequence[State]) -> list[list[str]]:
    """List, for each state, its settings that are not the same in all; or, with none, those that it lacks."""
    settings = list(map(settings_in_words, states))
    titles = dict.fromkeys(title for own in settings for title in own)
    differing = [title for title in titles if len({own.get(title) for own in settings}) > 1]
    return [
        [f"{title}: {own[title]}" for title in differing if title in own]
        or [f"{title}: not set" for title in differing]
        for own in settings
    ]


def _why_no_figures(run: Run) -> str:
    if run.fitting.is_running:
        return "Waiting for its fit."
    return "Cancelled." if run.fitting.was_cancelled else "It could not be fitted."


def pin_rows(pins: Mapping[int, Run], present: Run) -> list[PinRow]:
    """Return a row for each pin, and then one for the present run unless that is pinned."""
    runs: dict[int | None, Run] = {number: run for number, run in pins.items()}  # noqa: C416
    if pins and present.state.files and all(run.state is not present.state for run in pins.values()):
        runs[None] = present
    differences = _differences([run.state for run in runs.values()])
    return [
        PinRow(number, own, run.result.figures if run.result else None, _why_no_figures(run))
        for (number, run), own in zip(runs.items(), differences, strict=True)
    ]
