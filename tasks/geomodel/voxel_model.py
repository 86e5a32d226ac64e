"""Stage `voxel_model`: a grid and its rock straight from the seismic, with no faults, layers or facies inversion."""

import numpy as np

from updip.datasets.impedance import ImpedanceDataset
from updip.datasets.rock import RockDataset
from updip.datasets.tie import TiesDataset
from updip.datasets.voxel_grid import VoxelGridDataset
from updip.datasets.wells import WellsDataset
from updip.tasks.facies.inversion_parameters import Inversion
from updip.tasks.facies.zone_horizons import TRACKED
from updip.tasks.geobodies.facies_parameters import FaciesCalibration, SeismicFacies
from updip.tasks.geomodel.voxel_grid import build_voxels
from updip.tasks.geomodel.voxel_parameters import VoxelEnsemble, VoxelModel
from updip.tasks.geomodel.voxel_rock import FaciesRanges, Relations, ReservoirLogs, draw_voxels, reservoir_logs
from updip.tasks.imports.import_horizons import Horizon
from updip.tasks.imports.import_seismic import Seismic
from updip.tasks.imports.survey_checks import check_is_cube
from updip.tasks.imports.well_parameters import Well
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import stack
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.structure.horizon_names import check_horizon_names
from updip.tasks.structure.named_parameters import NamedHorizon

_GRID_INPUTS = ("seismic", "horizons", "wells", "ties", "conversion", "impedance", "seismic_facies", "lithology")
# The limits beyond which the stage warns.
_LEAST_CONNECTED_SHARE = 0.99
_LARGEST_POROSITY_BIAS = 0.03  # Of Gardner's sandstone against the logs, in porosity.
_LARGEST_POROSITY_CHANGE = 0.2  # Of the voxels against the logs, as a share.
_LARGEST_SHARE_WITHOUT_RANGE = 0.05


def run(parameters: VoxelEnsemble, context: Context) -> Outcome:
    inputs = {name: context.inputs[name] for name in _GRID_INPUTS if name in context.inputs}
    horizons = (parameters.top_horizon, parameters.base_horizon)
    grid_source = context.step(
        "build the voxels", build_voxels, horizons, parameters.voxel_m, parameters.voxel_height_m, inputs
    )
    logs = reservoir_logs(WellsDataset(inputs["wells"].open()), TiesDataset(inputs["ties"].open()))
    lithology = inputs["lithology"].open() if "lithology" in inputs else None
    relations = Relations.of(parameters, logs, ImpedanceDataset(inputs["impedance"].open()).error, lithology)
    # Without the size of the ensemble, so that it can grow.
    table = VoxelModel(**parameters.model_dump(exclude={"members"}))
    arguments = {member: (table, grid_source, relations, context.seed(member)) for member in range(parameters.members)}
    members = context.fan_out("member", draw_voxels, arguments, context.least_members)

    grid = VoxelGridDataset(grid_source.open())
    first = RockDataset(members[min(members)].load())
    mean_porosity = float(first.data["porosity"].values[grid.active].mean())
    figures: dict[str, float | str] = {
        "Cells": grid.shape_text,
        "Active cells": int(grid.active.sum()),
        "Gross rock volume (million m3)": float(grid.data["bulk_volume"].sum()) / 1e6,
        "Largest mistie of the top before tying (m)": float(abs(grid.data["well_mistie"]).max()),
        "Factor that ties the impedance to the logs": grid.impedance_factor,
        "Mean porosity of the first member": mean_porosity,
    }
    if np.isfinite(logs.porosity).any():
        figures["Mean porosity in the wells"] = float(np.nanmean(logs.porosity))
    if first.redrawn is not None:
        figures["Porosities that were redrawn for their facies (%)"] = 100 * float(first.redrawn[grid.active].mean())
    followed = {"top_horizon": grid.top_horizon, "base_horizon": grid.base_horizon}
    derived = {
        **{key: number for key, number in followed.items() if number != TRACKED},
        "porosity_from": "gardner" if relations.porosity_cloud is None else "wells",
        "permeability_from": "pape" if relations.permeability_cloud is None else "wells",
    }
    datasets = {"grid": grid_source, "rock": context.scratch("rock", stack(members))}
    return Outcome(datasets, figures, _doubts(grid, relations, logs, mean_porosity), derived)


