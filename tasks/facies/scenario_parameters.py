"""The `[[screening.scenarios]]` of a study."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
import scipy
from pydantic import Field, model_validator

from updip.formats.gslib import read_gslib
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.numerics.geostats.channels import ChannelGeometry, Stacking
from updip.numerics.geostats.training_images import resample_image
from updip.tasks.runtime.parameters import Parameters

_LEAST_IMAGE_COLUMNS, _MOST_IMAGE_CELLS = 16, 50_000_000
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
        if falling := [key for key, each in self.given.items() if key != "stacking" and each[0] >= each[1]]:
            raise ValueError(f"{falling[0]} must rise")
        return self

    @property
    def given(self) -> dict[str, tuple[Any, ...]]:
        return {key: each for key, each in self if key != "samples" and each}

    def draw(self, rng: np.random.Generator) -> list[dict[str, Any]]:
        def value(each: tuple[Any, ...], share: float) -> Any:
            return each[int(share * len(each))] if isinstance(each[0], str) else each[0] + share * (each[1] - each[0])

        rows = scipy.stats.qmc.LatinHypercube(len(self.given), seed=rng).random(self.samples).tolist()
        return [{key: value(each, row[n]) for n, (key, each) in enumerate(self.given.items())} for row in rows]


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
        given = {key for key, value in self if key != "name" and value != type(self).model_fields[key].default}
        sizes = {"channel_width_m", "channel_thickness_m"}
        of_channels = {
            *sizes,
            "sand_fraction",
            "azimuth_spread_degrees",
            "sinuosity",
            "stacking",
            "substitution_shares",
        }
        of_images = {"sand_codes", "substitution_codes", "image_cell_m", "image_layer_m"}
        if twice := sorted(given & ranged):
            raise ValueError(f"{twice[0]} has both a value and a range; remove one")
        if self.training_image and (wrong := sorted((given | ranged) & of_channels)):
            raise ValueError(f"a training_image has its own shapes and sand fraction; remove {', '.join(wrong)}")
        if not (self.training_image or sizes <= given | ranged):
            raise ValueError("give channel_width_m and channel_thickness_m, or a training_image")
        if not self.training_image and (wrong := sorted(given & of_images)):
            raise ValueError(f"{wrong[0]} needs a training_image")
        return self

    def sampled(self, rng: np.random.Generator) -> list[Self]:
        """Itself, or the scenarios that its ranges give."""
        if not self.ranges:
            return [self]
        shared = {"ranges": None, "prior_weight": self.prior_weight / self.ranges.samples}
        rows = enumerate(self.ranges.draw(rng), 1)
        return [self.model_copy(update=shared | row | {"name": f"{self.name} {n}"}) for n, row in rows]

    def shares(self, substitutions: Mapping[str, float]) -> tuple[float, ...]:
        """Of the sand, for the logged fluid and then for each of these, which come with their usual shares."""
        if unknown := sorted({*self.substitution_shares, *self.substitution_codes} - {*substitutions}):
            raise InputError(f"Scenario {self.name!r} names {unknown[0]!r}. Add it to [[rock_physics.substitutions]].")
        shares = ({**substitutions} | self.substitution_shares).values()
        if sum(shares) > 1 + 1e-9:
            raise InputError(f"The substitutions of scenario {self.name!r} hold more than all the sand. Lower a share.")
        return max(1 - sum(shares), 0), *shares

    def geometry(self, substitutions: Mapping[str, float]) -> ChannelGeometry:
        assert self.sand_fraction and self.channel_width_m and self.channel_thickness_m  # noqa: PT018
        sizes = self.sand_fraction, self.channel_width_m, self.channel_thickness_m
        course = self.azimuth_degrees, self.azimuth_spread_degrees, self.sinuosity
        return ChannelGeometry(*sizes, *course, self.stacking, shares=self.shares(substitutions))

    def read_image(self, substitutions: Collection[str] = ()) -> np.ndarray:
        """Over (east, north, down): 1 for the logged sand, 2 and up for these, and 0 for all else."""
        assert self.training_image
        values = read_gslib(self.training_image, Notes())[1][:, :, ::-1]
        codes, image = np.unique(values).tolist(), np.isin(values, self.sand_codes or [1]).astype(np.int8)
        for n, name in enumerate(substitutions, 2):
            image[values == self.substitution_codes.get(name)] = n
        added = {*self.substitution_codes.values()}
        is_plain = self.sand_codes or {*codes} - added == {0, 1}
        if image.all() or not (image == 1).any() or not is_plain or not added <= {*codes}:
            listed = ", ".join(f"{each:g}" for each in codes[:10]) + ", ..." * (len(codes) > 10)
            remedy = "Set sand_codes to those that are sand" + ", and substitution_codes to others" * bool(added)
            raise InputError(f"{self.training_image}: has the values {listed}. {remedy}.")
        return image

    def image_on(self, steps: np.ndarray, layer: float, substitutions: Collection[str] = ()) -> np.ndarray:
        """The training image in cells with these map steps and this thickness, in metres."""
        image, cell = self.read_image(substitutions), self.image_cell_m or float(np.sqrt(abs(np.linalg.det(steps))))
        cos, sin = np.cos(np.radians(self.azimuth_degrees)), np.sin(np.radians(self.azimuth_degrees))
        steps = steps @ [[cos, sin], [-sin, cos]] / cell
        layer_step = layer / (self.image_layer_m or layer) if image.shape[2] > 1 else 1
        if image.size / abs(np.linalg.det(steps)) / layer_step > _MOST_IMAGE_CELLS:
            raise InputError(
                f"{self.training_image}: would fill over {_MOST_IMAGE_CELLS:,} of the zone's cells. Lower image_cell_m."
            )
        image = resample_image(image, steps, layer_step)
        if min(image.shape[:2]) < _LEAST_IMAGE_COLUMNS or image.all() or not image.any():
            raise InputError(
                f"{self.training_image}: covers {image.shape[0]} x {image.shape[1]} of the zone's columns, and needs "
                f"{_LEAST_IMAGE_COLUMNS} each way with both facies. Raise image_cell_m."
            )
        return image
