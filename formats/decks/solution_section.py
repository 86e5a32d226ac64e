"""The SOLUTION section's records: the equilibrium, and aquifers."""

import numpy as np

from updip.formats.decks.grid_section import Rock
from updip.formats.decks.records import Record
from updip.formats.decks.runspec import Runspec
from updip.formats.eclipse.cell_values import CellValues
from updip.formats.eclipse.deck_text import DeckText, Keyword
from updip.formats.notes import Notes
from updip.numerics.simulation.model import Aquifer
from updip.numerics.simulation.units import DAY

KEYWORDS = ("EQUIL", "AQUFETP", "AQUANCON")
_FACES = tuple(f"{axis}{sign}" for axis in "IJKXYZ" for sign in "-+")


class SolutionSection:
    def __init__(self, runspec: Runspec, notes: Notes) -> None:
        self._runspec = runspec
        self._notes = notes
        self.equilibria: list[Record] = []
        self._tanks: dict[int, Record] = {}
        self._faces: list[Record] = []

    def take(self, deck: DeckText, keyword: Keyword) -> bool:
        if keyword.name == "EQUIL":
            self.equilibria = []
            for _ in range(self._runspec.equilibria):
                (record := Record.read(deck, keyword)).end_at(11)
                self.equilibria.append(record if record.items or not self.equilibria else self.equilibria[-1])
        elif keyword.name == "AQUFETP":
            self._tanks |= {record.whole(1): record for record in Record.read_all(deck, keyword)}
        elif keyword.name == "AQUANCON":
            self._faces += Record.read_all(deck, keyword)
        else:
            return False
        return True

    def aquifers(self, rock: Rock) -> list[Aquifer]:
        """Build the aquifers, each of which shares its inflow among its faces by their areas."""
        units = self._runspec.units
        areas = {number: np.zeros(rock.grid.shape) for number in self._tanks}
        for record in self._faces:
            if record.whole(1) not in areas:
                raise record.refuse(f"connects aquifer {record.whole(1)}, which no AQUFETP describes")
            if "water" not in self._runspec.phases:
                raise record.refuse("connects an aquifer to a deck without WATER")
            added = _influx_areas(record, rock, units.length)
            if twice := (added * areas[record.whole(1)])[rock.grid.active].astype(bool).sum():
                self._notes.warn(
                    f"{record.keyword.place}: AQUANCON connects {twice} cells to aquifer {record.whole(1)} again. "
                    "Updip adds the faces. OPM Flow keeps only a cell's first face, times both records' multipliers."
                )
            areas[record.whole(1)] += added
        aquifers = []
        for number, record in self._tanks.items():
            area, pressure = areas[number][rock.grid.active], record.optional(3)
            if record.whole(7, 1) > 1:
                raise record.keyword.unsupported(
                    "sets a PVT table of the aquifer's own in item 7, which is not supported"
                )
            if not area.any():
                raise record.refuse(f"describes aquifer {number}, which AQUANCON connects to no outer face")
            aquifers.append(
                Aquifer(
                    cells=np.flatnonzero(area),
                    share=area[area > 0],
                    productivity=record.positive(6) * units.liquid / DAY / units.pressure,
                    capacity=record.positive(4) * record.positive(5) * units.liquid / units.pressure,
                    depth=record.number(2) * units.length,
                    pressure=pressure * units.pressure if pressure and pressure > 0 else None,
                )
            )
        return aquifers


def _influx_areas(record: Record, rock: Rock, metres: float) -> np.ndarray:
    """A face that adjoins an active cell counts only where item 11 allows it."""
    active, face = rock.grid.active, record.choice(8, _FACES)
    axis, chosen = "IJKXYZ".index(face[0]) % 3, np.zeros(active.shape, bool)
    chosen[CellValues(rock.grid.shape).box(record.keyword, record.items[1:7])] = True
    if record.choice(11, ["YES", "NO"], "NO") == "NO":
        padded = np.pad(np.moveaxis(active, axis, 0), ((1, 1), (0, 0), (0, 0)))
        chosen &= ~np.moveaxis(padded[2:] if face[1] == "+" else padded[:-2], 0, axis)
    area = np.delete(rock.sizes, axis, axis=0).prod(axis=0)
    return chosen * record.number(10, 1, least=0) * (record.positive(9) * metres**2 if record.text(9) else area)
