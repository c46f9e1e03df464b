"""The page as it is before anything is chosen."""

from pathlib import Path
from typing import Any, cast

from shiny import ui

from estimate.app.choices import FOLDED, MAIN, TYPED
from estimate.readers.bundled import catalogue
from estimate.report.render.html import style


def _step(title: str, *parts: Any) -> ui.Tag:
    return ui.tags.section(ui.h2(title), *parts)


def _fields(*parts: Any) -> ui.Tag:
    return ui.div(*parts, class_="fields")


def _folded(title: str, *parts: Any) -> ui.Tag:
    return ui.tags.details(ui.tags.summary(title), *parts)


def _questions(questions: dict[str, tuple[str, dict[str, str]]]) -> list[ui.Tag]:
    return [ui.input_select(name, question, answers) for name, (question, answers) in questions.items()]


def page() -> ui.Tag:
    bundled = {"": "Choose one"} | {name: entry["title"] for name, entry in catalogue().items()}
    return ui.page_fluid(
        ui.tags.style(ui.HTML(style() + Path(__file__).with_name("page.css").read_text(encoding="utf-8"))),
        ui.head_content(ui.tags.link(rel="icon", href="data:,")),
        ui.busy_indicators.use(spinners=False, pulse=False),
        ui.tags.main(
            ui.h1("estimate"),
            ui.p(
                "Assess a stock from its catches and an index of abundance. Your data stay on this computer."
            ),
            _step(
                "1. Data",
                _fields(
                    ui.input_file(
                        "files", "Drop in tables, a workbook, or SPiCT or ASPIC input", multiple=True
                    ),
                    ui.input_text_area("pasted", "Or paste cells, with their headers", update_on="blur"),
                    ui.input_select("bundled", "Or try a bundled dataset", bundled),
                ),
                _fields(ui.output_ui("sheets"), ui.output_ui("stocks")),
                ui.div(ui.output_ui("question"), role="alert"),
                ui.output_ui("rows"),
                ui.output_ui("roles"),
                ui.output_ui("read"),
                _folded(
                    "More about the file",
                    _fields(
                        ui.input_select(
                            "decimal",
                            "Decimal",
                            {"": "As the file shows", "point": "Point", "comma": "Comma"},
                        ),
                        ui.input_text("encoding", "Encoding, such as cp1251", update_on="blur"),
                        ui.input_checkbox("sum_records", "Add up records, such as trips, to years"),
                    ),
                ),
            ),
            _step(
                "2. Assume",
                _fields(*_questions(MAIN)),
                _folded(
                    "More assumptions",
                    _fields(
                        *_questions(FOLDED),
                        *(ui.input_text(name, words, update_on="blur") for name, words in TYPED.items()),
                    ),
                ),
                ui.output_ui("drawn"),
            ),
            _step(
                "3. Result",
                ui.div(ui.output_ui("failure"), role="alert"),
                ui.div(ui.output_ui("words"), ui.output_ui("pictures"), class_="beside"),
                _fields(
                    ui.input_numeric(
                        "try_catch", "Try a yearly catch", cast(float, None), min=0, update_on="blur"
                    ),
                    ui.div(
                        ui.input_action_button("pin", "Pin this run"),
                        " ",
                        ui.input_action_button("unpin", "Clear the pins"),
                    ),
                ),
                ui.output_ui("tried"),
                ui.output_ui("pinned"),
            ),
            _step(
                "4. Take away",
                ui.input_action_button("make", "Make the reports"),
                ui.div(ui.output_ui("downloads"), aria_live="polite"),
            ),
            ui.div(
                ui.div(ui.output_text("progress"), role="status"), ui.output_ui("stopper"), class_="working"
            ),
        ),
        title="estimate",
        lang="en",
    )
