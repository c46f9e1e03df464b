"""From a logbook to an index.

trips.csv is simulated, and benchmarks/standardise.R wrote r_glm.csv from it with R 4.5.
"""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from helpers import FAULTS, ROOT, codes, real, run, strict

import estimate
from estimate.standardisation.design import natural_spline

HERE = ROOT / "tests" / "standardisation"
FLEET = {"factors": ["vessel", "area"]}


@pytest.fixture
def trips():
    return pd.read_csv(HERE / "trips.csv")


def reasons(result):
    return {exclusion["reason"]: exclusion["records"] for exclusion in result.exclusions}


@pytest.mark.parametrize(
    ("family", "part", "in_r"),
    [
        ("lognormal", "catch", "lognormal"),
        ("delta-lognormal", "positive catch", "lognormal"),
        ("delta-lognormal", "presence", "presence"),
        ("delta-gamma", "positive catch", "gamma"),
    ],
)
def test_coefficients_errors_and_deviance_equal_rs_glm(trips, family, part, in_r):
    result = estimate.standardise(trips, family=family, **FLEET)
    ours = result.coefficients.query("part == @part")
    theirs = pd.read_csv(HERE / "r_glm.csv").query("model == @in_r")
    assert (ours["term"] + ours["level"]).tolist()[1:-1] == theirs["term"].tolist()[1:-1]
    assert ours[["estimate", "se"]].to_numpy() == pytest.approx(
        theirs[["estimate", "se"]].to_numpy(), abs=1e-5
    )
    assert result.deviance.query("part == @part")["explained"].iloc[-1] == pytest.approx(
        theirs["explained"].iloc[0]
    )


@pytest.mark.parametrize("family", ["tweedie", "negative-binomial"])
def test_the_families_with_a_log_link_equal_statsmodels_dense_fit(trips, family):
    trips["fish"] = np.ceil(trips.pop("catch_kg") / 10)
    result = estimate.standardise(trips, catch="fish", family=family, **FLEET)
    formula = "fish ~ C(year) + C(vessel) + area"
    offset = np.log(trips["days"])
    if family == "tweedie":
        dense = smf.glm(
            formula, trips, offset=offset, family=sm.families.Tweedie(var_power=result.shape["power"])
        ).fit()
    else:
        dense = smf.negativebinomial(formula, trips, offset=offset).fit(disp=False, method="newton")
        assert result.shape["alpha"] == pytest.approx(dense.params["alpha"], rel=2e-3)
    years = np.exp([0, *dense.params.filter(like="year")])
    assert result.index["estimate"].to_numpy() == pytest.approx(years / years.mean(), rel=1e-4)


def test_a_delta_index_is_the_mean_prediction_for_the_same_trips_in_every_year(trips):
    terms = "C(year) + C(vessel) + area"
    presence = smf.logit(
        f"caught ~ {terms} + np.log(days)", trips.assign(caught=(trips["catch_kg"] > 0) * 1)
    ).fit(disp=False)
    amount = smf.ols(f"np.log(catch_kg / days) ~ {terms}", trips.query("catch_kg > 0")).fit()
    every_year = [trips.assign(year=year) for year in range(2000, 2006)]
    expected = np.array([presence.predict(fleet) @ np.exp(amount.predict(fleet)) for fleet in every_year])
    result = estimate.standardise(trips, family="delta-lognormal", **FLEET)
    assert result.index["estimate"].to_numpy() == pytest.approx(expected / expected.mean(), rel=1e-6)

    positive = trips.query("catch_kg > 0")
    effects = (positive["area"] == "South") * amount.params["area[T.South]"]
    influence = result.influence.query("part == 'positive catch' and term == 'area'")["influence"]
    assert influence.to_numpy() == pytest.approx(
        np.exp(effects.groupby(positive["year"]).mean() - effects.mean())
    )
    without_area = estimate.standardise(trips, factors="vessel", family="delta-lognormal").index["estimate"]
    assert result.steps.query("term == 'vessel'")["estimate"].to_numpy() == pytest.approx(without_area)


