"""AQUNUM and AQUCON: aquifers that are a row of cells, whatever the place and the size of those cells in the grid."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TypeVar

import numpy as np

from updip.formats.decks.records import Record
from updip.formats.decks.rock import FACES, AquiferCell, Rock, axis_of
from updip.formats.decks.unit_systems import UnitSystem
from updip.formats.eclipse.cell_values import CellValues
from updip.numerics.simulation.units import MILLIDARCY

Half = TypeVar("Half", float, np.ndarray)


def with_numerical_aquifers(rock: Rock, cells: Sequence[Record], faces: Sequence[Record], units: UnitSystem) -> Rock:
    """Cut the cells of AQUNUM out of the grid, chain them, and connect each aquifer's first to the faces of AQUCON."""
    if not cells and not faces:
        return rock
    shape = rock.grid.shape
    pore_volume = rock.pore_volume.copy()
    depth = rock.depth.copy()
    is_aquifer = np.zeros(shape, bool)
    chains: dict[int, list[tuple[int, float]]] = {}
    taken = []
    for record in cells:
        i, j, k = (record.whole(2 + axis, None, 1, shape[axis]) - 1 for axis in range(3))
        if is_aquifer[i, j, k]:
            raise record.refuse(f"takes the cell ({i + 1}, {j + 1}, {k + 1}) twice")
        is_aquifer[i, j, k] = True
        area = record.positive(5) * units.length**2
        length = record.positive(6) * units.length
        pore_volume[i, j, k] = area * length * record.positive(7, float(rock.porosity[i, j, k]))
        depth[i, j, k] = record.number(9, depth[i, j, k] / units.length) * units.length
        half = 2 * record.positive(8) * MILLIDARCY * area / length
        chains.setdefault(record.whole(1), []).append((int(np.ravel_multi_index((i, j, k), shape)), half))
        regions = {name: record.whole(item) for name, item in (("PVTNUM", 11), ("SATNUM", 12)) if record.text(item)}
        pressure = record.positive(10) * units.pressure if record.number(10, -1) >= 0 else None
        taken.append(AquiferCell((i, j, k), pressure, regions))

    reservoir = replace(rock, grid=replace(rock.grid, active=rock.grid.active & ~is_aquifer))
    rows = [(a, b, 0, _in_series(one, other)) for chain in chains.values() for (a, one), (b, other) in pairwise(chain)]
    unconnected = set(chains)
    for record in faces:
        if record.whole(1) not in chains:
            raise record.refuse(f"connects aquifer {record.whole(1)}, which no AQUNUM describes")
        if connections := _connections(reservoir, record, *chains[record.whole(1)][0]):
            rows += connections
            unconnected.discard(record.whole(1))
    for record in cells:
        if record.whole(1) in unconnected:
            raise record.refuse(f"describes aquifer {record.whole(1)}, which AQUCON connects to no outer face")
    rock = rock.keeping(~(is_aquifer.ravel()[rock.first] | is_aquifer.ravel()[rock.second])).with_connections(rows)
    grid = replace(rock.grid, active=rock.grid.active | is_aquifer)
    return replace(rock, grid=grid, pore_volume=pore_volume, depth=depth, aquifer_cells=taken)


def _connections(
    rock: Rock, record: Record, aquifer_cell: int, aquifer_half: float
) -> list[tuple[int, int, int, float]]:
    face = record.choice(8, FACES)
    axis = axis_of(face)
    box = CellValues(rock.grid.shape).box(record.keyword, record.items[1:7])
    chosen = rock.outer_faces(box, face, record.choice(11, ["YES", "NO"], "NO") == "YES") & rock.grid.active
    area = rock.face_area(face)[chosen] * (rock.net_to_gross[chosen] if axis < 2 else 1)
    cell_half = 2 * rock.permeability[axis][chosen] * area / rock.sizes[axis][chosen]
    if record.whole(10, 0, 0, 1) == 1:  # The aquifer's side then has the area of each face.
        raise record.keyword.unsupported("takes the faces' own areas in item 10, which is not supported")
    values = record.number(9, 1, least=0) * _in_series(aquifer_half, cell_half)
    return [
        (cell, aquifer_cell, axis, value) for cell, value in zip(np.flatnonzero(chosen).tolist(), values, strict=True)
    ]


def _in_series(one: float, other: Half) -> Half:
    return one * other / (one + other)
