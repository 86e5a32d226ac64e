"""Stage `import_wells`: logs, trajectories, checkshots and tops become one dataset."""

from pathlib import Path
from typing import Annotated

import numpy as np
import xarray as xr
from pydantic import Field

from updip.formats.las import LOG_NAMES, read_las
from updip.formats.well_tables import read_checkshots, read_tops, read_trajectory
from updip.numerics.errors import InputError
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage

WellName = Annotated[str, Field(pattern=r"^\S(.*\S)?$", max_length=60)]
_UNITS = {"velocity": "m/s", "density": "kg/m3", "gamma_ray": "API", "porosity": "1", "permeability": "mD"}


class Well(Parameters):
    """A logged well."""

    name: WellName
    """As the production history and the simulation call it."""
    logs: Path
    """A LAS file: sonic and density for the tie, gamma ray for facies, and optionally porosity and permeability."""
    trajectory: Path
    """Rows of x, y, depth below sea level and measured depth, in m."""
    checkshots: Path | None = None
    """Rows of measured depth in m and two-way time in s or ms. Without them, the nearest well's are used."""
    tops: Path | None = None
    """Rows of measured depth in m and a name."""


class Wells(Parameters):
    """All logged wells of a study."""

    wells: tuple[Well, ...]


def read_wells(parameters: Wells) -> xr.Dataset:
    """Read every well's files, and place the samples along its trajectory."""
    each = [_read_well(well) for well in parameters.wells]
    wells = xr.concat(each, "well", join="outer", data_vars="all", combine_attrs="override")
    return wells.drop_vars(["sample", "shot"]).assign_attrs(warnings=[text for one in each for text in one.warnings])


def _read_well(well: Well) -> xr.Dataset:
    logs, trajectory = read_las(well.logs), read_trajectory(well.trajectory)
    x, y, depth = trajectory.at(logs.measured_depth)
    placed = np.isfinite(depth)
    extent = f"{trajectory.measured_depth[0]:g} to {trajectory.measured_depth[-1]:g} m"
    if placed.sum() < 2:
        raise InputError(f"{well.trajectory}: covers {extent}, and none of {well.logs.name}. Extend the trajectory.")
    warnings = list(logs.warnings)
    if not placed.all():
        warnings.append(f"The logs of {well.name} are used only along its trajectory, {extent} measured depth.")
    along = {"measured_depth": logs.measured_depth, "depth": depth, "x": x, "y": y}
    along |= {name: logs.curves[name] for name in LOG_NAMES}
    dataset = xr.Dataset(
        {name: ("sample", values[placed], {"units": _UNITS.get(name, "m")}) for name, values in along.items()}
    )

    measured, time = read_checkshots(well.checkshots) if well.checkshots else np.empty((2, 0))
    shot_depth = trajectory.at(measured)[2]
    known = np.isfinite(shot_depth)
    if well.checkshots and (known.sum() < 2 or (np.diff(shot_depth[known]) <= 0).any()):
        raise InputError(f"{well.checkshots}: needs two or more rows within {extent}, where the well goes downwards.")
    dataset["checkshot_depth"] = ("shot", shot_depth[known], {"units": "m"})
    dataset["checkshot_time"] = ("shot", time[known], {"units": "ms"})

    tops = read_tops(well.tops) if well.tops else {}
    dataset["top_depth"] = ("top", trajectory.at(np.array(list(tops.values())))[2], {"units": "m"})
    indices = {"sample": np.arange(placed.sum()), "shot": np.arange(known.sum()), "top": np.array(list(tops), str)}
    return dataset.assign_coords(indices).expand_dims(well=[well.name]).assign_attrs(warnings=warnings)


def run(parameters: Wells, context: Context) -> Outcome:
    stored = context.step("read wells", read_wells, parameters)
    wells = stored.open()
    figures = {
        f"Wells with {name.replace('_', ' ')}": int(wells[name].notnull().any("sample").sum()) for name in _UNITS
    }
    return Outcome({"wells": stored}, {"Wells": wells.sizes["well"], **figures}, wells.attrs["warnings"])


STAGE = Stage("import_wells", run)
