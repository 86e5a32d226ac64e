"""The cells of an unstructured mesh as a VTK file."""

from pathlib import Path

import numpy as np
import xarray as xr

from updip.datasets.mesh import cells_from_dataset, outlines, padded_rows, to_indices
from updip.datasets.survey import map_lattice, sample_interval
from updip.formats.vtk import Mesh, write_mesh
from updip.numerics.grids.meshes.features import Image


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
        write_mesh(path, Mesh(points, padded_rows(streams), values, "polyhedron"))
