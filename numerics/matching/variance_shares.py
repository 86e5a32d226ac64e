"""Splitting an ensemble's variance by its causes."""

import numpy as np


def variance_shares(values: np.ndarray, controls: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Split an ensemble's variance into three causes.

    Group means differ by chance too, so only the variance beyond that within the groups is theirs.

    Parameters
    ----------
    values : (member,)
        The members' results.
    controls : (member,)
        The same members' results with one cause of variation taken away.
    groups : (member,)
        The label of each member's group.

    Returns
    -------
    (3,)
        The shares of that cause, of the groups, and of what varies within them. All are 0 if nothing varies.
    """
    _, group, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    total = controls.var(ddof=1)
    degrees_of_freedom = controls.size - sizes.size
    if degrees_of_freedom:
        group_means = np.bincount(group, controls) / sizes
        within = ((controls - group_means[group]) ** 2).sum() / degrees_of_freedom
    else:
        within = total
    of_cause = (values - controls).var(ddof=1)
    parts = np.array([of_cause, max(total - within, 0), min(within, total)])
    return parts / parts.sum() if parts.any() else parts
