"""The implicit pressure step: the pressure at which the fluids left in each cell fill it (Farmer 2005, §2).

Each well is one more node after the cells, and each perforation one more edge. Newton's method runs on the cells; every
well is settled exactly on each iterate, which is also how its control switches.
"""

from typing import NamedTuple

import numpy as np

from updip.numerics.jit import inner_kernel
from updip.numerics.simulation.aquifers import Aquifers
from updip.numerics.simulation.model import ConvergenceError, Model
from updip.numerics.simulation.multigrid import LinearSolver, is_within
from updip.numerics.simulation.properties import (
    COMPRESSIBILITY,
    DENSITY,
    FLOW_SLOPE,
    MOBILITY,
    PORE_VOLUME,
    PORE_VOLUME_SLOPE,
    PRESSURE,
    SHRINKAGE,
    VOLUME_FACTOR,
    Cells,
    Tables,
    evaluate,
)
from updip.numerics.simulation.units import GRAVITY
from updip.numerics.simulation.v_cycle import Matrix
from updip.numerics.simulation.well_flow import ON_PRESSURE, PRODUCER, add_wells, settle
from updip.numerics.simulation.wells import Wells

# A cell's residual may be this share of its pore volume and its throughput. The next step makes up for what is left.
_CELL_TOLERANCE = 2e-2
_TOTAL_TOLERANCE = 2e-3  # The sum of all residuals may be this share of the wells' flow.
_NEGLIGIBLE_PA = 10.0  # A residual that so small a change of pressure would absorb does not matter.
_LEAST_COMPRESSIBILITY = 1e-16  # Keeps the matrix of an incompressible model regular.
_ROUNDING = 1e-14  # The relative error that double precision leaves in a residual.

_MAX_NEWTON_ITERATIONS = 25
_DAMP_AFTER_ITERATIONS = 8  # Wells in stiff fluids can swap controls in a circle; damping breaks it.
_FORCING = 0.3  # A linear solve aims at this share of the reduction that Newton's iteration reached last time.
_LOOSEST_REDUCTION = 0.03
_MAX_RELATIVE_RISE = 3  # In one iteration, of any cell's pressure.
_MAX_RELATIVE_FALL = 0.7  # Below 1, so that pressures stay positive.

# Columns of `Links.flow`.
FLUX = 0  # The total flux of both fluids, in the reservoir.
GRAVITY_TERM = 1  # The transmissibility times the difference between the two fluids' hydrostatic heads.
TRANSMISSIBILITY = 2


class Links(NamedTuple):
    """The connections that conduct, each from its cell of lower number to that of higher number."""

    first: np.ndarray
    second: np.ndarray
    head: np.ndarray
    """The hydrostatic head for unit density, from the first cell down to the second."""
    flow: np.ndarray
    """The columns `FLUX`, `GRAVITY_TERM` and `TRANSMISSIBILITY`."""


