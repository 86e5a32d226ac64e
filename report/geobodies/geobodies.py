"""Each set of geobodies on the seismic, and how its front grew."""

import numpy as np

from updip.datasets.survey import AXES
from updip.report.contents import Data
from updip.report.drawing import LINE_COLOURS, Picture, panels
from updip.report.volumes import show_outlines, show_seismic


def pictures(data: Data) -> list[Picture]:
    bodies, drawn = data["geobodies"], []
    for largest in np.flatnonzero(bodies["body_number"].values == 1):
        own = bodies.sel(set=(name := str(bodies["body_set"].values[largest])))
        has_grown = bool(own["travel_time"].notnull())
        figure, [row] = panels(1, 3 + has_grown, 3.8)
        for axes, axis in zip(row, AXES, strict=False):
            where = {axis: int(np.abs(bodies[axis].values - bodies[f"body_{axis}"].values[largest]).argmin())}
            show_seismic(axes, data["seismic"]["amplitude"][where].load(), name)
            show_outlines(axes, bodies[name][where].load())
        caption = f"The geobody {name}, on planes through the centre of its largest part."
        if has_grown:
            row[3].semilogx(own["front_limits"], own["front_contrast"], color=LINE_COLOURS[0])
            row[3].axvline(own["travel_time"], color="black", linestyle=":")
            row[3].set(xlabel="Travel time", ylabel="Contrast across the front")
            caption += " The front was cut back to the dotted time."
        drawn.append(Picture(caption, figure))
    return drawn
