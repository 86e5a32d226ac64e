"""A well's path from its survey, by minimum curvature (Sawaryn and Thorogood 2005)."""

import numpy as np

from updip.numerics.checks import check_finite, check_shapes, require

_LONGEST_STEP_M = 5.0


def minimum_curvature(
    measured_depth: np.ndarray, inclination_degrees: np.ndarray, azimuth_degrees: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A well's path: measured depths, and rows of the distance east, north and down from the first station.

    Stations are joined by circular arcs. Points are added along them, so that straight lines between them suffice.
    """
    check_shapes(
        measured_depth=(measured_depth, "station"),
        inclination_degrees=(inclination_degrees, "station"),
        azimuth_degrees=(azimuth_degrees, "station"),
    )
    check_finite(inclination_degrees=inclination_degrees, azimuth_degrees=azimuth_degrees)
    rises = measured_depth.size > 1 and (measured_depth[1:] > measured_depth[:-1]).all()
    require(rises, "give two stations or more, with rising measured depths")
    inclination, azimuth = np.radians(inclination_degrees), np.radians(azimuth_degrees)
    tangent = np.column_stack(
        [np.sin(inclination) * np.sin(azimuth), np.sin(inclination) * np.cos(azimuth), np.cos(inclination)]
    )
    count = int(np.ceil(np.ptp(measured_depth) / _LONGEST_STEP_M))
    depth = np.union1d(measured_depth, np.linspace(measured_depth[0], measured_depth[-1], count + 1))
    arc = np.clip(np.searchsorted(measured_depth, depth, "right") - 1, 0, measured_depth.size - 2)
    share = ((depth - measured_depth[arc]) / np.diff(measured_depth)[arc])[:, None]
    turn = _angles(tangent)[arc] / np.pi
    along = (
        (1 - share) * np.sinc((1 - share) * turn) * tangent[arc] + share * np.sinc(share * turn) * tangent[arc + 1]
    ) / np.sinc(turn)
    half = _angles(along) / 2
    steps = np.diff(depth)[:, None] * (along[1:] + along[:-1]) / 2 * np.sinc(half / np.pi) / np.cos(half)
    return depth, np.vstack([np.zeros(3), np.cumsum(steps, axis=0)])


def _angles(tangents: np.ndarray) -> np.ndarray:
    return 2 * np.arcsin(np.minimum(np.linalg.norm(np.diff(tangents, axis=0), axis=1, keepdims=True) / 2, 1))
