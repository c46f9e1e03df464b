"""What each step of the page computes, as HTML. None of this knows the framework."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

import estimate
from estimate.app.choices import in_page_words
from estimate.data.identity import Data
from estimate.data.stock import Stock
from estimate.inference import warming
from estimate.inference.refitting import headline_method
from estimate.management.projection import fallback
from estimate.management.rule import parse_rule
from estimate.options.kinds import options_of
from estimate.options.tables import FitOptions, OutlookOptions
from estimate.readers.preview import Preview
from estimate.report import views
from estimate.report.content import data as data_content
from estimate.report.content import glance, model, summary
from estimate.report.document import Bullets, Figure, Paragraph, Table
from estimate.report.render.html import blocks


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


def with_catch(options: Mapping[str, Any], catch: float | None) -> dict[str, Any]:
    """The options, with a catch to try after the rule that gives the advice."""
    rules = options.get("scenarios", ["ices"])
    return dict(options) | (
        {}
        if catch is None
        else {"scenarios": [*([rules] if isinstance(rules, str) else rules), f"catch={catch:g}"]}
    )


def result(source: Any, data: Data, options: Mapping[str, Any], catch: float | None) -> Result:
    warming.wait("ensemble" if isinstance(data, Stock) else "nls")
    if isinstance(data, Stock):
        outlook = {k: v for k, v in options.items() if k in options_of(OutlookOptions)}
        own = {k: v for k, v in options.items() if k in options_of(FitOptions)}
        late = data.last_index_year > data.last_catch_year + 1
        outlook |= {"interim_catch": own.get("interim_catch") if late else own.pop("interim_catch", None)}
        own["method"], outlook["scenarios"] = headline_method(data, own), outlook.get("scenarios", "ices")
        fit = estimate.fit(source, **own)
        projection = None
        if fit.converged and fit.has_dynamics:
            projection = estimate.project(fit, **with_catch(outlook, catch))
        verdict = (projection or estimate.diagnose(fit)).verdict
        opening = summary.section(fit, verdict, projection, fallback(data))
    else:
        whole = estimate.assess(source, **with_catch(options, catch))
        fit, verdict, projection, opening = whole.fit, whole.verdict, None, views.document(whole).sections[0]
    words = [
        replace(one, items=list(map(in_page_words, one.items))) if isinstance(one, Bullets) else one
        for one in opening.blocks
    ]
    figures = [block for block in opening.blocks if isinstance(block, Figure)]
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
