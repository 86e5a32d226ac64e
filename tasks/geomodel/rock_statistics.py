"""What the rock of all members rests on: the blocked wells, each facies' distributions, and the variogram."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from updip.datasets.grid import CELLS, GridDataset
from updip.datasets.rock_physics import RockPhysicsDataset
from updip.datasets.zone import ZoneDataset
from updip.numerics.errors import InputError
from updip.numerics.geostats.normal_scores import NormalScores
from updip.numerics.inversion.rock_physics import FACIES_NAMES
from updip.tasks.geomodel.gridding_parameters import Gridding, GridShape
from updip.tasks.geomodel.rock_variograms import LEAST_VALUES, SandVariograms
from updip.tasks.runtime.datasets import Source

LOGS = ("porosity", "log10_permeability")

# For each log, the keys of `[gridding.sand]` and `[gridding.shale]` that give its mean and its standard deviation.
_KEYS = {
    "porosity": ("porosity", "porosity_std"),
    "log10_permeability": ("permeability_md", "log10_permeability_std"),
}
_TYPICAL = {
    "shale": {"porosity": 0.01, "porosity_std": 0.002, "permeability_md": 0.03, "log10_permeability_std": 0.3},
    "sand": {"porosity": 0.22, "porosity_std": 0.03, "permeability_md": 300.0, "log10_permeability_std": 0.35},
}
_SCORES = np.linspace(-5, 5, 1001)
_LARGEST_WELL_SCORE = 4  # A log far outside a distribution that the study gives would else drag its surroundings along.


@dataclass(frozen=True)
class _BlockedWells:
    """The grid's cells that hold a well."""

    cells: np.ndarray
    """Rows of i, j and k."""
    facies: np.ndarray
    values: np.ndarray
    """Over (log, cell), and NaN where a log is missing."""


def rock_statistics(parameters: Gridding, grid_source: Source, zone_source: Source, rock_physics: Source) -> xr.Dataset:
    """Build the dataset `rock_statistics`."""
    grid = GridDataset(grid_source.open())
    zone = ZoneDataset(zone_source.open())
    rock = RockPhysicsDataset(rock_physics.load())
    wells = _block_wells(grid, zone)
    moments, warnings = _first_moments(parameters, rock)
    tables, well_scores = _distributions(parameters, wells, moments)
    steps = _mean_steps(grid)
    variograms = SandVariograms.of(parameters, wells.cells, wells.facies == 1, well_scores, steps)

    statistics = xr.Dataset(
        {
            "value": (("facies", "log", "score"), tables),
            "well_cell": (("datum", "axis"), wells.cells),
            "well_facies": ("datum", wells.facies),
            "well_value": (("log", "datum"), wells.values),
            "well_score": (("log", "datum"), well_scores),
            "steps": (("axis", "xyz"), steps),
            "vertical_variogram": (("vertical_bin", "distance_semivariance_pairs"), variograms.vertical),
            "lateral_variogram": (("lateral_bin", "distance_semivariance_pairs"), variograms.lateral),
        },
        coords={"facies": list(FACIES_NAMES), "log": list(LOGS), "score": _SCORES},
    )
    if parameters.follow_impedance and zone.has_impedance and grid.has_facies:
        statistics["guide"] = (CELLS, grid.from_zone(_impedance_guide(zone, rock)))
    elif parameters.interpolation == "collocated":
        raise InputError('gridding.interpolation = "collocated" needs [impedance], and gridding.follow_impedance.')

    fitted: dict[str, Any] = {
        "vertical_range_m": variograms.vertical_range_m,
        "lateral_range_m": variograms.lateral_range_m,
        "porosity_permeability_correlation": variograms.porosity_permeability_correlation,
        **moments,
    }
    settings = parameters.model_dump(mode="json", exclude=set(GridShape.model_fields))
    return statistics.assign_attrs(settings=settings | fitted, fitted=list(fitted), warnings=warnings)


def _block_wells(grid: GridDataset, zone: ZoneDataset) -> _BlockedWells:
    if not grid.has_facies:
        return _BlockedWells(np.zeros((0, 3), int), np.zeros(0, int), np.zeros((len(LOGS), 0)))
    columns = _nearest_columns(grid, zone) if grid.logged_columns is None else grid.logged_columns
    facies = grid.from_zone(zone.data["well_facies"].values)
    holds_well = columns[:, :, None] & (facies >= 0) & grid.active
    values = [grid.from_zone(zone.data[f"well_{log}"].values)[holds_well] for log in LOGS]
    return _BlockedWells(np.argwhere(holds_well), facies[holds_well], np.array(values, float))


