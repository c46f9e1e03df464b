"""Answers that a file fills in: settings, or last year's results. The public API gives the right values."""

import pandas as pd
import pytest
from helpers import real

import estimate
from estimate.app.answers import answers_of, options_of
from estimate.app.fields import FIELDS
from estimate.common.files import plain
from estimate.options.kinds import parsed
from estimate.options.tables import AssessOptions


def test_a_settings_file_fills_in_the_questions(user, files):
    assert "names the file 'tuna_before.csv'" in user.drop("assessment.toml").text("refusal")
    user.drop("assessment.toml", "tuna_before.csv")
    assert user.answers == {"years": "1968:", "resilience": "low", "initial_depletion": "beta(18,2)"}
    assert user.has_result_of("assessment.toml")
    user.answer(resilience="", initial_depletion="")
    assert user.has_result_of("tuna_before.csv", years="1968:")


def test_a_settings_file_reaches_no_other_file(user, files, write):
    for line in (
        'data = "{}"',
        'data = "albacore"\n[projection]\nprevious = "{}"',
        'data = "albacore"\n[report]\nlife_table = "{}"',
    ):
        user.drop(write(line.format(files["tuna.csv"].as_posix()), "mine.toml"))
        assert "names the file 'tuna.csv'. Drop that in" in user.text("refusal")
        assert not user.tab.state.files


def test_recorded_defaults_that_differ_from_todays_are_shown_as_answers(user, write):
    text = 'data = "albacore"\n[fit]\nmethod = "state-space"\n[defaults]\ncalibration = true\nseed = 7\n'
    path = write(text + '[defaults.priors]\nr = "lognormal(0.2,0.3)"\n', "old.toml")
    user.drop(path)
    assert user.answers == {"method": "state-space", "seed": "7", "priors": "r=lognormal(0.2,0.3)"}
    assert user.has_result_of(path)


def test_a_role_overrides_the_columns_that_a_settings_file_names(user, write):
    text = 'data = "described.csv"\n[reading]\nindex = ["cpue"]\n[reading.timing]\ncpue = 0.25\n'
    user.drop(write(text, "mine.toml"), "described.csv")
    assert user.answers == {"index": ["cpue"], "timing:cpue": "0.25"}
    assert user.roles["survey"] == "unused"
    user.role("survey", "index").role("cpue", "unused")
    assert user.answers == {}
    assert user.has_result_of("described.csv", index="survey")


def test_every_option_becomes_answers_that_give_it_back():
    options = {
        "sheet": ["a; b", "c"],
        "decimal": ",",
        "years": "1970:",
        "catch": ["x", "y"],
        "se": {"cpue": "sd"},
        "roles": {"t:u": "cv:cpue"},
        "timing": {"cpue": 1 / 3},
        "priors": {"r": "range(0.1,0.4)", "final_depletion": "beta(2,3)"},
        "fix": {"K": 123456789.125},
        "free": ["n", "initial_depletion"],
        "bounds": {"q": [1e-09, 0.5]},
        "calibration": False,
        "drift": True,
        "interim_catch": [1000.5, 20.0],
        "catches": [100.0, "80%"],
        "scenarios": ["hockey(0.5,0.3,0.35)", "catch=10"],
        "sections": ["extinction"],
        "seed": 2**53,
        "runs": {"a fox": {"model": "fox", "priors": {"r": "range(0.1,0.2)"}}},
    }
    back, errors = options_of(answers_of(options))
    assert errors == {}
    assert plain(parsed(AssessOptions, back)) == plain(parsed(AssessOptions, options))


def test_every_option_of_assess_can_be_seen_and_set_on_the_page():
    elsewhere = {"previous", "life_table", "timing", "roles"}  # in the list of files, or for each column
    unseen = set(AssessOptions.__annotations__) - set(FIELDS) - elsewhere
    assert unseen == {"formats", "jobs", "time_varying_productivity"}  # the last is another name for drift


@pytest.mark.parametrize("order", [["tuna.csv", "results.json"], ["results.json", "tuna.csv"]])
def test_an_update_shows_the_settings_that_it_repeats(user, files, order):
    user.drop(order[0]).drop(order[1])
    assert user.answers == {"years": "1968:", "resilience": "low", "initial_depletion": "beta(18,2)"}
    assert user.has_result_of("tuna.csv", previous=files["results.json"])
    assert "Since the last assessment" in user.text("basis")
    user.answer(resilience="").drop("second_index.csv", action="add")
    assert user.answers == {"years": "1968:", "initial_depletion": "beta(18,2)"}
    assert "resilience" not in user.tab.run.result.assessment.fit.given


