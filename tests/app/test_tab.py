"""What each action does to a tab, read off the page that it draws. The public API gives the right values."""

import json
import threading
import zipfile

import lxml.html
import pandas as pd
import pytest
from helpers import real, run

import estimate
from estimate.app import page
from estimate.app.answers import answers_of, options_of
from estimate.app.downloads import named_for
from estimate.app.fields import FIELDS, MORE
from estimate.app.job import in_turn
from estimate.app.tab import Tab
from estimate.app.tabs import FORGOTTEN, MOST_TABS, RESTARTED, Tabs
from estimate.common.files import plain
from estimate.options.kinds import parsed
from estimate.options.tables import AssessOptions


class User:
    """Acts on a tab, and reads its page."""

    def __init__(self, files):
        self.tab = Tab()
        self.files = files

    def drop(self, *names, action="open"):
        paths = [self.files.get(name, name) for name in names]
        self.tab.act(action, uploads=[(path.name, path.read_bytes()) for path in paths])
        return self

    def press(self, action, value=""):
        self.tab.act(action, values=[str(value)])
        return self

    def answer(self, **answers):
        for name, value in answers.items():
            self.tab.act("answer", name, value if isinstance(value, list) else [value])
        return self

    def role(self, column, role):
        self.tab.act("role", column, [role])
        return self

    @property
    def page(self):
        for run_ in (self.tab.run, *self.tab.pins.values()):
            for job in filter(None, (run_.fitting, run_.writing)):
                job.wait()
        return lxml.html.fromstring(page.content(self.tab))

    def text(self, place):
        return " ".join(self.page.get_element_by_id(place).text_content().split())

    @property
    def answers(self):
        """The value of every question that has one."""
        controls = self.page.xpath("//*[@data-action='answer']")
        answers = {one.name: one.value for one in controls if one.get("type") != "checkbox" and one.value}
        for box in self.page.xpath("//input[@checked]"):
            answers.setdefault(box.name, []).append(box.value)
        return answers

    @property
    def roles(self):
        roles = {}
        for select in self.page.xpath("//select[@data-action='role']"):
            roles[select.name] = ":".join(filter(None, (select.get("data-role"), select.value)))
        return roles

    @property
    def errors(self):
        controls = self.page.xpath("//*[@aria-invalid]")
        return {control.name: self.text(control.get("aria-describedby")) for control in controls}

    @property
    def pins(self):
        return [
            [" ".join(cell.text_content().split()) for cell in row]
            for row in self.page.xpath("//tr[starts-with(@id, 'pin-')]")
        ]

    def has_result_of(self, *names, **options):
        """Whether the page shows the fit, the projection and the advice that `assess` gives."""
        expected = estimate.assess(
            [self.files.get(name, name) for name in names]
            if len(names) > 1
            else self.files.get(names[0], names[0]),
            **options,
        )
        assert not self.page.find_class("stale"), self.text("data")
        shown = self.tab.run.result.assessment
        assert shown.fit.parameters.equals(expected.fit.parameters)
        assert shown.projection.yearly.equals(expected.projection.yearly)
        assert (shown.advice, shown.verdict) == (expected.advice, expected.verdict)
        return f"Advised catch for {expected.advice['year']}" in self.text("words")


@pytest.fixture
def user(files):
    made = User(files)
    yield made
    made.tab.close()


def test_an_index_that_is_set_aside_is_not_fitted(user):
    user.drop("effort_and_survey.xlsx")
    assert "Choose one with ‘Sheet’" in user.text("question")
    user.answer(sheet="Albacore").role("Survey", "unused")
    assert user.has_result_of("effort_and_survey.xlsx", sheet="Albacore", roles={"Survey": "unused"})
    assert "Survey" not in [index.name for index in user.tab.run.result.assessment.fit.data.indices]


