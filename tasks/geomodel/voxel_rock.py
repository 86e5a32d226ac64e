"""The relations that turn a voxel's impedance into rock, and one member's rock from them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr
from scipy.special import ndtr

from updip.datasets.grid import CELLS, rock_to_dataset
from updip.datasets.tie import TiesDataset
from updip.numerics.errors import InputError
from updip.numerics.geobodies.rock_relations import Cloud, gardner_porosity, pape_permeability, within_range
from updip.numerics.geostats.gaussian_fields import GaussianModel
from updip.numerics.geostats.variograms import Variogram
from updip.tasks.geomodel.gridding_parameters import POROSITY_RANGE
from updip.tasks.geomodel.voxel_parameters import VoxelModel
from updip.tasks.runtime.datasets import Source

_LEAST_SAMPLES, _SHARED_VARIANCE = 20, 0.1
_LOG_PERMEABILITY_RANGE = -4, 4.5


@dataclass(frozen=True)
class Relations:
    """Without a cloud from the wells, the chapter's formula holds."""

    porosity_cloud: Cloud | None
    """Against impedance."""
    permeability_cloud: Cloud | None
    """Of log10 mD against porosity."""
    impedance_error: float
    ranges: np.ndarray | None
    """Of porosity and of log10 mD, over (property, zone, facies, end). The last zone is for voxels outside all."""

    @classmethod
    def of(
        cls, parameters: VoxelModel, logs: Mapping[str, np.ndarray], error: float, lithology: xr.Dataset | None
    ) -> Self:
        porosity = _cloud(logs["impedance"], logs["porosity"], parameters.porosity_from, "porosity")
        permeability = _cloud(
            logs["porosity"], logs["log10_permeability"], parameters.permeability_from, "permeability"
        )
        return cls(porosity, permeability, error, None if lithology is None else _ranges(parameters, lithology))

    def porosity(self, impedance: np.ndarray, score: np.ndarray | float = 0) -> np.ndarray:
        cloud = self.porosity_cloud
        return (cloud.at(impedance, score) if cloud else gardner_porosity(impedance)).clip(*POROSITY_RANGE)

    def log_permeability(self, porosity: np.ndarray, score: np.ndarray | float = 0) -> np.ndarray:
        cloud = self.permeability_cloud
        values = cloud.at(porosity, score) if cloud else np.log10(pape_permeability(porosity))
        return values.clip(*_LOG_PERMEABILITY_RANGE)


def reservoir_logs(wells: xr.Dataset, ties: xr.Dataset) -> dict[str, np.ndarray]:
    inside = TiesDataset(ties).in_reservoir(wells)
    return {
        "impedance": (ties["velocity"] * ties["density"]).values[inside],
        "porosity": wells["porosity"].values[inside],
        "log10_permeability": np.log10(np.maximum(wells["permeability"].values[inside], 1e-4)),
    }


def _cloud(x: np.ndarray, y: np.ndarray, choice: str | None, name: str) -> Cloud | None:
    both = np.isfinite(x + y)
    can_fit = both.sum() >= _LEAST_SAMPLES and np.ptp(x[both]) > 0
    if choice == "wells" and not can_fit:
        raise InputError(f'voxel_model.{name}_from is "wells", but they have too few of its logs in the reservoir.')
    return Cloud.of(x[both], y[both]) if can_fit and choice in (None, "wells") else None


def _ranges(parameters: VoxelModel, lithology: xr.Dataset) -> np.ndarray:
    ranges = np.array([lithology["porosity"].values.clip(*POROSITY_RANGE), np.log10(lithology["permeability"].values)])
    ranges = np.pad(ranges, ((0, 0), (0, 1), (0, 0), (0, 0)), constant_values=np.nan)
    zones, names = (lithology[each].values.tolist() for each in ("zone", "name"))
    for each in sorted(parameters.facies, key=lambda each: each.zone is not None):
        at = slice(None) if each.zone is None else zones.index(each.zone), names.index(each.name)
        if each.porosity:
            ranges[0, *at] = each.porosity
        if each.permeability_md:
            ranges[1, *at] = np.log10(each.permeability_md)
    return ranges


def draw_voxels(
    parameters: VoxelModel, source: Source, relations: Relations, seed: np.random.SeedSequence
) -> xr.Dataset:
    """Members differ by the impedance's blind error, the scatter of the logs, the facies drawn and the redraws."""
    grid, rng = source.open(), np.random.default_rng(seed)
    ranges = parameters.lateral_range_m, parameters.lateral_range_m, parameters.vertical_range_m
    steps = np.diag([parameters.voxel_m, parameters.voxel_m, parameters.voxel_height_m])
    model = GaussianModel.of(
        grid["active"].shape, Variogram(ranges, "spherical", 1 - _SHARED_VARIANCE), steps, _SHARED_VARIANCE
    )
    error, scatter, flow = (model.draw(rng) for _ in range(3))
    porosity = relations.porosity(grid["impedance"].values * np.exp(relations.impedance_error * error), scatter)
    if relations.ranges is None:
        logarithm, extras = relations.log_permeability(porosity, flow), {}
    else:
        facies = (grid["facies_probability"].values.cumsum(axis=0)[:-1] < ndtr(model.draw(rng))).sum(axis=0)
        limits, score = relations.ranges[:, grid["facies_zone"].values, facies], model.draw(rng)
        porosity, first = within_range(porosity, limits[0], score), porosity
        logarithm = within_range(relations.log_permeability(porosity, flow), limits[1], score)
        extras = {"seismic_facies": (CELLS, (facies + 1).astype(np.int8)), "redrawn": (CELLS, porosity != first)}
    permeability = np.multiply.outer([1, 1, parameters.vertical_permeability_ratio], 10**logarithm)
    return rock_to_dataset(porosity, permeability).assign(extras)
