"""The corner-point grid of a study, from its zone."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from updip.datasets.grid import CELLS, faults_from_dataset, grid_from_dataset, grid_to_dataset
from updip.numerics.errors import InputError
from updip.numerics.grids.column_grid import block_slopes, grid_from_columns
from updip.numerics.grids.layering import Layering, layer_boundaries
from updip.numerics.grids.pillars import follow_faults
from updip.numerics.grids.quality import grid_quality
from updip.numerics.lattice import Lattice, inside_polygon
from updip.tasks.facies.zone_surfaces import nearest_column
from updip.tasks.geomodel.adopted_grid import adopt_grid
from updip.tasks.geomodel.grid_horizons import horizon_depths
from updip.tasks.geomodel.gridding_parameters import GridShape, GridZone
from updip.tasks.runtime.datasets import Source

_MOST_CELLS = 5_000_000


def build_grid(parameters: GridShape, inputs: Mapping[str, Source]) -> xr.Dataset:
    zone = inputs["zone"].load()
    horizons = horizon_depths(zone, parameters.zones, inputs)
    if "imported_grid" in inputs:
        grid = adopt_grid(inputs["imported_grid"].load(), zone, (horizons[:, :, 0], horizons[:, :, -1]))
    else:
        grid = _from_horizons(parameters, zone, horizons)
    if "zone" not in grid.coords:
        grid = grid.assign(layer_zone=("k", np.zeros(grid.sizes["k"], int))).assign_coords(zone=["reservoir"])
    factors = _fault_factors(parameters, grid.attrs["fault_names"])
    grid = grid.assign({f"multiplier_{a}": grid[f"multiplier_{a}"] * factors[grid[f"fault_{a}"].values] for a in "ij"})
    quality = asdict(grid_quality(grid_from_dataset(grid)))
    return grid.assign_attrs(quality, fault_factors=[*factors.tolist(), parameters.fault_multiplier])


def _fault_factors(parameters: GridShape, names: Sequence[str]) -> np.ndarray:
    """By a fault's number."""
    if unknown := sorted(parameters.fault_multipliers.keys() - set(names)):
        raise InputError(
            f"gridding.fault_multipliers names {unknown[0]!r}. The faults are: {', '.join(names) or 'none'}."
        )
    return np.array([1, *(parameters.fault_multipliers.get(name, parameters.fault_multiplier) for name in names)])


def _from_horizons(parameters: GridShape, zone: xr.Dataset, horizons: np.ndarray) -> xr.Dataset:
    own, own_faults, layers = Lattice.fit(zone["x"], zone["y"]), faults_from_dataset(zone), zone.sizes["k"]
    lattice, shape = _lattice(parameters, own, horizons.shape[:2])
    x, y = lattice.to_map(*np.indices(shape))
    places = np.stack(own.to_index(x, y), axis=-1).round(6)
    i, j = (each.reshape(shape) for each in nearest_column(places.reshape(-1, 2), horizons.shape))
    away = places - np.dstack([i, j])
    active = zone["active"].values[i, j] & (np.abs(away) <= 0.5).all(axis=2)
    active &= inside_polygon(x, y, np.array(parameters.boundary_m)) if parameters.boundary_m else True
    if not active.any():
        raise InputError("gridding.boundary_m holds no column of the live seismic. Give it in the survey's metres.")
    slopes = np.dstack(block_slopes(horizons[:, :, 0], own_faults))[i, j]
    stack = horizons[i, j] + (slopes * away.clip(-0.5, 0.5)).sum(axis=2, keepdims=True)
    depths, layer_zone = _layers(parameters.zones, stack, layers)
    faults, cells = own_faults.resampled(i, j), np.repeat(active[:, :, None], layer_zone.size, axis=2)
    pillar_xy = np.stack(lattice.to_map(*(np.indices([each + 1 for each in shape]) - 0.5)), axis=-1)
    grid, followed = grid_from_columns(pillar_xy, depths, faults, cells, parameters.pinch_out_m), np.zeros(0)
    if parameters.pillars == "along_faults":
        grid, followed = follow_faults(
            grid, faults, _fault_points(zone, own, horizons), zone["fault_point_number"].values
        )
    dataset = grid_to_dataset(grid, faults, [np.ones(shape)] * 2)
    holding, logged = _logged_columns(zone, dataset)
    i[holding], j[holding] = logged
    dataset["is_logged"] = CELLS[:2], np.zeros(shape, bool)
    dataset["is_logged"].values[holding] = True
    share = ((depths[:, :, 1:] + depths[:, :, :-1]) / 2 - stack[:, :, :1]) / np.maximum(
        stack[:, :, -1:] - stack[:, :, :1], 1e-6
    )
    box_cell = np.ravel_multi_index(
        (i[:, :, None], j[:, :, None], (share * layers).astype(int)), (*horizons.shape[:2], layers), "clip"
    )
    doubt = "Depths rest on the velocities of one well, so they are a guess far from it."
    return (
        dataset.assign(box_cell=(CELLS, box_cell), layer_zone=("k", layer_zone))
        .assign_coords(zone=[each.name for each in parameters.zones] or ["reservoir"])
        .assign_attrs(warnings=[doubt] * (zone.sizes["well"] == 1), fault_names=zone.attrs["fault_names"])
        .assign_attrs({"followed_share": float((followed == 1).mean())} if followed.size else {})
    )


