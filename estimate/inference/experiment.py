"""What every method reports of an experiment."""

from collections.abc import Mapping
from dataclasses import asdict, replace

import numpy as np

from estimate.arrays import FloatArray
from estimate.caution import Caution
from estimate.data.experiment import Experiment
from estimate.models.curves import with_shape
from estimate.models.settings import Settings
from estimate.models.stress import Stress
from estimate.results import cautions
from estimate.results.record import Record
from estimate.results.summary import goodness, used
from estimate.results.uncertainty import Spread, estimates

HONOURS = ("stress_mode", "stress_dose", "stress_level")


def record_of(
    experiment: Experiment,
    settings: Settings,
    honoured: tuple[str, ...],
    stress: Stress,
    parameters: Mapping[str, FloatArray],
    spread: Spread,
    fitted: FloatArray,
    free: int,
) -> Record:
    shape, observed = with_shape(parameters, settings.model), experiment.abundance
    varying = replace(stress, threshold=parameters["threshold"]) if "threshold" in parameters else stress
    record = Record(
        settings=used(
            settings,
            honoured,
            stress=experiment.stress_name,
            stress_mode=stress.mode,
            stress_level=stress.level,
        ),
        parameters=estimates(parameters, spread),
        reference_points=estimates(varying.reference_points(**shape), spread),
        goodness=goodness(observed, observed - fitted, free, "abundance"),
        uncertainty=spread.joint(shape | {k: v for k, v in parameters.items() if k == "threshold"}),
        residuals={
            "series": ["abundance"] * len(observed),
            "fishing": experiment.fishing,
            "stress": experiment.stress,
            "observed": observed,
            "fitted": np.maximum(fitted, 0.0),
            "residual": observed - fitted,
        },
    )
    if "threshold" in parameters:
        stress = replace(stress, threshold=record.parameters["threshold"]["estimate"])
    record.details = {"stress": asdict(stress)}
    if experiment.yields is not None and (known := experiment.yields >= 0).sum() > 2:
        errors = (experiment.yields - experiment.fishing * fitted)[known]
        record.goodness["r_squared_yield"] = goodness(experiment.yields[known], errors, free, "yield")[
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
    return replace(record, warnings=found)
