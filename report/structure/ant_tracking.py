"""The pheromone, and the fault surfaces on the seismic."""

from updip.datasets.survey import AXES, OnSurvey
from updip.datasets.typed import Datasets
from updip.report.drawing import Picture, panels
from updip.report.volumes import middle, section_axis, show_faults, show_plane, show_seismic


def pictures(data: Datasets) -> list[Picture]:
    faults = data["faults"]
    cuts = [section_axis(faults["fault_id"])] if OnSurvey(faults).is_line else list(AXES)
    figure, grid = panels(2, len(cuts), 4.2)
    for column, axis in zip(grid.T, cuts, strict=True):
        pheromone = middle(faults["pheromone"], axis)
        label = "Pheromone" if axis == cuts[-1] else None
        show_plane(column[0], pheromone, "Ant tracks", label, cmap="gray_r", vmin=0, vmax=1)
        show_seismic(column[1], middle(data["conditioned"]["amplitude"], axis), "Faults")
        show_faults(column[1], middle(faults["fault_id"], axis))
    return [Picture("Where the agents walked, and the thin surfaces made of that; each surface has a colour.", figure)]
