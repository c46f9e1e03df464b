"""The assessment report."""

import importlib
import sys
from collections.abc import Sequence
from importlib.metadata import version
from typing import NamedTuple

from estimate.common.words import listed
from estimate.data.stock import Stock
from estimate.diagnostics.verdict import REJECT
from estimate.inference.method import method_of
from estimate.report.content import (
    advice,
    catch_only,
    catch_options,
    chosen,
    comparison,
    data,
    diagnostics,
    estimates,
    fit,
    goodness,
    impact,
    model,
    past_fishing,
    posterior,
    projection,
    scenarios,
    sheet,
    status,
    stress,
    summary,
    update,
)
from estimate.report.document import Block, Bullets, Code, Document, Figure, Paragraph, Section, Table
from estimate.version import __version__
from estimate.workflows.assessment import Assessment

_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "lmfit", "statsmodels")
ONE_CURVE = "This analysis needs one curve, so it rests on the ensemble's Schaefer members alone."


def _findings_of_experiment(result: Assessment) -> list[str]:
    """Return the sentences that the summary of an experiment has in place of a status and an advice."""
    headline = result.fit
    if isinstance(headline.data, Stock) or not headline.converged:
        return []
    findings = [goodness.r_squared(headline), result.comparison.mode_finding]
    if "slope" in headline.parameters.index:
        findings.append(f"Abundance changes by {status.stated(headline, 'slope')} per unit of stress.")
    return findings


def _opening_of_experiment(result: Assessment, heading: str) -> tuple[Section, Section]:
    """Return the first page of an experiment's report, and its short view."""
    costs = impact.sentences(result.impact) if result.impact else []
    findings = Bullets(
        list(filter(None, (*costs, *status.facts(result.fit), *_findings_of_experiment(result))))
    )
    verdict = diagnostics.verdict_line(result.verdict)
    blocks: list[Block] = [findings, verdict]
    if result.verdict.level == REJECT:
        blocks = [
            verdict,
            Paragraph("For the record, the rejected fit says:" if findings.items else ""),
            findings,
        ]
    on_impact = [caution.message for caution in result.impact.warnings] if result.impact else []
    reasons = [*result.verdict.reasons, *on_impact, *result.fit.data.guesses]
    caption = "Abundance, observed (points) and fitted (lines)."
    picture = Figure("overview", caption, goodness.fitted_panels(result.fit))
    page = Section("Summary", *blocks, Bullets([*reasons, *result.notes]), picture)
    return page, summary.within_limit(heading, blocks, reasons, result.notes)


def _further_sections(result: Assessment) -> list[Section]:
    """Return a section for each further analysis. The module that its `view` names builds it."""
    sections = []
    for name, analysis in result.sections.items():
        if isinstance(analysis, str):
            reason = Paragraph(f"This analysis could not be made. {analysis}")
            sections.append(Section(name.capitalize(), reason))
            continue
        section = importlib.import_module(f"estimate.report.content.{analysis.view}").section(analysis)
        own_fit = getattr(analysis, "fit", None)
        if own_fit and 0 < len(own_fit.members) < len(result.fit.members):
            section.blocks.insert(0, Paragraph(ONE_CURVE))
        sections.append(section)
    return sections


def _stress(result: Assessment) -> list[Section]:
    """Return a section on the impact, with a part for each mode that it does not carry."""
    if not result.responses:
        return []
    words = f"The headline fit has the {result.fit.stress.mode} mode. {result.comparison.mode_finding}"
    pooled = result.impact.modes if result.impact else {}
    others = [
        Section(f"The {mode} mode, for comparison", *stress.blocks(response), level=2)
        for mode, response in result.responses.items()
        if mode not in pooled
    ]
    blocks = stress.blocks(result.impact) if result.impact else []
    return [Section("The impact of the stress", Paragraph(words.strip()), *blocks), *others]


def _provenance(result: Assessment) -> Section:
    """Return the section that says what made the report, and how to make it again."""
    libraries = (*_LIBRARIES, *method_of(result.fit).description.libraries)
    facts = [
        f"estimate {__version__} on Python {sys.version_info.major}.{sys.version_info.minor}, with "
        f"{listed(f'{name} {version(name)}' for name in libraries)}.",
        f"Seed: {result.fit.settings['seed']}.",
        f"SHA-256 of the data as read: {result.plan.data_sha256}",
    ]
    rebuild = Paragraph(
        "assessment.toml, beside this report, holds every setting. In that folder, this command rebuilds "
        "the report:"
    )
    return Section("Provenance", Bullets(facts), rebuild, Code(["estimate assess assessment.toml --out ."]))


