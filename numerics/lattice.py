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
        """Fit a lattice by least squares to eastings and northings in metres, over (i, j). NaN is ignored."""
        east = np.asarray(x, dtype=float)
        north = np.asarray(y, dtype=float)
        check_shapes(x=(east, "i j"), y=(north, "i j"))
        known = np.isfinite(east) & np.isfinite(north)
        if known.sum() > _MOST_FITTED:
            fitted_share = _MOST_FITTED / known.sum()
            known &= np.random.default_rng(0).random(known.shape, np.float32) < fitted_share
        i, j = np.nonzero(known)
        design = np.column_stack([np.ones(i.size), i, j])
        positions = np.column_stack([east[known], north[known]])
        solution, _, rank, _ = np.linalg.lstsq(design, positions)
        if rank < 3:
            raise ArgumentError("a lattice needs positions on at least two rows and two columns")
        return cls(origin=solution[0], steps=solution[1:])

    @property
    def spacing(self) -> np.ndarray:
        """Length in metres of one step along each axis."""
        return np.hypot(self.steps[:, 0], self.steps[:, 1])

    def to_map(self, i: ArrayLike, j: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Convert whole or fractional indices to eastings and northings in metres."""
        points = self.origin + np.stack(np.broadcast_arrays(i, j), axis=-1) @ self.steps
        return points[..., 0], points[..., 1]

    def to_index(self, x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Convert eastings and northings in metres to fractional indices."""
        points = np.stack(np.broadcast_arrays(x, y), axis=-1)
        indices = (points - self.origin) @ np.linalg.inv(self.steps)
        return indices[..., 0], indices[..., 1]


def inside_polygon(x: np.ndarray, y: np.ndarray, polygon: np.ndarray) -> np.ndarray:
    """Tell which points lie inside a polygon: those from which a ray towards larger x crosses an odd number of edges.

    `polygon` holds rows of x and y. Its last corner need not repeat the first.
    """
    inside = np.zeros(x.shape, bool)
    for (x0, y0), (x1, y1) in zip(polygon, np.roll(polygon, 1, axis=0), strict=True):
        spans_point = (y0 > y) != (y1 > y)
        # Multiplied out, so that a level edge divides nothing by zero. A falling edge reverses the inequality.
        lies_ahead = ((x - x0) * (y1 - y0) < (y - y0) * (x1 - x0)) == (y1 > y0)
        inside ^= spans_point & lies_ahead
    return inside
