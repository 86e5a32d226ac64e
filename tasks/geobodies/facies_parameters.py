"""The tables `[seismic_facies]` and `[facies_calibration]`."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from updip.numerics.geobodies.features import CONTEXT_SIGMA, TEXTURES
from updip.numerics.seismic.atlas import entry_of
from updip.tasks.imports.input_keys import Name, VariableName
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.seismic.sample_traces import Pick
from updip.tasks.structure.horizon_keys import HorizonKey

_CLUSTERS = 6


class FaciesClass(Parameters):
    """A facies to learn, and places that show it. Pick each facies on two sections or more, so that it is validated."""

    name: VariableName
    """Of letters, digits and underscores."""
    polygons: tuple[Annotated[tuple[Pick, ...], Field(min_length=3)], ...] = ()
    """Each lists its corners as [inline, crossline, time or depth], and lies in one inline, crossline or slice."""
    points: tuple[Pick, ...] = ()
    """Each is [inline, crossline, time or depth]."""
    path: Path | None = None
    """A table of more points, with the columns of a horizon's picks."""

    @model_validator(mode="after")
    def _is_picked(self) -> Self:
        if not (self.polygons or self.points or self.path):
            raise ValueError("give polygons, points, or the path of a table of points")
        for corners in self.polygons:
            is_flat = any(len(set(values)) == 1 for values in zip(*corners, strict=True))
            if not is_flat:
                raise ValueError(
                    "the corners of a polygon must share their inline, their crossline, or their time or depth"
                )
        return self


class SeismicFacies(Parameters):
    """[Facies from the seismic's texture](methods/seismic-facies.md). It runs if the study has this table."""

    attributes: tuple[str, ...] = Field(TEXTURES, min_length=1)
    """Names from the [atlas](attributes.md). They are measured on the unsmoothed seismic, with default settings."""
    context_sigma_traces: float = Field(CONTEXT_SIGMA[0], ge=0.5, le=16)
    """The lateral standard deviation of the window in which each attribute's mean and spread are also taken."""
    context_sigma_samples: float = Field(CONTEXT_SIGMA[2], ge=0.5, le=16)
    """Its vertical one. Less gives sharper boundaries, and more speckle."""
    classes: tuple[FaciesClass, ...] = Field((), max_length=30)
    neurons: int = Field(32, ge=2, le=512)
    """In the network's hidden layer."""
    clusters: int | None = Field(None, ge=2, le=30)
    """Without `classes`, k-means finds so many facies. By default, 6."""
    top_horizon: HorizonKey | None = None
    """The clusters are those of the samples below this horizon."""
    base_horizon: HorizonKey | None = None
    """And above this."""

    @field_validator("attributes")
    @classmethod
    def _are_known(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        for name in names:
            entry_of(name)
        return tuple(dict.fromkeys(names))

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.classes and (self.clusters or self.uses_horizons):
            raise ValueError("clusters, top_horizon and base_horizon are for clustering; remove them, or the classes")
        different = {each.name.casefold() for each in self.classes}
        if len(self.classes) == 1 or len(different) < len(self.classes):
            raise ValueError("give two or more classes, with different names")
        return self

    @property
    def names(self) -> list[str]:
        """The names of the facies, from number 1."""
        if self.classes:
            return [each.name for each in self.classes]
        return [f"cluster_{number + 1}" for number in range(self.clusters or _CLUSTERS)]

    @property
    def uses_horizons(self) -> bool:
        """Whether the clusters are those of a zone."""
        return (self.top_horizon, self.base_horizon) != (None, None)

    @property
    def sigma(self) -> tuple[float, float, float]:
        """The standard deviations of the context's window along the three axes."""
        return self.context_sigma_traces, self.context_sigma_traces, self.context_sigma_samples


class FaciesZone(Parameters):
    """A part of the survey in which a facies means one thing. A sample belongs to the first zone that holds it."""

    name: Name
    """For the report and `[[voxel_model.facies]]`."""
    top_horizon: HorizonKey | None = None
    """By number or name. Without one, the zone has no top."""
    base_horizon: HorizonKey | None = None
    """Likewise."""
    boundary_m: tuple[tuple[float, float], ...] = ()
    """The corners of its area, as [easting, northing]. By default, the whole survey."""

    @model_validator(mode="after")
    def _has_an_area(self) -> Self:
        if 0 < len(set(self.boundary_m)) < 3:
            raise ValueError("boundary_m needs three corners or more")
        return self


class FaciesCalibration(Parameters):
    """The [rock types of each seismic facies](methods/seismic-facies.md#calibration), from the wells."""

    zones: tuple[FaciesZone, ...] = Field((), max_length=30)
    least_length_m: float = Field(5, gt=0)
    """A facies that the wells of a zone meet for less than this is not calibrated there."""

    @model_validator(mode="after")
    def _has_different_names(self) -> Self:
        if len(set(self.names)) < len(self.zones):
            raise ValueError("two zones have the same name")
        return self

    @property
    def names(self) -> list[str]:
        """The names of the zones. Without any, the whole reservoir is one."""
        return [each.name for each in self.zones] or ["reservoir"]
