"""The tables `[segmentation]` and `[[geobodies]]`."""

from typing import Literal, Self

from pydantic import Field, model_validator

from updip.datasets.geobodies import probability_of
from updip.datasets.survey import AXES
from updip.tasks.imports.input_keys import VariableName
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.seismic.sample_traces import Pick
from updip.tasks.seismic.survey_window import Window

_ATTRIBUTES = ("chaos", "variance")
_SIGMA = 3.5
_KEYS = {
    "hierarchy": ("seeds", "outside", "regions", "refine_samples", "stiffness"),
    "marching": (
        *("seeds", "attributes", "smoothing_sigma", "window", "alpha", "edge_quantile", "travel_time"),
        *("refine_samples", "stiffness"),
    ),
    "facies": ("seeds", "facies", "least_probability", "window"),
}
"""The keys that each method has a use for."""
_NEEDS_ONE_OF = {"hierarchy": ("seeds", "regions"), "marching": ("seeds",), "facies": ("facies",)}


class Segmentation(Parameters):
    """A [hierarchy of regions](methods/geobodies.md#the-hierarchy), from which `[[geobodies]]` are picked."""

    attributes: tuple[str, ...] = Field(_ATTRIBUTES, min_length=1)
    """What tells regions apart: `amplitude`, variables of `[attributes]`, or the `probability_` of a seismic facies."""
    smoothing_sigma: float = Field(_SIGMA, ge=0, le=8)
    """They are first smoothed by this, in traces and samples."""
    relief: str | None = None
    """Another such volume, whose ridges part the basins. By default, the length of their gradient."""
    h: float = Field(0.05, ge=0, le=5)
    """Minima that are shallower than this, in standard deviations of the relief, make no basin."""
    size_weight: float = Field(0.5, ge=0, le=2)
    """More merges small regions before large ones."""
    shape_weight: float = Field(0.5, ge=0, le=4)
    """More merges regions that share much of their surface first, which makes them compact."""
    least_samples: int = Field(50, ge=1)
    """Smaller regions merge before all others."""
    window: Window = Window()

    @property
    def volumes(self) -> tuple[str, ...]:
        """The volumes that it reads."""
        return (*self.attributes, self.relief) if self.relief else self.attributes


class Geobody(Parameters):
    """A [set of bodies](methods/geobodies.md). Its connected parts are numbered by falling size."""

    name: VariableName
    """Its variable in `geobodies.zarr`, of letters, digits and underscores."""
    method: Literal["hierarchy", "marching", "facies"]
    """Regions of `[segmentation]`, growth from the seeds, or the connected parts of a seismic facies."""
    seeds: tuple[Pick, ...] = ()
    """Points within it, as [inline, crossline, time or depth]. Without any, every region or part is a body."""
    outside: tuple[Pick, ...] = ()
    """For `hierarchy`: it is the largest region around each seed that holds none of these points."""
    regions: int | None = Field(None, ge=1)
    """Or those of the level with so many regions. Without either, the most distinct region around each seed."""
    attributes: tuple[str, ...] = Field(_ATTRIBUTES, min_length=1)
    """For `marching`: those whose edges stop the front, named as in `[segmentation]`."""
    smoothing_sigma: float = Field(_SIGMA, ge=0, le=8)
    """They are first smoothed by this, in traces and samples."""
    alpha: float = Field(10, ge=0, le=1e4)
    """How much a gradient slows the front."""
    edge_quantile: float = Field(0.95, gt=0.5, le=1)
    """A crest of the gradient that reaches this quantile stops it."""
    travel_time: float | None = Field(None, gt=0)
    """The body is what the front reaches within this time. By default, the front that has the most contrast."""
    refine_samples: int = Field(8, ge=0, le=40)
    """How far a level set may then move the boundary of a body with seeds. 0 keeps it."""
    stiffness: float = Field(2, ge=0, le=10)
    """More makes that boundary smoother."""
    facies: str | None = None
    """For `facies`: its name."""
    least_probability: float = Field(0.5, gt=0, lt=1)
    """Of that facies, for a sample to count."""
    least_samples: int = Field(500, ge=1)
    """Smaller parts are dropped."""
    window: Window = Window()

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.name in (*AXES, "x", "y", "body", "triangles") or self.name.startswith(("body_", "vertex_")):
            raise ValueError(f"the name {self.name} is that of a coordinate or a column of the result")
        given = self.model_dump(exclude_defaults=True).keys() - {"name", "method", "least_samples"}
        if unused := given - set(_KEYS[self.method]):
            raise ValueError(f"the method {self.method} has no use for {min(unused)}")
        if self.outside and (self.regions or not self.seeds):
            raise ValueError("outside needs seeds, and cannot go with regions")
        needs = _NEEDS_ONE_OF[self.method]
        if not given & set(needs):
            raise ValueError(f"the method {self.method} needs {' or '.join(needs)}")
        return self

    @property
    def volumes(self) -> tuple[str, ...]:
        """The volumes that it names. A body from the hierarchy has those of `[segmentation]` instead."""
        if self.method == "facies":
            return (probability_of(str(self.facies)),)
        return self.attributes if self.method == "marching" else ()


class Geobodies(Parameters):
    """All the sets of geobodies of a study."""

    geobodies: tuple[Geobody, ...]
