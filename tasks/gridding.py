"""Stage `gridding`: the zone as a faulted corner-point grid in depth, and the rock of each member."""

from dataclasses import dataclass, fields

import numpy as np
import xarray as xr
from pydantic import Field

from updip.formats.grid_dataset import CELLS, faults_from_dataset, grid_to_dataset, rock_from_dataset, rock_to_dataset
from updip.numerics.geostats.gaussian_fields import gaussian_field
from updip.numerics.grids.column_grid import grid_from_columns
from updip.numerics.grids.depth_conversion import WellDepths, spread_misties, zone_depths
from updip.numerics.grids.velocity_models import read_rows
from updip.numerics.inversion.rock_physics import FACIES_NAMES
from updip.numerics.lattice import Lattice
from updip.tasks.adopted_grid import adopt_grid
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source, stack
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.well_placement import nearest_traces

_POROSITY_RANGE = (0.005, 0.5)
_SHARED_VARIANCE = 0.1
"""The part of each facies' variance that shifts a whole member, since a few wells do not fix the field's mean."""


class FaciesRock(Parameters):
    """The rock of one facies. What is left out comes from the wells' logs."""

    porosity: float | None = Field(None, ge=_POROSITY_RANGE[0], le=_POROSITY_RANGE[1])
    """The mean effective porosity."""
    porosity_std: float | None = Field(None, ge=0, le=0.2)
    """Its standard deviation."""
    permeability_md: float | None = Field(None, gt=0)
    """The geometric mean of the horizontal permeability."""
    log10_permeability_std: float | None = Field(None, ge=0, le=2)
    """The standard deviation of its logarithm."""


_TYPICAL = {"shale": (0.01, 0.002, 0.03, 0.3), "sand": (0.22, 0.03, 300.0, 0.35)}


class Gridding(Parameters):
    """The geological grid and its rock."""

    sand: FaciesRock = FaciesRock()
    """Porosity and permeability of sand."""
    shale: FaciesRock = FaciesRock()
    """Porosity and permeability of shale."""
    vertical_permeability_ratio: float = Field(0.1, gt=0, le=1)
    """Vertical over horizontal permeability within a cell."""
    porosity_permeability_correlation: float = Field(0.7, ge=-1, le=1)
    """Between porosity and the logarithm of permeability, within a facies."""
    lateral_range_m: float = Field(500, gt=0, le=20_000)
    """The distance beyond which the rock of one facies is uncorrelated."""
    vertical_range_m: float = Field(8, gt=0, le=200)
    """The same, vertically."""
    follow_impedance: bool = True
    """With `[impedance]`, porosity within each facies follows it, as closely as the logs and its error justify."""
    fault_multiplier: float = Field(1.0, ge=0, le=1)
    """Multiplies the transmissibility across every fault: 0 seals, and 1 leaves juxtaposition alone to decide."""


@dataclass(frozen=True)
class _RockModel:
    statistics: np.ndarray
    """Over (facies, the four fields of `FaciesRock`)."""
    ranges: tuple[float, ...]
    """In cells."""
    correlation: float
    vertical_ratio: float


def run(parameters: Gridding, context: Context) -> Outcome:
    imported = context.inputs.get("imported_grid")
    zone, conversion = context.inputs["zone"], context.inputs.get("conversion")
    stored = context.step("build the grid", _build_grid, zone, conversion, parameters.fault_multiplier, imported)
    grid, facies = stored.open(), context.inputs["facies"]
    statistics, warnings = _statistics(parameters, context.inputs["rock_physics"].load())
    metres = np.array([parameters.lateral_range_m, parameters.lateral_range_m, parameters.vertical_range_m])
    model = _RockModel(
        statistics,
        tuple(metres / grid["cell_size"].values[:, grid["active"].values].mean(axis=1)),
        parameters.porosity_permeability_correlation,
        parameters.vertical_permeability_ratio,
    )
    guide = None
    if parameters.follow_impedance and "log_impedance" in zone.open() and not imported:
        alike = context.inputs["rock_physics"].open().attrs
        guide = context.step("read the impedance", _impedance_guide, zone, alike["porosity_impedance_correlation"])
    members = facies.open()["member"].values.tolist()
    arguments = {m: (facies.member(m), model, context.seed(m), stored if imported else None, guide) for m in members}
    rock = context.fan_out("member", _fill, arguments, context.least_members)

    sand = float(facies.open()["sand_probability"].mean())
    in_shale, in_sand = statistics[:, 0] * (1 - sand, sand)
    if in_shale > 0.2 * (in_shale + in_sand):
        warnings.append(
            f"Shale holds {in_shale / (in_shale + in_sand):.0%} of the pore volume, and counts as oil-bearing. "
            "Upscaling makes that oil movable, so the forecast is too high. Give the effective porosity as "
            "gridding.shale.porosity."
        )
    warnings = [*grid.warnings, *([] if "porosity" in grid else warnings)]
    corners = grid["corners"].values[grid["active"].values]
    figures: dict[str, float | str] = {
        "Active cells": int(grid["active"].sum()),
        "Depth range (m)": f"{corners.min():.0f} to {corners.max():.0f}",
        "Gross rock volume (million m3)": float(grid["bulk_volume"].sum()) / 1e6,
    }
    derived = {
        name: dict(zip(FaciesRock.model_fields, row, strict=True))
        for name, row in zip(FACIES_NAMES, statistics, strict=True)
    }
    return Outcome({"grid": stored, "rock": stack(rock)}, figures, warnings, derived)


