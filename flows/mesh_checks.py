"""What the tables on meshes and the high-order flood need of the study, and of the survey."""

from collections.abc import Collection
from typing import TYPE_CHECKING

import xarray as xr

from updip.datasets.survey import AXES, map_lattice
from updip.tasks.imports.well_placement import require_coordinates
from updip.tasks.meshing.mesh_features import mesh_box, sample_height
from updip.tasks.meshing.mesh_flow import well_traces

if TYPE_CHECKING:
    from updip.flows.study.model import Study

_STAGE_OF = {"amplitude": "precondition", "impedance": "impedance", None: "rock_prediction"}


def check_mesh_tables(study: "Study") -> None:
    if study.ader_flood and (not study.wells or study.simulation.black_oil):
        raise ValueError("[ader_flood] needs a model of oil and water, from [[wells]] or a [deck]")
    if (flow := study.mesh_flow) and not (study.mesh and study.mesh.cells == "voronoi"):
        raise ValueError('[mesh_flow] needs a [mesh] with cells = "voronoi"')
    if flow and flow.fault_multiplier < 1 and study.mesh and study.mesh.features == "sobel":
        raise ValueError('mesh_flow.fault_multiplier needs mesh.features = "interpretation"')
    for table in ("mesh", "mesh_flow"):
        for name in _volumes(study, table):
            if name in ("impedance", None) and not study.impedance:
                raise ValueError(f"[{table}] needs [impedance], or another volume")
            if name not in (*_STAGE_OF, *study.attributes.variables):
                raise ValueError(
                    f"[{table}] names {name}. Name amplitude or impedance, or add it to attributes.include"
                )


def mesh_needs(study: "Study", stage: str) -> list[str]:
    return [_STAGE_OF.get(name, "attributes") for name in _volumes(study, stage)]


def _volumes(study: "Study", stage: str) -> list[str | None]:
    if stage == "mesh":
        return [study.mesh.sobel.volume] if study.mesh and study.mesh.features == "sobel" else []
    return [study.mesh_flow.volume] if study.mesh_flow else []


def check_mesh_on_survey(study: "Study", stages: Collection[str], survey: xr.Dataset) -> None:
    if study.mesh and "mesh" in stages:
        window = survey.isel(dict(zip(AXES, mesh_box(study.mesh, survey), strict=True)))
        if study.mesh_flow and "mesh_flow" in stages:
            require_coordinates(map_lattice(survey))
            sample_height(study.mesh, survey)
            well_traces(study.mesh_flow, window)
