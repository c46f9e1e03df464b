from dataclasses import replace

import numpy as np
import pytest
from helpers import real, schaefer, values

import estimate

EXACT = {"deterministic": True}


@pytest.fixture(scope="module")
def fit(albacore):
    return estimate.fit(albacore)


@pytest.mark.parametrize("dynamics", ["discrete", "continuous"])
@pytest.mark.parametrize(
    "options",
    [{"model": "schaefer"}, {"model": "fox"}, {"model": "pella-tomlinson"}, {"stress": "catch"}]
    + [{"stress": "heat", "stress_mode": mode} for mode in ("mass-balance", "growth", "capacity")],
    ids=str,
)
def test_fishing_at_fmsy_converges_to_bmsy_and_msy(dynamics, options):
    one = estimate.fit(
        estimate.simulate(dynamics=dynamics, observation_sd=0.01, **options), dynamics=dynamics, **options
    )
    last = estimate.project(one, scenarios="fmsy", horizon=200, **EXACT).yearly.iloc[-2]
    assert [last["biomass"], last["catch"]] == pytest.approx(values(one, "Bmsy", "MSY"), rel=1e-5)


def test_a_constant_catch_follows_the_recursion_through_the_interim_year(fit, albacore):
    result = estimate.project(fit, scenarios="catch=12", interim_catch=20, horizon=15, **EXACT)
    expected = schaefer(*values(fit, "r", "K"), [*albacore.catch, 20, *[12] * 15])[23:]
    assert result.yearly["biomass"].to_numpy() == pytest.approx(expected)
    assert result.scenarios["rebuilt_in"][0] == 1990 + np.argmax(expected >= fit.value("Bmsy"))


def test_the_timeline_when_a_survey_comes_after_the_last_catch(albacore):
    result = estimate.project(
        replace(albacore, catch=np.where(albacore.years > 1987, np.nan, albacore.catch))
    )
    assert result.timeline | {"final_year": 0} == {
        "last_catch_year": 1987,
        "last_index_year": 1989,
        "interim_years": [1988, 1989],
        "interim_catch": 37.5,
        "advice_year": 1990,
        "final_year": 0,
    }
    assert "Last catch: 1987. Last index: 1989. Interim: 1988–1989" in result.summary()


def test_each_scenario_is_defined_with_its_number(fit):
    assert (
        "reported for 1989, 25.3 thousand t"
        in estimate.project(fit, scenarios="catch=last").scenarios["definition"][0]
    )


def test_the_ices_rule_by_hand(fit):
    draws = fit.draws(2000)
    status = draws["B_Bmsy"].median()
    result = estimate.project(
        fit, scenarios=["ices", "hockey(1,0.2,0.35)", "hockey(1,0.9,0.5)"], advice_year=1990
    )
    at_fmsy = np.quantile(draws["Fmsy"] * draws["biomass"], 0.35)
    assert 0.5 < status < 0.9
    assert result.scenarios["catch"].tolist() == pytest.approx([at_fmsy, at_fmsy * status, 0])


def test_the_kobe_matrix_by_hand(fit):
    draws = fit.draws(2000)
    r, K, biomass = draws["r"], draws["K"], draws["biomass"]
    light, ample = 10 / biomass <= r / 2, biomass + r * biomass * (1 - biomass / K) - 10 >= K / 2
    first = estimate.project(fit, catches=[10], advice_year=1990).kobe.iloc[0]
    assert first[["p_below_Fmsy", "p_above_Bmsy", "p_both"]].tolist() == pytest.approx(
        [light.mean(), ample.mean(), (light & ample).mean()]
    )


def test_a_catch_that_cannot_be_supplied_is_reported(fit):
    result = estimate.project(fit, scenarios="catch=60")
    row = result.scenarios.iloc[0]
    assert (row["target_met"], row["p_shortfall"] > 0.95, "unable to supply" in row["note"]) == (
        False,
        True,
        True,
    )
    assert result.yearly["biomass_lower"].min() >= 0
    assert result.yearly["catch"].iloc[-2] < 1


def test_advice_for_a_depleted_stock_stays_below_fmsy_in_every_year(collapsed):
    advice = estimate.project(collapsed, scenarios="ices", horizon=25, interim_catch=0).yearly.query(
        "period == 'advice'"
    )
    assert advice["F_Fmsy"].max() <= 1
    assert advice["p_shortfall"].max() <= 0.05


def test_the_ices_limit_is_three_tenths_of_bmsy():
    """SPiCT's guidelines give the limit. With a third, this stock's advice would be 0."""
    result = estimate.project(
        real("stocks/lobster.csv"), method="state-space", advice_year=1991, scenarios="ices"
    )
    assert result.settings["limit"] == 0.3
    assert result.scenarios["catch"][0] == pytest.approx(580, rel=0.05)


def test_a_high_risk_misses_the_target(collapsed):
    table = estimate.project(collapsed, method="state-space").scenarios
    assert (table["risk"] > 0.05).any()
    assert not table["target_met"][table["risk"] > 0.05].any()


def test_process_error_releases_and_future_stress_reach_the_projection(fit):
    def final(one, column="biomass", **options):
        return estimate.project(one, scenarios="none", **options).yearly[column].iloc[-1]

    assert final(fit, "biomass_upper", process_sd=0.3) > 1.1 * final(fit, "biomass_upper")
    r, K = values(fit, "r", "K")
    stocked = final(fit, releases=5, horizon=200, **EXACT) + 5
    assert r * stocked * (1 - stocked / K) == pytest.approx(-5)
    warm = estimate.fit(estimate.simulate(stress_mode="capacity"), stress="stress", stress_mode="capacity")
    assert final(warm, future_stress=1.5, horizon=200, **EXACT) == pytest.approx(
        warm.value("K") * (1 - 1.5 * warm.value("g"))
    )


def test_a_rule_that_rests_on_a_rejected_fit_gives_no_advice(albacore):
    result = estimate.project(albacore, method="nls", bounds={"K": (400, 900)}, scenarios="ices")
    assert (result.verdict.level, result.advice) == ("reject", None)


@pytest.mark.parametrize(
    "options",
    [
        {"future_stress": 1},
        {"model": "fox"},
        {"releases": [1, 2]},
        {"advice_year": 1990, "interim_catch": 3},
        {"scenarios": "effort=2"},
        {"process_sd": 0.1} | EXACT,
    ],
    ids=str,
)
def test_an_option_that_cannot_be_honoured_is_an_error(fit, options):
    with pytest.raises(estimate.InputError):
        estimate.project(fit, **options)
