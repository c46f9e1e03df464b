"""The tables from which a manager chooses a catch: the catch options, P*, and the Kobe II matrices."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd

from estimate.common.words import NOTHING, percent, probability, spans
from estimate.management.projection import Projection
from estimate.management.rule import parse_rule
from estimate.management.standards import ACCEPTABLE_RISK
from estimate.report.content.advice import interim_catches
from estimate.report.document import Table
from estimate.report.tables import Column, Row, cell, exact, fixed, table, with_unit

_MATRICES = {
    "p_below_Fmsy": "F ≤ Fmsy in the year",
    "p_above_Bmsy": "B ≥ Bmsy at the end of the year",
    "p_both": "both hold",
}
MOST_YEARS = 12  # to a Kobe II matrix


def probability_format(projection: Projection) -> Callable[[float], str]:
    """Return how to show a probability. Only a deterministic projection can show 0% or 100%."""
    return percent if projection.settings["deterministic"] else probability


def interim(projection: Projection) -> str:
    """Say what the projection assumes of the interim years."""
    catch = projection.timeline["interim_catch"]
    return "an unchanged F" if catch is None else interim_catches(catch, projection.fit.data.unit)


def _thinned(options: pd.DataFrame, most: int) -> pd.DataFrame:
    """Keep `most` options: the first, then the other rules, and then an even spread of the amounts."""
    others = options[1:].sort_values("catch", kind="stable")
    is_amount = others["scenario"].str.fullmatch(r"catch=[\d.e+%]+")
    rules = options[1:][~is_amount.sort_index()][: most - 1]
    amounts = others[is_amount]
    places = np.linspace(0, len(amounts) - 1, min(len(amounts), most - 1 - len(rules))).round().astype(int)
    return pd.concat([options[:1], others[others.index.isin([*rules.index, *amounts.index[places]])]])


def _signed_percent(share: float) -> str:
    """Show a change as a percentage with its sign."""
    if math.isnan(share):
        return NOTHING
    return f"+{percent(share)}" if round(100 * share) > 0 else percent(share)


def options_table(projection: Projection, most: int | None = None) -> Table:
    """Tabulate the catch options: the first scenario, and then the others by their catch.

    `most` caps the rows.
    """
    rows = _thinned(projection.catch_options, most or len(projection.catch_options))
    advice = projection.advice_basis
    year = advice.year

    def basis(row: Row) -> str:
        if row["scenario"] != advice.scenario:
            return parse_rule(row["scenario"]).title
        return f"Advice: {advice.rule.title}" if projection.advice else advice.rule.title

    columns: dict[str, Column] = {
        "Basis": basis,
        with_unit(f"Catch {year}", advice.stock.unit): "catch",
        "Catch change": cell("advice_change", _signed_percent),
        f"F/Fmsy {year}": cell("F_Fmsy", fixed(2)),
        f"B/Bmsy {year + 1}": cell("B_Bmsy", fixed(2)),
        "Biomass change": cell("biomass_change", _signed_percent),
        "Risk": cell("risk", probability_format(projection)),
    }
    caption = (
        f"What each catch would do, as medians. Its change is from {advice.baseline.name}, and that of the "
        f"biomass is over {year}. Risk is the probability of a biomass below the limit at the start of "
        f"{year + 1}."
    )
    if years := projection.timeline["interim_years"]:
        caption += f" All assume {interim(projection)} in {spans(years)}."
    if advice.known.estimate:
        caption += " As in SPiCT, rules on F go by the point estimate, so the median F can miss their target."
    if more := len(projection.catch_options) - len(rows):
        caption += f" The projections have {more} more."
    return table("catch-options", caption, rows, columns)


def pstar_table(projection: Projection) -> Table:
    """Tabulate the catch at each probability of overfishing."""
    year = projection.timeline["advice_year"]
    columns: dict[str, Column] = {
        "P*": cell("pstar", fixed(2)),
        with_unit(f"Catch in {year}", projection.fit.data.unit): "catch",
        "Buffer": cell("buffer", percent),
    }
    caption = (
        f"P*: the catch that has each probability of taking F above Fmsy in {year}. That at 0.50 is the "
        "overfishing limit (OFL), and the buffer is the share of it that is forgone."
    )
    if projection.advice_basis.known.estimate:
        caption += " These come from the draws. SPiCT's fractiles go by the point estimate, and differ."
    return table("pstar", caption, projection.pstar, columns)


def _kobe_matrix(kobe: pd.DataFrame, event: str, projection: Projection, is_pooled: bool) -> Table:
    """Tabulate the probability of one event by catch and year. A long horizon shows only some years."""
    grid = kobe.pivot(index="catch", columns="year", values=event)
    may_fall_short = kobe.groupby("catch")["p_shortfall"].max() > ACCEPTABLE_RISK

    def marked_catch(row: Row) -> str:
        return exact(row["catch"]) + (" †" if may_fall_short[row["catch"]] else "")

    columns: dict[str, Column] = {with_unit("Catch", projection.fit.data.unit): marked_catch}
    step = math.ceil(len(grid.columns) / MOST_YEARS)
    for shown_year in sorted({*grid.columns[::step], grid.columns[-1]}):
        columns[str(shown_year)] = cell(shown_year, probability_format(projection))
    title = "Pooled Kobe II matrix" if is_pooled else "Kobe II matrix"
    caption = f"{title}: under a constant catch, the probability that {_MATRICES[event]}."
    if may_fall_short.any():
        caption += " † The stock may be unable to supply this catch in every year."
    name = event.removeprefix("p_").replace("_", "-").lower()
    prefix = "pooled-kobe" if is_pooled else "kobe"
    return table(f"{prefix}-{name}", caption, grid.reset_index(), columns, heat=True)


def kobe_matrices(projection: Projection, pooled: pd.DataFrame | None = None) -> list[Table]:
    """Return the three matrices of a projection, or those of the runs that were pooled with it."""
    kobe = projection.kobe if pooled is None else pooled
    return [_kobe_matrix(kobe, event, projection, pooled is not None) for event in _MATRICES]
