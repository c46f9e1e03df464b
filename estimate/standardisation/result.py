"""A standardised index, with what shows how it came about."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from estimate.common.arrays import FloatArray
from estimate.common.caution import Caution
from estimate.common.display import Displayed
from estimate.common.errors import InputError
from estimate.common.files import plain, to_csv, to_json
from estimate.common.words import listed
from estimate.data.logbook import Factor, Logbook
from estimate.standardisation import cautions
from estimate.standardisation.design import INTERCEPT, Term, natural_spline
from estimate.standardisation.errors import log_variances
from estimate.standardisation.families import (
    FAMILIES,
    LOG_EFFORT,
    TWEEDIE_POWERS,
    Model,
    require_counts,
    usual_family,
)
from estimate.standardisation.glm import PRIOR_SD
from estimate.standardisation.identification import YEAR
from estimate.standardisation.index import yearly_index
from estimate.standardisation.screening import Exclusion, Screened, usable_by, with_sound_values

FORMAT = 1  # of a standardisation's JSON
INDEX_NAME = "cpue"  # of the column in index.csv
CURVE_POINTS = 60


def _terms(logbook: Logbook) -> dict[str, Term]:
    """Return the year, then the factors and then the covariates, which is the order of the steps."""
    for name, values in logbook.covariates.items():
        if not np.ptp(values):
            raise InputError(f"'{name}' has the same value in every record. Leave it out.")
    smooths = {name: natural_spline(values) for name, values in logbook.covariates.items()}
    for name in (*logbook.factors, *smooths):
        if name in (YEAR, INTERCEPT, LOG_EFFORT):
            raise InputError(f"The model has a term '{name}' of its own. Rename that column.")
    return {YEAR: logbook.years, **logbook.factors, **smooths}


@dataclass(frozen=True, eq=False, repr=False)
class Standardisation(Displayed):
    """The result of `standardise`."""

    view = "standardisation"
    family: str
    reason: str  # for the family; empty if the user named it
    _screened: Screened
    _model: Model

    @property
    def logbook(self) -> Logbook:
        """The records that were used."""
        return self._screened.logbook

    @property
    def exclusions(self) -> Sequence[Exclusion]:
        """The others, counted by their reasons."""
        return self._screened.exclusions

    @property
    def terms(self) -> list[str]:
        """The names of the terms, in the order in which the steps add them."""
        return [name for name in self._model.amount.design.terms if name != INTERCEPT]

    @property
    def shape(self) -> dict[str, float]:
        """The family's own parameter, if it has one: a Tweedie's power, or a negative binomial's alpha."""
        return dict(self._model.shape)

    @cached_property
    def _years(self) -> Factor:
        return self.logbook.years

    def _by_year(self, values: Any = None, rows: Any = slice(None)) -> FloatArray:
        """Sum the values of some records within each year. With no values, count the records."""
        return np.bincount(self._years.codes[rows], values, len(self._years.levels)).astype(float)

    def _ratio_by_year(self, above: Any, below: Any) -> FloatArray:
        """Divide two yearly sums over all the sound records, even those that the model could not use."""
        years = self._screened.valid.years
        ratios = np.bincount(years.codes, above) / np.bincount(years.codes, below)
        return ratios[np.isin(years.levels, self._years.levels)]

    @cached_property
    def index(self) -> pd.DataFrame:
        """The index and its CV in each year, beside the nominal one: total catch over total effort.

        Each has a mean of 1.
        """
        logbook = self.logbook
        index = yearly_index(self._model)
        valid = self._screened.valid
        nominal = self._ratio_by_year(valid.catch, valid.effort)
        columns = {
            "year": list(map(int, self._years.levels)),
            "estimate": index.values,
            "cv": np.sqrt(np.expm1(log_variances(self._model, index, logbook))),
            "nominal": nominal / nominal.mean(),
        }
        return pd.DataFrame(columns)

    @cached_property
    def effort(self) -> pd.DataFrame:
        """The number of records that were used in each year, and the share of trips with no catch."""
        records = self._by_year()
        zeros = self._ratio_by_year(self._screened.valid.catch == 0, None)
        return pd.DataFrame({"year": self.index["year"], "records": records.astype(int), "zeros": zeros})

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        """Each coefficient with the regression's own SE, as R's glm gives it. A first level has none."""
        tables = []
        for name, part in self._model.parts.items():
            table = pd.DataFrame(part.design.labels, columns=["term", "level"])
            table["estimate"] = part.coefficients
            table["se"] = np.sqrt(part.dispersion * part.inverse_information.diagonal())
            table.insert(0, "part", name)
            tables.append(table.iloc[part.free])
        return pd.concat(tables, ignore_index=True)

    @cached_property
    def _step_models(self) -> dict[str, Model]:
        """The model after each term is added, under that term's name."""
        names = self.terms
        models = {name: self._model.with_terms(names[: place + 1]) for place, name in enumerate(names[:-1])}
        return models | {names[-1]: self._model}

    @cached_property
    def steps(self) -> pd.DataFrame:
        """The index after each term is added."""
        tables = [
            pd.DataFrame({"term": name, "year": self.index["year"], "estimate": yearly_index(model).values})
            for name, model in self._step_models.items()
        ]
        return pd.concat(tables, ignore_index=True)

    @cached_property
    def deviance(self) -> pd.DataFrame:
        """The share of each part's deviance that is explained once each term is added."""
        rows = []
        for part_name, part in self._model.parts.items():
            null = part.null_deviance
            for name, model in self._step_models.items():
                explained = 1 - model.parts[part_name].deviance / null if null > 0 else np.nan
                rows.append({"part": part_name, "term": name, "explained": explained})
        return pd.DataFrame(rows)

    @cached_property
    def influence(self) -> pd.DataFrame:
        """The factor by which each term raised each year's catch rate (Bentley and co-authors, 2012).

        It is the exponential of the term's mean effect in that year, less its mean effect in all records. For
        presence, that factor on the odds is stated as one on the mean probability of a catch.
        """
        tables = [pd.DataFrame(columns=["part", "term", "year", "influence"])]
        for part_name, part in self._model.parts.items():
            rows = self._model.rows_of(part)
            for name in self.terms[1:]:
                effects = part.design.effect(name, part.coefficients)
                yearly = self._by_year(effects, rows) / self._by_year(None, rows) - effects.mean()
                influence = np.exp(yearly)
                if part is self._model.presence:
                    influence /= 1 + part.response.mean() * (influence - 1)
                columns = {"part": part_name, "term": name, "year": self.index["year"]}
                tables.append(pd.DataFrame(columns | {"influence": influence}))
        return pd.concat(tables[1:] or tables, ignore_index=True)

    @cached_property
    def curves(self) -> pd.DataFrame:
        """The factor by which each covariate multiplies the catch rate, or for presence the odds."""
        tables = [pd.DataFrame(columns=["part", "term", "value", "effect"])]
        for part_name, part in self._model.parts.items():
            for name, values in self.logbook.covariates.items():
                values = values[self._model.rows_of(part)]
                effects = part.design.effect(name, part.coefficients)
                order = np.argsort(values)
                grid = np.linspace(values.min(), values.max(), CURVE_POINTS)
                shown = order[np.searchsorted(values[order], grid)]
                columns = {"part": part_name, "term": name, "value": values[shown]}
                tables.append(pd.DataFrame(columns | {"effect": np.exp(effects[shown] - effects.mean())}))
        return pd.concat(tables[1:] or tables, ignore_index=True)

    @cached_property
    def presence(self) -> pd.DataFrame:
        """The fitted probability of a catch for each record, and whether it had one. Empty with no zeros."""
        part = self._model.presence
        return pd.DataFrame({"fitted": part.mean, "caught": part.response} if part else {})

    @cached_property
    def residuals(self) -> pd.DataFrame:
        """The standardised deviance residual of each record, or in a delta model of each positive one.

        `row` is its row in the file, and `fitted` the logarithm of its fitted catch rate.
        """
        part = self._model.amount
        rows = self._model.amount_rows
        residuals = part.family.resid_dev(part.response, part.mean)
        table = {
            "row": self.logbook.lines[rows],
            "year": self.logbook.year[rows].astype(int),
            "fitted": part.design.times(part.coefficients),
            "residual": residuals / (np.sqrt(part.dispersion) or 1.0),
        }
        return pd.DataFrame(table, index=rows)

    @property
    def notes(self) -> list[str]:
        """How the file was read, and where the model had to give way."""
        part = self._model.amount
        left_out = np.setdiff1d(np.arange(part.design.width), part.free)
        repeating = list(dict.fromkeys(repr(part.design.labels[column][0]) for column in left_out))
        notes = list(self.logbook.notes)
        if repeating:
            notes.append(
                f"Some effects of {listed(repeating)} only repeat other terms. That leaves the index as it "
                "is, but their influences cannot be told apart."
            )
        if self._model.presence and self._model.presence.precision is not None:
            notes.append(
                "Some years or levels have too few zeros for a finite effect on presence, so those effects "
                f"have a normal prior, with an SD of {PRIOR_SD} on the log odds."
            )
        if np.isclose(self.shape.get("power", 0), TWEEDIE_POWERS, atol=0.01).any():
            notes.append("The Tweedie's power is at its limit, so a delta family may suit these data better.")
        return notes

    @cached_property
    def warnings(self) -> tuple[Caution, ...]:
        """The reasons to distrust the index."""
        return (
            *self.logbook.cautions,
            *cautions.on_overlap(self._model, self.logbook),
            *cautions.on_terms(self.logbook),
            *cautions.on_exclusions(self._screened),
            *cautions.on_family(self.steps["estimate"][: len(self.index)], self.index),
            *cautions.on_records(self._model, self.logbook),
        )

    def to_frame(self) -> pd.DataFrame:
        """Return the index with its CVs, as a table that `load` reads beside one of catches."""
        names = {"year": "year", "estimate": INDEX_NAME, "cv": f"{INDEX_NAME}_cv"}
        return self.index[list(names)].rename(columns=names)

    def to_dict(self) -> dict[str, Any]:
        """Return the standardisation as a JSON document. It leaves out the residuals."""
        document = {
            "format": FORMAT,
            "family": self.family,
            "shape": self.shape,
            "terms": self.terms,
            "index": self.index,
            "records": len(self.logbook),
            "exclusions": self.exclusions,
            "deviance": self.deviance,
            "steps": self.steps,
            "influence": self.influence,
            "coefficients": self.coefficients,
            "warnings": [caution._asdict() for caution in self.warnings],
            "notes": self.notes,
        }
        return dict(plain(document))

    def files(self, folder: Path, formats: Sequence[str]) -> dict[str, str]:
        """Return the text of each file that goes into the folder beside the report, by its name."""
        return {"index.csv": to_csv(self.to_frame()), "results.json": to_json(self.to_dict())}


def standardised(
    logbook: Logbook, family: str | None = None, years: tuple[int | None, int | None] | None = None
) -> Standardisation:
    """Screen a logbook, and fit the family that is named or else the one that suits it."""
    sound = with_sound_values(logbook, years)
    family, reason = usual_family(sound.logbook) if family is None else (family, "")
    screened = usable_by(FAMILIES[family], sound)
    kept = screened.logbook
    if len(kept.years.levels) < 2:
        raise InputError(f"{logbook.name} has catches for only one year, and an index needs two or more.")
    if FAMILIES[family].needs_counts:
        require_counts(kept)
    return Standardisation(family, reason, screened, FAMILIES[family].fit(_terms(kept), kept))
