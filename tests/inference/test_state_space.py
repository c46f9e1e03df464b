from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import codes, real, values, with_index
from scipy import stats
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

import estimate
from estimate import InputError
from estimate.simulation.design import Design


def fit(data, **options):
    return estimate.fit(data, method="state-space", **options)


def test_the_likelihood_and_residuals_equal_a_kalman_filters_where_the_model_is_linear():
    """With no catch, the continuous Fox model is an autoregression in log biomass."""
    r, K, q, start, process, noise = 0.35, 100.0, 0.02, 0.4, 0.01, 0.03
    logs = np.log(q * K) + np.random.default_rng(0).normal(-0.3, 0.25, 30)
    logs[[4, 11, 12]] = np.nan
    # The last year's catch comes after the last observation, so it does not enter the likelihood.
    frame = pd.DataFrame({"year": 1990 + np.arange(30), "catch": [0] * 29 + [1e-9], "index": np.exp(logs)})
    known = {
        "K": K,
        "q": q,
        "initial_depletion": start,
        "process_variance": process,
        "observation_variance": noise,
    }
    ours = fit(
        frame,
        model="fox",
        dynamics="continuous",
        timing={"index": 0},
        fix=known,
        priors={"r": f"lognormal({r},0.3)"},
    )
    kalman = KalmanFilter(
        1,
        1,
        design=[[1.0]],
        obs_cov=[[noise]],
        transition=[[np.exp(-ours.value("r"))]],
        selection=[[1.0]],
        state_cov=[[process]],
    )
    kalman.bind(logs - np.log(q * K))
    kalman.initialize_known([np.log(start)], [[process]])
    assert ours.goodness["log_likelihood"] == pytest.approx(kalman.loglike(), abs=1e-6)
    expected = kalman.filter().standardized_forecasts_error[0][np.isfinite(logs)]
    assert ours.residuals["one_step"].to_numpy() == pytest.approx(expected, abs=1e-4)


def test_intervals_cover_the_truth_of_simulated_stocks():
    held = []
    for number in range(240):
        rng = np.random.default_rng([5, number])
        design = Design(
            fix={"r": rng.uniform(0.12, 0.8), "initial_depletion": rng.uniform(0.7, 1)},
            years=int(rng.integers(20, 61)),
            pattern=("contrast", "one-way", "constant")[number % 3],
            intensity=rng.uniform(1, 2.2),
            process_sd=rng.uniform(0.03, 0.12),
            observation_sd=rng.uniform(0.08, 0.25),
        )
        stock, truth, _ = design.draw(rng)
        one = fit(stock)
        held.append(
            [
                one.value(name, "lower") <= truth[name] <= one.value(name, "upper")
                for name in ("MSY", "B_Bmsy")
            ]
        )
    assert np.mean(held, axis=0) == pytest.approx([0.94, 0.94], abs=0.04)


def test_real_stocks_converge_or_say_why_not():
    table = estimate.batch(real("corpus/stocks200.csv"), method="state-space", jobs=1).table
    assert table["converged"].sum() >= 196
    assert (table["converged"] == (table["error"] == "")).all()


@pytest.mark.parametrize(
    ("model", "fixed"),
    [("schaefer", {}), ("fox", {}), ("pella-tomlinson", {}), ("pella-tomlinson", {"n": 1.5})],
)
def test_zero_catches_gaps_and_a_survey_after_the_last_catch(model, fixed):
    stock = estimate.simulate(model=model, process_sd=0.03, observation_sd=0.05, years=50, seed=3)
    truth = fit(stock, model=model, fix=fixed).value("MSY")
    frame = stock.to_frame().drop(columns="source")
    frame.loc[:1, "catch"], frame.loc[49, "catch"], frame.loc[[*range(8), 20, 21, 30], "cpue"] = (
        0,
        np.nan,
        np.nan,
    )
    one = fit(frame, model=model, fix=fixed, timing={"cpue": 0.1})
    assert one.value("MSY") == pytest.approx(truth, rel=0.1)
    assert one.status["year"].tolist() == [2030, 2029]
    assert "assumed-catch" in codes(one)


def test_student_errors_resist_an_outlier(healthy):
    spoiled = with_index(
        healthy, healthy.indices[0].values * np.where(healthy.years == healthy.years[-1], 8, 1)
    )
    shifts = [
        abs(np.log(fit(spoiled, errors=kind).value("B_Bmsy") / fit(healthy, errors=kind).value("B_Bmsy")))
        for kind in ("student-t", "normal")
    ]
    assert shifts[0] < shifts[1] / 2


def test_a_catch_cv_widens_the_interval_of_f(albacore):
    assert fit(albacore, catch_cv=0.3).value("F_Fmsy", "se") > 1.1 * fit(albacore).value("F_Fmsy", "se")


def test_given_errors_weigh_the_indices():
    stock = estimate.simulate(indices=2, observation_sd=0.15, process_sd=0.1)
    errors = [
        replace(index, se=np.full(40, se)) for index, se in zip(stock.indices, (0.01, 0.6), strict=True)
    ]
    spread = (
        fit(stock.with_indices(errors), fix={"observation_variance": 1e-4})
        .residuals.groupby("series")["residual"]
        .std()
    )
    assert spread["index_1"] < spread["index_2"] / 5


@pytest.mark.parametrize(
    ("name", "prior", "centre"),
    [
        ("r", "lognormal(0.5,0.01)", 0.5),
        ("K", "range(299,301)", 300),
        ("q", "uniform(0.199,0.201)", 0.2),
        ("initial_depletion", "beta(8000,2000)", 0.8),
        ("process_variance", "invgamma(10000,200)", 0.02),
        ("observation_variance", "lognormal(0.05,0.01)", 0.05),
        ("n", "lognormal(3,0.01)", 3),
    ],
)
def test_a_narrow_prior_of_each_kind_holds_its_parameter_and_is_printed(albacore, name, prior, centre):
    one = fit(albacore, model="pella-tomlinson", priors={name: prior})
    assert [one.value(name, end) for end in ("lower", "upper")] == pytest.approx([centre] * 2, rel=0.03)
    assert one.settings["priors"][name] in one.summary()


def test_a_prior_on_depletion_in_a_named_year(albacore):
    one = fit(albacore, priors={"depletion[1980]": "lognormal(0.4,0.01)"})
    assert one.trajectory.set_index("year")["B_Bmsy"][1980] == pytest.approx(0.8, rel=0.01)


def test_resilience_sets_the_range_of_r(albacore):
    median, sd = map(float, fit(albacore, resilience="medium").settings["priors"]["r"][10:-1].split(","))
    assert stats.lognorm(sd, scale=median).interval(0.95) == pytest.approx(
        (0.2, 0.8), rel=1e-4
    )  # CMSY's range


def test_a_result_that_repeats_its_prior_is_flagged(healthy):
    assert "prior-driven" in codes(fit(estimate.simulate(pattern="constant", intensity=0.02)))
    informed = fit(healthy)
    assert "prior-driven" not in codes(informed)
    assert values(informed, "MSY") == pytest.approx([100], rel=0.1)


@pytest.mark.parametrize(
    "prior", ["lognormal(-1.2,0.5)", "range(0.8,0.2)", "gamma(1,2)", "0.3", "normal(0.3,0.1)"]
)
def test_a_bad_prior_is_refused(albacore, prior):
    with pytest.raises(InputError, match="prior on r"):
        fit(albacore, priors={"r": prior})
