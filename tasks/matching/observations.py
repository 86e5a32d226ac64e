"""What a history match compares: readings with their errors, and how a simulation gives each."""

import difflib
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from updip.formats.decks.unit_systems import METRIC, SYSTEMS
from updip.formats.notes import Notes
from updip.formats.production.readings import read_readings
from updip.formats.production.tables import ProductionSettings
from updip.numerics.errors import InputError
from updip.numerics.matching.data_errors import Measurements
from updip.tasks.matching.matching_parameters import HistoryMatching, Readings

MEASURED_VECTORS = {
    "oil_rate": "WOPR",
    "water_rate": "WWPR",
    "water_injection_rate": "WWIR",
    "bottom_hole_pressure": "WBHP",
}
_PRESSURES, _NEIGHBOURS, _LEAST_KNEE = ("WBHP", "FPR"), 7, 0.3


def measured_readings(production: xr.Dataset, vectors: Sequence[str], wells: Sequence[str]) -> pd.DataFrame:
    """Rows of `date`, `vector` and `value`, without the rates that a well's role rules out."""
    table = (
        production[list(MEASURED_VECTORS)].to_dataarray("quantity").to_series().dropna().rename("value").reset_index()
    )
    if (unknown := table["well"][~table["well"].isin(wells) & (table["value"] > 0)]).size:
        raise InputError(
            f"The production history has a well {unknown.iloc[0]!r}, which is not among {', '.join(wells)}."
        )
    table["vector"] = table["quantity"].map(MEASURED_VECTORS) + ":" + table["well"].astype(str)
    return table[table["vector"].isin(vectors)].assign(place="The production history")[
        ["date", "vector", "value", "place"]
    ]


def given_readings(readings: Readings, notes: Notes) -> pd.DataFrame:
    """In metric units."""
    settings = ProductionSettings(decimal_mark=readings.decimal_mark, date_order=readings.date_order)
    table, units = read_readings(readings.path, notes, settings), SYSTEMS[readings.units.upper()]
    factors = table["vector"].map(lambda name: units.of_vector(name)[0] / METRIC.of_vector(name)[0])
    return table.assign(value=table["value"] * factors, error=table["error"] * factors)


def simulated_readings(member: xr.DataArray, parameters: HistoryMatching, rng: np.random.Generator) -> pd.DataFrame:
    """What gauges with half the assumed errors would have read from one member's (date, vector)."""
    table = member[1:].to_series().dropna().rename("value").reset_index().assign(place="The withheld member")
    table = table[table["vector"].str.partition(":")[0].isin(MEASURED_VECTORS.values())]
    error = np.where(
        table["vector"].str.startswith("WBHP"),
        parameters.pressure_error_bar,
        parameters.rate_error_share * table["value"],
    )
    return table.assign(value=table["value"] + error / 2 * rng.standard_normal(len(table)))


def check_wells(table: pd.DataFrame, wells: Sequence[str]) -> None:
    well = table["vector"].str.partition(":")[2]
    for place, name in zip(table["place"], well, strict=True):
        if name and name not in wells:
            raise InputError(
                f"{place}: there is no well {name!r}. Did you mean {difflib.get_close_matches(name, wells, 1, 0)[0]}?"
            )


def observe(table: pd.DataFrame, prior: xr.Dataset, plan: xr.Dataset, parameters: HistoryMatching) -> xr.Dataset:
    """Over (reading), in order of vector and date. `dropped` says why one is unused; `held_out` marks the check."""
    vectors, dates, wells = (each.values for each in (prior["vector"], prior["date"], plan["well"]))
    check_wells(table, wells.tolist())
    for row in table[~table["vector"].isin(vectors.tolist())][:1].itertuples():
        nearest = difflib.get_close_matches(row.vector, vectors.tolist(), 1, 0)[0]
        raise InputError(f"{row.place}: the simulation gives no {row.vector}. Did you mean {nearest}?")
    for row in table[(table["date"] <= dates[0]) | (table["date"] > dates[-1])][:1].itertuples():
        first, last = dates[[0, -1]].astype("datetime64[D]")
        raise InputError(
            f"{row.place}: {row.date.date()} is not within the simulation, after {first} and up to {last}."
        )
    table = table.drop_duplicates(["vector", "date"], keep="last").sort_values(["vector", "date"], ignore_index=True)
    keyword, _, well = (table["vector"].str.partition(":")[n] for n in range(3))
    after, number = dates.searchsorted(table["date"].to_numpy()), pd.Index(wells.tolist()).get_indexer(well)
    # A rate or a cut is that of the whole period in which its date lies, and so is a well's pressure at its end.
    is_running = (keyword.str.endswith("T") & (keyword.str[1:] != "WCT")) | keyword.isin(("FPR", "FOIP"))
    earlier = np.where(is_running, (dates[after] - table["date"].to_numpy()) / (dates[after] - dates[after - 1]), 0)
    zero = plan.attrs["parameters"]["initial_pressure_bar"] * keyword.isin(_PRESSURES)
    columns = {
        "name": table["vector"].to_numpy(str),
        "when": table["date"],
        "observed": table["value"],
        "error": _errors(table, keyword, well, zero, parameters),
        "zero": zero,
        "well_number": number,
        "vector_number": pd.Index(vectors.tolist()).get_indexer(table["vector"]),
        "date_number": after,
        "earlier_share": earlier,
        "held_out": table["date"] > table["date"].max() - pd.Timedelta(days=365.25 * parameters.holdout_years),
    }
    found = xr.Dataset({name: ("reading", np.asarray(each)) for name, each in columns.items()}).assign_attrs(
        error_share=parameters.rate_error_share,
        lasting_share=parameters.lasting_error_share,
        duration_days=parameters.error_duration_days,
    )
    found["stated_error"] = found["error"]
    if "upscaling_error" in prior:
        found["error"] = np.hypot(found["error"], predict(found, prior["upscaling_error"].values[None])[:, 0])
    is_shut = (number >= 0) & ~is_running & (plan["rate"].values[after - 1, number] <= 0)
    found["dropped"] = (
        "reading",
        np.where(is_shut, "the well is shut", _outliers(found, prior, is_shut, parameters.outlier_errors)),
    )
    if not used(found).sizes["reading"]:
        raise InputError(
            "No reading is left to match. Lower history_matching.holdout_years, or check when the wells flow."
        )
    return found


