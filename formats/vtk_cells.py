"""The cells of an unstructured mesh as a VTK file."""

from pathlib import Path

import numpy as np
import xarray as xr

from updip.datasets.mesh import MeshDataset, outlines, padded_rows
from updip.formats.vtk import Mesh, write_mesh
from updip.numerics.grids.meshes.cells import Cells
from updip.numerics.grids.meshes.features import Image


def write_cells(path: Path, dataset: xr.Dataset) -> None:
    """Write a `MeshDataset` with every variable that has one value for each cell."""
    mesh = MeshDataset(dataset)
    cells = mesh.cells
    points = _map_points(mesh, cells.points)
    values = {str(name): variable.values for name, variable in dataset.items() if variable.dims == ("cell",)}
    # VTK's z points up and ours down, which turns the cells inside out unless the survey's axes do so again.
    lattice = mesh.lattice
    is_mirrored = bool(not lattice or np.linalg.det(lattice.steps) > 0)
    if cells.corners is not None:
        swapped = [1, 0, *range(2, cells.corners.shape[1])]
        write_mesh(path, Mesh(points, cells.corners[:, swapped] if is_mirrored else cells.corners, values))
    elif cells.points.shape[1] == 2:
        write_mesh(path, Mesh(points, outlines(cells), values, "polygon"))
    else:
        write_mesh(path, Mesh(points, _face_streams(cells, is_mirrored), values, "polyhedron"))


def _map_points(mesh: MeshDataset, points: np.ndarray) -> np.ndarray:
    """Convert points to the survey's own map unit and z. Without map coordinates, x and y count the traces."""
    indices = mesh.to_indices(points)
    places = indices[:, :2]
    if np.isfinite(mesh.x).all():
        unit = mesh.reference.metres_per_map_unit
        places = np.column_stack([Image(coordinate / unit).at(places) for coordinate in (mesh.x, mesh.y)])
    return np.column_stack([places, mesh.from_samples(indices[:, 2])])


def _face_streams(cells: Cells, is_mirrored: bool) -> np.ndarray:
    """Describe each polyhedron as VTK does: its number of faces, then each face's size and points, facing outwards."""
    streams: list[list[int]] = [[0] for _ in cells.centres]
    for face, side in np.argwhere(cells.sides >= 0):
        ring = list(dict.fromkeys(cells.faces[face].tolist()))  # Faces are padded by repeating a point.
        faces_outwards = (cells.pyramids[face, side] > 0) != is_mirrored
        stream = streams[cells.sides[face, side]]
        stream[0] += 1
        stream += [len(ring), *(ring if faces_outwards else ring[::-1])]
    return padded_rows(streams)
