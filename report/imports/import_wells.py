"""The logs as they were read."""

import numpy as np

from updip.report.contents import Data
from updip.report.drawing import LINE_COLOURS, Picture, panels, plain

_TRACKS = {
    "gamma_ray": "Gamma ray (API)",
    "velocity": "Velocity (m/s)",
    "density": "Density (kg/m³)",
    "porosity": "Porosity",
}
_MOST_WELLS = 3


def pictures(data: Data) -> list[Picture]:
    wells = data["wells"].isel(well=slice(_MOST_WELLS)).load()
    figure, [row] = panels(1, len(_TRACKS), 5.5)
    for axes, (name, label) in zip(row, _TRACKS.items(), strict=True):
        for n, well in enumerate(wells["well"].values):
            axes.plot(wells[name][n], wells["depth"][n], color=LINE_COLOURS[n], lw=0.5, label=plain(well))
        axes.set(xlabel=label, ylim=(np.nanmax(wells["depth"]), np.nanmin(wells["depth"])))
    row[0].set_ylabel("Depth below sea level (m)")
    row[0].legend()
    return [Picture(f"Logs of {wells.sizes['well']} of {data['wells'].sizes['well']} wells, in Updip's units.", figure)]
