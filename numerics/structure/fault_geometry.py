"""The orientation and extent of faults on the map, and the systems that they form (Pedersen et al. 2005, §4).

`steps` has a row for each index: the metres east, north and down that one step along it covers.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from updip.numerics.checks import check_between, check_finite, check_shapes
from updip.numerics.structure.fault_mesh import FaultMesh

_SYSTEM_WIDTH_DEGREES = 10.0


class FaultGeometry(NamedTuple):
    """Of the mean plane, in degrees and metres."""

    strike: float
    """Clockwise from north, with the fault dipping to the right of it."""
    dip: float
    area: float
    length: float
    """Along the strike."""


def measure_fault(mesh: FaultMesh, steps: np.ndarray) -> FaultGeometry:
    """Strike, dip, area and length. `steps` has the metres east, north and down of a step along each index."""
    check_shapes(steps=(steps, "3 3"))
    [strike], [dip] = strike_and_dip(mesh.area_vectors.sum(axis=0, keepdims=True), steps)
    area = np.linalg.norm(mesh.area_vectors @ np.linalg.inv(steps).T, axis=1).sum() * abs(np.linalg.det(steps))
    along = mesh.points @ steps @ [np.sin(np.radians(strike)), np.cos(np.radians(strike)), 0]
    return FaultGeometry(float(strike), float(dip), float(area), float(np.ptp(along)))


def strike_and_dip(normals: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """In degrees, from rows of normals in index space."""
    east, north, down = (normals @ np.linalg.inv(steps).T).T
    upwards = np.where(down > 0, -1, 1)
    strike = (np.degrees(np.arctan2(upwards * east, upwards * north)) - 90) % 360
    return strike, np.degrees(np.arctan2(np.hypot(east, north), np.abs(down)))


def in_sectors(strike: np.ndarray, sectors: Sequence[tuple[float, float]]) -> np.ndarray:
    """Whether each lies clockwise between the ends of any sector, or of its opposite."""
    widths = [(start, 180 if end - start >= 180 else (end - start) % 180) for start, end in sectors]
    return np.any([(strike - start) % 180 <= width for start, width in widths], axis=0)


def find_systems(strike: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Group faults around the peaks of their smoothed rose diagram, whichever way they dip.

    Gives each fault's system, from 0 for the weightiest, and the strike of each system's peak, below 180 degrees.
    """
    check_shapes(strike=(strike, "fault"), weight=(weight, "fault"))
    check_finite(strike=strike)
    check_between(0, weight=weight)
    degree = np.rint(strike).astype(int) % 180
    rose = ndimage.gaussian_filter1d(np.bincount(degree, weight, 180).astype(float), _SYSTEM_WIDTH_DEGREES, mode="wrap")
    uphill = (np.arange(180) + np.argmax([np.roll(rose, 1), rose, np.roll(rose, -1)], axis=0) - 1) % 180
    for _ in range(180):
        degree = uphill[degree]
    peaks, system = np.unique(degree, return_inverse=True)
    order = np.argsort(-np.bincount(system, weight), kind="stable")
    return np.argsort(order)[system], peaks[order]
