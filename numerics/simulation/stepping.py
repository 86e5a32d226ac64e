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
_FEWEST_STEPS = 20  # In a whole schedule.
_FIRST_SHARE = 1 / 32  # The first time step, as a share of the longest.
_SHORTEST_SHARE = 1e-5  # A step that fails at this share of the longest ends the simulation.
_GROWTH = {"finite-volume": 0.3, "streamline": 0.5}
"""A step's share of the time since the flow began. Fronts smear in proportion to it."""

# What a finite-volume time step aims at.
_TARGET_SATURATION_CHANGE = 0.007  # As a mean over the pore volume.
_TARGET_RATE_CHANGE = 0.1  # As a share of the wells' highest flow so far.
_TARGET_MOBILITY_ERROR = 0.05  # In the first guess at the total mobility.
_LARGE_CONTROL_CHANGE = 0.2  # Beyond it, the last step's trend is no guess at the next.

# Streamlines do not conserve the fluids exactly, nor hold a rate between pressure steps.
_WARN_AT_BALANCE_ERROR = 0.01
_FAIL_AT_BALANCE_ERROR = 0.05
_WARN_AT_RATE_ERROR = 0.05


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
    on_state: Callable[[State], None] | None = None,
) -> Production:
    """Simulate two-phase flow through a schedule of wells.

    Parameters
    ----------
    model
        The cells, connections, fluids and aquifers, in SI.
    initial
        Each cell's pressure and saturation at time 0, as from `equilibrate`.
    schedule
        The periods, with rising ends. Results are reported at the end of each.
    method
        Sequential implicit finite volumes (Farmer 2005, §2), or streamlines, which carry only water and oil
        without capillary pressure.
    longest_step
        The longest time step, in s: by default 31 days, or 183 for streamlines. It is cut to a twentieth of
        the schedule.
    step_scale
        A factor on each bound on the time steps.
    trace
        Whether to fill `Production.paths`. Streamlines always do.
    progress
        A function that is told the time, in s, after each period.
    keep_states
        Whether to fill `Production.states`.
    on_state
        A function that is shown the state after each period, and must copy what it keeps.

    Returns
    -------
    Production
        The rates, totals and pressures at the start and after each period.

    Raises
    ------
    ConvergenceError
        If even a short step fails. The message gives the time, the place and the reason.
    """
    times = np.array([0, *(period.end_time for period in schedule)], float)
    if times.size < 2 or not (np.diff(times) > 0).all() or times[-1] == np.inf:
        raise ArgumentError("the schedule needs periods whose ends are finite, and rise from above 0")
    if method not in LONGEST_STEP or not step_scale > 0 or (longest_step is not None and not longest_step > 0):
        raise ArgumentError(f"the method must be {' or '.join(LONGEST_STEP)}, and the steps longer than 0")
    longest = min(longest_step or LONGEST_STEP[method], times[-1] / _FEWEST_STEPS) * step_scale
    reservoir = Reservoir(model, initial, schedule)
    clock = _Clock(longest, _GROWTH[method] * step_scale)
    if method == "streamline":
        flood = StreamlineFlood(reservoir)
        periods = _by_streamlines(flood, schedule, clock)
    else:
        flood = None
        periods = _by_volumes(reservoir, schedule, clock, step_scale)

    rows = [_report(reservoir)]
    extremes = [reservoir.pressure.min(), reservoir.pressure.max()]
    states = []
    for _ in periods:
        rows.append(_report(reservoir))
        extremes += [reservoir.pressure.min(), reservoir.pressure.max()]
        if keep_states:
            states.append(State(reservoir.pressure.copy(), reservoir.saturation.copy()))
        if on_state:
            on_state(State(reservoir.pressure, reservoir.saturation))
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
    if flood:
        warnings += _check_streamlines(result.mass_balance_error, flood.rate_error)
    return result


def _check_streamlines(balance_error: float, rate_error: float) -> list[str]:
    """Return warnings about a streamline run's errors, or raise if its material balance is too far off."""
    warnings = []
    if balance_error > _WARN_AT_BALANCE_ERROR:
        warnings.append(f"The streamlines lose or make {balance_error:.1%} of a fluid. Use finite volumes.")
    if balance_error > _FAIL_AT_BALANCE_ERROR:
        raise ConvergenceError(warnings[-1])
    if rate_error > _WARN_AT_RATE_ERROR:
        warnings.append(f"Between pressure steps a well misses its rate by up to {rate_error:.0%}. Use finite volumes.")
    return warnings


