"""Facies from logs, and the properties of each."""

import numpy as np

from updip.numerics.checks import ArgumentError

_LEAST_PERMEABILITY_MD = 1e-4

FACIES_NAMES = ("shale", "sand")


def cluster_logs(training: np.ndarray, rows: np.ndarray, count: int, seed: int) -> np.ndarray:
    """Cluster log samples by k-means on standardised logs (Jeong 2014, §4.5.2).

    Parameters
    ----------
    training : (sample, log) array
        The samples that the clusters are fitted to. They have no gaps.
    rows : (row, log) array
        The samples to be labelled.
    count, seed : int
        The number of clusters, and the seed of their first centres.

    Returns
    -------
    (row,) int8 array
        Each row's cluster, numbered by the rising first log, or -1 for a row with a gap.
    """
    from sklearn.cluster import KMeans  # Slow to import, and seldom needed.

    mean = training.mean(axis=0)
    std = np.maximum(training.std(axis=0), 1e-12)
    clusters = KMeans(count, n_init=5, random_state=seed).fit((training - mean) / std)
    rank = np.argsort(np.argsort(clusters.cluster_centers_[:, 0]))
    is_complete = np.isfinite(rows).all(axis=1)
    labels = np.full(len(rows), -1, np.int8)
    labels[is_complete] = rank[clusters.predict((rows[is_complete] - mean) / std)]
    return labels


def gamma_ray_cutoff(gamma_ray: np.ndarray) -> float:
    """Find the value that best splits a log in two: Otsu's threshold, which maximises the variance between them."""
    values = np.sort(gamma_ray[np.isfinite(gamma_ray)])
    if values.size < 2 or values[0] == values[-1]:
        raise ArgumentError("the gamma ray does not vary, so it cannot separate sand from shale")
    below = np.arange(1, values.size)
    between = np.cumsum(values - values.mean())[:-1] ** 2 / (below * (values.size - below))
    split = int(between.argmax())
    return float(values[split : split + 2].mean())


def facies_statistics(facies: np.ndarray, values: np.ndarray, count: int = 2) -> tuple[np.ndarray, np.ndarray]:
    """Compute a log's mean and standard deviation in each facies. One with under two samples gets NaN."""
    groups = [values[(facies == code) & np.isfinite(values)] for code in range(count)]
    statistics = [(each.mean(), each.std(ddof=1)) if each.size > 1 else (np.nan, np.nan) for each in groups]
    mean, std = np.array(statistics).T
    return mean, std


def log10_permeability(permeability_md: np.ndarray) -> np.ndarray:
    """Take the decimal logarithm of a permeability log, in which tight rock is often written as 0. NaN stays NaN."""
    return np.log10(np.maximum(permeability_md, _LEAST_PERMEABILITY_MD))
