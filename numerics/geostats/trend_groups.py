"""Holding a facies model to a trend: its cells are put into groups that want like shares, and each group gets them."""

import numpy as np

from updip.numerics.jit import kernel

_SHARE_STEP = 0.15  # Cells of one layer are grouped if their shares agree to within this.
_ABSENT = 1e-3
_LEAST_NEIGHBOURS = (5, 4, 4, 3, 3, 3, 3, 3, 3, 3, 3, 2, 2)
"""How many of a cell's eight neighbours must have the facies that it changes to, pass by pass."""


def group_cells(proportions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Group the cells by their layer and their shares, which are over (i, j, k, facies).

    Give each cell's group, and each group's mean shares over (group, facies).
    """
    shape = proportions.shape[:3]
    rows = proportions.reshape(-1, proportions.shape[3])
    group = np.arange(len(rows)) % shape[2]
    for shares in rows.T:
        step = np.ceil((shares - _ABSENT) / _SHARE_STEP).astype(int)  # A facies that is absent has a step of its own.
        group = np.unique(group * (step.max() + 1) + step, return_inverse=True)[1]
    wanted = np.column_stack([np.bincount(group, shares) for shares in rows.T]) / np.bincount(group)[:, None]
    return group.reshape(shape).astype(np.int32), wanted


def meet_shares(
    facies: np.ndarray, is_free: np.ndarray, group: np.ndarray, wanted: np.ndarray, rng: np.random.Generator
) -> None:
    """Move the contacts within each layer, in place, until each group has its shares (after Deutsch 1998).

    A cell changes from a facies that its group has too much of to one that it lacks. Those that such a facies most
    nearly surrounds go first, so the bodies keep their shapes.
    """
    surplus = -wanted * np.bincount(group.ravel())[:, None]
    np.add.at(surplus, (group, facies), 1)
    cells = np.argwhere(is_free)
    for least in _LEAST_NEIGHBOURS:
        _move_contacts(facies, group, surplus, cells[rng.permutation(len(cells))], least)


@kernel
def _move_contacts(facies: np.ndarray, group: np.ndarray, surplus: np.ndarray, cells: np.ndarray, least: int) -> None:
    votes = np.empty(surplus.shape[1], np.int64)
    for n in range(len(cells)):
        i, j, k = cells[n]
        own = surplus[group[i, j, k]]
        old = facies[i, j, k]
        if own[old] < 1:
            continue
        for code in range(votes.size):
            votes[code] = 0
        for row in range(max(i - 1, 0), min(i + 2, facies.shape[0])):
            for column in range(max(j - 1, 0), min(j + 2, facies.shape[1])):
                votes[facies[row, column, k]] += 1
        new = old
        for code in range(votes.size):
            # A facies with less of a surplus may take the cell too, and so pass it on to one that it touches.
            if votes[code] >= least and own[code] < min(own[old] - 2, own[new]):
                new = code
        facies[i, j, k] = new
        own[old] -= 1
        own[new] += 1
