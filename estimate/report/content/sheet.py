"""The advice sheet, which is the first page of a stock's assessment.

Its order is that of the advice of ICES: the catch, the stock over time, and the catch options.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

from estimate.common.caution import Caution
from estimate.common.mentions import option
from estimate.common.words import counted
from estimate.data.stock import Stock
from estimate.diagnostics.verdict import ACCEPT, CAUTION, REJECT
from estimate.management.advice import Advice, BriefAdvice
from estimate.management.standards import LIMIT_BIOMASS, TRIGGER_BIOMASS
from estimate.papers.stress_response import StressResponse
from estimate.report.chart import GREY, INK, Guide, Mark, Panel, column
from estimate.report.content import (
    advice,
    catch_only,
    catch_options,
    diagnostics,
    impact,
    projection,
    status,
    update,
)
from estimate.report.content.reservations import Reservation, reservations
from estimate.report.document import Block, Bullets, Figure, Paragraph, Section
from estimate.report.tables import with_unit
from estimate.results.fit import Fit
from estimate.workflows.admissibility import reason_not_admissible
from estimate.workflows.runs import Run
from estimate.workflows.update.result import Update

MOST_RESERVATIONS = 3
# So that the sheet stays on one page, its table has the lines that the text leaves, within these limits.
MOST_OPTIONS = 12
FEWEST_OPTIONS = 3
LINES = 28  # of text and of catch options together
LINE_LENGTH = 100  # characters, in the widest of the usual fonts
VERMILION = 1  # of the palette, for the limit


@dataclass(frozen=True, eq=False)
class Sheet:
    """The sentences of an advice sheet. The page and the terminal's summary are both made of them."""

    run: Run
    fallback: BriefAdvice | None = None
    cautions: Sequence[Caution] = ()  # of the assessment as a whole
    notes: Sequence[str] = ()  # on its settings
    update: Update | None = None
    response: StressResponse | None = None  # if the fit has a measured stress

    @property
    def fit(self) -> Fit:
        return self.run.diagnostics.fit

    @property
    def stock(self) -> Stock:
        return cast(Stock, self.fit.data)

    @property
    def is_rejected(self) -> bool:
        return self.run.verdict.level == REJECT

    @property
    def advice(self) -> Advice | None:
        """The advice that stands, if any does."""
        return self.run.advice_basis if self.run.advice else None

    @property
    def verdict(self) -> Paragraph:
        """The verdict on the fit, which does not reassure where something else speaks against the advice."""
        if self.run.verdict.level == ACCEPT and self.reservations:
            return Paragraph(
                "Verdict: accept. The fit passes its checks, but heed the reservations.", CAUTION
            )
        return diagnostics.verdict_line(self.run.verdict)

    @cached_property
    def has_estimates(self) -> bool:
        """Whether the fit's estimates are admissible, and so can be shown."""
        return not reason_not_admissible(self.run.diagnostics)

    @cached_property
    def impact(self) -> Paragraph:
        """What the stress costs, and at which level it is taken to go on."""
        if self.response is None:
            return Paragraph("")
        if self.is_rejected:
            return Paragraph("The impact of the stress is not stated here, because the fit is rejected.")
        level = self.run.projection.settings["future_stress"] if self.run.projection else None
        moves_advice = self.advice is not None and self.advice.rule.needs_fit(self.advice.stock)
        future = impact.assumed_future(self.response, level, moves_advice)
        return Paragraph(" ".join([*impact.sentences(self.response), future]))

    @property
    def lead(self) -> Paragraph:
        """The advised catch and its change, or the reason that there is none."""
        if self.advice:
            return Paragraph(advice.sentence(self.advice), "lead")
        if self.is_rejected:
            return Paragraph(advice.last_resort(self.fallback, self.stock), "lead")
        return Paragraph("No catch is advised, because this fit cannot be projected.", "lead")

    @property
    def why(self) -> str:
        """Why the rule gives that catch, what it assumes, and why a rejection does not touch it."""
        if self.advice is None:
            return ""
        sentences = [self.advice.rationale]
        if self.run.projection:
            sentences.append(projection.interim_assumption(self.run.projection))
        if self.is_rejected and self.advice.rule.needs_fit(self.advice.stock):
            sentences.append("The rule limits what a fit can do to the catch, so its advice stands.")
        elif self.is_rejected:
            sentences.append("This rule does not rest on the fit's estimates, so its advice stands.")
        return " ".join(filter(None, sentences))

    @property
    def change(self) -> str:
        """What has moved the advice since the last assessment, if this is an update."""
        return update.causes(self.update) if self.update else ""

    @cached_property
    def status(self) -> list[Block]:
        """The status in a sentence, and its three figures."""
        if not self.has_estimates:
            return [Paragraph("The fit gives no admissible estimate of the status.")]
        facts = Bullets(status.facts(self.fit, with_probabilities=False))
        if not self.is_rejected:
            return [Paragraph(status.headline(self.fit)), facts]
        return [Paragraph("For the record, the rejected fit says:" if facts.items else ""), facts]

    @cached_property
    def reservations(self) -> list[Reservation]:
        on_impact = self.response.warnings if self.response and not self.is_rejected else []
        return reservations(self.run, [*on_impact, *self.cautions])

    @property
    def calibration(self) -> str:
        """What the figures owe to assessed stocks, or that they leave that out."""
        fit = self.fit
        if limits := status.limits(fit):
            return limits
        if not (fit.converged and fit.has_dynamics) or fit.stress.mode:
            return ""
        return (
            f"This fit leaves out what assessed stocks teach, which {option('method', 'ensemble')} includes."
        )

    @property
    def notes_on_settings(self) -> list[str]:
        """What became of the user's options, such as one that cannot change the advice."""
        warned = {caution.message for caution in self.cautions}
        notes = [note for note in self.notes if note not in warned]
        return [*(self.advice.remarks if self.advice else ()), *notes]

    @cached_property
    def further_notes(self) -> list[str]:
        """Every other note on the advice and on what the fit makes of it."""
        of_advice = self.advice.notes if self.advice else ()
        notes = [*catch_only.findings(self.fit), *of_advice, *projection.advice_risks(self.run.projection)]
        return [note for note in notes if note not in self.notes_on_settings]

    @property
    def remarks(self) -> list[str]:
        """All the notes."""
        return [*self.notes_on_settings, *self.further_notes]


