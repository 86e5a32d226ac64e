"""What the rock of all members rests on: the blocked wells, each rock type's distributions, and the variogram."""

from typing import Any

import numpy as np
import xarray as xr

from updip.datasets.grid import CELLS, GridDataset
from updip.datasets.rock import RockStatisticsDataset
from updip.datasets.rock_physics import UNDIVIDED, RockPhysicsDataset
from updip.datasets.zone import ZoneDataset
from updip.numerics.errors import InputError
from updip.numerics.inversion.rock_physics import FACIES_NAMES
from updip.tasks.geomodel.gridding_parameters import Gridding, GridShape
from updip.tasks.geomodel.rock_distributions import LOGS, SCORES, BlockedWells, Distributions
from updip.tasks.geomodel.rock_fields import with_well_factors
from updip.tasks.geomodel.rock_variograms import SandVariograms
from updip.tasks.runtime.datasets import Source

_KEYS_BY_TYPE = ("net_to_gross", "vertical_permeability_ratio", "lateral_range_m", "vertical_range_m")


def rock_statistics(parameters: Gridding, grid_source: Source, zone_source: Source, rock_physics: Source) -> xr.Dataset:
    """Build the dataset `rock_statistics`."""
    grid = GridDataset(grid_source.open())
    zone = ZoneDataset(zone_source.open())
    rock = RockPhysicsDataset(rock_physics.load())
    _check_names(parameters, zone, rock)
    cell_zone = np.zeros(grid.shape, np.int8)
    if grid.has_facies:
        cell_zone = zone.layer_zone.astype(np.int8)[grid.zone_cells % zone.shape[2]]
    wells = _block_wells(grid, zone, cell_zone)
    distributions = Distributions(parameters, wells, rock)
    of_facies = [distributions.of_facies(code) for code in range(len(FACIES_NAMES))]

    type_names = [*rock.type_names, UNDIVIDED]
    is_sand = np.r_[rock.data["type_is_sand"].values, True]
    tables = np.zeros((len(zone.zone_names), len(type_names), len(LOGS), SCORES.size))
    well_scores = np.full((2, *wells.values.shape), np.nan)  # Within the rock type, and within the whole zone.
    for zone_number, rock_type in np.ndindex(tables.shape[:2]):
        given = _given(parameters, zone.zone_names[zone_number], type_names[rock_type], is_sand[rock_type])
        found = distributions.of_type(zone_number, rock_type, given)
        tables[zone_number, rock_type] = found.tables
        np.copyto(well_scores[int(type_names[rock_type] == UNDIVIDED)], found.scores, where=np.isfinite(found.scores))
    steps = _mean_steps(grid, grid.active)
    variograms = SandVariograms.of(parameters, wells.cells, wells.facies == 1, well_scores[0], steps)

    statistics = xr.Dataset(
        {
            "value": (("facies", "log", "score"), [each.tables for each in of_facies]),
            "type_value": (("zone", "type", "log", "score"), tables),
            "type_is_sand": ("type", is_sand),
            "stands_for": (("zone", "type"), _stand_ins(wells, rock, len(zone.zone_names))),
            "cell_zone": (CELLS, cell_zone),
            "well_cell": (("datum", "axis"), wells.cells),
            "well_facies": ("datum", wells.facies),
            "well_type": ("datum", wells.rock_type),
            "well_value": (("log", "datum"), wells.values),
            "well_score": (("log", "datum"), well_scores[0]),
            "well_zone_score": (("log", "datum"), well_scores[1]),
            "steps": (("axis", "xyz"), steps),
            "layer_m": ("zone", [_mean_steps(grid, cell_zone == n)[2, 2] for n in range(len(zone.zone_names))]),
            "vertical_variogram": (("vertical_bin", "distance_semivariance_pairs"), variograms.vertical),
            "lateral_variogram": (("lateral_bin", "distance_semivariance_pairs"), variograms.lateral),
        },
        {"facies": list(FACIES_NAMES), "log": list(LOGS), "score": SCORES, "zone": zone.zone_names, "type": type_names},
    )
    if parameters.follow_impedance and zone.has_impedance and grid.has_facies:
        statistics["guide"] = (CELLS, grid.from_zone(_impedance_guide(zone, rock)))
    elif parameters.interpolation == "collocated":
        raise InputError('gridding.interpolation = "collocated" needs an impedance, and gridding.follow_impedance.')

    fitted: dict[str, Any] = {
        "vertical_range_m": variograms.vertical_range_m,
        "lateral_range_m": variograms.lateral_range_m,
        "porosity_permeability_correlation": variograms.porosity_permeability_correlation,
        **{name: each.moments for name, each in zip(FACIES_NAMES, of_facies, strict=True)},
    }
    settings = parameters.model_dump(mode="json", include=set(Gridding.model_fields) - set(GridShape.model_fields))
    warnings = list(dict.fromkeys(distributions.warnings))
    statistics = statistics.assign_attrs(settings=settings | fitted, fitted=list(fitted), warnings=warnings)
    return with_well_factors(RockStatisticsDataset(_with_keys_by_type(parameters, statistics))).data


