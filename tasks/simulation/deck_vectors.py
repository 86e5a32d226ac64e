"""The summary vectors that a deck asks for, from a run of the fully implicit engine."""

from collections.abc import Iterator, Sequence

import numpy as np

from updip.formats.decks.output_requests import VectorRequest
from updip.formats.decks.reading import BlackOilDeck
from updip.formats.decks.records import Record
from updip.numerics.simulation.black_oil.recorder import Recorder
from updip.numerics.simulation.black_oil.schedule import FIELD
from updip.numerics.simulation.black_oil.simulator import Simulator
from updip.tasks.simulation.summary_vectors import Vectors

Found = Iterator[tuple[str, np.ndarray]]


class RequestedVectors:
    """Names are those of `summary.csv`: FOPT, WBHP:P1, GOPR:NORTH, RPR:2, BPR:1,2,3, COPR:P1:1,2,3 and AAQT:1."""

    def __init__(self, deck: BlackOilDeck, simulator: Simulator) -> None:
        self._deck = deck
        self._wells = simulator.wells
        self._number = deck.rock.number
        self._lacking: list[str] = []
        requests = deck.output.vectors
        blocks = [self._cell(record, 1) for each in requests if each.keyword[0] == "B" for record in each.records]
        self._cells = sorted({cell for cell in blocks if cell >= 0})
        region_sets = {_region_set(each.keyword) for each in requests if each.keyword[0] == "R"}
        regions = {name: self._regions(name) for name in region_sets if name in deck.regions or name == "FIPNUM"}
        self._region_sets = set(regions)
        with_potentials = any(each.keyword[1:] in ("OPP", "WPP", "GPP") for each in requests)
        self.recorder = Recorder(simulator, regions, self._cells, with_potentials)

    def _regions(self, name: str) -> np.ndarray:
        active = self._deck.rock.grid.active
        numbers = np.nan_to_num(self._deck.regions.get(name, np.ones(active.shape)), nan=1)[active]
        return np.asarray(numbers.clip(0, active.size).astype(int))  # Cells of region 0 are in none.

    def _cell(self, record: Record, first_item: int) -> int:
        """Give the number of the cell that a record names, or -1 if that is inactive or not in the grid."""
        indices = [record.text(first_item + axis) for axis in range(3)]
        sizes = self._number.shape
        if not all(index.isdecimal() and 0 < int(index) <= size for index, size in zip(indices, sizes, strict=True)):
            return -1
        return int(self._number[tuple(int(index) - 1 for index in indices)])

    def _indices(self, cell: int) -> str:
        assert self._deck.model.ijk is not None
        return ",".join(map(str, self._deck.model.ijk[cell] + 1))

    def vectors(self) -> tuple[Vectors, list[str]]:
        """Give the vectors that every run has and those that were asked for, and the keywords that Updip lacks."""
        vectors = self.recorder.vectors()
        readers = {"F": self._field, "G": self._groups, "W": self._of_wells, "R": self._of_regions}
        readers |= {"B": self._blocks, "C": self._connections, "A": self._aquifers}
        for request in self._deck.output.vectors:
            try:
                vectors |= {
                    f"{request.keyword}{place}": values for place, values in readers[request.keyword[0]](request)
                }
            except LookupError:
                self._lacking.append(request.keyword)
        return vectors, list(dict.fromkeys(self._lacking))

    def _field(self, request: VectorRequest) -> Found:
        yield "", _known(self.recorder.of_group(request.keyword[1:], FIELD))

    def _groups(self, request: VectorRequest) -> Found:
        for group in request.names_among([name for name in self._deck.schedule[-1].groups if name != FIELD]):
            yield f":{group}", _known(self.recorder.of_group(request.keyword[1:], group))

    def _of_wells(self, request: VectorRequest) -> Found:
        values = _known(self.recorder.of_wells(request.keyword[1:]))
        yield from _chosen(request, self._wells.names, values)

    def _of_regions(self, request: VectorRequest) -> Found:
        name = _region_set(request.keyword)
        keyword = request.keyword[1:5].rstrip("_") if name != "FIPNUM" else request.keyword[1:]
        values = _known(self.recorder.of_regions(keyword, name) if name in self._region_sets else None)[:, 1:]
        yield from _chosen(request, [str(number + 1) for number in range(values.shape[1])], values)

    def _aquifers(self, request: VectorRequest) -> Found:
        values = _known(self.recorder.of_aquifers(request.keyword[1:]))
        yield from _chosen(request, [str(number) for number in self._deck.aquifer_numbers], values)

    def _blocks(self, request: VectorRequest) -> Found:
        values = _known(self.recorder.of_cells(request.keyword[1:]))
        for record in request.records:
            if (cell := self._cell(record, 1)) < 0:
                self._lacking.append(f"{request.keyword}:{','.join(map(str, record.items))}")
            else:
                yield f":{self._indices(cell)}", values[:, self._cells.index(cell)]

    def _connections(self, request: VectorRequest) -> Found:
        values = _known(self.recorder.of_connections(request.keyword[1:]))
        wells = self._wells
        for record in request.records:
            names = VectorRequest(request.keyword, [Record(record.keyword, record.items[:1])]).names_among(wells.names)
            wanted = self._cell(record, 2) if record.text(2) else None
            for connection, (owner, cell) in enumerate(zip(wells.owner, wells.connections.cell, strict=True)):
                if wells.names[owner] in names and wanted in (None, cell):
                    yield f":{wells.names[owner]}:{self._indices(cell)}", values[:, connection]


def _region_set(keyword: str) -> str:
    """Name the array of a region's keyword: ROIP_ABC is for FIPABC."""
    return f"FIP{keyword[5:]}" if len(keyword) > 5 else "FIPNUM"


def _known(values: np.ndarray | None) -> np.ndarray:
    if values is None:
        raise LookupError
    return values


def _chosen(request: VectorRequest, names: Sequence[str], values: np.ndarray) -> Found:
    for name in request.names_among(names):
        yield f":{name}", values[:, names.index(name)]
