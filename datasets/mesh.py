"""Meshes of a window of seismic as datasets."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from updip.datasets.survey import AXES
from updip.numerics.grids.meshes.cells import Cells
from updip.numerics.grids.meshes.features import Image

HORIZON, FAULT = 1, 2
"""The codes of `feature`. An edge from Sobel's operator counts as a horizon."""
_DIMENSIONS = {
    "points": ("point", "axis"),
    "centres": ("cell", "axis"),
    "faces": ("face", "face_corner"),
    "sides": ("face", "side"),
    "corners": ("cell", "corner"),
}


def cells_to_dataset(cells: Cells) -> xr.Dataset:
    return xr.Dataset(
        {name: (dims, own) for name, dims in _DIMENSIONS.items() if (own := getattr(cells, name)) is not None}
    )


def cells_from_dataset(mesh: xr.Dataset) -> Cells:
    return Cells(**{name: mesh[name].values for name in _DIMENSIONS if name in mesh})


def image_of(mesh: xr.Dataset, values: np.ndarray) -> Image:
    """Values of its window, in the mesh's space."""
    return Image(values.squeeze(), tuple(mesh.attrs["pixel"]))


def to_indices(mesh: xr.Dataset, points: np.ndarray) -> np.ndarray:
    """From the mesh's space to fractional indices of its window, over (..., 3)."""
    indices = np.zeros((*points.shape[:-1], 3))
    indices[..., [mesh.sizes[axis] > 1 for axis in AXES]] = points / mesh.attrs["pixel"]
    return indices


def outlines(cells: Cells) -> np.ndarray:
    """Rows of the points around each cell of a section, padded with -1."""
    own, point = np.unique(np.column_stack([cells.sides.repeat(2), np.tile(cells.faces, 2).ravel()]), axis=0).T
    own, point = own[own >= 0], point[own >= 0]
    order = np.lexsort((np.arctan2(*(cells.points[point] - cells.centres[own]).T), own))
    return padded_rows(np.split(point[order], np.flatnonzero(np.diff(own)) + 1))


def padded_rows(rows: Sequence[np.ndarray | list[int]]) -> np.ndarray:
    table = np.full((len(rows), max(len(each) for each in rows)), -1)
    for n, each in enumerate(rows):
        table[n, : len(each)] = each
    return table
