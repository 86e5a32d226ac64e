"""Attributes that show faults, and their thinning (Randen and Sønneland 2005, §5)."""

from collections.abc import Sequence

import numpy as np

from updip.numerics.seismic.eigen import decompose
from updip.numerics.seismic.layer_orthogonal import layer_orthogonal_smooth
from updip.numerics.seismic.structure_tensor import Gradient, StructureTensor

SMALL_WINDOW_SIGMA = (1.0, 1.0, 1.5)
NARROW_WINDOW_SIGMA = (0.7, 0.7, 0.7)
THINNING_REACH = 2


def fault_edge(gradient: Gradient, tensor: StructureTensor) -> np.ndarray:
    """Return the size of the gradient's part within the layers, in amplitude per trace; zero where it is biased."""
    return _across(gradient.components, tensor.normal) * gradient.is_unbiased / gradient.scale


def projected_gradient(gradient: Gradient, tensor: StructureTensor) -> np.ndarray:
    """Return the part within the layers of a small window's principal direction: 0 to 1, whatever the amplitude."""
    eigenvalues, principal, _ = decompose(gradient.products(SMALL_WINDOW_SIGMA))
    return _across(list(principal), tensor.normal) * (eigenvalues[0] > 0) * gradient.is_unbiased


def tuned_chaos(gradient: Gradient, tensor: StructureTensor, sigma: float, live: np.ndarray) -> np.ndarray:
    """Return chaos in a narrow window that lies along the layers' normal."""
    products = gradient.products(NARROW_WINDOW_SIGMA)
    orientation = tensor.orientation
    for each in products:
        each[:] = layer_orthogonal_smooth(each, orientation, sigma, live)
    return np.where(gradient.is_unbiased, StructureTensor(*decompose(products)).chaos, -1)


def thinned(values: np.ndarray, across_fault: np.ndarray) -> np.ndarray:
    """Keep the values that are the peak of five on a line across the fault, and set the others to zero."""
    # A step along the line is one whole sample along the axis that is nearest to it.
    nearest_axis = np.abs(across_fault).argmax(axis=0)
    step = across_fault / np.take_along_axis(across_fault, nearest_axis[None], axis=0)
    padded = np.pad(values, THINNING_REACH, "edge")
    index = np.ix_(*(THINNING_REACH + np.arange(length) for length in values.shape))
    is_peak = np.ones(values.shape, bool)
    for distance in range(1, THINNING_REACH + 1):
        offset = np.rint(distance * step).astype(np.int8)
        ahead = padded[index[0] + offset[0], index[1] + offset[1], index[2] + offset[2]]
        behind = padded[index[0] - offset[0], index[1] - offset[1], index[2] - offset[2]]
        is_peak &= (values >= ahead) & (values > behind)  # Of two equal values, only one is kept.
    return values * is_peak


def _across(vector: Sequence[np.ndarray], normal: np.ndarray) -> np.ndarray:
    """Return the length of a vector's part at right angles to a unit normal."""
    along = sum(a * b for a, b in zip(vector, normal, strict=True))
    return np.sqrt(sum(np.square(a - along * b) for a, b in zip(vector, normal, strict=True)))
