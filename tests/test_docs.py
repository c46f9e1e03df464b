"""Every documented example runs.

A csv or toml block whose first line is `# NAME` is saved under that name.
"""

import importlib.util
import os
import re
import runpy

import pytest
from helpers import ROOT, run

PAGES = [ROOT / "README.md", ROOT / "reports" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python|csv|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)
WITH_EXAMPLES = [
    page for page in PAGES if re.search("^(estimate |import estimate)", page.read_text(), re.MULTILINE)
]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for kind, text in BLOCK.findall(page.read_text()):
        if kind == "python":
            exec(text, names)
        elif kind == "sh":
            for line in text.replace("\\\n", "").splitlines():
                if line.startswith("estimate ") and (
                    "bayes" not in line or importlib.util.find_spec("nutpie")
                ):
                    result = run(line.removeprefix("estimate "))
                    assert result.exit_code == 0, f"{line}\n{result.stderr}"
        else:
            (tmp_path / text.split()[1]).write_text(text)


def test_the_notebook_runs(tmp_path, monkeypatch):
    if not os.environ.get("CI"):  # there, a missing library is a failure
        for library in ("nbclient", "nutpie"):
            pytest.importorskip(library, reason="needs the extras 'dev' and 'bayes'")
    import nbclient
    import nbformat

    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(ROOT / "docs" / "notebook.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=tmp_path, timeout=None)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert sum("image/png" in output.get("data", ()) for output in outputs) == 3


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_to_a_file_and_its_heading():
    broken = []
    for page in PAGES:
        for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", page.read_text()):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append((page.name, path, anchor))
    assert broken == []


def test_the_page_of_options_is_current():
    assert (
        runpy.run_path(str(ROOT / "docs" / "options.py"))["page"]()
        == (ROOT / "docs" / "options.md").read_text()
    )


def test_every_warning_is_in_the_reference():
    source = "".join(path.read_text() for path in (ROOT / "estimate").rglob("*.py"))
    codes = set(re.findall(r'(?:Caution|Caution.of|NoEstimate)\(\s*"([a-z-]+)"', source))
    assert {
        code for code in codes if f"`{code}`" not in (ROOT / "docs" / "reference.md").read_text()
    } == set()
