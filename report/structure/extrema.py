"""The horizons on the seismic, maps of the strongest, and the waveform classes."""

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap

from updip.report.contents import Data
from updip.report.drawing import Picture, panels, plain
from updip.report.horizons import overview
from updip.report.volumes import middle, show_plane


def pictures(data: Data) -> list[Picture]:
    extrema, count = data["extrema"], data["extrema"].sizes["class"]
    colours, (figure, [row]) = colormaps["plasma"](np.linspace(0.03, 0.97, count)), panels(1, 2, 4.4)
    for name, waveform, colour in zip(extrema["class_name"].values, extrema["mean_waveform"], colours, strict=True):
        row[0].plot(waveform, extrema["lag"], color=colour, label=plain(name))
    row[0].set(title="Mean waveforms", xlabel="Amplitude", ylabel=f"Below the extremum ({extrema['z'].units})")
    row[0].invert_yaxis()
    row[0].legend(title="Class", ncols=1 + count // 12, fontsize=8)
    section = middle(extrema["waveform_class"], "inline")
    style = {"cmap": ListedColormap(colours), "vmin": 0.5, "vmax": count + 0.5, "interpolation": "nearest"}
    show_plane(row[1], section.where(section > 0), "Classes", None, **style)
    classes = Picture("The waveform classes, and the peaks and troughs of a section in their colours.", figure)
    return [*overview(data["horizons"], data["conditioned"]["amplitude"]), classes]