def _nearest_columns(grid: GridDataset, zone: ZoneDataset) -> np.ndarray:
    """Of an imported grid's columns that share one of the zone's, mark the nearest, so that a well counts once."""
    zone_column = grid.zone_cells[:, :, 0] // zone.shape[2]
    east = grid.data["x"].values - zone.data["x"].values.ravel()[zone_column]
    north = grid.data["y"].values - zone.data["y"].values.ravel()[zone_column]
    by_distance = np.argsort(np.hypot(east, north), axis=None)
    _, first_of_each = np.unique(zone_column.flat[by_distance], return_index=True)
    is_nearest = np.zeros(zone_column.shape, bool)
    is_nearest.flat[by_distance[first_of_each]] = True
    return is_nearest


def _first_moments(parameters: Gridding, rock: RockPhysicsDataset) -> tuple[dict[str, dict[str, float]], list[str]]:
    """Take each key of each facies from the study, else from the logs, else a typical value with a warning."""
    moments: dict[str, dict[str, float]] = {}
    warnings = []
    for code, facies in enumerate(FACIES_NAMES):
        logged = {
            "porosity": rock.data["porosity_mean"].values[code],
            "porosity_std": rock.data["porosity_std"].values[code],
            "permeability_md": 10 ** rock.data["log10_permeability_mean"].values[code],
            "log10_permeability_std": rock.data["log10_permeability_std"].values[code],
        }
        moments[facies] = {}
        for key, given in getattr(parameters, facies):
            value = logged[key] if given is None else given
            if np.isnan(value):
                value = _TYPICAL[facies][key]
                if not key.endswith("_std"):
                    warnings.append(
                        f"No log gives gridding.{facies}.{key}, so {value:g} is assumed. The forecast rests on it."
                    )
            moments[facies][key] = float(value)
    return moments, warnings


def _distributions(
    parameters: Gridding, wells: _BlockedWells, moments: dict[str, dict[str, float]]
) -> tuple[np.ndarray, np.ndarray]:
    """Tabulate each distribution over (facies, log, score), and give the wells' normal scores over (log, cell).

    A distribution is that of the blocked wells if they have enough cells, and then their moments replace those in
    `moments`. Otherwise it is normal. Logs that the study overrides are set aside, and get no scores.
    """
    tables = np.empty((len(FACIES_NAMES), len(LOGS), _SCORES.size))
    well_scores = np.full(wells.values.shape, np.nan)
    for code, facies in enumerate(FACIES_NAMES):
        given = getattr(parameters, facies).model_dump(exclude_none=True)
        for n, log in enumerate(LOGS):
            mean_key, std_key = _KEYS[log]
            is_logarithm = log == "log10_permeability"
            is_overridden = mean_key in given or std_key in given
            used = (wells.facies == code) & np.isfinite(wells.values[n]) & (not is_overridden)
            values = wells.values[n, used]
            if values.size >= LEAST_VALUES:
                transform = NormalScores.of_sample(values)
                moments[facies][mean_key] = float(10 ** values.mean() if is_logarithm else values.mean())
                moments[facies][std_key] = float(values.std())
            else:
                mean = moments[facies][mean_key]
                transform = NormalScores.of_normal(np.log10(mean) if is_logarithm else mean, moments[facies][std_key])
            tables[code, n] = transform.back(_SCORES)
            well_scores[n, used] = transform.forward(values).clip(-_LARGEST_WELL_SCORE, _LARGEST_WELL_SCORE)
    return tables, well_scores


def _mean_steps(grid: GridDataset) -> np.ndarray:
    """Compute the mean displacement from cell to cell over (axis, xyz), with the layers laid flat."""
    pillars = grid.data["pillars"].values[:, :, 0, :2]
    active_columns = grid.active.any(axis=2)
    steps = np.zeros((3, 3))
    steps[0, :2] = (pillars[1:, :-1] - pillars[:-1, :-1])[active_columns].mean(axis=0)
    steps[1, :2] = (pillars[:-1, 1:] - pillars[:-1, :-1])[active_columns].mean(axis=0)
    steps[2, 2] = grid.data["cell_size"].values[2][grid.active].mean(dtype=float)
    return steps


def _impedance_guide(zone: ZoneDataset, rock: RockPhysicsDataset) -> np.ndarray:
    """Compute the part of porosity's normal score that the impedance predicts, in the zone's cells.

    The inversion's error counts into the impedance's spread, so a poor inversion guides less.
    """
    anomaly = zone.data["log_impedance"].values - float(zone.data["log_impedance"].mean())
    spread = np.hypot(anomaly.std(), float(zone.data["impedance_error"]))
    return rock.porosity_impedance_correlation * anomaly / spread
