"""Each front end words an option in its own way, and a user's text is never reworded."""

import ast
import re

import pandas as pd
import pytest
from helpers import ROOT, run

import estimate
from estimate.app.wording import in_page_words
from estimate.common.mentions import KEYWORDS, option, worded
from estimate.options.tables import AssessOptions

SOURCES = [
    path for path in (ROOT / "estimate").rglob("*.py") if path.parent.name not in ("cli", "app", "render")
]


@pytest.mark.parametrize(
    ("mention", "flag"),
    [
        (option("method"), "--method"),
        (option("method", "state-space"), "--method state-space"),
        (option("sum_records", True), "--sum-records"),
        (option("calibration", False), "--no-calibration"),
        (option("priors", {"r": "range(0.1,0.4)"}), "--prior 'r=range(0.1,0.4)'"),
        (option("stock", "Reef bream"), "--stock 'Reef bream'"),
        (option("advice_year", 2027), "--advice-year 2027"),
    ],
)
def test_a_mention_as_it_is_typed_in_a_shell(mention, flag):
    assert worded(f"Use {mention}, or ({mention}).") == f"Use {flag}, or ({flag})."


def test_the_page_names_its_own_controls():
    assert in_page_words(f"Set {option('resilience')}.") == "Set ‘Resilience’."
    message = f"Use {option('decimal', 'comma')} or {option('roles', {'GLM': 'index'})}."
    assert in_page_words(message) == (
        "Use ‘Decimal mark: Comma’ (under More about the file) or the role ‘Index of abundance’ for 'GLM'."
    )


def test_the_page_has_words_for_every_option_of_an_assessment():
    worded_as_flags = {name for name in AssessOptions.__annotations__ if "--" in in_page_words(option(name))}
    assert worded_as_flags == {"formats", "jobs"}  # which no message of an assessment on the page mentions


def test_messages_mention_only_real_options_and_spell_out_no_flag():
    names, flags = set(), []
    for path in SOURCES:
        tree = ast.parse(path.read_text())
        docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        for node in ast.walk(tree):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "option":
                names.add(
                    getattr(node.args[0], "value", None) if isinstance(node.args[0], ast.Constant) else None
                )
            if isinstance(node, ast.Constant) and node not in docstrings:
                flags += re.findall(r"--[a-z]+", str(node.value))
    assert names - {None} <= KEYWORDS
    assert set(flags) == {"--out", "--no"}  # in two whole commands, and where flags are spelt


def test_a_warning_is_stored_with_keywords_and_shown_with_flags_in_a_shell(tmp_path):
    fit = estimate.fit("albacore")
    assert "Try `method='state-space'`" in fit.warnings[-1].message
    assert "--" not in str(fit.to_dict()["warnings"]) + fit.summary()
    fit.save(tmp_path / "fit.json")
    shown = " ".join(run("diagnose --full", tmp_path / "fit.json").stdout.split())
    assert "--method state-space" in shown
    assert "`" not in shown


@pytest.mark.parametrize("header", ["--method nls", "`method`", "a `b` c"])
def test_a_users_header_is_quoted_as_it_stands(header):
    with pytest.raises(estimate.InputError) as caught:
        estimate.load(pd.DataFrame({"year": [2001, 2002], header: [1, 2]}))
    assert f"'{header}'" in str(caught.value)
    assert f"'{header}'" in caught.value.shell
