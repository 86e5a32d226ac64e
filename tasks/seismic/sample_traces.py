"""Reading a few traces from all over a survey, and finding places that a user names by their line numbers."""

import numpy as np
import xarray as xr

from updip.datasets.survey import AXES, sample_interval
from updip.numerics.errors import InputError
from updip.numerics.structure.extrema import training_traces

Pick = tuple[int, int, float]
"""An inline, a crossline, and a time or depth."""


def read_traces(seismic: xr.Dataset, i: np.ndarray, j: np.ndarray) -> np.ndarray:
    chosen = seismic["amplitude"].isel(inline=xr.Variable("trace", i), crossline=xr.Variable("trace", j))
    return chosen.transpose("trace", "z").values


def spread_traces(seismic: xr.Dataset) -> np.ndarray:
    return read_traces(seismic, *training_traces(seismic["live"].values))


def locate(survey: xr.Dataset, pick: Pick, place: str, whole: str = "the seismic") -> tuple[int, int, float]:
    """The indices of the nearest trace, and the fractional sample."""
    for axis, value in zip(AXES, pick, strict=True):
        low, high = float(survey[axis].min()), float(survey[axis].max())
        if not low <= value <= high:
            raise InputError(
                f"{place} has a point at {axis} {value:g}, and {whole} spans {low:g} to {high:g}. "
                "A point is [inline, crossline, time or depth]."
            )
    i, j = (int(np.abs(survey[axis].values - value).argmin()) for axis, value in zip(AXES[:2], pick, strict=False))
    return i, j, (pick[2] - float(survey["z"][0])) / sample_interval(survey)
