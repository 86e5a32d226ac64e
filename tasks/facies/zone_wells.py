"""The wells in the stratigraphic box: their columns, their depths and their facies."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from updip.datasets.grid import CELLS
from updip.datasets.placement import trace_indices
from updip.datasets.tie import TiesDataset
from updip.datasets.wells import WellsDataset
from updip.datasets.zone import ZoneDataset
from updip.numerics.inversion.rock_physics import log10_permeability
from updip.numerics.velocities.well_curves import TWO_WAY_MS

_OVERBURDEN_MS = 100  # The stretch above the zone whose velocity is measured.
_SHORTEST_OVERBURDEN_MS = 10
_THINNEST_MS = 1e-6  # The zone may pinch out.


@dataclass(frozen=True)
class _Path:
    """The samples of one well that have a time. Each array has a value for each of them."""

    well: int
    samples: np.ndarray
    """Their indices in the dataset `wells`."""
    time: np.ndarray
    top: np.ndarray
    """The time of the zone's top, as the well has it."""
    base: np.ndarray
    i: np.ndarray
    j: np.ndarray
    k: np.ndarray
    """The layer, which counts on above the zone and below it."""
    in_zone: np.ndarray


@dataclass(frozen=True)
class _Crossing:
    """What depth conversion and planning need of a well that crosses the whole zone. Each is stored as `well_...`."""

    x: float
    y: float
    top_time: float
    top_depth: float
    overburden_velocity: float
    zone_velocity: float
    reach: float
    base_x: float
    base_y: float
    base_depth: float


def place_wells(zone: ZoneDataset, wells: WellsDataset, ties: TiesDataset, facies: np.ndarray) -> ZoneDataset:
    """Add the blocked logs, and the crossings of the wells that pass through the whole zone.

    `facies` is over (well, sample), and -1 where it is not known.
    """
    paths = [_path(zone, wells, ties, n) for n in range(wells.count)]
    crossings = {}
    for name, path in zip(wells.names, paths, strict=True):
        if path.in_zone.any() and path.k.min() <= 0 and path.k.max() >= zone.shape[2] - 1:
            crossings[name] = _crossing(zone, wells, path)

    data = zone.data.assign_coords(well=list(crossings))
    for field in fields(_Crossing):
        data[f"well_{field.name}"] = (
            "well",
            np.array([getattr(each, field.name) for each in crossings.values()], float),
        )
    for name, values in _blocked_logs(zone.shape, wells, paths, facies).items():
        data[f"well_{name}"] = (CELLS, values)
    return ZoneDataset(data)


def _path(zone: ZoneDataset, wells: WellsDataset, ties: TiesDataset, well: int) -> _Path:
    all_times = ties.data["time"].values[well]
    samples = np.flatnonzero(np.isfinite(all_times))
    time = all_times[samples]
    i, j = trace_indices(zone.lattice, wells.x[well, samples], wells.y[well, samples], zone.shape)

    # A well's own markers bound the zone where it has them, so a small mistie does not move its sands to other layers.
    top_marker = ties.data["reservoir_top_time"].values[well]
    base_marker = ties.data["reservoir_base_time"].values[well]
    top = np.where(np.isnan(top_marker), zone.top_time[i, j], top_marker)
    base = np.where(np.isnan(base_marker), zone.base_time[i, j], base_marker)
    layers = zone.shape[2]
    k = np.floor((time - top) / np.maximum(base - top, _THINNEST_MS) * layers).astype(int)
    return _Path(well, samples, time, top, base, i, j, k, in_zone=(k >= 0) & (k < layers))


def _crossing(zone: ZoneDataset, wells: WellsDataset, path: _Path) -> _Crossing:
    x = wells.x[path.well, path.samples]
    y = wells.y[path.well, path.samples]
    depth = wells.depth[path.well, path.samples]
    inside = np.flatnonzero(path.in_zone)
    first = inside[0]
    middle = inside[inside.size // 2]
    last = inside[-1]

    top_time = path.top[first]
    base_time = path.base[last]
    above_time = max(top_time - _OVERBURDEN_MS, path.time.min())
    order = np.argsort(path.time, kind="stable")
    above_depth, top_depth, base_depth = np.interp([above_time, top_time, base_time], path.time[order], depth[order])
    zone_velocity = TWO_WAY_MS * (base_depth - top_depth) / (base_time - top_time)
    overburden_velocity = zone_velocity
    if top_time - above_time > _SHORTEST_OVERBURDEN_MS:
        overburden_velocity = TWO_WAY_MS * (top_depth - above_depth) / (top_time - above_time)
    return _Crossing(
        x=x[middle],
        y=y[middle],
        # The zone's time and not the marker's, since it is the zone's top that must convert to the marker's depth.
        top_time=zone.top_time[path.i[first], path.j[first]],
        top_depth=top_depth,
        overburden_velocity=overburden_velocity,
        zone_velocity=zone_velocity,
        reach=np.hypot(x[last] - x[first], y[last] - y[first]),
        base_x=x[last],
        base_y=y[last],
        base_depth=base_depth,
    )


def _blocked_logs(
    shape: tuple[int, ...], wells: WellsDataset, paths: Sequence[_Path], facies: np.ndarray
) -> dict[str, np.ndarray]:
    """Give each cell its commonest facies, and the means of the logs in that facies alone."""
    logs = {"porosity": wells.log("porosity"), "log10_permeability": log10_permeability(wells.log("permeability"))}
    # All three are over (i, j, k, facies).
    votes = np.zeros((*shape, 2))
    sums = {name: np.zeros(votes.shape) for name in logs}
    counts = {name: np.zeros(votes.shape) for name in logs}
    for path in paths:
        sample_facies = facies[path.well, path.samples]
        known = path.in_zone & (sample_facies >= 0)
        places = (path.i[known], path.j[known], path.k[known], sample_facies[known])
        np.add.at(votes, places, 1)
        for name, log in logs.items():
            values = log[path.well, path.samples[known]]
            np.add.at(sums[name], places, np.nan_to_num(values))
            np.add.at(counts[name], places, np.isfinite(values))

    cell_facies = np.where(votes.any(axis=3), votes.argmax(axis=3), -1).astype(np.int8)
    blocked: dict[str, np.ndarray] = {"facies": cell_facies}
    is_sand = cell_facies == 1
    for name in logs:
        total = np.where(is_sand, sums[name][..., 1], sums[name][..., 0])
        count = np.where(is_sand, counts[name][..., 1], counts[name][..., 0])
        blocked[name] = np.where(count > 0, total / np.maximum(count, 1), np.nan).astype(np.float32)
    return blocked
