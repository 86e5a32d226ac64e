"""The bodies on the seismic."""

import numpy as np

from updip.datasets.survey import AXES
from updip.report.contents import Data
from updip.report.drawing import Picture, panels
from updip.report.volumes import show_faults, show_seismic


def pictures(data: Data) -> list[Picture]:
    bodies, drawn = data["bodies"], []
    for largest in np.flatnonzero(bodies["body_number"].values == 1):
        name = str(bodies["body_set"].values[largest])
        figure, [row] = panels(1, 3, 4.2)
        for axes, axis in zip(row, AXES, strict=True):
            where = {axis: int(np.abs(bodies[axis].values - bodies[f"body_{axis}"].values[largest]).argmin())}
            show_seismic(axes, data["conditioned"]["amplitude"][where].load(), name)
            show_faults(axes, bodies[name][where].load(), opacity=0.6)
        drawn.append(
            Picture(f"The bodies {name}, each in a colour, on planes through the centre of the largest.", figure)
        )
    return drawn
