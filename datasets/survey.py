"""The seismic survey, its attributes, and what its coordinates mean for any dataset that has them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any, Self, TypeVar

import numpy as np
import xarray as xr

from updip.datasets.typed import TypedDataset, units_of
from updip.numerics.lattice import Lattice

AXES = ("inline", "crossline", "z")
MAP_AXES = AXES[:2]
_SLAB_SAMPLES = 64_000_000  # 256 MB of float32.

Level = TypeVar("Level", float, np.ndarray, xr.DataArray)


def as_volume(
    amplitude: np.ndarray, inlines: np.ndarray, crosslines: np.ndarray, time_ms: np.ndarray, lattice: Lattice
) -> xr.DataArray:
    """Give an array (inline, crossline, z) the coordinates of a survey in time."""
    x, y = lattice.to_map(*np.indices(amplitude.shape[:2]))
    coordinates = {
        "inline": inlines,
        "crossline": crosslines,
        "z": ("z", time_ms, {"units": "ms"}),
        "x": (MAP_AXES, x),
        "y": (MAP_AXES, y),
    }
    return xr.DataArray(amplitude, coordinates, AXES, "amplitude")


def sample_interval(dataset: xr.Dataset | xr.DataArray) -> float:
    """Give the step of `z`, in its own unit."""
    z = dataset["z"].values
    return float((z[-1] - z[0]) / (z.size - 1))


def map_lattice(dataset: xr.Dataset | xr.DataArray) -> Lattice | None:
    """Fit a lattice to the `x` and `y` coordinates, unless the survey has none or is a 2D line."""
    x = dataset["x"].values
    y = dataset["y"].values
    if not np.isfinite(x).any() or min(x.shape) <= 1:
        return None
    return Lattice.fit(x, y)


def slabs(volume: xr.DataArray) -> Iterator[tuple[int, np.ndarray]]:
    """Load a volume in parts along its first axis, each with the index at which it starts."""
    rows = max(_SLAB_SAMPLES * len(volume) // volume.size, 1)
    for start in range(0, len(volume), rows):
        yield start, volume[start : start + rows].values


@dataclass(frozen=True)
class SurveyReference:
    """What a survey's coordinates are measured from. It is all that the reader of another file needs of the survey."""

    crs: str | None = None
    """The projected coordinate system, if the study names one."""
    metres_per_map_unit: float = 1.0
    """The unit of x and y in the SEG-Y file. Datasets hold metres, and exports go back to this unit."""
    datum_elevation_m: float = 0
    """The height above sea level of time zero."""
    replacement_velocity_m_per_s: float | None = None
    """The velocity between the datum and that of the checkshots."""


class OnSurvey(TypedDataset):
    """Any dataset that has a survey's coordinates.

    They are the line numbers `inline` and `crossline`, `x` and `y` (inline, crossline) in metres, which are NaN
    without map coordinates, and the evenly spaced `z`, in ms of two-way time or m of depth.
    """

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of inlines, crosslines and samples."""
        return (*self.map_shape, self.data.sizes["z"])

    @property
    def map_shape(self) -> tuple[int, int]:
        """The numbers of inlines and crosslines."""
        return self.data.sizes["inline"], self.data.sizes["crossline"]

    @property
    def is_line(self) -> bool:
        """Whether the survey is a 2D line."""
        return 1 in self.map_shape

    @property
    def x(self) -> np.ndarray:
        """The easting of each trace in metres."""
        return self.data["x"].values

    @property
    def y(self) -> np.ndarray:
        """The northing of each trace in metres."""
        return self.data["y"].values

    @property
    def lattice(self) -> Lattice | None:
        """The lattice of the traces, unless the survey has no map coordinates or is a 2D line."""
        return map_lattice(self.data)

    @property
    def z(self) -> np.ndarray:
        """The time or depth of each sample."""
        return self.data["z"].values

    @property
    def z_unit(self) -> str:
        """The unit of `z`: "ms" or "m"."""
        return units_of(self.data["z"])

    @property
    def is_in_time(self) -> bool:
        """Whether `z` is two-way time, and not depth."""
        return self.z_unit == "ms"

    @property
    def sample_interval(self) -> float:
        """The step of `z`, in its own unit."""
        return sample_interval(self.data)

    def to_samples(self, z: Level) -> Level:
        """Convert times or depths to fractional sample indices."""
        return (z - float(self.z[0])) / self.sample_interval

    def from_samples(self, samples: Level) -> Level:
        """Convert fractional sample indices to times or depths."""
        return float(self.z[0]) + self.sample_interval * samples

    def window(self, box: Sequence[slice]) -> Self:
        """Cut out a box of indices. A box of two slices keeps whole traces."""
        return type(self)(self.data.isel(dict(zip(AXES, box, strict=False))))


class SurveyDataset(OnSurvey):
    """The datasets `seismic` and `conditioned`.

    `amplitude` (inline, crossline, z) is float32, and `live` (inline, crossline) says which traces hold data. The
    attributes are the fields of `SurveyReference`. A preview, which the checks before a run get, has neither variable.
    """

    @classmethod
    def preview(cls, coordinates: Mapping[str, Any], reference: SurveyReference) -> Self:
        """Describe a survey whose samples have not been read."""
        return cls(xr.Dataset(coords=coordinates, attrs=asdict(reference)))

    @property
    def amplitude(self) -> xr.DataArray:
        """The samples, of which only the part that is indexed gets read."""
        return self.data["amplitude"]

    @property
    def live(self) -> np.ndarray:
        """Whether each trace holds data. In a preview, every trace may."""
        if "live" not in self.data.variables:
            return np.ones(self.map_shape, bool)
        return self.data["live"].values

    @property
    def map_coordinates(self) -> xr.Coordinates:
        """The coordinates of a map of the survey, which are all but `z`."""
        return self.data["live"].coords

    @property
    def reference(self) -> SurveyReference:
        """The coordinate system and the datum."""
        names = [field.name for field in fields(SurveyReference)]
        return SurveyReference(**{name: self.data.attrs[name] for name in names if name in self.data.attrs})


class AttributesDataset(OnSurvey):
    """The dataset `attributes`.

    Each variable is a float32 volume (inline, crossline, z), whose attributes are the fields of `AttributeLabel`.
    `inline_slope` and `crossline_slope`, in samples per trace, are always there. The dataset's one attribute is
    `metres_per_sample`.
    """

    @classmethod
    def without_volumes(cls, survey: OnSurvey, metres_per_sample: float) -> Self:
        """Start the dataset, for the volumes to be added to."""
        return cls(xr.Dataset(coords=survey.data.coords, attrs={"metres_per_sample": metres_per_sample}))

    @property
    def metres_per_sample(self) -> float:
        """The height of a sample that dips and areas are worked out with."""
        return self.data.attrs["metres_per_sample"]

    def label(self, variable: str) -> "AttributeLabel":
        """Say what one of the volumes is."""
        attrs = self.data[variable].attrs
        return AttributeLabel(**{field.name: attrs[field.name] for field in fields(AttributeLabel)})


@dataclass(frozen=True)
class AttributeLabel:
    """What a volume of `attributes` is."""

    attribute: str
    """Its entry in the atlas, which may give several volumes."""
    family: str
    units: str
    description: str
