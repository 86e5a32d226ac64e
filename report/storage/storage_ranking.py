"""How well each leakage model explains the surveys."""

import numpy as np
import xarray as xr

from updip.datasets.storage import StorageGridDataset
from updip.datasets.time_lapse import RankingDataset
from updip.datasets.typed import Datasets
from updip.report.cells import show_map
from updip.report.drawing import LINE_COLOURS, Picture, panels, plain
from updip.report.storage.plumes import day, show_delay, volume_against_modulus

_MOST_LEADERS = 3


def pictures(data: Datasets) -> list[Picture]:
    ranking = RankingDataset(data["ranking"].load())
    grid = StorageGridDataset(data["storage_grid"].load())
    best_first = ranking.data.isel(member=np.lexsort((ranking.data["score"].values, ranking.data["rank"].values)))
    _, best_of_each_model = np.unique(best_first["rank"].values, return_index=True)
    leaders = best_first.isel(member=best_of_each_model[:_MOST_LEADERS])

    found = [_scores(best_first)]
    if ranking.evidence.has_pull_down:
        found.append(_pull_down(grid, leaders, data["modelled_pull_down"]))
    if ranking.evidence.has_outlines:
        found.append(_outlines(grid, leaders))
    return found


def _scores(members: xr.Dataset) -> Picture:
    names = [plain(model) for model in members["model"].values]
    misfits = dict(zip(members["criterion"].values, members["misfit"].T, strict=True))
    columns = {"score": members["score"], **misfits}
    figure, [row] = panels(1, len(columns), 3.8)
    for axes, (title, values) in zip(row, columns.items(), strict=True):
        axes.plot(values, names, "o", color=LINE_COLOURS[0], alpha=0.6)
        axes.set(title=title.capitalize(), xlim=(0, 1.05 * axes.get_xlim()[1]), ylim=(len(set(names)) - 0.5, -0.5))
    return Picture("The models from best to worst, with a dot for each member. 0 is a match.", figure)


def _pull_down(grid: StorageGridDataset, leaders: xr.Dataset, modelled: xr.Dataset) -> Picture:
    to_volume = grid.column_m**2 / 1000  # From a sum of ms over the columns to m2 s.
    figure, rows = panels(leaders.sizes["date"], 2 + leaders.sizes["member"], 3.4)
    for (curves, first, *others), measured in zip(rows, leaders["measured"], strict=True):
        maps = modelled["pull_down"].sel(date=measured["date"]).load()
        volumes = to_volume * maps.where(measured.notnull()).sum(("i", "j"))
        volume_against_modulus(curves, volumes, to_volume * float(measured.sum()))
        show_delay(first, grid, measured.values, "Measured", measured.max())
        for axes, modulus in zip(others, leaders["modulus"], strict=True):
            own = maps.sel(member=modulus["member"].item()).sel(modulus=modulus.item(), method="nearest")
            title = f"{plain(modulus['model'].item())}, {own['modulus'].item():.2g} GPa"
            show_delay(axes, grid, own.values, title, measured.max())
    caption = "Pull-down volume against modulus; the measured map, and that of the leading models' best members."
    return Picture(caption, figure)


def _outlines(grid: StorageGridDataset, leaders: xr.Dataset) -> Picture:
    figure, rows = panels(leaders.sizes["outline"], leaders.sizes["member"], 5)
    for (outline, member), axes in np.ndenumerate(rows):
        own = leaders.isel(outline=outline, member=member)
        layer = grid.layer_names[own["outline_layer"].item()]
        title = plain(f"{own['model'].item()}: {layer}, {day(own['outline_date'].values)}")
        show_map(axes, grid.data, own["plume"].values.astype(float), title, cmap="Blues", vmin=0, vmax=2)
        axes.contour(grid.x / 1000, grid.y / 1000, own["covered"], [0.5], colors="black", linewidths=1)
    return Picture("The plume of the leading models' best members in blue, and the outline in black.", figure)
