"""GRDECL: a corner-point grid, its properties and its faults, as a deck's keywords."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import TextIO

import numpy as np

from updip.formats.eclipse.cell_values import CellValues
from updip.formats.eclipse.deck_text import DeckText, deck_name
from updip.formats.eclipse.grid_file import GridFile, build_grid, geometry_arrays
from updip.formats.eclipse.grid_keywords import MULTIPLIERS, PROPERTIES, GridKeywords
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.numerics.grids.corner_point import PINCH_OUT_M

_SYSTEMS = {"METRIC": "METRES", "FIELD": "FEET", "LAB": "CM"}
_BARE = ("ECHO", "NOECHO", "GRID", "EDIT", "INIT", "NEWTRAN", "NOGGF", "RUNSPEC", "NONNC")
_OF_NO_EFFECT = ("GDORIENT", "GRIDFILE", "RPTGRID", "COORDSYS", "FILEUNIT", "MESSAGES")
_UNSUPPORTED = (
    *("DX", "DY", "DZ", "DXV", "DYV", "DZV", "TOPS", "RADIAL", "CARFIN", "GDFILE", "NNC", "EDITNNC", "PORV"),
    *("TRANX", "TRANY", "TRANZ", "MULTREGT", "MULTREGP", "EQUALREG", "MULTIREG", "ADDREG", "COPYREG", "COPYBOX"),
    *("OPERATE", "OPERATER", "MINVALUE", "MAXVALUE", "ADDZCORN", "AQUNUM", "AQUCON", "DUALPORO", "DUALPERM", "DPGRID"),
)


def read_grdecl(path: Path, notes: Notes, length_unit: str | None = None, additions: Sequence[Path] = ()) -> GridFile:
    """`length_unit` is that of the deck, which GRIDUNIT overrules. `additions` are read after the file."""
    reader = GridKeywords(path, notes)
    _read(reader, [path, *additions])
    if "COORD" not in reader.geometry or reader.cells is None:
        raise InputError(f"{path}: has no COORD and ZCORN. Name the file that has, and this one under additions.")
    arrays = reader.cells.arrays
    geometry = reader.geometry | ({"ACTNUM": arrays.pop("ACTNUM").ravel("F")} if "ACTNUM" in arrays else {})
    grid, metres = build_grid(path, reader.cells.shape, geometry, {"DECK": length_unit or "", **reader.units}, notes)
    return GridFile(grid, reader.properties(), tuple(reader.faults), reader.fault_numbers(), metres)


def add_to_grid(content: GridFile, additions: Sequence[Path], notes: Notes) -> GridFile:
    """Give a grid that is geometry alone the properties and the faults in GRDECL files."""
    reader, grid = GridKeywords(additions[0], notes), content.grid
    reader.cells = CellValues(grid.shape)
    reader.cells.arrays["ACTNUM"] = grid.active.astype(float)
    _read(reader, additions)
    if reader.geometry.keys() & {"COORD", "ZCORN"}:
        raise InputError(f"{additions[0]}: the additions have a grid of their own. Make that file the grid's path.")
    grid = replace(grid, active=reader.cells.arrays.pop("ACTNUM") > 0)
    return GridFile(
        grid, reader.properties(), tuple(reader.faults), reader.fault_numbers(), content.metres_per_map_unit
    )


def _read(reader: GridKeywords, paths: Sequence[Path]) -> None:
    before_edits: dict[str, np.ndarray] = {}
    for path in paths:
        for keyword in (deck := DeckText(path, reader.notes)):
            if (name := keyword.name) in _SYSTEMS:
                reader.units["DECK"] = _SYSTEMS[name]
            elif name in _UNSUPPORTED:
                raise keyword.refuse("would change the grid, and is not supported. Export a plain corner-point grid")
            elif name == "EDIT" and reader.cells:
                # Multipliers start again from 1 there, and apply on top of those before.
                reader.cells.end_box()
                for each in reader.cells.arrays.keys() & {"MULTPV", *MULTIPLIERS}:
                    before_edits[each] = before_edits.get(each, 1.0) * reader.cells.arrays.pop(each)
            elif name in _OF_NO_EFFECT:
                deck.skip(keyword)
            elif name not in _BARE and not reader.take(deck, keyword):
                deck.skip_unknown(keyword)
                reader.notes.warn(f"{reader.path.name}: {name} is not used.")
            elif reader.cells and (edited := reader.cells.arrays.keys() & _UNSUPPORTED):
                raise keyword.refuse(f"sets {min(edited)}, which is not supported. Export a plain corner-point grid")
    arrays = reader.cells.arrays if reader.cells else {}
    arrays |= {name: values * arrays.get(name, 1.0) for name, values in before_edits.items()}
    for name in sorted(arrays.keys() - PROPERTIES):
        del arrays[name]
        reader.notes.warn(f"{reader.path.name}: {name} is not used.")


def write_grdecl(path: Path, content: GridFile) -> None:
    """In metres and map coordinates, to be included in a deck's GRID section."""
    with path.open("w", encoding="ascii") as file:
        file.write("-- Written by Updip. Depths are below sea level, and permeabilities in mD.\n")
        file.write(
            "MAPUNITS\n'METRES' /\n\nGRIDUNIT\n'METRES' /\n\nSPECGRID\n{} {} {} 1 F /\n".format(*content.grid.shape)
        )
        write_cells(file, content)


def write_cells(file: TextIO, content: GridFile) -> None:
    """The geometry, the properties and the faults, with no word on their units or the grid's size."""
    for name, values in geometry_arrays(content.grid).items():
        write_array(file, name, values, "d" if name == "ACTNUM" else ".4f")
    for name, values in content.properties.items():
        write_array(file, name, values.ravel("F"), ".7g")
    if (np.diff(content.grid.corners).max(axis=(3, 4, 5)) < PINCH_OUT_M).any():
        file.write(f"\nPINCH\n {PINCH_OUT_M} /\n")
    if content.faults is not None and content.faults.any():
        file.write("\nFAULTS\n" + "".join(_fault_records(content.faults, content.fault_names)) + "/\n")


def write_array(file: TextIO, name: str, values: np.ndarray, form: str) -> None:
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
