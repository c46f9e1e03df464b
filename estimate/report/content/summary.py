"""The first screen of an assessment."""

from collections.abc import Sequence
from typing import Any

from estimate.data.stock import Stock
from estimate.diagnostics.verdict import Verdict
from estimate.management.projection import Projection
from estimate.report.content import catch_only, diagnostics, goodness, projection, status
from estimate.report.document import Block, Bullets, Figure, Paragraph, Section
from estimate.results.fit import Fit
from estimate.words import counted

SHOWN_REASONS = 3


def section(
    fit: Fit,
    verdict: Verdict,
    outlook: Projection | None,
    fallback: dict[str, Any] | None,
    findings: Sequence[str] = (),
    other_fits: str = "",
    notes: Sequence[str] = (),
) -> Section:
    rejected, stock = verdict.level == "reject", isinstance(fit.data, Stock)
    shown = SHOWN_REASONS - bool(fit.calibrated)
    more = len(verdict.reasons) - shown
    reasons = Bullets(
        [*verdict.reasons[:shown], *[f"The checklist has {counted(more, 'more reason')}."] * (more > 0)]
    )
    facts = Bullets(list(filter(None, (*status.facts(fit), *catch_only.findings(fit), *findings))))
    words = projection.last_resort(fallback, fit.data.unit) if rejected else "No catch is advised."
    advice = Paragraph(projection.advice(outlook) if outlook else words * stock, "lead")
    limits, others = Paragraph(status.limits(fit)), Paragraph(other_fits)
    blocks: list[Block] = [diagnostics.verdict_line(verdict)]
    if rejected:
        blocks += [
            reasons,
            advice,
            others,
            Paragraph("For the record, the rejected fit says:" * bool(facts.items)),
            facts,
            limits,
        ]
    else:
        blocks += [
            Paragraph(status.headline(fit), "lead"),
            facts,
            limits,
            advice,
            Paragraph(projection.advice_risks(outlook)),
        ]
        blocks += [Paragraph("Reservations:" * bool(verdict.reasons)), reasons, others]
    fitted = "Abundance, observed (points) and fitted (lines)."
    picture = status.kobe(fit, rejected) if stock else Figure("overview", fitted, goodness.fitted_panels(fit))
    return Section("Summary", *blocks, Bullets([*fit.data.guesses, *notes]), picture)
