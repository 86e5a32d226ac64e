"""Reading a few traces from all over a survey, and finding places that a user names by their line numbers."""

import numpy as np
import xarray as xr

from updip.datasets.survey import AXES, OnSurvey, SurveyDataset
from updip.numerics.errors import InputError
from updip.numerics.structure.extrema import training_traces

Pick = tuple[int, int, float]
"""An inline, a crossline, and a time or depth."""


def read_traces(seismic: xr.Dataset, i: np.ndarray, j: np.ndarray) -> np.ndarray:
    """Read the traces with these inline and crossline indices, as an array (trace, z)."""
    chosen = SurveyDataset(seismic).amplitude.isel(inline=xr.Variable("trace", i), crossline=xr.Variable("trace", j))
    return chosen.transpose("trace", "z").values


def spread_traces(seismic: xr.Dataset) -> np.ndarray:
    """Read live traces from all over the survey, as an array (trace, z)."""
    i, j = training_traces(SurveyDataset(seismic).live)
    return read_traces(seismic, i, j)


def locate(survey: xr.Dataset, pick: Pick, place: str, whole: str = "the seismic") -> tuple[int, int, float]:
    """Give the indices of the trace that is nearest to a pick, and its fractional sample.

    A pick outside the survey is refused. In that message, `place` names what has the pick, and `whole` the survey.
    """
    for axis, value in zip(AXES, pick, strict=True):
        low = float(survey[axis].min())
        high = float(survey[axis].max())
        if not low <= value <= high:
            raise InputError(
                f"{place} has a point at {axis} {value:g}, and {whole} spans {low:g} to {high:g}. "
                "A point is [inline, crossline, time or depth]."
            )
    inline, crossline, z = pick
    i = int(np.abs(survey["inline"].values - inline).argmin())
    j = int(np.abs(survey["crossline"].values - crossline).argmin())
    return i, j, OnSurvey(survey).to_samples(z)
