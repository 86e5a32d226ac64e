"""Reflector orientation and chaos from the gradient structure tensor (Randen and Sønneland 2005, §2 and §3.1)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from updip.numerics.checks import check_shapes, require
from updip.numerics.seismic.eigen import COMPONENTS, decompose
from updip.numerics.seismic.gaussian import (
    as_volume,
    gaussian_radius,
    gaussian_smooth,
    gaussian_weights,
    separable_filter,
)
from updip.numerics.seismic.live_traces import Traces, bridged, interior, live_traces

STEEPEST_SLOPE = 4.0
"""In samples per trace. Steeper reflectors are aliased, and the limit bounds the halo of dip-steered filters."""
WINDOW_SIGMA = (3.0, 3.0, 4.0)
GRADIENT_HALO = (4, 4, 3)
_GRADIENT_SIGMA = 0.8
_BIASED_REACH = 2  # A gradient within so many traces or samples of a dead trace or a face is biased.
_BIASED_WEIGHT = 1 / 32


@dataclass(frozen=True)
class Orientation:
    """An orientation holds the layers' slopes over (inline, crossline, z). They continue a little into dead traces."""

    inline_slope: np.ndarray
    """Samples by which a reflector deepens from one inline to the next."""
    crossline_slope: np.ndarray
    """Samples by which it deepens from one crossline to the next."""

    def __post_init__(self) -> None:
        # A kernel would read NaN as the steepest slope. The minimum finds one without a mask the size of the volume.
        for slope in (self.inline_slope, self.crossline_slope):
            require(not np.isnan(np.min(slope, initial=0)), "slopes must not be NaN")

    def slopes(self, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
        """Return the inline and the crossline slope as kernels take them: as float32 volumes of this shape."""

        def filling_volume(slope: np.ndarray) -> np.ndarray:
            # A broadcast array is read-only, so `as_volume` would copy even one that has the shape already.
            return as_volume(slope if np.shape(slope) == shape else np.broadcast_to(slope, shape))

        return filling_volume(self.inline_slope), filling_volume(self.crossline_slope)


@dataclass(frozen=True)
class Gradient:
    """The gradient in samples and traces, times its `scale` and its weights.

    One that touches a dead trace or a face is biased. Its weight is small, so that it counts only where no other does.
    """

    components: Sequence[np.ndarray]
    scale: np.float32
    trace_weight: np.ndarray
    level_weight: np.ndarray

    @classmethod
    def of(cls, traces: Traces, axes: Sequence[int] = (0, 1, 2)) -> Self:
        """Differentiate the traces along the axes. With two axes, this is the gradient within each section."""
        reach_i, reach_j, reach_z = (_BIASED_REACH if axis in axes else 0 for axis in range(3))
        clear_traces, clear_levels = interior(traces, (reach_i, reach_j, reach_z))
        trace_weight = np.where(clear_traces, 1, _BIASED_WEIGHT).astype(np.float32)
        trace_weight *= traces.live[:, :, None]
        level_weight = np.where(clear_levels, 1, _BIASED_WEIGHT).astype(np.float32)
        is_biased = trace_weight[:, :, 0] < 1
        amplitude = bridged(traces)
        sigma = [_GRADIENT_SIGMA if axis in axes else 0.0 for axis in range(3)]
        components = []
        for axis in axes:
            weights = [gaussian_weights(sigma[n], order=int(n == axis)) for n in range(3)]
            component = separable_filter(amplitude, [weights[0], weights[1] * traces.scale, weights[2]])
            # Most weights are one, so only the biased traces and levels are multiplied.
            component[is_biased] *= trace_weight[is_biased]
            component[:, :, :reach_z] *= _BIASED_WEIGHT
            component[:, :, max(level_weight.size - reach_z, reach_z) :] *= _BIASED_WEIGHT
            components.append(component)
        return cls(components, traces.scale, trace_weight, level_weight)

    @property
    def is_unbiased(self) -> np.ndarray:
        return (self.trace_weight == 1) & (self.level_weight == 1)

    def products(self, sigma: Sequence[float], pairs: Sequence[tuple[int, int]] = COMPONENTS) -> np.ndarray:
        """Average the components of its outer product over a Gaussian window. They lie along a new first axis."""
        window = [gaussian_weights(each) for each in sigma]
        tensor = np.empty((len(pairs), *self.components[0].shape), np.float32)
        for (first, second), out in zip(pairs, tensor, strict=True):
            separable_filter(self.components[first], window, out, times=self.components[second])
        return tensor

    def unweighted(self, eigenvalues: np.ndarray, sigma: Sequence[float]) -> np.ndarray:
        """Return the square roots of the eigenvalues of its `products`, in amplitude per sample."""
        lateral = gaussian_smooth(self.trace_weight**2, (*sigma[:2], 0))
        levels = gaussian_smooth(self.level_weight[None, None] ** 2, (0, 0, sigma[2]))
        return np.sqrt(np.maximum(eigenvalues, 0) / np.maximum(lateral * levels, 1e-12)) / self.scale


@dataclass(frozen=True)
class StructureTensor:
    """The structure tensor is held as its eigenvalues and eigenvectors, each over (3, inline, crossline, z)."""

    eigenvalues: np.ndarray
    """From the largest, and in proportion to the true ones."""
    normal: np.ndarray
    """The unit normal of the layers in traces and samples, pointing down."""
    across_fault: np.ndarray
    """The second eigenvector, if it was asked for: the direction within the layers in which they change most."""

    @property
    def chaos(self) -> np.ndarray:
        """Chaos is -1 for layers or no signal, 0 for isotropic noise, and 1 where two directions dominate (eq. 5)."""
        largest, middle, smallest = self.eigenvalues
        return np.clip(2 * middle / np.maximum(largest + smallest, 1e-36) - 1, -1, 1)

    @cached_property
    def orientation(self) -> Orientation:
        """The slopes of the layers, which are at most `STEEPEST_SLOPE`."""
        slopes = self.normal[:2] / np.minimum(-self.normal[2], -1e-6)
        return Orientation(*np.clip(slopes, -STEEPEST_SLOPE, STEEPEST_SLOPE, out=slopes))


def orientation_halo(window_sigma: Sequence[float]) -> tuple[int, int, int]:
    """Return how far the tensor reaches along each axis, in traces and samples."""
    i, j, z = (gaussian_radius(sigma) + reach for sigma, reach in zip(window_sigma, GRADIENT_HALO, strict=True))
    return i, j, z


def estimate_tensor(
    amplitude: np.ndarray, window_sigma: Sequence[float] = WINDOW_SIGMA, live: np.ndarray | None = None
) -> StructureTensor:
    """Estimate the gradient structure tensor (Randen and Sønneland 2005, §2).

    It is the gradient's outer product, averaged over a Gaussian window. Its principal direction is the layers' normal.
    Randen and Sønneland subtract the mean gradient first; seismic has none to speak of, so that step is left out.

    Parameters
    ----------
    amplitude : (inline, crossline, z) array
        What is not finite counts as zero.
    window_sigma : three floats
        The window's standard deviation in inlines, crosslines and samples.
    live : (inline, crossline) array of bool, optional
        The traces that hold data. By default those that hold only zeros or NaN are dead.

    Returns
    -------
    StructureTensor
        Its eigenvalues and normal, which give chaos and the orientation.
    """
    check_shapes(window_sigma=(window_sigma, "3"))
    gradient = Gradient.of(live_traces(amplitude, live))
    return StructureTensor(*decompose(gradient.products(window_sigma)))


def estimate_orientation(
    amplitude: np.ndarray, window_sigma: Sequence[float] = WINDOW_SIGMA, live: np.ndarray | None = None
) -> Orientation:
    """Estimate the slopes of the layers from the structure tensor (Randen and Sønneland 2005, §2).

    Parameters
    ----------
    amplitude : (inline, crossline, z) array
    window_sigma : three floats
        The window's standard deviation in inlines, crosslines and samples. A wider one is steadier in noise.
    live : (inline, crossline) array of bool, optional
        The traces that hold data. By default those that hold only zeros or NaN are dead.

    Returns
    -------
    Orientation
        Two float32 volumes, in samples per trace. They are positive where the layers deepen as the index rises, and
        at most `STEEPEST_SLOPE` in size.
    """
    return estimate_tensor(amplitude, window_sigma, live).orientation
