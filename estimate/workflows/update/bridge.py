"""The bridge from an earlier advice to the new one, which makes one change at a time.

Each row is a whole fit and advice with all the changes so far, so the differences between rows add up
exactly. How much falls to each change depends on their order.
"""

import math
from typing import TypedDict

import numpy as np

from estimate.common.errors import InputError, NoEstimate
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
from estimate.workflows.update.earlier import EarlierAssessment
from estimate.workflows.update.stages import RERUN, Stage, stages

FIRST_STEP = "last assessment"
RULE_RESTORED = "ending the last resort"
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


def _is_repeat(step: BridgeStep, before: BridgeStep) -> bool:
    """Say whether a step has the numbers of the one before."""
    values, earlier_values = ([dict(row)[name] for name in QUANTITIES] for row in (step, before))
    return bool(np.allclose(np.array(values), np.array(earlier_values), rtol=SAME, atol=0, equal_nan=True))


def _openings(earlier: EarlierAssessment, rerun: BridgeStep) -> list[BridgeStep]:
    """Start from the saved results, and add a step for whatever the same data and settings do not repeat."""
    first = _step(FIRST_STEP, earlier.fit, earlier.advice.catch if earlier.advice else math.nan)
    steps = [first]
    if earlier.was_rejected:  # its catch was not that of its rule
        steps.append({**first, "step": RULE_RESTORED, "catch": rerun["catch"]})
    if not _is_repeat(rerun, steps[-1]):
        steps.append(rerun)
    return steps


def bridge(
    earlier: EarlierAssessment, new_data: Stock, outlook: Outlook, headline: Run, catch: float
) -> list[BridgeStep]:
    """Go from the earlier results to those of the `headline` run, whose advised catch is `catch`."""
    fit = headline.diagnostics.fit
    last = _step("changed settings", fit, headline.advice_basis.catch if headline.advice_basis else math.nan)
    if is_combined(earlier.fit) or is_combined(fit):
        first = _step(FIRST_STEP, earlier.fit, earlier.advice.catch if earlier.advice else math.nan)
        return [first, {**last, "step": "new data and settings", "catch": catch}]

    changes = stages(earlier, new_data, outlook, is_calibrated=bool(fit.settings.get("calibration")))
    stage_before = changes.pop(RERUN)
    steps = _openings(earlier, _worked_out(RERUN, stage_before))
    for name, stage in changes.items():
        step = steps[-1] if stage.is_same_as(stage_before) else _worked_out(name, stage)
        # A step that repeats its neighbour takes that one's numbers, so that no change shows as exactly none.
        step = next((other for other in (steps[-1], last) if _is_repeat(step, other)), step)
        steps.append({**step, "step": name})
        stage_before = stage
    steps.append(last)
    if not _is_repeat({**last, "catch": catch}, last):
        steps.append({**last, "step": REJECTION, "catch": catch})
    return steps
