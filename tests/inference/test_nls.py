import numpy as np
import pandas as pd
import pytest
from helpers import codes, real, schaefer, values
from scipy import optimize, stats

import estimate
from estimate import InputError


@pytest.mark.parametrize(
    ("data", "model", "depletion", "r", "K", "sd"),
    [
        ("albacore", "schaefer", None, 0.3197, 243.38, 0.11037),
        ("albacore", "fox", None, 0.24638, 232.35, 0.10642),
        ("stocks/hake.csv", "schaefer", None, 0.37009, 2823.0, 0.12454),
        ("stocks/lobster.csv", "fox", None, 0.061537, 111_336, 0.19478),
        ("stocks/yellowfin.csv", "schaefer", 1.166, 0.2840, 2_064_000, 0.16412),
        ("stocks/abalone.csv", "schaefer", 0.3708, 0.38942, 9130.1, 0.043163),
    ],
)
def test_conditioned_on_catch_matches_mqmf(data, model, depletion, r, K, sd):
    fit = estimate.fit(real(data), model=model, free=["initial_depletion"] if depletion else [])
    assert [*values(fit, "initial_depletion", "r", "K"), fit.goodness["rmse"]] == pytest.approx(
        [depletion or 1, r, K, sd], rel=0.005
    )


@pytest.mark.parametrize(
    ("data", "start", "expected"),
    [
        ("stocks/yellowfin.csv", [0.5338, 977_324, 1.1840e-5], [0.50475, 1_286_898, 8.0057e-6, 0.7751]),
        ("albacore", [0.7410, 150, 0.52653], [0.28862, 260.06, 0.23206, 0.7685]),
    ],
)
def test_conditioned_on_effort_matches_a_recomputation(data, start, expected):
    fit = estimate.fit(real(data), condition="effort")
    assert list(fit.details["pella_tomlinson_start"].values()) == pytest.approx(start, rel=0.005)
    assert [*values(fit, "r", "K", "q"), fit.goodness["r_squared"]] == pytest.approx(expected, rel=0.005)


def errors(stock, r, K):
    gaps = np.log(stock.indices[0].values / np.maximum(schaefer(r, K, stock.catch)[:-1], 1e-3))
    return gaps - gaps.mean()


def test_asymptotic_intervals_match_scipys_jacobian(albacore):
    solved = optimize.least_squares(lambda p: errors(albacore, *np.exp(p)), np.log([0.3, 250]), jac="3-point")
    covariance = np.linalg.inv(solved.jac.T @ solved.jac) * 2 * solved.cost / 20
    fit = estimate.fit(albacore)
    assert fit.value("MSY", "upper") / fit.value("MSY") == pytest.approx(
        np.exp(stats.t.ppf(0.975, 20) * np.sqrt(covariance.sum())), rel=1e-3
    )


@pytest.mark.parametrize("end", ["lower", "upper"])
def test_a_profile_interval_ends_where_the_f_test_rejects(albacore, end):
    fit = estimate.fit(albacore, intervals="profile")
    r = fit.value("r", end)
    least = min(np.sum(errors(albacore, r, K) ** 2) for K in np.geomspace(140, 600, 3000))
    assert least / fit.goodness["sse"] == pytest.approx(1 + stats.f.ppf(0.95, 1, 20) / 20, rel=0.002)


def test_the_bootstrap_is_seeded_and_agrees_with_theory_where_noise_is_small():
    stock = estimate.simulate(observation_sd=0.02)
    first, again, other = (
        estimate.fit(stock, intervals="bootstrap", seed=seed).value("MSY", "se") for seed in (1, 1, 2)
    )
    assert first == again != other
    assert first == pytest.approx(estimate.fit(stock).value("MSY", "se"), rel=0.1)


def test_fixing_and_bounding(albacore):
    assert values(estimate.fit(albacore, fix={"r": 0.4, "q": 0.3}), "r", "q") == pytest.approx([0.4, 0.3])
    bounded = estimate.fit(albacore, bounds={"K": (300, 900)})
    assert bounded.value("K") == pytest.approx(300)
    assert "on-bound" in codes(bounded)
    shaped = estimate.fit(albacore, model="pella-tomlinson", fix={"n": 1})
    assert shaped.value("MSY") == pytest.approx(estimate.fit(albacore, model="fox").value("MSY"), rel=1e-5)


def test_each_warning_has_its_cause(albacore, healthy):
    assert codes(estimate.fit(healthy)) == set()
    assert "one-way-trip" in codes(estimate.fit(albacore))
    assert "too-few-years" in codes(estimate.fit(albacore, years=(1967, 1973)))
    assert "unidentified" in codes(estimate.fit(estimate.simulate(pattern="constant", intensity=0.02)))
    assert not estimate.fit(albacore, fix={"K": 40, "r": 0.1}).converged


@pytest.mark.parametrize(
    "options",
    [
        {"priors": {"r": "lognormal(0.3,0.5)"}},
        {"replicates": 100},
        {"fix": {"n": 2}},
        {"fix": {"r": 0.3}, "bounds": {"r": (0.1, 1)}},
        {"fix": {"K": -1}},
        {"stress_mode": "growth"},
        {"method": "wang", "model": "fox"},
        {"method": "schnute", "timing": {"cpue": 0.5}},
        {"method": "state-space", "condition": "effort"},
        {"method": "state-space", "draws": 100},
        {"method": "state-space", "df": 3},
        {"method": "ols"},
    ],
    ids=str,
)
def test_an_option_that_cannot_be_honoured_is_an_error(options):
    with pytest.raises(InputError):
        estimate.fit("albacore", **options)


def test_the_search_finds_the_best_known_optimum_of_200_real_stocks():
    best = pd.read_csv(real("corpus/stocks200_best.csv"), index_col="stock")  # by differential evolution
    ours = estimate.batch(real("corpus/stocks200.csv"), free="initial_depletion", jobs=1).table.set_index(
        "stock"
    )
    assert (ours["sse"] / best["sse"] < 1.01).sum() >= 196
    same = best["on_bound"] & (ours["sse"] / best["sse"] > 0.999)
    assert ours["warnings"][same].str.contains("on-bound").all()
