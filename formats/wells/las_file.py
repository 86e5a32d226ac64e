"""The sections and the data of a LAS file, versions 1.2 to 3.0.

The parser is Updip's own because lasio shifts columns silently when a row is short.
"""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from updip.formats.notes import Notes
from updip.formats.text import is_number, read_text
from updip.numerics.errors import InputError

Lines = list[tuple[int, str]]
_DECIMALS = re.compile(r"-?\d*\.(\d+)")


@dataclass(frozen=True)
class Item:
    """A line of a header section."""

    mnemonic: str
    unit: str
    value: str
    description: str


@dataclass(frozen=True)
class LasFile:
    path: Path
    version: str
    header: dict[str, Item]
    """The well's and the parameters' items, by mnemonic in upper case."""
    curves: list[Item]
    lines: list[int]
    """Where each row starts."""
    rows: list[list[str]]
    """Each has a cell for every curve."""


def parse_las(path: Path, notes: Notes) -> LasFile:
    sections = _sections(read_text(path, notes))
    for name, what in (("C", "curve"), ("A", "data")):
        if not sections.get(name):
            problem = f"has no {what} section (~{name}), or an empty one" if sections else "is not a LAS file"
            raise InputError(f"{path}: {problem}. Export it again with its curves and their data.")
    if "second" in sections:
        raise InputError(f"{path}: holds more than one set of logs. Export the one that is wanted by itself.")
    version = {item.mnemonic: item.value.upper() for item in _items(sections.get("V", []))}
    header = {item.mnemonic: item for name in "PW" for item in _items(sections.get(name, []))}
    curves = list(_items(sections["C"]))
    cells = [(line, _cells(text, version.get("DLM", ""))) for line, text in sections["A"]]
    wrapped = version.get("WRAP", "").startswith("Y") or ("WRAP" not in version and len(cells[0][1]) == 1 < len(curves))
    rows = _unwrapped(path, cells, len(curves)) if wrapped else _whole(path, cells, len(curves), notes)
    return LasFile(
        path, version.get("VERS", "2.0"), header, curves, [line for line, _ in rows], [row for _, row in rows]
    )


def _sections(text: str) -> dict[str, Lines]:
    """Version 3 has other sections with the same initials, such as ~Core_Data."""
    sections: dict[str, Lines] = {}
    current: Lines = []
    for number, line in enumerate(map(str.strip, text.split("\n")), start=1):
        if line.startswith("~"):
            title = re.split(r"[\s|\[]+", line[1:].strip().upper())[0]
            known = {"LOG_DEFINITION": "C", "LOG_DATA": "A", "LOG_PARAMETER": "P"}.get(title)
            other = re.search(r"_(DEFINITION|DATA|PARAMETER)$", title) and not title.startswith(("CURVE", "ASCII"))
            name = known or ("" if other else title[:1])
            current = sections.setdefault("second" if name in ("A", "C") and name in sections else name, [])
        elif line and not line.startswith("#"):
            current.append((number, line))
    return sections


def _items(lines: Lines) -> Iterator[Item]:
    for _, line in lines:
        body, colon, description = line.rpartition(":")
        mnemonic, _, rest = (body if colon else line).removeprefix(".").partition(".")
        if line.startswith(".") and not rest:
            mnemonic, rest = "", mnemonic
        unit, value = re.split(r"(?=\s)|$", rest, maxsplit=1)
        yield Item(mnemonic.strip().upper(), unit, value.strip(), description.strip() if colon else "")


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == "COMMA" or (delimiter == "TAB" and "\t" in line):
        return [cell.strip() for cell in next(csv.reader([line], delimiter="," if delimiter == "COMMA" else "\t"))]
    return re.findall(r'"[^"]*"|\S+', line) if '"' in line else line.split()


def _parted(cells: list[str]) -> list[str]:
    """Part values that fill their fields and so touch. Only a minus sign or an asterisk shows where."""
    touching = r"(?<=[\d.])(?=-[\d.])|(?<=[\d.])(?=\*)|(?<=\*)(?=[-\d.])"
    return [
        part for cell in cells for part in (re.split(touching, cell) if re.fullmatch(r"[-\d.*]+", cell) else [cell])
    ]


def _whole(path: Path, rows: list[tuple[int, list[str]]], count: int, notes: Notes) -> list[tuple[int, list[str]]]:
    """In a row with too few cells, only those before the first damaged one are known to be in their columns."""
    mended, damaged = [], []
    for line, cells in rows:
        cells = cells if len(cells) == count else _parted(cells)
        if len(cells) != count:
            bad = next((n for n, cell in enumerate(cells) if "*" in cell or len(_DECIMALS.findall(cell)) > 1), 0)
            if len(cells) > count or not bad or not is_number(cells[0]):
                raise InputError(
                    f"{path}, line {line}: has {len(cells)} values for the {count} curves of its ~C section. "
                    "Correct the row or the section, or export the file again."
                )
            cells = cells[:bad] + [""] * (count - bad)
            damaged.append(line)
        mended.append((line, cells))
    if damaged:
        notes.warn(
            f"{path.name}: in {len(damaged)} rows, from line {damaged[0]}, values run together. "
            "The rest of each is treated as missing."
        )
    return mended


def _unwrapped(path: Path, lines: list[tuple[int, list[str]]], count: int) -> list[tuple[int, list[str]]]:
    rows: list[tuple[int, list[str]]] = []
    for line, cells in lines:
        if not rows or len(rows[-1][1]) == count:
            rows.append((line, []))
        rows[-1][1].extend(_parted(cells))
        if len(rows[-1][1]) > count:
            break
    if len(rows[-1][1]) != count:
        raise InputError(
            f"{path}, line {rows[-1][0]}: the wrapped row here does not have the {count} values of its ~C section. "
            "Export the file again."
        )
    return rows
