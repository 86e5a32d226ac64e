"""A fault as a triangulated surface, and the same as vertical sticks. Positions are fractional indices."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from updip.numerics.structure.meshes import fault_samples, paint_triangles

STICK_SPACING = 3


@dataclass(frozen=True)
class FaultMesh:
    """A fault as triangles, whose points are fractional indices into the cube."""

    points: np.ndarray
    triangles: np.ndarray
    support: np.ndarray
    """The pheromone at each point, from 0 to 1: 0 where a gap was bridged, and NaN on an imported fault."""

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        starts = np.cumsum([0, *(len(each.points) for each in parts)])
        return cls(
            np.concatenate([np.empty((0, 3)), *(each.points for each in parts)]),
            np.concatenate(
                [np.empty((0, 3), int), *(each.triangles + n for each, n in zip(parts, starts, strict=False))]
            ),
            np.concatenate([np.empty(0), *(each.support for each in parts)]),
        )

    @cached_property
    def area_vectors(self) -> np.ndarray:
        """Normal to each triangle and as long as its area, all towards one side."""
        a, b, c = self.points[self.triangles.T]
        vectors = np.cross(b - a, c - a) / 2
        return np.where(vectors @ strike_frame(vectors)[2] < 0, -1, 1)[:, None] * vectors

    @property
    def point_normals(self) -> np.ndarray:
        """Unit vectors, towards the same side; zero at a point of no triangle."""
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
    """Its last row points into the hanging wall."""
    first: np.ndarray
    """The place along the strike of the first stick, and the first sample."""
    across: np.ndarray
    """Over (stick, sample), NaN beyond the fault's edge."""

    @classmethod
    def of(cls, mesh: FaultMesh) -> Self:
        frame = strike_frame(mesh.area_vectors)
        if mesh.area_vectors[:, 2].sum() > 0:
            frame[[0, 2]] *= -1
        place = mesh.points @ frame.T
        first = np.ceil(place[:, :2].min(axis=0) - 1e-6)
        place[:, :2] = (place[:, :2] - first) / (STICK_SPACING, 1)
        rows, columns = np.maximum(np.floor(place[:, :2].max(axis=0) + 1e-6).astype(int) + 1, 1)
        return cls(frame, first, paint_triangles(place[:, :2], place[:, 2], mesh.triangles, (rows, columns)))

    def part(self, start: int, stop: int) -> Self:
        """Some of the sticks."""
        return type(self)(self.frame, self.first + np.array([start * STICK_SPACING, 0]), self.across[start:stop])

    @property
    def position(self) -> np.ndarray:
        """Shape (stick, sample, 3)."""
        cells = np.indices(self.across.shape).transpose(1, 2, 0)
        return np.dstack([cells * (STICK_SPACING, 1) + self.first, self.across]) @ self.frame

    def lines(self, spacing: int = 4) -> tuple[np.ndarray, np.ndarray]:
        """Points so many samples apart down each stick, and each one's stick, from 1. A gap starts a new stick."""
        known = np.pad(np.isfinite(self.across), ((0, 0), (1, 1)))
        known[:, 1:-1] &= known[:, :-2] | known[:, 2:]
        is_top, is_base, known = known[:, 1:-1] & ~known[:, :-2], ~known[:, 2:], known[:, 1:-1]
        kept = known & (is_top | is_base | (np.arange(known.shape[1]) % spacing == 0))
        return self.position[kept], np.cumsum(is_top[kept])

    def cells_of(self, points: np.ndarray) -> np.ndarray:
        """The fractional stick and sample of each point."""
        return (points @ self.frame[:2].T - self.first) / (STICK_SPACING, 1)


def strike_frame(normals: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """Unit vectors along the mean strike, down, and across, as rows. The normals may have either sign."""
    lateral = normals[:, 0] + 1j * normals[:, 1]
    weights = 1 / np.maximum(np.abs(lateral), 1e-12) if weights is None else weights
    angle = float(np.angle((weights * lateral**2).sum())) / 2
    return np.array([[-math.sin(angle), math.cos(angle), 0], [0, 0, 1], [math.cos(angle), math.sin(angle), 0]])


def sample_table(meshes: Mapping[int, FaultMesh], live: np.ndarray, samples: int) -> np.ndarray:
    """Rows of three indices and a fault's number. Painted in order, they show the lower number where faults meet."""
    rows = [np.empty((0, 4), np.int32)]
    for number in sorted(meshes, reverse=True):
        found = fault_samples(meshes[number].points, meshes[number].triangles, (*live.shape, samples))
        rows.append(np.insert(found[live[found[:, 0], found[:, 1]]], 3, number, axis=1).astype(np.int32))
    return np.concatenate(rows)
