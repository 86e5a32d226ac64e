"""Stage `mesh`: triangles, tetrahedra or Voronoi cells that follow the features of a window of seismic."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from updip.datasets.mesh import cells_to_dataset
from updip.datasets.survey import AXES
from updip.numerics.errors import InputError
from updip.numerics.grids import meshes
from updip.numerics.grids.meshes.features import nominal_distances, regions_between
from updip.numerics.grids.meshes.lattices import fit_to_box
from updip.tasks.meshing.mesh_features import SUBJECT, find_features, mesh_box, pixel_of
from updip.tasks.meshing.mesh_parameters import Mesh
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.stage import Outcome, Stage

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


STAGE = Stage("mesh", run, needs=("import_seismic",), seeded=True, reads_all_of=("attributes",))
