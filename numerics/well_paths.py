"""A well's path from its survey, by minimum curvature (Sawaryn and Thorogood 2005)."""

import numpy as np

from updip.numerics.checks import check_finite, check_shapes, require

_LONGEST_STEP_M = 5.0


def minimum_curvature(
    measured_depth: np.ndarray, inclination_degrees: np.ndarray, azimuth_degrees: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Compute a well's path from its deviation survey.

    Stations are joined by circular arcs. Points are added along them, at most 5 m apart, so that straight lines
    between the points suffice.

    Parameters
    ----------
    measured_depth : (station,) array
        Rising, in metres.
    inclination_degrees, azimuth_degrees : (station,) arrays
        The hole's angle from the vertical, and its direction clockwise from north.

    Returns
    -------
    depth : (point,) array
        The measured depths of the stations and of the added points.
    offset : (point, 3) array
        Metres east, north and down from the first station.
    """
    check_shapes(
        measured_depth=(measured_depth, "station"),
        inclination_degrees=(inclination_degrees, "station"),
        azimuth_degrees=(azimuth_degrees, "station"),
    )
    check_finite(inclination_degrees=inclination_degrees, azimuth_degrees=azimuth_degrees)
    rises = measured_depth.size > 1 and (measured_depth[1:] > measured_depth[:-1]).all()
    require(rises, "give two stations or more, with rising measured depths")

    inclination = np.radians(inclination_degrees)
    azimuth = np.radians(azimuth_degrees)
    tangent = np.column_stack(
        [np.sin(inclination) * np.sin(azimuth), np.sin(inclination) * np.cos(azimuth), np.cos(inclination)]
    )
    count = int(np.ceil(np.ptp(measured_depth) / _LONGEST_STEP_M))
    depth = np.union1d(measured_depth, np.linspace(measured_depth[0], measured_depth[-1], count + 1))
    direction = _tangents_at(depth, measured_depth, tangent)

    # The last two factors are the ratio factor, tan(half_dogleg) / half_dogleg, in a form that allows a straight hole.
    half_dogleg = _doglegs(direction) / 2
    straight_steps = np.diff(depth)[:, None] * (direction[1:] + direction[:-1]) / 2
    steps = straight_steps * np.sinc(half_dogleg / np.pi) / np.cos(half_dogleg)
    return depth, np.vstack([np.zeros(3), np.cumsum(steps, axis=0)])


def _tangents_at(depth: np.ndarray, station_depth: np.ndarray, tangent: np.ndarray) -> np.ndarray:
    """Interpolate the stations' unit tangents along great circles."""
    arc = np.clip(np.searchsorted(station_depth, depth, "right") - 1, 0, station_depth.size - 2)
    share = ((depth - station_depth[arc]) / np.diff(station_depth)[arc])[:, None]
    turn = _doglegs(tangent)[arc] / np.pi  # NumPy's sinc multiplies by pi again.
    from_above = (1 - share) * np.sinc((1 - share) * turn) * tangent[arc]
    from_below = share * np.sinc(share * turn) * tangent[arc + 1]
    return (from_above + from_below) / np.sinc(turn)


def _doglegs(tangents: np.ndarray) -> np.ndarray:
    """Compute the angle in radians from each unit tangent to the next, as a column."""
    chord = np.linalg.norm(np.diff(tangents, axis=0), axis=1, keepdims=True)
    return 2 * np.arcsin(np.minimum(chord / 2, 1))
