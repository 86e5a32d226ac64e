"""The rock of the Voronoi cells, the water in them at the end, and the production."""

import numpy as np
from matplotlib.colors import LogNorm

from updip.report.contents import Data
from updip.report.drawing import LINE_COLOURS, QUANTITY_COLOURS, Picture, panels
from updip.report.meshing.sections import Section


def pictures(data: Data) -> list[Picture]:
    flow, section = data["mesh_flow"].load(), Section.all_of(data["mesh"].load())[0]
    figure, [(rock, water, curves)] = panels(1, 3)
    permeability = np.where(flow["permeability"] > 0, flow["permeability"], np.nan)
    section.show(rock, permeability, "Permeability", "mD", cmap=QUANTITY_COLOURS, norm=LogNorm())
    section.show(water, flow["water_saturation"].values, "At the end", "Water saturation", cmap="cividis_r")
    for name, label, colour in (("recovery", "Oil recovered", 2), ("water_cut", "Water cut", 0)):
        curves.plot(flow["years"], 100 * flow[name], label=label, color=LINE_COLOURS[colour])
    curves.set(xlabel="Years", ylabel="%")
    curves.legend()
    return [Picture("A waterflood between two vertical wells. Blank cells hold no reservoir.", figure)]
