"""The keywords of a corner-point grid, which a GRDECL file and a deck's GRID section share."""

from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np

from updip.formats.eclipse.cell_values import EDITS, Box, CellValues
from updip.formats.eclipse.deck_text import DeckText, Keyword
from updip.formats.eclipse.grid_file import Shape, checked_shape
from updip.formats.limits import MOST_CELLS
from updip.formats.notes import Notes
from updip.formats.text import is_number

MULTIPLIERS = tuple(f"MULT{axis}{sign}" for axis in "XYZ" for sign in ("", "-"))
PROPERTIES = ("ACTNUM", "PORO", "NTG", "PERMX", "PERMY", "PERMZ", "MULTPV", *MULTIPLIERS)


class GridKeywords:
    def __init__(self, path: Path, notes: Notes) -> None:
        self.path, self.notes = path, notes
        self.cells: CellValues | None = None
        self.geometry: dict[str, np.ndarray] = {}
        self.units: dict[str, str] = {}
        self.faults: dict[str, list[tuple[str, Box]]] = {}
        """Boxes of cells, each with the multiplier of the face that the fault is on."""
        self.multipliers: dict[str, float] = {}

    def take(self, deck: DeckText, keyword: Keyword) -> bool:
        """Read the keyword's data, or say that it is none of these."""
        name = keyword.name
        if name in ("SPECGRID", "DIMENS"):
            self._size(keyword, deck.record(keyword))
        elif name in ("COORD", "ZCORN", "MAPAXES"):
            self._geometry(deck, keyword)
        elif name in ("GRIDUNIT", "MAPUNITS"):
            unit, relative = (item or "" for item in [*deck.record(keyword), None, None][:2])
            self.units |= {name: unit or "METRES"} | ({"RELATIVE": relative} if relative else {})
        elif name in PROPERTIES:
            self.sized(keyword).read(deck, keyword)
        elif name in EDITS:
            self.sized(keyword).edit(deck, keyword)
        elif name in ("FAULTS", "MULTFLT"):
            for record in deck.records(keyword):
                (self._fault if name == "FAULTS" else self._multiplier)(keyword, record)
        else:
            return False
        return True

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

    def sized(self, keyword: Keyword) -> CellValues:
        if self.cells is None:
            raise keyword.refuse(
                "comes before the grid's size is known. Put SPECGRID before it, or name this file under additions"
            )
        return self.cells

    def _fault(self, keyword: Keyword, record: list[str | None]) -> None:
        name, face = record[0], ((record[7:] or [""])[0] or "").upper().replace("+", "")
        if not name or face[:1] not in tuple("XYZIJK") or face[1:] not in ("", "-"):
            raise keyword.refuse("needs a name, a box and a face in each record")
        multiplier = f"MULT{'XYZXYZ'['XYZIJK'.index(face[0])]}{face[1:]}"
        self.faults.setdefault(name, []).append((multiplier, self.sized(keyword).box(keyword, record[1:7])))

    def _multiplier(self, keyword: Keyword, record: list[str | None]) -> None:
        pattern, value = (item or "" for item in [*record, None][:2])
        names = [name for name in self.faults if fnmatchcase(name, pattern)]
        if not names or not is_number(value) or float(value) < 0:
            raise keyword.refuse(f"needs a fault that FAULTS has named and a multiplier, not {pattern!r} and {value!r}")
        self.multipliers |= dict.fromkeys(names, float(value))

    def apply_fault_multipliers(self) -> None:
        """To the faces' own."""
        assert self.cells
        for fault, value in self.multipliers.items():
            for name in {name for name, _ in self.faults[fault]}:
                faces = np.zeros(self.cells.shape, bool)
                for box in (box for own, box in self.faults[fault] if own == name):
                    faces[box] = True
                self.cells.of(name)[faces] *= value

    def properties(self) -> dict[str, np.ndarray]:
        """With every multiplier on the face towards the next cell."""
        assert self.cells
        self.apply_fault_multipliers()
        for axis, name in enumerate(("MULTX", "MULTY", "MULTZ")):
            if (backward := self.cells.arrays.pop(f"{name}-", None)) is not None:
                np.moveaxis(self.cells.of(name), axis, 0)[:-1] *= np.moveaxis(backward, axis, 0)[1:]
        return self.cells.arrays

    def fault_numbers(self) -> np.ndarray:
        assert self.cells
        numbers = np.zeros((3, *self.cells.shape), np.int32)
        for number, faces in enumerate(self.faults.values(), start=1):
            for name, given in faces:
                axis, box = "XYZ".index(name[4]), list(given)
                if name[5:]:
                    box[axis] = slice(max(box[axis].start - 1, 0), box[axis].stop - 1)
                numbers[axis][tuple(box)] = number
        return numbers[:2]
