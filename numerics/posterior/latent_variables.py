"""The unknowns of a posterior. Each is a linear map of numbers that are independent and standard normal in the prior.

A Gaussian field is white noise that is filtered in the Fourier domain (Le Ravalec, Noetinger and Hu 2000). Keeping the
noise in that domain lets the sampler move each wavelength at a pace of its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Protocol, Self

import numpy as np
from scipy import fft, ndimage

from updip.numerics.geostats.variograms import Variogram, VariogramKind

_POOLED_WAVENUMBERS = 5  # The data's information is averaged over so many along each axis.
_LEAST_EXTENT = 1.0  # Of the periodic grid, in ranges. A longer range would look much the same within the grid.
_LEAST_POWER = 1e-9  # As a share of the spectrum's peak.


class LatentVariable(Protocol):
    """An unknown that is linear in standard normal numbers."""

    @property
    def size(self) -> int:
        """How many numbers it is made of."""

    def realise(self, numbers: np.ndarray) -> np.ndarray:
        """Give the unknown's values."""

    def pull_back(self, gradient: np.ndarray) -> np.ndarray:
        """Turn a gradient with respect to the values into one with respect to the numbers."""

    def pooled(self, information: np.ndarray) -> np.ndarray:
        """Average a noisy estimate of the data's information on each number over the numbers that are alike."""

    def spliced(self, kept: np.ndarray, fresh: np.ndarray, is_kept: np.ndarray) -> np.ndarray:
        """Join two sets of numbers: the first in the columns that `is_kept` marks over (i, j), and else the second."""


@dataclass(frozen=True)
class Scalars:
    """Numbers that belong to no place."""

    size: int

    def realise(self, numbers: np.ndarray) -> np.ndarray:
        """Give the numbers as they are."""
        return numbers

    def pull_back(self, gradient: np.ndarray) -> np.ndarray:
        """Give the gradient as it is."""
        return gradient

    def pooled(self, information: np.ndarray) -> np.ndarray:
        """Give the information as it is, since no two of the numbers are alike."""
        return information

    def spliced(self, kept: np.ndarray, fresh: np.ndarray, is_kept: np.ndarray) -> np.ndarray:
        """Give the fresh numbers, since no column holds them."""
        return fresh


