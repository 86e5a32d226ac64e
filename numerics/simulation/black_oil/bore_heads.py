"""The fluid that stands in the bores, whose density is held through each time step.

A well without segments is a chain of pipes without friction, one down to each connection.
"""

from collections.abc import Sequence

import numpy as np

from updip.numerics.jit import lane_kernel
from updip.numerics.simulation.black_oil.bore_friction import WORK_COLUMNS, Pipes
from updip.numerics.simulation.black_oil.bores import PRODUCER, Bores, Connections
from updip.numerics.simulation.black_oil.cells import CONDUCTANCE, DENSITY, Cells
from updip.numerics.simulation.black_oil.pvt import PvtTables
from updip.numerics.simulation.black_oil.schedule import FieldWell, Segments
from updip.numerics.simulation.black_oil.streams import Conditions, underground
from updip.numerics.simulation.units import GRAVITY

_TOP = -1  # What stands in place of a top segment's outlet.
_LEAST_DRAWDOWN = 1e-2  # In Pa. Where nothing flows, the bore holds what the cells would give.


def inflows(connections: Connections) -> np.ndarray:
    """Give the surface rates that enter the bore at each connection, or a trace of what would."""
    return connections.productivity * np.maximum(connections.drawdown, _LEAST_DRAWDOWN)[:, None]


def _plain_bore(well: FieldWell | None, cell_depth: np.ndarray) -> Segments:
    depths = cell_depth[well.cells] if well else np.zeros(0)
    nodes = np.r_[well.reference_depth if well else 0.0, depths]
    nothing = np.zeros(nodes.size)
    chain = np.arange(nodes.size)
    return Segments(
        chain - 1, nodes, nothing, nothing, nothing, nothing, nothing, chain[1:], depths, has_friction=False
    )


class BoreHeads:
    """The segments of all wells, as they are completed in one period."""

    def __init__(
        self, wells: Sequence[FieldWell | None], slots: Sequence[np.ndarray], cell_depth: np.ndarray, cells: np.ndarray
    ) -> None:
        """`slots` has the place of each well's connections among all, whose cells are `cells`."""
        bores = [well.segments if well and well.segments else _plain_bore(well, cell_depth) for well in wells]
        start = np.cumsum([0, *(bore.outlet.size for bore in bores)])
        self._owner = np.repeat(np.arange(len(bores)), np.diff(start))
        self._drop = np.zeros(start[-1])
        self._below_segment = np.zeros(cells.size)
        self._below_connection = np.zeros(cells.size)
        self.pipes = Pipes(
            start=start,
            has_friction=np.array([bore.has_friction for bore in bores], bool),
            has_acceleration=np.array([bore.has_acceleration for bore in bores], bool),
            outlet=np.full(start[-1], _TOP),
            shape=np.zeros((start[-1], 5)),
            density=np.full(start[-1], 800.0),
            viscosity=np.full(start[-1], 1e-3),
            of_connection=np.zeros(cells.size, int),
            work=np.zeros((start[-1], WORK_COLUMNS)),
        )
        for well, bore, own, top, end in zip(wells, bores, slots, start[:-1], start[1:], strict=True):
            self.pipes.outlet[top + 1 : end] = top + bore.outlet[1:]
            self.pipes.shape[top:end] = np.column_stack(
                [bore.length, bore.diameter, bore.roughness, bore.area, bore.valve]
            )
            self.pipes.of_connection[own] = top + bore.of_connection
            self._drop[top:end] = bore.depth - np.r_[well.reference_depth if well else 0.0, bore.depth[bore.outlet[1:]]]
            self._below_segment[own] = bore.connection_depth - bore.depth[bore.of_connection]
            self._below_connection[own] = cell_depth[cells[own]] - bore.connection_depth

    @property
    def top_density(self) -> np.ndarray:
        """The density of each well's whole stream at its reference depth."""
        return np.asarray(self.pipes.density[self.pipes.start[:-1]])

    def weigh(self, bores: Bores, connections: Connections, cells: Cells, pvt: PvtTables, region: np.ndarray) -> None:
        """Find the density in each segment from the wells' last flow, and give the connections their heads."""
        pipes = self.pipes
        streams = np.zeros((pipes.outlet.size, 3))
        np.add.at(streams, pipes.of_connection, inflows(connections))
        _sum_towards_tops(pipes.outlet, streams)
        is_injecting = bores.injects[self._owner] != PRODUCER
        streams[is_injecting] = bores.mixture[self._owner[is_injecting]]

        own_head = GRAVITY * self._drop * pipes.density
        middle_pressure = bores.pressure[self._owner] + _sum_from_tops(pipes.outlet, own_head.copy()) - own_head / 2
        fluid = underground(pvt, region[self._owner], streams, Conditions(np.maximum(middle_pressure, 1e5)))
        pipes.density[:] = fluid.density
        pipes.viscosity[:] = fluid.viscosity
        head = _sum_from_tops(pipes.outlet, GRAVITY * self._drop * pipes.density)

        # Between a connection and its cell's centre stands the fluid that moves in the cell.
        in_cells = cells.phases[..., 0][:, connections.cell]
        moving = in_cells[:, :, CONDUCTANCE] * in_cells[:, :, DENSITY] + 1e-30
        cell_density = (moving * in_cells[:, :, DENSITY]).sum(axis=0) / moving.sum(axis=0)
        segment = pipes.of_connection
        weight = pipes.density[segment] * self._below_segment + cell_density * self._below_connection
        connections.head[:] = head[segment] + GRAVITY * weight


@lane_kernel
def _sum_towards_tops(outlet: np.ndarray, streams: np.ndarray) -> None:
    for segment in range(outlet.size - 1, -1, -1):
        if outlet[segment] != _TOP:
            for component in range(3):
                streams[outlet[segment], component] += streams[segment, component]


def _sum_from_tops(outlet: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Add to each segment's value those of all segments between it and the top, by doubling the reach each round."""
    reach = outlet
    while (is_below := reach != _TOP).any():
        values = values + np.where(is_below, values[reach], 0)
        reach = np.where(is_below, reach[reach], _TOP)
    return values
