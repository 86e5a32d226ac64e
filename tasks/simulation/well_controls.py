"""The wells to simulate and their controls through time, from the study and the production history."""

import datetime
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from updip.numerics.errors import InputError
from updip.tasks.simulation.simulation_parameters import PlannedWell, Simulation

_WHAT_IF_START = datetime.date(2030, 1, 1)


def wells_to_simulate(
    parameters: Simulation, production: xr.Dataset | None, logged: Collection[str]
) -> list[PlannedWell]:
    """The study's wells, or else those of the history, after checking that all have a place and one role."""
    roles = (
        {}
        if production is None
        else {str(name): _role(production.sel(well=name)) for name in production["well"].values}
    )
    wells = list(parameters.wells) or [
        PlannedWell.model_validate({"name": n, "role": r}) for n, r in roles.items() if r
    ]
    planned = {well.name: well.role for well in wells}
    for name, role in roles.items():
        if role and name not in planned:
            raise InputError(
                f"The production history has a well {name!r} that [[simulation.wells]] lacks. Add it, or correct the "
                f"name to one of: {', '.join(planned)}."
            )
        if role and role != planned[name]:
            raise InputError(
                f"simulation.wells gives {name} the role {planned[name]!r}, but in its history it is {role!r}."
            )
    if injecting := [well.name for well in wells if well.injects == "gas" and roles.get(well.name)]:
        raise InputError(f"{injecting[0]} injects water in the production history, and gas in simulation.wells.")
    if production is not None and not any(roles.values()):
        raise InputError("The production history has no rate above zero. Add the rates, or remove [production].")
    for well in wells:
        if not well.points and well.name not in logged:
            raise InputError(
                f"Well {well.name!r} has no position. Give it x_m and y_m, or path_m, under [[simulation.wells]], or "
                f"the name of a logged well: {', '.join(logged)}."
            )
    return wells


def report_dates(parameters: Simulation, production: xr.Dataset | None) -> pd.DatetimeIndex:
    """The start, each date of the history, and then each month of the forecast and each change of a well."""
    history = pd.DatetimeIndex([] if production is None else production["date"].values)
    start = pd.Timestamp(parameters.start_date or _WHAT_IF_START)
    if parameters.start_date is None and history.size:
        if history.size == 1:
            raise InputError("The production history has a single date. Set simulation.start_date.")
        months = round((history[1] - history[0]).days / 30.4)
        start = history[0] - (pd.DateOffset(months=months) if months else history[1] - history[0])
        start += pd.offsets.MonthEnd(0) if months and history.is_month_end.all() else pd.Timedelta(0)
    if history.size and start >= history[0]:
        raise InputError(
            f"simulation.start_date, {start.date()}, must lie before the history's first date, {history[0].date()}: "
            "each rate is the average over the period that ends on its date."
        )
    last = history[-1] if history.size else start
    forecast = [last + pd.DateOffset(months=month) for month in range(1, 12 * parameters.forecast_years + 1)]
    changes = {pd.Timestamp(change.date): well.name for well in parameters.wells for change in well.changes}
    for date, name in changes.items():
        if not last <= date < forecast[-1]:
            raise InputError(
                f"simulation.wells: {name} changes on {date.date()}, outside the forecast, which runs from "
                f"{last.date()} to {forecast[-1].date()}."
            )
    return pd.DatetimeIndex(sorted({start, *history, *forecast, *changes})).as_unit("ns")


def controls(
    wells: Sequence[PlannedWell],
    dates: pd.DatetimeIndex,
    production: xr.Dataset | None,
    initial_bar: float,
    warnings: list[str],
) -> tuple[np.ndarray, np.ndarray]:
    """Rates in m3/day and pressure limits in bar, over (period, well); measured rates in the history."""
    rate, limit = np.zeros((2, dates.size - 1, len(wells)))
    past = 0 if production is None else production.sizes["date"]
    for n, well in enumerate(wells):
        injects = well.role == "injector"
        limit[:, n] = well.pressure_limit_bar or (1.4 if injects else 0.6) * initial_bar
        target = np.inf
        if production is not None and well.name in production["well"].values.tolist():
            history = production.sel(well=well.name)
            rate[:past, n] = _historical_rate(history, injects, warnings)
            target = rate[past - 1, n] if rate[:past, n].any() else target
            # Room for twice the drawdown that was seen: a member stuck at its limit tells the match nothing.
            room = initial_bar + 2 * (history["bottom_hole_pressure"].values - initial_bar)
            limit[:past, n] = max((np.fmax if injects else np.fmin).reduce(room, initial=limit[0, n]), 1.0)
        rate[past:, n] = target if well.rate_m3_per_day is None else well.rate_m3_per_day
        for change in well.changes:
            for values, value in ((rate, change.rate_m3_per_day), (limit, change.pressure_limit_bar)):
                if value is not None:
                    values[dates[:-1] >= pd.Timestamp(change.date), n] = value
    return rate, limit


def _role(history: xr.Dataset) -> str | None:
    name, oil, water = history["well"].item(), history["oil_rate"].values, history["water_rate"].values
    produces, injects = ((oil > 0) | (water > 0)).any(), (history["water_injection_rate"].values > 0).any()
    if produces and injects:
        raise InputError(f"In the production history {name} both produces and injects. List it as two wells.")
    if produces and (half := np.isnan(oil) != np.isnan(water)).any():
        raise InputError(
            f"The production history gives only one of the oil and water rates of {name} on "
            f"{history['date'].values[half][0].astype('datetime64[D]')}. Give both, with 0 for none, or neither."
        )
    return "producer" if produces else "injector" if injects else None


def _historical_rate(history: xr.Dataset, injects: bool, warnings: list[str]) -> np.ndarray:
    rate = (history["water_injection_rate"] if injects else history["oil_rate"] + history["water_rate"]).to_series()
    filled, name = rate.bfill(limit_area="inside"), history["well"].item()
    if gaps := int(filled.count() - rate.count()):
        warnings.append(f"{name} has no rate on {gaps} dates of the history; its next rate is taken to cover them.")
    if rate.count() and np.isnan(rate.iloc[-1]):
        warnings.append(
            f"{name} has no rate after {rate.last_valid_index().date()}, and is taken as shut in the history."
        )
    return filled.fillna(0).to_numpy()
