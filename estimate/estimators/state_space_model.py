"""The state-space model of a stock, with its default priors. Both engines start here."""

import math
from dataclasses import dataclass

import numpy as np

from estimate.arrays import FloatArray
from estimate.data.stock import Stock
from estimate.dynamics.latent import Model
from estimate.dynamics.production import SHAPES
from estimate.dynamics.series import Series
from estimate.errors import InputError
from estimate.estimators.history import History, lay_out
from estimate.estimators.priors import KINDS, Prior, given_priors
from estimate.estimators.result import Caution
from estimate.estimators.settings import DEFAULTS, STRESS_SETTINGS, Settings

HONOURS = (
    "model",
    *STRESS_SETTINGS,
    "fix",
    "free",
    "priors",
    "resilience",
    "errors",
    "df",
    "catch_cv",
    "interim_catch",
)


@dataclass(frozen=True)
class StateSpace:
    history: History
    model: Model
    priors: dict[str, Prior]  # by parameter, in the kernel's order
    hidden: tuple[str, ...]  # parameters of the kernel that this model lacks
    stated: dict[str, str]  # the priors as the output prints them
    cautions: tuple[Caution, ...]


def default_priors(history: History) -> dict[str, Prior]:
    """Weak priors that do not depend on units. docs/methods.md gives the reason for each."""
    catch = history.series.catch[: history.fished]
    largest = float(catch.max())
    # From 0 where the series opens with next to no catch, to 1 where it opens at half the largest or more.
    under_way = min(2 * float(catch[:3].mean()) / largest, 1.0)
    dose = float(np.abs(history.series.dose).max()) or 1.0
    return {
        "r": Prior("lognormal", 0.25, 0.8),
        "MSY": Prior("lognormal", float(catch @ catch / catch.sum()), 0.8),
        "initial_depletion": Prior("beta", 8 - 6 * under_way, 1.0),
        "n": Prior("lognormal", 1.5, 0.5),
        "g": Prior("lognormal", 0.05 / dose, 1.5)
        if history.stress.own_catch
        else Prior("normal", 0.0, 0.5 / dose),
        "process_variance": Prior("invgamma", 2.0, 0.01),
        "q": Prior("flat"),
        "observation_variance": Prior("invgamma", 1.0, 0.005),
    }


def _named_years(history: History, given: dict[str, Prior]) -> tuple[dict[int, Prior], list[Caution]]:
    found, cautions = {}, []
    for t in range(history.years + 1):
        name = f"depletion[{history.first_year + t}]"
        if prior := given.get(name):
            if not prior.free:
                raise InputError(f"{name} cannot be fixed. Give it a narrow --prior.")
            mean, sd = prior.log_moments()
            found[t] = Prior("lognormal", math.exp(mean), sd)
            if prior.kind != "lognormal":
                message = (
                    f"The prior on {name}, {prior}, is used as {found[t]}, which has the same mean and "
                    "spread on the log scale. Give a lognormal to set it exactly."
                )
                cautions.append(Caution("prior-approximated", message))
    return found, cautions


def unseen(series: Series) -> FloatArray:
    """1 for each year that had a catch, and whose end no index sees."""
    seen = np.zeros(len(series.catch) + 2)
    seen[series.year[series.timing < 1]] = seen[series.year[series.timing > 0] + 1] = 1.0
    return (1 - seen[1:-1]) * (series.catch > 0)


def build(stock: Stock, settings: Settings) -> StateSpace:
    if settings.df != DEFAULTS.df and settings.errors != "student-t":
        raise InputError("--df applies only with --errors student-t.")
    history = lay_out(stock, settings, mean_timing=0.5)
    hidden = (*(["n"] if settings.model in SHAPES else []), *([] if settings.stress else ["g"]))
    defaults, given = default_priors(history), given_priors(settings)
    aliases = {name: history.aliases(name) for name in ("q", "observation_variance")}
    known = [name for name in ("K", *defaults) if name not in hidden] + (
        ["threshold"] if settings.stress else []
    )
    known += [pair[0] for pairs in aliases.values() for pair in pairs]
    settings.check_parameters(
        known + [f"depletion[{history.first_year + t}]" for t in range(history.years + 1)]
    )
    if "MSY" in given and ("K" in given or given["MSY"].kind != "lognormal"):
        raise InputError(
            "MSY takes a lognormal or range prior, in place of one on K. It cannot be fixed here."
        )
    chosen = defaults | given | {"K": given.get("K") or given.get("MSY") or defaults["MSY"]}
    chosen |= {name: Prior("fixed", SHAPES[settings.model] if name == "n" else 0.0) for name in hidden}
    priors = {name: chosen[name] for name in ("r", "K", "initial_depletion", "n", "g", "process_variance")}
    for parameter, pairs in aliases.items():
        for name, (own, shared) in zip(history.names(parameter), pairs, strict=True):
            priors[name] = chosen.get(own, chosen[shared])
    series = history.series
    for j, name in enumerate(history.names("observation_variance")):
        if priors[name] == Prior("fixed", 0.0) and not series.variance[series.index == j].all():
            raise InputError(
                f"{name} can be 0 only where every value has a standard error. Fix it above zero."
            )
    years, cautions = _named_years(history, given)
    cv = np.full(history.years, settings.catch_cv or 0.0)
    if settings.catch_cv is None and stock.catch_cv is not None:
        cv[: history.fished] = np.nan_to_num(stock.catch_cv[stock.fished])
    model = Model(
        series,
        cv,
        unseen(series),
        settings.df if settings.errors == "student-t" else 0.0,
        np.array(list(years), dtype=np.int64),
        np.log([prior.a for prior in years.values()]),
        np.array([prior.b for prior in years.values()], dtype=float),
        np.array([(KINDS[prior.kind], prior.a, prior.b) for prior in priors.values()], dtype=float),
        "K" not in given,
    )
    stated = {
        "MSY" if name == "K" and model.msy_prior else name: str(p) for name, p in priors.items() if p.free
    }
    stated |= {f"depletion[{history.first_year + t}]": str(prior) for t, prior in years.items()}
    return StateSpace(history, model, priors, hidden, stated, (*history.cautions, *cautions))
