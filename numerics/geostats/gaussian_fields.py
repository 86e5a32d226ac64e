"""Gaussian random fields by the FFT moving average (Le Ravalec, Noetinger and Hu 2000), conditioned by kriging."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import fft, linalg

from updip.numerics.checks import ArgumentError, check_between, check_shapes, check_whole, require
from updip.numerics.geostats.kriging import JITTER, merge_duplicates
from updip.numerics.geostats.variograms import Variogram


@dataclass(frozen=True)
class GaussianModel:
    """Gaussian random fields of mean 0 on a regular grid."""

    shape: tuple[int, ...]
    padded: tuple[int, ...]
    """The shape of the larger, periodic grid that fields are drawn on."""
    spectrum: np.ndarray
    """The real Fourier transform of the covariance on that grid."""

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
        return cls(tuple(shape), tuple(padded), spectrum)

    @cached_property
    def _covariance(self) -> np.ndarray:
        return fft.irfftn(self.spectrum, self.padded)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """Draw an unconditional field in the grid's shape."""
        return self._filtered(rng.standard_normal(self.padded), np.sqrt(self.spectrum))

    def condition(self, field: np.ndarray, cells: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Make a drawn field take known values, by adding the simple kriging of its errors there.

        Parameters
        ----------
        field : array in the grid's shape
        cells : (cell, axis) integer array
            The indices of the known cells.
        values : (cell,) array
            Several values in one cell are averaged.

        Returns
        -------
        array in the grid's shape
        """
        require(field.shape == self.shape, f"the field must have the shape {self.shape}, not {field.shape}")
        if not len(cells):
            return field
        check_shapes(cells=(cells, f"cell {field.ndim}"))
        check_whole(0, cells=cells)
        cells, values = merge_duplicates(cells.astype(np.int64), values)
        if (cells >= self.shape).any():
            raise ArgumentError("a known cell lies outside the grid")
        between = self._covariance[tuple(each[:, None] - each for each in cells.T)]
        between += JITTER * between[0, 0] * np.eye(len(cells))
        # Dual kriging: the correction is one weight at each known cell, convolved with the covariance.
        weights = np.zeros(self.padded)
        weights[*cells.T] = linalg.cho_solve(linalg.cho_factor(between), values - field[*cells.T])
        field = field + self._filtered(weights, self.spectrum)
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
