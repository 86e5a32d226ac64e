"""Fitting Gaussian fields to seismic, by randomised maximum likelihood (Oliver, He and Reynolds 1996).

Each model starts as a draw from the prior, and moves as little as it must to fit a noisy copy of the data. That is an
exact sample of the posterior if impedance is linear in the fields. For facies it is an approximate one.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft

from updip.numerics.geostats.gaussian_fields import GaussianModel
from updip.numerics.inversion.facies_problem import Likelihood
from updip.numerics.inversion.zone_seismic import ZoneSeismic

Impedance = Callable[[Sequence[np.ndarray]], tuple[np.ndarray, list[np.ndarray]]]
"""It takes the fields, and gives each cell's logarithm of impedance, and its derivative with respect to each."""

_WELL_STIFFNESS = 100.0  # A field that leaves its interval at a well by 0.1 costs as much as one unit of misfit.
_HALVINGS = 6


@dataclass(frozen=True)
class ColumnMisfit:
    """Minus the logarithm of the likelihood, as a quadratic in each column's logarithms of impedance."""

    hessian: np.ndarray
    """The second derivatives, over (i, j, k, k)."""
    pull: np.ndarray
    """Minus the gradient at zero, over (i, j, k)."""

    @classmethod
    def of(cls, seismic: ZoneSeismic, likelihood: Likelihood, noise: np.ndarray) -> Self:
        """Build it for the data with some standard normal `noise` added, which is over (i, j, level)."""
        operators = (seismic.operators @ likelihood.whitener)[seismic.kind] * seismic.reliable[:, :, None, None]
        data = (likelihood.target @ likelihood.whitener + noise).astype(np.float32)
        return cls(operators @ operators.swapaxes(2, 3), np.einsum("ijkl,ijl->ijk", operators, data))

    def times(self, cells: np.ndarray) -> np.ndarray:
        """Multiply values over (i, j, k) by the Hessian."""
        return np.einsum("ijkl,ijl->ijk", self.hessian, cells)

    def at(self, log_impedance: np.ndarray) -> tuple[float, np.ndarray]:
        """Give the misfit, up to a constant, and its gradient."""
        gradient = self.times(log_impedance) - self.pull
        return float(np.sum((gradient - self.pull) * log_impedance, dtype=float) / 2), gradient


class FieldFit:
    """Fields on their way from a prior draw to the data, by preconditioned conjugate gradients."""

    def __init__(
        self, model: GaussianModel, fields: Sequence[np.ndarray], cells: np.ndarray, intervals: np.ndarray
    ) -> None:
        """Start from fields that lie within `intervals`, over (field, lower or upper, cell), in the wells' `cells`."""
        self.fields = np.array(fields, np.float32)
        self._model = model
        self._spectrum = model.spectrum.astype(np.float32)
        self._inner = (slice(None), *map(slice, model.shape))
        self._wells = (slice(None), *cells.T)
        self._intervals = intervals
        # The change of the fields times their inverse covariance, on the periodic grid. It is the prior's gradient.
        self._prior_gradient = np.zeros((len(fields), *model.padded), np.float32)

    def improve(self, misfit: ColumnMisfit, impedance: Impedance, iterations: int) -> None:
        """Lower the sum of the misfit and of the fields' distance from the draw."""
        cost, gradient, slopes = self._data_cost(misfit, impedance, self.fields)
        # The preconditioner is the posterior covariance that fields would have if all cells were observed alike.
        stiffness = (np.einsum("ijkk->ijk", misfit.hessian) * slopes**2).mean(axis=(1, 2, 3))
        damping = 1 / (1 + stiffness[:, None, None, None] * self._spectrum)
        direction = np.zeros_like(self._prior_gradient)
        direction_gradient = np.zeros_like(direction)
        last_descent = None
        last_norm = np.inf
        for _ in range(iterations):
            whole = self._prior_gradient.copy()
            whole[self._inner] += gradient
            damped = damping * fft.rfftn(whole, axes=(1, 2, 3))
            descent = self._to_grid(self._spectrum * damped)
            norm = _dot(whole, descent)
            # Polak and Ribière's rule, which starts afresh where the last direction has become useless.
            memory = 0.0 if last_descent is None else max((norm - _dot(whole, last_descent)) / last_norm, 0)
            direction = memory * direction - descent
            direction_gradient = memory * direction_gradient - self._to_grid(damped)
            last_descent = descent
            last_norm = norm

            change = direction[self._inner]
            of_impedance = (slopes * change).sum(axis=0)
            prior_slope = _dot(direction, self._prior_gradient)
            prior_curvature = _dot(direction, direction_gradient)
            curvature = prior_curvature + _dot(of_impedance, misfit.times(of_impedance))
            step = -_dot(direction, whole) / max(curvature, 1e-30)
            for _ in range(_HALVINGS):
                trial = self.fields + step * change
                trial_cost, trial_gradient, trial_slopes = self._data_cost(misfit, impedance, trial)
                if trial_cost + step * (prior_slope + step * prior_curvature / 2) < cost:
                    break
                step /= 2
            else:
                return
            self.fields = trial
            self._prior_gradient += step * direction_gradient
            cost = trial_cost
            gradient = trial_gradient
            slopes = trial_slopes

    def _to_grid(self, spectra: np.ndarray) -> np.ndarray:
        return fft.irfftn(spectra, self._model.padded, axes=(1, 2, 3))

    def _data_cost(
        self, misfit: ColumnMisfit, impedance: Impedance, fields: np.ndarray
    ) -> tuple[float, np.ndarray, np.ndarray]:
        """Give the cost of the seismic and the wells, its gradient, and the impedance's own derivatives."""
        log_impedance, slopes = impedance(list(fields))
        cost, of_impedance = misfit.at(log_impedance)
        gradient = np.array(slopes) * of_impedance
        at_wells = fields[self._wells]
        outside = at_wells - at_wells.clip(self._intervals[:, 0], self._intervals[:, 1])
        gradient[self._wells] += _WELL_STIFFNESS * outside
        return cost + _WELL_STIFFNESS * _dot(outside, outside) / 2, gradient, np.array(slopes)


def _dot(first: np.ndarray, second: np.ndarray) -> float:
    return float(np.sum(first * second, dtype=float))


def linear_estimate(misfit: ColumnMisfit, mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Estimate each cell's logarithm of impedance, if all were independent and normal. All are over (i, j, k)."""
    _, gradient = misfit.at(mean)
    system = variance[..., None] * misfit.hessian + np.eye(mean.shape[2])
    return mean - np.linalg.solve(system, (variance * gradient)[..., None])[..., 0]
