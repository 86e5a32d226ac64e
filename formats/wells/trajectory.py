"""A well's path: as positions, or as a survey of inclination and azimuth."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from updip.formats.map_frame import is_geographic
from updip.formats.notes import Notes
from updip.formats.tables.columns import Columns
from updip.formats.tables.headings import VERTICAL_DEPTHS
from updip.formats.units import DEGREES, METRES
from updip.formats.wells.site import Site, UnplacedError
from updip.formats.wells.stations import (
    LONGEST_WELL_M,
    REMEDY,
    Stations,
    are_offsets,
    find_stations,
    head_on_map,
    named_by_order,
    required_head,
)
from updip.numerics.errors import InputError
from updip.numerics.well_paths import minimum_curvature

_MOST_APART_M = 2
_FURTHEST_FROM_HEAD_M = 100
_OTHER_NORTH = re.compile(r"true|magnetic|(?<![a-z])tn\b", re.IGNORECASE)


@dataclass(frozen=True)
class Trajectory:
    """A trajectory is the stations along a well, in metres, by increasing measured depth."""

    x: np.ndarray
    y: np.ndarray
    depth: np.ndarray
    """Below sea level."""
    measured_depth: np.ndarray

    def at(self, measured_depth: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Interpolate the easting, northing and depth between the stations. Beyond them, all three are NaN."""
        # A depth that was converted from feet may miss the last station by its rounding.
        ends = self.measured_depth[[0, -1]]
        within = np.where(np.abs(measured_depth - np.clip(measured_depth, *ends)) < 0.01, measured_depth, np.nan)
        x, y, depth = (np.interp(within, self.measured_depth, values) for values in (self.x, self.y, self.depth))
        return x, y, depth


def vertical_trajectory(site: Site, path: Path, notes: Notes) -> Trajectory:
    """Give a path straight down from the well's head. `path` is the file that should have said where that is."""
    if site.head is None:
        raise UnplacedError(f"{path}: does not say where the well is. Set the well's head_x and head_y.")
    if site.kelly_bushing_m is None:
        raise UnplacedError(
            f"{path}: does not say how high above sea level measured depth starts. Set the well's kelly_bushing_m."
        )
    [(x, y)] = site.frame.place(np.array([site.head], float), path, notes, site.crs)
    depth = np.array([0, LONGEST_WELL_M])
    return Trajectory(np.full(2, x), np.full(2, y), depth - site.kelly_bushing_m, depth)


def read_trajectory(path: Path, notes: Notes, site: Site, headings: tuple[str, ...] = ()) -> tuple[Trajectory, float]:
    """Read a well's path, and give it with the metres in the unit of its depths. `headings` replace the file's."""
    columns = site.columns(path, notes, 3, headings)
    if len(columns.positions) < 2:
        columns = named_by_order(columns)
    along, vertical = _depth_names(columns)
    has_survey = along is not None and columns.has("inclination", "azimuth")
    has_offsets = along is not None and vertical is not None and columns.has("dx", "dy")
    # Longitudes beside a survey are there for the reader's eye, unless the study says which system they are in.
    has_unplaced_degrees = columns.unit("x") in DEGREES and not is_geographic(site.crs)

    if vertical and columns.has("x", "y") and not (has_unplaced_degrees and (has_survey or has_offsets)):
        stations = find_stations(columns, site, along, ("x", "y", vertical))
        trajectory = _from_positions(stations, site, along, vertical, ("x", "y"))
    elif vertical and has_offsets:
        stations = find_stations(columns, site, along, ("dx", "dy", vertical))
        trajectory = _from_positions(stations, site, along, vertical, ("dx", "dy"))
    elif along and has_survey:
        stations = find_stations(columns, site, along, ("inclination",))
        trajectory = _from_survey(stations, site, along, vertical)
    else:
        raise columns.refuse("has neither x, y and a depth, nor measured depth, inclination and azimuth", REMEDY)
    columns.warn_of_unknown()
    return trajectory, stations.metres


def _depth_names(columns: Columns) -> tuple[str | None, str | None]:
    """Choose the columns of measured and of vertical depth. A bare `depth` is whichever the table lacks."""
    along = columns.first("md", "mdss")
    vertical = columns.first(*VERTICAL_DEPTHS)
    if columns.has("depth") and not vertical and (along or not columns.has("inclination")):
        return along, "depth"
    return along or columns.first("depth"), vertical


