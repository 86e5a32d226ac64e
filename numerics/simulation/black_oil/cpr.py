"""The linear solver: generalised conjugate residuals, with the constrained pressure residual method (Wallis 1983).

Its first stage is one multigrid cycle on the pressure equations. Its second is a diagonal incomplete LU factorisation
of the mixed nodes' blocks, which moves the saturations.
"""

from typing import NamedTuple

import numpy as np

from updip.numerics.jit import inner_kernel
from updip.numerics.simulation.black_oil.jacobian import Edges, Jacobian, Layout
from updip.numerics.simulation.black_oil.pressure_multigrid import PressureLevels, PressureMultigrid, pressure_cycle
from updip.numerics.simulation.v_cycle import dot

_DIRECTIONS = 12  # The search starts again after so many.
_MOST_ITERATIONS = 60
_ITERATIONS_WITH_OLD_SET_UP = 24


class _Workspace(NamedTuple):
    inverse: np.ndarray
    """The inverses of the factorisation's diagonal blocks."""
    directions: np.ndarray
    images: np.ndarray
    """The directions times the Jacobian, made orthonormal."""
    residual: np.ndarray
    remainder: np.ndarray
    pressures: np.ndarray
    """The pressure equations' solution and right-hand side."""


class CprSolver:
    """Solves the Newton systems of one simulation."""

    def __init__(self, edges: Edges, nodes: int, cells: int) -> None:
        self._multigrid = PressureMultigrid(edges, nodes, cells)
        entries = 3 * nodes
        self._work = _Workspace(
            np.zeros((nodes, 3, 3)),
            np.zeros((_DIRECTIONS, entries)),
            np.zeros((_DIRECTIONS, entries)),
            np.zeros(entries),
            np.zeros(entries),
            np.zeros((2, nodes)),
        )
        self.iterations = 0

    def solve(self, jacobian: Jacobian, layout: Layout, gas_volume: float, reduction: float) -> np.ndarray | None:
        """Find the Newton update, or None if the iteration does not converge.

        Parameters
        ----------
        jacobian, layout
            The system.
        gas_volume
            A typical formation volume factor of the gas, which weights its residuals against the liquids'.
        reduction
            The share of the residual's norm that may remain.
        """
        _factorise(jacobian, layout, self._work.inverse)
        for limit in (_ITERATIONS_WITH_OLD_SET_UP, _MOST_ITERATIONS):
            levels = self._multigrid.levels_for(jacobian)
            change = np.zeros(layout.size)
            iterations, reached = _iterate(jacobian, layout, levels, self._work, gas_volume, reduction, limit, change)
            self.iterations += iterations
            if reached <= reduction:
                self._multigrid.note_pace(iterations, reached)
                return change
            if np.isnan(reached):
                return None
            self._multigrid.discard()
        return None


@inner_kernel
def _factorise(jacobian: Jacobian, layout: Layout, inverse: np.ndarray) -> None:
    """Compute the inverses of the diagonal blocks D for which (D + L) D⁻¹ (D + U) has the Jacobian's diagonal."""
    blocks = layout.block_start.size - 1
    for node in range(blocks):
        for row in range(3):
            for column in range(3):
                inverse[node, row, column] = jacobian.rows[3 * node + row, column + 1]
    for node in range(blocks):
        _invert(inverse, node)
        for edge in range(layout.block_start[node], layout.block_start[node + 1]):
            other = layout.block_neighbour[edge] // np.uint32(3)
            for column in range(3):
                upper = jacobian.upper[edge, :, column]
                solved = _times(inverse, node, (upper[0], upper[1], upper[2]))
                correction = _times(jacobian.lower, edge, solved)
                for row in range(3):
                    inverse[other, row, column] -= correction[row]


