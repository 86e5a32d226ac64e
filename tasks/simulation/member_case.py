"""The plan that all members share, and one member's model and schedule from it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from updip.datasets.grid import face_multipliers, own_grid, rock_from_dataset
from updip.formats.decks.unit_systems import SYSTEMS
from updip.formats.decks.writing import BlackOil, Case
from updip.formats.eclipse.member_grid import grid_file
from updip.numerics.errors import InputError
from updip.numerics.grids.corner_point import PINCH_OUT_M
from updip.numerics.grids.geometry import corner_points, find_connections
from updip.numerics.grids.pseudo_curves import with_fingering
from updip.numerics.simulation.equilibration import Equilibrium, equilibrate
from updip.numerics.simulation.model import Aquifer, Model, Period, State, Well
from updip.numerics.simulation.units import BAR, DAY, MILLIDARCY
from updip.numerics.simulation.well_index import peaceman_index
from updip.tasks.simulation.simulation_parameters import Simulation

Completion = tuple[np.ndarray, np.ndarray]
"""A well's cells over (cell, ijk), and its length along each of their axes over (axis, cell)."""
_SLICES, _FAR_M = 10, 1000
_HYDROSTATIC_BAR_PER_M = 0.101


def vertical_completion(grid: xr.Dataset, i: int, j: int) -> Completion:
    k = np.flatnonzero(grid["active"].values[i, j])
    return np.column_stack(np.broadcast_arrays(i, j, k)), grid["cell_size"].values[:, i, j, k] * np.array(
        [[0], [0], [1]]
    )


