"""Transmissibility multipliers of faults, from their throw and the clay that slipped past (Manzocchi et al. 1999)."""

import numpy as np

from updip.numerics.checks import check_between, check_shapes
from updip.numerics.grids.corner_point import CornerPointGrid
from updip.numerics.grids.geometry import cell_sizes, corner_points, find_connections

THROW_PER_THICKNESS = 66.0  # A fault's throw over the thickness of its gouge.
_LEAST_THROW_M = 1e-6  # Columns that are offset by less are not faulted.


def gouge_permeability(gouge_ratio: np.ndarray, throw_m: np.ndarray) -> np.ndarray:
    """Return the permeability of fault gouge, in mD, from its shale gouge ratio, from 0 to 1, and the throw."""
    return 10 ** (-4 * gouge_ratio - 0.25 * np.log10(throw_m) * (1 - gouge_ratio) ** 5)


def gouge_multipliers(grid: CornerPointGrid, permeability_md: np.ndarray, clay: np.ndarray) -> np.ndarray:
    """Compute the transmissibility multipliers of faults from their shale gouge ratio (Manzocchi et al. 1999).

    The shale gouge ratio of two cells that meet is the mean clay of the layers from one to the other, on both sides.
    A face with several connections gets their mean, weighted by transmissibility.

    Parameters
    ----------
    grid
        The grid, whose offsets between columns are the throws.
    permeability_md : (3, i, j, k)
        The permeability along each axis, in mD.
    clay : (i, j, k)
        Each cell's clay fraction, from 0 to 1.

    Returns
    -------
    (2, i, j, k)
        The multipliers on the faces towards i + 1 and j + 1; 1 where there is no throw.
    """
    check_shapes(active=(grid.active, "i j k"), permeability_md=(permeability_md, "3 i j k"), clay=(clay, "i j k"))
    check_between(0, permeability_md=permeability_md[:, grid.active])
    check_between(0, 1, clay=clay)
    points = corner_points(grid)
    connections = find_connections(grid, points)
    sizes = cell_sizes(points).reshape(3, -1)
    is_lateral = connections.axis < 2
    first = connections.first[is_lateral]
    second = connections.second[is_lateral]
    axis = connections.axis[is_lateral]

    throw = _throws(grid, first, second, axis)
    gouge_md = gouge_permeability(_gouge_ratios(clay, sizes[2], first, second), throw)
    rock_md = np.maximum(permeability_md.reshape(3, -1)[axis, [first, second]], 1e-30)
    # The gouge replaces its own thickness of rock, half in each cell. Both resistances here are doubled.
    added_resistance = throw / THROW_PER_THICKNESS * np.maximum(2 / gouge_md - (1 / rock_md).sum(axis=0), 0)
    rock_resistance = (sizes[axis, [first, second]] / rock_md).sum(axis=0)
    multiplier = np.where(throw > _LEAST_THROW_M, 1 / (1 + added_resistance / rock_resistance), 1)

    face = axis * clay.size + first
    transmissibility = connections.transmissibility(permeability_md)[is_lateral]
    with_gouge = np.bincount(face, transmissibility * multiplier, 2 * clay.size)
    without_gouge = np.bincount(face, transmissibility, 2 * clay.size)
    by_face = np.divide(with_gouge, without_gouge, out=np.ones(without_gouge.size), where=without_gouge > 0)
    return by_face.reshape(2, *grid.shape)


def _throws(grid: CornerPointGrid, first: np.ndarray, second: np.ndarray, axis: np.ndarray) -> np.ndarray:
    """Measure, for each lateral connection, the offset of the first cell's layer between the two columns."""
    layers = grid.shape[2]
    # Over (axis, cell, near or far side).
    side_depths = np.stack([grid.corners.mean(axis=(4, 5)), grid.corners.mean(axis=(3, 5))]).reshape(2, -1, 2)
    same_layer_across = second - second % layers + first % layers
    offset = side_depths[axis, first, 1] - side_depths[axis, same_layer_across, 0]
    return np.maximum(np.abs(offset), 1e-9)  # The gouge's permeability takes its logarithm.


def _gouge_ratios(clay: np.ndarray, thickness: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Average the clay, by thickness and in both columns, over the layers between the two cells of a connection."""
    layers = clay.shape[2]
    first_layer = first % layers
    second_layer = second % layers
    start = np.minimum(first_layer, second_layer)
    end = np.maximum(first_layer, second_layer) + 1
    running_sums = np.pad(np.cumsum([thickness * clay.ravel(), thickness], axis=1), ((0, 0), (1, 0)))
    column_tops = (first - first_layer, second - second_layer)
    slipped = sum(running_sums[:, top + end] - running_sums[:, top + start] for top in column_tops)
    clay_thickness, total_thickness = np.maximum(slipped, 1e-30)
    return clay_thickness / total_thickness
