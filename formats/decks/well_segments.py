"""WELSEGS, COMPSEGS and WSEGVALV: a bore as a tree of segments."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from updip.formats.decks.completions import Cell
from updip.formats.decks.records import Record
from updip.numerics.simulation.black_oil.schedule import Segments

_TOP = 1  # The number of the top segment.


@dataclass(frozen=True)
class _Segment:
    """One segment, in m. Its node is the end that is further from the top."""

    outlet: int
    branch: int
    distance: float
    """The length of the bore up to its node."""
    depth: float
    length: float = 0.0
    """The length over which friction acts."""
    diameter: float = 1.0
    roughness: float = 0.0
    area: float = 1.0
    valve: float = 0.0
    is_open: bool = True


class SegmentedBore:
    """One well's segments, as the schedule has them so far."""

    def __init__(self, head: Record, records: Iterable[Record], metres: float) -> None:
        """Read WELSEGS, in a deck whose unit of length is so many `metres`."""
        self._metres = metres
        self._name = head.text(1)
        self._losses = head.choice(6, ["HFA", "HF-", "H--"], "HFA")
        head.choice(7, ["HO"], "HO")
        self._segments = {_TOP: _Segment(0, 1, head.number(3, 0) * metres, head.number(2) * metres)}
        self._connections: dict[Cell, tuple[int, float]] = {}
        self._built: tuple[list[Cell], Segments] | None = None
        is_incremental = head.choice(5, ["INC", "ABS"]) == "INC"
        pending = list(records)
        while pending:
            ready = [record for record in pending if record.whole(4, None, 1) in self._segments]
            if not ready:
                raise pending[0].refuse(f"has a segment of {self._name} whose outlet does not lead to the top")
            for record in ready:
                self._add(record, is_incremental)
                pending.remove(record)

    @property
    def top_depth(self) -> float:
        """The depth at which the well's bottom-hole pressure is stated."""
        return self._segments[_TOP].depth

    def _add(self, record: Record, is_incremental: bool) -> None:
        metres = self._metres
        first = record.whole(1, None, 2)
        numbers = range(first, record.whole(2, None, first) + 1)
        outlet = record.whole(4)
        length = record.number(5) * metres
        drop = record.number(6) * metres
        if not is_incremental:
            length = (length - self._segments[outlet].distance) / len(numbers)
            drop = (drop - self._segments[outlet].depth) / len(numbers)
        if length < 0:
            raise record.refuse(f"gives segment {first} of {self._name} a negative length")
        diameter = record.positive(7) * metres
        area = record.positive(9) * metres**2 if record.text(9) else np.pi * diameter**2 / 4
        for number in numbers:
            before = self._segments[outlet]
            self._segments[number] = _Segment(
                outlet,
                record.whole(3, None, 1),
                before.distance + length,
                before.depth + drop,
                length * (self._losses != "H--"),
                diameter,
                record.number(8, least=0) * metres,
                area,
            )
            outlet = number

    def place(self, record: Record, shape: Sequence[int]) -> None:
        """Read one record of COMPSEGS, which puts a connection into the segment whose node is nearest."""
        if record.text(8):
            raise record.keyword.unsupported("gives a range of cells in item 8, which is not supported")
        i, j, k = (record.whole(axis + 1, None, 1, shape[axis]) - 1 for axis in range(3))
        branch = {number: each for number, each in self._segments.items() if each.branch == record.whole(4)}
        if not branch:
            raise record.refuse(f"names branch {record.whole(4)}, which {self._name} lacks")
        middle = (record.number(5) + record.number(6)) / 2 * self._metres
        number = record.whole(11, 0) or min(branch, key=lambda each: abs(branch[each].distance - middle))
        if number not in self._segments:
            raise record.refuse(f"names segment {number}, which {self._name} lacks")
        root = next(iter(branch.values())).outlet
        nodes = sorted((each.distance, each.depth) for each in (*branch.values(), self._segments[root or _TOP]))
        distances, depths = np.array(nodes).T
        depth = record.number(9, 0) * self._metres or float(np.interp(middle, distances, depths))
        self._connections[i, j, k] = number, depth
        self._built = None

    def add_valve(self, record: Record) -> None:
        """Read one record of WSEGVALV."""
        metres = self._metres
        number = record.whole(2, None, 2)
        if number not in self._segments:
            raise record.refuse(f"names segment {number}, which {self._name} lacks")
        segment = self._segments[number]
        constriction = record.positive(3) * record.positive(4) * metres**2
        self._segments[number] = replace(
            segment,
            length=record.number(5, segment.length / metres, least=0) * metres,
            diameter=record.positive(6, segment.diameter / metres) * metres,
            roughness=record.number(7, segment.roughness / metres, least=0) * metres,
            area=record.positive(8, segment.area / metres**2) * metres**2,
            valve=1 / (2 * constriction**2),
            is_open=record.choice(9, ["OPEN", "SHUT"], "OPEN") == "OPEN",
        )
        self._built = None

    def has_place_for(self, cell: Cell) -> bool:
        """Tell whether COMPSEGS has put a connection into a segment."""
        return cell in self._connections

    def reaches_top(self, cell: Cell) -> bool:
        """Tell whether every valve between a connection and the top is open."""
        number = self._connections[cell][0]
        while number != _TOP and self._segments[number].is_open:
            number = self._segments[number].outlet
        return number == _TOP

    def segments(self, cells: list[Cell]) -> Segments:
        """Give the bore with these connections. It is the same object for as long as nothing changes."""
        if self._built is None or self._built[0] != cells:
            place = {number: index for index, number in enumerate(self._segments)}
            own = self._segments.values()
            columns = ("depth", "length", "diameter", "roughness", "area", "valve")
            arrays = {name: np.array([getattr(each, name) for each in own], float) for name in columns}
            segments = Segments(
                outlet=np.array([place.get(each.outlet, -1) for each in own]),
                of_connection=np.array([place[self._connections[cell][0]] for cell in cells], int),
                connection_depth=np.array([self._connections[cell][1] for cell in cells], float),
                has_acceleration=self._losses == "HFA",
                **arrays,  # type: ignore[arg-type]
            )
            self._built = cells, segments
        return self._built[1]
