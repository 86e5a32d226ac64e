"""One member of a leakage model: its rock, and its plume by either engine."""

import datetime
import tempfile
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from updip.datasets.grid import CELLS, grid_from_dataset
from updip.formats.decks.storage_deck import StorageDeck
from updip.formats.decks.writing import Case
from updip.formats.eclipse.grid_file import GridFile
from updip.numerics.errors import InputError
from updip.numerics.grids.corner_point import PINCH_OUT_M
from updip.numerics.grids.geometry import corner_points, find_connections
from updip.numerics.simulation.equilibration import Equilibrium, hydrostatic
from updip.numerics.simulation.fluids import Corey, Fluids, Phase, properties_at
from updip.numerics.simulation.model import Aquifer, Model, Period, State, Well
from updip.numerics.simulation.stepping import simulate
from updip.numerics.simulation.units import BAR, CENTIPOISE, DAY, GRAVITY, MILLIDARCY
from updip.numerics.simulation.well_index import peaceman_index
from updip.tasks.runtime.datasets import Source
from updip.tasks.simulation.opm_flow import FlowError, run_flow
from updip.tasks.storage.storage_grid import column_of, layer_number
from updip.tasks.storage.storage_parameters import Injector, LeakageModel, StorageFlow, StorageFluids

_CO2_AT_THE_SURFACE, _BRINE_COMPRESSIBILITY, _TANK_M3_PER_PA = 1.868, 4.4e-5 / BAR, 1e4
_PERMEABILITY_MD = {"semi-permeable": 0.2, "holed": 20.0}
_LARGEST_IMBALANCE = 0.02


def causes(grid: xr.Dataset, flow: StorageFlow) -> list[str]:
    """What a member has a standard normal number for."""
    names = grid["layer"].values.tolist()
    feeders = [f"feeder {n} below {each.below}" for n, each in enumerate(flow.feeders)]
    return [*(f"sand {each}" for each in names), *(f"shale below {each}" for each in names[:-1]), *feeders]


def injector_cell(grid: xr.Dataset, well: Injector) -> tuple[int, int, int]:
    i, j = np.rint(column_of(grid, well.x_m, well.y_m)).astype(int).tolist()
    if not (0 < i < grid.sizes["i"] - 1 and 0 < j < grid.sizes["j"] - 1):
        raise InputError(f"storage_flow.injectors: ({well.x_m:.0f}, {well.y_m:.0f}) is not well within the aquifer.")
    edges = grid["edges"].values[i, j]
    if not edges[0] < (depth := edges[-1] if well.depth_m is None else well.depth_m) <= edges[-1]:
        raise InputError(f"storage_flow.injectors: {depth:g} m is not within {edges[0]:.0f} to {edges[-1]:.0f} m.")
    return i, j, int(edges.searchsorted(depth)) - 1


def feeder_areas(grid: xr.Dataset, flow: StorageFlow) -> list[tuple[int, np.ndarray]]:
    """The number of each feeder's shale, and its area in each column."""
    found, half = [], grid.attrs["column_m"] / 2
    for n, each in enumerate(flow.feeders):
        shale = layer_number(grid, each.below, f"storage_flow.feeders.{n}")
        sides = [
            np.minimum(away + half, size / 2) - np.maximum(away - half, -size / 2)
            for away, size in zip((grid["x"].values - each.x_m, grid["y"].values - each.y_m), each.size_m, strict=True)
        ]
        found.append((shale, np.maximum(sides, 0).prod(axis=0)))
        if shale == grid.sizes["layer"] - 1 or not found[-1][1].any():
            raise InputError(f"storage_flow.feeders.{n} lies outside the aquifer, or below its lowest layer.")
    return found


def _openings(
    grid: xr.Dataset, flow: StorageFlow, model: LeakageModel, deviates: np.ndarray, holes: np.random.SeedSequence
) -> np.ndarray:
    """Over (i, j, shale): permeability times area, over the thickness."""
    shape, area = (grid.sizes["i"], grid.sizes["j"], grid.sizes["layer"] - 1), grid.attrs["column_m"] ** 2
    if model.shales == "holed":
        count = np.random.default_rng(holes).poisson(model.holes_per_km2 * area / 1e6, shape)
        area = np.minimum(count * model.hole_size_m**2, area)
    factors = 10 ** (model.leakage_log10_std * deviates)
    found = np.ones(shape) * area * (model.permeability_md or _PERMEABILITY_MD[model.shales]) * factors[: shape[2]]
    for each, (shale, own), factor in zip(flow.feeders, feeder_areas(grid, flow), factors[shape[2] :], strict=True):
        found[..., shale] += own * each.permeability_md * factor
    return found * MILLIDARCY / grid["shale"].values[:-1]


