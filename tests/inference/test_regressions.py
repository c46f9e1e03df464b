"""Expected values were recomputed from each method's definition, apart from the package."""

import numpy as np
import pandas as pd
import pytest
from helpers import codes, real, run, strict, values

import estimate


@pytest.mark.parametrize(
    ("data", "method", "expected", "r_squared"),
    [
        ("albacore", "wang", {"r": 1.0363, "K": 99.947, "q": 0.58615, "MSY": 25.895}, 0.5728),
        ("stocks/hake.csv", "wang", {"r": 0.73073, "K": 1793.3, "q": 4.7634e-4, "MSY": 327.60}, 0.5394),
        ("stocks/yellowfin.csv", "wang", {"r": 5.963, "MSY": 188_975}, 0.7642),
        ("albacore", "schnute", {"r": 0.42538, "K": 206.81, "q": 0.34544}, 0.1435),
        ("albacore", "equilibrium", {"MSY": 30.142}, 0.4882),
        ("daphnia", "ols", {"r": 3.7070, "K": 191.646, "g": 0.0031236}, 0.9447),
    ],
)
def test_recomputed_regressions(data, method, expected, r_squared):
    fit = estimate.fit(real(data), method=method)
    assert values(fit, *expected) == pytest.approx(list(expected.values()), rel=0.005)
    assert fit.goodness["r_squared"] == pytest.approx(r_squared, rel=0.005)


def test_wangs_table_and_intervals_follow_from_the_normal_equations(albacore):
    u, effort = albacore.indices[0].values, albacore.effort
    x = np.column_stack([np.ones(21), np.log((u[:-2] + u[1:-1]) / (u[1:-1] + u[2:])), effort[1:-1]])
    beta, sse = np.linalg.lstsq(x, u[1:-1])[:2]
    covariance, errors = sse / 18 * np.linalg.inv(x.T @ x), u[1:-1] - x @ beta
    fit = estimate.fit(albacore, method="wang")
    table = fit.details["regression"]
    assert [term["coefficient"] for term in table["coefficients"]] == pytest.approx(
        [58.584, 56.529, -33.134], rel=1e-4
    )
    assert table["durbin_watson"] == pytest.approx(np.sum(np.diff(errors) ** 2) / sse[0])
    slope = np.array([2, 0, -1]) / beta  # of ln MSY = ln(−A²/4C)
    assert fit.value("MSY", "se") / fit.value("MSY") == pytest.approx(
        np.sqrt(slope @ covariance @ slope), rel=1e-4
    )


def test_a_weak_term_and_the_equilibrium_method_are_flagged():
    baseline = estimate.fit("albacore", method="equilibrium")
    assert "equilibrium-assumed" in codes(baseline)
    assert baseline.parameters.empty
    assert "not-significant" in codes(estimate.fit(real("stocks/yellowfin.csv"), method="wang"))


@pytest.mark.parametrize("method", ["wang", "schnute", "equilibrium"])
def test_a_wrong_sign_gives_no_estimate(method):
    effort = np.linspace(1, 3, 15) ** 2 + 0.2 * np.sin(np.arange(15))
    cpue = np.exp(effort / 4)  # the more fishing, the more fish
    fit = estimate.fit(
        pd.DataFrame({"year": 2000 + np.arange(15), "catch": cpue * effort, "effort": effort}), method=method
    )
    assert (fit.converged, fit.warnings[0].code, len(fit.parameters)) == (False, "inadmissible", 0)


def test_lobster_is_inadmissible_and_still_prints_its_json():
    result = run("fit --method wang --json", real("stocks/lobster.csv"))
    document = strict(result.stdout)
    assert (result.exit_code, document["warnings"][0]["code"]) == (3, "inadmissible")
    assert document["goodness"]["r_squared"] == pytest.approx(0.7136, rel=0.005)