def _logged_columns(zone: xr.Dataset, grid: xr.Dataset) -> tuple[tuple[np.ndarray, ...], tuple[np.ndarray, ...]]:
    """The grid's columns that wells pass, as the simulation will find them, and the zone's that hold their logs."""
    logged = np.nonzero((zone["well_facies"].values >= 0).any(axis=2))
    places = np.column_stack([zone[axis].values[logged] for axis in "xy"])
    wells = np.column_stack([zone["well_x"], zone["well_y"]])
    places[KDTree(places).query(wells)[1]] = wells
    active = np.nonzero(grid["active"].values.any(axis=2))
    away, nearest = KDTree(np.column_stack([grid[axis].values[active] for axis in "xy"])).query(places)
    within = away < grid["cell_size"].values[:2].max()
    return tuple(each[nearest[within]] for each in active), tuple(each[within] for each in logged)


def _lattice(parameters: GridShape, own: Lattice, shape: tuple[int, ...]) -> tuple[Lattice, tuple[int, ...]]:
    """The grid's columns, which cover the zone's within the boundary."""
    steps = own.steps
    if parameters.azimuth_degrees is not None:
        sin, cos = np.sin(np.radians(parameters.azimuth_degrees)), np.cos(np.radians(parameters.azimuth_degrees))
        steps = own.spacing.mean() * np.array([[cos, -sin], [sin, cos]])
    if parameters.cell_m:
        steps = parameters.cell_m * steps / np.linalg.norm(steps, axis=1, keepdims=True)
    outline = own.to_map([-0.5, -0.5, shape[0] - 0.5, shape[0] - 0.5], [-0.5, shape[1] - 0.5] * 2)
    turned = Lattice(np.array(outline)[:, 0], steps)
    boundary = np.array(parameters.boundary_m).T if parameters.boundary_m else outline
    spans = [np.round(turned.to_index(each[0], each[1]), 6) for each in (outline, boundary)]
    first = np.floor(np.max([each.min(axis=1) for each in spans], axis=0))
    last = np.ceil(np.min([each.max(axis=1) for each in spans], axis=0))
    if (counts := np.maximum(last - first, 2)).prod() > _MOST_CELLS / 2:
        raise InputError(f"The grid would have {counts.prod():,.0f} columns. Raise gridding.cell_m.")
    return Lattice(np.array(turned.to_map(*(first + 0.5))), steps), tuple(counts.astype(int).tolist())


def _layers(zones: Sequence[GridZone], stack: np.ndarray, usual: int) -> tuple[np.ndarray, np.ndarray]:
    thickness = stack[:, :, -1] - stack[:, :, 0]
    layer = float(thickness[thickness > 0].mean()) / usual
    styles = [Layering(each.layer_m or layer, each.layering, each.erodes) for each in zones] or [Layering(layer)]
    if thickness.size * thickness.max() / min(each.thickness for each in styles) > _MOST_CELLS:
        raise InputError(f"The grid would have over {_MOST_CELLS:,} cells. Raise gridding.cell_m, or a zone's layer_m.")
    try:
        return layer_boundaries(stack, styles)
    except ValueError as error:
        raise InputError(f"[[gridding.zones]]: {error}. Raise its layer_m.") from None


def _fault_points(zone: xr.Dataset, lattice: Lattice, horizons: np.ndarray) -> np.ndarray:
    """Rows of easting, northing and depth."""
    points = zone["fault_point"].values.astype(float)
    column = nearest_column(points, horizons.shape)
    top, base = zone["top_time"].values[column], zone["base_time"].values[column]
    upper, lower = horizons[column][:, 0], horizons[column][:, -1]
    return np.column_stack(
        [*lattice.to_map(*points.T[:2]), upper + (lower - upper) * (points[:, 2] - top) / (base - top)]
    )
