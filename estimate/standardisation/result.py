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
from estimate.common.mentions import option
from estimate.common.words import counted, listed, percent, spans
from estimate.data.logbook import Factor, Logbook
from estimate.standardisation.design import INTERCEPT, Term, natural_spline
from estimate.standardisation.errors import FEWEST_VESSELS, clusters_of, log_variances
from estimate.standardisation.families import FAMILIES, LOG_EFFORT, Model, require_counts, usual_family
from estimate.standardisation.identification import YEAR
from estimate.standardisation.index import yearly_index
from estimate.standardisation.screening import Exclusion, screened

FORMAT = 1  # of a standardisation's JSON
INDEX_NAME = "cpue"  # of the column in index.csv
FEWEST_RECORDS = 10  # a year with fewer positive catches gets a warning
LARGE_SHIFT = 0.25  # so does a larger change of the trend by the family alone
MANY_EXCLUDED = 0.05  # and so does a larger share of records that is left out


def _terms(logbook: Logbook) -> dict[str, Term]:
    """Return the year, then the factors and then the covariates, which is the order of the steps."""
    smooths = {name: natural_spline(values) for name, values in logbook.covariates.items()}
    for name in (*logbook.factors, *smooths):
        if name in (YEAR, INTERCEPT, LOG_EFFORT):
            raise InputError(f"The model has a term '{name}' of its own. Rename that column.")
    return {YEAR: logbook.years, **logbook.factors, **smooths}


@dataclass(frozen=True, eq=False, repr=False)
class Standardisation(Displayed):
    """The result of `standardise`."""

    view = "standardisation"
    logbook: Logbook  # the records that were used
    family: str
    reason: str  # for the family; empty if the user named it
    exclusions: Sequence[Exclusion]
    empty_years: Sequence[int]
    _model: Model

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

    @cached_property
    def index(self) -> pd.DataFrame:
        """The index and its CV in each year, beside the nominal one: total catch over total effort.

        Each has a mean of 1.
        """
        logbook = self.logbook
        index = yearly_index(self._model)
        nominal = self._by_year(logbook.catch) / self._by_year(logbook.effort)
        columns = {
            "year": list(map(int, self._years.levels)),
            "estimate": index.values,
            "cv": np.sqrt(np.expm1(log_variances(self._model, index, logbook))),
            "nominal": nominal / nominal.mean(),
        }
        return pd.DataFrame(columns)

    @cached_property
    def effort(self) -> pd.DataFrame:
        """The number of records in each year, and the share of them with no catch."""
        records = self._by_year()
        zeros = self._by_year(self.logbook.catch == 0) / records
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
        presence, it is a factor on the odds.
        """
        tables = [pd.DataFrame(columns=["part", "term", "year", "influence"])]
        for part_name, part in self._model.parts.items():
            rows = self._model.amount_rows if part is self._model.amount else slice(None)
            for name in self.terms[1:]:
                effects = part.design.effect(name, part.coefficients)
                yearly = self._by_year(effects, rows) / self._by_year(None, rows) - effects.mean()
                columns = {"part": part_name, "term": name, "year": self.index["year"]}
                tables.append(pd.DataFrame(columns | {"influence": np.exp(yearly)}))
        return pd.concat(tables[1:] or tables, ignore_index=True)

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
        """How the file was read, and which terms only repeat others."""
        part = self._model.amount
        left_out = np.setdiff1d(np.arange(part.design.width), part.free)
        repeating = list(dict.fromkeys(repr(part.design.labels[column][0]) for column in left_out))
        notes = list(self.logbook.notes)
        if repeating:
            notes.append(
                f"Some effects of {listed(repeating)} only repeat other terms. That leaves the index as it "
                "is, but their influences cannot be told apart."
            )
        return notes

    @property
    def _shift_by_family(self) -> float:
        """How far a model of the year alone parts from the nominal index over all the years, as a share."""
        years = self.index["year"]
        year_alone = self.steps["estimate"][: len(years)]
        slope = np.polyfit(years, np.log(year_alone / self.index["nominal"]), 1)[0]
        return float(np.expm1(abs(slope) * np.ptp(years)))

    @cached_property
    def warnings(self) -> tuple[Caution, ...]:
        """The reasons to distrust the index."""
        warnings = []
        if self.empty_years:
            message = (
                f"Nothing was caught in {spans(self.empty_years)}, so the index has a gap there. A fit reads "
                "a gap as no news: if the stock had collapsed, its advice is too high."
            )
            warnings.append(Caution("empty-year", message))
        if len(self.terms) == 1:
            message = (
                f"No {option('factors')} is given, so the index allows for no change in the fleet. Name the "
                "vessel and the area."
            )
            warnings.append(Caution("no-factors", message))
        if clusters_of(self.logbook) is None:
            message = (
                f"The CVs take every trip as independent, for want of {FEWEST_VESSELS} known vessels, and "
                f"may be far too small. Name their column with {option('vessel')}."
            )
            warnings.append(Caution("no-vessels", message))
        if (shift := self._shift_by_family) > LARGE_SHIFT:
            message = (
                f"The family alone moves the trend by {percent(shift)} from the nominal one, before any "
                f"factor is added. Try another {option('family')}, and see whether a few large catches or "
                "efforts decide it."
            )
            warnings.append(Caution("family-matters", message))
        if len(thin := self.index["year"][self._by_year(self.logbook.catch > 0) < FEWEST_RECORDS]):
            message = (
                f"Fewer than {FEWEST_RECORDS} records have a catch in {spans(thin)}. Do not lean on the "
                "index there."
            )
            warnings.append(Caution("few-records", message))
        unasked = sum(
            exclusion["records"]
            for exclusion in self.exclusions
            if option("years") not in exclusion["reason"]
        )
        if unasked > MANY_EXCLUDED * (unasked + len(self.logbook)):
            message = (
                f"{counted(unasked, 'record')} ({percent(unasked / (unasked + len(self.logbook)))}) could "
                "not be used. Check that they do not differ from the rest."
            )
            warnings.append(Caution("many-excluded", message))
        return tuple(warnings)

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
    kept, exclusions, empty_years = screened(logbook, years, family is None or FAMILIES[family].takes_zeros)
    if len(kept.years.levels) < 2:
        raise InputError(f"{logbook.name} has catches for only one year, and an index needs two or more.")
    family, reason = usual_family(kept) if family is None else (family, "")
    if FAMILIES[family].needs_counts:
        require_counts(kept)
    return Standardisation(
        kept, family, reason, exclusions, empty_years, FAMILIES[family].fit(_terms(kept), kept)
    )
