"""How well each leakage model explains the surveys."""

import numpy as np
import xarray as xr

from updip.report.cells import show_map
from updip.report.contents import Data
from updip.report.drawing import LINE_COLOURS, Picture, panels, plain
from updip.report.storage.plumes import day, show_delay, volume_against_modulus


def pictures(data: Data) -> list[Picture]:
    ranking, grid = data["ranking"].load(), data["storage_grid"].load()
    order = ranking.isel(member=np.lexsort((ranking["score"].values, ranking["rank"].values)))
    leaders = order.isel(member=np.unique(order["rank"].values, return_index=True)[1][:3])
    figure, [row] = panels(1, 1 + ranking.sizes["criterion"], 3.8)
    names = [*map(plain, order["model"].values)]
    for axes, title, values in zip(
        row, ("score", *order["criterion"].values), (order["score"], *order["misfit"].T), strict=True
    ):
        axes.plot(values, names, "o", color=LINE_COLOURS[0], alpha=0.6)
        axes.set(title=title.capitalize(), xlim=(0, 1.05 * axes.get_xlim()[1]), ylim=(len(set(names)) - 0.5, -0.5))
    found = [Picture("The models from best to worst, with a dot for each member. 0 is a match.", figure)]
    if "measured" in ranking:
        found.append(_pull_down(grid, leaders, data["modelled_pull_down"]))
    if "covered" in ranking:
        found.append(_outlines(grid, leaders))
    return found


def _pull_down(grid: xr.Dataset, leaders: xr.Dataset, modelled: xr.Dataset) -> Picture:
    figure, rows = panels(leaders.sizes["date"], 2 + leaders.sizes["member"], 3.4)
    area = grid.attrs["column_m"] ** 2 / 1000
    for (curves, first, *others), measured in zip(rows, leaders["measured"], strict=True):
        maps = modelled["pull_down"].sel(date=measured["date"]).load()
        volume_against_modulus(
            curves, area * maps.where(measured.notnull()).sum(("i", "j")), area * float(measured.sum())
        )
        show_delay(first, grid, measured.values, "Measured", measured.max())
        for axes, modulus in zip(others, leaders["modulus"], strict=True):
            own = maps.sel(member=modulus["member"].item()).sel(modulus=modulus.item(), method="nearest")
            show_delay(
                axes,
                grid,
                own.values,
                f"{plain(modulus['model'].item())}, {own['modulus'].item():.2g} GPa",
                measured.max(),
            )
    return Picture(
        "Pull-down volume against modulus; the measured map, and that of the leading models' best members.", figure
    )


def _outlines(grid: xr.Dataset, leaders: xr.Dataset) -> Picture:
    figure, rows = panels(leaders.sizes["outline"], leaders.sizes["member"], 5)
    for (n, m), axes in np.ndenumerate(rows):
        own = leaders.isel(outline=n, member=m)
        layer = grid["layer"].values[own["outline_layer"].item()]
        title = plain(f"{own['model'].item()}: {layer}, {day(own['outline_date'].values)}")
        show_map(axes, grid, 1.0 * own["plume"].values, title, cmap="Blues", vmin=0, vmax=2)
        axes.contour(grid["x"] / 1000, grid["y"] / 1000, own["covered"], [0.5], colors="black", linewidths=1)
    return Picture("The plume of the leading models' best members in blue, and the outline in black.", figure)
