"""A stock: catch, effort and indices on one run of years, with the finer records that lie behind them."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from estimate.common.arrays import FloatArray, IntArray, frozen
from estimate.common.display import Displayed
from estimate.common.errors import InputError, number, unknown
from estimate.common.files import plain
from estimate.common.mentions import option
from estimate.data.records import Records, from_yearly, relative

# The columns by which `to_frame` tells a reader what the headers alone would not.
TIMING, WEIGHT, INDEX_COLUMNS = "_timing", "_relative_weight", "index_columns"
_OPTIONAL = ("guesses", "catch_records", "effort_records")  # left out of the saved form when empty


@dataclass(frozen=True, eq=False)
class Index:
    """One series that is proportional to biomass. NaN is a gap."""

    name: str
    values: FloatArray
    se: FloatArray | None = None  # on the log scale
    timing: float | None = None  # share of the year gone; None leaves it to the dynamics
    weight: FloatArray | None = None
    unit: str = ""
    records: Records | None = None

    def __post_init__(self) -> None:
        for name in ("values", "se", "weight"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, frozen(getattr(self, name)))

    def observations(self, years: IntArray) -> Records:
        if self.records:
            return self.records.following(years, self.values)
        factor = relative(self.se)
        if self.weight is not None:
            factor = self.weight**-0.5 * (1.0 if factor is None else factor)
        return from_yearly(years, self.values, self.timing or 0.0, factor)

    def at(self, timing: float) -> Index:
        if self.records and self.records.several_a_year:
            raise InputError(
                f"'{self.name}' is taken several times a year, so {option('timing')} does not apply to it."
            )
        times: Any = self.records and self.records.year + timing
        return replace(
            self, timing=timing, records=self.records and replace(self.records, start=times, end=times)
        )

    def rows(self, keep: slice) -> Index:
        se, weight = (None if series is None else series[keep] for series in (self.se, self.weight))
        return replace(self, values=self.values[keep], se=se, weight=weight)


@dataclass(frozen=True, eq=False, repr=False)
class Stock(Displayed):
    """Catch is NaN before its first year and after its last; and between them only if gaps were allowed."""

    view = "data"
    name: str
    years: IntArray
    catch: FloatArray
    indices: tuple[Index, ...]
    given_effort: FloatArray | None = None
    catch_cv: FloatArray | None = None
    covariates: Mapping[str, FloatArray] = field(default_factory=dict)
    unit: str = ""
    source: str = ""
    simulated: bool = False
    notes: tuple[str, ...] = ()
    suggested: Mapping[str, Any] = field(default_factory=dict)  # fit options that the file itself sets
    guesses: tuple[str, ...] = ()  # those of the notes that a reader of the results must see
    catch_records: Records | None = None
    effort_records: Records | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "years", frozen(self.years, int))
        object.__setattr__(self, "notes", tuple(self.notes))
        object.__setattr__(self, "guesses", tuple(self.guesses))
        object.__setattr__(self, "covariates", {k: frozen(v) for k, v in self.covariates.items()})
        for name in ("catch", "given_effort", "catch_cv"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, frozen(getattr(self, name)))

    @property
    def fished(self) -> slice:
        """The rows from the first catch to the last."""
        known = np.flatnonzero(self.catch >= 0)
        return slice(int(known[0]), int(known[-1]) + 1)

    @property
    def yield_unit(self) -> str:
        return self.unit

    @property
    def last_catch_year(self) -> int:
        return int(self.years[self.fished.stop - 1])

    @property
    def last_catch_is_raised(self) -> bool:
        """Whether the last year's records cover only part of it, so that its total was raised."""
        if not self.catch_records:
            return False
        last = self.catch_records.take(self.catch_records.year == self.last_catch_year)
        return bool(0 < (last.end - last.start).sum() < 0.99)

    @property
    def last_index_year(self) -> int:
        """That of the catch, where there is no index."""
        return max(
            (int(self.years[one.values > 0][-1]) for one in self.indices), default=self.last_catch_year
        )

    @property
    def seasonal(self) -> bool:
        """Whether any series has several values in a year."""
        every = (self.catch_records, self.effort_records, *(index.records for index in self.indices))
        return any(records and records.several_a_year for records in every)

    def catches(self) -> Records:
        """Each catch with its interval."""
        if self.catch_records:
            return self.catch_records.following(self.years, self.catch)
        return from_yearly(self.years, self.catch, None, relative(self.catch_cv))

    def efforts(self) -> Records | None:
        if self.given_effort is None:
            return None
        if self.effort_records:
            return self.effort_records.following(self.years, self.given_effort)
        return from_yearly(self.years, self.given_effort, None)

    @property
    def effort(self) -> FloatArray | None:
        """As given; or catch over the index, where there is just one."""
        if self.given_effort is not None or len(self.indices) != 1:
            return self.given_effort
        return np.where(self.catch == 0, 0.0, self.catch / self.indices[0].values)

    def by_year(self, values: Any) -> pd.Series:
        """The values that a yearly series has, under their years. None is a series with no values."""
        return pd.Series(np.nan if values is None else values, self.years, dtype=float).dropna()

    def index(self, name: str) -> Index:
        for index in self.indices:
            if index.name.casefold() == name.casefold():
                return index
        raise unknown("index", name, [index.name for index in self.indices])

    def with_indices(self, indices: Sequence[Index]) -> Stock:
        """The stock with these indices, less any that is empty."""
        kept = tuple(index for index in indices if (index.values > 0).any())
        if self.indices and not kept:
            raise InputError(
                f"{self.name}: no index has a value in the years chosen. Widen {option('years')}."
            )
        return replace(self, indices=kept)

    def between(self, first: int | None, last: int | None) -> Stock:
        start = 0 if first is None else int(np.searchsorted(self.years, first))
        keep = slice(start, None if last is None else int(np.searchsorted(self.years, last, "right")))
        if not (self.catch[keep] > 0).any():
            raise InputError(
                f"{self.name} has no catch in the years chosen. Its years are "
                f"{self.years[0]}–{self.years[-1]}: change {option('years')}."
            )
        return replace(
            self,
            years=self.years[keep],
            catch=self.catch[keep],
            given_effort=None if self.given_effort is None else self.given_effort[keep],
            catch_cv=None if self.catch_cv is None else self.catch_cv[keep],
            covariates={name: values[keep] for name, values in self.covariates.items()},
        ).with_indices([index.rows(keep) for index in self.indices])

    def timed(self, timing: Mapping[str, float]) -> Stock:
        shares = {self.index(k).name: number(f"The timing of {k}", v, 0, 1) for k, v in timing.items()}
        return self.with_indices([i.at(shares[i.name]) if i.name in shares else i for i in self.indices])

    def to_frame(self) -> pd.DataFrame:
        """A table that `load` reads back, with each index's errors, timing and weights.

        A seasonal stock has a row for each time, as a decimal year, and leaves out the weights of its
        catches.
        """
        if not self.seasonal:
            return self.yearly_frame()
        series = {"catch": self.catches(), "effort": self.efforts()}
        series |= {
            one.name: one.observations(self.years)
            for one in self.indices
            if one.records or not self.effort_records
        }
        columns = {name: pd.Series(one.value, one.start.round(6)) for name, one in series.items() if one}
        names = list(series)[2:]
        for name in names:
            if (one := series[name]) and np.ptp(one.factor):
                columns[name + WEIGHT] = pd.Series(one.factor**-2.0, one.start.round(6))
        columns |= {
            name: pd.Series(values, self.years.astype(float)) for name, values in self.covariates.items()
        }
        frame = pd.DataFrame(columns).sort_index().rename_axis("year").reset_index()
        return frame.assign(**{INDEX_COLUMNS: json.dumps(names, ensure_ascii=False)}) if names else frame

    def yearly_frame(self) -> pd.DataFrame:
        cv = None if self.catch_cv is None else np.sqrt(np.expm1(self.catch_cv**2))
        columns: list[tuple[str, Any]] = [("year", self.years), ("catch", self.catch)]
        columns += [("catch_cv", cv), ("effort", self.given_effort)]
        for index in self.indices:
            columns += [(index.name, index.values), (f"{index.name}_log_se", index.se)]
            columns += [(index.name + TIMING, index.timing), (index.name + WEIGHT, index.weight)]
        names = [index.name for index in self.indices]
        evident = set(self.covariates) <= {"stress"} and all(
            re.fullmatch(r"(?i)([cl]pue|index|survey)_?\d*", name) for name in names
        )
        columns += [*self.covariates.items(), ("source", "simulated" if self.simulated else None)]
        columns += [(INDEX_COLUMNS, None if evident else json.dumps(names, ensure_ascii=False))]
        return pd.DataFrame({name: values for name, values in columns if values is not None})

    def numbers(self) -> list[Any]:
        """All that a fit can depend on."""
        parts: list[Any] = [
            self.years,
            self.catch,
            self.given_effort,
            self.catch_cv,
            *self.covariates.values(),
        ]
        parts += [part for i in self.indices for part in (i.values, i.se, i.timing, i.weight)]
        if self.seasonal:
            every = (self.catches(), self.efforts(), *(one.observations(self.years) for one in self.indices))
            parts += [part for records in every if records for part in records.to_dict().values()]
        return parts

    def to_dict(self) -> dict[str, Any]:
        document = {part.name: getattr(self, part.name) for part in fields(self)}
        document = {name: value for name, value in document.items() if name not in _OPTIONAL or value}
        document |= {name: document[name].to_dict() for name in _OPTIONAL[1:] if name in document}
        document["indices"] = {index.name: index.values for index in self.indices}
        document["index_details"] = {
            i.name: {"se": i.se, "timing": i.timing, "weight": i.weight, "unit": i.unit}
            | ({"records": i.records.to_dict()} if i.records else {})
            for i in self.indices
        }
        return dict(plain({"kind": "stock", **document, "effort": self.effort}))

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Stock:
        def restored(parts: Mapping[str, Any]) -> dict[str, Any]:
            return {k: Records(**v) if k.endswith("records") else v for k, v in parts.items()}

        details = {name: restored(parts) for name, parts in document["index_details"].items()}
        indices = tuple(Index(name, values, **details[name]) for name, values in document["indices"].items())
        parts = {part.name: document[part.name] for part in fields(cls) if part.name in document}
        del parts["indices"]
        return cls(indices=indices, **restored(parts))
