"""Delaunay triangles or tetrahedra on atoms, or the Voronoi cells around them, with their faces and quality."""

import itertools
from dataclasses import dataclass
from functools import cached_property
from math import factorial

import numpy as np
from scipy.spatial import Delaunay, KDTree, Voronoi

from updip.numerics.checks import ArgumentError, check_finite, check_shapes, require

# The ratio volume ** (axes - 1) / surface ** axes of the best shapes, by the number of axes.
_RATIO_OF_BALL = {2: 1 / (4 * np.pi), 3: 1 / (36 * np.pi)}
_RATIO_OF_SIMPLEX = {2: 3**0.5 / 36, 3: 1 / (216 * 3**0.5)}


@dataclass(frozen=True)
class Cells:
    """The cells and faces of a mesh. In 2D a face is an edge, and a volume is an area."""

    points: np.ndarray
    centres: np.ndarray
    faces: np.ndarray
    """Rows of points, in order around each face and padded by repeating the last."""
    sides: np.ndarray
    """Over (face, side): its cells, the second -1 outside."""
    corners: np.ndarray | None = None
    """The points of each triangle or tetrahedron, ordered so that its volume is positive."""

    @cached_property
    def normals(self) -> np.ndarray:
        """The normals, over (face, axis), each as long as its face's area. Their sense follows the points' order."""
        ways = self.points[self.faces[:, 1:]] - self.points[self.faces[:, :1]]
        if self.points.shape[1] == 2:
            return ways[:, 0, ::-1] * [1, -1]
        return np.cross(ways[:, :-1], ways[:, 1:]).sum(axis=1) / 2

    @cached_property
    def volumes(self) -> np.ndarray:
        """Each cell's volume."""
        return self._over_faces(np.abs(self.pyramids))

    @cached_property
    def pyramids(self) -> np.ndarray:
        """Over (face, side): the volume between it and the centre, positive if its normal points out of that cell."""
        heights = self.points[self.faces[:, :1]] - self.centres[self.sides]
        return np.einsum("fa,fsa->fs", self.normals, heights) / self.points.shape[1]

    @property
    def quality(self) -> np.ndarray:
        """Volume over surface, scaled so that a regular triangle or tetrahedron has 1; or for other cells, a ball."""
        axes = self.points.shape[1]
        areas = np.linalg.norm(self.normals, axis=1)
        surface = self._over_faces(np.column_stack([areas, areas]))
        best = _RATIO_OF_BALL[axes] if self.corners is None else _RATIO_OF_SIMPLEX[axes]
        return self.volumes ** (axes - 1) / surface**axes / best

    def distance_to_faces(self, places: np.ndarray) -> np.ndarray:
        """Return the distance from each of `places`, over (place, axis), to the nearest face; infinity outside.

        Cells are convex, so that is the distance to the nearest plane of the cell that holds the place.
        """
        face, side = np.nonzero(self.sides >= 0)
        cell_of_plane = self.sides[face, side]
        outward = self.normals[face] / (np.linalg.norm(self.normals[face], axis=1, keepdims=True) + 1e-300)
        outward *= np.sign(self.pyramids[face, side])[:, None]
        levels = (outward * self.points[self.faces[face, 0]]).sum(axis=1)

        # Each cell's planes make one row, padded by repeating the last.
        order = np.argsort(cell_of_plane, kind="stable")
        starts = cell_of_plane[order].searchsorted(np.arange(len(self.centres) + 1))
        planes = order[np.minimum(starts[:-1, None] + np.arange(np.diff(starts).max()), starts[1:, None] - 1)]

        # The nearest centre is that of a place's own Voronoi cell, but not always that of its triangle.
        tried = 1 if self.corners is None else min(8 * 2 ** self.points.shape[1], len(self.centres))
        _, nearest = KDTree(self.centres).query(places, np.arange(tried) + 1)
        depths = [
            (levels[planes[cell]] - np.einsum("pfa,pa->pf", outward[planes[cell]], places)).min(axis=1)
            for cell in nearest.T
        ]
        deepest = np.max(depths, axis=0)
        return np.where(deepest > -1e-6, np.abs(deepest), np.inf)

    def _over_faces(self, values: np.ndarray) -> np.ndarray:
        """Sum values over (face, side) by cell."""
        return np.bincount(self.sides.ravel() + 1, values.ravel(), len(self.centres) + 1)[1:]


