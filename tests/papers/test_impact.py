"""What a stress costs. power_plant.csv and copper.csv are simulated."""

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, run, strict

import estimate

PLANT = ROOT / "tests" / "papers" / "power_plant.csv"
COPPER = ROOT / "tests" / "papers" / "copper.csv"
FLOW = {"stress": "intake flow"}
MODES = ["mass-balance", "growth", "capacity"]


def words(result):
    return " ".join(result.summary().split("\n\n", 1)[1].split())


@pytest.fixture(scope="module")
def plant():
    return estimate.assess(PLANT, method="state-space", scenarios="fmsy", peels=1, **FLOW)


def test_loss_is_measured_from_no_stress_or_from_the_baseline():
    response = estimate.stress_response(PLANT, stress_mode="mass-balance", levels=[0, 40], **FLOW)
    assert response.table["MSY"].tolist() == pytest.approx([644, 406], abs=0.5)
    assert response.table["share_lost"].tolist() == pytest.approx([0, 1 - 406 / 644], abs=0.002)
    assert estimate.stress_response(response.fit, levels=[0, 40], baseline=40).table["yield_lost"][1] == 0
    with pytest.raises(estimate.InputError, match="no loss can be measured"):
        estimate.stress_response(response.fit, baseline=5000)
    with pytest.raises(estimate.InputError, match="needs a measured stress"):
        estimate.assess("albacore", method="nls", baseline=1, peels=1)


def heated(**options):
    table = pd.read_csv(PLANT).assign(heat=lambda table: 14 + table["intake flow"] / 40)
    return estimate.stress_response(table, stress="heat", index="survey", stress_mode="capacity", **options)


@pytest.mark.parametrize("options", [{}, {"stress_level": 15}])
def test_a_centred_driver_is_measured_from_its_mean(options):
    response = heated(stress_center=True, **options)
    assert response.baseline == pytest.approx(14 + pd.read_csv(PLANT)["intake flow"].mean() / 40)
    assert "against the mean level of 14.51" in words(response)
    assert "far-baseline" not in dict(response.warnings)
    assert "a catch of" not in words(response)  # gains before the mean would offset the losses after it


def test_a_zero_far_outside_the_data_is_not_called_no_stress():
    response = heated()
    assert response.baseline == 0
    assert "against a level of zero, which is far outside the data." in words(response)
    assert "far-baseline" in [warning["code"] for warning in response.to_dict()["warnings"]]
    assert "far-baseline" not in dict(heated(baseline=14).warnings)


def test_a_bmsy_that_the_stress_has_lowered_comes_with_the_status_at_the_baseline():
    options = {"method": "state-space", "stress_mode": "capacity", **FLOW}
    at_baseline = estimate.fit(PLANT, stress_level=0, **options)
    result = estimate.assess(PLANT, peels=1, **options)
    assert f"B/Bmsy is {at_baseline.value('B_Bmsy'):.3f}" in words(result)
    assert not estimate.stress_response(at_baseline).warnings


def test_a_logarithmic_dose_warns_of_the_levels_that_it_counts_as_none():
    table = pd.read_csv(COPPER)
    options = {"stress_mode": "capacity", "stress_dose": "log"}
    assert not estimate.stress_response(table, **options).warnings
    column = table.columns[table.columns.str.contains("copper", case=False)][0]
    diluted = estimate.stress_response(table.assign(**{column: table[column] / 15}), **options)
    assert list(dict(diluted.warnings)) == ["merged-levels"]


def test_advice_chooses_the_mode_as_an_assessment_does(plant):
    advice = estimate.advise(PLANT, method="state-space", scenarios="fmsy", **FLOW)
    assert advice.catch == pytest.approx(plant.advice["catch"])


def test_advice_assumes_the_recent_stress_and_the_summary_opens_with_the_impact(plant):
    recent = (48.7 + 49.8 + 33.1) / 3
    assert plant.projection.settings["future_stress"] == pytest.approx(recent)
    assert words(plant).startswith("At its recent level of 43.9, 'intake flow' lowers MSY by 40%")
    assert "The advice assumes that the recent level goes on." in words(plant)
    assert len(plant.summary().split()) <= 200
    assert words(plant.fit).startswith("RESULT - At its recent level")
    assert "stays at 43.9" in words(estimate.advise(plant.fit, scenarios="fmsy"))


def test_a_saved_level_keeps_its_value_and_the_summary_says_that_it_is_not_the_recent_one(write):
    text = (
        f"data = '{PLANT.as_posix()}'\n[reading]\nstress = 'intake flow'\n[report]\npeels = 1\n"
        "[fit]\nmethod = 'state-space'\nstress = 'intake flow'\nstress_mode = 'growth'\n"
        "[defaults]\nstress_level = 20.4475\n"
    )
    result = estimate.assess(write(text, "assessment.toml"))
    assert result.fit.settings["stress_level"] == 20.4475
    assert "The projections assume a level of 20.4, and not the recent one" in words(result)