def _fluids(given: StorageFluids, pressure: float) -> Fluids:
    brine = given.brine_density_kg_per_m3, given.brine_viscosity_cp * CENTIPOISE, 1, _BRINE_COMPRESSIBILITY
    co2 = given.co2_viscosity_cp * CENTIPOISE, _CO2_AT_THE_SURFACE / given.co2_density_kg_per_m3
    return Fluids(
        Phase("water", *brine, pressure),
        Phase("gas", _CO2_AT_THE_SURFACE, *co2, given.co2_compressibility_per_bar / BAR, pressure),
    )


def storage_case(
    grid: xr.Dataset, flow: StorageFlow, leakage: LeakageModel, deviates: np.ndarray, holes: np.random.SeedSequence
) -> tuple[Case, np.ndarray]:
    """With the initial pressure."""
    cells, layer, count = grid_from_dataset(grid), grid["layer_number"].values, grid.sizes["layer"]
    sand = (grid["permeability"].values * 10 ** (leakage.sand_log10_std * deviates[:count]))[layer]
    net, is_last = grid["sand"].values / np.diff(grid["edges"].values), np.diff(layer, append=count) > 0
    permeability = np.array([sand * net, sand * net, sand * grid.attrs["vertical_permeability_ratio"] + 0 * net])
    links, through = find_connections(cells, corner_points(cells), PINCH_OUT_M), np.full(cells.shape, np.inf)
    through[..., np.flatnonzero(is_last)[:-1]] = _openings(grid, flow, leakage, deviates[count:], holes)
    transmissibility = links.transmissibility(permeability * MILLIDARCY)
    down = links.axis == 2
    multiplier = np.ones(cells.shape)
    with np.errstate(divide="ignore"):
        multiplier.flat[links.first[down]] = 1 / (1 + transmissibility[down] / through.flat[links.first[down]])
    transmissibility[down] *= multiplier.flat[links.first[down]]
    depth, given, porosity = cells.corners.mean(axis=(3, 4, 5)).ravel(), flow.fluids, grid.attrs["porosity"] * net
    middle = float(depth.mean())
    rest = Equilibrium(middle, BAR + GRAVITY * given.brine_density_kg_per_m3 * middle, 0)
    fluids = _fluids(given, rest.datum_pressure)
    # Brine leaves through the lowest cell of each layer all round the edge, which CO2 seldom reaches.
    edge = np.pad(np.zeros(np.subtract(cells.shape[:2], 2), bool), 1, constant_values=True)[..., None] & is_last
    ease = 10 * (sand * grid["sand"].values)[edge] * MILLIDARCY / (given.brine_viscosity_cp * CENTIPOISE)
    model = Model(
        (porosity * grid["bulk_volume"].values).ravel(),
        depth,
        links.first,
        links.second,
        transmissibility,
        [fluids],
        [Corey(given.residual_brine, given.critical_co2, given.exponent, given.exponent, 1, 1).table()],
        aquifers=[Aquifer(np.flatnonzero(edge), ease, ease.sum(), _TANK_M3_PER_PA, middle)],
        axis=links.axis,
        ijk=np.argwhere(cells.active),
    )
    pressure = hydrostatic(fluids.wetting, middle, rest.datum_pressure, depth)
    values = dict(zip(("PORO", "MULTZ", "PERMX", "PERMY", "PERMZ"), (porosity, multiplier, *permeability), strict=True))
    schedule = _schedule(grid, flow, permeability * MILLIDARCY, depth, pressure)
    return Case(
        GridFile(cells, values), model, rest, schedule, datetime.datetime.combine(flow.start_date, datetime.time())
    ), pressure


