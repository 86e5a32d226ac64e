"""Stage `precondition`: suppress noise before attributes are measured."""

from functools import partial
from typing import Literal

import numpy as np
from pydantic import Field

from updip.formats.volume import AXES
from updip.numerics.seismic.gaussian import gaussian_radius, gaussian_smooth
from updip.numerics.seismic.layer_parallel import layer_parallel_halo, layer_parallel_smooth
from updip.numerics.seismic.structure_tensor import estimate_orientation, orientation_halo
from updip.tasks.runtime.blockwise import Triple, live_volume, map_with_halo
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage

_DIP_WINDOW_SIGMA = (3, 3, 4)


class Precondition(Parameters):
    """Smoothing of the seismic."""

    method: Literal["layer_parallel", "gaussian", "none"] = "layer_parallel"
    """`layer_parallel` follows the reflectors; `gaussian` is faster but dims dipping ones."""
    sigma_traces: float = Field(1.0, gt=0, le=8)
    """The lateral standard deviation of the filter. More removes more noise, and blurs faults and channel edges."""
    sigma_samples: float = Field(0.5, ge=0, le=8)
    """The vertical standard deviation, for `gaussian` only."""


def run(parameters: Precondition, context: Context) -> Outcome:
    source = context.inputs["seismic"]
    if parameters.method == "none":
        return Outcome({"conditioned": source}, {"Energy removed (%)": 0})
    seismic = source.chunked()[["amplitude", "live"]]
    original = seismic["amplitude"].data
    [smooth] = map_with_halo(partial(_smooth, parameters), [original, live_volume(seismic)], _halo(parameters), 1)
    stored = context.scratch("conditioned", seismic.assign(amplitude=(AXES, smooth)))
    removed = ((original - stored.chunked()["amplitude"].data).astype(float) ** 2).sum()
    share = (removed / (original.astype(float) ** 2).sum()).compute()
    return Outcome({"conditioned": stored}, {"Energy removed (%)": 100 * float(share)})


def _halo(parameters: Precondition) -> Triple:
    if parameters.method == "gaussian":
        lateral = gaussian_radius(parameters.sigma_traces)
        return lateral, lateral, gaussian_radius(parameters.sigma_samples)
    i, j, z = np.add(orientation_halo(_DIP_WINDOW_SIGMA), layer_parallel_halo(parameters.sigma_traces)).tolist()
    return i, j, z


def _smooth(parameters: Precondition, _origin: Triple, amplitude: np.ndarray, live: np.ndarray) -> list[np.ndarray]:
    live, sigma = live[:, :, 0], parameters.sigma_traces
    if parameters.method == "gaussian":
        return [gaussian_smooth(amplitude, (sigma, sigma, parameters.sigma_samples), live)]
    return [layer_parallel_smooth(amplitude, estimate_orientation(amplitude, _DIP_WINDOW_SIGMA, live), sigma, live)]


STAGE = Stage("precondition", run, needs=("import_seismic",))
