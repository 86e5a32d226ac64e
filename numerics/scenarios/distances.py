"""Distances between histograms, and a map that keeps them (Jeong 2014, §2.3.4)."""

import numpy as np
from scipy import linalg

from updip.numerics.checks import check_shapes, require


def jensen_shannon_distances(rows: np.ndarray, others: np.ndarray | None = None) -> np.ndarray:
    """Compute the square root of the Jensen-Shannon divergence in bits, which is a metric from 0 to 1.

    Jeong's eq. 2.10 is a symmetrised Kullback-Leibler divergence instead, which an empty bin makes infinite.

    Parameters
    ----------
    rows : (row, bin) array
        Frequencies that sum to one in each row.
    others : (other, bin) array, optional
        By default the rows are compared with each other.

    Returns
    -------
    (row, other) array
    """
    is_symmetric = others is None
    # These are halves, so that the sum of two is their mean. The floor keeps the logarithm of an empty bin finite.
    first = np.maximum(rows, 1e-20, dtype=np.float32) / 2
    second = first if others is None else np.maximum(others, 1e-20, dtype=np.float32) / 2
    first_terms = (first * np.log(2 * first)).sum(axis=1, dtype=float)
    second_terms = (second * np.log(2 * second)).sum(axis=1, dtype=float)
    logarithms = np.empty_like(second)
    divergence = np.zeros((len(first), len(second)))
    for n, row in enumerate(first):
        part = slice(n + 1 if is_symmetric else 0, None)
        mean = row + second[part]
        mean_terms = np.einsum("rb,rb->r", mean, np.log(mean, out=logarithms[part]))
        divergence[n, part] = first_terms[n] + second_terms[part] - mean_terms
    if is_symmetric:
        divergence = divergence + divergence.T
    return np.sqrt(np.maximum(divergence, 0) / np.log(2))


def pyramid_distances(histograms: np.ndarray, others: np.ndarray | None = None) -> np.ndarray:
    """Sum the Jensen-Shannon distances between surveys over a pyramid, with level l weighted by 1/l².

    The weights are those of Jeong (2014, eq. 2.12).

    Parameters
    ----------
    histograms : (survey, level, bin) array
        Frequencies, as a `Describer` gives them.
    others : (other, level, bin) array, optional
        By default the surveys are compared with each other.

    Returns
    -------
    (survey, other) array
    """
    check_shapes(histograms=(histograms, "survey level bin"), others=(others, "other level bin"))
    for given in (histograms, others):
        if given is not None:
            are_frequencies = (given >= 0).all() and (given.sum(axis=2) < 1.001).all()
            require(are_frequencies, "histograms must hold frequencies, not counts")
    levels = histograms.shape[1]
    by_level = []
    for n in range(levels):
        by_level.append(jensen_shannon_distances(histograms[:, n], None if others is None else others[:, n]))
    weights = 1 / np.arange(1, levels + 1) ** 2
    return np.tensordot(weights, by_level, 1)


def classical_scaling(distances: np.ndarray, dimensions: int) -> np.ndarray:
    """Find coordinates whose Euclidean distances best reproduce a matrix of distances: multidimensional scaling.

    The result is over (point, dimension), with the axis of the largest spread first.
    """
    squared = distances**2
    gram = -0.5 * (squared - squared.mean(axis=0) - squared.mean(axis=1)[:, None] + squared.mean())
    values, vectors = linalg.eigh(gram, subset_by_index=(max(len(gram) - dimensions, 0), len(gram) - 1))
    # An eigenvector's sign is arbitrary. Making its largest entry positive gives the same map every time.
    largest_entries = vectors[np.abs(vectors).argmax(axis=0), np.arange(values.size)]
    vectors *= np.sign(largest_entries)
    return (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1]
