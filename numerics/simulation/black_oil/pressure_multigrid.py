"""The multigrid of the pressure equations, whose set-up lasts through many time steps.

A field's cells are far wider than they are thick, so a stack of them has nearly one potential. The finest level solves
each column of cells exactly, and the next has one node for each stack. Ruge-Stuben levels follow, which are built from
the flow between cells alone. What changes fastest is the storage, with the length of the time step, the gas that comes
out of solution and the wells' controls. It is restricted anew for each solve.
"""

from typing import NamedTuple

import numpy as np

from updip.numerics.jit import inner_kernel
from updip.numerics.simulation.black_oil.jacobian import Edges, Jacobian
from updip.numerics.simulation.coarse_levels import coarsen
from updip.numerics.simulation.v_cycle import Graph, Hierarchy, Matrix, load_finest, v_cycle

STACK_LIMIT = 10.0
"""A stack ends where its resistance from top to base, times its conductance to all else, would exceed this."""
SET_UP_ITERATIONS = 25
"""A set-up is renewed once it has cost so many iterations more than it did when new. Counts, unlike times, repeat."""
_SOLVES_WHILE_NEW = 6


class _Columns(NamedTuple):
    """The runs of nodes in which each is joined to the next, and the side edges that are not within them."""

    start: np.ndarray
    """Each column's first node."""
    downward_edge: np.ndarray
    """The edge from each node to the next in its column, or -1."""
    side_start: np.ndarray
    """The first of the side edges from each column."""
    side_edge: np.ndarray
    side_nodes: np.ndarray
    side_values: np.ndarray
    """Each side edge's forward and backward entry."""
    factors: np.ndarray
    """The columns' LU factors: each node's multiplier, its inverse pivot, and its entry for the next node."""


class PressureLevels(NamedTuple):
    """All that one cycle needs."""

    columns: _Columns
    stack: np.ndarray
    """The stack of each node."""
    coarse: Hierarchy
    coarse_vectors: np.ndarray
    """The solution and the right-hand side on the stacks' level and on all below it."""


class PressureMultigrid:
    """Keeps a multigrid up with the Jacobians of one simulation."""

    def __init__(self, edges: Edges, nodes: int, cells: int) -> None:
        self._edges = edges
        self._cells = cells
        is_downward = (edges.second == edges.first + 1) & (edges.second < cells)
        downward_edge = np.full(nodes, -1)
        downward_edge[edges.first[is_downward]] = np.flatnonzero(is_downward)
        start = np.r_[0, np.flatnonzero(downward_edge < 0) + 1]
        side_edge = np.flatnonzero(~is_downward)
        self._columns = _Columns(
            start.astype(np.uint32),
            downward_edge,
            np.array(np.searchsorted(edges.first[side_edge], start), np.uint32),
            side_edge.astype(np.uint32),
            np.column_stack([edges.first[side_edge], edges.second[side_edge]]),
            np.zeros((2, side_edge.size)),
            np.zeros((nodes, 3)),
        )
        self._set_up: _SetUp | None = None
        self._paces: list[float] = []
        self._wasted = 0.0
        self.set_ups = 0

    def levels_for(self, jacobian: Jacobian) -> PressureLevels:
        """Give the levels, with this Jacobian on the finest two and its storage on all."""
        matrix = Matrix(jacobian.storage, jacobian.forward, jacobian.backward)
        _factorise_columns(self._columns, matrix)
        if self._set_up is None:
            self._set_up = _SetUp(self._edges, self._cells, self._columns, matrix)
            self._paces = []
            self._wasted = 0.0
            self.set_ups += 1
        return self._set_up.loaded_with(matrix)

    def note_pace(self, iterations: int, reached: float) -> None:
        """Count how much slower a solve was than those just after the set-up, and discard that when it pays."""
        decades = -np.log10(min(max(reached, 1e-6), 0.5))
        if len(self._paces) < _SOLVES_WHILE_NEW:
            self._paces.append(iterations / decades)
        else:
            self._wasted = max(self._wasted + iterations - sum(self._paces) / len(self._paces) * decades, 0)
        if self._wasted > SET_UP_ITERATIONS:
            self.discard()

    def discard(self) -> None:
        """Let the next solve make a new set-up."""
        self._set_up = None


