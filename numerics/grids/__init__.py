"""Corner-point grids and upscaling."""

from updip.numerics.grids.coarsening import block_edges
from updip.numerics.grids.column_grid import grid_from_columns
from updip.numerics.grids.corner_point import CornerPointGrid
from updip.numerics.grids.fault_seal import gouge_multipliers
from updip.numerics.grids.geometry import cell_sizes, cell_volumes, corner_points, find_connections
from updip.numerics.grids.layering import Layering, group_layers, layer_boundaries
from updip.numerics.grids.pillars import follow_faults
from updip.numerics.grids.quality import grid_quality
from updip.numerics.grids.upscaling import permeability_tensor, power_mean, upscale_permeability
from updip.numerics.grids.well_cells import crossed_cells

__all__ = [
    "CornerPointGrid",
    "Layering",
    "block_edges",
    "cell_sizes",
    "cell_volumes",
    "corner_points",
    "crossed_cells",
    "find_connections",
    "follow_faults",
    "gouge_multipliers",
    "grid_from_columns",
    "grid_quality",
    "group_layers",
    "layer_boundaries",
    "permeability_tensor",
    "power_mean",
    "upscale_permeability",
]
