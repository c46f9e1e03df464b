"""A fit's ArviZ object, and LOO in a comparison. CI runs these under ArviZ 0.x and 1.x."""

import math
import shutil
from dataclasses import replace

import numpy as np
import pytest
from helpers import ROOT, run, schaefer, strict

import estimate
from estimate.inference.nuts.prior import prior_draws
from estimate.inference.nuts.stock_groups import derived_groups
from estimate.inference.resolving import resolve
from estimate.models.yearly.compiled import CompiledModel
from estimate.options.kinds import parsed
from estimate.options.tables import FitOptions
from estimate.report import views
from estimate.results.arviz_groups import quantities_as_group
from estimate.workflows import loo

pytest.importorskip("nutpie", reason="needs the extra 'bayes'")
az = pytest.importorskip("arviz")
pytestmark = [
    pytest.mark.xdist_group("bayes"),  # so that the model which test_bayes.py compiles serves here too
    pytest.mark.filterwarnings("ignore:Estimated shape parameter"),
]
SAVED = ROOT / "tests" / "results" / "saved"
IS_ARVIZ_0 = az.__version__.startswith("0.")
FEW_DRAWS = {"method": "bayes", "chains": 2, "draws": 300, "tune": 300}
GROUPS = {
    *("posterior", "sample_stats", "observed_data", "log_likelihood"),
    *("prior", "prior_predictive", "posterior_predictive"),
}


def groups_of(arviz_object):
    return set(arviz_object.groups() if IS_ARVIZ_0 else arviz_object.children)


def settings_of(stock, **options):
    return resolve(stock, parsed(FitOptions, {"method": "bayes", **options}))


@pytest.fixture(scope="module")
def fits():
    noisy = {"observation_variance": "invgamma(100,25)"}  # an SD of 0.5, where the data show 0.1
    return {
        "usual": estimate.fit("albacore", **FEW_DRAWS),
        "noisy": estimate.fit("albacore", **FEW_DRAWS, priors=noisy),
    }


@pytest.fixture(scope="module")
def folder(fits, tmp_path_factory):
    folder = tmp_path_factory.mktemp("fits")
    for name, fit in fits.items():
        fit.save(folder / f"{name}.json")
    return folder


@pytest.fixture(scope="module")
def ensemble():
    return estimate.fit("albacore", method="ensemble")


def test_every_group_is_saved_and_loaded(fits, folder):
    made = fits["usual"].posterior
    for opened in (
        estimate.load_fit(folder / "usual.json").posterior,
        az.from_netcdf(str(folder / "usual.posterior.nc")),
    ):
        assert groups_of(opened) == GROUPS
        for group in GROUPS:
            for name, variable in made[group].data_vars.items():
                assert opened[group][name].equals(variable)
    assert made["observed_data"]["year"].values.tolist() == list(range(1967, 1990))
    assert np.exp(made["observed_data"]["log_index"].values) == pytest.approx(
        fits["usual"].data.indices[0].values
    )


def test_arviz_summarises_and_plots_it(fits):
    from matplotlib import pyplot

    fit = fits["usual"]
    table = az.summary(fit.posterior, var_names=["r", "K"], round_to="none")
    assert table["mean"]["K"] == pytest.approx(fit.value("K", "mean"))
    az.plot_trace(fit.posterior, var_names=["K"])
    if IS_ARVIZ_0:
        az.plot_ppc(fit.posterior, num_pp_samples=5)
        az.plot_ppc(fit.posterior, group="prior", num_pp_samples=5)
    else:
        az.plot_ppc_dist(fit.posterior, num_samples=5)
        az.plot_ppc_dist(fit.posterior, group="prior_predictive", num_samples=5)
    assert len(pyplot.get_fignums()) >= 3
    pyplot.close("all")


