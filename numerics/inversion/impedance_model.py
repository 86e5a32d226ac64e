"""What both impedance inversions share: the convolutional model, and the weights of data and prior."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import linalg

from updip.numerics.checks import as_floats, check_between, check_finite, check_positive, check_shapes, require
from updip.numerics.inversion.wavelets import Wavelet

_LONGEST_NOISE_LAG_MS = 64
_LONGEST_LOG_LAG_MS = 80
_RESPONSE_REACH_MS = 96
_WHITE_SHARES = np.geomspace(0.05, 1, 9)
"""The shares of white noise in a tie's residual that are tried."""
# The norms' weights, as shares of the pull that noise alone has on one step of impedance.
_VERTICAL = 0.13
_HORIZONTAL = 0.17
_FULLY_BLOCKY = 0.08
"""The vertical norm's cost per ms of the logs, from which the blockiness is 1."""
_LEAST_SPREAD = 0.005


@dataclass(frozen=True)
class Convolution:
    """The convolutional model, from the logarithm of impedance on a fine grid to seismic on its own samples.

    `seismic_ms` and `grid_ms` are the two-way times of both, and each is evenly spaced. A reflection coefficient is
    half the step in the logarithm, and lies midway between two samples of the grid.
    """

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
        """The model as a matrix over (seismic sample, grid sample)."""
        interfaces_ms = (self.grid_ms[1:] + self.grid_ms[:-1]) / 2
        echoes = self.wavelet(self.seismic_ms[:, None] - interfaces_ms)
        return -0.5 * np.diff(echoes, axis=1, prepend=0, append=0)

    @property
    def step_ms(self) -> float:
        """The grid's sample interval."""
        return float(self.grid_ms[1] - self.grid_ms[0])

    def __call__(self, log_impedance: np.ndarray) -> np.ndarray:
        """Compute synthetic seismograms. The last axis changes from the grid's samples to the seismic's."""
        log_impedance = as_floats(log_impedance)
        return (log_impedance - log_impedance[..., :1]) @ self.matrix.T.astype(log_impedance.dtype)


