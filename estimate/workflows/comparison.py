"""Several fits side by side, and the one to prefer if they are of the same data, for `estimate compare`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypedDict

import pandas as pd

from estimate.common.display import Displayed
from estimate.common.errors import InputError
from estimate.common.files import plain
from estimate.common.mentions import option
from estimate.data.experiment import Experiment
from estimate.data.identity import Data
from estimate.diagnostics.checklist import Diagnostics
from estimate.diagnostics.trials import PEELS
from estimate.inference.run import prepare
from estimate.results.fit import Fit
from estimate.workflows.admissibility import reason_not_admissible
from estimate.workflows.aicc import finding_on_modes, ranked_modes, with_aicc_groups
from estimate.workflows.candidates import COMPARED_OPTIONS, Candidate, candidates, label_of
from estimate.workflows.finished_fits import holds_fits, labelled_fits, share_assumptions
from estimate.workflows.loo import LooRanking, loo_ranking
from estimate.workflows.prediction_errors import scaled_errors
from estimate.workflows.recommendation import Recommendation, recommend
from estimate.workflows.same_data import difference_in_data
from estimate.workflows.study import STUDY_OPTIONS, Study, study

FORMAT = 1  # of a comparison's JSON
NO_ACCEPTABLE_BASE = (
    "No fit to the real data was acceptable, so the operating model may be unlike the real stock."
)
NOT_RANKED = (
    "These fits are of different data, so they stand side by side and none is ranked or recommended. AICc, "
    "LOO and MASE compare only fits of the same observations."
)


class ComparisonRow(TypedDict):
    """One fit's row of `Comparison.table`, before its AICc is ranked. A number that it lacks is NaN."""

    fit: str  # its label
    converged: bool
    admissible: bool  # if not, its numbers describe no real population, and a report leaves them out
    r: float
    K: float
    n: float
    g: float
    MSY: float
    MSY_lower: float
    MSY_upper: float
    B_Bmsy: float
    B_Bmsy_lower: float
    B_Bmsy_upper: float
    F_Fmsy: float
    F_Fmsy_lower: float
    F_Fmsy_upper: float
    r_squared: float
    r_squared_yield: float
    sse: float
    aicc: float
    scale: str  # of R²
    mase: float
    verdict: str
    reason: str  # what counts most against it, and the options that it went without


def _was_refused(fit: Fit) -> bool:
    """Say whether a method could not be tried at all, on these data or with these options."""
    return bool(fit.warnings) and fit.warnings[0].code == "not-applicable"


