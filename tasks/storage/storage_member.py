"""One member of a leakage model: its rock, and its plume by either engine."""

import datetime
import tempfile
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from updip.datasets.grid import CELLS, GridDataset
from updip.datasets.storage import StorageGridDataset
from updip.formats.decks.storage_deck import StorageDeck
from updip.formats.decks.writing import Case
from updip.formats.eclipse.grid_file import GridFile
from updip.numerics.errors import InputError
from updip.numerics.simulation.model import Period
from updip.numerics.simulation.stepping import simulate
from updip.numerics.simulation.units import DAY
from updip.numerics.storage.leakage import Opening, hole_areas, rectangle_areas, shale_transmissibilities
from updip.numerics.storage.plume_model import CO2_SURFACE_DENSITY, PlumeModel, Sand, plume_model
from updip.tasks.runtime.datasets import Source
from updip.tasks.simulation.opm_flow import FlowError, run_flow
from updip.tasks.storage.storage_parameters import Injector, LeakageModel, StorageFlow

_KG_PER_TONNE = 1000
_DEFAULT_PERMEABILITY_MD = {"semi-permeable": 0.2, "holed": 20.0}  # With the default holes, these leak about alike.
_LARGEST_IMBALANCE = 0.02


@dataclass(frozen=True)
class Draw:
    """What sets one member apart from the others of its leakage model."""

    deviates: np.ndarray
    """A standard normal number for each of `causes`."""
    holes: np.random.SeedSequence


@dataclass(frozen=True)
class _States:
    """What either engine gives for the end of each period. The cells' values are over (period, cell)."""

    pore_volume: np.ndarray
    """Over (cell), in m3, as the engine had it."""
    injected: np.ndarray
    """All the CO2 so far, in m3 at the surface."""
    pressure: np.ndarray
    saturation: np.ndarray
    dissolved: np.ndarray
    """In kg for each m3 of pores."""


def causes(grid: StorageGridDataset, flow: StorageFlow) -> list[str]:
    """Name the permeabilities that a member has a standard normal number for."""
    sands = [f"sand {name}" for name in grid.layer_names]
    shales = [f"shale below {name}" for name in grid.layer_names[:-1]]
    feeders = [f"feeder {number} below {feeder.below}" for number, feeder in enumerate(flow.feeders)]
    return [*sands, *shales, *feeders]


def injector_cell(grid: StorageGridDataset, well: Injector) -> tuple[int, int, int]:
    """Find the cell in which a well is open. The outermost columns are refused, since brine leaves through them."""
    i, j = np.rint(grid.column_of(well.x_m, well.y_m)).astype(int).tolist()
    if not (0 < i < grid.shape[0] - 1 and 0 < j < grid.shape[1] - 1):
        raise InputError(f"storage_flow.injectors: ({well.x_m:.0f}, {well.y_m:.0f}) is not well within the aquifer.")
    edges = grid.layers.edges[i, j]
    depth = edges[-1] if well.depth_m is None else well.depth_m
    if not edges[0] < depth <= edges[-1]:
        raise InputError(f"storage_flow.injectors: {depth:g} m is not within {edges[0]:.0f} to {edges[-1]:.0f} m.")
    return i, j, int(edges.searchsorted(depth)) - 1


def feeder_openings(grid: StorageGridDataset, flow: StorageFlow) -> list[Opening]:
    """Lay the study's feeders over the columns."""
    openings = []
    for number, feeder in enumerate(flow.feeders):
        shale = grid.layer_named(feeder.below, f"storage_flow.feeders.{number}")
        area = rectangle_areas(grid.x, grid.y, grid.column_m, (feeder.x_m, feeder.y_m), feeder.size_m)
        if shale == len(grid.layer_names) - 1 or not area.any():
            raise InputError(f"storage_flow.feeders.{number} lies outside the aquifer, or below its lowest layer.")
        openings.append(Opening(shale, area, feeder.permeability_md))
    return openings


def simulate_plume(source: Source, flow: StorageFlow, leakage: LeakageModel, draw: Draw) -> xr.Dataset:
    """Run one member, and return its part of a `PlumesDataset`."""
    grid = StorageGridDataset(source.load())
    plume = _member_model(grid, flow, leakage, draw)
    schedule = _schedule(grid, flow, plume)
    if flow.engine == "opm-flow":
        states = _by_flow(grid, flow, plume, schedule)
    else:
        states = _by_updip(flow, plume, schedule)

    tonnes = _masses(grid, flow, plume, states)
    injected = states.injected * CO2_SURFACE_DENSITY / _KG_PER_TONNE
    imbalance = np.abs(tonnes["mass"].sum(axis=(1, 2, 3)) - injected).max() / injected[-1]
    if imbalance > _LARGEST_IMBALANCE:
        raise ArithmeticError(f"the CO2 in the cells differs from what was injected by {imbalance:.1%}")

    surveyed = [flow.period_ends.index(date) for date in flow.survey_dates]
    saturation = states.saturation[surveyed].reshape(-1, *grid.shape)
    last_mass = tonnes["mass"][-1]
    return xr.Dataset(
        {
            "saturation": (("date", *CELLS), saturation.astype(np.float32)),
            **{name: (("time", "layer"), mass.sum(axis=(1, 2)), {"units": "t"}) for name, mass in tonnes.items()},
            "injected": ("time", injected, {"units": "t"}),
            "edge_share": 1 - last_mass[1:-1, 1:-1].sum() / last_mass.sum(),
            "deviate": ("cause", draw.deviates),
        },
        {
            "date": pd.to_datetime(flow.survey_dates).as_unit("ns"),
            "time": pd.to_datetime(flow.period_ends).as_unit("ns"),
            "layer": grid.layer_names,
            "cause": causes(grid, flow),
        },
    )


