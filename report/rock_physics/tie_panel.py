"""The panel on which a geophysicist judges one well's tie."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from updip.datasets.placement import descending, nearest_traces, time_at
from updip.datasets.survey import SurveyDataset
from updip.datasets.tie import TiesDataset
from updip.datasets.wells import WellsDataset
from updip.numerics.inversion.time_depth import calibrate_sonic
from updip.report.drawing import LINE_COLOURS, plain
from updip.report.volumes import z_label

_NEIGHBOURS = 5  # So many traces are drawn on each side of the synthetic.
_COPIES = 3  # The synthetic is drawn so many times, since one wiggle is hard to compare with several.
_WIDTHS = (2, 2, 2, 7, 2, 2)


def tie_panel(wells: WellsDataset, ties: TiesDataset, seismic: SurveyDataset, well: int) -> Figure:
    """Draw a well's logs and tops, its synthetic between the neighbouring traces, its drift and the wavelet."""
    own = ties.data.isel(well=well)
    kept = np.isfinite(own["time"].values) & descending(wells.depth[well])
    time = own["time"].values[kept]
    depth = wells.depth[well, kept]
    window = own["z"].values[own["observed"].notnull().values]

    figure = Figure(figsize=(13, 6), layout="constrained")
    tracks = figure.subplots(1, len(_WIDTHS), sharey=True, width_ratios=_WIDTHS)
    gamma_ray, velocity, density, traces, drift, wavelet = tracks
    in_window = (time >= window[0]) & (time <= window[-1])
    for axes, values, label, colour in (
        (gamma_ray, wells.log("gamma_ray")[well], "Gamma ray (API)", LINE_COLOURS[2]),
        (velocity, own["velocity"].values, "Velocity (m/s)", LINE_COLOURS[0]),
        (density, own["density"].values, "Density (kg/m3)", LINE_COLOURS[3]),
    ):
        axes.plot(values[kept][in_window], time[in_window], color=colour, lw=0.6)
        axes.set_xlabel(label)

    middle = window.mean()
    x = time_at(time, wells.x[well, kept], middle)
    y = time_at(time, wells.y[well, kept], middle)
    _draw_traces(traces, own, seismic, x, y)
    _draw_drift(drift, wells, own, well, kept, seismic.is_in_time)
    _wiggle(wavelet, 0, own["wavelet"].values / np.abs(own["wavelet"].values).max(), middle + own["lag"].values, "k")
    wavelet.set(xlabel="Wavelet", xticks=[])

    for name, top_time in zip(wells.top_names, time_at(depth, time, wells.top_depth[well]), strict=True):
        if window[0] <= top_time <= window[-1]:
            for axes in tracks[:-1]:
                axes.axhline(top_time, color=LINE_COLOURS[4], lw=0.7)
            drift.annotate(plain(name), (0.02, top_time), xycoords=("axes fraction", "data"), fontsize=7, va="bottom")
    gamma_ray.set(ylim=(window[-1], window[0]), ylabel=z_label(own["z"]))
    _add_depth_axis(wavelet, time, depth)
    scores = f"correlation {float(own['correlation']):.2f}, by chance {float(own['chance_correlation']):.2f}"
    figure.suptitle(f"{plain(wells.names[well])}: {scores}")
    return figure


def _draw_traces(axes: Axes, own: xr.Dataset, seismic: SurveyDataset, x: np.ndarray, y: np.ndarray) -> None:
    i, j, _ = nearest_traces(seismic.data, x, y)
    line, place = (seismic.amplitude[int(i)], int(j)) if seismic.map_shape[1] > 1 else (seismic.amplitude[:, 0], int(i))
    before = line[max(place - _NEIGHBOURS, 0) : place].values
    after = line[place : place + _NEIGHBOURS].values
    scale = 3 * float(np.sqrt(np.nanmean(own["observed"].values ** 2)))
    drawn = [(trace, "k") for trace in before]
    drawn += [(np.nan_to_num(own["synthetic"].values), LINE_COLOURS[1])] * _COPIES
    drawn += [(trace, "k") for trace in after]
    for number, (trace, colour) in enumerate(drawn):
        _wiggle(axes, number, trace / scale, seismic.z, colour)
    axes.set(xlim=(-1, len(drawn)), xticks=[], xlabel="Seismic (black) and synthetic (orange)")


def _wiggle(axes: Axes, centre: float, amplitude: np.ndarray, z: np.ndarray, colour: str) -> None:
    axes.plot(centre + amplitude, z, color=colour, lw=0.6)
    axes.fill_betweenx(z, centre, centre + amplitude, where=list(amplitude > 0), interpolate=True, color=colour, lw=0)


def _draw_drift(axes: Axes, wells: WellsDataset, own: xr.Dataset, well: int, kept: np.ndarray, in_time: bool) -> None:
    """Draw the tied times less the sonic's own, with the checkshots as dots. In depth, draw how far the well moved."""
    time = own["time"].values[kept]
    depth = wells.depth[well, kept]
    if not in_time:
        axes.plot(time - depth, time, color="k", lw=0.8)
        axes.set_xlabel("Mistie (m)")
        return
    sonic = calibrate_sonic(depth, wells.log("velocity")[well, kept], depth[:1], time[:1])
    axes.plot(time - sonic, time, color="k", lw=0.8)
    shots = wells.checkshots(well)
    axes.plot(shots.time - time_at(depth, sonic, shots.depth), time_at(depth, time, shots.depth), "o", markersize=3)
    axes.set_xlabel("Drift (ms)")


def _add_depth_axis(axes: Axes, time: np.ndarray, depth: np.ndarray) -> None:
    last, first = axes.get_ylim()
    shallowest, deepest = np.interp([first, last], time, depth)
    marks = np.arange(np.ceil(shallowest / 50) * 50, deepest, 50)
    right = axes.secondary_yaxis("right")
    right.set_yticks(np.interp(marks, depth, time), [f"{mark:.0f}" for mark in marks])
    right.set_ylabel("Depth below sea level (m)")
