"""Every well of a schedule, kept up with its periods and with the state of its cells."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from updip.numerics.checks import require
from updip.numerics.simulation.black_oil.assembly import WellTerms
from updip.numerics.simulation.black_oil.bore_heads import BoreHeads, inflows
from updip.numerics.simulation.black_oil.bores import (
    GROUP,
    LIMITS,
    ON_TUBING_PRESSURE,
    PRODUCER,
    RESERVOIR,
    SHUT,
    STOPPED,
    VOIDAGE,
    Bores,
    Connections,
)
from updip.numerics.simulation.black_oil.cells import Cells, Fluids
from updip.numerics.simulation.black_oil.duals import DUAL_LENGTH
from updip.numerics.simulation.black_oil.lift import SURFACE_RATES
from updip.numerics.simulation.black_oil.model import BlackOilModel
from updip.numerics.simulation.black_oil.schedule import FieldPeriod, FieldWell, Group
from updip.numerics.simulation.black_oil.streams import Conditions, underground
from updip.numerics.simulation.black_oil.well_flow import solve_wells
from updip.numerics.simulation.fluids import PHASES
from updip.numerics.simulation.units import BAR, GRAVITY

_LIFT_TOLERANCE = 0.2 * BAR


@dataclass
class Closure:
    """What the simulator has closed of one well, against its schedule."""

    reason: str = ""
    """Why the well is closed, as in `Retest.reasons`, or nothing."""
    completions: list[int] = field(default_factory=list)
    last_test: float = 0.0
    tests: int = 0
    openings: int = 0
    recompletions: int = 0
    """The openings and the recompletions count what the schedule had done when it was last looked at."""


def completions_of(well: FieldWell) -> np.ndarray:
    """Give the completion that each of a well's connections belongs to."""
    return np.arange(well.cells.size) + 1 if well.completions is None else well.completions


