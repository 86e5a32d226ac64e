"""An imported grid in the stratigraphic box: which of the box's cells gives each of its cells a facies."""

import numpy as np
import xarray as xr

from updip.datasets.grid import CELLS
from updip.numerics.errors import InputError
from updip.numerics.lattice import Lattice
from updip.tasks.imports.well_placement import is_inside, trace_indices


def adopt_grid(grid: xr.Dataset, zone: xr.Dataset, depths: tuple[np.ndarray, np.ndarray]) -> xr.Dataset:
    """`depths` are the zone's top and base."""
    if "porosity" in grid:
        warning = (
            "The members vary around the imported grid's own rock. The seismic and the wells' facies do not shape them."
        )
        return grid.assign_attrs(warnings=[warning])
    lattice = Lattice.fit(zone["x"], zone["y"])
    x, y = (grid[axis].values for axis in "xy")
    shape = zone["well_facies"].shape
    columns, warnings = grid["active"].values.any(axis=2), []
    outside = float(np.mean(~is_inside(lattice, x, y, shape)[columns]))
    if outside > 0.5:
        raise InputError(
            f"{outside:.0%} of the imported grid lies outside the seismic. Check its MAPAXES, and grid.crs."
        )
    if outside > 0:
        warnings.append(
            f"{outside:.0%} of the imported grid lies outside the seismic, and repeats the facies at its edge."
        )
    i, j = trace_indices(lattice, x, y, shape)
    ends = grid["corners"].values.mean(axis=(3, 4))
    layers = np.flatnonzero(grid["active"].values.any(axis=(0, 1)))
    top, base = ends[:, :, layers[0], :1], ends[:, :, layers[-1], 1:]
    k = np.clip((ends.mean(axis=3) - top) / np.maximum(base - top, 1e-6) * shape[2], 0, shape[2] - 1).astype(int)
    apart = [
        float(np.median(np.abs(own[..., 0] - each[i, j])[columns]))
        for own, each in zip((top, base), depths, strict=True)
    ]
    if max(apart) > 0.5 * np.median(depths[1] - depths[0]):
        warnings.append(
            f"The imported grid's top and base lie {apart[0]:.0f} and {apart[1]:.0f} m from the zone's, whose facies "
            "it gets. Check that [well_tie] names the interval that the grid covers."
        )
    box_cell = np.ravel_multi_index((i[:, :, None], j[:, :, None], k), shape)
    return grid.assign(box_cell=(CELLS, box_cell)).assign_attrs(warnings=warnings)
