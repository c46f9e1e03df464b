"""The bridge from an earlier advice to the new one, which makes one change at a time.

Each row is a whole fit and advice with all the changes so far, so the differences between rows add up
exactly. How much falls to each change depends on their order.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypedDict

import numpy as np

from estimate.common.errors import InputError, NoEstimate
from estimate.data.identity import fingerprint
from estimate.data.stock import Stock
from estimate.inference.ensemble.combined import is_combined
from estimate.inference.refitting import headline_method, with_interim
from estimate.inference.resolving import without_absent
from estimate.inference.run import run
from estimate.management.basis import options_for_fit, with_carried_options
from estimate.management.outlook import Outlook
from estimate.management.procedure import ManagementProcedure
from estimate.results.fit import Fit
from estimate.workflows.runs import Run
from estimate.workflows.update.data_changes import by_year, paired_indices
from estimate.workflows.update.earlier import EarlierAssessment
from estimate.workflows.update.repeating import has_moved_on

FIRST_STEP = "last assessment"
RERUN = "this release"
REJECTION = "rejection of the fit"
QUANTITIES = ("MSY", "B_Bmsy", "F_Fmsy", "catch")
SAME = 1e-4  # a rerun that comes within this share of the saved numbers has repeated them


class BridgeStep(TypedDict):
    """The results after one more change. A number that a step could not give is NaN."""

    step: str
    MSY: float
    B_Bmsy: float
    F_Fmsy: float
    catch: float


class Stage(NamedTuple):
    """All that one fit and its advice rest on."""

    stock: Stock
    options: Mapping[str, Any]  # of the management procedure
    outlook: Outlook

    def is_same_as(self, other: "Stage") -> bool:
        """Say whether two stages must give the same results."""
        return self[1:] == other[1:] and fingerprint(self.stock) == fingerprint(other.stock)


def _step(name: str, fit: Fit | None, catch: float) -> BridgeStep:
    """Return the row of a fit and its advised catch."""

    def value(quantity: str) -> float:
        return fit.value(quantity) if fit and fit.converged else math.nan

    return BridgeStep(
        step=name, MSY=value("MSY"), B_Bmsy=value("B_Bmsy"), F_Fmsy=value("F_Fmsy"), catch=catch
    )


def _worked_out(name: str, stage: Stage) -> BridgeStep:
    """Fit and advise at one stage, with no diagnostics. Data that are half updated may admit no estimate."""
    stock, outlook = stage.stock, stage.outlook
    options = with_carried_options(without_absent(stage.options, stock), outlook)
    options = {"method": headline_method(stock, options), **options}
    fit = None
    try:
        fit = with_interim(run(stock, options_for_fit(stock, options, outlook)), outlook.interim_catch)
        catch = ManagementProcedure.of(outlook, options).advise(stock, outlook, fit).catch
    except (InputError, NoEstimate):
        catch = math.nan
    return _step(name, fit, catch)


def _with_old_indices(old: Stock, new: Stock, last_catch_year: int) -> Stock:
    """Return the new data, with the catches cut at this year and each index where it used to end."""
    indices = []
    for pair in paired_indices(old, new).values():
        if pair.old and pair.new:
            last_year = by_year(old, pair.old.values).index[-1]
            indices.append(replace(pair.new, values=np.where(new.years > last_year, np.nan, pair.new.values)))
    effort = new.given_effort
    if effort is not None:  # it tells of abundance, as an index does
        effort = np.where(new.years > old.last_catch_year, np.nan, effort)
    catch = np.where(new.years > last_catch_year, np.nan, new.catch)
    shorter = replace(new, catch=catch, given_effort=effort, indices=tuple(indices))
    return shorter.between(None, max(last_catch_year, int(old.years[-1])))


def _stages(earlier: EarlierAssessment, new_data: Stock, outlook: Outlook) -> dict[str, Stage]:
    """Lay out the changes in order. `new_data` are the new data as the earlier settings read them.

    The calendar and the last advice become those of the new `outlook` with the new catches, if the data reach
    any further.
    """
    old = earlier.stock
    options = {name: value for name, value in earlier.plan.fit.items() if name != "interim_catch"}
    later_outlook = earlier.outlook
    if has_moved_on(old, new_data):
        later_outlook = replace(
            later_outlook,
            advice_year=outlook.advice_year,
            interim_catch=outlook.interim_catch,
            previous=outlook.previous,
            previous_advice=None,
        )
    try:
        revised = _with_old_indices(old, new_data, old.last_catch_year)
        with_catches = _with_old_indices(old, new_data, new_data.last_catch_year)
    except InputError:  # no index is left of the old ones, so the new data come in one step
        revised = with_catches = old
        calendar_of_catches = earlier.outlook
    else:
        calendar_of_catches = later_outlook
    return {
        RERUN: Stage(old, options, earlier.outlook),
        "revised data": Stage(revised, options, earlier.outlook),
        "new catches": Stage(with_catches, options, calendar_of_catches),
        "new index values": Stage(new_data, options, later_outlook),
    }


def _is_repeat(step: BridgeStep, before: BridgeStep) -> bool:
    """Say whether a step has the numbers of the one before."""
    values, earlier_values = ([dict(row)[name] for name in QUANTITIES] for row in (step, before))
    return bool(np.allclose(np.array(values), np.array(earlier_values), rtol=SAME, atol=0, equal_nan=True))


def _renamed(step: BridgeStep, name: str) -> BridgeStep:
    """Return a step that changes nothing."""
    return {**step, "step": name}


def bridge(
    earlier: EarlierAssessment, new_data: Stock, outlook: Outlook, headline: Run, catch: float
) -> list[BridgeStep]:
    """Go from the earlier results to those of the `headline` run, whose advised catch is `catch`."""
    steps = [_step(FIRST_STEP, earlier.fit, earlier.advice.catch if earlier.advice else math.nan)]
    by_rule = headline.advice_basis.catch if headline.advice_basis else math.nan
    last = _step("changed settings", headline.diagnostics.fit, by_rule)
    if is_combined(earlier.fit) or is_combined(headline.diagnostics.fit):
        return [*steps, {**last, "step": "new data and settings", "catch": catch}]

    stage_before = None
    for name, stage in _stages(earlier, new_data, outlook).items():
        step = steps[-1] if stage_before and stage.is_same_as(stage_before) else _worked_out(name, stage)
        if not _is_repeat(step, steps[-1]):
            steps.append(_renamed(last if _is_repeat(step, last) else step, name))
        elif name != RERUN:
            steps.append(_renamed(steps[-1], name))
        stage_before = stage
    steps.append(last)
    if not _is_repeat({**last, "catch": catch}, last):
        steps.append({**last, "step": REJECTION, "catch": catch})
    return steps
