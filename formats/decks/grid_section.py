"""The GRID and EDIT sections, and the cells and connections that they make."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from updip.formats.decks.blocks import SIZES, grid_of_blocks, largest_step
from updip.formats.decks.records import Record
from updip.formats.decks.runspec import Runspec
from updip.formats.eclipse.cell_values import EDITS, CellValues
from updip.formats.eclipse.deck_text import DeckText, Keyword
from updip.formats.eclipse.grid_file import build_grid
from updip.formats.eclipse.grid_keywords import MULTIPLIERS, PROPERTIES, GridKeywords
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.numerics.grids.corner_point import CornerPointGrid
from updip.numerics.grids.geometry import (
    Connections,
    bridge_pinch_outs,
    cell_sizes,
    cell_volumes,
    corner_points,
    find_connections,
)
from updip.numerics.simulation.units import MILLIDARCY

_TRANSMISSIBILITIES = ("TRANX", "TRANY", "TRANZ")
EDITABLE = ("PORV", "MULTPV", *_TRANSMISSIBILITIES, *MULTIPLIERS)
_SHARED = ("DIMENS", "SPECGRID", "COORD", "ZCORN", "GRIDUNIT", "FAULTS", "MULTFLT")
KEYWORDS = (*_SHARED, *PROPERTIES, *SIZES, "DXV", "DYV", "DZV", "MINPV", "MINPORV", "PINCH", "NNC", "NONNC", "OLDTRAN")
_LEAST_PORE_VOLUME = 1e-6


@dataclass(frozen=True)
class Rock:
    """In SI. Arrays are over (i, j, k), or over (axis, i, j, k); connections join flat indices of those."""

    grid: CornerPointGrid
    pore_volume: np.ndarray
    depth: np.ndarray
    sizes: np.ndarray
    porosity: np.ndarray
    net_to_gross: np.ndarray
    permeability: np.ndarray
    first: np.ndarray
    second: np.ndarray
    axis: np.ndarray
    transmissibility: np.ndarray

    @property
    def number(self) -> np.ndarray:
        """Of each cell among the active ones, or -1."""
        return np.where(self.grid.active, self.grid.active.cumsum().reshape(self.grid.shape) - 1, -1)


class GridSection:
    def __init__(self, path: Path, runspec: Runspec, notes: Notes) -> None:
        self._path, self._runspec, self._notes = path, runspec, notes
        self.keywords = GridKeywords(path, notes)
        self._least_volume = _LEAST_PORE_VOLUME
        self._pinch: Record | None = None
        self._early_faults: set[str] = set()
        self._extra: list[Record] = []
        self._flags: dict[str, Keyword] = {}
        self._unedited: Rock | None = None

    def take(self, deck: DeckText, keyword: Keyword) -> bool:
        """One of GRID, or of RUNSPEC."""
        name = keyword.name
        if name in _SHARED:
            self.keywords.take(deck, keyword)
        elif name in ("DXV", "DYV", "DZV"):
            cells, axis = self.keywords.sized(keyword), "XYZ".index(name[1])
            if (values := deck.array(keyword, cells.shape[axis])).size != cells.shape[axis]:
                raise keyword.refuse(f"needs {cells.shape[axis]} values")
            np.moveaxis(cells.of(name[:2]), axis, 2)[...] = values
        elif name in ("MINPV", "MINPORV"):
            self._least_volume = Record.read(deck, keyword).number(1, _LEAST_PORE_VOLUME, least=0)
        elif name == "PINCH":
            self._pinch = Record.read(deck, keyword)
        elif name == "NNC":
            self._extra += Record.read_all(deck, keyword)
        elif name in ("NONNC", "OLDTRAN"):
            self._flags[name] = keyword
        else:
            return take_array(deck, keyword, self.keywords.cells, (*PROPERTIES, *SIZES))
        return True

    def begin_edits(self) -> None:
        """EDIT starts from the pore volumes and transmissibilities of GRID, with no multipliers and no box."""
        self._unedited = rock = self._build()
        cells, units = self._cells(), self._runspec.units
        cells.end_box()
        cells.arrays = {"PORV": rock.pore_volume / units.liquid}
        for axis, name in enumerate(_TRANSMISSIBILITIES):
            own = _are_neighbours(rock) & (rock.axis == axis)
            cells.arrays[name] = np.zeros(cells.shape)
            cells.arrays[name].ravel()[rock.first[own]] = rock.transmissibility[own] / units.transmissibility
        self._early_faults, self.keywords.multipliers = set(self.keywords.multipliers), {}

    def take_edit(self, deck: DeckText, keyword: Keyword) -> bool:
        if keyword.name != "MULTFLT":
            return take_array(deck, keyword, self._cells(), EDITABLE)
        self.keywords.take(deck, keyword)
        if twice := self._early_faults & self.keywords.multipliers.keys():
            raise keyword.refuse(f"changes {min(twice)} again, which simulators read differently. Give it once")
        return True

    def finish(self) -> Rock:
        rock = self._build() if self._unedited is None else self._edited(self._unedited)
        if not rock.grid.active.any():
            raise InputError(f"{self._path}: has no active cell with any pore volume. Check ACTNUM and PORO.")
        self._cells().arrays = {}
        return self._with_extra(rock)

    def _cells(self) -> CellValues:
        if self.keywords.cells is None:
            raise InputError(f"{self._path}: has no DIMENS. Is it a whole deck?")
        return self.keywords.cells

    def _geometry(self) -> CornerPointGrid:
        cells, keywords = self._cells(), self.keywords
        active, unit = cells.of("ACTNUM") > 0, "METRES" if self._runspec.units.length == 1 else "FEET"
        if keywords.geometry:
            geometry = keywords.geometry | {"ACTNUM": active.ravel("F")}
            grid = build_grid(self._path, cells.shape, geometry, {"DECK": unit, **keywords.units}, self._notes)[0]
            step = 1.0
        else:
            if keywords.units.get("GRIDUNIT", unit).upper()[:1] != unit[0]:
                raise InputError(f"{self._path}: its GRIDUNIT is not the deck's. Give DX, DY, DZ and TOPS in {unit}.")
            grid = grid_of_blocks(self._path, cells.arrays, active, self._runspec.units.length)
            if (step := largest_step(grid)) > 1e-6:
                self._notes.warn(
                    f"{self._path.name}: TOPS steps by up to {step:.3g} m between columns. As in OPM Flow, the "
                    "cells are level boxes that connect where they overlap; Eclipse would connect them layer by layer."
                )
        if step > 1e-6 and "OLDTRAN" in self._flags:
            raise self._flags["OLDTRAN"].refuse(
                "is supported only on level blocks. Remove it to use the faces' overlaps"
            )
        return grid

    def _values(self, name: str, active: np.ndarray, most: float = np.inf) -> np.ndarray:
        values = self._cells().of(name)
        if (bad := np.argwhere(active & ~((values >= 0) & (values <= most)))).size:
            problem = "has no value" if np.isnan(values[*bad[0]]) else f"is {values[*bad[0]]:g}"
            raise InputError(
                f"{self._path}: {name} {problem} in cell {tuple((bad[0] + 1).tolist())}, the first of {len(bad):,} "
                "active cells in which it is missing or out of range. Correct it."
            )
        return np.where(active, values, np.nan_to_num(values))

    def _build(self) -> Rock:
        grid = self._geometry()
        points, given = corner_points(grid), grid.active
        net, porosity = self._values("NTG", given), self._values("PORO", given, 1)
        pore_volume = cell_volumes(points) * porosity * net * self._values("MULTPV", given) * given
        grid = replace(grid, active=pore_volume > self._least_volume * self._runspec.units.liquid)
        permeability = np.stack([self._values(f"PERM{axis}", grid.active) for axis in "XYZ"]) * MILLIDARCY
        sizes, links = cell_sizes(points), find_connections(grid, points)
        bridged = self._bridged(grid, points, sizes[2], given)
        links = Connections(*map(np.concatenate, zip(vars(links).values(), vars(bridged).values(), strict=True)))
        transmissibility = links.transmissibility(permeability * np.stack([net, net, np.ones(grid.shape)]))
        depth = grid.corners.mean(axis=(3, 4, 5))
        rock = Rock(
            grid,
            pore_volume,
            depth,
            sizes,
            porosity,
            net,
            permeability,
            links.first,
            links.second,
            links.axis,
            transmissibility,
        )
        rock.transmissibility[...] *= self._multipliers(rock)
        if "NONNC" in self._flags:
            rock.transmissibility[~_are_neighbours(rock)] = 0
        return rock

    def _bridged(
        self, grid: CornerPointGrid, points: np.ndarray, thickness: np.ndarray, given: np.ndarray
    ) -> Connections:
        """With GAP, a cell that MINPV removed is bridged however thick it is."""
        if (pinch := self._pinch) is None:
            return bridge_pinch_outs(grid, points, thickness, -1)
        pinch.choice(4, ["TOPBOT"], "TOPBOT")
        if pinch.number(3, 1e20) < 1e6:
            raise pinch.keyword.unsupported("limits the empty gap in item 3, which is not supported")
        if pinch.choice(2, ["GAP", "NOGAP"], "GAP") == "GAP":
            thickness = np.where(given & ~grid.active, 0, thickness)
        return bridge_pinch_outs(grid, points, thickness, pinch.number(1, 0.001, least=0) * self._runspec.units.length)

    def _multipliers(self, rock: Rock) -> np.ndarray:
        """Each connection has that of its first cell's far face, and that of its second cell's near one."""
        cells, result = self._cells(), np.ones(rock.first.size)
        self.keywords.apply_fault_multipliers()
        for name in (name for name in MULTIPLIERS if name in cells.arrays):
            values, own = self._values(name, rock.grid.active).ravel(), rock.axis == "XYZ".index(name[4])
            result[own] *= values[(rock.second if name[5:] else rock.first)[own]]
            if name == "MULTZ" and self._pinch and self._pinch.choice(5, ["TOP", "ALL"], "TOP") == "ALL":
                for n in np.flatnonzero(own & (rock.second - rock.first > 1)):
                    result[n] = values[rock.first[n] : rock.second[n]].min()
        return result

    def _edited(self, rock: Rock) -> Rock:
        units, active = self._runspec.units, rock.grid.active
        pore_volume = self._values("PORV", active) * self._values("MULTPV", active) * units.liquid
        if (pore_volume != rock.pore_volume)[~active & (rock.pore_volume == 0)].any():
            self._notes.warn(f"{self._path.name}: PORV gives inactive cells a volume, and they stay inactive.")
        edited = np.stack([self._values(name, active).ravel() for name in _TRANSMISSIBILITIES]) * units.transmissibility
        transmissibility = np.where(_are_neighbours(rock), edited[rock.axis, rock.first], rock.transmissibility)
        grid = replace(rock.grid, active=active & (pore_volume > self._least_volume * units.liquid))
        return replace(
            rock, grid=grid, pore_volume=pore_volume, transmissibility=transmissibility * self._multipliers(rock)
        )

    def _with_extra(self, rock: Rock) -> Rock:
        """Add the NNC records, and drop the connections that carry nothing."""
        shape, rows = rock.grid.shape, []
        for record in self._extra:
            ends = [[record.whole(3 * end + n + 1, None, 1, shape[n]) - 1 for n in range(3)] for end in (0, 1)]
            record.end_at(7)
            value = record.number(7, 0, least=0) * self._runspec.units.transmissibility
            rows.append(
                (*sorted(np.ravel_multi_index(np.array(ends).T, shape)), np.abs(np.diff(ends, axis=0)).argmax(), value)
            )
        columns = {name: getattr(rock, name) for name in ("first", "second", "axis", "transmissibility")}
        if rows:
            columns = {
                name: np.r_[old, new] for (name, old), new in zip(columns.items(), zip(*rows, strict=True), strict=True)
            }
        active = rock.grid.active.ravel()
        kept = active[columns["first"]] & active[columns["second"]] & (columns["transmissibility"] > 0)
        return replace(rock, **{name: values[kept] for name, values in columns.items()})


def take_array(deck: DeckText, keyword: Keyword, cells: CellValues | None, allowed: tuple[str, ...]) -> bool:
    """Read or edit one of the arrays that a section allows, and say whether the keyword was such."""
    if keyword.name not in (*allowed, *EDITS):
        return False
    if cells is None:
        raise keyword.refuse("comes before DIMENS")
    before = set(cells.arrays)
    if keyword.name in EDITS:
        cells.edit(deck, keyword)
    else:
        cells.read(deck, keyword, may_stop_at_a_layer=keyword.name in SIZES)
    if unknown := [name for name in cells.arrays.keys() - before if name not in allowed and not name.startswith("FIP")]:
        raise keyword.unsupported(f"sets {min(unknown) or 'no array'}, which is not supported in this section")
    return True


def _are_neighbours(rock: Rock) -> np.ndarray:
    _, nj, nk = rock.grid.shape
    return rock.second - rock.first == np.array([nj * nk, nk, 1])[rock.axis]
