"""Where flow lines of the dip field run together, as at onlap and truncation (Randen and Sønneland 2005, §4)."""

import math
from itertools import product

import numpy as np

from updip.numerics.seismic.gaussian import gaussian_derivative
from updip.numerics.seismic.interpolation import shifted
from updip.numerics.seismic.layer_parallel import link_slopes
from updip.numerics.seismic.structure_tensor import STEEPEST_SLOPE, StructureTensor

_SPACING_SIGMA = (0, 0, 1.0)


def terminations_halo(length_traces: int) -> tuple[int, int, int]:
    """Return how far `terminations` reaches along each axis, in traces and samples, given the tensor."""
    return length_traces + 1, length_traces + 1, math.ceil(STEEPEST_SLOPE * length_traces) + 5


def terminations(tensor: StructureTensor, length_traces: int) -> np.ndarray:
    """Compute the share of their spacing that flow lines lose on the way to a sample.

    It is 0 for parallel layers and 1 where they meet. The largest of four directions counts. Flow lines in noise meet
    by chance, so the result fades as the smallest eigenvalue rises; two sets of layers leave that one near zero.
    """
    slopes = tensor.orientation.slopes(tensor.normal.shape[1:])
    widest = np.ones_like(slopes[0])  # The spacing of flow lines `length_traces` away, over that at the sample.
    for axis, sign in product((0, 1), (-1, 1)):
        if widest.shape[axis] == 1:
            continue
        di, dj = (1, 0) if axis == 0 else (0, 1)
        links = link_slopes(slopes[axis], axis)
        shift = np.zeros_like(widest)
        for step in range(length_traces):
            link = step if sign > 0 else -step - 1  # A link is stored at the first of its two traces.
            slope = shifted(links, shift, link * di, link * dj)
            shift += sign * slope.clip(-STEEPEST_SLOPE, STEEPEST_SLOPE)
        # Parallel layers that steepen get further apart vertically, but not across themselves.
        cosine_there = shifted(tensor.normal[2], shift, sign * length_traces * di, sign * length_traces * dj)
        tilt = np.minimum(cosine_there / np.maximum(tensor.normal[2], 0.1), 1)
        spacing = 1 + gaussian_derivative(shift, _SPACING_SIGMA, 2)
        np.maximum(widest, spacing * tilt, out=widest)
    largest, middle, smallest = tensor.eigenvalues
    is_line = 1 in widest.shape[:2]  # Its smallest eigenvalue is always zero.
    noise = (middle if is_line else 3 * smallest) / np.maximum(largest, 1e-36)
    return (1 - 1 / widest) * np.clip(1 - 2 * noise, 0, 1)
