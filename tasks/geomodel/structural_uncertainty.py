"""Stage `structural_uncertainty`: each member's own depths and faults, on the cells that all share."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from pydantic import Field
from scipy import ndimage
from scipy.spatial import KDTree

from updip.datasets.grid import faults_from_dataset, own_grid, own_structure
from updip.datasets.survey import map_lattice
from updip.formats.figures import spread_in_millions
from updip.numerics.geostats.gaussian_fields import GaussianModel
from updip.numerics.geostats.variograms import Variogram
from updip.numerics.lattice import Lattice
from updip.numerics.structure.fault_traces import FaultFaces
from updip.numerics.structure.hexagons import crosses
from updip.tasks.geomodel.member_rock import rock_of_scores
from updip.tasks.geomodel.voxel_parameters import VoxelModel
from updip.tasks.imports.import_grid import Grid
from updip.tasks.imports.well_parameters import Well
from updip.tasks.imports.well_placement import nearest_traces, require_coordinates
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source, stack
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage

_SAME_FAULT_COLUMNS, _LEAST_KEPT = 3, 0.7
_SHARED = ("seismic", "zone", "grid", "rock_statistics", "fault_patterns")


class StructuralUncertainty(Parameters):
    """[Each member's own depths and faults](methods/structural-uncertainty.md). It runs if the study has this table."""

    faults: bool = True
    """Whether each member takes one of the `[fault_patterns]`, which then run even without their table."""
    velocity_error_share: float = Field(0.01, ge=0, le=0.1)
    """The standard deviation of the average velocity far from the wells, as a share of it."""
    velocity_range_m: float = Field(3000, gt=0)
    """The distance over which that error is alike."""
    picking_error_m: float = Field(2, gt=0, le=100)
    """That of the top's pick, and of the base's."""
    picking_range_m: float = Field(500, gt=0)
    """The distance over which those are alike."""


def run(parameters: StructuralUncertainty, context: Context) -> Outcome:
    shared, rock = {name: context.inputs[name] for name in _SHARED if name in context.inputs}, context.inputs["rock"]
    arguments = {
        m: (parameters, shared, rock.member(m), m, context.seed(m)) for m in rock.open()["member"].values.tolist()
    }
    stored = context.scratch("rock", stack(context.fan_out("member", _draw, arguments, context.least_members)))
    members, active = stored.chunked(), shared["grid"].open()["active"].values.any(axis=2)
    spread = members["shift"][..., 0].std("member").values[active]
    figures: dict[str, float | str] = {
        "Standard deviation of the top's depth, mean and largest (m)": f"{spread.mean():.1f}, {spread.max():.1f}",
        "Gross rock volume, P90 / P50 / P10 (million m3)": spread_in_millions(
            members["own_bulk_volume"].sum(("i", "j", "k"))
        ),
    }
    kept, warnings = _kept_share(shared["grid"].open(), members), []
    if kept < _LEAST_KEPT:
        warnings.append(
            f"The members' fault patterns keep only {kept:.0%} of the mapped faults. If those are real, lower "
            "fault_patterns.edge_cost, or set structural_uncertainty.faults = false."
        )
    return Outcome(
        {"rock": stored}, figures | {"Share of the mapped faults that a member has (%)": 100 * kept}, warnings
    )


def _kept_share(grid: xr.Dataset, members: xr.Dataset) -> float:
    if not (mapped := faults_from_dataset(grid).touched).any():
        return 1.0
    own = (faults_from_dataset(own_grid(grid, members.isel(member=n))) for n in range(members.sizes["member"]))
    return float(np.mean([ndimage.binary_dilation(each.touched)[mapped] for each in own]))


def _draw(
    parameters: StructuralUncertainty,
    inputs: Mapping[str, Source],
    source: Source,
    member: int,
    seed: np.random.SeedSequence,
) -> xr.Dataset:
    grid, zone, rock, rng = inputs["grid"].load(), inputs["zone"].open(), source.load(), np.random.default_rng(seed)
    ends = grid["corners"].values.mean(axis=(3, 4))[:, :, [0, -1], [0, 1]]
    faults, relief = faults_from_dataset(grid), np.zeros(ends.shape[:2])
    if "fault_patterns" in inputs:
        speed = float(np.diff(ends).mean() / (zone["base_time"] - zone["top_time"]).mean())
        survey = require_coordinates(map_lattice(inputs["seismic"].open()))
        faults, relief = _of_pattern(grid, inputs["fault_patterns"].load(), member, survey, speed)
    steps = Lattice.fit(grid["x"], grid["y"]).steps
    i, j, away = nearest_traces(grid, zone["well_x"].values, zone["well_y"].values)
    wells = np.unique(np.column_stack([i, j])[away < np.linalg.norm(steps)], axis=0)

    def tied(variogram: Variogram, at_wells: np.ndarray) -> np.ndarray:
        model = GaussianModel.of(relief.shape, variogram, steps)
        return model.condition(model.draw(rng), wells, at_wells)

    slower = tied(Variogram((parameters.velocity_range_m,) * 2, "gaussian"), np.zeros(len(wells)))
    picking = Variogram((parameters.picking_range_m,) * 2, sill=parameters.picking_error_m**2)
    shift = parameters.velocity_error_share * slower[:, :, None] * ends
    shift += np.dstack([relief + tied(picking, -relief[*wells.T]) for _ in range(2)])
    factors = np.array(grid.attrs["fault_factors"])
    structure = own_structure(grid, faults, [factors[each] for each in faults.by_axis], shift)
    # The seal of shale gouge depends on the throws.
    drawn = rock_of_scores(
        own_grid(grid, structure), inputs["rock_statistics"].load(), rock["facies"].values, rock["score"].values
    )
    return drawn.assign(structure.data_vars)


def _of_pattern(
    grid: xr.Dataset, patterns: xr.Dataset, member: int, survey: Lattice, speed: float
) -> tuple[FaultFaces, np.ndarray]:
    """The member's faults, and how far its horizon lies below the usual one. `speed` is in m for each ms."""
    draw, chain = divmod(member, patterns.sizes["chain"])
    # Eleven shares no factor with the number of draws, so members lie far apart in a chain and none repeats early.
    own = patterns.isel(chain=chain, draw=-(1 + 11 * draw) % patterns.sizes["draw"])
    places = np.dstack(survey.to_index(grid["x"].values, grid["y"].values))
    away, pixel = KDTree(patterns["pixel_index"].values).query(places)
    is_within = ndimage.minimum_filter(away <= patterns.attrs["pixel_traces"], 3, mode="nearest")
    relief = speed * (own["height"] - patterns["height"].median(("chain", "draw"))).values[pixel] * is_within
    mapped, walls = faults_from_dataset(grid), patterns["edge_index"].values[own["faulted"].values]
    number = np.maximum(*mapped.by_axis)
    distance, nearest = ndimage.distance_transform_edt(number == 0, return_indices=True)
    number = np.where(number.any() & (distance <= _SAME_FAULT_COLUMNS), number[*nearest], len(grid.fault_names) + 1)
    top, faces = grid["corners"].values[:, :, 0, :, :, 0], []
    for axis, kept in enumerate(mapped.by_axis):
        ways = np.stack([places, np.roll(places, -1, axis)], axis=2)
        np.moveaxis(ways, axis, 0)[-1, :, 1] = np.moveaxis(places, axis, 0)[-1]
        throw = np.abs(top.take(1, 2 + axis) - np.roll(top.take(0, 2 + axis), -1, axis)).mean(axis=2)
        is_beyond = ~is_within | ((kept > 0) & (throw > speed * patterns.attrs["largest_throw"]))
        faces.append(np.where(is_beyond, kept, number * crosses(ways.reshape(-1, 2, 2), walls).reshape(number.shape)))
    return FaultFaces(*faces), relief


def _pattern_stages(structural_uncertainty: StructuralUncertainty) -> list[str]:
    return ["fault_patterns"] if structural_uncertainty.faults else []


def _check_tables(wells: tuple[Well, ...], grid: Grid | None, voxel_model: VoxelModel | None) -> None:
    if grid or voxel_model or not wells:
        raise ValueError("[structural_uncertainty] needs [[wells]], and cannot go with [grid] or [voxel_model]")


STAGE = Stage(
    "structural_uncertainty",
    run,
    table="structural_uncertainty",
    seeded=True,
    needs=("import_seismic", "zone", "gridding"),
    also_needs=_pattern_stages,
    implies=_pattern_stages,
    check_tables=_check_tables,
    gives=("rock",),
)
