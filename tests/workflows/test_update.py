"""An assessment that follows an earlier one."""

import gzip
import shutil
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from helpers import ROOT, run, schaefer, strict, with_index

import estimate
from estimate.data.identity import fingerprint
from estimate.data.records import Records
from estimate.management.outlook import Outlook
from estimate.report import views
from estimate.workflows.update.data_changes import data_changes
from estimate.workflows.update.earlier import read_earlier
from estimate.workflows.update.forecast_check import forecast_check
from estimate.workflows.update.stages import stages

SAVED = ROOT / "tests" / "results" / "saved"
STEPS = ["last assessment", "revised data", "new catches", "new index values", "changed settings"]
# One quick fit, whose advice depends on the fit and so on every kind of change.
SETTINGS = {"method": "state-space", "resilience": "low", "scenarios": "fmsy=0.5", "peels": 1, "horizon": 2}


@pytest.fixture(scope="module")
def earlier(albacore):
    return estimate.assess(albacore, years=":1987", interim_catch=30, **SETTINGS)


def numbers(fit, catch):
    return {name: fit.value(name) for name in ("MSY", "B_Bmsy", "F_Fmsy")} | {"catch": catch}


def steps_of(result):
    return {step.pop("step"): step for step in result.to_dict()["bridge"]}


def codes(result):
    return [caution.code for caution in result.cautions]


def text_of(result):
    return " ".join(result.summary(full=True).split())


def test_each_step_of_the_bridge_is_an_advice_made_by_hand(albacore, earlier):
    revised = replace(albacore, catch=np.where(albacore.years == 1980, 30.0, albacore.catch))
    update = estimate.assess(revised, previous=earlier, model="fox")
    steps = steps_of(update)

    def by_hand(stock, **options):
        fit = estimate.fit(stock, method="state-space", resilience="low")
        return pytest.approx(numbers(fit, estimate.advise(fit, scenarios="fmsy=0.5", **options).catch))

    old_index = np.where(albacore.years > 1987, np.nan, albacore.indices[0].values)
    assert list(steps) == STEPS
    assert steps["last assessment"] == numbers(earlier.fit, earlier.advice["catch"])
    assert steps["revised data"] == by_hand(revised.between(None, 1987), interim_catch=30)
    assert steps["new catches"] == by_hand(with_index(revised, old_index))
    assert steps["new index values"] == by_hand(revised)
    assert steps["changed settings"] == numbers(update.fit, update.advice["catch"])
    assert len({step["catch"] for step in steps.values()}) == len(STEPS)

    shown = next(table for table in views.document(update).tables if table.name == "bridge")
    catches, changes = ([row[column].replace("−", "-") for row in shown.rows] for column in (-2, -1))
    assert sum(map(float, changes[1:])) == pytest.approx(float(catches[-1]) - float(catches[0]), abs=1e-9)
    assert "'catch': 1988–1989 added; 1 value revised by 33% (1980)." in text_of(update)  # 22.5 to 30


def test_the_settings_are_repeated_but_not_the_calendar(albacore, earlier):
    update = estimate.assess(albacore, previous=earlier)
    afresh = estimate.project(albacore, **{k: v for k, v in SETTINGS.items() if k != "peels"})
    assert update.advice == afresh.advice
    assert update.projection.timeline == afresh.timeline
    assert "drops the earlier `interim_catch` (30)" in " ".join(update.summary().split())
    steps = steps_of(update)
    assert steps["revised data"] == steps["last assessment"]
    assert steps["changed settings"] == steps["new index values"]


def test_a_revision_of_the_same_years_keeps_the_calendar_and_says_so(albacore, earlier):
    update = estimate.assess(albacore, years=":1987", previous=earlier)
    assert update.advice == earlier.advice
    assert codes(update) == ["earlier-calendar"]
    assert all(step == steps_of(update)["last assessment"] for step in steps_of(update).values())


def test_a_file_of_settings_with_last_years_calendar_is_flagged(albacore, tmp_path):
    frame = albacore.to_frame()
    frame[:-1].to_csv(tmp_path / "stock.csv", index=False)
    estimate.assess(tmp_path / "stock.csv", interim_catch=30, **SETTINGS).save(tmp_path / "out")
    assert codes(estimate.assess(tmp_path / "out" / "assessment.toml")) == []
    frame.to_csv(tmp_path / "stock.csv", index=False)
    assert codes(estimate.assess(tmp_path / "out" / "assessment.toml")) == ["stale-calendar"]
    assert codes(estimate.assess(tmp_path / "out" / "assessment.toml", interim_catch=25)) == []


