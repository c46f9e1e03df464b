"""A user's text stays text in every format, and each format holds the same document."""

import re
from dataclasses import replace
from html import unescape
from xml.etree import ElementTree

import docx
import openpyxl
import pandas as pd
import pytest
from markdown_it import MarkdownIt

import estimate
from estimate.report import views

NAME = "=SUM(A1) <script>alert(1)</script> **b** [a](http://x.test) $\\oops$ | {{7*7}} &amp; ../x"
INDEX = "=1+1<i>$\\x$|_a_"


@pytest.fixture(scope="module")
def result():
    stock = estimate.simulate(years=20, indices=2)
    indices = [replace(stock.indices[0], name=INDEX), replace(stock.indices[1], name="_b\x1b[31m\x07")]
    return estimate.assess(replace(stock.with_indices(indices), name=NAME, unit="<u>t"))


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    return result.save(tmp_path_factory.mktemp("out"), "html,docx,md,xlsx").parent


pytestmark = pytest.mark.xdist_group("formats")


def test_html_is_one_file_of_text_with_contents_and_alt_text(folder):
    page = (folder / "report.html").read_text()
    assert unescape(re.search("<h1>(.*)</h1>", page)[1]) == NAME
    assert not re.search("<script|<i>|<u>|\x1b", page)
    assert "&lt;span" not in page
    addresses = re.findall('(?:src|href)="([^"]*)"', page)
    assert all(one.startswith("data:") or f'id="{one[1:]}"' in page for one in addresses)
    assert page.count("<img") == len(re.findall('<img alt="[^"]{20,}"', page)) > 20


def test_markdown_renders_the_text_as_it_was(folder):
    page = MarkdownIt().enable("table").render((folder / "report.md").read_text())
    assert unescape(re.search("<h1>(.*)</h1>", page)[1]) == NAME
    assert INDEX in map(unescape, re.findall("<td>([^<]*)</td>", page))
    assert not re.search("<script|<a |<em>|<i>|<u>", page)
    assert all((folder / source).is_file() for source in re.findall('src="([^"]*)"', page))


def test_word_has_real_headings_tables_and_captions(folder, result):
    file, document = docx.Document(folder / "report.docx"), views.document(result)
    styles = [paragraph.style.name for paragraph in file.paragraphs]
    assert file.paragraphs[0].text == NAME
    assert sum(style.startswith("Heading") for style in styles) == len(document.sections)
    assert len(file.tables) == len(document.tables)
    assert styles.count("Caption") == len(document.tables) + len(document.figures)
    assert all(shape._inline.docPr.get("descr") for shape in file.inline_shapes)


def test_the_workbook_has_no_formula_and_the_numbers_of_every_figure(folder, result):
    book, document = openpyxl.load_workbook(folder / "report.xlsx"), views.document(result)
    assert book["Report"]["A1"].value == NAME
    assert not [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]
    assert len(book.sheetnames) == 1 + len(document.tables) + len(document.figures)
    sheet = pd.read_excel(
        folder / "report.xlsx",
        next(name for name in book.sheetnames if name.endswith(" trajectories")),
        header=2,
        engine="openpyxl",
    )
    assert sheet.query("series == 'B/Bmsy'")["y"].tolist() == pytest.approx(
        result.fit.trajectory["B_Bmsy"].tolist()
    )


def test_each_figure_is_saved_with_its_numbers_and_no_csv_holds_a_formula(folder, result):
    for figure in views.document(result).figures:
        assert ElementTree.parse(folder / "figures" / f"{figure.name}.svg").getroot().tag.endswith("svg")
        assert len(pd.read_csv(folder / "figures" / f"{figure.name}.csv")) == sum(
            len(m.y) for p in figure.panels for m in p.marks
        )
    assert INDEX in list(ElementTree.parse(folder / "figures" / "fit.svg").getroot().itertext())
    assert not [
        path for path in folder.rglob("*.csv") if re.search('(^|,)"?=', path.read_text(), re.MULTILINE)
    ]


def test_the_terminal_a_notebook_and_a_plot(result):
    assert NAME in result.summary()
    assert "\x1b" not in result.summary(full=True)
    assert "<script" not in result.fit._repr_html_()
    assert "<img" in result.fit._repr_html_()
    figure = result.fit.plot()
    figure.canvas.draw()
    assert figure.axes[0].get_title("left") == INDEX


def test_an_interrupted_run_leaves_earlier_output_intact(tmp_path, monkeypatch):
    estimate.hatchery(r=0.2).report(tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(estimate.Fit, "write_posterior", interrupt)  # the last thing that is written
    with pytest.raises(KeyboardInterrupt):
        estimate.fit("guppy").report(tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == before


def test_files_of_an_earlier_run_are_kept_and_named(tmp_path, caplog):
    estimate.hatchery(r=0.2).report(tmp_path, "md")
    estimate.hatchery(r=0.3).report(tmp_path, "html")
    assert (tmp_path / "report.md").is_file()
    assert "did not update: report.md." in caplog.text
