"""One member's waterflood, from datasets to Eclipse-style summary vectors."""

import logging
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from updip.formats.grid_dataset import grid_from_dataset, rock_from_dataset
from updip.numerics.errors import InputError
from updip.numerics.grids.geometry import corner_points, find_connections
from updip.numerics.simulation.model import Model, Schedule, State, Well, equilibrium, peaceman_index
from updip.numerics.simulation.units import BAR, DAY, MILLIDARCY
from updip.numerics.simulation.waterflood import Production, simulate
from updip.tasks.runtime.datasets import Source
from updip.tasks.simulation_parameters import Simulation

_log = logging.getLogger(__name__)
_UNITS = {"R": "m3/day", "T": "m3", "FPR": "bar", "WBHP": "bar", "FOIP": "m3", "FWCT": "1", "WWCT": "1"}


def plan_dataset(
    parameters: Simulation,
    columns: Sequence[tuple[int, int]],
    dates: pd.DatetimeIndex,
    rate: np.ndarray,
    limit: np.ndarray,
) -> xr.Dataset:
    """All that a simulation needs besides the grid and the rock. The parameters have no blanks left."""
    return xr.Dataset(
        {
            "column": (("well", "map_axis"), np.array(columns)),
            "x": ("well", [well.x_m for well in parameters.wells], {"units": "m"}),
            "y": ("well", [well.y_m for well in parameters.wells], {"units": "m"}),
            "injects": ("well", [well.role == "injector" for well in parameters.wells]),
            "rate": (("period", "well"), rate, {"units": "m3/day"}),
            "pressure_limit": (("period", "well"), limit, {"units": "bar"}),
        },
        {"well": [well.name for well in parameters.wells], "date": dates},
        {"parameters": parameters.model_dump(mode="json")},
    )


def simulate_member(grid: Source, rock: Source, plan: Source, periods: int | None = None) -> xr.Dataset:
    """`simulate_plan` on stored datasets."""
    return simulate_plan(grid.open(), rock.open(), plan.load(), periods)


def simulate_plan(grid: xr.Dataset, rock: xr.Dataset, plan: xr.Dataset, periods: int | None = None) -> xr.Dataset:
    """Run the plan, or its first periods, and return `value` over (date, vector)."""
    parameters = Simulation.model_validate(plan.attrs["parameters"])
    model, initial = _model(grid, rock, plan, parameters)
    dates = plan["date"].values[: None if periods is None else periods + 1]
    days = (dates - dates[0]) / np.timedelta64(1, "D")
    rate, limit = (plan[name].values[:periods] for name in ("rate", "pressure_limit"))
    result = simulate(
        model, initial, Schedule(days[1:] * DAY, rate / DAY, limit * BAR), parameters.longest_step_days * DAY
    )
    vectors = _vectors(result, days, model.wells)
    _log.info("Produced %.4g m3 of oil in %d days", vectors["FOPT"][-1], days[-1])
    keywords = [name.split(":")[0] for name in vectors]
    units = [_UNITS.get(keyword) or _UNITS[keyword[-1]] for keyword in keywords]
    return xr.Dataset(
        {"value": (("date", "vector"), np.column_stack(list(vectors.values())))},
        {"date": dates, "vector": list(vectors), "unit": ("vector", units)},
    )


def _model(dataset: xr.Dataset, rock: xr.Dataset, plan: xr.Dataset, parameters: Simulation) -> tuple[Model, State]:
    assert parameters.datum_depth_m is not None
    assert parameters.initial_pressure_bar is not None
    grid, (porosity, permeability) = grid_from_dataset(dataset), rock_from_dataset(rock)
    active, permeability, sizes = grid.active, permeability * MILLIDARCY, dataset["cell_size"].values
    number = np.where(active, np.cumsum(active).reshape(grid.shape) - 1, -1)
    links = find_connections(grid, corner_points(grid))
    multiplier = np.stack([dataset["multiplier_i"].values, dataset["multiplier_j"].values, np.ones(grid.shape)])
    wells = []
    for well, (i, j) in zip(parameters.wells, plan["column"].values, strict=True):
        k = np.flatnonzero(active[i, j])
        try:
            index = peaceman_index(permeability[:, i, j, k], sizes[:, i, j, k], well.radius_m, well.skin)
        except ValueError as error:
            raise InputError(f"simulation.wells, {well.name}: {error}. Raise its skin.") from None
        wells.append(Well(well.name, well.role == "injector", number[i, j, k], index, parameters.datum_depth_m))
    model = Model(
        pore_volume=(porosity * dataset["bulk_volume"].values)[active],
        depth=grid.corners.mean(axis=(3, 4, 5))[active],
        first=number.ravel()[links.first],
        second=number.ravel()[links.second],
        transmissibility=links.transmissibility(permeability) * multiplier.reshape(3, -1)[links.axis, links.first],
        rock_compressibility=parameters.rock_compressibility_per_bar / BAR,
        fluids=parameters.fluids,
        wells=wells,
    )
    datum = parameters.datum_depth_m, parameters.initial_pressure_bar * BAR
    contact = np.inf if parameters.oil_water_contact_m is None else parameters.oil_water_contact_m
    return model, equilibrium(model.depth, sizes[2][active], model.fluids, datum, contact)


def _vectors(result: Production, days: np.ndarray, wells: Sequence[Well]) -> dict[str, np.ndarray]:
    def flows(totals: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        rates = {f"{name}R": np.r_[0, np.diff(total) / np.diff(days)] for name, total in totals.items()}
        vectors = {**{f"{name}T": total for name, total in totals.items()}, **rates}
        if "OP" in totals:
            vectors["WCT"] = rates["WPR"] / np.maximum(rates["OPR"] + rates["WPR"], 1e-30)
        return vectors

    injects = np.array([well.injects for well in wells])
    totals = {"OP": result.oil.sum(axis=1), "WP": result.water @ ~injects, "WI": result.water @ injects}
    vectors = {f"F{name}": values for name, values in flows(totals).items()}
    vectors |= {"FPR": result.field_pressure / BAR, "FOIP": result.oil_in_place}
    for n, well in enumerate(wells):
        totals = {"WI": result.water[:, n]} if well.injects else {"OP": result.oil[:, n], "WP": result.water[:, n]}
        own = {**flows(totals), "BHP": result.well_pressure[:, n] / BAR}
        vectors |= {f"W{name}:{well.name}": values for name, values in own.items()}
    return vectors
