"""Meshes of a window of seismic as datasets, and as VTK's cells."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from updip.formats.volume import AXES, map_lattice, sample_interval
from updip.formats.vtk import Mesh, write_mesh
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
    return _padded(np.split(point[order], np.flatnonzero(np.diff(own)) + 1))


def write_cells(path: Path, mesh: xr.Dataset, metres_per_map_unit: float = 1.0) -> None:
    """With every variable that has one value for each cell. Without map coordinates, x and y count the traces."""
    cells, lattice = cells_from_dataset(mesh), map_lattice(mesh)
    i, j, k = to_indices(mesh, cells.points).T
    x, y = i, j
    if np.isfinite(mesh["x"].values).all():
        x, y = (Image(mesh[axis].values / metres_per_map_unit).at(np.column_stack([i, j])) for axis in "xy")
    points = np.column_stack([x, y, float(mesh["z"][0]) + k * sample_interval(mesh)])
    values = {str(name): each.values for name, each in mesh.items() if each.dims == ("cell",)}
    # VTK's z points up.
    is_mirrored = not lattice or np.linalg.det(lattice.steps) > 0
    if cells.corners is not None:
        rows = cells.corners[:, [1, 0, *range(2, cells.corners.shape[1])]] if is_mirrored else cells.corners
        write_mesh(path, Mesh(points, rows, values))
    elif cells.points.shape[1] == 2:
        write_mesh(path, Mesh(points, outlines(cells), values, "polygon"))
    else:
        streams: list[list[int]] = [[0] for _ in cells.centres]
        for face, side in np.argwhere(cells.sides >= 0):
            ring, stream = list(dict.fromkeys(cells.faces[face].tolist())), streams[cells.sides[face, side]]
            stream += [len(ring), *(ring if (cells.pyramids[face, side] > 0) != is_mirrored else ring[::-1])]
            stream[0] += 1
        write_mesh(path, Mesh(points, _padded(streams), values, "polyhedron"))


def _padded(rows: Sequence[np.ndarray | list[int]]) -> np.ndarray:
    table = np.full((len(rows), max(len(each) for each in rows)), -1)
    for n, each in enumerate(rows):
        table[n, : len(each)] = each
    return table
