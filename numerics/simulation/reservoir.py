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
from updip.numerics.simulation.properties import (
    COMPRESSIBILITY,
    MOBILITY,
    PORE_VOLUME,
    PORE_VOLUME_SLOPE,
    SHRINKAGE,
    evaluate,
    pack,
)
from updip.numerics.simulation.transport import Transport
from updip.numerics.simulation.well_flow import SHUT
from updip.numerics.simulation.wells import Wells

_MAX_OUTER_ITERATIONS = 12  # Pressure and transport are solved in turn at most so often for the mobilities to agree,
_MAX_RATE_ITERATIONS = 40  # and so often for the wells to meet their rates.
_MAX_CROSSFLOW_ITERATIONS = 4
_RATE_TOLERANCE = 0.01
"""A well that misses its rate by less is scaled to it, and the next step makes up the volume."""
_MOBILITY_TOLERANCE = 0.01
"""The error allowed in the total mobility that the pressure was solved with, as a mean weighted by the flow."""
_CROSSFLOW_TOLERANCE = 0.01
"""The change allowed in what a well gives to a cell in a step, as a share of the cell's pore volume."""
_MAX_STRAIN_PA = 3e5
"""The largest change of pressure that a leftover volume may cause in a closed reservoir."""


class Reservoir:
    """A model's present pressures, saturations, fluids in place and well totals."""

    def __init__(self, model: Model, initial: State, schedule: Sequence[Period]) -> None:
        self.model = model
        self.pressure, self.saturation = _checked(model, initial)
        self.tables, self.cells = pack(model, self.pressure)
        evaluate(self.tables, self.cells, self.pressure, self.saturation)
        self.wells = Wells(model, schedule)
        self.aquifers = Aquifers(model, self.cells)
        self.equation = PressureEquation(model, self.tables, self.cells, self.wells, self.aquifers)
        self.transport = Transport(model, self.tables, self.cells, self.equation.links)
        self.in_place = self.volumes_filling_pores()
        """The surface volumes, over (cell, phase)."""
        self.rate, self.produced, self.injected = np.zeros((3, len(self.wells.names), 2))
        """At the surface, over (well, phase). The rate is the last step's, out of the rock."""
        self.steps = 0
        self.rounds = 0
        self.forget_trend()

    def forget_trend(self) -> None:
        """Start the next step from the present state, as a change of controls or a failed step requires."""
        self._pressure_trend, self._saturation_trend = np.zeros((2, self.model.size))

    def volumes_filling_pores(self) -> np.ndarray:
        """Return the surface volumes, over (cell, phase), that fill the pores at the present state."""
        flow = self.cells.flow
        saturations = np.c_[self.saturation, 1 - self.saturation]
        return flow[:, PORE_VOLUME, None] * flow[:, SHRINKAGE : SHRINKAGE + 2] * saturations

    def mean_pressure(self) -> float:
        """Return the pressure weighted by hydrocarbon pore volume, as Eclipse's FPR is."""
        weight = self.cells.flow[:, PORE_VOLUME]
        if self.model.phases[0] == "water":
            weight = weight * (1 - self.saturation + 1e-12)  # A model full of water still has a mean.
        return float((self.pressure * weight).sum() / weight.sum())

    def overfill(self) -> float:
        """Return by how much the fluids miss filling their cells, as a share of the total pore volume."""
        flow = self.cells.flow
        volume = self.in_place[:, 0] / flow[:, SHRINKAGE] + self.in_place[:, 1] / flow[:, SHRINKAGE + 1]
        return float(np.abs(volume - flow[:, PORE_VOLUME]).sum() / flow[:, PORE_VOLUME].sum())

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

    def advance(self, time_step: float, largest_change: float = np.inf) -> tuple[float, float]:
        """Take a step, or raise `ConvergenceError` and change nothing.

        Returns the mean change of saturation, and how far off the first guess at the total mobility was.
        """
        bores = self.wells.bores
        pore_volume = self.cells.flow[:, PORE_VOLUME]
        with self.attempt():
            pressure, saturation, rate_scale, mobility_error = self._solve(time_step)
            change = saturation - self.saturation
            mean_change = float((np.abs(change) * pore_volume).sum() / pore_volume.sum())
            if mean_change > largest_change:
                raise ConvergenceError(f"the saturation leapt in {self.model.place(int(np.abs(change).argmax()))}")

        bores.surface[:] *= rate_scale[self.wells.owner, None]
        self.in_place = self._with_sources(bores.surface, time_step)
        self.transport.move(self.in_place, time_step)
        self._pressure_trend = (pressure - self.pressure) / time_step
        self._saturation_trend = change / time_step
        self.pressure = pressure
        self.saturation = saturation
        self.add_to_totals(time_step)
        return mean_change, mobility_error

    def _solve(self, time_step: float) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
        """Solve pressure and transport in turn until they agree.

        Returns the pressure, the saturation, the factor that brings each well to its rate, and the error in the first
        guess at the total mobility.
        """
        pressure = np.maximum(self.pressure + time_step * self._pressure_trend, self.pressure / 2)
        guess = np.clip(self.saturation + time_step * self._saturation_trend, 0, 1)
        flow = self.cells.flow
        in_place = self._volumes_to_fit()
        mobility_errors = []
        relaxation = 1.0
        previous_correction = None
        for iteration in range(1, _MAX_RATE_ITERATIONS + 1):
            self.rounds += 1
            pressure = self.equation.solve(pressure, guess, in_place, time_step)
            assumed_mobility = flow[:, MOBILITY] + flow[:, MOBILITY + 1]
            saturation, rate_scale = self._solve_transport(guess, time_step)
            mobility = flow[:, MOBILITY] + flow[:, MOBILITY + 1]

            flux_error = (
                2 * self.equation.throughput * np.abs(mobility - assumed_mobility) / (mobility + assumed_mobility)
            )
            mobility_errors.append(float(flux_error.sum()) / self._total_throughput(time_step))
            is_lagging = mobility_errors[-1] > _MOBILITY_TOLERANCE
            rate_error = np.abs(rate_scale - 1)
            if not is_lagging and (rate_error <= _RATE_TOLERANCE).all():
                return pressure, saturation, rate_scale, mobility_errors[0]
            if is_lagging and iteration >= _MAX_OUTER_ITERATIONS:
                place = self.model.place(int(flux_error.argmax()))
                raise ConvergenceError(f"pressure and saturation disagreed in {place}")

            # A cell that the flow turns to is washed out, and the flow turns away again; a well that draws harder gets
            # more of the other fluid. So the guess goes only part of the way, and less far once a rate overshoots.
            correction = np.log(rate_scale).clip(-1, 1)
            has_reversed = previous_correction is not None and correction @ previous_correction < 0
            if has_reversed and rate_error.max() > _RATE_TOLERANCE:
                relaxation /= 2
            else:
                relaxation = min(1.3 * relaxation, 1.0)
            previous_correction = correction
            weight = min(relaxation, 0.5) if is_lagging else relaxation
            guess = guess + weight * (saturation - guess)
        raise ConvergenceError(f"well {self.wells.names[rate_error.argmax()]} missed its rate")

    def add_to_totals(self, time_step: float) -> None:
        """Add what the wells and the aquifers now deliver to their totals."""
        self.rate = self.wells.net()
        self.steps += 1
        is_injector = self.wells.bores.injects[:, None] >= 0
        self.produced = self.produced + time_step * self.rate * ~is_injector
        self.injected = self.injected - time_step * self.rate * is_injector
        self.aquifers.record(time_step * self.equation.influx)

    def _volumes_to_fit(self) -> np.ndarray:
        """Return the surface volumes that the pressure has to fit into the pores.

        What the tolerances left over would strain fluids that hardly compress, once no well can take it up. It then
        stays in the material balance, but not in the pressure equation.
        """
        bores = self.wells.bores
        is_open = (bores.mode != SHUT) & (bores.target > 0).all(axis=1)
        can_produce = (is_open & (bores.injects < 0)).any()
        can_inject = (is_open & (bores.injects >= 0)).any()
        if self.aquifers.cell.size or (can_produce and can_inject):
            return self.in_place

        flow = self.cells.flow
        drive = self.cells.drive
        volume = self.in_place / flow[:, SHRINKAGE : SHRINKAGE + 2]
        excess = volume.sum() - flow[:, PORE_VOLUME].sum()
        fluid_storage = (volume * drive[:, COMPRESSIBILITY : COMPRESSIBILITY + 2]).sum()
        storage = drive[:, PORE_VOLUME_SLOPE].sum() + fluid_storage
        well_takes_it_up = can_produce if excess > 0 else can_inject
        if well_takes_it_up or abs(excess) < _MAX_STRAIN_PA * storage:
            return self.in_place
        return self.in_place * (1 - excess / volume.sum())

    def _total_throughput(self, time_step: float) -> float:
        """Return the flow through all cells, with a little added so that it is above 0 in still rock."""
        return float(self.equation.throughput.sum() + 1e-3 * self.cells.flow[:, PORE_VOLUME].sum() / time_step)

    def _solve_transport(self, saturation: np.ndarray, time_step: float) -> tuple[np.ndarray, np.ndarray]:
        """Solve the transport, again if that changes the crossflow in a well.

        Returns the saturation, and the factor that brings each well to its rate.
        """
        bores = self.wells.bores
        is_injecting = bores.volume < 0
        for _ in range(_MAX_CROSSFLOW_ITERATIONS):
            injection = bores.surface * is_injecting[:, None]
            saturation = self.transport.solve(saturation, self._with_sources(injection, time_step), time_step)
            rate_scale = self.wells.reshare(self.cells)
            flow = self.cells.flow[bores.cell]
            change = time_step * np.abs(bores.surface - injection)[:, 0] / flow[:, SHRINKAGE]
            if not (change > _CROSSFLOW_TOLERANCE * flow[:, PORE_VOLUME])[is_injecting].any():
                break
        return saturation, rate_scale

    def _with_sources(self, perforation_rates: np.ndarray, time_step: float) -> np.ndarray:
        """Return the volumes in place after the perforations and the aquifers alone have flowed for a time step."""
        in_place = self.in_place.copy()
        np.subtract.at(in_place, self.wells.bores.cell, time_step * perforation_rates)
        np.add.at(in_place[:, 0], self.aquifers.cell, time_step * self.equation.influx)
        return in_place


def _checked(model: Model, initial: State) -> tuple[np.ndarray, np.ndarray]:
    pressure = np.array(initial.pressure, float)
    saturation = np.array(initial.saturation, float)
    if pressure.shape != (model.size,) or saturation.shape != (model.size,):
        raise ArgumentError("the initial state needs a pressure and a saturation for each cell")
    if not ((pressure > 0) & (pressure < np.inf) & (saturation >= 0) & (saturation <= 1)).all():
        raise ArgumentError("initial pressures must be above 0, and saturations between 0 and 1")
    return pressure, saturation
