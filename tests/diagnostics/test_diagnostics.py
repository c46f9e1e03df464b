"""Each diagnostic against a library, or against a calculation made here."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import schaefer, with_index
from scipy import stats
from statsmodels.sandbox.stats.runs import runstest_1samp
from statsmodels.stats.diagnostic import acorr_ljungbox

import estimate
from estimate.diagnostics.residuals import autocorrelations
from estimate.diagnostics.retrospective import peel


@pytest.fixture(scope="module")
def tested(albacore):
    return estimate.diagnose(albacore, method="nls")


def test_residual_tests_equal_scipys_and_statsmodels(tested):
    errors, years = tested.fit.residuals["residual"], tested.fit.residuals["year"]
    expected = {
        "rmse": np.sqrt(np.mean(errors**2)),
        "bias_p": stats.ttest_1samp(errors, 0).pvalue,
        "trend_p": stats.linregress(years, errors).pvalue,
        "runs_p": runstest_1samp(errors, 0, correction=False)[1],
        "autocorrelation_p": acorr_ljungbox(errors, [4], boxpierce=True, model_df=1)["bp_pvalue"].iloc[0],
        "normality_p": stats.shapiro(errors).pvalue,
    }
    assert tested.residuals.iloc[0][list(expected)].to_dict() == pytest.approx(expected)


def test_a_gap_joins_no_years():
    correlations, pairs = autocorrelations(np.array([1, 2, 7, 8]), np.array([1.0, 1, -1, -1]))
    assert (correlations.tolist(), pairs.tolist()) == ([0.5, 0, 0, 0], [2, 0, 0, 0])


def test_rho_and_mase_by_hand(tested, albacore):
    index, full = albacore.indices[0].values, tested.fit.trajectory.set_index("year")
    biases, errors = [], []
    for last in range(1984, 1989):
        short = estimate.fit(albacore, years=(1967, last))
        biases.append(
            [
                short.value("B_Bmsy") / full["B_Bmsy"][last + 1] - 1,
                short.value("F_Fmsy") / full["F_Fmsy"][last] - 1,
            ]
        )
        forecast = (
            short.value("q") * schaefer(short.value("r"), short.value("K"), albacore.catch)[last - 1966]
        )
        errors.append(np.abs(np.log(np.array([forecast, index[last - 1967]]) / index[last - 1966])))
    assert list(tested.rho.values()) == pytest.approx(np.mean(biases, axis=0), abs=1e-3)
    assert tested.skill["mase"][0] == pytest.approx(np.divide(*np.sum(errors, axis=0)), rel=1e-3)


def test_a_peel_goes_by_calendar_year_and_keeps_the_lag_of_the_data():
    stock = estimate.simulate(indices=2, years="1981:2020")
    ended = with_index(stock, np.where(stock.years > 2010, np.nan, stock.indices[1].values), 1)
    peeled = peel(replace(ended, catch=np.where(stock.years == 2020, np.nan, stock.catch)), 3)
    assert peeled.last_catch_year == 2016
    assert [peeled.years[index.values > 0][-1] for index in peeled.indices] == [2017, 2010]


def test_failed_peels_are_listed_and_left_out_and_the_plot_has_the_tables_rho(albacore):
    tested = estimate.diagnose(albacore, method="nls", years=(1967, 1973))
    table = tested.retrospective
    assert table["used"].tolist() == [True, True, True, False, False]
    assert tested.rho["B_Bmsy"] == pytest.approx(table["B_Bmsy_bias"][:3].mean())
    assert "3 of 5 peels" in " ".join(tested.summary().split())
    assert (
        tested.plot().axes[0].get_title("left").replace("−", "-") == f"Mohn's rho {tested.rho['B_Bmsy']:.2f}"
    )


def test_influence_profiles_and_sensitivity_equal_refits(tested, albacore):
    fit = tested.fit
    without = estimate.fit(
        with_index(albacore, np.where(albacore.years == 1968, np.nan, albacore.indices[0].values))
    )
    assert tested.influence.set_index("year")["MSY_change"][1968] == pytest.approx(
        without.value("MSY") / fit.value("MSY") - 1, abs=1e-4
    )
    for name, part in tested.profiles.groupby("parameter"):
        point = part.iloc[4]
        held = estimate.fit(albacore, fix={name: point["value"]})
        assert point["deviance"] == pytest.approx(
            23 * np.log(held.goodness["sse"] / fit.goodness["sse"]), rel=1e-3
        )
    assert set(tested.profiles["parameter"]) == {"r", "K", "MSY"}
    assert tested.sensitivity.set_index("run")["MSY"]["fox shape"] == pytest.approx(
        0.24638 * 232.35 / np.e, rel=0.005
    )  # MQMF


def test_every_kind_of_assumption_is_varied_and_the_result_repeats():
    stock = estimate.simulate(indices=2, process_sd=0.03)
    first = estimate.diagnose(stock)
    assert set(first.sensitivity["kind"]) == {"shape", "initial depletion", "priors", "indices"}
    assert first.to_dict() == estimate.diagnose(stock).to_dict()


def outcomes(stock, **options):
    return {check.check: check.outcome for check in estimate.diagnose(stock, **options).verdict.checks}


def test_known_defects_are_flagged(healthy, collapsed):
    assert estimate.diagnose(healthy).verdict.level == "accept"
    assert outcomes(collapsed)["Information in the data"] == "caution"
    drift = np.exp(0.1 * np.maximum(healthy.years - healthy.years[-10], 0))
    drifting = outcomes(with_index(healthy, healthy.indices[0].values * drift))
    assert {
        drifting[name] for name in ("Residual bias", "Residual independence", "Retrospective pattern")
    } != {"accept"}
    two = estimate.simulate(indices=2)
    opposed = outcomes(with_index(two, 1 / two.indices[1].values, 1))
    assert (opposed["Indices agree"], opposed["Residual independence"]) == ("reject", "caution")
    assert outcomes(healthy, model="pella-tomlinson", fix={"n": 60})["Production curve"] == "reject"


def test_a_stock_that_shows_no_response_to_fishing_is_never_accepted():
    stocks = [estimate.simulate(pattern="constant", intensity=0.02, seed=seed) for seed in range(5)]
    assert all(estimate.diagnose(stock).verdict.level != "accept" for stock in stocks)


def test_sound_stocks_are_rarely_rejected():
    levels = [
        estimate.diagnose(estimate.simulate(process_sd=0.05, seed=seed)).verdict.level for seed in range(40)
    ]
    assert levels.count("reject") <= 2


def test_a_sensitivity_run_that_fails_is_no_pass(tested):
    from types import SimpleNamespace

    from estimate.diagnostics import CHECKS

    runs = tested.sensitivity.head(1).assign(MSY=np.nan, B_Bmsy=np.nan, plausible=False)
    assert next(CHECKS["sensitivity"](SimpleNamespace(fit=tested.fit, sensitivity=runs))).outcome == "caution"
