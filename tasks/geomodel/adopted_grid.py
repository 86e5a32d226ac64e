"""An imported grid in the stratigraphic box: which of the box's cells gives each of its cells a facies."""

import numpy as np

from updip.datasets.grid import CELLS, GridDataset
from updip.datasets.placement import is_inside, trace_indices
from updip.datasets.zone import ZoneDataset
from updip.numerics.errors import InputError

_LARGEST_SHARE_OUTSIDE = 0.5


def adopt_grid(grid: GridDataset, zone: ZoneDataset, zone_top: np.ndarray, zone_base: np.ndarray) -> GridDataset:
    """Map the grid's cells to the zone's: by map position, and by their share of the way from top to base.

    `zone_top` and `zone_base` are depths on the zone's columns. They only serve to check that both mean the same rock.
    """
    if grid.has_own_rock:
        warning = (
            "The members vary around the imported grid's own rock. The seismic and the wells' facies do not shape them."
        )
        return GridDataset(grid.data.assign_attrs(warnings=[warning]))

    warnings = []
    x = grid.data["x"].values
    y = grid.data["y"].values
    active_columns = grid.active.any(axis=2)
    outside = float(np.mean(~is_inside(zone.lattice, x, y, zone.shape)[active_columns]))
    if outside > _LARGEST_SHARE_OUTSIDE:
        raise InputError(
            f"{outside:.0%} of the imported grid lies outside the seismic. Check its MAPAXES, and grid.crs."
        )
    if outside > 0:
        warnings.append(
            f"{outside:.0%} of the imported grid lies outside the seismic, and repeats the facies at its edge."
        )
    i, j = trace_indices(zone.lattice, x, y, zone.shape)

    face_depths = grid.data["corners"].values.mean(axis=(3, 4))  # Over (i, j, k, top or bottom).
    active_layers = np.flatnonzero(grid.active.any(axis=(0, 1)))
    top = face_depths[:, :, active_layers[0], 0]
    base = face_depths[:, :, active_layers[-1], 1]
    share_down = (face_depths.mean(axis=3) - top[:, :, None]) / np.maximum(base - top, 1e-6)[:, :, None]
    k = zone.layer_at(i[:, :, None], j[:, :, None], None, share_down)

    top_apart = float(np.median(np.abs(top - zone_top[i, j])[active_columns]))
    base_apart = float(np.median(np.abs(base - zone_base[i, j])[active_columns]))
    if max(top_apart, base_apart) > np.median(zone_base - zone_top) / 2:
        warnings.append(
            f"The imported grid's top and base lie {top_apart:.0f} and {base_apart:.0f} m from the zone's, whose "
            "facies it gets. Check that [well_tie] names the interval that the grid covers."
        )
    zone_cells = np.ravel_multi_index((i[:, :, None], j[:, :, None], k), zone.shape)
    return GridDataset(grid.data.assign(box_cell=(CELLS, zone_cells)).assign_attrs(warnings=warnings))