def _schedule(
    grid: xr.Dataset, flow: StorageFlow, permeability: np.ndarray, depth: np.ndarray, pressure: np.ndarray
) -> list[Period]:
    wells = []
    for n, each in enumerate(flow.injectors, 1):
        ijk = np.array(injector_cell(grid, each))[:, None]
        sizes = grid["cell_size"].values[:, *ijk].astype(float)
        cell = np.ravel_multi_index(tuple(ijk), grid["active"].shape)
        index = peaceman_index(permeability[:, *ijk], sizes, 0.1, 0, sizes * [[0], [0], [1]])
        wells.append(Well(f"I{n}", cell, index, depth[cell[0]], 1.5 * pressure[cell[0]], injects="gas"))
    return [
        Period(
            (end - flow.start_date).days * DAY,
            [
                replace(well, rates={"gas": 1000 * each.rate_from(start) / _CO2_AT_THE_SURFACE / DAY})
                for well, each in zip(wells, flow.injectors, strict=True)
                if each.rate_from(start)
            ],
        )
        for start, end in pairwise([flow.start_date, *flow.period_ends])
    ]


def simulate_plume(
    source: Source, flow: StorageFlow, leakage: LeakageModel, deviates: np.ndarray, holes: np.random.SeedSequence
) -> xr.Dataset:
    """`saturation` over (date, i, j, k), and the masses in tonnes over (time, layer)."""
    grid = source.load()
    case, initial = storage_case(grid, flow, leakage, deviates, holes)
    model, pores, ends = case.model, case.model.pore_volume, flow.period_ends
    if flow.engine == "opm-flow":
        deck = StorageDeck(case, initial, flow.fluids.solubility_kg_per_m3)
        pores, (injected, pressure, saturation, dissolved) = pores * deck.pore_factor, _by_flow(deck, flow)
    else:
        start, longest = State(initial, np.ones(model.size)), flow.longest_step_days * DAY
        result = simulate(model, start, case.schedule, longest_step=longest, keep_states=True)
        pressure = np.array([each.pressure for each in result.states])
        saturation = np.array([1 - each.saturation for each in result.states]).clip(0, 1)
        injected, dissolved = result.injected[1:, :, 1].sum(axis=1), 0 * saturation
    density = _CO2_AT_THE_SURFACE * properties_at(model.fluids[0].non_wetting, pressure.ravel())[0].reshape(
        pressure.shape
    )
    stuck = np.minimum(saturation, flow.fluids.critical_co2)
    parts = {"mass": density * saturation + dissolved, "residual_mass": density * stuck, "dissolved_mass": dissolved}
    layered = (len(ends), grid.sizes["i"], grid.sizes["j"], grid.sizes["layer"], -1)
    tonnes = {name: (pores * each / 1000).reshape(layered).sum(axis=4) for name, each in parts.items()}
    injected = injected * _CO2_AT_THE_SURFACE / 1000
    if (imbalance := np.abs(tonnes["mass"].sum(axis=(1, 2, 3)) - injected).max() / injected[-1]) > _LARGEST_IMBALANCE:
        raise ArithmeticError(f"the CO2 in the cells differs from what was injected by {imbalance:.1%}")
    kept = saturation[[ends.index(each) for each in flow.survey_dates]].reshape(-1, *grid["active"].shape)
    return xr.Dataset(
        {
            "saturation": (("date", *CELLS), kept.astype(np.float32)),
            **{name: (("time", "layer"), each.sum(axis=(1, 2)), {"units": "t"}) for name, each in tonnes.items()},
            "injected": ("time", injected, {"units": "t"}),
            "edge_share": 1 - tonnes["mass"][-1, 1:-1, 1:-1].sum() / tonnes["mass"][-1].sum(),
            "deviate": ("cause", deviates),
        },
        {
            "date": pd.to_datetime(flow.survey_dates).as_unit("ns"),
            "time": pd.to_datetime(ends).as_unit("ns"),
            "layer": grid["layer"].values,
            "cause": causes(grid, flow),
        },
    )


def _by_flow(deck: StorageDeck, flow: StorageFlow) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    # Flow's usual tolerances are shares of all the pores, most of which stand for the aquifer beyond the grid.
    options = "--tolerance-cnv-relaxed=0.01", "--tolerance-mb=1e-10", "--enable-tuning=false"
    with tempfile.TemporaryDirectory(prefix="updip-flow-") as folder:
        deck.write(path := Path(folder) / "PLUME.DATA")
        longest = f"--solver-max-time-step-in-days={flow.longest_step_days}"
        summary, closures = run_flow(path, flow.time_limit_minutes, longest, *options)
        if closures or summary.sizes["date"] != len(deck.case.schedule):
            raise FlowError(f"OPM Flow did not follow the schedule. {' '.join(closures[:1])}")
        return summary.sel(vector="FGIT").values, *deck.states(path)
