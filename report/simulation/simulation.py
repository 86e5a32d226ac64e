"""The development plan, and the production of the ensemble before any matching."""

import numpy as np
import xarray as xr

from updip.report.cells import mark_wells, show_map
from updip.report.contents import Data
from updip.report.drawing import LINE_COLOURS, QUANTITY_COLOURS, Picture, panels
from updip.report.simulation.curves import FIELD_VECTORS, fan_charts, label_curves, well_charts
from updip.report.simulation.flow_paths import show_allocation


def pictures(data: Data) -> list[Picture]:
    prior, plan, grid = data["prior"].load(), data["plan"].load(), data["coarse_grid"].load()
    figure, [(wells, volumes)] = panels(1, 2, 4.2)
    capacity = (data["simulation_rock"]["permeability_i"] * grid["cell_size"][2]).sum("k").mean("member").values / 1000
    show_map(
        wells,
        grid,
        capacity,
        "Wells on the mean flow capacity",
        "Permeability times thickness (D m)",
        cmap=QUANTITY_COLOURS,
    )
    mark_wells(wells, plan["well"], plan["x"], plan["y"])
    in_place, produced = (prior["value"].sel(vector=name).values[:, n] / 1e6 for name, n in (("FOIP", 0), ("FOPT", -1)))
    volumes.plot(in_place, produced, "o", color=LINE_COLOURS[0])
    volumes.set(title="Members", xlabel="Oil in place (million m³)", ylabel="Oil produced (million m³)")
    return [
        Picture("The field's production before any matching. P90 is the low case.", fan_charts(FIELD_VECTORS, prior)),
        Picture("Where the wells are, and what each member holds and yields.", figure),
        # With a history, the match shows the wells before and after it.
        *([] if plan.attrs.get("history_periods") else well_charts(prior)),
        *([_upscaling_error(prior)] if "upscaling_error" in prior else []),
        *([_flow_paths(prior, plan, grid)] if "allocation" in prior and prior["allocation"].size else []),
    ]


def _upscaling_error(prior: xr.Dataset) -> Picture:
    figure, [row] = panels(1, len(FIELD_VECTORS), 3.2)
    for axes, vector in zip(row, FIELD_VECTORS, strict=True):
        coarse, error = (each.sel(vector=vector)[1:] for each in (prior["value"][0], prior["upscaling_error"]))
        axes.plot(coarse["date"], coarse - error, color="black", label="Geological grid")
        axes.plot(coarse["date"], coarse, color=LINE_COLOURS[1], ls="--", label="Simulation grid")
        label_curves(axes, prior, vector)
    row[0].legend()
    return Picture("The error of upscaling: the first member on both grids.", figure)


def _flow_paths(prior: xr.Dataset, plan: xr.Dataset, grid: xr.Dataset) -> Picture:
    figure, [(flight, pairs)] = panels(1, 2, 4.6)
    years = prior["time_of_flight"].fillna(np.inf).min("k").median("member").values / 365.25
    title = "Time of flight from the injectors"
    show_map(flight, grid, np.where(years < np.inf, years, np.nan), title, "Years", cmap=QUANTITY_COLOURS, norm="log")
    mark_wells(flight, plan["well"], plan["x"], plan["y"])
    show_allocation(pairs, prior["allocation"].mean("member").to_pandas(), "m³/day")
    return Picture(
        "At the end: the median time of flight in each column's fastest layer, and the mean allocation.", figure
    )
