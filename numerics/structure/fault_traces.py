"""Where faults pass between the columns of a grid."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

_LEAST_POINTS = 12


@dataclass(frozen=True)
class FaultFaces:
    """For each column (i, j), the number of the fault on its face towards i + 1 or j + 1, or 0."""

    along_i: np.ndarray
    along_j: np.ndarray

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
        """A number from 0 that columns share if no fault parts them; -1 for one that is not `active`."""
        # Columns on the even places of a doubled map, and the faces between them on the odd ones.
        doubled = np.zeros(2 * np.array(self.along_i.shape), bool)
        doubled[::2, ::2], doubled[1::2, ::2], doubled[::2, 1::2] = active, self.along_i == 0, self.along_j == 0
        return ndimage.label(doubled)[0][::2, ::2] - 1

    def resampled(self, i: np.ndarray, j: np.ndarray) -> "FaultFaces":
        """On another map, whose columns stand on these. A face is cut if the way between two crosses a fault once."""
        faces = FaultFaces(*np.zeros((2, *i.shape), np.int32))
        for number in np.setdiff1d(np.union1d(self.along_i, self.along_j), 0)[::-1]:
            down, across = ((each == number).cumsum(n) - (each == number) for n, each in enumerate(self.by_axis))
            for own, a, b in ((faces.along_i, i, j), (faces.along_j.T, i.T, j.T)):
                crossed = down[a[1:], b[:-1]] - down[a[:-1], b[:-1]] + across[a[1:], b[1:]] - across[a[1:], b[:-1]]
                own[:-1][crossed % 2 == 1] = number
        return faces


def trace_faults(points: np.ndarray, numbers: np.ndarray, shape: tuple[int, int], reach: float) -> FaultFaces:
    """Turn clouds of fault points, given in fractional column indices, into unbroken zigzags of faces.

    Each column near a cloud fits a line to the cloud's nearest part, and so learns on which side it lies. A face is
    cut where the side changes. A trace runs on for `reach` columns past its last point, which closes the small gap
    that is left where two faults meet.
    """
    faces = FaultFaces(*np.zeros((2, *shape), np.int32))
    columns = np.argwhere(np.ones(shape, bool))
    for number in np.unique(numbers)[::-1]:
        cloud = points[numbers == number]
        if len(cloud) < _LEAST_POINTS:
            continue
        tree = KDTree(cloud)
        away = np.zeros((*shape, 2))
        distance, nearest = tree.query(columns, distance_upper_bound=reach + 1)
        for column, n in zip(columns[np.isfinite(distance)], nearest[np.isfinite(distance)], strict=True):
            away[tuple(column)] = _away_from_line(column, cloud[tree.query_ball_point(cloud[n], reach + 1.5)], reach)
        faces.along_i[:-1][_parted(away[:-1], away[1:], 0)] = number
        faces.along_j[:, :-1][_parted(away[:, :-1], away[:, 1:], 1)] = number
    return faces


def _parted(before: np.ndarray, after: np.ndarray, axis: int) -> np.ndarray:
    """Whether a line runs between two columns. Midway between two branches the normals oppose too, but inwards."""
    return ((before * after).sum(axis=2) < 0) & (after[..., axis] > before[..., axis])


def _away_from_line(column: np.ndarray, points: np.ndarray, reach: float) -> np.ndarray:
    """The unit normal of the local line, pointing to the column's side; zero beyond the line's end."""
    centre = points.mean(axis=0)
    normal, strike = np.linalg.eigh((points - centre).T @ (points - centre))[1].T
    if np.abs((points - column) @ strike).min() > reach:
        return np.zeros(2)
    return normal if (column - centre) @ normal >= 0 else -normal
