"""Files for the app's tests, a user of one tab, and the app in a browser, served by the real command."""

import subprocess
import sys
from contextlib import contextmanager

import lxml.html
import numpy as np
import pandas as pd
import pytest
from helpers import FAULTS

import estimate
from estimate.app import page
from estimate.app.tab import Tab

PATIENCE = 180_000  # milliseconds, since a first run compiles


@pytest.fixture(scope="session")
def files(tmp_path_factory, albacore, healthy):
    """Paths by name. The tables are the bundled albacore and a simulated stock, in several layouts."""
    folder = tmp_path_factory.mktemp("files")
    tuna = albacore.to_frame().iloc[:, :3].set_axis(["year", "catch", "cpue"], axis=1)
    other = pd.DataFrame({"year": healthy.years, "catch": healthy.catch, "survey": healthy.indices[0].values})
    wobble = np.exp(0.1 * np.sin(np.arange(len(tuna))))
    north = tuna.rename(columns={"cpue": "GLM"}).assign(**{"Nominal CPUE": tuna["cpue"][::-1].to_numpy()})
    two = pd.concat([north.assign(stock="North"), north.assign(stock="South", catch=3 * tuna["catch"])])
    tables = {
        "tuna.csv": tuna,
        "tuna_before.csv": tuna[:-1],
        "other.csv": other,
        "catches.csv": tuna[["year", "catch"]],
        "index.csv": tuna[["year", "cpue"]],
        "second_index.csv": tuna[["year"]].assign(cpue=tuna["cpue"] * wobble),
        "two_stocks.csv": two,
        "two_grounds.csv": two.drop(columns="Nominal CPUE").rename(
            columns={"stock": "Ground", "GLM": "cpue"}
        ),
        "described.csv": tuna.assign(
            cpue_cv=0.2 * wobble,
            survey=tuna["cpue"] * wobble,
            survey_lower=tuna["cpue"] * wobble / 1.5,
            survey_upper=tuna["cpue"] * wobble * 1.5,
            survey_time=tuna["year"] + 0.75,
        ),
    }
    for name, table in tables.items():
        table.to_csv(folder / name, index=False)
    with_effort = tuna[["year", "catch"]].assign(Effort=tuna["catch"] / tuna["cpue"], Survey=wobble)
    workbooks = {
        "effort_and_survey.xlsx": {"Other": other, "Albacore": with_effort},
        "stocks_on_one_sheet.xlsx": {"Tunas": two, "Other": other},
        "several_sheets.xlsx": {"A": tables["catches.csv"], "B": tables["index.csv"], "Other": other},
    }
    for name, sheets in workbooks.items():
        with pd.ExcelWriter(folder / name) as writer:
            for title, table in sheets.items():
                table.to_excel(writer, sheet_name=title, index=False)
    options = {"resilience": "low", "years": "1968:", "priors": {"initial_depletion": "beta(18,2)"}}
    estimate.assess(folder / "tuna_before.csv", **options).save(folder)
    paths = {path.name: path for path in folder.iterdir()}
    return paths | {name: FAULTS / name for name in ("landings.csv", "sampled_trips.csv")}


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


@contextmanager
def _serving(*flags):
    command = [sys.executable, "-m", "estimate", "app", "--no-browser", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().split()[1]
        finally:
            server.terminate()


@pytest.fixture(scope="session")
def serving():
    """A context in which a server runs, and which gives its address."""
    return _serving


@pytest.fixture(scope="module")
def address(browser):
    with _serving() as served:
        yield served


@pytest.fixture
def tabs(browser, address):
    """Opens a tab. None of them may have an error in its script, or ask anything of another host."""
    context = browser.new_context()
    requests = []
    errors = []
    context.on("request", lambda request: requests.append(request.url))
    context.on("weberror", lambda error: errors.append(error.error))
    context.set_default_timeout(PATIENCE)

    def opened(at=address):
        tab = context.new_page()
        assert tab.goto(at).ok
        return tab

    yield opened
    context.close()
    assert errors == []
    assert [url for url in requests if not url.startswith(("http://127.0.0.1:", "data:"))] == []
