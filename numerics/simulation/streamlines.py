"""Streamlines of the total flux, traced upstream from the producers by Pollock's (1988) method in unit cells."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from updip.numerics.checks import ArgumentError
from updip.numerics.jit import inner_kernel
from updip.numerics.simulation.pressure import FLUX
from updip.numerics.simulation.production import FlowPaths
from updip.numerics.simulation.properties import ROOM, VOLUME_FACTOR
from updip.numerics.simulation.reservoir import Reservoir

_VISITS, _FEWEST_LINES, _DRAWN_LINES = 6, 600, 150
"""The lines that should pass through a cell on average; and bounds on those traced and on those kept for a picture."""
_SPREAD = (0.7548776662466927, 0.5698402909980532, 0.6180339887498949)
"""Irrational strides, whose multiples fill a square and an interval evenly."""


class _Field(NamedTuple):
    """The faces, listed by cell."""

    start: np.ndarray
    neighbour: np.ndarray
    side: np.ndarray
    """Twice the axis, plus 1 at its far end."""
    inflow: np.ndarray
    room: np.ndarray
    source: np.ndarray
    is_open: np.ndarray
    """Whether the cell has a well or an aquifer, around which Pollock's linear velocity does not hold."""


@dataclass(frozen=True)
class Lines:
    """Segments, one for each cell that a line crosses, from the line's producer upstream."""

    start: np.ndarray
    cell: np.ndarray
    seconds: np.ndarray
    flux: np.ndarray
    """Of each line, at its producer."""
    inflow: np.ndarray
    """Into each segment. It differs from that flux by what the fluids expand on their way."""
    outlet: np.ndarray
    """Its perforation."""
    is_fed: np.ndarray
    """Whether it comes from a well or an aquifer, and not from fluid that expands."""
    reservoir: Reservoir

    def paths(self) -> FlowPaths:
        wells, size, count = self.reservoir.wells, self.reservoir.model.size, np.diff(self.start)
        bores, line = wells.bores, np.repeat(np.arange(count.size), count)
        passed = np.r_[0, self.seconds.cumsum()]
        middle = passed[:-1] + self.seconds / 2

        def by_cell(seconds: np.ndarray, weight: np.ndarray) -> np.ndarray:
            total, summed = (np.bincount(self.cell, each, size) for each in (weight, weight * seconds))
            return np.divide(summed, total, out=np.full(size, np.nan), where=total > 0)

        injector = np.full(size, -1)
        is_injecting = (bores.volume < 0) & (bores.injects[wells.owner] >= 0)
        injector[bores.cell[is_injecting]] = wells.owner[is_injecting]
        origin, allocation = injector[self.cell[self.start[1:] - 1]], np.zeros((len(wells.names),) * 2)
        is_paired = self.is_fed & (origin >= 0) & (bores.injects[wells.owner[self.outlet]] < 0)
        injected = self.inflow[self.start[1:] - 1]
        np.add.at(allocation, (origin[is_paired], wells.owner[self.outlet[is_paired]]), injected[is_paired])
        drawn = np.unique(self.flux.cumsum().searchsorted(np.arange(_DRAWN_LINES) / _DRAWN_LINES * self.flux.sum()))
        return FlowPaths(
            allocation,
            by_cell(passed[self.start[1:]][line] - middle, (self.flux * self.is_fed)[line]),
            by_cell(middle - passed[self.start[:-1]][line], self.flux[line]),
            tuple(self.cell[self.start[n] : self.start[n + 1]].copy() for n in drawn[: count.size]),
        )


class Tracer:
    def __init__(self, reservoir: Reservoir) -> None:
        model, faces = reservoir.model, reservoir.transport.faces
        if model.axis is None:
            raise ArgumentError("streamlines need the axis of each connection")
        self._reservoir, self._traced = reservoir, 0
        self._owner = owner = np.repeat(np.arange(model.size, dtype=np.int32), np.diff(faces.start))
        connection = reservoir.equation.order[faces.link]
        self._side = (2 * model.axis[connection] + (model.first[connection] == owner)).astype(np.uint8)
        self._inwards = np.where(faces.neighbour < owner, 1, -1).astype(np.int8)
        length = model.size**0.5 if model.ijk is None else np.ptp(model.ijk, axis=0).sum() / 2 + 1
        self._count, self._capacity = max(_VISITS * model.size / length, _FEWEST_LINES), 2 * _VISITS * model.size

    def trace(self) -> Lines:
        """Through the flow of the last pressure step. Each call shifts the lines, so that no cell is always missed."""
        reservoir = self._reservoir
        faces, bores, fed = reservoir.transport.faces, reservoir.wells.bores, reservoir.aquifers.cell
        influx = reservoir.equation.influx * reservoir.cells.drive[fed, VOLUME_FACTOR]
        opened, given = np.r_[bores.cell, fed], np.r_[-bores.volume, influx]
        source, turnover = (np.bincount(opened, each, faces.start.size - 1) for each in (given.clip(0), np.abs(given)))
        inflow = faces.flow[faces.link, FLUX] * self._inwards
        room = reservoir.cells.flow[:, ROOM].copy()
        field = _Field(faces.start, faces.neighbour, self._side, inflow, room, source.astype(float), turnover > 0)
        drawing = np.flatnonzero(bores.volume > 0)
        count = np.ceil(self._count * bores.volume[drawing] / bores.volume[drawing].sum()).astype(int)
        outlet = np.repeat(drawing, count)
        share = (np.arange(outlet.size) - np.repeat(count.cumsum() - count, count) + 0.5) / np.repeat(count, count)
        start, is_fed = np.zeros(outlet.size + 1, int), np.zeros(outlet.size, bool)
        while True:
            cell, seconds = np.empty(self._capacity, np.int32), np.empty(self._capacity)
            if _trace(field, bores.cell[outlet], share, self._traced, (start, is_fed), cell, seconds, np.zeros((3, 3))):
                break
            self._capacity *= 2
        self._traced += outlet.size
        flux = np.repeat(bores.volume[drawing] / count, count)
        cell, seconds, length = cell[: start[-1]], seconds[: start[-1]], np.diff(start)
        gained = np.bincount(self._owner, inflow, room.size) + np.bincount(opened, given, room.size)
        growth = (gained / room)[cell] * seconds
        growth = np.r_[
            0, np.where(turnover[cell] > 0, -np.log(np.maximum(1 - growth, 1e-3)), growth).clip(-20, 5).cumsum()
        ]
        entering = np.repeat(flux, length) * np.exp((growth[1:] - np.repeat(growth[start[:-1]], length)).clip(-20, 5))
        return Lines(start, cell, seconds, flux, entering, outlet, is_fed, reservoir)


