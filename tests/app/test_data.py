"""Files, sheets, stocks and roles on the page. The public API gives the right values."""

import pandas as pd
import pytest
from helpers import real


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


def test_an_experiment_is_asked_nothing_about_years(user):
    user.press("bundled", "daphnia")
    assert user.roles["radiation (R/day)"] == "stress"
    assert "Verdict" in user.text("words")
    assert not user.page.xpath("//*[@name='resilience' or @name='try_catch' or @name='years']")


def test_pasted_indices_that_wait_together_are_all_added(user, files):
    user.drop("tuna.csv")
    for name in ("index.csv", "second_index.csv"):
        pasted_name = user.page.get_element_by_id("pasted").get("data-name")
        user.tab.act("open", uploads=[(pasted_name, files[name].read_bytes())])
    assert len(user.press("waiting", "add").tab.state.files) == 3
