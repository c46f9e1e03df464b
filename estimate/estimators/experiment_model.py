"""The equilibrium model of an experiment, and what every method reports of it."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from estimate.arrays import FloatArray, Numeric
from estimate.data.experiment import Experiment
from estimate.dynamics.production import MODES, equilibrium_equation
from estimate.dynamics.stress import Stress
from estimate.errors import InputError, NoEstimate
from estimate.estimators import cautions
from estimate.estimators.result import Caution
from estimate.estimators.settings import Settings
from estimate.estimators.summary import curve, goodness, used
from estimate.estimators.uncertainty import Spread, estimates

HONOURS = ("stress_mode", "stress_dose", "stress_level")


def stress_of(experiment: Experiment, settings: Settings) -> Stress:
    if np.ptp(experiment.stress) == 0:
        if settings.stress_mode or settings.stress_dose != "linear" or settings.stress_level is not None:
            raise InputError(
                "The experiment has one level of stress, so no stress option applies. Name the stress with "
                "--stress."
            )
        return Stress()
    mode, logarithmic = settings.stress_mode or "mass-balance", settings.stress_dose == "log"
    stress = Stress(
        mode, False, settings.fix.get("threshold"), logarithmic, 0.0, settings.stress_level or 0.0
    )
    if np.ptp(stress.dose(experiment.stress)) == 0:
        raise NoEstimate(
            "no-contrast",
            "Every population has the same dose, so g cannot be estimated. Lower the threshold; a "
            "logarithmic dose is zero until the stress is one unit above it, so give the stress in a "
            "smaller unit.",
        )
    return stress


def require_fishing(experiment: Experiment, settings: Settings) -> None:
    if experiment.treatments and np.ptp(experiment.fishing) > 0:
        raise InputError(
            "The experiment has several treatments. Choose one with --stock-column COLUMN --stock NAME."
        )
    if np.ptp(experiment.fishing) == 0 and (experiment.treatments or "r" not in settings.fix):
        raise NoEstimate(
            "no-fishing",
            "Every population is fished alike, so r and the mode cannot be estimated. --method ols gives "
            "the slope of abundance on stress.",
        )


def threshold_range(experiment: Experiment) -> tuple[float, float]:
    """A threshold can be told from K and g only with a level of stress below it and two above."""
    levels = np.unique(experiment.stress)
    if len(levels) < 3:
        raise NoEstimate(
            "unidentified",
            "Estimating a threshold takes three levels of stress or more. Use --fix threshold=VALUE.",
        )
    return float(levels[0]), float(levels[-2])


def equation(
    experiment: Experiment,
    stress: Stress,
    r: Numeric,
    K: Numeric,
    n: Numeric,
    g: Numeric,
    threshold: Numeric = None,
) -> Numeric:
    """Abundance as it is fitted. Where a population died out, any value below zero agrees with that."""
    stress = stress if threshold is None else replace(stress, threshold=threshold)
    found = equilibrium_equation(
        experiment.fishing, r, K, n, MODES[stress.mode], g * stress.dose(experiment.stress)
    )
    return np.where(experiment.abundance == 0, np.maximum(found, 0.0), found)


def record_of(
    experiment: Experiment,
    settings: Settings,
    honoured: tuple[str, ...],
    stress: Stress,
    parameters: Mapping[str, FloatArray],
    spread: Spread,
    fitted: FloatArray,
    free: int,
) -> dict[str, Any]:
    shape, observed = curve(parameters, settings.model), experiment.abundance
    varying = replace(stress, threshold=parameters["threshold"]) if "threshold" in parameters else stress
    record: dict[str, Any] = {
        "settings": used(
            settings,
            honoured,
            stress=experiment.stress_name,
            stress_mode=stress.mode,
            stress_level=stress.level,
        ),
        "parameters": estimates(parameters, spread),
        "reference_points": estimates(varying.reference_points(**shape), spread),
        "goodness": goodness(observed, observed - fitted, free, "abundance"),
        "uncertainty": spread.joint(shape | {k: v for k, v in parameters.items() if k == "threshold"}),
        "residuals": {
            "series": ["abundance"] * len(observed),
            "fishing": experiment.fishing,
            "stress": experiment.stress,
            "observed": observed,
            "fitted": np.maximum(fitted, 0.0),
            "residual": observed - fitted,
        },
    }
    if "threshold" in parameters:
        stress = replace(stress, threshold=record["parameters"]["threshold"]["estimate"])
    record["details"] = {"stress": asdict(stress)}
    if experiment.yields is not None and (known := experiment.yields >= 0).sum() > 2:
        errors = (experiment.yields - experiment.fishing * fitted)[known]
        record["goodness"]["r_squared_yield"] = goodness(experiment.yields[known], errors, free, "yield")[
            "r_squared"
        ]
    found = cautions.unidentified(record, "Add levels of fishing, or fix a parameter.")
    if lost := int(((fitted < 0) & (observed > 0)).sum()):
        message = (
            f"The model predicts extinction for {lost} of the populations, which survived. Their fitted "
            "value is shown as 0, and their residual is from the equation, which runs below zero. Try the "
            "other modes with `estimate compare`."
        )
        found.append(Caution("predicted-extinction", message))
    if len(observed) < 3 * free:
        found.append(
            Caution(
                "too-few-years",
                f"{len(observed)} populations are few for {free} parameters, so the intervals are rough. "
                "Add replicates.",
            )
        )
    return record | {"warnings": found}
