"""Facies from logs, and the properties of each."""

import numpy as np

FACIES_NAMES = ("shale", "sand")


def gamma_ray_cutoff(gamma_ray: np.ndarray) -> float:
    """The value that best splits the samples in two: Otsu's threshold, which maximises the variance between them."""
    values = np.sort(gamma_ray[np.isfinite(gamma_ray)])
    if values.size < 2 or values[0] == values[-1]:
        raise ValueError("the gamma ray does not vary, so it cannot separate sand from shale")
    below = np.arange(1, values.size)
    between = np.cumsum(values - values.mean())[:-1] ** 2 / (below * (values.size - below))
    split = int(between.argmax())
    return float(values[split : split + 2].mean())


def facies_from_gamma_ray(gamma_ray: np.ndarray, cutoff: float) -> np.ndarray:
    """Sand (1) below the cut-off, shale (0) above, and -1 where there is no log."""
    return np.where(np.isfinite(gamma_ray), gamma_ray < cutoff, -1).astype(np.int8)


def facies_statistics(facies: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and standard deviation of a log in each facies; NaN where it has fewer than two samples."""
    groups = [values[(facies == code) & np.isfinite(values)] for code in range(len(FACIES_NAMES))]
    mean, std = np.array([(each.mean(), each.std(ddof=1)) if each.size > 1 else (np.nan,) * 2 for each in groups]).T
    return mean, std
