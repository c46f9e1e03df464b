"""The first screen must hold for a healthy stock, a collapsed one and a failed fit."""

import numpy as np
import pytest
from helpers import with_index

import estimate
from estimate.common.mentions import as_flag
from estimate.common.words import amount, interval, probability, rounded
from estimate.report import views
from estimate.report.document import Bullets


def opening(data, **options):
    """The terminal's summary below its heading, which must be short whatever it has to say."""
    text = views.text(estimate.assess(data, **options), wording=as_flag)
    assert len(text.split()) <= 200
    return " ".join(text.split("\n\n", 1)[1].split())


def test_a_healthy_stock(healthy):
    text = opening(healthy, method="state-space")
    assert text.startswith("Advised catch for 2027: ")
    assert "likely above Bmsy" in text
    assert "Verdict: accept." in text


def test_a_collapsed_stock(collapsed):
    text = opening(collapsed, method="state-space", scenarios="ices")
    assert "very likely below Bmsy (probability >99%), and fishing is very likely above Fmsy" in text
    assert "Advised catch for 2022: zero" in text
    assert "so the rule closes the fishery" in text


def test_the_sheet_has_three_reservations_at_most_and_each_says_what_to_do(albacore):
    spoilt = with_index(albacore, albacore.indices[0].values * np.where(albacore.years == 1988, 6, 1))
    result = estimate.assess(spoilt, model="schaefer", past_fishing="light", previous_advice=3, peels=2)
    document = views.document(result, as_flag)
    assert len(views.text(result, wording=as_flag).split()) <= 200
    trust = next(section for section in document.sections if section.title == "How far to trust it")
    reservations = next(block for block in trust.blocks if isinstance(block, Bullets)).items
    assert [text.split(". ")[-1].split()[0] for text in reservations] == ["Check", "Check", "Keep"]
    assert "lesser reservation" in trust.blocks[-1].text

    catch, _, biomass = document.figures[0].panels
    assert catch.marks[-1].y.tolist() == [result.advice["catch"]]
    assert {guide.label: guide.value for guide in biomass.guides} == {"Bmsy": 1, "Trigger": 0.5, "Limit": 0.3}
    assert [table.name for table in document.tables[:1]] == ["catch-options"]
    assert {"data", "trajectory", "residuals"} <= {table.name for table in document.sections[-1].blocks}


@pytest.mark.parametrize("options", [{"fix": {"K": 40, "r": 0.1}}, {"bounds": {"K": (400, 900)}}], ids=str)
def test_a_failed_or_rejected_fit_says_so_first_and_advises_nothing(options):
    text = opening("albacore", method="nls", scenarios="ices", **options)
    assert text.startswith("Verdict: reject. Do not set catches from this fit.")
    assert "No catch is advised" in text
    assert "Advised catch" not in text
    assert "likely" not in text


def test_an_experiment_has_its_own_report():
    text = opening("daphnia")
    assert "capacity is best" in text
    assert "catch" not in text


def test_numbers_claim_no_more_than_is_known():
    assert [rounded(value) for value in (19.4532, 2_064_321, 0.99996, -1.7834e-5)] == [
        "19.5",
        "2,060,000",
        "1.00",
        "−1.78e−5",
    ]
    assert [probability(share) for share in (0, 0.005, 0.5, 1)] == ["<1%", "<1%", "50%", ">99%"]
    assert [amount(6.82, unit) for unit in ("t", "1000 t", "")] == ["6.82 t", "6.82 (1000 t)", "6.82"]
    assert interval(1e-96, 1e110) == "unbounded"


def test_an_experiments_msy_has_its_period():
    assert "individuals per week" in " ".join(estimate.assess("daphnia").summary().split())