def test_a_value_outside_its_forecast_is_flagged_and_a_rescaled_index_is_not(albacore, earlier):
    values = albacore.indices[0].values
    rescaled = estimate.assess(with_index(albacore, 7 * values), previous=earlier, interim_catch=25)
    assert rescaled.update.forecasts["year"].tolist() == [1988, 1989]
    assert codes(rescaled) == []
    assert "by a common factor of 7.00." in text_of(rescaled)

    crashed = with_index(albacore, np.where(albacore.years == 1989, 0.25 * values, values))
    update = estimate.assess(crashed, previous=earlier, interim_catch=25)
    assert update.update.forecasts["outside"].tolist() == [False, True]
    assert "'cpue' in 1989 (below). The rule was not tested for that" in " ".join(update.summary().split())


def test_the_forecast_agrees_with_a_fit_that_has_the_catches_and_not_the_index(healthy):
    """That fit predicts the index by its own latent states, which is another way to the same interval.

    Its interval is normal in the logarithm, and so lacks a skew of a few percent even far from collapse.
    """
    *_, last_seen, first_new, last = healthy.years
    hidden = with_index(healthy, np.where(healthy.years > last_seen, np.nan, healthy.indices[0].values))
    predicted = estimate.fit(hidden, method="state-space").predicted.set_index("year")
    forecasts = forecast_check(estimate.fit(healthy, method="state-space", years=(None, last_seen)), healthy)
    assert forecasts[["forecast", "lower", "upper"]].to_numpy() == pytest.approx(
        predicted.loc[[first_new, last], ["estimate", "lower", "upper"]].to_numpy(), rel=0.05
    )


def test_the_forecast_of_least_squares_is_a_plain_loop_under_the_real_catches(albacore):
    fit = estimate.fit(albacore, years=":1987")
    biomass = schaefer(fit.value("r"), fit.value("K"), albacore.catch)[-3:-1]
    assert forecast_check(fit, albacore)["forecast"].to_numpy() == pytest.approx(
        fit.value("q") * biomass, rel=0.02
    )


def test_an_update_in_the_same_folder_repeats_from_its_own_settings(tmp_path):
    flags = "--method state-space --peels 1 --horizon 2 --out"
    assert run(f"assess albacore --years :1987 {flags}", tmp_path).exit_code == 0
    results = tmp_path / "results.json"
    first = strict(run("assess albacore --json --out", tmp_path, "--previous", results).stdout)
    again = strict(run("assess --json --out", tmp_path / "again", tmp_path / "assessment.toml").stdout)
    assert first["advice"]["year"] == 1991
    assert (again["bridge"], again["update"]) == (first["bridge"], first["update"])


@pytest.mark.parametrize("has_settings", [True, False])
@pytest.mark.parametrize("release", ["first", "second"])
def test_the_results_of_an_earlier_release_can_be_updated(release, has_settings, tmp_path):
    """Each release ran `assess albacore --years :1987 --interim-catch 30 --advice-year 1989`."""
    text = gzip.decompress((SAVED / f"{release}-release-results.json.gz").read_bytes())
    (tmp_path / "results.json").write_bytes(text)
    if has_settings:
        shutil.copy(SAVED / f"{release}-release-assessment.toml", tmp_path / "assessment.toml")
    update = estimate.assess("albacore", previous=tmp_path / "results.json", peels=1, horizon=2)
    old, steps = strict(text), steps_of(update)
    assert steps["last assessment"]["catch"] == old["advice"]["catch"]
    assert steps["last assessment"]["MSY"] == old["fit"]["reference_points"]["MSY"]["estimate"]
    assert steps["changed settings"] == numbers(update.fit, update.advice["catch"])
    assert (update.fit.method, update.advice["scenario"]) == (old["fit"]["method"], "ices")
    assert (update.advice["year"], update.projection.timeline["interim_catch"]) == (1991, 25.3)
    assert {"outdated-rule", "earlier-calendar"} <= set(codes(update))
    assert ("is not beside its results" in text_of(update)) != has_settings


def test_data_that_cannot_follow_the_earlier_ones_are_refused(albacore, earlier, write):
    with pytest.raises(estimate.InputError, match="another unit or of another stock"):
        estimate.assess(replace(albacore, catch=1000 * albacore.catch), previous=earlier)
    with pytest.raises(estimate.InputError, match="end in 1985"):
        estimate.assess(albacore, years=":1985", previous=earlier)
    with pytest.raises(estimate.InputError, match="not the whole results"):
        estimate.assess(albacore, previous=write('{"format": 1, "fit": {}, "advice": null}', "results.json"))