def test_corrected_roles_outlast_another_stock_and_a_decimal_mark(user):
    user.drop("two_stocks.csv").answer(stock="North", interim_catch="20")
    user.role("GLM", "index").role("Nominal CPUE", "unused")
    user.answer(stock="South", decimal="point")
    assert user.answers == {"stock": "South", "decimal": "point"}  # the interim catch was the other stock's
    assert user.has_result_of("two_stocks.csv", stock="South", index="GLM")


def test_another_sheet_takes_back_the_stock_of_the_last(user):
    user.drop("stocks_on_one_sheet.xlsx").answer(sheet="Tunas", stock="North", resilience="low")
    user.answer(sheet="Other")
    assert user.has_result_of("stocks_on_one_sheet.xlsx", sheet="Other")
    user.press("offer", "Keep the earlier answers")
    assert user.has_result_of("stocks_on_one_sheet.xlsx", sheet="Other", resilience="low")


def test_sheets_are_joined(user):
    user.drop("several_sheets.xlsx").answer(sheet="A", joined_sheets=["B"])
    assert user.has_result_of("several_sheets.xlsx", sheet=["A", "B"])


def test_the_column_of_stocks_can_be_chosen(user):
    user.drop("two_grounds.csv")
    assert "the role ‘Stock names’" in user.text("question")
    user.role("Ground", "stock").answer(stock="South")
    assert user.has_result_of("two_grounds.csv", stock_column="Ground", stock="South")
    assert "stock" not in user.role("Ground", "unused").answers


def test_new_data_start_clean_and_the_answers_can_be_had_back(user):
    answers = {"sum_records": "yes", "years": "1970:1985", "interim_catch": "9", "method": "catch-only"}
    user.drop("tuna.csv").answer(**answers).drop("other.csv")
    assert user.answers == {}
    assert "other.csv took the place of tuna.csv" in user.text("notice")
    assert user.has_result_of("other.csv")
    assert user.press("offer", "Undo").answers == answers


def test_a_closed_fold_shows_what_is_set_in_it(user):
    user.drop("tuna.csv").answer(decimal="point", interim_catch="9", seed="3")
    chips = [chip.text for chip in user.page.xpath("//details[not(@open)]/summary/span")]
    assert chips == ["Decimal mark: Point", "Interim catch: 9", "Seed: 3"]


@pytest.mark.parametrize("names", [("catches.csv", "index.csv"), ("index.csv", "catches.csv")])
def test_the_catches_and_the_index_may_come_one_by_one(user, names):
    user.drop(names[0]).answer(resilience="low").drop(names[1])
    assert user.has_result_of("catches.csv", "index.csv", resilience="low")
    assert "no index of abundance" in user.press("remove", "index.csv").text("question")
    assert user.answers == {"resilience": "low"}
    assert user.press("remove", "catches.csv").answers == {}


def test_a_role_stays_on_its_own_column_as_files_come_and_go(user):
    user.drop("described.csv").role("cpue", "unused").drop("second_index.csv", action="add")
    assert (user.roles["described:cpue"], user.roles["second_index:cpue"]) == ("unused", "index")
    user.role("second_index:cpue", "unused").press("remove", "second_index.csv")
    assert user.has_result_of("described.csv", index="survey")


def test_every_role_is_shown_and_can_be_changed(user):
    user.drop("described.csv")
    assert user.roles == {
        "year": "year",
        "catch": "catch",
        "cpue": "index",
        "cpue_cv": "cv:cpue",
        "survey": "index",
        "survey_lower": "lower:survey",
        "survey_upper": "upper:survey",
        "survey_time": "time:survey",
    }
    assert "its role sets the scale" in user.text("read")
    user.role("cpue_cv", "log-se").role("survey_time", "unused")
    assert user.has_result_of("described.csv", roles={"cpue_cv": "log-se", "survey_time": "unused"})
    assert user.press("forget-roles").has_result_of("described.csv")


def test_jabbas_three_tables_come_one_by_one(user):
    paths = [real(f"jabba/bigeye_{part}.csv") for part in ("catch", "cpue", "se")]
    assert "seems by its title to hold standard errors" in user.drop(paths[0]).drop(paths[2]).text("question")
    user.drop(paths[1], action="add")
    assert user.has_result_of(*paths)
    for path in paths:
        user.drop(path)
    assert user.roles["Joint_late"] == "log-se"
    assert user.has_result_of(*paths)


