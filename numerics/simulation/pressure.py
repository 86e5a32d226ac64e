"""The implicit pressure step: the pressure at which the fluids left in each cell fill it (Farmer 2005, §2).

Each well is one more node after the cells, and each perforation one more edge. Newton's method runs on the cells; every
well is settled exactly on each iterate, which is also how its control switches.
"""

from typing import NamedTuple

import numpy as np

from updip.numerics.jit import inner_kernel
from updip.numerics.simulation.aquifers import Aquifers
from updip.numerics.simulation.model import ConvergenceError, Model
from updip.numerics.simulation.multigrid import LinearSolver, Matrix, is_within
from updip.numerics.simulation.properties import (
    COMPRESSIBILITY,
    DENSITY,
    FLOW_SLOPE,
    MOBILITY,
    PRESSURE,
    ROOM,
    ROOM_SLOPE,
    SHRINKAGE,
    VOLUME_FACTOR,
    Cells,
    Tables,
    evaluate,
)
from updip.numerics.simulation.units import GRAVITY
from updip.numerics.simulation.well_flow import ON_PRESSURE, PRODUCER, add_wells, settle
from updip.numerics.simulation.wells import Wells

_CELL_TOLERANCE = 2e-2
"""Of a cell's room and the volume through it in a step. The next step makes up for what is left."""
_TOTAL_TOLERANCE = 2e-3
"""Of the wells' flow, for the sum over all cells."""
_NEGLIGIBLE_PA, _LEAST_COMPRESSIBILITY, _ROUNDING = 10.0, 1e-16, 1e-14
_MOST_ITERATIONS, _PATIENCE, _FORCING, _LOOSEST = 25, 8, 0.3, 0.03
FLUX, SINKING, TRANSMISSIBILITY = range(3)


class Links(NamedTuple):
    """The connections, each from its lower cell to its higher one."""

    first: np.ndarray
    second: np.ndarray
    head: np.ndarray
    """For unit density, from the first cell down to the second."""
    flow: np.ndarray
    """Columns of the total `FLUX`, the wetting fluid's `SINKING` for unit mobility, and the `TRANSMISSIBILITY`."""


class PressureEquation:
    """Solves the steps of one model, and leaves the flows in `links`, the wells' bores and `influx`."""

    def __init__(self, model: Model, tables: Tables, cells: Cells, wells: Wells, aquifers: Aquifers) -> None:
        self._model, self._tables, self._cells, self._wells, self._aquifers = model, tables, cells, wells, aquifers
        low, high = np.minimum(model.first, model.second), np.maximum(model.first, model.second)
        self.order = np.lexsort((high, low))
        """The model's connection for each link."""
        self.order = self.order[((model.transmissibility > 0) & (low < high))[self.order]]
        first, second = low[self.order].astype(np.uint32), high[self.order].astype(np.uint32)
        flow = np.zeros((first.size, 3))
        flow[:, TRANSMISSIBILITY] = model.transmissibility[self.order]
        self.links = Links(first, second, GRAVITY * (model.depth[second] - model.depth[first]), flow)
        size, edges = model.size + len(wells.names), first.size + wells.owner.size
        self.solver = LinearSolver(np.r_[first, wells.bores.cell], np.r_[second, model.size + wells.owner], size)
        self._matrix = Matrix(np.zeros(size), np.zeros(edges), np.zeros(edges))
        self._left, self._excess, self._tolerance = np.zeros((model.size, 2)), np.zeros(size), np.zeros(size)
        self._contraction = np.zeros(_MOST_ITERATIONS)
        self.influx, self.through = np.zeros(aquifers.cell.size), np.zeros(model.size)
        """The rate into each cell of an aquifer, and that into each cell from its neighbours."""

    def solve(self, pressure: np.ndarray, saturation: np.ndarray, held: np.ndarray, seconds: float) -> np.ndarray:
        """From a guess at the pressure, at fixed saturations. `held` is the surface volumes at the step's start."""
        bores, size = self._wells.bores, pressure.size
        on_limit = (bores.mode == ON_PRESSURE) & (bores.target > 0).all(axis=1)
        sign = np.where(bores.injects == PRODUCER, 1, -1)
        before, modes = 0.0, bores.mode.copy()
        for iteration in range(_MOST_ITERATIONS):
            total = self._assemble(pressure, saturation, held, seconds, on_limit)
            excess = float(np.abs(self._excess).sum())
            if before:
                self._contraction[iteration - 1] = excess / before
            if iteration and not on_limit.any() and is_within(self._excess, self._tolerance, total):
                return pressure
            # No linear solve need be much closer than this iteration of Newton's method came last time.
            slack = max(min(_FORCING * self._contraction[iteration], _LOOSEST) * excess / total, 0.5)
            change = self.solver.solve(self._matrix, self._excess, slack * self._tolerance, slack * total)
            if change is None:
                break
            # A rate that would take a well past its pressure limit can ruin the iterate, which is therefore not taken.
            passing = (bores.mode >= 0) & (sign * (bores.pressure + change[size:] - bores.limit) < 0)
            on_limit = passing | (on_limit & passing.any())
            before = 0.0 if passing.any() else excess
            if not passing.any():
                ratio = change[:size] / pressure
                # Wells in stiff fluids can swap their controls in a circle, which shorter steps break.
                damping = 3 if iteration > _PATIENCE and (bores.mode != modes).any() else 1
                pressure = pressure + change[:size] / max(damping, ratio.max() / 3, -ratio.min() / 0.7)
            modes = bores.mode.copy()
        worst = int(np.nan_to_num(np.abs(self._excess / self._tolerance)[:size], nan=np.inf).argmax())
        near = "".join(f", in well {self._wells.names[n]}" for n in self._wells.owner[bores.cell == worst][:1])
        reason = "fell to zero" if pressure[worst] < 1e3 else "did not converge"
        raise ConvergenceError(f"the pressure {reason} in {self._model.place(worst)}{near}")

    def _assemble(
        self, pressure: np.ndarray, saturation: np.ndarray, held: np.ndarray, seconds: float, on_limit: np.ndarray
    ) -> float:
        """Fill the Jacobian, the excess and its tolerances, and return the tolerance of its sum."""
        cells, bores, matrix, left = self._cells, self._wells.bores, self._matrix, self._left
        evaluate(self._tables, cells, pressure, saturation)
        settle(bores, cells, pressure, on_limit)
        np.divide(held, seconds, out=left)
        matrix.diagonal[:] = self.through[:] = 0
        _add_links(self.links, cells, left, matrix, self.through)
        self._tolerance[: pressure.size] = self.through
        add_wells(bores, cells, pressure, left, matrix)
        if (fed := self._aquifers.cell).size:
            self.influx, conductance = self._aquifers.flow(cells, seconds)
            np.add.at(left[:, 0], fed, self.influx)
            np.add.at(matrix.diagonal, fed, conductance * cells.drive[fed, VOLUME_FACTOR])
        floor = _balance(cells, left, seconds, matrix.diagonal, self._excess, self._tolerance)
        flows = np.bincount(self._wells.owner, np.abs(bores.volume), bores.mode.size)
        self._tolerance[pressure.size :] = _TOTAL_TOLERANCE * flows / 10 + floor
        return _TOTAL_TOLERANCE * (flows.sum() + np.abs(self.influx).sum()) + floor


