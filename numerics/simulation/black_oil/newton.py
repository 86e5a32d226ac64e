"""One time step of the fully implicit equations, by Newton's method.

What a converged step leaves of its residuals is not lost: it passes into the amounts with which the next step starts.
So errors of material balance cannot add up, and the tolerance for a single cell can be loose.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from updip.numerics.jit import inner_kernel
from updip.numerics.simulation.black_oil.assembly import Sources, assemble_cells, assemble_sources
from updip.numerics.simulation.black_oil.cells import (
    CONTENT,
    RATIO,
    SHRINKAGE,
    Cells,
    Fluids,
    Pores,
    evaluate,
    no_steps_yet,
    update,
)
from updip.numerics.simulation.black_oil.cpr import CprSolver
from updip.numerics.simulation.black_oil.jacobian import Jacobian, Layout, edges_of, layout_of, with_neighbours
from updip.numerics.simulation.black_oil.model import BlackOilModel
from updip.numerics.simulation.black_oil.pvt import GAS, OIL, WATER
from updip.numerics.simulation.black_oil.relative_permeability import Permeabilities
from updip.numerics.simulation.black_oil.wells import Wells

MOST_ITERATIONS = 14
DAMP_AFTER_ITERATIONS = 5  # A phase that appears and vanishes in turn can keep Newton's method in a circle.
DAMPING = 0.5  # The share of an update that is then taken.
CELL_TOLERANCE = 0.05
"""The volume by which any cell may miss its balance over a time step, as a share of its pore volume."""
SMALL_CELL = 0.2
"""A cell counts as having at least this share of the median pore volume."""
TINY_CELL = 0.02
"""A cell with less than this share of the median pore volume may therefore miss more than it holds."""
FLOW_TOLERANCE = 0.1
"""The volumes by which the cells miss their balances may add up to this share of what the wells move."""
QUIET_TOLERANCE = 1e-6
"""Where the wells move little, they may add up to this share of the pore volume."""
WELL_TOLERANCE = 0.05
"""The net volume that one well's cells miss may be this share of what that well moves, however small the well is."""
QUIET_WELL_TOLERANCE = 1e-4
"""Where a well moves little, it may be this share of its cells' pore volume."""
BALANCE_TOLERANCE = 8e-7
"""The share of a component that the whole field may miss."""
LINEAR_REDUCTION = 0.003
"""The share of its residual that a linear solve may leave. With more, thin cells at a gas contact fail to settle."""


class Misses(NamedTuple):
    """How far the equations are from their solution, each as a multiple of its tolerance."""

    cell: float
    flow: float
    well: float
    balance: float
    worst_cell: int

    @property
    def largest(self) -> float:
        """The one that is furthest from its tolerance, or NaN if any is."""
        return float(np.max([self.cell, self.flow, self.well, self.balance]))