class _SetUp:
    """The stacks and the levels below them, as one Jacobian gave them."""

    def __init__(self, edges: Edges, cells: int, columns: _Columns, matrix: Matrix) -> None:
        stack = np.zeros(matrix.diagonal.size, np.uint32)
        _number_stacks(columns, STACK_LIMIT, stack)
        stacks = int(stack[-1]) + 1
        first = stack[edges.first].astype(np.int64)
        second = stack[edges.second].astype(np.int64)
        # Stacks are numbered in the nodes' order, so an edge between two of them still runs upwards.
        self._crossing = np.flatnonzero(first != second).astype(np.uint32)
        keys, coarse_edge = np.unique((first * stacks + second)[self._crossing], return_inverse=True)
        self._coarse_edge = coarse_edge.astype(np.uint32)
        self._graph = graph = Graph(*np.divmod(keys, stacks), stacks)
        self._matrix = Matrix(np.zeros(stacks), np.zeros(keys.size), np.zeros(keys.size))
        _sum_over_stacks(matrix, stack, self._crossing, self._coarse_edge, self._matrix)

        # The levels below are symmetric, which keeps them stable whichever way the flow turns.
        coupling = (self._matrix.forward + self._matrix.backward) / 2 * (graph.second <= stack[cells - 1])
        diagonal = -np.bincount(graph.first, coupling, stacks) - np.bincount(graph.second, coupling, stacks)
        levels = coarsen(graph.as_sparse(Matrix(diagonal, coupling, coupling)), is_thorough=True, coarsest=1)
        self._flow_diagonal = np.concatenate([level.diagonal() for level in levels.matrices]).clip(0).astype(float)
        coarse = graph.hierarchy(levels, np.ones(self._flow_diagonal.size), np.zeros((0, 0)))
        self._levels = PressureLevels(columns, stack, coarse, np.zeros((2, self._flow_diagonal.size)))

    def loaded_with(self, matrix: Matrix) -> PressureLevels:
        """Bring the stacks' level and the storage of all levels up to date."""
        levels = self._levels
        _sum_over_stacks(matrix, levels.stack, self._crossing, self._coarse_edge, self._matrix)
        load_finest(levels.coarse, self._matrix, self._graph.by_first, self._graph.by_second)
        _add_storage(levels.coarse, self._flow_diagonal, self._matrix.diagonal, levels.coarse_vectors[0])
        return levels


@inner_kernel
def _factorise_columns(columns: _Columns, matrix: Matrix) -> None:
    """Factorise each column's tridiagonal part. In place of its diagonal, `matrix` has the sums of its rows."""
    factors = columns.factors
    for node in range(matrix.diagonal.size):
        factors[node, 1] = matrix.diagonal[node]
    for side in range(columns.side_edge.size):
        forward = matrix.forward[columns.side_edge[side]]
        backward = matrix.backward[columns.side_edge[side]]
        columns.side_values[0, side] = forward
        columns.side_values[1, side] = backward
        factors[columns.side_nodes[side, 0], 1] -= forward
        factors[columns.side_nodes[side, 1], 1] -= backward
    # Carrying what a pivot has beyond its entry for the next node, and not the pivot, loses no digits.
    multiplier = 0.0
    surplus = 0.0
    for node in range(matrix.diagonal.size):
        edge = columns.downward_edge[node]
        to_next = matrix.forward[edge] if edge >= 0 else 0.0
        surplus = factors[node, 1] - multiplier * surplus
        factors[node, 0] = multiplier
        factors[node, 1] = 1 / (surplus - to_next)
        factors[node, 2] = to_next * factors[node, 1]
        multiplier = matrix.backward[edge] * factors[node, 1] if edge >= 0 else 0.0


