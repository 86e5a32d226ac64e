"""Folded, faulted and noisy cubes whose faults, throws and horizons are known, for testing interpretation."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage

FINE = 8  # The steps to a sample at which traces and wavelets are built.
_MARGIN = 64  # The samples of layers above and below the cube, for folds and faults to bring in.


@dataclass(frozen=True)
class Slip:
    """One fault and its throw, in traces and samples."""

    centre: tuple[float, float, float]
    azimuth: float
    """The direction towards the hanging wall, in radians from the inline axis towards the crossline axis."""
    lean: float
    """Traces towards the hanging wall for each sample downwards."""
    throw: float
    """The throw at the centre. It is negative for a reverse fault."""
    bends: tuple[float, float] = (0.0, 0.0)
    """Half the curvature along the strike, and downwards."""
    half_length: float = np.inf

    def offset_and_throw(self, i: np.ndarray, j: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the lateral distance into the hanging wall, and the throw of the fault there."""
        cos = np.cos(self.azimuth)
        sin = np.sin(self.azimuth)
        di, dj, dz = i - self.centre[0], j - self.centre[1], z - self.centre[2]
        along = dj * cos - di * sin
        offset = di * cos + dj * sin - self.lean * dz - self.bends[0] * along**2 - self.bends[1] * dz**2
        throw = self.throw * np.maximum(1 - (along / self.half_length) ** 2, 0)
        return offset, throw + 0 * offset  # In the shape of the offset.


@dataclass(frozen=True)
class FaultedCube:
    """A seismic cube over (inline, crossline, sample), with the faults and horizons that made it."""

    amplitude: np.ndarray
    faults: tuple[Slip, ...]
    markers: np.ndarray
    """Two strong reflectors, in samples over (2, inline, crossline); NaN within four traces of a fault."""
    age: np.ndarray
    """The sample at which each one lay before folding and faulting."""

    @classmethod
    def draw(cls, seed: int, noise: float, shape: tuple[int, int, int] = (96, 96, 128), count: int = 4) -> Self:
        """Draw a cube with `count` faults. With an odd seed they bend, and die out along their strike.

        `noise` is the noise's RMS over the signal's.
        """
        rng = np.random.default_rng(seed)
        faults = tuple(_draw_fault(rng, shape, is_bent=seed % 2 == 1) for _ in range(count))
        i, j, z = np.ogrid[: shape[0], : shape[1], : shape[2]]
        fold_growth = 0.6 + 0.6 * z / shape[2]
        age = z - draw_fold(rng, shape)[:, :, None] * fold_growth
        near_fault = np.zeros(shape, bool)
        for fault in faults:
            offset, throw = fault.offset_and_throw(i, j, z)
            age -= throw * ((offset > 0) - 0.5)
            near_fault |= (np.abs(offset) < 4) & (throw != 0)

        wavelet = ricker(rng.uniform(6.5, 11))
        series, marker_ages = _draw_layers(rng, shape[2], wavelet)
        signal = np.interp(age, np.arange(series.size) / FINE - _MARGIN, series)
        # The noise has the wavelet's spectrum and is alike in neighbouring traces, with some white noise on top.
        coloured = ndimage.convolve1d(rng.standard_normal(shape), wavelet[::FINE], mode="wrap")
        width = rng.uniform(0.3, 0.8)
        coloured = ndimage.gaussian_filter(coloured, (width, width, 0))
        mixed = coloured / coloured.std() + rng.uniform(0, 0.4) * rng.standard_normal(shape)
        amplitude = signal / signal.std() + noise * mixed / mixed.std()
        markers = np.array([_level(age, marker_age, near_fault) for marker_age in marker_ages])
        return cls(amplitude.astype(np.float32), faults, markers, age)

    def fault_mask(self, least_throw: float = 1.0) -> np.ndarray:
        """Mark the samples within half a trace of a fault that has at least this throw."""
        ni, nj, nz = self.amplitude.shape
        i, j, z = np.ogrid[:ni, :nj, :nz]
        maps = (fault.offset_and_throw(i, j, z) for fault in self.faults)
        return np.any([(np.abs(offset) <= 0.5) & (np.abs(throw) >= least_throw) for offset, throw in maps], axis=0)

    def throw_at(self, points: np.ndarray) -> np.ndarray:
        """Return the throw of the nearest fault to each row of indices, or NaN if none is within two traces."""
        offset, throw = np.array([fault.offset_and_throw(*points.T) for fault in self.faults]).swapaxes(0, 1)
        nearest = np.abs(offset).argmin(axis=0), np.arange(len(points))
        return np.where(np.abs(offset[nearest]) <= 2, throw[nearest], np.nan)