class Newton:
    """The equations of one simulation, and their solver."""

    def __init__(
        self, model: BlackOilModel, cells: Cells, fluids: Fluids, rock: Permeabilities, pores: Pores, wells: Wells
    ) -> None:
        self._cells = cells
        self._fluids = fluids
        self._rock = rock
        self._pores = pores
        self._wells = wells
        nodes = model.size + len(wells.names)
        self.edges, wells.terms.edge[:] = edges_of(model, wells.connections.cell, wells.owner, len(wells.names))
        self.jacobian = Jacobian.allocate(nodes, self.edges.first.size)
        self.solver = CprSolver(self.edges, nodes, model.size)
        self.amounts = cells.amounts()
        """The surface volume of each component that each cell has by its material balance."""
        self.volume_factors = 1 / cells.values(SHRINKAGE).mean(axis=1)
        # A few huge cells, such as those of a numerical aquifer, must not loosen the tolerances.
        self._typical_volume = float(np.median(model.pore_volume))
        self._tiny_cells, self._hosts = _hosts_of_tiny_cells(model, TINY_CELL * self._typical_volume)
        self.balance_scale = self._balance_scale()
        self.iterations = 0
        self.misses = Misses(0.0, 0.0, 0.0, 0.0, 0)
        self._lay_out()

    def _lay_out(self) -> None:
        """Give three equations to the cells with hydrocarbons, to the wells, and to the neighbours of both."""
        holds_hydrocarbons = (self._cells.unknowns[:, 1] != 1) | self.amounts[:, OIL:].any(axis=1)
        is_well = np.ones(len(self._wells.names), bool)
        self._use(layout_of(self.edges, with_neighbours(self.edges, np.r_[holds_hydrocarbons, is_well])))

    def start_again(self) -> None:
        """Take on unknowns and amounts that were set from outside."""
        self._lay_out()
        self.evaluate()

    def _use(self, layout: Layout) -> None:
        self.layout = layout
        self._well_blocks = np.searchsorted(layout.block_edges, self._wells.terms.edge)

    def _balance_scale(self) -> np.ndarray:
        """Give the amounts against which the field's balances are measured. One that is absent has a trace of all."""
        in_place = self.amounts.sum(axis=0)
        return np.asarray(np.maximum(in_place, 1e-3 * self._cells.pore_volume.sum() / self.volume_factors))

    def evaluate(self) -> None:
        """Bring the cells' properties up to date with their unknowns."""
        water_saturation = self._cells.unknowns[:, 1]
        if self.layout.is_outgrown(water_saturation):
            self._use(self.layout.grown(self.edges, water_saturation))
        evaluate(self._cells, self._fluids, self._rock, self._pores, self.layout.is_mixed)

    def assemble(self, sources: Sources, time_step: float) -> None:
        """Compute the residuals and the Jacobian. The cells and the wells must be up to date."""
        assemble_cells(self.jacobian, self.layout, self.edges, self._cells, self.amounts, time_step)
        assemble_sources(self.jacobian, self.layout, self._cells, sources, self._wells.terms, self._well_blocks)

    def solve(self, sources: Sources, time_step: float, solve_wells: Callable[[int], None]) -> int | None:
        """Iterate from the present unknowns, and return the number of updates, or None if they do not converge.

        `solve_wells` is told the number of the iteration, and must bring the wells up to date.
        """
        last_steps = no_steps_yet(self._cells.pore_volume.size)
        history: list[float] = []
        for iteration in range(MOST_ITERATIONS + 1):
            solve_wells(iteration)
            self.assemble(sources, time_step)
            self.misses = self._misses(time_step)
            if self.misses.largest <= 1 and iteration > 0:
                return iteration
            history.append(self.misses.largest)
            if iteration == MOST_ITERATIONS or not np.isfinite(history[-1]):
                break
            is_circling = iteration >= DAMP_AFTER_ITERATIONS and history[-1] > 0.5 * history[-3]
            share = DAMPING if is_circling else 1.0
            change = self.solver.solve(self.jacobian, self.layout, self.volume_factors[GAS], LINEAR_REDUCTION)
            if change is None:
                break
            self.iterations += 1
            update(self._cells, self._fluids, self.layout.is_mixed, self.layout.entry, change, share, last_steps)
            self.evaluate()
        return None

    def _misses(self, time_step: float) -> Misses:
        layout = self.layout
        pore_volume = self._cells.pore_volume
        sums = np.zeros(3)
        least_volume = SMALL_CELL * self._typical_volume
        worst, worst_cell, summed = _measure(
            self.jacobian.rows, layout.is_mixed, layout.entry, pore_volume, least_volume, self.volume_factors, sums
        )

        wells = self._wells
        rows = layout.entry[wells.connections.cell, None] + np.arange(3)
        weights = self.jacobian.weights[rows]
        is_open = wells.connections.factor > 0
        moved = wells.sum_by_well(np.abs((weights * wells.terms.flow[:, :, 0]).sum(axis=1))) * time_step
        missed = wells.sum_by_well((weights * self.jacobian.rows[rows, 0]).sum(axis=1) * is_open) * time_step
        pore_volume_by_well = wells.sum_by_well(pore_volume[wells.connections.cell])
        allowed_by_well = WELL_TOLERANCE * moved + QUIET_WELL_TOLERANCE * pore_volume_by_well
        allowed = FLOW_TOLERANCE * moved.sum() + QUIET_TOLERANCE * self._typical_volume * pore_volume.size
        return Misses(
            cell=worst * time_step / CELL_TOLERANCE,
            flow=summed * time_step / allowed,
            well=float((np.abs(missed) / np.maximum(allowed_by_well, 1e-30)).max(initial=0)),
            balance=float((np.abs(sums) * time_step / self.balance_scale).max()) / BALANCE_TOLERANCE,
            worst_cell=worst_cell,
        )

    def accept(self, time_step: float) -> None:
        """End a converged time step."""
        layout = self.layout
        _pass_on_residuals(self.jacobian.rows, self._tiny_cells, self._hosts, layout.is_mixed, layout.entry)
        _carry_residuals(self.amounts, self._cells.phases, self.jacobian.rows, layout.is_mixed, layout.entry, time_step)
        _share_out_debts(self.amounts[:, OIL:], np.unique(self._hosts))