def _doubts(grid: VoxelGridDataset, relations: Relations, logs: ReservoirLogs, mean_porosity: float) -> list[str]:
    doubts = [
        "The voxel model has no faults: throws offset rock, but nothing seals. Voxels at wells may miss the logs."
    ]
    if grid.connected_share < _LEAST_CONNECTED_SHARE:
        doubts.append(f"Only {grid.connected_share:.0%} of the voxels hang together. Lower voxel_model.voxel_m.")
    doubts += _porosity_doubts(relations, logs, mean_porosity)
    if relations.permeability_cloud is None:
        doubts.append("Permeability follows Pape's sandstone and not the wells, so it may be wrong by a factor of ten.")
    share = _share_without_range(grid, relations.ranges) if relations.ranges else 0
    if share > _LARGEST_SHARE_WITHOUT_RANGE:
        doubts.append(f"In {share:.0%} of the voxels the facies has no range of porosity. Add [[voxel_model.facies]].")
    return doubts


def _porosity_doubts(relations: Relations, logs: ReservoirLogs, mean_porosity: float) -> list[str]:
    if relations.porosity_cloud is not None:
        in_wells = np.nanmean(logs.porosity)
        if abs(mean_porosity / in_wells - 1) > _LARGEST_POROSITY_CHANGE:
            return [
                f"The voxels' mean porosity is {mean_porosity:.3f}, and that of the wells {in_wells:.3f}. "
                "Check the impedance."
            ]
        return []
    misses = relations.porosity(logs.impedance) - logs.porosity
    misses = misses[np.isfinite(misses)]
    if not misses.size:
        return ["Porosity follows Gardner's sandstone, which no log checks."]
    if abs(misses.mean()) > _LARGEST_POROSITY_BIAS:
        return [f"Gardner's sandstone misses the wells' porosity by {misses.mean():+.2f}, and the volumes with it."]
    return []


def _share_without_range(grid: VoxelGridDataset, ranges: FaciesRanges) -> float:
    """Compute the expected share of the active voxels whose facies has no range of porosity in their zone."""
    zones = grid.data["facies_zone"].values[grid.active]
    lacks_range = np.isnan(ranges.porosity[zones, :, 0]).T  # Over (facies, voxel), as the probabilities are.
    probabilities = grid.data["facies_probability"].values[:, grid.active]
    return (lacks_range * probabilities).sum(axis=0).mean()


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
    unused = list(inversion.model_dump(exclude_defaults=True, exclude={"members"}))
    if unused:
        raise ValueError(f"[voxel_model] takes the place of inversion.{unused[0]}; remove one of them")
    check_horizon_names("[voxel_model]", (voxel_model.top_horizon, voxel_model.base_horizon), horizons, named_horizons)

    facies = seismic_facies.names if seismic_facies else []
    zones = facies_calibration.names if facies_calibration else []
    if (voxel_model.use_facies or voxel_model.facies) and not facies:
        raise ValueError("the facies of [voxel_model] need [seismic_facies]")
    for rock in voxel_model.facies:
        if rock.name not in facies or rock.zone not in (None, *zones):
            raise ValueError(f"[[voxel_model.facies]] can name {', '.join(facies)}, and as a zone {', '.join(zones)}")


def _check_inputs(seismic: Seismic) -> None:
    check_is_cube(seismic.scan(), "a reservoir model", "Run with --until interpretation, impedance or rock_prediction.")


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
    check_inputs=_check_inputs,
    gives=("grid", "rock"),
)
