"""Finding bad input before anything is computed or written."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
import xarray as xr

from updip.flows.geobody_checks import check_on_survey
from updip.flows.mesh_checks import check_mesh_on_survey
from updip.flows.running.results_folder import check_output_folder
from updip.flows.storage_checks import check_storage
from updip.flows.study.model import Study
from updip.flows.workflow import GROUPS, possible_stages, stages_until
from updip.formats.decks.reading import read_deck
from updip.formats.notes import Notes
from updip.formats.segy.survey import Survey
from updip.numerics.errors import InputError
from updip.tasks.imports.fault_volumes import index_steps
from updip.tasks.imports.import_deck import DeckFiles
from updip.tasks.imports.import_grid import read_grid
from updip.tasks.imports.import_production import History, read_history
from updip.tasks.imports.import_wells import read_wells
from updip.tasks.imports.well_parameters import Wells
from updip.tasks.imports.well_placement import (
    find_reservoir,
    is_inside,
    log_times,
    nearest_traces,
    require_coordinates,
    top_number,
)
from updip.tasks.matching.observations import check_wells, given_readings
from updip.tasks.rock_physics.impedance_guides import check_geometry
from updip.tasks.runtime.parameters import input_files
from updip.tasks.seismic.attributes import sampling_of
from updip.tasks.seismic.sample_traces import locate
from updip.tasks.simulation.opm_flow import find_flow
from updip.tasks.simulation.planning import read_props
from updip.tasks.simulation.well_controls import report_dates, wells_to_simulate
from updip.tasks.structure.pattern_slab import slab_box

_SMALLEST_CUBE = (8, 8, 16)
_LARGEST_CHECKED_BYTES = 5_000_000
_FARTHEST_FROM_LINE_M = 1000
_TABLES = {
    "import_production": "[production]",
    "import_horizons": "[[horizons]]",
    "import_faults": "[[faults]]",
    "import_grid": "[grid]",
    "attribute_maps": "[[attribute_maps]]",
    "named_horizons": "[[named_horizons]]",
    "bodies": "[[bodies]]",
    "geobodies": "[[geobodies]]",
    **{name: f"[{name}]" for name in ("seismic_facies", "facies_calibration", "segmentation", "voxel_model")},
    **{name: f"[{name}]" for name in ("tomography", "fault_patterns", "structural_uncertainty")},
    **{name: f"[{name}]" for name in ("mesh", "mesh_flow", "ader_flood")},
    "spread_sources": "[structural_uncertainty]",
    "development_plans": "[[plans]]",
    **dict.fromkeys(("import_deck", "deck_members"), "[deck]"),
    **dict.fromkeys(("storage", "storage_grid"), "[storage_grid]"),
    **dict.fromkeys(("storage_flow", "storage_seismic"), "[storage_flow]"),
    "time_lapse": "[time_lapse]",
    "storage_ranking": "[time_lapse] and [storage_flow]",
    "storage_matching": "[storage_matching]",
    "volumes": "[[wells]], or has simulation.black_oil",
    "depth_conversion": "[depth_conversion]",
    **dict.fromkeys(("impedance", "rock_prediction"), "[impedance]"),
}


def check_study(study: Study, out: Path, until: str | None = None, finds_reservoir: bool = True) -> None:
    """Read the small files and the seismic's headers, and check that they fit together for the stages wanted."""
    stages = possible_stages(study, stages_until(until, study))
    replaced = [stage.replaces for stage in stages.values()]
    if study.voxel_model and until in ("zone", "screening", "inversion"):
        raise InputError(f"The study does not run {until}, because [voxel_model] takes its place.")
    if until == "meshing" and not study.mesh:
        raise InputError("The study has no [mesh]. Add that table.")
    if (
        not stages
        or until not in (None, *GROUPS, "history_matching", *stages, *replaced)
        or (until == "history_matching" and not (study.wells or study.deck))
    ):
        lacking = _TABLES.get(until or "", "[[wells]]" if study.seismic else "[seismic]")
        raise InputError(f"The study cannot run {until}, because it has no {lacking}.")
    if until == "history_matching" and until not in stages:
        raise InputError(
            "The study has no history to match. Add [production], or set history_matching.withheld_member."
        )
    for schedule in study.schedules:
        stages_until(schedule.until)
    check_output_folder(out)
    check_paths(study)
    if (readings := study.history_matching.observations) and "history_matching" in stages:
        table = given_readings(readings, Notes())
        if names := [each.name for each in study.simulation.wells] or (
            study.deck and read_deck(study.deck.path, Notes()).well_names
        ):
            check_wells(table, names)
    if study.deck:
        DeckFiles.of(study.deck)
        if study.deck.engine == "opm-flow":
            find_flow()
    check_storage(study, stages)
    if study.tomography and "tomography" in stages:
        study.tomography.read(Notes())
    if not study.seismic:
        return
    survey = study.cube.scan()
    _check_size(survey, stages)
    geometry = study.cube.geometry()
    if "attributes" in stages:
        sampling_of(study.attributes, geometry)
    wells = read_wells(Wells(wells=study.wells), geometry.attrs) if "import_wells" in stages else None
    history = study.parameters_of("import_production") if "import_production" in stages else None
    production = read_history(history) if isinstance(history, History) else None
    _check_other_inputs(study, stages, geometry)
    _check_interpretation(study, stages, geometry, wells)
    check_on_survey(study, stages, geometry)
    check_mesh_on_survey(study, stages, geometry)
    if study.fault_patterns and "fault_patterns" in stages:
        slab_box(study.fault_patterns, geometry)
    if wells is not None and "well_tie" in stages:
        time = _check_logged_wells(study, survey, geometry, wells)
        if finds_reservoir:
            find_reservoir(wells, time, study.well_tie.reservoir, survey.z, [])
    for each in study.gridding.zones if "gridding" in stages else ():
        if each.base_well_top and wells is not None:
            top_number(wells, each.base_well_top, f"The zone {each.name} of [gridding]")
    if "simulation" in stages:
        report_dates(study.simulation, production)
        for well in wells_to_simulate(study.simulation, production, [each.name for each in study.wells]):
            if well.points:
                _check_inside(f"simulation.wells: {well.name}", survey, *np.array(well.points).T)
        if study.simulation.black_oil:
            read_props(study.simulation.black_oil.props)
        if study.simulation.engine == "opm-flow":
            find_flow()


