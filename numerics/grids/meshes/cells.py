"""Delaunay triangles or tetrahedra on atoms, or the Voronoi cells around them, with their faces and quality."""

import itertools
from dataclasses import dataclass
from functools import cached_property
from math import factorial

import numpy as np
from scipy.spatial import Delaunay, KDTree, Voronoi

from updip.numerics.checks import ArgumentError, check_finite, check_shapes, require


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
    """Of each triangle or tetrahedron, turned so that its volume is positive."""

    @cached_property
    def normals(self) -> np.ndarray:
        """Each is as long as its face's area. Its sense follows the order of the points."""
        ways = self.points[self.faces[:, 1:]] - self.points[self.faces[:, :1]]
        if self.points.shape[1] == 2:
            return ways[:, 0, ::-1] * [1, -1]
        return np.cross(ways[:, :-1], ways[:, 1:]).sum(axis=1) / 2

    @cached_property
    def volumes(self) -> np.ndarray:
        return self._over_faces(np.abs(self.pyramids))

    @cached_property
    def pyramids(self) -> np.ndarray:
        """Over (face, side): the volume between it and the centre, positive if its normal points out of that cell."""
        heights = self.points[self.faces[:, :1]] - self.centres[self.sides]
        return np.einsum("fa,fsa->fs", self.normals, heights) / self.points.shape[1]

    @property
    def quality(self) -> np.ndarray:
        """Volume over surface, scaled so that a regular triangle or tetrahedron has 1; or for other cells, a ball."""
        axes, areas = self.points.shape[1], np.linalg.norm(self.normals, axis=1)
        best = {2: (1 / (4 * np.pi), 3**0.5 / 36), 3: (1 / (36 * np.pi), 1 / (216 * 3**0.5))}[axes]
        surface = self._over_faces(np.column_stack([areas, areas]))
        return self.volumes ** (axes - 1) / surface**axes / best[self.corners is not None]

    def distance_to_faces(self, places: np.ndarray) -> np.ndarray:
        """From each to the nearest face. Cells are convex, so that is the nearest plane of the cell that holds it."""
        face, side = np.nonzero(self.sides >= 0)
        own, order = self.sides[face, side], np.argsort(self.sides[face, side], kind="stable")
        units = self.normals[face] / (np.linalg.norm(self.normals[face], axis=1, keepdims=True) + 1e-300)
        units *= np.sign(self.pyramids[face, side])[:, None]
        levels = (units * self.points[self.faces[face, 0]]).sum(axis=1)
        starts = own[order].searchsorted(np.arange(len(self.centres) + 1))
        planes = order[np.minimum(starts[:-1, None] + np.arange(np.diff(starts).max()), starts[1:, None] - 1)]
        tried = 1 if self.corners is None else min(8 * 2 ** self.points.shape[1], len(self.centres))
        depths = [
            (levels[planes[cell]] - np.einsum("pfa,pa->pf", units[planes[cell]], places)).min(axis=1)
            for cell in KDTree(self.centres).query(places, np.arange(tried) + 1)[1].T
        ]
        deepest = np.max(depths, axis=0)
        return np.where(deepest > -1e-6, np.abs(deepest), np.inf)

    def _over_faces(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.sides.ravel() + 1, values.ravel(), len(self.centres) + 1)[1:]


def delaunay_cells(atoms: np.ndarray) -> Cells:
    """Triangles or tetrahedra between the atoms, without the flat ones that arise on the box's sides."""
    atoms = _as_atoms(atoms)
    corners, axes = Delaunay(atoms).simplices.astype(int), atoms.shape[1]
    volumes = np.linalg.det(atoms[corners[:, 1:]] - atoms[corners[:, :1]]) / factorial(axes)
    corners[volumes < 0, :2] = corners[volumes < 0, 1::-1]
    corners = corners[np.abs(volumes) > 1e-9 * np.abs(volumes).mean()]
    every = np.sort(corners[:, list(itertools.combinations(range(axes + 1), axes))]).reshape(-1, axes)
    faces, first, number = np.unique(every, return_index=True, return_inverse=True, axis=0)
    sides = np.column_stack([first // (axes + 1), np.full(len(faces), -1)])
    later = np.setdiff1d(np.arange(len(every)), first)
    sides[number[later], 1] = later // (axes + 1)
    return Cells(atoms, atoms[corners].mean(axis=1), faces, sides, corners)


def voronoi_cells(atoms: np.ndarray, extent: np.ndarray) -> Cells:
    """A cell around each atom, cut off at the box from 0 to `extent`, which must hold them clear of its sides."""
    atoms = _as_atoms(atoms)
    check_shapes(atoms=(atoms, "atom axis"), extent=(extent, "axis"))
    if not ((atoms > 0) & (atoms < extent)).all():
        raise ArgumentError("the atoms must lie inside the box")
    count, axes = atoms.shape
    reach, mirrored = 3 * KDTree(atoms).query(atoms, [2 * axes + 1])[0].max(), [atoms]
    for axis, end in itertools.product(range(axes), (0, 1)):
        mirrored.append(near := atoms[np.abs(atoms[:, axis] - end * extent[axis]) < reach])
        near[:, axis] = 2 * end * extent[axis] - near[:, axis]
    diagram = Voronoi(np.vstack(mirrored))
    sides = np.sort(diagram.ridge_points.astype(int))
    rings = [diagram.ridge_vertices[n] for n in np.flatnonzero(sides[:, 0] < count)]
    sides, longest = sides[sides[:, 0] < count], max(map(len, rings))
    used, faces = np.unique([each + each[-1:] * (longest - len(each)) for each in rings], return_inverse=True)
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
