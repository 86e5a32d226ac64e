"""Stage `attributes`: the orientation of the reflectors, where they break, and any other attribute by name."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from updip.datasets.survey import sample_interval
from updip.datasets.typed import Datasets
from updip.numerics.errors import InputError
from updip.numerics.seismic.atlas import ATLAS, attributes_halo, each_attribute, for_shape
from updip.numerics.seismic.atlas_inputs import AttributeSettings
from updip.numerics.seismic.reflector_shape import Sampling
from updip.tasks.runtime.blocks.arrays import map_blocks
from updip.tasks.runtime.blocks.halos import Block, blocks_of, chunks_of
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.seismic.attribute_parameters import KEYS_OF_THOSE, Attributes

_MEANS = {"variance": "Mean variance", "dip": "Mean dip (degrees)"}


def run(parameters: Attributes, context: Context) -> Outcome:
    source = context.inputs["conditioned"]
    seismic, chunks = source.open(), chunks_of(source, "amplitude")
    sampling, settings = sampling_of(parameters, seismic), for_shape(parameters.settings, seismic["amplitude"].shape)
    names = [name for name in parameters.names if sampling.to_map is not None or not ATLAS[name].needs_map]
    described = xr.Dataset(coords=seismic.coords, attrs={"metres_per_sample": _metres_per_sample(parameters, seismic)})

    # Attributes that read alike share their work, so each such group is one task for each block.
    sums_by_group = []
    for reads in dict.fromkeys(ATLAS[name].reads for name in names):
        group = [name for name in names if ATLAS[name].reads == reads]
        blocks = blocks_of(seismic["amplitude"].shape, chunks, attributes_halo(group, settings))
        measured = map_blocks(partial(_measure, source, group, settings, sampling), blocks)
        sums_by_group.append(measured.sums())
        for name in group:
            for variable in ATLAS[name].variables(name, settings):
                description = _description(name, variable, settings, seismic["z"].units)
                described[variable] = measured.volume(variable, chunks, description)
    context.say(f"measuring {', '.join(names)}")
    stored, computed_sums = context.scratch_with({"attributes": described}, sums_by_group)

    sums = {label: total for each in computed_sums for label, total in each.items()}
    count = int(seismic["live"].sum()) * seismic.sizes["z"]
    warnings = []
    if left_out := [name for name in parameters.names if name not in names]:
        warnings.append(f"These attributes need map coordinates, and were left out: {', '.join(left_out)}.")
    elif 1 in seismic["live"].shape:
        warnings.append("On a 2D line, dip, azimuth and curvature are those along the line, not the true ones.")
    return Outcome(stored, {label: total / count for label, total in sums.items()}, warnings)


def sampling_of(parameters: Attributes, seismic: xr.Dataset) -> Sampling:
    """Refuses a study that names an attribute for which the seismic lacks the coordinates."""
    interval, metres = sample_interval(seismic), _metres_per_sample(parameters, seismic)
    sampling = Sampling.of(seismic["x"].values, seismic["y"].values, interval, metres)
    for name in parameters.include:
        if name in ATLAS and ATLAS[name].needs_map and sampling.to_map is None:
            raise InputError(
                f"attributes.include names {name}, which needs map coordinates, and the seismic has none. "
                "Set seismic.x_byte and seismic.y_byte, or remove it."
            )
    return sampling


def _metres_per_sample(parameters: Attributes, seismic: xr.Dataset) -> float:
    return sample_interval(seismic) * (parameters.dip_velocity_m_per_s / 2000 if seismic["z"].units == "ms" else 1)


def _description(name: str, variable: str, settings: AttributeSettings, z_unit: str) -> dict[str, str]:
    source = settings.thinned_of if name == "thinned" else name
    source = settings.layer_orthogonal_of if source == "layer_orthogonal" else source
    units = ATLAS[source].units.format(z=z_unit, frequency="Hz" if z_unit == "ms" else "cycles/km")
    units += "²" * (variable == "curvature_gaussian")
    return {"attribute": name, "family": ATLAS[name].family, "units": units, "description": ATLAS[name].meaning}


def _measure(
    source: Source, names: list[str], settings: AttributeSettings, sampling: Sampling, block: Block
) -> Iterator[tuple[str, np.ndarray | float]]:
    amplitude, live = block.read(source, "amplitude"), block.read(source, "live")
    for variable, values in each_attribute(amplitude, names, settings, sampling.within(*block.whole[:2]), live):
        yield variable, values
        if variable in _MEANS:
            yield _MEANS[variable], float(values[block.core].sum(dtype=float))


def _check_inputs(attributes: Attributes, previews: Datasets) -> None:
    sampling_of(attributes, previews["seismic"])


STAGE = Stage(
    "attributes",
    run,
    table="attributes",
    needs=("precondition",),
    passes_on=KEYS_OF_THOSE,
    check_inputs=_check_inputs,
    gives=("attributes",),
)
