"""The logged wells of a study."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import xarray as xr

from updip.datasets.typed import TypedDataset

LOG_UNITS = {
    "velocity": "m/s",
    "density": "kg/m3",
    "gamma_ray": "API",
    "porosity": "1",
    "permeability": "mD",
    "shear_velocity": "m/s",
    "facies_code": "1",
    "water_saturation": "1",
    "clay": "1",
}
PERFORATION_POINTS = 40


@dataclass(frozen=True)
class Checkshots:
    """A well's time-depth pairs, from the top down. A well without any has empty arrays."""

    depth: np.ndarray
    """In metres below sea level."""
    time: np.ndarray
    """In ms of two-way time below the seismic's datum."""

    @classmethod
    def none(cls) -> Self:
        """Stand for a well that has no checkshots."""
        return cls(np.empty(0), np.empty(0))


@dataclass(frozen=True)
class LoggedWell:
    """One well, as it goes into the dataset."""

    name: str
    samples: Mapping[str, np.ndarray]
    """`measured_depth`, `depth`, `x`, `y` and the logs of `LOG_UNITS`, all of one length."""
    checkshots: Checkshots
    tops: Mapping[str, float]
    """Depths below sea level, by name."""
    given_shift_ms: float | None
    perforations: np.ndarray = field(default_factory=lambda: np.empty((0, PERFORATION_POINTS, 3)))
    """The x, y and depth of points along each open interval."""
    has_total_porosity: bool = False
    """Whether its porosity log is named as total porosity."""


class WellsDataset(TypedDataset):
    """The dataset `wells`. Shorter wells are padded with NaN, and a log that a well lacks is NaN throughout.

    - (well, sample): `measured_depth`, `depth` below sea level, `x` and `y`, all in m, and the logs of `LOG_UNITS`.
    - (well, shot): `checkshot_depth` in m and `checkshot_time` in ms.
    - (well, top): `top_depth` in m below sea level.
    - (well): `given_shift` in ms, and `has_total_porosity`.
    - (well, interval, point, axis): `perforation_path`, the x, y and depth along each open interval, if there is any.

    The coordinates `well` and `top` hold names. The attributes `assumed` and `warnings` hold the readers' notes.
    """

    @classmethod
    def build(cls, wells: Sequence[LoggedWell], assumed: list[str], warnings: list[str]) -> Self:
        """Join wells of different lengths, and with different tops."""
        parts = [_one_well(well) for well in wells]
        joined = xr.concat(parts, "well", join="outer", data_vars="all", combine_attrs="override")
        if not joined.sizes["interval"]:
            joined = joined.drop_vars("perforation_path")
        return cls(joined.drop_vars(["sample", "shot", "interval"]).assign_attrs(assumed=assumed, warnings=warnings))

    @property
    def count(self) -> int:
        """The number of wells."""
        return self.data.sizes["well"]

    @property
    def names(self) -> list[str]:
        """The wells' names, in the study's order."""
        return [str(name) for name in self.data["well"].values]

    @property
    def measured_depth(self) -> np.ndarray:
        """The distance along the hole in metres, over (well, sample)."""
        return self.data["measured_depth"].values

    @property
    def depth(self) -> np.ndarray:
        """The true vertical depth below sea level in metres, over (well, sample)."""
        return self.data["depth"].values

    @property
    def x(self) -> np.ndarray:
        """The easting in metres, over (well, sample)."""
        return self.data["x"].values

    @property
    def y(self) -> np.ndarray:
        """The northing in metres, over (well, sample)."""
        return self.data["y"].values

    def log(self, name: str) -> np.ndarray:
        """Give one of the logs of `LOG_UNITS`, over (well, sample)."""
        if name not in self.data and name in LOG_UNITS:
            return np.full(self.depth.shape, np.nan)  # An earlier release did not store this log.
        return self.data[name].values

    def perforations(self, name: str) -> list[np.ndarray]:
        """Give rows of x, y and depth along each interval over which a well is known to be open."""
        if "perforation_path" not in self.data or name not in self.names:
            return []
        return [path for path in self.data["perforation_path"].sel(well=name).values if np.isfinite(path).all()]

    def checkshots(self, well: int) -> Checkshots:
        """Give the checkshots of the well with this index."""
        depth = self.data["checkshot_depth"].values[well]
        time = self.data["checkshot_time"].values[well]
        return Checkshots(depth[~np.isnan(depth)], time[~np.isnan(time)])

    @property
    def given_shift_ms(self) -> np.ndarray:
        """The bulk shift that the study sets for each well, or NaN."""
        return self.data["given_shift"].values

    @property
    def has_total_porosity(self) -> np.ndarray:
        """Whether each well's porosity log is named as total porosity, which counts the water bound in clay."""
        return self.data["has_total_porosity"].values.astype(bool)

    @property
    def top_names(self) -> list[str]:
        """The tops that any well has."""
        return [str(name) for name in self.data["top"].values]

    @property
    def top_depth(self) -> np.ndarray:
        """The depth below sea level in metres, over (well, top). It is NaN where a well lacks a top."""
        return self.data["top_depth"].values

    @property
    def assumed(self) -> list[str]:
        """What the files left unsaid, and the readers settled."""
        return self.data.attrs["assumed"]

    @property
    def warnings(self) -> list[str]:
        """What the readers dropped or repaired."""
        return self.data.attrs["warnings"]


def _one_well(well: LoggedWell) -> xr.Dataset:
    """Lay out one well, with indices along `sample`, `shot` and `interval` by which a join can pad it."""
    dataset = xr.Dataset(
        {name: ("sample", values, {"units": LOG_UNITS.get(name, "m")}) for name, values in well.samples.items()}
    )
    dataset["checkshot_depth"] = "shot", well.checkshots.depth, {"units": "m"}
    dataset["checkshot_time"] = "shot", well.checkshots.time, {"units": "ms"}
    dataset["given_shift"] = (), np.nan if well.given_shift_ms is None else well.given_shift_ms, {"units": "ms"}
    dataset["has_total_porosity"] = well.has_total_porosity
    dataset["top_depth"] = "top", np.array(list(well.tops.values())), {"units": "m"}
    dataset["perforation_path"] = ("interval", "point", "axis"), well.perforations, {"units": "m"}
    indices = {
        "interval": np.arange(len(well.perforations)),
        "sample": np.arange(dataset.sizes["sample"]),
        "shot": np.arange(dataset.sizes["shot"]),
        "top": np.array(list(well.tops), str),
    }
    return dataset.assign_coords(indices).expand_dims(well=[well.name])
