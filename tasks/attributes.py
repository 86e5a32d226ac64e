"""Stage `attributes`: the orientation of the reflectors, and where they break."""

from functools import partial

import numpy as np
import xarray as xr
from pydantic import Field, field_validator

from updip.formats.volume import AXES, map_lattice, sample_interval
from updip.numerics.lattice import Lattice
from updip.numerics.seismic.structure_tensor import dip_and_azimuth, estimate_orientation, orientation_halo
from updip.numerics.seismic.variance import local_variance, variance_halo
from updip.tasks.runtime.blockwise import Triple, live_volume, map_with_halo
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage

_UNITS = {
    "inline_slope": "samples per trace",
    "crossline_slope": "samples per trace",
    "chaos": "1",
    "variance": "1",
    "dip": "degrees",
    "azimuth": "degrees",
}


class Attributes(Parameters):
    """Dip, azimuth, chaos and variance."""

    tensor_sigma_traces: float = Field(3.0, ge=0.5, le=10)
    """The lateral standard deviation of the window over which orientation is averaged."""
    tensor_sigma_samples: float = Field(4.0, ge=0.5, le=20)
    """Its vertical standard deviation."""
    variance_window_samples: int = Field(9, ge=3, le=51)
    """The height of the variance window: an odd number, about one period of the wavelet."""
    dip_steered_variance: bool = True
    """Whether variance compares traces along the reflectors, or along horizontal slices."""
    dip_velocity_m_per_s: float = Field(2500, ge=300, le=8000)
    """The velocity that turns dips in time into the `dip` attribute in degrees. Nothing else depends on it."""

    @field_validator("variance_window_samples")
    @classmethod
    def _is_odd(cls, samples: int) -> int:
        if samples % 2 == 0:
            raise ValueError("must be odd")
        return samples

    @property
    def window_sigma(self) -> tuple[float, float, float]:
        return self.tensor_sigma_traces, self.tensor_sigma_traces, self.tensor_sigma_samples


def run(parameters: Attributes, context: Context) -> Outcome:
    seismic = context.inputs["conditioned"].chunked()
    lattice = map_lattice(seismic)
    in_time = seismic["z"].attrs["units"] == "ms"
    metres = sample_interval(seismic) * (parameters.dip_velocity_m_per_s / 2000 if in_time else 1)
    names = list(_UNITS)[: 6 if lattice else 4]
    tensor, variance = orientation_halo(parameters.window_sigma), variance_halo(parameters.variance_window_samples)
    halo = tensor[0], tensor[1], max(tensor[2] + parameters.variance_window_samples // 2, variance[2])
    measure = partial(_measure, parameters, lattice, metres)
    volumes = map_with_halo(measure, [seismic["amplitude"].data, live_volume(seismic)], halo, len(names))
    variables = {name: (AXES, volume, {"units": _UNITS[name]}) for name, volume in zip(names, volumes, strict=True)}
    stored = context.scratch("attributes", xr.Dataset(variables, seismic.coords))
    written = stored.chunked()
    means = written[["variance", "dip"] if lattice else ["variance"]].where(seismic["live"]).mean().compute()
    figures = {"Mean variance": float(means["variance"])}
    if lattice is None:
        return Outcome({"attributes": stored}, figures, ["Dip and azimuth need map coordinates, and were left out."])
    return Outcome({"attributes": stored}, figures | {"Mean dip (degrees)": float(means["dip"])})


def _measure(
    parameters: Attributes,
    lattice: Lattice | None,
    metres_per_sample: float,
    _origin: Triple,
    amplitude: np.ndarray,
    live: np.ndarray,
) -> list[np.ndarray]:
    orientation = estimate_orientation(amplitude, parameters.window_sigma, live[:, :, 0])
    steering = orientation if parameters.dip_steered_variance else None
    variance = local_variance(amplitude, parameters.variance_window_samples, steering, live[:, :, 0])
    angles = dip_and_azimuth(orientation, lattice, metres_per_sample) if lattice else ()
    return [orientation.inline_slope, orientation.crossline_slope, orientation.chaos, variance, *angles]


STAGE = Stage("attributes", run, needs=("precondition",))
