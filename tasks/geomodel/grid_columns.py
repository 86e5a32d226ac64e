"""Where the grid's columns lie on the map, and which of the zone's columns each stands for."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from updip.datasets.grid import GridDataset
from updip.datasets.zone import ZoneDataset
from updip.numerics.errors import InputError
from updip.numerics.lattice import Lattice, inside_polygon
from updip.tasks.facies.zone_surfaces import nearest_column
from updip.tasks.geomodel.gridding_parameters import MOST_CELLS, GridShape

Indices = tuple[np.ndarray, ...]

_DECIMALS = 6  # Indices are rounded to these, so that a column right on an edge does not fall to a side by chance.


@dataclass(frozen=True)
class GridColumns:
    """The grid's columns. The arrays are over its (i, j)."""

    lattice: Lattice
    zone_i: np.ndarray
    """With `zone_j`, the zone's nearest column."""
    zone_j: np.ndarray
    offset: np.ndarray
    """Over (i, j, axis): how far each lies from the middle of that column, in the zone's columns."""
    active: np.ndarray

    @classmethod
    def over(cls, zone: ZoneDataset, parameters: GridShape) -> Self:
        """Lay out columns of the study's size and direction, which cover the zone within the study's boundary."""
        lattice, shape = _covering_lattice(parameters, zone.lattice, zone.shape[:2])
        x, y = lattice.to_map(*np.indices(shape))
        places = np.stack(zone.lattice.to_index(x, y), axis=-1).round(_DECIMALS)
        i, j = np.reshape(nearest_column(places.reshape(-1, 2), zone.shape), (2, *shape))
        offset = places - np.dstack([i, j])
        active = zone.data["active"].values[i, j] & (np.abs(offset) <= 0.5).all(axis=2)
        if parameters.boundary_m:
            active &= inside_polygon(x, y, np.array(parameters.boundary_m))
        if not active.any():
            raise InputError("gridding.boundary_m holds no column of the live seismic. Give it in the survey's metres.")
        return cls(lattice, i, j, offset, active)


def pillar_positions(lattice: Lattice, shape: tuple[int, ...]) -> np.ndarray:
    """Place pillars at the corners of the columns whose middles a lattice gives, over (i + 1, j + 1, xy)."""
    corners = np.indices((shape[0] + 1, shape[1] + 1)) - 0.5
    return np.stack(lattice.to_map(*corners), axis=-1)


def logged_columns(zone: ZoneDataset, grid: GridDataset) -> tuple[Indices, Indices]:
    """Find the grid's columns that wells pass, and for each the zone's column that holds the logs."""
    in_zone = np.nonzero((zone.data["well_facies"].values >= 0).any(axis=2))
    places = np.column_stack([zone.data[axis].values[in_zone] for axis in "xy"])
    # The simulation opens a well in the column nearest to its own position, so its logs must go there too.
    wells = np.column_stack([zone.data["well_x"], zone.data["well_y"]])
    _, nearest_to_wells = KDTree(places).query(wells)
    places[nearest_to_wells] = wells

    active = np.nonzero(grid.active.any(axis=2))
    centres = np.column_stack([grid.data[axis].values[active] for axis in "xy"])
    distance, nearest = KDTree(centres).query(places)
    on_grid = distance < grid.data["cell_size"].values[:2].max()
    return tuple(index[nearest[on_grid]] for index in active), tuple(index[on_grid] for index in in_zone)


def _covering_lattice(
    parameters: GridShape, zone_lattice: Lattice, zone_shape: tuple[int, ...]
) -> tuple[Lattice, tuple[int, ...]]:
    steps = zone_lattice.steps
    if parameters.azimuth_degrees is not None:
        sin = np.sin(np.radians(parameters.azimuth_degrees))
        cos = np.cos(np.radians(parameters.azimuth_degrees))
        steps = zone_lattice.spacing.mean() * np.array([[cos, -sin], [sin, cos]])
    if parameters.cell_m:
        steps = parameters.cell_m * steps / np.linalg.norm(steps, axis=1, keepdims=True)

    # The zone's four outer corners, and the boundary's, each as x and y.
    last_i = zone_shape[0] - 0.5
    last_j = zone_shape[1] - 0.5
    outline = np.array(zone_lattice.to_map([-0.5, -0.5, last_i, last_i], [-0.5, last_j, -0.5, last_j]))
    boundary = np.array(parameters.boundary_m).T if parameters.boundary_m else outline

    # Count in new columns from the zone's first corner, and keep the range that both polygons span.
    from_corner = Lattice(outline[:, 0], steps)
    outline_index = np.round(from_corner.to_index(*outline), _DECIMALS)
    boundary_index = np.round(from_corner.to_index(*boundary), _DECIMALS)
    first = np.floor(np.maximum(outline_index.min(axis=1), boundary_index.min(axis=1)))
    last = np.ceil(np.minimum(outline_index.max(axis=1), boundary_index.max(axis=1)))
    counts = np.maximum(last - first, 2)
    if counts.prod() > MOST_CELLS / 2:
        raise InputError(f"The grid would have {counts.prod():,.0f} columns. Raise gridding.cell_m.")
    origin = np.array(from_corner.to_map(*(first + 0.5)))
    return Lattice(origin, steps), tuple(counts.astype(int).tolist())
