"""Stress in experiments and in fisheries. Figures for real data were recomputed from the papers' tables."""

import numpy as np
import pytest
from helpers import ROOT, codes, values

import estimate

MODES = ["mass-balance", "growth", "capacity"]


@pytest.mark.parametrize(
    ("mode", "sse", "r_squared"),
    [("mass-balance", 2667.0, 0.945), ("capacity", 1302.9, 0.973), ("growth", None, 0.707)],
)
def test_daphnia_in_each_mode(mode, sse, r_squared):
    found = estimate.fit("daphnia", method="nls", stress_mode=mode).goodness
    assert found["r_squared"] == pytest.approx(r_squared, abs=5e-4)
    assert sse is None or found["sse"] == pytest.approx(sse, abs=0.1)


def test_daphnia_matches_jensen_and_marshall_and_no_population_is_negative():
    fit = estimate.fit("daphnia")
    assert values(fit, "K", "r", "g") == [
        pytest.approx(192, abs=0.5),
        pytest.approx(3.7, abs=0.05),
        pytest.approx(0.003, abs=5e-4),
    ]
    assert fit.goodness["r_squared_yield"] == pytest.approx(0.705, abs=5e-4)
    assert fit.residuals["fitted"].min() == 0
    assert "predicted-extinction" in codes(fit)


def test_guppies_and_newborn_removal():
    guppy = estimate.fit("guppy", stress_mode="capacity")
    assert [*values(guppy, "K", "r", "g"), guppy.goodness["r_squared"]] == pytest.approx(
        [36.33, 0.820, 0.604, 0.922], rel=1e-3
    )
    slope = estimate.fit("newborn-removal").details["regression"]["coefficients"][-1]
    assert (slope["coefficient"], slope["p"]) == (
        pytest.approx(-10.05, abs=0.005),
        pytest.approx(0.007, abs=5e-4),
    )


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("experiment", [True, False])
@pytest.mark.parametrize("g", [0.1, -0.1])
def test_each_mode_is_recovered_from_exact_data(mode, experiment, g):
    data = estimate.simulate(experiment=experiment, stress_mode=mode, fix={"g": g}, observation_sd=0)
    fit = estimate.fit(data, method="nls", stress="stress", stress_mode=mode)
    assert values(fit, "r", "K", "g") == pytest.approx([0.4, 1000, g], rel=1e-4)


@pytest.mark.parametrize("mode", MODES)
def test_the_state_space_model_recovers_each_mode(mode):
    stock = estimate.simulate(
        stress_mode=mode, fix={"g": 0.2}, years=80, intensity=1.2, process_sd=0.02, observation_sd=0.02
    )
    fit = estimate.fit(stock, method="state-space", stress="stress", stress_mode=mode)
    assert 0 < fit.value("g", "lower") < 0.2 < fit.value("g", "upper")


def test_a_threshold_and_a_logarithmic_dose():
    bent = estimate.simulate(
        experiment=True, stress_mode="capacity", fix={"threshold": 0.2, "g": 0.5}, observation_sd=0
    )
    assert values(
        estimate.fit(bent, stress_mode="capacity", free="threshold"), "threshold", "g"
    ) == pytest.approx([0.2, 0.5], rel=1e-3)
    assert estimate.fit(bent, stress_mode="capacity", fix={"threshold": 0.2}).value("g") == pytest.approx(
        0.5, rel=1e-4
    )
    logged = estimate.simulate(
        experiment=True,
        stress_mode="mass-balance",
        stress_dose="log",
        stress_max=500,
        fix={"g": 0.02},
        observation_sd=0,
    )
    assert estimate.fit(logged, stress_dose="log").value("g") == pytest.approx(0.02)


def test_a_lagged_and_centred_driver_and_yearly_reference_points():
    frame = estimate.simulate(
        stress="heat", stress_mode="growth", fix={"g": 0.1}, observation_sd=0
    ).to_frame()
    heat = frame["heat"].copy()
    frame["heat"] = heat.shift(-2).fillna(0.5) + 14  # measured two years before it acts, and far from zero
    fit = estimate.fit(
        frame,
        stress="heat",
        stress_mode="growth",
        stress_lag=2,
        stress_center=True,
        stress_level=14,
        free="initial_depletion",
    )
    assert values(fit, "g", "MSY") == pytest.approx([0.1, 100], rel=0.05)
    assert fit.trajectory["MSY"][2:40].to_numpy() == pytest.approx(250 * (0.4 - 0.1 * heat[2:]), rel=0.02)
    assert "'heat' stays at 14" in fit.summary()


def test_the_response_to_stress_follows_jensens_eqn_11():
    fit = estimate.fit("daphnia")
    r, K, g = values(fit, "r", "K", "g")
    response = estimate.stress_response(fit, levels=[0, 300, 5000])
    msy = K * np.array([r, r - 300 * g, 0]) ** 2 / (4 * r)
    assert response.table["MSY"].tolist() == pytest.approx(msy)
    assert response.table["yield_lost"].tolist() == pytest.approx(msy[0] - msy)
    assert response.lethal["lower"] < response.lethal["estimate"] == pytest.approx(r / g)


def test_the_simulated_herring_come_from_their_script_and_return_the_papers_parameters():
    import runpy

    script = runpy.run_path(str(ROOT / "datasets" / "simulate_herring.py"))
    assert script["table"]() == (ROOT / "datasets" / "herring-simulated.csv").read_text()
    for condition in ("effort", "catch"):
        fit = estimate.fit("herring-simulated", stress="catch", condition=condition)
        assert values(fit, "r", "K", "q") == pytest.approx([0.4, 7e6, 2e-5], rel=0.03)
        assert fit.value("g") == pytest.approx(2e-7, rel=0.1)
    assert "simulated" in fit.summary()
