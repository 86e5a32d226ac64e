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
    """The geometry gives the orientation of a fault's mean plane in degrees, and its extent in m² and m."""

    strike: float
    """Clockwise from north, with the fault dipping to the right of it."""
    dip: float
    area: float
    length: float
    """Along the strike."""


def measure_fault(mesh: FaultMesh, steps: np.ndarray) -> FaultGeometry:
    """Measure a fault's strike, dip, area and length in true units.

    Parameters
    ----------
    mesh : FaultMesh
    steps : (3, 3) array
        A row for each index: the metres east, north and down that one step along it covers.

    Returns
    -------
    FaultGeometry
        Strike and dip in degrees, area in m² and length in m.
    """
    check_shapes(steps=(steps, "3 3"))
    mean_normal = mesh.area_vectors.sum(axis=0, keepdims=True)
    [strike], [dip] = strike_and_dip(mean_normal, steps)
    # Under a linear map, area vectors change by its inverse transpose times its determinant.
    normals_on_map = mesh.area_vectors @ np.linalg.inv(steps).T
    area = np.linalg.norm(normals_on_map, axis=1).sum() * abs(np.linalg.det(steps))
    strike_direction = [np.sin(np.radians(strike)), np.cos(np.radians(strike)), 0]
    along_strike = mesh.points @ steps @ strike_direction
    return FaultGeometry(float(strike), float(dip), float(area), float(np.ptp(along_strike)))


def strike_and_dip(normals: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the strikes and the dips, in degrees, of planes with these (n, 3) normals in index space."""
    east, north, down = (normals @ np.linalg.inv(steps).T).T
    upwards = np.where(down > 0, -1, 1)
    dip_azimuth = np.degrees(np.arctan2(upwards * east, upwards * north))
    dip = np.degrees(np.arctan2(np.hypot(east, north), np.abs(down)))
    return (dip_azimuth - 90) % 360, dip


def in_sectors(strike: np.ndarray, sectors: Sequence[tuple[float, float]]) -> np.ndarray:
    """Mask the strikes that lie clockwise between the ends of any sector, or of its opposite. All are in degrees."""
    inside = []
    for start, end in sectors:
        width = 180 if end - start >= 180 else (end - start) % 180
        inside.append((strike - start) % 180 <= width)
    return np.any(inside, axis=0)


def find_systems(strike: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Group faults into systems around the peaks of their smoothed rose diagram, whichever way they dip.

    Parameters
    ----------
    strike : (fault,) array
        In degrees.
    weight : (fault,) array
        What each fault counts for in the diagram, such as its area.

    Returns
    -------
    system : (fault,) array of int
        From 0 for the system with the most weight.
    peak : (system,) array of int
        The strike of each system's peak, from 0 to 179 degrees.
    """
    check_shapes(strike=(strike, "fault"), weight=(weight, "fault"))
    check_finite(strike=strike)
    check_between(0, weight=weight)
    degree = np.rint(strike).astype(int) % 180
    rose = np.bincount(degree, weight, minlength=180).astype(float)
    rose = ndimage.gaussian_filter1d(rose, _SYSTEM_WIDTH_DEGREES, mode="wrap")
    # Each fault climbs the diagram, a degree at a time, until it stands on a peak.
    step_uphill = np.argmax([np.roll(rose, 1), rose, np.roll(rose, -1)], axis=0) - 1
    uphill = (np.arange(180) + step_uphill) % 180
    for _ in range(180):
        degree = uphill[degree]
    peaks, system = np.unique(degree, return_inverse=True)
    by_weight = np.argsort(-np.bincount(system, weight), kind="stable")
    rank = np.argsort(by_weight)
    return rank[system], peaks[by_weight]
