"""What the repeated surveys show."""

import numpy as np

from updip.report.contents import Data
from updip.report.drawing import AMPLITUDE_COLOURS, LINE_COLOURS, Picture, panels, plain
from updip.report.storage.plumes import day
from updip.report.volumes import amplitude_limits, section_axis, show_plane


def pictures(data: Data) -> list[Picture]:
    found = []
    if (surveys := data.get("pull_down")) is not None:
        figure, rows = panels(surveys.sizes["date"], 3, 3.8)
        for (delay, quality, section), date in zip(rows, surveys["date"].values, strict=True):
            own = surveys.sel(date=date, drop=True)
            show_plane(delay, own["pull_down"], day(date), "Pull-down (ms)", cmap="magma_r")
            show_plane(quality, own["correlation"], "Correlation", "At the best shift", cmap="cividis", vmin=0, vmax=1)
            quality.set_visible(bool(own["correlation"].notnull().any()))
            section.set_visible((name := f"difference_{day(date).replace('-', '_')}") in own)
            if name in own:
                axis = section_axis(own[name])
                line = own[name].isel(
                    {axis: int(own["pull_down"].transpose(axis, ...).fillna(0).values.sum(axis=1).argmax())}
                )
                show_plane(section, line, "Monitor less base", cmap=AMPLITUDE_COLOURS, **amplitude_limits(line))
        found.append(Picture("The measured pull-down, which should be near zero away from the plume.", figure))
    if (outlines := data.get("outlines")) is not None:
        figure, [[axes]] = panels(1, 1, 4.5)
        ring, number, points = (outlines[name].values for name in ("ring_number", "outline_number", "points"))
        for n, (layer, date) in enumerate(
            zip(outlines["outline_layer"].values, outlines["outline_date"].values, strict=True)
        ):
            rings = [points[ring == each] for each in np.unique(ring[number == n])]
            line = np.vstack([[*each, each[0], (np.nan, np.nan)] for each in rings]) / 1000
            axes.plot(*line.T, color=LINE_COLOURS[n % len(LINE_COLOURS)], label=f"{plain(layer)}, {day(date)}")
        axes.set(title="Outlines", xlabel="Easting (km)", ylabel="Northing (km)", aspect="equal")
        axes.legend(fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
        found.append(Picture("The outlines as they were read.", figure))
    return found
