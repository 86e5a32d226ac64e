"""Stage `gridding`: the zone as a faulted corner-point grid in depth, and the rock of each member."""

import numpy as np
import xarray as xr
from scipy.special import ndtri

from updip.datasets.facies import FaciesDataset
from updip.datasets.grid import GridDataset
from updip.datasets.rock import RockStatisticsDataset
from updip.datasets.typed import Datasets
from updip.formats.exports import export_grid
from updip.tasks.facies.own_cubes import Cube, has_impedance
from updip.tasks.facies.zone_parameters import ReservoirZone
from updip.tasks.geomodel.barriers import ZoneSeal
from updip.tasks.geomodel.exports import export_fine_rock
from updip.tasks.geomodel.grid_building import build_grid
from updip.tasks.geomodel.gridding_parameters import Gridding
from updip.tasks.geomodel.member_rock import draw_rock
from updip.tasks.geomodel.rock_statistics import rock_statistics
from updip.tasks.imports.import_grid import Grid
from updip.tasks.imports.import_horizons import Horizon
from updip.tasks.imports.well_placement import top_number
from updip.tasks.rock_physics.impedance_parameters import Impedance
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source, stack
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.structure.horizon_names import check_horizon_names
from updip.tasks.structure.named_parameters import NamedHorizon

_LARGEST_UNREMARKED_PERMEABILITY_MD = 5  # Of rock that is not net.
_TIGHT_POROSITY = 0.04
_TIGHT_PERMEABILITY_MD = 0.1
_LARGEST_UNREMARKED_TIGHT_SHARE = 0.15
_LARGEST_UNREMARKED_MISTIE = 0.015  # As a share of the top's depth.


class ZoneGridding(Gridding):
    """The table `[gridding]`, with the layers and the barriers of the `[[zones]]`."""

    seals: tuple[ZoneSeal, ...] = ()


def run(parameters: ZoneGridding, context: Context) -> Outcome:
    inputs = context.inputs
    # The step gets only what it reads, so that nothing else enters its key.
    read = ["zone", "wells", "ties", "rock_physics", "conversion", "imported_grid"]
    if len(parameters.zones) > 1:
        read += ["horizons"]
    grid_inputs = {name: inputs[name] for name in read if name in inputs}
    grid_source = context.step("build the grid", build_grid, parameters.shape, grid_inputs, parameters.seals)
    statistics_source = context.step(
        "block the wells", rock_statistics, parameters, grid_source, inputs["zone"], inputs["rock_physics"]
    )
    facies = FaciesDataset(inputs["facies"].open())
    arguments = {
        member: (grid_source, statistics_source, inputs["facies"].member(member), context.seed(member))
        for member in facies.members
    }
    members = context.fan_out("member", draw_rock, arguments, context.least_members)

    grid = GridDataset(grid_source.open())
    statistics = RockStatisticsDataset(statistics_source.open())
    datasets: dict[str, xr.Dataset | Source] = {
        "grid": grid_source,
        "rock_statistics": statistics_source,
        "rock": stack(members),
    }
    doubts = _doubts(parameters, grid, statistics, facies)
    return Outcome(datasets, _figures(grid), doubts, statistics.fitted_settings)


def _figures(grid: GridDataset) -> dict[str, float | str]:
    depths = grid.data["corners"].values[grid.active]
    quality = grid.quality
    figures: dict[str, float | str] = {
        "Cells": grid.shape_text,
        "Active cells": int(grid.active.sum()),
        "Depth range (m)": f"{depths.min():.0f} to {depths.max():.0f}",
        "Gross rock volume (million m3)": float(grid.data["bulk_volume"].sum()) / 1e6,
        "Folded cells": quality.folded_cells,
        "Largest skew of a corner (degrees)": quality.skew_degrees,
        "Largest lean of a pillar (degrees)": quality.lean_degrees,
        "Thinnest cell (m)": quality.thinnest_m,
        "Non-neighbour connections": quality.non_neighbour_connections,
    }
    if grid.followed_share is not None:
        figures["Pillars that lie on their fault (%)"] = 100 * grid.followed_share
    for name, misties in grid.top_misties.items():
        label = "before the tie, and if left out" if len(misties) > 1 else "before the tie"
        figures[f"Mistie of the top in {name}, {label} (m)"] = ", ".join(f"{each:+.1f}" for each in misties)
    return figures


def _doubts(
    parameters: Gridding, grid: GridDataset, statistics: RockStatisticsDataset, facies: FaciesDataset
) -> list[str]:
    doubts = grid.warnings
    if not grid.has_own_rock:
        doubts += statistics.warnings
        doubts += _net_doubts(statistics, facies)
    if parameters.interpolation != "simulation":
        doubts.append(
            "Kriged rock is smoother than the real one, so the forecast is too even and its range too narrow."
        )
    doubts += _mistie_doubts(grid)
    folded = grid.quality.folded_cells
    if folded:
        doubts.append(f"{folded} active cells are folded, so their volumes and connections are wrong.")
    return doubts


