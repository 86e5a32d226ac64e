"""A well's perforations: COMPDAT, and the keywords that change them."""

from dataclasses import dataclass

import numpy as np

from updip.formats.decks.records import Record
from updip.formats.decks.rock import Rock
from updip.formats.decks.unit_systems import UnitSystem
from updip.formats.units import FOOT
from updip.numerics.simulation.units import MILLIDARCY
from updip.numerics.simulation.well_index import equivalent_radius, flow_capacity, radial_index

Cell = tuple[int, int, int]


@dataclass
class Perforation:
    index: float
    is_open: bool
    completion: int = 0
    """Its number in the order of COMPDAT, unless COMPLUMP has given it another."""


def completed(record: Record, head: tuple[int, int], rock: Rock, units: UnitSystem) -> dict[Cell, Perforation | None]:
    """Those of one COMPDAT record, with None in an inactive cell."""
    shape = rock.grid.shape
    i, j = (record.whole(2 + n, 0, 0, shape[n]) or head[n] for n in (0, 1))
    top = record.whole(4, None, 1, shape[2])
    layers = np.arange(top - 1, record.whole(5, None, top, shape[2]))
    record.forbid(12, "a non-Darcy factor")
    record.end_at(14)
    if not (i and j):
        raise record.refuse("needs the cell's I and J, here or in WELSPECS")
    cells, is_open = (i - 1, j - 1, layers), record.choice(6, ["OPEN", "SHUT"], "OPEN") == "OPEN"
    active, axis = rock.grid.active[cells], "XYZ".index(record.choice(13, "XYZ", "Z"))
    if (factor := record.number(8, 0, least=0)) > 0:
        index = np.full(layers.size, factor * units.transmissibility)
    else:
        permeability, sizes = rock.permeability[:, *cells], rock.sizes[:, *cells].copy()
        sizes[2] *= rock.net_to_gross[cells]
        capacity, outer = flow_capacity(permeability, sizes[axis], axis), equivalent_radius(permeability, sizes, axis)
        if (given := record.number(10, 0)) > 0:
            capacity[:] = given * MILLIDARCY * units.length
        if (given := record.number(14, 0)) > 0:
            outer[:] = given * units.length
        radius = record.positive(9, FOOT / units.length) * units.length / 2
        try:
            index = radial_index(capacity * active, np.maximum(outer, 1e-30), radius, record.number(11, 0))
        except ValueError as error:
            raise record.refuse(f"of {record.text(1)}: {error}. Give its connection factor") from None
    return {
        (i - 1, j - 1, int(k)): Perforation(float(value), is_open) if is_active else None
        for k, value, is_active in zip(layers, index, active, strict=True)
    }


def names_perforations(record: Record) -> bool:
    """Whether a record of WELOPEN or WPIMULT is about some of them, and not the whole well."""
    return any(record.number(item, -1) >= 0 for item in range(3, 8))


def selected(record: Record, perforations: dict[Cell, Perforation]) -> list[Perforation]:
    """Those that items 3 to 7 choose, by cell and by their completion."""
    *wanted, first, last = (max(record.number(item, 0), 0) for item in range(3, 8))
    return [
        each
        for cell, each in perforations.items()
        if all(own in (0, index + 1) for own, index in zip(wanted, cell, strict=True))
        and first <= each.completion <= (last or each.completion)
    ]


def lumped(record: Record, perforations: dict[Cell, Perforation]) -> list[Perforation]:
    """Choose the connections that a record of COMPLUMP names, by their column and their layers."""
    i, j, top, bottom = (max(record.number(item, 0), 0) for item in range(2, 6))
    return [
        each
        for cell, each in perforations.items()
        if i in (0, cell[0] + 1) and j in (0, cell[1] + 1) and top <= cell[2] + 1 <= (bottom or np.inf)
    ]
