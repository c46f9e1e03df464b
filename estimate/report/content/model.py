"""The model that was fitted: its equations, priors and settings."""

from typing import Any

import pandas as pd

from estimate.common.words import interval, listed, percent, rounded
from estimate.data.stock import Stock
from estimate.inference.method import method_of
from estimate.inference.resolving import resolve
from estimate.models import CURVES, DYNAMICS
from estimate.models.curves import Account, dynamics_of
from estimate.models.priors import Prior
from estimate.report.document import Block, Code, Paragraph, Section, Table
from estimate.report.tables import table
from estimate.results.fit import Fit

_STRESS = {
    "mass-balance": "P(B) loses g·Q·B",
    "growth": "r becomes r − g·Q",
    "capacity": "K becomes K·(1 − g·Q)",
}


def _own_account(fit: Fit) -> Account | None:
    """What the fit's model says of itself, where that replaces what its method would say."""
    account = dynamics_of(fit.settings).account
    return account(fit.settings) if account else None


def title(fit: Fit) -> str:
    if "slope" in fit.parameters.index:
        return "Regression of unfished abundance on stress"
    stress = (
        " in which fishing lowers growth"
        if fit.stress.own_catch
        else (f" with {fit.stress.mode} stress" if fit.stress.mode else "")
    )
    method = method_of(fit).title.replace(
        "squares", "absolute values" if fit.settings.get("objective") == "lav" else "squares"
    )
    if account := _own_account(fit):
        stress += f" {account.title}"
    curves = dict.fromkeys(CURVES[one["options"].get("model", "schaefer")].title for one in fit.members)
    return (
        f"{listed(curves) or CURVES[fit.model].title} {'models' if len(curves) > 1 else 'model'}{stress}, "
        f"fitted by {method}"
    )


def _stress_lines(fit: Fit) -> list[str]:
    settings = fit.settings
    if not settings.get("stress_mode"):
        return []
    if settings.get("stress") == "catch":
        return ["r becomes r − g·C[t]"]
    dose = f"'{settings.get('stress')}'" + (
        f" of {settings.get('stress_lag')} years before" if settings.get("stress_lag") else ""
    )
    dose += " above its threshold" if fit.stress.threshold is not None else ""
    dose = f"the logarithm of {dose}" if fit.stress.logarithmic else dose
    return [
        f"{_STRESS[settings['stress_mode']]}, where Q is {dose}"
        + (f", less its mean of {rounded(fit.stress.centre, 4)}" if fit.stress.centre else "")
    ]


def equations(fit: Fit) -> tuple[list[str], str]:
    """The equations, and the key to their symbols."""
    shapes = dict.fromkeys(one["options"].get("model", "schaefer") for one in fit.members) or [fit.model]
    settings, curve = fit.settings, [*(CURVES[shape].equation for shape in shapes), *_stress_lines(fit)]
    if not isinstance(fit.data, Stock):
        if "slope" in fit.parameters.index:
            return ["abundance = K + slope·stress + error"], "Each treatment has a K of its own."
        return [
            *curve,
            "P(B) = F·B",
            "abundance = B + error",
        ], "B is the equilibrium at fishing rate F, and P is production."
    if account := _own_account(fit):
        return [*curve, *account.equations], account.key
    if own := method_of(fit).description.equations:
        return own(fit.model)
    lines = [
        *curve,
        *DYNAMICS[settings.get("dynamics", "discrete")].equations,
        *(
            ["B[t+1] is then multiplied by exp(process error)"]
            if method_of(fit).structure.has_process_error
            else []
        ),
        "B[first year] = initial_depletion·K",
    ]
    if settings.get("condition") == "effort":
        yields = "ln(catch) = ln C[t]" if settings.get("yield_scale") == "log" else "catch = C[t]"
        return [
            *lines,
            "F[t] = q·effort[t]",
            f"{yields} + error",
        ], "B is biomass, P production and C the fitted catch."
    key = "B is biomass, P production and C catch, which is taken as "
    key += f"known to a CV of {rounded(settings['catch_cv'], 2)}." if settings.get("catch_cv") else "exact."
    key += (
        f" Observation error is Student's t with {settings['df']:g} degrees of freedom."
        if settings.get("df")
        else ""
    )
    return [*lines, *["ln(index) = ln(q·B) + observation error"] * method_of(fit).structure.needs_index], key


def _merged(priors: dict[str, Prior]) -> dict[str, Prior]:
    """One entry for a parameter of the indices, where all of them have the same prior."""
    families: dict[str, set[Prior]] = {}
    for name, text in priors.items():
        families.setdefault(name.split("[")[0], set()).add(text)
    shared = {name for name in ("q", "observation_variance") if len(families.get(name, ())) == 1}
    return {
        family if (family := name.split("[")[0]) in shared else name: text for name, text in priors.items()
    }