def _mistie_doubts(grid: GridDataset) -> list[str]:
    """Name the wells whose depth the other wells and the seismic fail to predict."""
    limit_m = _LARGEST_UNREMARKED_MISTIE * float(grid.end_depths[:, :, 0].mean())
    blind_errors = {name: misties[1] for name, misties in grid.top_misties.items() if len(misties) > 1}
    missed = [f"{name} by {error:+.0f} m" for name, error in blind_errors.items() if abs(error) > limit_m]
    if not missed:
        return []
    return [
        f"The top is bent to meet every well, but from the other wells alone it would miss {', '.join(missed)}. "
        "Check those markers and the picks there. If both are right, depths between the wells are as uncertain."
    ]


def _net_doubts(statistics: RockStatisticsDataset, facies: FaciesDataset) -> list[str]:
    """Warn of rock that is booked though it is tight, and of rock that is left out though it would flow."""
    data = statistics.data
    settings = statistics.settings
    is_used = facies.data["type_share"].max("member").reindex(type=data["type"], fill_value=0) > 0
    is_net = data["net_to_gross"] > 0
    # These are the values at even steps of probability.
    values = data["type_value"].interp(score=ndtri(np.linspace(0.01, 0.99, 50)))
    porosity = values.sel(log="porosity", drop=True)
    permeability = 10 ** values.sel(log="log10_permeability", drop=True)
    passes = (porosity >= settings["least_net_porosity"]) & (permeability >= settings["least_net_permeability_md"])
    is_tight = (porosity < _TIGHT_POROSITY) | (permeability < _TIGHT_PERMEABILITY_MD)
    tight_share = (passes & is_tight).mean("score").where(is_used & is_net, 0).max("zone")
    median_md = permeability.median("score").where(is_used & ~is_net, 0).max("zone")

    doubts = []
    for name, share, median in zip(data["type"].values, tight_share.values, median_md.values, strict=True):
        if share > _LARGEST_UNREMARKED_TIGHT_SHARE:
            doubts.append(
                f"Up to {share:.0%} of the rock type {name} is tight, and yet counts as net. Set "
                "gridding.least_net_porosity or least_net_permeability_md, or give [[rock_physics.rock_types]]."
            )
        if median > _LARGEST_UNREMARKED_PERMEABILITY_MD:
            doubts.append(
                f"The rock type {name} is not net, so it holds no oil, but half of it passes "
                f"{median:.0f} mD. If it is pay, give its net_to_gross in [[gridding.facies]]."
            )
    return doubts


def _parameters(gridding: Gridding, zones: tuple[ReservoirZone, ...], grid: Grid | None) -> ZoneGridding:
    seals = tuple(
        ZoneSeal(zone=number, multiplier=each.barrier_multiplier, barriers=each.barriers)
        for number, each in enumerate(zones)
        if each.has_barrier
    )
    parts = gridding.zones if grid or not zones else tuple(each.layers for each in zones)
    return ZoneGridding(**dict(gridding) | {"zones": parts}, seals=seals)


def _check_tables(
    gridding: Gridding,
    zones: tuple[ReservoirZone, ...],
    grid: Grid | None,
    impedance: Impedance | None,
    cubes: tuple[Cube, ...],
    horizons: tuple[Horizon, ...],
    named_horizons: tuple[NamedHorizon, ...],
) -> None:
    of_faults = {"fault_multiplier", "fault_multipliers", "fault_gap_m"}
    shaping = gridding.shape.model_dump(exclude=of_faults, exclude_defaults=True)
    if grid and shaping:
        raise ValueError(f"an imported [grid] has its own cells; remove gridding.{min(shaping)}")
    if grid and any(each.has_barrier for each in zones):
        raise ValueError("an imported [grid] has its own barriers, as MULTZ; remove those of [[zones]]")
    if zones and gridding.zones:
        raise ValueError("[[zones]] divides the grid too; remove [[gridding.zones]]")
    if gridding.interpolation == "collocated" and not has_impedance(impedance, cubes):
        raise ValueError('gridding.interpolation = "collocated" needs an [impedance] table, or one of the [[cubes]]')
    check_horizon_names("[[gridding.zones]]", [zone.base_horizon for zone in gridding.zones], horizons, named_horizons)


def _check_inputs(gridding: Gridding, previews: Datasets) -> None:
    for zone in gridding.zones:
        if zone.base_well_top:
            top_number(previews["wells"], zone.base_well_top, f"The zone {zone.name} of [gridding]")


STAGE = Stage(
    "gridding",
    run,
    table="gridding",
    parameters=_parameters,
    seeded=True,
    needs=("import_wells", "extrema", "well_tie", "rock_physics", "zone", "inversion"),
    uses_if_present=("import_grid", "named_horizons", "depth_conversion"),
    check_tables=_check_tables,
    check_inputs=_check_inputs,
    gives=("grid", "rock_statistics", "rock"),
    exports={"grid": export_grid, "rock": export_fine_rock},
)