@inner_kernel
def _number_stacks(columns: _Columns, limit: float, stack: np.ndarray) -> None:
    """Cut the factorised columns into stacks."""
    factors = columns.factors
    number = -1
    resistance = 0.0
    sideways = 0.0
    for node in range(stack.size):
        pivot = 1 / factors[node, 1]
        to_previous = -factors[node, 0] / factors[node - 1, 1]
        # What is left of the diagonal without the column's own couplings is the conductance to all else.
        own = pivot * (1 + factors[node, 2]) - to_previous * (1 + factors[node - 1, 2])
        resistance += 1 / to_previous if to_previous > 0 else np.inf
        sideways += max(own, 1e-300)
        if not resistance * sideways <= limit:
            number += 1
            resistance = 0.0
            sideways = max(own, 1e-300)
        stack[node] = number


@inner_kernel
def _sum_over_stacks(
    matrix: Matrix, stack: np.ndarray, crossing: np.ndarray, coarse_edge: np.ndarray, sums: Matrix
) -> None:
    for node in range(sums.diagonal.size):
        sums.diagonal[node] = 0
    for edge in range(sums.forward.size):
        sums.forward[edge] = 0
        sums.backward[edge] = 0
    for node in range(stack.size):
        sums.diagonal[stack[node]] += matrix.diagonal[node]
    for number in range(crossing.size):
        sums.forward[coarse_edge[number]] += matrix.forward[crossing[number]]
        sums.backward[coarse_edge[number]] += matrix.backward[crossing[number]]


@inner_kernel
def _add_storage(levels: Hierarchy, flow_diagonal: np.ndarray, finest: np.ndarray, storage: np.ndarray) -> None:
    """Give each level's diagonal its storage, which is the first level's, lumped."""
    lower = levels.lower
    upper = levels.upper
    down = levels.interpolation
    for row in range(finest.size):
        storage[row] = finest[row]
        flow = 0.0
        for place in range(lower.start[row], lower.start[row + 1]):
            flow -= lower.value[place]
        for place in range(upper.start[row], upper.start[row + 1]):
            flow -= upper.value[place]
        flow_diagonal[row] = flow
    for row in range(finest.size, storage.size):
        storage[row] = 0
    for row in range(down.start.size - 1):
        for place in range(down.start[row], down.start[row + 1]):
            storage[down.column[place]] += down.value[place] * storage[row]
    for row in range(storage.size):
        levels.inverse_diagonal[row] = 1 / (flow_diagonal[row] + storage[row])


@inner_kernel
def pressure_cycle(levels: PressureLevels, pressure: np.ndarray, right: np.ndarray) -> None:
    """Solve roughly: for the stacks, and then in one Gauss-Seidel sweep over the columns. `right` is used up."""
    columns = levels.columns
    stack = levels.stack
    coarse_pressure = levels.coarse_vectors[0]
    coarse_right = levels.coarse_vectors[1]
    for node in range(stack[-1] + 1):
        coarse_right[node] = 0
    for node in range(stack.size):
        coarse_right[stack[node]] += right[node]
    v_cycle(levels.coarse, coarse_pressure, coarse_right)
    for node in range(stack.size):
        pressure[node] = coarse_pressure[stack[node]]

    nodes = columns.side_nodes
    factors = columns.factors
    for side in range(len(nodes)):
        right[nodes[side, 1]] -= columns.side_values[1, side] * pressure[nodes[side, 0]]
    for column in range(columns.start.size - 2, -1, -1):
        for side in range(columns.side_start[column], columns.side_start[column + 1]):
            right[nodes[side, 0]] -= columns.side_values[0, side] * pressure[nodes[side, 1]]
        top = columns.start[column]
        end = columns.start[column + 1]
        carried = 0.0
        for node in range(top, end):
            carried = right[node] - factors[node, 0] * carried
            right[node] = carried * factors[node, 1]
        carried = 0.0
        for node in range(end - 1, top - 1, -1):
            carried = right[node] - factors[node, 2] * carried
            pressure[node] = carried
