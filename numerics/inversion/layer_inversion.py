"""Layers from a well, carried along a line: method one of Tetyukhina, van Vliet, Luthi and Wapenaar (2010), eq. 1.

Between two hard boundaries every trace has the same number of layers. The paper takes that number from the well. Here
it suits the interval's greatest thickness, or a well in the thin bottomsets could not describe the foresets.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import linalg

from updip.numerics.checks import check_finite, check_positive, check_shapes, check_whole
from updip.numerics.inversion.impedance_model import Convolution, InversionWeights, check_inversion
from updip.numerics.inversion.log_conditioning import averaged_in_time
from updip.numerics.inversion.wavelets import Wavelet

_POINTS_PER_LAYER, _THINNEST, _THICKEST = 6, 3, 10
_BOUNDARY_SPREAD = 0.25
"""The prior standard deviation of a soft boundary, in mean thicknesses of its interval's layers."""
_MOST_STEPS, _CONVERGED = 12, 1e-3


@dataclass(frozen=True)
class Layers:
    boundaries_ms: np.ndarray
    """Over (trace, layer + 1)."""
    log_impedance: np.ndarray
    """Over (trace, layer)."""

    def on_grid(self, grid_ms: np.ndarray) -> np.ndarray:
        """Each sample's mean of the layers within it."""
        half = (grid_ms[1] - grid_ms[0]) / 2
        edges, rows = np.r_[grid_ms - half, grid_ms[-1] + half], []
        for bounds, values in zip(self.boundaries_ms, self.log_impedance, strict=True):
            bounds = np.r_[min(bounds[0], edges[0]), bounds[1:-1], max(bounds[-1], edges[-1])]
            rows.append(np.diff(np.interp(edges, bounds, np.r_[0, np.cumsum(np.diff(bounds) * values)])) / (2 * half))
        return np.array(rows)


def block_log(values: np.ndarray, count: int) -> np.ndarray:
    """The indices that bound the layers of least squared error, none much thinner or thicker than the mean."""
    mean, sums = values.size / count, np.r_[0, np.cumsum(values - values.mean())]
    lengths = np.arange(
        max(int(mean * _THINNEST / _POINTS_PER_LAYER), 1), int(mean * _THICKEST / _POINTS_PER_LAYER) + 2
    )
    ends = np.arange(values.size + 1)
    starts = ends[:, None] - lengths
    gain = np.where(starts >= 0, (sums[ends, None] - sums[starts.clip(0)]) ** 2 / lengths, -np.inf)
    best, choices = np.where(ends == 0, 0, -np.inf), []
    for _ in range(count):
        totals = best[starts.clip(0)] + gain
        best = totals.max(axis=1)
        choices.append(starts[ends, totals.argmax(axis=1)])
    bounds = [values.size]
    for choice in reversed(choices):
        bounds.append(choice[bounds[-1]])
    return np.array(bounds[::-1])


def invert_layers(
    seismic: np.ndarray,
    background: np.ndarray,
    forward: Convolution,
    weights: InversionWeights,
    surfaces_ms: np.ndarray,
    well_trace: int,
    layer_ms: float,
) -> Layers:
    """Layers of impedance for rows of traces and of their background, between surfaces over (trace, surface).

    Those are the hard boundaries, top down. The background at the well holds its log, which is blocked. Each trace
    starts from the result of the one before.
    """
    check_inversion(seismic, background, forward, weights, "trace")
    check_shapes(surfaces_ms=(surfaces_ms, f"{len(seismic)} surface"))
    check_finite(surfaces_ms=surfaces_ms)
    check_whole(0, len(seismic) - 1, well_trace=well_trace)
    check_positive(layer_ms=layer_ms)
    grid, count = forward.grid_ms, len(seismic)
    hard = np.column_stack([np.full(count, grid[0]), surfaces_ms.clip(grid[0], grid[-1]), np.full(count, grid[-1])])
    places, looseness = [0.0], [0.0]
    for n, (top, base) in enumerate(pairwise(hard.T)):
        layers = max(round((base - top).max() / layer_ms), 1)
        log = np.interp(
            np.linspace(top[well_trace], base[well_trace], _POINTS_PER_LAYER * layers), grid, background[well_trace]
        )
        places += (n + block_log(log, layers)[1:] / log.size).tolist()
        looseness += [_BOUNDARY_SPREAD / layers] * (layers - 1) + [0]
    interval = np.minimum(np.array(places, int), hard.shape[1] - 2)
    fitter = _Fitter(forward, weights.whitener(seismic.shape[1]))
    found = Layers(np.empty((count, len(places))), np.empty((count, len(places) - 1)))
    for traces in (range(well_trace, count), range(well_trace, -1, -1)):
        deviates = np.zeros(2 * len(places) - 1)
        for trace in traces:
            bounds = np.interp(places, range(hard.shape[1]), hard[trace])
            values = _blocked(grid, background[trace], bounds)
            prior = _Prior(bounds, np.diff(hard[trace])[interval] * looseness, values, _value_factor(bounds, weights))
            if seismic[trace].any():
                deviates = fitter.fit(seismic[trace], prior, deviates)
            found.boundaries_ms[trace], found.log_impedance[trace] = fitter.layers(
                prior, deviates * seismic[trace].any()
            )
    return found


