"""The base of the typed datasets."""

from collections.abc import Mapping
from dataclasses import dataclass

import xarray as xr

Datasets = Mapping[str, xr.Dataset]
"""The datasets of a study, by name."""


@dataclass(frozen=True, eq=False)
class TypedDataset:
    """A view that gives the variables and attributes of one kind of dataset their names, types and meanings.

    A subclass is the only code that knows the keys of its dataset's `attrs`, and which variables may be absent. Its
    docstring lists the stored form. Wrapping a dataset reads and copies nothing, so it may be lazy.
    """

    data: xr.Dataset
    """The dataset as the store keeps it."""


def units_of(array: xr.DataArray, default: str = "") -> str:
    """Give the units of a variable or a coordinate, such as "ms" for the `z` of a survey in time."""
    return str(array.attrs.get("units", default))
