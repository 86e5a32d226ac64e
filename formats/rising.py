"""Finding the rows that keep a column from rising, such as a stray depth in a log."""

from bisect import bisect_left, bisect_right

import numpy as np


def longest_rise(values: np.ndarray, may_repeat: bool = False) -> np.ndarray:
    """Give the indices of the most values that rise in the order in which they stand."""
    steps = np.diff(values)
    if (steps >= 0).all() if may_repeat else (steps > 0).all():
        return np.arange(values.size)

    # Patience sorting: for each length, keep the rise of that length which ends lowest.
    place_of = bisect_right if may_repeat else bisect_left
    last_indices: list[int] = []
    last_values: list[float] = []
    predecessors = []
    for index, value in enumerate(values.tolist()):
        length = place_of(last_values, value)
        predecessors.append(last_indices[length - 1] if length else -1)
        last_indices[length : length + 1] = [index]
        last_values[length : length + 1] = [value]

    kept = [last_indices[-1]]
    while predecessors[kept[-1]] >= 0:
        kept.append(predecessors[kept[-1]])
    return np.array(kept[::-1])
