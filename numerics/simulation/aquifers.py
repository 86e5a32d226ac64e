"""The water that Fetkovich aquifers give to their cells."""

import numpy as np

from updip.numerics.simulation.model import Model
from updip.numerics.simulation.properties import DENSITY, MOBILITY, PRESSURE, Cells
from updip.numerics.simulation.units import GRAVITY


class Aquifers:
    """Volumes are at the surface."""

    def __init__(self, model: Model, cells: Cells) -> None:
        aquifers = model.aquifers
        self.cell = np.concatenate([np.zeros(0, int), *(each.cells for each in aquifers)])
        self._owner = np.repeat(np.arange(len(aquifers)), [each.cells.size for each in aquifers])
        self._share = np.concatenate([np.zeros(0), *(each.share / each.share.sum() for each in aquifers)])
        self._productivity, self._capacity, depth, given = (
            np.array([getattr(each, name) for each in aquifers], float)
            for name in ("productivity", "capacity", "depth", "pressure")
        )
        self._column = GRAVITY * (model.depth[self.cell] - depth[self._owner])
        self._start = np.where(np.isnan(given), self._summed(self._share * self._level(cells)), given)
        self._given = np.zeros(len(aquifers))

    @property
    def influx(self) -> float:
        return float(self._given.sum())

    def flow(self, cells: Cells, seconds: float) -> tuple[np.ndarray, np.ndarray]:
        """The mean rate into each of its cells over a step, and how fast that falls with the cell's pressure."""
        spent = seconds * self._productivity / self._capacity
        conductance = self._share * (self._capacity * -np.expm1(-spent) / seconds)[self._owner]
        drop = (self._start - self._given / self._capacity)[self._owner] - self._level(cells)
        # It takes back only water that can move.
        mobility = cells.flow[self.cell, MOBILITY : MOBILITY + 2]
        conductance = conductance * np.where(drop > 0, 1, mobility[:, 0] / mobility.sum(axis=1))
        return conductance * drop, conductance

    def record(self, volumes: np.ndarray) -> None:
        self._given += self._summed(volumes)

    def _level(self, cells: Cells) -> np.ndarray:
        """The water's pressure in each cell, taken to its aquifer's depth."""
        return cells.drive[self.cell, PRESSURE] - cells.drive[self.cell, DENSITY] * self._column

    def _summed(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self._owner, values, self._capacity.size)
