"""Seismic facies, the hierarchy of regions, and the bodies that are taken from a survey."""

from collections.abc import Sequence
from typing import Self

import numpy as np
import xarray as xr

from updip.datasets.survey import AXES, MAP_AXES, OnSurvey, SurveyDataset
from updip.datasets.typed import TypedDataset
from updip.numerics.geobodies.hierarchy import Hierarchy


def probability_of(facies: str) -> str:
    """Name the variable of `seismic_facies` that holds a facies' probability."""
    return f"probability_{facies}"


class SeismicFaciesDataset(OnSurvey):
    """The dataset `seismic_facies`. The coordinate `name` lists the facies, from number 1.

    - (inline, crossline, z): `facies`, which is 0 on dead traces; its probability `confidence`; and each facies' own
      `probability_<name>`.
    - Some of the training samples: `training_features` (training, feature), `training_facies` (training), and
      `training_index` (training, axis).
    - For picked facies only: `confusion` (picked, predicted), the counts on withheld sections.
    """

    @property
    def names(self) -> list[str]:
        """The names of the facies, from number 1."""
        return self.data["name"].values.tolist()

    @property
    def facies(self) -> xr.DataArray:
        """The volume of the likeliest facies, of which only the part that is indexed gets read."""
        return self.data["facies"]

    def probability(self, name: str) -> xr.DataArray:
        """Give the volume of one facies' probability."""
        return self.data[probability_of(name)]

    @property
    def confusion(self) -> np.ndarray | None:
        """The counts over (picked, predicted), or None for clusters, which nothing can validate."""
        return self.data["confusion"].values if "confusion" in self.data else None


class SegmentationDataset(OnSurvey):
    """The dataset `segmentation`, on the coordinates of its window.

    `basin` (inline, crossline, z) numbers the smallest regions, and `children` (merge, child) and `cost` (merge) give
    their merges in order. `live` is the survey's. The attributes are the survey's, and `box`, `basins`, `attributes`
    and `smoothing_sigma`.
    """

    @classmethod
    def build(
        cls,
        hierarchy: Hierarchy,
        survey: SurveyDataset,
        box: Sequence[slice],
        attributes: Sequence[str],
        smoothing_sigma: float,
    ) -> Self:
        """Lay out the hierarchy of a box of the survey, with the settings that it was made with."""
        window = survey.window(box)
        variables = {
            "basin": (AXES, hierarchy.basin),
            "children": (("merge", "child"), hierarchy.children),
            "cost": ("merge", hierarchy.cost),
            "live": (MAP_AXES, window.live),
        }
        attrs = {
            **survey.data.attrs,
            "box": _ends_of(box),
            "basins": hierarchy.basins,
            "attributes": list(attributes),
            "smoothing_sigma": smoothing_sigma,
        }
        return cls(xr.Dataset(variables, window.data.coords, attrs))

    @property
    def hierarchy(self) -> Hierarchy:
        """The basins and their merges."""
        return Hierarchy(self.data["basin"].values, self.data["children"].values, self.data["cost"].values)

    @property
    def basins(self) -> int:
        """The number of basins."""
        return self.data.attrs["basins"]

    @property
    def box(self) -> tuple[slice, ...]:
        """The window, as indices of the survey."""
        return _box_of(self.data.attrs["box"])

    @property
    def attributes(self) -> list[str]:
        """The names of the volumes that tell the regions apart."""
        return self.data.attrs["attributes"]

    @property
    def smoothing_sigma(self) -> float:
        """How much those volumes were smoothed, in traces and samples."""
        return self.data.attrs["smoothing_sigma"]


class BodiesDataset(OnSurvey):
    """The datasets `bodies` and `geobodies`: named sets of bodies, each numbered from 1 by falling size.

    Each set is a volume (inline, crossline, z) of its bodies' numbers, under the set's name. The table over (body) has
    `body_set`, `body_number`, `body_samples`, and the centre `body_inline`, `body_crossline` and `body_z`.

    `geobodies` has more columns, which all start with `body_`, and closed surfaces in `vertex_index`, `vertex_body`
    and `triangles`. It also has `travel_time` (set), which is NaN unless the set was grown by marching, and then the
    curves `front_limits`, `front_samples` and `front_contrast` (set, front).
    """

    def of_set(self, name: str) -> Self:
        """Keep only one set's rows of the table."""
        return type(self)(self.data.isel(body=self.data["body_set"].values == name))

    @property
    def samples(self) -> np.ndarray:
        """How many samples each body of the table holds."""
        return self.data["body_samples"].values

    @property
    def largest_centres(self) -> dict[str, dict[str, int]]:
        """For each set that has any bodies, the index along each axis that is nearest to the centre of the largest."""
        centres = {}
        for row in np.flatnonzero(self.data["body_number"].values == 1):
            distances = {axis: self.data[axis].values - self.data[f"body_{axis}"].values[row] for axis in AXES}
            name = str(self.data["body_set"].values[row])
            centres[name] = {axis: int(np.abs(distance).argmin()) for axis, distance in distances.items()}
        return centres


class GeobodyWindow(TypedDataset):
    """One set of geobodies within its window, as a step of the stage `geobodies` stores it.

    `number` (inline, crossline, z) has no coordinates. The attributes are `box` and `lost_seeds`. A set that was grown
    by marching also has the attribute `travel_time`, and the curves `limits`, `samples` and `contrast` (front).
    """

    @classmethod
    def build(cls, number: np.ndarray, box: Sequence[slice], lost_seeds: int) -> Self:
        """Lay out the bodies' numbers within a box of the survey."""
        return cls(xr.Dataset({"number": (AXES, number)}, attrs={"box": _ends_of(box), "lost_seeds": lost_seeds}))

    def with_growth(self, curves: dict[str, np.ndarray], travel_time: float) -> Self:
        """Add the curves of a marching front, and the time at which it was stopped."""
        variables = {name: ("front", curve) for name, curve in curves.items()}
        return type(self)(self.data.assign(variables).assign_attrs(travel_time=travel_time))

    @property
    def number(self) -> xr.DataArray:
        """The bodies' numbers from 1, of which only the part that is indexed gets read."""
        return self.data["number"]

    @property
    def box(self) -> tuple[slice, ...]:
        """The window, as indices of the survey."""
        return _box_of(self.data.attrs["box"])

    @property
    def lost_seeds(self) -> int:
        """How many of the seeds lie in no body."""
        return self.data.attrs["lost_seeds"]

    @property
    def growth(self) -> xr.Dataset:
        """The set's `travel_time` and `front_` curves, as `geobodies` holds them."""
        curves = self.data.drop_vars("number")
        curves = curves.rename({name: f"front_{name}" for name in curves})
        curves = curves.assign_coords(front=np.arange(curves.sizes.get("front", 0)))
        return curves.assign(travel_time=self.data.attrs.get("travel_time", np.nan))


def _ends_of(box: Sequence[slice]) -> list[list[int]]:
    return [[axis.start, axis.stop] for axis in box]


def _box_of(ends: Sequence[Sequence[int]]) -> tuple[slice, ...]:
    return tuple(slice(start, stop) for start, stop in ends)