def _check_size(survey: Survey, stages: Collection[str]) -> None:
    if not {"precondition", "import_horizons", "import_faults"} & set(stages):
        return
    is_line = min(survey.shape[:2]) == 1
    if is_line and {"ant_tracking", "import_faults"} & set(stages):
        raise InputError(
            f"{survey.path}: is a 2D line, and faults and horizons need a cube. "
            "Run with --until attributes, impedance or rock_prediction."
        )
    if np.less(survey.shape, (1, 1, _SMALLEST_CUBE[2]) if is_line else _SMALLEST_CUBE).any():
        raise InputError(
            f"{survey.path}: has {' x '.join(map(str, survey.shape))} inlines, crosslines and samples, and "
            f"interpretation needs at least {' x '.join(map(str, _SMALLEST_CUBE))}. Take a larger window."
        )


def _check_other_inputs(study: Study, stages: Collection[str], geometry: xr.Dataset) -> None:
    """Large files are left to their stages, which come before any other."""

    def is_small(path: Path | None, stage: str) -> bool:
        return stage in stages and path is not None and path.stat().st_size < _LARGEST_CHECKED_BYTES

    for horizon in study.horizons:
        if is_small(horizon.path, "import_horizons"):
            horizon.on_survey(geometry, Notes())
    for file in study.faults:
        if is_small(file.path, "import_faults"):
            file.on_survey(geometry, Notes())
    if study.grid and is_small(study.grid.path, "import_grid"):
        read_grid(study.grid, geometry.attrs)
    substitutions = {each.name: each.share_of_sand for each in study.rock_physics.substitutions}
    for scenario in study.screening.scenarios if "screening" in stages else ():
        scenario.shares(substitutions)
        if scenario.training_image:
            scenario.read_image(substitutions)


