"""Stage `depth_conversion`: the seismic, its horizons and its faults in the other domain."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from scipy import ndimage

from updip.datasets.survey import AXES
from updip.datasets.typed import Datasets
from updip.numerics.errors import InputError
from updip.numerics.geostats.kriging import kriging_weights
from updip.numerics.grids.velocity_models import read_rows
from updip.tasks.depth.conversion_parameters import DepthConversion
from updip.tasks.depth.tomography import Tomography
from updip.tasks.depth.velocity_model import VelocityModel
from updip.tasks.geobodies.geobody_parameters import Geobody
from updip.tasks.imports import import_seismic
from updip.tasks.imports.import_horizons import Horizon
from updip.tasks.imports.import_seismic import Seismic
from updip.tasks.imports.well_parameters import Well
from updip.tasks.imports.well_placement import top_number
from updip.tasks.runtime.blocks.arrays import map_blocks
from updip.tasks.runtime.blocks.halos import Block, blocks_of, chunks_of
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.seismic.sample_traces import read_traces, spread_traces
from updip.tasks.structure.exports import export_fault_surfaces, export_horizons
from updip.tasks.structure.horizon_names import check_horizon_names
from updip.tasks.structure.named_horizons import NamedHorizon

_MOST_SAMPLES = 20_000
_MAPS = ("horizon", *AXES[:2])


def run(parameters: DepthConversion, context: Context) -> Outcome:
    source, imported = context.inputs["seismic"], parameters.cube and import_seismic.run(parameters.cube, context)
    cube = imported.datasets["seismic"] if imported else None
    model = context.compute(VelocityModel.of, parameters, dict(context.inputs), cube)
    survey, horizons = source.open(), context.inputs["horizons"].open()
    shape, units = survey["amplitude"].shape, {"units": "m" if model.in_time else "ms"}
    chunks = (*chunks_of(source, "amplitude")[:2], shape[2])
    converted_z = map_blocks(partial(_convert, model), blocks_of(shape, chunks)).volume("converted_z", chunks, units)
    conversion = context.scratch("conversion", xr.Dataset({"converted_z": converted_z}, survey.coords))

    context.say("resampling")
    z = context.compute(_new_axis, conversion, source, parameters.sample_interval)
    squares = blocks_of(shape[:2], chunks[:2])
    resampled = map_blocks(partial(_resample, conversion, source, z), squares)
    amplitude = resampled.volume("amplitude", (*chunks[:2], z.size), samples=z.size)
    seismic = xr.Dataset({"amplitude": amplitude}, {**survey["live"].coords, "z": ("z", z, units)})

    other_maps = [name for name, each in horizons.items() if each.ndim > 1 and name != "filled"]
    maps = horizons.drop_vars(other_maps).drop_attrs(deep=False)
    position: Any = np.empty(horizons["position"].shape, np.float32)
    if position.size:
        moved = map_blocks(partial(_move_horizons, conversion, context.inputs["horizons"]), squares)
        position = moved.array("position", before=position.shape[:1]).rechunk({0: 1}, method="tasks")
    maps["position"] = _MAPS, position, units
    faults = context.compute(_faults, conversion, context.inputs["faults"], z, units)
    figures, warnings = _misties(model, units["units"])
    if model.tomography and (share := context.compute(model.share_without_rays)) > 0.05:
        warnings.append(
            f"No ray of the tomography reaches {share:.0%} of the seismic. The nearest velocity holds there."
        )
    return Outcome(
        {"conversion": conversion, "converted": seismic, "converted_horizons": maps, "converted_faults": faults},
        {f"Converted samples ({units['units']})": f"{z[0]:g} to {z[-1]:g}", **figures},
        [*(imported.warnings if imported else ()), *warnings],
        {"sample_interval": float(z[1] - z[0])},
    )


def _convert(model: VelocityModel, block: Block) -> Iterator[tuple[str, np.ndarray]]:
    i, j = np.mgrid[block.whole[0], block.whole[1]]
    other = model.tied(i.ravel(), j.ravel())
    if not (np.diff(other) > 0).all():
        raise InputError(
            "Tying the horizons of [depth_conversion] to their tops would turn a layer upside down. "
            "Check that each well_top is that of its horizon, or tie fewer."
        )
    yield "converted_z", other.reshape(*i.shape, -1) - model.survey.open().attrs["datum_elevation_m"] * model.in_time


def _new_axis(conversion: Source, seismic: Source, interval: float | None) -> np.ndarray:
    other, live = conversion.open().rename(converted_z="amplitude"), seismic.open()["live"]
    finest = np.quantile(np.diff(spread_traces(other.assign(live=live))), 0.1)
    step = interval or float(f"{finest:.1e}".split(".")[0]) * 10 ** np.floor(np.log10(finest))
    ends = other["amplitude"][:, :, [0, -1]].values[live.values]
    first, last = np.floor(ends.min() / step), np.ceil(ends.max() / step)
    if not 1 <= last - first <= _MOST_SAMPLES:
        raise InputError(
            f"The converted traces would have {last - first + 1:.0f} samples. Change depth_conversion.sample_interval."
        )
    return step * np.arange(first, last + 1)


def _resample(conversion: Source, seismic: Source, z: np.ndarray, block: Block) -> Iterator[tuple[str, np.ndarray]]:
    """Read a square of traces at the new axis. Beyond the seismic's ends they are zero."""
    converted_z = _traces_of(block, conversion, "converted_z")
    traces = _traces_of(block, seismic, "amplitude")
    samples = read_rows(z, converted_z, np.arange(converted_z.shape[1]))
    resampled = [ndimage.map_coordinates(trace, [at]) for trace, at in zip(traces, samples, strict=True)]
    yield "amplitude", np.reshape(resampled, (*block.shape, -1))


