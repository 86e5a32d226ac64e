"""The stretch of each well that is tied, with the seismic along it."""

import numpy as np
import xarray as xr

from updip.datasets.placement import descending, nearest_traces
from updip.datasets.survey import SurveyDataset
from updip.numerics.inversion.well_tie import WellAndSeismic
from updip.tasks.rock_physics.tie_parameters import SHORTEST_WINDOW_MS

_NEARBY_TRACES = 4  # The traces within this reach of the well give the seismic's spectrum.
_FAR_OFF_LINE_M = 150


def tie_window(
    well: xr.Dataset, limits_ms: tuple[float, float], seismic: SurveyDataset, warnings: list[str]
) -> WellAndSeismic | None:
    """Pair a well's impedance with the seismic along its path, unless too little of them overlaps.

    `well` is one of the dataset `wells`, with its `time` and its `impedance` added.
    """
    impedance = well["impedance"].values
    usable = np.isfinite(impedance) & descending(well["time"].values)
    if usable.sum() < 2:
        return None
    time = well["time"].values[usable]
    given_shift = float(well["given_shift"])
    shifted_time = time + np.nan_to_num(given_shift)

    z = seismic.z
    first_ms = max(limits_ms[0], shifted_time[0])
    last_ms = min(limits_ms[1], shifted_time[-1])
    samples = np.flatnonzero((z >= first_ms) & (z <= last_ms))
    if samples.size < 2 or z[samples[-1]] - z[samples[0]] < SHORTEST_WINDOW_MS:
        return None

    x = np.interp(z[samples], shifted_time, well["x"].values[usable])
    y = np.interp(z[samples], shifted_time, well["y"].values[usable])
    i, j, distance = nearest_traces(seismic.data, x, y)
    if distance.max() > _FAR_OFF_LINE_M:
        warnings.append(
            f"{well['well'].item()} is up to {distance.max():.0f} m from the nearest trace, which it is tied to."
        )
    rows = slice(max(i.min() - _NEARBY_TRACES, 0), i.max() + _NEARBY_TRACES + 1)
    columns = slice(max(j.min() - _NEARBY_TRACES, 0), j.max() + _NEARBY_TRACES + 1)
    block = seismic.amplitude[rows, columns, samples[0] : samples[-1] + 1].values.astype(float)
    along_well = block[i - rows.start, j - columns.start, np.arange(samples.size)]
    if not along_well.any():
        return None
    nearby = block.reshape(-1, samples.size)
    fixed_shift = None if np.isnan(given_shift) else given_shift
    return WellAndSeismic(time, impedance[usable], z[samples], along_well, nearby, fixed_shift)
