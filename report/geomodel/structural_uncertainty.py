"""How the members' tops and faults differ."""

import numpy as np

from updip.datasets.grid import GridDataset
from updip.datasets.typed import Datasets
from updip.report.cells import show_map
from updip.report.drawing import LINE_COLOURS, QUANTITY_COLOURS, Picture, panels
from updip.report.map_marks import mark_wells

_MOST_MEMBERS = 12


def pictures(data: Datasets) -> list[Picture]:
    grid = GridDataset(data["grid"].load())
    rock = data["rock"]
    zone = data["zone"]
    members = [grid.for_member(rock.isel(member=n)) for n in range(min(rock.sizes["member"], _MOST_MEMBERS))]
    figure, [(depths, faults, section)] = panels(1, 3, 4)

    spread = rock["shift"][..., 0].std("member").values
    show_map(depths, grid.data, spread, "Standard deviation of the top", "m", cmap=QUANTITY_COLOURS, vmin=0)
    mark_wells(depths, zone["well"], zone["well_x"], zone["well_y"])
    share = np.mean([member.faults.touched for member in members], axis=0)
    show_map(faults, grid.data, share, "Beside a fault", "Share of the members", cmap="Oranges", vmin=0, vmax=1)

    i = grid.shape[0] // 2
    x = grid.data["x"].values[i]
    y = grid.data["y"].values[i]
    along = np.hypot(x - x[0], y - y[0])
    for member in members:
        section.plot(along, member.end_depths[i], color=LINE_COLOURS[5], linewidth=0.8)
    section.plot(along, grid.end_depths[i], color="black", linewidth=0.8)
    section.set(title=f"Top and base, row i = {i}", xlabel="Distance along j (m)", ylabel="Depth (m)")
    section.invert_yaxis()
    caption = f"Black is the mapped structure. The faults and the section are of {len(members)} members."
    return [Picture(caption, figure)]
