"""The corner-point grid of a study, from its zone."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from updip.datasets.grid import CELLS, COLUMNS, GridDataset, grid_to_dataset
from updip.datasets.rock_physics import UNDIVIDED, RockPhysicsDataset
from updip.datasets.wells import WellsDataset
from updip.datasets.zone import ZoneDataset
from updip.numerics.errors import InputError
from updip.numerics.grids.column_grid import block_slopes, grid_from_columns
from updip.numerics.grids.layering import Layering, layer_boundaries
from updip.numerics.grids.pillars import follow_faults
from updip.numerics.grids.quality import grid_quality
from updip.numerics.velocities.model import Misties
from updip.tasks.facies.zone_columns import nearest_column
from updip.tasks.facies.zone_parameters import ONE_ZONE, GridZone
from updip.tasks.geomodel.adopted_grid import adopt_grid
from updip.tasks.geomodel.barriers import ZoneSeal, with_barriers
from updip.tasks.geomodel.grid_columns import GridColumns, logged_columns, pillar_positions
from updip.tasks.geomodel.grid_horizons import horizon_depths
from updip.tasks.geomodel.gridding_parameters import MOST_CELLS, GridShape
from updip.tasks.runtime.datasets import Source


def build_grid(parameters: GridShape, inputs: Mapping[str, Source], seals: Sequence[ZoneSeal] = ()) -> xr.Dataset:
    """Build the dataset `grid`, from the zone's horizons or from an imported grid."""
    zone = ZoneDataset(inputs["zone"].load())
    tied = horizon_depths(zone, parameters.zones, inputs)
    horizons = tied.depths
    if "imported_grid" in inputs:
        imported = GridDataset(inputs["imported_grid"].load())
        grid = adopt_grid(imported, zone, horizons[:, :, 0], horizons[:, :, -1]).as_one_zone()
    else:
        grid = _from_horizons(parameters, zone, horizons)
    type_names = [*RockPhysicsDataset(inputs["rock_physics"].open()).type_names, UNDIVIDED]
    grid = GridDataset(grid.data.assign_attrs(fault_gap_m=parameters.fault_gap_m, type_names=type_names))
    if seals:
        grid = with_barriers(grid, seals, WellsDataset(inputs["wells"].load()))
    factors = _fault_factors(parameters, grid.fault_names)
    grid = grid.with_fault_factors(factors).with_quality(grid_quality(grid.geometry))
    # The last factor is for the faults that only some members have.
    fault_factors = [*factors.tolist(), parameters.fault_multiplier]
    return grid.data.assign_attrs(fault_factors=fault_factors, top_misties=_misties_by_well(tied.top_misties))


def _misties_by_well(misties: Misties) -> dict[str, list[float]]:
    """Give each well's mistie before the tie, and with two wells or more its error when it is left out, in m."""
    columns = [misties.values, misties.blind_errors()] if misties.values.size > 1 else [misties.values]
    return dict(zip(misties.wells, np.column_stack(columns).tolist(), strict=True))


def _fault_factors(parameters: GridShape, names: Sequence[str]) -> np.ndarray:
    """List the study's multipliers by fault number. The number 0 is for faces without a fault."""
    unknown = parameters.fault_multipliers.keys() - set(names)
    if unknown:
        raise InputError(
            f"gridding.fault_multipliers names {min(unknown)!r}. The faults are: {', '.join(names) or 'none'}."
        )
    return np.array([1, *(parameters.fault_multipliers.get(name, parameters.fault_multiplier) for name in names)])


def _from_horizons(parameters: GridShape, zone: ZoneDataset, zone_horizons: np.ndarray) -> GridDataset:
    """Build the cells between horizons that are given in depth, over the zone's (i, j, horizon)."""
    columns = GridColumns.over(zone, parameters)
    shape = columns.active.shape
    nearest = (columns.zone_i, columns.zone_j)
    # Interpolation would smear the faults. Each column takes the nearest one's depths, moved along that block's dip.
    slopes = np.dstack(block_slopes(zone_horizons[:, :, 0], zone.faults))[nearest]
    horizons = zone_horizons[nearest] + (slopes * columns.offset.clip(-0.5, 0.5)).sum(axis=2, keepdims=True)
    boundaries, layer_zone = _layers(parameters.zones, horizons, zone)

    faults = zone.faults.resampled(*nearest)
    active = np.repeat(columns.active[:, :, None], layer_zone.size, axis=2)
    pillars = pillar_positions(columns.lattice, shape)
    geometry = grid_from_columns(pillars, boundaries, faults, active, parameters.pinch_out_m)
    attributes: dict[str, object] = {"fault_names": zone.fault_names, "warnings": []}
    if parameters.pillars == "along_faults":
        points = _fault_points(zone, zone_horizons)
        geometry, followed = follow_faults(geometry, faults, points, zone.data["fault_point_number"].values)
        if followed.size:
            attributes["followed_share"] = float((followed == 1).mean())
    if len(zone.well_names) == 1 and zone.z_unit == "ms":
        attributes["warnings"] = ["Depths rest on the velocities of one well, so they are a guess far from it."]

    grid = GridDataset(grid_to_dataset(geometry, faults, [np.ones(shape), np.ones(shape)]).assign_attrs(attributes))
    grid = grid.in_zones([each.name for each in parameters.zones] or [ONE_ZONE], layer_zone)
    return _linked_to_zone(grid, zone, columns, boundaries)


