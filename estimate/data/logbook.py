"""A logbook: the catch and the effort of single trips or hauls, with all else that may bear on them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from estimate.common.arrays import FloatArray, IntArray
from estimate.common.caution import Caution

MISSING = -1  # the code of a record that has no level


class Factor(NamedTuple):
    """A column of labels, such as the vessel or the area."""

    codes: IntArray  # each record's place among the levels
    levels: tuple[str, ...]

    def take(self, rows: Any) -> "Factor":
        """Return the factor for these records, without the levels that none of them has."""
        codes = self.codes[rows]
        is_present = np.bincount(codes + 1, minlength=len(self.levels) + 1)[1:] > 0
        new_codes = np.append(np.cumsum(is_present) - 1, MISSING)
        return Factor(new_codes[codes], tuple(self.levels[place] for place in np.flatnonzero(is_present)))


@dataclass(frozen=True, eq=False)
class Logbook:
    """Every array has an entry for each record. NaN is a missing number."""

    name: str
    lines: IntArray  # each record's row in the file
    year: FloatArray
    catch: FloatArray
    effort: FloatArray | None
    factors: Mapping[str, Factor]
    covariates: Mapping[str, FloatArray]
    vessels: Factor | None  # whose trips are alike; it need not be among the factors
    is_count: bool  # whether the catch is a number of fish
    notes: tuple[str, ...] = ()  # on how the file was read
    unit: str = ""
    is_rate: bool = False  # whether the catch is already a rate
    cautions: tuple[Caution, ...] = ()  # about how the file was read

    def __len__(self) -> int:
        return len(self.catch)

    @property
    def rate(self) -> FloatArray:
        """The catch per unit of effort."""
        return self.catch if self.effort is None else self.catch / self.effort

    @property
    def years(self) -> Factor:
        """The year as a factor. Every record must have one."""
        first = int(self.year.min())
        every = tuple(map(str, range(first, int(self.year.max()) + 1)))
        return Factor(self.year.astype(np.int64) - first, every).take(slice(None))

    def take(self, rows: Any) -> "Logbook":
        """Return the logbook of these records."""
        return replace(
            self,
            lines=self.lines[rows],
            year=self.year[rows],
            catch=self.catch[rows],
            effort=None if self.effort is None else self.effort[rows],
            factors={name: factor.take(rows) for name, factor in self.factors.items()},
            covariates={name: values[rows] for name, values in self.covariates.items()},
            vessels=self.vessels and self.vessels.take(rows),
        )
