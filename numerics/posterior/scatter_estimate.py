"""The scatter of impedance within the facies, from what the facies leave of the seismic.

The sampler counts the scatter among the errors. Given the facies the problem is linear and Gaussian, so the mean of
the scatter is a least-squares solution.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from updip.numerics.posterior.forward_model import Echoes
from updip.numerics.posterior.seismic_posterior import SeismicPosterior

_MOST_ITERATIONS = 20
_TOLERANCE = 0.02


def expected_scatter(
    posterior: SeismicPosterior, models: Sequence[np.ndarray], shifts_ms: np.ndarray, spread: np.ndarray
) -> np.ndarray:
    """Estimate each cell's scatter, in units of its standard deviation.

    Parameters
    ----------
    posterior : SeismicPosterior
    models : sequence of (i, j, k) arrays
        Each zone's facies.
    shifts_ms : (top or base, i, j) array
        How far the surfaces lie below their picks.
    spread : (i, j, k) array
        The standard deviation of the logarithm of impedance in each cell's facies.

    Returns
    -------
    (i, j, k) array
    """
    errors = posterior.errors
    waves = posterior.waves
    blur = posterior.blur
    synthetic = waves.transform(posterior.traces(models, shifts_ms))
    whiteners = errors.without_scatter(errors.whiteners(synthetic, blur), blur)
    precisions = whiteners @ whiteners.mT
    nothing_around = np.zeros(2, np.float32)
    shape = (spread[:, :, 0].size, spread.shape[2])

    def echoes(numbers: np.ndarray) -> Echoes:
        scatter = spread * errors.scatter_of(numbers.reshape(shape))
        return posterior.forward.echoes(scatter, shifts_ms, nothing_around)

    def pulled_back(misfit: np.ndarray, through: Echoes) -> np.ndarray:
        of_cells, _ = through.gradients(waves.adjoint(blur * waves.times(misfit, precisions)))
        return errors.scatter_adjoint(spread * of_cells).ravel()

    def hessian_times(numbers: np.ndarray) -> np.ndarray:
        own = echoes(numbers)
        return numbers + pulled_back(blur * waves.of_traces(own.traces), own)

    hessian = LinearOperator((spread.size, spread.size), hessian_times, dtype=np.float32)
    pull = pulled_back(errors.observed - synthetic, echoes(np.zeros(shape, np.float32)))
    numbers, _ = cg(hessian, pull, rtol=_TOLERANCE, maxiter=_MOST_ITERATIONS)
    return errors.scatter_of(numbers.reshape(shape))
