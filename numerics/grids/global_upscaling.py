"""Global upscaling: coarse transmissibilities and well indices that repeat one flow through the fine grid.

The flow is that of one fluid between the planned wells (Holden and Nielsen 2000; Farmer 2005, §8.2).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from updip.numerics.checks import ArgumentError
from updip.numerics.simulation.model import ConvergenceError, Model, Period
from updip.numerics.simulation.multigrid import LinearSolver, Matrix

VISCOSITY, _COMPRESSIBILITY = 1e-3, 1e-9
_LEAST_FACTOR, _LARGEST_FACTOR, _FAINT_SHARE = 1e-3, 1e6, 0.05
_MOST = 3
"""Times the sum of the fine links that a coarse one stands for."""


@dataclass(frozen=True)
class Network:
    """A model's cells, and then a node for each well. Links are its connections, and then the perforations."""

    first: np.ndarray
    second: np.ndarray
    kind: np.ndarray
    """A connection's axis, or for a perforation 3 more than its well's number."""
    conductance: np.ndarray
    storage: np.ndarray
    """What each node takes up, as a rate, for unit rise in pressure."""
    source: np.ndarray

    @classmethod
    def of(cls, model: Model, schedule: Sequence[Period], initial_pressure: float) -> Self:
        """The schedule as one step, with each well at its mean rate, or at its limit if it ever has no rate."""
        if model.axis is None:
            raise ArgumentError("upscaling needs the axis of each connection")
        lengths = np.diff([0, *(each.end_time for each in schedule)])
        wells = list({well.name: well for period in schedule for well in period.wells}.values())
        storage, source = _COMPRESSIBILITY * model.pore_volume / lengths.sum(), np.zeros(model.size)
        for well in wells:
            rates = [
                [min(own.rates.values(), default=np.inf) for own in each.wells if own.name == well.name]
                for each in schedule
            ]
            rate = np.average([sum(each) for each in rates], weights=lengths)
            tie = 0.0 if rate < np.inf and well.index.any() else 100 * well.index.sum() / VISCOSITY + storage.min()
            inflow = tie * (well.pressure_limit - initial_pressure) if tie else rate if well.injects else -rate
            storage, source = np.r_[storage, tie], np.r_[source, inflow]
        first = np.concatenate([model.first, *(well.cells for well in wells)])
        second = np.concatenate(
            [model.second, *(np.full(well.cells.size, model.size + n) for n, well in enumerate(wells))]
        )
        conductance = np.concatenate([model.transmissibility, *(well.index for well in wells)]) / VISCOSITY
        kind = np.r_[model.axis, second[model.first.size :] - model.size + 3]
        return cls(first, second, kind, conductance, storage, source)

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

    def scaled(self, faces: np.ndarray, perforations: np.ndarray) -> Self:
        """By the factors of `calibrate_links`."""
        own = self.kind < 3
        return replace(self, conductance=self.conductance * np.r_[faces[self.kind[own], self.first[own]], perforations])

    def flows(self, pressure: np.ndarray) -> np.ndarray:
        """Along each link."""
        return self.conductance * (pressure[self.first] - pressure[self.second])


def calibrate_links(fine: Network, coarse: Network, block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Factors with which the coarse links carry the fine flow, between the blocks' mean pressures.

    `block` is the coarse cell of each fine one. Gives one factor for all connections through a cell's far face, over
    (axis, cell), as a deck has it; and one for each perforation. Where the pressures hardly differ or oppose the flow,
    it stays near one.
    """
    size, cells = coarse.storage.size, coarse.storage.size - fine.storage.size + block.size
    node, weight = np.r_[block, np.arange(cells, size)], np.r_[fine.storage[: block.size], np.ones(size - cells)]
    mean = np.bincount(node, weight * fine.pressure, size) / np.maximum(np.bincount(node, weight, size), 1e-300)
    count, leaves = (3 + size - cells) * cells, node[fine.first] != node[fine.second]
    crossing, own = (fine.kind * cells + node[fine.first])[leaves], coarse.kind * cells + coarse.first
    flow, most = (np.bincount(crossing, each[leaves], count) for each in (fine.flows(fine.pressure), fine.conductance))
    carried, local = (np.bincount(own, each, count) for each in (coarse.flows(mean), coarse.conductance))
    local = np.maximum(local, 1e-300)
    drop = carried / local
    # Against the usual drop along the same axis, or into the same well.
    usual = np.abs(flow).reshape(-1, cells).sum(axis=1) / np.maximum(
        np.where(flow * drop > 0, local, 0).reshape(-1, cells).sum(axis=1), 1e-300
    )
    faint = np.repeat(_FAINT_SHARE * usual, cells) ** 2 + 1e-30
    found = np.where(flow * drop > 0, (flow * drop + faint * local) / (drop**2 + faint), local)
    factors = np.clip(np.minimum(found, _MOST * most) / local, _LEAST_FACTOR, _LARGEST_FACTOR)
    factors[local <= 1e-300] = 1
    return factors[: 3 * cells].reshape(3, cells), factors[own[coarse.kind >= 3]]