def _catch_panel(sheet: Sheet) -> Panel:
    """Draw the catches, the advised catch and MSY."""
    stock = sheet.stock
    marks = [Mark("bars", "Reported", stock.years, stock.catch, colour=GREY)]
    if sheet.advice:
        marks.append(Mark("bars", "Advised", [sheet.advice.year], [sheet.advice.catch], legend=False))
    has_msy = sheet.fit.converged and not sheet.is_rejected and sheet.fit.value("MSY") > 0
    guides = [Guide(sheet.fit.value("MSY"), "MSY", INK)] if has_msy else []
    return Panel("Catch", "Year", with_unit("Catch", stock.unit), marks, guides=guides, small=True)


def _history(sheet: Sheet) -> Figure:
    """Draw the catch, F/Fmsy and B/Bmsy over time, with the trigger and the limit."""
    fit = sheet.fit
    panels = [_catch_panel(sheet)]
    advised = " The blue bar is the advice." if sheet.advice and sheet.advice.catch else ""
    if not (sheet.has_estimates and fit.has_dynamics):
        return Figure("stock", f"The catch over time.{advised}", panels)
    basis = sheet.run.advice_basis
    trigger = basis.rule.trigger_biomass if basis else TRIGGER_BIOMASS
    limit = sheet.run.projection.settings["limit"] if sheet.run.projection else LIMIT_BIOMASS
    guides = {
        "F_Fmsy": [Guide(1, "Fmsy", INK)],
        "B_Bmsy": [Guide(1, "Bmsy", INK), Guide(limit, "Limit", VERMILION)],
    }
    levels = f"Below the limit ({limit:.3g} Bmsy) the stock is at risk."
    if trigger > limit:
        guides["B_Bmsy"].append(Guide(trigger, "Trigger", GREY))
        levels = f"Below the trigger ({trigger:.3g} Bmsy) fishing should be reduced. {levels}"
    for ratio, title in (("F_Fmsy", "Fishing pressure"), ("B_Bmsy", "Biomass")):
        label = diagnostics.RATIO_LABELS[ratio]
        line = column(fit.trajectory, "year", ratio, label)
        panels.append(Panel(title, "Year", label, [line], guides=guides[ratio], small=True))
    whose = ", by the rejected fit" if sheet.is_rejected else ""
    caption = f"The stock over time{whose}, with 95% intervals.{advised} {levels}"
    return Figure("stock", caption, panels)