def _check_interpretation(
    study: Study, stages: Collection[str], geometry: xr.Dataset, wells: xr.Dataset | None
) -> None:
    for name, table in (("ant_tracking", study.ant_tracking), ("fault_analysis", study.fault_analysis)):
        if name in stages:
            index_steps(geometry, 1, table.key_needing_map)
    for training in study.extrema.training if "extrema" in stages else ():
        training.on_survey(geometry, Notes())
    for named in study.named_horizons if "named_horizons" in stages else ():
        if named.seed:
            locate(geometry, named.seed, f"The horizon {named.name}")
        elif wells is not None:
            top_number(wells, str(named.well_top), f"The horizon {named.name}")
    if study.impedance and "impedance" in stages:
        check_geometry(study.impedance, geometry)
    if study.depth_conversion and "depth_conversion" in stages:
        if study.depth_conversion.cube:
            study.depth_conversion.cube.scan()
        for layer in study.depth_conversion.layers:
            if layer.well_top and wells is not None:
                top_number(wells, layer.well_top, "[depth_conversion]")


def check_paths(study: Study) -> None:
    """Refuse a study that names a file which is not there."""
    for key, path in input_files(study):
        if not (path.is_dir() if key == "truth" else path.is_file()):
            problem = "is not a file" if path.exists() else "does not exist"
            raise InputError(f"{path}: {problem}. Correct {key}; in a study file, paths are relative to that file.")


def _check_logged_wells(study: Study, survey: Survey, geometry: xr.Dataset, wells: xr.Dataset) -> np.ndarray:
    if study.cube.domain == "depth":
        raise InputError(
            "Wells are tied to seismic in time only. "
            "For depth data, run with --until interpretation or depth_conversion."
        )
    time, _ = log_times(wells)
    for n, well in enumerate(study.wells):
        seen = np.flatnonzero((time[n] >= survey.z[0]) & (time[n] <= survey.z[-1]))
        if not seen.size:
            raise InputError(
                f"{well.logs}: the logs of {well.name} span {np.nanmin(time[n]):.0f} to {np.nanmax(time[n]):.0f} ms, "
                f"and the seismic {survey.z[0]:g} to {survey.z[-1]:g} ms. Check the checkshots, or remove the well."
            )
        x, y = (wells[axis].values[n, seen] for axis in "xy")
        subject = f"{well.trajectory or well.logs}: well {well.name}"
        if min(survey.shape[:2]) > 1:
            _check_inside(subject, survey, x, y)
        elif (away := nearest_traces(geometry, x, y)[2].min()) > _FARTHEST_FROM_LINE_M:
            raise InputError(f"{subject} lies {away:.0f} m from the line. Set the well's crs, or remove it.")
    return time


def _check_inside(subject: str, survey: Survey, x: np.ndarray, y: np.ndarray) -> None:
    lattice, shape = require_coordinates(survey.lattice), survey.traces.shape
    outside = ~is_inside(lattice, x, y, shape)
    if outside.any():
        east, north = lattice.to_map([0, 0, shape[0] - 1, shape[0] - 1], [0, shape[1] - 1] * 2)
        raise InputError(
            f"{subject} lies outside the survey, at x {x[outside][0]:.0f} and y {y[outside][0]:.0f}. The corners of "
            f"{survey.path.name} span x {east.min():.0f} to {east.max():.0f} and y {north.min():.0f} to "
            f"{north.max():.0f} m. Set the well's crs, or remove it."
        )