def _move_horizons(conversion: Source, horizons: Source, block: Block) -> Iterator[tuple[str, np.ndarray]]:
    picks = horizons.open()["position"][:, *block.own].values
    converted_z = _traces_of(block, conversion, "converted_z")
    moved = read_rows(picks.reshape(len(picks), -1).T, conversion.open()["z"].values, converted_z)
    yield "position", moved.T.reshape(picks.shape)


def _traces_of(block: Block, source: Source, name: str) -> np.ndarray:
    """Read a square of a volume with a row for each trace."""
    return block.read(source, name).reshape(np.prod(block.shape), -1)


def _faults(conversion: Source, source: Source, z: np.ndarray, units: dict[str, str]) -> xr.Dataset:
    """The surfaces, with indices into the converted seismic."""
    other, faults = conversion.open().rename(converted_z="amplitude"), source.open()
    kept = faults[["vertex_index", "vertex_fault", "vertex_support", "triangles", "confidence"]].load()
    points = kept["vertex_index"].values
    nearest = np.clip(np.rint(points[:, :2]), 0, np.subtract(other["x"].shape, 1)).astype(int)
    for part in np.array_split(np.arange(len(points)), len(points) // 20_000 + 1) if len(points) else ():
        moved = read_rows(points[part, 2:], np.arange(other.sizes["z"]), read_traces(other, *nearest[part].T))
        points[part, 2] = (moved[:, 0] - z[0]) / (z[1] - z[0])
    return kept.assign_coords({**other["x"].coords, "z": ("z", z, units)})


def _misties(model: VelocityModel, unit: str) -> tuple[dict[str, float | str], list[str]]:
    """What the tie removed; and what remains at a well when only the others are tied."""
    figures: dict[str, float | str] = {}
    warnings = [] if model.misties else ["The conversion is tied to no well top, so its error is unknown."]
    for layer in sorted({each.layer for each in model.misties}):
        own, top = [each for each in model.misties if each.layer == layer], model.parameters.layers[layer].well_top
        xy, miss = np.array([each.xy for each in own]), np.array([each.miss for each in own])
        worst = own[int(np.abs(miss).argmax())]
        figures[f"Largest mistie at {top} before tying ({unit})"] = f"{worst.miss:+.1f} in {worst.well}"
        if len(own) > 1:
            blind = [
                np.delete(miss, n) @ kriging_weights(np.delete(xy, n, 0), xy[[n]]) - miss[n] for n in range(len(own))
            ]
            figures[f"RMS mistie at {top} of a well left untied ({unit})"] = float(np.sqrt(np.mean(np.square(blind))))
        if abs(worst.miss) > 0.03 * model.given.mean():
            warnings.append(
                f"The horizon tied to {top} missed it by {worst.miss:+.0f} {unit} in {worst.well}. "
                "Check the pairing and the velocities."
            )
    return figures, warnings


def _also_needs(depth_conversion: DepthConversion, seismic: Seismic | None) -> list[str]:
    needs = []
    if depth_conversion.needs_wells:
        needs.append("import_wells")
        if seismic and seismic.domain != "depth":
            needs.append("well_tie")
    if depth_conversion.bodies:
        needs.append("geobodies")
    if depth_conversion.velocity == "tomography":
        needs.append("tomography")
    return needs


def _check_tables(
    depth_conversion: DepthConversion,
    wells: tuple[Well, ...],
    tomography: Tomography | None,
    geobodies: tuple[Geobody, ...],
    horizons: tuple[Horizon, ...],
    named_horizons: tuple[NamedHorizon, ...],
) -> None:
    if depth_conversion.needs_wells and not wells:
        raise ValueError("this [depth_conversion] needs [[wells]]")
    if depth_conversion.velocity == "tomography" and not tomography:
        raise ValueError('depth_conversion.velocity = "tomography" needs [tomography]')
    bases = [layer.horizon for layer in depth_conversion.layers]
    check_horizon_names("[depth_conversion]", bases, horizons, named_horizons)
    for body in depth_conversion.bodies:
        if body.name not in [each.name for each in geobodies]:
            raise ValueError(f"[depth_conversion] names the body {body.name!r}, which is not among the [[geobodies]]")


def _check_inputs(depth_conversion: DepthConversion, previews: Datasets) -> None:
    if depth_conversion.cube:
        depth_conversion.cube.scan()
    for layer in depth_conversion.layers:
        if layer.well_top and "wells" in previews:
            top_number(previews["wells"], layer.well_top, "[depth_conversion]")


STAGE = Stage(
    "depth_conversion",
    run,
    table="depth_conversion",
    needs=("import_seismic", "extrema", "fault_analysis"),
    also_needs=_also_needs,
    uses_if_present=("named_horizons",),
    check_tables=_check_tables,
    check_inputs=_check_inputs,
    gives=("conversion", "converted", "converted_horizons", "converted_faults"),
    exports={"converted_horizons": export_horizons, "converted_faults": export_fault_surfaces},
)