@pytest.mark.parametrize("errors", [{}, {"errors": "student-t", "df": 5}], ids=["normal", "student-t"])
def test_the_pointwise_log_likelihood_against_a_plain_loop(errors):
    """Two indices with gaps, one of them taken in mid-year with standard errors and weights, and a stress."""
    stock = estimate.simulate(indices=2, stress="heat", stress_mode="growth", years=12)
    first, second = stock.indices
    se, weight = np.linspace(0.05, 0.3, 12), np.linspace(0.5, 2, 12)
    first = replace(first, values=np.where(np.arange(12) % 4 == 1, np.nan, first.values))
    second = replace(second, values=np.where(np.arange(12) < 3, np.nan, second.values))
    stock = stock.with_indices([first, replace(second, timing=0.4, se=se, weight=weight)])
    rng = np.random.default_rng(1)
    draws = {name: rng.uniform(0.1, 0.5, 6) for name in ("r", "initial_depletion", "g", "process_variance")}
    draws |= {"K": rng.uniform(900, 1100, 6), "biomass": rng.uniform(300, 900, (6, 13))}
    for index in stock.indices:
        draws[f"q[{index.name}]"] = np.nanmean(index.values) / rng.uniform(500, 700, 6)
        draws[f"observation_variance[{index.name}]"] = rng.uniform(0.01, 0.1, 6)
    posterior = quantities_as_group(draws, 2, stock.years[0] + np.arange(13))
    settings = settings_of(stock, stress="heat", stress_mode="growth", **errors)
    with np.errstate(all="ignore"):  # some of the prior's stocks collapse
        groups = derived_groups(stock, settings, posterior, rng)

    expected = {}
    for index in stock.indices:
        for t in np.flatnonzero(index.values > 0):
            biomass = draws["biomass"][4, t]
            variance = draws[f"observation_variance[{index.name}]"][4]
            if index.name == second.name:
                biomass = biomass**0.6 * draws["biomass"][4, t + 1] ** 0.4
                variance = (variance + se[t] ** 2) / weight[t]
            square = math.log(index.values[t] / (draws[f"q[{index.name}]"][4] * biomass)) ** 2 / variance
            density = math.exp(-square / 2) / math.sqrt(2 * math.pi)
            if errors:  # Student's t on 5 degrees of freedom
                density = 8 / (3 * math.pi * math.sqrt(5) * (1 + square / 5) ** 3)
            expected[index.name, stock.years[t]] = math.log(density / math.sqrt(variance))
    pointwise = groups["log_likelihood"]["log_index"].isel(chain=1, draw=1)
    places = zip(pointwise["series"].values, pointwise["year"].values, strict=True)
    assert dict(zip(places, pointwise.values, strict=True)) == pytest.approx(expected)
    assert np.isfinite(groups["prior_predictive"]["log_index"]).all()


def test_the_replicates_scatter_as_the_model_says(fits):
    groups = fits["usual"].posterior
    draws = groups["posterior"]
    fitted = np.log(draws["q"] * draws["biomass"]).values[..., :23]
    sd = np.sqrt(draws["observation_variance"].values)[..., None]
    scores = (groups["posterior_predictive"]["log_index"].values - fitted) / sd
    assert [scores.mean(), scores.std()] == pytest.approx([0, 1], abs=0.03)


def test_the_prior_is_the_stated_one_where_no_stock_collapses():
    """MSY is far above the catches, and the process error is slight, so a plain loop gives the biomass."""
    stock = estimate.load("albacore")
    priors = {"r": "lognormal(0.3,0.2)", "MSY": "lognormal(200,0.3)", "q": "lognormal(0.1,0.5)"}
    fix = {"initial_depletion": 0.8, "process_variance": 1e-12}
    model = CompiledModel(stock, settings_of(stock, priors=priors, fix=fix))
    drawn = prior_draws(model, np.random.default_rng(0))
    r, K, q = (model.by_name(drawn.values)[name] for name in ("r", "K", "q"))
    assert drawn.surviving_share == 1
    for sample, median, sd in ((r, 0.3, 0.2), (r * K / 4, 200, 0.3), (q, 0.1, 0.5)):
        assert [np.median(sample), np.log(sample).std()] == pytest.approx([median, sd], rel=0.08)
    assert K[0] * np.exp(drawn.x[0]) == pytest.approx(schaefer(r[0], K[0], stock.catch, 0.8), rel=1e-4)


def test_the_prior_has_autocorrelated_error_and_a_known_depletion():
    """With no growth and next to no catch, ln B is the running sum of the process errors."""
    stock = estimate.load("albacore")
    fix = {"r": 1e-9, "K": 1e9, "initial_depletion": 1, "process_variance": 0.0025, "persistence": 0.6}
    x = prior_draws(CompiledModel(stock, settings_of(stock, fix=fix)), np.random.default_rng(0)).x
    errors = np.diff(x)
    assert errors.std() == pytest.approx(0.05, rel=0.03)
    assert np.corrcoef(errors[:, 1:].ravel(), errors[:, :-1].ravel())[0, 1] == pytest.approx(0.6, abs=0.03)

    # The first x is N(0, 0.05²). A prior of the same width about ln 0.9 moves its mean half way there.
    settings = settings_of(stock, fix=fix, priors={"depletion[1967]": "lognormal(0.9,0.05)"})
    x = prior_draws(CompiledModel(stock, settings), np.random.default_rng(0)).x
    assert x[:, 0].mean() == pytest.approx(math.log(0.9) / 2, abs=0.005)


def test_a_flat_q_is_no_part_of_the_prior(fits):
    groups = fits["usual"].posterior
    assert "q" not in groups["prior"]
    level = float(groups["prior_predictive"]["log_index"].mean())
    assert level == pytest.approx(float(groups["observed_data"]["log_index"].mean()), abs=0.01)


def test_a_posterior_saved_with_the_draws_alone_gains_the_other_groups():
    """The file has the groups posterior and sample_stats, and only 60 draws."""
    path = SAVED / "format-1-bayes.json"
    fit = estimate.load_fit(path)
    assert fit.to_dict() == strict(path.read_text())
    assert groups_of(fit.posterior) == GROUPS
    assert float(fit.posterior["posterior"]["K"].median()) == pytest.approx(fit.value("K"))


