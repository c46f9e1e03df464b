"""Seeded properties that every estimator must have."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import values, with_index
from hypothesis import given, settings
from hypothesis import strategies as st

import estimate

METHODS = ["equilibrium", "wang", "schnute", "nls", "state-space"]


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=8)
@given(catch=st.integers(-6, 9), index=st.integers(-6, 9), seed=st.integers(0, 99))
def test_results_depend_neither_on_units_nor_on_the_order_of_rows(albacore, method, catch, index, seed):
    frame = (albacore.to_frame() * [1, 10.0**catch, 10.0**index]).sample(frac=1, random_state=seed)
    base, other = estimate.fit(albacore, method=method), estimate.fit(frame, method=method)
    for column in ("estimate", "lower", "upper"):
        for name, unit in {"MSY": 10.0**catch, "K": 10.0**catch, "r": 1, "B_Bmsy": 1, "F_Fmsy": 1}.items():
            assert other.value(name, column) / unit == pytest.approx(
                base.value(name, column), rel=1e-3, nan_ok=True
            )


@given(
    r=st.floats(0.15, 0.9),
    K=st.floats(10, 1e8),
    depletion=st.floats(0.5, 1),
    model=st.sampled_from(["schaefer", "fox", "pella-tomlinson"]),
    dynamics=st.sampled_from(["discrete", "continuous"]),
    condition=st.sampled_from(["catch", "effort"]),
)
def test_exact_data_return_their_parameters(r, K, depletion, model, dynamics, condition):
    shared, truth = (
        {"model": model, "dynamics": dynamics, "condition": condition},
        {"r": r, "K": K, "initial_depletion": depletion},
    )
    stock = estimate.simulate(fix=truth, observation_sd=0, intensity=1.3, **shared)
    assert values(estimate.fit(stock, free=["initial_depletion"], **shared), *truth) == pytest.approx(
        list(truth.values()), rel=1e-3
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_long_catch_history_with_a_late_index(method):
    stock = estimate.simulate(years=70, observation_sd=0.01, seed=4)
    fit = estimate.fit(
        with_index(stock, np.where(stock.years < 2005, np.nan, stock.indices[0].values)), method=method
    )
    assert fit.value("MSY") == pytest.approx(100, rel=0.15 if method in METHODS[:3] else 0.03)
    assert fit.residuals["year"].min() >= 2005


@pytest.mark.parametrize("method", ["nls", "state-space"])
def test_several_indices_each_with_its_own_timing(method):
    stock = estimate.simulate(observation_sd=0, years=41, indices=3)
    logs, indices = np.log(stock.indices[0].values), []
    for index, timing, q in zip(stock.indices, (0, 0.3, 0.9), (1, 5, 0.2), strict=True):
        seen = np.append((1 - timing) * logs[:-1] + timing * logs[1:], np.nan)
        indices.append(replace(index, values=q * np.exp(seen), timing=timing))
    fit = estimate.fit(stock.with_indices(indices), method=method)
    assert fit.value("MSY") == pytest.approx(100, rel=0.02)
    assert fit.value("q[index_2]") / fit.value("q[index_3]") == pytest.approx(25, rel=1e-3)
    assert fit.goodness["rmse"] < 0.002


def test_a_fit_cannot_be_changed(albacore):
    fit = estimate.fit(albacore)
    before, table, settings = fit.to_dict(), fit.trajectory, fit.settings
    table.loc[0, "biomass"], settings["fix"]["initial_depletion"] = 0, 0
    with pytest.raises(ValueError, match="read-only"):
        fit.data.catch[0] = 0
    assert fit.to_dict() == before
