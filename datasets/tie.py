"""The wells as they are tied to the seismic."""

import numpy as np
import xarray as xr

from updip.datasets.typed import TypedDataset
from updip.numerics.inversion.wavelets import Wavelet


class TiesDataset(TypedDataset):
    """The dataset `ties`. Its wells and samples are those of the dataset `wells`, and its `z` is the seismic's.

    - `wavelet` (lag): the amplitude for a reflection coefficient of 1, with `lag` in ms.
    - `shift` in ms, `correlation` and `chance_correlation` (well). The last two are NaN for a well that is not tied.
    - `observed` and `synthetic` (well, z): the seismic along each well and its synthetic seismogram, or NaN.
    - `time` in ms, and the conditioned `velocity`, `density` and `impedance` in SI, over (well, sample).
    - `stretch` (well, sample): by how much stretch and squeeze moved each sample, beside the `shift`.
    - `reservoir_top_depth` and `reservoir_base_depth` in m, and `reservoir_top_time` and `reservoir_base_time` in ms,
      over (well). They are NaN in a well that lacks either marker.
    - `top_marker_depth` and `base_marker_depth` (well): each marker that a well has, in m.
    - The attribute `noise_rms`.

    If the seismic is in depth, so are all these times, in metres.
    """

    @property
    def wavelet(self) -> Wavelet:
        """The wavelet that all wells share."""
        return Wavelet(self.data["lag"].values, self.data["wavelet"].values)

    @property
    def noise_rms(self) -> float:
        """The RMS of what the synthetic seismograms leave unexplained, in the seismic's amplitude."""
        return self.data.attrs["noise_rms"]

    @property
    def tied_window_ms(self) -> tuple[float, float]:
        """The first and the last time at which any well is tied."""
        is_tied = self.data["observed"].notnull().any("well").values
        times = self.data["z"].values[is_tied]
        return float(times[0]), float(times[-1])

    def marker_depth(self, end: str) -> np.ndarray:
        """Give the depth of the reservoir's "top" or "base" in each well, also in those that have only that one."""
        return self.data[f"{end}_marker_depth"].values

    def in_reservoir(self, wells: xr.Dataset) -> np.ndarray:
        """Mark the reservoir's samples, over (well, sample). A well that lacks a marker has none."""
        below_top = wells["depth"] >= self.data["reservoir_top_depth"]
        above_base = wells["depth"] <= self.data["reservoir_base_depth"]
        return (below_top & above_base).values
