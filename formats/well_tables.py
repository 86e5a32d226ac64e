"""The small tables that come with a well: its trajectory, its checkshots and its tops."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from updip.formats.text import is_number, parse_number, read_text
from updip.numerics.errors import InputError

_PLAUSIBLE_VELOCITY_M_PER_S = (1000, 8000)


@dataclass(frozen=True)
class Trajectory:
    """Stations along a well, in metres, by increasing measured depth."""

    x: np.ndarray
    y: np.ndarray
    depth: np.ndarray
    measured_depth: np.ndarray

    def at(self, measured_depth: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Easting, northing and depth between the stations; NaN beyond the first and the last."""
        x, y, depth = (
            np.interp(measured_depth, self.measured_depth, values, left=np.nan, right=np.nan)
            for values in (self.x, self.y, self.depth)
        )
        return x, y, depth


def read_trajectory(path: Path) -> Trajectory:
    """Read rows of easting, northing, depth below the datum and measured depth."""
    lines, rows = _numbers(path, ("x", "y", "depth below sea level", "measured depth"))
    steps = np.diff(rows, axis=0)
    _refuse_first(path, lines[1:], steps[:, 3] <= 0, "the measured depth does not increase. Sort or correct the rows")
    _refuse_first(
        path,
        lines[1:],
        np.linalg.norm(steps[:, :3], axis=1) > 1.02 * steps[:, 3] + 0.5,
        "the well moves further than its measured depth grows. The columns are x, y, depth and measured depth, in m",
    )
    if rows[-1, 2] <= rows[0, 2]:
        raise InputError(f"{path}: the well ends no deeper than it starts. Give depths as positive downwards.")
    return Trajectory(*rows.T)


def read_checkshots(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Read rows of measured depth in m and two-way time, and return the times in ms.

    Times may be in seconds or milliseconds: the two readings differ a thousandfold, so at most one is a rock.
    """
    lines, rows = _numbers(path, ("measured depth", "two-way time"))
    steps = np.diff(rows, axis=0)
    _refuse_first(
        path, lines[1:], steps.min(axis=1) <= 0, "depth and time do not both increase. Remove or correct the row"
    )
    depth, time = rows.T
    velocity = 2 * (depth[-1] - depth[0]) / (time[-1] - time[0])
    slowest, fastest = _PLAUSIBLE_VELOCITY_M_PER_S
    for per_second in (1, 1000):
        if slowest <= velocity * per_second <= fastest:
            return depth, time * 1000 / per_second
    raise InputError(
        f"{path}: the rows give an average velocity of {velocity:.4g} m/s if the times are in seconds, or "
        f"{1000 * velocity:.4g} m/s if in ms. The columns are measured depth in m, then two-way time."
    )


def read_tops(path: Path) -> dict[str, float]:
    """Read rows of measured depth in m and a name, which may contain spaces."""
    tops: dict[str, float] = {}
    for line, cells in _rows(path):
        name = " ".join(cells[1:])
        if not name or name in tops:
            problem = f"{name!r} appears twice" if name else "the top has no name"
            raise InputError(f"{path}, line {line}: {problem}. Give each top one row: measured depth, then name.")
        tops[name] = parse_number(cells[0], f"{path}, line {line}")
    if not tops:
        raise InputError(f"{path}: has no row that starts with a measured depth. Give the depth, then the name.")
    return tops


def _rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    """Split each line that is not blank, a # comment or a heading above the data."""
    started = False
    for line, text in enumerate(read_text(path).split("\n"), start=1):
        # A comma separates cells only where nothing else does; otherwise it is a decimal comma, and refused later.
        spaced = re.match(r"\s*[^\s,;]+(,\d+)?[\s;]", text.strip())
        cells = [cell.strip("\"'") for cell in re.split(r"[\s;]+" if spaced else r"[\s,;]+", text) if cell]
        if not cells or cells[0].startswith("#"):
            continue
        started = started or is_number(cells[0].split(",")[0])
        if started:
            yield line, cells
        elif re.search(r"\b(ft|feet|owt|one.way)\b", text.replace("_", " "), re.IGNORECASE):
            raise InputError(f"{path}, line {line}: names feet or one-way time. Convert to metres and two-way time.")


def _numbers(path: Path, columns: tuple[str, ...]) -> tuple[np.ndarray, np.ndarray]:
    lines, rows = [], []
    for line, cells in _rows(path):
        place = f"{path}, line {line}"
        if len(cells) != len(columns):
            raise InputError(f"{place}: has {len(cells)} values. Give {len(columns)}: {', '.join(columns)}.")
        lines.append(line)
        rows.append([parse_number(cell, place) for cell in cells])
    if len(rows) < 2:
        raise InputError(f"{path}: has {len(rows)} rows of numbers. Give at least two, of {', '.join(columns)}.")
    return np.array(lines), np.array(rows)


def _refuse_first(path: Path, lines: np.ndarray, wrong: np.ndarray, problem: str) -> None:
    if wrong.any():
        raise InputError(f"{path}, line {lines[wrong.argmax()]}: {problem}.")
