"""A waterflood by streamlines: one pressure step, then one-dimensional floods along the lines, then gravity.

A cell's pores are shared among the lines that cross it, so that no fluid is lost between the lines and the grid. Some
is lost or made because the lines, which start at the producers, only sample what each injector gives.
"""

import numpy as np

from updip.numerics.checks import ArgumentError
from updip.numerics.jit import inner_kernel
from updip.numerics.simulation.model import ConvergenceError
from updip.numerics.simulation.pressure import FLUX
from updip.numerics.simulation.properties import (
    FLUIDITY,
    MOBILITY,
    PORE_VOLUME,
    SHRINKAGE,
    curves_at,
    evaluate,
    find_row,
)
from updip.numerics.simulation.reservoir import Reservoir
from updip.numerics.simulation.streamlines import Tracer

_SWEEPS_A_STEP = 8  # The transport steps along the lines in one pressure step.
_MAX_SEGMENT_ITERATIONS = 50
_BISECT_AFTER_ITERATIONS = 10

# Columns of the segments' table.
_SATURATION = 0
_TURNOVER_RATE = 1  # The inflow over the pore volume.
_VISCOSITY_RATIO = 2  # The water's viscosity over the oil's.


class StreamlineFlood:
    """Advances a reservoir along streamlines: `solve_pressure` begins a step, and calls of `carry` complete it."""

    def __init__(self, reservoir: Reservoir) -> None:
        if reservoir.model.phases != ("water", "oil") or reservoir.transport.faces.has_capillarity:
            raise ArgumentError("streamlines carry only water and oil, without capillary pressure")
        self.reservoir = reservoir
        self._tracer = Tracer(reservoir)
        self.rate_error = 0.0
        """The largest share by which a well has missed the rate that limits it."""

    def solve_pressure(self, seconds: float) -> None:
        """Solve the pressure for a time step, and lay the saturations out along new lines."""
        reservoir = self.reservoir
        flow = reservoir.cells.flow
        with reservoir.attempt():
            pressure = reservoir.equation.solve(reservoir.pressure, reservoir.saturation, reservoir.in_place, seconds)
        self._time_step = seconds
        self._time_left = seconds
        self._pressures = (reservoir.pressure, pressure)

        # The lines see the pores as they are at the step's end. What expansion drives out leaves during the step.
        volume = reservoir.in_place / flow[:, SHRINKAGE : SHRINKAGE + 2]
        fractional_flow = flow[:, MOBILITY] / (flow[:, MOBILITY] + flow[:, MOBILITY + 1])
        expelled_water = fractional_flow * (volume.sum(axis=1) - flow[:, PORE_VOLUME])
        reservoir.saturation = np.clip((volume[:, 0] - expelled_water) / flow[:, PORE_VOLUME], 0, 1)
        self._expelled = reservoir.in_place - reservoir.volumes_filling_pores()

        lines = self._tracer.trace()
        self._lines = lines
        swept_volume = lines.seconds * lines.inflow
        swept_in_cell = np.bincount(lines.cell, swept_volume, reservoir.model.size)
        self._share_of_cell = swept_volume / swept_in_cell[lines.cell]
        self._is_crossed = swept_in_cell > 0
        self._segments = np.empty((lines.cell.size, 3))
        self._segments[:, _SATURATION] = reservoir.saturation[lines.cell]
        self._segments[:, _TURNOVER_RATE] = lines.inflow / (self._share_of_cell * flow[lines.cell, PORE_VOLUME])
        self._segments[:, _VISCOSITY_RATIO] = (flow[:, FLUIDITY + 1] / flow[:, FLUIDITY])[lines.cell]
        self._rows = reservoir.cells.row[lines.cell]
        self._entering = self._water_entering(fractional_flow)

    def carry(self, seconds: float, is_last: bool) -> None:
        """Flood the lines for a part of the pressure step, and update the wells and the cells from them."""
        reservoir = self.reservoir
        lines = self._lines
        sweeps = int(np.ceil(_SWEEPS_A_STEP * seconds / self._time_step - 1e-9))
        water_cut = np.zeros(lines.flux.size)
        curves = reservoir.tables.curves
        _flood(curves, lines.start, self._segments, self._rows, seconds / sweeps, self._entering, sweeps, water_cut)
        self._update_producers(water_cut)
        reservoir.add_to_totals(seconds)

        mean = np.bincount(lines.cell, self._share_of_cell * self._segments[:, _SATURATION], reservoir.model.size)
        reservoir.saturation = np.where(self._is_crossed, mean.clip(0, 1), reservoir.saturation)
        self._time_left = 0 if is_last else self._time_left - seconds
        before, after = self._pressures
        reservoir.pressure = after + (before - after) * self._time_left / self._time_step
        reservoir.in_place = reservoir.volumes_filling_pores() + self._expelled * self._time_left / self._time_step
        if is_last:
            self._segregate()

    def _update_producers(self, water_cut: np.ndarray) -> None:
        """Split each producing perforation's rate by the water cuts of the lines that end in it."""
        wells = self.reservoir.wells
        bores = wells.bores
        water = np.bincount(self._lines.outlet, self._lines.flux * water_cut, bores.cell.size)
        shrinkage = self.reservoir.cells.flow[bores.cell, SHRINKAGE : SHRINKAGE + 2]
        surface_rates = np.c_[water, bores.volume - water] * shrinkage
        is_producing = bores.volume > 0
        bores.surface[is_producing] = surface_rates[is_producing]
        rate_errors = np.abs(1 / wells.scale_to_limits() - 1)
        self.rate_error = max(self.rate_error, rate_errors.max(initial=0))

    def _water_entering(self, fractional_flow: np.ndarray) -> np.ndarray:
        """Return, for each line, the water's share of what feeds it."""
        reservoir = self.reservoir
        lines = self._lines
        bores = reservoir.wells.bores
        injecting = np.flatnonzero(bores.volume < 0)
        cells = bores.cell[injecting]
        water_rate = bores.surface[injecting, 0] / reservoir.cells.flow[cells, SHRINKAGE]
        source_share = np.ones(reservoir.model.size)  # An aquifer gives only water.
        source_share[cells] = water_rate / bores.volume[injecting]
        origin = lines.cell[lines.start[1:] - 1]
        return np.where(lines.is_fed, source_share[origin].clip(0, 1), fractional_flow[origin])

    def _segregate(self) -> None:
        """Let the water sink through the oil, on the grid and with no total flux."""
        reservoir = self.reservoir
        flow = reservoir.equation.links.flow
        evaluate(reservoir.tables, reservoir.cells, reservoir.pressure, reservoir.saturation)
        flux = flow[:, FLUX].copy()
        flow[:, FLUX] = 0
        try:
            reservoir.saturation = reservoir.transport.solve(reservoir.saturation, reservoir.in_place, self._time_step)
        except ConvergenceError as error:
            raise ConvergenceError(f"under gravity, between streamline steps, {error}") from None
        reservoir.transport.move(reservoir.in_place, self._time_step)
        flow[:, FLUX] = flux


