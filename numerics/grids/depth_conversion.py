"""From two-way time to depth, with the velocities that the wells measured around the reservoir."""

from dataclasses import dataclass

import numpy as np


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
    """The depths of the top and the base at map positions; the top is exact at each well.

    Relief in time becomes relief in depth at one velocity. What that leaves unexplained at the wells is spread by a
    linear radial basis function, and the zone's velocity by inverse distance.
    """
    velocity = wells.overburden_velocity.mean()
    if wells.x.size > 2 and np.ptp(wells.top_ms) > 10:
        # Depth against time across the wells sees the whole overburden; the logs only see the rock next to the top.
        velocity = float(
            np.clip(2000 * np.polyfit(wells.top_ms, wells.top_depth, 1)[0], 0.75 * velocity, 1.1 * velocity)
        )
    distance = np.hypot(x[..., None] - wells.x, y[..., None] - wells.y)
    between = np.hypot(wells.x[:, None] - wells.x, wells.y[:, None] - wells.y)
    system = np.block([[between, np.ones((len(between), 1))], [np.ones(len(between)), 0]])
    weights = np.linalg.lstsq(system, np.r_[wells.top_depth - velocity * wells.top_ms / 2000, 0])[0]
    top = velocity * top_ms / 2000 + distance @ weights[:-1] + weights[-1]
    nearness = 1 / (distance**2 + 1)
    return top, top + (base_ms - top_ms) / 2000 * (nearness @ wells.zone_velocity) / nearness.sum(axis=-1)
