"""Catches and surveys that do not cover the same years."""

import numpy as np
import pandas as pd
import pytest
from helpers import FAULTS, codes, values

import estimate

LATE = pd.read_csv(FAULTS / "late_surveys.csv")


@pytest.mark.parametrize("dynamics", ["discrete", "continuous"])
def test_a_landed_catch_shows_that_the_fish_were_there(dynamics):
    fit = estimate.fit(FAULTS / "catch_after_last_survey.csv", method="state-space", dynamics=dynamics)
    assert 0.02 < fit.value("B_Bmsy") < fit.value("B_Bmsy", "upper") < 10


@pytest.mark.parametrize("method", ["state-space", "nls"])
def test_the_interim_catch_is_fitted_where_a_survey_follows_it(method):
    typed = LATE.assign(catch=LATE["catch"].mask(LATE["year"] == 2019, 150))
    expected = estimate.project(typed, method=method).scenarios["catch"][0]
    for source in (
        estimate.project(LATE, method=method, interim_catch=150),
        estimate.project(estimate.fit(LATE, method=method), interim_catch=150),
        estimate.assess(LATE, method=method, interim_catch=150).projection,
    ):
        assert source.scenarios["catch"][0] == pytest.approx(expected, rel=0.04)
        assert "assumed-catch" not in codes(source.fit)


@pytest.mark.parametrize(
    "options", [{"method": "state-space"}, {"method": "nls"}, {"dynamics": "continuous"}]
)
@pytest.mark.parametrize("timing", [0.5, 1.0])
def test_the_order_of_the_indices_does_not_matter(options, timing):
    table = LATE.assign(cpue=LATE["survey"].shift(1).rolling(2).mean().where(LATE["year"] < 2015))
    fits = [
        estimate.fit(table[["year", "catch", *order]], timing={"survey": timing}, **options)
        for order in (["survey", "cpue"], ["cpue", "survey"])
    ]
    assert values(fits[0], "MSY", "B_Bmsy") == pytest.approx(values(fits[1], "MSY", "B_Bmsy"), rel=1e-4)


def test_a_closed_fishery_has_no_fishing_and_still_gets_advice():
    closed = LATE.dropna().assign(catch=lambda table: table["catch"].where(table["year"] < 2017, 0))
    result = estimate.assess(closed, method="state-space")
    assert (result.fit.value("F_Fmsy"), result.fit.value("F_Fmsy", "upper")) == (0, 0)
    assert np.isfinite(result.projection.scenarios["catch"]).all()
