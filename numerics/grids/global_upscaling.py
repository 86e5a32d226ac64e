"""Global upscaling: coarse transmissibilities and well indices that repeat one flow through the fine grid.

The flow is that of one fluid between the planned wells (Holden and Nielsen 2000; Farmer 2005, §8.2).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from updip.numerics.simulation.model import ConvergenceError, Model, Period
from updip.numerics.simulation.multigrid import LinearSolver, Matrix

_VISCOSITY, _COMPRESSIBILITY = 1e-3, 1e-9
_LARGEST_FACTOR, _FAINT_SHARE = 30.0, 0.02


@dataclass(frozen=True)
class Network:
    """A model's cells, and then a node for each well. Links are its connections, and then the perforations."""

    first: np.ndarray
    second: np.ndarray
    conductance: np.ndarray
    storage: np.ndarray
    """What each node takes up, as a rate, for unit rise in pressure."""
    source: np.ndarray

    @classmethod
    def of(cls, model: Model, schedule: Sequence[Period], initial_pressure: float) -> Self:
        """The schedule as one step, with each well at its mean rate, or at its limit if it ever has no rate."""
        lengths = np.diff([0, *(each.end_time for each in schedule)])
        wells = list({well.name: well for period in schedule for well in period.wells}.values())
        storage, source = _COMPRESSIBILITY * model.pore_volume / lengths.sum(), np.zeros(model.size)
        for well in wells:
            rates = [
                [min(own.rates.values(), default=np.inf) for own in each.wells if own.name == well.name]
                for each in schedule
            ]
            rate = np.average([sum(each) for each in rates], weights=lengths)
            tie = 0.0 if rate < np.inf and well.index.any() else 100 * well.index.sum() / _VISCOSITY + storage.min()
            inflow = tie * (well.pressure_limit - initial_pressure) if tie else rate if well.injects else -rate
            storage, source = np.r_[storage, tie], np.r_[source, inflow]
        first = np.concatenate([model.first, *(well.cells for well in wells)])
        second = np.concatenate(
            [model.second, *(np.full(well.cells.size, model.size + n) for n, well in enumerate(wells))]
        )
        conductance = np.concatenate([model.transmissibility, *(well.index for well in wells)]) / _VISCOSITY
        return cls(first, second, conductance, storage, source)

    @cached_property
    def pressure(self) -> np.ndarray:
        """Its rise at each node."""
        links, size = self.conductance, self.storage.size
        diagonal = self.storage + np.bincount(self.first, links, size) + np.bincount(self.second, links, size)
        solver = LinearSolver(np.minimum(self.first, self.second), np.maximum(self.first, self.second), size)
        total = 1e-7 * np.abs(self.source).sum() + 1e-30
        found = solver.solve(Matrix(diagonal, -links, -links), self.source, np.full(size, total), total)
        if found is None:
            raise ConvergenceError('the flow for upscaling could not be solved; set upscaling.method = "sealed"')
        return found

    def flows(self, pressure: np.ndarray) -> np.ndarray:
        """Along each link."""
        return self.conductance * (pressure[self.first] - pressure[self.second])


def calibrate_links(fine: Network, coarse: Network, block: np.ndarray, group: np.ndarray) -> np.ndarray:
    """A factor for each group of coarse links, with which they carry the fine flow between the blocks' mean pressures.

    `block` is the coarse cell of each fine one. Where that would take a negative or extreme factor, or the flow is too
    faint to tell, it stays nearer to one.
    """
    size, pressure = coarse.storage.size, fine.pressure
    node = np.r_[block, np.arange(size - fine.storage.size + block.size, size)]
    weight = np.r_[fine.storage[: block.size], np.ones(node.size - block.size)]
    mean = np.bincount(node, weight * pressure, size) / np.maximum(np.bincount(node, weight, size), 1e-300)
    pairs, wanted = node[fine.first] * size + node[fine.second], coarse.first * size + coarse.second
    order = np.argsort(wanted)
    link = order[np.minimum(np.searchsorted(wanted, pairs, sorter=order), order.size - 1)]
    is_found = wanted[link] == pairs
    flow = np.bincount(group[link[is_found]], fine.flows(pressure)[is_found], group.max() + 1)
    carried, faint = np.bincount(group, coarse.flows(mean)), _FAINT_SHARE * np.abs(flow).mean() + 1e-300
    factors = np.where(flow * carried > 0, (np.abs(flow) + faint) / (np.abs(carried) + faint), 1)
    return np.clip(factors, 1 / _LARGEST_FACTOR, _LARGEST_FACTOR)