@inner_kernel
def _invert(blocks: np.ndarray, number: int) -> None:
    """Invert one block in place, by its cofactors."""
    a, b, c = _triple(blocks[number, 0], 0)
    d, e, f = _triple(blocks[number, 1], 0)
    g, h, i = _triple(blocks[number, 2], 0)
    adjugate = (
        (e * i - f * h, c * h - b * i, b * f - c * e),
        (f * g - d * i, a * i - c * g, c * d - a * f),
        (d * h - e * g, b * g - a * h, a * e - b * d),
    )
    reciprocal = 1 / (a * adjugate[0][0] + b * adjugate[1][0] + c * adjugate[2][0])
    for row in range(3):
        for column in range(3):
            blocks[number, row, column] = adjugate[row][column] * reciprocal


@inner_kernel
def _triple(vector: np.ndarray, first: int) -> tuple[float, float, float]:
    place = np.uint64(first)
    return vector[place], vector[place + np.uint64(1)], vector[place + np.uint64(2)]


@inner_kernel
def _add(vector: np.ndarray, first: int, factor: float, triple: tuple[float, float, float]) -> None:
    place = np.uint64(first)
    vector[place] += factor * triple[0]
    vector[place + np.uint64(1)] += factor * triple[1]
    vector[place + np.uint64(2)] += factor * triple[2]


@inner_kernel
def _times(blocks: np.ndarray, number: int, triple: tuple[float, float, float]) -> tuple[float, float, float]:
    """Multiply one block by three values."""
    block = np.uint64(number)
    x, y, z = triple
    return (
        blocks[block, 0, 0] * x + blocks[block, 0, 1] * y + blocks[block, 0, 2] * z,
        blocks[block, 1, 0] * x + blocks[block, 1, 1] * y + blocks[block, 1, 2] * z,
        blocks[block, 2, 0] * x + blocks[block, 2, 1] * y + blocks[block, 2, 2] * z,
    )


@inner_kernel
def multiply(jacobian: Jacobian, layout: Layout, vector: np.ndarray, image: np.ndarray) -> None:
    """Write the Jacobian times a vector into `image`."""
    blocks = layout.block_start.size - 1
    rows = jacobian.rows
    for node in range(blocks):
        x, y, z = _triple(vector, 3 * node)
        for row in range(3 * node, 3 * node + 3):
            image[row] = rows[row, 1] * x + rows[row, 2] * y + rows[row, 3] * z
    for row in range(3 * blocks, layout.entry.size + 2 * blocks):
        image[row] = rows[row, 1] * vector[row]
    for node in range(blocks):
        own = _triple(vector, 3 * node)
        for edge in range(layout.block_start[node], layout.block_start[node + 1]):
            other = layout.block_neighbour[edge]
            _add(image, 3 * node, 1.0, _times(jacobian.upper, edge, _triple(vector, other)))
            _add(image, other, 1.0, _times(jacobian.lower, edge, own))
    for edge in range(layout.water_edges.size):
        first = layout.water_entries[edge, 0]
        second = layout.water_entries[edge, 1]
        image[first] += jacobian.water[edge, 0] * vector[second]
        image[second] += jacobian.water[edge, 1] * vector[first]


