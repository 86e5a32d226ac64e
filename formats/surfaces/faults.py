"""Faults as the sticks of Charisma and RMS, and as GOCAD triangulated surfaces."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from updip.formats.notes import Notes
from updip.formats.text import is_number, parse_number, read_text
from updip.formats.units import METRES, MILLISECONDS
from updip.numerics.errors import InputError

GOCAD_TEXT = re.compile(r"^[ \t]*GOCAD\s", re.MULTILINE | re.IGNORECASE)
CHARISMA_TEXT = re.compile(r"^[ \t]*(IN|X|CROSS)LINE-", re.MULTILINE | re.IGNORECASE)
RMS_LINES_TEXT = re.compile(r"^[ \t]*(999(\.0*)?[ \t]+){2}999(\.0*)?[ \t]*$", re.MULTILINE)
"""The row that ends each stick or ring in the text format of RMS."""
_GOCAD_NAME = re.compile(r"\*?name\s*:\s*([^}]+)")
_GOCAD_ITEM_COUNTS = {"VRTX": 4, "PVRTX": 4, "ATOM": 2, "PATOM": 2, "TRGL": 3, "AXIS_UNIT": 3, "ZPOSITIVE": 1}

Lines = list[tuple[str, list[str]]]
"""The words of each line, after the file and the line's number as a message gives them."""


@dataclass(frozen=True)
class FaultSurface:
    """A fault surface is the points of one fault, as its file has them."""

    name: str
    points: np.ndarray
    """Rows of x, y and z."""
    triangles: np.ndarray | None = None
    """Rows of three points' numbers. Sticks have none."""
    lines: np.ndarray | None = None
    """Rows of inline and crossline."""
    sticks: np.ndarray | None = None
    """The number of each point's stick."""
    z_unit: str | None = None
    metres_per_map_unit: float | None = None


def read_faults(path: Path, notes: Notes) -> list[FaultSurface]:
    """Read faults in the format that the file's contents show."""
    text = read_text(path, notes)
    lines = [(f"{path}, line {n}", line.split()) for n, line in enumerate(text.split("\n"), start=1)]
    lines = [(place, words) for place, words in lines if words and not words[0].startswith("#")]
    if GOCAD_TEXT.search(text):
        return list(_gocad(path, lines))
    if CHARISMA_TEXT.search(text):
        return list(_charisma(lines))
    if RMS_LINES_TEXT.search(text):
        return [_rms_sticks(path, lines)]
    raise InputError(
        f"{path}: holds neither the fault sticks of Charisma or RMS, nor a GOCAD TSurf. Export one of those."
    )


def _rms_sticks(path: Path, lines: Lines) -> FaultSurface:
    """Read the one fault of a file, which has the file's name."""
    points = []
    sticks = []
    stick = 1
    for place, words in lines:
        if len(words) != 3:
            raise InputError(f"{place}: needs x, y and z, or 999 three times to end a stick.")
        if RMS_LINES_TEXT.match(" ".join(words)):
            stick += 1
        else:
            points.append([parse_number(word, place) for word in words])
            sticks.append(stick)
    if not points:
        raise InputError(f"{path}: has no points. Export the fault again.")
    return FaultSurface(path.stem, np.array(points), sticks=np.array(sticks))


def _charisma(lines: Lines) -> Iterator[FaultSurface]:
    rows: dict[str, list[list[float]]] = {}
    for place, words in lines:
        # A long line number touches the label before it.
        words = CHARISMA_TEXT.sub("", " ".join(words), count=1).split() if CHARISMA_TEXT.match(words[0]) else []
        if len(words) < 7:
            raise InputError(
                f"{place}: needs INLINE-, inline, crossline, x, y, z, the fault's name and the stick's number."
            )
        numbers = [parse_number(word, place) for word in (*words[:5], words[-1])]
        rows.setdefault(" ".join(words[5:-1]), []).append(numbers)
    for name, table in zip(rows, map(np.array, rows.values()), strict=True):
        yield FaultSurface(name, table[:, 2:5], lines=table[:, :2], sticks=table[:, 5])