def _blocked(grid_ms: np.ndarray, values: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore", divide="ignore"):
        means = averaged_in_time(grid_ms, values.astype(float), bounds)
    return np.where(np.diff(bounds) > 0.01, means, np.interp(bounds[1:], grid_ms, values))


def _value_factor(bounds: np.ndarray, weights: InversionWeights) -> np.ndarray:
    """The Cholesky factor of the layers' covariance, which falls exponentially with the time between them."""
    centres = (bounds[1:] + bounds[:-1]) / 2 / weights.range_ms
    fresh = np.sqrt(np.r_[1, -np.expm1(-2 * np.diff(centres))])
    return weights.spread * np.tril(np.exp(-np.abs(centres[:, None] - centres))) * fresh


@dataclass(frozen=True)
class _Prior:
    bounds: np.ndarray
    bound_spreads: np.ndarray
    values: np.ndarray
    value_factor: np.ndarray


class _Fitter:
    """Levenberg-Marquardt on one trace. The unknowns are standard deviates of the boundaries and then of the values."""

    def __init__(self, forward: Convolution, whitener: np.ndarray) -> None:
        self.times, self.wavelet, self.whitener = forward.seismic_ms, forward.wavelet, whitener
        self.slope = Wavelet(self.wavelet.lag_ms, np.gradient(self.wavelet.amplitude, self.wavelet.lag_ms))

    def layers(self, prior: _Prior, deviates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A soft boundary passes neither its neighbour nor a hard one."""
        moved, is_hard = prior.bounds + prior.bound_spreads * deviates[: prior.bounds.size], prior.bound_spreads == 0
        floor = np.minimum.accumulate(np.where(is_hard, prior.bounds, np.inf)[::-1])[::-1]
        values = prior.values + prior.value_factor @ deviates[prior.bounds.size :]
        return np.maximum.accumulate(np.minimum(moved, floor)), values

    def _misfit(self, trace: np.ndarray, prior: _Prior, deviates: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        bounds, values = self.layers(prior, deviates)
        echoes = self.wavelet(self.times[:, None] - bounds[1:-1])
        residual = self.whitener @ (trace - echoes @ np.tanh(np.diff(values) / 2))
        return residual @ residual + deviates @ deviates, residual, echoes

    def fit(self, trace: np.ndarray, prior: _Prior, deviates: np.ndarray) -> np.ndarray:
        (cost, residual, echoes), damping = self._misfit(trace, prior, deviates), 0.1
        for _ in range(_MOST_STEPS):
            bounds, values = self.layers(prior, deviates)
            reflection = np.tanh(np.diff(values) / 2)
            by_bounds = -self.slope(self.times[:, None] - bounds) * np.r_[0, reflection, 0] * prior.bound_spreads
            by_values = -np.diff(echoes * (1 - reflection**2), axis=1, prepend=0, append=0) @ prior.value_factor / 2
            jacobian = self.whitener @ np.hstack([by_bounds, by_values])
            gradient, product = jacobian.T @ residual - deviates, jacobian @ jacobian.T
            while damping < 1e4:
                # By Woodbury's identity, as there are fewer samples than unknowns.
                factor = linalg.cho_factor(product + (1 + damping) * np.eye(trace.size), check_finite=False)
                step = (gradient - jacobian.T @ linalg.cho_solve(factor, jacobian @ gradient)) / (1 + damping)
                if (tried := self._misfit(trace, prior, deviates + step))[0] < cost:
                    break
                damping = 4 * damping + 1
            else:
                break
            is_done, (cost, residual, echoes) = tried[0] > (1 - _CONVERGED) * cost, tried
            deviates, damping = deviates + step, damping / 4
            if is_done:
                break
        return deviates
