"""A scene as SVG. It is written directly, which is many times faster than drawing it with matplotlib."""

import zlib
from collections.abc import Iterator, Sequence
from html import escape

import numpy as np

from estimate.common.arrays import FloatArray, Numeric
from estimate.report import layout
from estimate.report.layout import HALF_HEIGHT, LEGEND_SIZE, TEXT_SIZE, TICK_GAP, TICK_LENGTH
from estimate.report.scene import (
    RULE_DASHES,
    RULE_WIDTH,
    Area,
    Line,
    Rule,
    Scene,
    Series,
    Shape,
    unbroken_runs,
)

FARTHEST = 100  # in widths or heights of the plot; a browser draws wrongly what lies much farther off
# The corners of each marker of size 1 but the circle, to the right of its centre and below it.
_CORNERS = {
    "s": ((-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)),
    "^": ((0, -0.5), (0.5, 0.5), (-0.5, 0.5)),
    "D": ((0, -0.707), (0.707, 0), (0, 0.707), (-0.707, 0)),
    "v": ((0, 0.5), (-0.5, -0.5), (0.5, -0.5)),
    "<": ((-0.5, 0), (0.5, -0.5), (0.5, 0.5)),
}
_ANCHORS = {"left": "", "center": ' text-anchor="middle"', "right": ' text-anchor="end"'}


def _across(scene: Scene, share: Numeric) -> FloatArray:
    """The distance from the panel's left edge, at each share of the plot's width."""
    return scene.frame.left + np.clip(share, -FARTHEST, FARTHEST) * scene.frame.plot_width


def _down(scene: Scene, share: Numeric) -> FloatArray:
    """The distance from the panel's top, at each share of the plot's height."""
    return scene.frame.bottom - np.clip(share, -FARTHEST, FARTHEST) * scene.frame.plot_height


def _text(text: str, x: Numeric, y: Numeric, size: float, align: str = "left", attributes: str = "") -> str:
    place = f'x="{x:.1f}" y="{y:.1f}" font-size="{size:g}"'
    return f"<text {place}{_ANCHORS[align]}{attributes}>{escape(text)}</text>"


def _outline(x: FloatArray, y: FloatArray) -> str:
    """The path through some points, which breaks at each NaN."""
    points = [f"{across:.1f} {down:.1f}" for across, down in zip(x.tolist(), y.tolist(), strict=True)]
    return "".join("M" + "L".join(points[run]) for run in unbroken_runs(x, y))


def _stroke(path: str, colour: str, width: float, dashes: Sequence[float] = ()) -> str:
    pattern = " ".join(f"{width * length:g}" for length in dashes)
    ends = f'stroke-dasharray="{pattern}"' if dashes else 'stroke-linecap="square"'
    return f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width:g}" {ends}/>'


def _marker(marker: str, size: float) -> str:
    """The path of a marker, relative to its centre."""
    if marker == "o":
        half_turn = f"a{size / 2:g} {size / 2:g} 0 0 0"
        return f"m{-size / 2:g} 0{half_turn} {size:g} 0{half_turn} {-size:g} 0z"
    steps = np.diff(size * np.array([(0, 0), *_CORNERS[marker]]), axis=0)
    return "m" + "l".join(f"{right:.3g} {down:.3g}" for right, down in steps.tolist()) + "z"


def _element(shape: Series, x: FloatArray, y: FloatArray) -> str:
    """A shape's markup, with its points at these places on the panel."""
    if isinstance(shape, Line):
        return _stroke(_outline(x, y), shape.colour, shape.width, shape.dashes)
    paint = f'fill="{shape.colour}" fill-opacity="{shape.opacity:g}"'
    if isinstance(shape, Area):
        return f'<path d="{_outline(x, y)}" {paint}/>'
    if shape.rim:
        paint += f' stroke="white" stroke-width="{shape.rim:g}"'
    marker = _marker(shape.marker, shape.size)
    centres = np.column_stack([x, y])[np.isfinite(x + y)].tolist()
    dots = "".join(f'<path d="M{across:.1f} {down:.1f}{marker}"/>' for across, down in centres)
    return f"<g {paint}>{dots}</g>"


def _shape(scene: Scene, shape: Shape) -> str:
    if not isinstance(shape, Rule):
        return _element(shape, _across(scene, scene.x.share(shape.x)), _down(scene, scene.y.share(shape.y)))
    whole, values = np.array([0.0, 1.0]), np.full(2, shape.value)
    x, y = (scene.x.share(values), whole) if shape.upright else (whole, scene.y.share(values))
    return _stroke(_outline(_across(scene, x), _down(scene, y)), shape.colour, RULE_WIDTH, RULE_DASHES)


