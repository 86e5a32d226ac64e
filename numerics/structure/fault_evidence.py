"""What the ants see: how much more the layers break at a sample than around it."""

import math

import numpy as np

from updip.numerics.jit import lane_function, lane_kernel
from updip.numerics.lanes import LANES, Lanes, load, multiply_add, spread, store
from updip.numerics.seismic.gaussian import as_volume, gaussian_radius, gaussian_smooth
from updip.numerics.seismic.interpolation import cubic_lanes, within
from updip.numerics.seismic.live_traces import live_traces
from updip.numerics.seismic.structure_tensor import STEEPEST_SLOPE, Orientation

_WINDOW_SIGMA, _BACKGROUND_SIGMA = (0.0, 0.0, 1.0), (5.0, 5.0, 2.0)
_SHARE_OF_ENERGY = 0.05
"""Keeps faint blemishes of strong, clean reflectors from counting."""
EVIDENCE_HALO = (
    *(gaussian_radius(each) + 1 for each in _BACKGROUND_SIGMA[:2]),
    gaussian_radius(_BACKGROUND_SIGMA[2]) + math.ceil(STEEPEST_SLOPE) + 2,
)


def fault_evidence(amplitude: np.ndarray, orientation: Orientation, live: np.ndarray | None = None) -> np.ndarray:
    """The squared change of the amplitude along the layers, over its mean in the surroundings.

    It is about 1 or less in layers and in noise, and 2 to 4 on a fault. Unlike variance it has a short window, which
    does not smear a leaning fault: the agents do the summing, along the fault.
    """
    amplitude, live, scale = live_traces(amplitude, live)
    change, background = np.empty_like(amplitude), np.empty_like(amplitude)
    _change(amplitude, *orientation.slopes(amplitude.shape), live, scale, change, background)
    return _ratio(gaussian_smooth(change, _WINDOW_SIGMA), background, live)


def attribute_evidence(attribute: np.ndarray, least: float = 0.0, live: np.ndarray | None = None) -> np.ndarray:
    """The same ratio for any attribute that rises from `least` at faults, by about 1 at most."""
    raised = as_volume(attribute) - np.float32(least)
    return _ratio(raised, raised + np.float32(0.01), np.ones(raised.shape[:2], bool) if live is None else live)


def _ratio(values: np.ndarray, background: np.ndarray, live: np.ndarray) -> np.ndarray:
    background = gaussian_smooth(background, _BACKGROUND_SIGMA, live)
    values = np.divide(values, np.maximum(background, np.float32(1e-30), out=background), out=background)
    values[~live] = 0
    return values


@lane_kernel
def _change(
    amplitude: np.ndarray,
    p: np.ndarray,
    q: np.ndarray,
    live: np.ndarray,
    scale: np.float32,
    change: np.ndarray,
    background: np.ndarray,
) -> None:
    ni, nj, nz = amplitude.shape
    for i in range(ni):
        for j in range(nj):
            # Beside a face or a dead trace, the difference is taken to one side.
            up, down = int(i > 0 and live[i - 1, j]), int(i + 1 < ni and live[i + 1, j])
            left, right = int(j > 0 and live[i, j - 1]), int(j + 1 < nj and live[i, j + 1])
            for z in range(0, nz, LANES):
                a = _difference(amplitude[i - up, j], amplitude[i + down, j], z, load(p[i, j], z), up, down) * scale
                b = _difference(amplitude[i, j - left], amplitude[i, j + right], z, load(q[i, j], z), left, right)
                b, own = b * scale, load(amplitude[i, j], z) * scale
                squared = multiply_add(a, a, b * b) if live[i, j] else spread(0)
                store(change[i, j], z, squared)
                store(background[i, j], z, multiply_add(own * own, _SHARE_OF_ENERGY, squared))


@lane_function
def _difference(before: np.ndarray, after: np.ndarray, z: int, slope: Lanes, back: int, on: int) -> Lanes:
    slope = within(slope, STEEPEST_SLOPE)
    return cubic_lanes(after, z, slope * on) - cubic_lanes(before, z, slope * -back)
