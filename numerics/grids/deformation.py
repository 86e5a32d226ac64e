"""The same cells with other depths and other faults."""

import numpy as np

from updip.numerics.grids.column_grid import grid_from_columns
from updip.numerics.grids.corner_point import CornerPointGrid
from updip.numerics.structure.fault_traces import FaultFaces

_THINNEST, _THICKEST = 0.2, 5


def deform(grid: CornerPointGrid, faults: FaultFaces, new_faults: FaultFaces, shift: np.ndarray) -> CornerPointGrid:
    """Move each column's top and base down by `shift`, over (i, j, end), and part the columns along other faults.

    The layers keep their shares of the thickness, so no cell appears, vanishes or folds.
    """
    top, base = grid.corners[:, :, :1, :, :, :1], grid.corners[:, :, -1:, :, :, 1:]
    ends = np.dstack([each.mean(axis=(2, 3, 4, 5)) for each in (top, base)])
    moved = np.maximum.accumulate(ends + shift, axis=2)
    before, after = (
        grid_from_columns(grid.pillars[:, :, 0, :2], depths, own, np.ones(top.shape[:3], bool)).corners
        for depths, own in ((ends, faults), (moved, new_faults))
    )
    stretch = (np.diff(after) / np.maximum(np.diff(before), 1e-9)).clip(_THINNEST, _THICKEST)
    return CornerPointGrid(grid.pillars, top + (after - before)[..., :1] + stretch * (grid.corners - top), grid.active)
