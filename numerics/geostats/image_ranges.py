"""The variogram of the Gaussian field which, cut at one threshold, best imitates the bodies of an image."""

import numpy as np
from scipy import optimize
from scipy.special import ndtri, owens_t

from updip.numerics.geostats.variograms import Variogram

_DIRECTIONS = ((1, 0), (0, 1), (1, 1), (1, -1), (2, 1), (2, -1), (1, 2), (1, -2))
_MULTIPLES = (1, 2, 4, 8)
_MOST_CELLS = 500_000  # Of a larger image, only some layers are compared sideways.
_RANGE_LIMITS = (0.5, 1000)  # In cells.
_MATERN = Variogram((1,), "matern")


def fit_image_ranges(is_body: np.ndarray) -> np.ndarray:
    """Fit a Matérn variogram to the bodies of an image, through their indicator variogram.

    Two cells of a truncated Gaussian field differ with the chance 4 T(t, √((1 - r) / (1 + r))), where T is Owen's
    function, t the threshold and r the field's correlation (Armstrong and others 2011, chapter 3).

    Parameters
    ----------
    is_body : (i, j, k) boolean array

    Returns
    -------
    (axis, axis) array
        Row `n` is a step along the image's axis `n`, measured in ranges. An image of one layer gives layers that are
        unrelated.
    """
    threshold = ndtri(np.clip(is_body.mean(), 1e-3, 1 - 1e-3))
    thinned = is_body[:, :, :: max(is_body.size // _MOST_CELLS, 1)]
    lateral = [(times * i, times * j, 0) for i, j in _DIRECTIONS for times in _MULTIPLES]
    vertical = [(0, 0, times) for times in _MULTIPLES]
    lags = np.array([lag for lag in lateral + vertical if (np.abs(lag) < is_body.shape).all()])
    seen = np.array([_share_that_differs(is_body if lag[2] else thinned, lag) for lag in lags])

    def steps(parameters: np.ndarray) -> np.ndarray:
        *log_ranges, angle = parameters
        turning = np.array([[np.cos(angle), np.sin(angle), 0], [-np.sin(angle), np.cos(angle), 0], [0, 0, 1]])
        return turning / np.exp(log_ranges)

    def errors(parameters: np.ndarray) -> np.ndarray:
        correlation = _MATERN.covariance(np.linalg.norm(lags @ steps(parameters), axis=1))
        expected = 4 * owens_t(threshold, np.sqrt(np.maximum(1 - correlation, 0) / (1 + correlation)))
        return np.log((expected + 1e-3) / (seen + 1e-3))

    shortest, longest = np.log(_RANGE_LIMITS)
    bounds = ([shortest] * 3 + [-np.inf], [longest] * 3 + [np.inf])
    first_vertical = 5 if is_body.shape[2] > 1 else 1.01 * _RANGE_LIMITS[0]
    fits = [
        optimize.least_squares(errors, [*np.log([30, 10, first_vertical]), angle], bounds=bounds, ftol=1e-4)
        for angle in (0.4, 2)
    ]
    return steps(min(fits, key=lambda fit: fit.cost).x)


def _share_that_differs(image: np.ndarray, lag: np.ndarray) -> float:
    ahead = tuple(slice(max(step, 0), size + min(step, 0)) for step, size in zip(lag, image.shape, strict=True))
    behind = tuple(slice(max(-step, 0), size - max(step, 0)) for step, size in zip(lag, image.shape, strict=True))
    return np.count_nonzero(image[ahead] != image[behind]) / image[ahead].size