@dataclass(frozen=True)
class SpectralField:
    """A stationary Gaussian field over (i, j) or (i, j, k), with a mean of 0 and a variance of 1."""

    shape: tuple[int, ...]
    padded: tuple[int, ...]
    """The shape of the larger, periodic grid of the white noise."""
    spectrum: np.ndarray
    """The real Fourier transform of the covariance on that grid."""
    is_centred: bool = False
    """Whether each field's own mean over the grid is taken off. The rest is then scaled to a variance of 1."""

    @classmethod
    def of(
        cls, shape: Sequence[int], steps_in_ranges: np.ndarray, kind: VariogramKind = "matern", is_centred: bool = False
    ) -> Self:
        """Prepare a field.

        Parameters
        ----------
        shape : sequence of int
        steps_in_ranges : (axis, axis) array
            Row `n` is a step along the grid's axis `n`, measured in the variogram's ranges.
        kind : str
            The variogram's model.
        is_centred : bool

        Returns
        -------
        SpectralField
        """
        # Opposite sides of the periodic grid stay a little correlated, which costs less than a full range of padding.
        range_cells = np.linalg.norm(np.linalg.inv(steps_in_ranges), axis=0)
        padding = np.minimum(0.7 * range_cells, np.multiply(shape, [0.5, 0.5, 1][: len(shape)]))
        padded = tuple(fft.next_fast_len(int(size + pad), real=True) for size, pad in zip(shape, padding, strict=True))
        spectrum = fft.rfftn(_periodic_covariance(padded, steps_in_ranges, Variogram((1,), kind))).real
        return cls(tuple(shape), padded, np.maximum(spectrum, _LEAST_POWER * spectrum.max()), is_centred)

    @property
    def size(self) -> int:
        """How many numbers it is made of: the real and the imaginary part of each Fourier coefficient."""
        return 2 * self.spectrum.size

    @cached_property
    def _multiplicity(self) -> np.ndarray:
        """How many coefficients of the full transform each one of the real transform stands for."""
        count = np.full(self.spectrum.shape[-1], 2, np.float32)
        count[0] = 1
        if self.padded[-1] % 2 == 0:
            count[-1] = 1
        return count

    @cached_property
    def _amplitude(self) -> np.ndarray:
        power = self.spectrum * self._multiplicity / np.prod(self.padded)
        if self.is_centred:
            mean_response = fft.rfftn(np.full(self.shape, 1 / np.prod(self.shape)), self.padded)
            power = power * (1 - np.abs(mean_response) ** 2)
        variance = max(power.sum(), _LEAST_POWER)
        return np.sqrt(self.spectrum / variance / self._multiplicity).astype(np.float32)

    def realise(self, numbers: np.ndarray) -> np.ndarray:
        """Filter the noise into the field."""
        values = self._coefficients(numbers) * self._amplitude
        # Each axis is cut to the grid as soon as it is transformed, which spares the later ones the padding.
        for axis, size in enumerate(self.shape[:-1]):
            values = fft.ifft(values, axis=axis, norm="ortho", overwrite_x=True)[*[slice(None)] * axis, :size]
        field = fft.irfft(values, self.padded[-1], norm="ortho")[..., : self.shape[-1]]
        return field - field.mean() if self.is_centred else field

    def pull_back(self, gradient: np.ndarray) -> np.ndarray:
        """Apply the adjoint of `realise`."""
        if self.is_centred:
            gradient = gradient - gradient.mean()
        values = fft.rfft(gradient.astype(np.float32, copy=False), self.padded[-1], norm="ortho")
        for axis in reversed(range(gradient.ndim - 1)):
            values = fft.fft(values, self.padded[axis], axis, norm="ortho", overwrite_x=True)
        values *= self._amplitude * self._multiplicity
        return values.view(np.float32).ravel()

    def pooled(self, information: np.ndarray) -> np.ndarray:
        """Average over neighbouring wavenumbers, with the prior's own steep spectrum divided out."""
        power = self._amplitude**2
        of_field = information.reshape(*power.shape, 2).sum(axis=-1) / (2 * power)
        lateral = [_POOLED_WAVENUMBERS] * (power.ndim - 1)
        last = _POOLED_WAVENUMBERS if power.ndim == 2 else 1
        smooth = ndimage.uniform_filter(of_field, [*lateral, last], mode=[*["wrap"] * len(lateral), "mirror"])
        return np.repeat(np.maximum(smooth, 0) * power, 2)

    def spliced(self, kept: np.ndarray, fresh: np.ndarray, is_kept: np.ndarray) -> np.ndarray:
        """Join two white noises column by column, which gives white noise again. The padding is fresh."""
        mask = np.zeros(self.padded[:2], np.float32)
        mask[: self.shape[0], : self.shape[1]] = is_kept
        weight = np.sqrt(self._multiplicity)
        difference = fft.irfftn(self._coefficients(kept - fresh) / weight, self.padded)
        difference *= mask.reshape(*mask.shape, *[1] * (difference.ndim - 2))
        return fresh + (fft.rfftn(difference) * weight).view(np.float32).ravel()

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """Draw a field from the prior."""
        return self.realise(rng.standard_normal(self.size, np.float32))

    def _coefficients(self, numbers: np.ndarray) -> np.ndarray:
        return numbers.view(np.complex64).reshape(self.spectrum.shape)


def _periodic_covariance(padded: tuple[int, ...], steps_in_ranges: np.ndarray, variogram: Variogram) -> np.ndarray:
    """Add up the covariance over the nearest repeats of a periodic grid.

    Merely cutting it off at the grid's edge would make fields of long, oblique ranges rough.
    """
    sizes = np.array(padded)[:, None]
    left, extents, right = np.linalg.svd(steps_in_ranges * sizes * (sizes > 1))
    steps = (left * np.maximum(extents, _LEAST_EXTENT) @ right / sizes).astype(np.float32)
    lags = np.stack(np.meshgrid(*(fft.fftfreq(n, 1 / n) for n in padded), indexing="ij"), axis=-1)
    coordinates = np.moveaxis(lags.astype(np.float32) @ steps, -1, 0)
    range_cells = np.linalg.norm(np.linalg.inv(steps), axis=0)
    repeats = [(-n, 0, n) if 1 < n < 3 * reach else (0,) for n, reach in zip(padded, range_cells, strict=True)]
    covariance = np.zeros(padded)
    for repeat in product(*repeats):
        offsets = np.array(repeat, np.float32) @ steps
        squares = sum((each + offset) ** 2 for each, offset in zip(coordinates, offsets, strict=True))
        covariance += variogram.covariance(np.sqrt(squares))
    return covariance