def test_trips_are_standardised(user):
    assert "If they are trips" in user.drop("landings.csv").drop("sampled_trips.csv").errors["factors"]
    user.answer(factors=["vessel"]).role("area", "factor")
    assert user.answers == {"factors": ["vessel", "area"]}
    assert (user.roles["catch_kg"], user.roles["effort_days"]) == ("catch", "effort")
    assert "the standardised index" in user.text("read")
    assert user.has_result_of("landings.csv", "sampled_trips.csv", factors=["vessel", "area"])
    assert "The trips have no effort" in user.role("effort_days", "unused").text("read")
    assert user.press("remove", "sampled_trips.csv").answers == {}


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


def test_a_further_index_waits_until_the_user_says_whose_it_is(user):
    user.drop("tuna.csv").drop("second_index.csv").answer(resilience="low")
    assert "Is it of the loaded stock?" in user.text("waiting")
    assert user.has_result_of("tuna.csv", resilience="low")
    assert user.press("waiting", "add").has_result_of("tuna.csv", "second_index.csv", resilience="low")
    assert "Not used yet" not in user.text("loaded")


@pytest.mark.parametrize(
    ("name", "question", "first", "second"),
    [("two_stocks.csv", "stock", "North", "South"), ("effort_and_survey.xlsx", "sheet", "Albacore", "Other")],
)
def test_a_file_that_was_added_for_one_stock_does_not_reach_the_next(user, name, question, first, second):
    user.drop(name).answer(**{question: first}).drop("second_index.csv", action="add")
    assert "So is second_index.csv" in user.answer(**{question: second}).text("notice")
    assert user.has_result_of(name, **{question: second})


def test_other_catches_under_the_same_name_are_new_data(user, files, write):
    user.drop("catches.csv", "index.csv").answer(resilience="high")
    user.drop(write("year,catch\n1970,5\n1971,6\n", "catches.csv"))
    assert (user.answers, len(user.tab.state.files)) == ({}, 1)


def test_an_index_ends_the_fit_to_catches_alone(user):
    user.drop("catches.csv").answer(method="catch-only").drop("index.csv")
    assert user.has_result_of("catches.csv", "index.csv")
    assert "an index, which this method leaves out" in user.answer(method="catch-only").text("words")


def test_answers_go_with_their_stock_when_its_column_loses_its_role(user):
    user.drop("two_stocks.csv").answer(stock="North", previous_advice="9")
    user.role("stock", "unused").role("stock", "stock").answer(stock="South")
    assert user.answers == {"stock": "South"}


def test_names_that_differ_by_a_space_or_a_capital_are_kept_apart(user, files, tmp_path):
    tuna = pd.read_csv(files["tuna.csv"])
    with pd.ExcelWriter(tmp_path / "book.xlsx") as writer:
        tuna.assign(catch=10 * tuna["catch"]).to_excel(writer, sheet_name="Tuna", index=False)
        tuna.assign(CPUE=range(60, 37, -1)).to_excel(writer, sheet_name="Tuna ", index=False)
    user.drop(tmp_path / "book.xlsx").answer(sheet="Tuna ").role("3", "index").role("4", "unused")
    assert user.has_result_of("tuna.csv")


def test_a_file_that_cannot_be_read_costs_no_role_and_shields_no_answer(user, write):
    user.drop("catches.csv", "index.csv").answer(resilience="low").role("cpue", "effort")
    user.drop(write(b"\0\1\2", "bad.csv"), action="add").press("remove", "bad.csv")
    assert (user.answers, user.roles["cpue"]) == ({"resilience": "low"}, "effort")
    assert user.drop(write(b"\0\1\2", "bad.csv"), action="add").press("remove", "catches.csv").answers == {}