@inner_kernel
def _add_links(links: Links, cells: Cells, left: np.ndarray, matrix: Matrix, through: np.ndarray) -> None:
    flow, drive = cells.flow, cells.drive
    for n in range(links.first.size):
        a, b, transmissibility, head = links.first[n], links.second[n], links.flow[n, TRANSMISSIBILITY], links.head[n]
        total = sinking = own_a = own_b = forward = backward = 0.0
        for phase in range(2):
            weight = head * (drive[a, DENSITY + phase] + drive[b, DENSITY + phase]) / 2
            push = transmissibility * (drive[a, PRESSURE + phase] - drive[b, PRESSURE + phase] + weight)
            up = a if push >= 0 else b
            mobility, shrinkage = flow[up, MOBILITY + phase], flow[up, SHRINKAGE + phase]
            total, sinking = total + push * mobility, sinking + (1 - 2 * phase) * weight
            left[a, phase] -= push * mobility * shrinkage
            left[b, phase] += push * mobility * shrinkage
            conductance, slope = transmissibility * mobility * shrinkage, push * drive[up, FLOW_SLOPE + phase]
            by_a, by_b = conductance + slope * (push >= 0), conductance - slope * (push < 0)
            factor_a, factor_b = drive[a, VOLUME_FACTOR + phase], drive[b, VOLUME_FACTOR + phase]
            own_a, forward = own_a + by_a * factor_a, forward - by_b * factor_a
            own_b, backward = own_b + by_b * factor_b, backward - by_a * factor_b
        links.flow[n, FLUX], links.flow[n, SINKING] = total, transmissibility * sinking
        matrix.forward[n], matrix.backward[n] = forward, backward
        matrix.diagonal[a] += own_a
        matrix.diagonal[b] += own_b
        through[b if total > 0 else a] += abs(total)


@inner_kernel
def _balance(
    cells: Cells, left: np.ndarray, seconds: float, diagonal: np.ndarray, excess: np.ndarray, tolerance: np.ndarray
) -> float:
    """Add the storage, and turn each throughput into a tolerance. Returns the total excess too small to matter."""
    floor = 0.0
    for cell in range(len(left)):
        room = cells.flow[cell, ROOM] / seconds
        storage, volume = cells.drive[cell, ROOM_SLOPE] / seconds + room * _LEAST_COMPRESSIBILITY, 0.0
        for phase in range(2):
            own = left[cell, phase] * cells.drive[cell, VOLUME_FACTOR + phase]
            volume += own
            storage += min(max(own, 0.0), 2 * room) * cells.drive[cell, COMPRESSIBILITY + phase]
        rounding = _ROUNDING * (diagonal[cell] * abs(cells.drive[cell, PRESSURE]) + room)
        diagonal[cell] += storage
        excess[cell] = volume - room
        tolerance[cell] = _CELL_TOLERANCE * (room + tolerance[cell]) + rounding
        floor += storage * _NEGLIGIBLE_PA + rounding
    return floor
