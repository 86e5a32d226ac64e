"""The affine map between the two lateral array indices and map coordinates."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from updip.numerics.checks import ArgumentError, check_shapes

_MOST_FITTED = 300_000
"""More positions would only cost memory."""


@dataclass(frozen=True)
class Lattice:
    """A regular, possibly rotated or mirrored, set of map positions: `origin + i * steps[0] + j * steps[1]`."""

    origin: np.ndarray
    """Easting and northing of index (0, 0), in metres."""
    steps: np.ndarray
    """Row `n` is the (east, north) displacement in metres for one step along axis `n`."""

    @classmethod
    def fit(cls, x: ArrayLike, y: ArrayLike) -> Self:
        """Fit by least squares to two-dimensional arrays of coordinates, in which NaN is ignored."""
        east, north = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
        check_shapes(x=(east, "i j"), y=(north, "i j"))
        known = np.isfinite(east) & np.isfinite(north)
        if known.sum() > _MOST_FITTED:
            known &= np.random.default_rng(0).random(known.shape, np.float32) < _MOST_FITTED / known.sum()
        design = np.column_stack([np.ones(known.sum()), *np.nonzero(known)])
        solution, _, rank, _ = np.linalg.lstsq(design, np.column_stack([east[known], north[known]]))
        if rank < 3:
            raise ArgumentError("a lattice needs positions on at least two rows and two columns")
        return cls(solution[0], solution[1:])

    @property
    def spacing(self) -> np.ndarray:
        """Length in metres of one step along each axis."""
        return np.hypot(self.steps[:, 0], self.steps[:, 1])

    def to_map(self, i: ArrayLike, j: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Easting and northing of whole or fractional indices."""
        points = self.origin + np.stack(np.broadcast_arrays(i, j), axis=-1) @ self.steps
        return points[..., 0], points[..., 1]

    def to_index(self, x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Fractional indices of map positions."""
        indices = (np.stack(np.broadcast_arrays(x, y), axis=-1) - self.origin) @ np.linalg.inv(self.steps)
        return indices[..., 0], indices[..., 1]


def inside_polygon(x: np.ndarray, y: np.ndarray, polygon: np.ndarray) -> np.ndarray:
    """By the even-odd rule, for rows of x and y that need not repeat the first."""
    inside = np.zeros(x.shape, bool)
    for (x0, y0), (x1, y1) in zip(polygon, np.roll(polygon, 1, axis=0), strict=True):
        inside ^= ((y0 > y) != (y1 > y)) & (((x - x0) * (y1 - y0) < (y - y0) * (x1 - x0)) == (y1 > y0))
    return inside
