"""One HTML file that needs no network, and the same content for a notebook."""

import re
from base64 import b64encode
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape

from estimate.common.words import printable
from estimate.report.chart import Panel
from estimate.report.document import Document, Section
from estimate.report.images import panel_svg


def _source(panel: Panel) -> str:
    """As an image, so that nothing in one panel can reach the page or another panel."""
    return "data:image/svg+xml;base64," + b64encode(panel_svg(panel).encode()).decode()


def _prose(text: str) -> Markup:
    """Escaped text, in which an option such as --method is not broken after its dashes."""
    return Markup(
        re.sub(r"(?<= )--[a-z][a-z-]{2,20}", r'<span class="flag">\g<0></span>', str(escape(printable(text))))
    )


def _shade(text: str) -> int:
    """0 to 4, for a percentage."""
    digits = text.strip("<>%")
    return sum(int(digits) >= edge for edge in (25, 50, 75, 90)) if digits.isdecimal() else 0


@cache
def _template(name: str) -> jinja2.Template:
    def finalize(value: Any) -> Any:
        return printable(value) if type(value) is str else value

    loader = jinja2.FileSystemLoader(Path(__file__).with_name("templates"))
    environment = jinja2.Environment(
        loader=loader,
        autoescape=True,
        finalize=finalize,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {
        "source": _source,
        "shade": _shade,
        "prose": _prose,
        "kind": lambda block: type(block).__name__,
    }
    return environment.get_template(name)


def render(document: Document) -> str:
    return _template("page.html").render(
        document=document, sortable=any(table.order for table in document.tables)
    )


def fragment(document: Document) -> str:
    return _template("notebook.html").render(document=document)


def sections(parts: Iterable[Section]) -> str:
    """Sections alone, with no numbers on their tables and figures, for a page that has `style`."""
    return _template("parts.html").render(sections=[section for section in parts if section.blocks])


def style() -> str:
    return _template("content.css").render()
