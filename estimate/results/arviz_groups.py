"""The groups of an ArviZ object, which is an InferenceData in ArviZ 0.x and a DataTree in 1.x."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from estimate.common.arrays import FloatArray
from estimate.common.errors import InputError
from estimate.common.extras import optional

Dataset = Any  # of xarray
Groups = dict[str, Dataset]  # by ArviZ's names for them, such as "posterior"


class Observed(NamedTuple):
    """What a model was fitted to. It is one variable along one dimension, so it has no gaps."""

    name: str
    dimension: str
    values: FloatArray
    coordinates: Mapping[str, Any]  # each has an entry for each observation

    def _dataset(self, dimensions: tuple[str, ...], values: FloatArray) -> Dataset:
        coordinates = {name: (self.dimension, labels) for name, labels in self.coordinates.items()}
        return library("xarray").Dataset({self.name: (dimensions, values)}, coordinates)

    def as_group(self) -> Dataset:
        """The observations themselves."""
        return self._dataset((self.dimension,), self.values)

    def draws_as_group(self, draws: FloatArray, chains: int) -> Dataset:
        """A number for each observation in each draw. The rows are every chain's draws, end to end."""
        by_chain = draws.reshape(chains, -1, len(self.values))
        return _numbered(self._dataset(("chain", "draw", self.dimension), by_chain))


def library(module: str) -> Any:
    """ArviZ or xarray, which only the extra `bayes` installs."""
    return optional(module, "bayes", "A fit's posterior")


def _numbered(group: Dataset) -> Dataset:
    """The group with its chains and its draws numbered from 0."""
    return group.assign_coords({name: np.arange(group.sizes[name]) for name in ("chain", "draw")})


def variable_name(quantity: str) -> str:
    """The name of a quantity in a group. NetCDF would take a slash for a path."""
    return quantity.replace("/", "_")


def quantities_as_group(quantities: Mapping[str, FloatArray], chains: int, years: Any = None) -> Dataset:
    """The draws of each quantity, with every chain's end to end. One with a second axis runs over `years`."""
    variables = {
        variable_name(name): (
            ("chain", "draw", "year")[: values.ndim + 1],
            values.reshape(chains, -1, *values.shape[1:]),
        )
        for name, values in quantities.items()
    }
    return _numbered(library("xarray").Dataset(variables, {} if years is None else {"year": years}))


def draws_of(group: Dataset, quantity: str) -> FloatArray:
    """The draws of a quantity in a group, with every chain's end to end."""
    values = np.asarray(group[variable_name(quantity)])
    return values.reshape(-1, *values.shape[2:])


def arviz_object(groups: Groups) -> Any:
    """The groups as the object that the installed ArviZ takes."""
    az = library("arviz")
    if az.__version__.startswith("0."):
        return az.InferenceData(**groups)
    return library("xarray").DataTree.from_dict(groups)


def read_groups(path: Path) -> Groups:
    """The groups of a NetCDF file, read whole so that the file is not left open."""
    xr = library("xarray")
    try:
        with library("h5netcdf").File(path, "r") as file:
            names = list(file.groups)
        return {name: xr.load_dataset(path, group=name, engine="h5netcdf").drop_encoding() for name in names}
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the posterior in {path} ({error}). Fit and save it again.") from None
