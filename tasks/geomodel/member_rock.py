"""One member's porosity and permeability on the geological grid."""

import numpy as np
import xarray as xr

from updip.datasets.grid import CELLS, grid_from_dataset, rock_from_dataset, rock_to_dataset
from updip.numerics.geostats.gaussian_fields import GaussianModel
from updip.numerics.geostats.kriging import collocate, krige
from updip.numerics.geostats.variograms import Variogram
from updip.numerics.grids.fault_seal import gouge_multipliers
from updip.tasks.geomodel.gridding_parameters import POROSITY_RANGE
from updip.tasks.runtime.datasets import Source

_SHARED_VARIANCE = 0.1
"""The part of each facies' variance that shifts a whole member, since a few wells do not fix the field's mean."""


def draw_rock(
    grid_source: Source, statistics_source: Source, facies_source: Source, seed: np.random.SeedSequence
) -> xr.Dataset:
    grid, statistics, rng = grid_source.open(), statistics_source.load(), np.random.default_rng(seed)
    facies = facies_source.open()["facies"].values
    facies = facies.ravel()[grid["box_cell"].values] if "box_cell" in grid else np.ones(grid["active"].shape, np.int8)
    scores, alike = np.zeros((2, *facies.shape)), statistics.settings["porosity_permeability_correlation"]
    guide = statistics["guide"].values if "guide" in statistics else scores[0].copy()
    for code in np.unique(facies):
        wells, own = statistics.isel(datum=statistics["well_facies"].values == code), facies == code
        first = _field(wells, 0, guide - guide[own].mean(), float(guide[own].std()), rng)
        scores[:, own] = first[own], _field(wells, 1, alike * first, abs(alike), rng)[own]
    return rock_of_scores(grid, statistics, facies, scores)


def _field(wells: xr.Dataset, log: int, predicted: np.ndarray, strength: float, rng: np.random.Generator) -> np.ndarray:
    """Normal scores through the wells', of which a part with the standard deviation `strength` is `predicted`."""
    settings, known = wells.attrs["settings"], np.isfinite(wells["well_score"].values[log])
    cells, values = wells["well_cell"].values[known], wells["well_score"].values[log, known]
    sin = np.sin(np.radians(settings["range_azimuth_degrees"]))
    cos = np.cos(np.radians(settings["range_azimuth_degrees"]))
    steps = wells["steps"].values @ [[sin, cos, 0], [cos, -sin, 0], [0, 0, 1]]
    ranges = (
        settings["lateral_range_m"],
        settings["cross_range_m"] or settings["lateral_range_m"],
        settings["vertical_range_m"],
    )
    strength, method = min(strength, 0.99), settings["interpolation"]
    if method == "simulation":
        variogram, scale = Variogram(ranges, settings["variogram"], 1 - _SHARED_VARIANCE), np.sqrt(1 - strength**2)
        model = GaussianModel.of(predicted.shape, variogram, steps, _SHARED_VARIANCE)
        return predicted + scale * model.condition(model.draw(rng), cells, (values - predicted[*cells.T]) / scale)
    if not values.size:
        return predicted
    targets, variogram = np.argwhere(np.ones(predicted.shape, bool)) @ steps, Variogram(ranges, settings["variogram"])
    if method == "collocated":
        secondary = predicted.ravel() / max(strength, 1e-9)
        return collocate(*krige(cells @ steps, values, targets, variogram, "simple"), secondary, strength)[0].reshape(
            predicted.shape
        )
    return predicted + krige(cells @ steps, values - predicted[*cells.T], targets, variogram, method)[0].reshape(
        predicted.shape
    )


def rock_of_scores(grid: xr.Dataset, statistics: xr.Dataset, facies: np.ndarray, scores: np.ndarray) -> xr.Dataset:
    """`scores` are the normal scores of porosity and of permeability within each cell's facies."""
    settings, tables = statistics.attrs["settings"], statistics["value"].values
    porosity, logarithm = (
        np.choose(facies, [np.interp(scores[n], statistics["score"].values, each[n]) for each in tables])
        for n in (0, 1)
    )
    if "porosity" in grid:
        # By as large a share as sand varies, and so that the mean is the file's.
        (given, permeability), sand = rock_from_dataset(grid), settings["sand"]
        spread = sand["porosity_std"] / sand["porosity"]
        porosity = np.minimum(given * np.exp(spread * scores[0] - spread**2 / 2), 1)
        permeability = permeability * 10 ** (sand["log10_permeability_std"] * scores[1])
    else:
        porosity = np.clip(porosity, *POROSITY_RANGE)
        permeability = np.multiply.outer([1, 1, settings["vertical_permeability_ratio"]], 10**logarithm)
    rock = rock_to_dataset(porosity, permeability).assign(
        facies=(CELLS, facies.astype(np.int8)), score=(("log", *CELLS), scores.astype(np.float32))
    )
    if settings["shale_gouge"]:
        seals = gouge_multipliers(grid_from_dataset(grid), permeability, np.take(settings["clay_shares"], facies))
        rock = rock.assign(multiplier_i=(CELLS, seals[0].astype("f")), multiplier_j=(CELLS, seals[1].astype("f")))
    return rock