class Wells:
    """The wells in the order in which the schedule first has them. Each has a connection for every cell it opens."""

    def __init__(self, model: BlackOilModel, schedule: Sequence[FieldPeriod], cells: Cells, fluids: Fluids) -> None:
        self._model = model
        self._cells = cells
        self._pvt = fluids.pvt
        # Periods often share their wells, which need to be looked at only once.
        distinct = {id(well): well for period in schedule for well in period.wells}.values()
        own_cells: dict[str, set[int]] = {}
        for well in distinct:
            has_known_fluid = well.injects in (None, *model.phases)
            has_known_cells = ((well.cells >= 0) & (well.cells < model.size)).all()
            require(
                has_known_fluid and has_known_cells, f"{well.name} injects a fluid, or has a cell, that the model lacks"
            )
            own_cells.setdefault(well.name, set()).update(well.cells.tolist())
        self.names = list(own_cells)
        counts = [len(each) for each in own_cells.values()]
        self.owner = np.repeat(np.arange(len(counts)), counts)
        """The well of each connection."""
        cell = np.array([each for own in own_cells.values() for each in sorted(own)], int)
        most_lift_points = max((well.tubing.table.rates.size + 1 for well in distinct if well.tubing), default=0)
        self.bores = Bores.shut(np.cumsum([0, *counts]), most_lift_points)
        self.bores.weight[:, :RESERVOIR] = list(SURFACE_RATES.values())
        self.connections = Connections.closed(cell, fluids.pvt.surface_density[model.fluid_region[cell]])
        self.terms = WellTerms(
            start=self.bores.start,
            cell=cell,
            edge=np.zeros(cell.size, int),
            flow=np.zeros((cell.size, 3, DUAL_LENGTH)),
            by_well_pressure=np.zeros((cell.size, 3)),
            control=np.zeros((len(counts), 3)),
            stiffness=np.zeros(len(counts)),
        )
        self.period = FieldPeriod(0.0)
        self.planned: list[FieldWell | None] = [None] * len(counts)
        """Each well as the period has it, or None while the schedule shuts it."""
        self.closures = [Closure() for _ in counts]
        self._region = np.zeros(len(counts), int)
        self._slots = [np.zeros(0, int)] * len(counts)
        self._heads = BoreHeads(self.planned, self._slots, model.depth, cell)
        self._are_heads_new = True

    def adopt(self, period: FieldPeriod) -> None:
        """Take on a period's wells."""
        listed = {well.name: well for well in period.wells}
        require(len(listed) == len(period.wells), "a period lists a well twice")
        before = self.planned
        self.period = period
        self.planned = [listed.get(name) for name in self.names]
        for number, (old, new) in enumerate(zip(before, self.planned, strict=True)):
            if new:
                groups = [period.groups.get(name, Group()) for name in period.lineage(new.group)]
                self.bores.efficiency[number] = new.efficiency * np.prod([group.efficiency for group in groups])
            if new is not old:
                self._follow_schedule(number)
                self.load(number)
        if not all(map(_have_same_bore, before, self.planned)):
            self._heads = BoreHeads(self.planned, self._slots, self._model.depth, self.connections.cell)
            self._are_heads_new = True

    def _follow_schedule(self, number: int) -> None:
        """Undo the simulator's closures of whatever the schedule has opened since."""
        well = self.planned[number]
        closure = self.closures[number]
        if well is None:
            return
        if well.openings != closure.openings:
            closure.reason = ""
        if well.recompletions != closure.recompletions:
            closure.completions = []
        closure.openings = well.openings
        closure.recompletions = well.recompletions

    def load(self, number: int) -> None:
        """Write a well's connections and limits into the packed arrays, without what the simulator has closed."""
        bores = self.bores
        well = self.planned[number]
        closure = self.closures[number]
        first, last = bores.start[number : number + 2]
        self.connections.factor[first:last] = 0
        bores.lift_points[number] = 0
        bores.mode[number] = SHUT
        self._slots[number] = np.zeros(0, int)
        if well is None:
            return
        slots = first + np.searchsorted(self.connections.cell[first:last], well.cells)
        self._slots[number] = slots
        index = well.index * ~np.isin(completions_of(well), closure.completions) if closure.completions else well.index
        if not index.any() or (closure.reason and not well.stops_when_closed):
            return
        np.add.at(self.connections.factor, slots, index)
        self.connections.offset[first:last] = 0
        self.connections.gain[first:last] = 1
        self.connections.resistance[first:last] = 0
        self.connections.passing_stream[first:last] = 0
        self._region[number] = self._model.fluid_region[well.cells[0]]
        bores.mode[number] = STOPPED
        bores.injects[number] = PRODUCER if well.injects is None else PHASES.index(well.injects)
        bores.crossflow[number] = well.crossflow
        bores.pressure_limit[number] = well.pressure_limit
        # A limit on a phase that the model lacks must not stop the well.
        rates = {name: rate for name, rate in well.rates.items() if name in self._model.phases or name not in PHASES}
        bores.target[number] = [rates.get(name, np.inf) for name in LIMITS]
        if closure.reason:
            bores.target[number, RESERVOIR] = 0

    def slots(self, number: int) -> np.ndarray:
        """Give the places of a well's present connections among all."""
        return self._slots[number]

    def flowing(self) -> list[tuple[int, FieldWell]]:
        """List the wells that neither the schedule nor the simulator has closed, with their numbers."""
        return [
            (number, well)
            for number, well in enumerate(self.planned)
            if well and self.bores.mode[number] != SHUT and not self.closures[number].reason
        ]

    def prepare(self, mean: Conditions) -> None:
        """Fix what a time step takes from its start: the heads, and the volume factors at the mean conditions."""
        self._convert_voidage(mean)
        for _ in range(3 if self._are_heads_new else 1):
            self.solve()
            self._heads.weigh(self.bores, self.connections, self._cells, self._pvt, self._region)
            streams = self.streams()
            is_injector = self.bores.injects != PRODUCER
            streams[is_injector] = np.eye(3)[self.bores.injects[is_injector]]
            volume_factors = underground(self._pvt, self._region, streams, mean).volume_factors
            self.bores.weight[:, RESERVOIR] = volume_factors
            self.bores.weight[:, VOIDAGE] = volume_factors
            self.update_lift_curves()
        self._are_heads_new = False

    def _convert_voidage(self, mean: Conditions) -> None:
        """Set the limits of the wells that follow the reservoir volume of their measured rates."""
        held = {number: well.voidage_of for number, well in self.flowing() if well.voidage_of}
        numbers = list(held)
        if numbers:
            streams = np.array([[rates.get(name, 0.0) for name in PHASES] for rates in held.values()])
            streams *= [name in self._model.phases for name in PHASES]
            volume_factors = underground(self._pvt, self._region[numbers], streams, mean).volume_factors
            self.bores.target[numbers, VOIDAGE] = (volume_factors * streams).sum(axis=1)

    def solve(self) -> None:
        """Solve each well for the present state of its cells."""
        solve_wells(self.bores, self.connections, self._heads.pipes, self._cells.phases, self.terms)

    def sum_by_well(self, values: np.ndarray) -> np.ndarray:
        """Sum values over (connection, ...) for each well."""
        sums = np.zeros((len(self.names), *values.shape[1:]))
        np.add.at(sums, self.owner, values)
        return sums

    def streams(self) -> np.ndarray:
        """Give what enters each bore from the rock, or a trace of what would, over (well, component)."""
        return self.sum_by_well(inflows(self.connections))

    def connection_rates(self) -> np.ndarray:
        """Give the surface rates out of the rock while the wells flow, over (connection, component)."""
        return np.asarray(self.terms.flow[:, :, 0] / self.bores.efficiency[self.owner, None])

    def rates(self) -> np.ndarray:
        """Give the surface rates out of the rock while the wells flow, over (well, component)."""
        injects = self.bores.injects[:, None]
        # What only passes through a bore cancels but for rounding.
        is_passing = (self.bores.mode[:, None] == STOPPED) | ((injects != PRODUCER) & (injects != np.arange(3)))
        return np.where(is_passing, 0.0, self.sum_by_well(self.connection_rates()))

    def potentials(self) -> np.ndarray:
        """Give the rates that the wells would have if only their pressures were limited."""
        targets = self.bores.target.copy()
        self.bores.target[[number for number, _ in self.flowing()]] = np.inf
        self.solve()
        potentials = self.rates()
        self.bores.target[:] = targets
        self.solve()
        return potentials

    def release_from_groups(self) -> None:
        """Take away the limits that the groups have set."""
        self.bores.target[:, GROUP] = np.inf

    def update_lift_curves(self) -> None:
        """Reduce each tubing-head limit to a curve of pressure by rate, for the well's present stream.

        Where a curve falls so steeply at low rates that the flow would be unstable, it is flattened. The well's
        equation then has one solution, and `cannot_lift` tells whether that lies on the true curve.
        """
        limited = [(number, well) for number, well in self.flowing() if well.tubing and well.tubing.pressure_limit]
        if not limited:
            return
        streams = self.streams()
        productivities = self.sum_by_well(self.connections.productivity)
        for number, well in limited:
            assert well.tubing
            weights = np.array(SURFACE_RATES[well.tubing.table.measure], float)
            rates, pressures = self._lift_curve(number, streams[number])
            if well.injects is None:
                inflow_line = 0.5 * rates / max(productivities[number] @ weights, 1e-30)
                least_at_higher_rates = np.minimum.accumulate((pressures + inflow_line)[::-1])[::-1]
                pressures = np.minimum(pressures, least_at_higher_rates - inflow_line)
            self.bores.lift_curve[number, : rates.size] = np.column_stack([rates, pressures])
            self.bores.lift_points[number] = rates.size
            self.bores.lift_weight[number] = weights

    def _lift_curve(self, number: int, stream: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give rates from zero on, and the pressures at the reference depth that they need at the tubing-head limit."""
        well = self.planned[number]
        assert well
        assert well.tubing
        assert well.tubing.pressure_limit
        table = well.tubing.table
        pressures = table.curve(stream, well.tubing.artificial_lift, well.tubing.pressure_limit)
        pressures = pressures + self._below_datum(number)
        if table.rates[0] <= 0:
            return table.rates, pressures
        at_no_flow = pressures[0] - table.rates[0] * (pressures[1] - pressures[0]) / (table.rates[1] - table.rates[0])
        return np.r_[0, table.rates], np.r_[at_no_flow, pressures]

    def _below_datum(self, number: int) -> float:
        """Give the head between the datum of a well's lift table and its reference depth."""
        well = self.planned[number]
        assert well
        assert well.tubing
        return float(GRAVITY * self._heads.top_density[number] * (well.reference_depth - well.tubing.table.datum_depth))

    def cannot_lift(self, number: int) -> bool:
        """Tell whether a producer has no rate at which its fluids reach the tubing head at its limit."""
        if self.bores.injects[number] != PRODUCER or self.bores.mode[number] not in (ON_TUBING_PRESSURE, STOPPED):
            return False
        if self.bores.mode[number] == STOPPED:
            return bool(self.bores.cannot_lift[number])
        rates, pressures = self._lift_curve(number, self.streams()[number])
        rate = self.rates()[number] @ self.bores.lift_weight[number]
        points = self.bores.lift_curve[number, : rates.size, 1]
        return bool(np.interp(rate, rates, pressures - points) > _LIFT_TOLERANCE + np.abs(pressures[-1] - points[-1]))

    def tubing_pressures(self) -> np.ndarray:
        """Give each well's tubing-head pressure, which is NaN without a lift table."""
        found = np.full(len(self.names), np.nan)
        # A trace of its stream gives a stopped well the ratios at which to read its table.
        rates = np.abs(self.rates()) + 1e-12 * self.streams()
        for number, well in self.flowing():
            if well.tubing:
                at_datum = self.bores.pressure[number] - self._below_datum(number)
                found[number] = well.tubing.table.tubing_pressure(rates[number], well.tubing.artificial_lift, at_datum)
        return found


def _have_same_bore(old: FieldWell | None, new: FieldWell | None) -> bool:
    if old is new or old is None or new is None:
        return old is new
    is_same_pipe = old.segments is new.segments and old.reference_depth == new.reference_depth
    return is_same_pipe and old.injects == new.injects and np.array_equal(old.cells, new.cells)
