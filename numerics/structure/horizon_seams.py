"""Closing the seams of a grown horizon.

Growth reaches neighbouring traces by different ways, along which small errors add up. Where two ways meet, the
horizon then has a step that the seismic does not have.
"""

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

from updip.numerics.jit import kernel
from updip.numerics.structure.horizon_growth import step
from updip.numerics.structure.stack_matching import LAGS, amplitude_at

_FAULT_ZONE_TRACES = 5  # The traces in a fault zone mix both of its sides, so that some of them match each other well.


def without_seams(
    traces: np.ndarray, levels: np.ndarray, firmness: np.ndarray, period: float, good_correlation: float
) -> np.ndarray:
    """Fit the levels, by least squares, to the dips that the seismic shows between neighbouring traces.

    Near any neighbours that match poorly, as at a fault, the differences stay as they are. `firmness` says for each
    trace how strongly it keeps its level, against 1 for a dip.
    """
    is_picked = np.isfinite(levels)
    number = np.where(is_picked, np.cumsum(is_picked).reshape(levels.shape) - 1, -1)
    pairs, misses, scores = _missed_dips(traces, levels, number, period)
    is_clear = ndimage.minimum_filter(scores, _FAULT_ZONE_TRACES)[is_picked] >= good_correlation
    misses = misses * is_clear[pairs].all(axis=1)
    identity = sparse.eye_array(int(is_picked.sum()), format="csr")
    differences = identity[pairs[:, 1]] - identity[pairs[:, 0]]
    matrix = differences.T @ differences + sparse.diags_array(firmness[is_picked])
    closed = levels.copy()
    closed[is_picked] += spsolve(matrix.tocsc(), differences.T @ misses, permc_spec="MMD_AT_PLUS_A")
    return closed


@kernel
def _missed_dips(
    traces: np.ndarray, levels: np.ndarray, number: np.ndarray, period: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """List the pairs of picked neighbours, and how far the second's pick lies above where the first one leads.

    Also maps each trace's lower correlation with the next trace along either axis.
    """
    rows, columns = levels.shape
    pairs = np.empty((2 * levels.size, 2), np.int64)
    misses = np.empty(2 * levels.size)
    scores = np.ones(levels.shape)
    template = np.empty(LAGS.size, np.float32)
    count = 0
    for i, j in np.argwhere(number >= 0):
        for place in range(LAGS.size):
            template[place] = amplitude_at(traces[i, j], levels[i, j] + LAGS[place] * period)
        for to_i, to_j in ((i + 1, j), (i, j + 1)):
            if to_i < rows and to_j < columns and number[to_i, to_j] >= 0:
                level, score = step(template, traces[to_i, to_j], levels[i, j], period)
                pairs[count, 0] = number[i, j]
                pairs[count, 1] = number[to_i, to_j]
                misses[count] = level - levels[to_i, to_j]
                scores[i, j] = min(scores[i, j], score)
                count += 1
    return pairs[:count], misses[:count], scores
