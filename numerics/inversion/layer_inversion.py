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

# A log is blocked on so many points for each layer, of which a layer takes from the thinnest to the thickest number.
_POINTS_PER_LAYER = 6
_THINNEST = 3
_THICKEST = 10
_BOUNDARY_SPREAD = 0.25
"""The prior standard deviation of a soft boundary, in mean thicknesses of its interval's layers."""
_MOST_STEPS = 12
_CONVERGED = 1e-3
"""A trace's fit stops at a step that lowers the cost by less than this share."""
_FIRST_DAMPING = 0.1
_MOST_DAMPING = 1e4


@dataclass(frozen=True)
class Layers:
    """The layers along a line, each with one impedance at each trace."""

    boundaries_ms: np.ndarray
    """Over (trace, layer + 1)."""
    log_impedance: np.ndarray
    """Over (trace, layer)."""

    def on_grid(self, grid_ms: np.ndarray) -> np.ndarray:
        """Average the layers within each of these evenly spaced samples. The result is over (trace, sample)."""
        half = (grid_ms[1] - grid_ms[0]) / 2
        edges = np.r_[grid_ms - half, grid_ms[-1] + half]
        rows = []
        for bounds, values in zip(self.boundaries_ms, self.log_impedance, strict=True):
            # The first and the last layer reach to the ends of the grid.
            bounds = np.r_[min(bounds[0], edges[0]), bounds[1:-1], max(bounds[-1], edges[-1])]
            integral = np.r_[0, np.cumsum(np.diff(bounds) * values)]
            rows.append(np.diff(np.interp(edges, bounds, integral)) / (2 * half))
        return np.array(rows)


def block_log(values: np.ndarray, count: int) -> np.ndarray:
    """Block a log into `count` layers of least squared error, none much thinner or thicker than the mean.

    Gives the `count + 1` indices that bound them, which are found by dynamic programming.
    """
    mean_length = values.size / count
    shortest = max(int(mean_length * _THINNEST / _POINTS_PER_LAYER), 1)
    longest = int(mean_length * _THICKEST / _POINTS_PER_LAYER) + 1
    lengths = np.arange(shortest, longest + 1)
    sums = np.r_[0, np.cumsum(values - values.mean())]
    ends = np.arange(values.size + 1)
    starts = ends[:, None] - lengths
    # Over (end, length): how much of the squared error such a layer removes.
    gain = np.where(starts >= 0, (sums[ends, None] - sums[starts.clip(0)]) ** 2 / lengths, -np.inf)

    best_gain = np.where(ends == 0, 0, -np.inf)
    best_starts = []
    for _ in range(count):
        totals = best_gain[starts.clip(0)] + gain
        best_gain = totals.max(axis=1)
        best_starts.append(starts[ends, totals.argmax(axis=1)])
    bounds = [values.size]
    for start_by_end in reversed(best_starts):
        bounds.append(start_by_end[bounds[-1]])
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
    """Invert a line of seismic for the boundaries and impedances of layers that start from a well's blocked log.

    This is method one of Tetyukhina, van Vliet, Luthi and Wapenaar (2010), eq. 1. It works outwards from the well, and
    each trace starts from the result of the one before.

    Parameters
    ----------
    seismic : (trace, seismic sample) array
        A dead trace is all zeros, and gets the blocked background.
    background : (trace, grid sample) array
        The prior mean of the natural logarithm of impedance. At the well it holds the log.
    forward : Convolution
    weights : InversionWeights
    surfaces_ms : (trace, surface) array
        The hard boundaries, top down, which do not move.
    well_trace : int
        The index of the trace at the well.
    layer_ms : float
        The layers' mean thickness where their interval is thickest.

    Returns
    -------
    Layers
    """
    check_inversion(seismic, background, forward, weights, "trace")
    check_shapes(surfaces_ms=(surfaces_ms, f"{len(seismic)} surface"))
    check_finite(surfaces_ms=surfaces_ms)
    check_whole(0, len(seismic) - 1, well_trace=well_trace)
    check_positive(layer_ms=layer_ms)

    grid = forward.grid_ms
    count = len(seismic)
    hard = np.column_stack([np.full(count, grid[0]), surfaces_ms.clip(grid[0], grid[-1]), np.full(count, grid[-1])])
    places, relative_spreads = _boundaries_from_well(hard, well_trace, grid, background[well_trace], layer_ms)
    interval = np.minimum(np.array(places, int), hard.shape[1] - 2)
    fitter = _Fitter(forward, weights.whitener(seismic.shape[1]))
    found = Layers(np.empty((count, len(places))), np.empty((count, len(places) - 1)))
    for traces in (range(well_trace, count), range(well_trace, -1, -1)):
        deviates = np.zeros(2 * len(places) - 1)
        for trace in traces:
            bounds = np.interp(places, range(hard.shape[1]), hard[trace])
            prior = _Prior(
                bounds=bounds,
                bound_spreads=np.diff(hard[trace])[interval] * relative_spreads,
                values=_blocked(grid, background[trace], bounds),
                value_factor=_value_factor(bounds, weights),
            )
            if seismic[trace].any():
                deviates = fitter.fit(seismic[trace], prior, deviates)
                layers = fitter.layers(prior, deviates)
            else:
                layers = fitter.layers(prior, np.zeros_like(deviates))
            found.boundaries_ms[trace], found.log_impedance[trace] = layers
    return found