@inner_kernel
def _choose(field: _Field, cell: int, side: int, share: float) -> tuple[int, float, float]:
    """The face at a share of the inflow through one side, or any for -1; the share within it; and that inflow."""
    total = 0.0
    for n in range(field.start[cell], field.start[cell + 1]):
        total += max(field.inflow[n], 0.0) * (side < 0 or field.side[n] == side)
    left, face, within = share * total, -1, 0.0
    for n in range(field.start[cell], field.start[cell + 1]):
        if field.inflow[n] > 0 and (side < 0 or field.side[n] == side) and left >= 0:
            face = np.int64(n)  # type: ignore[assignment]
            within, left = min(left / field.inflow[n], 1.0), left - field.inflow[n]
    return face, within, total


@inner_kernel
def _cross(field: _Field, cell: int, work: np.ndarray) -> tuple[int, float]:
    """Move the point in `work[0]` upstream to a side of the cell. Returns that side, or -1, and the time taken."""
    for axis in range(3):
        work[1, axis] = work[2, axis] = 0.0
    for n in range(field.start[cell], field.start[cell + 1]):
        is_far = field.side[n] % 2
        work[1 + is_far, field.side[n] // 2] += (2 * np.int64(is_far) - 1) * field.inflow[n] / field.room[cell]
    side, seconds = -1, np.inf
    for axis in range(3):
        near, far, place = work[1, axis], work[2, axis], work[0, axis]
        speed = near + (far - near) * place
        leaving = far if speed > 0 else near
        if speed * leaving > 0:
            is_even = abs(leaving - speed) < 1e-6 * abs(speed)
            time = ((speed > 0) - place) / speed if is_even else np.log(leaving / speed) / (far - near)
            if time < seconds:
                side, seconds = 2 * axis + (speed > 0), time
    for axis in range(3 if side >= 0 else 0):
        rate = work[2, axis] - work[1, axis]
        stretch = seconds if abs(rate * seconds) < 1e-9 else np.expm1(min(rate * seconds, 50.0)) / rate
        work[0, axis] = min(max(work[0, axis] + (work[1, axis] + rate * work[0, axis]) * stretch, 0.0), 1.0)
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
    (start, is_fed), count, longest = lines, 0, 100 + 20 * int(field.room.size**0.5) + min(field.room.size, 5000)
    for line in range(outlets.size):
        cell, share, number = outlets[line], shares[line], offset + line
        is_fed[line] = False
        for segment in range(longest):
            if count == cells.size:
                return False
            if field.is_open[cell]:
                inflow = _choose(field, cell, -1, 0.0)[2]
                through = inflow + field.source[cell]
                share = (number * _SPREAD[2] + segment * _SPREAD[0]) % 1 if segment else share
                seconds, face = field.room[cell] / through if through > 0 else 1.0, -1
                if share * through < inflow:
                    face, within, _ = _choose(field, cell, -1, share * through / inflow)
                    axis = field.side[face] // 2
                    work[0, (axis + 1) % 3] = (number * _SPREAD[0]) % 1 if segment or axis == 1 else within
                    work[0, (axis + 2) % 3] = (number * _SPREAD[1]) % 1 if segment or axis != 1 else within
                is_fed[line] = face < 0 and field.source[cell] > 0
            else:
                side, seconds = _cross(field, cell, work)
                face, within, inflow = _choose(field, cell, side, work[0, 2] if 0 <= side < 4 else work[0, 0])
                if side < 0:
                    face, seconds = -1, times[count - 1]
                elif side < 4:
                    work[0, 2] = within
            cells[count], times[count] = cell, max(seconds, 1e-9)
            count += 1
            if face < 0:
                break
            cell = np.int64(field.neighbour[face])
            work[0, field.side[face] // 2] = 1 - field.side[face] % 2
        start[line + 1] = count
    return True
