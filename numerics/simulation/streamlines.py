"""Streamlines of the total flux, traced upstream from the producers by Pollock's (1988) method in unit cells."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from updip.numerics.checks import ArgumentError
from updip.numerics.jit import inner_kernel
from updip.numerics.simulation.pressure import FLUX
from updip.numerics.simulation.production import FlowPaths
from updip.numerics.simulation.properties import PORE_VOLUME, VOLUME_FACTOR
from updip.numerics.simulation.reservoir import Reservoir

_LINES_PER_CELL = 6  # How many lines should pass through a cell, on average.
_FEWEST_LINES = 600
_DRAWN_LINES = 150  # At most so many are kept for a picture.
_SPREAD = (0.7548776662466927, 0.5698402909980532, 0.6180339887498949)
"""Irrational strides, whose multiples fill a square and an interval evenly."""
_LOG_RATIO_RANGE = (-20, 5)  # Keeps the flux finite and above 0 along a line through nearly still cells.

# Rows of the kernels' `work`, which has a column for each axis.
_POINT = 0  # In the unit cell.
_NEAR_SPEED = 1  # The upstream velocity at the cell's near side,
_FAR_SPEED = 2  # and at its far side.


class _Field(NamedTuple):
    """The faces, listed by cell."""

    start: np.ndarray
    neighbour: np.ndarray
    side: np.ndarray
    """Twice the axis, plus 1 at its far end."""
    inflow: np.ndarray
    """The flux into the cell through each face."""
    pore_volume: np.ndarray
    source: np.ndarray
    """The rate that wells and aquifers put into each cell."""
    is_open: np.ndarray
    """Whether the cell has a well or an aquifer, around which Pollock's linear velocity does not hold."""


