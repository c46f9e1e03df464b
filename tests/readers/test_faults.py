"""Ordinary files that are easy to misread. The right values can be read off each file by eye."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from helpers import FAULTS, run

import estimate
from estimate import InputError

NAN = np.nan
ROWS = ["2001,120,9.1", "2002,150,8.2", "2003,170,6.9", "2004,140,6.1", "2005,110,6.4"]


def load(*names, **options):
    return estimate.load([FAULTS / name for name in names], **options)


def beside(write, header, *columns, **options):
    """The table of ROWS with more columns."""
    rows = [",".join(map(str, cells)) for cells in zip(ROWS, *columns, strict=True)]
    return estimate.load(write("\n".join([header, *rows])), **options)


def names(stock):
    return [index.name for index in stock.indices]


@pytest.mark.parametrize(
    ("name", "indices", "effort"),
    [
        ("index_with_its_times.csv", ["survey1"], None),
        ("index_with_its_bounds.csv", ["mean"], None),
        ("effort_headed_index.csv", ["index_survey"], 130),
        ("tabs_and_spaces.txt", ["survey"], None),
        ("unheaded_year_with_rate.csv", ["Survey biomass"], None),
        ("stray_unnamed_columns.csv", ["bt"], None),
        ("index_named_by_its_error.csv", ["CPUE1", "Ba"], None),
        ("year_beside_season_label.csv", ["cpue"], 130),
        ("catch_headed_by_its_unit.csv", ["cpue"], 130),
        ("yield_and_f.csv", ["cpue"], 130),
    ],
)
def test_each_column_gets_its_role(name, indices, effort):
    stock = load(name)
    assert (stock.years[0], stock.catch[:3].tolist(), names(stock)) == (2001, [120, 150, 170], indices)
    assert effort == (None if stock.given_effort is None else stock.given_effort[0])


def test_what_else_those_files_say():
    assert load("index_with_its_times.csv").indices[0].timing == 0.25
    assert load("tabs_and_spaces.txt").catch.sum() == 1080
    assert load("year_beside_season_label.csv").catch[-1] == 60
    assert any("no header" in note for note in load("stray_unnamed_columns.csv").notes)
    bounded = load("index_with_its_bounds.csv")
    assert bounded.indices[0].se[0] == pytest.approx(np.log(10.9 / 7.6) / 3.92, rel=1e-4)
    assert any("assumed to be 95%" in note for note in bounded.notes)
    gears = load("gears_and_total.csv")
    assert (gears.catch.tolist(), gears.given_effort.tolist()) == ([100, 150, 170, 140], [10, 15, 22, 25])
    assert load("stocks_in_unheaded_column.csv", stock="North sprat").catch.tolist() == [120, 150, 170]
    assert len(estimate.batch(FAULTS / "stocks_in_unheaded_column.csv").table) == 2


def test_records():
    assert load("trips_days_and_weight.csv", sum_records=True).catch.tolist() == [95, 101, 78]
    assert load("zero_index_in_records.csv", sum_records=True).indices[0].values.tolist() == [9, 8, 7]
    summed = load("quarterly_catch.csv", "quarterly_survey.csv", sum_records=True)
    assert summed.catch.tolist() == [120, 150, 170]
    assert summed.indices[0].timing == pytest.approx((0.25 + 0.33 + 0.25) / 3, abs=1e-5)


@pytest.mark.parametrize("order", [1, -1])
def test_effort_in_a_second_file_is_effort(order):
    parts = ["split_catch.csv", "split_effort.csv"]
    whole = pd.merge(*(pd.read_csv(FAULTS / name) for name in parts))
    apart = estimate.fit(load(*parts[::order]), method="state-space").value("MSY")
    assert apart == pytest.approx(estimate.fit(whole, method="state-space").value("MSY"))
    assert apart == pytest.approx(100, rel=0.1)


def test_long_tables(write):
    first, second = load("stacked_catch.csv", "stacked_cpue.csv").indices
    np.testing.assert_array_equal([second.values, second.se], [[NAN, 430, 350, 300], [NAN, 0.2, 0.2, 0.2]])
    assert first.se.tolist() == [0.1] * 4
    tidy = pd.read_csv(io.StringIO("\n".join(["year,landings,Pelago", *ROWS]))).melt("year")
    stock = estimate.load(tidy)
    assert (stock.catch[0], names(stock)) == (120, ["Pelago"])


INDEX = np.array([9.1, 8.2, 6.9, 6.1, 6.4])
CATCH = np.array([120, 150, 170, 140, 110])
OTHER = np.array([31.0, 22, 28, 17, 25])


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("survey_year", [range(2001, 2006)]),
        ("IBTS_Q1", [np.arange(2001, 2006) + 0.1]),
        ("survey_low,survey_high", [0.7 * INDEX, 1.5 * INDEX]),
        ("survey_q025,survey_q975", [0.7 * INDEX, 1.9 * INDEX]),
        ("survey_min", [0.7 * INDEX]),
        ("harvest rate", [CATCH / INDEX]),
        ("catch/biomass", [CATCH / INDEX]),
        ("HR_1", [CATCH / INDEX]),
        ("LL_2", [np.round(CATCH / INDEX, 1)]),
        ("LL_2", [1000 * CATCH]),
        ("LL_1,LL_2", [CATCH - OTHER, OTHER]),
        ("survey hauls", [OTHER]),
    ],
)
def test_what_stands_beside_an_index_is_none(write, header, columns):
    assert names(beside(write, f"year,catch,survey,{header}", *columns)) == ["survey"]


def test_a_total_is_not_fitted_beside_its_parts(write):
    stock = beside(write, "year,catch,survey N,survey S,survey all", OTHER, OTHER + INDEX)
    assert names(stock) == ["survey N", "survey S"]


def test_three_indices_in_different_units_stay_three(write):
    assert (
        len(beside(write, "year,catch,Pelago,Ecocadiz,Bocadeva", 100 * OTHER, OTHER[::-1] / 100).indices) == 3
    )


def test_the_level_of_an_interval_is_taken_from_its_headers(write):
    stock = beside(write, "year,catch,survey,lower 90%,upper 90%", INDEX / 2, INDEX * 2)
    assert stock.indices[0].se == pytest.approx([np.log(2) / 1.6449] * 5, rel=1e-4)


@pytest.mark.parametrize("form", ["{}-07-02", "17/06/{}", "{}.5"])
def test_a_surveys_dates_give_its_timing(write, form):
    stock = beside(write, "year,catch,survey,survey date", [form.format(y) for y in range(2001, 2006)])
    assert [index.timing for index in stock.indices] == [pytest.approx(0.48, abs=0.03)]


@pytest.mark.parametrize("row", ["2006 prov.,100,", "2006 100", "2006;100", "2006,1,100,6.6,"])
def test_a_row_with_data_is_never_dropped(write, row):
    with pytest.raises(InputError, match="row 7"):
        estimate.load(write("\n".join(["year,catch,survey,,", *ROWS, row])))


@pytest.mark.parametrize("row", ["2006;100;6.6", "2006 100 6.6", "2006,100 6.6"])
def test_a_row_with_another_separator_is_read(write, row):
    assert estimate.load(write("\n".join(["year,catch,survey", *ROWS, row]))).indices[0].values[-1] == 6.6


def test_a_guess_is_in_the_summary(albacore):
    frame = albacore.to_frame().rename(columns={"cpue": "Pelago"})
    assert "values alone" in " ".join(estimate.assess(frame).summary().split())


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("cp1251", "Год,Улов,Индекс"),
        ("cp1251", "year,catch,Баренцево море"),
        ("cp1253", "Έτος,Εκφορτώσεις,Δείκτης"),
        ("cp1253", "year,catch,Αιγαίο"),
        ("gbk", "年份,渔获量,资源量指数"),
        ("gbk", "year,catch,东海带鱼"),
        ("shift_jis", "年,漁獲量,資源量指数"),
        ("shift_jis", "year,catch,太平洋系"),
        ("cp1252", "year,catch,Ålborg"),
    ],
)
def test_headers_in_legacy_encodings(write, encoding, header):
    path = write("\n".join([header, *ROWS]).encode(encoding))
    assert (
        names(estimate.load(path)) == names(estimate.load(path, encoding=encoding)) == header.split(",")[2:]
    )


def test_to_frame_reads_back_whole(albacore, write):
    from dataclasses import replace

    (index,), count = albacore.indices, len(albacore.years)
    indices = (
        replace(index, name="Japanese catch", timing=1.0, weight=np.linspace(0.5, 2, count)),
        replace(index, name="B", values=index.values[::-1], timing=0.0, se=np.full(count, 0.3)),
    )
    stock = replace(
        albacore, indices=indices, catch_cv=np.full(count, 0.4), covariates={"biomass": albacore.catch**2}
    )
    for source in (stock.to_frame(), write(stock.to_frame().to_csv(index=False))):
        for ours, theirs in zip(estimate.load(source).numbers(), stock.numbers(), strict=True):
            assert ours == theirs if theirs is None else ours == pytest.approx(theirs)


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ","), (" ", "."), ("\t", ".")])
def test_a_long_file_is_read_like_a_short_one(write, separator, mark):
    rng = np.random.default_rng(0)
    trips = pd.DataFrame({"year": np.repeat(np.arange(2001, 2011), 500), "boat": "NA"})
    trips = trips.assign(catch=rng.integers(1, 9000, 5000) / 100, days=rng.integers(1, 9, 5000))
    lines = trips.to_csv(index=False, sep=separator, decimal=mark).splitlines()
    lines[3000:3000] = ["", "# the second logbook", lines[0]]
    text = "\n".join(["Trips", *lines, separator.join(["Total", "NA", "1", "1"])])
    document = json.loads(run("data --sum-records --json", write(text)).stdout)
    assert document["catch"] == pytest.approx(trips.groupby("year")["catch"].sum().tolist())
    assert document["effort"] == trips.groupby("year")["days"].sum().tolist()
    lines[4000] = separator.join(["2008", "NA", "l2", "1"])
    assert "row 4001, column 'catch': 'l2'" in run("data --sum-records", write("\n".join(lines))).stderr