@inner_kernel
def _flood(
    curves: np.ndarray,
    start: np.ndarray,
    segments: np.ndarray,
    rows: np.ndarray,
    seconds: float,
    entering: np.ndarray,
    sweeps: int,
    leaving: np.ndarray,
) -> None:
    """Take implicit upstream steps along each line, and add the mean share of water at its outlet to `leaving`.

    Each segment is solved by Newton's method within a shrinking bracket.
    """
    for line in range(leaving.size):
        for _ in range(sweeps):
            fraction = entering[line]
            # A line's segments are listed from its producer, so the flow runs through them backwards.
            for n in range(start[line + 1] - 1, start[line] - 1, -1):
                turnover = seconds * segments[n, _TURNOVER_RATE]
                ratio = segments[n, _VISCOSITY_RATIO]
                row = rows[n]
                supplied = segments[n, _SATURATION] + turnover * fraction
                saturation = segments[n, _SATURATION]
                low = 0.0
                high = 1.0
                for iteration in range(_MAX_SEGMENT_ITERATIONS):
                    row = find_row(curves, row, saturation)
                    water, oil, _pressure = curves_at(curves, row, saturation)
                    inverse_total = 1 / (water + ratio * oil)
                    residual = saturation + turnover * water * inverse_total - supplied
                    if abs(residual) < 1e-4 * min(turnover, 1.0) or high - low < 1e-13:
                        break
                    low, high = (saturation, high) if residual < 0 else (low, saturation)
                    slope = ratio * (curves[row, 4] * oil - curves[row, 5] * water) * inverse_total * inverse_total
                    saturation -= residual / (1 + turnover * slope)
                    if not low < saturation < high or iteration > _BISECT_AFTER_ITERATIONS:
                        saturation = (low + high) / 2
                # The outflow follows from the balance, so that the tolerance loses no water.
                fraction += (segments[n, _SATURATION] - saturation) / turnover
                segments[n, _SATURATION] = saturation
                rows[n] = row
            leaving[line] += min(max(fraction, 0.0), 1.0) / sweeps
