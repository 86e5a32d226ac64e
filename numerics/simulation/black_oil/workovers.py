"""Closing the wells and completions that cannot flow or do not pay, and testing them again later."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from updip.numerics.simulation.black_oil.bores import STOPPED
from updip.numerics.simulation.black_oil.lift import SURFACE_RATES, ratio_of
from updip.numerics.simulation.black_oil.schedule import EconomicLimits, FieldWell
from updip.numerics.simulation.black_oil.wells import Wells, completions_of

_SECOND = 1.0  # Times that differ by less are the same.


@dataclass(frozen=True)
class Action:
    """The closing of a well, or of some of its completions."""

    well: int
    reason: str
    """One of `Retest.reasons`."""
    cause: str
    """The same for a reader."""
    completions: tuple[int, ...] = ()


@dataclass(frozen=True)
class Event:
    """Something that the simulator did to a well."""

    time: float
    well: str
    text: str


def lift_failures(wells: Wells) -> list[Action]:
    """List the producers that cannot flow at their tubing-head limits."""
    cause = "it cannot lift its fluids to the tubing head"
    limited = [number for number, _ in wells.flowing() if wells.bores.lift_points[number]]
    return [Action(number, "lift", cause) for number in limited if wells.cannot_lift(number)]


def closings(wells: Wells) -> list[Action]:
    """List what must be closed at the wells' present rates, with at most one action for each well."""
    actions = lift_failures(wells)
    period = wells.period
    limited_groups = {name: group.economic_limits for name, group in period.groups.items() if group.economic_limits}
    producers = [(number, well) for number, well in wells.flowing() if well.injects is None]
    if limited_groups or any(well.economic_limits for _, well in producers):
        rates = wells.rates()
        for number, well in producers:
            if well.economic_limits and wells.bores.mode[number] != STOPPED:
                actions += _violations(wells, well.economic_limits, {number: rates[number]}, "")
        for name, limits in limited_groups.items():
            members = [number for number, well in producers if name in period.lineage(well.group)]
            if members and rates[members].any():
                counted = {number: rates[number] * wells.bores.efficiency[number] for number in members}
                actions += _violations(wells, limits, counted, name)
    first_for_each_well = {action.well: action for action in reversed(actions)}
    return list(first_for_each_well.values())


def _violations(wells: Wells, limits: EconomicLimits, rates: dict[int, np.ndarray], group: str) -> Iterator[Action]:
    """Hold one well, or the producers of a group, to their economic limits."""
    total = np.sum(list(rates.values()), axis=0)
    whose = f"the group {group}'s" if group else "its"
    reason = "group" if group else "economic"
    for measure, least in limits.least_rates.items():
        if total @ SURFACE_RATES[measure] < least:
            yield from (Action(number, reason, f"{whose} {measure} rate is below the limit") for number in rates)
            return
    excess = {name: float(ratio_of(name, total)) / most for name, most in limits.most_ratios.items()}
    ratio = max(excess, key=lambda name: excess[name], default="")
    if not ratio or excess[ratio] <= 1 or limits.workover == "none":
        return
    worst = max(rates, key=lambda number: float(ratio_of(ratio, rates[number])))
    completions: tuple[int, ...] = ()
    if limits.workover != "well":
        completions = _worked_over(wells, worst, ratio, with_those_below=limits.workover != "connection")
    yield Action(worst, reason, f"{whose} {ratio} is above the limit", completions)


def _worked_over(wells: Wells, number: int, ratio: str, with_those_below: bool) -> tuple[int, ...]:
    """Choose the open completion with the highest ratio, and perhaps those that follow it."""
    well = wells.planned[number]
    assert well
    numbers = completions_of(well)
    rates = wells.connection_rates()[wells.slots(number)]
    still_open = [each for each in dict.fromkeys(numbers.tolist()) if each not in wells.closures[number].completions]
    # A trace of each phase gives a completion that makes water alone the highest ratio, and not none.
    produced = np.array([np.maximum(rates[numbers == each].sum(axis=0), 0) for each in still_open])
    ratios = ratio_of(ratio, produced + 1e-20) * produced.any(axis=1)
    worst = int(ratios.argmax())
    return tuple(still_open[worst:] if with_those_below else still_open[worst : worst + 1])


def close(wells: Wells, actions: list[Action], time: float) -> list[Event]:
    """Carry out some actions."""
    events = []
    for action in actions:
        well = wells.planned[action.well]
        assert well
        closure = wells.closures[action.well]
        closure.completions += action.completions
        closure.last_test = time
        text = f"completion {', '.join(map(str, action.completions))} is closed, since {action.cause}"
        if not action.completions or np.isin(completions_of(well), closure.completions).all():
            closure.reason = action.reason
            text = f"it is closed, since {action.cause}"
        wells.load(action.well)
        events.append(Event(time, well.name, text))
    return events


def _is_to_be_tested(wells: Wells, number: int, well: FieldWell | None) -> bool:
    closure = wells.closures[number]
    if well is None or well.retest is None or closure.tests >= well.retest.most_tests:
        return False
    if closure.reason:
        return closure.reason in well.retest.reasons
    return bool(closure.completions) and "completion" in well.retest.reasons


def _test_times(wells: Wells) -> dict[int, float]:
    return {
        number: wells.closures[number].last_test + well.retest.interval
        for number, well in enumerate(wells.planned)
        if well and well.retest and _is_to_be_tested(wells, number, well)
    }


def next_test_time(wells: Wells) -> float:
    """Give the time at which the next well is due for a test."""
    return min(_test_times(wells).values(), default=np.inf)


def retest(wells: Wells, time: float, solve: Callable[[], None]) -> list[Event]:
    """Open each well that is due, and close again what does not pass. `solve` must update the wells' rates."""
    events = []
    for number in [number for number, due in _test_times(wells).items() if due < time + _SECOND]:
        well = wells.planned[number]
        assert well
        assert well.retest
        closure = wells.closures[number]
        was_closed = bool(closure.reason)
        closed_completions = len(closure.completions)
        if "completion" in well.retest.reasons or np.isin(completions_of(well), closure.completions).all():
            closure.completions = []
        closure.reason = ""
        closure.last_test = time
        closure.tests += 1
        wells.load(number)
        solve()
        while failed := [action for action in closings(wells) if action.well == number]:
            close(wells, failed, time)
            solve()
        if not closure.reason and (was_closed or len(closure.completions) < closed_completions):
            events.append(Event(time, well.name, "it has passed a test, and is opened again"))
    return events
