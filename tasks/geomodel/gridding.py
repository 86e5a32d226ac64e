"""Stage `gridding`: the zone as a faulted corner-point grid in depth, and the rock of each member."""

import xarray as xr

from updip.datasets.typed import Datasets
from updip.formats.exports import export_grid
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
from updip.tasks.structure.named_horizons import NamedHorizon


def run(parameters: Gridding, context: Context) -> Outcome:
    inputs, facies = context.inputs, context.inputs["facies"]
    wanted = "zone", "conversion", "imported_grid", *["horizons", "wells"] * (len(parameters.zones) > 1)
    stored = context.step("build the grid", build_grid, parameters.shape, {n: inputs[n] for n in wanted if n in inputs})
    model = context.step("block the wells", rock_statistics, parameters, stored, inputs["zone"], inputs["rock_physics"])
    arguments = {m: (stored, model, facies.member(m), context.seed(m)) for m in facies.open()["member"].values.tolist()}
    rock = context.fan_out("member", draw_rock, arguments, context.least_members)
    grid, statistics = stored.open(), model.open()
    derived = {name: statistics.settings[name] for name in statistics.fitted}
    warnings = [] if "porosity" in grid else list(statistics.warnings)
    sand = float(facies.open()["sand_probability"].mean())
    in_shale, in_sand = (1 - sand) * derived["shale"]["porosity"], sand * derived["sand"]["porosity"]
    if in_shale > 0.2 * (in_shale + in_sand) and "porosity" not in grid:
        warnings.append(
            f"Shale holds {in_shale / (in_shale + in_sand):.0%} of the pore volume, and counts as oil-bearing. "
            "Give its effective porosity as gridding.shale.porosity."
        )
    if parameters.interpolation != "simulation":
        warnings.append(
            "Kriged rock is smoother than the real one, so the forecast is too even and its range too narrow."
        )
    if grid.folded_cells:
        warnings.append(f"{grid.folded_cells} active cells are folded, so their volumes and connections are wrong.")
    datasets: dict[str, xr.Dataset | Source] = {"grid": stored, "rock_statistics": model, "rock": stack(rock)}
    return Outcome(datasets, _figures(grid), [*grid.warnings, *warnings], derived)


def _figures(grid: xr.Dataset) -> dict[str, float | str]:
    corners = grid["corners"].values[grid["active"].values]
    return {
        "Cells": " x ".join(map(str, grid["active"].shape)),
        "Active cells": int(grid["active"].sum()),
        "Depth range (m)": f"{corners.min():.0f} to {corners.max():.0f}",
        "Gross rock volume (million m3)": float(grid["bulk_volume"].sum()) / 1e6,
        "Folded cells": grid.folded_cells,
        "Largest skew of a corner (degrees)": grid.skew_degrees,
        "Largest lean of a pillar (degrees)": grid.lean_degrees,
        "Thinnest cell (m)": grid.thinnest_m,
        "Non-neighbour connections": grid.non_neighbour_connections,
    } | ({"Pillars that lie on their fault (%)": 100 * grid.followed_share} if "followed_share" in grid.attrs else {})


def _check_tables(
    gridding: Gridding,
    grid: Grid | None,
    impedance: Impedance | None,
    horizons: tuple[Horizon, ...],
    named_horizons: tuple[NamedHorizon, ...],
) -> None:
    shaping = gridding.shape.model_dump(exclude={"fault_multiplier", "fault_multipliers"}, exclude_defaults=True)
    if grid and shaping:
        raise ValueError(f"an imported [grid] has its own cells; remove gridding.{min(shaping)}")
    if gridding.interpolation == "collocated" and not impedance:
        raise ValueError('gridding.interpolation = "collocated" needs an [impedance] table')
    check_horizon_names("[[gridding.zones]]", [zone.base_horizon for zone in gridding.zones], horizons, named_horizons)


def _check_inputs(gridding: Gridding, previews: Datasets) -> None:
    for zone in gridding.zones:
        if zone.base_well_top:
            top_number(previews["wells"], zone.base_well_top, f"The zone {zone.name} of [gridding]")


STAGE = Stage(
    "gridding",
    run,
    table="gridding",
    seeded=True,
    needs=("import_wells", "extrema", "rock_physics", "zone", "inversion"),
    uses_if_present=("import_grid", "named_horizons", "depth_conversion"),
    check_tables=_check_tables,
    check_inputs=_check_inputs,
    gives=("grid", "rock_statistics", "rock"),
    exports={"grid": export_grid, "rock": export_fine_rock},
)
