"""The app in a real browser, served by the real command."""

import http.client
import json
import zipfile

import pandas as pd
import pytest
from helpers import run, settled

import estimate

pytestmark = pytest.mark.xdist_group("browser")


def answers(page):
    """The value of each control that has one, as the browser holds it."""
    controls = page.locator("[data-action=answer]:not([type=checkbox])")
    return dict(
        controls.evaluate_all("all => all.filter(one => one.value).map(one => [one.name, one.value])")
    )


def test_a_messy_workbook_goes_through_a_corrected_role_to_a_report(tabs, albacore, tmp_path):
    table = (
        albacore.to_frame()
        .set_axis(["Year", "Landings (t)", "Longline"], axis=1)
        .assign(cpue=range(50, 27, -1))
    )
    with pd.ExcelWriter(tmp_path / "tuna.xlsx") as writer:
        pd.DataFrame({"Tuna of the south": []}).to_excel(writer, sheet_name="South", index=False)
        table.to_excel(writer, sheet_name="South", index=False, startrow=2, startcol=1)
        table[:9].to_excel(writer, sheet_name="North", index=False)
    page = tabs()
    page.set_input_files("#files", tmp_path / "tuna.xlsx")
    assert "several sheets" in settled(page, "question")
    page.get_by_label("Which sheet").select_option("South")
    assert "Indices of abundance: 'Longline', 'cpue'" in settled(page, "read")
    page.get_by_label("cpue", exact=True).select_option("unused")
    page.get_by_role("button", name="Pin this run").press("Enter")
    page.get_by_label("How fast").select_option("medium")
    page.get_by_label("Try a yearly catch").fill("15")
    page.get_by_role("button", name="Make the reports").click()  # with the catch still being typed
    assert "At 15 t a year from 1991" in settled(page, "tried")
    assert "Resilience: Medium" in settled(page, "pin-now")
    for words, name in (("Word", "tuna-South-report.docx"), ("Everything", "tuna-South-assessment.zip")):
        with page.expect_download() as download:
            page.get_by_role("link", name=words).click()
        assert download.value.suggested_filename == name
        download.value.save_as(tmp_path / name)
    assert "word/document.xml" in zipfile.ZipFile(tmp_path / "tuna-South-report.docx").namelist()
    zipfile.ZipFile(tmp_path / "tuna-South-assessment.zip").extractall(tmp_path / "all")
    saved = json.loads((tmp_path / "all" / "results.json").read_text())
    again = run("assess --json --out", tmp_path / "again", tmp_path / "all" / "assessment.toml")
    assert json.loads(again.stdout) == saved
    assert saved["advice"] == estimate.project(albacore, resilience="medium").advice
    assert f"{saved['advice']['catch']:#.3g} t" in settled(page, "words")
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


@pytest.mark.parametrize("leave", ["back", "reload", "sleep"])
def test_the_work_comes_back(tabs, files, address, leave):
    page = tabs()
    page.set_input_files("#files", files["described.csv"])
    page.get_by_label("cpue", exact=True).select_option("unused")
    page.get_by_label("How large was the stock").select_option(label="Heavily depleted")
    page.get_by_role("button", name="Pin this run").click()
    before = settled(page)
    if leave == "back":
        page.goto(f"{address}page.css")
        page.go_back()
    elif leave == "reload":
        page.reload()
    else:
        page.context.set_offline(True)
        page.get_by_text("estimate does not answer").wait_for()
        assert page.locator("main").evaluate("main => main.inert")
        page.context.set_offline(False)
        page.get_by_text("estimate does not answer").wait_for(state="hidden")
    assert settled(page) == before
    assert answers(page) == {"initial_depletion": "range(0.1,0.35)"}
    page.get_by_label("How fast").select_option("low")
    assert "Resilience: Low" in settled(page, "pin-now")


