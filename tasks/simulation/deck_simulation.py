"""One deck's results by either engine, in the deck's own units."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from updip.datasets.grid import CELLS
from updip.formats.decks.connate_water import connate_water_cut
from updip.formats.decks.copying import copy_deck
from updip.formats.decks.initial_state import USE_FLOW
from updip.formats.decks.reading import Deck, read_deck
from updip.formats.decks.unit_systems import FIELD, METRIC, UnitSystem
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.numerics.simulation.production import Production
from updip.numerics.simulation.stepping import Method, simulate
from updip.numerics.simulation.units import DAY
from updip.tasks.simulation.opm_flow import FlowRefusalError, flow_version, run_flow

_MOST_DROPPED_CUT = 0.01


@dataclass(frozen=True)
class DeckResults:
    summary: pd.DataFrame
    """A row for each report step, by its day."""
    units: UnitSystem
    figures: dict[str, float | str]
    cells: xr.Dataset | None = None
    """At the end, as are the allocation and the lines."""
    allocation: pd.DataFrame = field(default_factory=pd.DataFrame)
    lines: list[np.ndarray] = field(default_factory=list)


def by_updip(
    path: Path,
    notes: Notes,
    method: Method = "finite-volume",
    longest_step_days: float | None = None,
    step_scale: float = 1.0,
    progress: Callable[[int, int], None] = lambda _day, _days: None,
) -> DeckResults:
    deck = read_deck(path, notes)
    model, units, end = deck.model, deck.units, deck.schedule[-1].end_time
    if method == "streamline" and (
        model.phases[0] != "water"
        or "gas" in model.phases
        or any(each.capillary_pressure.any() for each in model.curves)
    ):
        raise InputError(f"{path}: has gas or capillary pressure, which streamlines leave out. Use finite volumes.")
    longest = longest_step_days and longest_step_days * DAY
    result = simulate(
        model,
        deck.initial,
        deck.schedule,
        method,
        longest,
        step_scale,
        True,
        lambda time: progress(int(time / DAY), int(end / DAY)),
    )
    notes.warnings += result.warnings
    if deck.connate_curves:
        _check_connate_water(path, deck, result, notes)
    vectors = {name: np.nan_to_num(values) / units.of_vector(name)[0] for name, values in result.vectors().items()}
    keywords = {name.partition(":")[0]: None for name in vectors if name[0] == "W"}
    vectors |= {
        f"{key}:{well}": 0 * result.time for well in deck.well_names if well not in result.wells for key in keywords
    }
    summary = pd.DataFrame(vectors, pd.Index(result.time / DAY, name="TIME")).iloc[1:] + 0.0
    figures: dict[str, float | str] = {
        "Active cells": model.size,
        "Steps": result.steps,
        "Mass balance error": result.mass_balance_error,
        "Volume balance error": float(result.overfill.max()),
    }
    assert result.paths is not None
    assert model.ijk is not None
    wells, net = np.array(result.wells, str), result.rate[-1].sum(axis=1)
    rates = result.paths.allocation[net < 0][:, net > 0] * DAY / units.liquid
    allocation = pd.DataFrame(
        rates, pd.Index(wells[net < 0], name="injector"), pd.Index(wells[net > 0], name="producer")
    )
    return DeckResults(
        summary, units, figures, _cells(deck, result), allocation, [model.ijk[each] for each in result.paths.lines]
    )


def by_flow(path: Path, notes: Notes, longest_step_days: float | None, minutes: float) -> DeckResults:
    options = [f"--solver-max-time-step-in-days={longest_step_days}"] if longest_step_days else []
    with tempfile.TemporaryDirectory(prefix="updip-flow-") as folder:
        words = copy_deck(path, copy := Path(folder) / "CASE.DATA", notes)
        if unknown := words & {"LAB", "PVT-M"}:
            raise InputError(f"{path}: is in {min(unknown)} units. Give it in METRIC or FIELD.")
        try:
            summary, closures = run_flow(copy, minutes, *options)
        except FlowRefusalError as error:
            raise InputError(f"{path}: {error} (Lines count in a copy without comments or includes.)") from None
    notes.warnings += closures
    days = pd.Index(summary["days"].values, name="TIME")
    table = pd.DataFrame(summary.values + 0.0, days, summary["vector"].values.tolist())
    return DeckResults(table, FIELD if "FIELD" in words else METRIC, {"Engine": flow_version()})


def _check_connate_water(path: Path, deck: Deck, result: Production, notes: Notes) -> None:
    cut = connate_water_cut(deck.model, deck.connate_curves, result.field_pressure[0], result.field_pressure.min())
    finding = f"as the pressure falls, its connate water expands and would make up about {cut:.2%} of the liquid"
    if cut > _MOST_DROPPED_CUT:
        raise InputError(f"{path}: {finding}, so three phases flow. {USE_FLOW}.")
    if cut > _MOST_DROPPED_CUT / 100:
        notes.warn(f"{path.name}: {finding}. That water is left out.")


def _cells(deck: Deck, result: Production) -> xr.Dataset:
    assert result.paths is not None
    model, units, saturation = deck.model, deck.units, result.final.saturation
    is_water = model.phases[0] == "water"
    variables = {
        "pore_volume": (model.pore_volume, "m3"),
        "pressure": (result.final.pressure / units.pressure, units.labels[0]),
        f"{'water' if is_water else 'gas'}_saturation": (
            saturation if is_water else (1 - saturation) * (1 - model.connate_water),
            "",
        ),
        "time_of_flight": (result.paths.from_injector / DAY, "days"),
        "time_to_producer": (result.paths.to_producer / DAY, "days"),
    }
    cells = xr.Dataset()
    for name, (values, unit) in variables.items():
        cells[name] = CELLS, np.full(deck.rock.grid.shape, np.nan, np.float32), {"units": unit}
        cells[name].values[deck.rock.grid.active] = values
    return cells
