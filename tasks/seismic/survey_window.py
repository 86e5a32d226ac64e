"""A box of the survey for methods that need it whole in memory, and the attributes within it."""

import math
from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from updip.datasets.survey import AXES
from updip.numerics.errors import InputError
from updip.numerics.geobodies.landscape import standardised
from updip.tasks.runtime.blocks.chunks import Box
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.seismic.sample_traces import Pick, locate

_BYTES_PER_SAMPLE, _BYTES_PER_VALUE, _LEAST_SIDE = 100, 20, 4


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
        if any(each and each[0] >= each[1] for each in (self.inline_range, self.crossline_range, self.z_range)):
            raise ValueError("each range must rise")
        return self

    def box(self, survey: xr.Dataset, attributes: int, subject: str, lines: Mapping[str, int] | None = None) -> Box:
        """`lines` make it a section, by the number of its inline or crossline."""
        box, lines = [], lines or {}
        for axis in AXES:
            numbers, (low, high) = survey[axis].values, getattr(self, f"{axis}_range") or (-np.inf, np.inf)
            low, high, least = (lines[axis], lines[axis], 1) if axis in lines else (low, high, _LEAST_SIDE)
            if (inside := np.flatnonzero((numbers >= low) & (numbers <= high))).size < least:
                raise InputError(
                    f"{subject} has {inside.size} samples along {axis} in its window, and needs {least}. "
                    f"The seismic spans {numbers.min():g} to {numbers.max():g}."
                )
            box.append(slice(int(inside[0]), int(inside[-1]) + 1))
        shape = [each.stop - each.start for each in box]
        if (
            needed := math.prod(shape) * (_BYTES_PER_SAMPLE + _BYTES_PER_VALUE * attributes) / 1e9
        ) > self.memory_limit_gb:
            raise InputError(
                f"{subject} works on {' x '.join(map(str, shape))} samples at once, which needs {needed:.2g} GB. "
                f"Narrow the ranges of its window, or raise its memory_limit_gb from {self.memory_limit_gb:g}."
            )
        return tuple(box)


def in_window(survey: xr.Dataset, box: Box, picks: Sequence[Pick], subject: str) -> np.ndarray:
    """Rows of indices into the box."""
    places = [locate(survey.isel(dict(zip(AXES, box, strict=True))), each, subject, "its window") for each in picks]
    return np.rint(places).astype(int).reshape(-1, 3)


def read_attribute(inputs: Mapping[str, Source], name: str, box: Box) -> np.ndarray:
    if name == "amplitude":
        return inputs["conditioned"].open()[name][box].values
    holder = next(
        each for key in ("attributes", "seismic_facies") if key in inputs and name in (each := inputs[key].open())
    )
    return holder[name][box].values


def read_stack(
    inputs: Mapping[str, Source], names: Sequence[str], sigma: float, box: Box, subject: str
) -> tuple[np.ndarray, np.ndarray]:
    """The standardised attributes, and the mask of the live samples."""
    stack = np.array([read_attribute(inputs, name, box) for name in names])
    live = np.broadcast_to(inputs["seismic"].open()["live"].values[box[:2]][:, :, None], stack.shape[1:])
    if not live.any():
        raise InputError(f"{subject} has no live trace in its window. Move it.")
    try:
        return standardised(stack, sigma, live), live
    except ValueError as error:
        raise InputError(f"{subject} cannot use {', '.join(names)}: {error} in its window. Choose another.") from None
