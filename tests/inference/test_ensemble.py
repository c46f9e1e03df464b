"""The ensemble, and pooled runs."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import real, run, strict, with_index

import estimate


@pytest.fixture(scope="module")
def pooled():
    return estimate.fit("albacore", method="ensemble")


def test_estimates_and_intervals_are_those_of_the_draws(pooled):
    draws = pooled.draws(2000)
    for name in ("r", "K", "MSY", "B_Bmsy", "F_Fmsy"):
        ours = [pooled.value(name, end) for end in ("lower", "estimate", "upper")]
        assert ours == pytest.approx(np.quantile(draws[name], [0.025, 0.5, 0.975]), rel=1e-9)


def test_it_spans_what_the_user_has_not_settled(pooled):
    assert len(pooled.members) == 4
    assert sum(one["weight"] for one in pooled.members) == pytest.approx(1)
    narrow = estimate.fit("albacore", method="ensemble", model="fox", fix={"initial_depletion": 1, "r": 0.2})
    assert [list(one["assumptions"]) for one in narrow.members] == [["error"], ["error"]]
    assert narrow.value("r") == pytest.approx(0.2)


def test_it_is_the_headline_unless_a_model_is_named():
    assert estimate.project("albacore").fit.method == "ensemble"
    assert estimate.project("albacore", model="fox").fit.method == "state-space"
    assert estimate.project("albacore", objective="lav").fit.method == "nls"


def test_a_saved_ensemble_gives_the_same_advice(pooled, tmp_path):
    pooled.save(tmp_path / "fit.json")
    assert estimate.load_fit(tmp_path / "fit.json").to_dict() == pooled.to_dict()
    saved, own = (estimate.advise(one, scenarios="ices") for one in (tmp_path / "fit.json", pooled))
    assert saved.catch == own.catch


def test_each_assumption_is_shown_alone(pooled):
    alone = estimate.project(pooled, scenarios="ices").assumptions.set_index("assumption")
    fox = estimate.fit("albacore", method="ensemble", model="fox")
    assert alone["B_Bmsy"]["Fox curve"] == pytest.approx(fox.value("B_Bmsy"), rel=0.1)
    assert alone.groupby("doubt")["weight"].sum().tolist() == pytest.approx([1, 1])


def test_indices_are_predicted_in_years_without_one(albacore):
    gaps = with_index(albacore, np.where(albacore.years > 1986, np.nan, albacore.indices[0].values))
    table = estimate.fit(gaps, method="ensemble").predicted.set_index("year")
    assert (np.diff(np.log(table["upper"] / table["lower"]).loc[1986:1990]) > 0).all()


def test_combined_runs_are_pooled_by_their_weights(tmp_path):
    runs = [estimate.fit("albacore", method="state-space", model=name) for name in ("schaefer", "fox")]
    both = estimate.combine(runs, [1, 3])
    direct = pd.concat([runs[0].draws(10_000), runs[1].draws(30_000)])
    assert both.value("B_Bmsy") == pytest.approx(direct["B_Bmsy"].median(), rel=0.03)
    result = estimate.assess(both)
    assert result.fit is both
    assert result.diagnostics.retrospective["used"].all()
    result.save(tmp_path)
    assert estimate.assess(tmp_path / "assessment.toml").projection.advice == result.projection.advice
    with pytest.raises(estimate.InputError, match="does not apply to combined"):
        estimate.assess(both, resilience="low")
    with pytest.raises(estimate.InputError, match="last year of catch"):
        estimate.combine([runs[0], estimate.fit("albacore", years=":1987")])


def test_a_batch_has_calibrated_columns_and_verdicts(pooled, albacore):
    row = estimate.batch(albacore, method="ensemble", verdicts=True).table.iloc[0]
    assert row["calibrated_MSY_lower"] == pooled.calibrated["MSY"]["lower"]
    assert row["calibrated_above_Fmsy"] == pooled.calibrated["above_Fmsy"]
    assert row["verdict"] == estimate.diagnose(pooled).verdict.level


def test_a_rise_from_a_fit_that_explains_little_is_rejected():
    result = estimate.project(real("jabba/white_marlin_catch.csv"), method="state-space", scenarios="ices")
    assert {one.check: one.outcome for one in result.verdict.checks}["Support for a rise"] == "reject"


def test_the_rb_rule_agrees_with_cat3advice():
    """Western Channel plaice, from Fischer's cat3advice: r 0.7387, and 1,219 from 1,742."""
    index = [0.3925 / 1.4, 0.5, 0.7, 0.9, 1.1, 1.3324, 1.1328, 0.8407, 0.5996, 1.0284]
    table = pd.DataFrame({"year": range(2012, 2022), "catch": 1742.0, "index": index})
    first = estimate.project(table, method="state-space", scenarios="rb").scenarios.iloc[0]
    assert first["catch"] == pytest.approx(1219, abs=0.5)
    assert "(0.739)" in first["definition"]


def test_a_rejected_fit_has_a_last_resort(albacore, tmp_path):
    found = strict(
        run(
            "assess albacore --method nls --fix K=40 --fix r=0.1 --scenario ices --json --out", tmp_path
        ).stdout
    )
    index = albacore.indices[0].values
    by_hand = (
        albacore.catch[-3:].mean()
        * index[-2:].mean()
        / index[-5:-2].mean()
        * index[-1]
        / (1.4 * index.min())
        / 2
    )
    assert found["advice"] is None
    assert found["fallback_advice"] == {"year": 1991, "scenario": "rb", "catch": pytest.approx(by_hand)}
    assert json.loads((tmp_path / "results.json").read_text())["fallback_advice"] == found["fallback_advice"]


def test_a_stock_far_above_its_unfished_size_is_rejected(albacore):
    booming = with_index(albacore, np.geomspace(1, 300, 23))
    checks = estimate.diagnose(booming, method="ensemble", fix={"initial_depletion": 1}).verdict.checks
    assert "times its unfished size" in next(
        one.reason for one in checks if one.outcome == "reject" and "curve" in one.check
    )


def test_the_diagnostics_of_an_ensemble_ignore_a_spict_lists_settings_as_it_does():
    listed = estimate.load(real("spict/inputs/albacore.rds"))
    with_settings, without = (
        estimate.diagnose(estimate.fit(stock, method="ensemble")).sensitivity
        for stock in (listed, replace(listed, suggested={}))
    )
    assert with_settings.equals(without)
