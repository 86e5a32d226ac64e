"""What a history match compares: the readings from each source, with their errors and their places in a simulation."""

import difflib
from collections.abc import Sequence

import numpy as np
import pandas as pd

from updip.datasets.ensemble import PriorDataset
from updip.datasets.observations import SHUT, ObservationsDataset
from updip.datasets.plan import PlanDataset
from updip.datasets.production import MEASURED_VECTORS, ProductionDataset
from updip.formats.decks.unit_systems import METRIC, SYSTEMS
from updip.formats.notes import Notes
from updip.formats.production.readings import read_readings
from updip.formats.production.settings import ProductionSettings
from updip.numerics.errors import InputError
from updip.numerics.matching.error_model import ErrorModel, Quantity, spike_heights
from updip.tasks.matching.matching_parameters import HistoryMatching, Readings

# A table of readings has the columns `date`, `vector`, `value` in metric units, and `place`, which says in a message
# where the row came from. It may have `error`, which is NaN where the study's error model is to decide.

_PRESSURES = ("WBHP", "FPR")


def measured_readings(production: ProductionDataset, vectors: Sequence[str], wells: Sequence[str]) -> pd.DataFrame:
    """Tabulate the production history, without the rates that a well's role rules out."""
    if not any(vector.startswith("WG") for vector in vectors):
        production = production.without_gas()
    table = production.split_into(wells).readings()
    flows = table["quantity"].str.endswith("rate") & (table["value"] > 0)
    unknown = table["well"][flows & ~table["well"].isin(wells)]
    if unknown.size:
        raise InputError(
            f"The production history has a well {unknown.iloc[0]!r}, which is not among {', '.join(wells)}."
        )
    simulated = table[table["vector"].isin(vectors)]
    return simulated[["date", "vector", "value"]].assign(place="The production history")


def given_readings(readings: Readings, notes: Notes) -> pd.DataFrame:
    """Read the study's table of further observations."""
    settings = ProductionSettings(decimal_mark=readings.decimal_mark, date_order=readings.date_order)
    table = read_readings(readings.path, notes, settings)
    units = SYSTEMS[readings.units.upper()]
    factors = table["vector"].map(lambda name: units.of_vector(name)[0] / METRIC.of_vector(name)[0])
    return table.assign(value=table["value"] * factors, error=table["error"] * factors)


def simulated_readings(curves: pd.Series, parameters: HistoryMatching, rng: np.random.Generator) -> pd.DataFrame:
    """Tabulate what gauges with half the assumed errors would have read of one member's curves, by date and vector."""
    table = curves.dropna().rename("value").reset_index().assign(place="The withheld member")
    keyword = table["vector"].str.partition(":")[0]
    table = table[keyword.isin(MEASURED_VECTORS.values())]
    is_pressure = table["vector"].str.startswith("WBHP")
    error = np.where(is_pressure, parameters.pressure_error_bar, parameters.rate_error_share * table["value"])
    return table.assign(value=table["value"] + error / 2 * rng.standard_normal(len(table)))


def check_wells(table: pd.DataFrame, wells: Sequence[str]) -> None:
    """Refuse a reading of a well that the plan does not have."""
    names = table["vector"].str.partition(":")[2]
    for place, name in zip(table["place"], names, strict=True):
        if name and name not in wells:
            raise InputError(f"{place}: there is no well {name!r}. Did you mean {_most_like(name, wells)}?")


