"""The seismic of a stratigraphic box, and the convolutional model that predicts it from facies."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from updip.numerics.checks import check_masks, check_shapes, check_whole
from updip.numerics.inversion.wavelets import Wavelet

_ALIKE_MS = 0.1
"""Columns whose times round to the same multiples of this share one operator."""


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
    """Shape (i, j): the two-way time from the zone's top to its base."""
    reliable: np.ndarray
    """Shape (i, j): the columns whose data is used."""
    layers: int
    """The number of cells in a column. They divide its thickness evenly, unless there are `boundaries_ms`."""
    wavelet: Wavelet
    contrasts: tuple[float, ...]
    """For each facies, the logarithm of its impedance over that of the first, which is shale."""
    noise_rms: float
    """The data's error, in the amplitude's unit."""
    background_sigma: tuple[float, float] | None
    """In columns: the width of the smoothing that separates the background. None, if the zone lies in plain shale."""
    boundaries_ms: np.ndarray | None = None
    """Shape (i, j, layers + 1): the time of each cell's top, and of the last one's base, after the column's top."""

    def __post_init__(self) -> None:
        check_shapes(
            amplitude=(self.amplitude, "i j level"),
            level_ms=(self.level_ms, "i j level"),
            thickness_ms=(self.thickness_ms, "i j"),
            reliable=(self.reliable, "i j"),
            boundaries_ms=(self.boundaries_ms, f"i j {self.layers + 1}"),
        )
        check_masks(reliable=self.reliable)
        check_whole(1, layers=self.layers)

    @cached_property
    def cell_boundaries_ms(self) -> np.ndarray:
        """The `boundaries_ms`, or else those of even layers."""
        if self.boundaries_ms is None:
            return self.thickness_ms[:, :, None] * np.linspace(0, 1, self.layers + 1)
        return self.boundaries_ms

    @cached_property
    def kind(self) -> np.ndarray:
        """Shape (i, j): a number from 0 that columns with the same cells share, as they do their levels."""
        boundaries = self.cell_boundaries_ms
        times = np.dstack([boundaries[:, :, -1] - boundaries[:, :, 0], boundaries[:, :, 0], self.thickness_ms])
        rounded = np.rint(times / _ALIKE_MS).reshape(-1, 3)
        return np.unique(rounded, axis=0, return_inverse=True)[1].reshape(self.reliable.shape)

    @cached_property
    def operators(self) -> np.ndarray:
        """Shape (kind, k, level): the trace's change when the logarithm of layer k's impedance rises by one."""
        i, j = np.unravel_index(np.unique(self.kind, return_index=True)[1], self.kind.shape)
        boundaries = self.cell_boundaries_ms[i, j, :, None]
        return -0.5 * np.diff(self.wavelet(self.level_ms[i, j, None] - boundaries), axis=1).astype(np.float32)

    @property
    def typical_operator(self) -> np.ndarray:
        """Shape (k, level): the operator of the reliable column of median thickness."""
        return self.operators[np.sort(self.kind[self.reliable])[self.reliable.sum() // 2]]

    @cached_property
    def _columns_by_kind(self) -> list[np.ndarray]:
        return np.split(np.argsort(self.kind, axis=None), np.cumsum(np.bincount(self.kind.ravel()))[:-1])

    @cached_property
    def noise_correlation(self) -> np.ndarray:
        """Shape (level, level): the correlation of noise that has the wavelet's spectrum."""
        levels = self.level_ms.mean(axis=(0, 1))
        return self.wavelet.autocorrelation(levels[:, None] - levels)

    @cached_property
    def observed(self) -> np.ndarray:
        """The `anomaly` of the data."""
        return self.anomaly(self.amplitude)

    def predict(self, log_impedance: np.ndarray) -> np.ndarray:
        """Compute traces over (i, j, level), without background, from ln(impedance / shale's) over (i, j, k)."""
        check_shapes(reliable=(self.reliable, "i j"), model=(log_impedance, f"i j {self.layers}"))
        rows = log_impedance.reshape(-1, self.layers)
        traces = np.empty((self.kind.size, self.level_ms.shape[2]), np.float32)
        for columns, operator in zip(self._columns_by_kind, self.operators, strict=True):
            traces[columns] = rows[columns] @ operator
        return traces.reshape(self.level_ms.shape)

    def synthetic(self, facies: np.ndarray) -> np.ndarray:
        """Compute traces over (i, j, level), without background, from facies over (i, j, k)."""
        check_whole(0, len(self.contrasts) - 1, facies=facies)
        return self.predict(np.array(self.contrasts, np.float32)[facies])

    def anomaly(self, traces: np.ndarray) -> np.ndarray:
        """Take the background off traces over (i, j, level). Unreliable columns become zero."""
        mask = self.reliable[:, :, None].astype(np.float32)
        if self.background_sigma is None:
            return traces * mask
        total = traces * mask
        weight = mask
        for axis, sigma in enumerate(self.background_sigma):
            # As a matrix, because the window is often wider than the box.
            smoother = ndimage.gaussian_filter1d(np.eye(mask.shape[axis], dtype=np.float32), sigma, mode="constant")
            total = np.moveaxis(np.tensordot(smoother, total, (1, axis)), 0, axis)
            weight = np.moveaxis(np.tensordot(smoother, weight, (1, axis)), 0, axis)
        background = total / np.maximum(weight, 1e-12)
        return (traces - background) * mask

    def correlation(self, facies: np.ndarray) -> float:
        """Correlate the observed anomaly with the one that facies over (i, j, k) predict."""
        return self.correlation_of(self.synthetic(facies))

    def correlation_of(self, traces: np.ndarray) -> float:
        """Correlate the observed anomaly with that of traces over (i, j, level)."""
        observed = self.observed.ravel()
        predicted = self.anomaly(traces).ravel().astype(float)
        return float(observed @ predicted / np.sqrt((observed @ observed) * (predicted @ predicted) + 1e-300))
