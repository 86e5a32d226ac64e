"""Attributes that show faults, and their thinning (Randen and Sønneland 2005, §5)."""

from collections.abc import Sequence

import numpy as np

from updip.numerics.seismic.eigen import decompose
from updip.numerics.seismic.layer_orthogonal import layer_orthogonal_smooth
from updip.numerics.seismic.structure_tensor import Gradient, StructureTensor

SMALL_WINDOW_SIGMA, NARROW_WINDOW_SIGMA = (1.0, 1.0, 1.5), (0.7, 0.7, 0.7)
THINNING_REACH = 2


def fault_edge(gradient: Gradient, tensor: StructureTensor) -> np.ndarray:
    """The size of the gradient's part within the layers, in amplitude per trace. Zero beside dead traces and faces."""
    return _across(gradient.components, tensor.normal) * gradient.is_unbiased / gradient.scale


def projected_gradient(gradient: Gradient, tensor: StructureTensor) -> np.ndarray:
    """The same part of the principal gradient's unit vector in a small window: 0 to 1, whatever the amplitude."""
    eigenvalues, principal, _ = decompose(gradient.products(SMALL_WINDOW_SIGMA))
    return _across(list(principal), tensor.normal) * (eigenvalues[0] > 0) * gradient.is_unbiased


def tuned_chaos(gradient: Gradient, tensor: StructureTensor, sigma: float, live: np.ndarray) -> np.ndarray:
    """Chaos in a narrow window that lies along the normal."""
    products, orientation = gradient.products(NARROW_WINDOW_SIGMA), tensor.orientation
    for each in products:
        each[:] = layer_orthogonal_smooth(each, orientation, sigma, live)
    return np.where(gradient.is_unbiased, StructureTensor(*decompose(products)).chaos, -1)


def thinned(values: np.ndarray, across_fault: np.ndarray) -> np.ndarray:
    """Keep the values that are the peak of five on a line across the fault, and set the others to zero."""
    longest = np.take_along_axis(across_fault, np.abs(across_fault).argmax(axis=0)[None], 0)
    step, index = across_fault / longest, np.ogrid[tuple(map(slice, values.shape))]
    padded, is_peak = np.pad(values, THINNING_REACH, "edge"), np.ones(values.shape, bool)
    for distance in range(1, THINNING_REACH + 1):
        offset = np.rint(distance * step).astype(np.int8)
        ahead, behind = (
            padded[tuple(own + THINNING_REACH + sign * each for own, each in zip(index, offset, strict=True))]
            for sign in (1, -1)
        )
        is_peak &= (values >= ahead) & (values > behind)
    return values * is_peak


def _across(vector: Sequence[np.ndarray], normal: np.ndarray) -> np.ndarray:
    along = sum(a * b for a, b in zip(vector, normal, strict=True))
    return np.sqrt(sum(np.square(a - along * b) for a, b in zip(vector, normal, strict=True)))
