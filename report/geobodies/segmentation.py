"""Three levels of the hierarchy."""

from updip.numerics.geobodies.hierarchy import Hierarchy
from updip.report.contents import Data
from updip.report.drawing import Picture, panels
from updip.report.volumes import middle, show_outlines, show_seismic

_LEVELS = (3, 12, 100)


def pictures(data: Data) -> list[Picture]:
    stored = data["segmentation"]
    basin = stored["basin"].load()
    hierarchy = Hierarchy(basin.values, stored["children"].values, stored["cost"].values)
    seismic = data["seismic"]["amplitude"][tuple(slice(*ends) for ends in stored.attrs["box"])]
    figure, grid = panels(2, len(_LEVELS), 3.4)
    for column, wanted in zip(grid.T, _LEVELS, strict=True):
        count = max(min(wanted, hierarchy.basins), hierarchy.basins - len(hierarchy.children))
        level = basin.copy(data=hierarchy.level(count))
        for axes, axis in zip(column, ("inline", "z"), strict=True):
            show_seismic(axes, middle(seismic, axis), f"{count} regions")
            show_outlines(axes, middle(level, axis))
    return [Picture("Three levels of the hierarchy. Each keeps the boundaries of the one before.", figure)]
