"""Slightly compressible flow of oil and water, by sequential implicit finite volumes (Farmer 2005, §2).

Compressibility enters through storage alone: volume factors, densities and viscosities are constant. The state is
the volume of each fluid in each cell, changed only by fluxes, so both are conserved whatever the tolerances.
"""

from dataclasses import dataclass

import numpy as np

from updip.numerics.simulation.model import ConvergenceError, Model, Schedule, State
from updip.numerics.simulation.pressure import PressureEquation, Step
from updip.numerics.simulation.transport import Transport
from updip.numerics.simulation.units import DAY

_SHORTEST_STEP_SHARE = 1e-4


@dataclass(frozen=True)
class Production:
    """Results at the start and after each period, in SI; volumes are at the surface, and cumulative."""

    water: np.ndarray
    """Over (time, well): produced by a producer, or injected by an injector."""
    oil: np.ndarray
    well_pressure: np.ndarray
    """NaN while a well is shut."""
    field_pressure: np.ndarray
    """Averaged over the pore volume."""
    oil_in_place: np.ndarray
    water_in_place: np.ndarray
    final: State


def simulate(model: Model, initial: State, schedule: Schedule, longest_step: float = 31 * DAY) -> Production:
    """Run the schedule. Steps start short, double up to `longest_step`, and are halved when they fail."""
    flood = _Flood(model, initial)
    rows, time, step = [flood.report(np.zeros(len(model.wells)))], 0.0, longest_step / 8
    for end, rate, limit in zip(schedule.end_time, schedule.rate, schedule.pressure_limit, strict=True):
        while time < end:
            count = np.ceil((end - time) / step - 1e-9)
            seconds = (end - time) / count
            try:
                flood.advance(seconds, rate, limit)
            except ConvergenceError as error:
                step = seconds / 2
                if step < _SHORTEST_STEP_SHARE * longest_step:
                    raise ConvergenceError(f"on day {time / DAY:.1f}, {error}") from None
            else:
                time, step = end if count == 1 else time + seconds, min(2 * step, longest_step)
        rows.append(flood.report(rate))
    water, oil, well_pressure, field_pressure, oil_in_place, water_in_place = map(np.array, zip(*rows, strict=True))
    final = State(flood.pressure[: flood.fluid.size], flood.water / flood.fluid)
    return Production(water, oil, well_pressure, field_pressure, oil_in_place, water_in_place, final)


class _Flood:
    """The changing state, in reservoir volumes."""

    def __init__(self, model: Model, initial: State) -> None:
        self.model, self.equation, self.transport = model, PressureEquation(model), Transport(model)
        self.pressure = np.r_[initial.pressure, np.full(len(model.wells), initial.pressure.mean())]
        self.room, self.fluid = model.pore_volume.astype(float), model.pore_volume.astype(float)
        self.water = model.pore_volume * initial.water_saturation
        self.well_water, self.well_oil = np.zeros((2, len(model.wells)))
        self.well_fraction = 1.0 * (self.equation.sign < 0)
        """The water in each well's last flow. It converts the next step's target from surface to reservoir volume."""

    def advance(self, seconds: float, rate: np.ndarray, limit: np.ndarray) -> None:
        """Take a step, or raise `ConvergenceError` and leave the state alone."""
        model, equation, cells = self.model, self.equation, self.fluid.size
        water, oil, share = model.fluids.water, model.fluids.oil, self.well_fraction
        saturation = np.clip(self.water / self.fluid, 0, 1)
        compressibility = saturation * water.compressibility + (1 - saturation) * oil.compressibility
        step = Step(
            seconds,
            self.pressure,
            model.fluids.mobility(saturation),
            model.pore_volume * (model.rock_compressibility + compressibility),
            self.fluid - self.room,
            rate / (share / water.volume_factor + (1 - share) / oil.volume_factor),
            limit,
            share * water.density + (1 - share) * oil.density,
        )
        pressure, flux, into_well = equation.solve(step)
        moved, drained = seconds * flux, seconds * into_well
        produced, injected = (
            np.bincount(equation.perforated, np.maximum(each, 0), cells) for each in (drained, -drained)
        )
        fluid = self.fluid + np.bincount(model.second, moved, cells) - np.bincount(model.first, moved, cells)
        fluid += injected - produced
        if not (fluid > 0).all():
            raise ConvergenceError(f"a cell at {model.depth[np.argmin(fluid)]:.0f} m was drained of all its fluid")
        known = np.stack([self.water + injected, fluid, produced])
        self.water, fraction = self.transport.solve(moved, seconds, known, saturation, pressure[:cells])

        self.room = self.room + step.storage * (pressure - self.pressure)[:cells]
        self.pressure, self.fluid = pressure, fluid
        wet = np.abs(drained) * np.where(drained > 0, fraction[equation.perforated], 1)
        well_water, total = (np.bincount(equation.well, each, share.size) for each in (wet, np.abs(drained)))
        self.well_water, self.well_oil = self.well_water + well_water, self.well_oil + (total - well_water)
        self.well_fraction = np.divide(well_water, total, out=share.copy(), where=total > 0)

    def report(self, rate: np.ndarray) -> tuple[np.ndarray | float, ...]:
        """One row of a `Production`."""
        fluids, cells = self.model.fluids, self.fluid.size
        return (
            self.well_water / fluids.water.volume_factor,
            self.well_oil / fluids.oil.volume_factor,
            np.where(rate > 0, self.pressure[cells:], np.nan),
            np.average(self.pressure[:cells], weights=self.model.pore_volume),
            (self.fluid - self.water).sum() / fluids.oil.volume_factor,
            self.water.sum() / fluids.water.volume_factor,
        )