def _build_grid(
    zone_source: Source, conversion: Source | None, fault_multiplier: float, imported: Source | None
) -> xr.Dataset:
    zone = zone_source.load()
    wells = WellDepths(*(zone[f"well_{field.name.replace('_ms', '_time')}"].values for field in fields(WellDepths)))
    x, y, (ni, nj, nk) = zone["x"].values, zone["y"].values, zone["well_facies"].shape
    times = zone["top_time"].values, zone["base_time"].values
    top, base = _converted(zone, conversion.open(), wells) if conversion else zone_depths(x, y, *times, wells)
    if imported:
        return adopt_grid(imported.load(), zone, (top, base), fault_multiplier)
    pillar_xy = np.stack(Lattice.fit(x, y).to_map(*(np.indices((ni + 1, nj + 1)) - 0.5)), axis=-1)
    faults, active = faults_from_dataset(zone), np.repeat(zone["active"].values[:, :, None], nk, axis=2)
    grid = grid_from_columns(pillar_xy, np.linspace(top, base, nk + 1, axis=2), faults, active)
    multipliers = [np.where(each > 0, fault_multiplier, 1.0) for each in faults.by_axis]
    doubt = "Depths rest on the velocities of one well, and are the same in every member."
    return grid_to_dataset(grid, faults, multipliers).assign_attrs(warnings=[doubt] * (wells.x.size == 1))


def _converted(zone: xr.Dataset, conversion: xr.Dataset, wells: WellDepths) -> tuple[np.ndarray, np.ndarray]:
    """The zone's top and base by the study's velocity model, moved together so that the top meets the wells."""
    z, times = conversion["z"].values, np.column_stack([zone[f"{end}_time"].values.ravel() for end in ("top", "base")])
    levels = slice(max(np.searchsorted(z, times.min()) - 2, 0), np.searchsorted(z, times.max()) + 2)
    depth = (
        conversion["converted_z"]
        .sel(inline=zone["inline"].values, crossline=zone["crossline"].values)[:, :, levels]
        .values
    )
    top, base = read_rows(times, z[levels], depth.reshape(len(times), -1)).T.reshape(2, *depth.shape[:2])
    i, j, _ = nearest_traces(zone, wells.x, wells.y)
    misties = wells.top_depth - read_rows(wells.top_ms[:, None], z[levels], depth[i, j])[:, 0]
    shift = spread_misties(zone["x"].values, zone["y"].values, wells, misties)
    return top + shift, base + shift


def _impedance_guide(zone_source: Source, correlation: float) -> xr.Dataset:
    """The part of porosity's standard deviate that the impedance predicts. Each member takes its facies' means out."""
    zone = zone_source.open()
    level = zone["log_impedance"].values - float(zone["log_impedance"].mean())
    return xr.Dataset({"guide": (CELLS, correlation * level / np.hypot(level.std(), float(zone["impedance_error"])))})


def _statistics(parameters: Gridding, logs: xr.Dataset) -> tuple[np.ndarray, list[str]]:
    """Take each value from the study, else from the logs, else a typical one with a warning."""
    rows, warnings = [], []
    for n, name in enumerate(FACIES_NAMES):
        given = np.array(list(getattr(parameters, name).model_dump().values()), float)
        logged = [
            logs[f"{log}_{moment}"].values[n]
            for log in ("porosity", "log10_permeability")
            for moment in ("mean", "std")
        ]
        logged[2] = 10 ** logged[2]
        known = np.where(np.isnan(given), logged, given)
        rows.append(np.where(np.isnan(known), _TYPICAL[name], known))
        for key, value, typical in zip(FaciesRock.model_fields, known, _TYPICAL[name], strict=True):
            if np.isnan(value) and not key.endswith("_std"):
                warnings.append(
                    f"No log gives gridding.{name}.{key}, so {typical:g} is assumed. The forecast rests on it."
                )
    return np.array(rows), warnings


def _fill(
    facies_source: Source, model: _RockModel, seed: np.random.SeedSequence, adopted: Source | None, guide: Source | None
) -> xr.Dataset:
    facies, rng = facies_source.open()["facies"].values, np.random.default_rng(seed)
    grid = adopted.open() if adopted else xr.Dataset()
    if adopted:
        facies = facies.ravel()[grid["box_cell"].values] if "box_cell" in grid else np.ones(grid["active"].shape, int)
    first, second = (
        np.sqrt(1 - _SHARED_VARIANCE) * gaussian_field(facies.shape, model.ranges, rng)
        + np.sqrt(_SHARED_VARIANCE) * rng.standard_normal()
        for _ in range(2)
    )
    if guide:
        predicted = guide.open()["guide"].values.copy()
        for code in np.unique(facies):
            predicted[facies == code] -= predicted[facies == code].mean()
        first = predicted + np.sqrt(max(1 - predicted.var(), 0)) * first
    mean, std, permeability, log_std = np.moveaxis(model.statistics[facies], -1, 0)
    factor = 10 ** (log_std * (model.correlation * first + np.sqrt(1 - model.correlation**2) * second))
    if "porosity" in grid:
        # By as large a share as sand varies, and so that the mean is the file's.
        porosity, given = rock_from_dataset(grid)
        return rock_to_dataset(
            np.minimum(porosity * np.exp(std / mean * first - (std / mean) ** 2 / 2), 1), given * factor
        )
    porosity = np.clip(mean + std * first, *_POROSITY_RANGE)
    return rock_to_dataset(porosity, np.multiply.outer([1, 1, model.vertical_ratio], permeability * factor))


STAGE = Stage(
    "gridding",
    run,
    needs=("rock_physics", "zone", "inversion"),
    uses_if_present=("import_grid", "depth_conversion"),
    seeded=True,
)
