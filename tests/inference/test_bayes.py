"""These sample for real."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import codes, real, values
from scipy import stats

import estimate
from estimate.inference.nuts import density as bayes
from estimate.inference.nuts import experiment as bayes_experiment
from estimate.inference.nuts import sampling
from estimate.models.experiment import equation
from estimate.models.settings import Settings
from estimate.models.yearly import latent
from estimate.models.yearly import posterior as laplace
from estimate.models.yearly.compiled import CompiledModel
from estimate.options.kinds import parsed
from estimate.options.tables import FitOptions
from estimate.report import views

pytest.importorskip("nutpie", reason="needs the extra 'bayes'")
pytestmark = pytest.mark.xdist_group("bayes")  # so that one process compiles each model
JABBA = {
    "process_variance": "invgamma(4,0.01)",
    "r": "lognormal(0.3,0.5)",
    "initial_depletion": "lognormal(0.9,0.246)",
}


@pytest.fixture(scope="module")
def sampled():
    return estimate.fit("albacore", method="bayes")


def test_albacore_samples_cleanly_at_the_defaults(sampled):
    assert sampled.details["sampler"]["divergences"] == 0
    assert sampled.value("K", "ess") >= 1000
    assert sampled.value("K") == pytest.approx(float(sampled.posterior["posterior"]["K"].median()))
    assert 0.7 < sampled.goodness["bayesian_r_squared"] < 1


@pytest.mark.parametrize("data", ["albacore", "stocks/hake.csv", "jabba/bigeye_catch.csv"])
def test_the_two_engines_agree(data, sampled):
    slow = sampled if data == "albacore" else estimate.fit(real(data), method="bayes", draws=1500)
    quick = estimate.fit(real(data), method="state-space")
    names = ("MSY", "B_Bmsy", "F_Fmsy")
    assert values(quick, *names) == pytest.approx(values(slow, *names), rel=0.1)


def test_meyer_and_millars_posterior_means():
    priors = {
        "K": "lognormal(154.9,0.5157)",
        "r": "lognormal(0.2516,0.51)",
        "process_variance": "invgamma(3.785518,0.010223)",
        "observation_variance": "invgamma(1.708603,0.008613854)",
    }
    fit = estimate.fit("albacore", method="bayes", fix={"initial_depletion": 1}, priors=priors, draws=1500)
    assert [fit.value(name, "mean") for name in ("K", "r", "q", "MSY")] == pytest.approx(
        [279.8, 0.293, 0.2389, 19.26], rel=0.04
    )


@pytest.mark.parametrize(
    ("data", "model", "prior", "curve", "msy", "status"),
    [
        ("albacore", "schaefer", "lognormal(250,0.472)", [0.299, 263.7], 19.74, [0.658, 1.98]),
        (
            "jabba/bigeye_catch.csv",
            "fox",
            "lognormal(1079485,0.833)",
            [0.193, 1_140_859],
            81_300,
            [0.747, 1.27],
        ),
    ],
)
def test_results_match_jabba_2_3_5(data, model, prior, curve, msy, status):
    fit = estimate.fit(real(data), method="bayes", model=model, priors=JABBA | {"K": prior}, draws=1000)
    last = fit.trajectory.set_index("year").loc[
        fit.data.last_catch_year
    ]  # JABBA's B is at the start of this year
    assert fit.value("MSY") == pytest.approx(msy, rel=0.05)
    assert last[["B_Bmsy", "F_Fmsy"]].tolist() == pytest.approx(status, rel=0.1)
    assert values(fit, "r", "K") == pytest.approx(curve, rel=0.15)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {
            "model": "fox",
            "stress_mode": "mass-balance",
            "errors": "student-t",
            "fix": {"initial_depletion": 0.9},
        },
        {
            "model": "pella-tomlinson",
            "stress_mode": "capacity",
            "catch_cv": 0.2,
            "priors": {"K": "uniform(500,3000)"},
        },
        {
            "stress_mode": "growth",
            "priors": {"depletion[1990]": "lognormal(0.5,0.2)", "q": "lognormal(0.001,1)"},
        },
    ],
    ids=str,
)
def test_the_two_engines_have_one_density(options):
    stock = estimate.simulate(indices=2, stress="heat", stress_mode="growth", years=25)
    stock = stock.with_indices([stock.indices[0], replace(stock.indices[1], timing=0.4, se=np.full(25, 0.1))])
    space = CompiledModel(
        stock, Settings(**parsed(FitOptions, options), stress="heat" if "stress_mode" in options else None)
    )
    structure = bayes.structure_of(space)
    numbers, size = bayes.numbers_of(space, structure), len(space.priors)
    with sampling.quietly():
        density = bayes.pymc_model(structure, numbers).compile_logp(mode="FAST_COMPILE")
    for z in np.random.default_rng(0).normal(size=(5, len(numbers.centre))):
        place, parameters = bayes.positions_of(space, numbers, z[None])[0], np.zeros(size)
        compiled = laplace.prior(place[:size], space.arrays, parameters)
        compiled += latent.joint(
            place[size : size + 26], parameters, space.arrays, latent.workspace(space.arrays)
        )
        idle = np.append(place[:size][np.array(structure.kinds) == "fixed"], place[size + 26 :])
        constants = sum(stats.norm.logpdf(0, scale=sd) for sd in space.arrays.known_sd)
        assert density({"z": z}) + idle @ idle / 2 + constants == pytest.approx(-compiled, rel=1e-7)


def check_groups_of_capacity_experiment(fit):
    """The expected values are from Jensen's B = K·(1 − g·Q)·(1 − F/r), and the normal density."""
    data, groups = fit.data, fit.posterior
    draw = groups["posterior"].isel(chain=1, draw=7)
    r, K, g, variance = (float(draw[name]) for name in ("r", "K", "g", "observation_variance"))
    mean = K * (1 - g * data.stress) * (1 - data.fishing / r)
    expected = -0.5 * ((data.abundance - mean) ** 2 / variance + np.log(2 * np.pi * variance))
    assert groups["log_likelihood"]["abundance"].values[1, 7] == pytest.approx(expected)
    assert groups["observed_data"]["fishing"].values == pytest.approx(data.fishing)
    replicates = groups["posterior_predictive"]["abundance"]
    assert replicates.dims == ("chain", "draw", "population")
    assert replicates.median(["chain", "draw"]).values == pytest.approx(fit.residuals["fitted"], rel=0.02)
    assert float(groups["prior"]["K"].median()) == pytest.approx(data.abundance.max(), rel=0.15)
    assert {"prior-predictive", "posterior-predictive"} <= {one.name for one in views.document(fit).figures}


