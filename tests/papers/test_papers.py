"""The papers' own figures, or a recomputation where the print is wrong."""

import numpy as np
import pytest
from helpers import values

import estimate

HERRING = {"r": 0.4, "K": 7e6, "q": 2e-5, "effort_per_yield": 0.012}


def test_maccalls_values():
    row = estimate.hatchery(r=0.2).table.set_index("form").loc["continuous"]
    assert row[["value_at_K", "break_even_K", "ceiling_K"]].tolist() == pytest.approx(
        [0.8187, 0.4750, 5.517], rel=1e-4
    )


def test_the_value_of_a_release_from_a_fit():
    fit = estimate.fit("albacore")
    value = estimate.hatchery(fit).value
    assert value["lower"] < value["estimate"] == pytest.approx(1 + fit.value("r") * (1 - fit.value("B_Bmsy")))
    assert value["estimate"] < value["upper"]


def test_wang_and_wangs_extinction_points():
    result = estimate.extinction(r=1.28374, K=97_985, biomass=56_079, production=30_789)
    assert result.points["estimate"].tolist() == [
        pytest.approx(0.572, abs=5e-4),
        pytest.approx(1.783e-5, rel=1e-3),
    ]
    alpha, m = result.adaptation.iloc[20]
    assert 1.28374 * 56_079 * (1 - 56_079**m / (alpha * 97_985)) == pytest.approx(30_789)  # eq. 8
    assert "changes with the unit" in result.summary()


def test_the_yearly_capacity_of_a_steady_environment_is_k():
    result = estimate.extinction(estimate.simulate(dynamics="continuous", observation_sd=0))
    assert result.capacity["K"].to_numpy() == pytest.approx(1000, rel=0.05)


def test_jensens_herring_equilibria_and_eq_13():
    result = estimate.herring(g=2e-7, **HERRING)
    assert result.models[["MSY", "Emsy"]].to_numpy().ravel() == pytest.approx(
        [7e5, 10_000, 518_518, 7407], rel=1e-4
    )
    path = result.paths.query("model == 'herring' and policy == 'effort follows yield'")
    biomass, effort = 7e6, path["effort"].iloc[0]
    for found in path["biomass"]:
        assert found == pytest.approx(biomass)
        taken = 2e-5 * effort * biomass
        biomass, effort = (
            biomass + (0.4 - 2e-7 * taken) * biomass * (1 - biomass / 7e6) - taken,
            0.012 * taken,
        )


@pytest.mark.parametrize(
    ("g", "response", "outcome"),
    [
        (2e-7, 0.012, "settles"),
        (1e-5, 0.012, "collapses"),
        (0, 0.0145, "cycles"),
        (2e-7, 0.005, "is abandoned"),
    ],
)
def test_the_fate_of_a_fishery(g, response, outcome):
    """With g = 0 this is the discrete predator–prey map, whose equilibrium gives way to a cycle below K/2."""
    result = estimate.herring(g=g, **HERRING | {"effort_per_yield": response})
    assert result.outcomes["outcome"].iloc[-1] == outcome
    assert result.paths["biomass"].min() >= 0


def test_the_regressions_through_the_origin(albacore):
    catch, effort = albacore.catch, albacore.effort
    expected = [catch @ effort / (effort @ effort), catch[:-1] @ effort[1:] / (catch[:-1] @ catch[:-1])]
    assert estimate.herring(albacore).regressions["slope"].tolist() == pytest.approx(expected)


def test_r_from_jensens_life_table(write):
    fecundity = [0, 0, 8, 15, 18, 20, 25]
    result = estimate.life_table(fecundity=fecundity, mortality=[0.8, 1.0])
    assert result.cases["r"].tolist() == pytest.approx([0.514, 0.314], abs=5e-4)
    path = write(
        "age,lx,mx\n" + "".join(f"{age},{np.exp(-0.8 * age)},{m}\n" for age, m in enumerate(fecundity))
    )
    assert estimate.life_table(path).r == pytest.approx(result.r)
    assert estimate.assess("albacore", life_table=path).fit.settings["priors"]["r"] == result.prior


def test_the_reproduction_explains_every_difference():
    table = estimate.reproduce().table.set_index("item")
    assert table["paper"].nunique() == 5
    assert ((table["verdict"] == "matches") == (table["why"] == "")).all()
    known = {
        "Daphnia: R² of yield": 0.705,
        "Eq. 11: its effort at MSY": 7407,
        "Guppies: R² of biomass": 0.76,
        "Guppies: R² of yield": -0.29,
    }
    assert table["computed"][list(known)].tolist() == pytest.approx(list(known.values()), rel=0.02)
    assert set(table["verdict"][list(known)]) == {"differs"}
    assert table["verdict"][["Eqn 3: K", "Relative extinction point", "Starting values"]].tolist() == [
        "matches",
        "matches",
        "data not published",
    ]


@pytest.mark.parametrize("pattern", ["contrast", "one-way", "constant", "follow-yield"])
def test_simulated_data_are_seeded_and_read_back(pattern):
    options = {
        "pattern": pattern,
        "process_sd": 0.05,
        "stress": "heat",
        "stress_mode": "growth",
        "indices": 2,
    }
    stock = estimate.simulate(seed=1, **options)
    assert (
        stock.to_dict()
        == estimate.simulate(seed=1, **options).to_dict()
        != estimate.simulate(seed=2, **options).to_dict()
    )
    again = estimate.load(stock.to_frame())
    assert again.simulated
    assert values(estimate.fit(again, stress="heat", stress_mode="growth"), "MSY", "g") == values(
        estimate.fit(stock, stress="heat", stress_mode="growth"), "MSY", "g"
    )