def _from_positions(
    stations: Stations, site: Site, along: str | None, vertical: str, lateral: tuple[str, str]
) -> Trajectory:
    columns = stations.columns
    depth = site.below_sea_level(columns, vertical, stations.lengths(vertical))
    if depth.max() <= depth[0]:
        raise InputError(
            f"{columns.table.path}: the well goes no deeper than it starts. List its stations from the top. {REMEDY}."
        )
    first_depth = depth[0] if stations.measured_depth is None else stations.measured_depth[0]
    if lateral == ("dx", "dy") or are_offsets(stations, site, first_depth):
        points = required_head(columns, site) + np.column_stack([stations.lengths(name) for name in lateral])
    else:
        points = _on_map(columns, site, first_depth)
    path = np.column_stack([points, depth])

    if along is None or stations.measured_depth is None:
        measured = _length_along(path, columns, site)
    else:
        measured = stations.measured_depth
        # ResInsight heads every measured depth MDMSL, so only one that starts like the depth is taken at its word.
        if along != "mdss" or abs(measured[0] - depth[0]) < 0.01:
            measured = site.along_hole(columns, along, measured)
        is_kept = _agrees_with_measured_depth(path, measured, columns)
        path = path[is_kept]
        measured = measured[is_kept]
    x, y, depth = path.T
    return Trajectory(x, y, _checked_against_rig(depth, measured, columns, site, vertical), measured)


def _on_map(columns: Columns, site: Site, first_depth: float) -> np.ndarray:
    table = columns.table
    is_in_degrees = columns.unit("x") in DEGREES
    metres = None if is_in_degrees else columns.scale("x", METRES)
    points = site.frame.place(columns.numbers("x", "y").T, table.path, table.notes, site.crs, metres, is_in_degrees)
    # The head in a LAS header may be in any system, so one that cannot be placed is no reason to stop.
    with suppress(InputError):
        head = head_on_map(columns, site)
        apart = 0 if head is None else np.hypot(*(points[0] - head))
        if apart > abs(first_depth) + _FURTHEST_FROM_HEAD_M:
            table.warn(f"starts {apart:.0f} m from the head in the logs or the study. The trajectory is followed.")
    return points


def _length_along(path: np.ndarray, columns: Columns, site: Site) -> np.ndarray:
    """Count measured depth along the path, from the kelly bushing if that is known."""
    first_depth = path[0, 2]
    if site.kelly_bushing_m is None and columns.statements.kelly_bushing_m is None and first_depth <= 0:
        columns.table.warn(
            "measured depth is counted from its first station. If the kelly bushing is elsewhere, set kelly_bushing_m."
        )
        start = 0.0
    else:
        start = first_depth + site.rig_height(columns)
    return start + np.r_[0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum()]


def _agrees_with_measured_depth(path: np.ndarray, measured: np.ndarray, columns: Columns) -> np.ndarray:
    """Mask the stations to keep. One that is out of line alone is left out, and any other misfit is refused."""

    def misfits(kept: np.ndarray) -> np.ndarray:
        chords = np.linalg.norm(np.diff(path[kept], axis=0), axis=1)
        arcs = np.diff(measured[kept])
        return (chords > 1.02 * arcs + 0.5) | (chords < 0.6 * arcs - 0.5)

    is_kept = np.ones(measured.size, bool)
    is_wrong = misfits(is_kept)
    is_kept[1:-1] = ~(is_wrong[:-1] & is_wrong[1:])
    problem = "the well does not move as far as its measured depth grows"
    if misfits(is_kept).any():
        columns.refuse_first(np.r_[False, is_wrong], f"{problem}. Check the units. {REMEDY}")
    if not is_kept.all():
        columns.table.leave_out(columns.keeping(~is_kept).rows, is_kept.size, problem, "Check the units")

    # Misfits that are too small for one step may add up over many.
    chords = np.linalg.norm(np.diff(path[is_kept], axis=0), axis=1)
    excess = np.maximum(chords - 1.02 * np.diff(measured[is_kept]) - 0.02, 0)
    if excess.sum() > _MOST_APART_M:
        last = measured[is_kept][1:][excess > 0][-1]
        columns.table.warn(
            f"its path is {excess.sum():.0f} m longer than its measured depths allow, above {last:g} m. "
            "Both are used as they are."
        )
    return is_kept


