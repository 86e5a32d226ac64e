"""The `[[screening.scenarios]]` of a study."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import scipy
from pydantic import Field, model_validator

from updip.numerics.errors import InputError
from updip.numerics.geostats.channels import Stacking
from updip.tasks.imports.input_keys import Name
from updip.tasks.runtime.parameters import Parameters

GeologyKind = Literal["channels", "lobes", "plurigaussian", "no_facies"]

_OF_ALL = {"name", "prior_weight", "geology", "azimuth_degrees", "ranges"}
_OF_FACIES = {"sand_contrast_percent"}
_OF_DRAWN_FACIES = {*_OF_FACIES, "sand_fraction", "substitution_shares"}
_OF_BODIES = {*_OF_DRAWN_FACIES, "azimuth_spread_degrees"}
_FIELD_RANGES = {"range_m", "cross_range_m", "vertical_range_m"}
_REQUIRED_KEYS = {
    "channels": ("channel_width_m", "channel_thickness_m"),
    "lobes": ("lobe_length_m", "lobe_width_m", "lobe_thickness_m"),
    "plurigaussian": ("range_m",),
    "no_facies": ("range_m",),
    "training_image": ("training_image",),
}
_OPTIONAL_KEYS = {
    "channels": {*_OF_BODIES, "sinuosity", "stacking", "levee_facies", "crevasse_facies"},
    "lobes": _OF_BODIES,
    "plurigaussian": {*_OF_DRAWN_FACIES, *_FIELD_RANGES, "rule"},
    "no_facies": _FIELD_RANGES,
    "training_image": {
        *_OF_FACIES,
        "sand_codes",
        "facies_codes",
        "substitution_codes",
        "image_cell_m",
        "image_layer_m",
    },
}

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
    lobe_length_m: tuple[_Size, _Size] | None = None
    """Likewise."""
    lobe_width_m: tuple[_Size, _Size] | None = None
    """Likewise."""
    lobe_thickness_m: tuple[_Size, _Size] | None = None
    """Likewise."""
    range_m: tuple[_Size, _Size] | None = None
    """Likewise."""
    cross_range_m: tuple[_Size, _Size] | None = None
    """Likewise."""
    vertical_range_m: tuple[_Size, _Size] | None = None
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
    """An idea of the geology: [channels, lobes, Gaussian fields](methods/geology.md#scenarios), or a training image."""

    name: str = Field(min_length=1, max_length=60)
    """As the report shows it."""
    prior_weight: float = Field(1.0, gt=0)
    """Belief in it before seeing the seismic, relative to the other scenarios."""
    geology: GeologyKind = "channels"
    """`plurigaussian` suits sheets, shorefaces and carbonates. `no_facies` models porosity alone."""
    sand_fraction: float | None = Field(None, ge=0.02, le=0.9)
    """The share of all reservoir rock. By default each member draws it from the zone's range of proportions."""
    channel_width_m: float | None = Field(None, gt=0)
    """The mean width; single channels vary by a quarter. Required for channels."""
    channel_thickness_m: float | None = Field(None, gt=0)
    """The mean thickness at the axis. Required likewise."""
    azimuth_degrees: _Azimuth = 0
    """The mean direction of the bodies, or that of `range_m`, clockwise from north; or how far to turn the image."""
    azimuth_spread_degrees: float = Field(10, ge=0, le=90)
    """The standard deviation of that direction."""
    sinuosity: _Sinuosity = 1.1
    """Length along a channel over length along its valley."""
    stacking: Stacking = "isolated"
    """Channels lie at random, or in complexes of five that climb or that migrate sideways."""
    levee_facies: Name | None = None
    """The rock type of wedges along the channels' banks."""
    crevasse_facies: Name | None = None
    """The rock type of fans that spread from the channels' sides."""
    lobe_length_m: float | None = Field(None, gt=0)
    """The mean length; single lobes vary by a quarter. Required for lobes, as are the next two."""
    lobe_width_m: float | None = Field(None, gt=0)
    """The lobes' mean width."""
    lobe_thickness_m: float | None = Field(None, gt=0)
    """The lobes' mean thickness at the crest."""
    range_m: float | None = Field(None, gt=0)
    """The Gaussian fields' range along the azimuth, some three times a body's length. Required for such fields."""
    cross_range_m: float | None = Field(None, gt=0)
    """The fields' range across the azimuth. By default it is `range_m`."""
    vertical_range_m: float | None = Field(None, gt=0)
    """The fields' vertical range. By default, the one that gives beds as thick as the wells'."""
    rule: tuple[Name | tuple[Name, ...], ...] = ()
    """Which facies touch, as in `["shale", ["silt", "lime"], "sand"]`: those next to each other in the list, or in an
    inner list. By default, the sequence that the wells show most often."""
    sand_contrast_percent: float | None = Field(None, ge=-60, le=100)
    """The impedance of sand against shale, in place of the logs'. Substitutions move with it."""
    substitution_shares: dict[str, Annotated[float, Field(ge=0, le=1)]] = Field(default={})
    """By name, as in `{oil = 0.5}`: in place of a substitution's `share_of_sand`. A channel holds one fluid."""
    training_image: Path | None = None
    """A GSLIB or SGeMS file, with x east, y north and z up, in place of channels."""
    sand_codes: tuple[int, ...] = ()
    """The image's values that are the wells' sand. By default 1, if the only other is 0."""
    facies_codes: dict[str, int] = Field(default={})
    """The image's value for each rock type, as in `{channel = 1, floodplain = 0}`. It replaces `sand_codes`."""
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
        if self.training_image and "geology" in given:
            raise ValueError("a training_image has its own geology; remove one of them")
        keys = given | ranged
        required = _REQUIRED_KEYS[self.kind]
        if set(required) - keys:
            raise ValueError(f"give {' and '.join(required)}, or a training_image or another geology")
        unused = sorted(keys - _OF_ALL - _OPTIONAL_KEYS[self.kind] - set(required))
        if unused and self.training_image:
            raise ValueError(f"a training_image has its own shapes and sand fraction; remove {', '.join(unused)}")
        if unused:
            owners = [kind for kind in _OPTIONAL_KEYS if unused[0] in {*_OPTIONAL_KEYS[kind], *_REQUIRED_KEYS[kind]}]
            owner = "a training_image" if owners == ["training_image"] else f'geology = "{owners[0]}"'
            raise ValueError(f"{unused[0]} needs {owner}")
        if self.sand_codes and self.facies_codes:
            raise ValueError("facies_codes replaces sand_codes; remove one of them")
        if len(set(self.named_facies)) < len(self.named_facies) or not all(self.rule):
            raise ValueError("a facies is named twice, or the rule has an empty list")
        return self

    @property
    def kind(self) -> str:
        """The kind of scenario: its `geology`, or "training_image"."""
        return "training_image" if self.training_image else self.geology

    @property
    def groups(self) -> list[tuple[str, ...]]:
        """The rule, with a facies that stands alone as a group of one."""
        return [(each,) if isinstance(each, str) else each for each in self.rule]

    @property
    def named_facies(self) -> list[str]:
        """All the rock types that it names."""
        overbank = [name for name in (self.levee_facies, self.crevasse_facies) if name]
        return [*overbank, *self.facies_codes, *(name for group in self.groups for name in group)]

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


def check_scenario_names(scenarios: Sequence[Scenario]) -> None:
    """Refuse scenarios, or samples of their ranges, that share a name."""
    names = [each.name for scenario in scenarios for each in scenario.sampled(np.random.default_rng(0))]
    if len(set(names)) < len(names):
        raise ValueError("two scenarios have the same name")