@pytest.mark.parametrize("mode", ["mass-balance", "growth", "capacity"])
def test_experiments_in_each_mode(mode):
    data = estimate.simulate(experiment=True, stress_mode=mode, observation_sd=0.02)
    quick, slow = (
        estimate.fit(data, stress_mode=mode, **more)
        for more in ({"method": "nls"}, {"method": "bayes", "draws": 500})
    )
    assert values(slow, "r", "K", "g") == pytest.approx(values(quick, "r", "K", "g"), rel=0.02)
    if mode == "capacity":
        check_groups_of_capacity_experiment(slow)
    for n in (1.0, 1.6, 2.0):
        known = {"r": 0.4, "K": 900.0, "n": n, "g": 0.2}
        written = bayes_experiment.abundance_expression(data, quick.stress, known).eval(mode="FAST_COMPILE")
        assert written == pytest.approx(equation(data, quick.stress, **known))


def test_short_chains_are_flagged():
    assert "low-ess" in codes(estimate.fit("albacore", method="bayes", draws=20, tune=100))


def test_the_posterior_is_saved_projected_and_drawn(sampled, tmp_path):
    sampled.save(tmp_path / "fit.json")
    loaded = estimate.load_fit(tmp_path / "fit.json")
    assert loaded.to_dict() == sampled.to_dict()
    np.testing.assert_array_equal(loaded.posterior["posterior"]["K"], sampled.posterior["posterior"]["K"])
    assert 0 < estimate.project(tmp_path / "fit.json").advice["catch"] < loaded.value("MSY")
    loaded.report(tmp_path / "out")
    assert {"priors.svg", "prior-predictive.svg", "posterior-predictive.svg", "traces.svg", "fit.svg"} <= {
        path.name for path in (tmp_path / "out" / "figures").iterdir()
    }


def test_sampling_without_nutpies_private_entry(monkeypatch):
    from estimate.numerics import private

    monkeypatch.setattr(private, "nutpie_from_function", lambda: None)
    fit = estimate.fit("daphnia", method="bayes", chains=2, draws=300, tune=300)
    assert fit.value("K") == pytest.approx(192, rel=0.05)  # Jensen & Marshall
    monkeypatch.setattr("estimate.inference.nuts.stock._compiled", lambda structure: [])
    fit = estimate.fit("albacore", method="bayes", chains=2, draws=300, tune=300)
    assert fit.value("MSY") == pytest.approx(19.4, rel=0.1)  # Meyer & Millar (1999)