def _check_names(parameters: Gridding, zone: ZoneDataset, rock: RockPhysicsDataset) -> None:
    for each in parameters.facies:
        if each.name != UNDIVIDED:
            rock.type_number(each.name, "[[gridding.facies]]")
        if unknown := set(each.zones) - set(zone.zone_names):
            raise InputError(
                f"[[gridding.facies]] names the zone {min(unknown)!r}. The zones are: {', '.join(zone.zone_names)}."
            )


def _given(parameters: Gridding, zone: str, rock_type: str, is_sand: bool) -> dict[str, float]:
    """Gather the keys that the study sets for one rock type in one zone."""
    given = (parameters.sand if is_sand else parameters.shale).model_dump(exclude_none=True)
    for each in parameters.facies:
        if each.name == rock_type and zone in (each.zones or [zone]):
            given |= each.model_dump(exclude_none=True, exclude={"name", "zones"})
    return given


def _with_keys_by_type(parameters: Gridding, statistics: xr.Dataset) -> xr.Dataset:
    """Add the keys that each rock type may have its own value of, over (zone, type)."""
    settings = RockStatisticsDataset(statistics).settings
    rows = []
    for zone in statistics["zone"].values.tolist():
        for rock_type, is_sand in zip(
            statistics["type"].values.tolist(), statistics["type_is_sand"].values, strict=True
        ):
            values = {**settings, "net_to_gross": float(is_sand)} | _given(parameters, zone, rock_type, is_sand)
            rows.append([values[key] for key in _KEYS_BY_TYPE])
    by_key = np.transpose(rows).reshape(len(_KEYS_BY_TYPE), statistics.sizes["zone"], -1)
    return statistics.assign(
        {key: (("zone", "type"), values) for key, values in zip(_KEYS_BY_TYPE, by_key, strict=True)}
    )


def _stand_ins(wells: BlockedWells, rock: RockPhysicsDataset, zones: int) -> np.ndarray:
    """Give each type the one whose rock it has: its own, or for a substitution the zone's commonest sand."""
    count = len(rock.type_names)
    stands_for = np.tile(np.arange(count + 1, dtype=np.int8), (zones, 1))
    for zone, row in enumerate(stands_for):
        votes = np.bincount(wells.rock_type[wells.zone == zone], minlength=count) + 1
        commonest = (votes * rock.data["type_is_sand"].values).argmax()
        row[:count][rock.data["type_is_substitution"].values] = commonest
    return stands_for


def _block_wells(grid: GridDataset, zone: ZoneDataset, cell_zone: np.ndarray) -> BlockedWells:
    if not grid.has_facies:
        none = np.zeros(0, int)
        return BlockedWells(np.zeros((0, 3), int), none, none, none, np.zeros((len(LOGS), 0)))
    columns = _nearest_columns(grid, zone) if grid.logged_columns is None else grid.logged_columns
    holds_well = columns[:, :, None] & (grid.from_zone(zone.data["well_facies"].values) >= 0) & grid.active

    def at_wells(name: str) -> np.ndarray:
        return grid.from_zone(zone.data[f"well_{name}"].values)[holds_well]

    values = np.array([at_wells(log) for log in LOGS], float)
    return BlockedWells(np.argwhere(holds_well), cell_zone[holds_well], at_wells("type"), at_wells("facies"), values)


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


def _mean_steps(grid: GridDataset, cells: np.ndarray) -> np.ndarray:
    """Compute the mean displacement from cell to cell over (axis, xyz), with the layers of some cells laid flat."""
    cells = cells & grid.active if (cells & grid.active).any() else grid.active
    pillars = grid.data["pillars"].values[:, :, 0, :2]
    active_columns = grid.active.any(axis=2)
    steps = np.zeros((3, 3))
    steps[0, :2] = (pillars[1:, :-1] - pillars[:-1, :-1])[active_columns].mean(axis=0)
    steps[1, :2] = (pillars[:-1, 1:] - pillars[:-1, :-1])[active_columns].mean(axis=0)
    steps[2, 2] = grid.data["cell_size"].values[2][cells].mean(dtype=float)
    return steps


def _impedance_guide(zone: ZoneDataset, rock: RockPhysicsDataset) -> np.ndarray:
    """Compute the part of porosity's normal score that the impedance predicts, in the zone's cells.

    The inversion's error counts into the impedance's spread, so a poor inversion guides less.
    """
    anomaly = zone.data["log_impedance"].values - float(zone.data["log_impedance"].mean())
    spread = np.hypot(anomaly.std(), float(zone.data["impedance_error"]))
    return rock.porosity_impedance_correlation * anomaly / spread
