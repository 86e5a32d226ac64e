"""Stage `segmentation`: the basins of a window and the order of their merges, from which any level follows."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from updip.datasets.geobodies import SegmentationDataset
from updip.datasets.survey import SurveyDataset
from updip.datasets.typed import Datasets
from updip.numerics.geobodies.hierarchy import segment
from updip.tasks.geobodies.facies_parameters import SeismicFacies
from updip.tasks.geobodies.geobody_parameters import Segmentation
from updip.tasks.geobodies.volume_names import check_volume_names, facies_stages
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.seismic.attribute_parameters import Attributes
from updip.tasks.seismic.survey_window import read_attribute, read_stack

SUBJECT = "[segmentation]"


def run(parameters: Segmentation, context: Context) -> Outcome:
    stored = context.step("segment the window", _segment, parameters, dict(context.inputs))
    found = SegmentationDataset(stored.open())
    figures: dict[str, float | str] = {"Window": " x ".join(map(str, found.shape)), "Basins": found.basins}
    return Outcome({"segmentation": stored}, figures)


def _segment(parameters: Segmentation, inputs: Mapping[str, Source]) -> xr.Dataset:
    survey = SurveyDataset(inputs["seismic"].open())
    box = parameters.window.box(survey.data, len(parameters.attributes), SUBJECT)
    stack, live = read_stack(inputs, parameters.attributes, parameters.smoothing_sigma, box, SUBJECT)
    relief = np.nan_to_num(read_attribute(inputs, parameters.relief, box)) if parameters.relief else None
    hierarchy = segment(
        stack, parameters.h, parameters.size_weight, parameters.shape_weight, parameters.least_samples, relief, live
    )
    return SegmentationDataset.build(hierarchy, survey, box, parameters.attributes, parameters.smoothing_sigma).data


def _also_needs(segmentation: Segmentation) -> list[str]:
    return facies_stages(segmentation.volumes)


def _check_tables(segmentation: Segmentation, attributes: Attributes, seismic_facies: SeismicFacies | None) -> None:
    check_volume_names("segmentation", segmentation.volumes, attributes, seismic_facies)


def _check_inputs(segmentation: Segmentation, previews: Datasets) -> None:
    segmentation.window.box(previews["seismic"], len(segmentation.attributes), SUBJECT)


STAGE = Stage(
    "segmentation",
    run,
    group="interpretation",
    table="segmentation",
    needs=("import_seismic", "precondition", "attributes"),
    also_needs=_also_needs,
    reads_all_of=("attributes",),
    check_tables=_check_tables,
    check_inputs=_check_inputs,
    gives=("segmentation",),
)
