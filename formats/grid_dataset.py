"""A corner-point grid as a dataset, which is how the store keeps it."""

import xarray as xr

from updip.numerics.grids.corner_point import CornerPointGrid

CELLS = ("i", "j", "k")


def grid_to_dataset(grid: CornerPointGrid) -> xr.Dataset:
    """Name the grid's axes."""
    return xr.Dataset(
        {
            "pillars": (("pillar_i", "pillar_j", "pillar_end", "xyz"), grid.pillars, {"units": "m"}),
            "corners": ((*CELLS, "corner_i", "corner_j", "corner_k"), grid.corners, {"units": "m"}),
            "active": (CELLS, grid.active),
        }
    )


def grid_from_dataset(dataset: xr.Dataset) -> CornerPointGrid:
    """Load the geometry from a dataset that `grid_to_dataset` made."""
    return CornerPointGrid(dataset["pillars"].values, dataset["corners"].values, dataset["active"].values)
