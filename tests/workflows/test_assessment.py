import json

import pytest
from helpers import run

import estimate
from estimate.report import views


@pytest.fixture(scope="module")
def stressed():
    return estimate.simulate(stress="heat", stress_mode="growth", process_sd=0.03, years=30)


def test_the_saved_settings_give_the_same_numbers(tmp_path, stressed):
    stressed.to_frame().to_csv(tmp_path / "stock.csv", index=False)
    flags = (
        "--stress heat --stress-mode growth --resilience medium --timing cpue=0.5 --years 1983: --scenario "
        "catch=50 --seed 3"
    )
    assert run(f"assess {flags} --out", tmp_path / "a", tmp_path / "stock.csv").exit_code == 0
    assert run("assess --out", tmp_path / "b", tmp_path / "a" / "assessment.toml").exit_code == 0
    for name in ("results.json", "report.html", "assessment.toml"):
        assert (tmp_path / "a" / name).read_text() == (tmp_path / "b" / name).read_text()
    assert json.loads((tmp_path / "a" / "results.json").read_text())["fit"]["method"] == "ensemble"


def test_data_from_no_file_are_kept_beside_the_settings(tmp_path):
    result = estimate.assess(estimate.load("guppy").to_frame())
    result.save(tmp_path)
    assert estimate.assess(tmp_path / "assessment.toml").to_dict() == result.to_dict()


def test_scenarios_stand_side_by_side(write):
    result = estimate.assess(
        write(
            'data = "albacore"\n[scenarios.Fox]\nmodel = "fox"\nmethod = "nls"\n[scenarios.Early]\nyears '
            '= "1967:1985"\n',
            "a.toml",
        )
    )
    assert result.scenarios["Fox"].diagnostics.fit.value("r") == pytest.approx(0.24638, rel=0.005)  # MQMF
    table = next(table for table in views.document(result).tables if table.name == "runs")
    assert [row[0] for row in table.rows] == ["headline fit", "Fox", "Early"]


@pytest.mark.parametrize(
    "text", ["colour = 1", "[fit]\nmodle = 'fox'", "[scenarios.a]\nhorizon = 3", "[plots]"]
)
def test_an_unknown_key_is_an_error(write, text):
    with pytest.raises(estimate.InputError, match="Unknown key"):
        estimate.assess(write(f'data = "albacore"\n{text}\n', "a.toml"))


@pytest.mark.parametrize(
    "options",
    [
        *({"method": method} for method in ("equilibrium", "wang", "schnute")),
        {"method": "nls", "model": "pella-tomlinson", "dynamics": "continuous", "free": "initial_depletion"},
        {"condition": "effort", "yield_scale": "log"},
        {"objective": "lav", "intervals": "bootstrap", "replicates": 50},
        {"intervals": "profile", "model": "fox"},
        {"dynamics": "continuous", "errors": "student-t", "catch_cv": 0.1},
        {"stress": "catch"},
        {
            "stress": "heat",
            "stress_mode": "capacity",
            "stress_lag": 1,
            "stress_center": True,
            "future_stress": 2,
            "releases": 3,
        },
        {"stress": "heat", "stress_mode": "mass-balance", "method": "nls", "fix": {"threshold": 0.3}},
        {"sections": ["hatchery", "extinction", "herring"], "deterministic": True},
    ],
    ids=str,
)
def test_every_option_reaches_every_later_step(stressed, options):
    result = estimate.assess(stressed, **options)
    assert result.fit.converged
    assert (result.projection is None) == (options == {"method": "equilibrium"})
    assert result.to_dict()["verdict"]["level"] == result.verdict.level
    assert not {"nan", "None", "inf"} & set(result.summary(full=True).split())
