"""The relations that turn a voxel's impedance into rock, and one member's rock from them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr
from scipy.special import ndtr

from updip.datasets.grid import CELLS, rock_to_dataset
from updip.datasets.tie import TiesDataset
from updip.datasets.voxel_grid import VoxelGridDataset
from updip.datasets.wells import WellsDataset
from updip.numerics.errors import InputError
from updip.numerics.geobodies.rock_relations import Cloud, gardner_porosity, pape_permeability, within_range
from updip.numerics.geostats.gaussian_fields import GaussianModel
from updip.numerics.geostats.variograms import Variogram
from updip.numerics.inversion.rock_physics import log10_permeability
from updip.tasks.geomodel.gridding_parameters import POROSITY_RANGE
from updip.tasks.geomodel.rock_fields import SHARED_VARIANCE
from updip.tasks.geomodel.voxel_parameters import VoxelModel
from updip.tasks.runtime.datasets import Source

_LEAST_SAMPLES = 20
_LOG_PERMEABILITY_RANGE = (-4, 4.5)


@dataclass(frozen=True)
class ReservoirLogs:
    """The log samples of all wells within the reservoir. NaN marks a missing value."""

    impedance: np.ndarray
    porosity: np.ndarray
    log10_permeability: np.ndarray


def reservoir_logs(wells: WellsDataset, ties: TiesDataset) -> ReservoirLogs:
    """Gather the reservoir's samples, with the impedance of the conditioned logs."""
    inside = ties.in_reservoir(wells.data)
    impedance = (ties.data["velocity"] * ties.data["density"]).values
    permeability = wells.log("permeability")
    return ReservoirLogs(impedance[inside], wells.log("porosity")[inside], log10_permeability(permeability[inside]))


@dataclass(frozen=True)
class FaciesRanges:
    """The least, commonest and greatest value in each seismic facies, over (zone, facies, end), or NaN.

    There is one zone more than the calibration has. That last one is for voxels outside all, whose zone is -1.
    """

    porosity: np.ndarray
    log10_permeability: np.ndarray

    @classmethod
    def of(cls, parameters: VoxelModel, lithology: xr.Dataset) -> Self:
        """Take them from the wells' calibration, but for those that the study gives."""
        one_more_zone = ((0, 1), (0, 0), (0, 0))
        porosity = np.pad(lithology["porosity"].values.clip(*POROSITY_RANGE), one_more_zone, constant_values=np.nan)
        log_permeability = np.pad(np.log10(lithology["permeability"].values), one_more_zone, constant_values=np.nan)
        zones = lithology["zone"].values.tolist()
        names = lithology["name"].values.tolist()
        # Those for one zone come last, and so override those for all.
        for given in sorted(parameters.facies, key=lambda given: given.zone is not None):
            zone = slice(None) if given.zone is None else zones.index(given.zone)
            facies = names.index(given.name)
            if given.porosity:
                porosity[zone, facies] = given.porosity
            if given.permeability_md:
                log_permeability[zone, facies] = np.log10(given.permeability_md)
        return cls(porosity, log_permeability)


