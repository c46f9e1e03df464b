"""Panels as SVG and PNG. Each is drawn once, so that a page can reflow them to fit a phone."""

import io
import re
from functools import lru_cache
from html import escape

from matplotlib.figure import Figure as Canvas

from estimate.common.words import printable
from estimate.report.chart import Panel
from estimate.report.document import Figure
from estimate.report.drawing import lay_out, styled
from estimate.report.layout import frame_of, page_of

_GEOMETRY = re.compile(r'( (?:d|x|y|transform)=")([^"<>]*)(?="[^<>]*>)')


def _saved(panels: list[Panel], kind: str) -> bytes:
    buffer = io.BytesIO()
    with styled():
        lay_out(Canvas(), panels).savefig(buffer, format=kind, dpi=200)
    return buffer.getvalue()


@lru_cache(maxsize=256)
def panel_svg(panel: Panel) -> str:
    text = _saved([panel], "svg").decode()
    text = re.sub(r"<metadata>.*?</metadata>", "", text[text.index("<svg") :], flags=re.DOTALL)
    text = _GEOMETRY.sub(lambda m: m[1] + " ".join(re.sub(r"(\.\d)\d+", r"\1", m[2]).split()), text)
    return re.sub(r">\s+<", "><", re.sub(r'<g id="[a-z0-9._]+"', "<g", text)).strip()


def figure_svg(figure: Figure) -> str:
    """The panels in rows, in one file."""
    page, parts = page_of(figure.panels), []
    for panel, (left, top) in zip(figure.panels, page.corners, strict=True):
        frame = frame_of(panel)
        box = f'x="{left:.1f}" y="{top:.1f}" width="{frame.width:.1f}" height="{frame.height:.1f}"'
        parts.append(re.sub('width="[^"]*" height="[^"]*"', box, panel_svg(panel), count=1))
    width, height = f"{page.width:.1f}", f"{page.height:.1f}"
    size = f'width="{width}pt" height="{height}pt" viewBox="0 0 {width} {height}"'
    head = (
        f'<title>{escape(printable(figure.caption))}</title><rect width="100%" height="100%" fill="white"/>'
    )
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size}>{head}{"".join(parts)}</svg>\n'


def png(panels: list[Panel]) -> bytes:
    return _saved(panels, "png")
