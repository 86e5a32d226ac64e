"""The voxels, with what the seismic says of them and one member's rock."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm

from updip.datasets.rock import RockDataset
from updip.datasets.typed import Datasets
from updip.datasets.voxel_grid import VoxelGridDataset
from updip.report.cells import show_grid_section, show_map, show_structure
from updip.report.contents import View
from updip.report.drawing import QUANTITY_COLOURS, Picture, panels
from updip.report.geobodies.categories import category_colours
from updip.report.map_marks import mark_wells
from updip.report.scenes import grid_scene


def views(data: Datasets) -> list[View]:
    return [grid_scene(data["grid"], data["rock"]["porosity"][0].values, data["grid"])]


def pictures(data: Datasets) -> list[Picture]:
    voxels = VoxelGridDataset(data["grid"].load())
    grid = voxels.data
    rock = RockDataset(data["rock"].isel(member=0).load())
    figure, ((depth, impedance), (pores, porosity), (facies, permeability)) = panels(3, 2, 3.4)

    show_structure(depth, grid, grid["top_depth"].values, "Top", "Depth (m)")
    mark_wells(depth, grid["well"], grid["well_x"], grid["well_y"])
    pore_thickness = (rock.porosity * grid["cell_size"].values[2] * voxels.active).sum(axis=2)
    show_map(pores, grid, pore_thickness, "Porosity times thickness", "m", cmap=QUANTITY_COLOURS)

    def show_middle_row(axes: Axes, values: np.ndarray, title: str, unit: str, **style: Any) -> None:
        i = voxels.shape[0] // 2
        show_grid_section(axes, grid, i, values[i], title, unit, **style)

    show_middle_row(impedance, voxels.impedance / 1e6, "Impedance", "million kg/m²/s", cmap="cividis")
    show_middle_row(porosity, rock.porosity, "Porosity", "Fraction", cmap=QUANTITY_COLOURS)
    show_middle_row(permeability, rock.permeability[0], "Permeability", "mD", cmap="magma", norm=LogNorm())
    if rock.seismic_facies is None:
        facies.hist(rock.porosity[voxels.active], 40)
        facies.set(xlabel="Porosity", ylabel="Voxels")
    else:
        count = grid.sizes["name"]
        colours = ListedColormap(category_colours(count))
        show_middle_row(facies, rock.seismic_facies, "Seismic facies", "Number", cmap=colours, clim=(0.5, count + 0.5))
    return [Picture("The voxel model, with the rock of the first member.", figure)]
