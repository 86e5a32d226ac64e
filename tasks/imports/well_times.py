"""A well's checkshots on the seismic's datum, checked against its sonic log and carried down to it."""

from dataclasses import dataclass

import numpy as np

from updip.datasets.placement import descending
from updip.datasets.wells import Checkshots
from updip.formats.notes import Notes
from updip.formats.wells.checkshots import REMEDY, read_checkshots
from updip.formats.wells.site import Site
from updip.formats.wells.trajectory import Trajectory
from updip.numerics.errors import InputError
from updip.tasks.imports.well_parameters import Well

_LONGEST_BRIDGE_M = 300  # The thickest interval without checkshots or sonic whose velocity is estimated.
_TOP_OF_LOG_M = 50  # The sonic's velocity at its top is the mean over this length.
_SHORTEST_COMPARISON_M = 100
# The checkshots' time over the sonic's. One-way times give 0.5, and a mix-up of feet and metres 0.3 or 3.3.
_LEAST_TIME_RATIO = 0.7
_MOST_TIME_RATIO = 1.45
_TWO_WAY_MS = 2000  # A length in metres over a velocity in m/s, times this, is a two-way time in ms.


@dataclass(frozen=True)
class Sonic:
    """A sonic log holds the logged samples of a well, for as long as the well goes down."""

    depth: np.ndarray
    """In metres below sea level."""
    velocity: np.ndarray
    """In m/s."""

    @classmethod
    def of(cls, depth: np.ndarray, velocity: np.ndarray) -> "Sonic | None":
        """Take the usable samples of a velocity log, unless there are fewer than two."""
        is_usable = np.isfinite(velocity) & descending(depth)
        return cls(depth[is_usable], velocity[is_usable]) if is_usable.sum() > 1 else None

    @property
    def top_velocity(self) -> float:
        """The average velocity at the top of the log, in m/s."""
        is_near_top = self.depth < self.depth[0] + _TOP_OF_LOG_M
        return float(1 / np.mean(1 / self.velocity[is_near_top]))


def shots_from_file(
    well: Well, site: Site, trajectory: Trajectory, sonic: Sonic | None, replacement: float | None, notes: Notes
) -> Checkshots:
    """Read a well's checkshots. `replacement` is the velocity in m/s between their datum and the seismic's."""
    assert well.checkshots
    table = read_checkshots(well.checkshots, notes, site, well.checkshot_columns)
    depth = table.depth
    if table.is_measured:
        _, _, depth = trajectory.at(table.depth)
    is_usable = descending(depth)
    if is_usable.sum() < 2:
        raise InputError(
            f"{well.checkshots}: needs two or more rows within the trajectory, where the well goes downwards."
        )
    shots = Checkshots(depth[is_usable], table.time[is_usable])
    shots = _on_seismic_datum(shots, well, site, replacement, notes)
    if sonic is None:
        return shots
    _check_against_sonic(shots, sonic, well)
    return _carried_down_to(sonic, shots, well.checkshots.name, notes)


def shots_from_sonic(well: Well, site: Site, sonic: Sonic, replacement: float | None, notes: Notes) -> Checkshots:
    """Make up two checkshots, at the datum and at the top of the log, if the velocity between them is known."""
    gap = sonic.depth[0] + site.datum_elevation_m
    if replacement is None and gap > _LONGEST_BRIDGE_M:
        return Checkshots.none()
    velocity = replacement or sonic.top_velocity
    notes.warn(
        f"No well has checkshots, so the times of {well.name} come from its sonic, with {velocity:.0f} m/s for the "
        f"{gap:.0f} m above it. They may be tens of ms out, and its tie on another reflector."
    )
    below_datum = max(gap, 1.0)  # The two must differ, even where the log starts above the datum.
    depth = np.array([-site.datum_elevation_m, below_datum - site.datum_elevation_m])
    return Checkshots(depth, np.array([0, _TWO_WAY_MS * below_datum / velocity]))


def _on_seismic_datum(shots: Checkshots, well: Well, site: Site, replacement: float | None, notes: Notes) -> Checkshots:
    """Shift times that count from the checkshots' own datum."""
    assert well.checkshots
    datum = site.datum_elevation_m if well.checkshot_datum_m is None else well.checkshot_datum_m
    starts_at_time_zero = abs(shots.time[0]) < 0.5
    starts_off_the_datum = abs(shots.depth[0] + datum) > 5
    if starts_at_time_zero and starts_off_the_datum:
        notes.warn(
            f"{well.checkshots.name}: has time zero at {-shots.depth[0]:g} m above sea level, and is read as counting "
            f"from {datum:g} m. If it does not, set the well's checkshot_datum_m or seismic.datum_elevation_m."
        )
    if datum == site.datum_elevation_m:
        return shots
    if replacement is None:
        raise InputError(
            f"{well.checkshots}: counts from another datum than the seismic. Set seismic.replacement_velocity_m_per_s."
        )
    shift = _TWO_WAY_MS * (site.datum_elevation_m - datum) / replacement
    return Checkshots(shots.depth, shots.time + shift)


def _check_against_sonic(shots: Checkshots, sonic: Sonic, well: Well) -> None:
    """Refuse one-way times and depths in feet. They give plausible velocities too, but not those of the log."""
    is_logged = (shots.depth >= sonic.depth[0]) & (shots.depth <= sonic.depth[-1])
    depth = shots.depth[is_logged]
    if depth.size < 2 or np.ptp(depth) < _SHORTEST_COMPARISON_M:
        return
    ms_per_metre = np.interp(np.linspace(depth[0], depth[-1], 2000), sonic.depth, _TWO_WAY_MS / sonic.velocity)
    sonic_ms = np.ptp(depth) * ms_per_metre.mean()
    checkshot_ms = np.ptp(shots.time[is_logged])
    if not _LEAST_TIME_RATIO < checkshot_ms / sonic_ms < _MOST_TIME_RATIO:
        raise InputError(
            f"{well.checkshots}: from {depth[0]:.0f} to {depth[-1]:.0f} m it gives {checkshot_ms:.0f} ms of two-way "
            f"time, and the sonic of {well.logs.name} {sonic_ms:.0f} ms. Its times may be one-way, or a unit wrong. "
            f"{REMEDY}."
        )


def _carried_down_to(sonic: Sonic, shots: Checkshots, file_name: str, notes: Notes) -> Checkshots:
    """Add a checkshot at the top of a sonic log that starts a little below the last one."""
    depth = shots.depth
    time = shots.time
    gap = sonic.depth[0] - depth[-1]
    if 0 < gap <= _LONGEST_BRIDGE_M:
        notes.warn(
            f"{file_name}: ends {gap:.0f} m above the sonic log, and is carried down to it at the velocities on either "
            "side."
        )
        # The two-way slowness in the gap is the sum of the one-way slownesses above and below it, in ms/m.
        slowness_above = (time[-1] - time[-2]) / (depth[-1] - depth[-2]) / 2
        slowness_below = 1000 / sonic.top_velocity
        time_at_sonic = time[-1] + gap * (slowness_above + slowness_below)
        return Checkshots(np.append(depth, sonic.depth[0]), np.append(time, time_at_sonic))
    uncalibrated = sonic.depth[-1] - depth[-1]
    if gap <= 0 and uncalibrated > _LONGEST_BRIDGE_M:
        notes.warn(
            f"{file_name}: ends {uncalibrated:.0f} m above the end of the logs. "
            "Below it, times rest on the sonic alone."
        )
    return shots
