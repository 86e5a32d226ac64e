"""A reservoir's changing state, and its step by sequential implicit finite volumes (Farmer 2005, §2).

The state is the surface volume of each fluid in each cell. Only fluxes change it, so both fluids are conserved whatever
the tolerances; those decide how closely the fluids fill the pores.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from updip.numerics.checks import ArgumentError
from updip.numerics.simulation.aquifers import Aquifers
from updip.numerics.simulation.model import ConvergenceError, Model, Period, State
from updip.numerics.simulation.pressure import PressureEquation
from updip.numerics.simulation.properties import COMPRESSIBILITY, MOBILITY, ROOM, ROOM_SLOPE, SHRINKAGE, evaluate, pack
from updip.numerics.simulation.transport import Transport
from updip.numerics.simulation.well_flow import SHUT
from updip.numerics.simulation.wells import Wells

_MOST_ROUNDS, _MOST_RATE_ROUNDS = 12, 40
_RATE_TOLERANCE = 0.01
"""A well that misses its rate by less is scaled to it, and the next step makes up the volume."""
_MOBILITY_TOLERANCE = 0.01
"""By which the total mobility that the pressure was solved with may be off, as a mean weighted by the flow."""
_CROSSFLOW_TOLERANCE, _MOST_STRAIN_PA = 0.01, 3e5


class Reservoir:
    def __init__(self, model: Model, initial: State, schedule: Sequence[Period]) -> None:
        self.model, self.pressure, self.saturation = model, *_checked(model, initial)
        self.tables, self.cells = pack(model, self.pressure)
        evaluate(self.tables, self.cells, self.pressure, self.saturation)
        self.wells, self.aquifers = Wells(model, schedule), Aquifers(model, self.cells)
        self.equation = PressureEquation(model, self.tables, self.cells, self.wells, self.aquifers)
        self.transport = Transport(model, self.tables, self.cells, self.equation.links)
        self.held = self.filling()
        self.rate, self.produced, self.injected = np.zeros((3, len(self.wells.names), 2))
        """At the surface, over (well, phase). The rate is the last step's, out of the rock."""
        self.steps = self.rounds = 0
        self.forget_trend()

    def forget_trend(self) -> None:
        """Start the next step from the present state, as a change of controls or a failed step requires."""
        self._pressure_trend, self._saturation_trend = np.zeros((2, self.model.size))

    def filling(self) -> np.ndarray:
        """The surface volumes, over (cell, phase), that fill the pores at the present pressure and saturation."""
        flow = self.cells.flow
        return flow[:, ROOM, None] * flow[:, SHRINKAGE : SHRINKAGE + 2] * np.c_[self.saturation, 1 - self.saturation]

    def mean_pressure(self) -> float:
        """Weighted by the hydrocarbons' volume, as Eclipse's FPR is."""
        room = self.cells.flow[:, ROOM]
        weight = room * (1 - self.saturation + 1e-12) if self.model.phases[0] == "water" else room
        return float((self.pressure * weight).sum() / weight.sum())

    def overfill(self) -> float:
        """By how much the fluids' volumes miss those of their cells, as a share of all the pores."""
        flow = self.cells.flow
        volume = self.held[:, 0] / flow[:, SHRINKAGE] + self.held[:, 1] / flow[:, SHRINKAGE + 1]
        return float(np.abs(volume - flow[:, ROOM]).sum() / flow[:, ROOM].sum())

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Begin a step, and put the wells and the cells' properties back if it fails."""
        saved = [each.copy() for each in self.wells.bores]
        self.wells.prepare(self.tables, self.cells, self.pressure, self.mean_pressure())
        try:
            yield
        except ConvergenceError:
            for array, copy in zip(self.wells.bores, saved, strict=True):
                array[...] = copy
            evaluate(self.tables, self.cells, self.pressure, self.saturation)
            raise

    def advance(self, seconds: float, largest_change: float = np.inf) -> tuple[float, float]:
        """Take a step, or raise `ConvergenceError` and change nothing.

        Returns the mean change of saturation, and how far off the first guess at the total mobility was.
        """
        bores, room = self.wells.bores, self.cells.flow[:, ROOM]
        with self.attempt():
            pressure, saturation, scale, lag = self._solve(seconds)
            shift = saturation - self.saturation
            change = float((np.abs(shift) * room).sum() / room.sum())
            if change > largest_change:
                raise ConvergenceError(f"the saturation leapt in {self.model.place(int(np.abs(shift).argmax()))}")
        bores.surface[:] *= scale[self.wells.owner, None]
        self.held = self._fed(bores.surface, seconds)
        self.transport.move(self.held, seconds)
        self._pressure_trend, self._saturation_trend = (pressure - self.pressure) / seconds, shift / seconds
        self.pressure, self.saturation = pressure, saturation
        self.book(seconds)
        return change, lag

    def _solve(self, seconds: float) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
        """Pressure and saturation in turn until they agree; with the wells' scales, and the first guess's error."""
        pressure = np.maximum(self.pressure + seconds * self._pressure_trend, self.pressure / 2)
        guess = np.clip(self.saturation + seconds * self._saturation_trend, 0, 1)
        flow, held, lags, share, last = self.cells.flow, self._fitting(), [], 1.0, None
        for done in range(1, _MOST_RATE_ROUNDS + 1):
            self.rounds += 1
            pressure = self.equation.solve(pressure, guess, held, seconds)
            assumed = flow[:, MOBILITY] + flow[:, MOBILITY + 1]
            saturation, scale = self._carry(guess, seconds)
            found = flow[:, MOBILITY] + flow[:, MOBILITY + 1]
            lag = 2 * self.equation.through * np.abs(found - assumed) / (found + assumed)
            lags.append(float(lag.sum()) / self._flowing(seconds))
            miss, is_lagging = np.abs(scale - 1), lags[-1] > _MOBILITY_TOLERANCE
            if not is_lagging and (miss <= _RATE_TOLERANCE).all():
                return pressure, saturation, scale, lags[0]
            if is_lagging and done >= _MOST_ROUNDS:
                raise ConvergenceError(f"pressure and saturation disagreed in {self.model.place(int(lag.argmax()))}")
            # A cell that the flow turns to is washed out, and the flow turns away again; a well that draws harder gets
            # more of the other fluid. So the guess goes only part of the way, and less far once a rate overshoots.
            swing = np.log(scale).clip(-1, 1)
            overshot = last is not None and swing @ last < 0 and miss.max() > _RATE_TOLERANCE
            share, last = share / 2 if overshot else min(1.3 * share, 1.0), swing
            guess = guess + min(share, 0.5 if is_lagging else 1) * (saturation - guess)
        raise ConvergenceError(f"well {self.wells.names[miss.argmax()]} missed its rate")

    def book(self, seconds: float) -> None:
        """Add what the wells and the aquifers now deliver to their totals."""
        self.rate, self.steps = self.wells.net(), self.steps + 1
        injects = self.wells.bores.injects[:, None] >= 0
        self.produced = self.produced + seconds * self.rate * ~injects
        self.injected = self.injected - seconds * self.rate * injects
        self.aquifers.record(seconds * self.equation.influx)

    def _fitting(self) -> np.ndarray:
        """The volumes that the pressure has to fit into the pores.

        What the tolerances left over would strain fluids that hardly compress, once no well can take it up. It then
        stays in the books, but not in the pressure equation.
        """
        bores, (flow, drive) = self.wells.bores, self.cells[:2]
        is_open = (bores.mode != SHUT) & (bores.target > 0).all(axis=1)
        if self.aquifers.cell.size or np.unique(bores.injects[is_open] < 0).size == 2:
            return self.held
        volume = self.held / flow[:, SHRINKAGE : SHRINKAGE + 2]
        excess = volume.sum() - flow[:, ROOM].sum()
        storage = drive[:, ROOM_SLOPE].sum() + (volume * drive[:, COMPRESSIBILITY : COMPRESSIBILITY + 2]).sum()
        is_taken_up = (is_open & ((bores.injects < 0) == (excess > 0))).any() or abs(excess) < _MOST_STRAIN_PA * storage
        return self.held if is_taken_up else self.held * (1 - excess / volume.sum())

    def _flowing(self, seconds: float) -> float:
        """The flow through all cells, or in still rock a little more."""
        return float(self.equation.through.sum() + 1e-3 * self.cells.flow[:, ROOM].sum() / seconds)

    def _carry(self, saturation: np.ndarray, seconds: float) -> tuple[np.ndarray, np.ndarray]:
        """Solve the transport, again if that changes what crosses over within a well. Also gives `Wells.reshare`."""
        bores = self.wells.bores
        for _ in range(4):
            given = bores.surface * (bores.volume < 0)[:, None]
            saturation = self.transport.solve(saturation, self._fed(given, seconds), seconds)
            scale, flow = self.wells.reshare(self.cells), self.cells.flow[bores.cell]
            moved = seconds * np.abs(bores.surface - given)[:, 0] / flow[:, SHRINKAGE]
            if not (moved > _CROSSFLOW_TOLERANCE * flow[:, ROOM])[bores.volume < 0].any():
                break
        return saturation, scale

    def _fed(self, drawn: np.ndarray, seconds: float) -> np.ndarray:
        held = self.held.copy()
        np.subtract.at(held, self.wells.bores.cell, seconds * drawn)
        np.add.at(held[:, 0], self.aquifers.cell, seconds * self.equation.influx)
        return held


def _checked(model: Model, initial: State) -> tuple[np.ndarray, np.ndarray]:
    pressure, saturation = (np.array(each, float) for each in (initial.pressure, initial.saturation))
    if pressure.shape != (model.size,) or saturation.shape != (model.size,):
        raise ArgumentError("the initial state needs a pressure and a saturation for each cell")
    if not ((pressure > 0) & (pressure < np.inf) & (saturation >= 0) & (saturation <= 1)).all():
        raise ArgumentError("initial pressures must be above 0, and saturations between 0 and 1")
    return pressure, saturation
