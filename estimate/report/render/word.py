"""A Word file, with real headings, tables and captions."""

import io
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Inches, Mm, Pt, RGBColor

from estimate.common.words import printable
from estimate.report.document import Block, Bullets, Code, Document, Figure, Paragraph, Table
from estimate.report.images import png

TEXT_WIDTH = 6.7  # inches, on A4
DENSITY = 115  # characters to the inch, times the type size in points
_FILLS = {"accept": "E3F3EC", "caution": "FDF3D9", "reject": "FBE3D8", "lead": "E4F0F8"}
_SIZES = {"lead": 12, "aside": 8.5}  # points


def _element(tag: str, **attributes: str) -> Any:
    return OxmlElement(f"w:{tag}", {qn(f"w:{name}"): value for name, value in attributes.items()})


def _fill(colour: str) -> Any:
    return _element("shd", val="clear", color="auto", fill=colour)


def _field(paragraph: Any, code: str, shown: str) -> None:
    """A field that Word keeps up to date, so that figures renumber when one is moved."""
    field = _element("fldSimple", instr=code)
    field.append(paragraph.add_run(shown)._r)
    paragraph._p.append(field)


def _caption(file: Any, block: Table | Figure) -> Any:
    kind, number = block.label.split()
    paragraph = file.add_paragraph(f"{kind} ", "Caption")
    _field(paragraph, f"SEQ {kind} \\* ARABIC", number)
    paragraph.add_run(f". {printable(block.caption)}")
    return paragraph


def _widths(table: Table) -> tuple[float, list[float]]:
    """The type size and column widths at which the table fits the page with no word or number broken."""
    least, liked = [], []
    for header, texts in zip(table.headers, zip(*table.rows, strict=True), strict=True):
        bold, plain = (max(map(len, " ".join(part).split() or [""])) for part in ([header], texts))
        least.append(2.5 + min(max(1.15 * bold, plain), 24))
        liked.append(max(least[-1], 2.5 + min(max(1.15 * min(len(header), 14), *map(len, texts)), 70)))
    size = next((size for size in (9, 8, 7) if 1.1 * sum(least) * size / DENSITY <= TEXT_WIDTH), 6)
    room = TEXT_WIDTH * DENSITY / size
    share = min(max((room - sum(least)) / max(sum(liked) - sum(least), 1), 0), 1)
    widths = [low + share * (high - low) for low, high in zip(least, liked, strict=True)]
    return size, [width * TEXT_WIDTH / max(room, sum(widths)) for width in widths]


def _table(file: Any, table: Table) -> None:
    _caption(file, table).paragraph_format.keep_with_next = True
    size, widths = _widths(table)
    grid = file.add_table(0, len(widths), "Table Grid")
    grid.autofit = False
    padding = _element("tblCellMar")
    padding.extend(_element(side, w="50", type="dxa") for side in ("left", "right"))
    grid._tbl.tblPr.insert_element_before(padding, "w:tblLook")
    for column, width in zip(grid.columns, widths, strict=True):
        column.width = Inches(width)
    for i, texts in enumerate((table.headers, *table.rows)):
        row = grid.add_row()
        row._tr.get_or_add_trPr().extend(_element(tag) for tag in ("cantSplit", "tblHeader")[: 1 if i else 2])
        for cell, text, numeric in zip(row.cells, texts, table.numeric, strict=True):
            paragraph = cell.paragraphs[0]
            run = paragraph.add_run(printable(text))
            run.font.size = Pt(size)
            if numeric:
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            if i < (len(table.rows) if len(table.rows) < 16 else 2):  # a short table stays on one page
                paragraph.paragraph_format.keep_with_next = True
            if i == 0:
                run.bold = True
                cell._tc.get_or_add_tcPr().append(_fill("EDF1F4"))
    file.add_paragraph()


def _figure(file: Any, figure: Figure) -> None:
    """A picture per row of panels, so that a long figure can run over a page."""
    across = 3 if figure.panels[0].small else 2
    for start in range(0, len(figure.panels), across):
        panels = list(figure.panels[start : start + across])
        paragraph = file.add_paragraph()
        picture = paragraph.add_run().add_picture(
            io.BytesIO(png(panels)), width=Inches(TEXT_WIDTH * len(panels) / across)
        )
        picture._inline.docPr.set("descr", printable(" ".join(panel.alt for panel in panels)))
        paragraph.paragraph_format.keep_with_next = start + across >= len(figure.panels) or start == 0
    _caption(file, figure)


def _block(file: Any, block: Block) -> None:
    if isinstance(block, Paragraph):
        paragraph = file.add_paragraph(printable(block.text), "Body Text")
        if block.tone in _FILLS:
            paragraph.runs[0].bold = True
            paragraph._p.get_or_add_pPr().append(_fill(_FILLS[block.tone]))
        if block.tone in _SIZES:
            paragraph.runs[0].font.size = Pt(_SIZES[block.tone])
    elif isinstance(block, Bullets):
        for item in block.items:
            file.add_paragraph(printable(item), "List Bullet")
    elif isinstance(block, Code):
        file.add_paragraph("\n".join(map(printable, block.lines)), "macro")
    else:
        _table(file, block) if isinstance(block, Table) else _figure(file, block)


def _tighten(paragraphs: Any) -> None:
    """Set the text of an advice sheet smaller, so that it stays on one page."""
    for paragraph in paragraphs:
        if paragraph.style.name in ("Body Text", "List Bullet", "Caption"):
            paragraph.paragraph_format.space_before = Pt(2)
            paragraph.paragraph_format.space_after = Pt(2)
            for run in paragraph.runs:
                run.font.size = run.font.size or Pt(9)


def _blank(title: str) -> Any:
    file = docx.Document()
    page, about = file.sections[0], file.core_properties
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(20)
    about.title, about.author, about.comments = title[:250], "", ""
    styles: Any = file.styles
    styles["Normal"].font.name, styles["Normal"].font.size = "Arial", Pt(10)
    styles["Normal"].paragraph_format.space_after = Pt(0)
    styles["Normal"].paragraph_format.line_spacing = 1.0
    styles["macro"].font.size = Pt(9)
    styles["Caption"].font.bold, styles["Caption"].font.color.rgb = False, RGBColor(0x33, 0x33, 0x33)
    for name in ("Caption", "List Bullet", "macro"):
        styles[name].paragraph_format.space_before, styles[name].paragraph_format.space_after = Pt(4), Pt(6)
    for name, size in (("Title", 18), ("Subtitle", 10), ("Heading 1", 12), ("Heading 2", 11)):
        styles[name].font.size = Pt(size)
        styles[name].paragraph_format.space_after = Pt(3)
    styles["Heading 1"].paragraph_format.space_before = Pt(10)
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    _field(footer, "PAGE", "1")
    return file


def render(document: Document) -> bytes:
    file = _blank(printable(document.title))
    file.add_heading(printable(document.title), 0)
    file.add_paragraph(printable(document.subtitle), "Subtitle")
    for number, section in enumerate(document.sections):
        heading = file.add_heading(printable(section.title), section.level)
        heading.paragraph_format.page_break_before = (
            number == (document.sheet or 1) and len(document.sections) > 3
        )
        for block in section.blocks:
            _block(file, block)
        if number + 1 == document.sheet:
            _tighten(file.paragraphs)
    buffer = io.BytesIO()
    file.save(buffer)
    return buffer.getvalue()
