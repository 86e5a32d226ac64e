"""The SOLUTION section's records: the equilibrium, threshold pressures, analytic aquifers and a restart."""

import numpy as np

from updip.formats.decks.props_section import PropsSection, read_tables
from updip.formats.decks.records import Record
from updip.formats.decks.rock import FACES, Rock
from updip.formats.decks.runspec import Runspec
from updip.formats.eclipse.cell_values import CellValues
from updip.formats.eclipse.deck_text import DeckText, Keyword
from updip.formats.notes import Notes
from updip.numerics.simulation.black_oil.model import CarterTracyAquifer
from updip.numerics.simulation.black_oil.tables import Table
from updip.numerics.simulation.fluids import properties_at
from updip.numerics.simulation.model import Aquifer
from updip.numerics.simulation.units import DAY, MILLIDARCY


class SolutionSection:
    """The section as far as it has been read."""

    def __init__(self, runspec: Runspec, notes: Notes) -> None:
        self._runspec = runspec
        self._notes = notes
        self.equilibria: list[Record] = []
        self.by_depth: dict[str, list[np.ndarray]] = {}
        """The tables of a value by depth, such as RSVD."""
        self.thresholds: list[Record] = []
        self.restart: Record | None = None
        self._aquifers: dict[int, Record] = {}
        self._faces: list[Record] = []

    def take(self, deck: DeckText, keyword: Keyword) -> bool:
        """Read a keyword's data, or say that it is none of this section's."""
        name = keyword.name
        if name == "EQUIL":
            self.equilibria = []
            for _ in range(self._runspec.equilibria):
                (record := Record.read(deck, keyword)).end_at(11)
                self.equilibria.append(record if record.items or not self.equilibria else self.equilibria[-1])
        elif name in ("RSVD", "RVVD", "PBVD", "PDVD"):
            self.by_depth[name] = read_tables(deck, keyword, self._runspec.equilibria, width=2, least_rows=1)
        elif name.startswith("TVDPF"):
            self.by_depth[name] = read_tables(deck, keyword, 1, width=2, least_rows=1)
        elif name == "THPRES":
            self.thresholds += Record.read_all(deck, keyword)
        elif name == "RESTART":
            self.restart = Record.read(deck, keyword)
        elif name in ("AQUFETP", "AQUCT"):
            self._aquifers |= {record.whole(1): record for record in Record.read_all(deck, keyword)}
        elif name == "AQUANCON":
            self._faces += Record.read_all(deck, keyword)
        else:
            return False
        return True

    @property
    def aquifer_numbers(self) -> list[int]:
        """The deck's number of each analytic aquifer."""
        return list(self._aquifers)

    def aquifers(self, rock: Rock, props: PropsSection) -> list[Aquifer | CarterTracyAquifer]:
        """Build the aquifers, each of which shares its inflow among its faces by their areas."""
        areas = {number: np.zeros(rock.grid.shape) for number in self._aquifers}
        for record in self._faces:
            if record.whole(1) not in areas:
                raise record.refuse(f"connects aquifer {record.whole(1)}, which no AQUFETP or AQUCT describes")
            if "water" not in self._runspec.phases:
                raise record.refuse("connects an aquifer to a deck without WATER")
            added = _influx_areas(record, rock, self._runspec.units.length)
            if twice := (added * areas[record.whole(1)])[rock.grid.active].astype(bool).sum():
                self._notes.warn(
                    f"{record.keyword.place}: AQUANCON connects {twice} cells to aquifer {record.whole(1)} again. "
                    "Updip adds the faces. OPM Flow keeps only a cell's first face, times both records' multipliers."
                )
            areas[record.whole(1)] += added
        aquifers: list[Aquifer | CarterTracyAquifer] = []
        for number, record in self._aquifers.items():
            area = areas[number][rock.grid.active]
            if not area.any():
                raise record.refuse(f"describes aquifer {number}, which AQUANCON connects to no outer face")
            is_tank = record.keyword.name == "AQUFETP"
            aquifers.append(self._fetkovich(record, area) if is_tank else self._carter_tracy(record, area, props))
        return aquifers

    def _stated_pressure(self, record: Record) -> float | None:
        pressure = record.optional(3)
        return pressure * self._runspec.units.pressure if pressure and pressure > 0 else None

    def _fetkovich(self, record: Record, area: np.ndarray) -> Aquifer:
        units = self._runspec.units
        if record.whole(7, 1) > 1:
            raise record.keyword.unsupported("sets a PVT table of the aquifer's own in item 7, which is not supported")
        return Aquifer(
            cells=np.flatnonzero(area),
            share=area[area > 0],
            productivity=record.positive(6) * units.liquid / DAY / units.pressure,
            capacity=record.positive(4) * record.positive(5) * units.liquid / units.pressure,
            depth=record.number(2) * units.length,
            pressure=self._stated_pressure(record),
        )

    def _carter_tracy(self, record: Record, area: np.ndarray, props: PropsSection) -> CarterTracyAquifer:
        units = self._runspec.units
        pressure = self._stated_pressure(record)
        water = props.phase("water", record.whole(10, 1, 1, self._runspec.pvt_tables) - 1)
        at_datum = pressure or (self.equilibria[0].positive(2) * units.pressure if self.equilibria else 2e7)
        shrinkage, fluidity = properties_at(water, np.array([at_datum]))
        storage = record.positive(5, 1) * record.positive(6) / units.pressure * (record.positive(7) * units.length) ** 2
        influences = props.tables["AQUTAB"][1] if "AQUTAB" in props.tables else []
        table = record.whole(11, 1, 1, len(influences) + 1)  # The first is that of an infinite aquifer.
        return CarterTracyAquifer(
            cells=np.flatnonzero(area),
            share=area[area > 0],
            time_constant=float(shrinkage[0] / fluidity[0]) * storage / (record.positive(4) * MILLIDARCY),
            capacity=np.radians(record.positive(9, 360)) * record.positive(8) * units.length * storage,
            depth=record.number(2) * units.length,
            pressure=pressure,
            influence=Table(*influences[table - 2].T) if table > 1 else None,
        )


def _influx_areas(record: Record, rock: Rock, metres: float) -> np.ndarray:
    """Measure the faces of one record. One that adjoins an active cell counts only where item 11 allows it."""
    face = record.choice(8, FACES)
    box = CellValues(rock.grid.shape).box(record.keyword, record.items[1:7])
    chosen = rock.outer_faces(box, face, record.choice(11, ["YES", "NO"], "NO") == "YES")
    area = record.positive(9) * metres**2 if record.text(9) else rock.face_area(face)
    return np.asarray(chosen * record.number(10, 1, least=0) * area)
