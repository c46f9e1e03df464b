"""The model that was fitted: its equations, priors and settings."""

from typing import Any

import pandas as pd

from estimate.data.stock import Stock
from estimate.estimators.priors import parse
from estimate.estimators.result import Fit
from estimate.report.document import Block, Code, Paragraph, Section, Table
from estimate.report.tables import table
from estimate.words import interval, listed, rounded

SHAPE_NAMES = {"schaefer": "Schaefer", "fox": "Fox", "pella-tomlinson": "Pella–Tomlinson"}
METHOD_NAMES = {
    "equilibrium": "the equilibrium regression",
    "wang": "Wang & Wang's regression",
    "schnute": "Schnute's regression",
    "ols": "Jensen & Marshall's regression",
    "nls": "nonlinear least squares",
    "state-space": "the state-space method (Laplace approximation)",
    "bayes": "Bayesian sampling (NUTS)",
}
_PRODUCTION = {
    "schaefer": "P(B) = r·B·(1 − B/K)",
    "fox": "P(B) = −r·B·ln(B/K)",
    "pella-tomlinson": "P(B) = r/(n − 1)·B·(1 − (B/K)^(n − 1))",
}
_STRESS = {
    "mass-balance": "P(B) loses g·Q·B",
    "growth": "r becomes r − g·Q",
    "capacity": "K becomes K·(1 − g·Q)",
}
_REGRESSIONS = {
    "wang": ["U[t] = A + B·ln((U[t−1] + U[t])/(U[t] + U[t+1])) + C·E[t]", "r = A/B,  q = −C/B,  K = −A·B/C"],
    "schnute": ["ln(U[t+1]/U[t]) = r − r/(q·K)·(U[t] + U[t+1])/2 − q·(E[t] + E[t+1])/2"],
}


def title(fit: Fit) -> str:
    if "slope" in fit.parameters.index:
        return "Regression of unfished abundance on stress"
    stress = (
        " in which fishing lowers growth"
        if fit.stress.own_catch
        else (f" with {fit.stress.mode} stress" if fit.stress.mode else "")
    )
    method = METHOD_NAMES[fit.method].replace(
        "squares", "absolute values" if fit.settings.get("objective") == "lav" else "squares"
    )
    return f"{SHAPE_NAMES[fit.model]} model{stress}, fitted by {method}"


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
    settings, curve = fit.settings, [_PRODUCTION[fit.model], *_stress_lines(fit)]
    if not isinstance(fit.data, Stock):
        if "slope" in fit.parameters.index:
            return ["abundance = K + slope·stress + error"], "Each treatment has a K of its own."
        return [
            *curve,
            "P(B) = F·B",
            "abundance = B + error",
        ], "B is the equilibrium at fishing rate F, and P is production."
    if fit.method == "equilibrium":
        return [
            f"{'ln U' if fit.model == 'fox' else 'U'}[t] = intercept + slope·E[t]"
        ], "U is CPUE and E is effort."
    if fit.method in _REGRESSIONS:
        return _REGRESSIONS[fit.method], "U is CPUE and E is effort. Biomass is U/q."
    continuous, latent = settings.get("dynamics") == "continuous", fit.method != "nls"
    step = (
        "dB/dt = P(B) − F[t]·B,  C[t] = F[t]·mean B"
        if continuous
        else "B[t+1] = B[t] + P(B[t]) − C[t],  F[t] = C[t]/B[t]"
    )
    lines = [
        *curve,
        step,
        *(["B[t+1] is then multiplied by exp(process error)"] if latent else []),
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
    return [*lines, "ln(index) = ln(q·B) + observation error"], key


def _merged(priors: dict[str, str]) -> dict[str, str]:
    """One entry for a parameter of the indices, where all of them have the same prior."""
    families: dict[str, set[str]] = {}
    for name, text in priors.items():
        families.setdefault(name.split("[")[0], set()).add(text)
    shared = {name for name in ("q", "observation_variance") if len(families.get(name, ())) == 1}
    return {
        family if (family := name.split("[")[0]) in shared else name: text for name, text in priors.items()
    }


def _priors(fit: Fit) -> Table:
    options, rows = fit.options, []
    given = {*options.get("priors", ()), *(["r"] if options.get("resilience") else [])}
    for name, text in _merged(fit.settings.get("priors") or {}).items():
        law = parse(name, text).distribution()
        low, high = law.ppf([0.025, 0.975]) if law else (float("nan"),) * 2
        origin = "given" if name in given or name.split("[")[0] in given else "default"
        rows.append({"parameter": name, "prior": text, "lower": low, "upper": high, "origin": origin})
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


def _worded(value: Any) -> str:
    if isinstance(value, dict):
        return listed(f"{name} {_worded(item)}" for name, item in value.items())
    if isinstance(value, list | tuple):
        return listed(value) if isinstance(value[0], str) else " to ".join(map(_worded, value))
    return f"{value:.6g}" if isinstance(value, float) else str(value)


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
    return "; ".join(f"{name.replace('_', ' ')}: {_worded(value)}" for name, value in kept.items())


def _reading(fit: Fit) -> str:
    if fit.method == "state-space":
        return (
            "Each estimate is the posterior's mode. Intervals, chances and projections use the whole "
            "posterior, which is often skewed, so a projection's medians can differ from these estimates."
        )
    if fit.method == "bayes":
        return "Each estimate is the posterior's median, with its central 95% interval."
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
        _priors(fit),
        Paragraph(f"Settings, with defaults: {settings_text(fit.settings)}."),
    )
