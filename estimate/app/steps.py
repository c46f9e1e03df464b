"""What each step of the page computes, as HTML. None of this knows the framework."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

import estimate
from estimate.app.choices import as_control, in_page_words
from estimate.common.errors import names
from estimate.data.identity import Data
from estimate.data.stock import Stock
from estimate.inference import ENSEMBLE, LEAST_SQUARES, warming
from estimate.management.fallback import fallback
from estimate.management.outlook import usual_scenarios
from estimate.management.rule import parse_rule
from estimate.options.kinds import options_of, parsed
from estimate.options.tables import ProjectOptions
from estimate.readers.preview import Preview
from estimate.report import views
from estimate.report.content import data as data_content
from estimate.report.content import glance, model, sheet
from estimate.report.document import Bullets, Figure, Paragraph, Table, worded_block
from estimate.report.render.html import blocks
from estimate.workflows.runs import Run, headline_run


class Result(NamedTuple):
    words: str
    pictures: str
    priors: str
    tried: str
    row: dict[str, Any]


def first_rows(found: Preview) -> str:
    return blocks(
        Table("rows", "The first rows, as they stand in the file.", pd.DataFrame(), found.headers, found.rows)
    )


def read(source: Any, options: Mapping[str, Any]) -> tuple[Data, str]:
    data = estimate.load(source, **options)
    figures = [block for block in data_content.section(data).blocks if isinstance(block, Figure)]
    return data, blocks(
        Paragraph(f"{data.name}. {data_content.about(data)}", "accept"),
        Bullets(list(map(in_page_words, data.notes))),
        *figures,
    )


def with_catch(options: Mapping[str, Any], catch: float | None, data: Data) -> dict[str, Any]:
    """The options, with a catch to try after the rule that gives the advice."""
    if catch is None:
        return dict(options)
    rules = names(options.get("scenarios") or usual_scenarios(data)[:1])
    return {**options, "scenarios": [*rules, f"catch={catch:g}"]}


def _assessed(source: Any, data: Stock, options: Mapping[str, Any], catch: float | None) -> Run:
    """The headline fit and its advice, without the rest of a report."""
    known = options_of(ProjectOptions)
    own = {name: value for name, value in options.items() if name in known}
    own = with_catch({"scenarios": usual_scenarios(data)[:1], **own}, catch, data)
    return headline_run(source, parsed(ProjectOptions, own))


def result(source: Any, data: Data, options: Mapping[str, Any], catch: float | None) -> Result:
    warming.wait(ENSEMBLE if isinstance(data, Stock) else LEAST_SQUARES)
    if isinstance(data, Stock):
        run = _assessed(source, data, options, catch)
        fit, verdict, projection = run.diagnostics.fit, run.verdict, run.projection
        facts = sheet.Sheet(run, fallback(data))
        opening = [block for section in sheet.sections(facts) for block in section.blocks]
        opening.append(Bullets(facts.remarks))
    else:
        whole = estimate.assess(source, **with_catch(options, catch, data))
        fit, verdict, projection = whole.fit, whole.verdict, None
        opening = views.document(whole).sections[0].blocks
    words = [worded_block(block, as_control) for block in opening]
    figures = [block for block in opening if isinstance(block, Figure)]
    return Result(
        blocks(
            Paragraph(f"{model.title(fit)}."),
            *(block for block in words if not isinstance(block, Figure)),
        ),
        blocks(*figures, glance.fitted(fit)),
        blocks(glance.priors(fit)),
        blocks(glance.tried(projection, None if catch is None else parse_rule(f"catch={catch:g}").name)),
        glance.run_row(fit, verdict.level, projection),
    )


def runs(rows: list[dict[str, Any]]) -> str:
    return blocks(glance.runs(rows))
