"""Filters along short traces that cross the layers at right angles (Randen and Sønneland 2005, §3.5 and §6.3).

Angles are those of the array, in which a trace is as long as a sample.
"""

import numpy as np

from updip.numerics.checks import check_shapes
from updip.numerics.jit import lane_function, lane_kernel
from updip.numerics.lanes import (
    LANES,
    Lanes,
    at_least,
    floor,
    highest,
    in_any,
    load,
    lowest,
    multiply_add,
    spread,
    sqrt,
    store,
    where,
)
from updip.numerics.seismic.gaussian import as_volume, gaussian_weights
from updip.numerics.seismic.interpolation import cubic_lanes, within
from updip.numerics.seismic.structure_tensor import STEEPEST_SLOPE, Orientation


def layer_orthogonal_halo(radius: int) -> tuple[int, int, int]:
    """Return how far a filter of this radius reaches along each axis, in traces and samples, given the orientation."""
    return radius + 1, radius + 1, 2 * (radius + int(STEEPEST_SLOPE)) + 2


def layer_orthogonal_smooth(
    volume: np.ndarray, orientation: Orientation, sigma: float, live: np.ndarray | None = None
) -> np.ndarray:
    """Smooth a volume with a Gaussian across the layers, which makes the faults in an attribute more continuous.

    The method is that of Randen and Sønneland (2005, §6.3).

    Parameters
    ----------
    volume : (inline, crossline, z) array
    orientation : Orientation
        The slopes of the layers.
    sigma : float
        The standard deviation along the layers' normal, in samples, with a trace as long as a sample.
    live : (inline, crossline) array of bool, optional
        The traces that hold data; by default all. The others become zero.

    Returns
    -------
    (inline, crossline, z) float32 array
        In the volume's unit.
    """
    check_shapes(volume=(volume, "inline crossline z"), live=(live, "inline crossline"))
    return along_normals(volume, orientation, gaussian_weights(sigma)[None], live)[0]


def along_normals(
    volume: np.ndarray, orientation: Orientation, bank: np.ndarray, live: np.ndarray | None
) -> np.ndarray:
    """Correlate with each row of a bank of filters, and return a volume for each.

    Values between traces are interpolated along the layers. Where traces are dead or missing, the sample's own trace
    stands in for them, at the same layer.
    """
    volume = as_volume(volume)
    if live is None:
        live = np.ones(volume.shape[:2], bool)
    live = np.array(np.broadcast_to(live, volume.shape[:2]), bool, order="C")
    out = np.zeros((len(bank), *volume.shape), np.float32)
    _filter(volume, orientation.slopes(volume.shape), live, np.array(bank, np.float32, order="C"), out)
    return out


@lane_kernel
def _filter(
    volume: np.ndarray, slopes: tuple[np.ndarray, np.ndarray], live: np.ndarray, bank: np.ndarray, out: np.ndarray
) -> None:
    ni, nj, nz = volume.shape
    radius = bank.shape[1] // 2
    for i in range(ni):
        for j in range(nj):
            if not live[i, j]:
                continue
            for z in range(0, nz, LANES):
                inline_slope = within(load(slopes[0][i, j], z), STEEPEST_SLOPE)
                crossline_slope = within(load(slopes[1][i, j], z), STEEPEST_SLOPE)
                secant = sqrt(1 + inline_slope * inline_slope + crossline_slope * crossline_slope)  # Of the dip.
                for n in range(bank.shape[1]):
                    down = (n - radius) / secant
                    value, live_share = _between_traces(volume, live, (i, j, z), inline_slope, crossline_slope, down)
                    if in_any(live_share < 0.999):
                        # The same layer lies this far down the sample's own trace.
                        shift = within(secant * (n - radius), 2 * radius)
                        own = cubic_lanes(volume[i, j], z, shift)
                        value = where(live_share < 0.999, multiply_add(1 - live_share, own, value), value)
                    for band in range(len(bank)):
                        total = multiply_add(value, bank[band, n], load(out[band, i, j], z))
                        store(out[band, i, j], z, total)


@lane_function
def _between_traces(
    volume: np.ndarray,
    live: np.ndarray,
    start: tuple[int, int, int],
    inline_slope: Lanes,
    crossline_slope: Lanes,
    down: Lanes,
) -> tuple[Lanes, Lanes]:
    """Return the value where each normal has come this far down, and the share of it that live traces gave."""
    i, j, z = start
    ni, nj = live.shape
    # The normal has moved so many traces sideways.
    di = -inline_slope * down
    dj = -crossline_slope * down
    value = live_share = spread(0)
    # Each lane lies among four traces. The loops visit those of all lanes, by their offsets `a` and `b`.
    first_b = max(lowest(floor(dj)), -j)
    last_b = min(highest(floor(dj)) + 1, nj - 1 - j)
    first_a = max(lowest(floor(di)), -i)
    last_a = min(highest(floor(di)) + 1, ni - 1 - i)
    for a in range(first_a, last_a + 1):
        inline_share = at_least(1 - abs(di - a), 0)
        for b in range(first_b, last_b + 1):
            share = inline_share * at_least(1 - abs(dj - b), 0)
            if live[i + a, j + b] and in_any(share > 0):
                shift = where(share > 0, down + inline_slope * (a - di) + crossline_slope * (b - dj), down)
                value = multiply_add(share, cubic_lanes(volume[i + a, j + b], z, shift), value)
                live_share = live_share + share
    return value, live_share
