"""Levees and crevasse splays beside the channels of an object model."""

import numpy as np
from scipy import ndimage

from updip.numerics.geostats.lobes import lobe_height

_MOST_SPLAYS = 100_000
_DEEPER_BANK_COLUMNS = 1.5  # A levee is a wedge: one layer further down, it is so many columns narrower.


def levee_cells(channels: np.ndarray, is_free: np.ndarray, share: float, rng: np.random.Generator) -> np.ndarray:
    """Mark the free cells that lie nearest to the channels' banks, until they are a share of all cells.

    Both masks are over (i, j, k). The banks are the channels' tops, so a levee thins away from its channel.
    """
    is_top = channels.copy()
    is_top[:, :, 1:] &= ~channels[:, :, :-1]
    distance = np.full(channels.shape, np.inf)
    for k in range(channels.shape[2]):
        if is_top[:, :, k].any():
            distance[:, :, k] = ndimage.distance_transform_edt(~is_top[:, :, k])
        if k:
            distance[:, :, k] = np.minimum(distance[:, :, k], distance[:, :, k - 1] + _DEEPER_BANK_COLUMNS)
    # A smooth variation of their width also breaks the ties between cells at one distance.
    variation = ndimage.gaussian_filter(rng.standard_normal(channels.shape), (3, 3, 1))
    distance = np.where(is_free, distance * np.exp(0.2 * variation / variation.std()), np.inf)
    return distance < np.quantile(distance, share, method="higher")


def crevasse_cells(
    channels: np.ndarray, is_free: np.ndarray, share: float, length_columns: float, rng: np.random.Generator
) -> np.ndarray:
    """Mark free cells in fans that spread from the channels' sides, until they are a share of all cells.

    Both masks are over (i, j, k). A splay is one layer thick, and about as wide as it is long.
    """
    in_layer = np.ones((3, 3, 1), bool)
    banks = np.argwhere(ndimage.binary_dilation(channels, in_layer) & ~channels)
    nearness = ndimage.gaussian_filter(channels.astype(np.float32), (2, 2, 0))
    towards_i, towards_j = np.gradient(nearness, axis=(0, 1))
    splays = np.zeros(channels.shape, bool)
    missing_cells = share * channels.size
    for _ in range(_MOST_SPLAYS if len(banks) else 0):
        if missing_cells <= 0:
            break
        i, j, k = banks[rng.integers(len(banks))]
        away = np.arctan2(-towards_i[i, j, k], -towards_j[i, j, k])
        length = length_columns * rng.uniform(0.7, 1.3)
        reach = int(1.5 * length) + 1
        rows = np.arange(max(i - reach, 0), min(i + reach + 1, channels.shape[0]))[:, None]
        columns = np.arange(max(j - reach, 0), min(j + reach + 1, channels.shape[1]))
        # The apex lies just inside the channel, so that the splay is joined to it.
        from_middle_i = rows - i - 0.4 * length * np.sin(away)
        from_middle_j = columns - j - 0.4 * length * np.cos(away)
        is_inside = lobe_height(from_middle_i, from_middle_j, np.array([length, length, 1]), away) > 0
        added = is_inside & is_free[rows, columns, k] & ~splays[rows, columns, k]
        splays[rows, columns, k] |= added
        missing_cells -= added.sum()
    return splays