def _row(label: str, diagnostics: Diagnostics, mase: float, note: str) -> ComparisonRow:
    """Return the row of one fit. `note` names the options that it could not honour."""
    fit = diagnostics.fit

    def goodness(name: str) -> float:
        value = fit.goodness.get(name)
        return math.nan if value is None else value

    not_admissible = reason_not_admissible(diagnostics)
    reasons = [not_admissible] if not_admissible else diagnostics.verdict.reasons[:1]
    if fit.converged and note:
        reasons.append(note)
    return ComparisonRow(
        fit=label,
        converged=fit.converged,
        admissible=not not_admissible,
        r=fit.value("r"),
        K=fit.value("K"),
        n=fit.value("n"),
        g=fit.value("g"),
        MSY=fit.value("MSY"),
        MSY_lower=fit.value("MSY", "lower"),
        MSY_upper=fit.value("MSY", "upper"),
        B_Bmsy=fit.value("B_Bmsy"),
        B_Bmsy_lower=fit.value("B_Bmsy", "lower"),
        B_Bmsy_upper=fit.value("B_Bmsy", "upper"),
        F_Fmsy=fit.value("F_Fmsy"),
        F_Fmsy_lower=fit.value("F_Fmsy", "lower"),
        F_Fmsy_upper=fit.value("F_Fmsy", "upper"),
        r_squared=goodness("r_squared"),
        r_squared_yield=goodness("r_squared_yield"),
        sse=goodness("sse"),
        aicc=goodness("aicc"),
        scale=fit.goodness.get("scale", ""),
        mase=mase,
        verdict="not applicable" if _was_refused(fit) else diagnostics.verdict.level,
        reason=" ".join(reasons),
    )


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Displayed):
    """The result of `compare`. Each fit goes by its label, such as "nls, fox"."""

    view = "comparison"
    data: Data  # those of the first fit, where the fits' data differ
    diagnostics: Mapping[str, Diagnostics]
    notes: Mapping[str, str]  # on the options that each fit could not honour
    study: Study | None = None
    is_of_finished_fits: bool = False  # the user made the fits, so a label need not name a method

    @property
    def fits(self) -> dict[str, Fit]:
        """Every fit, by its label."""
        return {label: diagnostics.fit for label, diagnostics in self.diagnostics.items()}

    @cached_property
    def _difference_in_data(self) -> str:
        return difference_in_data(self.fits) if self.is_of_finished_fits else ""

    @property
    def same_data(self) -> bool:
        """Whether all the fits are of the same observations. If they are not, nothing ranks them."""
        return not self._difference_in_data

    @cached_property
    def errors(self) -> pd.DataFrame:
        """The scaled out-of-sample errors, with a column for each fit. A column's mean is its MASE."""
        return scaled_errors(self.data, self.diagnostics) if self.same_data else pd.DataFrame()

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each fit. `delta_aicc` compares only the fits that are in the same `aicc_group`."""
        rows = []
        for label, diagnostics in self.diagnostics.items():
            mase = float(self.errors[label].mean()) if label in self.errors else math.nan
            rows.append(_row(label, diagnostics, mase, self.notes.get(label, "")))
        table = pd.DataFrame(rows)
        if not self.same_data:
            return with_aicc_groups(table.assign(aicc=math.nan), {})
        return with_aicc_groups(
            table, {row["fit"]: self.fits[row["fit"]] for row in rows if row["admissible"]}
        )

    @cached_property
    def modes(self) -> pd.DataFrame:
        """The modes of stress ranked by AICc, within the one method and curve that fitted most of them."""
        fits = self.fits.values()
        if self.is_of_finished_fits and not (self.same_data and share_assumptions(fits)):
            return pd.DataFrame()  # a difference in AICc need not come from the mode
        return ranked_modes(fits)

    @property
    def mode_finding(self) -> str:
        """A sentence on whether the data can tell the modes apart, if two or more were fitted."""
        return finding_on_modes(self.modes)

    @cached_property
    def _loo_ranking(self) -> LooRanking:
        admissible = self.table.query("admissible")["fit"]
        return loo_ranking({label: self.fits[label] for label in admissible} if self.same_data else {})

    @property
    def loo(self) -> pd.DataFrame:
        """The sampled fits ranked by leave-one-out cross-validation, if there are two or more."""
        return self._loo_ranking.table

    @property
    def loo_finding(self) -> str:
        """Sentences on whether LOO can tell the sampled fits apart, and whether it can be trusted."""
        return self._loo_ranking.finding

    @cached_property
    def _recommendation(self) -> Recommendation:
        if not self.same_data:
            return Recommendation(None, f"{NOT_RANKED} {self._difference_in_data}")
        return recommend(self.table, self.errors, self.fits)

    @property
    def recommended(self) -> str | None:
        """The label of the fit to prefer. It is None if no fit is acceptable, or if their data differ."""
        return self._recommendation.label

    @property
    def recommendation(self) -> str:
        """The recommendation in words, with its reasons."""
        return self._recommendation.reasons

    def to_dict(self) -> dict[str, Any]:
        """Return the comparison as a JSON document."""
        document = {
            "format": FORMAT,
            "fits": [
                {**diagnostics.fit.to_dict(), "label": label, "verdict": diagnostics.verdict.to_dict()}
                for label, diagnostics in self.diagnostics.items()
            ],
            "same_data": self.same_data,
            "table": self.table,
            "modes": self.modes,
            "mode_finding": self.mode_finding,
            "loo": self.loo,
            "loo_finding": self.loo_finding,
            "recommended": self.recommended,
            "recommendation": self.recommendation,
            "study": self.study.to_dict() if self.study else None,
        }
        return dict(plain(document))


def compared(
    data: Data, entries: Sequence[Candidate], peels: int, headline: Diagnostics | None = None
) -> Comparison:
    """Make and test each fit.

    `headline` is a fit that has been made already. It takes the place of the entry with its label, or else
    comes last.
    """
    made = {label_of(headline.fit.options): headline} if headline else {}
    diagnostics = {}
    notes = {}
    for entry in entries:
        if entry.label in made:
            diagnostics[entry.label] = made[entry.label]
        else:
            diagnostics[entry.label] = Diagnostics(entry.fit(data), peels)
            notes[entry.label] = entry.note
    return Comparison(data, diagnostics | made, notes)


def _require_some_use(comparison: Comparison, options: Mapping[str, Any]) -> None:
    """Raise an error if every fit was refused, or every fit that was given one of the options.

    That is a mistake in the input, and no finding about the methods.
    """
    fits = list(comparison.fits.values())
    groups = [fits]
    for name in options:
        if name != "seed":
            groups.append([fit for fit in fits if name in fit.options])
    for group in groups:
        if group and all(_was_refused(fit) for fit in group):
            raise InputError(group[-1].warnings[0].message)


def _study_of(
    comparison: Comparison, entries: Sequence[Candidate], count: int, options: Mapping[str, Any]
) -> Study:
    """Try every applicable entry on `count` simulated data sets.

    The operating model is the recommended fit if that can serve. The others are offered from the last to the
    first, since the later methods allow for more kinds of error.
    """
    fits = comparison.fits
    offered = list(reversed(fits.values()))
    if comparison.recommended:
        offered.insert(0, fits[comparison.recommended])
    applicable = [entry for entry in entries if not _was_refused(fits[entry.label])]
    result = study([fit for fit in offered if fit.converged], applicable, count, **options)
    if comparison.recommended:
        return result
    return replace(result, description=f"{result.description} {NO_ACCEPTABLE_BASE}")


def _require_years_to_peel(data: Sequence[Data], peels: int) -> None:
    """Refuse a number of peels if all the data are of experiments."""
    if peels != PEELS and all(isinstance(one, Experiment) for one in data):
        raise InputError(f"An experiment has no years to peel. Leave out {option('peels')}.")


def _of_finished_fits(given: Any, peels: int, options: Mapping[str, Any]) -> Comparison:
    """Test the fits that a user has made, and set them side by side."""
    fits = labelled_fits(given)
    if unused := [name for name, value in options.items() if value is not None and name != "jobs"]:
        raise InputError(
            f"{option(unused[0])} does not apply to finished fits, which are not made again. Leave it out, "
            "or give the data instead."
        )
    data = [fit.data for fit in fits.values()]
    _require_years_to_peel(data, peels)
    diagnostics = {label: Diagnostics(fit, peels) for label, fit in fits.items()}
    return Comparison(data[0], diagnostics, notes={}, is_of_finished_fits=True)


def compare(data: Any, *, peels: int = PEELS, simulate: int | None = None, **options: Any) -> Comparison:
    """Carry out `estimate.compare`: make every fit, and score them on simulated data if that is asked for."""
    if holds_fits(data):
        return _of_finished_fits(data, peels, {"simulate": simulate, **options})
    study_options = {name: options.pop(name) for name in STUDY_OPTIONS if name in options}
    unused = [name for name in study_options if name != "jobs"]  # one process is within any number of jobs
    if simulate is None and unused:
        raise InputError(f"{option(unused[0])} applies only with {option('simulate')}.")
    named = {name: options.pop(name) for name in COMPARED_OPTIONS if name in options}
    loaded, settings = prepare(data, options)
    _require_years_to_peel([loaded], peels)

    entries = candidates(loaded, named, settings)
    comparison = compared(loaded, entries, peels)
    _require_some_use(comparison, settings)
    if simulate is None:
        return comparison
    simulation_study = _study_of(comparison, entries, simulate, study_options)
    return Comparison(loaded, comparison.diagnostics, comparison.notes, simulation_study)