def unchanged(update):
    """The steps of the bridge that move nothing."""
    return [after for (_, old), (after, new) in pairwise(steps_of(update).items()) if old == new]


def test_the_options_that_read_a_dataframe_are_repeated_and_a_timing_follows_a_renamed_index(albacore):
    frame = albacore.to_frame().assign(survey=np.linspace(9, 3, 23))
    first = estimate.assess(frame[:-2], index="cpue", timing={"cpue": 0.9}, **SETTINGS)
    update = estimate.assess(frame, previous=first)
    renamed = estimate.assess(frame.rename(columns={"cpue": "lpue"}), previous=first, index="lpue")
    for result in (update, renamed):
        assert [index.timing for index in result.fit.data.indices] == [0.9]
        assert unchanged(result) == ["revised data", "changed settings"]
        assert set(result.update.changes["change"]) == {"added"}


def test_another_index_is_no_revision_of_the_last(albacore, earlier):
    swapped = with_index(albacore, 40 * np.exp(np.sin(np.arange(23)) / 3 - np.arange(23) / 30), name="survey")
    update = estimate.assess(swapped, previous=earlier)
    assert "'survey': 1967–1989 added. - 'cpue': 1967–1987 removed." in text_of(update)
    assert unchanged(update) == ["revised data", "changed settings"]
    assert None not in [step["catch"] for step in steps_of(update).values()]
    assert update.update.forecasts.empty


def test_a_table_that_follows_a_spict_list_keeps_the_lists_model(albacore):
    listed = replace(
        albacore, suggested={"dynamics": "spict", "model": "schaefer", "priors": {"r": "lognormal(0.3,0.2)"}}
    )
    update = estimate.assess(albacore, previous=estimate.assess(listed, years=":1988", peels=1, horizon=2))
    assert (update.fit.settings["dynamics"], update.fit.settings["priors"]["r"]) == (
        "spict",
        "lognormal(0.3,0.2)",
    )
    assert unchanged(update) == ["revised data", "changed settings"]


def test_further_quarters_of_a_year_are_new_catches_and_no_revision(albacore):
    quarters = (albacore.years[:, None] + np.arange(4) / 4).ravel()
    catches = np.repeat(albacore.catch, 4) * np.tile([0.1, 0.2, 0.3, 0.4], 23)

    def up_to(end):
        records = Records(quarters, quarters + 0.25, catches, np.ones(92)).take(quarters < end)
        return replace(albacore, catch=records.by_year(albacore.years), catch_records=records)

    changes = data_changes(up_to(1989.5), up_to(1990))
    assert changes[["time", "change"]].to_numpy().tolist() == [[1989.5, "added"], [1989.75, "added"]]
    first = estimate.assess(up_to(1989.5), **SETTINGS)
    revised = stages(read_earlier(first), up_to(1990), Outlook(), True)["revised data"].stock
    assert fingerprint(revised) == fingerprint(first.fit.data)


def test_the_end_of_a_last_resort_is_not_blamed_on_the_release(albacore):
    rejected = estimate.assess(
        albacore, years=":1987", method="nls", bounds={"K": (400, 900)}, scenarios="fmsy", peels=1
    )
    assert rejected.advice is None
    assert "no admissible estimate" in text_of(rejected)
    steps = steps_of(estimate.assess(albacore, previous=rejected, method="state-space"))
    assert list(steps) == [STEPS[0], "ending the last resort", *STEPS[1:]]
    assert steps[STEPS[0]]["catch"] == rejected.fallback_advice["catch"]


def test_a_scenario_that_had_the_latest_year_moves_on_too(albacore):
    runs = {"Late": {"years": "1970:1987"}, "Early": {"years": ":1984"}}
    update = estimate.assess(
        albacore, previous=estimate.assess(albacore, years=":1987", runs=runs, **SETTINGS)
    )
    assert [run.advice["year"] for run in update.scenarios.values()] == [1991, 1986]


def test_another_method_goes_without_the_options_that_it_cannot_honour(albacore, earlier):
    update = estimate.assess(albacore, previous=earlier, method="nls")
    assert update.fit.method == "nls"
    assert "cannot honour the earlier `resilience`" in text_of(update)
