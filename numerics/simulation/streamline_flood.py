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
    ROOM,
    SHRINKAGE,
    curves_at,
    evaluate,
    find_row,
)
from updip.numerics.simulation.reservoir import Reservoir
from updip.numerics.simulation.streamlines import Tracer

_SWEEPS_A_STEP = 8


class StreamlineFlood:
    def __init__(self, reservoir: Reservoir) -> None:
        if reservoir.model.phases != ("water", "oil") or reservoir.transport.faces.has_capillarity:
            raise ArgumentError("streamlines carry only water and oil, without capillary pressure")
        self.reservoir, self._tracer = reservoir, Tracer(reservoir)
        self.rate_error = 0.0
        """The largest share by which a well has missed the rate that limits it."""

    def solve_pressure(self, seconds: float) -> None:
        """And lay the saturations out along new lines, for `carry` to move for this long."""
        reservoir, flow = self.reservoir, self.reservoir.cells.flow
        with reservoir.attempt():
            pressure = reservoir.equation.solve(reservoir.pressure, reservoir.saturation, reservoir.held, seconds)
        self._seconds, self._left, self._pressures = seconds, seconds, (reservoir.pressure, pressure)
        volume = reservoir.held / flow[:, SHRINKAGE : SHRINKAGE + 2]
        fraction = flow[:, MOBILITY] / (flow[:, MOBILITY] + flow[:, MOBILITY + 1])
        expelled = fraction * (volume.sum(axis=1) - flow[:, ROOM])
        reservoir.saturation = np.clip((volume[:, 0] - expelled) / flow[:, ROOM], 0, 1)
        self._expelled = reservoir.held - reservoir.filling()

        self._lines = lines = self._tracer.trace()
        weight = lines.seconds * lines.inflow
        total = np.bincount(lines.cell, weight, reservoir.model.size)
        self._share, self._is_crossed = weight / total[lines.cell], total > 0
        self._segments = np.column_stack(
            [
                reservoir.saturation[lines.cell],
                lines.inflow / (self._share * flow[lines.cell, ROOM]),
                (flow[:, FLUIDITY + 1] / flow[:, FLUIDITY])[lines.cell],
            ]
        )
        self._rows = reservoir.cells.row[lines.cell]
        self._entering = self._water_entering(fraction)

    def carry(self, seconds: float, is_last: bool) -> None:
        reservoir, lines, bores = self.reservoir, self._lines, self.reservoir.wells.bores
        sweeps = int(np.ceil(_SWEEPS_A_STEP * seconds / self._seconds - 1e-9))
        leaving = np.zeros(lines.flux.size)
        _flood(
            reservoir.tables.curves,
            lines.start,
            self._segments,
            self._rows,
            seconds / sweeps,
            self._entering,
            sweeps,
            leaving,
        )
        water, is_drawing = np.bincount(lines.outlet, lines.flux * leaving, bores.cell.size), bores.volume > 0
        shrinkage = reservoir.cells.flow[bores.cell, SHRINKAGE : SHRINKAGE + 2]
        bores.surface[is_drawing] = (np.c_[water, bores.volume - water] * shrinkage)[is_drawing]
        self.rate_error = max(self.rate_error, np.abs(1 / reservoir.wells.scale_to_limits() - 1).max(initial=0))
        reservoir.book(seconds)

        mean = np.bincount(lines.cell, self._share * self._segments[:, 0], reservoir.model.size)
        reservoir.saturation = np.where(self._is_crossed, mean.clip(0, 1), reservoir.saturation)
        self._left = 0 if is_last else self._left - seconds
        before, after = self._pressures
        reservoir.pressure = after + (before - after) * self._left / self._seconds
        reservoir.held = reservoir.filling() + self._expelled * self._left / self._seconds
        if is_last:
            self._segregate()

    def _water_entering(self, fraction: np.ndarray) -> np.ndarray:
        """For each line, the water's share of what feeds it."""
        reservoir, lines = self.reservoir, self._lines
        bores, first = reservoir.wells.bores, lines.cell[lines.start[1:] - 1]
        given, giving = np.ones(reservoir.model.size), np.flatnonzero(bores.volume < 0)
        cells = bores.cell[giving]
        given[cells] = bores.surface[giving, 0] / reservoir.cells.flow[cells, SHRINKAGE] / bores.volume[giving]
        return np.where(lines.is_fed, given[first].clip(0, 1), fraction[first])

    def _segregate(self) -> None:
        """Let the water sink through the oil, on the grid and with no total flux."""
        reservoir, flow = self.reservoir, self.reservoir.equation.links.flow
        evaluate(reservoir.tables, reservoir.cells, reservoir.pressure, reservoir.saturation)
        flux, flow[:, FLUX] = flow[:, FLUX].copy(), 0
        try:
            reservoir.saturation = reservoir.transport.solve(reservoir.saturation, reservoir.held, self._seconds)
        except ConvergenceError as error:
            raise ConvergenceError(f"under gravity, between streamline steps, {error}") from None
        reservoir.transport.move(reservoir.held, self._seconds)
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
    """Implicit upstream steps along each line. Adds the mean share of water at its outlet to `leaving`.

    A segment is a saturation, its inflow over its pore volume, and the oil's fluidity over the water's.
    """
    for line in range(leaving.size):
        for _ in range(sweeps):
            fraction = entering[line]
            for n in range(start[line + 1] - 1, start[line] - 1, -1):
                turnover, ratio, row = seconds * segments[n, 1], segments[n, 2], rows[n]
                known, value, low, high = segments[n, 0] + turnover * fraction, segments[n, 0], 0.0, 1.0
                for iteration in range(50):
                    row = find_row(curves, row, value)
                    water, oil, _pressure = curves_at(curves, row, value)
                    inverse = 1 / (water + ratio * oil)
                    residual = value + turnover * water * inverse - known
                    if abs(residual) < 1e-4 * min(turnover, 1.0) or high - low < 1e-13:
                        break
                    low, high = (value, high) if residual < 0 else (low, value)
                    slope = ratio * (curves[row, 4] * oil - curves[row, 5] * water) * inverse * inverse
                    value -= residual / (1 + turnover * slope)
                    if not low < value < high or iteration > 10:
                        value = (low + high) / 2
                fraction += (segments[n, 0] - value) / turnover
                segments[n, 0], rows[n] = value, row
            leaving[line] += min(max(fraction, 0.0), 1.0) / sweeps
