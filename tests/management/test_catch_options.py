"""Catch options, P*, interim catches by year, and the other options of the tuna commissions."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import real, run, schaefer, strict

import estimate


@pytest.fixture(scope="module")
def fit():
    return estimate.fit("albacore", method="state-space")


def test_catch_options_and_interim_catches_match_a_plain_loop():
    fit = estimate.fit("albacore")
    r, K = fit.value("r"), fit.value("K")
    projection = estimate.project(fit, deterministic=True, interim_catch=[20, 10], scenarios="catch=80%")
    catch = 0.8 * 25.3
    *_, before, after = schaefer(r, K, [*fit.data.catch, 20, 10, catch])
    assert projection.timeline["advice_year"] == 1992
    assert projection.to_dict()["catch_options"] == [
        {
            "scenario": "catch=80%",
            "catch": pytest.approx(catch),
            "F_Fmsy": pytest.approx(catch / before / (r / 2)),
            "B_Bmsy": pytest.approx(after / (K / 2)),
            "biomass_change": pytest.approx(after / before - 1),
            "advice_change": pytest.approx(-0.2),
            "risk": 0.0,
        }
    ]


def test_an_option_is_one_catch_for_every_draw_even_if_its_rule_sets_f(fit):
    by_rule = estimate.project(fit, scenarios="fmsy")
    by_amount = estimate.project(fit, scenarios=f"catch={by_rule.advice['catch']!r}")
    assert by_rule.catch_options["risk"][0] == by_amount.catch_options["risk"][0]
    assert by_amount.catch_options["risk"][0] == by_amount.yearly.set_index("year")["p_below_limit"][1992]
    assert by_rule.advice_above_Fmsy == pytest.approx(0.5, abs=0.001)


@pytest.mark.parametrize("options", [{"method": "ensemble"}, {"dynamics": "spict"}], ids=str)
def test_the_pstar_catch_has_that_probability_of_overfishing(options):
    projection = estimate.project("albacore", scenarios="pstar=0.4", horizon=1, **options)
    assert 1 - projection.yearly.set_index("year")["p_below_Fmsy"][1991] == pytest.approx(0.4, abs=0.002)
    table = projection.pstar.set_index("pstar")
    assert table["catch"][0.4] == projection.advice["catch"]
    assert table["buffer"][0.4] == pytest.approx(1 - table["catch"][0.4] / table["catch"][0.5])


def test_ranges_and_shares_are_spelt_out():
    flags = (
        "--method nls --horizon 1 --catches 0.1:0.3:0.1,50%:100%:50% --scenario none --scenario "
        "catch=10:20:5 --json"
    )
    document = strict(run(f"project albacore {flags}").stdout)
    assert document["settings"]["catches"] == [0.1, 0.2, 0.3, 12.65, 25.3]
    assert [row["catch"] for row in document["catch_options"]] == [0, 10, 15, 20]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"catches": "30:10:5"}, "must rise"),
        ({"catches": "10%:30:5"}, "FROM:TO:STEP"),
        ({"scenarios": "pstar=40"}, "between 0 and 1"),
        ({"scenarios": "catch=10:20:5"}, "cannot be a range"),
        ({"scenarios": "pstar=0.4", "deterministic": True}, "sets a probability"),
        ({"interim_catch": {1990: 20, 1991: 22}}, "not a mapping"),
        ({"catches": "65,000"}, "no comma"),
        ({"interim_catch": "65,000"}, "no comma"),
        ({"interim_catch": [20, 22], "advice_year": 1991}, "the advice is for 1992, not 1991"),
    ],
    ids=str,
)
def test_a_bad_amount_is_refused(fit, options, message):
    with pytest.raises(estimate.InputError, match=message):
        estimate.project(fit, **options)


def test_a_thousands_comma_is_told_from_a_list_by_the_size_of_the_catches(albacore):
    with pytest.raises(estimate.InputError, match="no comma"):
        estimate.advise(replace(albacore, catch=1000 * albacore.catch), interim_catch="27,500")
    assert estimate.advise(replace(albacore, catch=10 * albacore.catch), interim_catch="27,500").year == 1992


def test_each_interim_catch_reaches_spicts_forecast_a_late_survey_and_the_closed_loop():
    def advised(catches):
        return estimate.advise("albacore", dynamics="spict", scenarios="ices", interim_catch=catches).catch

    one_for_all = estimate.advise(
        "albacore", dynamics="spict", scenarios="ices", interim_catch=22, advice_year=1992
    )
    assert advised([22, 22]) == one_for_all.catch
    assert len({advised([22, 22]), advised([22, 15]), advised([15, 22])}) == 3

    stock = estimate.simulate(years=20, observation_sd=0.01)
    late = stock.to_frame().assign(catch=lambda table: table["catch"].where(table.index < 17))
    true_catches = stock.catch[17:19].tolist()
    assert estimate.fit(late, interim_catch=true_catches).value("K") == pytest.approx(
        estimate.fit(stock).value("K"), rel=1e-4
    )

    def biomass(catches):
        options = {"scenarios": "none", "replicates": 2, "horizon": 2, "jobs": 1, "method": "nls"}
        result = estimate.evaluate(estimate.fit("albacore"), interim_catch=catches, **options)
        assert result.settings["first_year"] == 1992
        return result.paths["B_Bmsy"][0]

    assert biomass([20, 5]) > biomass([20, 20]) < biomass([5, 20])


def test_the_shape_may_be_given_as_bmsy_over_k():
    """JABBA's default of 0.4 is its shape 1.188."""
    fit = estimate.fit("albacore", fix={"Bmsy/K": 0.4})
    assert fit.value("n") == pytest.approx(1.188, abs=0.001)
    assert fit.value("Bmsy") / fit.value("K") == pytest.approx(0.4)

    prior = estimate.fit("albacore", method="state-space", priors={"BmsyK": "lognormal(0.4,0.1)"}).priors["n"]
    n = prior.a * np.exp(prior.b * np.array([-1, 0, 1]))
    assert n ** (-1 / (n - 1)) == pytest.approx(0.4 * np.exp([-0.1, 0, 0.1]), rel=0.01)
    for options in (
        {"fix": {"Bmsy/K": 0.4, "n": 2}},
        {"fix": {"Bmsy/K": 0.4}, "model": "fox"},
        {"fix": {"Bmsy/K": 40}},
    ):
        with pytest.raises(estimate.InputError, match="Bmsy/K"):
            estimate.fit("albacore", **options)


