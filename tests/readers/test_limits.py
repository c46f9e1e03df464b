import zipfile

import openpyxl
import pandas as pd
import pytest

import estimate
from estimate import InputError
from estimate.data import limits


def test_a_mistyped_year(write):
    with pytest.raises(InputError, match=r"row 3.*19990"):
        estimate.load(write("year,catch,cpue\n1998,1,5\n19990,2,4\n2000,3,3\n"))


def test_too_many_years():
    years = range(1, limits.YEARS + 2)
    with pytest.raises(InputError, match="limit"):
        estimate.load(pd.DataFrame({"year": years, "catch": 1.5, "cpue": 2.5}))


def test_too_many_indices():
    indices = {f"cpue {number}": [3.5, 2.5, 2.0] for number in range(limits.INDICES + 1)}
    with pytest.raises(InputError, match="limit"):
        estimate.load(pd.DataFrame({"year": [2000, 2001, 2002], "catch": 1.5} | indices))


@pytest.mark.parametrize("limit", ["FILE_BYTES", "STOCKS"])
def test_too_large_a_file_or_too_many_stocks(write, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(InputError, match="limit"):
        estimate.load(write("stock,year,catch,cpue\na,2000,1,2\nb,2000,1,2\n"), stock="a")


def test_a_workbook_that_unpacks_to_a_huge_size(tmp_path):
    with (
        zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/worksheets/sheet1.xml", "w") as sheet,
    ):
        for _ in range(limits.UNPACKED_BYTES // 10**6 + 1):
            sheet.write(b" " * 10**6)
    with pytest.raises(InputError, match="unpacks to"):
        estimate.load(tmp_path / "big.xlsx")


def test_a_workbook_with_one_far_off_cell(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "year", 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="stray cells"):
        estimate.load(tmp_path / "far.xlsx")
