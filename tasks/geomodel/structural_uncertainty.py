"""Stage `structural_uncertainty`: each member's own depths and faults, on the cells that all share."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from pydantic import Field
from scipy import ndimage

from updip.datasets.fault_patterns import FaultPatternsDataset
from updip.datasets.grid import CELLS, GridDataset, own_structure
from updip.datasets.placement import nearest_traces, require_coordinates
from updip.datasets.survey import map_lattice
from updip.datasets.zone import ZoneDataset
from updip.formats.figures import spread_in_millions
from updip.numerics.geostats.gaussian_fields import GaussianModel
from updip.numerics.geostats.variograms import Variogram
from updip.numerics.lattice import Lattice
from updip.numerics.velocities.well_curves import TWO_WAY_MS
from updip.tasks.geomodel.member_faults import faults_of_pattern
from updip.tasks.geomodel.member_rock import rock_of_scores
from updip.tasks.geomodel.voxel_parameters import VoxelModel
from updip.tasks.imports.import_grid import Grid
from updip.tasks.imports.well_parameters import Well
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source, stack
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage

_LEAST_KEPT_SHARE = 0.7  # Of the mapped faults, below which the patterns are doubted.
_SHARED_INPUTS = ("seismic", "zone", "grid", "rock_statistics", "fault_patterns")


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
    shared = {name: context.inputs[name] for name in _SHARED_INPUTS if name in context.inputs}
    rock = context.inputs["rock"]
    arguments = {
        member: (parameters, shared, rock.member(member), member, context.seed(member))
        for member in rock.open()["member"].values.tolist()
    }
    stored = context.scratch("rock", stack(context.fan_out("member", _draw, arguments, context.least_members)))

    members = stored.chunked()
    grid = GridDataset(shared["grid"].open())
    spread = members["shift"][..., 0].std("member").values[grid.active.any(axis=2)]
    kept_share = _kept_share(grid, members)
    figures: dict[str, float | str] = {
        "Standard deviation of the top's depth, mean and largest (m)": f"{spread.mean():.1f}, {spread.max():.1f}",
        "Gross rock volume, P90 / P50 / P10 (million m3)": spread_in_millions(members["own_bulk_volume"].sum(CELLS)),
        "Share of the mapped faults that a member has (%)": 100 * kept_share,
    }
    warnings = []
    if kept_share < _LEAST_KEPT_SHARE:
        warnings.append(
            f"The members' fault patterns keep only {kept_share:.0%} of the mapped faults. If those are real, lower "
            "fault_patterns.edge_cost, or set structural_uncertainty.faults = false."
        )
    return Outcome({"rock": stored}, figures, warnings)


def _kept_share(grid: GridDataset, members: xr.Dataset) -> float:
    """Measure the share of the mapped faults' columns at which a member has a fault within one column."""
    mapped = grid.faults.touched
    if not mapped.any():
        return 1.0
    is_kept = []
    for n in range(members.sizes["member"]):
        own = grid.for_member(members.isel(member=n)).faults.touched
        is_kept.append(ndimage.binary_dilation(own)[mapped])
    return float(np.mean(is_kept))


def _draw(
    parameters: StructuralUncertainty,
    inputs: Mapping[str, Source],
    rock_source: Source,
    member: int,
    seed: np.random.SeedSequence,
) -> xr.Dataset:
    """Give a member its own structure, and its rock on that."""
    grid = GridDataset(inputs["grid"].load())
    zone = ZoneDataset(inputs["zone"].open())
    end_depths = grid.end_depths
    faults = grid.faults
    relief = np.zeros(grid.shape[:2])
    if "fault_patterns" in inputs:
        patterns = FaultPatternsDataset(inputs["fault_patterns"].load())
        survey = require_coordinates(map_lattice(inputs["seismic"].open()))
        metres_per_ms = float(np.diff(end_depths).mean() / zone.mean_thickness_ms)
        faults, relief = faults_of_pattern(grid, patterns, member, survey, metres_per_ms)
    shift = _depth_errors(parameters, grid, zone, relief, np.random.default_rng(seed))
    multipliers = [grid.fault_factors[numbers] for numbers in faults.by_axis]
    structure = own_structure(grid.data, faults, multipliers, shift)

    # The rock is made again from its scores, since the seal of shale gouge depends on the throws.
    rock = rock_source.load()
    statistics = inputs["rock_statistics"].load()
    moved = rock_of_scores(grid.for_member(structure).data, statistics, rock["rock_type"].values, rock["score"].values)
    return moved.assign(structure.data_vars)


def _depth_errors(
    parameters: StructuralUncertainty,
    grid: GridDataset,
    zone: ZoneDataset,
    relief: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Draw how much deeper the top and the base lie, over (i, j, end). The sum with `relief` is 0 at the wells."""
    steps = Lattice.fit(grid.data["x"], grid.data["y"]).steps
    i, j, distance = nearest_traces(grid.data, zone.data["well_x"].values, zone.data["well_y"].values)
    is_on_grid = distance < np.linalg.norm(steps)
    wells = np.unique(np.column_stack([i, j])[is_on_grid], axis=0)

    def draw_field(variogram: Variogram, at_wells: np.ndarray) -> np.ndarray:
        model = GaussianModel.of(relief.shape, variogram, steps)
        return model.condition(model.draw(rng), wells, at_wells)

    # An error of the velocity moves both ends, in proportion to their depth. Each is picked with an error of its own.
    velocity = Variogram((parameters.velocity_range_m, parameters.velocity_range_m), "gaussian")
    velocity_score = draw_field(velocity, np.zeros(len(wells)))
    from_velocity = parameters.velocity_error_share * velocity_score[:, :, None] * grid.end_depths
    picking = Variogram((parameters.picking_range_m, parameters.picking_range_m), sill=parameters.picking_error_m**2)
    top = relief + draw_field(picking, -relief[*wells.T])
    base = relief + draw_field(picking, -relief[*wells.T])

    # Where a surface was interpolated, it is the less certain the further it lies from a pick. The thickness is
    # interpolated more surely than either end, so both ends err the same way.
    gap_score = draw_field(Variogram((parameters.picking_range_m, parameters.picking_range_m)), np.zeros(len(wells)))
    return from_velocity + np.dstack([top, base]) + gap_score[:, :, None] * _gap_errors_m(grid, zone)


def _gap_errors_m(grid: GridDataset, zone: ZoneDataset) -> np.ndarray:
    """Give the standard deviation of the interpolated top and base on the grid's columns, over (i, j, end)."""
    i, j, _ = nearest_traces(zone.data, grid.data["x"].values, grid.data["y"].values)
    errors = np.dstack([zone.data[f"{end}_gap_error"].values[i, j] for end in ("top", "base")])
    return errors * float(zone.data["well_overburden_velocity"].mean()) / TWO_WAY_MS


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
