"""Bad answers, tried catches, pins, reports and cancelling, read off the page."""

import json
import threading
import zipfile

import pytest
from helpers import run

import estimate
from estimate.app import page
from estimate.app.downloads import named_for
from estimate.app.fields import FIELDS, MORE
from estimate.app.job import in_turn
from estimate.app.tabs import FORGOTTEN, MOST_TABS, RESTARTED, Tabs


def test_a_closed_fold_shows_what_is_set_in_it(user):
    user.drop("tuna.csv").answer(decimal="point", interim_catch="9", seed="3")
    chips = [chip.text for chip in user.page.xpath("//details[not(@open)]/summary/span")]
    assert chips == ["Decimal mark: Point", "Interim catch: 9", "Seed: 3"]


def test_a_cancelled_pin_gets_its_figures_when_the_fit_is_made_again(user):
    with in_turn():
        user.drop("tuna.csv").press("pin").press("cancel")
    assert user.pins[0][2] == "Cancelled."
    assert user.press("resume").pins[0][2].startswith("7.04 in 1991")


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
