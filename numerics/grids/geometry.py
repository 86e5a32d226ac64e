"""Volumes, centres and connections of the cells of a corner-point grid."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from updip.numerics.grids.corner_point import CornerPointGrid

_ALONG_FACE = (np.arange(32) + 0.5) / 32


@dataclass(frozen=True)
class Connections:
    """Pairs of active cells that share some area, by flat index; `first` has the lower index along `axis`."""

    first: np.ndarray
    second: np.ndarray
    axis: np.ndarray
    halves: np.ndarray
    """Shape (n, 2), in metres: each cell's half of the transmissibility for a permeability of one."""

    def transmissibility(self, permeability: np.ndarray) -> np.ndarray:
        """Two-point transmissibility, from permeability over (axis, i, j, k), in that unit times metres."""
        flat = permeability.reshape(3, -1)
        a, b = flat[self.axis, self.first] * self.halves[:, 0], flat[self.axis, self.second] * self.halves[:, 1]
        return np.divide(a * b, a + b, out=np.zeros_like(a), where=a + b > 0)


def corner_points(grid: CornerPointGrid) -> np.ndarray:
    """Easting, northing and depth over (i, j, k, 2, 2, 2, 3)."""
    ni, nj, _ = grid.shape
    points = np.empty((*grid.corners.shape, 3))
    for a, b in product((0, 1), repeat=2):
        upper, lower = (grid.pillars[a : a + ni, b : b + nj, None, None, end] for end in (0, 1))
        share = (grid.corners[:, :, :, a, b, :, None] - upper[..., 2:]) / (lower - upper)[..., 2:]
        points[:, :, :, a, b] = upper + share * (lower - upper)
    return points


def cell_volumes(points: np.ndarray) -> np.ndarray:
    """The volumes of the trilinear cells with these `corner_points`, which 2 x 2 x 2 Gauss points give exactly."""
    gauss = [np.array([0.5 - sign, 0.5 + sign]) for sign in (-(12**-0.5), 12**-0.5)]
    relative = (points - points[..., :1, :1, :1, :]).reshape(*points.shape[:-4], 8, 3)
    difference, total = np.array([-1.0, 1.0]), np.zeros(points.shape[:-4])
    for weights in product(gauss, repeat=3):
        rows = [np.einsum("a,b,c->abc", *weights[:axis], difference, *weights[axis + 1 :]).ravel() for axis in range(3)]
        u, v, w = np.moveaxis(np.array(rows) @ relative, -2, 0)
        total += (np.cross(u, v) * w).sum(axis=-1) / 8
    return np.abs(total)


def cell_sizes(points: np.ndarray) -> np.ndarray:
    """Over (axis, i, j, k): the map distance between opposite sides, and the vertical one from top to base."""
    spans = [np.diff(points, axis=3 + axis).mean(axis=(3, 4, 5)) for axis in range(3)]
    return np.stack([*(np.hypot(span[..., 0], span[..., 1]) for span in spans[:2]), spans[2][..., 2]])


def find_connections(grid: CornerPointGrid, points: np.ndarray) -> Connections:
    """Connect neighbours, and across a fault all cells whose faces overlap, in proportion to the overlap."""
    number = np.arange(grid.active.size).reshape(grid.shape)
    parts = []
    for axis in range(3):
        before, after = ((slice(None),) * axis + (part,) for part in (slice(None, -1), slice(1, None)))
        leaving, entering = _half(points, axis, 1).ravel(), _half(points, axis, 0).ravel()
        if axis == 2:
            first, second, shares = number[before].ravel(), number[after].ravel(), np.ones(2)
        else:
            faces = grid.corners[before].take(1, 3 + axis), grid.corners[after].take(0, 3 + axis)
            first, second, shares = _overlaps(number[before], number[after], *faces)
        halves = np.column_stack([leaving[first], entering[second]]) * shares
        keep = grid.active.ravel()[first] & grid.active.ravel()[second] & (halves > 0).all(axis=1)
        parts.append((first[keep], second[keep], np.full(keep.sum(), axis), halves[keep]))
    return Connections(*(np.concatenate(each) for each in zip(*parts, strict=True)))


def _half(points: np.ndarray, axis: int, side: int) -> np.ndarray:
    """The face's area, projected on the line from the cell's centre to the face's, over that line's length."""
    face = points.take(side, 3 + axis)
    area = np.cross(face[..., 1, 1, :] - face[..., 0, 0, :], face[..., 1, 0, :] - face[..., 0, 1, :]) / 2
    line = face.mean(axis=(3, 4)) - points.mean(axis=(3, 4, 5))
    return np.abs((area * line).sum(axis=-1)) / np.maximum((line**2).sum(axis=-1), 1e-30)


def _overlaps(
    first: np.ndarray, second: np.ndarray, ours: np.ndarray, theirs: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Pairs of faces on the same two pillars, with the share of each that the other covers.

    Faces are depths over (i, j, k, pillar, top or base).
    """
    matching = (np.abs(ours - theirs) < 1e-6).all(axis=(2, 3, 4))
    first_cut, second_cut, ours, theirs = (each[~matching] for each in (first, second, ours, theirs))
    meet = ours[..., 0].min(axis=2)[:, :, None] < theirs[..., 1].max(axis=2)[:, None, :]
    meet &= ours[..., 1].max(axis=2)[:, :, None] > theirs[..., 0].min(axis=2)[:, None, :]
    column, k, other_k = np.nonzero(meet)
    weights = np.column_stack([1 - _ALONG_FACE, _ALONG_FACE])
    a, b = weights @ ours[column, k], weights @ theirs[column, other_k]
    shared = np.maximum(np.minimum(a[..., 1], b[..., 1]) - np.maximum(a[..., 0], b[..., 0]), 0).mean(axis=1)
    heights = np.column_stack([(each[..., 1] - each[..., 0]).mean(axis=1) for each in (a, b)])
    return (
        np.r_[first[matching].ravel(), first_cut[column, k]],
        np.r_[second[matching].ravel(), second_cut[column, other_k]],
        np.r_[np.ones((first[matching].size, 2)), shared[:, None] / np.maximum(heights, 1e-30)],
    )


def bridge_pinch_outs(grid: CornerPointGrid, points: np.ndarray, thickness: np.ndarray, most: float) -> Connections:
    """Connect the active cells of a column across inactive ones whose `thickness`, over (i, j, k), sums to `most`."""
    cells = np.flatnonzero(grid.active)
    first, second, below = cells[:-1], cells[1:], thickness.ravel().cumsum()
    is_apart = (second - first > 1) & (first // grid.shape[2] == second // grid.shape[2])
    first, second = first[is_apart], second[is_apart]
    is_thin = below[second - 1] - below[first] <= most + 1e-9
    first, second, flat = first[is_thin], second[is_thin], points.reshape(-1, 1, 1, 2, 2, 2, 3)
    halves = np.column_stack([_half(flat[first], 2, 1).ravel(), _half(flat[second], 2, 0).ravel()])
    return Connections(first, second, np.full(first.size, 2), halves)
