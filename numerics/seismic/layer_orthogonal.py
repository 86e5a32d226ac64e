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
    """How far a filter of this radius reaches along each axis, given the orientation."""
    return radius + 1, radius + 1, 2 * (radius + int(STEEPEST_SLOPE)) + 2


def layer_orthogonal_smooth(
    volume: np.ndarray, orientation: Orientation, sigma: float, live: np.ndarray | None = None
) -> np.ndarray:
    """Gaussian smoothing across the layers, which makes the faults in an attribute more continuous."""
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
    live = (
        np.ones(volume.shape[:2], bool)
        if live is None
        else np.array(np.broadcast_to(live, volume.shape[:2]), bool, order="C")
    )
    out = np.zeros((len(bank), *volume.shape), np.float32)
    _filter(volume, orientation.slopes(volume.shape), live, np.array(bank, np.float32, order="C"), out)
    return out


@lane_kernel
def _filter(
    volume: np.ndarray, slopes: tuple[np.ndarray, np.ndarray], live: np.ndarray, bank: np.ndarray, out: np.ndarray
) -> None:
    (ni, nj, nz), radius = volume.shape, bank.shape[1] // 2
    for i in range(ni):
        for j in range(nj):
            for z in range(0, nz if live[i, j] else 0, LANES):
                p, q = (
                    within(load(slopes[0][i, j], z), STEEPEST_SLOPE),
                    within(load(slopes[1][i, j], z), STEEPEST_SLOPE),
                )
                secant = sqrt(1 + p * p + q * q)
                for n in range(bank.shape[1]):
                    value, weight = _between_traces(volume, live, (i, j, z), p, q, (n - radius) / secant)
                    if in_any(weight < 0.999):
                        own = cubic_lanes(volume[i, j], z, within(secant * (n - radius), 2 * radius))
                        value = where(weight < 0.999, multiply_add(1 - weight, own, value), value)
                    for band in range(len(bank)):
                        store(out[band, i, j], z, multiply_add(value, bank[band, n], load(out[band, i, j], z)))


@lane_function
def _between_traces(
    volume: np.ndarray, live: np.ndarray, start: tuple[int, int, int], p: Lanes, q: Lanes, down: Lanes
) -> tuple[Lanes, Lanes]:
    """The value where each normal has come this far down, and the share of it that live traces gave."""
    (i, j, z), (ni, nj) = start, live.shape
    di, dj = -p * down, -q * down
    value = weight = spread(0)
    first_j, last_j = max(lowest(floor(dj)), -j), min(highest(floor(dj)) + 1, nj - 1 - j)
    for a in range(max(lowest(floor(di)), -i), min(highest(floor(di)) + 1, ni - 1 - i) + 1):
        near = at_least(1 - abs(di - a), 0)
        for b in range(first_j, last_j + 1):
            share = near * at_least(1 - abs(dj - b), 0)
            if live[i + a, j + b] and in_any(share > 0):
                shift = where(share > 0, down + p * (a - di) + q * (b - dj), down)
                value, weight = multiply_add(share, cubic_lanes(volume[i + a, j + b], z, shift), value), weight + share
    return value, weight
