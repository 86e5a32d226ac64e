"""The interpreter's own stretch and squeeze."""

from collections.abc import Sequence

import numpy as np

from updip.datasets.placement import time_at
from updip.datasets.wells import WellsDataset
from updip.numerics.errors import InputError
from updip.numerics.inversion.stretching import Stretch
from updip.tasks.imports.well_placement import top_number
from updip.tasks.rock_physics.tie_parameters import Knot


def given_stretches(knots: Sequence[Knot], wells: WellsDataset, time: np.ndarray) -> dict[int, Stretch]:
    """Turn the knots into a stretch for each well that has any, by the well's index.

    `time` is that of the wells' samples before the tie.
    """
    names = [name.casefold() for name in wells.names]
    pairs_by_well: dict[int, list[tuple[float, float]]] = {}
    for knot in knots:
        if knot.well.casefold() not in names:
            raise InputError(f"A knot of [well_tie] names the well {knot.well!r}, which is not among the [[wells]].")
        well = names.index(knot.well.casefold())
        pairs_by_well.setdefault(well, []).append((_old_time(knot, wells, well, time[well]), knot.time_ms))

    stretches = {}
    for well, pairs in pairs_by_well.items():
        old, new = np.array(sorted(pairs)).T
        if (np.diff(old) <= 0).any() or (np.diff(new) <= 0).any():
            raise InputError(f"The knots of {wells.names[well]} must get later as they get deeper. Check their times.")
        stretches[well] = Stretch(old, new)
    return stretches


def _old_time(knot: Knot, wells: WellsDataset, well: int, time: np.ndarray) -> float:
    depth = knot.depth_m
    if knot.top is not None:
        depth = wells.top_depth[well, top_number(wells.data, knot.top, "A knot of [well_tie]")]
    old = float(time_at(wells.depth[well], time, np.asarray(depth)))
    if np.isnan(old):
        raise InputError(f"The knot of {knot.well} at {knot.top or f'{depth:g} m'} is not within that well's logs.")
    return old
