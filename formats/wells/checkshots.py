"""A well's table of depth against seismic time."""

import re
from bisect import bisect_left
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from updip.formats.notes import Notes
from updip.formats.tables.columns import Columns
from updip.formats.tables.numbers import NULLS
from updip.formats.units import MILLISECONDS
from updip.formats.wells.site import Site, mentions_vertical_depth
from updip.numerics.errors import InputError

_PLAUSIBLE_VELOCITY_M_PER_S = (1000, 8000)
_MOST_DROPPED_SHARE = 0.3
REMEDY = 'Give it headings, or set checkshot_columns, such as ["tvdss_ft", "owt_ms"]'


@dataclass(frozen=True)
class Checkshots:
    """Depths in m and two-way times in ms, both increasing."""

    depth: np.ndarray
    time: np.ndarray
    is_measured: bool
    """Whether the depths run along the hole. If not, they are below sea level."""


def read_checkshots(path: Path, notes: Notes, site: Site, headings: tuple[str, ...] = ()) -> Checkshots:
    columns = site.columns(path, notes, 2, headings)
    if not columns.positions:
        if len(columns.rows[0].cells) != 2 or mentions_vertical_depth(columns):
            raise InputError(
                f"{path}: does not show which columns are depth and time, or what they count from. {REMEDY}."
            )
        columns = columns.assuming("md", "time")
    depth_name = columns.first("md", "tvdss", "z", "tvd", "tvdsd", "depth")
    time_name = columns.first("twt", "owt", "time")
    if not (depth_name and time_name):
        raise InputError(f"{path}: has no column of {'time' if depth_name else 'depth'}. {REMEDY}.")
    values = columns.numbers(depth_name, time_name, may_be_empty=True)
    known = (np.isfinite(values) & ~np.isin(values, NULLS)).all(axis=0)
    if known.sum() < 2:
        raise InputError(f"{path}: has {known.sum()} rows with a depth and a time. Give at least two.")
    if not known.all():
        notes.warn(f"{path.name}: {(~known).sum()} rows lack a depth or a time, and were left out.")
    depth, time = values[:, known]
    depth, time = depth * site.metres(columns, depth_name, depth), -time if np.median(time) < 0 else time
    is_measured = depth_name in ("md", "depth")
    if depth_name == "depth":
        notes.assume(f"{path.name}: its depths are measured along the hole.")
    order = np.argsort(time, kind="stable")
    depth, time = depth[order], time[order]
    depth, time = _increasing(depth if is_measured else site.below_sea_level(columns, depth_name, depth), time, columns)
    return Checkshots(depth, _two_way_ms(columns, time_name, depth, time), is_measured)


def _increasing(depth: np.ndarray, time: np.ndarray, columns: Columns) -> tuple[np.ndarray, np.ndarray]:
    """Sort by depth, average the times at one depth, and drop the fewest rows that keep time from going back."""
    path, notes = columns.table.path, columns.table.notes
    levels, level = np.unique(depth, return_inverse=True)
    mean = np.bincount(level, time) / np.bincount(level)
    if levels.size < depth.size:
        tell = notes.assume if np.allclose(mean[level], time) else notes.warn
        tell(f"{path.name}: {depth.size - levels.size} rows repeat a depth, and were averaged.")
    ends, times, before = list[int](), list[float](), []
    for n, value in enumerate(mean):
        length = bisect_left(times, value)
        before.append(ends[length - 1] if length else -1)
        ends[length : length + 1], times[length : length + 1] = [n], [value]
    kept = [ends[-1]]
    while before[kept[-1]] >= 0:
        kept.append(before[kept[-1]])
    if len(kept) < max(2, (1 - _MOST_DROPPED_SHARE) * levels.size):
        raise InputError(
            f"{path}: time does not grow with depth in {levels.size - len(kept)} of {levels.size} rows. Correct them. "
            f"{REMEDY}."
        )
    if dropped := np.delete(levels, kept).tolist():
        notes.warn(
            f"{path.name}: time goes back at {len(dropped)} depths, the first at {dropped[0]:g} m. They were left out."
        )
    return levels[kept[::-1]], mean[kept[::-1]]


def _two_way_ms(columns: Columns, name: str, depth: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Seconds and milliseconds differ a thousandfold, so at most one of them gives the velocity of a rock."""
    path, notes = columns.table.path, columns.table.notes
    one_way = name == "owt" or (
        name == "time" and re.search(r"\b(owt|one.?way)\b", columns.titles.replace("_", " "), re.IGNORECASE)
    )
    time, stated = time * (2 if one_way else 1), columns.scale(name, MILLISECONDS)
    velocities = {
        scale: 2000 * np.ptp(depth) / np.ptp(time * scale) for scale in ([stated] if stated else [1000.0, 1.0])
    }
    for scale, velocity in velocities.items():
        if _PLAUSIBLE_VELOCITY_M_PER_S[0] <= velocity <= _PLAUSIBLE_VELOCITY_M_PER_S[1]:
            if name == "time" or not stated:
                notes.assume(
                    f"{path.name}: its times are {'one' if one_way else 'two'}-way, in {'ms' if scale == 1 else 's'}."
                )
            return time * scale
    found = " or ".join(f"{each:.4g}" for each in velocities.values())
    raise InputError(f"{path}: its rows give an average velocity of {found} m/s, which no rock has. {REMEDY}.")
