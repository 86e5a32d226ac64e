"""The `[[screening.scenarios]]` of a study."""

from pathlib import Path
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from updip.formats.gslib import read_gslib
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.numerics.geostats.channels import ChannelGeometry
from updip.numerics.geostats.training_images import resample_image
from updip.tasks.runtime.parameters import Parameters

_LEAST_IMAGE_COLUMNS, _MOST_IMAGE_CELLS = 16, 50_000_000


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
    azimuth_degrees: float = Field(0, ge=0, le=360)
    """The mean direction of the channels, clockwise from north; or how far to turn the image."""
    azimuth_spread_degrees: float = Field(10, ge=0, le=90)
    """The standard deviation of that direction."""
    sinuosity: float = Field(1.1, ge=1, le=1.8)
    """Length along a channel over length along its valley."""
    training_image: Path | None = None
    """A GSLIB or SGeMS file, with x east, y north and z up, in place of channels."""
    sand_codes: tuple[int, ...] = ()
    """The image's values that are sand. By default 1, if the only other is 0."""
    image_cell_m: float | None = Field(None, gt=0)
    """The width of the image's cells. By default, that of the zone's columns."""
    image_layer_m: float | None = Field(None, gt=0)
    """Their thickness. By default, that of the zone's layers."""

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if self.training_image and (self.channel_width_m or self.channel_thickness_m or self.sand_fraction):
            raise ValueError("a training_image has its own shapes and sand fraction; remove those keys")
        if not (self.training_image or (self.channel_width_m and self.channel_thickness_m)):
            raise ValueError("give channel_width_m and channel_thickness_m, or a training_image")
        return self

    def geometry(self) -> ChannelGeometry:
        assert self.sand_fraction and self.channel_width_m and self.channel_thickness_m  # noqa: PT018
        sizes = self.sand_fraction, self.channel_width_m, self.channel_thickness_m
        return ChannelGeometry(*sizes, self.azimuth_degrees, self.azimuth_spread_degrees, self.sinuosity)

    def read_image(self) -> np.ndarray:
        """Sand as 1 and all else as 0, over (east, north, down)."""
        assert self.training_image
        values = read_gslib(self.training_image, Notes())[1][:, :, ::-1]
        codes = np.unique(values)
        sand = np.isin(values, self.sand_codes or [1])
        if sand.all() or not sand.any() or not (self.sand_codes or codes.tolist() == [0, 1]):
            listed = ", ".join(f"{each:g}" for each in codes[:10]) + ", ..." * (codes.size > 10)
            raise InputError(f"{self.training_image}: has the values {listed}. Set sand_codes to those that are sand.")
        return sand.astype(np.int8)

    def image_on(self, steps: np.ndarray, layer: float) -> np.ndarray:
        """The training image in cells with these map steps and this thickness, in metres."""
        image, cell = self.read_image(), self.image_cell_m or float(np.sqrt(abs(np.linalg.det(steps))))
        cos, sin = np.cos(np.radians(self.azimuth_degrees)), np.sin(np.radians(self.azimuth_degrees))
        steps = steps @ [[cos, sin], [-sin, cos]] / cell
        layer_step = layer / (self.image_layer_m or layer) if image.shape[2] > 1 else 1
        if image.size / abs(np.linalg.det(steps)) / layer_step > _MOST_IMAGE_CELLS:
            raise InputError(
                f"{self.training_image}: would fill over {_MOST_IMAGE_CELLS:,} of the zone's cells. Lower image_cell_m."
            )
        image = resample_image(image, steps, layer_step)
        if min(image.shape[:2]) < _LEAST_IMAGE_COLUMNS or image.min() == image.max():
            raise InputError(
                f"{self.training_image}: covers {image.shape[0]} x {image.shape[1]} of the zone's columns, and needs "
                f"{_LEAST_IMAGE_COLUMNS} each way with both facies. Raise image_cell_m."
            )
        return image
