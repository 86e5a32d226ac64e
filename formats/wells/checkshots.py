"""A well's table of depth against seismic time."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from updip.formats.notes import Notes
from updip.formats.rising import longest_rise
from updip.formats.tables.columns import Columns
from updip.formats.tables.headings import MEASURED_DEPTHS, TIMES, VERTICAL_DEPTHS
from updip.formats.tables.numbers import NULLS
from updip.formats.tables.table import Table
from updip.formats.units import MILLISECONDS
from updip.formats.wells.site import Site
from updip.numerics.errors import InputError

REMEDY = 'Give it headings, or set checkshot_columns, such as ["tvdss_ft", "owt_ms"]'
_SLOWEST_M_PER_S = 1000
_FASTEST_M_PER_S = 8000
_MOST_DROPPED_SHARE = 0.3


@dataclass(frozen=True)
class Checkshots:
    """Checkshots are depths in m and two-way times in ms, both increasing."""

    depth: np.ndarray
    time: np.ndarray
    is_measured: bool
    """Whether the depths run along the hole. If not, they are below sea level."""


def read_checkshots(path: Path, notes: Notes, site: Site, headings: tuple[str, ...] = ()) -> Checkshots:
    """Read a well's checkshots from a table, or from a curve of a LAS file. `headings` replace the file's."""
    columns = site.columns(path, notes, 2, headings)
    if len(columns.positions) < 2 and len(columns.rows[0].cells) == 2 and not columns.statements.doubts:
        columns = columns.assuming("md", "time", remedy=REMEDY)
    depth_name = columns.first("md", *VERTICAL_DEPTHS, "mdss", "depth")
    time_name = columns.first(*TIMES)
    if not (depth_name or time_name):
        raise columns.refuse("does not show which columns are depth and time, or what they count from", REMEDY)
    if not (depth_name and time_name):
        raise columns.refuse(f"has no column of {'time' if depth_name else 'depth'}", REMEDY)
    columns.warn_of_unknown()

    depth, time = _known_pairs(columns, depth_name, time_name)
    depth = depth * site.metres(columns, depth_name, depth)
    is_measured = depth_name in MEASURED_DEPTHS
    from_datum = site.along_hole if is_measured else site.below_sea_level
    depth, time = _increasing(from_datum(columns, depth_name, depth), time, columns.table)
    return Checkshots(depth, _two_way_ms(columns, time_name, depth, time), is_measured)


def _known_pairs(columns: Columns, depth_name: str, time_name: str) -> tuple[np.ndarray, np.ndarray]:
    """Read the rows that have both values, by increasing time. Some programs write times as negative."""
    values = columns.numbers(depth_name, time_name, may_be_empty=True)
    is_known = (np.isfinite(values) & ~np.isin(values, NULLS)).all(axis=0)
    if is_known.sum() < 2:
        raise InputError(f"{columns.table.path}: has {is_known.sum()} rows with a depth and a time. Give at least two.")
    if not is_known.all():
        columns.table.warn(f"{(~is_known).sum()} rows lack a depth or a time, and were left out.")
    depth, time = values[:, is_known]
    if np.median(time) < 0:
        time = -time
    order = np.argsort(time, kind="stable")
    return depth[order], time[order]


def _increasing(depth: np.ndarray, time: np.ndarray, table: Table) -> tuple[np.ndarray, np.ndarray]:
    """Sort by depth, average the times at one depth, and drop the fewest rows that keep time from going back."""
    levels, level = np.unique(depth, return_inverse=True)
    mean = np.bincount(level, time) / np.bincount(level)
    if levels.size < depth.size:
        tell = table.assume if np.allclose(mean[level], time) else table.warn
        tell(f"{depth.size - levels.size} rows repeat a depth, and were averaged.")

    kept = longest_rise(mean)
    dropped = np.delete(levels, kept)
    if kept.size < 2 or dropped.size > _MOST_DROPPED_SHARE * levels.size:
        raise InputError(
            f"{table.path}: time does not grow with depth in {dropped.size} of {levels.size} rows. Correct them. "
            f"{REMEDY}."
        )
    if dropped.size:
        table.warn(f"time goes back at {dropped.size} depths, the first at {dropped[0]:g} m. They were left out.")
    return levels[kept], mean[kept]


def _two_way_ms(columns: Columns, name: str, depth: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Seconds and milliseconds differ a thousandfold, so at most one of them gives the velocity of a rock."""
    is_one_way = name == "owt" or (name == "time" and columns.statements.is_one_way)
    if is_one_way:
        time = 2 * time
    stated = columns.scale(name, MILLISECONDS)
    scales = [stated] if stated else [MILLISECONDS["s"], MILLISECONDS["ms"]]
    velocities = {scale: 2000 * np.ptp(depth) / np.ptp(time * scale) for scale in scales}
    for scale, velocity in velocities.items():
        if _SLOWEST_M_PER_S <= velocity <= _FASTEST_M_PER_S:
            if name == "time" or not stated:
                ways = "one" if is_one_way else "two"
                columns.table.assume(f"its times are {ways}-way, in {'ms' if scale == 1 else 's'}.")
            return time * scale
    found = " or ".join(f"{each:.4g}" for each in velocities.values())
    raise InputError(
        f"{columns.table.path}: its rows give an average velocity of {found} m/s, which no rock has. {REMEDY}."
    )
