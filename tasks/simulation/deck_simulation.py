"""One deck's results by any engine, in the deck's own units."""

import re
import shutil
import tempfile
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from updip.datasets.grid import CELLS
from updip.formats.decks.connate_water import connate_water_cut
from updip.formats.decks.copying import copy_deck
from updip.formats.decks.reading import BlackOilDeck, Deck, TwoPhaseDeck, read_deck
from updip.formats.decks.restart import RESTART_SUFFIX, RestartFile
from updip.formats.decks.unit_systems import FIELD, METRIC, UnitSystem
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.numerics.simulation.black_oil.checkpoint import checkpoint_of, resume
from updip.numerics.simulation.black_oil.model import BlackOilState
from updip.numerics.simulation.black_oil.simulator import Simulator
from updip.numerics.simulation.model import Model, State
from updip.numerics.simulation.production import Production
from updip.numerics.simulation.stepping import simulate
from updip.numerics.simulation.units import DAY
from updip.tasks.simulation.deck_files import DeckFiles
from updip.tasks.simulation.deck_vectors import RequestedVectors
from updip.tasks.simulation.engines import (
    AnyMethod,
    BlackOilEngine,
    FlowEngine,
    Settings,
    TwoPhaseEngine,
    choose_engine,
)
from updip.tasks.simulation.flow_program import flow_version
from updip.tasks.simulation.opm_flow import FlowRefusalError, run_flow
from updip.tasks.simulation.summary_vectors import Vectors

# Gas and oil beside connate water are run as two phases, which holds while that water makes up next to no liquid.
_FLOWING_WATER_CUT = 0.01
_NAMED_WATER_CUT = _FLOWING_WATER_CUT / 100
_FLOW_FILES = (".PRT", ".EGRID", ".INIT", ".UNRST", ".RFT", ".SMSPEC", ".UNSMRY")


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


Progress = Callable[[int, int], None]
"""It is told the day that a run has reached, and the number of days in all."""


def by_updip(
    path: Path,
    notes: Notes,
    method: AnyMethod = "finite-volume",
    longest_step_days: float | None = None,
    step_scale: float = 1.0,
    progress: Progress = lambda _day, _days: None,
    folder: Path | None = None,
) -> DeckResults:
    """Run a deck with the one of Updip's own engines that suits it. The files for ResInsight go into `folder`."""
    own_notes = Notes()
    deck = read_deck(path, own_notes, fully_implicit=method == "fully-implicit")
    settings = Settings("updip", method, longest_step_days, step_scale)
    engine = choose_engine(settings, deck.reason if isinstance(deck, BlackOilDeck) else "")
    files = DeckFiles(deck, folder) if folder else None
    if isinstance(engine, TwoPhaseEngine):
        assert isinstance(deck, TwoPhaseDeck)
        results = _by_two_phases(deck, engine, own_notes, progress, files)
    else:
        assert isinstance(deck, BlackOilDeck)
        results = _by_black_oil(deck, settings, own_notes, progress, files)
    if results is None:
        return by_updip(path, notes, "fully-implicit", longest_step_days, step_scale, progress, folder)
    notes.assumed += own_notes.assumed
    notes.warnings += own_notes.warnings
    if files:
        files.write_summary(results.summary)
    return results


