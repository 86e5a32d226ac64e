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
_GRADIENT_SIGMA, _BIASED_REACH, _BIASED_WEIGHT = 0.8, 2, 1 / 32


@dataclass(frozen=True)
class Orientation:
    """The slopes of the layers. They continue a few traces into dead ones."""

    inline_slope: np.ndarray
    """Samples by which a reflector deepens from one inline to the next."""
    crossline_slope: np.ndarray

    def __post_init__(self) -> None:
        # A kernel would read NaN as the steepest slope.
        require(not any(np.isnan(np.min(each, initial=0)) for each in vars(self).values()), "slopes must not be NaN")

    def slopes(self, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
        """Both, as kernels take them, for a volume of this shape."""
        p, q = (
            as_volume(np.broadcast_to(each, shape) if np.shape(each) != shape else each) for each in vars(self).values()
        )
        return p, q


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
        """With two axes, the gradient within each section."""
        i, j, z = (_BIASED_REACH * (axis in axes) for axis in range(3))
        lateral, levels = (np.where(each, 1, _BIASED_WEIGHT).astype(np.float32) for each in interior(traces, (i, j, z)))
        lateral *= traces.live[:, :, None]
        amplitude, sigma = bridged(traces), [_GRADIENT_SIGMA * (axis in axes) for axis in range(3)]
        components, is_biased = [], lateral[:, :, 0] < 1
        for axis in axes:
            weights = [gaussian_weights(sigma[n], int(n == axis)) for n in range(3)]
            each = separable_filter(amplitude, [weights[0], weights[1] * traces.scale, weights[2]])
            components.append(each)
            each[is_biased] *= lateral[is_biased]
            each[:, :, :z] *= _BIASED_WEIGHT
            each[:, :, max(levels.size - z, z) :] *= _BIASED_WEIGHT
        return cls(components, traces.scale, lateral, levels)

    @property
    def is_unbiased(self) -> np.ndarray:
        return (self.trace_weight == 1) & (self.level_weight == 1)

    def products(self, sigma: Sequence[float], pairs: Sequence[tuple[int, int]] = COMPONENTS) -> np.ndarray:
        """The components of its outer product, averaged over a Gaussian window."""
        tensor = np.empty((len(pairs), *self.components[0].shape), np.float32)
        for (a, b), out in zip(pairs, tensor, strict=True):
            separable_filter(self.components[a], [gaussian_weights(each) for each in sigma], out, self.components[b])
        return tensor

    def unweighted(self, eigenvalues: np.ndarray, sigma: Sequence[float]) -> np.ndarray:
        """The square roots of the eigenvalues of its `products`, in amplitude per sample."""
        lateral = gaussian_smooth(self.trace_weight**2, (*sigma[:2], 0))
        levels = gaussian_smooth(self.level_weight[None, None] ** 2, (0, 0, sigma[2]))
        return np.sqrt(np.maximum(eigenvalues, 0) / np.maximum(lateral * levels, 1e-12)) / self.scale


@dataclass(frozen=True)
class StructureTensor:
    """Each array has a first axis of three."""

    eigenvalues: np.ndarray
    """From the largest, and in proportion to the true ones."""
    normal: np.ndarray
    """The unit normal of the layers in traces and samples, pointing down."""
    across_fault: np.ndarray
    """The second eigenvector, if it was asked for: the direction within the layers in which they change most."""

    @property
    def chaos(self) -> np.ndarray:
        """-1 for layers or no signal, 0 for isotropic noise, and 1 where two directions dominate (eq. 5)."""
        largest, middle, smallest = self.eigenvalues
        return np.clip(2 * middle / np.maximum(largest + smallest, 1e-36) - 1, -1, 1)

    @cached_property
    def orientation(self) -> Orientation:
        slopes = self.normal[:2] / np.minimum(-self.normal[2], -1e-6)
        return Orientation(*np.clip(slopes, -STEEPEST_SLOPE, STEEPEST_SLOPE, out=slopes))


def orientation_halo(window_sigma: Sequence[float]) -> tuple[int, int, int]:
    """How far the tensor reaches along each axis."""
    i, j, z = (gaussian_radius(sigma) + reach for sigma, reach in zip(window_sigma, GRADIENT_HALO, strict=True))
    return i, j, z


def estimate_tensor(
    amplitude: np.ndarray, window_sigma: Sequence[float] = WINDOW_SIGMA, live: np.ndarray | None = None
) -> StructureTensor:
    """Average the gradient's outer product over a Gaussian window, and take its principal direction as the normal.

    The book subtracts the mean gradient first; seismic has none to speak of, so that step is left out.
    """
    check_shapes(window_sigma=(window_sigma, "3"))
    return StructureTensor(*decompose(Gradient.of(live_traces(amplitude, live)).products(window_sigma)))


def estimate_orientation(
    amplitude: np.ndarray, window_sigma: Sequence[float] = WINDOW_SIGMA, live: np.ndarray | None = None
) -> Orientation:
    """The slopes of the layers, from the structure tensor."""
    return estimate_tensor(amplitude, window_sigma, live).orientation