def test_a_life_table_gives_the_prior_on_r(user, write):
    table = write("age,fecundity,survival\n1,0,0.5\n2,2,0.3\n3,6,0.2\n", "life.csv")
    assert user.drop("tuna.csv").drop(table, action="life-table").has_result_of("tuna.csv", life_table=table)
    user.drop("two_stocks.csv").answer(stock="North").drop(table, action="life-table").answer(stock="South")
    assert "Life table" not in user.text("loaded")


def test_a_cancelled_pin_gets_its_figures_when_the_fit_is_made_again(user):
    with in_turn():
        user.drop("tuna.csv").press("pin").press("cancel")
    assert user.pins[0][2] == "Cancelled."
    assert user.press("resume").pins[0][2].startswith("7.04 in 1991")


def test_a_catch_that_was_tried_comes_back_to_its_own_field(user, tmp_path):
    user.press("bundled", "albacore").answer(try_catch="15").text("tried")
    user.tab.run.result.assessment.save(tmp_path)
    assert user.drop(tmp_path / "assessment.toml").answers == {"try_catch": "15"}


def test_pins_name_what_differs_and_go_one_by_one(user):
    user.drop("described.csv").answer(resilience="low").press("pin")
    user.answer(years="1970:").press("pin").answer(years="", scenarios="ices").press("pin")
    user.answer(scenarios="", interim_catch="9").press("pin").answer(interim_catch="").role("cpue", "unused")
    assert [row[:2] for row in user.pins] == [
        [
            "Pin 1",
            "Years to use: not set · Harvest control rules: not set · Interim catch: not set · Role of cpue: "
            "not set",
        ],
        ["Pin 2", "Years to use: 1970:"],
        ["Pin 3", "Harvest control rules: ices"],
        ["Pin 4", "Interim catch: 9"],
        ["Now", "Role of cpue: Not used"],
    ]
    advice = estimate.assess(user.files["described.csv"], resilience="low", scenarios="ices").advice
    assert user.pins[2][2].startswith(f"{advice['catch']:#.3g} in 1991 (ICES")
    assert [row[0] for row in user.press("unpin", 2).pins] == ["Pin 1", "Pin 3", "Pin 4", "Now"]
    assert user.press("restore", 3).answers == {"resilience": "low", "scenarios": "ices"}


def test_the_reports_wait_for_the_new_run_and_its_archive_repeats_it(user, tmp_path):
    user.drop("tuna.csv", "results.json")
    with in_turn():  # so that no fit can end before the last action
        user.answer(resilience="high").press("reports").answer(past_fishing="light")
        assert "will be made when the fit is done" in page.content(user.tab)
    assert "repeats this run" in user.text("downloads")
    zipfile.ZipFile(user.tab.run.downloads["assessment.zip"]).extractall(tmp_path)
    saved = json.loads((tmp_path / "results.json").read_text())
    assert (saved["settings"]["fit"]["resilience"], saved["settings"]["fit"]["past_fishing"]) == (
        "high",
        "light",
    )
    again = run("assess --json --out", tmp_path / "again", tmp_path / "assessment.toml")
    assert json.loads(again.stdout) == saved
    answers = user.answers
    user.drop(tmp_path / "assessment.toml", tmp_path / "previous.json", tmp_path / "data" / "tuna.csv")
    assert user.answers == answers
    assert user.tab.run.result.assessment.to_dict()["bridge"] == saved["bridge"]
    assert "Make the reports" in user.text("downloads")


def test_downloads_are_named_for_their_stock():
    assert named_for("Åland cod / 4a", "report.docx") == "Åland-cod-4a-report.docx"
    assert named_for("catches.csv", "report.docx") == "catches-report.docx"
    assert named_for("../..", "results.json") == "stock-results.json"


def test_after_cancelling_while_the_data_are_read_a_change_brings_a_fit(user, monkeypatch):
    may_go_on = threading.Event()
    with monkeypatch.context() as patch:
        patch.setattr("estimate.app.run.read_plan", lambda _: may_go_on.wait() and 1 / 0)
        user.drop("tuna.csv").press("cancel")
        assert "The fit was cancelled" in page.content(user.tab)
    user.answer(resilience="low")
    may_go_on.set()
    assert user.has_result_of("tuna.csv", resilience="low")