@dataclass
class _Object:
    """A GOCAD object while it is being read."""

    name: str
    units: list[str] = field(default_factory=lambda: ["", "", ""])
    sign: float = 1
    numbers: dict[str, int] = field(default_factory=dict)
    points: list[list[float]] = field(default_factory=list)
    triangles: list[list[int]] = field(default_factory=list)
    block: str = ""
    """The keyword of the braces that are open. Properties have blocks with names too."""

    def take(self, place: str, words: list[str]) -> None:
        """Read one line of the object."""
        kind = words[0].upper()
        items = words[1:]
        line = " ".join(words)
        if len(items) < _GOCAD_ITEM_COUNTS.get(kind, 0):
            raise InputError(f"{place}: {kind} needs {_GOCAD_ITEM_COUNTS[kind]} values. Export the file again.")
        if kind == "HDR" or kind.partition("{")[0] == "HEADER" or self.block or "{" in line:
            self._take_block(line)
        elif kind in ("VRTX", "PVRTX"):
            self.numbers[items[0]] = len(self.points)
            self.points.append([parse_number(each, place) for each in items[1:4]])
        elif kind in ("ATOM", "PATOM"):
            self.numbers[items[0]] = self._point(place, items[1])
        elif kind == "TRGL":
            self.triangles.append([self._point(place, each) for each in items[:3]])
        elif kind == "AXIS_UNIT":
            self.units = [each.strip('"').lower() for each in items[:3]]
        elif kind == "ZPOSITIVE":
            self.sign = -1 if items[0].lower() == "elevation" else 1

    def _take_block(self, line: str) -> None:
        self.block = self.block or re.split(r"[\s{]", line)[0].upper()
        named = _GOCAD_NAME.match(re.sub(r"^(HDR\s+|(HEADER)?\s*\{\s*)", "", line))
        if named and self.block in ("HEADER", "HDR"):
            self.name = named[1].strip()
        if "}" in line or self.block == "HDR":
            self.block = ""

    def _point(self, place: str, number: str) -> int:
        if number not in self.numbers:
            raise InputError(f"{place}: uses the vertex {number[:20]}, which is not defined. Export the file again.")
        return self.numbers[number]


def _gocad(path: Path, lines: Lines) -> Iterator[FaultSurface]:
    current = None
    count = 0
    for place, words in lines:
        if words[0].upper() == "GOCAD":
            if current or [word.lower() for word in words[1:2]] != ["tsurf"]:
                raise InputError(
                    f"{place}: starts an object that is not a TSurf, or before the last has ended. "
                    "Export only the faults' surfaces."
                )
            count += 1
            current = _Object(f"{path.stem} {count}")
        elif current and words[0].upper() == "END":
            if not current.triangles:
                raise InputError(f"{place}: the surface {current.name!r} has no triangles. Export it again.")
            points = np.array(current.points) * (1, 1, current.sign)
            lateral, _, vertical = current.units
            unit = vertical if vertical in METRES or vertical in MILLISECONDS else None
            yield FaultSurface(
                current.name, points, np.array(current.triangles), z_unit=unit, metres_per_map_unit=METRES.get(lateral)
            )
            current = None
        elif current:
            current.take(place, words)
    if current:
        raise InputError(f"{path}: is truncated, as its last surface has no END. Copy it again.")


def write_charisma(path: Path, faults: Sequence[FaultSurface]) -> None:
    """Write fault sticks. The points of each stick must follow one another."""
    with path.open("w", encoding="utf-8") as file:
        for fault, name in zip(faults, _one_word_names(faults), strict=True):
            assert fault.lines is not None
            assert fault.sticks is not None
            for (inline, crossline), (x, y, z), stick in zip(fault.lines, fault.points, fault.sticks, strict=True):
                file.write(
                    f"INLINE- {inline:7.0f} {crossline:7.0f} {x:13.3f} {y:13.3f} {z:11.3f} {name} {stick:5.0f}\n"
                )


def write_gocad(path: Path, faults: Sequence[FaultSurface]) -> None:
    """Write a TSurf for each fault."""
    with path.open("w", encoding="utf-8") as file:
        for fault, name in zip(faults, _one_word_names(faults), strict=True):
            assert fault.triangles is not None
            lateral = "m" if fault.metres_per_map_unit == 1 else "ft"
            file.write(
                f"GOCAD TSurf 1\nHEADER {{\nname:{name}\n}}\nGOCAD_ORIGINAL_COORDINATE_SYSTEM\nNAME Default\n"
                'AXIS_NAME "X" "Y" "Z"\n'
            )
            file.write(
                f'AXIS_UNIT "{lateral}" "{lateral}" "{fault.z_unit}"\nZPOSITIVE Depth\nEND_ORIGINAL_COORDINATE_SYSTEM\n'
                "TFACE\n"
            )
            file.writelines(
                f"VRTX {n} {x:.3f} {y:.3f} {z:.3f} CNXYZ\n"
                for n, (x, y, z) in enumerate(fault.points.tolist(), start=1)
            )
            file.writelines(f"TRGL {a} {b} {c}\n" for a, b, c in (fault.triangles + 1).tolist())
            file.write("END\n")


def _one_word_names(faults: Iterable[FaultSurface]) -> list[str]:
    names = [re.sub(r"[^\w.-]", "_", fault.name) for fault in faults]
    return [
        f"{name}_{n}" if names.count(name) > 1 or is_number(name) else name for n, name in enumerate(names, start=1)
    ]
