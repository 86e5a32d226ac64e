"""The development plan, and the production of the ensemble before any matching."""

import numpy as np
import xarray as xr

from updip.datasets.ensemble import PriorDataset
from updip.datasets.plan import PlanDataset, open_plan
from updip.datasets.typed import Datasets
from updip.report.cells import mark_planned_wells, show_map
from updip.report.drawing import LINE_COLOURS, QUANTITY_COLOURS, Picture, panels
from updip.report.simulation.curves import FIELD_VECTORS, fan_charts, field_vectors, label_curves, well_charts
from updip.report.simulation.flow_paths import show_allocation


def pictures(data: Datasets) -> list[Picture]:
    prior = PriorDataset(data["prior"].load())
    plan = open_plan(data["plan"].load())
    grid = data["coarse_grid"].load()
    found = [
        Picture(
            "The field's production before any matching. P90 is the low case.", fan_charts(field_vectors(prior), prior)
        ),
        _wells_and_volumes(prior, plan, grid, data["simulation_rock"]),
    ]
    if not plan.history_periods:  # With a history, the match shows the wells before and after it.
        found += well_charts(prior)
    if prior.upscaling_error is not None:
        found.append(_upscaling_error(prior, prior.upscaling_error))
    if prior.allocation is not None and prior.time_of_flight is not None and prior.allocation.size:
        found.append(_flow_paths(prior.time_of_flight, prior.allocation, plan, grid))
    return found


def _wells_and_volumes(prior: PriorDataset, plan: PlanDataset, grid: xr.Dataset, rock: xr.Dataset) -> Picture:
    figure, [(wells, volumes)] = panels(1, 2, 4.2)
    thickness = grid["cell_size"][2]
    capacity = (rock["permeability_i"] * thickness).sum("k").mean("member").values / 1000
    title = "Wells on the mean flow capacity"
    show_map(wells, grid, capacity, title, "Permeability times thickness (D m)", cmap=QUANTITY_COLOURS)
    mark_planned_wells(wells, plan)
    volumes.plot(prior.oil_in_place / 1e6, prior.at_end("FOPT") / 1e6, "o", color=LINE_COLOURS[0])
    volumes.set(title="Members", xlabel="Oil in place (million m³)", ylabel="Oil produced (million m³)")
    return Picture("Where the wells are, and what each member holds and yields.", figure)


def _upscaling_error(prior: PriorDataset, errors: xr.DataArray) -> Picture:
    figure, [row] = panels(1, len(FIELD_VECTORS), 3.2)
    for axes, vector in zip(row, FIELD_VECTORS, strict=True):
        coarse = prior.curves[0].sel(vector=vector)[1:]
        fine = coarse - errors.sel(vector=vector)[1:]
        axes.plot(coarse["date"], fine, color="black", label="Geological grid")
        axes.plot(coarse["date"], coarse, color=LINE_COLOURS[1], ls="--", label="Simulation grid")
        label_curves(axes, prior, vector)
    row[0].legend()
    return Picture("The error of upscaling: the first member on both grids.", figure)


def _flow_paths(time_of_flight: xr.DataArray, allocation: xr.DataArray, plan: PlanDataset, grid: xr.Dataset) -> Picture:
    figure, [(flight, pairs)] = panels(1, 2, 4.6)
    # A cell that no streamline reaches counts as infinitely far, so that it does not drop out of the median.
    years = time_of_flight.fillna(np.inf).min("k").median("member").values / 365.25
    years = np.where(np.isfinite(years), years, np.nan)
    show_map(flight, grid, years, "Time of flight from the injectors", "Years", cmap=QUANTITY_COLOURS, norm="log")
    mark_planned_wells(flight, plan)
    show_allocation(pairs, allocation.mean("member").to_pandas(), "m³/day")
    caption = "At the end: the median time of flight in each column's fastest layer, and the mean allocation."
    return Picture(caption, figure)
