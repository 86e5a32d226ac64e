"""The impedance on a section, its fit to the seismic, and the wells that it did not see."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from updip.report.contents import Data
from updip.report.drawing import AMPLITUDE_COLOURS, LINE_COLOURS, Picture, panels, plain
from updip.report.volumes import amplitude_limits, middle, section_axis, show_plane

_MOST_WELLS = 8


def pictures(data: Data) -> list[Picture]:
    result, axis = data["impedance"], section_axis(data["impedance"]["impedance"])
    impedance, background = (middle(result[name], axis) / 1e6 for name in ("impedance", "background"))
    synthetic, residual = (middle(data["impedance_fit"][name], axis) for name in ("synthetic", "residual"))
    impedance, relative = impedance.where(impedance > 0), 100 * (impedance / background.where(background > 0) - 1)
    figure, [(top,), (second,), (third,), (fourth,)] = panels(4, 1, 2.9)
    low, high = np.percentile([*impedance.values[impedance.values > 0], background.max()], [1, 99])
    show_plane(top, impedance, "Impedance", "Million kg/m²/s", cmap="viridis", vmin=low, vmax=high)
    show_plane(
        second, relative, "What the seismic adds", "% of the background", cmap="PuOr", **amplitude_limits(relative)
    )
    for axes, values, title in ((third, synthetic + residual, "Seismic"), (fourth, synthetic, "Synthetic")):
        show_plane(axes, values, title, "Amplitude", cmap=AMPLITUDE_COLOURS, **amplitude_limits(values))
    if "picked_time" in result:
        along = impedance[impedance.dims[0]]
        for axes in (top, third):
            axes.set_autoscale_on(False)
            axes.plot(along, middle(result["clinoform_time"], axis).T, "k--", lw=1)
            axes.plot(along, middle(result["picked_time"], axis).T, "k.", markersize=4)
    caption = "Note the two amplitude scales: the synthetic is smaller by as much as the ties call noise."
    caption += " Dots are picks, and dashes the sigmoids." * ("picked_time" in result)
    wells = "Each log (black), and what the other wells predict for it alone (blue) and with the seismic (orange)."
    return [Picture(caption, figure), *([Picture(wells, _blind_wells(result))] if result["well_blind"].count() else [])]


def _blind_wells(result: xr.Dataset) -> Figure:
    count = min(result.sizes["well"], _MOST_WELLS)
    figure, [row] = panels(1, count, 6)
    for n, axes in enumerate(row):
        for name, colour in (("logged", "black"), ("blind_background", LINE_COLOURS[0]), ("blind", LINE_COLOURS[1])):
            axes.plot(result[f"well_{name}"][n] / 1e6, result["z"], color=colour, lw=1)
        axes.set(title=plain(result["well"].values[n]), xlabel="Million kg/m²/s", ylim=result["z"].values[[-1, 0]])
    row[0].set_ylabel("Two-way time (ms)")
    return figure
