"""The horizons on the seismic, maps of the strongest, and the waveform classes."""

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap

from updip.datasets.horizons import ExtremaDataset
from updip.datasets.typed import Datasets
from updip.report.drawing import Picture, panels, plain
from updip.report.horizons import overview
from updip.report.volumes import middle, section_axis, show_plane


def pictures(data: Datasets) -> list[Picture]:
    classes = _classes(ExtremaDataset(data["extrema"]))
    return [*overview(data, data["conditioned"]["amplitude"]), classes]


def _classes(extrema: ExtremaDataset) -> Picture:
    count = len(extrema.class_names)
    colours = colormaps["plasma"](np.linspace(0.03, 0.97, count))
    figure, [(waveforms, classes)] = panels(1, 2, 4.4)
    for name, waveform, colour in zip(extrema.class_names, extrema.data["mean_waveform"], colours, strict=True):
        waveforms.plot(waveform, extrema.data["lag"], color=colour, label=plain(name))
    waveforms.set(title="Mean waveforms", xlabel="Amplitude", ylabel=f"Below the extremum ({extrema.z_unit})")
    waveforms.invert_yaxis()
    waveforms.legend(title="Class", ncols=1 + count // 12, fontsize=8)

    section = middle(extrema.data["waveform_class"], section_axis(extrema.data["waveform_class"]))
    style = {"cmap": ListedColormap(colours), "vmin": 0.5, "vmax": count + 0.5, "interpolation": "nearest"}
    show_plane(classes, section.where(section > 0), "Classes", None, **style)
    return Picture("The waveform classes, and the peaks and troughs of a section in their colours.", figure)
