"""The logs as they were read."""

import numpy as np

from updip.datasets.typed import Datasets
from updip.datasets.wells import WellsDataset
from updip.report.drawing import LINE_COLOURS, Picture, panels, plain

_TRACKS = {
    "gamma_ray": "Gamma ray (API)",
    "velocity": "Velocity (m/s)",
    "density": "Density (kg/m³)",
    "porosity": "Porosity",
}
_TRACKS_IF_LOGGED = {"water_saturation": "Water saturation", "clay": "Clay"}
_MOST_WELLS = 3


def pictures(data: Datasets) -> list[Picture]:
    wells = WellsDataset(data["wells"].isel(well=slice(_MOST_WELLS)).load())
    tracks = _TRACKS | {log: label for log, label in _TRACKS_IF_LOGGED.items() if np.isfinite(wells.log(log)).any()}
    figure, [row] = panels(1, len(tracks), 5.5)
    for axes, (log, label) in zip(row, tracks.items(), strict=True):
        for well, name in enumerate(wells.names):
            axes.plot(wells.log(log)[well], wells.depth[well], color=LINE_COLOURS[well], lw=0.5, label=plain(name))
        axes.set(xlabel=label, ylim=(np.nanmax(wells.depth), np.nanmin(wells.depth)))
    row[0].set_ylabel("Depth below sea level (m)")
    row[0].legend()
    return [Picture(f"Logs of {wells.count} of {WellsDataset(data['wells']).count} wells, in Updip's units.", figure)]
