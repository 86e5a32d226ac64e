"""The multigrid of the pressure equations, whose set-up lasts through many time steps.

The coarse levels are built from the flow between cells alone. What changes fastest is the storage, with the length of
the time step, the gas that comes out of solution and the wells' controls. It is restricted anew for each solve.
"""

import numpy as np

from updip.numerics.jit import inner_kernel
from updip.numerics.simulation.black_oil.jacobian import Edges, Jacobian
from updip.numerics.simulation.coarse_levels import coarsen
from updip.numerics.simulation.v_cycle import Graph, Hierarchy, Matrix, load_finest

_SET_UP_ITERATIONS = 150
"""A set-up is renewed once it has cost so many iterations more than it did when new. Counting keeps results repeatable."""
_SOLVES_WHILE_NEW = 6


class PressureMultigrid:
    """Keeps a multigrid up with the Jacobians of one simulation."""

    def __init__(self, edges: Edges, nodes: int, cells: int) -> None:
        self._graph = Graph(edges.first, edges.second, nodes)
        self._is_between_cells = edges.second < cells
        self._levels: Hierarchy | None = None
        self._flow_diagonal = np.zeros(0)
        self._storage = np.zeros(0)
        self._paces: list[float] = []
        self._wasted = 0.0
        self.set_ups = 0

    def levels_for(self, jacobian: Jacobian) -> Hierarchy:
        """Give the hierarchy, with this Jacobian on its finest level and its storage on all."""
        if self._levels is None:
            self._levels = self._set_up(jacobian)
        matrix = Matrix(jacobian.storage, jacobian.forward, jacobian.backward)
        load_finest(self._levels, matrix, self._graph.by_first, self._graph.by_second)
        _add_storage(self._levels, self._flow_diagonal, jacobian.storage, self._storage)
        return self._levels

    def note_pace(self, iterations: int, reached: float) -> None:
        """Count how much slower a solve was than those just after the set-up, and discard that when it pays."""
        decades = -np.log10(np.clip(reached, 1e-6, 0.5))
        if len(self._paces) < _SOLVES_WHILE_NEW:
            self._paces.append(iterations / decades)
        else:
            self._wasted = max(self._wasted + iterations - float(np.mean(self._paces)) * decades, 0)
        if self._wasted > _SET_UP_ITERATIONS:
            self.discard()

    def discard(self) -> None:
        """Let the next solve make a new set-up."""
        self._levels = None

    def _set_up(self, jacobian: Jacobian) -> Hierarchy:
        graph = self._graph
        forward = jacobian.forward * self._is_between_cells
        backward = jacobian.backward * self._is_between_cells
        diagonal = -np.bincount(graph.first, forward, graph.size) - np.bincount(graph.second, backward, graph.size)
        levels = coarsen(graph.as_sparse(Matrix(diagonal, forward, backward)), is_thorough=True, coarsest=1)
        self._flow_diagonal = np.concatenate([level.diagonal() for level in levels.matrices]).clip(0)
        self._storage = np.zeros_like(self._flow_diagonal)
        self._paces = []
        self._wasted = 0.0
        self.set_ups += 1
        return graph.hierarchy(levels, np.ones(self._storage.size), np.zeros((0, 0)))


@inner_kernel
def _add_storage(levels: Hierarchy, flow_diagonal: np.ndarray, finest: np.ndarray, storage: np.ndarray) -> None:
    """Give each level's diagonal its storage, which is the finest level's, lumped."""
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
