"""Traces as a sum of lateral cosine waves, in which blur is a factor and correlated noise is nearly independent."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import fft, ndimage, sparse

_FIRST_EDGES = (0, 1, 4)
_GROWTH = 1.8
_LARGEST_BAND_SHARE = 0.12


@dataclass(frozen=True)
class LateralWaves:
    """The orthonormal cosine transform over (i, j). Its waves are sorted from the longest, which is the mean."""

    reliable: np.ndarray
    """The columns whose data is used, over (i, j). Each other one takes the trace of the nearest of them."""
    spacing_m: tuple[float, float]
    """The distance between columns along i and along j."""

    @cached_property
    def _unsorted_wavenumbers(self) -> np.ndarray:
        along_i, along_j = (
            np.pi * np.arange(size) / (size * spacing)
            for size, spacing in zip(self.reliable.shape, self.spacing_m, strict=True)
        )
        return np.hypot(along_i[:, None], along_j).ravel()

    @cached_property
    def _order(self) -> np.ndarray:
        return np.argsort(self._unsorted_wavenumbers, kind="stable")

    @cached_property
    def wavenumbers(self) -> np.ndarray:
        """Each wave's wavenumber, in radians per m."""
        return self._unsorted_wavenumbers[self._order]

    @cached_property
    def bands(self) -> list[slice]:
        """Runs of waves of about one length. They are narrow among the long waves, where spectra are steep."""
        count = self.reliable.size
        edges = [edge for edge in _FIRST_EDGES if edge < count]
        while edges[-1] < count:
            width = min(edges[-1] * (_GROWTH - 1), _LARGEST_BAND_SHARE * count)
            edges.append(min(edges[-1] + max(int(width), 4), count))
        return [slice(*ends) for ends in pairwise(edges)]

    def spectrum(self, range_m: float) -> np.ndarray:
        """Give each wave's variance in a field of variance 1 with an exponential variogram of this range."""
        dimensions = sum(size > 1 for size in self.reliable.shape)
        power = (1 + (self.wavenumbers * range_m / 3) ** 2) ** (-(dimensions + 1) / 2)
        return power / power.mean()

    def blur(self, sigma_m: float) -> np.ndarray:
        """Give the factor by which a Gaussian blur multiplies each wave, over (wave, 1)."""
        return np.exp(-((sigma_m * self.wavenumbers[:, None]) ** 2) / 2).astype(np.float32)

    def times(self, waves: np.ndarray, matrices: np.ndarray) -> np.ndarray:
        """Multiply each band's rows of values over (wave, level) by its matrix. Those are over (band, level, level)."""
        return np.concatenate([waves[band] @ matrix for band, matrix in zip(self.bands, matrices, strict=True)])

    def of_traces(self, traces: np.ndarray) -> np.ndarray:
        """Fill the unreliable columns of values over (i, j, level), and transform them to (wave, level)."""
        return self.transform((self._filling @ traces.reshape(self.reliable.size, -1)).reshape(traces.shape))

    def adjoint(self, waves: np.ndarray) -> np.ndarray:
        """Apply the adjoint of `of_traces`."""
        traces = self.inverse(waves)
        return (self._unfilling @ traces.reshape(waves.shape)).reshape(traces.shape)

    def transform(self, values: np.ndarray) -> np.ndarray:
        """Transform values over (i, j, any) to (wave, any)."""
        along_i, along_j = self._cosines
        waves = along_i @ (along_j @ values.astype(np.float32, copy=False)).reshape(len(along_i), -1)
        return waves.reshape(self.reliable.size, -1)[self._order]

    def inverse(self, waves: np.ndarray) -> np.ndarray:
        """Undo `transform`."""
        along_i, along_j = self._cosines
        unsorted = np.empty(waves.shape, np.float32)
        unsorted[self._order] = waves
        return along_j.T @ (along_i.T @ unsorted.reshape(len(along_i), -1)).reshape(*self.reliable.shape, -1)

    @cached_property
    def _cosines(self) -> list[np.ndarray]:
        """The transforms as matrices, which are quicker than FFTs of the awkward sizes that zones have."""
        return [fft.dct(np.eye(size, dtype=np.float32), axis=0, norm="ortho") for size in self.reliable.shape]

    @cached_property
    def _filling(self) -> sparse.csr_array:
        nearest = ndimage.distance_transform_edt(~self.reliable, return_distances=False, return_indices=True)
        source = np.ravel_multi_index(tuple(nearest), self.reliable.shape).ravel()
        entries = (np.ones(source.size, np.float32), (np.arange(source.size), source))
        return sparse.csr_array(entries, shape=(source.size, source.size))

    @cached_property
    def _unfilling(self) -> sparse.csr_array:
        return self._filling.T.tocsr()
