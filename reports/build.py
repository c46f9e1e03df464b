"""Rebuild this folder. The study of the estimators needs the extra `bayes`, and about a quarter of an hour.

python reports/build.py [assessments] [app] [papers] [notebook] [estimators] [ages]
"""

import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import estimate
from estimate.common.files import write_file, write_files
from estimate.report import views
from estimate.report.content import study
from estimate.report.document import Code, Document, Paragraph, Section
from estimate.report.images import png
from estimate.simulation.age_design import AgeDesign
from estimate.simulation.design import Design
from estimate.workflows.candidates import Candidate
from estimate.workflows.study import run_study

HERE = Path(__file__).resolve().parent
ASSESSMENTS = {
    "albacore": {"sections": ["hatchery", "extinction"]},
    "daphnia": {},
    "guppy": {},
    "newborn-removal": {},
    "herring-simulated": {"stress": "catch", "condition": "effort"},
}
NOISE = {"process_sd": 0.05, "observation_sd": 0.15}
HISTORIES = {
    "Good contrast": (Design(**NOISE), "Fishing rises to 1.8 Fmsy, falls to 0.36 and rises to 0.81."),
    "One-way trip": (Design(pattern="one-way", **NOISE), "Fishing rises steadily to 1.8 Fmsy."),
    "Stressed": (
        Design(stress_mode="growth", **NOISE),
        "The good-contrast history, with a stress that rises until it takes about 40% of r. Only the fits "
        "marked "
        "'growth' know of it. The truth is that of the last year's stress.",
    ),
}
REPLICATES = 200


class Informed(Candidate):
    """A fit that knows the stress, and judges the stock at its last level."""

    def fit(self, data: estimate.Stock) -> estimate.Fit:
        return Candidate(self.options | {"stress_level": float(data.covariates["stress"][-1])}).fit(data)


@dataclass(frozen=True)
class Variant(Candidate):
    """A fit that its method and curve alone would not tell from another."""

    name: str = ""

    @property
    def label(self) -> str:
        return self.name


def _as_markdown(document: Document, folder: str) -> None:
    files = views.rendered(document, ["md"])
    shutil.rmtree(HERE / folder / "figures", ignore_errors=True)
    write_files(HERE / folder, {name: text for name, text in files.items() if not name.endswith(".csv")})


def assessments() -> None:
    for name, options in ASSESSMENTS.items():
        result = estimate.assess(name, **options)
        with tempfile.TemporaryDirectory() as scratch:
            made = result.save(scratch).parent
            write_files(
                HERE / name, {kept: (made / kept).read_bytes() for kept in ("report.html", "assessment.toml")}
            )
        if name == "albacore":
            figures = {figure.name: figure.panels for figure in views.document(result).figures}
            write_file(HERE / "albacore.png", png([figures["kobe"][0], figures["projection"][0]]))


def app() -> None:
    """Take the README's picture of the app. It needs the extra `dev`, and Chromium."""
    from playwright.sync_api import sync_playwright

    command = [sys.executable, "-m", "estimate", "app", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server, sync_playwright() as driver:
        try:
            browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
            page = browser.new_page(viewport={"width": 1200, "height": 900})
            page.set_default_timeout(180_000)  # milliseconds, since a first run compiles
            page.goto(server.stdout.readline().split()[1])
            page.get_by_label("bundled").select_option("albacore")
            page.get_by_label("How fast").select_option("low")
            page.locator("html:not(.sending) main:not([data-busy]) #words").wait_for()
            page.evaluate("scrollTo(0, 0)")
            top = page.locator("#assume").bounding_box()["y"] - 10
            bottom = page.get_by_role("heading", name="Catch options").bounding_box()["y"]
            area = {"x": 0, "y": top, "width": 1200, "height": bottom - top}
            write_file(HERE / "app.png", page.screenshot(full_page=True, clip=area))
        finally:
            server.terminate()


def papers() -> None:
    _as_markdown(views.document(estimate.reproduce()), "papers")


def notebook() -> None:
    """Run the manual's notebook, and keep its results without the progress messages."""
    import nbclient
    import nbformat

    path = HERE.parent / "docs" / "notebook.ipynb"
    executed = nbclient.execute(nbformat.read(path, as_version=4), timeout=None, record_timing=False)
    for cell in executed.cells:
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    executed.metadata.language_info = {"name": "python"}
    nbformat.write(executed, path)


def estimators() -> None:
    usual = [
        Candidate({"method": method}) for method in ("equilibrium", "wang", "schnute", "nls", "state-space")
    ]
    usual += [
        Candidate({"method": "bayes", "chains": 2, "draws": 400, "tune": 300}),
        Variant({"method": "state-space", "dynamics": "spict"}, name="SPiCT's model"),
        Candidate({"method": "ensemble"}),
        Variant({"method": "ensemble", "calibration": False}, name="ensemble, uncalibrated"),
        Candidate({"method": "catch-only"}),
    ]
    informed = [
        Informed({"method": method, "stress": "stress", "stress_mode": "growth"})
        for method in ("nls", "state-space", "ensemble")
    ]
    method = (
        "Each data set is 40 years of a Schaefer stock with r = 0.4 and K = 1,000 that starts unfished, with "
        "process error of SD 0.05 and one index with error of SD 0.15. Every method has its defaults, but "
        "bayes runs two chains of 400 draws. nls and the regressions assume that there is no process error, "
        "and catch-only ignores the index. SPiCT's model estimates the shape, and its F is an instantaneous "
        "rate. These stocks obey the model, as real ones do not, so they flatter the single fits and count "
        "against the calibration of ensemble and catch-only. docs/validation.md tests those on real stocks. "
        "To rebuild this page:"
    )
    sections = [Section("Method", Paragraph(method), Code(["python reports/build.py estimators"]))]
    for title, (design, words) in HISTORIES.items():
        entries = usual + informed if design.stress_mode else usual
        sections.append(study.section(run_study(design, words, entries, REPLICATES, 0, None, None), title))
    _as_markdown(Document("Which estimator works?", "All data are simulated.", sections), "estimators")


def ages() -> None:
    entries = [
        Candidate({"method": name})
        for name in ("equilibrium", "wang", "schnute", "nls", "state-space", "ensemble")
    ]
    words = (
        "Each is 40 years of the good-contrast history, on a stock with ages: M 0.33, mature at 5, "
        "caught from 3, steepness 0.7, and recruitment with an SD of 0.5. No method has the right model. "
        "To rebuild this page, run reports/build.py with the argument ages."
    )
    section = study.section(
        run_study(AgeDesign(), words, entries, REPLICATES, 0, None, None), "Age-structured"
    )
    _as_markdown(
        Document("Which estimator works on a stock with ages?", "All data are simulated.", [section]),
        "estimators/ages",
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (assessments, app, papers, notebook, estimators, ages)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