def _by_two_phases(
    deck: TwoPhaseDeck, engine: TwoPhaseEngine, notes: Notes, progress: Progress, files: DeckFiles | None
) -> DeckResults | None:
    """Run a deck, or give None if it turns out that the connate water which was dropped would have flowed."""
    model = deck.model
    has_capillary_pressure = any(curves.capillary_pressure.any() for curves in model.curves)
    if engine.method == "streamline" and (model.phases != ("water", "oil") or has_capillary_pressure):
        raise InputError(
            f"{deck.path}: has gas or capillary pressure, which streamlines leave out. Use finite volumes."
        )
    steps = count()

    def write(state: State) -> None:
        step = next(steps)
        if files and files.wants(step):
            files.add(step, _as_three_phases(model, state))

    write(deck.initial)
    days = int(deck.schedule[-1].end_time / DAY)
    result = simulate(
        model,
        deck.initial,
        deck.schedule,
        engine.method,
        engine.settings.longest_step,
        engine.settings.step_scale,
        trace=True,
        progress=lambda time: progress(int(time / DAY), days),
        on_state=write,
    )
    notes.warnings += result.warnings
    if deck.connate_curves and _lets_connate_water_flow(deck, result, notes):
        return None

    vectors = result.vectors()
    written = {name.partition(":")[0] for name in vectors}
    requested = dict.fromkeys(each.keyword for each in deck.output.vectors)
    lacking = [keyword for keyword in requested if keyword not in written]
    if lacking:
        notes.assume(
            f"{deck.path.name}: the two-phase engine does not write {' '.join(lacking)}. "
            "`--method fully-implicit` writes more."
        )
    figures: dict[str, float | str] = {
        "Active cells": model.size,
        "Steps": result.steps,
        "Mass balance error": result.mass_balance_error,
        "Volume balance error": float(result.overfill.max()),
    }
    assert result.paths is not None
    assert model.ijk is not None
    lines = [model.ijk[cells] for cells in result.paths.lines]
    reported_phase = "water" if "water" in model.phases else "gas"
    cells = _cells(deck, _as_three_phases(model, result.final), [reported_phase])
    for name, seconds in (
        ("time_of_flight", result.paths.from_injector),
        ("time_to_producer", result.paths.to_producer),
    ):
        cells[name] = _on_grid(deck, seconds / DAY, "days")
    summary = _summary(deck, vectors, result.time)
    return DeckResults(summary, deck.units, figures, cells, _allocation(deck, result), lines)


def _as_three_phases(model: Model, state: State) -> BlackOilState:
    """Express a two-phase state in saturations of the whole pore volume."""
    none = np.zeros(model.size)
    water = state.saturation if model.phases[0] == "water" else none + model.connate_water
    # Beside connate water, the model's saturation is the oil's share of the pores that are left.
    gas = (1 - state.saturation) * (1 - model.connate_water) if model.phases[1] == "gas" else none
    return BlackOilState(state.pressure, water, gas, none, none)


def _by_black_oil(
    deck: BlackOilDeck, settings: Settings, notes: Notes, progress: Progress, files: DeckFiles | None
) -> DeckResults:
    simulator = Simulator(deck.model, deck.initial, deck.schedule, settings.longest_step, settings.step_scale)
    first_step = deck.restart.step if deck.restart else 0
    if deck.restart:
        try:
            resume(simulator, deck.restart.checkpoint)
        except InputError as error:
            raise InputError(f"{deck.path}: cannot go on from {deck.restart.path}, since {error}.") from None
    requested = RequestedVectors(deck, simulator)
    with RestartFile(files.files.path(RESTART_SUFFIX), deck.history) if files else nullcontext() as restarts:
        if files:
            files.add(first_step, simulator.state(), first_step)
        for step, period in enumerate(simulator.run(), start=first_step + 1):
            requested.recorder.record()
            if files and files.wants(step):
                files.add(step, simulator.state())
            if files and restarts and files.has_state_at(step):
                restarts.add(step, checkpoint_of(simulator))
            progress(int(period.end_time / DAY), int(deck.schedule[-1].end_time / DAY))

    notes.warnings += BlackOilEngine.judged(simulator, requested.recorder)
    vectors, lacking = requested.vectors()
    if lacking:
        notes.assume(f"{deck.path.name}: Updip does not write the summary vectors {' '.join(lacking)}.")
    figures: dict[str, float | str] = {
        "Engine": f"Fully implicit, since the deck {deck.reason}" if deck.reason else "Fully implicit",
        "Active cells": deck.model.size,
        "Steps": simulator.steps,
        "Newton iterations": simulator.newton.iterations,
        "Mass balance error": requested.recorder.balance_error,
    }
    cells = _cells(deck, simulator.state(), [name for name in ("water", "gas") if name in deck.model.phases])
    return DeckResults(_summary(deck, vectors, requested.recorder.times), deck.units, figures, cells)


