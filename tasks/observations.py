"""What a history match compares: averages of the wells' rates and pressures over periods."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

MEASURED_VECTORS = {
    "oil_rate": "WOPR",
    "water_rate": "WWPR",
    "water_injection_rate": "WWIR",
    "bottom_hole_pressure": "WBHP",
}


@dataclass(frozen=True)
class Errors:
    """Standard deviations of a period's average. They cover the model's shortcomings as well as the gauges'."""

    rate_share: float
    rate_floor_share: float
    pressure_bar: float


def measured_history(production: xr.Dataset, prior: xr.Dataset) -> xr.DataArray:
    """The history on the simulator's (date, vector), up to its last date; NaN where nothing was measured."""
    history = xr.full_like(prior["value"][0, : production.sizes["date"] + 1].drop_vars("member"), np.nan)
    vectors = history["vector"].values.tolist()
    for variable, keyword in MEASURED_VECTORS.items():
        for well, values in zip(production["well"].values, production[variable].values, strict=True):
            if f"{keyword}:{well}" in vectors:
                history[1:, vectors.index(f"{keyword}:{well}")] = values
    return history


def simulated_history(member: xr.DataArray, errors: Errors, rng: np.random.Generator) -> xr.DataArray:
    """What gauges with half the assumed errors would have read from one member's (date, vector)."""
    keywords = np.array([str(name).split(":")[0] for name in member["vector"].values])
    noise = rng.standard_normal(member.shape) / 2
    noisy = member + noise * np.where(keywords == "WBHP", errors.pressure_bar, errors.rate_share * member)
    noisy[0] = np.nan
    return noisy.where(xr.DataArray(np.isin(keywords, list(MEASURED_VECTORS.values())), dims="vector"))


def observe(history: xr.DataArray, plan: xr.Dataset, period_days: float, errors: Errors) -> xr.Dataset:
    """Average the history over periods, since errors from one report to the next are far from independent.

    `weight` over (observation, date) makes the same averages of a simulation. Nothing is taken from a shut well.
    """
    days = (history["date"].values - history["date"].values[0]) / np.timedelta64(1, "D")
    length, wells = np.r_[0, np.diff(days)], plan["well"].values.tolist()
    period = np.ceil(days / days[-1] * max(round(days[-1] / period_days), 1) - 1e-9)
    initial_bar, rows = plan.attrs["parameters"]["initial_pressure_bar"], []
    for number, (vector, values) in enumerate(zip(history["vector"].values, history.values.T, strict=True)):
        if np.isnan(values).all():
            continue
        keyword, name = vector.split(":", 1)
        rate = np.r_[0, plan["rate"].values[: days.size - 1, wells.index(name)]]
        usable = np.isfinite(values) & (rate > 0)
        is_pressure = keyword == "WBHP"
        floor = errors.pressure_bar if is_pressure else errors.rate_floor_share * _typical_rate(history, name)
        for each in np.unique(period[usable]):
            weight = length * (usable & (period == each))
            value = np.nan_to_num(values) @ weight / weight.sum()
            # A drawdown is in proportion to its rate, and so is as uncertain.
            error = np.hypot(errors.rate_share * (value - initial_bar if is_pressure else value), floor)
            rows.append((weight / weight.sum(), number, wells.index(name), value, error))
    names = ("weight", "vector_number", "well_number", "observed", "error")
    columns = map(np.array, zip(*rows, strict=True))
    variables = {
        name: (("observation", "date")[: values.ndim], values) for name, values in zip(names, columns, strict=True)
    }
    return xr.Dataset(variables, {"date": history["date"].values})


def predict(observations: xr.Dataset, value: np.ndarray) -> np.ndarray:
    """The observations of simulated values over (member, date, vector), as (observation, member)."""
    weight = observations["weight"].values
    # A shut well has no pressure, and no weight on those dates either.
    series = np.nan_to_num(value[:, : weight.shape[1], observations["vector_number"].values])
    return np.einsum("od,mdo->om", weight, series)


def _typical_rate(history: xr.DataArray, well: str) -> float:
    """The well's mean rate of all fluids while it flows, and at least 1 m3/day."""
    own = np.isin(history["vector"].values.tolist(), [f"{keyword}:{well}" for keyword in ("WOPR", "WWPR", "WWIR")])
    total = np.nansum(history.values[:, own], axis=1)
    return max(float(total.sum() / max(np.count_nonzero(total), 1)), 1.0)