def _projections(result: Assessment, options_shown: int) -> Section:
    """Return the projections, with the whole table of catch options unless the sheet has it."""
    if result.projection is None:
        return Section("")
    blocks = projection.blocks(result.projection)
    if len(result.projection.catch_options) > options_shown:
        blocks.insert(1, catch_options.options_table(result.projection))
    return Section("Projections", *blocks)


def _estimates(result: Assessment) -> list[Section]:
    """Return what the fit says of the stock. A fit that failed has no estimates to show."""
    headline = result.fit
    history = estimates.trajectories(headline)
    if history.blocks and (kobe := status.kobe(headline, result.verdict.level == REJECT)).panels:
        history.blocks.insert(0, kobe)
    return [history, estimates.section(headline)] if headline.converged else []


def _evidence(result: Assessment, options_shown: int) -> list[Section]:
    """Return the sections after the advice, from those that a manager uses to those that a reviewer does."""
    headline = result.fit
    checklist, *other_diagnostics = diagnostics.sections(result.diagnostics, result.verdict)
    compared = comparison.blocks(result.comparison) if len(result.comparison.fits) > 1 else []
    the_data = data.section(headline.data)
    the_data.blocks.insert(0, Paragraph(data.about(headline.data)))
    return [
        *_stress(result),
        _projections(result, options_shown),
        *scenarios.sections(result),
        *_estimates(result),
        checklist,
        Section("Warnings", fit.warnings(headline), level=2),
        *other_diagnostics,
        goodness.section(headline),
        model.section(headline),
        past_fishing.section(headline),
        posterior.section(headline),
        catch_only.section(headline),
        Section("The estimators compared", *compared),
        *_further_sections(result),
        the_data,
        _provenance(result),
    ]


def _with_appendix(sections: list[Section]) -> list[Section]:
    """Move the long tables out of their sections, into an appendix."""
    long_tables = []
    for section in sections:
        own = [block for block in section.blocks if isinstance(block, Table) and block.detail]
        section.blocks = [block for block in section.blocks if not any(block is table for table in own)]
        long_tables += own
    return [*sections, Section("Appendix: the long tables", *long_tables)]


class Opening(NamedTuple):
    """The start of an assessment's report, which is all that the app shows of it."""

    subtitle: str
    first_page: list[Section]
    basis: list[Section]
    update: list[Section]  # empty unless there was an earlier assessment
    brief: Section  # the short view
    notes: Sequence[str] = ()  # on what became of the user's options; the basis has them too


def opening(result: Assessment) -> Opening:
    """Return the advice sheet and its basis; or, for an experiment, the summary."""
    subtitle = model.title(result.fit)
    if result.fit.data.simulated:
        subtitle += ". These data are simulated."
    heading = f"{result.fit.data.name} {subtitle}"
    if not isinstance(result.fit.data, Stock):
        page, brief = _opening_of_experiment(result, heading)
        return Opening(subtitle, [page], [chosen.section(result)], [], brief)
    facts = sheet.Sheet(
        result.headline, result.fallback_advice, result.cautions, result.notes, result.update, result.impact
    )
    calculation = advice.calculation(facts.advice)
    calculation.level = 2
    return Opening(
        subtitle=subtitle,
        first_page=[section for section in sheet.sections(facts) if section.blocks],
        basis=[sheet.basis(facts), calculation, chosen.section(result)],
        update=update.sections(result.update, result.fit) if result.update else [],
        brief=summary.of_stock(facts, heading),
        notes=facts.notes_on_settings,
    )


def document(result: Assessment) -> Document:
    """Return the report of `assess`."""
    start = opening(result)
    options_shown = sum(len(block.rows) for block in start.first_page[-1].blocks if isinstance(block, Table))
    sections = [*start.first_page, *start.basis, *start.update, *_evidence(result, options_shown)]
    is_stock = isinstance(result.fit.data, Stock)
    return Document(
        result.fit.data.name,
        start.subtitle,
        _with_appendix(sections),
        main="kobe" if is_stock else "",
        brief=[start.brief],
        sheet=len(start.first_page) if is_stock else 0,
    )
