"""The wells in the stratigraphic box: their columns, their depths and their facies."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from itertools import pairwise

import numpy as np
import pandas as pd

from updip.datasets.grid import CELLS
from updip.datasets.placement import trace_indices
from updip.datasets.rock_physics import RockPhysicsDataset
from updip.datasets.tie import TiesDataset
from updip.datasets.wells import WellsDataset
from updip.datasets.zone import ZoneDataset
from updip.numerics.inversion.rock_physics import log10_permeability
from updip.numerics.velocities.well_curves import TWO_WAY_MS
from updip.tasks.structure.seeded_tracking import Markers

_OVERBURDEN_MS = 100  # The stretch above the zone whose velocity is measured.
_SHORTEST_OVERBURDEN_MS = 10
_NEAR_COLUMNS = 2  # Further from a marker, a well's boundary follows the relief of the box.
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

    @property
    def share_down(self) -> np.ndarray:
        """How far each lies through the reservoir: 0 at its top, and 1 at its base."""
        return (self.time - self.top) / np.maximum(self.base - self.top, _THINNEST_MS)

    @property
    def in_zone(self) -> np.ndarray:
        """Whether each lies in the reservoir."""
        return (self.share_down >= 0) & (self.share_down < 1)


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


def place_wells(
    zone: ZoneDataset,
    wells: WellsDataset,
    ties: TiesDataset,
    rock: RockPhysicsDataset,
    markers: Sequence[Markers | None],
    is_allowed: np.ndarray,
) -> ZoneDataset:
    """Add the blocked logs, and the crossings of the wells that pass through the whole zone.

    `markers` are those of each zone's top and of the last one's base. `is_allowed` is over (zone, rock type); the
    samples of other types are left out.
    """
    paths = [_path(zone, wells, ties, markers, n) for n in range(wells.count)]
    crossings = {}
    layer_share = 1 / zone.shape[2]
    for name, path in zip(wells.names, paths, strict=True):
        if path.in_zone.any() and path.share_down.min() < layer_share and path.share_down.max() >= 1 - layer_share:
            crossings[name] = _crossing(zone, wells, path)

    data = zone.data.assign_coords(well=list(crossings))
    for field in fields(_Crossing):
        data[f"well_{field.name}"] = (
            "well",
            np.array([getattr(each, field.name) for each in crossings.values()], float),
        )
    logs = {
        "porosity": rock.data["well_porosity"].values,
        "log10_permeability": log10_permeability(wells.log("permeability")),
        "log_impedance": np.log(ties.data["impedance"].values),
    }
    for name, values in _blocked_logs(zone, paths, rock, logs, is_allowed).items():
        data[f"well_{name}"] = (CELLS, values)
    return ZoneDataset(data)


def _path(
    zone: ZoneDataset, wells: WellsDataset, ties: TiesDataset, markers: Sequence[Markers | None], well: int
) -> _Path:
    all_times = ties.data["time"].values[well]
    samples = np.flatnonzero(np.isfinite(all_times))
    time = all_times[samples]
    i, j = trace_indices(zone.lattice, wells.x[well, samples], wells.y[well, samples], zone.shape)
    boundaries = _own_boundaries(zone, markers, wells.names[well], i, j)

    k = np.zeros(time.size, int)
    for number, (top, base) in enumerate(pairwise(boundaries)):
        share_down = (time - top) / np.maximum(base - top, _THINNEST_MS)
        k = np.where(time >= top, zone.layer_at(i, j, number, share_down), k)
    return _Path(well, samples, time, boundaries[0], boundaries[-1], i, j, k)


def _own_boundaries(
    zone: ZoneDataset, markers: Sequence[Markers | None], name: str, i: np.ndarray, j: np.ndarray
) -> np.ndarray:
    """Give the times of the zones' boundaries as one well has them, over (boundary, sample).

    Its own markers count where it has them, so that a small mistie does not move its sands to other layers.
    """
    surfaces = np.moveaxis(
        zone.top_time[:, :, None] + (zone.base_time - zone.top_time)[:, :, None] * zone.zone_shares, 2, 0
    )
    misties = {}
    for number, (surface, marked) in enumerate(zip(surfaces, markers, strict=True)):
        if marked and name in marked.names:
            own = marked.names.index(name)
            marker_i, marker_j = (index[own] for index in marked.traces(zone.data))
            is_near = np.hypot(i - marker_i, j - marker_j) <= _NEAR_COLUMNS
            misties[number] = marked.level[own] - np.where(is_near, surface[i, j], surface[marker_i, marker_j])
    boundaries = surfaces[:, i, j]
    if misties:
        # A boundary that the well does not mark takes the misties of those around it.
        weights = [np.interp(np.arange(len(surfaces)), list(misties), unit) for unit in np.eye(len(misties))]
        boundaries = boundaries + np.transpose(weights) @ np.array(list(misties.values()))
    return np.minimum(np.maximum.accumulate(boundaries), np.maximum(boundaries[-1], boundaries[0]))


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
    zone: ZoneDataset,
    paths: Sequence[_Path],
    rock: RockPhysicsDataset,
    logs: Mapping[str, np.ndarray],
    is_allowed: np.ndarray,
) -> dict[str, np.ndarray]:
    """Give each cell the commonest type of its commoner facies, and the means of the logs in that type alone."""
    sample_types = rock.data["well_type"].values
    tables = []
    for path in paths:
        rock_type = sample_types[path.well, path.samples]
        table = pd.DataFrame({name: log[path.well, path.samples] for name, log in logs.items()})
        table["cell"] = np.ravel_multi_index((path.i, path.j, path.k), zone.shape)
        table["type"] = rock_type
        table["facies"] = rock.data["type_is_sand"].values[rock_type].astype(np.int8)
        table["number"] = path.well
        tables.append(table[path.in_zone & (rock_type >= 0) & is_allowed[zone.layer_zone[path.k], rock_type]])
    samples = pd.concat(tables, ignore_index=True)
    for kind in ("facies", "type"):
        votes = samples.groupby(["cell", kind], as_index=False).size()
        winners = votes.sort_values("size", ascending=False, kind="stable").drop_duplicates("cell")
        samples = samples.merge(winners[["cell", kind]])

    by_cell = samples.groupby("cell")
    blocked = {}
    for name, values in by_cell[["facies", "type", "number"]].first().items():
        blocked[str(name)] = np.full(zone.shape, -1, np.int16 if name == "number" else np.int8)
        blocked[str(name)].flat[values.index] = values
    for name, values in by_cell[list(logs)].mean().items():
        blocked[str(name)] = np.full(zone.shape, np.nan, np.float32)
        blocked[str(name)].flat[values.index] = values
    return blocked
