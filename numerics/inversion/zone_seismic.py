"""The seismic of a stratigraphic box, and the convolutional model that predicts it from facies."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from updip.numerics.inversion.wavelets import Wavelet


@dataclass(frozen=True)
class ZoneSeismic:
    """One trace for each column, read at levels that follow the top and the base.

    The rock around the zone is not modelled. Its echo is the part of the data that varies only slowly from column
    to column along those levels: the background.
    """

    amplitude: np.ndarray
    """Shape (i, j, level)."""
    level_ms: np.ndarray
    """Shape (i, j, level): the time of each value after the column's top."""
    thickness_ms: np.ndarray
    reliable: np.ndarray
    """Shape (i, j): the columns whose data is used."""
    layers: int
    wavelet: Wavelet
    contrast: float
    """The logarithm of the impedance of sand over that of shale."""
    noise_rms: float
    background_sigma: tuple[float, float]
    """In columns: the width of the smoothing that separates the background."""

    @cached_property
    def operator(self) -> np.ndarray:
        """Shape (i, j, level, k): the trace's change when layer k turns from shale to sand."""
        boundaries = self.thickness_ms[:, :, None, None] * np.linspace(0, 1, self.layers + 1)
        echo = self.wavelet(self.level_ms[..., None] - boundaries).astype(np.float32)
        return np.float32(-0.5 * self.contrast) * np.diff(echo, axis=3)

    @cached_property
    def noise_correlation(self) -> np.ndarray:
        """Between levels, for noise with the wavelet's spectrum."""
        levels = self.level_ms.mean(axis=(0, 1))
        return self.wavelet.autocorrelation(levels[:, None] - levels)

    @cached_property
    def observed(self) -> np.ndarray:
        """The `anomaly` of the data."""
        return self.anomaly(self.amplitude)

    def predict(self, sand: np.ndarray) -> np.ndarray:
        """The traces, without background, of facies or sand probabilities over (i, j, k)."""
        return np.einsum("ijlk,ijk->ijl", self.operator, sand.astype(np.float32))

    def anomaly(self, traces: np.ndarray) -> np.ndarray:
        """Traces less their background, and zero in unreliable columns."""
        mask = self.reliable[:, :, None].astype(float)
        total, weight = traces * mask, mask
        for axis, sigma in enumerate(self.background_sigma):
            # As a matrix, because the window is often wider than the box.
            smoother = ndimage.gaussian_filter1d(np.eye(mask.shape[axis]), sigma, mode="constant")
            total, weight = (np.moveaxis(np.tensordot(smoother, each, (1, axis)), 0, axis) for each in (total, weight))
        return (traces - total / np.maximum(weight, 1e-12)) * mask

    def correlation(self, sand: np.ndarray) -> float:
        """Between the observed and the predicted anomaly."""
        observed, predicted = self.observed.ravel(), self.anomaly(self.predict(sand)).ravel()
        return float(observed @ predicted / np.sqrt((observed @ observed) * (predicted @ predicted) + 1e-300))