def _errors(
    table: pd.DataFrame, keyword: pd.Series, well: pd.Series, zero: pd.Series, parameters: HistoryMatching
) -> pd.Series:
    """They cover the model's shortcomings as well as the gauges'."""
    is_pressure, is_cut, value = keyword.isin(_PRESSURES), keyword.str[1:] == "WCT", table["value"]
    flows = value.where(~is_pressure & ~is_cut & (value > 0))
    kind = [well, keyword.str[-1], keyword.str[1] == "G"]
    usual = flows.groupby([*kind, table["date"]]).transform("sum").where(flows > 0).groupby(kind).transform("mean")
    floor = (parameters.rate_error_floor_share * usual.fillna(1).clip(lower=1)).mask(
        is_pressure, parameters.pressure_error_bar
    )
    # A drawdown is in proportion to its rate, and so is as uncertain.
    error = np.hypot(parameters.rate_error_share * (value - zero), floor).mask(is_cut, parameters.water_cut_error)
    return table["error"].fillna(error) if "error" in table else error


def _outliers(found: xr.Dataset, prior: xr.Dataset, is_shut: pd.Series, limit: float) -> np.ndarray:
    """A jump that the members make too, as after a change of rate, is none."""
    observed, expected = found["observed"].values, np.median(predict(found, prior["value"].values), axis=1)
    table = pd.DataFrame({"own": observed, "miss": observed - expected, "error": found["error"].values}).mask(is_shut)
    usual = table.groupby(found["vector_number"].values).transform(
        lambda each: each.rolling(_NEIGHBOURS, 5, True).median()
    )
    away = (table - usual)[["own", "miss"]].abs().min(axis=1, skipna=False) / usual["error"]
    return np.array([f"it lies {each:.0f} errors from its neighbours" if each > limit else "" for each in away], str)


def used(observations: xr.Dataset, held_out: bool = False) -> xr.Dataset:
    return observations.isel(
        reading=(observations["dropped"].values == "") & (observations["held_out"].values == held_out)
    )


def measurements(observations: xr.Dataset) -> Measurements:
    days = (observations["when"].values - observations["when"].values.min()) / np.timedelta64(1, "D")
    values, errors, zeros = (observations[name].values for name in ("observed", "error", "zero"))
    # What an error has beyond its share of the value is taken as its floor.
    sizes = errors / observations.attrs["error_share"]
    knees = np.sqrt(np.maximum(sizes**2 - (values - zeros) ** 2, (_LEAST_KNEE * sizes) ** 2))
    series, times = observations["vector_number"].values, days / observations.attrs["duration_days"]
    return Measurements(values, errors, series, times, observations.attrs["lasting_share"], knees, zeros)


def predict(observations: xr.Dataset, value: np.ndarray) -> np.ndarray:
    """The readings of simulated values over (member, date, vector), as (reading, member)."""
    date, vector, earlier = (observations[name].values for name in ("date_number", "vector_number", "earlier_share"))
    now, before = value[:, date, vector], value[:, date - 1, vector]
    found = np.ma.masked_invalid(now + earlier * np.nan_to_num(before - now))
    # A well that stops in one member has no pressure there, and then says nothing of that member.
    return np.where(found.mask, found.mean(axis=0).filled(0), found.data).T


def squared_misses(observations: xr.Dataset, predicted: np.ndarray) -> np.ndarray:
    """Over (reading, member), in errors. Their mean is the misfit, of which 1 is a match."""
    return ((predicted - observations["observed"].values[:, None]) / observations["error"].values[:, None]) ** 2
