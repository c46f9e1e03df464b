"""Seeded properties of the loader."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
import xlwt
from helpers import MESSY
from hypothesis import given, settings
from hypothesis import strategies as st

import estimate


@st.composite
def tables(draw):
    count, first = draw(st.integers(5, 12)), draw(st.integers(1900, 2010))
    cents = st.integers(1, 9_999_999)
    catch = draw(st.lists(cents, min_size=count, max_size=count, unique=True))
    index = draw(st.lists(cents, min_size=count, max_size=count, unique=True))
    frame = pd.DataFrame({"year": first + np.arange(count), "catch": catch, "cpue": index}) / [1, 100, 100]
    frame.loc[draw(st.integers(1, count - 2)), "cpue"] = np.nan
    return frame


def assert_reads_back(path, frame):
    stock = estimate.load(path)
    found = np.column_stack([stock.years, stock.catch, stock.indices[0].values])
    np.testing.assert_allclose(found, frame.to_numpy(), rtol=1e-12)


@settings(max_examples=300)
@given(
    frame=tables(),
    separator=st.sampled_from(",;\t| "),
    marks=st.sampled_from([(".", ""), (",", ""), (".", ","), (",", "."), (",", "\xa0")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    header=st.sampled_from(
        [["year", "catch", "cpue"], ["Année", "Captures", "CPUE"], ["AÑO", "CAPTURA", "ÍNDICE"]]
    ),
    missing=st.sampled_from(["NA", "-", "-999", "n/a"]),
    layout=st.sampled_from(["plain", "reversed", "across", "titled"]),
)
def test_any_dialect_of_text_reads_back(
    tmp_path, frame, separator, marks, encoding, newline, header, missing, layout
):
    def typed(value):
        return missing if np.isnan(value) else f"{value:,.2f}".translate({44: marks[1], 46: marks[0]})

    rows = [[f"{year:.0f}", typed(catch), typed(index)] for year, catch, index in frame.to_numpy()]
    rows = [header, *(rows[::-1] if layout == "reversed" else rows)]
    rows = {"across": list(zip(*rows, strict=True)), "titled": [["Hake"], [], *rows]}.get(layout, rows)
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=newline).writerows(rows)
    (tmp_path / "stock.txt").write_bytes(text.getvalue().encode(encoding))
    assert_reads_back(tmp_path / "stock.txt", frame)


@settings(max_examples=15)
@given(
    frame=tables(),
    kind=st.sampled_from(["xlsx", "ods", "xls"]),
    as_text=st.booleans(),
    offset=st.integers(0, 3),
)
def test_any_workbook_reads_back(tmp_path, frame, kind, as_text, offset):
    path, cells = tmp_path / f"stock.{kind}", frame.map("{:.2f}".format) if as_text else frame
    if kind == "xls":
        book = xlwt.Workbook()
        book.add_sheet("About").write(0, 0, "Notes")
        sheet = book.add_sheet("Data")
        for i, row in enumerate([list(cells), *cells.astype(object).fillna("").to_numpy().tolist()]):
            for j, value in enumerate(row):
                sheet.write(i + offset, j + offset, value)
        book.save(str(path))
    else:
        with pd.ExcelWriter(path) as book:
            pd.DataFrame({"Notes": ["none"]}).to_excel(book, sheet_name="About")
            cells.to_excel(book, sheet_name="Data", index=False, startrow=offset, startcol=offset)
    assert_reads_back(path, frame)


@st.composite
def damaged(draw):
    raw = bytearray(draw(st.sampled_from(sorted(MESSY.iterdir()))).read_bytes())
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(raw)))
        raw[start : start + draw(st.integers(0, 12))] = draw(
            st.binary(max_size=4) | st.text('0123456789,;.-e"\n ', max_size=6).map(str.encode)
        )
    return bytes(raw)


@settings(max_examples=500)
@given(raw=st.binary(max_size=200) | damaged())
@pytest.mark.filterwarnings("error")
def test_any_bytes_give_a_clean_refusal_or_a_valid_stock(tmp_path, raw):
    (tmp_path / "odd.csv").write_bytes(raw)
    try:
        stock = estimate.load(tmp_path / "odd.csv")
    except estimate.InputError as error:
        message = str(error)
    else:
        assert (np.diff(stock.years) == 1).all()
        assert np.isfinite(stock.catch[stock.fished]).all()
        assert all((np.isnan(index.values) | (index.values > 0)).all() for index in stock.indices)
        return
    assert "odd.csv" in message
