"""The aquifer's top and its layers."""

import numpy as np

from updip.datasets.storage import StorageGridDataset
from updip.datasets.typed import Datasets
from updip.report.cells import show_grid_section, show_structure
from updip.report.drawing import Picture, panels


def pictures(data: Datasets) -> list[Picture]:
    grid = StorageGridDataset(data["storage_grid"].load())
    layers = grid.layers
    figure, [(top, section)] = panels(1, 2, 4.5)
    show_structure(top, grid.data, layers.edges[..., 0], "The top", "Depth (m)")
    numbers = np.broadcast_to(1.0 + layers.layer_number, grid.shape[1:])
    middle = grid.shape[0] // 2
    show_grid_section(section, grid.data, middle, numbers, "The sands", "Layer, from the top", cmap="cividis")
    return [Picture("The depth of the seal, and the sands. A shale lies at the foot of each but the lowest.", figure)]
