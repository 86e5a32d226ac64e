"""Stage `geobodies`: bodies as masks and surfaces, with their size, place, orientation and connectivity."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
import xarray as xr

from updip.datasets.survey import AXES, map_lattice, sample_interval
from updip.datasets.typed import Datasets
from updip.formats.exports import Export, Exports, volume_writers
from updip.formats.map_frame import MapFrame
from updip.formats.surfaces.bodies import BODY_SUFFIXES, write_bodies
from updip.numerics.geobodies.merging import adjacency
from updip.numerics.geobodies.shapes import body_surfaces, measure_bodies
from updip.numerics.lattice import Lattice
from updip.tasks.geobodies.facies_parameters import SeismicFacies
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

_LARGEST_SHARE = 0.6


def run(parameters: Geobodies, context: Context) -> Outcome:
    inputs, sets = context.inputs, parameters.geobodies
    survey, names = inputs["seismic"].open(), [each.name for each in sets]
    arguments = {n: (each, _inputs_of(each, inputs)) for n, each in enumerate(sets)}
    found = dict(
        zip(names, context.fan_out("geobody", extract, arguments, names=dict(enumerate(names))).values(), strict=True)
    )
    described = context.compute(
        _describe, found, inputs["seismic"], inputs["attributes"].open().attrs["metres_per_sample"]
    )
    chunks = chunks_of(inputs["seismic"], "amplitude")
    painted = map_blocks(partial(_paint, found), blocks_of([survey.sizes[axis] for axis in AXES], chunks))
    volumes = {name: painted.volume(name, chunks, dtype="i4") for name in names}
    stored = context.scratch("geobodies", described.assign_coords(survey.coords).assign(volumes))
    figures, warnings = dict[str, float | str](), list[str]()
    for each in sets:
        own, window = described.isel(body=described["body_set"].values == each.name), found[each.name].open()
        samples = own["body_samples"].values.astype(float)
        warnings += _doubts(each, own, window)
        figures[f"{each.name}: bodies"] = samples.size
        if samples.size > 1:
            figures[f"{each.name}: chance that two of its samples are in one body"] = (
                samples @ samples / samples.sum() ** 2
            )
        if samples.size and map_lattice(survey):
            figures[f"{each.name}: volume (million m3)"] = float(own["body_volume"].sum()) / 1e6
    derived = {
        f"travel_time of {name}": float(time) for name, time in described["travel_time"].to_series().dropna().items()
    }
    return Outcome({"geobodies": stored}, figures, warnings, derived)


def _inputs_of(wanted: Geobody, inputs: Mapping[str, Source]) -> dict[str, Source]:
    """So that a change to the hierarchy repeats no marching."""
    return {name: each for name, each in inputs.items() if name != "segmentation" or wanted.method == "hierarchy"}


def _doubts(wanted: Geobody, bodies: xr.Dataset, window: xr.Dataset) -> Iterator[str]:
    if not bodies.sizes["body"]:
        yield f"There is no geobody {wanted.name}. Move its seeds, choose other attributes, or lower its least_samples."
    elif lost := window.attrs["lost_seeds"]:
        yield f"The geobody {wanted.name} does not hold {lost} of its seeds."
    if wanted.seeds and bodies["body_samples"].sum() > _LARGEST_SHARE * window["number"].size:
        yield f"The geobody {wanted.name} fills most of its window, so it has probably leaked."
    elif wanted.seeds and bodies["body_is_cut"].any():
        yield f"The geobody {wanted.name} reaches the edge of its window, and only the part within is measured."


def _describe(found: Mapping[str, Source], seismic: Source, metres_per_sample: float) -> xr.Dataset:
    survey, tables, surfaces, curves = seismic.open(), [], [], []
    lattice = map_lattice(survey)
    steps = np.diag([1, 1, metres_per_sample])
    steps[:2, :2] = (lattice or Lattice(np.zeros(2), np.eye(2))).steps
    for name, source in found.items():
        window = source.load()
        number, start = window["number"].values, np.array(window.attrs["box"])[:, 0]
        tables.append(
            _table(number, start, steps, survey, lattice).assign(body_set=("body", np.full(number.max(), name)))
        )
        surfaces += [(points + start, triangles) for points, triangles in body_surfaces(number)]
        curve = window.drop_vars("number").rename({each: f"front_{each}" for each in window if each != "number"})
        curves.append(
            curve.assign_coords(front=np.arange(curve.sizes.get("front", 0))).assign(
                travel_time=window.attrs.get("travel_time", np.nan)
            )
        )
    counts = [len(points) for points, _ in surfaces]
    triangles = [each + first for (_, each), first in zip(surfaces, np.cumsum([0, *counts]), strict=False)]
    growth = xr.concat(curves, "set", data_vars="all", join="outer").assign_coords(set=list(found))
    return (
        xr.concat(tables, "body")
        .merge(growth)
        .drop_attrs(deep=False)
        .assign(
            vertex_index=(("vertex", "axis"), np.vstack([np.zeros((0, 3), "f"), *(points for points, _ in surfaces)])),
            vertex_body=("vertex", np.repeat(np.arange(len(counts)), counts)),
            triangles=(("triangle", "corner"), np.vstack([np.zeros((0, 3), int), *triangles])),
        )
    )


def _table(
    number: np.ndarray, start: np.ndarray, steps: np.ndarray, survey: xr.Dataset, lattice: Lattice | None
) -> xr.Dataset:
    """Without map coordinates, what needs them is NaN."""
    measured, numbers = measure_bodies(number, steps), np.arange(1, number.max() + 1)
    centre, known = measured["centre"] + start, 1 if lattice else np.nan
    x, y = lattice.to_map(*centre.T[:2]) if lattice else np.full((2, numbers.size), np.nan)
    rim = np.concatenate([number.take([0, -1], axis).ravel() for axis in range(3)])
    columns = {
        "number": (numbers, ""),
        "samples": (measured["samples"], ""),
        "volume": (measured["volume"] * known, "m3"),
        **{
            axis: (np.interp(centre[:, n], range(survey.sizes[axis]), survey[axis]), "")
            for n, axis in enumerate(AXES[:2])
        },
        "z": (float(survey["z"][0]) + sample_interval(survey) * centre[:, 2], survey["z"].units),
        "x": (x, "m"),
        "y": (y, "m"),
        **{name: (measured["lengths"][:, n] * known, "m") for n, name in enumerate(("length", "width", "thickness"))},
        **{name: (measured[name] * known, "degrees") for name in ("azimuth", "plunge", "dip")},
        "neighbours": (np.bincount(adjacency(number)[0].ravel(), minlength=numbers.size + 1)[1:], ""),
        "is_cut": (np.isin(numbers, rim), ""),
    }
    return xr.Dataset(
        {f"body_{name}": ("body", values, {"units": unit} if unit else {}) for name, (values, unit) in columns.items()}
    )


def _paint(found: Mapping[str, Source], block: Block) -> Iterator[tuple[str, np.ndarray]]:
    own = np.array([(each.start, each.stop) for each in block.own])
    for name, source in found.items():
        window, values = source.open(), np.zeros(block.shape, np.int32)
        box = np.array(window.attrs["box"])
        shared = np.column_stack([np.maximum(own, box)[:, 0], np.minimum(own, box)[:, 1]])
        if (np.diff(shared) > 0).all():
            target, part = (tuple(slice(*ends) for ends in (shared - each[:, :1]).tolist()) for each in (own, box))
            values[target] = window["number"][part].values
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
        of_set = bodies.isel(body=bodies["body_set"].values == set_name)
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
