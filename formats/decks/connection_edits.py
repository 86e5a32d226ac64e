"""The keywords that change a grid's connections by region or one by one: MULTREGT, MULTREGP, NNC and EDITNNC."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from updip.formats.decks.arrays import REGION_ARRAYS, region_numbers
from updip.formats.decks.records import Record
from updip.formats.decks.rock import Rock
from updip.formats.notes import Notes


def region_multipliers(rock: Rock, records: Sequence[Record], arrays: Mapping[str, np.ndarray]) -> np.ndarray:
    """Give each connection its factor from MULTREGT. The last record for a pair of regions holds."""
    factors = np.ones(rock.first.size)
    by_array: dict[str, list[Record]] = {}
    for record in records:
        by_array.setdefault(REGION_ARRAYS[record.choice(6, REGION_ARRAYS, "M")], []).append(record)
    are_neighbours = rock.are_neighbours
    for name, own in by_array.items():
        regions = np.nan_to_num(region_numbers(own[0], arrays, name), nan=1).astype(int).ravel()
        numbers, index = np.unique(regions, return_inverse=True)
        # The factors by the two regions, the axis, and whether the cells are neighbours.
        table = np.ones((numbers.size, numbers.size, 3, 2))
        for record in own:
            is_from, is_to = ((numbers == each) | (each < 0) for each in (record.number(1, -1), record.number(2, -1)))
            is_chosen = is_from[:, None] & is_to & ~np.eye(numbers.size, dtype=bool)
            if record.number(1, -1) == record.number(2, -2):  # One region alone means all within it and around it.
                is_chosen = is_from[:, None] | is_to
            axes = [axis in record.choice(4, ["X", "Y", "Z", "XY", "XZ", "YZ", "XYZ"], "XYZ") for axis in "XYZ"]
            kind = record.choice(5, ["ALL", "NNC", "NONNC", "NOAQUNNC"], "ALL")
            is_applied = np.outer(axes, [kind != "NONNC", kind != "NNC"])
            table[is_chosen | is_chosen.T] = np.where(is_applied, record.number(3, 1, least=0), 1)
        factors *= table[index[rock.first], index[rock.second], rock.axis, are_neighbours.astype(int)]
    return factors


def pore_multipliers(records: Sequence[Record], arrays: Mapping[str, np.ndarray]) -> np.ndarray | float:
    """Give each cell its factor from MULTREGP. The last record for a region holds."""
    latest = {(record.choice(3, REGION_ARRAYS, "M"), record.whole(1)): record for record in records}
    factors: np.ndarray | float = 1.0
    for (letter, number), record in latest.items():
        regions = region_numbers(record, arrays, REGION_ARRAYS[letter])
        factors = factors * np.where(regions == number, record.number(2, 1, least=0), 1)
    return factors


def _ends(record: Record, shape: tuple[int, ...]) -> tuple[int, int, int]:
    """Give the flat indices of a record's two cells, in order, and the axis along which they lie furthest apart."""
    cells = np.array([[record.whole(3 * end + n + 1, None, 1, shape[n]) - 1 for n in range(3)] for end in (0, 1)])
    first, second = sorted(np.ravel_multi_index(cells.T, shape).tolist())
    return first, second, int(np.abs(cells[1] - cells[0]).argmax())


def with_extra_connections(rock: Rock, records: Sequence[Record], unit: float) -> Rock:
    """Add the records of NNC, whose transmissibilities are in `unit`."""
    for record in records:
        record.end_at(7)
    rows = [(*_ends(record, rock.grid.shape), record.number(7, 0, least=0) * unit) for record in records]
    return rock.with_connections(rows)


def with_edited_connections(rock: Rock, records: Sequence[Record], notes: Notes) -> Rock:
    """Apply the records of EDITNNC."""
    if not records:
        return rock
    distant: dict[tuple[int, int], list[int]] = {}
    for number in np.flatnonzero(~rock.are_neighbours).tolist():
        first, second = sorted((int(rock.first[number]), int(rock.second[number])))
        distant.setdefault((first, second), []).append(number)
    transmissibility = rock.transmissibility.copy()
    unused = []
    for record in records:
        record.end_at(7)
        numbers = distant.get(_ends(record, rock.grid.shape)[:2], [])
        transmissibility[numbers] *= record.number(7, 1, least=0)
        if not numbers:
            unused.append(record)
    if unused:
        notes.warn(
            f"{unused[0].keyword.place}: EDITNNC names cells that are neighbours, inactive or not connected, here and "
            f"in {len(unused) - 1} more of its {len(records)} records. Those records do nothing."
        )
    return replace(rock, transmissibility=transmissibility)
