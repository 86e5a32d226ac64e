"""Running a schedule: the choice of steps, and the reports."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Literal

import numpy as np

from updip.numerics.checks import ArgumentError
from updip.numerics.simulation.fluids import TabulatedPhase
from updip.numerics.simulation.model import ConvergenceError, Model, Period, State
from updip.numerics.simulation.production import Production
from updip.numerics.simulation.reservoir import Reservoir
from updip.numerics.simulation.streamline_flood import StreamlineFlood
from updip.numerics.simulation.streamlines import Tracer
from updip.numerics.simulation.units import BAR, DAY
from updip.numerics.simulation.well_flow import SHUT
from updip.numerics.simulation.wells import same_wells

Method = Literal["finite-volume", "streamline"]
LONGEST_STEP = {"finite-volume": 31 * DAY, "streamline": 183 * DAY}
_FEWEST_STEPS, _FIRST_SHARE, _SHORTEST_SHARE = 20, 1 / 32, 1e-5
_GROWTH = {"finite-volume": 0.3, "streamline": 0.5}
"""A step's share of the time since the flow began. Fronts smear in proportion to it."""
_SATURATION_CHANGE, _RATE_CHANGE, _LAG = 0.007, 0.1, 0.05
"""What a step aims at: a mean over the pores, a share of the wells' highest flow so far, and the error of the first
guess at the total mobility."""
_TOLERABLE_ERROR = 0.01


def simulate(
    model: Model,
    initial: State,
    schedule: Sequence[Period],
    method: Method = "finite-volume",
    longest_step: float | None = None,
    step_scale: float = 1.0,
    trace: bool = False,
    progress: Callable[[float], None] | None = None,
    keep_states: bool = False,
) -> Production:
    """Run the schedule, or raise `ConvergenceError` with the time, the place and the reason.

    `step_scale` multiplies each bound on the steps. `trace` asks for `Production.paths`, which streamlines always give.
    `progress` is told the time after each period. `keep_states` asks for `Production.states`.
    """
    times = np.array([0, *(period.end_time for period in schedule)], float)
    if times.size < 2 or not (np.diff(times) > 0).all() or times[-1] == np.inf:
        raise ArgumentError("the schedule needs periods whose ends are finite, and rise from above 0")
    if method not in LONGEST_STEP or not step_scale > 0 or (longest_step is not None and not longest_step > 0):
        raise ArgumentError(f"the method must be {' or '.join(LONGEST_STEP)}, and the steps longer than 0")
    longest = min(longest_step or LONGEST_STEP[method], times[-1] / _FEWEST_STEPS) * step_scale
    reservoir, clock = Reservoir(model, initial, schedule), _Clock(longest, _GROWTH[method] * step_scale)
    flood = StreamlineFlood(reservoir) if method == "streamline" else None
    rows, extremes = [_report(reservoir)], [reservoir.pressure.min(), reservoir.pressure.max()]
    states = []
    for _ in _by_streamlines(flood, schedule, clock) if flood else _by_volumes(reservoir, schedule, clock, step_scale):
        rows.append(_report(reservoir))
        extremes += [reservoir.pressure.min(), reservoir.pressure.max()]
        if keep_states:
            states.append(State(reservoir.pressure.copy(), reservoir.saturation.copy()))
        if progress:
            progress(times[len(rows) - 1])
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    paths = Tracer(reservoir).trace().paths() if trace or flood else None
    warnings = _beyond_tables(model, min(extremes), max(extremes))
    result = Production(
        times,
        tuple(reservoir.wells.names),
        model.phases,
        final=State(reservoir.pressure, reservoir.saturation),
        steps=reservoir.steps,
        warnings=warnings,
        paths=paths,
        states=tuple(states),
        **columns,
    )
    if flood and (error := result.mass_balance_error) > _TOLERABLE_ERROR:
        warnings.append(f"The streamlines lose or make {error:.1%} of a fluid. Use finite volumes.")
        if error > 5 * _TOLERABLE_ERROR:
            raise ConvergenceError(warnings[-1])
    if flood and flood.rate_error > 5 * _TOLERABLE_ERROR:
        warnings.append(
            f"Between pressure steps a well misses its rate by up to {flood.rate_error:.0%}. Use finite volumes."
        )
    return result


