"""Faults as Charisma sticks and as GOCAD triangulated surfaces."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from updip.formats.notes import Notes
from updip.formats.text import is_number, parse_number, read_text
from updip.formats.units import METRES, MILLISECONDS
from updip.numerics.errors import InputError

GOCAD_TEXT, CHARISMA_TEXT = (
    re.compile(rf"^[ \t]*{start}", re.MULTILINE | re.IGNORECASE) for start in (r"GOCAD\s", r"(IN|X|CROSS)LINE-")
)


@dataclass(frozen=True)
class FaultSurface:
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
    """The format is found from the contents."""
    text = read_text(path, notes)
    lines = [(f"{path}, line {n}", line.split()) for n, line in enumerate(text.split("\n"), start=1)]
    lines = [(place, words) for place, words in lines if words and not words[0].startswith("#")]
    if not (GOCAD_TEXT.search(text) or CHARISMA_TEXT.search(text)):
        raise InputError(f"{path}: holds neither Charisma fault sticks nor a GOCAD TSurf. Export it as one of those.")
    return list(_gocad(path, lines) if GOCAD_TEXT.search(text) else _charisma(lines))


def _charisma(lines: list[tuple[str, list[str]]]) -> Iterator[FaultSurface]:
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
    name: str
    units: list[str] = field(default_factory=lambda: ["", "", ""])
    sign: float = 1
    numbers: dict[str, int] = field(default_factory=dict)
    points: list[list[float]] = field(default_factory=list)
    triangles: list[list[int]] = field(default_factory=list)

    def take(self, place: str, words: list[str]) -> None:
        kind, items = words[0].upper(), words[1:]
        needed = {"VRTX": 4, "PVRTX": 4, "ATOM": 2, "PATOM": 2, "TRGL": 3, "AXIS_UNIT": 3, "ZPOSITIVE": 1}.get(kind, 0)
        if len(items) < needed:
            raise InputError(f"{place}: {kind} needs {needed} values. Export the file again.")
        if named := re.match(r"(?:HEADER\s*\{\s*)?\*?name\s*:\s*([^}]+)", " ".join(words)):
            self.name = named[1].strip()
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

    def _point(self, place: str, number: str) -> int:
        if number not in self.numbers:
            raise InputError(f"{place}: uses the vertex {number[:20]}, which is not defined. Export the file again.")
        return self.numbers[number]


def _gocad(path: Path, lines: list[tuple[str, list[str]]]) -> Iterator[FaultSurface]:
    current, count = None, 0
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
            points, (lateral, _, vertical) = np.array(current.points) * (1, 1, current.sign), current.units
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
    """The points of each stick must follow one another."""
    with path.open("w", encoding="utf-8") as file:
        for fault, name in zip(faults, _one_word_names(faults), strict=True):
            assert fault.lines is not None
            assert fault.sticks is not None
            for (inline, crossline), (x, y, z), stick in zip(fault.lines, fault.points, fault.sticks, strict=True):
                file.write(
                    f"INLINE- {inline:7.0f} {crossline:7.0f} {x:13.3f} {y:13.3f} {z:11.3f} {name} {stick:5.0f}\n"
                )


def write_gocad(path: Path, faults: Sequence[FaultSurface]) -> None:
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