def test_the_pooled_kobe_matrix_is_the_mean_of_the_runs_of_the_same_years():
    runs = {
        "Fox": {"model": "fox"},
        "Early": {"years": ":1985"},
        "Absurd": {"method": "nls", "bounds": {"K": (400, 900)}},
    }
    result = estimate.assess("albacore", method="state-space", runs=runs, peels=1, horizon=3)
    pooled = result.pooled_kobe
    assert (pooled.runs, pooled.left_out) == (["headline fit", "Fox"], ["Early", "Absurd"])
    fox = estimate.project("albacore", model="fox", catches=result.projection.settings["catches"], horizon=3)
    assert pooled.kobe.to_numpy() == pytest.approx(((result.projection.kobe + fox.kobe) / 2).to_numpy())
    assert "Pooled Kobe II matrix" in result.summary(full=True)


def test_the_blonde_ray_benchmark_from_its_file_to_its_sheet():
    result = estimate.assess(real("spict/inputs/blonde_ray_benchmark.rds"))
    catches = result.projection.catch_options.set_index("scenario")["catch"]
    assert catches[["ices", "fmsy", "f=last"]].tolist() == pytest.approx(
        [259.6, 280.8, 305.8], rel=0.002
    )  # SPiCT
    text = " ".join(result.summary(full=True).split())
    assert "B/Bmsy ranges from 0.239 to 2.28" in " ".join(result.verdict.reasons)
    assert "SD × 2 in 2000–2007" in text
