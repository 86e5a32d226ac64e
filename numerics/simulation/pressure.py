"""The implicit pressure step, with the wells' controls (Farmer 2005, §2).

Each well is one more node after the cells, and each perforation one more connection, from its cell to that node.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from updip.numerics.simulation.model import ConvergenceError, Model
from updip.numerics.simulation.multigrid import PressureSolver
from updip.numerics.simulation.units import GRAVITY

_CELL_TOLERANCE = 1e-4
"""Of a cell's volume in a step, and of the largest flux. The next step makes up for what is left."""
_WELL_TOLERANCE = 1e-6
_FREE_ROUNDS, _MOST_ROUNDS = 6, 60


@dataclass(frozen=True)
class Step:
    """What one pressure step starts from. Volumes and rates are at reservoir conditions."""

    seconds: float
    pressure: np.ndarray
    """Of the cells, then the wells."""
    mobility: np.ndarray
    """Of water and oil, over (2, cell)."""
    storage: np.ndarray
    """The fluid that each cell takes up per unit of pressure."""
    excess: np.ndarray
    """The fluid that a cell holds beyond its room, left by the last step's tolerance."""
    rate: np.ndarray
    pressure_limit: np.ndarray
    well_density: np.ndarray


class PressureEquation:
    """Solves the steps of one model, remembering each well's control and the solver's set-up."""

    def __init__(self, model: Model) -> None:
        self.model, cells, wells = model, model.pore_volume.size, model.wells
        self.perforated = np.concatenate([np.zeros(0, int), *(well.cells for well in wells)])
        self.well = np.repeat(np.arange(len(wells)), [well.cells.size for well in wells])
        self.sign = np.array([-1.0 if well.injects else 1.0 for well in wells])
        """Of the flow from cell to well."""
        self._index = np.concatenate([np.zeros(0), *(well.index for well in wells)])
        self._below = model.depth[self.perforated] - np.array([well.reference_depth for well in wells])[self.well]
        self._first, self._second = np.r_[model.first, self.perforated], np.r_[model.second, cells + self.well]
        self._size = cells + len(wells)
        self._head = GRAVITY * (model.depth[model.first] - model.depth[model.second])
        nodes = np.arange(self._size)
        rows, columns = np.r_[self._first, self._second, nodes], np.r_[self._second, self._first, nodes]
        entries, self._slot = np.unique(rows * self._size + columns, return_inverse=True)
        self._matrix = sparse.csr_array((np.ones(entries.size), np.divmod(entries, self._size)))
        self._solver = PressureSolver()
        self._trend = np.zeros(self._size)
        """The last step's rate of change, as a first guess for the next."""
        self._on_limit, self._open = np.zeros(len(wells), bool), np.ones(self.well.size, bool)

    def solve(self, step: Step) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The new pressures, the flux through each connection, and that from each perforated cell into its well."""
        cells, inner = step.storage.size, self.model.first.size
        conductance, gravity = self._coefficients(step)
        shut, sign = step.rate == 0, self.sign[self.well]
        negligible = _WELL_TOLERANCE * self.model.pore_volume[self.perforated] / step.seconds
        self._on_limit |= np.isinf(step.rate)
        pressure = step.pressure + self._trend * step.seconds
        for attempt in range(_MOST_ROUNDS):
            on_rate = ~self._on_limit & ~shut
            self._open |= (on_rate & (self._by_well(self._open) == 0))[self.well]
            self._open &= ~shut[self.well]
            pressure[cells:] = np.where(self._on_limit, step.pressure_limit, pressure[cells:])
            flowing = np.r_[np.ones(inner, bool), self._open]
            pressure += self._correction(step, pressure, conductance * flowing, gravity * flowing, on_rate)
            flux = conductance * (pressure[self._first] - pressure[self._second]) + gravity
            forward = sign * flux[inner:]

            # After some rounds a well may only give way, which cannot go on for ever.
            free = attempt < _FREE_ROUNDS
            flip = np.where(self._open, forward < -negligible, free & (forward > negligible) & ~shut[self.well])
            delivered = self._by_well(np.maximum(forward, 0) * self._open)
            past_limit = on_rate & (self.sign * (pressure[cells:] - step.pressure_limit) < 0)
            switch = past_limit | (self._on_limit & ~shut & (delivered > step.rate * (1 + 1e-6 if free else 1.01)))
            if not (flip.any() or switch.any()):
                self._trend = (pressure - step.pressure) / step.seconds * (attempt == 0)
                return pressure, flux[:inner], sign * np.maximum(forward, 0) * self._open
            self._open ^= flip
            self._on_limit ^= switch
        unsettled = np.union1d(self.well[flip], np.flatnonzero(switch))
        raise ConvergenceError(
            f"the controls of {', '.join(self.model.wells[n].name for n in unsettled)} did not settle"
        )

    def _by_well(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.well, values, self.sign.size)

    def _coefficients(self, step: Step) -> tuple[np.ndarray, np.ndarray]:
        """For each connection, the flux per unit of pressure drop, and the flux without any."""
        model = self.model
        drop = step.pressure[model.first] - step.pressure[model.second]
        conductance, gravity = np.zeros((2, drop.size))
        for mobility, phase in zip(step.mobility, (model.fluids.water, model.fluids.oil), strict=True):
            head = phase.density * self._head
            upstream = model.transmissibility * mobility[np.where(drop >= head, model.first, model.second)]
            conductance += upstream
            gravity -= upstream * head
        perforation = self._index * step.mobility[:, self.perforated].sum(axis=0)
        column = GRAVITY * step.well_density[self.well] * self._below
        return np.r_[conductance, perforation], np.r_[gravity, -perforation * column]

    def _correction(
        self, step: Step, pressure: np.ndarray, conductance: np.ndarray, gravity: np.ndarray, on_rate: np.ndarray
    ) -> np.ndarray:
        cells, first, second = step.storage.size, self._first, self._second
        flux = conductance * (pressure[first] - pressure[second]) + gravity
        right = np.bincount(second, flux, self._size) - np.bincount(first, flux, self._size)
        right[:cells] += (step.excess - step.storage * (pressure - step.pressure)[:cells]) / step.seconds
        right[cells:] = np.where(on_rate, right[cells:] - self.sign * step.rate, 0)
        diagonal = np.bincount(first, conductance, self._size) + np.bincount(second, conductance, self._size)
        diagonal[:cells] += step.storage / step.seconds
        diagonal[cells:] = np.where(on_rate, diagonal[cells:], diagonal.max())
        coupling = -conductance * np.r_[np.ones(self.model.first.size), on_rate[self.well]]
        self._matrix.data = np.bincount(self._slot, np.r_[coupling, coupling, diagonal])
        turnover = self.model.pore_volume / step.seconds
        largest = max(np.abs(flux).max(initial=0), step.rate[on_rate].max(initial=0))
        in_cells = _CELL_TOLERANCE * np.clip(largest, 1e-6 * turnover, turnover)
        return self._solver.solve(
            self._matrix, right, np.r_[in_cells, np.where(on_rate, _WELL_TOLERANCE * step.rate, np.inf)]
        )
