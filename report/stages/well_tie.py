"""The ties, the wavelet and the facies in the logs."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from updip.report.drawing import LINE_COLOURS, SHALE_AND_SAND, Data, Picture, panels, plain

_MOST_WELLS = 8


def pictures(data: Data) -> list[Picture]:
    ties, wells = data["ties"].load(), data["wells"].load()
    return [
        Picture(
            "Seismic along each well (black) and the synthetic from its logs (orange); the reservoir is shaded. "
            '"Chance" is what the same search reaches one time in ten on misplaced logs.',
            _ties(ties),
        ),
        Picture("The estimated wavelet, and the log samples of the reservoir by facies.", _rock(ties, wells)),
    ]


def _ties(ties: xr.Dataset) -> Figure:
    tied = np.flatnonzero(ties["correlation"].notnull().values)[:_MOST_WELLS]
    figure, [row] = panels(1, max(tied.size, 3), 5.5)
    for axes, n in zip(row, tied, strict=False):
        well = ties.isel(well=n)
        axes.plot(well["observed"], well["z"], color="black", lw=1)
        axes.plot(well["synthetic"], well["z"], color=LINE_COLOURS[1], lw=1.2)
        if well["reservoir_top_time"].notnull():
            axes.axhspan(float(well["reservoir_top_time"]), float(well["reservoir_base_time"]), color="#dde5ee")
        title = "{}\nr {:.2f}, chance {:.2f}\nshift {:+.1f} ms"
        values = (float(well[name]) for name in ("correlation", "chance_correlation", "shift"))
        axes.set_title(title.format(plain(well["well"].item()), *values), fontsize=9)
        axes.set_xticks([])
        axes.invert_yaxis()
    for axes in row[tied.size :]:
        axes.set_visible(False)
    row[0].set_ylabel("Two-way time (ms)")
    return figure


def _rock(ties: xr.Dataset, wells: xr.Dataset) -> Figure:
    figure, [(wavelet, gamma_ray, crossplot)] = panels(1, 3, 3.6)
    wavelet.plot(ties["lag"], ties["wavelet"], color=LINE_COLOURS[0])
    wavelet.set(xlabel="Lag (ms)", ylabel="Amplitude for a reflection coefficient of 1", title="Wavelet")
    inside = ((wells["depth"] >= ties["reservoir_top_depth"]) & (wells["depth"] <= ties["reservoir_base_depth"])).values
    bins = np.histogram_bin_edges(wells["gamma_ray"].values[inside & (ties["facies"].values >= 0)], 40)
    for code, name in enumerate(("Shale", "Sand")):
        chosen, colour = inside & (ties["facies"].values == code), SHALE_AND_SAND(code)
        gamma_ray.hist(wells["gamma_ray"].values[chosen], bins, color=colour, label=name)
        crossplot.plot(
            wells["velocity"].values[chosen], wells["density"].values[chosen], ".", color=colour, markersize=2
        )
    gamma_ray.set(xlabel="Gamma ray (API)", ylabel="Samples", title="Facies")
    gamma_ray.legend()
    crossplot.set(xlabel="Velocity (m/s)", ylabel="Density (kg/m³)", title="Rock physics")
    return figure
