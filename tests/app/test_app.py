"""The app in a real browser, served by the real command."""

import http.client
import json
import subprocess
import sys
import zipfile

import pandas as pd
import pytest
from helpers import run

import estimate

pytestmark = pytest.mark.xdist_group("browser")
PATIENCE = 180_000  # milliseconds, since a first run compiles


@pytest.fixture(scope="module")
def address(browser):
    with subprocess.Popen(
        [sys.executable, "-m", "estimate", "app", "--no-browser"], stdout=subprocess.PIPE, text=True
    ) as server:
        yield server.stdout.readline().split()[1]
        server.terminate()


@pytest.fixture
def tabs(browser, address):
    context, requests = browser.new_context(), []
    context.on("request", lambda request: requests.append(request.url))
    context.set_default_timeout(PATIENCE)

    def opened():
        page = context.new_page()
        page.goto(address)
        page.wait_for_function("window.Shiny?.shinyapp?.isConnected()")
        return page

    yield opened
    context.close()
    assert [url for url in requests if not url.startswith((address, "data:"))] == []


def shown(page, place, text):
    page.locator(f"#{place}").get_by_text(text).first.wait_for()
    page.wait_for_function("!document.querySelector('.stale')")
    return page.locator(f"#{place}").inner_text()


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
    assert "the list 'Sheet'" in shown(page, "question", "several sheets")
    page.get_by_label("Sheet").select_option("South")
    shown(page, "read", "Indices of abundance: 'Longline', 'cpue'")
    page.get_by_label("cpue", exact=True).select_option("")
    shown(page, "read", "Indices of abundance: 'Longline'.")
    shown(page, "words", "Verdict")
    page.get_by_role("button", name="Pin this run").press("Enter")
    page.get_by_label("How fast").select_option("medium")
    assert "Pinned 1" in shown(page, "pinned", "resilience: medium")
    page.get_by_label("Try a yearly catch").fill("15")
    page.keyboard.press("Tab")
    shown(page, "tried", "At 15.0 t a year from 1991")
    page.get_by_role("button", name="Make the reports").click()
    for words, name in (("Word", "report.docx"), ("Everything", "all.zip")):
        with page.expect_download() as download:
            page.get_by_role("link", name=words).click()
        download.value.save_as(tmp_path / name)
    assert "word/document.xml" in zipfile.ZipFile(tmp_path / "report.docx").namelist()
    zipfile.ZipFile(tmp_path / "all.zip").extractall(tmp_path / "all")
    saved = json.loads((tmp_path / "all" / "results.json").read_text())
    assert (
        json.loads(
            run("assess --json --out", tmp_path / "again", tmp_path / "all" / "assessment.toml").stdout
        )
        == saved
    )
    assert saved["advice"] == estimate.project(albacore, resilience="medium").advice
    assert f"{saved['advice']['catch']:#.3g} t" in page.locator("#words").inner_text()
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_refused_file_leaves_the_page_usable_and_tabs_share_nothing(tabs, write):
    page, other = tabs(), tabs()
    page.set_input_files("#files", write("year,catch,cpue\n2001,5,3\n2002,l2,2\n2003,4,1\n"))
    assert "row 3, column 'catch'" in shown(page, "question", "is not a number")
    page.get_by_label("bundled").select_option("daphnia")
    shown(page, "words", "Verdict")
    assert page.locator("#question").inner_text() == other.locator("#words").inner_text() == ""


def test_a_hostile_column_name_stays_text(tabs, albacore):
    name, page = "cpue <img src=x onerror=window.hit=1><script>window.hit=1</script>", tabs()
    page.get_by_label("paste").fill(
        albacore.to_frame().rename(columns={"cpue": name}).to_csv(sep="\t", index=False)
    )
    page.keyboard.press("Tab")
    shown(page, "words", "Verdict")
    assert all(name in page.locator(place).inner_text() for place in ("#rows", "#roles", "#read"))
    assert page.evaluate("[window.hit, document.querySelector('img[src=x]')]") == [None, None]


def test_a_settings_file_reaches_no_other_file(tabs, albacore, write):
    secret, page = write(albacore.to_frame().to_csv(index=False), "secret.csv"), tabs()
    settings = write(f'data = "{secret.as_posix()}"\n[fit]\nmodel = "fox"\n', "assessment.toml")
    page.set_input_files("#files", settings)
    shown(page, "question", "Drop that in together with it")
    page.set_input_files("#files", [settings, secret])
    shown(page, "words", "Fox model")


def test_long_work_can_be_cancelled(tabs):
    page = tabs()
    page.get_by_label("bundled").select_option("albacore")
    shown(page, "words", "Verdict")
    page.get_by_role("button", name="Make the reports").click()
    page.get_by_role("button", name="Cancel").click()
    shown(page, "downloads", "Cancelled")
    page.get_by_label("Which model").select_option("fox")
    shown(page, "words", "Fox model, fitted")


SOCKET = {
    "Upgrade": "websocket",
    "Connection": "Upgrade",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "A" * 22 + "==",
}


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("/", {}, 200),
        ("/", {"Host": "other.test"}, 403),
        ("/", {"Origin": "http://other.test"}, 403),
        ("/", {"Content-Length": "100000001"}, 413),
        ("/websocket/", SOCKET | {"Origin": "http://other.test"}, 403),
        ("/websocket/", SOCKET | {"Origin": "own"}, 101),
    ],
)
def test_it_answers_only_to_its_own_name_and_origin(address, path, headers, status):
    assert address.startswith("http://127.0.0.1:")
    connection = http.client.HTTPConnection(address.split("/")[2], timeout=60)
    connection.request(
        "GET", path, headers={k: address[:-1] if v == "own" else v for k, v in headers.items()}
    )
    assert connection.getresponse().status == status
    connection.close()
