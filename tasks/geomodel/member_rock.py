"""One member's porosity and permeability on the geological grid."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from scipy import ndimage

from updip.datasets.grid import CELLS, GridDataset, rock_from_dataset, rock_to_dataset
from updip.datasets.rock import RockStatisticsDataset
from updip.numerics.grids.fault_seal import gouge_multipliers
from updip.tasks.geomodel.gridding_parameters import POROSITY_RANGE
from updip.tasks.geomodel.rock_fields import RockFields
from updip.tasks.runtime.datasets import Source

# The places along the dimension `log`.
_POROSITY = 0
_PERMEABILITY = 1


def draw_rock(
    grid_source: Source, statistics_source: Source, facies_source: Source, seed: np.random.SeedSequence
) -> xr.Dataset:
    """Draw the rock of the member whose facies are given.

    Each rock type has fields of its own in each zone. Porosity may follow the seismic, and permeability follows it.
    """
    rng = np.random.default_rng(seed)
    grid = GridDataset(grid_source.open())
    statistics = RockStatisticsDataset(statistics_source.load())
    model = facies_source.open()
    if grid.has_facies:
        rock_type = statistics.data["stands_for"].values[
            statistics.cell_zone, grid.from_zone(model["rock_type"].values)
        ]
    else:
        rock_type = np.full(grid.shape, statistics.is_sand.argmax())  # A file's own rock varies as sand does.
    guide = np.zeros(grid.shape) if statistics.impedance_guide is None else statistics.impedance_guide
    if grid.has_facies and "porosity_guide" in model and statistics.settings["follow_impedance"]:
        guide = np.nan_to_num(grid.from_zone(model["porosity_guide"].values))
    correlation = statistics.settings["porosity_permeability_correlation"]

    scores = np.zeros((2, *grid.shape))
    for zone in np.unique(statistics.cell_zone).tolist():
        for number in np.unique(rock_type[statistics.cell_zone == zone]).tolist():
            fields = RockFields(statistics, zone, number)
            layers = (slice(None), slice(None), fields.layers)
            inside = ((statistics.cell_zone == zone) & (rock_type == number))[layers]
            if fields.is_undivided:
                fitted = np.nan_to_num(grid.from_zone(model["porosity_score"].values))
                porosity = fields.through_wells(_POROSITY, fitted[layers])
            else:
                # The rock type's mean impedance says nothing of the porosity within it.
                own_guide = guide[layers][inside]
                porosity = fields.draw(_POROSITY, guide[layers] - own_guide.mean(), float(own_guide.std()), rng)
            permeability = fields.draw(_PERMEABILITY, correlation * porosity, abs(correlation), rng)
            scores[_POROSITY][layers][inside] = porosity[inside]
            scores[_PERMEABILITY][layers][inside] = permeability[inside]
    return rock_of_scores(grid.data, statistics.data, rock_type, scores)


def rock_of_scores(grid: xr.Dataset, statistics: xr.Dataset, rock_type: np.ndarray, scores: np.ndarray) -> xr.Dataset:
    """Turn normal scores into one member's rock.

    `scores`, over (log, i, j, k), are those of porosity and of permeability within each cell's rock type.
    """
    typed = RockStatisticsDataset(statistics)
    settings = typed.settings
    kind = (typed.cell_zone, rock_type)
    facies = typed.is_sand[rock_type].astype(np.int8)
    if GridDataset(grid).has_own_rock:
        porosity, permeability = _around_own_rock(grid, settings["sand"], scores)
    else:
        porosity = np.clip(_back_transform(typed, _POROSITY, rock_type, scores), *POROSITY_RANGE)
        horizontal = 10 ** _back_transform(typed, _PERMEABILITY, rock_type, scores)
        permeability = np.array(
            [horizontal, horizontal, horizontal * statistics["vertical_permeability_ratio"].values[kind]]
        )

    net_to_gross = statistics["net_to_gross"].values[kind]
    passes = (porosity >= settings["least_net_porosity"]) & (permeability[0] >= settings["least_net_permeability_md"])
    # In thin beds only the net ones carry the flow along the layers.
    permeability[:2] *= np.where(net_to_gross > 0, net_to_gross, 1)

    rock = rock_to_dataset(porosity, permeability)
    rock["facies"] = (CELLS, facies)
    rock["rock_type"] = (CELLS, rock_type.astype(np.int8))
    rock["net_to_gross"] = (CELLS, (net_to_gross * passes).astype(np.float32))
    rock["score"] = (("log", *CELLS), scores.astype(np.float32))
    if settings["shale_gouge"]:
        clay_share = np.take(settings["clay_shares"], facies)
        multipliers = gouge_multipliers(GridDataset(grid).geometry, permeability, clay_share)
        rock["multiplier_i"] = (CELLS, multipliers[0].astype(np.float32))
        rock["multiplier_j"] = (CELLS, multipliers[1].astype(np.float32))
    return rock


def with_facies(statistics: RockStatisticsDataset, rock_type: np.ndarray, is_sand: np.ndarray) -> np.ndarray:
    """Change the rock types where `is_sand` differs, each to the nearest of its new facies in its zone.

    A cell stays as it is if it holds a well, or if its zone has no such rock.
    """
    was_sand = statistics.is_sand[rock_type]
    changed = rock_type.copy()
    for zone in np.unique(statistics.cell_zone):
        in_zone = statistics.cell_zone == zone
        for wanted in (False, True):
            cells = in_zone & (is_sand == wanted) & (was_sand != wanted)
            donors = in_zone & (was_sand == wanted)
            if cells.any() and donors.any():
                nearest = ndimage.distance_transform_edt(~donors, return_distances=False, return_indices=True)
                changed[cells] = rock_type[*nearest][cells]
    wells = statistics.data["well_cell"].values.T
    changed[*wells] = rock_type[*wells]
    return changed


def _back_transform(
    statistics: RockStatisticsDataset, log: int, rock_type: np.ndarray, scores: np.ndarray
) -> np.ndarray:
    """Look up one log's scores in the distribution of each cell's zone and rock type."""
    tables = statistics.data["type_value"].values[:, :, log]
    levels = statistics.data["score"].values
    place = np.interp(scores[log], levels, np.arange(levels.size))
    below = np.minimum(place.astype(int), levels.size - 2)
    lower = tables[statistics.cell_zone, rock_type, below]
    upper = tables[statistics.cell_zone, rock_type, below + 1]
    return lower + (place - below) * (upper - lower)


def _around_own_rock(grid: xr.Dataset, sand: Mapping[str, float], scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Vary an imported grid's rock by as large a share as sand varies, so that the mean porosity is the file's."""
    porosity, permeability = rock_from_dataset(grid)
    spread = sand["porosity_std"] / sand["porosity"]
    porosity_factor = np.exp(spread * scores[_POROSITY] - spread**2 / 2)
    permeability_factor = 10 ** (sand["log10_permeability_std"] * scores[_PERMEABILITY])
    return np.minimum(porosity * porosity_factor, 1), permeability * permeability_factor
