"""The stored zone, wavelet and rock physics, as the forward model that screening and inversion share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from updip.numerics.inversion.wavelets import Wavelet
from updip.numerics.inversion.zone_seismic import ZoneSeismic
from updip.numerics.lattice import Lattice
from updip.tasks.rock_physics.rock_physics import facies_contrasts
from updip.tasks.runtime.datasets import Source

_BACKGROUND_SIGMA_M = 1000


@dataclass(frozen=True)
class ZoneSources:
    """References to what the forward model is made of."""

    zone: Source
    ties: Source
    rock_physics: Source
    data: str = "seismic"
    """Or `impedance`."""

    @classmethod
    def of(cls, inputs: Mapping[str, Source], data: str = "seismic") -> Self:
        return cls(inputs["zone"], inputs["ties"], inputs["rock_physics"], data)

    def seismic(self, zone: xr.Dataset, contrasts: Sequence[float] = ()) -> ZoneSeismic:
        """The forward model of the loaded zone, with the wells' contrasts or a scenario's."""
        ties, top = self.ties.open(), zone["top_time"].values
        sigma = _BACKGROUND_SIGMA_M / Lattice.fit(zone["x"], zone["y"]).spacing
        values, wavelet, noise = zone["amplitude"], ties["wavelet"], ties.attrs["noise_rms"]
        if self.data == "impedance":
            values, wavelet = zone["level_log_impedance"], zone["impedance_response"]
            values, noise = values - values.mean(), float(zone["impedance_response_noise"])
        return ZoneSeismic(
            amplitude=values.values,
            level_ms=zone["time"].values - top[:, :, None],
            thickness_ms=zone["base_time"].values - top,
            reliable=zone["reliable"].values,
            layers=zone.sizes["k"],
            wavelet=Wavelet(wavelet["lag"].values, wavelet.values),
            contrasts=tuple(contrasts or facies_contrasts(self.rock_physics.open()).values()),
            noise_rms=noise,
            background_sigma=(sigma[0], sigma[1]),
        )


def cell_size(zone: xr.Dataset) -> tuple[np.ndarray, float]:
    """The map displacements of a step along i and j, and the mean thickness of a layer, in metres."""
    thickness_ms = float((zone["base_time"] - zone["top_time"]).mean())
    layer = thickness_ms * float(zone["well_zone_velocity"].mean()) / 2000 / zone.sizes["k"]
    return Lattice.fit(zone["x"], zone["y"]).steps, layer
