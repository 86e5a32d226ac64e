"""Three levels of the hierarchy."""

from updip.datasets.geobodies import SegmentationDataset
from updip.datasets.typed import Datasets
from updip.report.drawing import Picture, panels
from updip.report.volumes import middle, show_outlines, show_seismic

_LEVELS = (3, 12, 100)


def pictures(data: Datasets) -> list[Picture]:
    segmentation = SegmentationDataset(data["segmentation"].load())
    hierarchy = segmentation.hierarchy
    seismic = data["seismic"]["amplitude"][segmentation.box]
    fewest = hierarchy.basins - len(hierarchy.children)  # Regions that dead traces part never merge.
    figure, grid = panels(2, len(_LEVELS), 3.4)
    for column, wanted in zip(grid.T, _LEVELS, strict=True):
        count = max(min(wanted, hierarchy.basins), fewest)
        level = segmentation.data["basin"].copy(data=hierarchy.level(count))
        for axes, axis in zip(column, ("inline", "z"), strict=True):
            show_seismic(axes, middle(seismic, axis), f"{count} regions")
            show_outlines(axes, middle(level, axis))
    return [Picture("Three levels of the hierarchy. Each keeps the boundaries of the one before.", figure)]
