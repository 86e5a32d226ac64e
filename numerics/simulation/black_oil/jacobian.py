"""Where the equations and their derivatives are kept.

The nodes are the cells, and after them the wells. A mixed node has three equations and three unknowns. Much of a real
field is aquifer, so a cell that holds only water, among others that do too, has one of each: the water's balance and
the pressure. That leaves out nothing but zeros.
"""

from typing import NamedTuple

import numpy as np

from updip.numerics.simulation.black_oil.duals import DUAL_LENGTH
from updip.numerics.simulation.black_oil.model import BlackOilModel
from updip.numerics.simulation.units import GRAVITY

_INVADED_BELOW = 1 - 1e-4  # At a lower water saturation, a cell may soon pass hydrocarbons to its neighbours.


class Edges(NamedTuple):
    """The pairs of nodes that exchange fluid, sorted, each from its lower node. A well's have no transmissibility."""

    first: np.ndarray
    second: np.ndarray
    transmissibility: np.ndarray
    gravity_term: np.ndarray
    """Half of g times the depth of the first cell below the second."""
    has_threshold: np.ndarray
    threshold_pressure: np.ndarray
    """What a phase must overcome, over (edge, from first or from second)."""


def edges_of(model: BlackOilModel, cells: np.ndarray, wells: np.ndarray, well_count: int) -> tuple[Edges, np.ndarray]:
    """Join a model's connections with those of its wells, and give the edge of each of the latter."""
    size = model.size + well_count
    is_reversed = model.first > model.second
    lower = np.r_[np.minimum(model.first, model.second), cells].astype(np.int64)
    higher = np.r_[np.maximum(model.first, model.second), model.size + wells].astype(np.int64)
    keys, edge = np.unique(lower * size + higher, return_inverse=True)
    first, second = np.divmod(keys, size)
    face = edge[: model.first.size]
    depth = np.pad(model.depth, (0, well_count))
    threshold = np.zeros((keys.size, 2))
    if model.threshold_pressure is not None:
        threshold[face] = np.where(is_reversed[:, None], model.threshold_pressure[:, ::-1], model.threshold_pressure)
    edges = Edges(
        first.astype(np.uint32),
        second.astype(np.uint32),
        np.bincount(face, model.transmissibility, keys.size).astype(float),
        GRAVITY * (depth[first] - depth[second]) / 2,
        np.asarray(threshold.any(axis=1)),
        threshold,
    )
    return edges, edge[model.first.size :]


class Layout(NamedTuple):
    """Where each node's equations and unknowns stand in a vector: three for a mixed node, then one for each other."""

    is_mixed: np.ndarray
    entry: np.ndarray
    """Each node's first place in a vector."""
    block_edges: np.ndarray
    """The edges between mixed nodes. Each has two blocks of 3 x 3 derivatives."""
    block_start: np.ndarray
    """The first of those from each mixed node."""
    block_neighbour: np.ndarray
    """The entry of each one's second node."""
    water_edges: np.ndarray
    """The other edges, which only water crosses. Those that touch a mixed node come first."""
    water_entries: np.ndarray
    """The entries of their two nodes."""
    rim: np.ndarray
    """The mixed node of each of those that touch one."""

    @property
    def size(self) -> int:
        """The length of a vector."""
        return self.entry.size + 2 * (self.block_start.size - 1)

    def is_outgrown(self, water_saturation: np.ndarray) -> bool:
        """Tell whether hydrocarbons have reached a cell beside one that has only the water's equation."""
        return bool((water_saturation[self.rim] < _INVADED_BELOW).any())

    def grown(self, edges: Edges, water_saturation: np.ndarray) -> "Layout":
        """Mix the neighbours of the cells that hydrocarbons have reached."""
        is_invaded = np.zeros(self.is_mixed.size, bool)
        is_invaded[self.rim] = water_saturation[self.rim] < _INVADED_BELOW
        return layout_of(edges, self.is_mixed | with_neighbours(edges, is_invaded))


def with_neighbours(edges: Edges, is_chosen: np.ndarray) -> np.ndarray:
    """Add to a mask of nodes all that share an edge with one of them."""
    widened = is_chosen.copy()
    widened[edges.first[is_chosen[edges.second]]] = True
    widened[edges.second[is_chosen[edges.first]]] = True
    return widened


def layout_of(edges: Edges, is_mixed: np.ndarray) -> Layout:
    """Lay out the equations. The wells and their cells must be among the mixed nodes."""
    mixed_before = np.cumsum(is_mixed) - is_mixed
    mixed_count = int(is_mixed.sum())
    entry = np.where(is_mixed, 3 * mixed_before, 3 * mixed_count + np.arange(is_mixed.size) - mixed_before)
    entry = entry.astype(np.uint32)
    is_first_mixed = is_mixed[edges.first]
    is_second_mixed = is_mixed[edges.second]
    block_edges = np.flatnonzero(is_first_mixed & is_second_mixed)
    rim_edges = np.flatnonzero(is_first_mixed != is_second_mixed)
    water_edges = np.r_[rim_edges, np.flatnonzero(~(is_first_mixed | is_second_mixed))]
    block_start = np.searchsorted(mixed_before[edges.first[block_edges]], np.arange(mixed_count + 1))
    return Layout(
        is_mixed,
        entry,
        block_edges.astype(np.uint32),
        block_start.astype(np.uint32),
        entry[edges.second[block_edges]],
        water_edges.astype(np.uint32),
        np.column_stack([entry[edges.first[water_edges]], entry[edges.second[water_edges]]]),
        np.where(is_first_mixed[rim_edges], edges.first[rim_edges], edges.second[rim_edges]),
    )


class Jacobian(NamedTuple):
    """The residuals, in m³/s at the surface, and their derivatives. The arrays have room for any `Layout`."""

    rows: np.ndarray
    """Each equation as a dual: its residual, and its derivatives by its own node's unknowns."""
    upper: np.ndarray
    """The derivatives of a block edge's first node by the unknowns of its second, over (edge, equation, unknown)."""
    lower: np.ndarray
    """Those of its second node by the unknowns of its first."""
    water: np.ndarray
    """The same two derivatives for each water edge."""
    weights: np.ndarray
    """Each equation's weight in its node's pressure equation, which is a balance of reservoir volume."""
    forward: np.ndarray
    """The pressure equations' derivatives by the neighbours' pressures, as in a `Matrix`."""
    backward: np.ndarray
    storage: np.ndarray
    """The rise of each pressure equation when all pressures rise alike."""
    water_flux: np.ndarray
    """The water's surface rate along each edge between cells."""

    @classmethod
    def allocate(cls, nodes: int, edges: int) -> "Jacobian":
        """Reserve the arrays. The system gives memory only to the parts that are written."""
        return cls(
            rows=np.zeros((3 * nodes, DUAL_LENGTH)),
            upper=np.zeros((edges, 3, 3)),
            lower=np.zeros((edges, 3, 3)),
            water=np.zeros((edges, 2)),
            weights=np.zeros(3 * nodes),
            forward=np.zeros(edges),
            backward=np.zeros(edges),
            storage=np.zeros(nodes),
            water_flux=np.zeros(edges),
        )
