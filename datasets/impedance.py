"""The inverted acoustic impedance."""

from typing import Self

import numpy as np

from updip.datasets.typed import TypedDataset


class ImpedanceDataset(TypedDataset):
    """The dataset `impedance`, on the seismic's traces and with a `z` of its own, in ms.

    - `impedance` and `background` (inline, crossline, z) in kg/m2/s, which are 0 on dead traces.
    - `guide_time` (guide, inline, crossline): the surfaces along which the logs were carried.
    - `reservoir_top_time` and `reservoir_base_time` (inline, crossline).
    - `well_logged`, `well_blind` and `well_blind_background` (well, z), and `blind_correlation` and
      `blind_background_correlation` (well): what was predicted at each well while it was withheld.
    - `response` (lag) and `response_noise`: the wavelet and the noise with which it can stand in for seismic.
    - `error` and `spread`, of the logarithm of impedance.

    With clinoforms it also has `clinoform_time` and `picked_time` (clinoform, inline, crossline); `progradation`,
    `aggradation`, `misfit` and `rollover` (clinoform); and the attributes `clinoform_height_ms`, `clinoform_width_m`
    and `line_length_m`.
    """

    @property
    def error(self) -> float:
        """The RMS error of the logarithm of impedance, at withheld wells if there are any."""
        return float(self.data["error"])

    @property
    def clinoform_names(self) -> list[str]:
        """The clinoforms that guided the inversion, youngest first. There may be none."""
        return self.data["clinoform"].values.tolist() if "clinoform" in self.data.coords else []

    @property
    def clinoform_height_ms(self) -> float:
        """The height from bottomset to topset that the clinoforms share."""
        return self.data.attrs["clinoform_height_ms"]

    @property
    def rollovers_on_line(self) -> np.ndarray:
        """Whether each clinoform's steepest part lies on the seismic line."""
        rollover = self.data["rollover"].values
        return (rollover >= 0) & (rollover <= self.data.attrs["line_length_m"])

    def with_clinoform_shape(self, height_ms: float, width_m: float, line_length_m: float) -> Self:
        """Record the sigmoid that the clinoforms share, and the length of the line that it was fitted on."""
        shape = {"clinoform_height_ms": height_ms, "clinoform_width_m": width_m, "line_length_m": line_length_m}
        return type(self)(self.data.assign_attrs(shape))