def test_repeating_a_vessels_trips_does_not_shrink_the_cvs():
    """With each vessel's year as one value, the CV is that of a plain mean of the vessels."""
    rng = np.random.default_rng(1)
    yearly = pd.DataFrame({"year": np.repeat(np.arange(2000, 2008), 6), "boat": np.tile(np.arange(6), 8)})
    yearly["cpue"] = rng.lognormal(0, 0.2, len(yearly))
    repeated = yearly.loc[yearly.index.repeat(25)].reset_index(drop=True)
    residual_variance = smf.ols("np.log(cpue) ~ C(year) + C(boat)", yearly).fit().scale
    cvs = estimate.standardise(repeated, factors="boat").index["cv"]
    assert np.sqrt(np.mean(cvs**2)) == pytest.approx(np.sqrt(residual_variance / 6 * 7 / 8), rel=0.02)
    unknown = estimate.standardise(repeated.rename(columns={"boat": "unit"}), factors="unit")
    assert "no-vessels" in codes(unknown)
    assert unknown.index["cv"].mean() < cvs.mean() / 4


def test_the_index_follows_a_stock_that_halves_while_the_nominal_one_stays_flat():
    index = estimate.standardise(FAULTS / "sampled_trips.csv", factors=["vessel", "area", "month"]).index
    truth = pd.read_csv(FAULTS / "sampled_trips_truth.csv")["biomass"]
    errors = {
        name: abs(np.polyfit(index["year"], np.log(index[name] / truth), 1)[0])
        for name in ("estimate", "nominal")
    }
    assert errors["estimate"] < errors["nominal"] / 3
    assert index[["estimate", "nominal"]].mean().tolist() == pytest.approx([1, 1])


def test_a_covariate_is_a_smooth_curve():
    rng = np.random.default_rng(0)
    year = np.repeat(np.arange(2000, 2010), 200)
    depth = rng.normal(100 + 10 * (year - 2000), 40)
    hauls = pd.DataFrame({"year": year, "depth": depth, "cpue": np.exp(np.tanh((depth - 140) / 40))})
    assert estimate.standardise(hauls, covariates="depth").index["estimate"].to_numpy() == pytest.approx(
        1, abs=0.01
    )
    assert len(natural_spline(np.array([0.0, 1.0] * 9)).basis) == 1


def test_dates_decimal_commas_and_a_column_of_rates_give_the_same_index(trips, write):
    options = {"factors": ["vessel", "month"], "family": "lognormal"}
    expected = estimate.standardise(trips, **options).index
    dates = [f"{13 + row.Index % 15}/{row.month}/{row.year}" for row in trips.itertuples()]
    messy = pd.DataFrame(
        {"Fecha": dates, "vessel": trips["vessel"], "Días": trips["days"], "Captura (kg)": trips["catch_kg"]}
    )
    path = write("Libro de pesca\n\n" + messy.to_csv(sep=";", decimal=",", index=False))
    pd.testing.assert_frame_equal(estimate.standardise(path, **options).index, expected)
    rates = trips[["year", "month", "vessel"]].assign(cpue=trips["catch_kg"] / trips["days"])
    assert estimate.standardise(rates, **options).index["estimate"].tolist() == pytest.approx(
        expected["estimate"].tolist()
    )


@pytest.mark.parametrize(
    ("header", "values", "family"),
    [
        ("catch_kg", lambda catch: catch, "delta-gamma"),
        ("catch_kg", lambda catch: catch + 1, "lognormal"),
        ("catch_kg", np.ceil, "delta-gamma"),
        ("catch_n", np.ceil, "negative-binomial"),
    ],
)
def test_the_default_family_suits_the_values_and_is_stated(trips, header, values, family):
    trips[header] = values(trips.pop("catch_kg"))
    result = estimate.standardise(trips, **FLEET)
    assert result.family == family
    assert f"The family is {family}" in result.summary()


