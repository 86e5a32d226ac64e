"""Stage `geobodies`: bodies as masks and surfaces, with their size, place, orientation and connectivity."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from updip.datasets.geobodies import BodiesDataset, GeobodyWindow
from updip.datasets.survey import AttributesDataset, SurveyDataset
from updip.datasets.typed import Datasets
from updip.formats.exports import Export, Exports, volume_writers
from updip.formats.map_frame import MapFrame
from updip.formats.surfaces.bodies import BODY_SUFFIXES, write_bodies
from updip.tasks.geobodies.facies_parameters import SeismicFacies
from updip.tasks.geobodies.geobody_measures import describe_bodies
from updip.tasks.geobodies.geobody_methods import extract
from updip.tasks.geobodies.geobody_parameters import Geobodies, Geobody, Segmentation
from updip.tasks.geobodies.volume_names import check_volume_names, facies_stages
from updip.tasks.imports.input_keys import check_names_differ
from updip.tasks.runtime.blocks.arrays import map_blocks
from updip.tasks.runtime.blocks.halos import Block, blocks_of, chunks_of
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.seismic.attribute_parameters import Attributes
from updip.tasks.seismic.survey_window import in_window

_LARGEST_SHARE = 0.6  # A seeded body that fills more of its window has probably leaked.


def run(parameters: Geobodies, context: Context) -> Outcome:
    seismic = context.inputs["seismic"]
    survey = SurveyDataset(seismic.open())
    sets = dict(enumerate(parameters.geobodies))
    names = {number: wanted.name for number, wanted in sets.items()}
    arguments = {number: (wanted, _inputs_of(wanted, context.inputs)) for number, wanted in sets.items()}
    extracted = context.fan_out("geobody", extract, arguments, names=names)
    windows = {names[number]: source for number, source in extracted.items()}

    metres_per_sample = AttributesDataset(context.inputs["attributes"].open()).metres_per_sample
    described = context.compute(describe_bodies, windows, seismic, metres_per_sample)
    chunks = chunks_of(seismic, "amplitude")
    painted = map_blocks(partial(_paint, windows), blocks_of(survey.shape, chunks))
    volumes = {name: painted.volume(name, chunks, dtype="i4") for name in windows}
    stored = context.scratch("geobodies", described.assign_coords(survey.data.coords).assign(volumes))

    figures: dict[str, float] = {}
    warnings: list[str] = []
    for wanted in parameters.geobodies:
        bodies = BodiesDataset(described).of_set(wanted.name)
        figures |= _figures(wanted.name, bodies, has_volumes=survey.lattice is not None)
        warnings += _doubts(wanted, bodies, GeobodyWindow(windows[wanted.name].open()))
    travel_times = described["travel_time"].to_series().dropna()
    derived = {f"travel_time of {name}": float(time) for name, time in travel_times.items()}
    return Outcome({"geobodies": stored}, figures, warnings, derived)


def _inputs_of(wanted: Geobody, inputs: Mapping[str, Source]) -> dict[str, Source]:
    """Leave out the hierarchy where it is not read, so that a change to it repeats no marching."""
    return {name: source for name, source in inputs.items() if name != "segmentation" or wanted.method == "hierarchy"}


def _figures(name: str, bodies: BodiesDataset, has_volumes: bool) -> dict[str, float]:
    samples = bodies.samples.astype(float)
    figures: dict[str, float] = {f"{name}: bodies": samples.size}
    if samples.size > 1:
        figures[f"{name}: chance that two of its samples are in one body"] = samples @ samples / samples.sum() ** 2
    if samples.size and has_volumes:
        figures[f"{name}: volume (million m3)"] = float(bodies.data["body_volume"].sum()) / 1e6
    return figures


def _doubts(wanted: Geobody, bodies: BodiesDataset, window: GeobodyWindow) -> Iterator[str]:
    if not bodies.samples.size:
        yield f"There is no geobody {wanted.name}. Move its seeds, choose other attributes, or lower its least_samples."
    elif window.lost_seeds:
        yield f"The geobody {wanted.name} does not hold {window.lost_seeds} of its seeds."
    if wanted.seeds and bodies.samples.sum() > _LARGEST_SHARE * window.number.size:
        yield f"The geobody {wanted.name} fills most of its window, so it has probably leaked."
    elif wanted.seeds and bodies.data["body_is_cut"].any():
        yield f"The geobody {wanted.name} reaches the edge of its window, and only the part within is measured."


def _paint(windows: Mapping[str, Source], block: Block) -> Iterator[tuple[str, np.ndarray]]:
    """Paint each set's numbers where its window overlaps the block, and zeros elsewhere."""
    block_start, block_stop = np.array([(axis.start, axis.stop) for axis in block.own]).T
    for name, source in windows.items():
        window = GeobodyWindow(source.open())
        window_start, window_stop = np.array([(axis.start, axis.stop) for axis in window.box]).T
        start = np.maximum(block_start, window_start)
        stop = np.minimum(block_stop, window_stop)
        values = np.zeros(block.shape, np.int32)
        if (stop > start).all():
            in_block = tuple(map(slice, start - block_start, stop - block_start))
            in_box = tuple(map(slice, start - window_start, stop - window_start))
            values[in_block] = window.number[in_box].values
        yield name, values