class _Clock:
    """Time steps start short and lengthen, shorten again when the controls change, and are cut when they fail."""

    def __init__(self, longest: float, growth: float) -> None:
        self.time = 0.0
        self._longest = longest
        self._growth = growth
        self._step = longest * _FIRST_SHARE
        self._flow_began = np.inf

    def change_controls(self, change: float) -> None:
        """Shorten the next step for a change in the wells' controls, whose size is from 0 to 1."""
        if change > 0:
            self._flow_began = min(self._flow_began, self.time)
            self._step = min(self._step, self._longest / 8 / change)

    @property
    def allowed_step(self) -> float:
        """The longest time step that may be taken now."""
        if self.time < self._flow_began:
            return self._step
        grown = max(self._longest * _FIRST_SHARE, self._growth * (self.time - self._flow_began))
        return min(self._step, grown)

    def towards(self, end: float) -> float:
        """Return the end of the next of the even steps that lead to `end`."""
        count = np.ceil((end - self.time) / self.allowed_step - 1e-9)
        return end if count <= 1 else self.time + (end - self.time) / count

    def succeed(self, end: float, change_over_target: float) -> None:
        """Move on to `end`, and choose the next step. A `change_over_target` of 1 is a step of the right length."""
        on_target = (end - self.time) / np.clip(change_over_target, 1e-9, 2)
        self._step = min(2 * self.allowed_step, self._longest, on_target)
        shortest = min(self.allowed_step, self._longest * _SHORTEST_SHARE * 100)
        self._step = max(self._step, shortest)
        self.time = end

    def fail(self, end: float, error: ConvergenceError) -> None:
        """Cut the step that failed to reach `end`, or give up if it is already very short."""
        self._step = (end - self.time) / 3
        if self._step < _SHORTEST_SHARE * self._longest:
            raise ConvergenceError(f"on day {self.time / DAY:.6g}, {error}, even in a step of {3 * self._step:.2g} s")


def _by_volumes(reservoir: Reservoir, schedule: Sequence[Period], clock: _Clock, scale: float) -> Iterator[None]:
    """Advance by finite volumes, and yield at the end of each period."""
    highest_rate = np.zeros(2)
    largest_change = 4 * _TARGET_SATURATION_CHANGE * scale
    for period in schedule:
        control_change = reservoir.wells.adopt(period)
        clock.change_controls(control_change)
        if control_change > _LARGE_CONTROL_CHANGE:
            reservoir.forget_trend()
        while clock.time < period.end_time:
            end = clock.towards(period.end_time)
            previous_rate = reservoir.rate
            try:
                saturation_change, mobility_error = reservoir.advance(end - clock.time, largest_change)
            except ConvergenceError as error:
                clock.fail(end, error)
                reservoir.forget_trend()
                continue

            over_target = max(saturation_change / _TARGET_SATURATION_CHANGE, mobility_error / _TARGET_MOBILITY_ERROR)
            highest_rate = np.maximum(highest_rate, np.abs(reservoir.rate).sum(axis=0))
            # A jump in rate that new controls caused says nothing about the step's length.
            if control_change == 0 and highest_rate.any():
                volume_factors = reservoir.wells.volume_factors
                rate_change = np.abs(reservoir.rate - previous_rate).sum(axis=0) @ volume_factors
                relative_change = rate_change / (highest_rate @ volume_factors)
                over_target = max(over_target, relative_change / _TARGET_RATE_CHANGE)
            clock.succeed(end, over_target / scale)
            control_change = 0
        yield


def _by_streamlines(flood: StreamlineFlood, schedule: Sequence[Period], clock: _Clock) -> Iterator[None]:
    """Advance by streamlines, and yield at the end of each period.

    One pressure step serves all the reports within it that have the same wells.
    """
    changes = [n for n, (a, b) in enumerate(pairwise(schedule), start=1) if not same_wells(a, b)]
    for first, last in pairwise([0, *changes, len(schedule)]):
        clock.change_controls(flood.reservoir.wells.adopt(schedule[first]))
        reports = [period.end_time for period in schedule[first:last]]
        while reports:
            stops = [time for time in reports if time <= clock.time + clock.allowed_step]
            if not stops:
                stops = [clock.towards(reports[0])]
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
    """Return the present values of the fields of `Production` that vary with time."""
    bores = reservoir.wells.bores
    return {
        "produced": reservoir.produced,
        "injected": reservoir.injected,
        "rate": reservoir.rate,
        "efficiency": reservoir.wells.efficiency.copy(),
        "well_pressure": np.where(bores.mode == SHUT, np.nan, bores.pressure),
        "field_pressure": reservoir.mean_pressure(),
        "in_place": np.array([reservoir.in_place[:, 0].sum(), reservoir.in_place[:, 1].sum()]),
        "influx": reservoir.aquifers.influx,
        "overfill": reservoir.overfill(),
    }


def _beyond_tables(model: Model, lowest: float, highest: float) -> list[str]:
    """Return a warning for each PVT table that the pressures left."""
    warnings = []
    for fluids in model.fluids:
        for phase in (fluids.wetting, fluids.non_wetting):
            if isinstance(phase, TabulatedPhase) and (lowest < phase.pressure[0] or highest > phase.pressure[-1]):
                warnings.append(
                    f"The pressure ranges from {lowest / BAR:.4g} to {highest / BAR:.4g} bar, so the {phase.name}'s "
                    f"table, of {phase.pressure[0] / BAR:.4g} to {phase.pressure[-1] / BAR:.4g} bar, was extrapolated."
                )
    return list(dict.fromkeys(warnings))  # Regions often share a table.
