"""Stage `import_wells`: logs, trajectories, checkshots, tops and perforations become one dataset."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from updip.datasets.survey import SurveyDataset, SurveyReference
from updip.datasets.typed import Datasets
from updip.datasets.wells import LOG_UNITS, PERFORATION_POINTS, Checkshots, LoggedWell, WellsDataset
from updip.formats.map_frame import MapFrame
from updip.formats.notes import Notes
from updip.formats.tables.table import TableSettings
from updip.formats.wells.logs import Logs, read_log_file
from updip.formats.wells.perforations import read_perforations
from updip.formats.wells.site import Site
from updip.formats.wells.tops import read_tops
from updip.formats.wells.trajectory import Trajectory, read_trajectory, vertical_trajectory
from updip.formats.wells.well_tables import NoRowsError
from updip.numerics.errors import InputError
from updip.tasks.imports.import_seismic import Seismic
from updip.tasks.imports.input_keys import check_names_differ
from updip.tasks.imports.survey_checks import check_crs_can_be_converted
from updip.tasks.imports.well_parameters import Well, Wells
from updip.tasks.imports.well_times import Sonic, shots_from_file, shots_from_sonic
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.stage import Outcome, Stage


def run(parameters: Wells, context: Context) -> Outcome:
    reference = SurveyDataset(context.inputs["seismic"].open()).reference
    stored = context.step("read wells", read_wells, parameters, reference)
    wells = WellsDataset(stored.open())
    figures = {"Wells": wells.count}
    for name in LOG_UNITS:
        has_log = ~np.isnan(wells.log(name)).all(axis=1)
        figures[f"Wells with {name.replace('_', ' ')}"] = int(has_log.sum())
    return Outcome({"wells": stored}, figures, wells.warnings, {"assumed": wells.assumed})


def read_wells(parameters: Wells, reference: SurveyReference) -> xr.Dataset:
    """Read every well's files into the dataset `wells`, in the seismic's coordinate system and on its datum."""
    notes = Notes()
    study_has_checkshots = any(well.checkshots for well in parameters.wells)
    wells = [_read_well(well, reference, study_has_checkshots, notes) for well in parameters.wells]
    return WellsDataset.build(_with_one_spelling_of_tops(wells), notes.assumed, notes.warnings).data


def read_logs(well: Well, notes: Notes) -> Logs:
    """Read a well's logs, with the curves and the unit that the study chooses."""
    return read_log_file(well.logs, notes, well.curves.model_dump(exclude_none=True), well.depth_unit)


def site_of(well: Well, reference: SurveyReference, logs: Logs | None = None) -> Site:
    """Gather what the readers of a well's tables need. What the study says comes before the LAS header."""
    head = logs.position if logs else None
    if well.head_x is not None and well.head_y is not None:
        head = (well.head_x, well.head_y)
    kelly_bushing_m = well.kelly_bushing_m
    if kelly_bushing_m is None and logs:
        # The well's tables count from the rig, even if its logs were shifted to sea level.
        kelly_bushing_m = logs.rig_height_m if logs.counts_from_sea_level else logs.kelly_bushing_m
    return Site(
        name=well.name,
        frame=MapFrame.of(reference),
        crs=well.crs,
        head=head,
        kelly_bushing_m=kelly_bushing_m,
        datum_elevation_m=reference.datum_elevation_m,
        depth_unit=well.depth_unit,
        feet_logs_end_m=float(logs.measured_depth[-1]) if logs and logs.in_feet else None,
        tables=TableSettings(decimal_mark=well.decimal_mark, encoding=well.encoding),
    )


def _read_well(well: Well, reference: SurveyReference, study_has_checkshots: bool, notes: Notes) -> LoggedWell:
    logs = read_logs(well, notes)
    site = site_of(well, reference, logs)
    trajectory_file = well.trajectory or (well.logs if logs.has_path else None)
    if trajectory_file:
        trajectory, metres = read_trajectory(trajectory_file, notes, site, well.trajectory_columns)
        site = replace(site, trajectory_metres=metres)
    else:
        if site.kelly_bushing_m is None:
            site = replace(site, kelly_bushing_m=logs.kelly_bushing_m)
        trajectory = vertical_trajectory(site, well.logs, notes)
        notes.warn(
            f"{well.name} has no trajectory, and is taken to be vertical below a kelly bushing at "
            f"{site.kelly_bushing_m:g} m."
        )
    if logs.counts_from_sea_level:
        logs = _from_the_rig(logs, trajectory, well, notes)
    samples = _samples_along(trajectory, logs, well, notes)

    sonic = Sonic.of(samples["depth"], samples["velocity"])
    replacement_velocity = reference.replacement_velocity_m_per_s
    if well.checkshots:
        checkshots = shots_from_file(well, site, trajectory, sonic, replacement_velocity, notes)
    elif sonic and not study_has_checkshots:
        checkshots = shots_from_sonic(well, site, sonic, replacement_velocity, notes)
    else:
        checkshots = Checkshots.none()  # It will borrow those of the nearest well that has any.

    tops_file = well.tops or (well.logs if logs.has_zones else None)
    tops = _tops(tops_file, well, site, trajectory, notes) if tops_file else {}
    perforations = _perforations(well, site, trajectory, notes)
    return LoggedWell(well.name, samples, checkshots, tops, well.shift_ms, perforations, logs.has_total_porosity)


