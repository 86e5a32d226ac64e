"""The table `[impedance]`."""

from typing import Literal, Self

from pydantic import Field, model_validator

from updip.tasks.imports.input_keys import Name
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.seismic.sample_traces import Pick
from updip.tasks.structure.horizon_keys import HorizonKey


class Clinoform(Parameters):
    """A clinoform on a 2D line. Sigmoids fitted to all of them guide the inversion."""

    name: Name
    """For the report."""
    picks: tuple[Pick, ...] = ()
    """Four or more of [inline, crossline, time], from the topset to the bottomset. By default, the picks of the one of
    the `[[horizons]]` that has this name."""

    @model_validator(mode="after")
    def _has_enough(self) -> Self:
        if self.picks and len({each[:2] for each in self.picks}) < 4:
            raise ValueError("a clinoform needs picks on four or more traces")
        return self


class Impedance(Parameters):
    """[Inversion for acoustic impedance](methods/impedance.md). It runs if the study has this table, even empty."""

    method: Literal["grid", "layers"] = "grid"
    """`layers` carries a well's layers along a 2D line."""
    window_ms: tuple[float, float] | None = None
    """The first and the last time. By default, those of the well ties."""
    sample_interval_ms: float = Field(1, ge=0.5, le=8)
    """The result's sample interval."""
    horizons: tuple[HorizonKey, ...] = ()
    """The logs are carried between these. By default, between the clinoforms or along the seismic's dip."""
    clinoforms: tuple[Clinoform, ...] = ()
    background_hz: float = Field(8, ge=1, le=30)
    """Below this frequency the logs are spread over the whole survey."""
    well_range_m: float = Field(1000, gt=0, le=100_000)
    """Above it, they fade over this distance."""
    noise_rms: float | None = Field(None, gt=0)
    """The seismic's error. By default, that of the well ties. Less fits the seismic more closely."""
    vertical_weight: float | None = Field(None, ge=0)
    """Of the `grid` method's vertical norm. More gives fewer layers. By default, from the noise."""
    horizontal_weight: float | None = Field(None, ge=0)
    """Of its horizontal norm. More gives more continuous layers."""
    layer_ms: float | None = Field(None, ge=2, le=100)
    """The mean thickness of the `layers` where they are thickest. By default, a quarter of the wavelet's period."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.window_ms and self.window_ms[1] - self.window_ms[0] < 40:
            raise ValueError("window_ms must rise by 40 ms or more")
        if self.horizons and self.clinoforms:
            raise ValueError("give horizons or [[impedance.clinoforms]], not both")
        keys_of_other_method = ["layer_ms"] if self.method == "grid" else ["vertical_weight", "horizontal_weight"]
        for key in keys_of_other_method:
            if getattr(self, key) is not None:
                raise ValueError(f"the method {self.method} has no use for {key}")
        return self

    @property
    def horizons_used(self) -> list[HorizonKey]:
        """The horizons that guide the inversion, directly or as the picks of a clinoform."""
        return [*self.horizons, *(each.name for each in self.clinoforms if not each.picks)]
