"""Stage `voxel_model`: a grid and its rock straight from the seismic, with no faults, layers or facies inversion."""

from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr

from updip.tasks.facies.inversion_parameters import Inversion
from updip.tasks.geobodies.facies_parameters import FaciesCalibration, SeismicFacies
from updip.tasks.geomodel.voxel_grid import build_voxels
from updip.tasks.geomodel.voxel_parameters import VoxelEnsemble, VoxelModel
from updip.tasks.geomodel.voxel_rock import Relations, draw_voxels, reservoir_logs
from updip.tasks.imports.import_horizons import Horizon
from updip.tasks.imports.well_parameters import Well
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import stack
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.structure.horizon_names import check_horizon_names
from updip.tasks.structure.named_horizons import NamedHorizon

_GRID_INPUTS = ("seismic", "horizons", "wells", "ties", "conversion", "impedance", "seismic_facies", "lithology")
_LARGEST_POROSITY_BIAS, _LARGEST_POROSITY_CHANGE = 0.03, 0.2


def run(parameters: VoxelEnsemble, context: Context) -> Outcome:
    inputs = {name: context.inputs[name] for name in _GRID_INPUTS if name in context.inputs}
    horizons, size = (parameters.top_horizon, parameters.base_horizon), (parameters.voxel_m, parameters.voxel_height_m)
    stored = context.step("build the voxels", build_voxels, horizons, size, inputs)
    logs, lithology = reservoir_logs(inputs["wells"].open(), inputs["ties"].open()), inputs.get("lithology")
    relations = Relations.of(
        parameters, logs, float(inputs["impedance"].open()["error"]), lithology.open() if lithology else None
    )
    own = VoxelModel(**parameters.model_dump(exclude={"members"}))
    arguments = {m: (own, stored, relations, context.seed(m)) for m in range(parameters.members)}
    members = context.fan_out("member", draw_voxels, arguments, context.least_members)
    grid, first = stored.open(), members[min(members)].load()
    active = grid["active"].values
    figures: dict[str, float | str] = {
        "Cells": " x ".join(map(str, active.shape)),
        "Active cells": int(active.sum()),
        "Gross rock volume (million m3)": float(grid["bulk_volume"].sum()) / 1e6,
        "Largest mistie of the top before tying (m)": float(abs(grid["well_mistie"]).max()),
        "Factor that ties the impedance to the logs": grid["impedance"].attrs["factor"],
        "Mean porosity of the first member": (mean := float(first["porosity"].values[active].mean())),
    }
    if np.isfinite(logs["porosity"]).any():
        figures["Mean porosity in the wells"] = float(np.nanmean(logs["porosity"]))
    if "redrawn" in first:
        figures["Porosities that were redrawn for their facies (%)"] = 100 * float(
            first["redrawn"].values[active].mean()
        )
    derived = {name: grid.attrs[name] for name in ("top_horizon", "base_horizon")} | {
        "porosity_from": "gardner" if relations.porosity_cloud is None else "wells",
        "permeability_from": "pape" if relations.permeability_cloud is None else "wells",
    }
    datasets = {"grid": stored, "rock": context.scratch("rock", stack(members))}
    return Outcome(datasets, figures, list(_doubts(grid, relations, logs, mean)), derived)


def _doubts(grid: xr.Dataset, relations: Relations, logs: Mapping[str, np.ndarray], porosity: float) -> Iterator[str]:
    yield "The voxel model has no faults: throws offset rock, but nothing seals. Voxels at wells may miss the logs."
    if grid.attrs["connected_share"] < 0.99:
        yield f"Only {grid.attrs['connected_share']:.0%} of the voxels hang together. Lower voxel_model.voxel_m."
    if relations.porosity_cloud is None:
        misses = relations.porosity(logs["impedance"]) - logs["porosity"]
        if not (misses := misses[np.isfinite(misses)]).size:
            yield "Porosity follows Gardner's sandstone, which no log checks."
        elif abs(misses.mean()) > _LARGEST_POROSITY_BIAS:
            yield f"Gardner's sandstone misses the wells' porosity by {misses.mean():+.2f}, and the volumes with it."
    elif abs(porosity / (logged := np.nanmean(logs["porosity"])) - 1) > _LARGEST_POROSITY_CHANGE:
        yield f"The voxels' mean porosity is {porosity:.3f}, and that of the wells {logged:.3f}. Check the impedance."
    if relations.permeability_cloud is None:
        yield "Permeability follows Pape's sandstone and not the wells, so it may be wrong by a factor of ten."
    if relations.ranges is not None:
        active = grid["active"].values
        is_free = np.isnan(relations.ranges[0, grid["facies_zone"].values[active], :, 0]).T
        if (share := (is_free * grid["facies_probability"].values[:, active]).sum(axis=0).mean()) > 0.05:
            yield f"In {share:.0%} of the voxels the facies has no range of porosity. Add [[voxel_model.facies]]."


def _parameters(voxel_model: VoxelModel, inversion: Inversion) -> VoxelEnsemble:
    return VoxelEnsemble(**dict(voxel_model), members=inversion.members)


def _also_needs(voxel_model: VoxelModel, seismic_facies: SeismicFacies | None) -> list[str]:
    uses_facies = seismic_facies and voxel_model.use_facies is not False
    return ["seismic_facies", "facies_calibration"] if uses_facies else []


def _implies(seismic_facies: SeismicFacies | None) -> list[str]:
    tables = ["depth_conversion", "impedance"]
    if seismic_facies:
        tables.append("facies_calibration")
    return tables


def _check_tables(
    voxel_model: VoxelModel,
    inversion: Inversion,
    seismic_facies: SeismicFacies | None,
    facies_calibration: FaciesCalibration | None,
    wells: tuple[Well, ...],
    horizons: tuple[Horizon, ...],
    named_horizons: tuple[NamedHorizon, ...],
) -> None:
    if not wells:
        raise ValueError("[voxel_model] needs [[wells]]")
    for key in inversion.model_dump(exclude_defaults=True, exclude={"members"}):
        raise ValueError(f"[voxel_model] takes the place of inversion.{key}; remove one of them")
    check_horizon_names("[voxel_model]", (voxel_model.top_horizon, voxel_model.base_horizon), horizons, named_horizons)

    facies = seismic_facies.names if seismic_facies else []
    zones = facies_calibration.names if facies_calibration else []
    if (voxel_model.use_facies or voxel_model.facies) and not facies:
        raise ValueError("the facies of [voxel_model] need [seismic_facies]")
    for rock in voxel_model.facies:
        if rock.name not in facies or rock.zone not in (None, *zones):
            raise ValueError(f"[[voxel_model.facies]] can name {', '.join(facies)}, and as a zone {', '.join(zones)}")


STAGE = Stage(
    "voxel_model",
    run,
    table="voxel_model",
    parameters=_parameters,
    borrows=("inversion",),
    seeded=True,
    needs=("import_seismic", "import_wells", "extrema", "well_tie", "depth_conversion", "impedance"),
    also_needs=_also_needs,
    uses_if_present=("named_horizons",),
    implies=_implies,
    replaces="gridding",
    displaces=("zone", "import_grid"),
    check_tables=_check_tables,
    gives=("grid", "rock"),
)
