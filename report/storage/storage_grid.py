"""The aquifer's top and its layers."""

from updip.report.cells import show_grid_section, show_map
from updip.report.contents import Data
from updip.report.drawing import Picture, panels


def pictures(data: Data) -> list[Picture]:
    grid, (figure, [(top, section)]) = data["storage_grid"].load(), panels(1, 2, 4.5)
    show_map(top, grid, grid["edges"].values[..., 0], "The top", "Depth (m)", cmap="viridis_r")
    layers = (1 + grid["layer_number"] + 0 * grid["sand"][0]).T.values
    show_grid_section(section, grid, grid.sizes["i"] // 2, layers, "The sands", "Layer, from the top", cmap="cividis")
    return [Picture("The depth of the seal, and the sands. A shale lies at the foot of each but the lowest.", figure)]
