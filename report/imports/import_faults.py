"""The imported faults on the seismic."""

from updip.datasets.typed import Datasets
from updip.report.drawing import Picture, panels
from updip.report.volumes import middle, show_faults, show_seismic


def pictures(data: Datasets) -> list[Picture]:
    figure, [row] = panels(1, 3, 4.6)
    for axes, axis in zip(row, ("inline", "crossline", "z"), strict=True):
        show_seismic(axes, middle(data["seismic"]["amplitude"], axis), "Faults")
        show_faults(axes, middle(data["faults"]["fault_id"], axis))
    return [Picture("The imported faults, each in a colour. They should lie where the reflectors break.", figure)]