def _boundaries_from_well(
    hard: np.ndarray, well_trace: int, grid_ms: np.ndarray, well_log: np.ndarray, layer_ms: float
) -> tuple[list[float], list[float]]:
    """Block the well's log between the hard boundaries, which are over (trace, boundary).

    Gives each boundary's place, where 1.5 is halfway between the hard boundaries 1 and 2; and its prior standard
    deviation, in thicknesses of its interval.
    """
    places = [0.0]
    spreads = [0.0]
    for n, (top, base) in enumerate(pairwise(hard.T)):
        layers = max(round((base - top).max() / layer_ms), 1)
        times = np.linspace(top[well_trace], base[well_trace], _POINTS_PER_LAYER * layers)
        log = np.interp(times, grid_ms, well_log)
        places += (n + block_log(log, layers)[1:] / log.size).tolist()
        spreads += [_BOUNDARY_SPREAD / layers] * (layers - 1)
        spreads.append(0)  # The interval's base is hard.
    return places, spreads


def _blocked(grid_ms: np.ndarray, values: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """Average a log within each layer. A layer that has pinched out takes the value at its place."""
    with np.errstate(invalid="ignore", divide="ignore"):
        means = averaged_in_time(grid_ms, values.astype(float), bounds)
    return np.where(np.diff(bounds) > 0.01, means, np.interp(bounds[1:], grid_ms, values))


def _value_factor(bounds: np.ndarray, weights: InversionWeights) -> np.ndarray:
    """Build the Cholesky factor of the layers' covariance, which falls exponentially with the time between them."""
    centres = (bounds[1:] + bounds[:-1]) / 2 / weights.range_ms
    fresh = np.sqrt(np.r_[1, -np.expm1(-2 * np.diff(centres))])
    return weights.spread * np.tril(np.exp(-np.abs(centres[:, None] - centres))) * fresh


@dataclass(frozen=True)
class _Prior:
    """One trace's Gaussian prior: boundaries in ms with their spreads, and values with their Cholesky factor."""

    bounds: np.ndarray
    bound_spreads: np.ndarray
    values: np.ndarray
    value_factor: np.ndarray


class _Fitter:
    """Levenberg-Marquardt on one trace. The unknowns are standard deviates of the boundaries and then of the values."""

    def __init__(self, forward: Convolution, whitener: np.ndarray) -> None:
        self.times = forward.seismic_ms
        self.wavelet = forward.wavelet
        self.wavelet_slope = Wavelet(self.wavelet.lag_ms, np.gradient(self.wavelet.amplitude, self.wavelet.lag_ms))
        self.whitener = whitener

    def layers(self, prior: _Prior, deviates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Turn deviates into boundaries and values. A soft boundary passes neither its neighbour nor a hard one."""
        moved = prior.bounds + prior.bound_spreads * deviates[: prior.bounds.size]
        hard_bounds = np.where(prior.bound_spreads == 0, prior.bounds, np.inf)
        next_hard = np.minimum.accumulate(hard_bounds[::-1])[::-1]
        values = prior.values + prior.value_factor @ deviates[prior.bounds.size :]
        return np.maximum.accumulate(np.minimum(moved, next_hard)), values

    def fit(self, trace: np.ndarray, prior: _Prior, deviates: np.ndarray) -> np.ndarray:
        """Improve the deviates until the cost stops falling."""
        cost, residual, echoes = self._misfit(trace, prior, deviates)
        damping = _FIRST_DAMPING
        for _ in range(_MOST_STEPS):
            jacobian = self._jacobian(prior, deviates, echoes)
            gradient = jacobian.T @ residual - deviates
            product = jacobian @ jacobian.T
            while damping < _MOST_DAMPING:
                # By Woodbury's identity, as there are fewer samples than unknowns.
                factor = linalg.cho_factor(product + (1 + damping) * np.eye(trace.size), check_finite=False)
                step = (gradient - jacobian.T @ linalg.cho_solve(factor, jacobian @ gradient)) / (1 + damping)
                new_cost, residual, echoes = self._misfit(trace, prior, deviates + step)
                if new_cost < cost:
                    break
                damping = 4 * damping + 1
            else:
                break  # No step lowers the cost.
            deviates = deviates + step
            if new_cost > (1 - _CONVERGED) * cost:
                break
            cost = new_cost
            damping = damping / 4
        return deviates

    def _misfit(self, trace: np.ndarray, prior: _Prior, deviates: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """Give the cost, the whitened residual, and the wavelet at each inner boundary over (sample, boundary)."""
        bounds, values = self.layers(prior, deviates)
        echoes = self.wavelet(self.times[:, None] - bounds[1:-1])
        reflectivity = np.tanh(np.diff(values) / 2)
        residual = self.whitener @ (trace - echoes @ reflectivity)
        return residual @ residual + deviates @ deviates, residual, echoes

    def _jacobian(self, prior: _Prior, deviates: np.ndarray, echoes: np.ndarray) -> np.ndarray:
        """Differentiate the whitened synthetic, over (sample, deviate)."""
        bounds, values = self.layers(prior, deviates)
        reflectivity = np.tanh(np.diff(values) / 2)
        by_bounds = -self.wavelet_slope(self.times[:, None] - bounds) * np.r_[0, reflectivity, 0] * prior.bound_spreads
        by_values = -np.diff(echoes * (1 - reflectivity**2), axis=1, prepend=0, append=0) @ prior.value_factor / 2
        return self.whitener @ np.hstack([by_bounds, by_values])