@inner_kernel
def _precondition(
    jacobian: Jacobian, layout: Layout, levels: PressureLevels, work: _Workspace, direction: np.ndarray
) -> None:
    """Solve roughly for the residual in `work.remainder`, which is used up."""
    remainder = work.remainder
    pressure = work.pressures[0]
    right = work.pressures[1]
    blocks = layout.block_start.size - 1
    for node in range(layout.entry.size):
        entry = layout.entry[node]
        right[node] = jacobian.weights[entry] * remainder[entry]
        if layout.is_mixed[node]:
            right[node] += jacobian.weights[entry + 1] * remainder[entry + 1]
            right[node] += jacobian.weights[entry + 2] * remainder[entry + 2]
    pressure_cycle(levels, pressure, right)
    for node in range(layout.entry.size):
        direction[layout.entry[node]] = pressure[node]

    # The forward sweep also takes from each residual what the pressures explain.
    for edge in range(layout.rim.size):
        first = layout.water_entries[edge, 0]
        second = layout.water_entries[edge, 1]
        remainder[first] -= jacobian.water[edge, 0] * direction[second]
        remainder[second] -= jacobian.water[edge, 1] * direction[first]
    for node in range(blocks):
        own_pressure = direction[3 * node]
        water, oil, gas = _triple(remainder, 3 * node)
        water -= jacobian.rows[3 * node, 1] * own_pressure
        oil -= jacobian.rows[3 * node + 1, 1] * own_pressure
        gas -= jacobian.rows[3 * node + 2, 1] * own_pressure
        for edge in range(layout.block_start[node], layout.block_start[node + 1]):
            other_pressure = direction[layout.block_neighbour[edge]]
            water -= jacobian.upper[edge, 0, 0] * other_pressure
            oil -= jacobian.upper[edge, 1, 0] * other_pressure
            gas -= jacobian.upper[edge, 2, 0] * other_pressure
        solved = _times(work.inverse, node, (water, oil, gas))
        for which in range(3):
            remainder[3 * node + which] = solved[which]
        whole = (solved[0] + own_pressure, solved[1], solved[2])
        for edge in range(layout.block_start[node], layout.block_start[node + 1]):
            _add(remainder, layout.block_neighbour[edge], -1.0, _times(jacobian.lower, edge, whole))

    for node in range(blocks - 1, -1, -1):
        water = oil = gas = 0.0
        for edge in range(layout.block_start[node], layout.block_start[node + 1]):
            product = _times(jacobian.upper, edge, _triple(remainder, layout.block_neighbour[edge]))
            water += product[0]
            oil += product[1]
            gas += product[2]
        _add(remainder, 3 * node, -1.0, _times(work.inverse, node, (water, oil, gas)))
        direction[3 * node] += remainder[3 * node]
        direction[3 * node + 1] = remainder[3 * node + 1]
        direction[3 * node + 2] = remainder[3 * node + 2]


@inner_kernel
def _add_multiple(target: np.ndarray, factor: float, source: np.ndarray, size: int) -> None:
    for row in range(size):
        target[row] += factor * source[row]


@inner_kernel
def _scale_gas(vector: np.ndarray, factor: float, blocks: int) -> None:
    for node in range(blocks):
        vector[3 * node + 2] *= factor


@inner_kernel
def _iterate(
    jacobian: Jacobian,
    layout: Layout,
    levels: PressureLevels,
    work: _Workspace,
    gas_volume: float,
    reduction: float,
    most_iterations: int,
    change: np.ndarray,
) -> tuple[int, float]:
    """Add the Newton update to `change`. Return the iterations, and the share of the residual's norm that remains."""
    size = change.size
    blocks = layout.block_start.size - 1
    residual = work.residual
    for row in range(size):
        residual[row] = -jacobian.rows[row, 0]
    _scale_gas(residual, gas_volume, blocks)
    first_norm = np.sqrt(dot(residual, residual, size))
    if first_norm == 0:
        return 0, 0.0
    remaining = 1.0
    for iteration in range(most_iterations):
        newest = iteration % _DIRECTIONS
        direction = work.directions[newest]
        image = work.images[newest]
        for row in range(size):
            work.remainder[row] = residual[row]
        _scale_gas(work.remainder, 1 / gas_volume, blocks)
        _precondition(jacobian, layout, levels, work, direction)
        multiply(jacobian, layout, direction, image)
        _scale_gas(image, gas_volume, blocks)
        for earlier in range(newest):
            overlap = dot(image, work.images[earlier], size)
            _add_multiple(image, -overlap, work.images[earlier], size)
            _add_multiple(direction, -overlap, work.directions[earlier], size)
        to_unit_length = 1 / np.sqrt(dot(image, image, size))
        length = dot(image, residual, size) * to_unit_length
        squares = 0.0
        for row in range(size):
            image[row] *= to_unit_length
            direction[row] *= to_unit_length
            change[row] += length * direction[row]
            residual[row] -= length * image[row]
            squares += residual[row] ** 2
        remaining = np.sqrt(squares) / first_norm
        if not remaining > reduction:
            return iteration + 1, remaining
    return most_iterations, remaining