def _from_the_rig(logs: Logs, trajectory: Trajectory, well: Well, notes: Notes) -> Logs:
    """Shift logs that are measured from sea level to the zero of the trajectory, which is vertical up there."""
    height = float(trajectory.measured_depth[0] - trajectory.depth[0])
    if height:
        notes.assume(f"{well.logs.name}: its depths count from sea level, and {height:g} m are added to each.")
    return replace(logs, measured_depth=logs.measured_depth + height)


def _samples_along(trajectory: Trajectory, logs: Logs, well: Well, notes: Notes) -> dict[str, np.ndarray]:
    """Give the place and the logs of each sample that lies on the trajectory."""
    x, y, depth = trajectory.at(logs.measured_depth)
    is_placed = np.isfinite(depth)
    extent = f"{trajectory.measured_depth[0]:g} to {trajectory.measured_depth[-1]:g} m"
    if is_placed.sum() < 2:
        raise InputError(
            f"{well.trajectory or well.logs}: {well.name} has no two log samples within {extent}. "
            "Check its logs and its trajectory."
        )
    if not is_placed.all():
        notes.warn(f"The logs of {well.name} are used only along its trajectory, {extent} measured depth.")
    samples = {"measured_depth": logs.measured_depth, "depth": depth, "x": x, "y": y}
    samples |= {name: logs.curves[name] for name in LOG_UNITS}
    return {name: values[is_placed] for name, values in samples.items()}


def _tops(path: Path, well: Well, site: Site, trajectory: Trajectory, notes: Notes) -> dict[str, float]:
    """Read the well's tops as depths below sea level. One that lies beyond the trajectory is NaN."""
    tops = read_tops(path, notes, site, well.tops_columns)
    depths = np.array(list(tops.depths.values()))
    if tops.is_measured:
        _, _, depths = trajectory.at(depths)
    depth_of = dict(zip(tops.depths, depths.tolist(), strict=True))
    beyond = [name for name, depth in depth_of.items() if np.isnan(depth)]
    if beyond:
        notes.warn(f"{path.name}: these tops lie beyond the trajectory, and are not used: {', '.join(beyond)}.")
    return depth_of


def _perforations(well: Well, site: Site, trajectory: Trajectory, notes: Notes) -> np.ndarray:
    """Give the x, y and depth of points along each open interval, over (interval, point, 3)."""
    intervals = np.empty((0, 2))
    if well.perforations:
        try:
            intervals = read_perforations(well.perforations, notes, site, well.perforation_columns)
        except NoRowsError:
            notes.warn(f"{well.perforations.name}: has no row for {well.name}, which would be open in the whole zone.")
    along = np.linspace(intervals[:, 0], intervals[:, 1], PERFORATION_POINTS, axis=1)
    paths = np.stack(trajectory.at(along), axis=-1)
    if np.isnan(paths).any():
        raise InputError(
            f"{well.perforations}: opens {well.name} from {intervals.min():g} to {intervals.max():g} m, and its "
            f"trajectory runs from {trajectory.measured_depth[0]:g} to {trajectory.measured_depth[-1]:g} m. Check both."
        )
    return paths


def _with_one_spelling_of_tops(wells: list[LoggedWell]) -> list[LoggedWell]:
    """Spell each top as the first well does, so that it is the same in every well, whatever its letter case."""
    spellings: dict[str, str] = {}
    respelt = []
    for well in wells:
        tops = {spellings.setdefault(name.casefold(), name): depth for name, depth in well.tops.items()}
        respelt.append(replace(well, tops=tops))
    return respelt


def _parameters(wells: tuple[Well, ...]) -> Wells:
    return Wells(wells=wells)


def _check_tables(wells: tuple[Well, ...], seismic: Seismic | None) -> None:
    check_names_differ("[[wells]]", [well.name for well in wells])
    check_crs_can_be_converted(seismic, *(well.crs for well in wells))


def _check_inputs(wells: tuple[Well, ...], previews: Datasets) -> Datasets:
    reference = SurveyDataset(previews["seismic"]).reference
    return {"wells": read_wells(_parameters(wells), reference)}


STAGE = Stage(
    "import_wells",
    run,
    group="import",
    table="wells",
    parameters=_parameters,
    needs=("import_seismic",),
    may_be_absent=True,
    check_tables=_check_tables,
    check_inputs=_check_inputs,
    gives=("wells",),
)
