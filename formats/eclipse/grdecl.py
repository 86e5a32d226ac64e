"""GRDECL: a corner-point grid, its properties and its faults, as a deck's keywords."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import TextIO

import numpy as np

from updip.formats.eclipse.cell_values import EDITS, CellValues
from updip.formats.eclipse.deck_text import DeckText, Keyword, deck_name
from updip.formats.eclipse.grid_file import GridFile, Shape, build_grid, checked_shape, geometry_arrays
from updip.formats.limits import MOST_CELLS
from updip.formats.notes import Notes
from updip.formats.text import is_number
from updip.numerics.errors import InputError

_PROPERTIES = (
    "ACTNUM",
    "PORO",
    "NTG",
    "PERMX",
    "PERMY",
    "PERMZ",
    "MULTPV",
    *(f"MULT{a}{s}" for a in "XYZ" for s in ("", "-")),
)
_SYSTEMS = {"METRIC": "METRES", "FIELD": "FEET", "LAB": "CM"}
_BARE = ("ECHO", "NOECHO", "GRID", "EDIT", "INIT", "NEWTRAN", "NOGGF", "RUNSPEC", "NONNC")
_OF_NO_EFFECT = ("GDORIENT", "GRIDFILE", "RPTGRID", "COORDSYS", "FILEUNIT", "MESSAGES")
_UNSUPPORTED = (
    *("DX", "DY", "DZ", "DXV", "DYV", "DZV", "TOPS", "RADIAL", "CARFIN", "GDFILE", "IMPORT", "NNC", "EDITNNC", "PORV"),
    *("TRANX", "TRANY", "TRANZ", "MULTREGT", "MULTREGP", "EQUALREG", "MULTIREG", "ADDREG", "COPYREG", "COPYBOX"),
    *("OPERATE", "OPERATER", "MINVALUE", "MAXVALUE", "ADDZCORN", "AQUNUM", "AQUCON"),
)


def read_grdecl(path: Path, notes: Notes, length_unit: str | None = None, additions: Sequence[Path] = ()) -> GridFile:
    """`length_unit` is that of the deck, which GRIDUNIT overrules. `additions` are read after the file."""
    reader = _Reader(path, notes)
    reader.read([path, *additions])
    if "COORD" not in reader.geometry or reader.cells is None:
        raise InputError(f"{path}: has no COORD and ZCORN. Name the file that has, and this one under additions.")
    arrays = reader.cells.arrays
    geometry = reader.geometry | ({"ACTNUM": arrays.pop("ACTNUM").ravel("F")} if "ACTNUM" in arrays else {})
    grid, metres = build_grid(path, reader.cells.shape, geometry, {"DECK": length_unit or "", **reader.units}, notes)
    return GridFile(grid, reader.properties(), tuple(reader.faults), reader.fault_numbers(), metres)


def add_to_grid(content: GridFile, additions: Sequence[Path], notes: Notes) -> GridFile:
    """Give a grid that is geometry alone the properties and the faults in GRDECL files."""
    reader, grid = _Reader(additions[0], notes), content.grid
    reader.cells = CellValues(grid.shape)
    reader.cells.arrays["ACTNUM"] = grid.active.astype(float)
    reader.read(additions)
    if reader.geometry.keys() & {"COORD", "ZCORN"}:
        raise InputError(f"{additions[0]}: the additions have a grid of their own. Make that file the grid's path.")
    grid = replace(grid, active=reader.cells.arrays.pop("ACTNUM") > 0)
    return GridFile(
        grid, reader.properties(), tuple(reader.faults), reader.fault_numbers(), content.metres_per_map_unit
    )


class _Reader:
    def __init__(self, path: Path, notes: Notes) -> None:
        self.path, self.notes = path, notes
        self.cells: CellValues | None = None
        self.geometry: dict[str, np.ndarray] = {}
        self.units: dict[str, str] = {}
        self.faults: dict[str, list[tuple[int, tuple[slice, ...]]]] = {}
        self.multipliers: dict[str, float] = {}

    def read(self, paths: Sequence[Path]) -> None:
        for path in paths:
            for keyword in (deck := DeckText(path, self.notes)):
                self._take(deck, keyword)

    def _take(self, deck: DeckText, keyword: Keyword) -> None:
        name = keyword.name
        if name in ("SPECGRID", "DIMENS"):
            self._size(keyword, deck.record(keyword))
        elif name in ("COORD", "ZCORN", "MAPAXES"):
            self._geometry(deck, keyword)
        elif name in ("GRIDUNIT", "MAPUNITS"):
            unit, relative = (item or "" for item in [*deck.record(keyword), None, None][:2])
            self.units |= {name: unit or "METRES"} | ({"RELATIVE": relative} if relative else {})
        elif name in _SYSTEMS:
            self.units["DECK"] = _SYSTEMS[name]
        elif name in _PROPERTIES:
            self._cells(keyword).read(deck, keyword)
        elif name in EDITS:
            self._cells(keyword).edit(deck, keyword)
        elif name in ("FAULTS", "MULTFLT"):
            for record in deck.records(keyword):
                (self._fault if name == "FAULTS" else self._multiplier)(keyword, record)
        elif name in _UNSUPPORTED:
            raise keyword.refuse("would change the grid, and is not supported. Export a plain corner-point grid")
        elif name not in _BARE:
            deck.skip(keyword)
            if name not in _OF_NO_EFFECT:
                self.notes.warn(f"{self.path.name}: {name} is not used.")

    def _size(self, keyword: Keyword, record: list[str | None]) -> None:
        items = [*record, *[None] * 5]
        if not all(item and item.isascii() and item.isdecimal() and len(item) < 20 for item in items[:3]):
            raise keyword.refuse("needs three whole numbers of cells")
        if (items[3] or "1") != "1" or (items[4] or "F").upper() != "F":
            raise keyword.refuse("describes several reservoirs or a radial grid, which is not supported")
        shape = checked_shape(keyword.place, [int(item or 0) for item in items[:3]])
        if self.cells and self.cells.shape != shape:
            raise keyword.refuse("gives another size than the file did before")
        self.cells = self.cells or CellValues(shape)

    def _geometry(self, deck: DeckText, keyword: Keyword) -> None:
        if self.cells:
            ni, nj, nk = self.cells.shape
            most = {"COORD": 6 * (ni + 1) * (nj + 1), "ZCORN": 8 * ni * nj * nk}
        else:
            most = {"COORD": MOST_CELLS // 4, "ZCORN": MOST_CELLS}
        self.geometry[keyword.name] = deck.array(keyword, most.get(keyword.name, 6))
        if self.cells is None and {"COORD", "ZCORN"} <= self.geometry.keys():
            self.cells = CellValues(self._deduced_shape(keyword))

    def _deduced_shape(self, keyword: Keyword) -> Shape:
        """The sizes of the arrays leave few shapes, and in only one are the rows of pillars short."""
        points, cells = self.geometry["COORD"].size // 6, self.geometry["ZCORN"].size // 8
        tops, lengths = self.geometry["COORD"][: 6 * points].reshape(-1, 6)[:, :2], {}
        for width in np.flatnonzero(points % np.arange(1, points // 2 + 1) == 0)[1:] + 1:
            ni, nj = int(width) - 1, points // int(width) - 1
            if cells and cells % (ni * nj) == 0:
                rows = tops.reshape(nj + 1, ni + 1, 2)
                lengths[ni, nj, cells // (ni * nj)] = sum(
                    np.linalg.norm(np.diff(rows, axis=n), axis=2).sum() for n in (0, 1)
                )
        best, *others = sorted(lengths, key=lambda shape: lengths[shape]) or [(0, 0, 0)]
        if not lengths or (others and not lengths[best] < 0.95 * lengths[others[0]]):
            raise keyword.refuse("does not show how many cells there are. Put SPECGRID before it")
        self.notes.assume(f"{self.path.name}: has no SPECGRID, and its pillars fit {' x '.join(map(str, best))} cells.")
        return best

    def _cells(self, keyword: Keyword) -> CellValues:
        if self.cells is None:
            raise keyword.refuse(
                "comes before the grid's size is known. Put SPECGRID before it, or name this file under additions"
            )
        return self.cells

    def _fault(self, keyword: Keyword, record: list[str | None]) -> None:
        name, face = record[0], ((record[7:] or [""])[0] or "").upper().replace("+", "")
        if not name or face[:1] not in tuple("XYZIJK") or face[1:] not in ("", "-"):
            raise keyword.refuse("needs a name, a box and a face in each record")
        axis, box = "XYZIJK".index(face[0]) % 3, list(self._cells(keyword).box(keyword, record[1:7]))
        if face[1:]:
            box[axis] = slice(max(box[axis].start - 1, 0), box[axis].stop - 1)
        self.faults.setdefault(name, []).append((axis, tuple(box)))

    def _multiplier(self, keyword: Keyword, record: list[str | None]) -> None:
        pattern, value = (item or "" for item in [*record, None][:2])
        names = [name for name in self.faults if fnmatchcase(name, pattern)]
        if not names or not is_number(value) or float(value) < 0:
            raise keyword.refuse(f"needs a fault that FAULTS has named and a multiplier, not {pattern!r} and {value!r}")
        self.multipliers |= dict.fromkeys(names, float(value))

    def properties(self) -> dict[str, np.ndarray]:
        """With every multiplier on the face towards the next cell."""
        assert self.cells
        for axis, name in enumerate(("MULTX", "MULTY", "MULTZ")):
            if (backward := self.cells.arrays.pop(f"{name}-", None)) is not None:
                np.moveaxis(self.cells.of(name), axis, 0)[:-1] *= np.moveaxis(backward, axis, 0)[1:]
        for fault, value in self.multipliers.items():
            for axis in {axis for axis, _ in self.faults[fault]}:
                faces = np.zeros(self.cells.shape, bool)
                for box in (box for own, box in self.faults[fault] if own == axis):
                    faces[box] = True
                self.cells.of(f"MULT{'XYZ'[axis]}")[faces] *= value
        return self.cells.arrays

    def fault_numbers(self) -> np.ndarray:
        assert self.cells
        numbers = np.zeros((3, *self.cells.shape), np.int32)
        for number, faces in enumerate(self.faults.values(), start=1):
            for axis, box in faces:
                numbers[axis][box] = number
        return numbers[:2]


def write_grdecl(path: Path, content: GridFile) -> None:
    """In metres and map coordinates, to be included in a deck's GRID section."""
    with path.open("w", encoding="ascii") as file:
        file.write("-- Written by Updip. Depths are below sea level, and permeabilities in mD.\n")
        file.write(
            "MAPUNITS\n'METRES' /\n\nGRIDUNIT\n'METRES' /\n\nSPECGRID\n{} {} {} 1 F /\n".format(*content.grid.shape)
        )
        for name, values in geometry_arrays(content.grid).items():
            _write_array(file, name, values, "d" if name == "ACTNUM" else ".4f")
        for name, values in content.properties.items():
            _write_array(file, name, values.ravel("F"), ".7g")
        if content.faults is not None and content.faults.any():
            file.write("\nFAULTS\n" + "".join(_fault_records(content.faults, content.fault_names)) + "/\n")