def _parameters(geobodies: tuple[Geobody, ...]) -> Geobodies:
    return Geobodies(geobodies=geobodies)


def _hierarchy_stages(geobodies: tuple[Geobody, ...]) -> list[str]:
    return ["segmentation"] if any(body.method == "hierarchy" for body in geobodies) else []


def _volumes_read(geobodies: tuple[Geobody, ...], segmentation: Segmentation | None) -> list[str]:
    """List the volumes that the stage reads. A body from the hierarchy is refined on the hierarchy's volumes."""
    volumes = [name for body in geobodies for name in body.volumes]
    if segmentation and _hierarchy_stages(geobodies):
        volumes.extend(segmentation.volumes)
    return volumes


def _also_needs(geobodies: tuple[Geobody, ...], segmentation: Segmentation | None) -> list[str]:
    return [*facies_stages(_volumes_read(geobodies, segmentation)), *_hierarchy_stages(geobodies)]


def _check_tables(geobodies: tuple[Geobody, ...], attributes: Attributes, seismic_facies: SeismicFacies | None) -> None:
    check_names_differ("[[geobodies]]", [body.name.casefold() for body in geobodies])
    for body in geobodies:
        check_volume_names("geobodies", body.volumes, attributes, seismic_facies)


def _check_inputs(geobodies: tuple[Geobody, ...], segmentation: Segmentation | None, previews: Datasets) -> None:
    survey = previews["seismic"]
    for body in geobodies:
        subject = f"The geobody {body.name}"
        if segmentation and body.method == "hierarchy":
            box = segmentation.window.box(survey, len(segmentation.attributes), "[segmentation]")
        else:
            box = body.window.box(survey, len(body.volumes), subject)
        in_window(survey, box, [*body.seeds, *body.outside], subject)


def _export(name: str, data: Datasets) -> Exports:
    """Export each set as a mask in the formats of volumes, and as closed surfaces or a table in the others."""
    survey = data["seismic"]
    bodies = data[name].assign_coords(body=np.arange(data[name].sizes["body"]))
    surface_writers = dict.fromkeys(BODY_SUFFIXES, partial(write_bodies, frame=MapFrame.of_survey(survey)))
    yield name, Export(bodies, surface_writers, "body", holding_many=surface_writers)
    for set_name in bodies["set"].values.tolist():
        of_set = BodiesDataset(bodies).of_set(set_name).data
        writers = volume_writers(survey, set_name) | surface_writers
        yield f"{name}.{set_name}", Export(of_set, writers, "body", holding_many=writers)


STAGE = Stage(
    "geobodies",
    run,
    group="interpretation",
    table="geobodies",
    parameters=_parameters,
    needs=("import_seismic", "precondition", "attributes"),
    also_needs=_also_needs,
    implies=_hierarchy_stages,
    reads_all_of=("attributes",),
    check_tables=_check_tables,
    check_inputs=_check_inputs,
    gives=("geobodies",),
    exports={"geobodies": _export},
)