def _plot(scene: Scene) -> str:
    """The shapes, cut off at the edges of the plot."""
    frame = scene.frame
    corner = f'x="{frame.left:.1f}" y="{frame.top:.1f}"'
    box = f'{corner} width="{frame.plot_width:.1f}" height="{frame.plot_height:.1f}"'
    shapes = "".join(_shape(scene, shape) for shape in scene.shapes)
    name = f"plot-{zlib.crc32((box + shapes).encode()):x}"  # the panels of one file need different names
    return f'<clipPath id="{name}"><rect {box}/></clipPath><g clip-path="url(#{name})">{shapes}</g>'


def _axes(scene: Scene) -> Iterator[str]:
    """The two axes with their ticks and labels, and the title."""
    frame = scene.frame
    lines = f"M{frame.left:.1f} {frame.top:.1f}V{frame.bottom:.1f}h{frame.plot_width:.1f}"
    for tick in scene.x.ticks():
        x = _across(scene, scene.x.share(tick))
        lines += f"M{x:.1f} {frame.bottom:.1f}v{TICK_LENGTH}"
        baseline = frame.bottom + TICK_LENGTH + TICK_GAP + 2 * HALF_HEIGHT * TEXT_SIZE
        yield _text(scene.x.tick_label(tick), x, baseline, TEXT_SIZE, "center")
    size = LEGEND_SIZE if scene.y.names else TEXT_SIZE
    for tick in scene.y.ticks():
        y = _down(scene, scene.y.share(tick))
        lines += f"M{frame.left:.1f} {y:.1f}h{-TICK_LENGTH}"
        end = frame.left - TICK_LENGTH - TICK_GAP
        yield _text(scene.y.tick_label(tick), end, y + HALF_HEIGHT * size, size, "right")
    yield _stroke(lines, "black", layout.AXIS_WIDTH)
    yield _text(scene.x.label, _across(scene, 0.5), frame.bottom + layout.X_LABEL_DROP, TEXT_SIZE, "center")
    turned = ' transform="rotate(-90)"'
    yield _text(scene.y.label, -_down(scene, 0.5), layout.Y_LABEL_INDENT, TEXT_SIZE, "center", turned)
    bold = ' font-weight="bold"'
    yield _text(scene.title, frame.title_left, frame.top - layout.TITLE_GAP, layout.TITLE_SIZE, "left", bold)


def _notes(scene: Scene) -> Iterator[str]:
    for note in scene.notes:
        x = _across(scene, note.place[0]) + note.offset[0]
        y = _down(scene, note.place[1]) - note.offset[1]
        yield _text(note.text, x, y, layout.NOTE_SIZE, note.align, f' fill="{note.colour}"')


def _key(shape: Series, left: float, middle: float) -> str:
    """A sample of a shape, for the legend."""
    if isinstance(shape, Area):
        across, down = [0.0, 1.0, 1.0, 0.0], [-1, -1, 1, 1]
    elif isinstance(shape, Line):
        across, down = [0, 1], [0, 0]
    else:
        across, down = [0.5], [0]
    half_height = HALF_HEIGHT * LEGEND_SIZE
    return _element(shape, left + layout.KEY_LENGTH * np.array(across), middle + half_height * np.array(down))


def _legend(scene: Scene) -> Iterator[str]:
    left = layout.LEGEND_INDENT
    for column in scene.legend:
        for row, entry in enumerate(column):
            middle = scene.frame.bottom + layout.AXIS_MARGIN + LEGEND_SIZE / 2 + row * layout.LEGEND_ROW
            yield from (_key(shape, left, middle) for shape in scene.keys[entry.mark])
            start = left + layout.KEY_LENGTH + layout.KEY_GAP
            yield _text(entry.label, start, middle + HALF_HEIGHT * LEGEND_SIZE, LEGEND_SIZE)
        left += layout.column_width(column)


def markup(scene: Scene) -> str:
    """The elements of one panel, whose top left corner is at the origin."""
    return "".join([_plot(scene), *_axes(scene), *_notes(scene), *_legend(scene)])


def document(width: float, height: float, content: str, title: str = "") -> str:
    """A whole SVG file with a white ground, whose unit of length is the point."""
    size = f'width="{width:.1f}pt" height="{height:.1f}pt" viewBox="0 0 {width:.1f} {height:.1f}"'
    fonts = ", ".join(f"'{font}'" for font in layout.FONTS)
    style = f'font-family="{fonts}, sans-serif" stroke-linejoin="round"'
    head = f"<title>{escape(title)}</title>" if title else ""
    ground = '<rect width="100%" height="100%" fill="white"/>'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size} {style}>{head}{ground}{content}</svg>\n'