class PressureEquation:
    """Solves the steps of one model, and leaves the flows in `links`, the wells' bores and `influx`."""

    def __init__(self, model: Model, tables: Tables, cells: Cells, wells: Wells, aquifers: Aquifers) -> None:
        self._model = model
        self._tables = tables
        self._cells = cells
        self._wells = wells
        self._aquifers = aquifers

        low = np.minimum(model.first, model.second)
        high = np.maximum(model.first, model.second)
        by_cell = np.lexsort((high, low))
        conducts = (model.transmissibility > 0) & (low < high)
        self.order = by_cell[conducts[by_cell]]
        """The model's connection for each link."""
        first = low[self.order].astype(np.uint32)
        second = high[self.order].astype(np.uint32)
        flow = np.zeros((first.size, 3))
        flow[:, TRANSMISSIBILITY] = model.transmissibility[self.order]
        self.links = Links(first, second, GRAVITY * (model.depth[second] - model.depth[first]), flow)

        nodes = model.size + len(wells.names)
        edges = first.size + wells.owner.size
        self.solver = LinearSolver(np.r_[first, wells.bores.cell], np.r_[second, model.size + wells.owner], nodes)
        self._matrix = Matrix(np.zeros(nodes), np.zeros(edges), np.zeros(edges))
        self._remaining = np.zeros((model.size, 2))
        """The surface volumes that would be in each cell at the step's end, over the step's length."""
        self._residual = np.zeros(nodes)
        self._tolerance = np.zeros(nodes)
        self._contraction = np.zeros(_MAX_NEWTON_ITERATIONS)
        """The factor by which each iteration reduced the residual when it was last taken."""
        self.influx = np.zeros(aquifers.cell.size)
        """The rate into each cell of an aquifer."""
        self.throughput = np.zeros(model.size)
        """The rate into each cell from its neighbours."""

    def solve(self, pressure: np.ndarray, saturation: np.ndarray, in_place: np.ndarray, time_step: float) -> np.ndarray:
        """Find the pressure at the end of a time step, from a guess at it and at fixed saturations.

        `in_place` holds the surface volumes at the step's start, over (cell, phase).
        """
        bores = self._wells.bores
        size = pressure.size
        on_limit = (bores.mode == ON_PRESSURE) & (bores.target > 0).all(axis=1)
        sign = np.where(bores.injects == PRODUCER, 1, -1)
        previous_norm = 0.0
        previous_modes = bores.mode.copy()
        for iteration in range(_MAX_NEWTON_ITERATIONS):
            total_tolerance = self._assemble(pressure, saturation, in_place, time_step, on_limit)
            norm = float(np.abs(self._residual).sum())
            if previous_norm:
                self._contraction[iteration - 1] = norm / previous_norm
            if iteration and not on_limit.any() and is_within(self._residual, self._tolerance, total_tolerance):
                return pressure

            # No linear solve need be much closer than this iteration of Newton's method came last time.
            reduction = min(_FORCING * self._contraction[iteration], _LOOSEST_REDUCTION)
            slack = max(reduction * norm / total_tolerance, 0.5)
            change = self.solver.solve(self._matrix, self._residual, slack * self._tolerance, slack * total_tolerance)
            if change is None:
                break

            margin = sign * (bores.pressure + change[size:] - bores.limit)
            passes_limit = (bores.mode >= 0) & (margin < 0)
            if passes_limit.any():
                # A rate that takes a well past its pressure limit can ruin the iterate, which is therefore not taken.
                on_limit = on_limit | passes_limit
                previous_norm = 0.0
            else:
                on_limit = np.zeros_like(on_limit)
                previous_norm = norm
                is_cycling = iteration > _DAMP_AFTER_ITERATIONS and (bores.mode != previous_modes).any()
                pressure = _damped_update(pressure, change[:size], 3 if is_cycling else 1)
            previous_modes = bores.mode.copy()
        raise self._failure(pressure)

    def _failure(self, pressure: np.ndarray) -> ConvergenceError:
        """Name the cell that is furthest from its tolerance, and any well in it."""
        misfit = np.abs(self._residual / self._tolerance)[: pressure.size]
        worst = int(np.nan_to_num(misfit, nan=np.inf).argmax())
        place = self._model.place(worst)
        wells_there = self._wells.owner[self._wells.bores.cell == worst]
        if wells_there.size:
            place += f", in well {self._wells.names[wells_there[0]]}"
        reason = "fell to zero" if pressure[worst] < 1e3 else "did not converge"
        return ConvergenceError(f"the pressure {reason} in {place}")

    def _assemble(
        self, pressure: np.ndarray, saturation: np.ndarray, in_place: np.ndarray, time_step: float, on_limit: np.ndarray
    ) -> float:
        """Fill the Jacobian, the residual and its tolerances, and return the tolerance of the residual's sum."""
        cells = self._cells
        bores = self._wells.bores
        matrix = self._matrix
        remaining = self._remaining
        evaluate(self._tables, cells, pressure, saturation)
        settle(bores, cells, pressure, on_limit)

        np.divide(in_place, time_step, out=remaining)
        matrix.diagonal[:] = 0
        self.throughput[:] = 0
        _add_links(self.links, cells, remaining, matrix, self.throughput)
        add_wells(bores, cells, pressure, remaining, matrix)
        aquifer_cells = self._aquifers.cell
        if aquifer_cells.size:
            self.influx, conductance = self._aquifers.flow(cells, time_step)
            np.add.at(remaining[:, 0], aquifer_cells, self.influx)
            np.add.at(matrix.diagonal, aquifer_cells, conductance * cells.drive[aquifer_cells, VOLUME_FACTOR])

        self._tolerance[: pressure.size] = self.throughput
        floor = _add_accumulation(cells, remaining, time_step, matrix.diagonal, self._residual, self._tolerance)
        well_flow = np.bincount(self._wells.owner, np.abs(bores.volume), bores.mode.size)
        self._tolerance[pressure.size :] = _TOTAL_TOLERANCE * well_flow / 10 + floor
        return _TOTAL_TOLERANCE * (well_flow.sum() + np.abs(self.influx).sum()) + floor


