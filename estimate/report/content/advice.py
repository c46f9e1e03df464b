"""The report of an advised catch, and of how it was worked out."""

import numpy as np
import pandas as pd

from estimate.common.words import amount, listed, percent, rounded
from estimate.data.stock import Stock
from estimate.management.advice import BEYOND_PERCENTAGES, Advice, BriefAdvice
from estimate.management.knowledge import last_catch_of
from estimate.models.interim import InterimCatch
from estimate.report.document import Block, Bullets, Document, Paragraph, Section
from estimate.report.tables import Column, cell, table

_RULE_TITLES = {
    "precautionary": "the precautionary rule",
    "ices": "the ICES hockey-stick rule",
    "rb": "the ICES rb rule",
}
NO_CHANGE = 0.005  # a smaller change of the catch would be shown as 0%


def last_resort(fallback: BriefAdvice | None, stock: Stock) -> str:
    """Say that a rejected fit gives no advice, and give the catch of the rb rule if there is one."""
    text = "No catch is advised, because the fit is rejected."
    if fallback:
        text += (
            f" As a last resort, the ICES rb rule gives {amount(fallback['catch'], stock.unit)} for "
            f"{fallback['year']}, from the trend of the index alone. The catch in {stock.last_catch_year} "
            f"was {amount(last_catch_of(stock), stock.unit)}."
        )
    return text


def interim_catches(catch: InterimCatch, unit: str) -> str:
    """Name the catch of the interim years, or the catch of each."""
    *earlier, last = np.atleast_1d(catch).tolist()
    if not earlier:
        return f"a catch of {amount(last, unit)}"
    return f"catches of {listed([*map(rounded, earlier), amount(last, unit)])}"


def _change(advice: Advice) -> str:
    """Say how the advice differs from its baseline."""
    baseline = advice.baseline
    if not baseline.catch:
        return f"That reopens the fishery: {baseline.name} was zero." if advice.catch else ""
    if not advice.catch:
        return f"That is down from {amount(baseline.catch, advice.stock.unit)}, {baseline.name}."
    change = advice.catch / baseline.catch - 1
    if abs(change) < NO_CHANGE:
        return f"That is {'within 1% of' if change else 'the same as'} {baseline.name}."
    size = "far" if change >= BEYOND_PERCENTAGES else percent(abs(change))
    return f"That is {size} {'above' if change > 0 else 'below'} {baseline.name}."


def sentence(advice: Advice) -> str:
    """State the advised catch, its year, its rule and its change."""
    rule = _RULE_TITLES.get(advice.scenario, f"the scenario '{advice.scenario}'")
    catch = amount(advice.catch, advice.stock.unit) if advice.catch else "zero"
    return f"Advised catch for {advice.year}: {catch}, by {rule}. {_change(advice)}".rstrip()


def reminders(advice: Advice | None) -> list[Block]:
    """Return the warnings and the notes that belong beside the advice, wherever it is stated."""
    if advice is None:
        return []
    warnings: list[Block] = [Paragraph(caution.message, "caution") for caution in advice.warnings]
    return [*warnings, Bullets(advice.notes)]


def calculation(advice: Advice | None) -> Section:
    """Return the section with the arithmetic of the advice. It is empty if the rule shows none."""
    if advice is None or not advice.steps:
        return Section("")
    columns: dict[str, Column] = {"Step": "label", "Value": cell("value", lambda value: rounded(value, 4))}
    steps = table("advice", "The advice, step by step.", pd.DataFrame(advice.steps), columns)
    return Section("How the advice was worked out", Paragraph(advice.definition), steps)


def document(advice: Advice) -> Document:
    """Return the report of `advise`. The rule is defined beside its arithmetic, or else beside the catch."""
    definition = Paragraph("" if advice.steps else advice.definition)
    opening = Section("Advice", Paragraph(sentence(advice), "lead"), definition, *reminders(advice))
    return Document(advice.stock.name, "Catch advice", [opening, calculation(advice)])
