"""The implicit saturation step: upstream weighting, solved cell by cell in the direction of flow.

The total flux carries water at its upstream cell's fraction. Buoyancy swaps water from the upper cell for oil from
the lower one. Both rise with the cell's own saturation, so each cell's equation has exactly one root.
"""

from typing import NamedTuple

import numpy as np

from updip.numerics.jit import kernel
from updip.numerics.simulation.model import ConvergenceError, Model
from updip.numerics.simulation.units import GRAVITY

_TOLERANCE = 1e-6
_MOST_SWEEPS = 200


class _Faces(NamedTuple):
    """Each connection twice, listed by cell, with fluxes that are positive outwards."""

    start: np.ndarray
    neighbour: np.ndarray
    flux: np.ndarray
    sinking: np.ndarray
    """The water that buoyancy drives out, for unit mobility."""


class Transport:
    """Moves the water of one model. Volumes are at reservoir conditions."""

    def __init__(self, model: Model) -> None:
        self._model = model
        cell = np.r_[model.first, model.second]
        self._order = np.argsort(cell, kind="stable")
        self._start = np.searchsorted(cell[self._order], np.arange(model.pore_volume.size + 1))
        self._neighbour = np.r_[model.second, model.first][self._order]
        self._contrast = GRAVITY * (model.fluids.water.density - model.fluids.oil.density)
        sinking = model.transmissibility * self._contrast * (model.depth[model.second] - model.depth[model.first])
        self._sinking = np.r_[sinking, -sinking][self._order]

    def solve(
        self, moved: np.ndarray, seconds: float, known: np.ndarray, saturation: np.ndarray, pressure: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The water in each cell after the step, and the water fraction of what flows out of it.

        `moved` is the volume through each connection. `known` has three rows: the water before the step plus that
        injected, the fluid after the step, and the fluid produced. The water is conserved to rounding.
        """
        model = self._model
        faces = _Faces(self._start, self._neighbour, np.r_[moved, -moved][self._order], self._sinking * seconds)
        order = np.argsort(GRAVITY * model.fluids.oil.density * model.depth - pressure)
        water, mobility = np.empty(saturation.size), model.fluids.mobility(saturation)
        stuck = _sweep(faces, order, model.fluids.mobility_table, known, saturation.copy(), mobility, water)
        if stuck >= 0:
            raise ConvergenceError(f"the saturation did not converge in a cell at {model.depth[stuck]:.0f} m")
        return water, mobility[0] / mobility.sum(axis=0)


@kernel
def _sweep(
    faces: _Faces,
    order: np.ndarray,
    table: np.ndarray,
    known: np.ndarray,
    saturation: np.ndarray,
    mobility: np.ndarray,
    water: np.ndarray,
) -> int:
    """Gauss-Seidel over the cells whose neighbours have changed. Returns a cell that did not settle, or -1."""
    waiting = np.ones(order.size, np.bool_)
    for _ in range(_MOST_SWEEPS):
        unsettled = -1
        for cell in order:
            if waiting[cell]:
                waiting[cell] = False
                if _solve_cell(faces, cell, table, known, saturation, mobility):
                    unsettled = cell
                    for n in range(faces.start[cell], faces.start[cell + 1]):
                        waiting[faces.neighbour[n]] = True
        if unsettled < 0:
            break
    for cell in range(order.size):
        water[cell] = known[0, cell] - _water_out(faces, cell, known[2, cell], mobility, 0.0, 0.0)[0]
    return unsettled


@kernel
def _solve_cell(
    faces: _Faces, cell: int, table: np.ndarray, known: np.ndarray, saturation: np.ndarray, mobility: np.ndarray
) -> bool:
    """Newton's method within a shrinking bracket. Returns whether the cell's mobilities changed."""
    steps, volume = table.shape[1] - 1, known[1, cell]
    before = mobility[0, cell], mobility[1, cell]
    low, high, value = 0.0, 1.0, saturation[cell]
    for iteration in range(60):
        n = min(int(value * steps), steps - 1)
        water_slope, oil_slope = steps * (table[0, n + 1] - table[0, n]), steps * (table[1, n + 1] - table[1, n])
        if iteration:
            mobility[0, cell] = table[0, n] + water_slope * (value - n / steps)
            mobility[1, cell] = table[1, n] + oil_slope * (value - n / steps)
        out, slope = _water_out(faces, cell, known[2, cell], mobility, water_slope, oil_slope)
        residual = volume * value + out - known[0, cell]
        if abs(residual) <= _TOLERANCE * volume or high - low < 1e-15:
            break
        low, high = (value, high) if residual < 0 else (low, value)
        value -= residual / (volume + slope)
        if not low <= value <= high or iteration > 12:
            value = (low + high) / 2
    saturation[cell] = value
    return mobility[0, cell] != before[0] or mobility[1, cell] != before[1]


@kernel
def _water_out(
    faces: _Faces, cell: int, produced: float, mobility: np.ndarray, water_slope: float, oil_slope: float
) -> tuple[float, float]:
    """The net water that leaves a cell, and its derivative by the cell's saturation."""
    water, oil = mobility[0, cell], mobility[1, cell]
    leaving, out, slope = produced, 0.0, 0.0
    for n in range(faces.start[cell], faces.start[cell + 1]):
        other_water, other_oil = mobility[0, faces.neighbour[n]], mobility[1, faces.neighbour[n]]
        if faces.flux[n] > 0:
            leaving += faces.flux[n]
        elif other_water > 0:
            out += faces.flux[n] * other_water / (other_water + other_oil)
        if faces.sinking[n] > 0 and other_oil > 0:
            share = other_oil / (water + other_oil)
            out += faces.sinking[n] * water * share
            slope += faces.sinking[n] * water_slope * share**2
        elif faces.sinking[n] < 0 and other_water > 0:
            share = other_water / (oil + other_water)
            out += faces.sinking[n] * oil * share
            slope += faces.sinking[n] * oil_slope * share**2
    total = water + oil
    return out + leaving * water / total, slope + leaving * (water_slope * oil - water * oil_slope) / total**2
