"""From two-way time to depth, with the velocities that the wells measured around the reservoir."""

from dataclasses import dataclass

import numpy as np

_TWO_WAY_MS = 2000  # The two-way time, in ms, of one second of travel.
_LEAST_RELIEF_MS = 10  # Wells whose times differ by less give no usable trend of depth against time.


@dataclass(frozen=True)
class WellDepths:
    """For each well: where it is, where it meets the zone's top, and the velocities above that and below."""

    x: np.ndarray
    y: np.ndarray
    top_ms: np.ndarray
    top_depth: np.ndarray
    overburden_velocity: np.ndarray
    zone_velocity: np.ndarray


def zone_depths(
    x: np.ndarray, y: np.ndarray, top_ms: np.ndarray, base_ms: np.ndarray, wells: WellDepths
) -> tuple[np.ndarray, np.ndarray]:
    """Convert a zone's top and base from time to depth. The result is right on average, and still to be tied.

    Relief in time becomes relief in depth at one velocity. The zone's own velocity is spread from the wells by
    inverse squared distance.

    Parameters
    ----------
    x, y
        The map positions, in m and in any one shape.
    top_ms, base_ms
        The two-way times there.
    wells
        The wells' times, depths and velocities, in ms, m and m/s.

    Returns
    -------
    top, base
        The depths, in m, in the shape of `x`.
    """
    velocity = wells.overburden_velocity.mean()
    if wells.x.size > 2 and np.ptp(wells.top_ms) > _LEAST_RELIEF_MS:
        # Depth against time across the wells sees the whole overburden; the logs only see the rock next to the top.
        slope, _ = np.polyfit(wells.top_ms, wells.top_depth, 1)
        velocity = float(np.clip(_TWO_WAY_MS * slope, 0.75 * velocity, 1.1 * velocity))
    misties = wells.top_depth - velocity * wells.top_ms / _TWO_WAY_MS
    top = velocity * top_ms / _TWO_WAY_MS + misties.mean()

    weights = 1 / ((x[..., None] - wells.x) ** 2 + (y[..., None] - wells.y) ** 2 + 1)
    thickness = (base_ms - top_ms) / _TWO_WAY_MS * (weights @ wells.zone_velocity) / weights.sum(axis=-1)
    return top, top + thickness
