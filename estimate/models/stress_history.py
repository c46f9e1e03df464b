"""The stress that acts on a stock in each year, from its data and the settings."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from estimate.common.arrays import FloatArray
from estimate.common.caution import Caution
from estimate.common.errors import InputError, NoEstimate
from estimate.common.mentions import option
from estimate.data.stock import Stock
from estimate.models.settings import DEFAULTS, STRESS_SETTINGS, Settings
from estimate.models.stress import Stress

RECENT_YEARS = 3  # the mean stress of these last years is taken to go on


class StressHistory(NamedTuple):
    """How the stress enters the model, and its level in each year."""

    stress: Stress
    levels: FloatArray
    cautions: list[Caution]


def levels_of(stock: Stock, column: str, lag: int, first_year: int, count: int) -> FloatArray:
    """The stress that acts in each of `count` years, which is that of `lag` years before; NaN if unknown."""
    rows = np.arange(count) + first_year - lag - stock.years[0]
    inside = (rows >= 0) & (rows < len(stock.years))
    return np.where(inside, stock.covariates[column][np.where(inside, rows, 0)], np.nan)


def recent_level(levels: FloatArray) -> float:
    """The mean of the last known levels of a stress."""
    return float(levels[np.isfinite(levels)][-RECENT_YEARS:].mean())


def _check_settings(settings: Settings) -> None:
    """Refuse settings of the stress that cannot hold together."""
    changed = [name for name in STRESS_SETTINGS if getattr(settings, name) != getattr(DEFAULTS, name)]
    if settings.stress is None:
        if changed:
            raise InputError(f"{option(changed[0])} needs a stress. Name its column with {option('stress')}.")
    elif settings.stress == "catch":
        has_more = set(changed) - {"stress", "stress_mode"} or "threshold" in settings.fix
        if has_more or settings.stress_mode not in (None, "growth"):
            raise InputError(
                f"{option('stress', 'catch')} is the herring model: it takes "
                f"{option('stress_mode', 'growth')} and no other stress option."
            )
    elif settings.stress_mode is None:
        raise InputError(
            f"{option('stress')} needs {option('stress_mode')}: mass-balance, growth or capacity."
        )
    elif "threshold" in (*settings.free, *settings.bounds, *settings.priors):
        raise InputError(
            "Only an experiment can estimate a threshold. For a stock, hold it at a value with "
            f"{option('fix')}."
        )


def _require_levels(levels: FloatArray, column: str, lag: int, first_year: int) -> None:
    """Refuse a gap in the stress during the years of catch.

    The years that the lag reaches back to may be empty.
    """
    gaps = [t for t in np.flatnonzero(np.isnan(levels)) if t >= lag]
    if gaps or np.isnan(levels).all():
        year = first_year + (gaps[0] if gaps else 0) - lag
        raise InputError(
            f"'{column}' has no value for {year}. Fill it in, or leave that year out with {option('years')}."
        )


def _measured_stress(
    stock: Stock, settings: Settings, column: str, first_year: int, years: int, fished: int
) -> StressHistory:
    """The history of a stress that is a column of the data.

    Its mean stands in for any years before its first value, and its recent level for those after its last.
    """
    levels = levels_of(stock, column, settings.stress_lag, first_year, years)
    _require_levels(levels[:fished], column, settings.stress_lag, first_year)
    mean = float(np.nanmean(levels[:fished]))
    recent = recent_level(levels[:fished])
    cautions = []
    if unknown := int(np.isnan(levels).sum()):
        message = (
            f"{unknown} years at the ends have no value of '{column}', and take its mean or its recent "
            "level. Add them if you can."
        )
        cautions.append(Caution("assumed-stress", message))
    levels = np.where(np.isnan(levels), np.where(np.arange(years) < fished, mean, recent), levels)
    stress = Stress(
        mode=settings.stress_mode,
        threshold=settings.fix.get("threshold"),
        logarithmic=settings.stress_dose == "log",
        level=recent if settings.stress_level is None else settings.stress_level,
    )
    dose = stress.dose(levels[:fished])
    if np.ptp(dose) <= 1e-12 * np.abs(dose).max():
        raise NoEstimate(
            "no-contrast",
            f"The dose of '{column}' never changes, so g cannot be estimated. Leave out {option('stress')}, "
            "or lower the threshold.",
        )
    if settings.stress_center:
        stress = replace(stress, centre=float(dose.mean()))
    elif np.abs(dose).min() > np.ptp(dose):
        message = (
            f"'{column}' never comes near zero, so r and K describe a state far outside the data, and their "
            f"bounds and priors may distort g. Add {option('stress_center', True)}."
        )
        cautions.append(Caution("uncentred-stress", message))
    return StressHistory(stress, levels, cautions)


def stress_of(
    stock: Stock, settings: Settings, catch: FloatArray, first_year: int, fished: int
) -> StressHistory:
    """The stress in each year of `catch`, of which the first `fished` have a reported catch."""
    _check_settings(settings)
    if settings.stress is None:
        return StressHistory(Stress(), np.zeros(len(catch)), [])
    if settings.stress == "catch":
        return StressHistory(Stress("growth", own_catch=True), catch, [])
    return _measured_stress(stock, settings, settings.stress, first_year, len(catch), fished)
