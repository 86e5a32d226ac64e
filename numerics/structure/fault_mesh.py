"""A fault as a triangulated surface, and the same as vertical sticks. Positions are fractional indices."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from updip.numerics.structure.meshes import fault_samples, paint_triangles

STICK_SPACING = 3  # In traces along the strike.


@dataclass(frozen=True)
class FaultMesh:
    """A fault as triangles, whose points are fractional indices into the cube."""

    points: np.ndarray
    """Over (point, 3): inline, crossline and sample."""
    triangles: np.ndarray
    """Over (triangle, 3): the numbers of its points."""
    support: np.ndarray
    """The pheromone at each point, from 0 to 1: 0 where a gap was bridged, and NaN on an imported fault."""

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Put meshes together as one, with nothing between them."""
        points = [np.empty((0, 3))]
        triangles = [np.empty((0, 3), int)]
        support = [np.empty(0)]
        first_point = np.int64(0)
        for part in parts:
            points.append(part.points)
            triangles.append(part.triangles + first_point)
            support.append(part.support)
            first_point += len(part.points)
        return cls(np.concatenate(points), np.concatenate(triangles), np.concatenate(support))

    @cached_property
    def area_vectors(self) -> np.ndarray:
        """A vector for each triangle that is normal to it and as long as its area. All point towards one side."""
        a, b, c = self.points[self.triangles.T]
        vectors = np.cross(b - a, c - a) / 2
        across = strike_frame(vectors)[2]
        sign = np.where(vectors @ across < 0, -1, 1)
        return sign[:, None] * vectors

    @property
    def point_normals(self) -> np.ndarray:
        """The unit normal at each point, towards the side of `area_vectors`. It is zero at a point of no triangle."""
        normals = np.zeros(self.points.shape)
        np.add.at(normals, self.triangles, self.area_vectors[:, None])
        return normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-12)

    @cached_property
    def size(self) -> float:
        """Its area in traces times samples."""
        return float(np.linalg.norm(self.area_vectors, axis=1).sum())

    @property
    def confidence(self) -> float:
        """The mean pheromone."""
        return float(self.support.sum() / max(self.support.size, 1))


@dataclass(frozen=True)
class Sticks:
    """A fault's traces on vertical sections across its mean strike. Of a fault that doubles back, one limb."""

    frame: np.ndarray
    """The fault's `strike_frame`, turned so that its last row points into the hanging wall."""
    first: np.ndarray
    """The place along the strike of the first stick, and the first sample."""
    across: np.ndarray
    """Over (stick, sample): the fault's place across its strike, in traces, or NaN beyond its edge."""

    @classmethod
    def of(cls, mesh: FaultMesh) -> Self:
        """Cut a mesh with vertical sections that stand `STICK_SPACING` traces apart."""
        frame = strike_frame(mesh.area_vectors)
        if mesh.area_vectors[:, 2].sum() > 0:  # The normal points down, into the footwall.
            frame[[0, 2]] *= -1
        place = mesh.points @ frame.T
        first = np.ceil(place[:, :2].min(axis=0) - 1e-6)
        cells = (place[:, :2] - first) / (STICK_SPACING, 1)
        last_cell = np.floor(cells.max(axis=0) + 1e-6).astype(int)
        sticks, samples = np.maximum(last_cell + 1, 1)
        return cls(frame, first, paint_triangles(cells, place[:, 2], mesh.triangles, (sticks, samples)))

    def part(self, start: int, stop: int) -> Self:
        """Return the sticks from `start` up to `stop`."""
        return type(self)(self.frame, self.first + np.array([start * STICK_SPACING, 0]), self.across[start:stop])

    @property
    def position(self) -> np.ndarray:
        """The fractional indices of the sticks' points in the survey, over (stick, sample, 3)."""
        cells = np.indices(self.across.shape).transpose(1, 2, 0)
        return np.dstack([cells * (STICK_SPACING, 1) + self.first, self.across]) @ self.frame

    def lines(self, spacing: int = 4) -> tuple[np.ndarray, np.ndarray]:
        """Return points so many samples apart down each stick, and each one's stick, from 1. A gap starts a new one."""
        padded = np.pad(np.isfinite(self.across), ((0, 0), (1, 1)))
        has_above = padded[:, :-2]
        has_below = padded[:, 2:]
        known = padded[:, 1:-1] & (has_above | has_below)  # A single point makes no line.
        is_top = known & ~has_above
        is_base = known & ~has_below
        is_regular = np.arange(known.shape[1]) % spacing == 0
        kept = is_top | is_base | (known & is_regular)
        return self.position[kept], np.cumsum(is_top[kept])

    def cells_of(self, points: np.ndarray) -> np.ndarray:
        """Return the fractional stick and sample of each of some (n, 3) points."""
        return (points @ self.frame[:2].T - self.first) / (STICK_SPACING, 1)


def strike_frame(normals: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """Find the axes of a fault from the normals of its parts.

    Parameters
    ----------
    normals : (n, 3) array
        In index space, of either sign.
    weights : (n,) array, optional
        By default a normal counts for its lateral length.

    Returns
    -------
    (3, 3) array
        Its rows are unit vectors along the mean strike, down, and across.
    """
    lateral = normals[:, 0] + 1j * normals[:, 1]
    if weights is None:
        weights = 1 / np.maximum(np.abs(lateral), 1e-12)
    # Squaring doubles the angle, so that opposite normals add up.
    angle = float(np.angle((weights * lateral**2).sum())) / 2
    along = [-math.sin(angle), math.cos(angle), 0]
    across = [math.cos(angle), math.sin(angle), 0]
    return np.array([along, [0, 0, 1], across])


def sample_table(meshes: Mapping[int, FaultMesh], live: np.ndarray, samples: int) -> np.ndarray:
    """List the samples that faults pass through.

    Parameters
    ----------
    meshes : mapping of int to FaultMesh
        The faults by their numbers.
    live : (inline, crossline) array of bool
        Samples of other traces are left out.
    samples : int
        The length of a trace.

    Returns
    -------
    (n, 4) int32 array
        Three indices and a fault's number. Painted in order, the rows show the lower number where faults meet.
    """
    rows = [np.empty((0, 4), np.int32)]
    for number in sorted(meshes, reverse=True):
        indices = fault_samples(meshes[number].points, meshes[number].triangles, (*live.shape, samples))
        indices = indices[live[indices[:, 0], indices[:, 1]]]
        rows.append(np.insert(indices, 3, number, axis=1).astype(np.int32))
    return np.concatenate(rows)
