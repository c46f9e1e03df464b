"""The observations against those that a sampled fit's prior, and then its posterior, would give."""

from typing import Any

import numpy as np
import pandas as pd

from estimate.common.arrays import FloatArray
from estimate.common.words import percent
from estimate.data.stock import Stock
from estimate.report.chart import GREY, INK, Mark, Panel
from estimate.report.content.goodness import MOST_SERIES
from estimate.report.document import Figure
from estimate.report.tables import with_unit
from estimate.results.arviz_groups import draws_of
from estimate.results.fit import Fit

SHOWN_REPLICATES = 5  # of an index, each as a thin line
QUANTILES = {"lower": 0.025, "median": 0.5, "upper": 0.975}


def _summary(observed: Any, replicates: FloatArray) -> pd.DataFrame:
    """A row for each observation, with its coordinates, and the median and central 95% of its replicates."""
    rows = observed.to_dataframe(name="observed").reset_index()
    return rows.assign(**{name: np.quantile(replicates, share, axis=0) for name, share in QUANTILES.items()})


def _index_panel(name: str, rows: pd.DataFrame, replicates: FloatArray) -> Panel:
    """Draw one index, from the rows and the replicates of its logarithm."""
    years = rows["year"]
    with np.errstate(over="ignore"):  # a prior on a variance may have a very long tail
        index = np.exp(rows[["observed", *QUANTILES]])
        shown = np.exp(replicates[:: max(len(replicates) // SHOWN_REPLICATES, 1)][:SHOWN_REPLICATES])
    traces = [
        Mark("trace", "Single replicates", years, replicate, colour=GREY, legend=number == 0)
        for number, replicate in enumerate(shown)
    ]
    marks = [
        Mark("line", "Median", years, index["median"], index["lower"], index["upper"]),
        *traces,
        Mark("points", "Observed", years, index["observed"], colour=INK),
    ]
    return Panel(name, "Year", "Index", marks, log_y=True)


def _experiment_panel(rows: pd.DataFrame, unit: str) -> Panel:
    """Draw each population's abundance beside the median and the interval of its replicates."""
    marks = [
        Mark("points", "Median", rows["population"], rows["median"], rows["lower"], rows["upper"]),
        Mark("points", "Observed", rows["population"], rows["observed"], colour=INK),
    ]
    return Panel("Each population", "Population", with_unit("Abundance", unit), marks)


def _figure(fit: Fit, arviz_object: Any, kind: str, remarks: str) -> Figure:
    """Draw the predictive check of this kind, which is prior or posterior."""
    ((name, observed),) = arviz_object["observed_data"].data_vars.items()
    replicates = draws_of(arviz_object[f"{kind}_predictive"], name)
    rows = _summary(observed, replicates)
    if isinstance(fit.data, Stock):
        series = list(rows.groupby("series", sort=False))[:MOST_SERIES]
        panels = [_index_panel(label, own, replicates[:, own.index]) for label, own in series]
    else:
        panels = [_experiment_panel(rows, fit.data.unit)]
    inside = rows["observed"].between(rows["lower"], rows["upper"]).sum()
    caption = (
        f"The {kind} predictive check: the data against replicates from the {kind}. The central 95% of the "
        f"replicates holds {inside} of the {len(rows)} observations. {remarks}"
    )
    return Figure(f"{kind}-predictive", caption, panels)


def _remarks_on_prior(fit: Fit, prior: Any) -> str:
    """Say how to read the prior predictive check, and what it takes from the data."""
    sentences = ["If many lie outside, the priors conflict with the data."]
    if "surviving_share" in prior.attrs:
        sentences.append(
            f"Only the {percent(prior.attrs['surviving_share'])} of the prior's stocks that could supply the "
            "catches are used."
        )
    if any(one.kind == "flat" for one in fit.priors.values()):
        sentences.append(
            "A flat prior on q gives an index no level, so its replicates are scaled to its geometric mean, "
            "and only their shape is a check."
        )
    return " ".join(sentences)


def figures(fit: Fit, arviz_object: Any) -> list[Figure]:
    """The prior and the posterior predictive checks. A prior that no stock survives has none."""
    remarks = "About 1 in 20 may lie outside."
    if isinstance(fit.data, Stock):
        remarks = "Each year's biomass was fitted to these same values, so this is no test of forecasting."
    posterior_check = _figure(fit, arviz_object, "posterior", remarks)
    if "prior_predictive" not in arviz_object:
        return [posterior_check]
    prior_check = _figure(fit, arviz_object, "prior", _remarks_on_prior(fit, arviz_object["prior"]))
    return [prior_check, posterior_check]