def _share_out_debts(amounts: np.ndarray, hosts: np.ndarray) -> None:
    """Take what hosts owe of a component that they lack from all cells, in proportion to what each holds of it."""
    debts = np.maximum(-amounts[hosts], 0)
    if debts.any():
        amounts[hosts] += debts
        held = amounts.sum(axis=0)
        amounts *= 1 - np.divide(debts.sum(axis=0), held, out=np.ones_like(held), where=held > 0)


def _hosts_of_tiny_cells(model: BlackOilModel, tiny_volume: float) -> tuple[np.ndarray, np.ndarray]:
    """Pair each tiny cell with the larger cell to which the resistance to flow is least, if it reaches any."""
    is_tiny = model.pore_volume < tiny_volume
    is_path = (model.transmissibility > 0) & (is_tiny[model.first] | is_tiny[model.second])
    resistance = sparse.csr_matrix(
        (1 / model.transmissibility[is_path], (model.first[is_path], model.second[is_path])),
        shape=(is_tiny.size, is_tiny.size),
    )
    *_, hosts = dijkstra(
        resistance, directed=False, indices=np.flatnonzero(~is_tiny), min_only=True, return_predecessors=True
    )
    cells = np.flatnonzero(is_tiny & (hosts >= 0))
    return cells.astype(np.int64), hosts[cells].astype(np.int64)


@inner_kernel
def _pass_on_residuals(
    rows: np.ndarray, cells: np.ndarray, hosts: np.ndarray, is_mixed: np.ndarray, entry: np.ndarray
) -> None:
    """Move what each tiny cell misses to its host. The cell itself could never make up for so much."""
    for n in range(cells.size):
        own = entry[cells[n]]
        for component in range(3 if is_mixed[cells[n]] and is_mixed[hosts[n]] else 1):
            rows[entry[hosts[n]] + component, 0] += rows[own + component, 0]
            rows[own + component, 0] = 0


@inner_kernel
def _measure(
    rows: np.ndarray,
    is_mixed: np.ndarray,
    entry: np.ndarray,
    pore_volume: np.ndarray,
    least_volume: float,
    volume_factors: np.ndarray,
    sums: np.ndarray,
) -> tuple[float, int, float]:
    """Sum each component's residuals. Return the largest over its pore volume, its cell, and the sum of all sizes."""
    worst = 0.0
    worst_cell = 0
    summed = 0.0
    for cell in range(pore_volume.size):
        volume = 0.0
        for component in range(3 if is_mixed[cell] else 1):
            residual = rows[entry[cell] + component, 0]
            sums[component] += residual
            volume += abs(residual) * volume_factors[component]
        summed += volume
        if volume > worst * max(pore_volume[cell], least_volume):
            worst = volume / max(pore_volume[cell], least_volume)
            worst_cell = cell
    return worst, worst_cell, summed


@inner_kernel
def _carry_residuals(
    amounts: np.ndarray, phases: np.ndarray, rows: np.ndarray, is_mixed: np.ndarray, entry: np.ndarray, time_step: float
) -> None:
    """Replace the amounts at a step's start by those at its end: what the cells hold, less what they miss."""
    for cell in range(len(amounts)):
        amounts[cell, WATER] = phases[WATER, cell, CONTENT, 0] - time_step * rows[entry[cell], 0]
        if is_mixed[cell]:
            for phase in range(OIL, GAS + 1):
                other = OIL + GAS - phase
                held = phases[phase, cell, CONTENT, 0] + phases[other, cell, CONTENT, 0] * phases[other, cell, RATIO, 0]
                amounts[cell, phase] = held - time_step * rows[entry[cell] + phase, 0]