class _Clock:
    """Steps start short and lengthen, shorten again when the controls change, and are cut when they fail."""

    def __init__(self, longest: float, growth: float) -> None:
        self.time, self._longest, self._growth = 0.0, longest, growth
        self._step, self._began = longest * _FIRST_SHARE, np.inf

    def disturb(self, change: float) -> None:
        if change > 0:
            self._began = min(self._began, self.time)
            self._step = min(self._step, self._longest / 8 / change)

    @property
    def reach(self) -> float:
        if self.time < self._began:
            return self._step
        return min(self._step, max(self._longest * _FIRST_SHARE, self._growth * (self.time - self._began)))

    def towards(self, end: float) -> float:
        """The end of the next of the even steps that lead there."""
        count = np.ceil((end - self.time) / self.reach - 1e-9)
        return end if count <= 1 else self.time + (end - self.time) / count

    def succeed(self, end: float, strain: float) -> None:
        """A `strain` of 1 is a step of just the right length."""
        self._step = min(2 * self.reach, self._longest, (end - self.time) / np.clip(strain, 1e-9, 2))
        self._step, self.time = max(self._step, min(self.reach, self._longest * _SHORTEST_SHARE * 100)), end

    def fail(self, end: float, error: ConvergenceError) -> None:
        self._step = (end - self.time) / 3
        if self._step < _SHORTEST_SHARE * self._longest:
            raise ConvergenceError(f"on day {self.time / DAY:.6g}, {error}, even in a step of {3 * self._step:.2g} s")


def _by_volumes(reservoir: Reservoir, schedule: Sequence[Period], clock: _Clock, scale: float) -> Iterator[None]:
    highest = np.zeros(2)
    for period in schedule:
        clock.disturb(change := reservoir.wells.adopt(period))
        if change > 0.2:
            reservoir.forget_trend()
        while clock.time < period.end_time:
            end, before = clock.towards(period.end_time), reservoir.rate
            try:
                moved, lag = reservoir.advance(end - clock.time, 4 * _SATURATION_CHANGE * scale)
            except ConvergenceError as error:
                clock.fail(end, error)
                reservoir.forget_trend()
                continue
            factors, strain = reservoir.wells.volume_factors, max(moved / _SATURATION_CHANGE, lag / _LAG)
            highest = np.maximum(highest, np.abs(reservoir.rate).sum(axis=0))
            if change == 0 and highest.any():
                shift = np.abs(reservoir.rate - before).sum(axis=0) @ factors / (highest @ factors)
                strain = max(strain, shift / _RATE_CHANGE)
            clock.succeed(end, strain / scale)
            change = 0
        yield


def _by_streamlines(flood: StreamlineFlood, schedule: Sequence[Period], clock: _Clock) -> Iterator[None]:
    """One pressure step serves all the reports within its reach that have the same wells."""
    changes = [n for n, (a, b) in enumerate(pairwise(schedule), start=1) if not same_wells(a, b)]
    for first, last in pairwise([0, *changes, len(schedule)]):
        clock.disturb(flood.reservoir.wells.adopt(schedule[first]))
        reports = [period.end_time for period in schedule[first:last]]
        while reports:
            stops = [each for each in reports if each <= clock.time + clock.reach] or [clock.towards(reports[0])]
            try:
                flood.solve_pressure(stops[-1] - clock.time)
            except ConvergenceError as error:
                clock.fail(stops[-1], error)
                continue
            for start, stop in pairwise([clock.time, *stops]):
                flood.carry(stop - start, is_last=stop == stops[-1])
                if stop == reports[0]:
                    reports.pop(0)
                    yield
            clock.succeed(stops[-1], 0)


def _report(reservoir: Reservoir) -> dict[str, np.ndarray | float]:
    bores = reservoir.wells.bores
    return {
        "produced": reservoir.produced,
        "injected": reservoir.injected,
        "rate": reservoir.rate,
        "efficiency": reservoir.wells.efficiency.copy(),
        "well_pressure": np.where(bores.mode == SHUT, np.nan, bores.pressure),
        "field_pressure": reservoir.mean_pressure(),
        "in_place": np.array([reservoir.held[:, 0].sum(), reservoir.held[:, 1].sum()]),
        "influx": reservoir.aquifers.influx,
        "overfill": reservoir.overfill(),
    }


def _beyond_tables(model: Model, lowest: float, highest: float) -> list[str]:
    return list(
        {
            f"The pressure ranges from {lowest / BAR:.4g} to {highest / BAR:.4g} bar, so the {phase.name}'s table, of "
            f"{phase.pressure[0] / BAR:.4g} to {phase.pressure[-1] / BAR:.4g} bar, was extrapolated.": None
            for fluids in model.fluids
            for phase in (fluids.wetting, fluids.non_wetting)
            if isinstance(phase, TabulatedPhase) and (lowest < phase.pressure[0] or highest > phase.pressure[-1])
        }
    )
