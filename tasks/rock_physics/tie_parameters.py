"""The table `[well_tie]`."""

from typing import Literal, Self

from pydantic import Field, model_validator

from updip.numerics.inversion.well_tie import WaveletKind
from updip.tasks.imports.well_placement import Reservoir
from updip.tasks.runtime.parameters import Parameters

SHORTEST_WINDOW_MS = 80
_PHASES = range(-175, 181, 5)
_FREE_SHIFT_FACTOR = 5
_FREE_STRETCH_MS = 8.0


class Knot(Parameters):
    """A point of a well whose time on the seismic you know. The well is stretched through its knots."""

    well: str
    """The well's name."""
    top: str | None = None
    """The name of one of its tops."""
    depth_m: float | None = None
    """Instead, a depth below sea level."""
    time_ms: float
    """Where that lies on the seismic."""

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        if (self.top is None) == (self.depth_m is None):
            raise ValueError("give either top or depth_m")
        return self


class WellTie(Parameters):
    """The [tie](methods/well-tie.md) of the wells to the seismic, and the interval in them that is the reservoir."""

    reservoir_top: str | None = None
    """The name of the well top at which the reservoir starts. With no interval given, Updip picks one and warns."""
    reservoir_base: str | None = None
    """The name of the well top at which it ends."""
    reservoir_top_m: float | None = None
    """Instead of a name: the reservoir's top as a depth below sea level in the first well."""
    reservoir_base_m: float | None = None
    """Likewise its base."""
    window_height_ms: float = Field(500, ge=SHORTEST_WINDOW_MS)
    """The height of the tied window around the reservoir, as far as logs and seismic reach."""
    window_ms: tuple[float, float] | None = None
    """Instead, its first and last time in every well."""
    condition_logs: bool = True
    """Whether spikes, and straight stretches of 50 m or more, are removed from sonic and density."""
    upscaling_m: float = Field(2, ge=0, le=30)
    """The length of the Backus average of those logs."""
    wavelet: WaveletKind = "statistical"
    """`statistical` has the seismic's spectrum; `ricker` is the safest; `well` is fitted to the logs, and needs a good
    tie."""
    wavelet_length_ms: float = Field(128, ge=32, le=400)
    """The length of the wavelet."""
    ricker_frequency_hz: float | None = Field(None, ge=5, le=200)
    """The peak frequency of a `ricker`. By default, from the seismic."""
    phase_degrees: float | None = Field(None, ge=-180, le=180)
    """The wavelet's constant phase, if it is known. At 0, a rise of impedance is a peak."""
    polarity: Literal["normal", "reverse"] | None = None
    """Instead: keeps the search within 90 degrees of 0, or of 180."""
    largest_shift_ms: float = Field(12, ge=0, le=100)
    """How far a well may be moved from its checkshots."""
    largest_free_shift_ms: float | None = Field(None, ge=0, le=300)
    """The same for a well without checkshots. By default, five times as far."""
    largest_stretch_ms: float | None = Field(None, ge=0, le=50)
    """How far stretch and squeeze may move any part of a well. By default 8 without checkshots, and 0 with them."""
    largest_velocity_change: float = Field(0.1, gt=0, le=0.3)
    """The share by which that may change the velocity of any interval."""
    knots: tuple[Knot, ...] = ()

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        tops = [each for each in (self.reservoir_top, self.reservoir_top_m) if each is not None]
        bases = [each for each in (self.reservoir_base, self.reservoir_base_m) if each is not None]
        if len(tops) != len(bases) or len(tops) > 1:
            raise ValueError("give reservoir_top or reservoir_top_m, and reservoir_base or reservoir_base_m")
        if self.window_ms and self.window_ms[1] - self.window_ms[0] < SHORTEST_WINDOW_MS:
            raise ValueError(f"window_ms must rise by {SHORTEST_WINDOW_MS} ms or more")
        if self.ricker_frequency_hz and self.wavelet != "ricker":
            raise ValueError('ricker_frequency_hz needs wavelet = "ricker"')
        if self.phase_degrees is not None and (self.polarity or self.wavelet == "well"):
            raise ValueError('phase_degrees cannot go with polarity, which it includes, or with wavelet = "well"')
        return self

    @property
    def reservoir(self) -> Reservoir:
        """The reservoir's top and base, each as a name or as a depth."""
        return self.reservoir_top or self.reservoir_top_m, self.reservoir_base or self.reservoir_base_m

    @property
    def phases(self) -> list[float] | None:
        """The wavelet's phases to try, in degrees, or None for all."""
        if self.polarity == "normal":
            return [phase for phase in _PHASES if abs(phase) <= 90]
        if self.polarity == "reverse":
            return [phase for phase in _PHASES if abs(phase) > 90]
        return None if self.phase_degrees is None else [self.phase_degrees]

    @property
    def largest_free_shift(self) -> float:
        """How far a well without checkshots may be moved, in ms."""
        if self.largest_free_shift_ms is None:
            return _FREE_SHIFT_FACTOR * self.largest_shift_ms
        return self.largest_free_shift_ms

    def largest_stretch(self, is_free: bool) -> float:
        """Say how far a well may be stretched, in ms. It is free if neither checkshots nor the study fix its times."""
        if self.largest_stretch_ms is None:
            return _FREE_STRETCH_MS if is_free else 0.0
        return self.largest_stretch_ms

    def window_at(self, centre_ms: float) -> tuple[float, float]:
        """Give the first and the last time to tie, in a well whose reservoir has its middle at this time."""
        return self.window_ms or (centre_ms - self.window_height_ms / 2, centre_ms + self.window_height_ms / 2)
