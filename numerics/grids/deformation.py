"""The same cells with other depths and other faults."""

import numpy as np

from updip.numerics.grids.column_grid import grid_from_columns
from updip.numerics.grids.corner_point import CornerPointGrid
from updip.numerics.structure.fault_traces import FaultFaces

# Bounds on the factor by which a corner's thickness changes.
_THINNEST = 0.2
_THICKEST = 5


def deform(grid: CornerPointGrid, faults: FaultFaces, new_faults: FaultFaces, shift: np.ndarray) -> CornerPointGrid:
    """Move each column's top and base, and part the columns along other faults.

    The layers keep their shares of the thickness, so no cell appears, vanishes or folds.

    Parameters
    ----------
    grid, faults
        The grid, and the faces along which it is faulted now.
    new_faults
        The faces along which the result is faulted.
    shift : (i, j, 2)
        How far each column's top and its base move down, in m.

    Returns
    -------
    CornerPointGrid
        The grid with the same pillars and active cells, and new depths.
    """
    top = grid.corners[:, :, :1, :, :, :1]
    base = grid.corners[:, :, -1:, :, :, 1:]
    depths = np.dstack([top.mean(axis=(2, 3, 4, 5)), base.mean(axis=(2, 3, 4, 5))])
    new_depths = np.maximum.accumulate(depths + shift, axis=2)

    # Two grids of one layer are built in the same way, so that their difference holds only the change.
    pillar_xy = grid.pillars[:, :, 0, :2]
    everywhere = np.ones(top.shape[:3], bool)
    before = grid_from_columns(pillar_xy, depths, faults, everywhere).corners
    after = grid_from_columns(pillar_xy, new_depths, new_faults, everywhere).corners
    stretch = (np.diff(after) / np.maximum(np.diff(before), 1e-9)).clip(_THINNEST, _THICKEST)
    new_top = top + (after - before)[..., :1]
    return CornerPointGrid(grid.pillars, new_top + stretch * (grid.corners - top), grid.active)