def test_every_record_is_used_or_counted(trips):
    trips = trips.astype({"days": float, "vessel": object})
    trips.loc[0, "days"] = 0
    trips.loc[1, "days"] = np.nan
    trips.loc[2, "catch_kg"] = -9
    trips.loc[3, "catch_kg"] = 9_999_999
    trips.loc[4, ["vessel", "catch_kg"]] = ["visitor", 50]
    trips.loc[5, "area"] = None
    trips.loc[6, "year"] = 2100
    trips.loc[trips["year"] == 2003, "catch_kg"] = 0
    result = estimate.standardise(trips, **FLEET)
    assert [exclusion["rows"][0] for exclusion in result.exclusions] == [4, 3, 2, 7, 8, 5, 422, 6]
    assert reasons(result)["no positive catch for 'year' 2003"] == 140
    assert result.to_dict()["records"] + sum(reasons(result).values()) == len(trips)
    assert result.index["year"].tolist() == [2000, 2001, 2002, 2004, 2005]
    assert {"empty-year", "many-excluded"} <= codes(result)


def test_a_trend_that_comes_from_the_family_alone_is_flagged(trips):
    """A growing spread lowers the geometric mean against the mean."""
    sd = 0.3 * (trips["year"] - 2000)
    trips["catch_kg"] = 50 * trips["days"] * np.exp(sd * np.resize([1, -1], len(trips))) / np.cosh(sd)
    assert "family-matters" in codes(estimate.standardise(trips, **FLEET))
    assert "family-matters" not in codes(estimate.standardise(trips, family="delta-gamma", **FLEET))


@pytest.mark.parametrize("zeros", [1, 3, 12])
def test_a_few_zeros_leave_the_index_and_its_cvs_near_those_with_none(trips, zeros):
    positive = trips.query("catch_kg > 0").reset_index(drop=True)
    expected = estimate.standardise(positive, family="delta-gamma", **FLEET).index
    positive.loc[np.arange(zeros) * 50, "catch_kg"] = 0
    result = estimate.standardise(positive, **FLEET)
    assert result.index["estimate"].to_numpy() == pytest.approx(expected["estimate"], rel=0.04)
    assert result.index["cv"].to_numpy() == pytest.approx(expected["cv"], rel=0.15)
    assert result.influence.query("part == 'presence'")["influence"].between(0.95, 1.05).all()
    assert "have a normal prior" in result.notes[-1]
    relabelled = estimate.standardise(positive.assign(vessel=-positive["vessel"]), **FLEET)
    pd.testing.assert_frame_equal(relabelled.index, result.index, rtol=1e-4)


def one_link(trips):
    is_new_fleet = (trips["year"] > 2002) & (
        trips.index != trips.query("year == 2003 and catch_kg > 0").index[0]
    )
    return trips.assign(vessel=trips["vessel"] + 100 * is_new_fleet)


@pytest.mark.parametrize(
    ("change", "options", "code"),
    [
        (lambda t: t.drop(columns="days"), FLEET, "no-effort"),
        (
            lambda t: t.rename(columns={"catch_kg": "cpue"}),
            {"catch": "cpue", "effort": "days", **FLEET},
            "rate-over-effort",
        ),
        (lambda t: t, {"factors": "area"}, "vessel-unused"),
        (one_link, FLEET, "weak-link"),
        (lambda t: t.assign(days=t["days"].mask(t.index >= 820)), {"years": "2000:2005", **FLEET}, None),
        (lambda t: t.assign(days=t["days"].mask(t["year"] == 2005)), FLEET, "lost-year"),
        (
            lambda t: t.assign(catch_kg=t["catch_kg"].mask(t.index == 9, 9000)),
            {"factors": "area"},
            "dominant-record",
        ),
    ],
)
def test_an_index_that_may_mislead_has_a_warning(trips, change, options, code):
    warned = codes(estimate.standardise(change(trips), **options))
    assert code in warned if code else not warned


def test_codes_for_missing_values_and_lone_years_are_left_out(trips):
    expected = estimate.standardise(trips[3:], **FLEET).index
    trips.loc[0, "catch_kg"] = 9999
    trips.loc[1, "days"] = 99
    trips.loc[2, ["year", "catch_kg"]] = [2007, 50]
    pd.testing.assert_frame_equal(estimate.standardise(trips, **FLEET).index, expected)


