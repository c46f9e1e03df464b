"""The closed loop."""

import json
from dataclasses import fields, replace

import numpy as np
import pytest
from helpers import run, strict
from scipy.optimize import minimize_scalar

import estimate
from estimate.management.manager import Manager, Procedure
from estimate.management.rule import parse_rule
from estimate.simulation.ages import USUAL, LifeHistory

QUICK = {"replicates": 6, "horizon": 6, "jobs": 1}


@pytest.fixture(scope="module")
def fit(healthy):
    return estimate.fit(healthy, method="state-space")


@pytest.mark.parametrize("rule", ["fmsy=1.7", "catch=105", "f=last"])
def test_with_perfect_knowledge_it_is_the_projection(fit, rule):
    first = fit.data.last_catch_year + 1
    path = estimate.project(fit, scenarios=rule, advice_year=first, horizon=15, limit=0.5, samples=20_000)
    found = estimate.evaluate(
        fit,
        scenarios=rule,
        perfect=True,
        lag=0,
        implementation_sd=0,
        horizon=15,
        limit=0.5,
        replicates=300,
        jobs=1,
    )
    ours, theirs = found.results.iloc[0], path.scenarios.iloc[0]
    assert ours["B_Bmsy"] == pytest.approx(theirs["final_B_Bmsy"], abs=3 * ours["B_Bmsy_se"])
    assert ours["risk"] == pytest.approx(
        theirs["risk"], abs=3 * np.sqrt(theirs["risk"] * (1 - theirs["risk"]) / 300)
    )


def test_a_rule_cannot_see_the_true_state(fit):
    """Two truths that differ unseen must give it the very same things, until a survey tells them apart."""
    seen = []

    def spy(known):
        parts = [getattr(known, part.name) for part in fields(known)]
        seen.append(repr([known.stock.to_dict(), *parts[1:]]))
        return 60.0

    for truth in ("underreported=0", "underreported=0.5"):
        estimate.evaluate(fit, scenarios=spy, truths=truth, replicates=2, horizon=4, jobs=1)
    honest, hidden = seen[:4], seen[8:12]
    assert honest[0] == hidden[0]
    assert honest[3] != hidden[3]
    assert f"{fit.data.last_catch_year + 1}" not in honest[0].split("'years': ")[1].split("]")[0]


def test_a_rule_has_data_only_up_to_the_lag(fit):
    years = []
    estimate.evaluate(
        fit, scenarios=lambda known: years.append(known.stock.years[-1]) or 50, lag=2, interval=2, **QUICK
    )
    assert years[:3] == [2025, 2027, 2029]


def test_the_quick_refit_advises_as_the_full_one(fit):
    manager = Manager(Procedure(parse_rule("ices"), {"method": "state-space"}), fit.data)
    last = float(fit.data.catch[-1])
    assert manager.advise(fit.data, [last], last) == pytest.approx(
        estimate.project(fit).advice["catch"], rel=0.03
    )


def test_the_change_is_capped_and_a_failed_refit_keeps_the_advice(fit):
    capped = estimate.evaluate(fit, scenarios="none", max_change=0.1, implementation_sd=0, **QUICK).paths[
        "yield_1"
    ]
    assert (capped[1:6].to_numpy() / capped[:5]).tolist() == pytest.approx([0.9] * 5)
    manager = Manager(Procedure(parse_rule("fmsy"), {"method": "nls"}), fit.data)
    assert (manager.advise(fit.data.between(2024, None), [], 42.0), manager.failed) == (42.0, 1)


def test_each_truth_departs_as_it_says(fit):
    truths = [
        "fitted",
        "creep=0.1",
        "underreported=0.5",
        "stressed-growth",
        "stressed-capacity",
        "stressed-mass-balance",
    ]
    rows = estimate.evaluate(fit, scenarios=["fmsy", "catch=40"], truths=truths, **QUICK | {"horizon": 14})
    table = rows.results.set_index(["scenario", "truth"])
    assert table["B_Bmsy"]["fmsy", "creep=0.1"] < 0.8 * table["B_Bmsy"]["fmsy", "fitted"]
    last = rows.paths.query("scenario == 'catch=40' and year == 2040").set_index("truth")["yield_1"]
    assert (last / last["fitted"]).tolist() == pytest.approx([1, 1, 1.5, *[1 / 0.7] * 3], rel=1e-3)


@pytest.mark.parametrize("life", [*USUAL.values(), LifeHistory(0.2, 0.3, 5, 2, 0.9)], ids=str)
def test_the_age_structured_msy_is_that_of_yield_per_recruit(life):
    """A plain loop over 2,000 ages, with Beverton and Holt's own two parameters."""
    weight, spawning, caught = life.by_age

    def per_recruit(fishing):
        alive, spawners, catch = 1.0, 0.0, 0.0
        for age in np.minimum(np.arange(2000), len(weight) - 1):
            deaths = life.mortality + fishing * caught[age]
            spawners += alive * spawning[age]
            catch += alive * weight[age] * fishing * caught[age] / deaths * (1 - np.exp(-deaths))
            alive *= np.exp(-deaths)
        return spawners, catch

    h, unfished = life.steepness, per_recruit(0)[0]
    a, b = 4 * h / (5 * h - 1), unfished * (1 - h) / (5 * h - 1)
    best = minimize_scalar(lambda f: -(a - b / per_recruit(f)[0]) * per_recruit(f)[1], bounds=(0.01, 2.9))
    assert life.at_msy[2] == pytest.approx(-best.fun, rel=1e-4)
    numbers, steady = life.survivors(0.0), replace(life, recruitment_sd=0.0)
    for _ in range(1500):
        numbers = steady.aged(numbers, best.x, 0.0)
    assert life.catch(numbers, best.x) == pytest.approx(-best.fun, rel=1e-4)


def test_the_target_risk_is_met_and_a_higher_setting_misses_it(fit):
    options = {"perfect": True, "replicates": 40, "horizon": 12, "limit": 0.8, "jobs": 1}
    best = estimate.evaluate(fit, scenarios="fmsy", target_risk=0.05, **options).tuned.iloc[0]
    assert best["risk"] <= 0.05
    assert (
        estimate.evaluate(fit, scenarios=f"fmsy={best['value'] + 0.15}", **options).results["risk"][0] > 0.05
    )


def test_it_resumes_and_does_not_depend_on_the_workers(fit, tmp_path):
    fit.save(tmp_path / "fit.json")
    line = (
        f"evaluate {tmp_path}/fit.json --scenario ices --scenario rb --truth age-structured --replicates "
        "6 --horizon 5 --json"
    )
    whole = strict(run(f"{line} --jobs 2 --out", tmp_path / "out").stdout)
    assert {"scenario", "truth", "risk", "yield", "variability", "B_Bmsy", "failed_fits"} <= set(
        whole["results"][0]
    )
    journal = tmp_path / "out" / "replicates.journal"
    lines = journal.read_text().splitlines()
    journal.write_text("\n".join([*lines[:5], lines[5][:30]]))
    again = run(f"{line} --jobs 1 --out", tmp_path / "out")
    assert "Keeping 5 replicates" in again.stderr
    assert json.loads(again.stdout) == whole


def test_options_without_effect_are_refused(fit):
    for options, words in (
        ({"life_history": {"mortality": 0.2}}, "applies only"),
        ({"perfect": True, "method": "nls"}, "takes no"),
        ({"truths": "crep"}, "Did you mean 'creep'"),
        ({"method": "equilibrium"}, "no dynamics"),
    ):
        with pytest.raises(estimate.InputError, match=words):
            estimate.evaluate(fit, **options)
