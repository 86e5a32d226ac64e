"""Gaussian random fields by the FFT moving average (Le Ravalec, Noetinger and Hu 2000), conditioned by kriging."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator, cg

from updip.numerics.checks import ArgumentError, check_between, check_shapes, check_whole, require
from updip.numerics.geostats.kriging import JITTER, merge_duplicates
from updip.numerics.geostats.sparse_precision import SparsePrecision
from updip.numerics.geostats.variograms import Variogram

_KRIGING_TOLERANCE = 1e-6
_MOST_KRIGING_ITERATIONS = 200


@dataclass(frozen=True)
class GaussianModel:
    """Gaussian random fields of mean 0 on a regular grid."""

    shape: tuple[int, ...]
    padded: tuple[int, ...]
    """The shape of the larger, periodic grid that fields are drawn on."""
    spectrum: np.ndarray
    """The real Fourier transform of the covariance on that grid."""
    steps_in_ranges: np.ndarray | None = None
    """Row `n` is a step along axis `n`, measured in the variogram's ranges. It tells which cells are near."""

    @classmethod
    def of(
        cls, shape: Sequence[int], variogram: Variogram, steps: np.ndarray | None = None, shared: float = 0.0
    ) -> Self:
        """Prepare to draw fields with this variogram.

        Parameters
        ----------
        shape : sequence of int
        variogram : Variogram
            With one range for each axis.
        steps : (axis, axis) array, optional
            Row `n` is a step along the grid's axis `n`, in the variogram's coordinates. By default those are cells.
        shared : float
            A further variance, which shifts a whole field.

        Returns
        -------
        GaussianModel
        """
        check_shapes(shape=(shape, "axis"), steps=(steps, "axis axis"))
        check_whole(1, shape=shape)
        check_between(0, shared=shared)
        if len(shape) != len(variogram.ranges):
            raise ArgumentError(f"give one range for each of the {len(shape)} axes, not {variogram.ranges}")
        if steps is None:
            steps = np.eye(len(shape))
        steps = steps / variogram.ranges
        # Padding by the range keeps opposite faces of the periodic field uncorrelated.
        range_cells = np.linalg.norm(np.linalg.inv(steps), axis=0)
        padding = np.minimum(range_cells, 5 * np.array(shape)).round(9)
        least_sizes = np.ceil(np.maximum(shape, padding) + padding)
        padded = [fft.next_fast_len(int(size)) for size in least_sizes]
        lags = np.meshgrid(*(np.rint(fft.fftfreq(n, 1 / n)) for n in padded), indexing="ij", sparse=True)
        # Steps of 0 are left out, so that a coordinate spans only the axes that it depends on.
        coordinates = (sum(lag * step for lag, step in zip(lags, column, strict=True) if step) for column in steps.T)
        distance = np.sqrt(sum(each**2 for each in coordinates))
        spectrum = np.maximum(fft.rfftn(variogram.covariance(distance) + shared).real, 0)
        return cls(tuple(shape), tuple(padded), spectrum, steps)

    @cached_property
    def _covariance(self) -> np.ndarray:
        return fft.irfftn(self.spectrum, self.padded)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """Draw an unconditional field in the grid's shape."""
        return self._filtered(rng.standard_normal(self.padded), np.sqrt(self.spectrum))

    def factor(self, cells: np.ndarray) -> SparsePrecision:
        """Factor the covariance of known cells, once for all the fields that `condition` is to pass through them.

        `cells` holds the indices of different cells, over (cell, axis).
        """
        points = cells if self.steps_in_ranges is None else cells @ self.steps_in_ranges

        def covariance(first: np.ndarray, second: np.ndarray) -> np.ndarray:
            return self._covariance[tuple(index[first] - index[second] for index in cells.T)]

        return SparsePrecision.of(points, covariance)

    def condition(
        self, field: np.ndarray, cells: np.ndarray, values: np.ndarray, factor: SparsePrecision | None = None
    ) -> np.ndarray:
        """Make a drawn field take known values, by adding the simple kriging of its errors there.

        Parameters
        ----------
        field : array in the grid's shape
        cells : (cell, axis) integer array
            The indices of the known cells.
        values : (cell,) array
            Several values in one cell are averaged.
        factor : optional
            What the method `factor` gave for these cells.

        Returns
        -------
        array in the grid's shape
        """
        require(field.shape == self.shape, f"the field must have the shape {self.shape}, not {field.shape}")
        if not len(cells):
            return field
        check_shapes(cells=(cells, f"cell {field.ndim}"))
        check_whole(0, cells=cells)
        if factor is None:
            cells, values = merge_duplicates(cells.astype(np.int64), values)
        if (cells >= self.shape).any():
            raise ArgumentError("a known cell lies outside the grid")
        precision = (factor or self.factor(cells)).matrix
        jitter = JITTER * self._covariance.flat[0]

        def spread(weights: np.ndarray) -> np.ndarray:
            spikes = np.zeros(self.padded)
            spikes[*cells.T] = weights
            return self._filtered(spikes, self.spectrum)

        # Dual kriging: the correction is one weight at each known cell, convolved with the covariance. The sparse
        # factor is so near to the exact one that a few conjugate gradients find those weights.
        covariance = LinearOperator(
            precision.shape, lambda weights: spread(weights)[*cells.T] + jitter * weights, dtype=float
        )
        errors = values - field[*cells.T]
        weights, _ = cg(covariance, errors, M=precision, rtol=_KRIGING_TOLERANCE, maxiter=_MOST_KRIGING_ITERATIONS)
        field = field + spread(weights)
        field[*cells.T] = values
        return field

    def _filtered(self, values: np.ndarray, response: np.ndarray) -> np.ndarray:
        return fft.irfftn(response * fft.rfftn(values), self.padded)[tuple(map(slice, self.shape))]


def gaussian_field(shape: Sequence[int], ranges: Sequence[float], rng: np.random.Generator) -> np.ndarray:
    """Draw a Gaussian field of mean 0 and variance 1 with a spherical variogram.

    The method is the FFT moving average (Le Ravalec, Noetinger and Hu 2000).

    Parameters
    ----------
    shape : sequence of int
    ranges : sequence of float
        The variogram's range along each axis, in cells.
    rng : numpy.random.Generator

    Returns
    -------
    array of that shape
    """
    return GaussianModel.of(shape, Variogram(tuple(ranges))).draw(rng)
