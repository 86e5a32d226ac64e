"""Stage `facies_calibration`: the rock types, porosity and permeability that the wells meet in each seismic facies."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
import xarray as xr

from updip.datasets.survey import AXES, sample_interval
from updip.datasets.tie import TiesDataset
from updip.numerics.errors import InputError
from updip.numerics.geobodies.rock_relations import value_range
from updip.numerics.lattice import inside_polygon
from updip.tasks.geobodies.facies_parameters import FaciesCalibration, SeismicFacies
from updip.tasks.geobodies.seismic_facies import probability_of
from updip.tasks.imports.import_horizons import Horizon
from updip.tasks.imports.well_parameters import Well
from updip.tasks.imports.well_placement import nearest_traces
from updip.tasks.runtime.blocks.arrays import map_blocks
from updip.tasks.runtime.blocks.halos import Block, blocks_of, chunks_of
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.structure.horizon_keys import zone_limits
from updip.tasks.structure.horizon_names import check_horizon_names, horizon_stages
from updip.tasks.structure.named_horizons import NamedHorizon

_LEAST_SKILL = 0.05
_ENDS = ("least", "mode", "greatest")


def run(parameters: FaciesCalibration, context: Context) -> Outcome:
    source = context.inputs["seismic_facies"]
    tables, skill = context.compute(_calibrate, parameters, dict(context.inputs))
    chunks = chunks_of(source, "facies")
    look_up = partial(_sand, source, context.scratch("tables", tables))
    sand = map_blocks(look_up, blocks_of(source.open()["facies"].shape, chunks))
    probability = sand.volume("sand_probability", chunks, {"units": "1"})
    stored = context.scratch("lithology", tables.assign(sand_probability=probability))
    figures, warnings = dict[str, float | str](), []
    for zone in (tables.sel(zone=name) for name in parameters.names):
        known, place = zone["sand_share"].notnull(), zone["zone"].item()
        for each in (zone.sel(name=name) for name in zone["name"][known].values):
            length = each["length"].sum("well").values
            commonest = f"{length.max() / length.sum():.0%} {tables['type'].values[length.argmax()]}"
            figures[f"{each['name'].item()} in {place}"] = f"{commonest}, over {length.sum():.0f} m"
        if not known.all():
            lacking = ", ".join(zone["name"][~known].values.tolist())
            warnings.append(f"In the zone {place} the wells meet too little of these facies to calibrate: {lacking}.")
    if np.isnan(skill):
        warnings.append("With one well, the calibration of the facies has no blind test.")
    else:
        figures["Share of the error in sand that the facies remove at a withheld well"] = skill
        if skill < _LEAST_SKILL:
            warnings.append("At withheld wells the seismic facies hardly predict sand better than the zone's average.")
    return Outcome({"lithology": stored}, figures, warnings)


def zone_at(top: np.ndarray, base: np.ndarray, sample: np.ndarray) -> np.ndarray:
    """The first zone that holds each sample, or -1. The limits are over the zones first."""
    holds = (sample >= top) & (sample <= base)
    return np.where(holds.any(axis=0), holds.argmax(axis=0), -1)


def _limits(parameters: FaciesCalibration, survey: xr.Dataset, inputs: Mapping[str, Source]) -> np.ndarray:
    """In samples over (end, zone, inline, crossline), and NaN outside a zone's area."""
    horizons, limits = inputs["horizons"].open() if "horizons" in inputs else xr.Dataset(), []
    for each in parameters.zones:
        limits.append(zone_limits(horizons, survey, each.top_horizon, each.base_horizon, f"The zone {each.name}"))
        if each.boundary_m:
            inside = inside_polygon(survey["x"].values, survey["y"].values, np.array(each.boundary_m))
            if not inside.any():
                raise InputError(
                    f"The boundary_m of the zone {each.name} holds no trace. Give it in the survey's metres."
                )
            limits[-1][:, ~inside] = np.nan
    return np.stack(limits or [zone_limits(horizons, survey, None, None, "")], axis=1)


