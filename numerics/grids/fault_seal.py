"""Transmissibility multipliers of faults, from their throw and the clay that slipped past (Manzocchi et al. 1999)."""

import numpy as np

from updip.numerics.checks import check_between, check_shapes
from updip.numerics.grids.corner_point import CornerPointGrid
from updip.numerics.grids.geometry import cell_sizes, corner_points, find_connections

THROW_PER_THICKNESS = 66.0


def gouge_permeability(gouge_ratio: np.ndarray, throw_m: np.ndarray) -> np.ndarray:
    """In mD."""
    return 10 ** (-4 * gouge_ratio - 0.25 * np.log10(throw_m) * (1 - gouge_ratio) ** 5)


def gouge_multipliers(grid: CornerPointGrid, permeability_md: np.ndarray, clay: np.ndarray) -> np.ndarray:
    """Faults' transmissibility multipliers over (2, i, j, k), for the faces towards i + 1 and j + 1.

    The permeability is over (axis, i, j, k), and `clay` is each cell's share of it.
    The shale gouge ratio of two cells that meet is the mean clay of the layers from one to the other, on both sides.
    """
    check_shapes(active=(grid.active, "i j k"), permeability_md=(permeability_md, "3 i j k"), clay=(clay, "i j k"))
    check_between(0, permeability_md=permeability_md[:, grid.active])
    check_between(0, 1, clay=clay)
    points, layers = corner_points(grid), grid.shape[2]
    links, sizes = find_connections(grid, points), cell_sizes(points).reshape(3, -1)
    across = links.axis < 2
    first, second, axis = links.first[across], links.second[across], links.axis[across]
    faces = np.stack([grid.corners.mean(axis=(4, 5)), grid.corners.mean(axis=(3, 5))]).reshape(2, -1, 2)
    throw = np.maximum(np.abs(faces[axis, first, 1] - faces[axis, second - second % layers + first % layers, 0]), 1e-9)
    low, high = np.minimum(first % layers, second % layers), np.maximum(first % layers, second % layers) + 1
    sums = np.pad(np.cumsum([sizes[2] * clay.ravel(), sizes[2]], axis=1), ((0, 0), (1, 0)))
    slipped = sum(
        sums[:, each + high] - sums[:, each + low] for each in (first - first % layers, second - second % layers)
    )
    fault_md = gouge_permeability(np.divide(*np.maximum(slipped, 1e-30)), throw)
    rock = np.maximum([permeability_md.reshape(3, -1)[axis, each] for each in (first, second)], 1e-30)
    added = throw / THROW_PER_THICKNESS * np.maximum(2 / fault_md - (1 / rock).sum(axis=0), 0)
    multiplier = np.where(throw > 1e-6, 1 / (1 + added / (sizes[axis, [first, second]] / rock).sum(axis=0)), 1)
    face, weight = axis * clay.size + first, links.transmissibility(permeability_md)[across]
    kept, whole = (np.bincount(face, each, 2 * clay.size) for each in (weight * multiplier, weight))
    return np.divide(kept, whole, out=np.ones(whole.size), where=whole > 0).reshape(2, *grid.shape)
