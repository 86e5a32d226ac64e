"""A well's path: as positions, or as a survey of inclination and azimuth."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from updip.formats.notes import Notes
from updip.formats.tables.columns import Columns
from updip.formats.units import METRES
from updip.formats.wells.site import Site, UnplacedError
from updip.numerics.errors import InputError
from updip.numerics.well_paths import minimum_curvature

_LONGEST_WELL_M, _MOST_APART_M = 20_000, 2
_DEGREES = dict.fromkeys(("deg", "dega", "degree", "degrees"), 1.0) | {"rad": 180 / np.pi}
_REMEDY = 'Give it headings, or set trajectory_columns, such as ["md_ft", "inclination", "azimuth"]'


@dataclass(frozen=True)
class Trajectory:
    """Stations along a well, in metres, by increasing measured depth."""

    x: np.ndarray
    y: np.ndarray
    depth: np.ndarray
    """Below sea level."""
    measured_depth: np.ndarray

    def at(self, measured_depth: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Easting, northing and depth between the stations; NaN beyond the first and the last."""
        # A depth that was converted from feet may miss the last station by its rounding.
        ends = self.measured_depth[[0, -1]]
        within = np.where(np.abs(measured_depth - np.clip(measured_depth, *ends)) < 0.01, measured_depth, np.nan)
        x, y, depth = (np.interp(within, self.measured_depth, values) for values in (self.x, self.y, self.depth))
        return x, y, depth


def vertical_trajectory(site: Site, path: Path, notes: Notes) -> Trajectory:
    (x, y), depth = _head(site, path, notes), np.array([0, _LONGEST_WELL_M])
    return Trajectory(np.full(2, x), np.full(2, y), depth - _kelly_bushing(site, path), depth)


def read_trajectory(path: Path, notes: Notes, site: Site, headings: tuple[str, ...] = ()) -> tuple[Trajectory, float]:
    """The path, and the metres in the unit of its depths."""
    columns = site.columns(path, notes, 3, headings)
    columns = _distinct(columns if columns.positions else _unnamed(columns))
    if len(columns.rows) < 2:
        raise InputError(f"{path}: has one station. Give at least two.")
    vertical = columns.first(
        "tvdss", "z", "tvd", "tvdsd", *["depth"] * (columns.first("md") is not None or not columns.first("inclination"))
    )
    along = columns.first("md", *["depth"] * (vertical != "depth"))
    if vertical and {"x", "y"} <= columns.positions.keys():
        return _from_positions(columns, site, vertical, along)
    if along and (
        {"inclination", "azimuth"} <= columns.positions.keys()
        or (vertical and {"dx", "dy"} <= columns.positions.keys())
    ):
        return _from_head(columns, site, vertical, along)
    raise InputError(f"{path}: has neither x, y and a depth, nor measured depth, inclination and azimuth. {_REMEDY}.")


def _unnamed(columns: Columns) -> Columns:
    width = len(columns.rows[0].cells)
    if width == 4:
        values = replace(columns, positions=dict(zip("abcd", range(4), strict=True))).numbers(*"abcd")
        return columns.assuming(
            *(
                ("md", "x", "y", "z")
                if np.ptp(values[0]) > 0 and abs(values[0, 0]) < 1 < abs(values[1, 0])
                else ("x", "y", "z", "md")
            )
        )
    if width != 3:
        raise InputError(f"{columns.table.path}: has {width} columns and no headings that Updip knows. {_REMEDY}.")
    first, second, third = replace(columns, positions=dict(zip("abc", range(3), strict=True))).numbers(*"abc")
    if np.ptp(first) == 0 or not ((second >= 0) & (second <= 360) & (np.abs(third) <= 360)).all():
        return columns.assuming("x", "y", "z")
    # A well starts out near the vertical, and does not turn far upwards.
    if second.max() > 110 or second[0] > 15 > abs(third[0]):
        raise InputError(f"{columns.table.path}: its second column does not look like an inclination. {_REMEDY}.")
    return columns.assuming("md", "inclination", "azimuth")


def _distinct(columns: Columns) -> Columns:
    rows = columns.rows
    return replace(columns, rows=[row for n, row in enumerate(rows) if not n or row.cells != rows[n - 1].cells])


def _measured(columns: Columns, site: Site, name: str) -> tuple[Columns, np.ndarray, float]:
    """Top down, whichever way the file runs."""
    [depth] = columns.numbers(name)
    if depth[0] > depth[-1]:
        columns, depth = replace(columns, rows=columns.rows[::-1]), depth[::-1]
    metres = site.metres(columns, name, depth, reaches_bottom=True)
    columns.refuse_first(
        np.r_[False, np.diff(depth) <= 0], "the measured depth does not increase. Sort or correct the rows"
    )
    columns.refuse_first(np.abs(depth) * metres > _LONGEST_WELL_M, f"no well is so long. {_REMEDY}")
    return columns, depth * metres, metres


