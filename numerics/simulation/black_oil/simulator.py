"""Running a schedule: the choice of time steps, and what happens between them."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from updip.numerics.checks import check_positive, require
from updip.numerics.simulation.black_oil import workovers
from updip.numerics.simulation.black_oil.aquifers import Aquifers
from updip.numerics.simulation.black_oil.assembly import Sources
from updip.numerics.simulation.black_oil.cells import GAS_SATURATION, RATIO, pack_cells
from updip.numerics.simulation.black_oil.groups import GroupControl
from updip.numerics.simulation.black_oil.hysteresis import ScanningCurves
from updip.numerics.simulation.black_oil.model import BlackOilModel, BlackOilState
from updip.numerics.simulation.black_oil.newton import Newton
from updip.numerics.simulation.black_oil.pvt import GAS, OIL, WATER
from updip.numerics.simulation.black_oil.schedule import FieldPeriod
from updip.numerics.simulation.black_oil.streams import mean_conditions
from updip.numerics.simulation.black_oil.time_steps import LONGEST_STEP, TimeSteps
from updip.numerics.simulation.black_oil.tracers import carry_tracers
from updip.numerics.simulation.black_oil.well_totals import WellTotals, injected_concentration, stream_rates
from updip.numerics.simulation.black_oil.wells import Wells
from updip.numerics.simulation.model import ConvergenceError
from updip.numerics.simulation.units import DAY

_CONTROL_UPDATES = 8
"""Newton's method does not see how lift curves and groups' shares follow the cells, so they stop after so many
iterations."""


class Simulator:
    """A model on its way through a schedule. A caller reads what it needs after each period of `run`.

    Parameters
    ----------
    model, initial
        The model, and its state at time 0.
    schedule
        The periods, with rising ends.
    longest_step
        The longest time step, in s. It is 31 days by default.
    step_scale
        A factor on each bound on the time steps.
    """

    def __init__(
        self,
        model: BlackOilModel,
        initial: BlackOilState,
        schedule: Sequence[FieldPeriod],
        longest_step: float | None = None,
        step_scale: float = 1.0,
    ) -> None:
        check_positive(longest_step=longest_step, step_scale=step_scale, pressure=initial.pressure)
        ends = [0.0, *(period.end_time for period in schedule)]
        require(all(earlier < later for earlier, later in pairwise(ends)), "the periods' ends must rise from above 0")
        self.model = model
        self.schedule = schedule
        self.cells, self.fluids, self.rock, self.pores = pack_cells(model, initial)
        self.wells = Wells(model, schedule, self.cells, self.fluids)
        self.groups = GroupControl(self.wells)
        self.aquifers = Aquifers(model, self.cells)
        self.newton = Newton(model, self.cells, self.fluids, self.rock, self.pores, self.wells)
        self.time_steps = TimeSteps(longest_step or LONGEST_STEP, step_scale, model.size)
        self.tracers = {
            name: np.r_[values, np.zeros(len(self.wells.names))] for name, values in initial.tracers.items()
        }
        """Each tracer's concentration in the cells, and then in the bores."""
        self.totals = WellTotals(self.wells, self._stream_rates())
        self.initial_amounts = self.newton.amounts.sum(axis=0)
        self.initial_oil = self.newton.amounts[:, OIL].copy()
        self.remembers_saturations = bool(model.hysteresis) or any(any(each.exchange.exponents) for each in schedule)
        self.time = 0.0
        self.steps = 0
        self.events: list[workovers.Event] = []
        self.pending: list[workovers.Action] = []
        """What the last time step showed must be closed before the next."""
        self._scanning_curves = ScanningCurves(model, self.rock) if model.hysteresis else None
        self._is_working_over = False
        self._faltering: set[int] = set()
        self._remember()

    def run(self) -> Iterator[FieldPeriod]:
        """Simulate the periods that are still to come, and yield each at its end."""
        for period in self.schedule:
            if period.end_time > self.time:
                self._close_pending()  # The new period's controls may open a well again.
                self.wells.adopt(period)
                self.fluids.exponents[:] = period.exchange.exponents
                while self.time < period.end_time:
                    self._step(period)
                yield period

    def state(self) -> BlackOilState:
        """Give the fluids in each cell now."""
        water, _, gas = self.cells.saturations().clip(0, 1)
        _, dissolved_gas, vaporised_oil = self.cells.values(RATIO).copy()
        tracers = {name: values[: self.model.size].copy() for name, values in self.tracers.items()}
        return BlackOilState(self.cells.unknowns[:, 0].copy(), water, gas, dissolved_gas, vaporised_oil, tracers)

    def balance_error(self, in_place: np.ndarray) -> float:
        """Give the largest share of a component by which the fluids in place miss what came in and went out."""
        added = self.totals.of_field("I")
        added[WATER] += self.aquifers.cumulative_influx.sum()
        expected = self.initial_amounts + added - self.totals.of_field("P")
        missed = np.abs(in_place - expected)
        return float((missed / np.maximum(self.newton.balance_scale, self.initial_amounts + np.abs(added))).max())

    def _step(self, period: FieldPeriod) -> None:
        """Take one time step, as long a one as converges."""
        self._prepare_wells()
        before = self.cells.unknowns.copy()
        meanings = self.cells.third_unknown.copy()
        ratios = self.cells.values(RATIO)[OIL:].copy() if period.exchange.is_limited else None
        target = min(period.end_time, max(workovers.next_test_time(self.wells), self.time + DAY))
        while True:
            time_step = self.time_steps.towards(self.time, target)
            self._limit_exchange(period, ratios, time_step)
            sources = self.aquifers.sources(self.time, time_step)
            iterations = self.newton.solve(sources, time_step, self._solve_wells)
            if iterations is None:
                self._shorten_after_failure(time_step)
            elif self.time_steps.is_too_long_for_a_closure(time_step) and self._closings():
                self.time_steps.shorten(time_step, 0.5)
            else:
                break
            self.cells.unknowns[:] = before
            self.cells.third_unknown[:] = meanings
            self.newton.evaluate()

        self._accept(sources, time_step)
        self.time = target if time_step >= target - self.time else self.time + time_step
        self.time_steps.follow(time_step, iterations, before[:, 0], self.cells.unknowns[:, 0], self.cells.pore_volume)
        self.pending = self._closings()

    def _prepare_wells(self) -> None:
        """Close and test wells, and fix what they take from the start of a time step."""
        mean = mean_conditions(self.cells)

        def solve() -> None:
            self.wells.prepare(mean)
            self.groups.prepare(self.time)
            self._solve_wells(0)

        before = self.totals.connection_rates
        self._close_pending()
        solve()
        while self._is_working_over:  # A workover goes on until its well meets its limits.
            self._is_working_over = False
            self.pending = [action for action in workovers.closings(self.wells) if action.reason != "lift"]
            self._close_pending()
            solve()
        self.events += workovers.retest(self.wells, self.time, solve)
        self._faltering = {action.well for action in workovers.lift_failures(self.wells)}
        jump = _relative_change(self.wells.sum_by_well(before), self.wells.rates(), self.newton.volume_factors)
        self.time_steps.after_change_of_rates(self.time, jump)

    def _close_pending(self) -> None:
        self.events += workovers.close(self.wells, self.pending, self.time)
        self._is_working_over |= any(action.completions for action in self.pending)
        self.pending = []

    def _closings(self) -> list[workovers.Action]:
        """List what must be closed after a time step. A well that cannot lift has a whole step to recover."""
        actions = workovers.closings(self.wells)
        return [action for action in actions if action.reason != "lift" or action.well in self._faltering]

    def _solve_wells(self, iteration: int) -> None:
        if 0 < iteration < _CONTROL_UPDATES and self.wells.bores.lift_points.any():
            self.wells.solve()
            self.wells.update_lift_curves()
        if iteration < _CONTROL_UPDATES and self.groups.has_limits:
            self.groups.share_targets()
        self.wells.solve()

    def _limit_exchange(self, period: FieldPeriod, ratios: np.ndarray | None, time_step: float) -> None:
        """Bound how far Rs and Rv may rise in a time step from their `ratios` at its start."""
        most = self.fluids.most_ratio
        if ratios is None:
            most[:] = np.inf
            return
        exchange = period.exchange
        most[:] = ratios.T + time_step * np.array([exchange.dissolution, exchange.vaporisation])
        if exchange.only_beside_free_gas:
            most[(self.cells.third_unknown != GAS_SATURATION) | (self.cells.unknowns[:, 2] <= 0), 0] = np.inf
        self.newton.evaluate()

    def _shorten_after_failure(self, time_step: float) -> None:
        if not self.time_steps.shorten(time_step, 0.3):
            raise ConvergenceError(
                f"on day {self.time / DAY:.6g}, the flow did not converge in "
                f"{self.model.place(self.newton.misses.worst_cell)}, even in a time step of {time_step:.2g} s. "
                "Check the PVT tables and the saturation functions there."
            )

    def _accept(self, sources: Sources, time_step: float) -> None:
        self._carry_tracers(sources, time_step)
        self.newton.accept(time_step)
        self.aquifers.record(sources, time_step)
        self.totals.add(self._stream_rates(), time_step)
        self._remember()
        self.steps += 1

    def _remember(self) -> None:
        """Note the extremes that the rock and the fluids do not forget."""
        lowest = self.pores.lowest_pressure
        np.minimum(lowest, self.cells.unknowns[:, 0], out=lowest, where=lowest < np.inf)
        if self.remembers_saturations:
            saturations = self.cells.saturations()
            np.maximum(self.fluids.most_oil, saturations[OIL], out=self.fluids.most_oil)
            if self._scanning_curves:
                self._scanning_curves.remember(saturations[OIL], saturations[GAS])

    def _stream_rates(self) -> dict[str, np.ndarray]:
        in_bores = {name: values[self.model.size :] for name, values in self.tracers.items()}
        return stream_rates(self.wells, self.cells, in_bores)

    def _carry_tracers(self, sources: Sources, time_step: float) -> None:
        """Move the tracers with the water of a time step. Each well is one more node, after the cells."""
        if not self.tracers:
            return
        wells = self.wells
        moved = self.newton.jacobian.water_flux * time_step
        moved[wells.terms.edge] = wells.terms.flow[:, WATER, 0] * time_step
        injected = np.maximum(-wells.rates()[:, WATER], 0) * wells.bores.efficiency * time_step
        from_aquifers = np.maximum(self.aquifers.inflow(sources), 0) * time_step
        influx = np.bincount(sources.cell, from_aquifers, self.model.size)
        water_before = np.r_[self.newton.amounts[:, WATER], np.zeros(injected.size)]
        water_added = np.r_[influx, injected]
        in_cells = np.zeros(self.model.size)
        tracer_added = {name: np.r_[in_cells, injected * injected_concentration(wells, name)] for name in self.tracers}
        carry_tracers(self.tracers, self.newton.edges, moved, water_before, water_added, tracer_added)


def _relative_change(before: np.ndarray, after: np.ndarray, volume_factors: np.ndarray) -> float:
    """Compare two sets of the wells' rates: 0 if they are the same, and 1 if they have nothing in common."""
    old = before @ volume_factors
    new = after @ volume_factors
    return float(np.abs(new - old).sum() / max(np.maximum(np.abs(old), np.abs(new)).sum(), 1e-30))
