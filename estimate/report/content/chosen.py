"""All that the user set for an assessment, whether by an option or in the file of data."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from estimate.common.words import listed, rounded
from estimate.data.records import Records
from estimate.data.stock import Stock
from estimate.report.content.model import setting_in_words
from estimate.report.document import Paragraph, Section
from estimate.report.tables import table
from estimate.workflows.assessment import STANDARDISATION, Assessment
from estimate.workflows.defaults import chosen_options

MOST_RUNS = 4  # of years with one weight; a series with more is described by its range


def _of_options(result: Assessment) -> dict[str, Any]:
    """Return the options of the plan, less those that it holds only because they are the defaults."""
    options = {**result.plan.tables().get("applied", {}), **chosen_options(result.plan, result.fit.data)}
    if previous := options.get("previous"):
        options["previous"] = f"{rounded(previous['catch'])} for {previous['year']}"
    if "life_table" in result.plan.report:
        options["life_table"] = "gives the prior on r"
    if STANDARDISATION in result.sections and result.sections[STANDARDISATION].reason:
        del options["family"]  # it was the default
    return options


def _sd_factors(records: Records) -> str:
    """Describe the factors on the SDs of a series' values. The text is empty if they are all 1."""
    if np.allclose(records.factor, 1):
        return ""
    pairs = zip(records.year.tolist(), records.factor.tolist(), strict=True)
    runs = [(factor, [year for year, _ in run]) for factor, run in groupby(pairs, lambda pair: pair[1])]
    runs = [(factor, years) for factor, years in runs if factor != 1]
    if len(runs) > MOST_RUNS:
        return f"SD × {rounded(records.factor.min(), 2)} to {rounded(records.factor.max(), 2)}, by year"
    spans = [(factor, "–".join(map(str, sorted({years[0], years[-1]})))) for factor, years in runs]
    return listed(f"SD × {factor:.3g} in {span}" for factor, span in spans)


def _of_data(stock: Stock) -> Iterator[tuple[str, str]]:
    """Yield the weights, errors and timings that the data give their own values."""
    series = {"catch": stock.catches(), "effort": stock.efforts()}
    series |= {f"'{index.name}'": index.observations(stock.years) for index in stock.indices}
    for name, records in series.items():
        if records and (factors := _sd_factors(records)):
            yield f"weights on {name}", factors
    for index in stock.indices:
        if index.timing:
            yield f"timing of '{index.name}'", f"{index.timing:.3g} of the way through the year"


def _rows(settings: Mapping[str, Any], origin: str) -> list[dict[str, str]]:
    """Return a row for each setting that has a value."""
    return [
        {"setting": name.replace("_", " "), "value": setting_in_words(name, value), "origin": origin}
        for name, value in sorted(settings.items())
        if value not in (None, {}, [], ())
    ]


def section(result: Assessment) -> Section:
    """Tabulate the settings that are not defaults."""
    options = _of_options(result)
    rows = _rows(options, "an option")
    stock = result.fit.data
    if isinstance(stock, Stock):
        is_followed = "file-settings-unused" not in dict(result.fit.warnings)
        rows += _rows(stock.suggested, "the file" if is_followed else "the file, and not followed")
        rows += [{"setting": name, "value": value, "origin": "the data"} for name, value in _of_data(stock)]
    caption = "What was set for this assessment. An option overrides the file, and all else is a default."
    columns = {"Setting": "setting", "Value": "value", "Set by": "origin"}
    repeated = "The last assessment's options were repeated, unless others were given."
    return Section(
        "What was set",
        Paragraph(repeated if result.repeats_settings else ""),
        table("settings", caption, pd.DataFrame(rows), columns),
        level=2,
    )
