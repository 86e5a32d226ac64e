"""Stage `attributes`: the orientation of the reflectors, where they break, and any other attribute by name."""

from collections.abc import Iterator
from dataclasses import asdict
from functools import partial

import numpy as np

from updip.datasets.survey import AttributeLabel, AttributesDataset, SurveyDataset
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
from updip.tasks.seismic.attribute_parameters import KEYS_PASSED_ON, Attributes

_MEANS = {"variance": "Mean variance", "dip": "Mean dip (degrees)"}
"""The key figures, by the variable that each is the mean of."""


def run(parameters: Attributes, context: Context) -> Outcome:
    source = context.inputs["conditioned"]
    survey = SurveyDataset(source.open())
    chunks = chunks_of(source, "amplitude")
    sampling = _sampling(parameters, survey)
    settings = for_shape(parameters.settings, survey.shape)
    has_map = sampling.to_map is not None
    names = [name for name in parameters.names if has_map or not ATLAS[name].needs_map]
    attributes = AttributesDataset.without_volumes(survey, _metres_per_sample(parameters, survey))

    # Attributes that read alike share their work, so each such group is one task for each block.
    sums_by_group = []
    for reads in dict.fromkeys(ATLAS[name].reads for name in names):
        group = [name for name in names if ATLAS[name].reads == reads]
        blocks = blocks_of(survey.shape, chunks, attributes_halo(group, settings))
        measured = map_blocks(partial(_measure, source, group, settings, sampling), blocks)
        sums_by_group.append(measured.sums())
        for name in group:
            for variable in ATLAS[name].variables(name, settings):
                label = _label(name, variable, settings, survey.z_unit)
                attributes.data[variable] = measured.volume(variable, chunks, asdict(label))
    context.say(f"measuring {', '.join(names)}")
    stored, computed_sums = context.scratch_with({"attributes": attributes.data}, sums_by_group)

    live_samples = int(survey.live.sum()) * survey.z.size
    figures = {label: total / live_samples for sums in computed_sums for label, total in sums.items()}
    left_out = [name for name in parameters.names if name not in names]
    warnings = []
    if left_out:
        warnings.append(f"These attributes need map coordinates, and were left out: {', '.join(left_out)}.")
    elif survey.is_line:
        warnings.append("On a 2D line, dip, azimuth and curvature are those along the line, not the true ones.")
    return Outcome(stored, figures, warnings)


def _sampling(parameters: Attributes, survey: SurveyDataset) -> Sampling:
    """Give the survey's sampling, or refuse a study that names an attribute for which it lacks the coordinates."""
    sampling = Sampling.of(survey.x, survey.y, survey.sample_interval, _metres_per_sample(parameters, survey))
    for name in parameters.include:
        if name in ATLAS and ATLAS[name].needs_map and sampling.to_map is None:
            raise InputError(
                f"attributes.include names {name}, which needs map coordinates, and the seismic has none. "
                "Set seismic.x_byte and seismic.y_byte, or remove it."
            )
    return sampling


def _metres_per_sample(parameters: Attributes, survey: SurveyDataset) -> float:
    if not survey.is_in_time:
        return survey.sample_interval
    metres_per_two_way_ms = parameters.dip_velocity_m_per_s / 2000
    return survey.sample_interval * metres_per_two_way_ms


def _label(name: str, variable: str, settings: AttributeSettings, z_unit: str) -> AttributeLabel:
    """Describe one variable of the attribute `name`."""
    # These two filter another attribute, and keep its units.
    filtered = name
    if filtered == "thinned":
        filtered = settings.thinned_of
    if filtered == "layer_orthogonal":
        filtered = settings.layer_orthogonal_of
    units = ATLAS[filtered].units.format(z=z_unit, frequency="Hz" if z_unit == "ms" else "cycles/km")
    if variable == "curvature_gaussian":
        units += "²"  # It is the product of two curvatures.
    return AttributeLabel(name, ATLAS[name].family, units, ATLAS[name].meaning)


def _measure(
    source: Source, names: list[str], settings: AttributeSettings, sampling: Sampling, block: Block
) -> Iterator[tuple[str, np.ndarray | float]]:
    """Give a block's volumes, and its share of the sums behind the key figures."""
    amplitude = block.read(source, "amplitude")
    live = block.read(source, "live")
    for variable, values in each_attribute(amplitude, names, settings, sampling.within(*block.whole[:2]), live):
        yield variable, values
        if variable in _MEANS:
            yield _MEANS[variable], float(values[block.core].sum(dtype=float))


def _check_inputs(attributes: Attributes, previews: Datasets) -> None:
    _sampling(attributes, SurveyDataset(previews["seismic"]))


STAGE = Stage(
    "attributes",
    run,
    table="attributes",
    needs=("precondition",),
    passes_on=KEYS_PASSED_ON,
    check_inputs=_check_inputs,
    gives=("attributes",),
)
