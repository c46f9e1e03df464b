"""What the page shows of the data and of an assessment. All of it is made of the report's own blocks."""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from estimate.app.wording import block_in_page_words
from estimate.data.identity import Data
from estimate.report.content import assessment, glance, scenarios
from estimate.report.content import data as data_content
from estimate.report.document import Block, Bullets, Figure, Paragraph, Section
from estimate.report.render import html
from estimate.workflows.assessment import Assessment

if TYPE_CHECKING:
    from estimate.standardisation.result import Standardisation

_OF_UNUSED_INPUT = ("index-unused", "file-settings-unused")  # the warnings that the page must not fold away


class DataView(NamedTuple):
    """The data as they were read, and their HTML."""

    data: Data
    html: str


class Result(NamedTuple):
    """An assessment, and the HTML of each part of the page that shows it."""

    assessment: Assessment
    subtitle: str
    sheet: str
    pictures: str
    basis: str
    priors: str
    tried: str
    figures: glance.RunFigures  # for the table of pins


def _sections(*sections: Section) -> str:
    """Render sections in the page's words."""
    return html.sections(
        Section(section.title, *map(block_in_page_words, section.blocks)) for section in sections
    )


def _blocks(*blocks: Block) -> str:
    return _sections(Section("", *blocks))


def _small(figure: Figure) -> Figure:
    return replace(figure, panels=[replace(panel, small=True) for panel in figure.panels])


def data_view(data: Data, standardisation: "Standardisation | None") -> DataView:
    """Say how the data were read, and draw them."""
    figures = [_small(block) for block in data_content.section(data).blocks if isinstance(block, Figure)]
    opening = Paragraph(f"{data.name}. {data_content.about(data)}", "accept")
    # The columns of a standardised index are in no file, so their roles cannot be changed.
    notes = [note for note in data.notes if not (standardisation and note.startswith("'cpue_cv' is read"))]
    sections = [Section("", opening, Bullets(notes), *figures)]
    if standardisation:
        from estimate.report.content.standardisation import overview

        sections.append(Section("The standardised index", *overview(standardisation)))
    return DataView(data, _sections(*sections))


def result_of(made: Assessment, tried: str | None) -> Result:
    """Render an assessment. `tried` names the scenario of the catch that the user has typed."""
    opening = assessment.opening(made)
    unused = [caution.message for caution in made.fit.warnings if caution.code in _OF_UNUSED_INPUT]
    return Result(
        assessment=made,
        subtitle=opening.subtitle,
        sheet=_sections(*opening.first_page, Section("On your answers", Bullets([*unused, *opening.notes]))),
        pictures=_blocks(*glance.pictures(made)),
        basis=_sections(*opening.basis, *opening.update[:1], *scenarios.sections(made)[:1]),
        priors=_blocks(_small(glance.priors(made.fit))),
        tried=_blocks(glance.tried(made, tried)) if tried else "",
        figures=glance.run_figures(made),
    )
