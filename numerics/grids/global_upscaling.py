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
from updip.numerics.simulation.multigrid import LinearSolver
from updip.numerics.simulation.v_cycle import Matrix

# The one fluid is like water, in Pa s and 1/Pa.
VISCOSITY = 1e-3
_COMPRESSIBILITY = 1e-9

_LEAST_FACTOR = 1e-3
_LARGEST_FACTOR = 1e6
_FAINT_SHARE = 0.05  # A pressure drop under this share of the usual one says little about its link.
_MAX_OVER_FINE = 3  # A coarse link conducts at most so many times the sum of the fine links that it stands for.
_PRESSURE_TIE = 100  # A well on its pressure limit is tied to it so many times more tightly than to the rock.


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
        """Build the network of a model whose whole schedule is one time step.

        Each well flows at its mean rate, or at its pressure limit if it ever has no rate. All is in SI.
        """
        if model.axis is None:
            raise ArgumentError("upscaling needs the axis of each connection")
        durations = np.diff([0, *(period.end_time for period in schedule)])
        wells = list({well.name: well for period in schedule for well in period.wells}.values())
        storage = _COMPRESSIBILITY * model.pore_volume / durations.sum()
        source = np.zeros(model.size)
        for well in wells:
            rate = np.average([_rate_limit(well.name, period) for period in schedule], weights=durations)
            well_storage = 0.0
            if not (rate < np.inf and well.index.any()):
                # A large storage holds the node at the pressure that its source asks for.
                well_storage = _PRESSURE_TIE * well.index.sum() / VISCOSITY + storage.min()
            if well_storage:
                inflow = well_storage * (well.pressure_limit - initial_pressure)
            else:
                inflow = rate if well.injects else -rate
            storage = np.r_[storage, well_storage]
            source = np.r_[source, inflow]

        well_nodes = [np.full(well.cells.size, model.size + number) for number, well in enumerate(wells)]
        first = np.concatenate([model.first, *(well.cells for well in wells)])
        second = np.concatenate([model.second, *well_nodes])
        conductance = np.concatenate([model.transmissibility, *(well.index for well in wells)]) / VISCOSITY
        well_number = second[model.first.size :] - model.size
        return cls(first, second, np.r_[model.axis, well_number + 3], conductance, storage, source)

    @cached_property
    def pressure(self) -> np.ndarray:
        """The rise in pressure at each node over the time step, in Pa."""
        size = self.storage.size
        conductance = self.conductance
        diagonal = (
            self.storage + np.bincount(self.first, conductance, size) + np.bincount(self.second, conductance, size)
        )
        solver = LinearSolver(np.minimum(self.first, self.second), np.maximum(self.first, self.second), size)
        tolerance = 1e-7 * np.abs(self.source).sum() + 1e-30
        matrix = Matrix(diagonal, -conductance, -conductance)
        pressure = solver.solve(matrix, self.source, np.full(size, tolerance), tolerance)
        if pressure is None:
            raise ConvergenceError('the flow for upscaling could not be solved; set upscaling.method = "sealed"')
        return pressure

    def scaled(self, faces: np.ndarray, perforations: np.ndarray) -> Self:
        """Return the network with its conductances multiplied by the factors of `calibrate_links`."""
        is_connection = self.kind < 3
        connections = faces[self.kind[is_connection], self.first[is_connection]]
        return replace(self, conductance=self.conductance * np.r_[connections, perforations])

    def flows(self, pressure: np.ndarray) -> np.ndarray:
        """Return the flow along each link from its first node to its second, in m³/s, at the nodes' pressures."""
        return self.conductance * (pressure[self.first] - pressure[self.second])


def _rate_limit(name: str, period: Period) -> float:
    """Return a well's lowest rate limit in a period: infinity if it has none, and 0 if it is shut."""
    return sum(min(well.rates.values(), default=np.inf) for well in period.wells if well.name == name)


def calibrate_links(fine: Network, coarse: Network, block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find the factors with which the coarse links carry the fine flow, between the blocks' mean pressures.

    Where the pressures hardly differ or oppose the flow, a factor stays near one.

    Parameters
    ----------
    fine, coarse
        The two networks, with the same wells.
    block : (fine cell,)
        The coarse cell of each fine one.

    Returns
    -------
    faces : (3, coarse cell)
        One factor for all connections through a cell's far face along each axis, as a deck has it.
    perforations : (coarse perforation,)
        The factor on each well index.
    """
    nodes = coarse.storage.size
    wells = fine.storage.size - block.size
    cells = nodes - wells
    coarse_node = np.r_[block, np.arange(cells, nodes)]
    weight = np.r_[fine.storage[: block.size], np.ones(wells)]
    total_weight = np.maximum(np.bincount(coarse_node, weight, nodes), 1e-300)
    mean_pressure = np.bincount(coarse_node, weight * fine.pressure, nodes) / total_weight

    # The links of both grids are summed by their kind and the coarse cell that they start in.
    groups = (3 + wells) * cells
    leaves_block = coarse_node[fine.first] != coarse_node[fine.second]
    fine_group = (fine.kind * cells + coarse_node[fine.first])[leaves_block]
    coarse_group = coarse.kind * cells + coarse.first
    flow = np.bincount(fine_group, fine.flows(fine.pressure)[leaves_block], groups)
    fine_conductance = np.bincount(fine_group, fine.conductance[leaves_block], groups)
    conductance = np.maximum(np.bincount(coarse_group, coarse.conductance, groups), 1e-300)
    drop = np.bincount(coarse_group, coarse.flows(mean_pressure), groups) / conductance

    # A drop is faint compared with the usual one along the same axis, or into the same well.
    is_downhill = flow * drop > 0
    flow_by_kind = np.abs(flow).reshape(-1, cells).sum(axis=1)
    conductance_by_kind = np.where(is_downhill, conductance, 0).reshape(-1, cells).sum(axis=1)
    usual_drop = flow_by_kind / np.where(conductance_by_kind > 0, conductance_by_kind, np.inf)
    damping = np.repeat(_FAINT_SHARE * usual_drop, cells) ** 2 + 1e-30
    # This is flow / drop, drawn towards the present conductance where the drop is faint.
    fitted = np.where(is_downhill, (flow * drop + damping * conductance) / (drop**2 + damping), conductance)
    fitted = np.minimum(fitted, _MAX_OVER_FINE * fine_conductance)
    factors = np.clip(fitted / conductance, _LEAST_FACTOR, _LARGEST_FACTOR)
    factors[conductance <= 1e-300] = 1
    return factors[: 3 * cells].reshape(3, cells), factors[coarse_group[coarse.kind >= 3]]