@dataclass(frozen=True)
class Relations:
    """From impedance to porosity, and from that to permeability."""

    porosity_cloud: Cloud | None
    """The wells' porosity against their impedance. Without it, Gardner's sandstone holds."""
    permeability_cloud: Cloud | None
    """The wells' log10 of permeability in mD against their porosity. Without it, Pape's sandstone holds."""
    impedance_error: float
    """The standard deviation of the error in the logarithm of impedance."""
    ranges: FaciesRanges | None
    """What each seismic facies allows, if the model uses them."""

    @classmethod
    def of(
        cls, parameters: VoxelModel, logs: ReservoirLogs, impedance_error: float, lithology: xr.Dataset | None
    ) -> Self:
        """Choose the relations that the study asks for, or by default the wells' if they have the logs."""
        porosity = _cloud(logs.impedance, logs.porosity, parameters.porosity_from, "porosity")
        permeability = _cloud(logs.porosity, logs.log10_permeability, parameters.permeability_from, "permeability")
        ranges = None if lithology is None else FaciesRanges.of(parameters, lithology)
        return cls(porosity, permeability, impedance_error, ranges)

    def porosity(self, impedance: np.ndarray, score: np.ndarray | float = 0) -> np.ndarray:
        """Predict porosity. `score` is a normal score within the cloud's scatter; a formula has none."""
        cloud = self.porosity_cloud
        values = cloud.at(impedance, score) if cloud else gardner_porosity(impedance)
        return values.clip(*POROSITY_RANGE)

    def log_permeability(self, porosity: np.ndarray, score: np.ndarray | float = 0) -> np.ndarray:
        """Predict the log10 of permeability in mD, with a `score` as for porosity."""
        cloud = self.permeability_cloud
        values = cloud.at(porosity, score) if cloud else np.log10(pape_permeability(porosity))
        return values.clip(*_LOG_PERMEABILITY_RANGE)


def _cloud(x: np.ndarray, y: np.ndarray, choice: str | None, name: str) -> Cloud | None:
    has_both = np.isfinite(x + y)
    can_fit = has_both.sum() >= _LEAST_SAMPLES and np.ptp(x[has_both]) > 0
    if choice == "wells" and not can_fit:
        raise InputError(f'voxel_model.{name}_from is "wells", but they have too few of its logs in the reservoir.')
    return Cloud.of(x[has_both], y[has_both]) if can_fit and choice in (None, "wells") else None


def draw_voxels(
    parameters: VoxelModel, source: Source, relations: Relations, seed: np.random.SeedSequence
) -> xr.Dataset:
    """Draw one member's rock.

    Members differ by the impedance's error, by the scatter of the logs, by the seismic facies that each voxel is
    given, and by the values that replace those outside its facies' range.
    """
    rng = np.random.default_rng(seed)
    grid = VoxelGridDataset(source.open())
    ranges_m = (parameters.lateral_range_m, parameters.lateral_range_m, parameters.vertical_range_m)
    steps = np.diag([parameters.voxel_m, parameters.voxel_m, parameters.voxel_height_m])
    model = GaussianModel.of(grid.shape, Variogram(ranges_m, "spherical", 1 - SHARED_VARIANCE), steps, SHARED_VARIANCE)
    impedance_score = model.draw(rng)
    porosity_score = model.draw(rng)
    permeability_score = model.draw(rng)
    impedance = grid.impedance * np.exp(relations.impedance_error * impedance_score)
    from_seismic = relations.porosity(impedance, porosity_score)
    if relations.ranges is None:
        return _rock(parameters, from_seismic, relations.log_permeability(from_seismic, permeability_score))

    # A smooth field of uniform numbers picks from each voxel's probabilities, so that facies come in patches.
    cumulative = grid.data["facies_probability"].values.cumsum(axis=0)
    facies = (cumulative[:-1] < ndtr(model.draw(rng))).sum(axis=0)
    zone = grid.data["facies_zone"].values
    redraw_score = model.draw(rng)
    porosity = within_range(from_seismic, relations.ranges.porosity[zone, facies], redraw_score)
    log_permeability = relations.log_permeability(porosity, permeability_score)
    log_permeability = within_range(log_permeability, relations.ranges.log10_permeability[zone, facies], redraw_score)
    return _rock(parameters, porosity, log_permeability).assign(
        seismic_facies=(CELLS, (facies + 1).astype(np.int8)), redrawn=(CELLS, porosity != from_seismic)
    )


def _rock(parameters: VoxelModel, porosity: np.ndarray, log_permeability: np.ndarray) -> xr.Dataset:
    by_axis = np.multiply.outer([1, 1, parameters.vertical_permeability_ratio], 10**log_permeability)
    return rock_to_dataset(porosity, by_axis)
