"""From two-way time to depth, with the velocities that the wells measured around the reservoir."""

from dataclasses import dataclass

import numpy as np

from updip.numerics.geostats.kriging import kriging_weights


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

    Relief in time becomes relief in depth at one velocity. What that leaves unexplained at the wells is kriged, and
    the zone's velocity is spread by inverse distance.
    """
    velocity = wells.overburden_velocity.mean()
    if wells.x.size > 2 and np.ptp(wells.top_ms) > 10:
        # Depth against time across the wells sees the whole overburden; the logs only see the rock next to the top.
        velocity = float(
            np.clip(2000 * np.polyfit(wells.top_ms, wells.top_depth, 1)[0], 0.75 * velocity, 1.1 * velocity)
        )
    top = velocity * top_ms / 2000 + spread_misties(
        x, y, wells.x, wells.y, wells.top_depth - velocity * wells.top_ms / 2000
    )
    nearness = 1 / ((x[..., None] - wells.x) ** 2 + (y[..., None] - wells.y) ** 2 + 1)
    return top, top + (base_ms - top_ms) / 2000 * (nearness @ wells.zone_velocity) / nearness.sum(axis=-1)


def spread_misties(
    x: np.ndarray, y: np.ndarray, well_x: np.ndarray, well_y: np.ndarray, misties: np.ndarray
) -> np.ndarray:
    weights = kriging_weights(np.column_stack([well_x, well_y]), np.column_stack([x.ravel(), y.ravel()]))
    return (misties @ weights).reshape(x.shape)