def _member_model(grid: StorageGridDataset, flow: StorageFlow, leakage: LeakageModel, draw: Draw) -> PlumeModel:
    layers = grid.layers
    shale_count = layers.count - 1
    sand_factors = 10 ** (leakage.sand_log10_std * draw.deviates[: layers.count])
    leak_factors = 10 ** (leakage.leakage_log10_std * draw.deviates[layers.count :])
    feeders = [
        replace(opening, factor=factor)
        for opening, factor in zip(feeder_openings(grid, flow), leak_factors[shale_count:], strict=True)
    ]

    shape = (*grid.shape[:2], shale_count)
    if leakage.shales == "holed":
        rng = np.random.default_rng(draw.holes)
        open_area = hole_areas(shape, grid.column_m, leakage.holes_per_km2, leakage.hole_size_m, rng)
    else:
        open_area = np.full(shape, grid.column_m**2)
    permeability = leakage.permeability_md or _DEFAULT_PERMEABILITY_MD[leakage.shales]
    shales = shale_transmissibilities(open_area, permeability, leak_factors[:shale_count], layers.shale[:-1], feeders)

    sand = Sand(grid.porosity, grid.permeability_md * sand_factors, grid.vertical_permeability_ratio)
    return plume_model(GridDataset(grid.data).geometry, layers, sand, shales, flow.fluids.in_si())


def _schedule(grid: StorageGridDataset, flow: StorageFlow, plume: PlumeModel) -> list[Period]:
    wells = [plume.injector(f"I{number}", injector_cell(grid, given)) for number, given in enumerate(flow.injectors, 1)]
    schedule = []
    for start, end in pairwise([flow.start_date, *flow.period_ends]):
        flowing = []
        for well, given in zip(wells, flow.injectors, strict=True):
            tonnes_per_day = given.rate_from(start)
            if tonnes_per_day:
                flowing.append(replace(well, rates={"gas": _KG_PER_TONNE * tonnes_per_day / CO2_SURFACE_DENSITY / DAY}))
        schedule.append(Period((end - flow.start_date).days * DAY, flowing))
    return schedule


def _by_updip(flow: StorageFlow, plume: PlumeModel, schedule: list[Period]) -> _States:
    longest_step = flow.longest_step_days * DAY
    result = simulate(plume.model, plume.initial, schedule, longest_step=longest_step, keep_states=True)
    saturation = np.array([1 - state.saturation for state in result.states]).clip(0, 1)
    return _States(
        pore_volume=plume.model.pore_volume,
        injected=result.injected[1:, :, 1].sum(axis=1),
        pressure=np.array([state.pressure for state in result.states]),
        saturation=saturation,
        dissolved=np.zeros_like(saturation),
    )


def _by_flow(grid: StorageGridDataset, flow: StorageFlow, plume: PlumeModel, schedule: list[Period]) -> _States:
    arrays = {"PORO": plume.porosity, "MULTZ": plume.vertical_multiplier}
    arrays.update(zip(("PERMX", "PERMY", "PERMZ"), plume.permeability_md, strict=True))
    start = datetime.datetime.combine(flow.start_date, datetime.time())
    case = Case(GridFile(GridDataset(grid.data).geometry, arrays), plume.model, plume.equilibrium, schedule, start)
    deck = StorageDeck(case, plume.initial.pressure, flow.fluids.solubility_kg_per_m3)
    options = [
        f"--solver-max-time-step-in-days={flow.longest_step_days}",
        # Flow's usual tolerances are shares of all the pores, most of which stand for the aquifer beyond the grid.
        "--tolerance-cnv-relaxed=0.01",
        "--tolerance-mb=1e-10",
        "--enable-tuning=false",
    ]
    with tempfile.TemporaryDirectory(prefix="updip-flow-") as folder:
        path = Path(folder) / "PLUME.DATA"
        deck.write(path)
        summary, closures, _ = run_flow(path, flow.time_limit_minutes, *options)
        if closures or summary.sizes["date"] != len(schedule):
            raise FlowError(f"OPM Flow did not follow the schedule. {' '.join(closures[:1])}")
        pressure, saturation, dissolved = deck.states(path)
    pore_volume = plume.model.pore_volume * deck.pore_factor
    return _States(pore_volume, summary.sel(vector="FGIT").values, pressure, saturation, dissolved)


def _masses(grid: StorageGridDataset, flow: StorageFlow, plume: PlumeModel, states: _States) -> dict[str, np.ndarray]:
    """Sum the CO2 in tonnes over (period, i, j, layer): all of it, what cannot move, and what has dissolved."""
    density = plume.co2_density(states.pressure)
    per_pore_volume = {
        "mass": density * states.saturation + states.dissolved,
        "residual_mass": density * np.minimum(states.saturation, flow.fluids.critical_co2),
        "dissolved_mass": states.dissolved,
    }
    by_layer = (len(flow.period_ends), *grid.shape[:2], len(grid.layer_names), -1)
    return {
        name: (states.pore_volume * kilograms / _KG_PER_TONNE).reshape(by_layer).sum(axis=4)
        for name, kilograms in per_pore_volume.items()
    }