def test_a_typed_catch_is_answered_with_its_unit_and_its_shortfall(user):
    user.press("bundled", "albacore").answer(try_catch="150")
    usual = list(estimate.project("albacore").scenarios["scenario"])
    assert user.has_result_of("albacore", scenarios=[*usual, "catch=150"])
    taken = estimate.project("albacore", scenarios="catch=150").yearly.set_index("year")["catch"][1991]
    assert taken < 150
    assert user.text("tried").startswith("At 150 thousand t a year from 1991")
    assert f"is {taken:.0f} thousand t, a shortfall of {150 - taken:#.3g} thousand t" in user.text("tried")
    assert "supply" not in user.answer(try_catch="1.2345").text("tried")
    assert "At 1.2345 thousand t" in user.text("tried")


def test_a_risk_from_a_rejected_fit_says_so(user):
    user.drop("two_stocks.csv").answer(stock="North", try_catch="10").role("GLM", "index")
    assert "Verdict: reject" in user.text("words")
    assert user.text("tried").startswith("The fit is rejected")


@pytest.mark.parametrize(
    ("name", "answer", "words"),
    [
        ("years", "1970-1980", "‘Years to use’ takes FIRST:LAST"),
        ("years", "2050:2060", "no catch in the years chosen"),
        ("catch_cv", "ten", "‘CV of the catch’ must be a number"),
        ("interim_catch", "1,500", "no comma"),
        ("try_catch", "-1", "The catch to try must be a number"),
        ("priors", "r", "‘Other priors’ takes NAME=PRIOR"),
        ("priors", "z=range(1,2)", "Unknown parameter 'z'"),
        ("scenarios", "best", "Unknown scenario 'best'"),
        ("advice_year", "1950", "‘Advice year’ must be from 1990"),
        ("encoding", "klingon", "klingon"),
        ("steps", "4", "‘Dynamics: SPiCT's model’"),
        ("runs", "[a", "‘Further runs’ is not valid TOML"),
    ],
)
def test_a_bad_answer_is_marked_at_its_field_and_nothing_vanishes(user, name, answer, words):
    user.drop("tuna.csv").press("pin")
    before = user.text("words")
    user.answer(**{name: answer})
    assert list(user.errors) == [name]
    user.answer(seed="1")
    assert list(user.errors) == [name]
    assert words in user.errors[name]
    assert "--" not in user.text("content")
    assert (user.text("words"), user.pins[0][0]) == (before, "Pin 1")
    assert "The faded result is for earlier answers" in user.text("standing")
    assert FIELDS[name].place != MORE or user.page.xpath("//details[@open]")


def test_a_question_says_when_the_datas_file_answers_it(user):
    user.drop(real("spict/inputs/albacore.rds"))
    assert user.page.xpath("//select[@name='dynamics']/option")[0].text == "As the file says: SPiCT's model"
    assert "‘Dynamics: SPiCT's model’" in user.text("notes")
    assert user.answer(method="ensemble").text("notes") == ""  # which cannot follow them
    assert "The file's own settings" in user.text("words")


def test_an_experiment_is_asked_nothing_about_years(user):
    user.press("bundled", "daphnia")
    assert user.roles["radiation (R/day)"] == "stress"
    assert "Verdict" in user.text("words")
    assert not user.page.xpath("//*[@name='resilience' or @name='try_catch' or @name='years']")


def test_a_token_that_has_no_tab_says_why():
    tabs = Tabs()
    first = tabs.new_token()
    assert tabs.to_show(first).change.notice == ""
    tabs.to_change(first)
    for _ in range(MOST_TABS):
        tabs.to_change(tabs.new_token())
    assert tabs.to_show(first).change.notice == FORGOTTEN
    assert tabs.to_show(Tabs().new_token()).change.notice == RESTARTED
    tabs.close()
