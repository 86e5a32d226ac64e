"""What the repeated surveys show."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from updip.datasets.time_lapse import OutlinesDataset, PullDownDataset
from updip.datasets.typed import Datasets
from updip.report.drawing import AMPLITUDE_COLOURS, LINE_COLOURS, Picture, panels, plain
from updip.report.storage.plumes import day
from updip.report.volumes import amplitude_limits, section_axis, show_plane


def pictures(data: Datasets) -> list[Picture]:
    found = []
    if "pull_down" in data:
        found.append(_pull_down(PullDownDataset(data["pull_down"])))
    if "outlines" in data:
        found.append(_outlines(OutlinesDataset(data["outlines"])))
    return found


def _pull_down(surveys: PullDownDataset) -> Picture:
    figure, rows = panels(surveys.dates.size, 3, 3.8)
    for (delay, quality, section), date in zip(rows, surveys.dates, strict=True):
        maps = surveys.data.sel(date=date, drop=True)
        show_plane(delay, maps["pull_down"], day(date), "Pull-down (ms)", cmap="magma_r")
        show_plane(quality, maps["correlation"], "Correlation", "At the best shift", cmap="cividis", vmin=0, vmax=1)
        quality.set_visible(bool(maps["correlation"].notnull().any()))
        difference = surveys.difference(date)
        if difference is None:
            section.set_visible(False)
        else:
            _show_most_delayed_line(section, difference, maps["pull_down"])
    return Picture("The measured pull-down, which should be near zero away from the plume.", figure)


def _show_most_delayed_line(axes: Axes, difference: xr.DataArray, pull_down: xr.DataArray) -> None:
    axis = section_axis(difference)
    delay_by_line = pull_down.transpose(axis, ...).fillna(0).values.sum(axis=1)
    line = difference.isel({axis: int(delay_by_line.argmax())})
    show_plane(axes, line, "Monitor less base", cmap=AMPLITUDE_COLOURS, **amplitude_limits(line))


def _outlines(outlines: OutlinesDataset) -> Picture:
    figure, [[axes]] = panels(1, 1, 4.5)
    for number, outline in enumerate(outlines.outlines()):
        # Each ring is closed, and NaN lifts the pen before the next.
        line = np.vstack([point for ring in outline.rings for point in (*ring, ring[0], (np.nan, np.nan))]) / 1000
        label = f"{plain(outline.layer)}, {day(np.datetime64(outline.date))}"
        axes.plot(*line.T, color=LINE_COLOURS[number % len(LINE_COLOURS)], label=label)
    axes.set(title="Outlines", xlabel="Easting (km)", ylabel="Northing (km)", aspect="equal")
    axes.legend(fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    return Picture("The outlines as they were read.", figure)
