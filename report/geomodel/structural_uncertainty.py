"""How the members' tops and faults differ."""

import numpy as np

from updip.datasets.grid import faults_from_dataset, own_grid
from updip.report.cells import mark_wells, show_map
from updip.report.contents import Data
from updip.report.drawing import LINE_COLOURS, QUANTITY_COLOURS, Picture, panels

_SHOWN = 12


def pictures(data: Data) -> list[Picture]:
    grid, rock, zone = data["grid"].load(), data["rock"], data["zone"]
    members = [own_grid(grid, rock.isel(member=n)) for n in range(min(rock.sizes["member"], _SHOWN))]
    figure, [(depths, faults, section)] = panels(1, 3, 4)
    spread = rock["shift"][..., 0].std("member").values
    show_map(depths, grid, spread, "Standard deviation of the top", "m", cmap=QUANTITY_COLOURS, vmin=0)
    mark_wells(depths, zone["well"], zone["well_x"], zone["well_y"])
    share = np.mean([faults_from_dataset(each).touched for each in members], axis=0)
    show_map(faults, grid, share, "Beside a fault", "Share of the members", cmap="Oranges", vmin=0, vmax=1)
    i = grid.sizes["i"] // 2
    along = np.hypot(*(grid[axis].values[i] - grid[axis].values[i, 0] for axis in "xy"))
    for each in (*members, grid):
        ends = each["corners"][i].values.mean(axis=(2, 3))[:, [0, -1], [0, 1]]
        section.plot(along, ends, color="black" if each is grid else LINE_COLOURS[5], linewidth=0.8)
    section.set(title=f"Top and base, row i = {i}", xlabel="Distance along j (m)", ylabel="Depth (m)")
    section.invert_yaxis()
    return [
        Picture(f"Black is the mapped structure. The faults and the section are of {len(members)} members.", figure)
    ]
