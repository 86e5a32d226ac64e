"""The barriers between zones, as transmissibility multipliers on the grid."""

from collections.abc import Sequence

import numpy as np

from updip.datasets.grid import CELLS, GridDataset
from updip.datasets.wells import WellsDataset
from updip.tasks.facies.zone_parameters import Barrier
from updip.tasks.geomodel.fault_blocks import BlockFinder
from updip.tasks.runtime.parameters import Parameters


class ZoneSeal(Parameters):
    """What hinders the flow across one zone's base."""

    zone: int
    multiplier: float
    barriers: tuple[Barrier, ...]


def with_barriers(grid: GridDataset, seals: Sequence[ZoneSeal], wells: WellsDataset) -> GridDataset:
    """Set `multiplier_k` below each zone's lowest active cell.

    Where a zone is missing, so is the barrier at its base. That of the zone above still holds.
    """
    finder = BlockFinder(grid, wells)
    multiplier = np.ones(grid.shape)
    warnings = grid.warnings
    for seal in seals:
        name = grid.zone_names[seal.zone]
        places = {f"barrier {number} below {name}": each for number, each in enumerate(seal.barriers, 1)}
        by_column = np.array([seal.multiplier, *(each.multiplier for each in seal.barriers)])[
            finder.owners(places, warnings)
        ]
        in_zone = grid.active & (grid.data["layer_zone"].values == seal.zone)
        is_lowest = in_zone & (in_zone[:, :, ::-1].cumsum(axis=2)[:, :, ::-1] == 1)
        multiplier = np.where(is_lowest, by_column[:, :, None], multiplier)
    return GridDataset(grid.data.assign(multiplier_k=(CELLS, multiplier)).assign_attrs(warnings=warnings))