def _write_array(file: TextIO, name: str, values: np.ndarray, form: str) -> None:
    """Six items a line keep within Eclipse's 132 columns."""
    starts = np.flatnonzero(np.r_[True, values[1:] != values[:-1]])
    counts = np.diff(np.r_[starts, values.size])
    file.write(f"\n{name}\n")
    for first in range(0, starts.size, 60_000):
        runs = zip(
            counts[first : first + 60_000].tolist(), values[starts[first : first + 60_000]].tolist(), strict=True
        )
        items = [f"{count}*{value:{form}}" if count > 1 else f"{value:{form}}" for count, value in runs]
        file.writelines(f" {' '.join(items[n : n + 6])}\n" for n in range(0, len(items), 6))
    file.write("/\n")


def _fault_records(faults: np.ndarray, names: tuple[str, ...]) -> Iterator[str]:
    safe = [deck_name(name) for name in names]
    safe = safe if len(set(safe)) == len(safe) else [f"F{number}" for number in range(1, len(names) + 1)]
    records = []
    for axis, i, j in np.argwhere(faults.any(axis=3)):
        last = 0
        for number, layers in groupby(faults[axis, i, j]):
            first, last = last + 1, last + len(list(layers))
            records.append((number, f"{i + 1} {i + 1} {j + 1} {j + 1} {first} {last} '{'XY'[axis]}'"))
    return (f" '{safe[number - 1]}' {faces} /\n" for number, faces in sorted(records, key=itemgetter(0)) if number)
