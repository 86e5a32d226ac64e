"""The rock of the Voronoi cells, the water in them at the end, and the production."""

import numpy as np
from matplotlib.colors import LogNorm

from updip.datasets.mesh import MeshDataset
from updip.datasets.typed import Datasets
from updip.report.drawing import LINE_COLOURS, QUANTITY_COLOURS, Picture, panels
from updip.report.meshing.sections import Section


def pictures(data: Datasets) -> list[Picture]:
    flow = data["mesh_flow"].load()
    section = Section.all_of(MeshDataset(data["mesh"].load()))[0]
    figure, [(rock, water, curves)] = panels(1, 3)
    permeability = np.where(flow["permeability"] > 0, flow["permeability"], np.nan)
    section.show(rock, permeability, "Permeability", "mD", cmap=QUANTITY_COLOURS, norm=LogNorm())
    section.show(water, flow["water_saturation"].values, "At the end", "Water saturation", cmap="cividis_r")
    curves.plot(flow["years"], 100 * flow["recovery"], label="Oil recovered", color=LINE_COLOURS[2])
    curves.plot(flow["years"], 100 * flow["water_cut"], label="Water cut", color=LINE_COLOURS[0])
    curves.set(xlabel="Years", ylabel="%")
    curves.legend()
    return [Picture("A waterflood between two vertical wells. Blank cells hold no reservoir.", figure)]
