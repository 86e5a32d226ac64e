"""Facies from logs, and the properties of each."""

import numpy as np

from updip.numerics.checks import ArgumentError

FACIES_NAMES = ("shale", "sand")


def cluster_logs(training: np.ndarray, rows: np.ndarray, count: int, seed: int) -> np.ndarray:
    """K-means on standardised logs (Jeong 2014, §4.5.2): each row's cluster, by rising first log; -1 for a gap."""
    from sklearn.cluster import KMeans  # Slow to import, and seldom needed.

    mean, std, whole = training.mean(axis=0), np.maximum(training.std(axis=0), 1e-12), np.isfinite(rows).all(axis=1)
    clusters = KMeans(count, n_init=5, random_state=seed).fit((training - mean) / std)
    found = np.full(len(rows), -1, np.int8)
    found[whole] = np.argsort(np.argsort(clusters.cluster_centers_[:, 0]))[clusters.predict((rows[whole] - mean) / std)]
    return found


def gamma_ray_cutoff(gamma_ray: np.ndarray) -> float:
    """The value that best splits the samples in two: Otsu's threshold, which maximises the variance between them."""
    values = np.sort(gamma_ray[np.isfinite(gamma_ray)])
    if values.size < 2 or values[0] == values[-1]:
        raise ArgumentError("the gamma ray does not vary, so it cannot separate sand from shale")
    below = np.arange(1, values.size)
    between = np.cumsum(values - values.mean())[:-1] ** 2 / (below * (values.size - below))
    split = int(between.argmax())
    return float(values[split : split + 2].mean())


def facies_statistics(facies: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and standard deviation of a log in each facies; NaN where it has fewer than two samples."""
    groups = [values[(facies == code) & np.isfinite(values)] for code in range(len(FACIES_NAMES))]
    mean, std = np.array([(each.mean(), each.std(ddof=1)) if each.size > 1 else (np.nan,) * 2 for each in groups]).T
    return mean, std
