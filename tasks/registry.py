"""The list of all stages."""

from importlib import import_module

from updip.tasks.runtime.stage import Stage

_MODULES = (
    "imports.import_seismic",
    "imports.import_wells",
    "imports.import_production",
    "imports.import_horizons",
    "imports.import_faults",
    "imports.import_grid",
    "imports.import_deck",
    "seismic.precondition",
    "seismic.attributes",
    "structure.ant_tracking",
    "structure.fault_displacement",
    "structure.extrema",
    "rock_physics.well_tie",
    "structure.named_horizons",
    "structure.fault_analysis",
    "geobodies.bodies",
    "structure.attribute_maps",
    "geobodies.seismic_facies",
    "geobodies.segmentation",
    "geobodies.geobodies",
    "depth.tomography",
    "depth.depth_conversion",
    "rock_physics.rock_physics",
    "rock_physics.impedance",
    "rock_physics.rock_prediction",
    "rock_physics.facies_calibration",
    "meshing.mesh",
    "meshing.mesh_flow",
    "facies.zone",
    "structure.fault_patterns",
    "facies.screening",
    "facies.inversion",
    "geomodel.gridding",
    "geomodel.structural_uncertainty",
    "geomodel.voxel_model",
    "simulation.volumes",
    "geomodel.upscaling",
    "simulation.simulation",
    "simulation.spread_sources",
    "simulation.deck_members",
    "meshing.ader_flood",
    "matching.history_matching",
    "matching.matched_volumes",
    "matching.development_plans",
    "storage.storage_grid",
    "storage.time_lapse",
    "storage.storage_flow",
    "storage.storage_seismic",
    "storage.storage_ranking",
    "storage.storage_matching",
)
"""The module of each stage, in the order of the report. A stage comes after all that it reads."""

_STAGES: list[Stage] = [import_module(f"updip.tasks.{module}").STAGE for module in _MODULES]

STAGES = {stage.name: stage for stage in _STAGES}

GROUPS = {
    group: tuple(stage.name for stage in _STAGES if stage.group == group)
    for group in dict.fromkeys(stage.group for stage in _STAGES)
    if group
}
"""Names that stand for several stages."""