def _calibrate(parameters: FaciesCalibration, inputs: Mapping[str, Source]) -> tuple[xr.Dataset, float]:
    """Only the reservoir's logs count, since the rock types are those of the reservoir."""
    cube, wells, ties, rock = (inputs[name].open() for name in ("seismic_facies", "wells", "ties", "rock_physics"))
    top, base = _limits(parameters, cube, inputs)
    path = np.stack([wells[axis].values for axis in ("x", "y", "depth")])
    length = np.linalg.norm(np.gradient(path, axis=2), axis=0)
    sample = (ties["time"].values - float(cube["z"][0])) / sample_interval(cube)
    used = TiesDataset(ties).in_reservoir(wells)
    used &= (rock["well_type"].values >= 0) & (sample >= 0) & (sample <= cube.sizes["z"] - 1) & (length > 0)
    (i, j, _), k = nearest_traces(cube, *path[:2, used]), np.rint(sample[used]).astype(int)
    facies = (
        cube["facies"].isel({axis: xr.Variable("n", at) for axis, at in zip(AXES, (i, j, k), strict=True)}).values - 1
    )
    zone = np.where(facies >= 0, zone_at(top[:, i, j], base[:, i, j], k), -1)
    lengths = np.zeros((len(top), cube.sizes["name"], wells.sizes["well"], rock.sizes["type"]))
    np.add.at(lengths, (zone, facies, used.nonzero()[0], rock["well_type"].values[used]), length[used] * (zone >= 0))
    if not (known := (total := lengths.sum(axis=(2, 3))) >= parameters.least_length_m).any():
        raise InputError("No well passes the [[facies_calibration.zones]] within the reservoir. Check their limits.")
    sand, ranges = lengths @ rock["type_is_sand"].values, np.full((2, *known.shape, 3), np.nan)
    logs = wells["porosity"].values[used], np.log10(np.maximum(wells["permeability"].values[used], 1e-4))
    for at in np.argwhere(known):
        ranges[:, *at] = [value_range(each[(zone == at[0]) & (facies == at[1])]) for each in logs]
    tables = xr.Dataset(
        {
            "length": (("zone", "name", "well", "type"), lengths, {"units": "m"}),
            "sand_share": (("zone", "name"), sand.sum(axis=2) / np.where(known, total, np.nan)),
            "porosity": (("zone", "name", "end"), ranges[0]),
            "permeability": (("zone", "name", "end"), 10 ** ranges[1], {"units": "mD"}),
            "zone_top": (("zone", *AXES[:2]), top),
            "zone_base": (("zone", *AXES[:2]), base),
        },
        {**cube["facies"].coords, "name": cube["name"], "well": wells["well"], "type": rock["type"]},
    )
    return tables.assign_coords(zone=parameters.names, end=list(_ENDS)), _blind_skill(sand, lengths.sum(axis=3))


def _blind_skill(sand: np.ndarray, length: np.ndarray) -> float:
    """Brier's skill over the zone's share of sand, both from the other wells. Lengths are over (zone, facies, well)."""
    other_sand, other_length = (each.sum(axis=2, keepdims=True) - each for each in (sand, length))
    with np.errstate(invalid="ignore"):
        usual = other_sand.sum(axis=1, keepdims=True) / other_length.sum(axis=1, keepdims=True)
        by_facies = np.where(other_length > 1e-6, other_sand / other_length, usual)
        errors = [np.nansum(sand * (1 - each) ** 2 + (length - sand) * each**2) for each in (by_facies, usual)]
        return float(1 - errors[0] / errors[1])


def _sand(facies: Source, lithology: Source, block: Block) -> Iterator[tuple[str, np.ndarray]]:
    """NaN where the facies that are not calibrated are the likelier."""
    tables = lithology.open()
    top, base = (tables[f"zone_{end}"][:, *block.own[:2]].values[..., None] for end in ("top", "base"))
    zone, (sand, weight) = (
        zone_at(top, base, np.arange(block.own[2].start, block.own[2].stop)),
        np.zeros((2, *block.shape)),
    )
    for name, shares in zip(tables["name"].values.tolist(), tables["sand_share"].values.T, strict=True):
        share, probability = np.r_[shares, np.nan][zone], block.read(facies, probability_of(name))
        sand += probability * np.nan_to_num(share)
        weight += probability * np.isfinite(share)
    yield "sand_probability", sand / np.where(weight > 0.5, weight, np.nan)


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
