"""Panels as SVG and PNG. Each is an image of its own, so that a page can reflow them to fit a phone."""

import io
from collections.abc import Sequence
from functools import lru_cache

from estimate.common.words import printable
from estimate.report import svg
from estimate.report.chart import Panel
from estimate.report.document import Figure
from estimate.report.layout import frame_of, page_of
from estimate.report.scene import scene_of


@lru_cache(maxsize=256)  # a panel is in both the report and its figure's file
def _markup(panel: Panel) -> str:
    return svg.markup(scene_of(panel, frame_of(panel)))


def panel_svg(panel: Panel) -> str:
    frame = frame_of(panel)
    return svg.document(frame.width, frame.height, _markup(panel))


def figure_svg(figure: Figure) -> str:
    """The panels in rows, in one file."""
    page = page_of(figure.panels)
    content = "".join(
        f'<g transform="translate({left:.1f} {top:.1f})">{_markup(panel)}</g>'
        for panel, (left, top) in zip(figure.panels, page.corners, strict=True)
    )
    return svg.document(page.width, page.height, content, printable(figure.caption))


def png(panels: Sequence[Panel]) -> bytes:
    from matplotlib.figure import Figure as Canvas

    from estimate.report.drawing import lay_out, styled

    buffer = io.BytesIO()
    with styled():
        lay_out(Canvas(), panels).savefig(buffer, format="png", dpi=200)
    return buffer.getvalue()
