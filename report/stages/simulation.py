"""The development plan, and the production of the ensemble before any matching."""

import numpy as np
import xarray as xr

from updip.report.cells import mark_wells, show_map
from updip.report.curves import FIELD_VECTORS, fan_charts
from updip.report.drawing import LINE_COLOURS, QUANTITY_COLOURS, Data, Picture, panels
from updip.report.flow_paths import show_allocation


def pictures(data: Data) -> list[Picture]:
    prior, plan, grid = data["prior"].load(), data["plan"].load(), data["coarse_grid"].load()
    figure, [(wells, volumes)] = panels(1, 2, 4.2)
    capacity = (data["coarse_rock"]["permeability_i"] * grid["cell_size"][2]).sum("k").mean("member").values / 1000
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
        *([_flow_paths(prior, plan, grid)] if "allocation" in prior and prior["allocation"].size else []),
    ]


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