class InversionWeights(NamedTuple):
    """The weights of data and prior in an impedance inversion.

    The objective is half the squared misfits over their variances, plus two weighted norms of the model's steps.
    """

    noise: float
    """The standard deviation of the seismic's error."""
    noise_correlation: tuple[float, ...]
    """Its correlation at the first few lags."""
    spread: float
    """The standard deviation of the logarithm of impedance about the background."""
    range_ms: float
    """The lag at which its correlation falls to 1/e."""
    vertical: float
    """The weight of the norm of the steps from each sample to the one below."""
    horizontal: float
    """The weight of the norm of the steps from trace to trace, along the layers."""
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
        """Estimate the weights from the well ties and the logs. NaN is left out.

        Parameters
        ----------
        forward : Convolution
        residuals : sequence of arrays
            Each tie's seismic less its synthetic, at the seismic's sample interval.
        details : sequence of arrays
            Each well's logarithm of impedance less its trend, at the grid's sample interval.
        noise : float, optional
            The standard deviation of the seismic's error. By default, the residuals' RMS.

        Returns
        -------
        InversionWeights
        """
        noise = noise or float(np.sqrt(_autocovariance(residuals, 1)[0]))
        log_covariance = _autocovariance(details, round(_LONGEST_LOG_LAG_MS / forward.step_ms))
        has_decayed = np.r_[log_covariance[1:] < log_covariance[0] / np.e, True]
        range_samples = int(np.argmax(has_decayed)) + 1
        wavelet_samples = forward.wavelet(forward.seismic_ms - forward.seismic_ms[forward.seismic_ms.size // 2])
        noise_pull = float(np.linalg.norm(wavelet_samples)) / 2 / noise
        mean_step = np.nanmean(np.abs(np.diff(np.concatenate(details))))
        cost_per_ms = float(_VERTICAL * noise_pull * mean_step / forward.step_ms)
        return cls(
            noise=noise,
            noise_correlation=_noise_correlation(forward, residuals, range_samples),
            spread=max(float(np.sqrt(log_covariance[0])), _LEAST_SPREAD),
            range_ms=range_samples * forward.step_ms,
            vertical=_VERTICAL * noise_pull,
            horizontal=_HORIZONTAL * noise_pull * forward.step_ms,
            blockiness=min(cost_per_ms / _FULLY_BLOCKY, 1),
        )

    def whitener(self, samples: int) -> np.ndarray:
        """Build the banded matrix that turns so many samples of the noise into independent ones of variance 1."""
        correlation = np.array([1, *self.noise_correlation])
        # Each row is the noise's prediction-error filter.
        taps = linalg.solve_toeplitz(correlation, np.eye(correlation.size)[0])
        column = np.r_[taps / np.sqrt(taps[0]) / self.noise, np.zeros(samples)][:samples]
        return np.tril(linalg.toeplitz(column))


def check_inversion(
    seismic: np.ndarray, background: np.ndarray, forward: Convolution, weights: InversionWeights, axes: str
) -> None:
    """Check the arguments that both inversions take. `axes` names those that come before the samples."""
    check_shapes(
        seismic=(seismic, f"{axes} {forward.seismic_ms.size}"),
        background=(background, f"{axes} {forward.grid_ms.size}"),
    )
    check_finite(seismic=seismic, background=background)
    check_positive(noise=weights.noise, spread=weights.spread, range_ms=weights.range_ms)
    check_between(0, vertical=weights.vertical, horizontal=weights.horizontal, blockiness=weights.blockiness)


def _noise_correlation(forward: Convolution, residuals: Sequence[np.ndarray], range_samples: int) -> tuple[float, ...]:
    """Estimate the noise's correlation from the ties, at lags of one seismic sample and more.

    A residual is white noise, and reflections that are misplaced or mislogged, which have the signal's colour. The
    likeliest mix of the two is taken. The residual's own spectrum is too uncertain, and would colour the result.
    """
    rows = forward.matrix[forward.seismic_ms.size // 2 :]
    impedance_correlation = np.exp(-np.arange(rows.shape[1]) / range_samples)
    signal_covariance = rows @ linalg.matmul_toeplitz(impedance_correlation, rows[0])
    signal = signal_covariance / signal_covariance[0]
    series = [each[np.isfinite(each)][: signal.size] for each in residuals if np.isfinite(each).any()]

    costs = np.zeros(_WHITE_SHARES.size)
    for n, white in enumerate(_WHITE_SHARES):
        correlation = (1 - white) * linalg.toeplitz(signal) + white * np.eye(signal.size)
        factor = linalg.cholesky(correlation, lower=True)
        whitened = [linalg.solve_triangular(factor[: each.size, : each.size], each, lower=True) for each in series]
        scales = np.concatenate([factor.diagonal()[: each.size] for each in series])
        # Minus the log-likelihood per sample, at the variance that fits best.
        costs[n] = np.log(np.linalg.norm(np.concatenate(whitened)) + 1e-300) + np.log(scales).mean()

    coloured_share = 1 - _WHITE_SHARES[costs.argmin()]
    lags = round(_LONGEST_NOISE_LAG_MS / (forward.seismic_ms[1] - forward.seismic_ms[0]))
    return tuple((coloured_share * signal[1 : lags + 1]).tolist())


def _autocovariance(series: Sequence[np.ndarray], lags: int) -> np.ndarray:
    """Pool the autocovariance about zero of several series. Zeros between them keep each from meeting the next."""
    padded = np.concatenate([np.r_[np.nan_to_num(each), np.zeros(lags)] for each in series])
    count = sum(int(np.isfinite(each).sum()) for each in series)
    return np.array([padded[lag:] @ padded[: padded.size - lag] for lag in range(lags)]) / max(count, 1)


def impedance_response(
    seismic: np.ndarray, relative: np.ndarray, wavelet: Wavelet, sample_ms: float
) -> tuple[Wavelet, float]:
    """Find what an inversion makes of one reflection, from the linear filter that best imitates the inversion.

    Parameters
    ----------
    seismic, relative : (trace, sample) arrays
        Traces, and the relative impedance that the inversion made of them.
    wavelet : Wavelet
        The seismic's response to one reflection.
    sample_ms : float

    Returns
    -------
    response : Wavelet
        The wavelet after that filter.
    unexplained : float
        The share of the relative impedance's variance that the filter does not explain.
    """
    reach = min(round(_RESPONSE_REACH_MS / sample_ms), seismic.shape[1] // 4)
    length = 2 * reach + 1
    windows = np.lib.stride_tricks.sliding_window_view(seismic, length, axis=1)
    lagged = windows[..., ::-1].reshape(-1, length)
    wanted = relative[:, reach:-reach].ravel()
    normal = lagged.T.astype(float) @ lagged
    prewhitening = 1e-3 * normal[0, 0] * np.eye(length)
    taps = linalg.solve(normal + prewhitening, lagged.T @ wanted, assume_a="pos")
    lag_ms = sample_ms * np.linspace(-2 * reach, 2 * reach, 32 * reach + 1)
    response = wavelet(lag_ms[:, None] - sample_ms * np.arange(-reach, reach + 1)) @ taps
    return Wavelet(lag_ms, response), float(np.var(wanted - lagged @ taps) / np.var(wanted))
