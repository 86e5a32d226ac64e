"""One member's porosity and permeability on the geological grid."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from updip.datasets.grid import CELLS, GridDataset, rock_from_dataset, rock_to_dataset
from updip.datasets.rock import RockStatisticsDataset
from updip.numerics.geostats.gaussian_fields import GaussianModel
from updip.numerics.geostats.kriging import collocate, krige
from updip.numerics.geostats.variograms import Variogram
from updip.numerics.grids.fault_seal import gouge_multipliers
from updip.tasks.geomodel.gridding_parameters import POROSITY_RANGE
from updip.tasks.runtime.datasets import Source

SHARED_VARIANCE = 0.1
"""The part of the rock's variance that shifts a whole member, since a few wells do not fix the field's mean."""

_STRONGEST_GUIDE = 0.99  # Some variance must be left with which to meet the wells.
# The places along the dimension `log`.
_POROSITY = 0
_PERMEABILITY = 1


def draw_rock(
    grid_source: Source, statistics_source: Source, facies_source: Source, seed: np.random.SeedSequence
) -> xr.Dataset:
    """Draw the rock of the member whose facies are given.

    Each facies has fields of its own. Porosity may follow the impedance, and permeability follows porosity.
    """
    rng = np.random.default_rng(seed)
    grid = GridDataset(grid_source.open())
    statistics = RockStatisticsDataset(statistics_source.load())
    if grid.has_facies:
        facies = grid.from_zone(facies_source.open()["facies"].values)
    else:
        facies = np.ones(grid.shape, np.int8)  # A file's own rock varies as sand does.
    guide = np.zeros(grid.shape) if statistics.impedance_guide is None else statistics.impedance_guide
    correlation = statistics.settings["porosity_permeability_correlation"]

    scores = np.zeros((2, *grid.shape))
    for code in np.unique(facies):
        inside = facies == code
        # The facies' mean impedance says nothing of the porosity within it.
        predicted = guide - guide[inside].mean()
        porosity = _score_field(statistics, code, _POROSITY, predicted, float(guide[inside].std()), rng)
        permeability = _score_field(statistics, code, _PERMEABILITY, correlation * porosity, abs(correlation), rng)
        scores[_POROSITY, inside] = porosity[inside]
        scores[_PERMEABILITY, inside] = permeability[inside]
    return rock_of_scores(grid.data, statistics.data, facies, scores)


def _score_field(
    statistics: RockStatisticsDataset,
    facies: int,
    log: int,
    predicted: np.ndarray,
    strength: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Fill the whole grid with normal scores of one log, which pass through the wells' scores in one facies.

    `predicted` is the part of the scores that something else explains, and `strength` its standard deviation.
    """
    settings = statistics.settings
    well_scores = statistics.data["well_score"].values[log]
    known = (statistics.data["well_facies"].values == facies) & np.isfinite(well_scores)
    cells = statistics.data["well_cell"].values[known]
    values = well_scores[known]
    residuals = values - predicted[*cells.T]
    steps, ranges = _anisotropy(statistics.data["steps"].values, settings)
    strength = min(strength, _STRONGEST_GUIDE)

    if settings["interpolation"] == "simulation":
        variogram = Variogram(ranges, settings["variogram"], 1 - SHARED_VARIANCE)
        model = GaussianModel.of(predicted.shape, variogram, steps, SHARED_VARIANCE)
        scale = np.sqrt(1 - strength**2)  # So that the sum has a variance of 1.
        return predicted + scale * model.condition(model.draw(rng), cells, residuals / scale)

    if not values.size:
        return predicted
    variogram = Variogram(ranges, settings["variogram"])
    targets = np.argwhere(np.ones(predicted.shape, bool)) @ steps
    if settings["interpolation"] == "collocated":
        estimate, variance = krige(cells @ steps, values, targets, variogram, "simple")
        secondary = predicted.ravel() / max(strength, 1e-9)
        estimate, _ = collocate(estimate, variance, secondary, strength)
        return estimate.reshape(predicted.shape)
    estimate, _ = krige(cells @ steps, residuals, targets, variogram, settings["interpolation"])
    return predicted + estimate.reshape(predicted.shape)


def _anisotropy(steps: np.ndarray, settings: Mapping[str, Any]) -> tuple[np.ndarray, tuple[float, float, float]]:
    """Turn the cells' steps to the variogram's axes, which run along its azimuth, across and down; with its ranges."""
    sin = np.sin(np.radians(settings["range_azimuth_degrees"]))
    cos = np.cos(np.radians(settings["range_azimuth_degrees"]))
    along_m = settings["lateral_range_m"]
    across_m = settings["cross_range_m"] or along_m
    return steps @ [[sin, cos, 0], [cos, -sin, 0], [0, 0, 1]], (along_m, across_m, settings["vertical_range_m"])


def rock_of_scores(grid: xr.Dataset, statistics: xr.Dataset, facies: np.ndarray, scores: np.ndarray) -> xr.Dataset:
    """Turn normal scores into one member's rock.

    `scores`, over (log, i, j, k), are those of porosity and of permeability within each cell's facies.
    """
    settings = RockStatisticsDataset(statistics).settings
    if GridDataset(grid).has_own_rock:
        porosity, permeability = _around_own_rock(grid, settings["sand"], scores)
    else:
        porosity = np.clip(_back_transform(statistics, _POROSITY, facies, scores), *POROSITY_RANGE)
        horizontal = 10 ** _back_transform(statistics, _PERMEABILITY, facies, scores)
        permeability = np.multiply.outer([1, 1, settings["vertical_permeability_ratio"]], horizontal)

    rock = rock_to_dataset(porosity, permeability)
    rock["facies"] = (CELLS, facies.astype(np.int8))
    rock["score"] = (("log", *CELLS), scores.astype(np.float32))
    if settings["shale_gouge"]:
        clay_share = np.take(settings["clay_shares"], facies)
        multipliers = gouge_multipliers(GridDataset(grid).geometry, permeability, clay_share)
        rock["multiplier_i"] = (CELLS, multipliers[0].astype(np.float32))
        rock["multiplier_j"] = (CELLS, multipliers[1].astype(np.float32))
    return rock


def _back_transform(statistics: xr.Dataset, log: int, facies: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Look up one log's scores in the distribution of each cell's facies."""
    tables = statistics["value"].values[:, log]
    by_facies = [np.interp(scores[log], statistics["score"].values, table) for table in tables]
    return np.choose(facies, by_facies)


def _around_own_rock(grid: xr.Dataset, sand: Mapping[str, float], scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Vary an imported grid's rock by as large a share as sand varies, so that the mean porosity is the file's."""
    porosity, permeability = rock_from_dataset(grid)
    spread = sand["porosity_std"] / sand["porosity"]
    porosity_factor = np.exp(spread * scores[_POROSITY] - spread**2 / 2)
    permeability_factor = 10 ** (sand["log10_permeability_std"] * scores[_PERMEABILITY])
    return np.minimum(porosity * porosity_factor, 1), permeability * permeability_factor