def delaunay_cells(atoms: np.ndarray) -> Cells:
    """Build the Delaunay triangles or tetrahedra between atoms, without the flat ones that arise on the box's sides.

    Parameters
    ----------
    atoms : (atom, 2 or 3)
        The cells' corners.

    Returns
    -------
    Cells
        The mesh, with its `corners`.
    """
    atoms = _as_atoms(atoms)
    axes = atoms.shape[1]
    corners = Delaunay(atoms).simplices.astype(int)
    volumes = np.linalg.det(atoms[corners[:, 1:]] - atoms[corners[:, :1]]) / factorial(axes)
    corners[volumes < 0, :2] = corners[volumes < 0, 1::-1]  # Swapping two corners turns a cell right side out.
    corners = corners[np.abs(volumes) > 1e-9 * np.abs(volumes).mean()]

    # Every cell lists its faces. A face that is listed a second time lies between two cells.
    faces_per_cell = axes + 1
    listed = np.sort(corners[:, list(itertools.combinations(range(faces_per_cell), axes))]).reshape(-1, axes)
    faces, first, number = np.unique(listed, return_index=True, return_inverse=True, axis=0)
    sides = np.column_stack([first // faces_per_cell, np.full(len(faces), -1)])
    repeated = np.setdiff1d(np.arange(len(listed)), first)
    sides[number[repeated], 1] = repeated // faces_per_cell
    return Cells(atoms, atoms[corners].mean(axis=1), faces, sides, corners)


def voronoi_cells(atoms: np.ndarray, extent: np.ndarray) -> Cells:
    """Build the Voronoi cell around each atom, cut off at a box.

    Parameters
    ----------
    atoms : (atom, 2 or 3)
        The cells' centres, inside the box and clear of its sides.
    extent : (axis,)
        The box's far corner. Its near one is at 0.

    Returns
    -------
    Cells
        The mesh, with the cells in the atoms' order.
    """
    atoms = _as_atoms(atoms)
    check_shapes(atoms=(atoms, "atom axis"), extent=(extent, "axis"))
    if not ((atoms > 0) & (atoms < extent)).all():
        raise ArgumentError("the atoms must lie inside the box")
    count, axes = atoms.shape
    # An atom and its mirror image share a face on the mirror, which closes the cells at the box's sides.
    neighbour_distances, _ = KDTree(atoms).query(atoms, [2 * axes + 1])
    reach = 3 * neighbour_distances.max()
    mirrored = [atoms]
    for axis, end in itertools.product(range(axes), (0, 1)):
        images = atoms[np.abs(atoms[:, axis] - end * extent[axis]) < reach]
        images[:, axis] = 2 * end * extent[axis] - images[:, axis]
        mirrored.append(images)
    diagram = Voronoi(np.vstack(mirrored))

    sides = np.sort(diagram.ridge_points.astype(int))
    bounds_an_atom = sides[:, 0] < count
    sides = sides[bounds_an_atom]
    rings = [diagram.ridge_vertices[n] for n in np.flatnonzero(bounds_an_atom)]
    longest = max(map(len, rings))
    padded = [ring + ring[-1:] * (longest - len(ring)) for ring in rings]
    used, faces = np.unique(padded, return_inverse=True)
    sides[sides >= count] = -1
    cells = Cells(diagram.vertices[used], atoms, faces.reshape(-1, longest), sides)
    if used[0] < 0 or not np.isclose(cells.volumes.sum(), np.prod(extent)):
        raise ArgumentError("the atoms leave a side of the box bare")
    return cells


def _as_atoms(atoms: np.ndarray) -> np.ndarray:
    check_shapes(atoms=(atoms, "atom axis"))
    check_finite(atoms=atoms)
    require(len(atoms) > atoms.shape[1] in (2, 3), "give rows of two or three coordinates, and more rows than that")
    return np.asarray(atoms, float)
