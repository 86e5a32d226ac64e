"""The sections and the data of a LAS file, versions 1.2 to 3.0.

The parser is Updip's own because lasio shifts columns silently when a row is short. A check in front of it would have
to cut every row into its cells, which is most of what this file does.
"""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

from updip.formats.notes import Notes
from updip.formats.text import is_number
from updip.formats.wells.log_file import Item, LogFile
from updip.numerics.errors import InputError

LAS_TEXT = re.compile(r"(\s*#.*\n)*\s*~")
Lines = list[tuple[int, str]]
Rows = list[tuple[int, list[str]]]
_DECIMALS = re.compile(r"-?\d*\.(\d+)")
_VERSION_3_SECTIONS = {"LOG_DEFINITION": "C", "LOG_DATA": "A", "LOG_PARAMETER": "P"}
_SECOND_SET = "second"


def parse_las(path: Path, text: str, notes: Notes) -> LogFile:
    """Cut the text of a LAS file into its header, its curves and its rows."""
    sections = _sections(text)
    for name, what in (("C", "curve"), ("A", "data")):
        if not sections.get(name):
            problem = f"has no {what} section (~{name}), or an empty one" if sections else "is not a LAS file"
            raise InputError(f"{path}: {problem}. Export it again with its curves and their data.")
    if _SECOND_SET in sections:
        raise InputError(f"{path}: holds more than one set of logs. Export the one that is wanted by itself.")
    version = {item.mnemonic: item.value.upper() for item in _items(sections.get("V", []))}
    header = {item.mnemonic: item for name in "PW" for item in _items(sections.get(name, []))}
    curves = list(_items(sections["C"]))

    delimiter = _delimiter(version.get("DLM", ""), sections["A"][0][1], len(curves))
    rows = [(line, _cells(text, delimiter)) for line, text in sections["A"]]
    starts_with_a_depth_alone = len(rows[0][1]) == 1 < len(curves)
    is_wrapped = version["WRAP"].startswith("Y") if "WRAP" in version else starts_with_a_depth_alone
    rows = _unwrapped(path, rows, len(curves)) if is_wrapped else _whole(path, rows, len(curves), notes)
    lines = [line for line, _ in rows]
    return LogFile(path, version.get("VERS", "2.0"), header, curves, lines, [cells for _, cells in rows])


def _sections(text: str) -> dict[str, Lines]:
    """Version 3 has other sections with the same initials, such as ~Core_Data."""
    sections: dict[str, Lines] = {}
    current: Lines = []
    for number, line in enumerate(map(str.strip, text.split("\n")), start=1):
        if line.startswith("~"):
            title = re.split(r"[\s|\[]+", line[1:].strip().upper())[0]
            is_other = re.search(r"_(DEFINITION|DATA|PARAMETER)$", title) and not title.startswith(("CURVE", "ASCII"))
            name = _VERSION_3_SECTIONS.get(title) or ("" if is_other else title[:1])
            if name in ("A", "C") and name in sections:
                name = _SECOND_SET
            current = sections.setdefault(name, [])
        elif line and not line.startswith("#"):
            current.append((number, line))
    return sections


def _items(lines: Lines) -> Iterator[Item]:
    for _, line in lines:
        body, colon, description = line.rpartition(":")
        mnemonic, _, rest = (body if colon else line).removeprefix(".").partition(".")
        if line.startswith(".") and not rest:
            rest = mnemonic
            mnemonic = ""
        unit, value = re.split(r"(?=\s)|$", rest, maxsplit=1)
        yield Item(mnemonic.strip().upper(), unit, value.strip(), description.strip() if colon else "")


def _delimiter(declared: str, first_row: str, curves: int) -> str:
    """Take the delimiter that the file declares, or one that parts its first row into a value for each curve."""
    if declared in ("COMMA", "TAB"):
        return "," if declared == "COMMA" else "\t"
    for delimiter in ";,":
        cells = first_row.split(delimiter)
        if len(cells) == curves > 1 and not any(len(cell.split()) > 1 for cell in cells):
            return delimiter
    return " "


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter != " " and delimiter in line:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter))]
    return re.findall(r'"[^"]*"|\S+', line) if '"' in line else line.split()


def _parted(cells: list[str]) -> list[str]:
    """Part values that fill their fields and so touch. Only a minus sign or an asterisk shows where."""
    touching = r"(?<=[\d.])(?=-[\d.])|(?<=[\d.])(?=\*)|(?<=\*)(?=[-\d.])"
    return [
        part for cell in cells for part in (re.split(touching, cell) if re.fullmatch(r"[-\d.*]+", cell) else [cell])
    ]


def _whole(path: Path, rows: Rows, count: int, notes: Notes) -> Rows:
    """In a row with too few cells, only those before the first damaged one are known to be in their columns."""
    mended = []
    damaged = []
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


def _unwrapped(path: Path, lines: Rows, count: int) -> Rows:
    rows: Rows = []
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