def _draw_fault(rng: np.random.Generator, shape: tuple[int, int, int], is_bent: bool) -> Slip:
    i, j, z = rng.uniform(0.22, 0.78, 3) * shape
    azimuth = rng.uniform(0, 2 * np.pi)
    dip = np.radians(rng.uniform(55, 85))
    lean = 1 / np.tan(dip)
    throw = rng.uniform(2.5, 9) * (1 if rng.random() < 0.8 else -1)
    if not is_bent:
        return Slip((i, j, z), azimuth, lean, throw)
    bends = rng.uniform(-0.004, 0.004), rng.uniform(0, 0.0015)
    return Slip((i, j, z), azimuth, lean, throw, bends, rng.uniform(0.5, 1.2) * max(shape[:2]))


def draw_fold(rng: np.random.Generator, shape: tuple[int, int, int]) -> np.ndarray:
    """Draw a tilted surface with five domes or basins, in samples over (inline, crossline) and with a mean of 0."""
    i, j = np.indices(shape[:2])
    fold = rng.uniform(-0.12, 0.12) * (i - shape[0] / 2) + rng.uniform(-0.12, 0.12) * (j - shape[1] / 2)
    for _ in range(5):
        width = rng.uniform(14, 35)
        centre_i, centre_j = rng.random(2) * shape[:2]
        height = rng.uniform(-0.35, 0.35) * width
        fold += height * np.exp(-((i - centre_i) ** 2 + (j - centre_j) ** 2) / (2 * width**2))
    return fold - fold.mean()


def ricker(period: float) -> np.ndarray:
    """Return a Ricker wavelet with this period in samples, at `FINE` steps to a sample and 16 samples each way."""
    squared = (np.pi * np.arange(-16 * FINE, 16 * FINE + 1) / FINE / period) ** 2
    return (1 - 2 * squared) * np.exp(-squared)


def _draw_layers(rng: np.random.Generator, samples: int, wavelet: np.ndarray) -> tuple[np.ndarray, list[float]]:
    """Draw a finely sampled trace with loud and quiet intervals, and find where the peaks of its two markers are."""
    count = samples + 2 * _MARGIN
    loudness = ndimage.gaussian_filter1d(rng.standard_normal(count), 6)
    coefficients = rng.laplace(size=count) * np.exp(0.35 * loudness / loudness.std())
    marked = _MARGIN + (samples * (np.array([0.35, 0.68]) + rng.uniform(-0.04, 0.04, 2))).astype(int)
    coefficients[marked] = 7 * coefficients.std()
    series = np.convolve(np.kron(coefficients, np.eye(FINE)[0]), wavelet, "same")
    starts = (marked - 2) * FINE
    return series, [(start + series[start : start + 4 * FINE].argmax()) / FINE - _MARGIN for start in starts]


def _level(age: np.ndarray, wanted: float, near: np.ndarray) -> np.ndarray:
    """Find where each trace has this age; NaN unless it has it just once, and away from the faults."""
    passes = (age[:, :, :-1] <= wanted) & (age[:, :, 1:] > wanted)
    i, j = np.indices(age.shape[:2])
    z = passes.argmax(axis=2)
    position = z + (wanted - age[i, j, z]) / (age[i, j, z + 1] - age[i, j, z])
    return np.where((passes.sum(axis=2) == 1) & ~near[i, j, z] & ~near[i, j, z + 1], position, np.nan)
