"""Two-way time along a well, from its sonic log and its checkshots."""

import numpy as np

from updip.numerics.checks import check_finite, check_shapes, require


def calibrate_sonic(
    depth: np.ndarray, velocity: np.ndarray, checkshot_depth: np.ndarray, checkshot_ms: np.ndarray
) -> np.ndarray:
    """Integrate a sonic log to two-way time, and remove its drift so that it passes through the checkshots.

    Above the first and below the last checkshot that the log spans, the drift is held.

    Parameters
    ----------
    depth : (sample,) array
        The log's vertical depths, in metres.
    velocity : (sample,) array
        In m/s. Gaps are NaN, and are bridged.
    checkshot_depth, checkshot_ms : (shot,) arrays
        The checkshots' depths from the top down, and their two-way times.

    Returns
    -------
    (sample,) array
        Two-way time in ms. Without a sonic the checkshots are interpolated, and the time is NaN beyond them. All of
        it is NaN if the log lies wholly above or below the checkshots.
    """
    check_shapes(
        depth=(depth, "sample"),
        velocity=(velocity, "sample"),
        checkshot_depth=(checkshot_depth, "shot"),
        checkshot_ms=(checkshot_ms, "shot"),
    )
    check_finite(depth=depth, checkshot_depth=checkshot_depth, checkshot_ms=checkshot_ms)
    require(not (velocity <= 0).any(), "the velocity must be above 0, and NaN in its gaps")
    require(
        checkshot_depth.size and (checkshot_depth[1:] >= checkshot_depth[:-1]).all(),
        "give checkshots from the top down",
    )
    logged = np.isfinite(velocity)
    if logged.sum() < 2:
        return np.interp(depth, checkshot_depth, checkshot_ms, left=np.nan, right=np.nan)
    samples = np.arange(depth.size)
    slowness = np.interp(samples, samples[logged], 2000 / velocity[logged])  # Two-way, in ms/m.
    integrated = np.r_[0, np.cumsum(np.diff(depth) * (slowness[1:] + slowness[:-1]) / 2)]
    anchors = checkshot_depth[(checkshot_depth >= depth.min()) & (checkshot_depth <= depth.max())]
    if not anchors.size:
        # A log between two checkshots is tied at its ends, to the times interpolated there.
        anchors = np.array([depth.min(), depth.max()])
        anchors = anchors[(anchors >= checkshot_depth[0]) & (anchors <= checkshot_depth[-1])]
    if not anchors.size:
        return np.full(depth.size, np.nan)
    order = np.argsort(depth, kind="stable")
    drift = np.interp(anchors, checkshot_depth, checkshot_ms) - np.interp(anchors, depth[order], integrated[order])
    return integrated + np.interp(depth, anchors, drift)
