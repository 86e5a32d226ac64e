"""The water that Fetkovich aquifers give to their cells."""

import numpy as np

from updip.numerics.simulation.model import Model
from updip.numerics.simulation.properties import DENSITY, MOBILITY, PRESSURE, Cells
from updip.numerics.simulation.units import GRAVITY


class Aquifers:
    """The changing state of a model's aquifers. Volumes are at the surface."""

    def __init__(self, model: Model, cells: Cells) -> None:
        aquifers = model.aquifers
        # The empty arrays let a model have no aquifer.
        self.cell = np.concatenate([np.zeros(0, int), *(aquifer.cells for aquifer in aquifers)])
        self._share = np.concatenate([np.zeros(0), *(aquifer.share / aquifer.share.sum() for aquifer in aquifers)])
        self._owner = np.repeat(np.arange(len(aquifers)), [aquifer.cells.size for aquifer in aquifers])
        self._productivity = np.array([aquifer.productivity for aquifer in aquifers], float)
        self._capacity = np.array([aquifer.capacity for aquifer in aquifers], float)
        self._cumulative_influx = np.zeros(len(aquifers))

        datum_depth = np.array([aquifer.depth for aquifer in aquifers], float)
        self._head_per_density = GRAVITY * (model.depth[self.cell] - datum_depth[self._owner])
        stated_pressure = np.array([aquifer.pressure for aquifer in aquifers], float)  # None becomes NaN.
        equilibrium_pressure = self._sum_by_aquifer(self._share * self._datum_pressure(cells))
        self._initial_pressure = np.where(np.isnan(stated_pressure), equilibrium_pressure, stated_pressure)

    @property
    def influx(self) -> float:
        """The volume that all aquifers have given since the start."""
        return float(self._cumulative_influx.sum())

    def flow(self, cells: Cells, time_step: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean rate into each aquifer cell over a time step, and its fall with the cell's pressure."""
        # At a fixed cell pressure the difference decays exponentially, with the time constant capacity / productivity.
        decay = time_step * self._productivity / self._capacity
        mean_productivity = self._capacity * -np.expm1(-decay) / time_step
        conductance = self._share * mean_productivity[self._owner]
        aquifer_pressure = self._initial_pressure - self._cumulative_influx / self._capacity
        pressure_drop = aquifer_pressure[self._owner] - self._datum_pressure(cells)

        # An aquifer takes back only water that can move.
        mobility = cells.flow[self.cell, MOBILITY : MOBILITY + 2]
        water_fraction = mobility[:, 0] / mobility.sum(axis=1)
        conductance = conductance * np.where(pressure_drop > 0, 1, water_fraction)
        return conductance * pressure_drop, conductance

    def record(self, volumes: np.ndarray) -> None:
        """Deplete the aquifers by the volumes that their cells received in a time step."""
        self._cumulative_influx += self._sum_by_aquifer(volumes)

    def _datum_pressure(self, cells: Cells) -> np.ndarray:
        """Correct the water's pressure in each cell to its aquifer's depth."""
        return cells.drive[self.cell, PRESSURE] - cells.drive[self.cell, DENSITY] * self._head_per_density

    def _sum_by_aquifer(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self._owner, values, self._capacity.size)
