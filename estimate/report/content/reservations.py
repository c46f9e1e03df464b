"""What speaks against an advice, the gravest first. Each reservation comes with what to do about it."""

import re
from collections.abc import Sequence
from typing import NamedTuple, cast

from estimate.common.caution import Caution
from estimate.common.mentions import option
from estimate.common.words import probability
from estimate.data.stock import Stock
from estimate.diagnostics.verdict import CAUTION, REJECT, Check
from estimate.inference.method import method_of
from estimate.management.advice import odd_value_warnings
from estimate.management.outlook import DEFAULT_RULE
from estimate.results.fit import Fit
from estimate.workflows.runs import Run

_GIVE_PRIORS = f"Give priors from outside knowledge, such as {option('resilience')}."
_CHECK_PRIORS = "So the priors weigh heavily: check them."
# By the name of a check. The finding of any other check says itself what to do.
_REMEDIES_OF_CHECKS = {
    "Finite uncertainty": _GIVE_PRIORS,
    "Production curve": f"Check the index for a change of method, and fix the shape with {option('model')}.",
    "Status intervals": _GIVE_PRIORS,
    "Indices agree": f"Fit them in separate runs with {option('index')}, and go by the one that you trust.",
    "Information in the data": _CHECK_PRIORS,
    "Residual bias": "Look for a change in how those data were collected.",
    "Residual independence": "Use the unsmoothed index, if there is one.",
    "Steady conditions": "Check whether the fleet's efficiency or the environment has changed.",
    "Retrospective pattern": "Look for unreported catch or a changed index.",
    "Starting values": _GIVE_PRIORS,
    "Sensitivity": "Report the alternatives as scenarios.",
    "Support for a rise": "Do not raise the catch on this fit.",
}
# By the code of a warning. The message of any other warning says itself what to do.
_REMEDIES_OF_WARNINGS = {
    "large-rise": f"Check the latest data, or cap the change with {option('max_change')}.",
    "light-fishing": "Keep that only on outside evidence: said wrongly, it depletes many stocks.",
    "stale-index": "Update the index. If a survey has found nothing, this advice is too high.",
    "unlinked-index": "Check that the other indices follow the whole stock.",
    "few-reference-years": "Add earlier years, or choose a lower catch.",
    "reference-moved": "Restore the earlier years, or choose a lower catch.",
    "surprising-interim-catch": "This one is far from what the fit expects, so check it.",
}
_END_OF_SENTENCE = re.compile(r"(?<=\.) (?=[A-Z0-9`'])")


class Reservation(NamedTuple):
    """A finding that counts against the advice or the fit."""

    finding: str
    remedy: str = ""  # empty if the finding ends with its own

    @property
    def brief(self) -> str:
        """The first sentence of the finding, and what to do."""
        if not self.remedy:
            return self.finding
        return f"{_END_OF_SENTENCE.split(self.finding)[0]} {self.remedy}"


def _of_check(check: Check, fit: Fit) -> Reservation:
    """Add to a failed check what to do about it."""
    remedy = _REMEDIES_OF_CHECKS.get(check.check, "")
    needs_another_method = remedy in (_GIVE_PRIORS, _CHECK_PRIORS) and "priors" not in method_of(fit).honours
    if check.check != "Method" and not needs_another_method:
        return Reservation(check.reason, remedy)
    if method_of(fit).structure.needs_index:
        return Reservation(check.reason, f"Use {option('method', 'ensemble')}.")
    return Reservation(check.reason, "Start a survey or a series of CPUE.")


def _of_warning(caution: Caution) -> Reservation:
    """Add to a warning what to do about it."""
    return Reservation(caution.message, _REMEDIES_OF_WARNINGS.get(caution.code, ""))


def _on_overfishing(run: Run) -> list[Reservation]:
    """Object to a catch that the fit expects to take F above Fmsy."""
    projection = run.projection
    if projection is None or not projection.advice_basis.catch:
        return []
    risk = projection.advice_above_Fmsy or 0.0
    if (
        round(risk, 2) <= 0.5
        or projection.settings["deterministic"]
        or projection.advice_basis.rule.ceiling <= 1
    ):
        return []
    finding = f"By the fit, this catch has a probability of {probability(risk)} of taking F above Fmsy."
    return [Reservation(finding, "If you trust the fit, choose a lower catch option.")]


def _on_rule(run: Run, cautions: Sequence[Caution]) -> list[Reservation]:
    """Object to a rule that failed its tests, unless a warning about the settings has done so."""
    if not (run.advice and run.advice_basis) or "outdated-rule" in dict(cautions):
        return []
    objection = run.advice_basis.rule.objection
    return [Reservation(objection, f"Compare {option('scenarios', DEFAULT_RULE)}.")] if objection else []


def reservations(run: Run, cautions: Sequence[Caution] = ()) -> list[Reservation]:
    """List every reservation about a run. `cautions` are those of the assessment as a whole."""
    fit = run.diagnostics.fit

    def of_checks(outcome: str) -> list[Reservation]:
        return [_of_check(check, fit) for check in run.verdict.checks if check.outcome == outcome]

    if run.advice_basis and run.advice:
        on_advice = list(run.advice_basis.warnings)
    else:  # the rule of last resort follows the same data
        on_advice = odd_value_warnings(cast(Stock, fit.data))
    # A driver that should have been centred can be the cause of a rejection.
    uncentred = [caution for caution in fit.warnings if caution.code == "uncentred-stress"]
    if "far-baseline" not in dict(cautions):  # which has the same remedy
        on_advice += uncentred
    rejections = of_checks(REJECT)
    return [
        *rejections[:1],
        *map(_of_warning, (*cautions, *on_advice)),
        *rejections[1:],
        *map(Reservation, fit.data.guesses),
        *_on_overfishing(run),
        *of_checks(CAUTION),
        *_on_rule(run, cautions),
    ]