def test_the_nominal_index_counts_the_zeros_that_a_lognormal_leaves_out(trips):
    totals = trips.groupby("year")[["catch_kg", "days"]].sum()
    nominal = totals["catch_kg"] / totals["days"]
    index = estimate.standardise(trips, family="lognormal", **FLEET).index
    assert index["nominal"].tolist() == pytest.approx((nominal / nominal.mean()).tolist())


@pytest.mark.parametrize("form", ["%Y%m%d", "%Y-%m", "%d-%b-%y", "serial"])
def test_the_month_comes_from_the_years_own_dates_in_any_usual_form(trips, write, form):
    options = {"factors": ["vessel", "quarter"]}
    expected = estimate.standardise(trips.assign(quarter=(trips["month"] + 2) // 3), **options).index
    pd.testing.assert_frame_equal(estimate.standardise(trips, **options).index, expected)
    dates = pd.to_datetime(trips[["year", "month"]].assign(day=15))
    written = (dates - pd.Timestamp("1899-12-30")).dt.days if form == "serial" else dates.dt.strftime(form)
    table = trips[["vessel", "catch_kg"]].assign(entered="2010-01-31", date=written)
    table["duration"] = [f"{days // 2}:{30 * (days % 2):02}" for days in trips["days"]]
    result = estimate.standardise(write(table.to_csv(index=False)), year="date", **options)
    pd.testing.assert_frame_equal(result.index, expected, rtol=1e-6)


def test_a_gear_that_only_repeats_its_vessels_changes_nothing(trips):
    nested = estimate.standardise(trips.assign(gear=trips["vessel"] % 2), factors=["gear", "vessel", "area"])
    pd.testing.assert_frame_equal(nested.index, estimate.standardise(trips, **FLEET).index, rtol=1e-6)
    assert "only repeat other terms" in nested.notes[-1]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (
            lambda t: t.assign(vessel=t["vessel"] + 100 * (t["year"] > 2002)),
            FLEET,
            "both in 2000–2002 and in 2003–2005",
        ),
        (lambda t: t.assign(price=t["year"] ** 2), {"covariates": "price"}, "together fix the year"),
        (lambda t: t.assign(depth=np.arange(len(t))), {"factors": "depth"}, "Give a measured quantity"),
        (lambda t: t, {"covariates": "area"}, "holds no numbers"),
        (lambda t: t, {"factors": "year"}, "two roles"),
        (lambda t: t, {"factors": "month", "covariates": "month"}, "two roles"),
        (lambda t: t, {"family": "negative-binomial"}, "needs counts"),
        (lambda t: t, {"years": "2001:2001"}, "only one year"),
        (lambda t: t.drop(columns="month"), {"factors": "month"}, "no dates"),
        (lambda t: t.assign(hours=24), {}, "several efforts"),
        (lambda t: t.assign(species=126436 + t.index % 2), {}, "holds 2 stocks"),
        (lambda t: t.assign(unit=np.where(t["year"] > 2002, "t", "kg")), {}, "several units"),
        (lambda t: t.assign(depth=50), {"covariates": "depth"}, "same value in every record"),
        (lambda t: t.groupby("year").head(1), {}, "one row a year"),
    ],
)
def test_what_cannot_be_standardised_is_refused_with_its_cause(trips, change, options, message):
    with pytest.raises(estimate.InputError, match=message):
        estimate.standardise(change(trips), **options)


def test_assess_does_both_steps_as_they_are_done_apart_and_repeats_them(tmp_path):
    landings, trips = FAULTS / "landings.csv", FAULTS / "sampled_trips.csv"
    terms = "--factor vessel --factor area"
    quick = "--model schaefer --peels 1 --horizon 2 --json --out"
    index = strict(run(f"standardize {terms} --json --out", tmp_path / "index", trips).stdout)["index"]
    both = strict(run(f"assess {terms} {quick}", tmp_path / "both", trips, landings).stdout)
    apart = estimate.fit([landings, tmp_path / "index" / "index.csv"], method="state-space")
    assert both["fit"]["reference_points"] == apart.to_dict()["reference_points"]
    assert apart.data.by_year(apart.data.indices[0].se).tolist() == pytest.approx(
        [np.sqrt(np.log1p(row["cv"] ** 2)) for row in index]
    )
    assert (
        strict(run("assess --json --out", tmp_path / "again", tmp_path / "both" / "assessment.toml").stdout)
        == both
    )
    assert "a gain that all vessels share" in (tmp_path / "both" / "report.html").read_text()


