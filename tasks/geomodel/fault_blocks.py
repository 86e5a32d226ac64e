"""Finding on a grid the fault blocks that a study names by wells and points."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from updip.datasets.grid import GridDataset
from updip.datasets.wells import WellsDataset
from updip.numerics.errors import InputError
from updip.numerics.structure.closed_blocks import ClosedBlocks
from updip.tasks.facies.zone_parameters import Place

_DEPTH_MARGIN_M = 10  # A well counts as in the reservoir this far above or below the grid, which may miss it a little.


class BlockFinder:
    """The fault blocks of one grid, and the wells in them."""

    def __init__(self, grid: GridDataset, wells: WellsDataset) -> None:
        self._grid = grid
        self._wells = wells
        self._is_active = np.asarray(grid.active.any(axis=2))
        self._spacing_m = grid.data["cell_size"].values[:2][:, grid.active].mean(axis=1, dtype=float)

    @cached_property
    def _blocks(self) -> ClosedBlocks:
        return ClosedBlocks(self._grid.faults, self._is_active, self._spacing_m, self._grid.fault_gap_m)

    @cached_property
    def _centres(self) -> KDTree:
        return KDTree(np.column_stack([self._grid.data[axis].values[self._is_active] for axis in "xy"]))

    def columns_at(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give the (i, j) of the active column that is nearest to each point, and whether the point lies in it."""
        distance, nearest = self._centres.query(xy)
        return np.argwhere(self._is_active)[nearest], distance <= np.hypot(*self._spacing_m)

    def owners(self, places: Mapping[str, Place], warnings: list[str]) -> np.ndarray:
        """Give each column the number, from 1, of the place that names its block, or 0. The keys are for messages."""
        seeds = np.zeros(self._is_active.shape, int)
        subjects = list(places)
        for number, (subject, place) in enumerate(places.items(), 1):
            columns = [self._well_column(name, subject) for name in place.wells]
            columns += [self._point_column(point, subject) for point in place.points_m]
            for column in columns:
                if seeds[column] not in (0, number):
                    raise InputError(f"{subjects[seeds[column] - 1]} and {subject} name the same place. Change one.")
                seeds[column] = number
        for block in np.unique(self._blocks.numbers[seeds > 0]):
            rivals = np.unique(seeds[(seeds > 0) & (self._blocks.numbers == block)])
            if rivals.size > 1:
                warnings.append(
                    f"No mapped fault parts {' from '.join(subjects[number - 1] for number in rivals)}, so their block "
                    "is cut beyond the faults' tips. Check the map, and add a fault or raise gridding.fault_gap_m."
                )
        return self._blocks.owners(seeds)

    def _point_column(self, point: tuple[float, float], subject: str) -> tuple[int, int]:
        [(i, j)], [is_inside] = self.columns_at(np.array([point]))
        if not is_inside:
            raise InputError(f"The point ({point[0]:.0f}, {point[1]:.0f}) of {subject} lies outside the grid. Move it.")
        return int(i), int(j)

    def _well_column(self, name: str, subject: str) -> tuple[int, int]:
        """Find a well's middle column in the block that holds most of its length in the reservoir."""
        wells = self._wells
        if name not in wells.names:
            raise InputError(f"The well {name!r} of {subject} is not among the [[wells]]: {', '.join(wells.names)}.")
        number = wells.names.index(name)
        path = np.column_stack([wells.x[number], wells.y[number], wells.depth[number]])
        path = path[np.isfinite(path).all(axis=1)]
        columns, is_inside = self.columns_at(path[:, :2])
        top, base = self._grid.end_depths[*columns.T].T
        columns = columns[is_inside & (path[:, 2] > top - _DEPTH_MARGIN_M) & (path[:, 2] < base + _DEPTH_MARGIN_M)]
        if not len(columns):
            raise InputError(f"The logs of {name} do not meet the grid, so it cannot name {subject}. Use points_m.")
        blocks = self._blocks.numbers[*columns.T]
        columns = columns[blocks == np.bincount(blocks).argmax()]
        i, j = columns[len(columns) // 2]
        return int(i), int(j)
