"""The bodies on the seismic."""

from updip.datasets.geobodies import BodiesDataset
from updip.datasets.typed import Datasets
from updip.report.drawing import Picture, panels
from updip.report.volumes import show_faults, show_seismic


def pictures(data: Datasets) -> list[Picture]:
    bodies = BodiesDataset(data["bodies"])
    drawn = []
    for name, centre in bodies.largest_centres.items():
        figure, [row] = panels(1, 3, 4.2)
        for axes, (axis, index) in zip(row, centre.items(), strict=True):
            show_seismic(axes, data["conditioned"]["amplitude"].isel({axis: index}).load(), name)
            show_faults(axes, bodies.data[name].isel({axis: index}).load(), opacity=0.6)
        caption = f"The bodies {name}, each in a colour, on planes through the centre of the largest."
        drawn.append(Picture(caption, figure))
    return drawn