def test_stress_and_assess_choose_the_same_mode():
    """The simulated truth is capacity, with an MSY of 60 of which half is lost at 41.7."""
    document = strict(run("stress --stress copper --json", COPPER).stdout)
    assessed = estimate.assess(COPPER, stress="copper").to_dict()["stress"]["capacity"]
    assert (document["modes"], document["effect_levels"]) == ({"capacity": 1}, assessed["effect_levels"])
    assert document["table"][0]["MSY_lower"] < 60 < document["table"][0]["MSY_upper"]
    halved = document["effect_levels"][2]
    assert (halved["quantity"], halved["loss"], halved["outside"]) == ("MSY", 0.5, False)
    assert halved["lower"] < 41.7 < halved["upper"]
    assert estimate.fit("daphnia").method == "ols"


def test_modes_that_cannot_be_told_apart_are_all_carried_and_again_from_the_saved_settings(plant, tmp_path):
    response = estimate.stress_response(PLANT, **FLOW)
    assert response.modes == plant.impact.modes
    assert response.modes == pytest.approx(
        plant.comparison.modes.set_index("mode")["weight"][:3].to_dict(), abs=0.01
    )
    pooled = response.effect_levels
    assert pooled["outside"].tolist() == [False, False, True] * 2
    for mode in MODES:
        alone = estimate.stress_response(PLANT, stress_mode=mode, **FLOW).effect_levels["estimate"]
        assert ((pooled["lower"] <= alone) & (alone <= pooled["upper"])).all()
    plant.save(tmp_path)
    assert estimate.assess(tmp_path / "assessment.toml").impact.modes == response.modes


@pytest.mark.parametrize("model", ["schaefer", "fox"])
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(("sign", "baseline", "dose"), [(1, 0, "linear"), (1, 30, "log"), (-1, 30, "linear")])
def test_each_effect_level_takes_its_share_in_the_table_of_equilibria(mode, model, sign, baseline, dose):
    options = {"model": model, "stress_mode": mode, "stress_dose": dose}
    g = sign * (0.02 if dose == "log" else 0.001)
    data = estimate.simulate(experiment=True, stress_max=100, fix={"g": g}, observation_sd=0.01, **options)
    fit = estimate.fit(data, method="nls", **options)
    for row in estimate.stress_response(fit, baseline=baseline).effect_levels.itertuples():
        past = row.estimate + sign * 1e-9 * abs(row.estimate)
        table = estimate.stress_response(fit, levels=[baseline, past]).table.set_index("stress")[row.quantity]
        is_step = (mode, row.quantity) == ("growth", "abundance")
        assert 1 - table[past] / table[baseline] == pytest.approx(1 if is_step else row.loss, abs=1e-6)


def test_a_stress_that_only_helps_reaches_no_effect_level():
    data = estimate.simulate(experiment=True, stress_mode="capacity", fix={"g": -0.3}, observation_sd=0.02)
    response = estimate.stress_response(data)
    assert {row["estimate"] for row in response.to_dict()["effect_levels"]} == {None}
    assert "raises MSY by 3" in words(response)


@pytest.mark.parametrize("mode", MODES)
def test_the_history_without_the_stress_matches_a_plain_loop(mode):
    r, K, g = 0.5, 1000.0, 0.2
    fishing = np.interp(np.arange(30), [0, 12, 20, 29], [0.05, 0.35, 0.1, 0.2])
    stress = np.where(np.arange(30) < 10, 0, 1 + 0.3 * np.sin(np.arange(30)))

    def biomass_under(levels):
        biomass = [K]
        for f, level in zip(fishing, levels, strict=True):
            lost = {name: g * level * (name == mode) for name in MODES}
            growth = (r - lost["growth"]) * (1 - biomass[-1] / (K * (1 - lost["capacity"])))
            biomass.append(biomass[-1] * (1 + growth - lost["mass-balance"] - f))
        return np.array(biomass)

    real = biomass_under(stress)
    lost = biomass_under(0 * stress) - real
    table = pd.DataFrame(
        {"year": np.arange(1990, 2020), "catch": fishing * real[:-1], "index": real[:-1], "heat": stress}
    )
    response = estimate.stress_response(table, method="nls", stress="heat", stress_mode=mode)
    assert response.history["biomass_lost"].to_numpy() == pytest.approx(lost, abs=0.01)
    assert response.history["yield_lost"][:-1].to_numpy() == pytest.approx(fishing * lost[:-1], abs=0.01)
    assert response.total_lost["estimate"].tolist() == pytest.approx(
        [fishing @ lost[:-1], lost[-1], lost.sum()], rel=1e-4
    )


def test_an_update_with_a_chosen_mode_has_a_whole_bridge(plant):
    stock = plant.fit.data
    earlier = estimate.assess(stock.between(None, 2022), method="state-space", peels=1, **FLOW)
    bridge = pd.DataFrame(estimate.assess(stock, previous=earlier).update.bridge).set_index("step")
    assert bridge.notna().all(axis=None)
    assert "this release" not in bridge.index