@dataclass(frozen=True)
class Lines:
    """Segments, one for each cell that a line crosses, from the line's producer upstream."""

    start: np.ndarray
    cell: np.ndarray
    seconds: np.ndarray
    """The time of flight through each segment."""
    flux: np.ndarray
    """Each line's flux at its producer."""
    inflow: np.ndarray
    """The flux into each segment. It differs from the line's by what the fluids expand on their way."""
    outlet: np.ndarray
    """The perforation at which each line ends."""
    is_fed: np.ndarray
    """Whether each line comes from a well or an aquifer, and not from fluid that expands."""
    reservoir: Reservoir

    def paths(self) -> FlowPaths:
        """Summarise the lines as well allocations and times of flight, and keep a few for a picture."""
        segment_counts = np.diff(self.start)
        line = np.repeat(np.arange(segment_counts.size), segment_counts)
        elapsed = np.r_[0, self.seconds.cumsum()]
        middle = elapsed[:-1] + self.seconds / 2
        from_injector = elapsed[self.start[1:]][line] - middle
        to_producer = middle - elapsed[self.start[:-1]][line]

        # Even steps of cumulative flux put the drawn lines where the flow is.
        flux_steps = np.arange(_DRAWN_LINES) / _DRAWN_LINES * self.flux.sum()
        drawn = np.unique(self.flux.cumsum().searchsorted(flux_steps))[: segment_counts.size]
        return FlowPaths(
            self._allocation(),
            self._cell_means(from_injector, (self.flux * self.is_fed)[line]),
            self._cell_means(to_producer, self.flux[line]),
            tuple(self.cell[self.start[n] : self.start[n + 1]].copy() for n in drawn),
        )

    def _cell_means(self, values: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """Average the segments' values in each cell; NaN where none has weight."""
        size = self.reservoir.model.size
        total = np.bincount(self.cell, weight, size)
        summed = np.bincount(self.cell, weight * values, size)
        return np.divide(summed, total, out=np.full(size, np.nan), where=total > 0)

    def _allocation(self) -> np.ndarray:
        """Sum the lines' flux from each injector to each producer."""
        wells = self.reservoir.wells
        bores = wells.bores
        is_injecting = (bores.volume < 0) & (bores.injects[wells.owner] >= 0)
        injector_in_cell = np.full(self.reservoir.model.size, -1)
        injector_in_cell[bores.cell[is_injecting]] = wells.owner[is_injecting]

        last_segment = self.start[1:] - 1
        injector = injector_in_cell[self.cell[last_segment]]
        producer = wells.owner[self.outlet]
        is_paired = self.is_fed & (injector >= 0) & (bores.injects[producer] < 0)
        allocation = np.zeros((len(wells.names), len(wells.names)))
        np.add.at(allocation, (injector[is_paired], producer[is_paired]), self.inflow[last_segment][is_paired])
        return allocation


class Tracer:
    """Traces streamlines through one reservoir, as often as its flow changes."""

    def __init__(self, reservoir: Reservoir) -> None:
        model = reservoir.model
        faces = reservoir.transport.faces
        if model.axis is None:
            raise ArgumentError("streamlines need the axis of each connection")
        self._reservoir = reservoir
        self._traced = 0
        self._owner = np.repeat(np.arange(model.size, dtype=np.int32), np.diff(faces.start))
        connection = reservoir.equation.order[faces.link]
        is_far_side = model.first[connection] == self._owner
        self._side = (2 * model.axis[connection] + is_far_side).astype(np.uint8)
        self._inwards = np.where(faces.neighbour < self._owner, 1, -1).astype(np.int8)
        cells_per_line = model.size**0.5 if model.ijk is None else np.ptp(model.ijk, axis=0).sum() / 2 + 1
        self._line_count = max(_LINES_PER_CELL * model.size / cells_per_line, _FEWEST_LINES)
        self._segment_capacity = 2 * _LINES_PER_CELL * model.size

    def trace(self) -> Lines:
        """Trace the flow of the last pressure step. Each call shifts the lines, so that no cell is always missed."""
        reservoir = self._reservoir
        size = reservoir.model.size
        faces = reservoir.transport.faces
        bores = reservoir.wells.bores
        aquifer_cells = reservoir.aquifers.cell
        influx = reservoir.equation.influx * reservoir.cells.drive[aquifer_cells, VOLUME_FACTOR]
        source_cells = np.r_[bores.cell, aquifer_cells]
        source_rates = np.r_[-bores.volume, influx]
        field = _Field(
            start=faces.start,
            neighbour=faces.neighbour,
            side=self._side,
            inflow=faces.flow[faces.link, FLUX] * self._inwards,
            pore_volume=reservoir.cells.flow[:, PORE_VOLUME].copy(),
            source=np.bincount(source_cells, source_rates.clip(0), size).astype(float),
            is_open=np.bincount(source_cells, np.abs(source_rates), size) > 0,
        )
        outlet, share, flux = self._launch()
        start, cell, seconds, is_fed = self._follow(field, bores.cell[outlet], share)
        net_inflow = np.bincount(self._owner, field.inflow, size) + np.bincount(source_cells, source_rates, size)
        inflow = np.repeat(flux, np.diff(start)) * _flux_ratios(field, net_inflow, start, cell, seconds)
        return Lines(start, cell, seconds, flux, inflow, outlet, is_fed, reservoir)

    def _launch(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Share the lines among the producing perforations by their rates.

        Returns each line's perforation, its place from 0 to 1 in that perforation's inflow, and its flux.
        """
        volume = self._reservoir.wells.bores.volume
        producing = np.flatnonzero(volume > 0)
        counts = np.ceil(self._line_count * volume[producing] / volume[producing].sum()).astype(int)
        outlet = np.repeat(producing, counts)
        number_in_outlet = np.arange(outlet.size) - np.repeat(counts.cumsum() - counts, counts)
        share = (number_in_outlet + 0.5) / np.repeat(counts, counts)
        return outlet, share, np.repeat(volume[producing] / counts, counts)

    def _follow(
        self, field: _Field, first_cells: np.ndarray, share: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Return the `start`, `cell`, `seconds` and `is_fed` of the lines, with larger arrays until they fit."""
        start = np.zeros(first_cells.size + 1, int)
        is_fed = np.zeros(first_cells.size, bool)
        while True:
            cell = np.empty(self._segment_capacity, np.int32)
            seconds = np.empty(self._segment_capacity)
            if _trace(field, first_cells, share, self._traced, (start, is_fed), cell, seconds, np.zeros((3, 3))):
                break
            self._segment_capacity *= 2
        self._traced += first_cells.size
        return start, cell[: start[-1]], seconds[: start[-1]], is_fed


def _flux_ratios(
    field: _Field, net_inflow: np.ndarray, start: np.ndarray, cell: np.ndarray, seconds: np.ndarray
) -> np.ndarray:
    """Return the flux into each segment over that at its line's producer, from the compression on the way."""
    log_ratio = (net_inflow / field.pore_volume)[cell] * seconds
    # The time in an open cell is its pore volume over its inflow, so there the product is the share that stays.
    in_open_cell = -np.log(np.maximum(1 - log_ratio, 1e-3))
    log_ratio = np.where(field.is_open[cell], in_open_cell, log_ratio).clip(*_LOG_RATIO_RANGE)
    cumulative = np.r_[0, log_ratio.cumsum()]
    at_producer = np.repeat(cumulative[start[:-1]], np.diff(start))
    return np.exp((cumulative[1:] - at_producer).clip(*_LOG_RATIO_RANGE))


@inner_kernel
def _choose(field: _Field, cell: int, side: int, share: float) -> tuple[int, float, float]:
    """Choose the face at a share of the inflow through one side of a cell, or through all sides for -1.

    Returns the face or -1, the share within that face, and the whole inflow.
    """
    total = 0.0
    for n in range(field.start[cell], field.start[cell + 1]):
        total += max(field.inflow[n], 0.0) * (side < 0 or field.side[n] == side)
    left = share * total
    face = -1
    within = 0.0
    for n in range(field.start[cell], field.start[cell + 1]):
        if field.inflow[n] > 0 and (side < 0 or field.side[n] == side) and left >= 0:
            face = np.int64(n)  # type: ignore[assignment]
            within = min(left / field.inflow[n], 1.0)
            left -= field.inflow[n]
    return face, within, total


@inner_kernel
def _cross(field: _Field, cell: int, work: np.ndarray) -> tuple[int, float]:
    """Move the point in `work` upstream to a side of the cell. Return that side, or -1, and the time of flight."""
    for axis in range(3):
        work[_NEAR_SPEED, axis] = work[_FAR_SPEED, axis] = 0.0
    for n in range(field.start[cell], field.start[cell + 1]):
        is_far = field.side[n] % 2
        direction = 2 * np.int64(is_far) - 1
        work[_NEAR_SPEED + is_far, field.side[n] // 2] += direction * field.inflow[n] / field.pore_volume[cell]

    # Each component of the velocity is linear along its own axis. The side that is reached first is the exit.
    side = -1
    seconds = np.inf
    for axis in range(3):
        near = work[_NEAR_SPEED, axis]
        far = work[_FAR_SPEED, axis]
        place = work[_POINT, axis]
        speed = near + (far - near) * place
        exit_speed = far if speed > 0 else near
        if speed * exit_speed > 0:
            is_uniform = abs(exit_speed - speed) < 1e-6 * abs(speed)
            time = ((speed > 0) - place) / speed if is_uniform else np.log(exit_speed / speed) / (far - near)
            if time < seconds:
                side = 2 * axis + (speed > 0)
                seconds = time
    for axis in range(3 if side >= 0 else 0):
        gradient = work[_FAR_SPEED, axis] - work[_NEAR_SPEED, axis]
        stretch = seconds if abs(gradient * seconds) < 1e-9 else np.expm1(min(gradient * seconds, 50.0)) / gradient
        moved = work[_POINT, axis] + (work[_NEAR_SPEED, axis] + gradient * work[_POINT, axis]) * stretch
        work[_POINT, axis] = min(max(moved, 0.0), 1.0)
    return side, seconds


@inner_kernel
def _trace(
    field: _Field,
    outlets: np.ndarray,
    shares: np.ndarray,
    offset: int,
    lines: tuple[np.ndarray, np.ndarray],
    cells: np.ndarray,
    times: np.ndarray,
    work: np.ndarray,
) -> bool:
    """Fill each line's start and whether it is fed, and its segments. Returns whether they fitted."""
    start, is_fed = lines
    count = 0
    size = field.pore_volume.size
    longest = 100 + 20 * int(size**0.5) + min(size, 5000)  # Ends a line that runs in a circle.
    for line in range(outlets.size):
        cell = outlets[line]
        share = shares[line]
        number = offset + line
        is_fed[line] = False
        for segment in range(longest):
            if count == cells.size:
                return False
            if field.is_open[cell]:
                # The cell is taken as mixed: the line comes through a face or from the source, by their rates.
                inflow = _choose(field, cell, -1, 0.0)[2]
                throughput = inflow + field.source[cell]
                share = (number * _SPREAD[2] + segment * _SPREAD[0]) % 1 if segment else share
                seconds = field.pore_volume[cell] / throughput if throughput > 0 else 1.0
                face = -1
                if share * throughput < inflow:
                    face, within, _ = _choose(field, cell, -1, share * throughput / inflow)
                    axis = field.side[face] // 2
                    work[_POINT, (axis + 1) % 3] = (number * _SPREAD[0]) % 1 if segment or axis == 1 else within
                    work[_POINT, (axis + 2) % 3] = (number * _SPREAD[1]) % 1 if segment or axis != 1 else within
                is_fed[line] = face < 0 and field.source[cell] > 0
            else:
                side, seconds = _cross(field, cell, work)
                # At a fault a lateral side has several faces, among which the point's height chooses.
                place = work[_POINT, 2] if 0 <= side < 4 else work[_POINT, 0]
                face, within, inflow = _choose(field, cell, side, place)
                if side < 0:
                    face = -1
                    seconds = times[count - 1]
                elif side < 4:
                    work[_POINT, 2] = within
            cells[count] = cell
            times[count] = max(seconds, 1e-9)
            count += 1
            if face < 0:
                break
            cell = np.int64(field.neighbour[face])
            work[_POINT, field.side[face] // 2] = 1 - field.side[face] % 2
        start[line + 1] = count
    return True
