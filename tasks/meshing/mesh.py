"""Stage `mesh`: triangles, tetrahedra or Voronoi cells that follow the features of a window of seismic."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from updip.datasets.mesh import MeshDataset
from updip.datasets.survey import SurveyDataset
from updip.datasets.typed import Datasets
from updip.formats.exports import VTK_MESH_SUFFIXES, Export, Exports
from updip.formats.vtk_cells import write_cells
from updip.numerics.errors import InputError
from updip.numerics.grids import meshes
from updip.numerics.grids.meshes.cells import Cells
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
from updip.tasks.structure.named_parameters import NamedHorizon

_MEASURED_PLACES = 20_000  # The alignment is measured on a sample of the features.
_POOR_QUALITY = 0.1
_LEAST_ALIGNMENT = 0.8


def run(parameters: Mesh, context: Context) -> Outcome:
    stored = context.step("move the atoms", _build, parameters, dict(context.inputs), context.seed())
    mesh = MeshDataset(stored.open())
    quality = mesh.data["quality"].values
    figures: dict[str, float | str] = {
        "Cells": quality.size,
        "Regions": int(np.unique(mesh.data["region"]).size),
        "Features within a pixel of a face (%)": 100 * mesh.alignment,
        "The same for the first lattice (%)": 100 * mesh.first_alignment,
        "Quality: least, lowest 1%, median": ", ".join(f"{each:.2f}" for each in np.quantile(quality, [0, 0.01, 0.5])),
        f"Cells of a quality below {_POOR_QUALITY} (%)": 100 * float((quality < _POOR_QUALITY).mean()),
    }
    warnings = []
    if mesh.alignment < _LEAST_ALIGNMENT:
        warnings.append(
            f"The mesh follows only {mesh.alignment:.0%} of its features, which may lie closer than its atoms. "
            "Lower mesh.feature_spacing_pixels, or take fewer features."
        )
    derived = {"horizons": mesh.horizons} if parameters.features == "interpretation" else {}
    return Outcome({"mesh": stored}, figures, warnings, derived)


def _build(parameters: Mesh, inputs: Mapping[str, Source], seed: np.random.SeedSequence) -> xr.Dataset:
    survey = SurveyDataset(inputs["seismic"].open())
    rng = np.random.default_rng(seed)
    box = mesh_box(parameters, survey)
    feature, horizons = find_features(parameters, inputs, box)
    pixel = pixel_of(parameters, survey, box)
    if not feature.any():
        raise InputError(f"{SUBJECT} finds no feature in its window. Move it, or change its features.")

    distances = meshes.Image(feature.squeeze(), tuple(pixel)).distances()
    nominal = nominal_distances(distances, parameters.finest, parameters.spacing_pixels)
    if parameters.finest < parameters.spacing_pixels:
        lattice = meshes.pseudo_regular_lattice(nominal)
    else:
        lattice = meshes.hexagonal_lattice(nominal.extent, parameters.spacing_pixels)
    atoms, energy = meshes.align_atoms(lattice, distances, nominal, rng, parameters.image_weight)

    def cells_of(points: np.ndarray) -> Cells:
        if parameters.cells == "delaunay":
            return meshes.delaunay_cells(points)
        # A Voronoi face lies halfway between two atoms, so an atom on a feature becomes one on each side of it.
        return meshes.voronoi_cells(meshes.split_atoms(points, distances, nominal), nominal.extent)

    first_cells = cells_of(fit_to_box(lattice, nominal))
    cells = cells_of(atoms)
    regions = regions_between(distances, parameters.region_gap_pixels or parameters.finest)
    places = rng.permutation(np.argwhere(feature.squeeze()))[:_MEASURED_PLACES] * pixel
    mesh = MeshDataset.build(
        survey.window(box).data[["amplitude", "live"]].load(),
        cells,
        feature=feature,
        region=regions.at(cells.centres, 0),
        energy=energy,
        pixel=pixel,
        horizons=horizons,
        alignment=_alignment(cells, places, pixel),
        first_alignment=_alignment(first_cells, places, pixel),
        parameters=parameters.model_dump(mode="json"),
    )
    return mesh.data


def _alignment(cells: Cells, places: np.ndarray, pixel: np.ndarray) -> float:
    """Measure the share of the places that lie within a pixel of a face."""
    return float((cells.distance_to_faces(places) <= pixel.max()).mean())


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
    mesh_box(mesh, SurveyDataset(previews["seismic"]))


def _export(name: str, data: Datasets) -> Exports:
    """Export the cells, with the rock and the saturations of any flood on them."""
    mesh = data[name]
    if "mesh_flow" in data:
        mesh = mesh.assign(data["mesh_flow"].data_vars)
    yield name, Export(mesh, dict.fromkeys(VTK_MESH_SUFFIXES, write_cells))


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
