"""A well's checkshots on the seismic's datum, checked against its sonic log and carried down to it."""

from dataclasses import dataclass

import numpy as np

from updip.formats.notes import Notes
from updip.formats.wells.checkshots import REMEDY, read_checkshots
from updip.formats.wells.site import Site
from updip.formats.wells.trajectory import Trajectory
from updip.numerics.errors import InputError
from updip.tasks.imports.well_parameters import Well
from updip.tasks.imports.well_placement import descending

_LONGEST_BRIDGE_M, _NEAR_M = 300, 50
_USUAL_RATIO = (0.7, 1.45)


@dataclass(frozen=True)
class Sonic:
    """The logged samples, for as long as the well goes down."""

    depth: np.ndarray
    velocity: np.ndarray

    @classmethod
    def of(cls, depth: np.ndarray, velocity: np.ndarray) -> "Sonic | None":
        kept = np.isfinite(velocity) & descending(depth)
        return cls(depth[kept], velocity[kept]) if kept.sum() > 1 else None

    @property
    def top_velocity(self) -> float:
        return float(1 / np.mean(1 / self.velocity[self.depth < self.depth[0] + _NEAR_M]))


def shots_from_file(
    well: Well, site: Site, trajectory: Trajectory, sonic: Sonic | None, replacement: float | None, notes: Notes
) -> np.ndarray:
    """Depths below sea level and two-way times in ms, over (2, shot)."""
    assert well.checkshots
    path, found = well.checkshots, read_checkshots(well.checkshots, notes, site, well.checkshot_columns)
    depth = trajectory.at(found.depth)[2] if found.is_measured else found.depth
    depth, time = shots = np.array([depth, found.time])[:, descending(depth)]
    if depth.size < 2:
        raise InputError(f"{path}: needs two or more rows within the trajectory, where the well goes downwards.")
    datum = site.datum_elevation_m if well.checkshot_datum_m is None else well.checkshot_datum_m
    if abs(time[0]) < 0.5 and abs(depth[0] + datum) > 5:
        notes.warn(
            f"{path.name}: has time zero at {-depth[0]:g} m above sea level, and is read as counting from {datum:g} m. "
            "If it does not, set the well's checkshot_datum_m or seismic.datum_elevation_m."
        )
    if datum != site.datum_elevation_m:
        if replacement is None:
            raise InputError(
                f"{path}: counts from another datum than the seismic. Set seismic.replacement_velocity_m_per_s."
            )
        shots[1] += 2000 * (site.datum_elevation_m - datum) / replacement
    if sonic is None:
        return shots
    _compare(well, shots, sonic)
    gap = sonic.depth[0] - depth[-1]
    if 0 < gap <= _LONGEST_BRIDGE_M:
        notes.warn(
            f"{path.name}: ends {gap:.0f} m above the sonic log, and is carried down to it at the velocities on either "
            "side."
        )
        slowness = (time[-1] - time[-2]) / (depth[-1] - depth[-2]) / 2 + 1000 / sonic.top_velocity
        return np.column_stack([shots, (sonic.depth[0], time[-1] + gap * slowness)])
    if gap <= 0 and (short := sonic.depth[-1] - depth[-1]) > _LONGEST_BRIDGE_M:
        notes.warn(
            f"{path.name}: ends {short:.0f} m above the end of the logs. Below it, times rest on the sonic alone."
        )
    return shots


def _compare(well: Well, shots: np.ndarray, sonic: Sonic) -> None:
    """One-way times, and depths in feet, give plausible velocities too. But not those of the log."""
    depth, time = shots[:, (shots[0] >= sonic.depth[0]) & (shots[0] <= sonic.depth[-1])]
    if depth.size < 2 or np.ptp(depth) < 2 * _NEAR_M:
        return
    logged = (
        np.ptp(depth) * np.interp(np.linspace(depth[0], depth[-1], 2000), sonic.depth, 2000 / sonic.velocity).mean()
    )
    if not _USUAL_RATIO[0] < np.ptp(time) / logged < _USUAL_RATIO[1]:
        raise InputError(
            f"{well.checkshots}: from {depth[0]:.0f} to {depth[-1]:.0f} m it gives {np.ptp(time):.0f} ms of two-way "
            "time, "
            f"and the sonic of {well.logs.name} {logged:.0f} ms. Its times may be one-way, or a unit wrong. {REMEDY}."
        )


def shots_from_sonic(well: Well, site: Site, sonic: Sonic, replacement: float | None, notes: Notes) -> np.ndarray:
    """For a study without checkshots: the datum and the top of the log, if the velocity between them is known."""
    gap = sonic.depth[0] + site.datum_elevation_m
    if replacement is None and gap > _LONGEST_BRIDGE_M:
        return np.empty((2, 0))
    velocity, top = replacement or sonic.top_velocity, max(gap, 1.0)
    notes.warn(
        f"No well has checkshots, so the times of {well.name} come from its sonic, with {velocity:.0f} m/s for the "
        f"{gap:.0f} m above it. They may be tens of ms out, and its tie on another reflector."
    )
    return np.array([[-site.datum_elevation_m, top - site.datum_elevation_m], [0, 2000 * top / velocity]])