def test_after_a_restart_the_page_says_that_the_work_is_gone(tabs, serving):
    with serving() as address:
        page = tabs(address)
        page.get_by_label("bundled").select_option("albacore")
        page.get_by_label("How fast").select_option("low")
        page.get_by_text("Catch for 1967–1989").wait_for()
    page.get_by_text("estimate does not answer").wait_for()
    with serving("--port", address.split(":")[2].strip("/")):
        page.get_by_text("its data and answers are gone").wait_for()
        assert answers(page) == {}


def test_a_refused_file_leaves_the_page_usable_and_tabs_share_nothing(tabs, write):
    page = tabs()
    other = tabs()
    page.set_input_files("#files", write("year,catch,cpue\n2001,5,3\n2002,l2,2\n2003,4,1\n"))
    assert "row 3, column 'catch'" in settled(page, "question")
    page.get_by_label("bundled").select_option("daphnia")
    assert "Verdict" in settled(page, "words")
    other.reload()
    assert "no data yet" in settled(other, "standing")


def test_pasted_cells_are_read_at_once_and_a_hostile_name_stays_text(tabs, albacore):
    name = 'cpue "><img src=x onerror=window.hit=1><script>window.hit=1</script>'
    page = tabs()
    page.context.grant_permissions(["clipboard-write"])
    table = albacore.to_frame().rename(columns={"cpue": name})
    for columns in ([0, 1], [0, 2]):
        page.evaluate(
            "text => navigator.clipboard.writeText(text)",
            table.iloc[:, columns].to_csv(sep="\t", index=False),
        )
        page.get_by_label("paste cells").press("Control+V")
        settled(page)
    assert "Verdict" in settled(page, "words")
    assert all(name in settled(page, place) for place in ("roles", "read", "assume"))
    assert page.evaluate("[window.hit, document.querySelector('img[src=x]')]") == [None, None]


def test_text_that_is_being_typed_fades_the_result_and_outlasts_a_redraw(tabs):
    page = tabs()
    page.get_by_label("bundled").select_option("albacore")
    page.get_by_label("Try a yearly catch").press_sequentially("12")  # while the fit goes on
    assert "Press Enter" in settled(page, "working")
    assert page.locator("#shown").evaluate("part => getComputedStyle(part).opacity") == "0.4"
    page.keyboard.type(".5\n")
    assert "At 12.5 thousand t" in settled(page, "tried")


def test_keys_step_through_a_list_without_acting_until_enter(tabs, files):
    page = tabs()
    page.set_input_files("#files", files["tuna.csv"])
    for key in ("ArrowDown", "ArrowDown"):
        page.get_by_label("bundled").press(key)
    assert "tuna.csv" in settled(page, "loaded")
    chosen = page.get_by_label("bundled").evaluate(
        "list => [list.selectedIndex, list.selectedOptions[0].text]"
    )
    page.keyboard.press("Enter")
    assert chosen[0] == 2
    assert chosen[1] in settled(page, "loaded")


def test_long_work_can_be_cancelled(tabs):
    page = tabs()
    page.get_by_label("bundled").select_option("albacore")
    settled(page)
    page.get_by_role("button", name="Make the reports").click()
    page.get_by_role("button", name="Cancel").click()
    assert "Cancelled" in settled(page, "downloads")
    page.get_by_label("Which model").select_option("fox")
    assert "Fox model, fitted" in settled(page, "stock")


@pytest.mark.parametrize(
    ("method", "headers", "status"),
    [
        ("GET", {}, 200),
        ("GET", {"Host": "other.test"}, 403),
        ("POST", {"Origin": "http://other.test"}, 403),
        ("POST", {"Origin": "null"}, 403),
        ("POST", {"Content-Length": "100000001"}, 413),
        ("POST", {"Origin": "own"}, 200),
    ],
)
def test_it_answers_only_to_its_own_name_and_origin(address, method, headers, status):
    assert address.startswith("http://127.0.0.1:")
    connection = http.client.HTTPConnection(address.split("/")[2], timeout=60)
    headers = {name: address[:-1] if value == "own" else value for name, value in headers.items()}
    connection.request(method, "/tab/any/content", headers=headers)
    assert connection.getresponse().status == status
    connection.close()