def _damped_update(pressure: np.ndarray, change: np.ndarray, least_damping: float) -> np.ndarray:
    """Apply a Newton update, shortened so that no cell's pressure rises or falls by too large a factor."""
    relative = change / pressure
    damping = max(least_damping, relative.max() / _MAX_RELATIVE_RISE, -relative.min() / _MAX_RELATIVE_FALL)
    return pressure + change / damping


@inner_kernel
def _add_links(links: Links, cells: Cells, remaining: np.ndarray, matrix: Matrix, throughput: np.ndarray) -> None:
    """Add the two-point fluxes between cells, with upstream mobilities, and their derivatives by pressure."""
    flow = cells.flow
    drive = cells.drive
    for n in range(links.first.size):
        a, b = links.first[n], links.second[n]
        transmissibility = links.flow[n, TRANSMISSIBILITY]
        head = links.head[n]
        total_flux = head_difference = diagonal_a = diagonal_b = forward = backward = 0.0
        for phase in range(2):
            phase_head = head * (drive[a, DENSITY + phase] + drive[b, DENSITY + phase]) / 2
            # The flux from a to b for unit mobility.
            unit_flux = transmissibility * (drive[a, PRESSURE + phase] - drive[b, PRESSURE + phase] + phase_head)
            upstream = a if unit_flux >= 0 else b
            mobility = flow[upstream, MOBILITY + phase]
            shrinkage = flow[upstream, SHRINKAGE + phase]
            total_flux += unit_flux * mobility
            head_difference += (1 - 2 * phase) * phase_head  # The wetting fluid's less the other's.
            remaining[a, phase] -= unit_flux * mobility * shrinkage
            remaining[b, phase] += unit_flux * mobility * shrinkage

            # The surface flux rises with a's pressure and falls with b's. Only the upstream one changes the mobility.
            conductance = transmissibility * mobility * shrinkage
            slope = unit_flux * drive[upstream, FLOW_SLOPE + phase]
            by_a = conductance + slope * (unit_flux >= 0)
            by_b = conductance - slope * (unit_flux < 0)
            volume_factor_a = drive[a, VOLUME_FACTOR + phase]
            volume_factor_b = drive[b, VOLUME_FACTOR + phase]
            diagonal_a += by_a * volume_factor_a
            forward -= by_b * volume_factor_a
            diagonal_b += by_b * volume_factor_b
            backward -= by_a * volume_factor_b
        gravity_term = transmissibility * head_difference
        links.flow[n, FLUX] = total_flux
        links.flow[n, GRAVITY_TERM] = gravity_term
        matrix.forward[n] = forward
        matrix.backward[n] = backward
        matrix.diagonal[a] += diagonal_a
        matrix.diagonal[b] += diagonal_b
        throughput[b if total_flux > 0 else a] += abs(total_flux)


@inner_kernel
def _add_accumulation(
    cells: Cells,
    remaining: np.ndarray,
    time_step: float,
    diagonal: np.ndarray,
    residual: np.ndarray,
    tolerance: np.ndarray,
) -> float:
    """Add the accumulation term, and turn the throughput in `tolerance` into each cell's tolerance.

    The residual is the fluids' reservoir volume less the pore volume. All volumes here are over the time step.
    Returns the total residual that is too small to matter.
    """
    floor = 0.0
    for cell in range(len(remaining)):
        pore_volume = cells.flow[cell, PORE_VOLUME] / time_step
        accumulation = cells.drive[cell, PORE_VOLUME_SLOPE] / time_step + pore_volume * _LEAST_COMPRESSIBILITY
        fluid_volume = 0.0
        for phase in range(2):
            phase_volume = remaining[cell, phase] * cells.drive[cell, VOLUME_FACTOR + phase]
            fluid_volume += phase_volume
            # An early iterate can leave a cell with a negative volume, or with far more than fits.
            accumulation += min(max(phase_volume, 0.0), 2 * pore_volume) * cells.drive[cell, COMPRESSIBILITY + phase]
        rounding = _ROUNDING * (diagonal[cell] * abs(cells.drive[cell, PRESSURE]) + pore_volume)
        diagonal[cell] += accumulation
        residual[cell] = fluid_volume - pore_volume
        tolerance[cell] = _CELL_TOLERANCE * (pore_volume + tolerance[cell]) + rounding
        floor += accumulation * _NEGLIGIBLE_PA + rounding
    return floor
