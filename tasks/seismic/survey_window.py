"""A box of the survey for methods that need it whole in memory, and the attributes within it."""

import math
from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from updip.datasets.survey import AXES, OnSurvey, SurveyDataset
from updip.numerics.errors import InputError
from updip.numerics.geobodies.landscape import standardised
from updip.tasks.runtime.blocks.chunks import Box
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.seismic.sample_traces import Pick, locate

# What the methods that work on a window need at their peak, for each of its samples.
_BYTES_PER_SAMPLE = 100
_BYTES_PER_ATTRIBUTE = 20
_LEAST_SIDE = 4  # In traces or samples.


class Window(Parameters):
    """The part of the survey to work on. By default, all of it."""

    inline_range: tuple[int, int] | None = None
    """The first and the last."""
    crossline_range: tuple[int, int] | None = None
    """Likewise."""
    z_range: tuple[float, float] | None = None
    """Likewise, in the seismic's ms or m."""
    memory_limit_gb: float = Field(2, gt=0)
    """A window that would need more of one worker is refused."""

    @model_validator(mode="after")
    def _rises(self) -> Self:
        for ends in (self.inline_range, self.crossline_range, self.z_range):
            if ends and ends[0] >= ends[1]:
                raise ValueError("each range must rise")
        return self

    def box(self, survey: xr.Dataset, attributes: int, subject: str, lines: Mapping[str, int] | None = None) -> Box:
        """Give the window's indices, or refuse one that is too small, or too large to hold so many attributes.

        `subject` starts those messages. `lines` make the window a section, by the number of its inline or crossline.
        """
        box = tuple(self._indices(survey, axis, subject, (lines or {}).get(axis)) for axis in AXES)
        shape = [indices.stop - indices.start for indices in box]
        needed_gb = math.prod(shape) * (_BYTES_PER_SAMPLE + _BYTES_PER_ATTRIBUTE * attributes) / 1e9
        if needed_gb > self.memory_limit_gb:
            raise InputError(
                f"{subject} works on {' x '.join(map(str, shape))} samples at once, which needs {needed_gb:.2g} GB. "
                f"Narrow the ranges of its window, or raise its memory_limit_gb from {self.memory_limit_gb:g}."
            )
        return box

    def _indices(self, survey: xr.Dataset, axis: str, subject: str, line: int | None) -> slice:
        numbers = survey[axis].values
        if line is None:
            low, high = getattr(self, f"{axis}_range") or (-np.inf, np.inf)
            inside = np.flatnonzero((numbers >= low) & (numbers <= high))
            least = _LEAST_SIDE
        else:
            inside = np.flatnonzero(numbers == line)
            least = 1
        if inside.size < least:
            raise InputError(
                f"{subject} has {inside.size} samples along {axis} in its window, and needs {least}. "
                f"The seismic spans {numbers.min():g} to {numbers.max():g}."
            )
        return slice(int(inside[0]), int(inside[-1]) + 1)


def in_window(survey: xr.Dataset, box: Box, picks: Sequence[Pick], subject: str) -> np.ndarray:
    """Give picks as rows of indices into the box, or refuse one that lies outside it."""
    window = OnSurvey(survey).window(box).data
    places = [locate(window, pick, subject, "its window") for pick in picks]
    return np.rint(places).astype(int).reshape(-1, 3)


def read_attribute(inputs: Mapping[str, Source], name: str, box: Box) -> np.ndarray:
    """Read a box of the smoothed `amplitude`, of an attribute, or of the probability of a seismic facies."""
    if name == "amplitude":
        return SurveyDataset(inputs["conditioned"].open()).amplitude[box].values
    datasets = [inputs[key].open() for key in ("attributes", "seismic_facies") if key in inputs]
    holder = next(dataset for dataset in datasets if name in dataset.variables)
    return holder[name][box].values


def read_stack(
    inputs: Mapping[str, Source], names: Sequence[str], sigma: float, box: Box, subject: str
) -> tuple[np.ndarray, np.ndarray]:
    """Read a box of several attributes, smoothed and standardised, and give the mask of its live samples too."""
    stack = np.array([read_attribute(inputs, name, box) for name in names])
    live_traces = SurveyDataset(inputs["seismic"].open()).live[box[:2]]
    if not live_traces.any():
        raise InputError(f"{subject} has no live trace in its window. Move it.")
    live = np.broadcast_to(live_traces[:, :, None], stack.shape[1:])
    try:
        return standardised(stack, sigma, live), live
    except ValueError as error:
        raise InputError(f"{subject} cannot use {', '.join(names)}: {error} in its window. Choose another.") from None
