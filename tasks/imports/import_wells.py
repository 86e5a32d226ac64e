"""Stage `import_wells`: logs, trajectories, checkshots and tops become one dataset."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from updip.datasets.typed import Datasets
from updip.formats.map_frame import MapFrame
from updip.formats.notes import Notes
from updip.formats.tables.table import TableSettings
from updip.formats.wells.las import LOG_NAMES, Logs, read_las
from updip.formats.wells.site import Site
from updip.formats.wells.tops import read_tops
from updip.formats.wells.trajectory import Trajectory, read_trajectory, vertical_trajectory
from updip.numerics.errors import InputError
from updip.tasks.imports.import_seismic import Seismic
from updip.tasks.imports.input_keys import check_names_differ
from updip.tasks.imports.survey_checks import check_crs_can_be_converted
from updip.tasks.imports.well_parameters import Well, Wells
from updip.tasks.imports.well_times import Sonic, shots_from_file, shots_from_sonic
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.stage import Outcome, Stage

LOG_UNITS = dict(zip(LOG_NAMES, ("m/s", "kg/m3", "API", "1", "mD", "m/s", "1"), strict=True))


def read_wells(parameters: Wells, survey: Mapping[str, Any]) -> xr.Dataset:
    """Read every well's files, and place the samples along its trajectory. `survey` is the seismic's attributes."""
    notes, spellings = Notes(), dict[str, str]()
    has_shots = any(well.checkshots for well in parameters.wells)
    each = [_read_well(well, survey, has_shots, spellings, notes) for well in parameters.wells]
    wells = xr.concat(each, "well", join="outer", data_vars="all", combine_attrs="override")
    return wells.drop_vars(["sample", "shot"]).assign_attrs(notes.as_attributes())


def read_logs(well: Well, notes: Notes) -> Logs:
    return read_las(well.logs, notes, well.curves.model_dump(exclude_none=True), well.depth_unit)


def site_of(well: Well, survey: Mapping[str, Any], logs: Logs | None = None) -> Site:
    """What the study says of a well, and else its LAS header."""
    head = (well.head_x, well.head_y) if well.head_x is not None and well.head_y is not None else None
    return Site(
        name=well.name,
        frame=MapFrame.of(survey),
        crs=well.crs,
        head=head or (logs.position if logs else None),
        kelly_bushing_m=logs.kelly_bushing_m if logs and well.kelly_bushing_m is None else well.kelly_bushing_m,
        datum_elevation_m=survey.get("datum_elevation_m", 0),
        depth_unit=well.depth_unit,
        feet_logs_end_m=float(logs.measured_depth[-1]) if logs and logs.in_feet else None,
        tables=TableSettings(decimal_mark=well.decimal_mark, encoding=well.encoding),
    )


def _read_well(
    well: Well, survey: Mapping[str, Any], has_shots: bool, spellings: dict[str, str], notes: Notes
) -> xr.Dataset:
    logs = read_logs(well, notes)
    site = site_of(well, survey, logs)
    if well.trajectory:
        trajectory, metres = read_trajectory(well.trajectory, notes, site, well.trajectory_columns)
        site = replace(site, trajectory_metres=metres)
    else:
        trajectory = vertical_trajectory(site, well.logs, notes)
        notes.warn(
            f"{well.name} has no trajectory, and is taken to be vertical below a kelly bushing at "
            f"{site.kelly_bushing_m:g} m."
        )
    x, y, depth = trajectory.at(logs.measured_depth)
    placed = np.isfinite(depth)
    extent = f"{trajectory.measured_depth[0]:g} to {trajectory.measured_depth[-1]:g} m"
    if placed.sum() < 2:
        raise InputError(
            f"{well.trajectory or well.logs}: {well.name} has no two log samples within {extent}. "
            "Check its logs and its trajectory."
        )
    if not placed.all():
        notes.warn(f"The logs of {well.name} are used only along its trajectory, {extent} measured depth.")
    along = {"measured_depth": logs.measured_depth, "depth": depth, "x": x, "y": y}
    along |= {name: logs.curves[name] for name in LOG_NAMES}
    dataset = xr.Dataset(
        {name: ("sample", values[placed], {"units": LOG_UNITS.get(name, "m")}) for name, values in along.items()}
    )

    sonic, replacement = Sonic.of(depth, logs.curves["velocity"]), survey.get("replacement_velocity_m_per_s")
    if well.checkshots:
        shots = shots_from_file(well, site, trajectory, sonic, replacement, notes)
    else:
        shots = shots_from_sonic(well, site, sonic, replacement, notes) if sonic and not has_shots else np.empty((2, 0))
    dataset["checkshot_depth"] = ("shot", shots[0], {"units": "m"})
    dataset["checkshot_time"] = ("shot", shots[1], {"units": "ms"})

    dataset["given_shift"] = (), np.nan if well.shift_ms is None else well.shift_ms, {"units": "ms"}

    # A top is the same in every well, whatever its letter case.
    tops = {
        spellings.setdefault(name.casefold(), name): value
        for name, value in _tops(well, site, trajectory, notes).items()
    }
    dataset["top_depth"] = ("top", np.array(list(tops.values())), {"units": "m"})
    indices = {"sample": np.arange(placed.sum()), "shot": np.arange(shots.shape[1]), "top": np.array(list(tops), str)}
    return dataset.assign_coords(indices).expand_dims(well=[well.name])


def _tops(well: Well, site: Site, trajectory: Trajectory, notes: Notes) -> dict[str, float]:
    if not well.tops:
        return {}
    tops = read_tops(well.tops, notes, site, well.tops_columns)
    depths = np.array(list(tops.depths.values()))
    depths = trajectory.at(depths)[2] if tops.is_measured else depths
    if beyond := [name for name, depth in zip(tops.depths, depths, strict=True) if np.isnan(depth)]:
        notes.warn(f"{well.tops.name}: these tops lie beyond the trajectory, and are not used: {', '.join(beyond)}.")
    return dict(zip(tops.depths, depths.tolist(), strict=True))


def run(parameters: Wells, context: Context) -> Outcome:
    stored = context.step("read wells", read_wells, parameters, context.inputs["seismic"].open().attrs)
    wells = stored.open()
    figures = {
        f"Wells with {name.replace('_', ' ')}": int(wells[name].notnull().any("sample").sum()) for name in LOG_UNITS
    }
    return Outcome(
        {"wells": stored}, {"Wells": wells.sizes["well"], **figures}, wells.warnings, {"assumed": wells.assumed}
    )


def _parameters(wells: tuple[Well, ...]) -> Wells:
    return Wells(wells=wells)


def _check_tables(wells: tuple[Well, ...], seismic: Seismic | None) -> None:
    check_names_differ("[[wells]]", [well.name for well in wells])
    check_crs_can_be_converted(seismic, *(well.crs for well in wells))


def _check_inputs(wells: tuple[Well, ...], previews: Datasets) -> Datasets:
    return {"wells": read_wells(_parameters(wells), previews["seismic"].attrs)}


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
