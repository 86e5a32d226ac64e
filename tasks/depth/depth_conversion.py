"""Stage `depth_conversion`: the seismic, its horizons and its faults in the other domain."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from updip.datasets.survey import SurveyDataset
from updip.datasets.typed import Datasets
from updip.numerics.errors import InputError
from updip.numerics.velocities.backgrounds import VolumeVelocities
from updip.numerics.velocities.model import VelocityModel
from updip.tasks.depth.conversion_parameters import DepthConversion
from updip.tasks.depth.resampling import converted_faults, converted_horizons, converted_seismic, new_axis
from updip.tasks.depth.study_velocities import build_velocity_model
from updip.tasks.depth.tomography_parameters import Tomography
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
from updip.tasks.structure.exports import export_fault_surfaces, export_horizons
from updip.tasks.structure.horizon_names import check_horizon_names
from updip.tasks.structure.named_parameters import NamedHorizon

# The limits beyond which the stage warns.
_LARGEST_MISTIE = 0.03  # As a share of the seismic's mean time or depth.
_LARGEST_SHARE_WITHOUT_RAYS = 0.05


def run(parameters: DepthConversion, context: Context) -> Outcome:
    seismic = context.inputs["seismic"]
    survey = SurveyDataset(seismic.open())
    cube = None
    warnings = []
    if parameters.cube:
        imported = import_seismic.run(parameters.cube, context)
        cube = imported.datasets["seismic"]
        warnings += imported.warnings
    model = context.compute(build_velocity_model, parameters, dict(context.inputs), cube)

    # `conversion` holds each sample's position in the other domain, and all else is moved by it.
    unit = "m" if survey.is_in_time else "ms"
    square = chunks_of(seismic, "amplitude")[:2]
    whole_traces = (*square, survey.z.size)
    convert = partial(_convert, model, survey.reference.datum_elevation_m)
    converted_z = map_blocks(convert, blocks_of(survey.shape, whole_traces))
    volume = converted_z.volume("converted_z", whole_traces, {"units": unit})
    conversion = context.scratch("conversion", xr.Dataset({"converted_z": volume}, survey.data.coords))

    context.say("resampling")
    z = context.compute(new_axis, conversion, seismic, parameters.sample_interval)
    datasets: dict[str, xr.Dataset | Source] = {
        "conversion": conversion,
        "converted": converted_seismic(conversion, seismic, z),
        "converted_horizons": converted_horizons(conversion, context.inputs["horizons"], square),
        "converted_faults": context.compute(converted_faults, conversion, context.inputs["faults"], z),
    }

    mistie_figures, mistie_warnings = _judge_misties(parameters, model, unit)
    warnings += mistie_warnings
    if isinstance(model.background, VolumeVelocities):
        share = context.compute(model.background.share_without_rays, model.geometry)
        if share > _LARGEST_SHARE_WITHOUT_RAYS:
            warnings.append(
                f"No ray of the tomography reaches {share:.0%} of the seismic. The nearest velocity holds there."
            )
    figures = {f"Converted samples ({unit})": f"{z[0]:g} to {z[-1]:g}", **mistie_figures}
    return Outcome(datasets, figures, warnings, {"sample_interval": float(z[1] - z[0])})


def _convert(model: VelocityModel, datum: float, block: Block) -> Iterator[tuple[str, np.ndarray]]:
    i, j = np.mgrid[block.whole[0], block.whole[1]]
    converted = model.tied(i.ravel(), j.ravel())
    if not (np.diff(converted) > 0).all():
        raise InputError(
            "Tying the horizons of [depth_conversion] to their tops would turn a layer upside down. "
            "Check that each well_top is that of its horizon, or tie fewer."
        )
    if model.geometry.in_time:
        converted -= datum  # The model's depths count from the datum, and stored ones from sea level.
    yield "converted_z", converted.reshape(*i.shape, -1)


def _judge_misties(
    parameters: DepthConversion, model: VelocityModel, unit: str
) -> tuple[dict[str, float | str], list[str]]:
    """Say what each tie removed, and what remains at a well when only the others are tied."""
    if not model.misties:
        return {}, ["The conversion is tied to no well top, so its error is unknown."]
    figures: dict[str, float | str] = {}
    warnings = []
    for misties in model.misties:
        top = parameters.layers[misties.layer].well_top
        worst = int(np.abs(misties.values).argmax())
        largest = misties.values[worst]
        well = misties.wells[worst]
        figures[f"Largest mistie at {top} before tying ({unit})"] = f"{largest:+.1f} in {well}"
        if len(misties.wells) > 1:
            rms = float(np.sqrt(np.mean(np.square(misties.blind_errors()))))
            figures[f"RMS mistie at {top} of a well left untied ({unit})"] = rms
        if abs(largest) > _LARGEST_MISTIE * model.geometry.given.mean():
            warnings.append(
                f"The horizon tied to {top} missed it by {largest:+.0f} {unit} in {well}. "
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
