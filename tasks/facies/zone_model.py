"""The stored zone, wavelet and rock physics, as the forward model that screening and inversion share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, Self

import xarray as xr

from updip.datasets.rock_physics import RockPhysicsDataset
from updip.datasets.tie import TiesDataset
from updip.datasets.zone import ZoneDataset
from updip.numerics.inversion.wavelets import Wavelet
from updip.numerics.inversion.zone_seismic import ZoneSeismic
from updip.tasks.runtime.datasets import Source

MatchedData = Literal["seismic", "impedance"]

_BACKGROUND_SIGMA_M = 1000  # What varies more slowly than this is put down to the rock above and below the zone.


@dataclass(frozen=True)
class ZoneSources:
    """References to what the forward model is made of."""

    zone: Source
    ties: Source
    rock_physics: Source
    data: MatchedData = "seismic"
    """What the models are compared with."""

    @classmethod
    def of(cls, inputs: Mapping[str, Source], data: MatchedData = "seismic") -> Self:
        """Take them from a stage's inputs."""
        return cls(inputs["zone"], inputs["ties"], inputs["rock_physics"], data)

    def seismic(self, loaded_zone: xr.Dataset, layers: slice = slice(None)) -> ZoneSeismic:
        """Build the forward model of the box, or of some of its layers, with the wells' contrasts of impedance."""
        zone = ZoneDataset(loaded_zone)
        if self.data == "impedance":
            log_impedance = loaded_zone["level_log_impedance"]
            observed = log_impedance - log_impedance.mean()
            wavelet = Wavelet(loaded_zone["lag"].values, loaded_zone["impedance_response"].values)
            noise_rms = float(loaded_zone["impedance_response_noise"])
        else:
            ties = TiesDataset(self.ties.open())
            observed = loaded_zone["amplitude"]
            wavelet = ties.wavelet
            noise_rms = ties.noise_rms
        first, past_last, _ = layers.indices(zone.shape[2])
        sigma_i, sigma_j = _BACKGROUND_SIGMA_M / zone.lattice.spacing
        return ZoneSeismic(
            amplitude=observed.values,
            level_ms=loaded_zone["time"].values - zone.top_time[:, :, None],
            thickness_ms=zone.base_time - zone.top_time,
            reliable=loaded_zone["reliable"].values,
            layers=past_last - first,
            wavelet=wavelet,
            contrasts=tuple(RockPhysicsDataset(self.rock_physics.open()).facies_contrasts.values()),
            noise_rms=noise_rms,
            background_sigma=(sigma_i, sigma_j),
            boundaries_ms=zone.boundaries_ms[:, :, first : past_last + 1],
        )
