"""What both impedance inversions share: the convolutional model, and the weights of data and prior."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import linalg

from updip.numerics.checks import as_floats, check_between, check_finite, check_positive, check_shapes, require
from updip.numerics.inversion.wavelets import Wavelet

_NOISE_MS, _WHITE_SHARES = 64, np.geomspace(0.05, 1, 9)
_VERTICAL, _HORIZONTAL = 0.13, 0.17
"""The norms' weights, as shares of the pull that noise alone has on one step of impedance."""
_FULLY_BLOCKY = 0.08
_LEAST_SPREAD = 0.005


@dataclass(frozen=True)
class Convolution:
    """From the logarithm of impedance on a fine grid to seismic on its own samples. Both are evenly spaced."""

    wavelet: Wavelet
    seismic_ms: np.ndarray
    grid_ms: np.ndarray

    def __post_init__(self) -> None:
        for name, times in (("seismic_ms", self.seismic_ms), ("grid_ms", self.grid_ms)):
            steps = np.diff(times)
            is_even = steps.ndim == 1 and steps.size and steps[0] > 0 and np.allclose(steps, steps[0], rtol=0.01)
            require(is_even, f"{name} must be two times or more, which rise in even steps")

    @cached_property
    def matrix(self) -> np.ndarray:
        echoes = self.wavelet(self.seismic_ms[:, None] - (self.grid_ms[1:] + self.grid_ms[:-1]) / 2)
        return -0.5 * np.diff(echoes, axis=1, prepend=0, append=0)

    @property
    def step_ms(self) -> float:
        return float(self.grid_ms[1] - self.grid_ms[0])

    def __call__(self, log_impedance: np.ndarray) -> np.ndarray:
        log_impedance = as_floats(log_impedance)
        return (log_impedance - log_impedance[..., :1]) @ self.matrix.T.astype(log_impedance.dtype)


