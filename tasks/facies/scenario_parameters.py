"""The `[[screening.scenarios]]` of a study."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
import scipy
from pydantic import Field, model_validator

from updip.numerics.errors import InputError
from updip.numerics.geostats.channels import ChannelGeometry, Stacking
from updip.tasks.runtime.parameters import Parameters

_CHANNEL_SIZES = {"channel_width_m", "channel_thickness_m"}
_CHANNEL_KEYS = {
    *_CHANNEL_SIZES,
    "sand_fraction",
    "azimuth_spread_degrees",
    "sinuosity",
    "stacking",
    "substitution_shares",
}
_IMAGE_KEYS = {"sand_codes", "substitution_codes", "image_cell_m", "image_layer_m"}

_Fraction = Annotated[float, Field(ge=0.02, le=0.9)]
_Size = Annotated[float, Field(gt=0)]
_Azimuth = Annotated[float, Field(ge=-180, le=360)]
_Sinuosity = Annotated[float, Field(ge=1, le=1.8)]
_Contrast = Annotated[float, Field(ge=-60, le=100)]


class Ranges(Parameters):
    """Ranges in place of the scenario's keys of these names. A Latin hypercube makes several scenarios of them."""

    samples: int = Field(8, ge=2, le=100)
    """How many. They share the scenario's prior weight."""
    sand_fraction: tuple[_Fraction, _Fraction] | None = None
    """Such as `[0.2, 0.4]`."""
    channel_width_m: tuple[_Size, _Size] | None = None
    """Likewise."""
    channel_thickness_m: tuple[_Size, _Size] | None = None
    """Likewise."""
    azimuth_degrees: tuple[_Azimuth, _Azimuth] | None = None
    """Likewise; `[-30, 30]` spans north."""
    sinuosity: tuple[_Sinuosity, _Sinuosity] | None = None
    """Likewise."""
    sand_contrast_percent: tuple[_Contrast, _Contrast] | None = None
    """Likewise."""
    stacking: tuple[Stacking, ...] = ()
    """A list of alternatives."""

    @model_validator(mode="after")
    def _rise(self) -> Self:
        if not self.given:
            raise ValueError("give at least one range")
        for key, ends in self.given.items():
            if key != "stacking" and ends[0] >= ends[1]:
                raise ValueError(f"{key} must rise")
        return self

    @property
    def given(self) -> dict[str, tuple[Any, ...]]:
        """The ranges that the study gives, by key."""
        return {key: each for key, each in self if key != "samples" and each}

    def draw(self, rng: np.random.Generator) -> list[dict[str, Any]]:
        """Draw the values of each sample, by key."""
        hypercube = scipy.stats.qmc.LatinHypercube(len(self.given), seed=rng).random(self.samples)
        return [
            {key: self._value(key, share) for key, share in zip(self.given, shares, strict=True)}
            for shares in hypercube.tolist()
        ]

    def _value(self, key: str, share: float) -> float | str:
        if key == "stacking":
            return self.stacking[int(share * len(self.stacking))]
        low, high = self.given[key]
        return low + share * (high - low)