def test_an_update_standardises_its_trips_as_the_last_did(trips):
    options = {
        "method": "state-space",
        "peels": 1,
        "horizon": 2,
        "sum_records": True,
        "runs": {"Fox": {"model": "fox"}},
    }
    earlier = estimate.assess(trips.query("year < 2005"), **options, **FLEET)
    update = estimate.assess(trips, previous=earlier)
    assert update.fit.data.catch == pytest.approx(trips.groupby("year")["catch_kg"].sum())
    assert update.fit.data.indices[0].values == pytest.approx(
        estimate.standardise(trips, **FLEET).index["estimate"]
    )
    with pytest.raises(estimate.InputError, match="yearly landings"):
        estimate.assess(trips, **FLEET)
    trips.loc[9, "catch_kg"] = 99999
    with pytest.raises(estimate.InputError, match=r"row 11 has a catch of 99999.* cannot be summed"):
        estimate.assess(trips, **options, **FLEET)


def test_other_terms_are_a_change_of_settings_and_the_default_family_is_kept(trips):
    options = {"method": "state-space", "peels": 1, "horizon": 2, "sum_records": True}
    positive = trips.query("catch_kg > 0")
    earlier = estimate.assess(positive, **options, **FLEET)
    update = estimate.assess(positive, previous=earlier, factors="month")
    catches = {row["step"]: row["catch"] for row in update.to_dict()["bridge"]}
    assert catches["new index values"] == catches["last assessment"] != catches["changed settings"]
    assert "vessel-unused" in dict(update.cautions)
    assert estimate.assess(trips, previous=earlier).sections["standardisation"].family == "lognormal"


def test_one_workbook_holds_the_landings_and_the_rates_and_a_scenario_changes_the_family(trips, tmp_path):
    rates = trips[["year", "vessel", "area"]].assign(kgday=trips["catch_kg"] / trips["days"])
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"year": range(2000, 2006), "landings": 100.0}).to_excel(
            book, sheet_name="all", index=False
        )
        rates[:400].to_excel(book, sheet_name="early", index=False)
        rates[400:].to_excel(book, sheet_name="late", index=False)
    options = {"method": "state-space", "peels": 1, "horizon": 2, "runs": {"T": {"family": "tweedie"}}}
    result = estimate.assess(
        tmp_path / "book.xlsx", sheet=["all", "early", "late"], index="kgday", **options, **FLEET
    )
    for fit, family in ((result.fit, "delta-gamma"), (result.scenarios["T"].diagnostics.fit, "tweedie")):
        expected = estimate.standardise(rates, index="kgday", family=family, **FLEET).index["estimate"]
        assert fit.data.indices[0].values == pytest.approx(expected)


def test_an_update_reads_the_same_sheets_of_a_workbook_with_trips(trips, tmp_path):
    def book(last_year):
        with pd.ExcelWriter(tmp_path / f"{last_year}.xlsx") as writer:
            landings = pd.DataFrame({"year": range(2000, last_year + 1), "landings": 100.0})
            landings.to_excel(writer, sheet_name="all", index=False)
            trips[trips["year"] <= last_year].to_excel(writer, sheet_name="trips", index=False)
        return tmp_path / f"{last_year}.xlsx"

    earlier = estimate.assess(book(2004), sheet=["all", "trips"], method="state-space", peels=1, **FLEET)
    update = estimate.assess(book(2005), previous=earlier)
    expected = estimate.standardise(trips, **FLEET).index["estimate"]
    assert update.fit.data.indices[0].values == pytest.approx(expected)


def test_the_lingcod_index_lies_within_the_published_intervals():
    options = {"factors": ["vessel", "pass"], "covariates": ["depth", "lat"]}
    both = estimate.standardise(real("hauls/lingcod.csv"), **options).index.merge(
        pd.read_csv(real("hauls/lingcod_published.csv"))
    )
    assert (both["estimate"] * both["est"].mean()).between(both["lwr"], both["upr"]).sum() == len(both)
