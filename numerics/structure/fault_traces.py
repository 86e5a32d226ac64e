"""Where faults pass between the columns of a grid."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

_LEAST_POINTS = 12  # A fault with fewer gets no trace.


@dataclass(frozen=True)
class FaultFaces:
    """The faces hold, for each column (i, j), the number of the fault on its face towards i + 1 or j + 1, or 0."""

    along_i: np.ndarray
    along_j: np.ndarray

    @classmethod
    def none(cls, shape: tuple[int, ...]) -> "FaultFaces":
        """Make the faces of a map without faults."""
        return cls(np.zeros(shape, np.int32), np.zeros(shape, np.int32))

    @property
    def by_axis(self) -> tuple[np.ndarray, np.ndarray]:
        return self.along_i, self.along_j

    @property
    def touched(self) -> np.ndarray:
        """The columns that have a fault on any side."""
        touched = (self.along_i > 0) | (self.along_j > 0)
        touched[1:] |= self.along_i[:-1] > 0
        touched[:, 1:] |= self.along_j[:, :-1] > 0
        return touched

    def blocks(self, active: np.ndarray | bool = True) -> np.ndarray:
        """Number the fault blocks from 0, over (i, j). A column that is not `active` gets -1."""
        # Columns on the even places of a doubled map, and the faces between them on the odd ones.
        doubled = np.zeros(2 * np.array(self.along_i.shape), bool)
        doubled[::2, ::2] = active
        doubled[1::2, ::2] = self.along_i == 0
        doubled[::2, 1::2] = self.along_j == 0
        labels, _ = ndimage.label(doubled)
        return labels[::2, ::2] - 1

    def resampled(self, i: np.ndarray, j: np.ndarray) -> "FaultFaces":
        """Carry the faults over to another map, whose columns stand on the columns `i` and `j` of this one.

        A face is cut if the way between its two columns crosses a fault an odd number of times.
        """
        faces = FaultFaces.none(i.shape)
        numbers = np.setdiff1d(np.union1d(self.along_i, self.along_j), 0)
        for number in numbers[::-1]:  # The lowest number comes last, and so wins.
            # These count the fault's faces that lie before each column, along each axis.
            cut_i = self.along_i == number
            cut_j = self.along_j == number
            before_i = cut_i.cumsum(axis=0) - cut_i
            before_j = cut_j.cumsum(axis=1) - cut_j
            for target, rows, columns in ((faces.along_i, i, j), (faces.along_j.T, i.T, j.T)):
                from_i, from_j = rows[:-1], columns[:-1]
                to_i, to_j = rows[1:], columns[1:]
                # The way runs along i first, and then along j.
                crossed = before_i[to_i, from_j] - before_i[from_i, from_j]
                crossed += before_j[to_i, to_j] - before_j[to_i, from_j]
                target[:-1][crossed % 2 == 1] = number
        return faces


def trace_faults(points: np.ndarray, numbers: np.ndarray, shape: tuple[int, int], reach: float) -> FaultFaces:
    """Turn clouds of fault points on a map into unbroken zigzags of faces.

    Each column near a cloud fits a line to the cloud's nearest part, and so learns on which side it lies. A face is
    cut where the side changes.

    Parameters
    ----------
    points : (n, 2) array
        In fractional column indices.
    numbers : (n,) array of int
        The fault of each point, from 1. Where two faults cut one face, the lower number is kept.
    shape : two ints
        The map's numbers of columns.
    reach : float
        How many columns a trace runs on past its last point. That closes the small gap left where two faults meet.

    Returns
    -------
    FaultFaces
    """
    faces = FaultFaces.none(shape)
    columns = np.argwhere(np.ones(shape, bool))
    for number in np.unique(numbers)[::-1]:
        cloud = points[numbers == number]
        if len(cloud) < _LEAST_POINTS:
            continue
        tree = KDTree(cloud)
        away = np.zeros((*shape, 2))
        distance, nearest = tree.query(columns, distance_upper_bound=reach + 1)
        is_near = np.isfinite(distance)
        for column, n in zip(columns[is_near], nearest[is_near], strict=True):
            nearest_part = cloud[tree.query_ball_point(cloud[n], reach + 1.5)]
            away[tuple(column)] = _away_from_line(column, nearest_part, reach)
        faces.along_i[:-1][_parted(away[:-1], away[1:], 0)] = number
        faces.along_j[:, :-1][_parted(away[:, :-1], away[:, 1:], 1)] = number
    return faces


def _parted(before: np.ndarray, after: np.ndarray, axis: int) -> np.ndarray:
    """Mask the pairs of columns between which a line runs, from their normals away from it."""
    are_opposed = (before * after).sum(axis=2) < 0
    point_outwards = after[..., axis] > before[..., axis]  # Midway between two branches they oppose too, but inwards.
    return are_opposed & point_outwards


def _away_from_line(column: np.ndarray, points: np.ndarray, reach: float) -> np.ndarray:
    """Return the unit normal of the points' line towards the column's side, or zero beyond the line's end."""
    centre = points.mean(axis=0)
    _, directions = np.linalg.eigh((points - centre).T @ (points - centre))
    normal, strike = directions.T
    if np.abs((points - column) @ strike).min() > reach:
        return np.zeros(2)
    return normal if (column - centre) @ normal >= 0 else -normal