@pytest.mark.parametrize(
    ("beside", "cause"),
    [(None, "must lie beside"), ("noisy.posterior.nc", "draws of another"), ("noisy.json", "Cannot read")],
)
def test_a_fit_without_its_own_draws_says_so(folder, tmp_path, beside, cause):
    shutil.copy(folder / "usual.json", tmp_path)
    if beside:
        shutil.copy(folder / beside, tmp_path / "usual.posterior.nc")
    fit = estimate.load_fit(tmp_path / "usual.json")
    with pytest.raises(estimate.InputError, match=cause):
        _ = fit.posterior
    assert "R-hat" in fit.summary(full=True)
    ranking = loo.loo_ranking({"lost": fit, "noisy": estimate.load_fit(folder / "noisy.json")})
    assert ranking.table.empty
    assert cause in ranking.finding


def test_compare_ranks_sampled_fits_as_arviz_does(fits, folder, tmp_path):
    result = run("compare --json --peels 1 --out", tmp_path, folder / "noisy.json", folder / "usual.json")
    document = strict(result.stdout)
    best, second = document["loo"]
    assert (best["fit"], second["fit"]) == ("usual.json", "noisy.json")
    unrounded = {} if IS_ARVIZ_0 else {"round_to": "none"}
    theirs = az.compare({name: fit.posterior for name, fit in fits.items()}, **unrounded).loc["noisy"]
    elpd, p_loo = ("elpd_loo", "p_loo") if IS_ARVIZ_0 else ("elpd", "p")
    ours = [second[key] for key in ("elpd", "elpd_se", "p_loo", "elpd_difference", "elpd_difference_se")]
    assert ours == pytest.approx(
        [theirs[elpd], theirs["se"], theirs[p_loo], abs(theirs["elpd_diff"]), theirs["dse"]]
    )
    assert "'usual.json' predicts better than 'noisy.json'" in document["loo_finding"]
    assert "Behind the best" in (tmp_path / "report.html").read_text()


def test_the_finding_says_what_loo_cannot_show():
    def result(elpd, pareto_k=(0.1, 0.2, 0.3, 0.4)):
        return loo.Pointwise(np.array(elpd, dtype=float), 1.0, 1.0, np.array(pareto_k), 0.7)

    best = result([0, 0, 0, 0])
    for close in ([-0.5, -0.5, -0.5, -0.5], [-10, 0, 0, 0]):  # a slight difference, and an uncertain one
        finding = loo.finding_on(loo.ranked({"close": result(close), "best": best}))
        assert finding.startswith("LOO cannot tell these fits apart")
        assert "can be trusted" in finding
    table = loo.ranked({"best": best, "far": result([-2, -2, -2, -2], [0.1, 0.8, np.inf, 0.7])})
    assert table["high_pareto_k"].tolist() == [0, 2]
    assert "high in 'far', at up to 2 of the 4" in loo.finding_on(table)


def test_an_ensemble_gives_the_draws_that_it_reports_even_after_saving(ensemble, tmp_path):
    ensemble.save(tmp_path / "fit.json")
    assert [path.name for path in tmp_path.iterdir()] == ["fit.json"]
    groups = estimate.load_fit(tmp_path / "fit.json").posterior
    assert groups_of(groups) == {"posterior", "observed_data", "posterior_predictive"}
    draws = groups["posterior"]
    assert draws["MSY"].equals(ensemble.posterior["posterior"]["MSY"])
    for name in ("MSY", "B_Bmsy", "F_Fmsy"):
        assert float(draws[name].median()) == pytest.approx(ensemble.value(name))
    assert draws["biomass"].median(["chain", "draw"]).values == pytest.approx(ensemble.trajectory["biomass"])
    shares = np.bincount(draws["member"].values.ravel()) / draws.sizes["draw"]
    assert shares == pytest.approx([member["weight"] for member in ensemble.members], abs=0.001)
    upper = np.exp(groups["posterior_predictive"]["log_index"].quantile(0.975, ["chain", "draw"]).values)
    assert upper == pytest.approx(ensemble.predicted["upper"][:23], rel=0.1)


def test_an_ensemble_that_cannot_be_made_again_gives_the_draws_that_it_keeps(ensemble):
    thinned = estimate.load_fit(SAVED / "format-1-ensemble.json")
    combined = estimate.combine([ensemble, estimate.fit("albacore", method="state-space")])
    for fit in (thinned, combined):
        assert groups_of(fit.posterior) == {"posterior"}
        draws = fit.posterior["posterior"]
        assert np.sort(draws["K"].values[0]) == pytest.approx(np.sort(fit.draws(draws.sizes["draw"])["K"]))
        assert draws["year"].values.tolist() == [1990]


def test_an_ensemble_is_saved_and_reported_without_its_arviz_object(ensemble, tmp_path, monkeypatch):
    monkeypatch.setattr(estimate.Fit, "posterior", property(lambda fit: pytest.fail("ArviZ was asked for")))
    ensemble.save(tmp_path / "fit.json")
    assert "priors" in [figure.name for figure in views.document(ensemble).figures]


def test_other_methods_have_no_posterior():
    with pytest.raises(estimate.InputError, match="Only a fit by"):
        _ = estimate.fit("albacore", method="state-space").posterior