def _reservations(sheet: Sheet) -> list[Block]:
    """List the gravest reservations, and count the rest."""
    shown = [reservation.brief for reservation in sheet.reservations[:MOST_RESERVATIONS]]
    more = len(sheet.reservations) - len(shown)
    rest = f"The basis of the advice has {counted(more, 'lesser reservation')}. " if more else ""
    return [Bullets(shown), Paragraph(f"{rest}{sheet.calibration}".strip(), "aside")]


def _lines(sheet: Sheet, sections: Sequence[Section]) -> int:
    """Estimate the lines that the title and the sentences of these sections take."""
    texts = [2 * sheet.stock.name]  # it is set about twice as large
    for section in sections:
        texts.append(section.title if section.blocks else "")
        for block in section.blocks:
            texts += block.items if isinstance(block, Bullets) else [getattr(block, "text", "")]
    return sum(math.ceil(len(text) / LINE_LENGTH) for text in texts)


def sections(sheet: Sheet) -> list[Section]:
    """Return the parts of the page. A rejection is stated before all else."""
    opening = [sheet.lead, Paragraph(f"{sheet.why} {sheet.change}".strip())]
    if sheet.is_rejected:
        return [
            Section("Advice", sheet.verdict, *opening, sheet.impact),
            Section("Reservations", *_reservations(sheet)),
            Section("Stock status", *sheet.status, _history(sheet)),
        ]
    parts = [
        Section("Impact", sheet.impact),
        Section("Advice", *opening),
        Section("Stock status", *sheet.status),
        Section("How far to trust it", sheet.verdict, *_reservations(sheet)),
    ]
    rows = min(max(LINES - _lines(sheet, parts), FEWEST_OPTIONS), MOST_OPTIONS)
    options = [catch_options.options_table(sheet.run.projection, rows)] if sheet.run.projection else []
    return [*parts, Section("The stock over time", _history(sheet)), Section("Catch options", *options)]


def basis(sheet: Sheet) -> Section:
    """Return the section that follows the sheet: every reservation in full, and the notes."""
    findings = [f"{finding} {remedy}".strip() for finding, remedy in sheet.reservations]
    is_all_on_sheet = findings == [
        reservation.brief for reservation in sheet.reservations[:MOST_RESERVATIONS]
    ]
    in_full: list[Block] = (
        [] if is_all_on_sheet else [Paragraph("The reservations, in full:"), Bullets(findings)]
    )
    notes: list[Block] = [Paragraph("Notes:" if in_full and sheet.remarks else ""), Bullets(sheet.remarks)]
    rule = Paragraph(sheet.advice.definition if sheet.advice and not sheet.advice.steps else "")
    pointer = Paragraph("" if sheet.advice else "No catch is advised. The diagnostics say why.")
    return Section("The basis of the advice", rule, pointer, *in_full, *notes)
