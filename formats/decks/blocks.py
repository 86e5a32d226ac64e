"""A block-centred grid, of DX, DY, DZ and TOPS, as the level boxes that OPM Flow takes it for."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from updip.numerics.errors import InputError
from updip.numerics.grids.corner_point import CornerPointGrid

SIZES = ("DX", "DY", "DZ", "TOPS")


def grid_of_blocks(path: Path, arrays: Mapping[str, np.ndarray], active: np.ndarray, metres: float) -> CornerPointGrid:
    """A layer without sizes has those of the one above, and without TOPS it lies on that one."""
    if missing := [name for name in SIZES if name not in arrays or np.isnan(arrays[name][:, :, 0]).any()]:
        raise InputError(f"{path}: its GRID section has neither COORD and ZCORN, nor {missing[0]} for every column.")
    dx, dy, dz, tops = (arrays[name] * metres for name in SIZES)
    for k in range(1, active.shape[2]):
        for each in (dx, dy, dz):
            each[:, :, k] = np.where(np.isnan(each[:, :, k]), each[:, :, k - 1], each[:, :, k])
        above = tops[:, :, k - 1] + dz[:, :, k - 1]
        tops[:, :, k] = np.where(np.abs(tops[:, :, k] - above) > 1e-6, tops[:, :, k], above)
    if not ((dx > 0).all() and (dy > 0).all() and (dz >= 0).all()):
        raise InputError(f"{path}: DX and DY must be above 0, and DZ not below.")
    if not (np.allclose(dx, dx[:, :1, :1]) and np.allclose(dy, dy[:1, :, :1])):
        raise InputError(f"{path}: DX varies along j or k, or DY along i or k. Give such a grid as COORD and ZCORN.")
    corners = np.broadcast_to(np.stack([tops, tops + dz], axis=-1)[:, :, :, None, None], (*active.shape, 2, 2, 2))
    lines = np.r_[0, dx[:, 0, 0].cumsum()], np.r_[0, dy[0, :, 0].cumsum()], [tops.min(), (tops + dz).max() + 1]
    return CornerPointGrid(np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1), corners, active)


def largest_step(grid: CornerPointGrid) -> float:
    """Between the tops of two active neighbours in a layer."""
    tops = np.where(grid.active, grid.corners[:, :, :, 0, 0, 0], np.nan)
    return float(max(np.nanmax(np.abs(np.diff(tops, axis=axis)), initial=0) for axis in (0, 1)))
