"""Splitting an ensemble's variance by its causes."""

import numpy as np


def variance_shares(values: np.ndarray, controls: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """The shares of a cause that the `controls` lack, of the groups, and of what varies within them.

    Group means differ by chance too, so only the variance beyond that within them is theirs.
    """
    _, group, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    total, freedom = controls.var(ddof=1), controls.size - sizes.size
    within = ((controls - (np.bincount(group, controls) / sizes)[group]) ** 2).sum() / freedom if freedom else total
    parts = np.array([(values - controls).var(ddof=1), max(total - within, 0), min(within, total)])
    return parts / parts.sum() if parts.any() else parts
