"""What the ants see: how much more the layers break at a sample than around it."""

import math

import numpy as np

from updip.numerics.jit import lane_function, lane_kernel
from updip.numerics.lanes import LANES, Lanes, load, multiply_add, spread, store
from updip.numerics.seismic.gaussian import as_volume, gaussian_radius, gaussian_smooth
from updip.numerics.seismic.interpolation import cubic_lanes, within
from updip.numerics.seismic.live_traces import live_traces
from updip.numerics.seismic.structure_tensor import STEEPEST_SLOPE, Orientation

_WINDOW_SIGMA = (0.0, 0.0, 1.0)
_BACKGROUND_SIGMA = (5.0, 5.0, 2.0)
_SHARE_OF_ENERGY = 0.05
"""Keeps faint blemishes of strong, clean reflectors from counting."""
EVIDENCE_HALO = (
    *(gaussian_radius(each) + 1 for each in _BACKGROUND_SIGMA[:2]),
    gaussian_radius(_BACKGROUND_SIGMA[2]) + math.ceil(STEEPEST_SLOPE) + 2,
)


def fault_evidence(amplitude: np.ndarray, orientation: Orientation, live: np.ndarray | None = None) -> np.ndarray:
    """Compute the squared change of the amplitude along the layers, over its mean in the surroundings.

    Unlike variance it has a short window, which does not smear a leaning fault: the agents do the summing, along the
    fault.

    Parameters
    ----------
    amplitude : (inline, crossline, z) array
    orientation : Orientation
        The slopes of the layers.
    live : (inline, crossline) array of bool, optional
        The traces that hold data. By default those that hold only zeros or NaN are dead.

    Returns
    -------
    (inline, crossline, z) float32 array
        It is about 1 or less in layers and in noise, 2 to 4 on a fault, and 0 on dead traces.
    """
    amplitude, live, scale = live_traces(amplitude, live)
    change = np.empty_like(amplitude)
    background = np.empty_like(amplitude)
    _change(amplitude, *orientation.slopes(amplitude.shape), live, scale, change, background)
    return _ratio(gaussian_smooth(change, _WINDOW_SIGMA), background, live)


def attribute_evidence(attribute: np.ndarray, least: float = 0.0, live: np.ndarray | None = None) -> np.ndarray:
    """Turn an attribute into evidence like `fault_evidence`, by dividing it by its mean in the surroundings.

    Parameters
    ----------
    attribute : (inline, crossline, z) array
        It must rise from `least` at faults, by about 1 at most.
    least : float
        Its value in unbroken layers.
    live : (inline, crossline) array of bool, optional
        The traces that hold data; by default all.

    Returns
    -------
    (inline, crossline, z) float32 array
    """
    raised = as_volume(attribute) - np.float32(least)
    if live is None:
        live = np.ones(raised.shape[:2], bool)
    # The floor keeps a faint blemish in clean layers from counting.
    return _ratio(raised, raised + np.float32(0.01), live)


def _ratio(values: np.ndarray, background: np.ndarray, live: np.ndarray) -> np.ndarray:
    """Divide the values by the smoothed background. One volume serves for each step, to save memory."""
    mean = gaussian_smooth(background, _BACKGROUND_SIGMA, live)
    np.maximum(mean, np.float32(1e-30), out=mean)
    ratio = np.divide(values, mean, out=mean)
    ratio[~live] = 0
    return ratio


@lane_kernel
def _change(
    amplitude: np.ndarray,
    inline_slope: np.ndarray,
    crossline_slope: np.ndarray,
    live: np.ndarray,
    scale: np.float32,
    change: np.ndarray,
    background: np.ndarray,
) -> None:
    ni, nj, nz = amplitude.shape
    for i in range(ni):
        for j in range(nj):
            # Beside a face or a dead trace, the difference is taken to one side.
            up = int(i > 0 and live[i - 1, j])
            down = int(i + 1 < ni and live[i + 1, j])
            left = int(j > 0 and live[i, j - 1])
            right = int(j + 1 < nj and live[i, j + 1])
            for z in range(0, nz, LANES):
                slope = load(inline_slope[i, j], z)
                along_i = _difference(amplitude[i - up, j], amplitude[i + down, j], z, slope, up, down) * scale
                slope = load(crossline_slope[i, j], z)
                along_j = _difference(amplitude[i, j - left], amplitude[i, j + right], z, slope, left, right) * scale
                own = load(amplitude[i, j], z) * scale
                squared = multiply_add(along_i, along_i, along_j * along_j) if live[i, j] else spread(0)
                store(change[i, j], z, squared)
                store(background[i, j], z, multiply_add(own * own, _SHARE_OF_ENERGY, squared))


@lane_function
def _difference(before: np.ndarray, after: np.ndarray, z: int, slope: Lanes, back: int, on: int) -> Lanes:
    """Subtract along the layers the trace `back` places before a sample from the one `on` places after it."""
    slope = within(slope, STEEPEST_SLOPE)
    return cubic_lanes(after, z, slope * on) - cubic_lanes(before, z, slope * -back)
