"""A member's own faults on the grid, from one of the fault patterns."""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from updip.datasets.fault_patterns import FaultPatternsDataset
from updip.datasets.grid import GridDataset
from updip.numerics.lattice import Lattice
from updip.numerics.structure.fault_traces import FaultFaces
from updip.numerics.structure.hexagons import crosses

_SAME_FAULT_COLUMNS = 3  # A pattern's fault this near to a mapped one is that fault, and keeps its name and seal.
# Eleven shares no factor with the number of draws, so members lie far apart in a chain and none repeats early.
_DRAW_STRIDE = 11


def faults_of_pattern(
    grid: GridDataset, patterns: FaultPatternsDataset, member: int, survey: Lattice, metres_per_ms: float
) -> tuple[FaultFaces, np.ndarray]:
    """Give a member's faults, and by how many metres its horizon lies below the patterns' median in each column."""
    turn, chain = divmod(member, patterns.data.sizes["chain"])
    from_last = (1 + _DRAW_STRIDE * turn) % patterns.data.sizes["draw"]
    pattern = patterns.data.isel(chain=chain, draw=-from_last)

    places = np.dstack(survey.to_index(grid.data["x"].values, grid.data["y"].values))
    distance, pixel = KDTree(patterns.data["pixel_index"].values).query(places)
    # The columns that lie, with all their neighbours, where the patterns were drawn.
    is_covered = ndimage.minimum_filter(distance <= patterns.pixel_traces, 3, mode="nearest")
    below_median = (pattern["height"] - patterns.data["height"].median(("chain", "draw"))).values
    relief = metres_per_ms * below_median[pixel] * is_covered

    walls = patterns.data["edge_index"].values[pattern["faulted"].values]
    numbers = _numbers_for_new_faults(grid)
    faces = []
    for axis, mapped in enumerate(grid.faults.by_axis):
        # The patterns can say nothing of a fault whose throw is larger than any that they allow.
        is_too_large = (mapped > 0) & (_throws(grid, axis) > metres_per_ms * patterns.largest_throw)
        drawn = numbers * _crosses_wall(places, axis, walls)
        faces.append(np.where(~is_covered | is_too_large, mapped, drawn))
    return FaultFaces(*faces), relief


def _numbers_for_new_faults(grid: GridDataset) -> np.ndarray:
    """Give each column the number of the mapped fault nearby, or else the number of the unmapped ones."""
    mapped = np.maximum(*grid.faults.by_axis)
    distance, nearest = ndimage.distance_transform_edt(mapped == 0, return_indices=True)
    is_near = mapped.any() & (distance <= _SAME_FAULT_COLUMNS)
    return np.where(is_near, mapped[*nearest], len(grid.fault_names) + 1)


def _throws(grid: GridDataset, axis: int) -> np.ndarray:
    """Measure the step of the grid's top, in m, from each column to the next along an axis."""
    top = grid.data["corners"].values[:, :, 0, :, :, 0]
    far_side = top.take(1, 2 + axis)
    near_side_of_next = np.roll(top.take(0, 2 + axis), -1, axis)
    return np.abs(far_side - near_side_of_next).mean(axis=2)


def _crosses_wall(places: np.ndarray, axis: int, walls: np.ndarray) -> np.ndarray:
    """Tell where the way from a column to the next along an axis crosses one of a pattern's faulted edges."""
    count = places.shape[axis]
    next_places = places.take(np.minimum(np.arange(count) + 1, count - 1), axis)  # The last column stays put.
    ways = np.stack([places, next_places], axis=2)
    return crosses(ways.reshape(-1, 2, 2), walls).reshape(places.shape[:2])
