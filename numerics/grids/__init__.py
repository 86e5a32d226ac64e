"""Corner-point grids and upscaling."""

from updip.numerics.grids.coarsening import block_edges
from updip.numerics.grids.column_grid import grid_from_columns
from updip.numerics.grids.corner_point import CornerPointGrid
from updip.numerics.grids.upscaling import upscale_permeability

__all__ = ["CornerPointGrid", "block_edges", "grid_from_columns", "upscale_permeability"]