class Scenario(Parameters):
    """One idea of the geology: sinuous sand channels in shale, or a training image."""

    name: str = Field(min_length=1, max_length=60)
    """As the report shows it."""
    prior_weight: float = Field(1.0, gt=0)
    """Belief in it before seeing the seismic, relative to the other scenarios."""
    sand_fraction: float | None = Field(None, ge=0.02, le=0.9)
    """By default, that of the wells."""
    channel_width_m: float | None = Field(None, gt=0)
    """The mean width; single channels vary by a quarter. Required without a `training_image`."""
    channel_thickness_m: float | None = Field(None, gt=0)
    """The mean thickness at the axis. Required likewise."""
    azimuth_degrees: _Azimuth = 0
    """The mean direction of the channels, clockwise from north; or how far to turn the image."""
    azimuth_spread_degrees: float = Field(10, ge=0, le=90)
    """The standard deviation of that direction."""
    sinuosity: _Sinuosity = 1.1
    """Length along a channel over length along its valley."""
    stacking: Stacking = "isolated"
    """Channels lie at random, or in complexes of five that climb or that migrate sideways."""
    sand_contrast_percent: float | None = Field(None, ge=-60, le=100)
    """The impedance of sand against shale, in place of the logs'. Substitutions move with it."""
    substitution_shares: dict[str, Annotated[float, Field(ge=0, le=1)]] = Field(default={})
    """By name, as in `{oil = 0.5}`: in place of a substitution's `share_of_sand`. A channel holds one fluid."""
    training_image: Path | None = None
    """A GSLIB or SGeMS file, with x east, y north and z up, in place of channels."""
    sand_codes: tuple[int, ...] = ()
    """The image's values that are the wells' sand. By default 1, if the only other is 0."""
    substitution_codes: dict[str, int] = Field(default={})
    """The image's value for each substitution that it holds, as in `{oil = 2}`."""
    image_cell_m: float | None = Field(None, gt=0)
    """The width of the image's cells. By default, that of the zone's columns."""
    image_layer_m: float | None = Field(None, gt=0)
    """Their thickness. By default, that of the zone's layers."""
    ranges: Ranges | None = None

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        ranged = self.ranges.given.keys() if self.ranges else set()
        defaults = {key: field.default for key, field in type(self).model_fields.items()}
        given = {key for key, value in self if key != "name" and value != defaults[key]}
        if given & ranged:
            raise ValueError(f"{min(given & ranged)} has both a value and a range; remove one")
        if self.training_image:
            unused = sorted((given | ranged) & _CHANNEL_KEYS)
            if unused:
                raise ValueError(f"a training_image has its own shapes and sand fraction; remove {', '.join(unused)}")
        elif _CHANNEL_SIZES - (given | ranged):
            raise ValueError("give channel_width_m and channel_thickness_m, or a training_image")
        elif given & _IMAGE_KEYS:
            raise ValueError(f"{min(given & _IMAGE_KEYS)} needs a training_image")
        return self

    def sampled(self, rng: np.random.Generator) -> list[Self]:
        """List the scenarios that its ranges give, or itself if it has none."""
        if not self.ranges:
            return [self]
        shared = {"ranges": None, "prior_weight": self.prior_weight / self.ranges.samples}
        return [
            self.model_copy(update={**shared, **values, "name": f"{self.name} {number}"})
            for number, values in enumerate(self.ranges.draw(rng), 1)
        ]

    def shares(self, substitutions: Mapping[str, float]) -> tuple[float, ...]:
        """Share out the sand: first to the logged fluid, and then to each substitution.

        `substitutions` holds the shares of `[rock_physics]` by name, which the scenario's own replace.
        """
        unknown = {*self.substitution_shares, *self.substitution_codes} - set(substitutions)
        if unknown:
            raise InputError(
                f"Scenario {self.name!r} names {min(unknown)!r}. Add it to [[rock_physics.substitutions]]."
            )
        shares = {**substitutions, **self.substitution_shares}.values()
        if sum(shares) > 1 + 1e-9:
            raise InputError(f"The substitutions of scenario {self.name!r} hold more than all the sand. Lower a share.")
        return max(1 - sum(shares), 0), *shares

    def geometry(self, substitutions: Mapping[str, float]) -> ChannelGeometry:
        """Describe its channels. The sand fraction must have been filled in."""
        assert self.sand_fraction
        assert self.channel_width_m
        assert self.channel_thickness_m
        return ChannelGeometry(
            self.sand_fraction,
            self.channel_width_m,
            self.channel_thickness_m,
            self.azimuth_degrees,
            self.azimuth_spread_degrees,
            self.sinuosity,
            self.stacking,
            shares=self.shares(substitutions),
        )
