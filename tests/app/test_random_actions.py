"""After any run of actions in a browser, the result is what the public API gives for the controls on show.

This file reads the controls and turns them into keywords with no help from the app's code.
"""

import random
import re

import pytest
from helpers import settled

import estimate
from estimate.common.words import rounded

pytestmark = pytest.mark.xdist_group("browser")

WHOLE_STOCKS = [["tuna.csv"], ["other.csv"], ["described.csv"], ["catches.csv", "index.csv"]]
UPLOADS = [
    *WHOLE_STOCKS,
    ["catches.csv"],
    ["index.csv"],
    ["second_index.csv"],
    ["two_stocks.csv"],
    ["effort_and_survey.xlsx"],
    ["stocks_on_one_sheet.xlsx"],
    ["assessment.toml", "tuna_before.csv"],
    ["tuna.csv", "results.json"],
]
TEXTS = {
    "years": ["", "1970:", ":1985", "soon"],
    "interim_catch": ["", "12"],
    "scenarios": ["", "ices", "fmsy=0.75; none"],
    "try_catch": ["", "15"],
    "seed": ["", "4"],
}
SELECTS = ["resilience", "initial_depletion", "past_fishing", "model", "errors", "decimal", "sum_records"]
USUAL_RULES = ["precautionary", "ices", "fmsy", "fmsy=0.75", "f=last", "catch=last", "none"]


def unfold(page):
    page.locator("details").evaluate_all("all => all.forEach(fold => fold.open = true)")


def choose_in(selects, draw, values=None):
    if selects.count():
        select = selects.nth(draw.randrange(selects.count()))
        select.select_option(
            draw.choice(values or select.evaluate("one => [...one.options].map(o => o.value)"))
        )


def press_one(buttons, draw):
    if buttons.count():
        buttons.nth(draw.randrange(buttons.count())).dispatch_event("click")


def type_text(page, draw):
    name = draw.choice(list(TEXTS))
    if (field := page.locator(f"[name={name}]")).count():
        field.fill(draw.choice(TEXTS[name]))
        field.press("Enter")


def add_file(page, path):
    if page.locator("#more").count():
        page.set_input_files("#more", path)


def act(page, draw, files):
    """Take one random action. It waits for the server to answer, but not for the fit."""
    actions = [
        (3, lambda: page.set_input_files("#files", [files[name] for name in draw.choice(UPLOADS)])),
        (1, lambda: add_file(page, files["second_index.csv"])),
        (5, lambda: choose_in(page.locator(f"[name={draw.choice(SELECTS)}]"), draw)),
        (3, lambda: type_text(page, draw)),
        (2, lambda: choose_in(page.locator("[name=sheet], [name=stock], [name^='timing:']"), draw)),
        (
            2,
            lambda: choose_in(
                page.locator(".roles tr:nth-child(n+3) select:first-child"),
                draw,
                ["unused", "index", "effort", "cv"],
            ),
        ),
        (
            1,
            lambda: press_one(
                page.locator("[data-action=offer], [data-action=waiting], [data-action=remove]"), draw
            ),
        ),
        (
            2,
            lambda: press_one(
                page.locator("[data-action=pin], [data-action=restore], [data-action=cancel]"), draw
            ),
        ),
        (1, page.reload),
        (1, lambda: (page.goto("about:blank"), page.go_back())),
    ]
    unfold(page)
    draw.choices([action for _, action in actions], [weight for weight, _ in actions])[0]()
    page.locator("html:not(.sending)").wait_for(state="attached")


def on_show(page, files):
    """Return the sources and the keywords that the page's controls state."""
    listed = page.locator("#loaded li:not(:has-text('Not used yet')) b").all_inner_texts()
    sources = [files[name] for name in listed if name != "results.json"]
    options = {"roles": {}, "timing": {}, "priors": {}}
    controls = page.locator("select[name], input[name][type=text], textarea[name], input:checked")
    for name, value, action, role in controls.evaluate_all(
        "all => all.map(one => [one.name, one.value, one.dataset.action, one.dataset.role])"
    ):
        if not value:
            continue
        if action == "role":
            options["roles"][name] = f"{role}:{value}" if role else value
        elif name.startswith("timing:"):
            options["timing"][name.removeprefix("timing:")] = value
        elif name.endswith("_depletion"):
            options["priors"][name] = value
        elif name == "scenarios":
            options[name] = value.split("; ")
        else:
            options[name] = True if value == "yes" else value
    if catch := options.pop("try_catch", None):
        options["scenarios"] = [*options.get("scenarios", USUAL_RULES), f"catch={catch}"]
    if "results.json" in listed:  # the last advice alone, since the settings must be those on show
        options["previous"] = estimate.advise(files["tuna_before.csv"], years="1968:").to_dict()
    return sources, options


def check(page, files):
    """Compare the page with the public API. Return whether it has a result for the present answers."""
    settled(page)
    if not page.locator("#shown:not(.stale)").count():
        has_error = page.locator(".error:not(:empty), [role=alert] .reject").count()
        assert has_error or re.search("cancelled|no data yet", settled(page, "standing"))
        return False
    sources, options = on_show(page, files)
    expected = estimate.assess(sources, **options)
    words = settled(page, "words")
    assert f"Verdict: {expected.verdict.level}" in words, options
    if advice := expected.advice:
        assert f"Advised catch for {advice['year']}: {rounded(advice['catch'])}, " in words, options
    if "no admissible estimate" not in words:
        assert f"is {rounded(expected.fit.value('B_Bmsy'))} × Bmsy" in words, options
        assert f"MSY is {rounded(expected.fit.value('MSY'))} " in words, options
    return True


@pytest.mark.parametrize("seed", [1, 2])
def test_the_result_is_that_of_the_settings_on_show(tabs, files, seed):
    draw = random.Random(seed)
    page = tabs()
    page.set_input_files("#files", files["described.csv"])
    compared = 0
    has_result = True
    for _ in range(25):
        if not has_result and draw.random() < 0.6:  # or else most of the steps would meet the same error
            page.set_input_files("#files", [files[name] for name in draw.choice(WHOLE_STOCKS)])
        for _ in range(draw.choice([1, 1, 2, 3])):  # some come before the last fit is done
            act(page, draw, files)
        has_result = check(page, files)
        compared += has_result
    assert compared >= 10
