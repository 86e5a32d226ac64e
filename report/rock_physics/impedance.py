"""The impedance on a section, its fit to the seismic, and the wells that it did not see."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from updip.datasets.impedance import ImpedanceDataset
from updip.datasets.typed import Datasets
from updip.report.drawing import AMPLITUDE_COLOURS, LINE_COLOURS, Picture, panels, plain
from updip.report.volumes import amplitude_limits, middle, section_axis, show_plane

_MOST_WELLS = 8


def pictures(data: Datasets) -> list[Picture]:
    result = ImpedanceDataset(data["impedance"])
    caption = "Note the two amplitude scales: the synthetic is smaller by as much as the ties call noise."
    if result.clinoform_names:
        caption += " Dots are picks, and dashes the sigmoids."
    drawn = [Picture(caption, _sections(result, data["impedance_fit"]))]
    if result.data["well_blind"].count():
        caption = (
            "Each log (black), and what the other wells predict for it alone (blue) and with the seismic (orange)."
        )
        drawn.append(Picture(caption, _blind_wells(result.data)))
    return drawn


def _sections(result: ImpedanceDataset, fit: xr.Dataset) -> Figure:
    axis = section_axis(result.data["impedance"])
    impedance = middle(result.data["impedance"], axis) / 1e6
    background = middle(result.data["background"], axis) / 1e6
    relative = 100 * (impedance / background.where(background > 0) - 1)
    impedance = impedance.where(impedance > 0)  # It is 0 on dead traces.
    synthetic = middle(fit["synthetic"], axis)
    observed = synthetic + middle(fit["residual"], axis)

    figure, [(first,), (second,), (third,), (fourth,)] = panels(4, 1, 2.9)
    # The background's value keeps the list from being empty on a dead line.
    low, high = np.percentile([*impedance.values[impedance.values > 0], background.max()], [1, 99])
    show_plane(first, impedance, "Impedance", "Million kg/m²/s", cmap="viridis", vmin=low, vmax=high)
    limits = amplitude_limits(relative)
    show_plane(second, relative, "What the seismic adds", "% of the background", cmap="PuOr", **limits)
    show_plane(third, observed, "Seismic", "Amplitude", cmap=AMPLITUDE_COLOURS, **amplitude_limits(observed))
    show_plane(fourth, synthetic, "Synthetic", "Amplitude", cmap=AMPLITUDE_COLOURS, **amplitude_limits(synthetic))
    if result.clinoform_names:
        along = impedance[impedance.dims[0]]
        for axes in (first, third):
            axes.set_autoscale_on(False)
            axes.plot(along, middle(result.data["clinoform_time"], axis).T, "k--", lw=1)
            axes.plot(along, middle(result.data["picked_time"], axis).T, "k.", markersize=4)
    return figure


def _blind_wells(result: xr.Dataset) -> Figure:
    count = min(result.sizes["well"], _MOST_WELLS)
    figure, [row] = panels(1, count, 6)
    for n, axes in enumerate(row):
        for name, colour in (("logged", "black"), ("blind_background", LINE_COLOURS[0]), ("blind", LINE_COLOURS[1])):
            axes.plot(result[f"well_{name}"][n] / 1e6, result["z"], color=colour, lw=1)
        axes.set(title=plain(result["well"].values[n]), xlabel="Million kg/m²/s", ylim=result["z"].values[[-1, 0]])
    row[0].set_ylabel("Two-way time (ms)")
    return figure