def plan_dataset(
    parameters: Simulation,
    completions: Sequence[Completion],
    dates: pd.DatetimeIndex,
    controls: tuple[np.ndarray, np.ndarray],
    history_periods: int = 0,
    attributes: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """All that a simulation needs besides the grid and the rock. The parameters have no blanks left."""
    x, y = np.array([np.mean(well.points, axis=0) for well in parameters.wells]).T
    cells, lengths = zip(*completions, strict=True)
    return xr.Dataset(
        {
            "x": ("well", x, {"units": "m"}),
            "y": ("well", y, {"units": "m"}),
            "injects": ("well", [well.role == "injector" for well in parameters.wells]),
            "rate": (("period", "well"), controls[0], {"units": "m3/day"}),
            "pressure_limit": (("period", "well"), controls[1], {"units": "bar"}),
            "perforated_well": ("perforation", np.repeat(np.arange(len(cells)), [len(each) for each in cells])),
            "perforated_cell": (("perforation", "axis"), np.concatenate(cells)),
            "perforated_length": (("axis", "perforation"), np.concatenate(lengths, axis=1), {"units": "m"}),
        },
        {"well": [well.name for well in parameters.wells], "date": dates},
        {"parameters": parameters.model_dump(mode="json"), "history_periods": history_periods, **(attributes or {})},
    )


def with_initial_state(parameters: Simulation, grid: xr.Dataset) -> Simulation:
    """Fill in the datum and its pressure."""
    depth, contact = grid["corners"].values[grid["active"].values], parameters.oil_water_contact_m
    if contact is not None and contact <= depth.min():
        raise InputError(
            f"simulation.oil_water_contact_m is {contact:g}, above the whole grid ({depth.min():.0f} to "
            f"{depth.max():.0f} m), which leaves no oil. Give a depth below sea level."
        )
    datum = round(float(depth.mean())) if parameters.datum_depth_m is None else parameters.datum_depth_m
    pressure = parameters.initial_pressure_bar or round(1 + _HYDROSTATIC_BAR_PER_M * datum, 1)
    return parameters.model_copy(update={"datum_depth_m": datum, "initial_pressure_bar": pressure})


def cells_at_rest(dataset: xr.Dataset, rock: xr.Dataset, parameters: Simulation) -> tuple[Model, Equilibrium]:
    """The active cells, with no connections yet."""
    assert parameters.datum_depth_m is not None
    assert parameters.initial_pressure_bar is not None
    active, pressure, nothing = dataset["active"].values, parameters.initial_pressure_bar * BAR, np.zeros(0, int)
    depth = dataset["corners"].values.mean(axis=(3, 4, 5))[active]
    bounds = sorted(each.below_md for each in parameters.rock_types)
    model = Model(
        pore_volume=(rock["porosity"].values * dataset["bulk_volume"].values)[active],
        depth=depth,
        first=nothing,
        second=nothing,
        transmissibility=nothing,
        fluids=[parameters.fluids(pressure)],
        curves=[each.curves() for each in parameters.rocks],
        rock_region=np.searchsorted(bounds, rock["permeability_i"].values[active], "right"),
        ijk=np.argwhere(active),
    )
    contact = depth.max() + _FAR_M if parameters.oil_water_contact_m is None else parameters.oil_water_contact_m
    return model, Equilibrium(parameters.datum_depth_m, pressure, contact, slices=_SLICES)


def member_case(dataset: xr.Dataset, rock: xr.Dataset, plan: xr.Dataset, periods: int | None = None) -> Case:
    """Of the whole plan, or of its first periods."""
    parameters, dataset = Simulation.model_validate(plan.attrs["parameters"]), own_grid(dataset, rock)
    if "deviate" in rock:
        dataset = _with_faults(dataset, parameters, rock)
        parameters = parameters.of_member(rock["deviate"].values.tolist())
    content = grid_file(dataset, rock)
    grid = content.grid
    permeability = rock_from_dataset(rock)[1] * MILLIDARCY
    (model, rest) = cells_at_rest(dataset, rock, parameters)
    active, links = grid.active, find_connections(grid, corner_points(grid), PINCH_OUT_M)
    number = np.where(active, np.cumsum(active).reshape(grid.shape) - 1, -1)
    multiplier = face_multipliers(dataset, rock).reshape(3, -1)[links.axis, links.first]
    model = replace(
        model,
        first=number.ravel()[links.first],
        second=number.ravel()[links.second],
        transmissibility=links.transmissibility(permeability) * multiplier,
        axis=links.axis,
        aquifers=aquifers_of(parameters, dataset),
    )
    if "fingering" in rock:
        model = with_fingering(model, rock["fingering"].values[active])
    wells = _wells(parameters, plan, number, permeability, dataset["cell_size"].values.astype(float))
    if "well_factor" in rock:
        factors = [rock["well_factor"].values[plan["perforated_well"].values == n] for n in range(len(wells))]
        wells = [replace(well, index=well.index * each) for well, each in zip(wells, factors, strict=True)]
    start, black_oil = pd.Timestamp(plan["date"].values[0]).to_pydatetime(), None
    if gas := parameters.black_oil:
        top = min(float(grid.corners[active].min()), rest.datum_depth) - 1
        cap = top if gas.gas_oil_contact_m is None else gas.gas_oil_contact_m
        black_oil = BlackOil(
            plan.attrs["props"], SYSTEMS[gas.units.upper()], gas.dissolved_gas_m3_per_m3, cap, gas.redissolves
        )
    return Case(content, model, rest, _schedule(parameters, plan, wells)[:periods], start, black_oil)


def _with_faults(grid: xr.Dataset, parameters: Simulation, rock: xr.Dataset) -> xr.Dataset:
    """With the member's uncertain multipliers."""
    names = grid.attrs.get("fault_names", [])
    factors = np.ones(len(names) + 1)
    for each, deviate in zip(parameters.uncertain, rock["deviate"].values, strict=True):
        if each.is_of_faults:
            name = each.key.partition(".")[2]
            if name and name not in names:
                raise InputError(f"simulation.uncertain names the fault {name!r}. The faults are: {', '.join(names)}.")
            factors[names.index(name) + 1 if name else slice(1, None)] *= each.value(deviate)
    return grid.assign({f"multiplier_{a}": grid[f"multiplier_{a}"] * factors[grid[f"fault_{a}"].values] for a in "ij"})


def initial_state(grid: xr.Dataset, model: Model, rest: Equilibrium) -> State:
    return equilibrate(model, [rest], grid["cell_size"].values[2][grid["active"].values])


def aquifers_of(parameters: Simulation, grid: xr.Dataset) -> list[Aquifer]:
    """Each outer face whose middle is below the contact is fed in proportion to its area."""
    if (tank := parameters.aquifer) is None or (contact := parameters.oil_water_contact_m) is None:
        return []
    active, sizes, corners = grid["active"].values, grid["cell_size"].values.astype(float), grid["corners"].values
    if tank.side == "bottom":
        is_lowest = active & (active[:, :, ::-1].cumsum(axis=2)[:, :, ::-1] == 1)
        area = is_lowest * sizes[0] * sizes[1] * (corners[..., 1].mean(axis=(3, 4)) > contact)
    else:
        outside = ~np.pad(active.any(axis=2), 1)[:, :, None]
        along_i, along_j = 1 * outside[:-2, 1:-1] + outside[2:, 1:-1], 1 * outside[1:-1, :-2] + outside[1:-1, 2:]
        area = (along_i * sizes[1] + along_j * sizes[0]) * sizes[2] * (corners.mean(axis=(3, 4, 5)) > contact)
    if not (area := area[active]).any():
        raise InputError(
            f"simulation.aquifer: no face at the grid's {tank.side} lies below the contact at {contact:g} m."
        )
    compressibility = (parameters.water.compressibility_per_bar + parameters.rock_compressibility_per_bar) / BAR
    productivity = tank.productivity_m3_per_day_per_bar / DAY / BAR
    return [Aquifer(np.flatnonzero(area), area[area > 0], productivity, tank.volume_m3 * compressibility, contact)]


def _wells(
    parameters: Simulation, plan: xr.Dataset, number: np.ndarray, permeability: np.ndarray, sizes: np.ndarray
) -> list[Well]:
    """Without their controls."""
    assert parameters.datum_depth_m is not None
    wells = []
    for n, well in enumerate(parameters.wells):
        own = plan["perforated_well"].values == n
        cells, lengths = plan["perforated_cell"].values[own].T, plan["perforated_length"].values[:, own]
        try:
            index = peaceman_index(permeability[:, *cells], sizes[:, *cells], well.radius_m, well.skin, lengths)
        except ValueError as error:
            raise InputError(f"simulation.wells, {well.name}: {error}. Raise its skin.") from None
        injects = well.injects if well.role == "injector" else None
        wells.append(
            Well(well.name, number[*cells], index, parameters.datum_depth_m, BAR, {}, injects, crossflow=well.crossflow)
        )
    return wells


def _schedule(parameters: Simulation, plan: xr.Dataset, wells: Sequence[Well]) -> list[Period]:
    @cache
    def controlled(n: int, rate: float, limit: float, is_past: bool) -> Well:
        well, control = wells[n], parameters.wells[n].control
        kind = (well.injects or "liquid") if is_past or control == "surface" else control
        return replace(well, pressure_limit=limit * BAR, rates={kind: rate / DAY} if rate < np.inf else {})

    dates, periods = plan["date"].values, []
    for period, (rates, limits) in enumerate(zip(plan["rate"].values, plan["pressure_limit"].values, strict=True)):
        is_past = period < plan.attrs["history_periods"]
        flowing = [controlled(n, rates[n], limits[n], is_past) for n in np.flatnonzero(rates > 0)]
        periods.append(Period((dates[period + 1] - dates[0]) / np.timedelta64(1, "s"), flowing))
    return periods
