"""The seismic in both domains, and the velocity between them."""

import numpy as np

from updip.datasets.survey import sample_interval
from updip.report.contents import Data
from updip.report.drawing import LINE_COLOURS, QUANTITY_COLOURS, Picture, panels
from updip.report.volumes import middle, show_plane, show_seismic


def pictures(data: Data) -> list[Picture]:
    figure, [row] = panels(1, 3, 5)
    other = middle(data["conversion"]["converted_z"], "inline")
    rate = np.gradient(other.values, sample_interval(other), axis=1)
    velocity = other.copy(data=2000 * rate if other.units == "m" else 2000 / rate)
    show_plane(row[1], velocity, "Interval velocity", "m/s", cmap=QUANTITY_COLOURS)
    shown = np.sort(np.argsort(-data["horizons"]["coverage"].values)[:7])
    for axes, seismic, horizons, title in (
        (row[0], "seismic", "horizons", "Given"),
        (row[2], "converted", "converted_horizons", "Converted"),
    ):
        show_seismic(axes, middle(data[seismic]["amplitude"], "inline"), title)
        for number, colour in zip(shown, LINE_COLOURS, strict=False):
            line = middle(data[horizons]["position"][number], "inline")
            axes.plot(line["crossline"], line, color=colour, lw=1)
    return [
        Picture(
            "One section before and after, with its most complete horizons. The velocity includes the ties.", figure
        )
    ]