def _checked_against_rig(
    depth: np.ndarray, measured: np.ndarray, columns: Columns, site: Site, vertical: str
) -> np.ndarray:
    """Compare the height at which measured depth starts with the kelly bushing's, and give the depths to use."""
    height = measured[0] - depth[0]
    if site.kelly_bushing_m is None or abs(height - site.kelly_bushing_m) <= 1 + 0.05 * measured[0]:
        return depth
    if abs(height) < 0.01 and vertical in ("z", "depth"):
        columns.table.warn(
            "its depths start at 0 with the measured depth, and so are counted from the kelly bushing, "
            f"{site.kelly_bushing_m:g} m above sea level."
        )
        return depth - site.kelly_bushing_m
    columns.table.warn(
        f"puts the kelly bushing at {height:g} m, not at the {site.kelly_bushing_m:g} m of the logs or the study. "
        "The trajectory is followed."
    )
    return depth


def _from_survey(stations: Stations, site: Site, along: str, vertical: str | None) -> Trajectory:
    columns = stations.columns
    assert stations.measured_depth is not None
    head = required_head(columns, site)
    inclination, azimuth = _angles(columns)
    at_stations = site.along_hole(columns, along, stations.measured_depth)
    measured = at_stations
    if measured[0] > 0:
        columns.table.assume("the well leaves its head vertically, and curves to its first station.")
        measured, inclination, azimuth = (np.r_[0, each] for each in (measured, inclination, azimuth))

    measured, offsets = minimum_curvature(measured, inclination, azimuth)
    if site.kelly_bushing_m is None and vertical in ("tvdss", "z") and at_stations[0] == 0:
        first_depth = site.below_sea_level(columns, vertical, np.nan_to_num(stations.lengths(vertical, True)))[0]
        site = replace(site, kelly_bushing_m=-first_depth)
    x, y, depth = (offsets + np.r_[head, measured[0] - site.rig_height(columns)]).T
    if vertical:
        _compare_depths(stations, site, vertical, np.interp(at_stations, measured, depth))
    return Trajectory(x, y, depth, measured)


def _angles(columns: Columns) -> tuple[np.ndarray, np.ndarray]:
    """Read the inclinations and the azimuths in degrees. A vertical hole needs no azimuth."""
    inclination, azimuth = columns.numbers("inclination", "azimuth", may_be_empty=True)
    azimuth[~(np.abs(azimuth) <= 360) & (inclination == 0)] = 0
    inclination *= columns.scale("inclination", DEGREES) or 1
    azimuth *= columns.scale("azimuth", DEGREES) or 1
    are_angles = (inclination >= 0) & (inclination < 180) & (np.abs(azimuth) <= 360)
    columns.refuse_first(~are_angles, "that is not an inclination and an azimuth in degrees. Correct the row")

    heading = columns.heading("azimuth")
    is_from_grid_north = heading.rank == 0 and bool(heading.text)
    names_another_north = _OTHER_NORTH.search(heading.text) or columns.statements.names_true_north
    tell = columns.table.warn if names_another_north and not is_from_grid_north else columns.table.assume
    tell("its azimuths are taken to be from the grid north of the seismic's map.")
    return inclination, azimuth


def _compare_depths(stations: Stations, site: Site, vertical: str, computed: np.ndarray) -> None:
    """They differ where a survey starts far down the hole, as a sidetrack's does."""
    stated = stations.lengths(vertical, may_be_empty=True)
    is_known = np.isfinite(stated)
    if not is_known.any():
        return
    apart = np.abs(site.below_sea_level(stations.columns, vertical, stated[is_known]) - computed[is_known]).max()
    if apart > _MOST_APART_M:
        stations.columns.table.warn(
            f"its {vertical} differs by up to {apart:.0f} m from the depths that its inclinations give, which are "
            "used. Check kelly_bushing_m, and that the survey starts at the head."
        )
