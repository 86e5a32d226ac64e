"""Which stages there are, in what order, and which of them a run needs."""

import difflib
from collections.abc import Iterable
from dataclasses import replace

from updip.flows.geobody_checks import volumes_named
from updip.flows.mesh_checks import mesh_needs
from updip.flows.study.model import Study
from updip.numerics.errors import InputError
from updip.tasks.depth import depth_conversion, tomography
from updip.tasks.facies import inversion, screening, zone
from updip.tasks.geobodies import bodies, geobodies, segmentation, seismic_facies
from updip.tasks.geomodel import gridding, structural_uncertainty, upscaling, voxel_model
from updip.tasks.imports import (
    import_deck,
    import_faults,
    import_grid,
    import_horizons,
    import_production,
    import_seismic,
    import_wells,
)
from updip.tasks.matching import development_plans, history_matching
from updip.tasks.meshing import ader_flood, mesh, mesh_flow
from updip.tasks.rock_physics import facies_calibration, impedance, rock_physics, rock_prediction, well_tie
from updip.tasks.runtime.stage import Job, Stage, plan_job
from updip.tasks.runtime.store.entries import Entry, Store
from updip.tasks.seismic import attributes, precondition
from updip.tasks.simulation import deck_members, simulation, spread_sources, volumes
from updip.tasks.storage import (
    storage_flow,
    storage_grid,
    storage_matching,
    storage_ranking,
    storage_seismic,
    time_lapse,
)
from updip.tasks.structure import (
    ant_tracking,
    attribute_maps,
    extrema,
    fault_analysis,
    fault_displacement,
    fault_patterns,
    named_horizons,
)

_IMPORTS = (import_seismic, import_wells, import_production, import_horizons, import_faults, import_grid, import_deck)
_EXTRACTION = (precondition, attributes, ant_tracking, fault_displacement, extrema)
_ANALYSIS = (named_horizons, fault_analysis, bodies, attribute_maps, seismic_facies, segmentation, geobodies)
_ROCK = (tomography, depth_conversion, rock_physics, impedance, rock_prediction, facies_calibration)
_MESHES = (mesh, mesh_flow)
_RESERVOIR = (
    zone,
    fault_patterns,
    screening,
    inversion,
    gridding,
    structural_uncertainty,
    voxel_model,
    volumes,
    upscaling,
    simulation,
    spread_sources,
    deck_members,
    ader_flood,
    history_matching,
    development_plans,
)
_STORAGE = (storage_grid, time_lapse, storage_flow, storage_seismic, storage_ranking, storage_matching)
STAGES: dict[str, Stage] = {
    each.STAGE.name: each.STAGE
    for each in (*_IMPORTS, *_EXTRACTION, well_tie, *_ANALYSIS, *_ROCK, *_MESHES, *_RESERVOIR, *_STORAGE)
}
GROUPS = {"import": _IMPORTS, "interpretation": _ANALYSIS, "meshing": _MESHES, "storage": _STORAGE}
"""Names that stand for several stages."""


def stages_until(until: str | None, study: Study | None = None) -> set[str]:
    """A stage or a group, and all that it needs. None stands for everything."""
    if until is None:
        return set(STAGES)
    if until not in STAGES and until not in GROUPS:
        nearest = difflib.get_close_matches(until, [*STAGES, *GROUPS], n=1, cutoff=0)[0]
        raise InputError(f"There is no stage {until!r}. Did you mean {nearest}? The stages are {', '.join(STAGES)}.")
    wanted = {each.STAGE.name for each in GROUPS[until]} if until in GROUPS else {until}
    for name in reversed(STAGES):
        if name in wanted or (STAGES[name].replaces in wanted and (not study or study.has_input_for(name))):
            optional = [each for each in STAGES[name].uses_if_present if not study or study.has_input_for(each)]
            wanted |= {name, *_needs(name, study), *optional}
    return wanted


def _needs(name: str, study: Study | None) -> tuple[str, ...]:
    """With the stages that only some of its settings need."""
    if not study or not study.seismic:
        return STAGES[name].needs
    needs = [each for each in STAGES[name].needs if not (study.voxel_model and (name, each) == ("simulation", "zone"))]
    horizons = ["extrema", *["named_horizons"] * bool(study.named_horizons)]
    match name:
        case "named_horizons" if any(each.well_top for each in study.named_horizons):
            needs += ["import_wells", "well_tie"]
        case "impedance" if study.impedance and study.impedance.horizons_used:
            needs += horizons
        case "seismic_facies" if study.seismic_facies and study.seismic_facies.uses_horizons:
            needs += horizons
        case "facies_calibration" if study.facies_calibration and study.facies_calibration.zones:
            needs += horizons
        case "segmentation" | "geobodies":
            needs += ["seismic_facies"] * any(each.startswith("probability_") for each in volumes_named(study, name))
            needs += ["segmentation"] * (name == "geobodies" and any(b.method == "hierarchy" for b in study.geobodies))
        case "depth_conversion" if conversion := study.depth_conversion:
            needs += ["import_wells", *["well_tie"] * (study.cube.domain != "depth")] * conversion.needs_wells
            needs += ["geobodies"] * bool(conversion.bodies) + ["tomography"] * (conversion.velocity == "tomography")
        case "fault_patterns" if patterns := study.fault_patterns:
            needs += ["zone"] * patterns.follows_reservoir + horizons * (patterns.horizon is not None)
            needs += ["import_wells", "well_tie"] * (bool(study.wells) and study.cube.domain != "depth")
        case "mesh" if study.mesh and study.mesh.features == "interpretation":
            needs += ["fault_analysis", *horizons]
        case "mesh" | "mesh_flow":
            needs += mesh_needs(study, name)
        case "structural_uncertainty" if study.structural_uncertainty and study.structural_uncertainty.faults:
            needs += ["fault_patterns"]
        case "voxel_model" if study.voxel_model and study.voxel_model.use_facies is not False and study.seismic_facies:
            needs += ["seismic_facies", "facies_calibration"]
    return tuple(needs)


def possible_stages(study: Study, among: Iterable[str] = STAGES) -> dict[str, Stage]:
    """Those for which the study has the inputs, in order, with imports standing in for the stages that they replace."""
    stand_ins = {each.replaces: name for name, each in STAGES.items() if each.replaces and study.has_input_for(name)}
    wanted, possible = set(among), dict[str, Stage]()
    for name, stage in STAGES.items():
        needs = tuple(stand_ins.get(each, each) for each in _needs(name, study))
        if name in wanted and name not in stand_ins and study.has_input_for(name) and set(needs) <= set(possible):
            optional = tuple(dict.fromkeys(stand_ins.get(each, each) for each in stage.uses_if_present))
            possible[name] = replace(stage, needs=needs, uses_if_present=optional)
    return possible


def plan_jobs(study: Study, store: Store, stages: Iterable[str]) -> dict[str, Job]:
    """Work out every key from those before it. Only a stage that then loses or regains members changes the plan."""
    jobs: dict[str, Job] = {}
    results: dict[str, Entry] = {}
    for name, stage in possible_stages(study, stages).items():
        parameters = study.parameters_of(name)
        assert parameters is not None
        jobs[name] = plan_job(stage, parameters, results, study.seed, store, study.smallest_ensemble)
        results[name] = jobs[name].result
    return jobs
