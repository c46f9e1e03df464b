"""The pages in a real browser."""

import pandas as pd
import pytest

import estimate

pytestmark = pytest.mark.xdist_group("browser")

# In pixels, inside margins of 16 mm: the narrower and the shorter of the two usual papers.
A4_TEXT_WIDTH = 673
LETTER_TEXT_HEIGHT = 935


@pytest.fixture(scope="module")
def page(browser):
    return browser.new_page(offline=True)


def test_the_report_works_offline_on_a_desk_and_on_a_phone(page, tmp_path):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    address = estimate.assess("albacore").save(tmp_path).as_uri()
    page.goto(address)
    assert {url for url in requests if not url.startswith("data:")} == {address}
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    for width in (360, 1280):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    for part in (
        page.get_by_text("Advised catch for"),
        page.get_by_text("Verdict:"),
    ):
        box = part.bounding_box()
        assert box["y"] + box["height"] < 800
    assert not page.locator("details table").first.is_visible()
    page.locator("summary").first.click()
    assert page.locator("details table").first.is_visible()

    page.emulate_media(media="print")
    page.set_viewport_size({"width": A4_TEXT_WIDTH, "height": 800})
    last_part = page.locator(".sheet").last.bounding_box()
    assert page.evaluate("scrollY") + last_part["y"] + last_part["height"] < LETTER_TEXT_HEIGHT
    page.emulate_media(media="screen")
    page.get_by_role("link", name="Provenance").click()
    assert 0 <= page.get_by_role("heading", name="Provenance").bounding_box()["y"] < 800


def test_the_overview_sorts_by_number_with_failures_last(page, tmp_path):
    sizes = {"small": 900, "large": 100_000, "middle": 2000}
    frames = [estimate.simulate(fix={"K": K}).to_frame().assign(stock=name) for name, K in sizes.items()]
    page.goto(
        estimate.batch(pd.concat([frames[0].head(2).assign(stock="failed"), *frames]))
        .report(tmp_path)
        .as_uri()
    )
    for expected in (["small", "middle", "large"], ["large", "middle", "small"]):
        page.get_by_role("button", name="MSY").filter(has_not_text="/").click()
        assert page.locator("tbody td:first-child").all_inner_texts() == [*expected, "failed"]
