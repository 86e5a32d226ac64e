"""The cells and the connections that a deck's GRID and EDIT sections make."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from updip.numerics.grids.corner_point import CornerPointGrid

_CONNECTION_FIELDS = ("first", "second", "axis", "transmissibility")


class AquiferCell(NamedTuple):
    """A cell of a numerical aquifer, and what AQUNUM sets in it that later sections would otherwise decide."""

    ijk: tuple[int, int, int]
    pressure: float | None
    regions: Mapping[str, int]
    """Its PVTNUM and its SATNUM, if they are given."""


@dataclass(frozen=True)
class Rock:
    """The rock in SI. Arrays are over (i, j, k), or over (axis, i, j, k); connections join flat indices of those."""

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
    aquifer_cells: Sequence[AquiferCell] = ()
    map_axes: np.ndarray | None = None
    """A point on the grid's y axis, its origin and a point on its x axis, on the map, over (point, xy)."""
    arrays: Mapping[str, np.ndarray] = field(default_factory=dict)
    """The arrays that later sections may refer to, in the deck's units."""

    @property
    def number(self) -> np.ndarray:
        """The number of each cell among the active ones, or -1."""
        return np.where(self.grid.active, self.grid.active.cumsum().reshape(self.grid.shape) - 1, -1)

    @property
    def are_neighbours(self) -> np.ndarray:
        """Whether each connection joins a cell to the next along its axis."""
        _, nj, nk = self.grid.shape
        return np.asarray(self.second - self.first == np.array([nj * nk, nk, 1])[self.axis])

    def neighbour_transmissibility(self) -> np.ndarray:
        """Give the transmissibility from each cell to the next, over (axis, i, j, k)."""
        own = self.are_neighbours
        values = np.zeros((3, self.pore_volume.size))
        np.add.at(values, (self.axis[own], self.first[own]), self.transmissibility[own])
        return values.reshape(3, *self.grid.shape)

    def with_connections(self, rows: Sequence[tuple[int, int, int, float]]) -> "Rock":
        """Add connections, each as its two cells, its axis and its transmissibility."""
        if not rows:
            return self
        columns = zip(_CONNECTION_FIELDS, zip(*rows, strict=True), strict=True)
        return replace(self, **{name: np.r_[getattr(self, name), added] for name, added in columns})

    def keeping(self, is_kept: np.ndarray) -> "Rock":
        """Drop the other connections."""
        return replace(self, **{name: getattr(self, name)[is_kept] for name in _CONNECTION_FIELDS})

    def outer_faces(self, box: tuple[slice, slice, slice], face: str, with_inner_faces: bool) -> np.ndarray:
        """Mask the cells in a box whose `face`, such as "I-", adjoins no active cell, unless inner faces count too."""
        active = self.grid.active
        axis = axis_of(face)
        chosen = np.zeros(active.shape, bool)
        chosen[box] = True
        if not with_inner_faces:
            padded = np.pad(np.moveaxis(active, axis, 0), ((1, 1), (0, 0), (0, 0)))
            chosen &= ~np.moveaxis(padded[2:] if face[1] == "+" else padded[:-2], 0, axis)
        return chosen

    def face_area(self, face: str) -> np.ndarray:
        """Give the area of one face of every cell."""
        return np.asarray(np.delete(self.sizes, axis_of(face), axis=0).prod(axis=0))


FACES = tuple(f"{axis}{sign}" for axis in "IJKXYZ" for sign in "-+")


def axis_of(face: str) -> int:
    """Give the axis that one of the `FACES` lies across."""
    return "IJKXYZ".index(face[0]) % 3