def _from_positions(columns: Columns, site: Site, vertical: str, along: str | None) -> tuple[Trajectory, float]:
    path, notes = columns.table.path, columns.table.notes
    if along:
        columns, measured, metres = _measured(columns, site, along)
    x, y, z = columns.numbers("x", "y", vertical)
    metres = (
        (columns.scale(vertical, METRES) or metres) if along else site.metres(columns, vertical, z, reaches_bottom=True)
    )
    stated = None if columns.units.get("x") in _DEGREES else columns.scale("x", METRES)
    points = site.frame.place(np.column_stack([x, y]), path, notes, site.crs, stated)
    depth = site.below_sea_level(columns, vertical, z * metres)
    if depth.max() <= depth[0]:
        raise InputError(f"{path}: the well goes no deeper than it starts. List its stations from the top. {_REMEDY}.")
    steps = np.linalg.norm(np.diff(np.column_stack([points, depth]), axis=0), axis=1)
    if along:
        wrong = (steps > 1.02 * np.diff(measured) + 0.5) | (steps < 0.6 * np.diff(measured) - 0.5)
        columns.refuse_first(
            np.r_[False, wrong],
            f"the well does not move as far as its measured depth grows. Check the units. {_REMEDY}",
        )
    else:
        if site.kelly_bushing_m is None and depth[0] <= 0:
            notes.warn(
                f"{path.name}: measured depth is counted from its first station. "
                "If the kelly bushing is elsewhere, set kelly_bushing_m."
            )
        start = 0 if site.kelly_bushing_m is None and depth[0] <= 0 else depth[0] + _kelly_bushing(site, path)
        measured = start + np.r_[0, np.cumsum(steps)]
    height = measured[0] - depth[0]
    if site.kelly_bushing_m is not None and abs(height - site.kelly_bushing_m) > 1 + 0.05 * measured[0]:
        if abs(height) < 0.01 and vertical in ("z", "depth"):
            notes.warn(
                f"{path.name}: its depths start at 0 with the measured depth, and so are counted from the kelly "
                f"bushing, {site.kelly_bushing_m:g} m above sea level."
            )
            depth = depth - site.kelly_bushing_m
        else:
            notes.warn(
                f"{path.name}: puts the kelly bushing at {height:g} m, not at the {site.kelly_bushing_m:g} m of the "
                "logs or the study. The trajectory is followed."
            )
    return Trajectory(points[:, 0], points[:, 1], depth, measured), metres


def _from_head(columns: Columns, site: Site, vertical: str | None, along: str) -> tuple[Trajectory, float]:
    path, notes = columns.table.path, columns.table.notes
    columns, measured, metres = _measured(columns, site, along)
    head = _head(site, path, notes)
    if vertical and {"dx", "dy"} <= columns.positions.keys():
        east, north, z = columns.numbers("dx", "dy", vertical)
        lateral = columns.scale("dx", METRES) or metres
        depth = site.below_sea_level(columns, vertical, z * (columns.scale(vertical, METRES) or metres))
        return Trajectory(head[0] + east * lateral, head[1] + north * lateral, depth, measured), metres
    inclination, azimuth = (
        columns.numbers(name, may_be_empty=True)[0] * (columns.scale(name, _DEGREES) or 1)
        for name in ("inclination", "azimuth")
    )
    azimuth[np.isnan(azimuth) & (inclination == 0)] = 0
    columns.refuse_first(
        ~((inclination >= 0) & (inclination < 180) & (np.abs(azimuth) <= 360)),
        "that is not an inclination and an azimuth in degrees. Correct the row",
    )
    stations = measured
    if measured[0] > 0:
        notes.assume(f"{path.name}: the well leaves its head vertically, and curves to its first station.")
        measured, inclination, azimuth = (np.r_[0, each] for each in (measured, inclination, azimuth))
    tell = notes.warn if re.search(r"true north|magnetic", columns.titles, re.IGNORECASE) else notes.assume
    tell(f"{path.name}: its azimuths are taken to be from the grid north of the seismic's map.")
    measured, offsets = minimum_curvature(measured, inclination, azimuth)
    x, y, depth = (offsets + np.r_[head, measured[0] - _kelly_bushing(site, path)]).T
    if vertical:
        _compare_depths(columns, site, vertical, metres, np.interp(stations, measured, depth))
    return Trajectory(x, y, depth, measured), metres


def _compare_depths(columns: Columns, site: Site, vertical: str, metres: float, computed: np.ndarray) -> None:
    """They differ where a survey starts far down the hole, as a sidetrack's does."""
    z = columns.numbers(vertical, may_be_empty=True)[0] * (columns.scale(vertical, METRES) or metres)
    if (known := np.isfinite(z)).any():
        apart = np.abs(site.below_sea_level(columns, vertical, z[known]) - computed[known]).max()
        if apart > _MOST_APART_M:
            columns.table.notes.warn(
                f"{columns.table.path.name}: its {vertical} differs by up to {apart:.0f} m from the depths that its "
                "inclinations give, which are used. Check kelly_bushing_m, and that the survey starts at the head."
            )


def _head(site: Site, path: Path, notes: Notes) -> np.ndarray:
    if site.head is None:
        raise UnplacedError(f"{path}: does not say where the well is. Set the well's head_x and head_y.")
    return site.frame.place(np.array([site.head], float), path, notes, site.crs)[0]


def _kelly_bushing(site: Site, path: Path) -> float:
    if site.kelly_bushing_m is None:
        raise UnplacedError(
            f"{path}: does not say how high above sea level measured depth starts. Set the well's kelly_bushing_m."
        )
    return site.kelly_bushing_m
