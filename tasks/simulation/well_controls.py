"""The wells' controls through time, from the study and the production history."""

import datetime
from collections.abc import Sequence

import numpy as np
import pandas as pd

from updip.datasets.plan import Controls
from updip.datasets.production import ProductionDataset, WellHistory
from updip.numerics.errors import InputError
from updip.tasks.simulation.planned_wells import PlannedWell
from updip.tasks.simulation.simulation_parameters import Simulation

_WHAT_IF_START = datetime.date(2030, 1, 1)
_DAYS_IN_A_MONTH = 30.4
_DEFAULT_LIMITS = {"producer": 0.6, "injector": 1.4}  # As shares of the initial pressure.
_LOWEST_LIMIT_BAR = 1.0


def report_dates(parameters: Simulation, production: ProductionDataset | None) -> pd.DatetimeIndex:
    """List the start, each date of the history, and then each month of the forecast and each change of a well."""
    history = pd.DatetimeIndex(production.dates if production else [])
    start = _start_date(parameters, history)
    today = history[-1] if history.size else start
    forecast = [today + pd.DateOffset(months=month) for month in range(1, 12 * parameters.forecast_years + 1)]
    changes = {pd.Timestamp(change.date): well.name for well in parameters.wells for change in well.changes}
    for date, name in changes.items():
        if not today <= date < forecast[-1]:
            raise InputError(
                f"simulation.wells: {name} changes on {date.date()}, outside the forecast, which runs from "
                f"{today.date()} to {forecast[-1].date()}."
            )
    return pd.DatetimeIndex(sorted({start, *history, *forecast, *changes})).as_unit("ns")


def _start_date(parameters: Simulation, history: pd.DatetimeIndex) -> pd.Timestamp:
    if not history.size:
        return pd.Timestamp(parameters.start_date or _WHAT_IF_START)
    start = pd.Timestamp(parameters.start_date) if parameters.start_date else _one_period_before(history)
    if start >= history[0]:
        raise InputError(
            f"simulation.start_date, {start.date()}, must lie before the history's first date, {history[0].date()}: "
            "each rate is the average over the period that ends on its date."
        )
    return start


def _one_period_before(history: pd.DatetimeIndex) -> pd.Timestamp:
    """Go back from the first date by as much as the second follows it: in calendar months, unless that is days."""
    if history.size == 1:
        raise InputError("The production history has a single date. Set simulation.start_date.")
    period = history[1] - history[0]
    months = round(period.days / _DAYS_IN_A_MONTH)
    if not months:
        return history[0] - period
    start = history[0] - pd.DateOffset(months=months)
    if history.is_month_end.all():
        start += pd.offsets.MonthEnd(0)
    return start


def controls(
    wells: Sequence[PlannedWell],
    dates: pd.DatetimeIndex,
    production: ProductionDataset | None,
    initial_bar: float,
    warnings: list[str],
) -> Controls:
    """Hold each well to its measured rates through the history, and to the study's controls after it."""
    rates = np.zeros((dates.size - 1, len(wells)))
    limits = np.zeros_like(rates)
    past = production.dates.size if production else 0
    for well, rate, limit in zip(wells, rates.T, limits.T, strict=True):
        limit[:] = well.pressure_limit_bar or _DEFAULT_LIMITS[well.role] * initial_bar
        rate[past:] = np.inf
        if production and well.name in production.well_names:
            history = production.of_well(well.name)
            rate[:past] = _historical_rate(history, well, warnings)
            limit[:past] = _historical_limit(history, well.role, initial_bar, limit[0])
            if rate[:past].any():
                rate[past:] = rate[past - 1]
        if well.rate_m3_per_day is not None:
            rate[past:] = well.rate_m3_per_day
        for change in well.changes:
            is_later = dates[:-1] >= pd.Timestamp(change.date)
            if change.rate_m3_per_day is not None:
                rate[is_later] = change.rate_m3_per_day
            if change.pressure_limit_bar is not None:
                limit[is_later] = change.pressure_limit_bar
    return Controls(rates, limits)


def _historical_rate(history: WellHistory, well: PlannedWell, warnings: list[str]) -> np.ndarray:
    measured = history.oil_rate + history.water_rate
    if well.role == "injector":
        measured = history.gas_injection_rate if well.injects == "gas" else history.water_injection_rate
    rate = pd.Series(measured, pd.DatetimeIndex(history.dates))
    filled = rate.bfill(limit_area="inside")
    gaps = int(filled.count() - rate.count())
    if gaps:
        warnings.append(
            f"{history.name} has no rate on {gaps} dates of the history; its next rate is taken to cover them."
        )
    if rate.count() and np.isnan(rate.iloc[-1]):
        warnings.append(
            f"{history.name} has no rate after {rate.last_valid_index().date()}, and is taken as shut in the history."
        )
    return filled.fillna(0).to_numpy()


def _historical_limit(history: WellHistory, role: str, initial_bar: float, later_limit: float) -> float:
    """Leave room for twice the drawdown that was seen: a member that is stuck at its limit tells the match nothing."""
    doubled = initial_bar + 2 * (history.bottom_hole_pressure - initial_bar)
    furthest = np.fmax if role == "injector" else np.fmin  # These two pass over NaN.
    return max(furthest.reduce(doubled, initial=later_limit), _LOWEST_LIMIT_BAR)