def _layers(zones: Sequence[GridZone], horizons: np.ndarray, box: ZoneDataset) -> tuple[np.ndarray, np.ndarray]:
    """Give the depths of the layers' boundaries over (i, j, boundary), and the index of each layer's zone."""
    thickness = horizons[:, :, -1] - horizons[:, :, 0]
    zones = zones or [GridZone(name=ONE_ZONE)]
    usual_m = [float(thickness[thickness > 0].mean()) / box.shape[2]] * len(zones)
    if len(box.zone_names) == len(zones) > 1:
        usual_m = [box.layer_m(number) for number in range(len(zones))]
    layerings = [
        Layering(each.layer_m or usual, each.layering, each.erodes) for each, usual in zip(zones, usual_m, strict=True)
    ]
    thinnest_m = min(each.thickness for each in layerings)
    if thickness.size * thickness.max() / thinnest_m > MOST_CELLS:
        raise InputError(f"The grid would have over {MOST_CELLS:,} cells. Raise gridding.cell_m, or a zone's layer_m.")
    try:
        return layer_boundaries(horizons, layerings)
    except ValueError as error:
        raise InputError(f"The grid's {error}. Raise its layer_m.") from None


def _fault_points(zone: ZoneDataset, horizons: np.ndarray) -> np.ndarray:
    """Convert the faults' samples to rows of easting, northing and depth, each at its share of the way down."""
    points = zone.data["fault_point"].values.astype(float)
    i, j, time = points.T
    column = nearest_column(points, zone.shape)
    top_time = zone.top_time[column]
    base_time = zone.base_time[column]
    top_depth = horizons[column][:, 0]
    base_depth = horizons[column][:, -1]
    share = (time - top_time) / np.maximum(base_time - top_time, 1e-6)
    depth = top_depth + (base_depth - top_depth) * share
    return np.column_stack([*zone.lattice.to_map(i, j), depth])


def _linked_to_zone(grid: GridDataset, zone: ZoneDataset, columns: GridColumns, boundaries: np.ndarray) -> GridDataset:
    """Record which of the zone's cells gives each cell its facies, and which columns hold a well."""
    # A column with a well takes the facies of the zone's column with that well's logs, even if another is nearer.
    with_wells, with_logs = logged_columns(zone, grid)
    i = columns.zone_i.copy()
    j = columns.zone_j.copy()
    i[with_wells], j[with_wells] = with_logs
    is_logged = np.zeros(i.shape, bool)
    is_logged[with_wells] = True

    middles = (boundaries[:, :, 1:] + boundaries[:, :, :-1]) / 2
    k = np.zeros(middles.shape, int)
    # Each zone of the grid spans the box's of the same name. Parts that only the grid has share the whole box.
    has_same_zones = grid.zone_names == zone.zone_names
    layer_zone = grid.data["layer_zone"].values * has_same_zones
    for number in np.unique(layer_zone):
        layers = np.flatnonzero(layer_zone == number)
        top = boundaries[:, :, layers[0], None]
        share_down = (middles[:, :, layers] - top) / np.maximum(boundaries[:, :, layers[-1] + 1, None] - top, 1e-6)
        k[:, :, layers] = zone.layer_at(i[:, :, None], j[:, :, None], number if has_same_zones else None, share_down)
    zone_cells = np.ravel_multi_index((i[:, :, None], j[:, :, None], k), zone.shape, mode="clip")
    return GridDataset(grid.data.assign(is_logged=(COLUMNS, is_logged), box_cell=(CELLS, zone_cells)))
