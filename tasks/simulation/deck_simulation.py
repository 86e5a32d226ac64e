"""One deck's results by either engine, in the deck's own units."""

import re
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
from updip.formats.decks.reading import Deck, read_deck
from updip.formats.decks.unit_systems import FIELD, METRIC, UnitSystem
from updip.formats.decks.unsupported import advice_to_use_flow
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.numerics.simulation.production import Production
from updip.numerics.simulation.stepping import Method, simulate
from updip.numerics.simulation.units import DAY
from updip.tasks.simulation.opm_flow import FlowRefusalError, flow_version, run_flow

# Gas and oil beside connate water are run as two phases, which holds while that water makes up next to no liquid.
_REFUSED_WATER_CUT = 0.01
_NAMED_WATER_CUT = _REFUSED_WATER_CUT / 100


@dataclass(frozen=True)
class DeckResults:
    """What a run gave. OPM Flow gives only the summary and the figures."""

    summary: pd.DataFrame
    """A row for each report step, by its day."""
    units: UnitSystem
    figures: dict[str, float | str]
    cells: xr.Dataset | None = None
    """The state of the cells at the end."""
    allocation: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The rate from each injector to each producer at the end."""
    lines: list[np.ndarray] = field(default_factory=list)
    """Some streamlines at the end, each over (point, ijk)."""


def by_updip(
    path: Path,
    notes: Notes,
    method: Method = "finite-volume",
    longest_step_days: float | None = None,
    step_scale: float = 1.0,
    progress: Callable[[int, int], None] = lambda _day, _days: None,
) -> DeckResults:
    """Run a deck with Updip's own simulator."""
    deck = read_deck(path, notes)
    model = deck.model
    has_capillary_pressure = any(curves.capillary_pressure.any() for curves in model.curves)
    if method == "streamline" and (model.phases != ("water", "oil") or has_capillary_pressure):
        raise InputError(f"{path}: has gas or capillary pressure, which streamlines leave out. Use finite volumes.")

    longest_step = longest_step_days and longest_step_days * DAY
    days = int(deck.schedule[-1].end_time / DAY)
    result = simulate(
        model,
        deck.initial,
        deck.schedule,
        method,
        longest_step,
        step_scale,
        trace=True,
        progress=lambda time: progress(int(time / DAY), days),
    )
    notes.warnings += result.warnings
    if deck.connate_curves:
        _check_connate_water(path, deck, result, notes)

    figures: dict[str, float | str] = {
        "Active cells": model.size,
        "Steps": result.steps,
        "Mass balance error": result.mass_balance_error,
        "Volume balance error": float(result.overfill.max()),
    }
    assert result.paths is not None
    assert model.ijk is not None
    lines = [model.ijk[cells] for cells in result.paths.lines]
    return DeckResults(
        _summary(deck, result), deck.units, figures, _cells(deck, result), _allocation(deck, result), lines
    )


def by_flow(path: Path, notes: Notes, longest_step_days: float | None, minutes: float) -> DeckResults:
    """Run a deck with OPM Flow. It runs on a copy, so that Flow writes nothing beside the user's files."""
    options = [f"--solver-max-time-step-in-days={longest_step_days}"] if longest_step_days else []
    with tempfile.TemporaryDirectory(prefix="updip-flow-") as folder:
        copy = Path(folder) / "CASE.DATA"
        keywords = copy_deck(path, copy, notes)
        unknown_units = keywords & {"LAB", "PVT-M"}
        if unknown_units:
            raise InputError(f"{path}: is in {min(unknown_units)} units. Give it in METRIC or FIELD.")
        try:
            summary, closures = run_flow(copy, minutes, *options)
        except FlowRefusalError as error:
            raise InputError(f"{path}: {error} (Lines count in a copy without comments or includes.)") from None
    notes.warnings += closures
    days = pd.Index(summary["days"].values, name="TIME")
    table = _without_negative_zeros(pd.DataFrame(summary.values, days, summary["vector"].values.tolist()))
    return DeckResults(table, FIELD if "FIELD" in keywords else METRIC, {"Engine": flow_version()})


def _without_negative_zeros(table: pd.DataFrame) -> pd.DataFrame:
    return table + 0.0


def _check_connate_water(path: Path, deck: Deck, result: Production, notes: Notes) -> None:
    cut = connate_water_cut(deck.model, deck.connate_curves, result.field_pressure[0], result.field_pressure.min())
    finding = f"as the pressure falls, its connate water expands and would make up about {cut:.2%} of the liquid"
    if cut > _REFUSED_WATER_CUT:
        raise InputError(f"{path}: {finding}, so three phases flow. {advice_to_use_flow(path)}")
    if cut > _NAMED_WATER_CUT:
        notes.warn(f"{path.name}: {finding}. That water is left out.")


def _summary(deck: Deck, result: Production) -> pd.DataFrame:
    """Tabulate the vectors as OPM Flow would: without the start, and with zeros for a well that is shut."""
    vectors = {name: np.nan_to_num(values) / deck.units.of_vector(name)[0] for name, values in result.vectors().items()}
    well_keywords = dict.fromkeys(name.partition(":")[0] for name in vectors if name.startswith("W"))
    if not well_keywords:  # No well ever opens.
        well_keywords = dict.fromkeys(f"W{name[1:]}" for name in vectors if re.fullmatch("F[OWGL][PI][RT]", name))
    for well in deck.well_names:
        if well not in result.wells:
            vectors |= {f"{keyword}:{well}": np.zeros_like(result.time) for keyword in well_keywords}
    table = pd.DataFrame(vectors, pd.Index(result.time / DAY, name="TIME"))
    return _without_negative_zeros(table.iloc[1:])


def _allocation(deck: Deck, result: Production) -> pd.DataFrame:
    assert result.paths is not None
    names = np.array(result.wells, str)
    last_rates = result.rate[-1].sum(axis=1)  # Positive for production.
    injects = last_rates < 0
    produces = last_rates > 0
    rates = result.paths.allocation[injects][:, produces] * DAY / deck.units.liquid
    return pd.DataFrame(rates, pd.Index(names[injects], name="injector"), pd.Index(names[produces], name="producer"))


def _cells(deck: Deck, result: Production) -> xr.Dataset:
    assert result.paths is not None
    model = deck.model
    variables = {
        "pore_volume": (model.pore_volume, "m3"),
        "pressure": (result.final.pressure / deck.units.pressure, deck.units.labels[0]),
    }
    if model.phases[0] == "water":
        variables["water_saturation"] = result.final.saturation, ""
    else:
        # The model's saturation is the oil's share of the pores that the connate water leaves.
        variables["gas_saturation"] = (1 - result.final.saturation) * (1 - model.connate_water), ""
    variables["time_of_flight"] = result.paths.from_injector / DAY, "days"
    variables["time_to_producer"] = result.paths.to_producer / DAY, "days"

    grid = deck.rock.grid
    cells = xr.Dataset()
    for name, (values, unit) in variables.items():
        on_grid = np.full(grid.shape, np.nan, np.float32)
        on_grid[grid.active] = values
        cells[name] = CELLS, on_grid, {"units": unit}
    return cells