def observe(
    table: pd.DataFrame, prior: PriorDataset, plan: PlanDataset, parameters: HistoryMatching
) -> ObservationsDataset:
    """Give each reading its error and its place in the members' results, and mark those that are not to be matched."""
    check_wells(table, plan.well_names)
    _check_is_simulated(table, prior)
    table = table.drop_duplicates(["vector", "date"], keep="last").sort_values(["vector", "date"], ignore_index=True)
    parts = table["vector"].str.partition(":")
    keyword = parts[0]
    well = parts[2]
    well_number = pd.Index(plan.well_names).get_indexer(well)

    # A total, or a state of the field, is interpolated between the reports around its date. A rate or a water cut is
    # that of the whole period in which its date lies, and a well's pressure is that at the period's end.
    is_total = keyword.str.endswith("T") & (keyword.str[1:] != "WCT")
    is_interpolated = (is_total | keyword.isin(("FPR", "FOIP"))).to_numpy()
    reports = prior.dates
    dates = table["date"].to_numpy()
    report = reports.searchsorted(dates)
    earlier_share = (reports[report] - dates) / (reports[report] - reports[report - 1])

    zeros = plan.initial_pressure_bar * keyword.isin(_PRESSURES).to_numpy()
    errors = _errors(table, keyword, well, zeros, parameters)
    columns = {
        "name": table["vector"].to_numpy(str),
        "when": table["date"],
        "observed": table["value"],
        "error": errors,
        "stated_error": errors,
        "zero": zeros,
        "well_number": well_number,
        "vector_number": pd.Index(prior.vectors).get_indexer(table["vector"]),
        "date_number": report,
        "earlier_share": np.where(is_interpolated, earlier_share, 0),
        "held_out": table["date"] > table["date"].max() - pd.Timedelta(days=365.25 * parameters.holdout_years),
    }
    found = ObservationsDataset.build(
        columns, parameters.rate_error_share, parameters.lasting_error_share, parameters.error_duration_days
    )
    if prior.upscaling_error is not None:
        found = found.widened_by(found.predict(prior.upscaling_error.values[None])[:, 0])

    is_shut = (well_number >= 0) & ~is_interpolated & plan.is_shut[report - 1, well_number]
    found = found.dropping(np.where(is_shut, SHUT, _outliers(found, prior, is_shut, parameters.outlier_errors)))
    if not found.matched().size:
        raise InputError(
            "No reading is left to match. Lower history_matching.holdout_years, or check when the wells flow."
        )
    return found


def _most_like(name: str, names: Sequence[str]) -> str:
    return difflib.get_close_matches(name, names, n=1, cutoff=0)[0]


def _check_is_simulated(table: pd.DataFrame, prior: PriorDataset) -> None:
    unknown = table[~table["vector"].isin(prior.vectors)]
    if len(unknown):
        row = unknown.iloc[0]
        nearest = _most_like(row["vector"], prior.vectors)
        raise InputError(f"{row['place']}: the simulation gives no {row['vector']}. Did you mean {nearest}?")
    outside = table[(table["date"] <= prior.dates[0]) | (table["date"] > prior.dates[-1])]
    if len(outside):
        row = outside.iloc[0]
        first, last = prior.dates[[0, -1]].astype("datetime64[D]")
        raise InputError(
            f"{row['place']}: {row['date'].date()} is not within the simulation, after {first} and up to {last}."
        )


def _errors(
    table: pd.DataFrame, keyword: pd.Series, well: pd.Series, zeros: np.ndarray, parameters: HistoryMatching
) -> np.ndarray:
    """Take each reading's stated error, or else that of the study's error model."""
    quantities = np.full(len(table), Quantity.FLOW)
    quantities[keyword.isin(_PRESSURES)] = Quantity.PRESSURE
    quantities[keyword.str[1:] == "WCT"] = Quantity.WATER_CUT
    # A well's liquids add up to one stream. Gas is another, and rates are kept apart from totals.
    is_gas = keyword.str[1] == "G"
    streams = table.groupby([well, keyword.str[-1], is_gas]).ngroup().to_numpy()
    model = ErrorModel(
        share=parameters.rate_error_share,
        flow_floor_share=parameters.rate_error_floor_share,
        pressure_floor=parameters.pressure_error_bar,
        water_cut_error=parameters.water_cut_error,
    )
    errors = model.errors(table["value"].to_numpy(), zeros, quantities, streams, table["date"].to_numpy())
    if "error" in table:
        errors = np.where(table["error"].isna(), errors, table["error"])
    return errors


def _outliers(found: ObservationsDataset, prior: PriorDataset, is_shut: np.ndarray, limit: float) -> np.ndarray:
    """Give the reason for each reading that stands out by more than `limit` errors, and "" for the others."""
    expected = np.median(found.predict(prior.curves.values), axis=1)
    heights = spike_heights(found.observed, expected, found.errors, found.vector_numbers, is_shut)
    reasons = [f"it lies {height:.0f} errors from its neighbours" if height > limit else "" for height in heights]
    return np.array(reasons, str)
