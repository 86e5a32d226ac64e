"""A well in the text format of RMS, which holds its path and its logs together.

Four lines give the version, the type, the name with the head and the rig's height, and the number of logs. A line
follows for each log, and then rows of x, y, depth below sea level and the logs.
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from updip.formats.notes import Notes
from updip.formats.text import is_number
from updip.formats.wells.log_file import DEPTH_MNEMONICS, Item, LogFile
from updip.numerics.errors import InputError

RMS_WELL_TEXT = re.compile(r"\s*1\.0[ \t]*\n.*\n.*\S[ \t]+[-\d.]+[ \t]+[-\d.]+.*\n[ \t]*\d+[ \t]*\n")
PATH_CURVES = ("X", "Y", "TVDSS")
_ZONE_MNEMONICS = ("ZONE", "ZONES", "ZONELOG", "ZONE_LOG")
_DISCRETE = "DISC"
_NO_UNIT = ("CONT", "UNK", "UNKNOWN", "1", _DISCRETE)
_NULL = "-999"
_FIXED_LINES = 4


def parse_rms_well(path: Path, text: str, notes: Notes) -> LogFile:
    """Read the path as three curves before the logs. Measured depth is added if no log holds it."""
    lines = [(number, line.split()) for number, line in enumerate(text.split("\n"), start=1)]
    _, _, (_, identity), (_, [count]), *rest = lines[next(n for n, (_, words) in enumerate(lines) if words) :]
    definitions = [words for _, words in rest[: int(count[:6])]]
    rows = [(number, words) for number, words in rest[len(definitions) :] if words]
    if len(rows) < 2 or not all(definitions):
        raise InputError(f"{path}: does not hold the {count[:9]} logs that its line {_FIXED_LINES} counts, and rows.")
    curves = [*map(Item, PATH_CURVES), *map(_curve, definitions)]
    for number, words in rows:
        if len(words) != len(curves) or not all(map(is_number, words[:3])):
            raise InputError(
                f"{path}, line {number}: needs x, y, a depth and a value for each of the {len(definitions)} logs. "
                "Export the well again."
            )
    file = LogFile(path, "RMS", _header(identity), curves, [number for number, _ in rows], [words for _, words in rows])
    return file if file.column_of(*DEPTH_MNEMONICS) is not None else _with_measured_depth(file, notes)


def zone_log(file: LogFile) -> int | None:
    """Find the column of the log of zones."""
    return file.column_of(*_ZONE_MNEMONICS) if file.is_rms else None


def zone_entries(file: LogFile) -> list[tuple[int, str]]:
    """Give the row at which the well passes into each zone, with the zone's name."""
    column = zone_log(file)
    if column is None:
        raise InputError(f"{file.path}: has no log named Zone, and so no tops. Give them in a table.")
    words = file.curves[column].description.split()
    names = {float(code): name for code, name in zip(words[::2], words[1::2], strict=False) if is_number(code)}
    codes = file.numbers(column)
    logged = np.flatnonzero(np.isfinite(codes) & (codes != file.null))
    # The first zone has no top, unless the log starts further down than the well.
    entries = logged[np.diff(codes[logged], prepend=codes[0]) != 0]
    return [(int(row), names.get(codes[row], f"Zone {codes[row]:g}")) for row in entries]


def _curve(words: list[str]) -> Item:
    """A log has a name, a unit and a scale; or a name, `DISC`, and the code and the name of each class."""
    kind = words[1] if len(words) > 1 else ""
    unit = "" if kind.upper() in _NO_UNIT else kind
    return Item(words[0].upper(), unit, description=" ".join(words[2:]) if kind.upper() == _DISCRETE else "")


def _header(identity: list[str]) -> dict[str, Item]:
    """Read the name, the head's x and y, and perhaps the height of the rig."""
    count = 3 if len(identity) > 3 and all(map(is_number, identity[-3:])) else 2
    values = {"WELL": " ".join(identity[:-count]), "NULL": _NULL}
    values |= dict(zip(("X", "Y", "EKB"), identity[-count:], strict=False))
    return {mnemonic: Item(mnemonic, value=value) for mnemonic, value in values.items()}


def _with_measured_depth(file: LogFile, notes: Notes) -> LogFile:
    points = np.column_stack([file.numbers(axis) for axis in range(len(PATH_CURVES))])
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    start = points[0, 2] + file.header_number("EKB", -points[0, 2])
    measured = start + np.r_[0, steps.cumsum()]
    notes.assume(f"{file.path.name}: has no log of measured depth, which is counted along its path from {start:g}.")
    rows = [[*row, f"{depth:.4f}"] for row, depth in zip(file.rows, measured, strict=True)]
    return replace(file, curves=[*file.curves, Item("MD")], rows=rows)
