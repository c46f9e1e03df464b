"""`compare` on fits that have been made already, and what a comparison leaves out."""

import shutil

import numpy as np
import pytest
from helpers import ROOT, real, run, strict

import estimate
from estimate.report import views

SAVED = ROOT / "tests" / "results" / "saved"
NLS, STATE_SPACE, EXPERIMENT = (
    SAVED / f"format-1-{name}.json" for name in ("nls", "state-space", "experiment")
)


@pytest.fixture(scope="module")
def fits():
    return {
        model: estimate.fit("albacore", method="state-space", model=model) for model in ("schaefer", "fox")
    }


def test_finished_fits_rank_as_they_do_when_compare_makes_them(fits):
    made = estimate.compare("albacore", method="state-space", model=list(fits))
    given = estimate.compare(list(fits.values()))
    assert given.table.equals(made.table)
    assert given.recommendation == made.recommendation
    assert given.fits["state-space, fox"] is fits["fox"]


def test_files_of_an_earlier_release_are_compared_from_a_shell(tmp_path):
    result = run("compare --json --peels 2 --out", tmp_path, NLS, STATE_SPACE)
    document = strict(result.stdout)
    assert [row["fit"] for row in document["table"]] == [NLS.name, STATE_SPACE.name]
    assert [row["MSY"] for row in document["table"]] == [
        strict(path.read_text())["reference_points"]["MSY"]["estimate"] for path in (NLS, STATE_SPACE)
    ]
    assert document["same_data"]
    assert document["recommended"] == STATE_SPACE.name
    assert "state-space, schaefer" in (tmp_path / "report.html").read_text()


def test_labels_say_what_differs(fits, tmp_path):
    def labels(*given):
        return list(estimate.compare(list(given)).fits)

    usual = fits["schaefer"]
    slow = estimate.fit("albacore", method="state-space", priors={"r": "lognormal(0.1,0.3)"})
    assert labels(usual, slow) == ["state-space, schaefer", "r ~ lognormal(0.1,0.3), state-space, schaefer"]
    earlier = estimate.fit(usual.data.between(None, 1988), method="state-space")
    assert labels(earlier, usual) == [f"1967–{year}, state-space, schaefer" for year in (1988, 1989)]
    again = estimate.fit("albacore", **usual.options)
    assert labels(usual, again) == [f"fit {number}, state-space, schaefer" for number in (1, 2)]
    for folder in ("2023", "2024"):
        usual.save(tmp_path / folder / "results.json")
    assert labels(*sorted(tmp_path.glob("*/results.json"))) == ["2023/results.json", "2024/results.json"]
    assert list(estimate.compare({"base": usual, "old": NLS}).fits) == ["base", "old"]


@pytest.mark.parametrize("other", ["last year's", "an experiment"])
def test_fits_of_different_data_are_not_ranked(fits, other):
    stock = fits["fox"].data
    odd = EXPERIMENT if other == "an experiment" else estimate.fit(stock.between(None, 1988), method="nls")
    result = estimate.compare(fits | {"odd": odd}, peels=2)
    assert not result.same_data
    assert result.recommended is None
    assert result.table[["aicc", "delta_aicc", "mase"]].isna().all(axis=None)
    assert result.table["MSY"].notna().all()
    text = " ".join(result.summary().split())
    assert "of different data" in text
    assert "ΔAICc" not in text


def test_modes_are_ranked_only_among_fits_that_assume_the_same():
    growth, capacity = (estimate.fit("daphnia", stress_mode=mode) for mode in ("growth", "capacity"))
    assert estimate.compare([growth, capacity]).modes["mode"].tolist() == ["capacity", "growth"]
    held = estimate.fit("daphnia", stress_mode="capacity", fix={"K": 300})
    assert estimate.compare([growth, held]).modes.empty


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([NLS], "nothing to be compared with"),
        ([NLS, NLS], "given twice"),
        ([NLS, "albacore"], "albacore is not a saved fit"),
        ([NLS, "missing.json"], "Cannot read missing.json"),
        ([NLS, STATE_SPACE, "--model", "fox"], "--model does not apply"),
        ([NLS, STATE_SPACE, "--simulate", "5"], "--simulate does not apply"),
        ([NLS, STATE_SPACE, "--index", "cpue"], "--index does not apply"),
    ],
)
def test_what_cannot_be_done_with_finished_fits_is_refused(arguments, cause):
    result = run("compare", *arguments)
    assert result.exit_code == 2
    assert cause in " ".join(result.stderr.split())


def test_the_report_does_not_overwrite_a_fit_that_it_compares(tmp_path):
    kept = shutil.copy(NLS, tmp_path / "results.json")
    assert run("compare", kept, STATE_SPACE, "--out", tmp_path).exit_code == 2
    assert kept.read_bytes() == NLS.read_bytes()


def test_a_fit_on_a_bound_shows_its_name_and_its_reason_alone():
    """Least squares puts this stock's K on its upper bound. The regression is rejected for its method."""
    result = estimate.compare(
        real("stocks/abalone.csv"), method=["equilibrium", "nls", "state-space"], model="schaefer", peels=2
    )
    rows = result.table.set_index("fit")
    assert rows["admissible"].tolist() == [True, False, True]
    assert rows["verdict"]["equilibrium, schaefer"] == "reject"
    assert result.to_dict()["table"][1]["MSY"] > 100 * np.nanmax(result.data.catch)

    document = views.document(result)
    estimates, reasons = document.tables
    assert set(estimates.rows[1]) == {"nls, schaefer", "–", "not admissible"}
    assert estimates.numbers.select_dtypes("number").iloc[1].isna().all()
    assert "K reached its upper bound" in reasons.rows[1][-1]
    drawn = {mark.label for figure in document.figures for panel in figure.panels for mark in panel.marks}
    assert {label.split(",")[0] for label in drawn} == {"equilibrium", "state-space"}
