"""The GRID and EDIT sections, and the cells and connections that they make."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from updip.formats.decks.arrays import REGION_ARRAYS, take_array
from updip.formats.decks.blocks import grid_of_blocks, largest_step
from updip.formats.decks.connection_edits import (
    pore_multipliers,
    region_multipliers,
    with_edited_connections,
    with_extra_connections,
)
from updip.formats.decks.numerical_aquifers import with_numerical_aquifers
from updip.formats.decks.records import Record
from updip.formats.decks.rock import Rock
from updip.formats.decks.runspec import Runspec
from updip.formats.eclipse.cell_values import CellValues
from updip.formats.eclipse.deck_text import DeckText, Keyword
from updip.formats.eclipse.grid_file import build_grid
from updip.formats.eclipse.grid_keywords import MULTIPLIERS, GridKeywords
from updip.formats.notes import Notes
from updip.formats.units import METRES, plain_unit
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
_SHARED = ("DIMENS", "SPECGRID", "COORD", "ZCORN", "GRIDUNIT", "FAULTS", "MULTFLT")
_LISTS = ("NNC", "EDITNNC", "MULTREGT", "MULTREGP", "AQUNUM", "AQUCON")
_KEPT_ARRAYS = ("PORO", "NTG", "PERMX", "PERMY", "PERMZ", *REGION_ARRAYS.values())
_LEAST_PORE_VOLUME = 1e-6


class GridSection:
    def __init__(self, path: Path, runspec: Runspec, notes: Notes) -> None:
        self._path, self._runspec, self._notes = path, runspec, notes
        self.keywords = GridKeywords(path, notes)
        self._least_volume = _LEAST_PORE_VOLUME
        self._pinch: Record | None = None
        self._early_faults: set[str] = set()
        self._records: dict[str, list[Record]] = {name: [] for name in _LISTS}
        self._map_axes = np.zeros(0)
        self._map_metres = 1.0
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
        elif name in _LISTS:
            self._records[name] += Record.read_all(deck, keyword)
        elif name == "MAPAXES":
            self._map_axes = deck.array(keyword, 6)
        elif name == "MAPUNITS":
            self._map_metres = METRES.get(plain_unit(Record.read(deck, keyword).text(1)), 1.0)
        elif name in ("NONNC", "OLDTRAN"):
            self._flags[name] = keyword
        else:
            take_array(deck, keyword, self.keywords.cells, "GRID", self._runspec.default_regions)
        return True

    def begin_edits(self) -> None:
        """EDIT starts from the pore volumes and transmissibilities of GRID, with no multipliers and no box."""
        self._unedited = rock = self._build()
        cells, units = self._cells(), self._runspec.units
        cells.end_box()
        cells.earlier = rock.arrays
        cells.arrays = dict(
            zip(_TRANSMISSIBILITIES, rock.neighbour_transmissibility() / units.transmissibility, strict=True)
        )
        cells.arrays["PORV"] = rock.pore_volume / units.liquid
        self._records |= {"MULTREGT": [], "MULTREGP": []}
        self._early_faults, self.keywords.multipliers = set(self.keywords.multipliers), {}

    def take_edit(self, deck: DeckText, keyword: Keyword) -> bool:
        """Read a keyword of EDIT."""
        if keyword.name in _LISTS:
            return self.take(deck, keyword)
        if keyword.name != "MULTFLT":
            take_array(deck, keyword, self._cells(), "EDIT", self._runspec.default_regions)
            return True
        self.keywords.take(deck, keyword)
        if twice := self._early_faults & self.keywords.multipliers.keys():
            raise keyword.refuse(f"changes {min(twice)} again, which simulators read differently. Give it once")
        return True

    def finish(self) -> Rock:
        rock = self._build() if self._unedited is None else self._edited(self._unedited)
        if not rock.grid.active.any():
            raise InputError(f"{self._path}: has no active cell with any pore volume. Check ACTNUM and PORO.")
        self._cells().arrays = {}
        units = self._runspec.units
        rock = with_extra_connections(rock, self._records["NNC"], units.transmissibility)
        rock = with_edited_connections(rock, self._records["EDITNNC"], self._notes)
        rock = with_numerical_aquifers(rock, self._records["AQUNUM"], self._records["AQUCON"], units)
        active = rock.grid.active.ravel()
        rock = rock.keeping(active[rock.first] & active[rock.second] & (rock.transmissibility > 0))
        is_on_a_map = self._map_axes.size == 6 and self._map_axes.any()
        return replace(rock, map_axes=self._map_axes.reshape(3, 2) * self._map_metres if is_on_a_map else None)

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
        arrays = {name: values for name, values in self._cells().arrays.items() if name in _KEPT_ARRAYS}
        pore_volume *= pore_multipliers(self._records["MULTREGP"], arrays)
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
            arrays=arrays,
        )
        if self._pinch and self._pinch.choice(4, ["TOPBOT", "ALL"], "TOPBOT") == "ALL":
            rock.transmissibility[...] = _through_pinched_cells(rock)
        rock.transmissibility[...] *= self._multipliers(rock)
        if "NONNC" in self._flags:
            rock.transmissibility[~rock.are_neighbours] = 0
        return rock

    def _bridged(
        self, grid: CornerPointGrid, points: np.ndarray, thickness: np.ndarray, given: np.ndarray
    ) -> Connections:
        """With GAP, a cell that MINPV removed is bridged however thick it is."""
        if (pinch := self._pinch) is None:
            return bridge_pinch_outs(grid, points, thickness, -1)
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
        return np.asarray(result * region_multipliers(rock, self._records["MULTREGT"], rock.arrays))

    def _edited(self, rock: Rock) -> Rock:
        units, active = self._runspec.units, rock.grid.active
        pore_volume = self._values("PORV", active) * self._values("MULTPV", active) * units.liquid
        pore_volume *= pore_multipliers(self._records["MULTREGP"], rock.arrays)
        if (pore_volume != rock.pore_volume)[~active & (rock.pore_volume == 0)].any():
            self._notes.warn(f"{self._path.name}: PORV gives inactive cells a volume, and they stay inactive.")
        edited = np.stack([self._values(name, active).ravel() for name in _TRANSMISSIBILITIES]) * units.transmissibility
        transmissibility = np.where(rock.are_neighbours, edited[rock.axis, rock.first], rock.transmissibility)
        grid = replace(rock.grid, active=active & (pore_volume > self._least_volume * units.liquid))
        return replace(
            rock, grid=grid, pore_volume=pore_volume, transmissibility=transmissibility * self._multipliers(rock)
        )


def _through_pinched_cells(rock: Rock) -> np.ndarray:
    """Give the transmissibilities with the resistance of the cells that a connection along k passes through."""
    thickness = np.maximum(rock.sizes[2], 0).ravel()
    conductance = (rock.permeability[2] * rock.sizes[0] * rock.sizes[1]).ravel()
    transmissibility = rock.transmissibility.copy()
    with np.errstate(divide="ignore", invalid="ignore"):
        resistance = np.where(thickness > 0, thickness / conductance, 0)
        for number in np.flatnonzero((rock.axis == 2) & ~rock.are_neighbours):
            between = resistance[rock.first[number] + 1 : rock.second[number]].sum()
            transmissibility[number] = 1 / (1 / transmissibility[number] + between)
    return transmissibility