def by_flow(
    path: Path, notes: Notes, longest_step_days: float | None, minutes: float, folder: Path | None = None
) -> DeckResults:
    """Run a deck with OPM Flow, on a copy. Flow's own files go into `folder`, also if it fails."""
    engine = FlowEngine(Settings("opm-flow", longest_step_days=longest_step_days))
    with tempfile.TemporaryDirectory(prefix="updip-flow-") as scratch:
        target = Path(scratch) / "CASE.DATA"
        copy = copy_deck(path, target, notes)
        unknown_units = copy.words & {"LAB", "PVT-M"}
        if unknown_units:
            raise InputError(f"{path}: is in {min(unknown_units)} units. Give it in METRIC or FIELD.")
        try:
            summary, closures, ignored = run_flow(target, minutes, *engine.options, origins=copy.origins)
        except FlowRefusalError as error:
            raise InputError(f"{path}: {error}") from None
        finally:
            for suffix in _FLOW_FILES:
                if folder and target.with_suffix(suffix).is_file():
                    shutil.move(target.with_suffix(suffix), folder / (path.stem + suffix))
    notes.warnings += ignored + closures
    days = pd.Index(summary["days"].values, name="TIME")
    table = _without_negative_zeros(pd.DataFrame(summary.values, days, summary["vector"].values.tolist()))
    return DeckResults(table, FIELD if "FIELD" in copy.words else METRIC, {"Engine": flow_version()})


def _without_negative_zeros(table: pd.DataFrame) -> pd.DataFrame:
    return table + 0.0


def _lets_connate_water_flow(deck: TwoPhaseDeck, result: Production, notes: Notes) -> bool:
    cut = connate_water_cut(deck.model, deck.connate_curves, result.field_pressure[0], result.field_pressure.min())
    if cut > _NAMED_WATER_CUT:
        notes.warn(
            f"{deck.path.name}: as the pressure falls, its connate water expands and would make up about {cut:.2%} of "
            "the liquid. That water is left out."
        )
    return cut > _FLOWING_WATER_CUT


def _summary(deck: Deck, in_si: Vectors, times: np.ndarray) -> pd.DataFrame:
    """Tabulate the vectors as OPM Flow would: without the start, and with zeros for a well that is shut."""
    vectors = {name: np.nan_to_num(values) / deck.units.of_vector(name)[0] for name, values in in_si.items()}
    well_keywords = dict.fromkeys(name.partition(":")[0] for name in vectors if name.startswith("W"))
    if not well_keywords:  # No well ever opens.
        well_keywords = dict.fromkeys(f"W{name[1:]}" for name in vectors if re.fullmatch("F[OWGL][PI][RT]", name))
    for well in deck.well_names:
        if f"WBHP:{well}" not in in_si:
            vectors |= {f"{keyword}:{well}": np.zeros_like(times) for keyword in well_keywords}
    table = pd.DataFrame(vectors, pd.Index(times / DAY, name="TIME"))
    return _without_negative_zeros(table.iloc[1:])


def _allocation(deck: Deck, result: Production) -> pd.DataFrame:
    assert result.paths is not None
    names = np.array(result.wells, str)
    last_rates = result.rate[-1].sum(axis=1)  # Positive for production.
    injects = last_rates < 0
    produces = last_rates > 0
    rates = result.paths.allocation[injects][:, produces] * DAY / deck.units.liquid
    return pd.DataFrame(rates, pd.Index(names[injects], name="injector"), pd.Index(names[produces], name="producer"))


def _cells(deck: Deck, state: BlackOilState, phases: Sequence[str]) -> xr.Dataset:
    """Lay out the pore volumes, the pressures and the saturations of some phases on the grid."""
    cells = xr.Dataset()
    cells["pore_volume"] = _on_grid(deck, deck.model.pore_volume, "m3")
    cells["pressure"] = _on_grid(deck, state.pressure / deck.units.pressure, deck.units.labels[0])
    for name in phases:
        cells[f"{name}_saturation"] = _on_grid(deck, getattr(state, name), "")
    return cells


def _on_grid(deck: Deck, values: np.ndarray, unit: str) -> xr.Variable:
    grid = deck.rock.grid
    on_grid = np.full(grid.shape, np.nan, np.float32)
    on_grid[grid.active] = values
    return xr.Variable(CELLS, on_grid, {"units": unit})
