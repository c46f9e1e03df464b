"""The commands, their exit status and their JSON, as users' scripts rely on them."""

import shutil
import subprocess
import sys

import pytest
from helpers import ROOT, run, strict

from estimate.cli.program import program


def python(script):
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)


def test_help_imports_no_numerical_library():
    script = (
        "import sys; from estimate.cli.program import program\n"
        "for name in [[], *([name] for name in program.commands)]: program([*name, '--help'], "
        "standalone_mode=False)\n"
        "print({'numpy', 'pandas', 'scipy', 'numba', 'matplotlib'} & set(sys.modules))"
    )
    assert python(script).stdout.endswith("set()\n")


def test_without_the_extra_bayes_prints_the_install_command_and_the_rest_works():
    script = (
        "import sys; sys.modules.update(dict.fromkeys(['pymc', 'nutpie', 'arviz', 'distributed']))\n"
        "import estimate; from estimate.cli import main\n"
        "print(estimate.assess('albacore').fit.converged); sys.argv[1:] = 'fit albacore --method "
        "bayes'.split(); main()"
    )
    done = python(script)
    assert (done.returncode, done.stdout) == (2, "True\n")
    assert 'pip install ".[bayes]"' in done.stderr


def test_the_document_of_a_fit():
    document = strict(run("fit albacore --json --jobs 2").stdout)
    assert (document["format"], document["method"], document["model"], document["converged"]) == (
        1,
        "nls",
        "schaefer",
        True,
    )
    expected = {
        "provenance": {"version", "seed", "data_sha256"},
        "parameters": {"r", "K", "q", "initial_depletion"},
        "reference_points": {"MSY", "Bmsy", "Fmsy", "Emsy"},
        "status": {"B_Bmsy", "F_Fmsy"},
    }
    assert {part: set(document[part]) for part in expected} == expected
    assert set(document["parameters"]["r"]) == {"estimate", "se", "lower", "upper"}
    assert {"observations", "sse", "r_squared", "rmse", "log_likelihood", "aicc"} <= set(document["goodness"])
    assert {"year", "biomass", "B_Bmsy", "F_Fmsy"} <= set(document["trajectory"][0])
    assert set(document["residuals"][0]) == {"series", "year", "observed", "fitted", "residual"}
    assert set(document["warnings"][0]) == {"code", "message"}


EXAMPLES = {
    "assess guppy": "fit",
    "advise albacore": "catch",
    "fit daphnia": "parameters",
    "compare albacore --method wang,nls --model fox --model schaefer": "fits",
    "diagnose albacore --peels 2": "verdict",
    "project albacore --scenario catch=10": "advice",
    "evaluate albacore --replicates 2 --horizon 2": "results",
    "batch albacore": "stocks",
    "simulate --fix r=0.3": "catch",
    "standardise trips.csv --factor vessel": "index",
    "data albacore": "indices",
    "stress daphnia --levels 0,100": "lethal",
    "herring --r 0.4 --K 7e6 --q 2e-5 --g 2e-7 --effort-per-yield 0.012": "outcomes",
    "life-table --fecundity 0,0,8,15 --mortality 0.8": "prior",
    "extinction albacore": "points",
    "hatchery --fix r=0.2": "table",
    "reproduce": "table",
}


@pytest.mark.parametrize("name", [name for name in program.commands if name != "app"])
def test_every_command_prints_one_strict_document(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "tests" / "standardisation" / "trips.csv", tmp_path)
    line = next(line for line in EXAMPLES if line.split()[0] == name)
    result = run(f"{line} --json")
    assert result.exit_code == 0
    assert strict(result.stdout)[EXAMPLES[line]]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("fit nowhere.csv", "no file 'nowhere.csv'"),
        ("fit albacore --fix r", "NAME=VALUE"),
        ("fit albacore --fix r=0.2 --fix r=0.3", "twice"),
        ("fit albacore --model fox --model schaefer", "one value"),
        ("fit albacore --bounds K=900:100", "lower bound"),
        ("fit albacore --years 2000:2010", "1967–1989"),
        ("fit albacore --jobs 0", "--jobs"),
        ("assess albacore --format pdf", "Unknown format"),
        ("compare albacore --format md", "--out"),
        ("project daphnia", "no years"),
        ("hatchery", "--r"),
        ("data --sheet a", "--sheet"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_cause(line, cause):
    result = run(line)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr


@pytest.mark.parametrize("command", ["fit", "project", "diagnose"])
def test_no_estimate_exits_with_3_and_still_prints_json(command):
    result = run(f"{command} albacore --method nls --fix K=40 --fix r=0.1 --json")
    assert result.exit_code == 3
    assert "could have supplied these catches" in str(strict(result.stdout))


def test_out_never_overwrites_the_data_or_a_good_fit(write):
    path = write(run("simulate").stdout)
    before = path.read_text()
    assert run("fit --out", path, path).exit_code == 2
    assert run("fit albacore --fix K=40 --fix r=0.1 --out", path).exit_code == 3
    assert path.read_text() == before