def prior_origin(fit: Fit, name: str) -> str:
    """Where the prior on a parameter came from: given, the file, assessed stocks or default."""
    if name in fit.details.get("learnt_priors", ()):
        return "assessed stocks"
    settings = resolve(fit.data, fit.given)
    spellings = [name, name.partition("[")[0]]
    if isinstance(fit.data, Stock) and name == f"depletion[{fit.data.last_catch_year + 1}]":
        spellings.append("final_depletion")
    origins = {settings.origin("priors", spelling) for spelling in spellings}
    if name in ("r", "past_fishing"):
        origins.add(settings.origin("resilience" if name == "r" else name))
    return "given" if "user" in origins else "the file" if "file" in origins else "default"


def _priors(fit: Fit) -> Table:
    rows = []
    for name, prior in _merged(fit.priors).items():
        low, high = prior.central_range()
        origin = prior_origin(fit, name)
        rows.append({"parameter": name, "prior": str(prior), "lower": low, "upper": high, "origin": origin})
    columns: Any = {
        "Parameter": "parameter",
        "Prior": "prior",
        "95% range": lambda row: interval(row["lower"], row["upper"]),
        "Origin": "origin",
    }
    caption = (
        "The priors. A lognormal is given by its median and the SD of its logarithm; flat is on the log "
        "scale."
    )
    return table("priors", caption, pd.DataFrame(rows), columns)


def _members(fit: Fit) -> Table:
    rows = [
        {
            "member": ", ".join(one["assumptions"].values()),
            "weight": one["weight"],
            "priors": "; ".join(
                f"{k} {v}" for k, v in one["options"].get("priors", {}).items() if k not in fit.priors
            ),
        }
        for one in fit.members
    ]
    columns: Any = {
        "Member": "member",
        "Weight": lambda row: percent(row["weight"]),
        "Its own priors": "priors",
    }
    return table("members", "The fits that are pooled.", pd.DataFrame(rows), columns, detail=True)


def _worded(value: Any) -> str:
    if isinstance(value, dict):
        return listed(f"{name} {_worded(item)}" for name, item in value.items())
    if isinstance(value, list | tuple):
        return listed(value) if isinstance(value[0], str) else " to ".join(map(_worded, value))
    return f"{value:.6g}" if isinstance(value, float) and abs(value) < 1e6 else str(value)


def setting_in_words(name: str, value: Any) -> str:
    """The value of one setting. A list of amounts is spelt out, where a pair of bounds is a range."""
    if name in ("catches", "releases", "interim_catch") and isinstance(value, list | tuple):
        return listed(map(_worded, value))
    return _worded(value)


def settings_text(settings: dict[str, Any], every: bool = False) -> str:
    """Without `every`, those that are stated elsewhere or have no effect are left out."""
    idle = ["priors", "method", "model"] + (["yield_scale"] if settings.get("condition") != "effort" else [])
    idle += [name for name in settings if name.startswith("stress") and not settings.get("stress_mode")]
    if len(timings := settings.get("timing") or {}) > 1 and len(set(timings.values())) == 1:
        settings = settings | {"timing": {"every index": next(iter(timings.values()))}}
    kept = {
        name: value
        for name, value in settings.items()
        if (every or name not in idle) and value not in (None, {}, [], ())
    }
    return "; ".join(
        f"{name.replace('_', ' ')}: {setting_in_words(name, value)}" for name, value in kept.items()
    )


def _reading(fit: Fit) -> str:
    if account := _own_account(fit):
        return account.estimates
    if reading := method_of(fit).description.estimates:
        if "fitted_past_fishing" in fit.details:
            reading += (
                " r, K and the depletion include the error of the reference points, so they can pass their "
                "priors."
            )
        return reading
    kind = fit.settings.get("intervals", "asymptotic")
    return (
        (
            f"The intervals are {kind}, and hold only if the model is right and the stock has no random "
            "variation of its own."
        )
        if isinstance(fit.data, Stock)
        else ""
    )


def section(fit: Fit) -> Section:
    lines, key = equations(fit)
    blocks: list[Block] = [
        Paragraph(f"{title(fit)}. {key}", detail=True),
        Code(lines, detail=True),
        Paragraph(_reading(fit) if fit.converged else ""),
    ]
    return Section(
        "The model",
        *blocks,
        _members(fit),
        _priors(fit),
        Paragraph(f"Settings, with defaults: {settings_text(fit.settings)}."),
    )
