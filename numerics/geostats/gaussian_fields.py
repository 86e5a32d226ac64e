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
    spectrum: np.ndarray

    @classmethod
    def of(
        cls, shape: Sequence[int], variogram: Variogram, steps: np.ndarray | None = None, shared: float = 0.0
    ) -> Self:
        """Row `n` of `steps` is a step along axis `n` in the variogram's coordinates; by default those are cells.

        `shared` is a further variance, which shifts a whole field.
        """
        check_shapes(shape=(shape, "axis"), steps=(steps, "axis axis"))
        check_whole(1, shape=shape)
        check_between(0, shared=shared)
        if len(shape) != len(variogram.ranges):
            raise ArgumentError(f"give one range for each of the {len(shape)} axes, not {variogram.ranges}")
        steps = (np.eye(len(shape)) if steps is None else steps) / variogram.ranges
        # Padding by the range keeps opposite faces of the periodic field uncorrelated.
        reach = np.minimum(np.linalg.norm(np.linalg.inv(steps), axis=0), 5 * np.array(shape)).round(9)
        padded = [fft.next_fast_len(int(np.ceil(max(size, r) + r))) for size, r in zip(shape, reach, strict=True)]
        lags = np.meshgrid(*(np.rint(fft.fftfreq(n, 1 / n)) for n in padded), indexing="ij", sparse=True)
        squared = sum(sum(lag * x for lag, x in zip(lags, column, strict=True) if x) ** 2 for column in steps.T)
        spectrum = np.maximum(fft.rfftn(variogram.covariance(np.sqrt(squared)) + shared).real, 0)
        return cls(tuple(shape), tuple(padded), spectrum)

    @cached_property
    def _covariance(self) -> np.ndarray:
        return fft.irfftn(self.spectrum, self.padded)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        return self._filtered(rng.standard_normal(self.padded), np.sqrt(self.spectrum))

    def condition(self, field: np.ndarray, cells: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Make a drawn field take the values at these rows of indices. Values in one cell are averaged."""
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
        weights = np.zeros(self.padded)
        weights[*cells.T] = linalg.cho_solve(linalg.cho_factor(between), values - field[*cells.T])
        field = field + self._filtered(weights, self.spectrum)
        field[*cells.T] = values
        return field

    def _filtered(self, values: np.ndarray, response: np.ndarray) -> np.ndarray:
        return fft.irfftn(response * fft.rfftn(values), self.padded)[tuple(map(slice, self.shape))]


def gaussian_field(shape: Sequence[int], ranges: Sequence[float], rng: np.random.Generator) -> np.ndarray:
    """A field of mean 0 and variance 1 with a spherical variogram, whose range along each axis is in cells."""
    return GaussianModel.of(shape, Variogram(tuple(ranges))).draw(rng)
