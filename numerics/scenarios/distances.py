"""Distances between histograms, and a map that keeps them (Jeong 2014, §2.3.4)."""

import numpy as np
from scipy import linalg

from updip.numerics.checks import check_shapes, require


def jensen_shannon_distances(rows: np.ndarray, others: np.ndarray | None = None) -> np.ndarray:
    """The square root of the Jensen-Shannon divergence in bits, between all pairs of rows: a metric from 0 to 1.

    Eq. 2.10 of the thesis is a symmetrised Kullback-Leibler divergence instead, which an empty bin makes infinite.
    """
    first, second = (
        np.maximum(each, 1e-20, dtype=np.float32) / 2 for each in (rows, rows if others is None else others)
    )
    own = [(each * np.log(2 * each)).sum(axis=1, dtype=float) for each in (first, second)]
    logarithms = np.empty_like(second)
    divergence = np.zeros((len(first), len(second)))
    for n, row in enumerate(first):
        part = slice(n + 1 if others is None else 0, None)
        mean = row + second[part]
        divergence[n, part] = own[0][n] + own[1][part] - np.einsum("rb,rb->r", mean, np.log(mean, out=logarithms[part]))
    return np.sqrt(np.maximum(divergence + divergence.T if others is None else divergence, 0) / np.log(2))


def pyramid_distances(histograms: np.ndarray, others: np.ndarray | None = None) -> np.ndarray:
    """The distances between histograms over (survey, level, bin), with level l weighted by 1/l² (eq. 2.12)."""
    check_shapes(histograms=(histograms, "survey level bin"), others=(others, "other level bin"))
    for given in (histograms,) if others is None else (histograms, others):
        require(
            (given >= 0).all() and (given.sum(axis=2) < 1.001).all(), "histograms must hold frequencies, not counts"
        )
    levels = range(histograms.shape[1])
    each = [jensen_shannon_distances(histograms[:, n], None if others is None else others[:, n]) for n in levels]
    return np.tensordot(1 / (np.array(levels) + 1) ** 2, each, 1)


def classical_scaling(distances: np.ndarray, dimensions: int) -> np.ndarray:
    """Coordinates whose Euclidean distances best reproduce the given ones, the most telling axis first."""
    squared = distances**2
    gram = -0.5 * (squared - squared.mean(axis=0) - squared.mean(axis=1)[:, None] + squared.mean())
    values, vectors = linalg.eigh(gram, subset_by_index=(max(len(gram) - dimensions, 0), len(gram) - 1))
    vectors *= np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(values.size)])
    return (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1]
