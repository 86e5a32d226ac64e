"""Stage `mesh`: triangles, tetrahedra or Voronoi cells that follow the features of a window of seismic."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import xarray as xr

from updip.datasets.mesh import cells_to_dataset
from updip.datasets.survey import AXES
from updip.datasets.typed import Datasets
from updip.formats.exports import VTK_MESH_SUFFIXES, Export, Exports
from updip.formats.map_frame import MapFrame
from updip.formats.vtk_cells import write_cells
from updip.numerics.errors import InputError
from updip.numerics.grids import meshes
from updip.numerics.grids.meshes.features import nominal_distances, regions_between
from updip.numerics.grids.meshes.lattices import fit_to_box
from updip.tasks.imports.import_horizons import Horizon
from updip.tasks.meshing.mesh_features import SUBJECT, find_features, mesh_box, pixel_of
from updip.tasks.meshing.mesh_parameters import Mesh
from updip.tasks.meshing.volume_names import check_volume_name, stage_of_volume
from updip.tasks.rock_physics.impedance_parameters import Impedance
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.seismic.attribute_parameters import Attributes
from updip.tasks.structure.horizon_names import check_horizon_names, horizon_stages
from updip.tasks.structure.named_horizons import NamedHorizon

_PLACES, _POOR, _LEAST_ALIGNMENT = 20_000, 0.1, 0.8


def run(parameters: Mesh, context: Context) -> Outcome:
    stored = context.step("move the atoms", _build, parameters, dict(context.inputs), context.seed())
    mesh, warnings = stored.open(), []
    quality, alignment = mesh["quality"].values, mesh.attrs["alignment"]
    figures: dict[str, float | str] = {
        "Cells": quality.size,
        "Regions": int(np.unique(mesh["region"]).size),
        "Features within a pixel of a face (%)": 100 * alignment,
        "The same for the first lattice (%)": 100 * mesh.attrs["first_alignment"],
        "Quality: least, lowest 1%, median": ", ".join(f"{each:.2f}" for each in np.quantile(quality, [0, 0.01, 0.5])),
        f"Cells of a quality below {_POOR} (%)": 100 * float((quality < _POOR).mean()),
    }
    if alignment < _LEAST_ALIGNMENT:
        warnings.append(
            f"The mesh follows only {alignment:.0%} of its features, which may lie closer than its atoms. "
            "Lower mesh.feature_spacing_pixels, or take fewer features."
        )
    derived = {"horizons": mesh.attrs["horizons"]} if parameters.features == "interpretation" else {}
    return Outcome({"mesh": stored}, figures, warnings, derived)


def _build(parameters: Mesh, inputs: Mapping[str, Source], seed: np.random.SeedSequence) -> xr.Dataset:
    survey, rng = inputs["seismic"].open(), np.random.default_rng(seed)
    box = mesh_box(parameters, survey)
    (feature, horizons), pixel = find_features(parameters, inputs, box), pixel_of(parameters, survey, box)
    if not feature.any():
        raise InputError(f"{SUBJECT} finds no feature in its window. Move it, or change its features.")
    distances = meshes.Image(feature.squeeze(), tuple(pixel)).distances()
    nominal = nominal_distances(distances, parameters.finest, parameters.spacing_pixels)
    if parameters.finest < parameters.spacing_pixels:
        lattice = meshes.pseudo_regular_lattice(nominal)
    else:
        lattice = meshes.hexagonal_lattice(nominal.extent, parameters.spacing_pixels)
    atoms, energy = meshes.align_atoms(lattice, distances, nominal, rng, parameters.image_weight)
    first, cells = (
        meshes.voronoi_cells(meshes.split_atoms(each, distances, nominal), nominal.extent)
        if parameters.cells == "voronoi"
        else meshes.delaunay_cells(each)
        for each in (fit_to_box(lattice, nominal), atoms)
    )
    regions = regions_between(distances, parameters.region_gap_pixels or parameters.finest)
    places = rng.permutation(np.argwhere(feature.squeeze()))[:_PLACES] * pixel
    before, after = (float((each.distance_to_faces(places) <= pixel.max()).mean()) for each in (first, cells))
    window = survey[["amplitude", "live"]].isel(dict(zip(AXES, box, strict=True))).load()
    return (
        window.merge(cells_to_dataset(cells))
        .assign(
            feature=(AXES, feature),
            region=("cell", regions.at(cells.centres, 0)),
            quality=("cell", cells.quality),
            energy=("round", energy),
        )
        .assign_attrs(
            pixel=pixel.tolist(),
            horizons=horizons,
            alignment=after,
            first_alignment=before,
            parameters=parameters.model_dump(mode="json"),
        )
    )


def _also_needs(mesh: Mesh, named_horizons: tuple[NamedHorizon, ...]) -> list[str]:
    if mesh.features == "interpretation":
        return ["fault_analysis", *horizon_stages(named_horizons)]
    if mesh.features == "sobel":
        return [stage_of_volume(mesh.sobel.volume)]
    return []


def _check_tables(
    mesh: Mesh,
    attributes: Attributes,
    impedance: Impedance | None,
    horizons: tuple[Horizon, ...],
    named_horizons: tuple[NamedHorizon, ...],
) -> None:
    check_horizon_names("[mesh]", mesh.horizons or (), horizons, named_horizons)
    if mesh.features == "sobel":
        check_volume_name("[mesh]", mesh.sobel.volume, attributes, impedance)


def _check_inputs(mesh: Mesh, previews: Datasets) -> None:
    mesh_box(mesh, previews["seismic"])


def _export(name: str, data: Datasets) -> Exports:
    """Export the cells, with the rock and the saturations of any flood on them."""
    mesh = data[name]
    write = partial(write_cells, metres_per_map_unit=MapFrame.of_survey(mesh).metres_per_map_unit)
    if "mesh_flow" in data:
        mesh = mesh.assign(data["mesh_flow"].data_vars)
    yield name, Export(mesh, dict.fromkeys(VTK_MESH_SUFFIXES, write))


STAGE = Stage(
    "mesh",
    run,
    group="meshing",
    table="mesh",
    seeded=True,
    needs=("import_seismic",),
    also_needs=_also_needs,
    reads_all_of=("attributes",),
    check_tables=_check_tables,
    check_inputs=_check_inputs,
    gives=("mesh",),
    exports={"mesh": _export},
)
