"""How members' decks, their curves and the forecast are exported."""

from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from updip.datasets.ensemble import EnsembleDataset, with_named_cases
from updip.datasets.typed import Datasets
from updip.formats.eclipse.summary import write_summary
from updip.formats.exports import Export, Exports, Writer, cell_writers
from updip.formats.forecast_csv import write_forecast, write_members
from updip.formats.production.history import SUMMARY_SUFFIXES
from updip.numerics.matching.percentiles import p90_p50_p10, representatives
from updip.tasks.simulation.member_simulation import member_of


def export_fine_decks(name: str, data: Datasets) -> Exports:
    """Add a deck to the formats of the rock before upscaling, now that there are wells for its grid."""
    yield "rock", _rock_export(data["rock"], data["grid"], data[name])


def export_decks(name: str, data: Datasets) -> Exports:
    """Export the simulated members as decks: the matched ones if there are any. P90, P50 and P10 name three of them."""
    plan = data[name]
    grid = data["coarse_grid"]
    if "coarse_rock" in data:
        yield "coarse_rock", _rock_export(data["coarse_rock"], grid, plan)

    rock = data.get("matched_rock", data["simulation_rock"])
    forecast = data.get("posterior", data.get("prior"))
    if forecast is not None:
        oil = EnsembleDataset(forecast).oil_to_come()
        members = oil["member"].values
        cases = {case: str(members[index]) for case, index in representatives(oil.values).items()}
        rock = with_named_cases(rock, cases)
    yield "deck", Export(rock, {".data": partial(_write_deck, grid, plan)}, "member")


def export_simulated_rock(name: str, data: Datasets) -> Exports:
    """Export rock on the simulation grid."""
    yield name, _rock_export(data[name], data["coarse_grid"], data["plan"])


def export_prior(name: str, data: Datasets) -> Exports:
    """Export the members' curves, and their percentiles as the forecast unless a match is still to come."""
    yield name, _curves_export(data[name])
    if "production" not in data:
        yield "forecast", _forecast_export(data[name])


def export_posterior(name: str, data: Datasets) -> Exports:
    """Export the matched members' curves, and their percentiles as the forecast."""
    yield name, _curves_export(data[name])
    yield "forecast", _forecast_export(data[name])


def _rock_export(rock: xr.Dataset, grid: xr.Dataset, plan: xr.Dataset) -> Export:
    writers = cell_writers(grid) | {".data": partial(_write_deck, grid, plan)}
    return Export(rock, writers, "member")


def _write_deck(grid: xr.Dataset, plan: xr.Dataset, path: Path, rock: xr.Dataset) -> None:
    member_of(grid, rock, plan).write_deck(path)


def _write_summary(path: Path, run: xr.Dataset) -> None:
    write_summary(path, run["value"])


_SUMMARY_WRITERS: dict[str, Writer] = dict.fromkeys(SUMMARY_SUFFIXES, _write_summary)


def _curves_export(ensemble: xr.Dataset) -> Export:
    writers = {".csv": write_members, **_SUMMARY_WRITERS}
    return Export(ensemble[["value"]], writers, "member", holding_many=(".csv",))


def _forecast_export(ensemble: xr.Dataset) -> Export:
    def write_table(path: Path, _cases: xr.Dataset) -> None:
        write_forecast(path, ensemble)

    curves = ensemble["value"]
    percentiles = np.array(p90_p50_p10(curves.values))
    coordinates = {"case": ["P90", "P50", "P10"], **curves.isel(member=0, drop=True).coords}
    cases = xr.Dataset({"value": (("case", "date", "vector"), percentiles)}, coordinates)
    return Export(cases, {".csv": write_table, **_SUMMARY_WRITERS}, "case", holding_many=(".csv",))