@pytest.mark.parametrize("order", [["other.csv", "results.json"], ["results.json", "other.csv"]])
def test_the_results_of_another_stock_are_refused_and_fill_in_nothing(user, order):
    user.drop(order[0]).drop(order[1])
    assert "another unit or of another stock" in user.text("refusal")
    assert user.answers == {}
    assert user.has_result_of("other.csv")
    assert user.drop("tuna.csv", action="previous").text("refusal").startswith("tuna.csv is not JSON")


def test_removing_the_results_takes_back_only_what_they_filled_in(user):
    user.drop("tuna.csv", "results.json").answer(resilience="high").press("remove", "results.json")
    assert user.answers == {"resilience": "high"}


@pytest.fixture
def last_year(files, write, tmp_path):
    """The results and settings of an assessment with an interim catch, and its data a year on."""
    old = write(files["tuna_before.csv"].read_text(), "tuna.csv")
    estimate.assess(old, scenarios="ices", interim_catch=40).save(tmp_path)
    return old, tmp_path / "results.json", tmp_path / "assessment.toml"


def test_last_years_interim_catch_goes_when_the_data_move_on(user, last_year):
    old, results, _ = last_year
    assert user.drop(old, results).answers == {"scenarios": "ices", "interim_catch": "40"}
    user.drop("tuna.csv", action="add")
    assert "tuna.csv (version 2) took the place of tuna.csv" in user.text("notice")
    assert "drops the earlier ‘Interim catch’" in user.text("notes")
    assert user.has_result_of("tuna.csv", previous=results)


def test_an_interim_catch_that_is_kept_for_other_data_gets_a_note(user, last_year):
    old, _, settings = last_year
    user.drop(old, settings).drop("tuna.csv").press("offer", "Keep the earlier answers")
    assert "for the earlier ones: ‘Interim catch: 40’" in user.text("notes")
    assert user.answer(interim_catch="30").text("notes") == ""


def test_settings_repeat_an_assessment_and_with_its_results_start_an_update(user, files, write, tmp_path):
    old = write(files["tuna_before.csv"].read_text(), "tuna.csv")
    estimate.assess(old, years="1967:1988", resilience="low").save(tmp_path)
    settings = tmp_path / "assessment.toml"
    results = (tmp_path / "results.json").rename(tmp_path / "tuna-results.json")
    assert user.drop(old, results, settings, tmp_path / "report.html").has_result_of(settings)
    assert user.drop("tuna.csv", results, settings).has_result_of("tuna.csv", previous=results)
    assert user.drop(settings).has_result_of("tuna.csv", previous=results, years="1967:1988")
    assert "with its years" in user.text("notice")


def test_an_update_is_filled_in_again_once_the_stock_is_chosen(user, files, write, tmp_path):
    timed = pd.read_csv(files["tuna_before.csv"]).assign(cpue_timing=0.5)
    estimate.assess(write(timed.to_csv(index=False))).save(tmp_path)
    tuna = pd.read_csv(files["tuna.csv"])
    both = write(pd.concat([tuna.assign(stock="A"), tuna.assign(stock="B")]).to_csv(index=False), "both.csv")
    assert user.drop(both, tmp_path / "results.json").answer(stock="A").answers["timing:cpue"] == "0.5"
    assert user.has_result_of(both, stock="A", previous=tmp_path / "results.json")


def test_keeping_the_answers_keeps_the_roles_and_the_results_that_came_with_the_data(user, files, write):
    user.drop("described.csv").role("survey", "unused").answer(years="1970:1988")
    user.drop(write(files["described.csv"].read_text(), "next.csv"), "results.json")
    user.press("offer", "Keep the earlier answers")
    assert (user.roles["survey"], user.answers["resilience"]) == ("unused", "low")
    assert "check what was given for the earlier ones: ‘Years to use: 1970:1988’" in user.text("notes")
    assert user.press("offer", "Undo").roles["survey"] == "index"


def test_a_catch_that_was_tried_comes_back_to_its_own_field(user, tmp_path):
    user.press("bundled", "albacore").answer(try_catch="15").text("tried")
    user.tab.run.result.assessment.save(tmp_path)
    assert user.drop(tmp_path / "assessment.toml").answers == {"try_catch": "15"}


def test_a_question_says_when_the_datas_file_answers_it(user):
    user.drop(real("spict/inputs/albacore.rds"))
    assert user.page.xpath("//select[@name='dynamics']/option")[0].text == "As the file says: SPiCT's model"
    assert "‘Dynamics: SPiCT's model’" in user.text("notes")
    assert user.answer(method="ensemble").text("notes") == ""  # which cannot follow them
    assert "The file's own settings" in user.text("words")