class InversionWeights(NamedTuple):
    """Of an impedance inversion: half the squared misfits over their variances, plus two weighted norms."""

    noise: float
    """The standard deviation of the seismic's error."""
    noise_correlation: tuple[float, ...]
    """Its correlation at the first few lags."""
    spread: float
    """The standard deviation of the logarithm of impedance about the background."""
    range_ms: float
    """The lag at which its correlation falls to 1/e."""
    vertical: float
    horizontal: float
    blockiness: float
    """From 0 to 1: how far the data resolves single steps, so that the vertical norm takes over from the Gaussian."""

    @classmethod
    def from_wells(
        cls,
        forward: Convolution,
        residuals: Sequence[np.ndarray],
        details: Sequence[np.ndarray],
        noise: float | None = None,
    ) -> Self:
        """From each tie's seismic less its synthetic, and each log less its trend on the grid. NaN is left out."""
        logs = _autocovariance(details, round(80 / forward.step_ms))
        noise = noise or float(np.sqrt(_autocovariance(residuals, 1)[0]))
        spread = max(float(np.sqrt(logs[0])), _LEAST_SPREAD)
        lag = int(np.argmax(np.r_[logs[1:] < logs[0] / np.e, True])) + 1
        samples = forward.wavelet(forward.seismic_ms - forward.seismic_ms[forward.seismic_ms.size // 2])
        pull, rough = float(np.linalg.norm(samples)) / 2 / noise, np.nanmean(np.abs(np.diff(np.concatenate(details))))
        correlation = _noise_correlation(forward, residuals, lag)
        blockiness = min(float(_VERTICAL * pull * rough / forward.step_ms) / _FULLY_BLOCKY, 1)
        horizontal = _HORIZONTAL * pull * forward.step_ms
        return cls(noise, correlation, spread, lag * forward.step_ms, _VERTICAL * pull, horizontal, blockiness)

    def whitener(self, samples: int) -> np.ndarray:
        """The banded matrix that turns so many samples of the noise into independent ones of variance 1."""
        lags = np.array([1, *self.noise_correlation])
        taps = linalg.solve_toeplitz(lags, np.eye(lags.size)[0])
        column = np.r_[taps / np.sqrt(taps[0]) / self.noise, np.zeros(samples)][:samples]
        return np.tril(linalg.toeplitz(column))


def check_inversion(
    seismic: np.ndarray, background: np.ndarray, forward: Convolution, weights: InversionWeights, axes: str
) -> None:
    """For traces over these axes."""
    check_shapes(
        seismic=(seismic, f"{axes} {forward.seismic_ms.size}"),
        background=(background, f"{axes} {forward.grid_ms.size}"),
    )
    check_finite(seismic=seismic, background=background)
    check_positive(noise=weights.noise, spread=weights.spread, range_ms=weights.range_ms)
    check_between(0, vertical=weights.vertical, horizontal=weights.horizontal, blockiness=weights.blockiness)


def _noise_correlation(forward: Convolution, residuals: Sequence[np.ndarray], lag: int) -> tuple[float, ...]:
    """A tie's residual is white noise, and reflections that are misplaced or mislogged, which have the signal's colour.

    The likeliest mix of the two is taken. The residual's own spectrum is too uncertain, and would colour the result.
    """
    rows, step_ms = forward.matrix[forward.seismic_ms.size // 2 :], forward.seismic_ms[1] - forward.seismic_ms[0]
    signal = rows @ linalg.matmul_toeplitz(np.exp(-np.arange(rows.shape[1]) / lag), rows[0])
    signal, costs = signal / signal[0], np.zeros(_WHITE_SHARES.size)
    series = [each[np.isfinite(each)][: signal.size] for each in residuals if np.isfinite(each).any()]
    for n, white in enumerate(_WHITE_SHARES):
        factor = linalg.cholesky((1 - white) * linalg.toeplitz(signal) + white * np.eye(signal.size), lower=True)
        own = [linalg.solve_triangular(factor[: each.size, : each.size], each, lower=True) for each in series]
        scales = np.concatenate([factor.diagonal()[: each.size] for each in series])
        costs[n] = np.log(np.linalg.norm(np.concatenate(own)) + 1e-300) + np.log(scales).mean()
    return tuple(((1 - _WHITE_SHARES[costs.argmin()]) * signal[1 : round(_NOISE_MS / step_ms) + 1]).tolist())


def _autocovariance(series: Sequence[np.ndarray], lags: int) -> np.ndarray:
    padded = np.concatenate([np.r_[np.nan_to_num(each), np.zeros(lags)] for each in series])
    count = sum(int(np.isfinite(each).sum()) for each in series)
    return np.array([padded[lag:] @ padded[: padded.size - lag] for lag in range(lags)]) / max(count, 1)


def impedance_response(
    seismic: np.ndarray, relative: np.ndarray, wavelet: Wavelet, sample_ms: float
) -> tuple[Wavelet, float]:
    """What an inversion makes of one reflection, from rows of traces and of what it made of them, on the same samples.

    Also gives the share of that result's variance which no linear filter of the seismic explains.
    """
    reach = min(round(96 / sample_ms), seismic.shape[1] // 4)
    lagged = np.lib.stride_tricks.sliding_window_view(seismic, 2 * reach + 1, axis=1)[..., ::-1].reshape(
        -1, 2 * reach + 1
    )
    wanted, normal = relative[:, reach:-reach].ravel(), lagged.T.astype(float) @ lagged
    taps = linalg.solve(normal + 1e-3 * normal[0, 0] * np.eye(len(normal)), lagged.T @ wanted, assume_a="pos")
    lag_ms = sample_ms * np.linspace(-2 * reach, 2 * reach, 32 * reach + 1)
    response = wavelet(lag_ms[:, None] - sample_ms * np.arange(-reach, reach + 1)) @ taps
    return Wavelet(lag_ms, response), float(np.var(wanted - lagged @ taps) / np.var(wanted))
