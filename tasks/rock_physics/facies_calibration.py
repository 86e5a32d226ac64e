"""Stage `facies_calibration`: the rock types, porosity and permeability that the wells meet in each seismic facies."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from updip.datasets.geobodies import probability_of
from updip.numerics.geobodies.calibration import zone_at
from updip.tasks.geobodies.facies_parameters import FaciesCalibration, SeismicFacies
from updip.tasks.imports.import_horizons import Horizon
from updip.tasks.imports.well_parameters import Well
from updip.tasks.rock_physics.calibration_tables import calibrate
from updip.tasks.runtime.blocks.arrays import map_blocks
from updip.tasks.runtime.blocks.halos import Block, blocks_of, chunks_of
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.structure.horizon_names import check_horizon_names, horizon_stages
from updip.tasks.structure.named_parameters import NamedHorizon

_LEAST_SKILL = 0.05


def run(parameters: FaciesCalibration, context: Context) -> Outcome:
    facies = context.inputs["seismic_facies"]
    tables, skill = context.compute(calibrate, parameters, dict(context.inputs))
    chunks = chunks_of(facies, "facies")
    look_up = partial(_sand, facies, context.scratch("tables", tables))
    sand = map_blocks(look_up, blocks_of(facies.open()["facies"].shape, chunks))
    probability = sand.volume("sand_probability", chunks, {"units": "1"})
    stored = context.scratch("lithology", tables.assign(sand_probability=probability))

    figures, warnings = _describe(tables)
    if np.isnan(skill):
        warnings.append("With one well, the calibration of the facies has no blind test.")
    else:
        figures["Share of the error in sand that the facies remove at a withheld well"] = skill
        if skill < _LEAST_SKILL:
            warnings.append("At withheld wells the seismic facies hardly predict sand better than the zone's average.")
    return Outcome({"lithology": stored}, figures, warnings)


def _describe(tables: xr.Dataset) -> tuple[dict[str, float | str], list[str]]:
    """Give each facies' commonest rock type in each zone, and warn of the facies that the wells hardly meet."""
    figures: dict[str, float | str] = {}
    warnings = []
    for zone_name in tables["zone"].values:
        zone = tables.sel(zone=zone_name)
        is_known = zone["sand_share"].notnull().values
        for name in zone["name"].values[is_known]:
            length = zone["length"].sel(name=name).sum("well").values
            commonest = f"{length.max() / length.sum():.0%} {tables['type'].values[length.argmax()]}"
            figures[f"{name} in {zone_name}"] = f"{commonest}, over {length.sum():.0f} m"
        if not is_known.all():
            lacking = ", ".join(zone["name"].values[~is_known].tolist())
            warnings.append(
                f"In the zone {zone_name} the wells meet too little of these facies to calibrate: {lacking}."
            )
    return figures, warnings


def _sand(facies: Source, lithology: Source, block: Block) -> Iterator[tuple[str, np.ndarray]]:
    """Average the facies' shares of sand by their probabilities. It is NaN where uncalibrated ones are the likelier."""
    tables = lithology.open()
    rows, columns, samples = block.own
    top = tables["zone_top"][:, rows, columns].values[..., None]
    base = tables["zone_base"][:, rows, columns].values[..., None]
    zone = zone_at(top, base, np.arange(samples.start, samples.stop))
    sand = np.zeros(block.shape)
    calibrated_probability = np.zeros(block.shape)
    for name, share_by_zone in zip(tables["name"].values.tolist(), tables["sand_share"].values.T, strict=True):
        share = np.r_[share_by_zone, np.nan][zone]  # The zone -1 takes the NaN at the end.
        probability = block.read(facies, probability_of(name))
        sand += probability * np.nan_to_num(share)
        calibrated_probability += probability * np.isfinite(share)
    yield "sand_probability", sand / np.where(calibrated_probability > 0.5, calibrated_probability, np.nan)


def _also_needs(facies_calibration: FaciesCalibration, named_horizons: tuple[NamedHorizon, ...]) -> list[str]:
    return horizon_stages(named_horizons) if facies_calibration.zones else []


def _check_tables(
    facies_calibration: FaciesCalibration,
    seismic_facies: SeismicFacies | None,
    wells: tuple[Well, ...],
    horizons: tuple[Horizon, ...],
    named_horizons: tuple[NamedHorizon, ...],
) -> None:
    if not (seismic_facies and wells):
        raise ValueError("[facies_calibration] needs [seismic_facies] and [[wells]]")
    for zone in facies_calibration.zones:
        check_horizon_names(f"the zone {zone.name}", (zone.top_horizon, zone.base_horizon), horizons, named_horizons)


STAGE = Stage(
    "facies_calibration",
    run,
    table="facies_calibration",
    needs=("import_wells", "well_tie", "rock_physics", "seismic_facies"),
    also_needs=_also_needs,
    check_tables=_check_tables,
    gives=("lithology",),
)
